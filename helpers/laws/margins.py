"""How far a loop is from instability, read from its frequency response at the plant's inputs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from helpers.data import Matrix
from helpers.laws.parameters import ArxFeedback


class Margins(NamedTuple):
    """The stability margins of a law on its validation model. All inputs change together.

    Attributes
    ----------
    gain : float
        The factor on the plant's gain, nearest to 1, at which the loop turns unstable. It is
        below 1 if a loss of gain is the nearer danger, as it can be for an unstable plant.
    phase : float
        The phase shift that makes the loop unstable, in degrees.
    delay : float
        The extra dead time that makes the loop unstable, in rows of the log.
    peak : float
        The largest gain of the sensitivity (I + L)⁻¹ at the inputs. Up to 2 is usual.

    A margin that no change exhausts is infinite. With several logs, each is the worst of them.
    """

    gain: float
    phase: float
    delay: float
    peak: float


class StateSpace(NamedTuple):
    """A plant x₊ = Ax + Bu, y = Cx: in deviations, in the log's units, at the law's rate."""

    A: Matrix
    B: Matrix
    C: Matrix


def _angles(count: int) -> Matrix:
    """Angles per step up to π, as dense at the slow end as they are at the fast end."""
    return np.union1d(np.geomspace(1e-5, np.pi, count), np.linspace(0.1, np.pi, count // 2))


COARSE_ANGLES = _angles(120)  # to compare many laws
FINE_ANGLES = _angles(2000)  # to report on one


def polynomial(coefficients: Matrix, z: Matrix) -> Matrix:
    """Σ coefficients[i]·z⁻ⁱ for a stack of matrices, with one matrix for each z."""
    powers = np.vander(1 / z, len(coefficients), increasing=True)
    return np.einsum("zi,ijk->zjk", powers, coefficients)


def law_response(law: ArxFeedback, angles: Matrix) -> Matrix:
    """The frequency response from y to u. The minus sign of negative feedback is in it."""
    m, p = law.K_sum.shape
    z = np.exp(1j * angles)
    on_y = law.K[:, : p * law.lags]
    on_u = np.hstack([np.eye(m), -law.K[:, p * law.lags :]])
    numerator, denominator = (
        polynomial(row.reshape(m, law.lags, -1).swapaxes(0, 1), z) for row in (on_y, on_u)
    )
    return np.linalg.solve(denominator, numerator + law.K_sum / (z - 1)[:, None, None])


def sensitivity(L: Matrix) -> Matrix:
    """The gain of (I + L)⁻¹ at each frequency of the loop's response L."""
    return 1 / np.linalg.svdvals(np.eye(L.shape[-1]) + L)[..., -1]


def read_margins(loops: list[Matrix], every: int) -> Margins:
    """The worst margins of stable loops, from their responses L at the `FINE_ANGLES`.

    A loop turns unstable when a change of gain or phase moves an eigenvalue of −L to 1.
    """
    loci = np.hstack([np.linalg.eigvals(-L) for L in loops])

    mirrored = np.vstack([loci[0].conj(), loci, loci[-1].conj()])  # to cross at 0 and π too
    real = _crossings(mirrored, np.imag)[0].real
    factors = 1 / real[real > 0]
    gain = min(factors, key=lambda factor: abs(np.log(factor)), default=np.inf)

    unit, where = _crossings(loci, lambda points: np.abs(points) - 1)
    phases = np.angle(unit)
    delays = every * (phases % (2 * np.pi)) / FINE_ANGLES[where]
    return Margins(
        gain=float(gain),
        phase=float(np.degrees(np.abs(phases)).min(initial=np.inf)),
        delay=float(delays.min(initial=np.inf)),
        peak=float(max(sensitivity(L).max() for L in loops)),
    )


def _crossings(loci: Matrix, height: Callable[[Matrix], Matrix]) -> tuple[Matrix, Matrix]:
    """The points of the loci at which `height` changes sign, and the indices of their angles."""
    loci = np.take_along_axis(loci, np.argsort(height(loci)), axis=1)  # eigenvalues have no order
    middle = (loci[:-1] + loci[1:]) / 2
    continuous = np.abs(np.diff(loci, axis=0)) < np.abs(middle)  # no jump through infinity
    crosses = np.diff(height(loci) > 0, axis=0) & continuous
    return middle[crosses], np.nonzero(crosses)[0]
