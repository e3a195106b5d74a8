"""What a law does to a model after a step of the setpoint, without limits and without noise."""

from dataclasses import replace

import numpy as np

from helpers.data import Matrix
from helpers.design.numerics.units import root
from helpers.laws.margins import StateSpace
from helpers.laws.parameters import Gains
from helpers.laws.task import Signals, Task

STEPS = 1_000
SETPOINT_WEIGHTS = np.linspace(0, 1, 21)


def setpoint_steps(gains: Gains, model: StateSpace) -> Matrix:
    """[y; u] in deviations at each action of the law, with a column for each unit step."""
    m, p = gains.K_sum.shape
    x = np.zeros((len(model.A), p))
    outputs = np.zeros((p * gains.lags, p))  # the lags, newest first
    inputs = np.zeros((m * gains.lags, p))
    v = gains.K_setpoint
    history = []
    for _ in range(STEPS):
        y = model.C @ x
        outputs = np.vstack([y, outputs[:-p]])
        u = gains.K @ np.vstack([outputs, inputs[:-m]]) + v
        inputs = np.vstack([u, inputs[:-m]])
        v = v + gains.K_sum @ (y - np.eye(p))
        x = model.A @ x + model.B @ u
        history.append(np.vstack([y, u]))
    return np.array(history)


def with_setpoint_weight(gains: Gains, models: list[StateSpace], task: Task) -> Gains:
    """The law with the share of its feedforward that gives the least absolute error after a step.

    The whole of it is best for a squared error, and overshoots. The sum makes up for the rest.
    """
    p = len(gains.y_rest)
    no_feedforward = replace(gains, K_setpoint=0 * gains.K_setpoint)
    full = np.array([setpoint_steps(gains, model)[:, :p] for model in models])
    bare = np.array([setpoint_steps(no_feedforward, model)[:, :p] for model in models])
    to_cost = root(task.Q) @ task.y.into

    def absolute_error(weight: float) -> float:
        errors = bare + weight * (full - bare) - full[:, -1:]
        return np.abs(to_cost @ errors @ task.y.back).sum()

    weight = min(SETPOINT_WEIGHTS, key=absolute_error)
    K_track = gains.K_track.copy()
    K_track[:, :p] += (1 - weight) * gains.K_setpoint  # so too for the error left after a limit
    return replace(gains, K_setpoint=weight * gains.K_setpoint, K_track=K_track)


def setpoint_range(gains: Gains, steps: Matrix, logged: Signals) -> tuple[Matrix, Matrix]:
    """The largest step down and up of each setpoint that keeps the inputs in their logged range."""
    U = steps[:, -len(gains.u_rest) :]
    above = np.maximum(logged.high - gains.u_rest, 0)[:, None]
    below = np.minimum(logged.low - gains.u_rest, 0)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = [below / U, above / U]  # the steps at which each input meets either edge
    down = np.where(U == 0, -np.inf, np.minimum(*ends))
    up = np.where(U == 0, np.inf, np.maximum(*ends))
    return down.max(axis=(0, 1)), up.min(axis=(0, 1))
