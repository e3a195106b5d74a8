"""Notice noise that nobody declared. A short window fits any samples, so it cannot."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from helpers.data import Dataset, Matrix, PlantSet
from helpers.data.noise import as_argument
from helpers.tolerances import UNDERFLOW

SPARE = 4  # samples looked at together, beyond the n + m that any plant would fit
SAFETY = 3  # the hull absorbs part of the noise, and a few samples rarely show its largest


@dataclass(frozen=True, eq=False)
class NoiseWatch:
    """Warns, once, when most of a batch of samples lie beyond `noise` from every hull plant."""

    vertices: Sequence[PlantSet]
    noise: float | Matrix
    batch: tuple[Matrix, ...] = ()
    warned: bool = False

    def add(self, sample: Matrix) -> "NoiseWatch":
        """The watch after one more sample [x₊; x; u]."""
        if self.warned:
            return self
        n, m = self.vertices[0].B.shape
        batch = (*self.batch, sample)
        if len(batch) < n + m + SPARE:
            return NoiseWatch(self.vertices, self.noise, batch)
        misses = [self._miss(each) for each in batch[-3:]]
        if any(miss.any() for miss in misses):
            misses += [self._miss(each) for each in batch[:-3]]
        most = sum(miss.any() for miss in misses) > len(batch) / 2
        if not most or _piecewise_exact(np.array(batch).T, n, m):
            return NoiseWatch(self.vertices, self.noise)
        warnings.warn(self._advice(np.array(misses)), RuntimeWarning, stacklevel=4)
        return replace(self, warned=True)

    def _miss(self, sample: Matrix) -> Matrix:
        """From x₊ to the nearest prediction in the hull, or zero if noise can explain that."""
        n = len(self.vertices[0].A)
        scale = self.vertices[0].scale
        size = np.abs(sample / np.concatenate([scale[:n], scale])).max()
        if size < UNDERFLOW:
            return np.zeros(n)
        x_plus, z = np.split(sample / size, [n])
        spread = np.max([plants.spread(z) for plants in self.vertices], axis=0)
        allowed = np.minimum(self.noise, 1e100 * size) / size + spread + 1e-10 * scale[:n]
        misses = np.array([plants.centre @ z - x_plus for plants in self.vertices]) / allowed
        top = max(np.abs(misses).max(), 1.0)
        system = np.vstack([misses.T / top, np.ones(len(misses))])
        weights = scipy.optimize.nnls(system, np.eye(n + 1)[n])[0]
        miss = weights @ misses / weights.sum()
        return miss * allowed * size if np.linalg.norm(miss) > np.sqrt(n) else np.zeros(n)

    def _advice(self, misses: Matrix) -> str:
        scale = self.vertices[0].scale[: misses.shape[1]]
        bound = np.linalg.norm(misses, axis=1).max()
        if scale.max() > 30 * scale.min():  # the states have different units
            bound = scale * np.linalg.norm(misses / scale, axis=1).max()
        more = "more noise than was declared" if np.any(self.noise) else "undeclared noise"
        return (
            f"The samples carry {more}, from the sensors or a disturbance: no plant in the "
            "vertices' hull explains them, so the window misleads the controller or stops it "
            f"adapting. Pass noise={as_argument(SAFETY * bound)} when you create it. Other causes "
            "are a changing plant outside the hull, and an actuator that needs step(x, applied=u)."
        )


def _piecewise_exact(samples: Matrix, n: int, m: int) -> bool:
    """Whether the first or last samples, or all but one, fit a plant. Noise would not let them."""
    data = Dataset(*np.split(samples, [n, 2 * n]))
    k = np.arange(data.T)
    enough = n + m + 1
    all_but_one = (np.delete(k, one) for one in k)
    parts = [k[:enough], k[-enough:], *all_but_one]
    return any(data[part].plants is not None for part in parts)
