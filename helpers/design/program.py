"""The program of one design: its LMIs, and the recheck that makes an answer a certificate.

Every program of the course is a list of demands (plants, weight), each meaning

    V(x₊) < V(x)   and   V(x₊) ≤ V(x) − weight·(xᵀQx + uᵀRu)   on all those plants.

Weight 1 is the cost bound (15), weight 0 is stability (8), and 1/hedge lies between them.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from helpers import lmi
from helpers.data import Matrix, PlantSet, arguments
from helpers.design.certificate import Certificate, Demands, Gain
from helpers.design.numerics.solvers import choose, coefficients, evaluate
from helpers.design.numerics.units import Units, root
from helpers.design.numerics.unknowns import Unknowns
from helpers.design.recheck import Loop
from helpers.tolerances import COST_ROUNDING, LMI_ROUNDING


class Program:
    """What stays the same from step to step: the vertices, weights, constraints and solver."""

    def __init__(
        self,
        vertices: Sequence[PlantSet],
        Q: ArrayLike,
        R: ArrayLike,
        Wx: ArrayLike | None = None,
        Wu: ArrayLike | None = None,
        solver: str | None = None,
        disturbance: ArrayLike = 0.0,
    ) -> None:
        self.vertices = vertices
        self.noisy = any(plants.noisy for plants in vertices)
        self.n, self.m = vertices[0].B.shape
        self.Q = arguments.weight("Q", Q, self.n, definite=False)
        self.R = arguments.weight("R", R, self.m, definite=True)
        self.Q_root = root(self.Q)
        self.R_root = root(self.R)
        self.Wx = arguments.rows("Wx", Wx, self.n)
        self.Wu = arguments.rows("Wu", Wu, self.m)
        self.constrained = bool(self.Wx.size or self.Wu.size)
        self.disturbance = arguments.noise_bound(disturbance, self.n, "disturbance")
        self.disturbed = bool(np.any(self.disturbance))
        self.solver = choose(solver, self.n)
        self.rate = 1.0  # V(x₊) ≤ rate·V(x), before the cost is paid
        self.units = Units.natural(vertices, self.Q, self.R)  # in which the solver sees all this

    def stage_cost(self, x: Matrix, u: Matrix) -> float:
        """xᵀQx + uᵀRu."""
        return float(x.dot(self.Q).dot(x) + u.dot(self.R).dot(u))

    def cost(self, unknowns: Unknowns, margin: float) -> list[lmi.Block]:
        """(15) and (8): V pays for the stage cost. These LMIs do not depend on x."""
        units = unknowns.units
        state_cost = self.Q_root @ units.T_inv @ unknowns.H
        input_cost = self.R_root @ units.S @ unknowns.L
        Phi = np.concatenate([state_cost, input_cost], axis=1) / math.sqrt(units.pace)
        blocks = [lmi.stage_cost(unknowns.S, Phi, unknowns.gamma)]
        blocks += unknowns.decreases(self.rate - units.pace * margin, unknowns.S)
        return blocks

    def ellipsoid(self, unknowns: Unknowns, x: Matrix, size: float) -> list[lmi.Block]:
        """(17) for x, with the constraints shrunk by `size` in place of scaling x up by it."""
        return [lmi.contains(unknowns.H, x[:, None]), *self.limits(unknowns, size)]

    def limits(self, unknowns: Unknowns, size: float) -> list[lmi.Block]:
        """(17b) and (17c) for an ellipsoid that is `size` times as large as H's."""
        on_states = self.Wx @ unknowns.units.T_inv, unknowns.H
        on_inputs = self.Wu @ unknowns.units.S, unknowns.L
        blocks = []
        for W, V in (on_states, on_inputs):
            rows = W.tolist()
            for i, w in enumerate(W):
                if (-w).tolist() not in rows[:i]:  # w and −w give the same LMI
                    blocks.append(lmi.within(unknowns.H, size * w[None] @ V))
        return blocks

    def model(
        self, x: Matrix, size: float, margin: float, unknowns: Unknowns, ceiling: float = 0.0
    ) -> tuple[Matrix, list[lmi.Block | Matrix]]:
        """Program (18): minimise γ subject to `cost` and `ellipsoid`, and below any `ceiling`."""
        key = self.rate, margin
        if key not in unknowns.ready:  # a closed loop meets the same unknowns again and again
            cost = self.cost(unknowns, margin)
            unknowns.ready[key] = [coefficients(block, len(unknowns.H)) for block in cost]
        ellipsoid = self.ellipsoid(unknowns, x, size * (1 + 10 * margin))
        if ceiling:
            ellipsoid.append([[ceiling - unknowns.gamma]])
        return unknowns.gamma, [*unknowns.ready[key], *ellipsoid]

    def admits(self, demands: Demands, gain: Gain, size: float) -> bool:
        """Whether a gain that no solver gave satisfies the LMIs, on the ellipsoid √V(x) ≤ size."""
        K, P = gain
        units = self.units
        H = units.T @ np.linalg.solve(P, units.T.T)
        moved = units.T_inv @ H
        S = moved.T @ (self.Q + K.T @ self.R @ K) @ moved / units.pace
        ellipsoids = [(plants.outer(), weight) for plants, weight in demands]
        noisy = sum(plants.noisy for plants, _ in demands)
        taus = H.trace() * np.geomspace(1e-3, 1e2, 30)[:, None, None] if noisy else H[None]
        Y = np.zeros((1, *K.shape))  # no change from K
        gamma = np.ones((1, 1, 1))
        values = [H[None], Y, S[None], gamma, *[taus] * noisy]
        gains = K, np.eye(self.m)
        point = Unknowns(ellipsoids, (), units, gains, range(len(demands)), values=values)
        blocks = self.cost(point, 0.0) if demands else []
        for block in blocks + self.limits(point, size):
            eigenvalues = np.linalg.eigvalsh(evaluate(block, len(taus)))
            if (eigenvalues[:, 0] < -LMI_ROUNDING * eigenvalues[:, -1]).all():  # for every τ tried
                return False
        return True

    def certify(
        self,
        demands: Demands,
        gain: Gain | None,
        x: Matrix | None = None,
        guarded: Sequence[PlantSet] = (),
        invariance_rate: float = 0.0,
    ) -> Certificate | None:
        """Recheck (4), (11) and (17) on (K, P) in the user's units, scaling P to meet (11).

        On the `guarded` plants, the ellipsoid must also withstand the disturbance. If the λ of
        that LMI is known, `invariance_rate` spares the recheck a search.
        """
        if gain is None or not all(np.isfinite(part).all() for part in gain):
            return None
        K, P = gain

        # V falls on every plant, and α·V pays for the stage cost.
        try:
            loop = Loop(K, P)
            stage = loop.stage(self.Q, self.R)
            results = [loop.check(p, weight * stage if weight else None) for p, weight in demands]
        except np.linalg.LinAlgError:
            return None
        rate, alpha = map(max, zip(*results, strict=True))
        if rate >= 1:
            return None
        if x is None:
            return Certificate("certified", "", K, P, None, rate, demands)

        # The ellipsoid holds x, withstands the disturbance and keeps the constraints.
        levels = [loop.invariant_level(p, self.disturbance, invariance_rate) for p in guarded]
        floor, invariance_rate = max(levels, default=(0.0, 0.0))
        radius = max(math.hypot(*loop.C @ x), math.sqrt(floor))
        tightness = math.sqrt(loop.reach(self.Wx, self.Wu)) * radius
        if not tightness <= 1:
            return None

        alpha = max(alpha * (1 + COST_ROUNDING), 1e-9)
        gamma = alpha * radius * radius
        floor *= alpha
        return Certificate(
            "certified", "", K, alpha * P, gamma, rate, demands, floor, tightness, invariance_rate
        )
