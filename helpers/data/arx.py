"""ARX models: past outputs and inputs as a state, and the plants that a fit leaves plausible.

At order ℓ, or with ℓ `lags`, the state is xₖ = [yₖ; …; yₖ₋ₗ₊₁; uₖ₋₁; …; uₖ₋ₗ₊₁]. Only the next
output is unknown, yₖ₊₁ = Θ·[xₖ; uₖ] + offset + error. The other rows of [A B] shift the past along
(chapter 15).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from helpers.data.arguments import Matrix
from helpers.data.consistent import PlantSet
from helpers.tolerances import SIGNAL_FLOOR


def lagged(
    segments: Sequence[tuple[Matrix, Matrix]], lags: int, every: int = 1
) -> tuple[Matrix, Matrix, Matrix]:
    """(Y₊, Z, rows): next outputs, the [x; u] before each, and the row at which each was logged.

    One step is `every` rows, over which the input is averaged. A step may start at any row, so
    samples overlap. Rows are counted through all the segments (Y, U), and no sample spans two.
    """
    parts = []
    first = 0
    for Y, U in segments:
        k = np.arange((lags - 1) * every, Y.shape[1] - every)
        past = [k - i * every for i in range(lags)]
        held = _mean_ahead(U, every)
        outputs = [Y[:, i] for i in past]
        newest_input, *older_inputs = (held[:, i] for i in past)
        Z = np.vstack([*outputs, *older_inputs, newest_input])
        parts.append((Y[:, k + every], Z, first + k + every))
        first += Y.shape[1]
    Y_plus, Z, rows = (np.hstack(part) for part in zip(*parts, strict=True))
    return Y_plus, Z, rows


def _mean_ahead(U: Matrix, every: int) -> Matrix:
    """The mean input over each row and the `every` − 1 rows after it."""
    if every == 1:
        return U
    total = np.pad(np.cumsum(U, axis=1), ((0, 0), (1, 0)))
    return (total[:, every:] - total[:, :-every]) / every


def shift(p: int, m: int, lags: int) -> Matrix:
    """The known part of [A B], for p outputs and m inputs. Its first p rows are zero."""
    outputs = p * lags  # the entries of the state that are outputs, and those that are inputs
    inputs = m * (lags - 1)
    n = outputs + inputs
    known = np.zeros((n, n + m))
    known[p:outputs, : outputs - p] = np.eye(outputs - p)
    newest_first = np.roll(np.eye(inputs + m), -m, axis=1)  # in [x; u] the newest input is last
    known[outputs:, outputs:] = newest_first[:inputs]
    return known


@dataclass(frozen=True, eq=False)
class ArxModel:
    """An ARX fit yₖ₊₁ = theta·[xₖ; uₖ] + offset, and what is needed to say how far to trust it."""

    lags: int
    theta: Matrix
    offset: Matrix
    residual_root: Matrix  # Σ^½, where Σ is the covariance of the residuals
    inverse_root: Matrix  # C = (ZZᵀ)^−½, the root of the inverse information, of centred samples

    @classmethod
    def fit(
        cls,
        Y_plus: Matrix,
        Z: Matrix,
        lags: int,
        every: int = 1,
        weights: Matrix | None = None,
        ridge: float = SIGNAL_FLOOR,
    ) -> "ArxModel":
        """Least squares on samples from `lagged`. Overlapping samples count as one.

        Movements of the input below the share `ridge` of its spread are taken to have no effect.
        """
        q = len(Z)
        samples = np.vstack([Z, Y_plus])
        weights = np.ones(Z.shape[1]) if weights is None else weights
        mean = np.average(samples, axis=1, weights=weights)
        count = weights.sum() / every
        centred = (samples - mean[:, None]) * np.sqrt(weights / every)

        # A ridge on each signal, in proportion to its size.
        size = np.linalg.norm(centred, axis=1)
        size = np.maximum(size, 1e-300 + SIGNAL_FLOOR**2 * size.max())
        shares = np.full(len(samples), SIGNAL_FLOOR)
        shares[len(Y_plus) * lags : q] = ridge

        # The triangle of one QR factorisation holds the fit and both covariances.
        rows = np.vstack([centred.T, np.diag(shares * size)])
        R = np.asarray(np.linalg.qr(rows, mode="r"))
        inverse_root = np.linalg.inv(R[:q, :q]).T
        theta = R[:q, q:].T @ inverse_root
        residual_root = R[q:, q:].T / np.sqrt(max(count - q - 1, 1))
        offset = mean[q:] - theta @ mean[:q]
        return cls(lags, theta, offset, residual_root, inverse_root)

    @cached_property
    def AB(self) -> Matrix:
        """[A B] of the fit."""
        p, q = self.theta.shape
        AB = shift(p, q // self.lags - p, self.lags)
        AB[:p] = self.theta
        return AB

    @property
    def coefficients(self) -> tuple[Matrix, Matrix]:
        """Stacks a and b such that yₖ₊₁ = Σ aᵢ·yₖ₋ᵢ + Σ bᵢ·uₖ₋ᵢ + offset."""
        p = len(self.theta)
        on_y, on_u = np.hsplit(self.theta, [p * self.lags])
        a = on_y.reshape(p, self.lags, p)
        b = np.roll(on_u.reshape(p, self.lags, -1), 1, axis=1)  # the newest input was last
        return a.swapaxes(0, 1), b.swapaxes(0, 1)

    def plants(self, confidence: float = 0.99) -> PlantSet:
        """The confidence set Θ + (cΣ)^½·Υ·(ZZᵀ)^−½, ‖Υ‖₂ ≤ 1, with c from the χ² distribution.

        It is approximate, and assumes that the lags suffice and that the residuals are white.
        """
        n = len(self.AB)
        c = chdtri(self.theta.size, 1 - confidence)
        left = np.sqrt(c) * np.eye(n, len(self.theta)) @ self.residual_root
        return PlantSet.ellipsoid(self.AB, left, self.inverse_root)
