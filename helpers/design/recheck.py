"""Recheck claims with eigenvalues. This file shares no code with the LMIs that made them."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from helpers.data.arguments import Matrix
from helpers.data.consistent import PlantSet
from helpers.tolerances import CONTRACTION, FARKAS_RADIUS, RICCATI_GAP, ROUGH_GAP, UNEXPLORED_LEAK


class Loop:
    """A gain K and a Lyapunov matrix P, seen in coordinates where V(x) = xᵀPx is ‖x‖².

    Raises LinAlgError unless P ≻ 0.
    """

    def __init__(self, K: Matrix, P: Matrix) -> None:
        self.C, failed = scipy.linalg.lapack.dpotrf(P)
        if failed:
            raise np.linalg.LinAlgError("P is not positive definite.")
        self.K = K
        self.I = np.eye(len(P))
        back = scipy.linalg.lapack.dtrtri(self.C)[0]
        self.x = back  # from those coordinates to x, to u, and to [x; u]
        self.u = K @ back
        self.xu = np.concatenate([self.x, self.u])

    def stage(self, Q: Matrix, R: Matrix) -> Matrix:
        """The stage cost Q + KᵀRK."""
        return self.x.T.dot(Q).dot(self.x) + self.u.T.dot(R).dot(self.u)

    def reach(self, Wx: Matrix, Wu: Matrix) -> float:
        """(17) holds on the ellipsoid V(x) ≤ γ exactly when reach·γ ≤ 1."""
        rows = Wx.dot(self.x).tolist() + Wu.dot(self.u).tolist()
        longest = max((math.hypot(*row) for row in rows), default=0.0)
        return longest * longest

    def check(self, plants: PlantSet, stage: Matrix | None = None) -> tuple[float, float]:
        """(rate, α) such that on all `plants` V(x₊) ≤ rate·V(x), and αP satisfies (11).

        (4) holds if rate < 1. Rounding error in the data counts against the certificate.
        """
        if plants.free.size:  # [x; Kx] must never point where the data have not been
            xu = np.vstack([self.I, self.K]) * plants.scale[: len(self.I)]
            leak = plants.free.T @ xu
            size = np.linalg.norm(xu / plants.scale[:, None])
            if np.abs(leak).max() > UNEXPLORED_LEAK * size:
                return np.inf, np.inf
        M = self.C.dot(plants.centre).dot(self.xu)  # on small matrices, quicker than @
        uncertain = plants.noisy
        if not uncertain:
            rounding = self._rounding(plants, M)
            rates, axes = _eigh(M.T.dot(M) + rounding * self.I)
            # Where V hardly falls, even rounding needs the sharper bound that noise gets.
            uncertain = stage is not None and rounding > RICCATI_GAP * (1 - rates[-1])
        if uncertain:
            rates, axes = _eigh(self._sharpest_bound(plants, M, stage))
        if not rates[-1] < 1 - CONTRACTION:
            return np.inf, np.inf
        if stage is None:
            return float(rates[-1]), 0.0
        axes /= np.sqrt(1 - rates)
        alpha = _eigh(axes.T.dot(stage).dot(axes))[0][-1]
        return float(rates[-1]), float(alpha)

    def invariant_level(
        self, plants: PlantSet, disturbance: float | Matrix, rate: float = 0.0
    ) -> tuple[float, float]:
        """A level c such that V(x) ≤ c gives V(x₊ + w) ≤ c for all ‖w / disturbance‖₂ ≤ 1, and λ.

        With x₊ = Nx and w = Wd, that holds if NNᵀ/λ + WWᵀ/(c(1 − λ)) ⪯ I for some λ in (0, 1).
        On exact data c is the least such level. On noisy data it is the least for λ = `rate`;
        without one, λ is a good guess.
        """
        M = self.C @ plants.centre @ self.xu
        W = self.C * disturbance

        def log_level(NNt: Matrix, rate: float) -> float:
            rates, axes = _eigh(NNt)
            if not rates[-1] < rate < 1:
                return 1e3 + rates[-1]
            room = (1 - rate) * (1 - rates / rate)
            scaled = axes.T.dot(W) / np.sqrt(room)[:, None]
            size = np.abs(scaled).max()
            scaled /= size  # its square must not underflow
            return 2 * math.log(size) + math.log(_eigh(scaled.dot(scaled.T))[0][-1])

        if plants.noisy:
            bound = _bounds(M.T, (plants.right @ self.xu).T, (self.C @ plants.left).T)
            if rate:
                NNt = bound(_argmin(lambda t: log_level(bound(t), rate)))
            else:
                NNt = bound(_argmin(lambda t: _eigh(bound(t))[0][-1], accuracy=0.05))
                rate = math.sqrt(_eigh(NNt)[0][-1])  # the best λ if there is one state
        else:
            NNt = M @ M.T + self._rounding(plants, M) * self.I
            gap = 1 - _eigh(NNt)[0][-1]
            rate = 1 - gap * _argmin(lambda share: log_level(NNt, 1 - gap * share), 1e-9, 1 - 1e-6)
        level = log_level(NNt, rate)
        return math.exp(level) if level < 700 else math.inf, rate

    def _sharpest_bound(self, plants: PlantSet, M: Matrix, stage: Matrix | None) -> Matrix:
        """Of the `_bounds` on V(x₊), the one that leaves the most room for the stage cost."""
        left = self.C @ plants.left
        bound = _bounds(M, left, plants.right @ self.xu)
        paid = 0.0 if stage is None else stage

        def total(logit: float, alpha: float = 1.0) -> float:
            return _eigh(bound(logit) + paid / alpha)[0][-1]

        # A solver's ellipsoid is scaled so that t = ‖left‖₂² is its multiplier. If the inequality
        # holds there, no search is needed.
        t = _eigh(left.dot(left.T))[0][-1]
        if stage is not None and plants.noisy and 0 < t < 1:
            logit = math.log(t / (1 - t))
            if total(logit, 1 + 10 * ROUGH_GAP) < 1:
                return bound(logit)
        return bound(_argmin(total))

    def _rounding(self, plants: PlantSet, M: Matrix) -> float:
        """How far the rounding error of exact data can raise MᵀM."""
        left = self.C.dot(plants.left)
        right = plants.right.dot(self.xu)
        error = math.sqrt(np.vdot(left, left) * np.vdot(right, right))
        return error * (2 * math.sqrt(np.vdot(M, M)) + error)


def _eigh(W: Matrix) -> tuple[Matrix, Matrix]:
    """NumPy's `eigh` without its wrapping, which on small matrices takes most of the time."""
    values, axes, failed = scipy.linalg.lapack.dsyev(W)
    if failed or math.isnan(values.sum()):
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")
    return values, axes


def _bounds(M: Matrix, left: Matrix, right: Matrix) -> Callable[[float], Matrix]:
    """Matrices above NᵀN for all N = M + left·Υ·right. Every t in (0, 1) gives one."""
    spread, axes = np.linalg.eigh(left @ left.T)
    M = axes.T @ M
    outer = spread[-1] * right.T @ right
    spread = spread / spread[-1]

    def bound(logit: float) -> Matrix:
        t = 1 / (1 + math.exp(-logit))
        return (M.T / (1 - t * spread)).dot(M) + outer / t

    return bound


def _argmin(
    function: Callable[[float], float], low: float = -30, high: float = 20, accuracy: float = 1e-7
) -> float:
    options = {"xatol": accuracy}
    return scipy.optimize.minimize_scalar(function, bounds=(low, high), options=options).x


def refutes(multipliers: Sequence[Matrix], lmis: Sequence[Matrix]) -> bool:
    """Whether the multipliers prove that F₀ + Σ yᵢFᵢ ⪰ 0 has no solution with ‖y‖ < 10⁶.

    For Y ⪰ 0, every solution has ⟨Y, F₀⟩ + Σ yᵢ⟨Y, Fᵢ⟩ ≥ 0 (Farkas). Our units make ‖y‖ ≈ 1.
    """
    products = np.zeros(len(lmis[0]))
    for Y, F in zip(multipliers, lmis, strict=True):
        if not np.isfinite(Y).all():
            return False
        values, axes = np.linalg.eigh(Y)
        semidefinite = (axes * np.maximum(values, 0)) @ axes.T
        products += F.reshape(len(F), -1) @ semidefinite.ravel()
    return bool(-products[0] > FARKAS_RADIUS * np.linalg.norm(products[1:]))
