"""Gains and LMIs on confidence sets: one gain and one Lyapunov matrix for all their plants.

An equation or a program that has no answer raises LinAlgError.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from helpers import lmi
from helpers.data import Matrix, PlantSet
from helpers.design.numerics import solvers
from helpers.design.numerics.units import riccati, root
from helpers.design.recheck import Loop

CAUTION = 3  # times the most that the doubt could add to the cost of the next state


def with_sums(plants: PlantSet, summed: Matrix) -> PlantSet:
    """The same plants with the sum of `summed`·y as further states, which add no uncertainty."""
    n = len(plants.A)
    k, p = summed.shape
    centre = np.insert(plants.centre, [n] * k, 0, axis=1)  # the sums act on nothing
    sums = np.eye(k, centre.shape[1], n)
    sums[:, :p] = summed
    left = np.pad(plants.left, ((0, k), (0, 0)))
    right = np.insert(plants.right, [n] * k, 0, axis=1)
    return PlantSet.ellipsoid(np.vstack([centre, sums]), left, right)


def gramian(loop: Matrix, W: Matrix) -> Matrix:
    """Σ loopᵏ·W·loopᵏᵀ, for a stable loop. Each pass doubles the number of terms."""
    for _ in range(30):
        size = np.abs(loop).max()
        if size < 1e-6:
            return W
        if not size < 1e15:
            break
        W = W + loop @ W @ loop.T
        loop = loop @ loop
    raise np.linalg.LinAlgError("The loop is unstable.")


def lqr(A: Matrix, B: Matrix, Q: Matrix, R: Matrix) -> tuple[Matrix, Matrix]:
    """Riccati's gain K and cost matrix P."""
    P = riccati(A, B, Q, R)
    if P is None:
        raise np.linalg.LinAlgError("Riccati's equation has no solution.")
    return -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), P


def riccati_gain(sets: Sequence[PlantSet], Q: Matrix, R: Matrix) -> Matrix:
    """The LQR gain for the mean of the fits (chapter 5)."""
    return lqr(*_mean_plant(sets), Q, R)[0]


def cautious_gain(sets: Sequence[PlantSet], Q: Matrix, R: Matrix) -> Matrix:
    """The same, with a further price on each [x; u] whose effect the sets leave in doubt."""
    A, B = _mean_plant(sets)
    n = len(A)
    _, P = lqr(A, B, Q, R)
    W = block_diag(Q, R)  # the weight on [x; u]
    for plants in sets:
        worst = np.linalg.norm(plants.left.T @ P @ plants.left, 2)
        W += CAUTION / len(sets) * worst * plants.right.T @ plants.right
    W_u = W[n:, n:]
    W_ux = W[n:, :n]
    F = -np.linalg.solve(W_u, W_ux)  # in u − F·x, the cost has no cross term
    K, _ = lqr(A + B @ F, B, W[:n, :n] + W_ux.T @ F, W_u)
    return F + K


def _mean_plant(sets: Sequence[PlantSet]) -> tuple[Matrix, Matrix]:
    A = np.mean([plants.A for plants in sets], axis=0)
    B = np.mean([plants.B for plants in sets], axis=0)
    return A, B


def mean_loop(sets: Sequence[PlantSet], K: Matrix) -> Matrix:
    """A + BK for the mean of the fits."""
    A, B = _mean_plant(sets)
    return A + B @ K


def small_gain_norm(plants: PlantSet, K: Matrix) -> float:
    """How many times too wide the set is for a certificate of K, by the small-gain theorem.

    It tries a few frequencies only, so a value below 1 proves nothing. It saves hopeless solves.
    """
    I = np.eye(len(plants.A))
    loop = plants.A + plants.B @ K
    resonances = np.angle(np.linalg.eigvals(loop))
    angles = np.r_[0, np.geomspace(1e-3, np.pi, 24), resonances]
    z = (1 + 1e-9) * np.exp(1j * angles)[:, None, None]
    states = np.linalg.solve(z * I - loop, plants.left[None])
    response = plants.right @ np.vstack([I, K]) @ states
    return float(np.linalg.norm(response, 2, (1, 2)).max())


class Coordinates:
    """The sets for the state T·x, in which a loop's Gramian is I, and for the input u − K·x.

    Lags are nearly collinear, so the LMIs do not solve in the coordinates of the log.
    """

    def __init__(self, sets: Sequence[PlantSet], K: Matrix) -> None:
        m, n = K.shape
        loop = mean_loop(sets, K)
        starts = np.hstack([_starts(plants) for plants in sets])
        W = gramian(loop, starts @ starts.T / len(sets))
        sizes, axes = np.linalg.eigh(W)
        back = axes * np.sqrt(np.maximum(sizes, 1e-14 * sizes[-1]))
        self.T = np.linalg.inv(back)
        self.u_unit = np.linalg.norm(K @ back) + 1e-3 * sizes[-1] ** 0.5
        self.xu = block_diag(back, self.u_unit * np.eye(m))  # from these coordinates to [x; u]
        self.xu[n:, :n] = K @ back
        self.sets = [self._moved(plants) for plants in sets]
        self.starts = self.T @ starts
        self.gap = 1 - np.abs(np.linalg.eigvals(loop)).max()  # from the slowest pole to instability

    def _moved(self, plants: PlantSet) -> PlantSet:
        left = self.T @ plants.left
        right = np.linalg.qr(plants.right @ self.xu).R
        balance = np.sqrt(np.linalg.norm(right) / np.linalg.norm(left))
        centre = self.T @ plants.centre @ self.xu
        return replace(plants, centre=centre, left=left * balance, right=right / balance)


def certifies(sets: Sequence[PlantSet], K: Matrix) -> bool:
    """Whether LMI (15.4), with L = KH, holds on the sets, and passes the recheck."""
    m, n = K.shape
    coordinates = Coordinates(sets, K)
    H, margin, *taus = solvers.unknowns(n, 1, *[1] * len(sets))
    S = coordinates.gap * margin * np.eye(n)
    blocks: list[lmi.Block] = [[[np.eye(n) - H]]]
    for plants, tau in zip(coordinates.sets, taus, strict=True):
        E = plants.right[:n, :n] @ H
        blocks.append(lmi.noisy_decrease(H, plants.A @ H, 1.0, S, plants.left, E, tau))
    P = np.linalg.inv(solvers.value(H, _solve(-margin, blocks, n)))
    loop = Loop(np.zeros((m, n)), P)  # in these coordinates the gain is zero
    return all(loop.check(plants)[0] < 1 for plants in coordinates.sets)


def robust_gain(sets: Sequence[PlantSet], Q: Matrix, R: Matrix) -> Matrix:
    """The gain with the least bound on the cost of a disturbance, for every plant of the sets."""
    K = riccati_gain(sets, Q, R)
    m, n = K.shape
    coordinates = Coordinates(sets, K)
    cost = root(block_diag(Q, R)) @ coordinates.xu
    cost = cost[cost.any(axis=1)] / np.linalg.norm(cost[:, :n])
    rate = 1 - 0.01 * coordinates.gap  # room for the solver's error

    scalars = [1] * (1 + len(sets))
    H, L, S, gamma, *taus = solvers.unknowns(n, (m, n), n, *scalars)
    G = np.concatenate([H, L], axis=1)
    blocks = [lmi.stage_cost(S, cost @ G, gamma)]
    blocks += [lmi.contains(H, x[:, None]) for x in coordinates.starts.T]
    for plants, tau in zip(coordinates.sets, taus, strict=True):
        F = plants.centre @ G
        blocks.append(lmi.noisy_decrease(H, F, rate, S, plants.left, plants.right @ G, tau))
    y = _solve(gamma, blocks, n)
    correction = solvers.value(L, y) @ np.linalg.solve(solvers.value(H, y), coordinates.T)
    return K + coordinates.u_unit * correction


def _solve(objective: Matrix, blocks: list[lmi.Block], states: int) -> Matrix:
    lmis = [solvers.coefficients(block, len(objective)) for block in blocks]
    answer = solvers.minimise(objective, lmis, solvers.choose(None, states), False)
    if answer.y is None or not np.isfinite(answer.y).all():
        raise np.linalg.LinAlgError(f"The solver says {answer.word}.")
    return answer.y


def _starts(plants: PlantSet) -> Matrix:
    """A user has no x₀ in lags. Start from impulses of like size at each input and output."""
    p = plants.left.shape[1]
    size = np.linalg.norm(plants.B[:p]) / np.linalg.norm(plants.left)
    return np.hstack([plants.B, size * plants.left])
