"""Inputs other than K·x that keep the certificate's promises: a bolder one, and a dithered one.

States and inputs here are distances from the target and its steady-state input.
"""

import math
from typing import Any

import numpy as np
import scipy

from helpers.data import Matrix, PlantSet
from helpers.design.certificate import Certificate, level
from helpers.design.numerics.units import allowed_gains, usable_gains
from helpers.design.program import Program

SHARES = (0, 1 - 1e-9, 0.75, 0.5, 0.25, 0.1)  # of the move that `bolder` tries


def excess(program: Program, u: Matrix) -> float:
    """The largest w·u, which is at most 1 inside the limits."""
    return max(program.Wu.dot(u).tolist(), default=0.0)


def clipped(program: Program, u: Matrix) -> Matrix:
    """u, scaled into the limits if it must be."""
    largest = excess(program, u)
    return u if largest <= 1 else u / (largest * (1 + 1e-12))


def asymmetric(Wu: Matrix) -> bool:
    """Whether some limit has no mirror image, so that an ellipsoid round zero wastes room."""
    cancel: Matrix = np.abs(Wu[:, None] + Wu) <= 1e-12 * np.abs(Wu)  # for each pair of rows
    mirrored = np.any(cancel.all(axis=2), axis=1)
    return not mirrored.all()


def bolder(program: Program, certificate: Certificate, x: Matrix, u: Matrix) -> Matrix:
    """The input in the true limits with the least stage cost plus V(x₊), if it beats u = K·x.

    It must meet every demand at this x. Then x₊ lies in the ellipsoid, where K takes over.
    """
    P = certificate.gain[1]
    V = x @ P @ x
    gains = allowed_gains([plants for plants, _ in certificate.demands])
    if gains is None or not gains[1].size or not V > 1e-280:
        return u
    E = gains[1]

    # The move from u that is best on the mean of the plants, within the limits.
    costed = [plants for plants, weight in certificate.demands if weight == 1]
    curvature = program.R + np.mean([p.B.T @ P @ p.B for p in costed], axis=0)
    slope_at_zero = np.mean([p.B.T @ P @ p.A @ x for p in costed], axis=0)
    slope = curvature @ u + slope_at_zero
    room = 1 - program.Wu @ u
    move = E @ least_within(E.T @ curvature @ E, E.T @ slope, program.Wu @ E, room)

    # The share of it that meets every demand, and is best on the worst plant.
    U = u + np.outer(SHARES, move)  # the candidates, as rows
    Z = np.hstack([np.tile(x, (len(U), 1)), U])
    allowed = (U @ program.Wu.T <= 1).all(axis=1)
    allowed &= _stays(program, certificate, x, Z, share=1.0)
    stage = x @ program.Q @ x + np.vecdot(U @ program.R, U)
    worst = np.zeros(len(U))
    for plants, weight in certificate.demands:
        total = weight * stage + _root_V_after(plants, P, Z) ** 2
        allowed &= total <= V
        if weight == 1:
            worst = np.maximum(worst, total)
    return U[np.where(allowed, worst, np.inf).argmin()]


def least_within(curvature: Matrix, slope: Matrix, rows: Matrix, room: Matrix) -> Matrix:
    """Minimise vᵀ·curvature·v/2 + slopeᵀv with rows·v ≤ room, as a least-distance problem."""
    back = np.linalg.inv(np.linalg.cholesky(curvature)).T
    free = -back @ (back.T @ slope)
    if not rows.size:  # SciPy's nnls would abort the process
        return free
    size = np.linalg.norm(back.T @ slope) or 1.0
    system = np.vstack([-(rows @ back).T, (rows @ free - room) / size])
    goal = np.eye(len(system))[-1]
    miss = system @ scipy.optimize.nnls(system, goal)[0] - goal
    return free - size * back @ miss[:-1] / miss[-1] if miss[-1] < 0 else 0 * free


class Dither:
    """A small periodic signal that keeps the window identifying the plant."""

    def __init__(self, program: Program, size: float, seed: int) -> None:
        _, E = usable_gains(program.vertices)  # move only inputs that the vertex data have seen
        inputs = program.units.inputs(E)
        self.signal = _multisine(seed, program.n, inputs.shape[1]) @ inputs.T
        self.size = 0.2 * size  # which keeps it below size·‖x‖ on the paper's plant

    def add(
        self, program: Program, certificate: Certificate, x: Matrix, u: Matrix, k: int
    ) -> Matrix:
        """u plus the dither, or minus it, or without it: the first that keeps half of V's fall."""
        size = program.units.size(x)  # so that the user's units do not matter
        if not self.size or size <= 1e-300:
            return u
        dither = self.size * size * self.signal[k % len(self.signal)]
        for moved in (u + dither, u - dither):
            z = np.concatenate([x, moved])
            if excess(program, moved) <= 1 and _stays(program, certificate, x, z, share=0.5):
                return moved
        return u


def _multisine(seed: int, n: int, m: int) -> Matrix:
    """One period of sines with random phases, as rows of norm at most 1.

    It has enough evenly spaced frequencies to give every n + m samples full rank. White noise
    would now and then repeat itself closely enough to leave a window unexcited.
    """
    period = (n + m) // 2 * 2 + 1
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, (period // 2, m))
    spectrum = np.vstack([np.zeros(m), np.exp(1j * phases)])
    signal = np.fft.irfft(spectrum, period, axis=0)
    return signal / np.linalg.norm(signal, axis=1).max(initial=1e-300)


def _stays(program: Program, certificate: Certificate, x: Matrix, z: Matrix, share: float) -> Any:
    """Whether V makes this share of its fall on each vertex, and x₊ + w stays in the ellipsoid.

    z is [x; u], or has such rows.
    """
    P = certificate.gain[1]
    size = math.hypot(*x.tolist())  # V itself could underflow
    x_unit = x / size
    z_unit = z / size
    rate = 1 - share + share * (certificate.rate or 0.0)
    limit = math.sqrt(rate * P.dot(x_unit).dot(x_unit))
    if program.disturbed:
        W = np.eye(len(P)) * program.disturbance
        largest = math.sqrt(np.linalg.norm(W @ P @ W, 2))
        limit = min(limit, (math.sqrt(level(certificate, x)) - largest) / size)
    stays = True
    for plants, _ in certificate.demands[-len(program.vertices) :]:
        stays &= _root_V_after(plants, P, z_unit) <= limit
    return stays


def _root_V_after(plants: PlantSet, P: Matrix, z: Matrix) -> Any:
    """A bound on √V(x₊) over the plants, from z = [x; u] or from each such row."""
    x_plus = z.dot(plants.centre.T)
    root = np.vecdot(x_plus.dot(P), x_plus) ** 0.5
    if plants.noisy:
        widest = np.linalg.eigvalsh(plants.left.T @ P @ plants.left)[-1]
        error = z.dot(plants.right.T)
        root += (widest * np.vecdot(error, error)) ** 0.5
    return root
