"""Coordinates in which the programs are well scaled, whatever units the user measures in."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from helpers.data.arguments import Matrix, definite
from helpers.data.consistent import PlantSet

SLOW = 1e-2  # a plant is slow if its state moves by less than this share a step


def root(W: Matrix) -> Matrix:
    """A matrix Ŵ with ŴᵀŴ = W ⪰ 0."""
    scale = np.sqrt(np.maximum(np.diag(W), 0.0))
    unit = np.where(scale > 0, scale, 1.0)
    values, axes = np.linalg.eigh(W / np.outer(unit, unit))
    return (axes * np.sqrt(np.maximum(values, 0.0))).T * scale


def riccati(A: Matrix, B: Matrix, Q: Matrix, R: Matrix) -> Matrix | None:
    """The least cost matrix of one plant, or None. Each pass doubles the horizon.

    Several times quicker than SciPy's solver on small plants. The units must be balanced.
    """
    G = B @ np.linalg.solve(R, B.T)
    P = Q
    I = np.eye(len(A))
    with np.errstate(all="ignore"):
        for done in range(40):
            *_, W, singular = scipy.linalg.lapack.dgesv(I + G.dot(P), I)
            if singular:
                break
            more = A.T.dot(P).dot(W).dot(A)  # on small matrices, `dot` is quicker than @
            AW = A.dot(W)
            P = P + more
            G = G + AW.dot(G).dot(A.T)
            A = AW.dot(A)
            if done > 4 and (np.abs(more.diagonal()) <= 1e-13 * P.diagonal()).all():
                return (P + P.T) / 2 if np.isfinite(P).all() else None
    return None


def best_gain(A: Matrix, B: Matrix, Q: Matrix, R: Matrix) -> tuple[Matrix, Matrix] | None:
    """Riccati's K and P, if P is seen to be the cost of K.

    Doubling loses digits when inputs are very cheap. Newton's method wins them back.
    """
    P = riccati(A, B, Q, R)
    for _ in range(5):
        if P is None:
            break
        K = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        closed = A + B @ K
        stage = Q + K.T @ R @ K
        residual = stage + closed.T @ P @ closed - P
        if np.abs(residual).max() <= 1e-8 * stage.max() + 1e-13 * P.max():
            return K, P
        P = riccati(closed, 0 * B, stage, R)
    return None


def plain_weights(sets: Sequence[PlantSet]) -> tuple[Matrix, Matrix]:
    """Q and R under which every signal, at its size in the data, costs the same."""
    n = len(sets[0].A)
    weights = np.max([plants.scale for plants in sets], axis=0) ** -2.0
    return np.diag(weights[:n]), np.diag(weights[n:])


def allowed_gains(sets: Sequence[PlantSet]) -> tuple[Matrix, Matrix] | None:
    """(K₀, E) such that the gains with Nᵀ[I; K] = 0 on every set are K₀ + E·(anything).

    No other gain can be certified: it would drive the plant where no sample has been.
    """
    n, m = sets[0].B.shape
    partial = [plants for plants in sets if plants.free.size]
    if not partial:
        return np.zeros((m, n)), np.eye(m)
    scale = partial[0].scale[:, None]
    frees = (scale * plants.free for plants in partial)
    bases = [scipy.linalg.orth(free / np.abs(free).max(axis=0), 1e-13) for free in frees]
    N = scipy.linalg.orth(np.hstack(bases), 1e-7)
    U, sigma, Vt = np.linalg.svd(N[n:])
    if np.count_nonzero(sigma > 1e-12) < N.shape[1]:
        return None
    K0 = -(U[:, : len(sigma)] / sigma) @ Vt @ N[:n].T
    used = (N[n:] ** 2).sum(axis=1, keepdims=True) < 1 - 1e-13  # an idle input must stay exactly 0
    u_scale = used * scale[n:]
    return u_scale * K0 / scale[:n].T, u_scale * U[:, len(sigma) :]


def usable_gains(sets: Sequence[PlantSet]) -> tuple[Matrix, Matrix]:
    """The `allowed_gains`, or all gains if there are none: the design will then say why."""
    n, m = sets[0].B.shape
    return allowed_gains(sets) or (np.zeros((m, n)), np.eye(m))


class Units:
    """x̃ = T·x and u = S·ũ, chosen so that P and the mean of R + BᵀPB both become the identity.

    `pace` is 1, unless the plant is sampled so fast that V falls by only about that much a step.
    """

    def __init__(self, P: Matrix, R: Matrix, Bs: Matrix, pace: float = 1.0) -> None:
        self.pace = pace
        effort = R + (Bs.mT @ P @ Bs).mean(axis=0)
        effort += 1e-12 * np.diag(effort.diagonal())
        self.T = np.linalg.cholesky(P).T
        self.T_inv = np.linalg.inv(self.T)
        self.S_inv = np.linalg.cholesky(effort).T
        self.S = np.linalg.inv(self.S_inv)
        self.xu = np.zeros((len(P) + len(R),) * 2)  # from [x̃; ũ] to [x; u]
        self.xu[: len(P), : len(P)] = self.T_inv
        self.xu[len(P) :, len(P) :] = self.S

    @staticmethod
    def natural(sets: Sequence[PlantSet], Q: Matrix, R: Matrix) -> "Units":
        """Units in which the plants' mean Riccati cost is ‖x̃‖², so that H ≈ I and γ ≈ 1."""
        n, m = sets[0].B.shape
        K0, E = usable_gains(sets)

        # Work in the data's sizes, with the input u = K₀x + Ev.
        sx, su = np.split(sets[0].scale[:, None], [n])
        K0 = K0 * sx.T / su
        E = np.linalg.qr(E / su).Q
        R_u = su * R * su.T
        R_v = E.T @ R_u @ E
        K0 = K0 - E @ np.linalg.solve(R_v, E.T @ R_u @ K0)  # leaves no cross term in the cost
        Q = sx * Q * sx.T + K0.T @ R_u @ K0
        plants = [(p.A * sx.T / sx, p.B * su.T / sx) for p in sets]

        for floor in (0.0, 1e-6, 1.0):  # a singular Q may need help, an unstabilizable plant does
            Q_floor = Q + floor * (Q.max() or R_u.max()) * np.eye(n)
            costs = [riccati(A + B @ K0, B @ E, Q_floor, R_v) for A, B in plants]
            P = np.mean([Q_floor if cost is None else cost for cost in costs], axis=0)
            # A mode that Q does not see shows in P only through the rounding error of the data.
            unseen = np.linalg.cond(P) > 1e9 and not definite(Q_floor)
            if definite(P) and not unseen:
                break
        else:
            P = Q_floor

        units = Units(P / sx / sx.T, R, np.array([p.B for p in sets]))
        centres = np.array([plants.centre for plants in sets])
        moves = units.T @ centres @ units.xu - np.eye(n, n + m)
        moves[:, :, n:] **= 2  # an input of size √pace moves the state by pace
        pace = max(np.abs(moves).max(), np.trace(np.linalg.solve(P, Q_floor)), 1e-12)
        units.pace = pace if pace < SLOW else 1.0
        return units

    def size(self, x: Matrix) -> float:
        """The length of x̃, without underflow."""
        return math.hypot(*self.T.dot(x).tolist())

    def direction(self, x: Matrix) -> tuple[Matrix, float]:
        """x̃ as a unit vector and a length. At the origin, any direction serves."""
        x = self.T.dot(x)
        size = math.hypot(*x.tolist())
        return (x / size, size) if size > 1e-300 else (np.eye(len(x))[0], 0.0)

    def inputs(self, E: Matrix) -> Matrix:
        """A basis of the inputs that E spans, orthonormal in these units."""
        if E.shape[1] == len(E):
            return self.S
        return E @ np.linalg.inv(np.linalg.qr(self.S_inv @ E).R)

    def plants(self, plants: PlantSet) -> PlantSet:
        """The centre and ellipsoid in these units, with `left` and `right` of equal size."""
        centre = self.T @ plants.centre @ self.xu
        if not plants.noisy:
            left = self.T @ plants.left
            right = plants.right @ self.xu
            return PlantSet(centre, left, right, plants.free, plants.scale)
        if bounds := plants.bounds:
            left, right = self._balanced(bounds.left, bounds.right)
            bounds = replace(bounds, left=left, right=right)
        left, right = self._balanced(plants.left, plants.right)
        return replace(plants, centre=centre, left=left, right=right, bounds=bounds)

    def _balanced(self, left: Matrix, right: Matrix) -> tuple[Matrix, Matrix]:
        left = self.T @ left
        right = right @ self.xu
        balance = np.sqrt(np.linalg.norm(right) / np.linalg.norm(left))
        return left * balance, right / balance
