"""Samples (x₊, x, u) of a plant, and what they say about it."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from helpers.data import arguments
from helpers.data.arguments import Matrix
from helpers.data.attributes import fixed
from helpers.data.consistent import PlantSet
from helpers.data.fitting import consistent_set, residuals
from helpers.data.noise import as_argument, safe_bound, smallest_bound
from helpers.data.responses import samples_of
from helpers.tolerances import RANK


class Dataset:
    """T samples of x₊ = Ax + Bu + w, as columns, and what they say about the plant (chapter 2).

    Parameters
    ----------
    X_plus, X_minus : (n, T) array_like
        The state after and before each sample.
    U_minus : (m, T) array_like
        The input of each sample.
    noise : float or (n,) array_like
        A bound on ‖w‖₂ in every sample. One number per state means ‖w / noise‖₂ ≤ 1, which suits
        states in different units.
    energy : float, (n,) or (n, n) array_like, optional
        In place of `noise`, a bound Σ wwᵀ ⪯ energy on the total: a number times I, a diagonal, or
        a positive definite matrix (chapter 13).

    Attributes
    ----------
    n, m, T : int
        The numbers of states, inputs and samples. ``data[a:b]`` holds some of the samples.

    Examples
    --------
    >>> from helpers import Dataset
    >>> data = Dataset(X_plus=[[2, 1]], X_minus=[[1, 0]], U_minus=[[0, 1]])
    >>> data.summary()
    'The data identify the plant (rank 2 of 2).'
    >>> data.plants.A.round(3), data[:1].kind
    (array([[2.]]), 'many')
    """

    X_plus: Matrix = fixed()
    X_minus: Matrix = fixed()
    U_minus: Matrix = fixed()
    noise: float | Matrix = fixed("Use with_noise(bound), which gives a new one.")
    energy: Matrix | None = fixed("Use with_noise(energy=…), which gives a new one.")

    RANK_TOLERANCE = RANK  # fainter directions, relative to the strongest, count as unexplored

    def __init__(
        self,
        X_plus: ArrayLike,
        X_minus: ArrayLike,
        U_minus: ArrayLike,
        noise: ArrayLike = 0.0,
        *,
        energy: ArrayLike | None = None,
    ) -> None:
        self.X_plus = arguments.matrix("X_plus", X_plus)
        self.X_minus = arguments.matrix("X_minus", X_minus)
        self.U_minus = arguments.matrix("U_minus", U_minus)
        self.n, self.m, self.T = arguments.sizes(self.X_plus, self.X_minus, self.U_minus)
        self.noise = arguments.noise_bound(noise, self.n)
        self.energy = arguments.energy_bound(energy, self.noise, self.n)

    @staticmethod
    def from_trajectory(
        X: ArrayLike, U: ArrayLike, noise: ArrayLike = 0.0, *, energy: ArrayLike | None = None
    ) -> Dataset:
        """The samples of one run.

        Parameters
        ----------
        X : (n, T + 1) array_like
            The states x₀ … x_T.
        U : (m, T) array_like
            The inputs u₀ … u_{T−1}.
        noise, energy
            A bound on the noise, as for `Dataset`.

        Returns
        -------
        Dataset

        Examples
        --------
        >>> from helpers import Dataset
        >>> Dataset.from_trajectory([[1, 2, 5]], [[0, 1]]).T
        2
        """
        X, U = arguments.trajectory(X, U)
        return Dataset(X[:, 1:], X[:, :-1], U, noise, energy=energy)

    @staticmethod
    def from_response(response: Any, noise: ArrayLike = 0.0, *, system: Any = None) -> Dataset:
        """The samples of a simulation by python-control. Several traces are pooled.

        Parameters
        ----------
        response : control.TimeResponseData
            Of a discrete-time system, listed at each of its steps.
        noise : float or (n,) array_like
            A bound on the noise, as for `Dataset`.
        system : control.StateSpace, optional
            The system simulated. Without it, the samples must show that the input was held.

        Returns
        -------
        Dataset

        Examples
        --------
        >>> import control
        >>> from helpers import Dataset
        >>> system = control.ss(0.9, 1, 1, 0, dt=0.1)
        >>> response = control.forced_response(system, U=[1, -2, 0, 3])
        >>> Dataset.from_response(response, system=system).kind
        'one'
        """
        return Dataset(*samples_of(response, system), noise)

    def pool(self, *others: Dataset) -> Dataset:
        """Join separate experiments on one plant.

        Parameters
        ----------
        *others : Dataset
            With the same states and inputs.

        Returns
        -------
        Dataset
            All the samples, under the largest `noise` or the summed `energy`.

        Examples
        --------
        >>> from helpers import Dataset
        >>> Dataset(2, 1, 0).pool(Dataset(1, 0, 1)).kind
        'one'
        """
        parts = as_datasets("datasets", [self, *others], limit=np.inf)
        X_plus = np.hstack([p.X_plus for p in parts])
        Z = np.hstack([p.Z for p in parts])
        joined = Dataset(X_plus, Z[: self.n], Z[self.n :])
        if all(p.energy is None for p in parts):
            return joined.with_noise(np.max(np.broadcast_arrays(*(p.noise for p in parts)), axis=0))
        I = np.eye(self.n)
        energies = [p.T * p.noise**2 * I if p.energy is None else p.energy for p in parts]
        return joined.with_noise(energy=np.sum(energies, axis=0))

    def with_noise(self, noise: ArrayLike = 0.0, *, energy: ArrayLike | None = None) -> Self:
        """The same samples under another bound.

        Parameters
        ----------
        noise, energy
            The new bound, as for `Dataset`. With neither, the samples are taken as exact.

        Returns
        -------
        Dataset

        Examples
        --------
        >>> from helpers import Dataset
        >>> data = Dataset.from_trajectory([1, 2, 5, 10.1], [0, 1, 0])
        >>> data.kind, data.with_noise(0.1).kind
        ('empty', 'many')
        """
        other = copy.copy(self)
        for name in ("noise", "energy", "_fit"):
            vars(other).pop(name, None)
        other.noise = arguments.noise_bound(noise, self.n)
        other.energy = arguments.energy_bound(energy, other.noise, self.n)
        return other

    def __getitem__(self, samples: Any) -> Dataset:
        """Some of the samples: data[:3] holds the first three."""
        k = np.atleast_1d(np.arange(self.T)[samples])
        energy = None if self.energy is None else self.energy * np.bincount(k).max(initial=1)
        parts = self.X_plus[:, k], self.X_minus[:, k], self.U_minus[:, k]
        return Dataset(*parts, self.noise, energy=energy)

    @property
    def Z(self) -> Matrix:
        """[X₋; U₋]."""
        return np.vstack([self.X_minus, self.U_minus])

    @cached_property
    def _fit(self) -> tuple[PlantSet | None, int]:
        samples = np.vstack([self.X_plus, self.X_minus, self.U_minus])
        if np.any(self.noise):  # a repeated sample is no new evidence, and must not count twice
            samples = samples[:, np.lexsort(samples)]
            new = (samples[:, 1:] != samples[:, :-1]).any(axis=0)
            samples = samples[:, np.r_[True, new]]
        X_plus, Z = np.split(samples, [self.n])
        return consistent_set(X_plus, Z, self.noise, self.RANK_TOLERANCE, self.energy)

    @property
    def plants(self) -> PlantSet | None:
        """The consistent set (3), or None if no plant fits.

        It has the least-squares plant `A`, `B`, and the unexplored directions of [x; u] as `free`.
        """
        return self._fit[0]

    @property
    def rank(self) -> int:
        """The rank of [X₋; U₋]. Exact data identify the plant when it is n + m."""
        return self._fit[1]

    @property
    def kind(self) -> str:
        """How many plants fit: "empty", "one" or "many"."""
        return "empty" if self.plants is None else "one" if self.plants.single else "many"

    def sample(self, count: int, seed: int = 0, spread: float = 1.0) -> list[tuple[Matrix, Matrix]]:
        """Random plants that fit the data. A certificate covers them all.

        Parameters
        ----------
        count : int
            How many.
        seed : int
            Of the random numbers.
        spread : float
            How far to go along the unexplored directions. Noisy sets are sampled on their boundary.

        Returns
        -------
        list of (A, B)
            With shapes (n, n) and (n, m).

        Examples
        --------
        >>> from helpers import Dataset
        >>> [(A + B).round(6).item() for A, B in Dataset(3, 1, 1).sample(2)]  # 3 = A·1 + B·1
        [3.0, 3.0]
        """
        if self.plants is None:
            raise ValueError(self.summary())
        return self.plants.sample(count, seed, spread)

    @cached_property
    def smallest_noise(self) -> float:
        """The smallest bound on ‖w‖₂ under which a plant fits. The true bound is larger."""
        if self.with_noise(0.0).plants is not None:
            return 0.0
        return smallest_bound(*residuals(self.X_plus, self.Z))[1]

    def summary(self) -> str:
        """What the samples say about the plant.

        Returns
        -------
        str
            If no plant fits, it advises a safe noise bound.

        Examples
        --------
        >>> from helpers import Dataset
        >>> Dataset(3, 1, 1).summary()
        'The data do not identify the plant (rank 1 of 2).'
        """
        rank = f"rank {self.rank} of {self.n + self.m}"
        if self.plants is None:
            bounded = np.any(self.noise) or self.energy is not None
            least = as_argument(self.smallest_noise, digits=4)
            safe = as_argument(safe_bound(*residuals(self.X_plus, self.Z)))
            return (
                f"No plant fits these data{' within the noise bound' if bounded else ''}. The "
                f"smallest noise bound under which one does is {least}. That is an underestimate, "
                "since a fit absorbs some of the noise. Unless you know the true bound, pass "
                f"noise={safe} (safe at 99% confidence for independent Gaussian noise). If the "
                "misfit is not noise, check the operating point and that no state is missing, or "
                "use design_law."
            )
        if self.plants.single:
            return f"The data identify the plant ({rank})."
        if self.plants.free.size:
            return f"The data do not identify the plant ({rank})."
        shape = "a bounded set" if self.plants.bounds else "an ellipsoid"
        return f"The data confine the plant to {shape} ({rank})."

    def __repr__(self) -> str:
        name = "noise" if self.energy is None else "energy"
        bound = self.noise if self.energy is None else self.energy.diagonal()
        sizes = ", ".join(f"{size:.3g}" for size in np.atleast_1d(bound))
        head = f"Dataset: n = {self.n}, m = {self.m}, T = {self.T}, {name} = {sizes}."
        return f"{head}\n{self.summary()}"


def as_datasets(name: str, data: Any, limit: float = arguments.MAX_VERTICES) -> list[Dataset]:
    """One Dataset or several, as a list of Datasets with the same states and inputs."""
    datasets = list(data) if isinstance(data, list | tuple) else [data]
    if not datasets or not all(isinstance(item, Dataset) for item in datasets):
        raise ValueError(
            f"{name} must be a Dataset or a list of them, one per vertex. "
            "Wrap arrays in Dataset(X_plus, X_minus, U_minus) or Dataset.from_trajectory(X, U)."
        )
    if len(datasets) > limit:
        raise ValueError(
            f"{name} has {len(datasets)} vertices; the limit is {limit}. "
            "Join experiments on the same plant with Dataset.pool."
        )
    sizes = sorted({(item.n, item.m) for item in datasets})
    if len(sizes) > 1:
        raise ValueError(
            f"{name} mixes (states, inputs) = {sizes}. Record the same signals in every dataset."
        )
    return datasets
