"""The rig of chapter 10, and its checks. They know the true matrices; the student does not."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from helpers.controllers import AdaptiveController, HedgedController, RobustController
from helpers.data import Matrix
from helpers.design import lqr_bound
from helpers.exercises import (
    Wrong,
    as_array,
    as_lyapunov,
    cost_slack,
    exercise,
    require,
    worst_rate,
)
from helpers.plants import TWO_MASSES as PLANT
from helpers.simulation import simulate

# The rules for an experiment.
SAMPLES = 12  # at most
RAIL = 0.35  # the furthest that a cart may travel
FLOOR = 0.03  # for the smallest singular value of Z

MISSION = [(1.2, 1.8)] * 15 + [(1.8, 0.8)] * 36
TASK: dict[str, Any] = {"Q": PLANT.Q, "R": PLANT.R, "Wu": PLANT.Wu}


def rig(corner: tuple[float, float], inputs: ArrayLike) -> Matrix:
    """Run an experiment on the two carts, from rest.

    Parameters
    ----------
    corner : (float, float)
        The spring's stiffness and the friction.
    inputs : (T,) array_like
        The force on the first cart at each step.

    Returns
    -------
    (4, T + 1) ndarray
        The states, as columns: both positions, then both speeds.

    Examples
    --------
    >>> rig((1.0, 0.5), [1, -1, 1]).shape
    (4, 4)
    """
    A, B = PLANT.at(corner)
    X = [np.zeros(4)]
    for u in np.ravel(inputs):
        X.append(A @ X[-1] + B[:, 0] * u)
    return np.transpose(X)


@lru_cache(maxsize=8)
def _robust_cost(*schedule: tuple[float, float]) -> float:
    robust = RobustController(PLANT.vertex_data(), **TASK)
    return simulate(robust, PLANT.along(schedule), PLANT.x0).cost()


def _require_safe(K: Matrix, P: Matrix, x: Matrix) -> None:
    for corner, (A, B) in zip(PLANT.corners, PLANT.vertices, strict=True):
        require(worst_rate(A + B @ K, P) < 1, f"At {corner} V can grow. Use all four corners.")
    force = np.sqrt(x @ P @ x * K @ np.linalg.solve(P, K.T)).item()
    require(force <= 1.001, f"On the ellipsoid the force reaches {force:.3g}. Did you pass Wu?")


@exercise
def check_inputs(inputs: object) -> str:
    """The forces must keep the rig's rules, and excite every corner well."""
    U = as_array(inputs, (None,), "inputs")
    require(1 <= len(U) <= SAMPLES, f"You use {len(U)} samples; the rig allows 1 to {SAMPLES}.")
    require(abs(U).max() <= 1, f"Your force reaches {abs(U).max():.3g}; the limit is 1.")
    smallest = np.inf
    for corner in PLANT.corners:
        X = rig(corner, U)
        travel = abs(X[:2]).max()
        require(travel <= RAIL, f"At {corner} a cart travels {travel:.3f}, off the rail.")
        Z = np.vstack([X[:, :-1], U])
        rank = np.linalg.matrix_rank(Z)
        require(rank == 5, f"At {corner} Z has rank {rank} of 5.")
        smallest = min(smallest, np.linalg.svd(Z, compute_uv=False)[-1])
    require(
        smallest >= FLOOR, f"The rank is 5, but faintly: a singular value is only {smallest:.2g}."
    )
    return f"Every corner is identified, and the smallest singular value is {smallest:.3f}."


@exercise
def check_design(K: object, P: object) -> str:
    """K and P must certify the whole box, with a bound within 2% of the least."""
    K = as_array(K, (1, 4), "K")
    P = as_lyapunov(P, 4)
    _require_safe(K, P, PLANT.x0)
    for corner, (A, B) in zip(PLANT.corners, PLANT.vertices, strict=True):
        slack = cost_slack(A + B @ K, P, PLANT.Q + K.T @ PLANT.R @ K)
        require(slack > -1e-3, f"At {corner} V can fall by less than the stage cost.")
    gamma = PLANT.x0 @ P @ PLANT.x0
    best = lqr_bound(PLANT.vertex_data(), x0=PLANT.x0, **TASK).gamma
    require(best and gamma <= 1.02 * best, f"γ = {gamma:.4g} is a bound, but not the least one.")
    return f"On the whole box the force stays within 1 and the cost below {gamma:.1f}."


@exercise
def check_controller(controller: object) -> str:
    """The controller must be safe at every step of the mission, and save 3% by learning."""
    if not isinstance(controller, AdaptiveController | HedgedController) or controller.history:
        raise Wrong(
            "Pass a new AdaptiveController or HedgedController: one that learns from its window."
        )
    same = np.array_equal(controller.Q, PLANT.Q) and np.array_equal(controller.R, PLANT.R)
    require(same, "Keep the task's Q and R, or the costs cannot be compared.")
    for steps in 1, len(MISSION):  # most unsafe designs show at the first step
        run = simulate(controller.fork(share=False), PLANT.along(MISSION), PLANT.x0, steps)
        for step in run.history:
            _require_safe(step.K, step.P, step.x)
    unidentified = sum(step.window == "many" for step in run.history)
    waited = sum(step.program == "robust" for step in run.history)
    why = "An AdaptiveController with the right window does better."
    if unidentified > 10:
        why = f"At {unidentified} steps the window does not identify the plant."
    elif waited > 5:
        why = f"It runs the robust design for {waited} steps."
    excess = run.cost() / _robust_cost(*MISSION) - 1
    require(excess <= -0.03, f"Its cost is {excess:+.1%} against the robust one. {why}")
    return f"It saves {-excess:.1%}, and every gain is safe on the whole box."


@exercise
def check_attack(schedule: object) -> str:
    """The schedule must stay in the box, and cost the adaptive controller 8% more."""
    path = as_array(schedule, (len(MISSION), 2), "schedule")
    low = np.min(PLANT.corners, axis=0)
    high = np.max(PLANT.corners, axis=0)
    inside = (low <= path) & (path <= high)
    require(inside.all(), f"Step {inside.all(axis=1).argmin()} is outside the box.")
    adaptive = AdaptiveController(PLANT.vertex_data(), window=5, **TASK)
    cost = simulate(adaptive, PLANT.along(path), PLANT.x0).cost()
    excess = cost / _robust_cost(*map(tuple, path)) - 1
    verdict = f"Adapting changes the cost by {excess:+.1%}; the target is +8%."
    require(excess >= 0.08, f"{verdict} Try large changes, a few steps apart.")
    return f"Adapting costs {excess:.0%} more than the robust controller."
