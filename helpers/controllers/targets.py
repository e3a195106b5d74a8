"""Holding a state other than the origin: the steady-state input, and the way there."""

import bisect
import contextlib
import copy
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from helpers.controllers.inputs import asymmetric
from helpers.data import Matrix, arguments
from helpers.design.bound import least_bound
from helpers.design.certificate import Certificate
from helpers.design.numerics.rounds import WarmStart
from helpers.design.numerics.shortcuts import Shortcuts
from helpers.design.program import Program
from helpers.tolerances import EQUILIBRIUM_DRIFT, UNEXPLORED_LEAK

HALVINGS = 6  # the shortest move towards a target is 2⁻⁶ of the way


class Equilibrium(NamedTuple):
    """A state and an input with x = Ax + Bu on every vertex."""

    x: Matrix
    u: Matrix

    def towards(self, goal: "Equilibrium", share: float) -> "Equilibrium":
        """The equilibrium this share of the way to the goal."""
        if share == 1:
            return goal
        x = self.x + share * (goal.x - self.x)
        u = self.u + share * (goal.u - self.u)
        return Equilibrium(x, u)


class Governor:
    """A reference governor: the equilibrium aimed at, and the program for the distance from it."""

    def __init__(self, absolute: Program, equilibrium: Equilibrium, warm: WarmStart | None) -> None:
        x, u = equilibrium
        self.absolute = absolute
        self.equilibrium = equilibrium
        self.moved = bool(x.any())

        # w·z ≤ 1 is w·(z − z*) ≤ 1 − w·z*, for the equilibrium's z*.
        self.program = copy.copy(absolute)
        self.program.Wx = absolute.Wx / (1 - absolute.Wx @ x)[:, None]
        self.program.Wu = absolute.Wu / (1 - absolute.Wu @ u)[:, None]
        self.asymmetric = asymmetric(self.program.Wu)

        self.shortcuts = Shortcuts(self.program, warm) if warm else None
        # Samples are measured from the equilibrium, unless noise leaves that in doubt.
        self.origin = 0.0 if absolute.noisy else np.concatenate([x, x, u])

    @staticmethod
    def at_origin(program: Program, shortcuts: bool) -> "Governor":
        """The governor of a controller that is given no target."""
        origin = equilibrium_at(program, np.zeros(program.n))
        return Governor(program, origin, WarmStart() if shortcuts else None)

    def copy(self) -> "Governor":
        """The same governor, with a memory of its own."""
        twin = copy.copy(self)
        twin.shortcuts = self.shortcuts and self.shortcuts.copy()
        return twin

    @property
    def warm(self) -> WarmStart | None:
        """What earlier solves have learnt about the vertices. It holds for any target."""
        return self.shortcuts.warm if self.shortcuts else None

    def follow(self, target: ArrayLike | None, x: Matrix, started: bool) -> "Governor":
        """Aim at the target; or, while no ellipsoid round it holds x, at a point on the way."""
        if target is None and not self.moved:
            return self
        target = 0 * x if target is None else arguments.vector("target", target, len(x))
        if started and np.array_equal(target, self.equilibrium.x):
            return self
        goal = equilibrium_at(self.absolute, target)
        if not self.program.constrained:
            return Governor(self.absolute, goal, self.warm)
        start = self.equilibrium
        if not started:
            with contextlib.suppress(ValueError):
                start = equilibrium_at(self.absolute, x)

        @cache
        def after(halvings: int) -> Governor:
            return Governor(self.absolute, start.towards(goal, 0.5**halvings), self.warm)

        def reachable(halvings: int) -> bool:
            return after(halvings).robust_bound(x, quick=self.program.noisy).K is not None

        disturbed = self.program.disturbed
        if not disturbed and reachable(0):  # the usual case, and quick to try
            return after(0)
        halvings = bisect.bisect_left(range(HALVINGS + 1), True, lo=not disturbed, key=reachable)
        return after(halvings) if halvings <= HALVINGS else self

    def robust_bound(self, x: Matrix, quick: bool, rate: float = 1.0) -> Certificate:
        """The least cost bound on the whole hull. With a `rate`, V must also fall that fast."""
        program = self.program
        shortcuts = self.shortcuts
        if rate < 1:
            program = copy.copy(program)
            program.rate = rate
            shortcuts = shortcuts and Shortcuts(program, self.warm)
        demands = [(plants, 1.0) for plants in program.vertices]
        return least_bound(program, demands, self.error(x), shortcuts, quick)

    def error(self, x: Matrix) -> Matrix:
        """The distance from the equilibrium."""
        return x - self.equilibrium.x if self.moved else x

    def input(self, u: Matrix) -> Matrix:
        """u on top of the steady-state input. Rounding must not take the sum past a limit."""
        if not self.moved:
            return u
        u = self.equilibrium.u + u
        excess = (self.absolute.Wu @ u).max(initial=0.0)
        return u if excess <= 1 else u / excess**2


def equilibrium_at(program: Program, target: Matrix) -> Equilibrium:
    """The cheapest input that holds `target` on every vertex, strictly inside the constraints."""
    if not target.any():
        return Equilibrium(target, np.zeros(program.m))
    if (program.Wx @ target >= 1).any():
        raise ValueError(
            f"target = {target} is not strictly inside Wx·x < 1. Move it, or relax Wx."
        )
    n = program.n
    blocks = []  # each row times [x; u] must vanish
    for plants in program.vertices:
        blocks.append((plants.centre - np.eye(n, n + program.m)) / plants.scale[:n, None])
        blocks.append(plants.free.T)
    rows = np.vstack(blocks)
    per_cost = np.linalg.inv(program.R_root)
    effect = rows[:, n:] @ per_cost
    u = per_cost @ np.linalg.lstsq(effect, -rows[:, :n] @ target, rcond=1e-10)[0]
    if not _holds(program, Equilibrium(target, u)):
        if len(program.vertices) > 1:
            raise ValueError(
                f"The vertices share no input that holds target = {target}. Choose an equilibrium "
                "that they have in common, or use integral action, which finds the input by "
                "feedback: design_law(log, integral=True)."
            )
        raise ValueError(
            f"No input that the data support holds target = {target}. Choose an equilibrium of "
            "the plant (speeds must be zero, for example), or give a setpoint for some "
            "outputs only, with integral action: design_law(log, integral=True)."
        )
    if (program.Wu @ u >= 1).any():
        u = _roomiest(program.Wu, u, per_cost @ scipy.linalg.null_space(effect, 1e-10))
    if (program.Wu @ u >= 1 - 1e-9).any():
        raise ValueError(
            f"Holding target = {target} takes u = {u}, which is not strictly inside Wu·u < 1. "
            "Move the target, or relax Wu."
        )
    return Equilibrium(target, u)


def _holds(program: Program, equilibrium: Equilibrium) -> bool:
    """Whether each vertex stays there, to within its rounding error or its noise."""
    z = np.concatenate(equilibrium)
    for plants in program.vertices:
        size = np.abs(z / plants.scale).max()
        drift = plants.centre @ z - equilibrium.x
        usual_step = np.abs(plants.centre - np.eye(program.n, len(z))) @ plants.scale
        if (np.abs(drift) > EQUILIBRIUM_DRIFT * size * usual_step + 2 * plants.spread(z)).any():
            return False
        if (np.abs(plants.free.T @ z) > UNEXPLORED_LEAK * size).any():
            return False
    return True


def _roomiest(Wu: Matrix, u: Matrix, spare: Matrix) -> Matrix:
    """Of the inputs u + spare·v, which all act alike, the one furthest inside its limits."""
    rows = np.hstack([Wu @ spare, -np.ones((len(Wu), 1))])
    cost = np.eye(spare.shape[1] + 1)[-1]
    limits = [(None, None)] * spare.shape[1] + [(0, None)]
    found = scipy.optimize.linprog(cost, rows, -Wu @ u, bounds=limits)
    return u + spare @ found.x[:-1] if found.success else u
