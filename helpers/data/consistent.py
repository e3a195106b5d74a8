"""The consistent set (3): every plant [A B] that could have produced the samples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from helpers.data import arguments
from helpers.data.arguments import Matrix
from helpers.data.noise import SampleBounds


@dataclass(frozen=True, eq=False)
class PlantSet:
    """The plants [A B] = centre + left·Υ·right + Θ·freeᵀ, for ‖Υ‖₂ ≤ 1 and any Θ.

    `free` spans the directions of [x; u] that no sample explored. `left` and `right` span the
    ellipsoid that noise leaves open; for exact data they hold only the rounding error. If each
    sample has a bound of its own, the set is the smaller one that `bounds` cuts out of it.
    """

    centre: Matrix
    left: Matrix
    right: Matrix
    free: Matrix
    scale: Matrix  # the typical sizes of the states and inputs, relative to the largest
    noisy: bool = False
    faint: bool = False  # a faintly explored direction was counted as free
    bounds: SampleBounds | None = None

    @staticmethod
    def ellipsoid(centre: Matrix, left: Matrix, right: Matrix) -> "PlantSet":
        """A noisy set with no free direction, for signals that are scaled already."""
        signals = centre.shape[1]
        return PlantSet(centre, left, right, np.zeros((signals, 0)), np.ones(signals), noisy=True)

    @cached_property
    def A(self) -> Matrix:
        """A of the central plant, which is the only one if the data identify the plant."""
        return self.centre[:, : len(self.centre)]

    @cached_property
    def B(self) -> Matrix:
        """B of the central plant."""
        return self.centre[:, len(self.centre) :]

    @property
    def single(self) -> bool:
        """Whether the set is one plant."""
        return not self.noisy and not self.free.size

    @property
    def radius(self) -> float:
        """A bound on the norm of left·Υ·right."""
        return float(np.linalg.norm(self.left) * np.linalg.norm(self.right))

    @property
    def multipliers(self) -> int:
        """How many a solve gives a noisy set: one for its ellipsoid, one per working sample."""
        return 1 + len(self.bounds.working) if self.bounds else 1

    def spread(self, z: Matrix) -> Matrix:
        """How far each entry of x₊ can lie from the central plant's prediction, at z = [x; u]."""
        return np.linalg.norm(self.left, axis=1) * np.linalg.norm(self.right @ z)

    def weighted(self, tau: Matrix, balance: float = 1.0) -> "PlantSet":
        """The ellipsoid round the set that comes of adding its bounds with these multipliers."""
        if self.bounds is None:
            return replace(self, left=self.left * balance, right=self.right / balance)
        Delta, left, right = self.bounds.ellipsoid(tau)
        centre = self.centre + self.bounds.shift(Delta)
        left = self.bounds.left @ left * balance
        right = right @ self.bounds.right / balance
        return replace(self, centre=centre, left=left, right=right, bounds=None)

    def working_on(self, samples: Matrix) -> "PlantSet":
        """The same set, in which these samples get a multiplier of their own."""
        assert self.bounds is not None
        return replace(self, bounds=replace(self.bounds, working=samples))

    def pruned(self, tau: Matrix) -> "PlantSet":
        """The set for the next solve, without the samples that these multipliers pass over."""
        assert self.bounds is not None
        bounds = self.bounds.pruned(tau)
        return self if bounds is self.bounds else replace(self, bounds=bounds)

    def outer(self) -> "PlantSet":
        """The ellipsoid round the set that weighs all samples alike."""
        return replace(self, bounds=None) if self.bounds else self

    def inner(self) -> "PlantSet":
        """An ellipsoid within the set: all its plants keep every sample's bound."""
        if not (bounds := self.bounds):
            return self
        room = 1 - np.linalg.norm(bounds.r - bounds.inside @ bounds.v, axis=0)
        leverage = np.linalg.norm(bounds.v, axis=0).clip(1e-300)
        size = max((room / leverage).min(), 1e-12)
        centre = self.centre + bounds.shift(bounds.inside)
        return replace(self.outer(), centre=centre, left=size * bounds.left, right=bounds.right)

    def sample(self, count: int, seed: int = 0, spread: float = 1.0) -> list[tuple[Matrix, Matrix]]:
        """Random members (A, B): on the rim of a noisy set, and about `spread` along `free`."""
        rng = np.random.default_rng(seed)
        n = len(self.centre)
        members = []
        for _ in range(arguments.count("count", count, 0)):
            Theta = spread * self.scale[:n, None] * rng.standard_normal((n, self.free.shape[1]))
            plant = self.centre + Theta @ self.free.T
            if self.noisy and self.right.size:
                Upsilon = rng.standard_normal((n, len(self.right)))
                if self.bounds:
                    plant += self.bounds.rim(Upsilon)
                else:
                    plant += self.left @ Upsilon @ self.right / np.linalg.norm(Upsilon, 2)
            members.append((plant[:, :n], plant[:, n:]))
        return members
