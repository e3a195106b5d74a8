"""What chapters 19 and 20 share: four tracks, and two rivals from the literature to race on them.

The rivals have one input, which they clip to |u| ≤ 1. Chapter 19 explains and checks them, and
`benchmarks/tuning.py` finds their settings.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import clarabel
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.linalg import solve_discrete_are

from helpers import schedules
from helpers.controllers import RobustController
from helpers.data import Dataset, Matrix
from helpers.plants import POSITIONING, TWO_MASSES, Example, disturbances
from helpers.simulation import Controller, simulate

STEPS = 40
BREACH = 1.001  # a limit counts as broken once it is passed by 0.1%


class Result(NamedTuple):
    """One run: states, inputs, cost from step 0, whether a limit broke, and CPU time a step."""

    X: Matrix
    U: Matrix
    cost: float
    broken: bool
    ms: float


class Track:
    """What every controller is given: the task, the vertex experiments and the noise bound."""

    def __init__(self, example: Example, speed_limit: float = 1, noise: float = 0, runs: int = 8):
        self.example = example
        self.noise = noise
        self.runs = runs
        self.vertex_data = example.vertex_data(T=20, noise=noise)
        self.pooled = Dataset.pool(*self.vertex_data)
        self.n = len(example.Q)
        speeds = np.eye(self.n)[self.n // 2 :] / speed_limit
        self.Q = example.Q
        self.R = example.R
        self.Wx = np.vstack([speeds, -speeds])
        self.Wu = example.Wu

    def controller(self, kind: type[Any], **settings: Any) -> Any:
        """A new controller of this class for the track: a rival, or one of the course's."""
        if not issubclass(kind, RobustController):
            return kind(self, **settings)
        if kind is not RobustController:
            settings.setdefault("noise", self.noise)
        return kind(self.vertex_data, self.Q, self.R, self.Wx, self.Wu, **settings)

    def schedule(self, seed: int) -> Matrix:
        """In turn: a constant plant, a switch between two vertices, a ramp, and random jumps."""
        rng = np.random.default_rng(seed)
        first, second = rng.permutation(self.example.corners)[:2]
        shares = [  # how far the plant is from the first vertex towards the second
            np.full(STEPS, rng.random()),
            schedules.switch(0, 1, int(rng.integers(3, 12)), STEPS),
            schedules.ramp(0, 1, int(rng.integers(5, 20)), STEPS),
            schedules.jumps(0, 1, 4, seed, STEPS),
        ]
        return first + np.multiply.outer(shares[seed % 4], second - first)

    def drive(self, controller: Controller, schedule: Matrix, seed: int = 0) -> Result:
        """One run along a schedule. The seed is that of the disturbances."""
        plants = self.example.along(schedule)
        W = disturbances(self.n, len(plants), self.noise, seed)
        began = time.process_time()
        run = simulate(controller, plants, self.example.x0, Q=self.Q, R=self.R, disturbance=W)
        ms = 1000 * (time.process_time() - began) / len(plants)
        broken = max((self.Wx @ run.X).max(), (self.Wu @ run.U).max()) > BREACH
        return Result(run.X, run.U, run.cost(), broken, ms)

    def race(self, build: Callable[[], Controller], seeds: Iterable[int]) -> list[Result]:
        """A run of a new controller, `build()`, on each seed's schedule."""
        return [self.drive(build(), self.schedule(seed), seed) for seed in seeds]


TRACKS = {
    "motor": Track(POSITIONING),
    "tight motor": Track(POSITIONING, speed_limit=0.5),
    "noisy motor": Track(POSITIONING, noise=0.002, runs=4),
    "two masses": Track(TWO_MASSES, runs=4),
}


def fit(data: Dataset) -> Matrix:
    """The least-squares plant [A B]."""
    return data.X_plus @ np.linalg.pinv(data.Z)


def lqr(AB: Matrix, Q: Matrix, R: Matrix) -> tuple[Matrix, Matrix]:
    """The LQR gain K and its cost matrix P, for the plant [A B]."""
    A, B = np.hsplit(AB, [len(Q)])
    P = solve_discrete_are(A, B, Q, R)
    return -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), P


class Rival:
    """Learn from the latest sample, decide, add dither of a size relative to ‖x‖, and clip."""

    K: Matrix

    def __init__(self, track: Track, dither: float) -> None:
        self.track = track
        self.dither = dither
        self.rng = np.random.default_rng(0)
        self.z: Matrix | None = None  # the last [x; u]

    def step(self, x: Matrix, applied: Matrix | None = None) -> Matrix:
        """The input. `applied` is the previous one, if something changed it on its way."""
        if self.z is not None:
            if applied is not None:
                self.z[len(x) :] = applied
            self.learn(self.z, x)
        dither = self.dither * np.linalg.norm(x) * self.rng.standard_normal()
        u = np.clip(self.decide(x) + dither, -1, 1)
        self.z = np.append(x, u)
        return u

    def learn(self, z: Matrix, x_next: Matrix) -> None:
        """Take in one sample."""

    def decide(self, x: Matrix) -> Matrix:
        return self.K @ x


class LeastSquares(Rival):
    """Recursive least squares with forgetting (19.1), and the LQR gain of its estimate."""

    def __init__(self, track: Track, forget: float, prior: float, effort: float, dither: float):
        super().__init__(track, dither)
        self.forget = forget
        self.R = effort * track.R
        self.AB = fit(track.pooled)
        self.S = prior * track.pooled.Z @ track.pooled.Z.T
        self.K, _ = lqr(self.AB, track.Q, self.R)

    def learn(self, z: Matrix, x_next: Matrix) -> None:
        self.S = self.forget * self.S + np.outer(z, z)
        self.AB = self.AB + np.outer(x_next - self.AB @ z, np.linalg.solve(self.S, z))
        with contextlib.suppress(np.linalg.LinAlgError):  # no Riccati solution: keep the gain
            self.K, _ = lqr(self.AB, self.track.Q, self.R)


class DeePC(Rival):
    """DeePC from the state, on trajectory segments of a sliding window and of the vertex data."""

    def __init__(
        self,
        track: Track,
        horizon: int,
        window: int,
        prior: float,
        penalty: float,
        margin: float,
        dither: float,
    ) -> None:
        super().__init__(track, dither)
        self.horizon = horizon
        self.window = window
        self.penalty = penalty
        self.margin = margin
        _, self.P = lqr(fit(track.pooled), track.Q, track.R)
        self.samples: list[Matrix] = []  # the latest [x; u; x₊]
        self.old: list[Matrix] = []
        for data in track.vertex_data:
            self.old += self._segments(prior * np.vstack([data.Z, data.X_plus]).T)[::2]

    def _segments(self, samples: Any) -> list[Matrix]:
        if len(samples) < self.horizon:
            return []
        return list(sliding_window_view(samples, self.horizon, axis=0))

    def learn(self, z: Matrix, x_next: Matrix) -> None:
        self.samples = [*self.samples, np.append(z, x_next)][-self.window :]

    def decide(self, x: Matrix) -> Matrix:
        track = self.track
        n = len(x)
        hankel = np.transpose(self.old + self._segments(self.samples))  # step, signal, segment
        X, U, X_next = np.split(hankel, [n, -n], axis=1)
        given = np.vstack([X[0], *U])
        unexplained = np.eye(given.shape[1]) - np.linalg.pinv(given) @ given
        stages = X.mT @ track.Q @ X + U.mT @ track.R @ U
        terminal = X_next[-1].T @ self.P @ X_next[-1]
        cost = stages.sum(axis=0) + terminal + self.penalty * unexplained
        input_limits = [*track.Wu @ U]
        speed_limits = [*self.margin * track.Wx @ X_next]
        for limits in (input_limits + speed_limits, input_limits):
            g = _quadratic_program(cost, X[0], x, np.vstack(limits))
            if g is not None:
                return U[0] @ g
        return np.zeros(1)


def _quadratic_program(M: Matrix, E: Matrix, e: Matrix, W: Matrix) -> Matrix | None:
    """The g that minimises gᵀMg subject to Eg = e and Wg ≤ 1, or None."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cost = sparse.csc_matrix(np.triu(M)), np.zeros(len(M))
    rows = sparse.csc_matrix(np.vstack([E, W]))
    limits = np.append(e, np.ones(len(W)))
    cones = [clarabel.ZeroConeT(len(E)), clarabel.NonnegativeConeT(len(W))]
    answer = clarabel.DefaultSolver(*cost, rows, limits, cones, settings).solve()
    return np.array(answer.x) if "Solved" in str(answer.status) else None


_LEAST_SQUARES = dict(forget=0.7, prior=1, effort=1, dither=0.001)
_DEEPC = dict(horizon=1, window=3, prior=0.1, penalty=1, margin=1.1, dither=0.001)
TUNED = {
    "least squares": {
        "motor": _LEAST_SQUARES,
        "tight motor": dict(_LEAST_SQUARES, prior=0.01, effort=3000),
        "noisy motor": _LEAST_SQUARES,
        "two masses": dict(_LEAST_SQUARES, forget=0.5, prior=0.01),
    },
    "DeePC": {
        "motor": _DEEPC,
        "tight motor": dict(_DEEPC, horizon=6, window=5, margin=1.5, dither=0.03),
        "noisy motor": _DEEPC,
        "two masses": dict(_DEEPC, horizon=6, penalty=100),
    },
}
