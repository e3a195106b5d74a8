"""The unknowns of one solve, and the way back from their values to K and P."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial

import numpy as np
import scipy

from helpers import lmi
from helpers.data import Matrix, PlantSet
from helpers.design.certificate import Demands, Gain
from helpers.design.numerics.solvers import coefficients, unknowns, value
from helpers.design.numerics.units import Units


class Unknowns:
    """H, L, S, γ and the multipliers τ, in `units`. L is built so that Nᵀ[H; L] = 0 always holds.

    The sets are those of the demands, then the guarded ones, and `chosen` lists those that enter
    the solve. A noisy one has a multiplier for its ellipsoid and one for each working sample.
    `extra` holds the shapes of further unknowns. With `values`, the LMIs are taken at that point.
    """

    def __init__(
        self,
        demands: Demands,
        guarded: Sequence[PlantSet],
        units: Units,
        gains: tuple[Matrix, Matrix],
        chosen: Iterable[int],
        extra: Sequence[int | tuple[int, int]] = (),
        values: Sequence[Matrix] = (),
    ) -> None:
        self.units = units
        self.weights = [weight for _, weight in demands]
        self.given = [*(plants for plants, _ in demands), *guarded]
        self.sets = {i: units.plants(self.given[i]) for i in sorted(chosen)}
        self.K0, E = gains
        self.E = units.inputs(E) * units.pace**0.5

        n = len(units.T)
        noisy = {i: (1, plants.multipliers) for i, plants in self.sets.items() if plants.noisy}
        shapes = n, (E.shape[1], n), n, 1, *noisy.values(), *extra
        self.H, self.Y, self.S, self.gamma, *others = values or unknowns(*shapes)
        self.taus = dict(zip(noisy, others, strict=False))
        self.extra = others[len(noisy) :]
        self.L = units.S_inv @ (self.K0 @ units.T_inv @ self.H + self.E @ self.Y)
        self.G = np.concatenate([self.H, self.L], axis=1)

        self._decrease = {i: self._bind(i) for i in self.sets}
        self.ready: dict[object, list[Matrix]] = {}  # LMIs that do not depend on x

    def _bind(self, i: int) -> Callable[[float, Matrix | float], lmi.Block]:
        """The decrease LMI that suits set i, as a function of the rate and S."""
        plants = self.sets[i]
        F = plants.centre @ self.G
        if not plants.noisy:
            return partial(lmi.decrease, self.H, F)
        if not (bounds := plants.bounds):
            E = plants.right @ self.G
            return partial(lmi.noisy_decrease, self.H, F, left=plants.left, E=E, tau=self.taus[i])
        forms = bounds.lift @ bounds.forms() @ bounds.lift.T
        Psi = np.tensordot(self.taus[i][:, 0], forms, 1)
        return partial(lmi.sampled_decrease, self.H, F, E=bounds.right @ self.G, Psi=Psi)

    def decreases(self, rate: float, S: Matrix | float = 0.0) -> list[lmi.Block]:
        """V falls at this rate on the plants of each demand, and pays its weight of S."""
        blocks = []
        for i, weight in enumerate(self.weights):
            if i in self.sets:
                block = self._decrease[i](rate, self.units.pace * weight * S)
                blocks.append(self._paced(block))
        return blocks

    def invariances(self, rate: float, WWt: Matrix) -> list[lmi.Block]:
        """No disturbance leads out of the ellipsoid, on each guarded set."""
        blocks = (self._decrease[i](rate, 0.0) for i in self.sets if i >= len(self.weights))
        return [self._paced(lmi.invariance(block, rate, WWt)) for block in blocks]

    def _paced(self, block: lmi.Block) -> lmi.Block:
        """An exact plant's LMI in terms of x₊ − x, which keeps its digits when x₊ is close to x."""
        if (pace := self.units.pace) == 1 or len(block) > 2:
            return block
        (before, Ft), (F, after) = block
        return [
            [(before - F - Ft + after) / pace, (Ft - after) / pace**0.5],
            [(F - after) / pace**0.5, after],
        ]

    def lmis(self, blocks: Sequence[lmi.Block | Matrix]) -> list[Matrix]:
        """The blocks as a solver wants them, followed by τ ≥ 0 for the samples' multipliers."""
        lmis = [coefficients(F, len(self.H)) if isinstance(F, list) else F for F in blocks]
        return lmis + self._signs

    @cached_property
    def _signs(self) -> list[Matrix]:
        sampled = (taus for i, taus in self.taus.items() if self.sets[i].bounds)
        return [tau.reshape(-1, 1, 1) for taus in sampled for tau in taus.T]

    def gain(self, y: Matrix, gamma: float | None = None) -> Gain | None:
        """K = LH⁻¹ and P = γH⁻¹ in the user's units."""
        *_, H_inv_T, singular = scipy.linalg.lapack.dgesv(value(self.H, y), self.units.T)
        if singular or not np.isfinite(H_inv_T).all():
            return None
        if gamma is None:
            gamma = value(self.gamma, y).item()
        K = self.K0 + self.E.dot(value(self.Y, y)).dot(H_inv_T)
        P = max(gamma, 1e-9) * self.units.T.T.dot(H_inv_T)
        return K, (P + P.T) / 2

    def cover(self, i: int, tau: Matrix, gamma: float) -> PlantSet:
        """The ellipsoid that τ puts round set i, scaled so that the recheck can tell τ from it."""
        given = self.given[i].bounds or self.given[i]
        scaled = self.sets[i].bounds or self.sets[i]
        balance = np.linalg.norm(scaled.left) / np.linalg.norm(self.units.T @ given.left)
        return self.given[i].weighted(tau, balance * np.sqrt(tau.sum() / max(gamma, 1e-9)))
