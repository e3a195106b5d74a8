"""From samples to their consistent set, by least squares that work in any units."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from helpers.data.arguments import Matrix
from helpers.data.consistent import PlantSet
from helpers.data.noise import SampleBounds, smallest_bound
from helpers.tolerances import EXACT_FIT, NOISE_BOUND, UNDERFLOW, ZERO_SINGULAR_VALUE

EPS = float(np.finfo(float).eps)


def consistent_set(
    X_plus: Matrix, Z: Matrix, noise: float | Matrix, tolerance: float, energy: Matrix | None = None
) -> tuple[PlantSet | None, int]:
    """The plants with X₊ = [A B]·Z + noise, or None if there is none, and the rank of Z.

    `noise` bounds each sample's noise, or else `energy` bounds the sum of their squares.
    """
    n = len(X_plus)
    size = np.abs(Z)  # of each signal in each sample; a state counts before and after
    np.maximum(size[:n], np.abs(X_plus), out=size[:n])
    keep = size.max(axis=0) > UNDERFLOW
    if not keep.all():
        X_plus, Z, size = (part[:, keep] for part in (X_plus, Z, size))
    fits = [_fit(X_plus, Z, size, scale, noise, energy, tolerance) for scale in _scales(size)]
    return fits[0] if len(fits) == 1 else max(fits, key=_resolution)


def _scales(size: Matrix) -> list[Matrix]:
    """Typical sizes of the signals to divide by, so that units do not matter.

    The largest entries serve, unless the samples span so many decades that those hide the small
    ones, as in a run of an unstable plant. Then the small entries are tried too.
    """
    signals, T = size.shape
    largest = size.max(axis=1, initial=0.0)
    largest[largest <= UNDERFLOW] = largest.max() if size.size else 1.0
    if T <= 2 * signals:
        return [largest]
    levels = (np.unique(row[row > UNDERFLOW])[:signals] for row in size)
    small = np.array([level[-1] if level.size else largest.max() for level in levels])
    decades = np.log10(largest) - np.log10(small)
    return [largest, small] if np.ptp(decades) > 3 and decades.max() < 140 else [largest]


class LeastSquares(NamedTuple):
    """Y = centre·Z + residual, from one thin SVD of Z."""

    centre: Matrix
    residual: Matrix
    inverse: Matrix  # a root of (ZZᵀ)⁻¹, on the explored directions
    unexplored: Matrix  # the other directions, as columns
    basis: Matrix  # of the rows of Z, with those that are faint but above rounding error
    norm: float  # of Z

    @staticmethod
    def of(Y: Matrix, Z: Matrix, tolerance: float) -> "LeastSquares":
        """Singular values below `tolerance` times the largest count as zero."""
        U, sigma, Vt = np.linalg.svd(Z, full_matrices=Z.shape[1] < len(Z))
        norm = float(sigma[0]) if sigma.size else 0.0
        seen = sum(s > ZERO_SINGULAR_VALUE * norm for s in sigma.tolist())
        rank = sum(s > tolerance * norm for s in sigma.tolist())
        basis = Vt[: max(seen, rank)]
        coefficients = Y @ basis.T
        inverse = U[:, :rank].T / sigma[:rank, None]
        centre = coefficients[:, :rank] @ inverse
        return LeastSquares(centre, Y - coefficients @ basis, inverse, U[:, rank:], basis, norm)


def _fit(
    X_plus: Matrix,
    Z: Matrix,
    size: Matrix,
    scale: Matrix,
    noise: float | Matrix,
    energy: Matrix | None,
    tolerance: float,
) -> tuple[PlantSet | None, int]:
    """The least-squares plant with the signals divided by `scale`, and the ellipsoid round it."""
    n, T = X_plus.shape
    if energy is not None:
        noise = np.sqrt(energy.diagonal())
    noisy = bool(np.count_nonzero(noise))

    # Scale each signal, and then each sample: an exact one says as much at any size.
    rows = scale[:, None]
    columns = (size / rows).max(axis=0)
    if noisy:  # samples count alike, unless so large that their rounding rivals the noise
        bound = np.clip(noise / scale[:n], 1e-30, 1e30)
        columns = 1 + 1e-13 * columns / bound.min()
    Y = X_plus / rows[:n] / columns
    scaled = Z / rows / columns

    # Fit. Only the change of state tells a slow plant from the identity, so there fit that.
    slow = not noisy and T >= len(Z) and np.abs(Y - scaled[:n]).max() < 1e-3
    if slow:
        Y = (X_plus - Z[:n]) / rows[:n] / columns
    fit = LeastSquares.of(Y, scaled, tolerance)
    if slow:
        fit = fit._replace(centre=fit.centre + np.eye(n, len(Z)))
    rank = len(fit.inverse)

    # What the noise, or else the rounding, leaves open.
    if noisy:
        r = fit.residual / bound[:, None]
        v = np.sqrt(T) * fit.basis
        room = _noise_left(r, v, None if energy is None else energy / np.outer(noise, noise))
        left = None if room is None else bound[:, None] * room
    else:
        left = _rounding_error(fit, slow)
    if left is None:
        return None, rank

    # Undo the scaling, but for a common factor: the squares of these must not underflow.
    scale = scale / scale.max()
    centre = scale[:n, None] * fit.centre / scale
    left = scale[:n, None] * left
    right = fit.inverse / scale
    free = fit.unexplored / scale[:, None]
    faint = len(fit.basis) > rank
    bounds = None
    if noisy and energy is None and rank and not faint:
        bounds = SampleBounds.of(np.diag(scale[:n] * bound), np.sqrt(T) * right, r, v)
    return PlantSet(centre, left, right, free, scale, noisy, faint, bounds), rank


def _noise_left(r: Matrix, v: Matrix, energy: Matrix | None) -> Matrix | None:
    """A root of what the residuals r leave of the bound on Σ wwᵀ, or None if no plant fits.

    All is in units of the bound. Without `energy`, each of the T samples has the bound 1.
    """
    n, T = r.shape
    budget = T * np.eye(n) if energy is None else energy
    room, axes = np.linalg.eigh(budget - r @ r.T)
    if energy is None and smallest_bound(r, v, target=1.0)[0] > 1 + NOISE_BOUND:
        return None
    if energy is not None and room[0] < -EXACT_FIT:
        return None
    return axes * np.sqrt(np.maximum(room, NOISE_BOUND * budget[0, 0]))


def _rounding_error(fit: LeastSquares, slow: bool) -> Matrix | None:
    """The same root for the rounding error of exact data, or None if they are not exact."""
    n, T = fit.residual.shape
    rounding = 8 * EPS * (1 + np.linalg.norm(fit.centre))
    if np.abs(fit.residual).max(initial=0.0) > EXACT_FIT + 100 * rounding:
        return None
    if not slow:
        return (rounding * fit.norm + 10 * np.linalg.norm(fit.residual)) * np.eye(n)

    # The change of state was fitted. What is left is the samples' own rounding, which averages out.
    spare = max(T - len(fit.inverse), 1)
    largest = np.linalg.norm(fit.residual, axis=1).max()
    deviation = max(largest / np.sqrt(spare), EPS / 3)
    sigmas = n**0.5 + fit.centre.shape[1] ** 0.5 + 3  # bounds the norm of a Gaussian matrix
    return (sigmas * deviation + 1e-3 * rounding * fit.norm) * np.eye(n)


def residuals(X_plus: Matrix, Z: Matrix) -> tuple[Matrix, Matrix]:
    """What plain least squares leaves of X₊, never quite zero, and Z whitened to vvᵀ = T·I."""
    Z = Z / np.maximum(np.abs(Z).max(axis=1, keepdims=True), 1e-300)
    _, sigma, Vt = np.linalg.svd(Z, full_matrices=False)
    Vt = Vt[sigma > ZERO_SINGULAR_VALUE * sigma[0]]
    r = X_plus - X_plus @ Vt.T @ Vt
    rounding = EPS * np.abs(X_plus).max(axis=1, keepdims=True, initial=UNDERFLOW**0.5)
    return np.where(np.abs(r) < rounding, rounding, r), Vt * np.sqrt(Z.shape[1])


def still_fits(plant: PlantSet, samples: Matrix, tolerance: float) -> bool:
    """Whether rows [x₊; x; u] identify this plant again. All but the last are known to fit it."""
    n = len(plant.centre)
    Z = samples[:, n:]

    # The plant predicts the newest sample to within its rounding error.
    leverage = math.hypot(*plant.right.dot(Z[-1]).tolist())
    errors = (plant.centre.dot(Z[-1]) - samples[-1, :n]).tolist()
    if not all(abs(error) < plant.left[i, i] * leverage for i, error in enumerate(errors)):
        return False

    # Z has full rank, when scaled as in `_fit`.
    size = np.abs(Z)
    np.maximum(size[:, :n], np.abs(samples[:, :n]), out=size[:, :n])
    scale = size.max(axis=0)
    if min(scale.tolist()) < 1e-200:
        return False
    largest = (size / scale).max(axis=1, keepdims=True, initial=1e-90)
    sigma = scipy.linalg.lapack.dgesvd(Z / scale / largest, compute_uv=False)[1]
    return bool(sigma[-1] > tolerance * sigma[0])


def _resolution(fit: tuple[PlantSet | None, int]) -> tuple[int, ...]:
    """Rank fits by how much they see: a misfit, directions, entries clear of their error."""
    plants, rank = fit
    if plants is None:
        return (rank, 1, 0)
    by_row = np.abs(plants.left).sum(axis=1)
    by_column = np.abs(plants.right).sum(axis=0)
    error = np.outer(by_row, by_column)
    clear = (np.count_nonzero(np.abs(plants.centre) > k * error) for k in (1e2, 1e6))
    return (rank, 0, *map(int, clear))
