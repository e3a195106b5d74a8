"""Laws for simulated teaching rigs, judged on the true plant: python -m benchmarks.rigs [seeds].

Each rig is logged at two rates through quantised sensors, under a small random load.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, expm, solve_discrete_are
from scipy.signal import lfilter

from helpers import Law, design_law, load_log
from helpers.data import Matrix
from helpers.data.arx import ArxModel, lagged
from helpers.logs import Log


@dataclass
class Rig:
    """dx/dt = Ax + Bu. The states in `measured` are logged in multiples of `quantum`."""

    A: list[list[float]]
    B: list[list[float]]
    measured: list[int]
    quantum: list[float]
    periods: tuple[float, float]
    duration: float
    size: float  # of the random steps at the input
    hold: float  # how long each lasts
    closed: bool = False  # whether a controller runs during the log

    def sampled(self, period: float) -> tuple[Matrix, Matrix, Matrix]:
        """(A, B, C) with the input held over each period."""
        n, m = np.shape(self.B)
        AB = expm(period * np.pad(np.hstack([self.A, self.B]), ((0, m), (0, 0))))[:n]
        return AB[:, :n], AB[:, n:], np.eye(n)[self.measured]

    def log(self, period: float, seed: int, rows: int = 0, load: float = 0.02) -> Log:
        """Random steps, added in closed loop to a gain on the outputs and filtered differences."""
        (A, B, C), rng = self.sampled(period), np.random.default_rng(seed)
        (n, m), p, rows = B.shape, len(C), rows or round(self.duration / period)
        K = lqr(A, B, 10 * C.T @ C, np.eye(m))[0] if self.closed else np.zeros((m, 2 * p))
        steps = rng.uniform(-1, 1, (rows, m))[np.arange(rows) // round(self.hold / period)]
        x, slow, table, lag = np.zeros(n), np.zeros(p), [], max(period, 0.015)
        for step, disturbance in zip(self.size * steps, rng.normal(size=(rows, m)), strict=True):
            y = np.round(C @ x / self.quantum) * self.quantum
            speed = (y - slow) / lag
            u, slow = step + K @ np.r_[y, speed], slow + period * speed
            table.append([*y, *u])
            x = A @ x + B @ (u + load * self.size * disturbance)
        columns = [*range(p + m)]
        return load_log(pd.DataFrame(table), outputs=columns[:p], inputs=columns[p:], period=period)


TICK = 2 * np.pi / 2048  # of an encoder
# fmt: off
RIGS = {
    "DC motor": Rig([[0, 1, 0], [0, -0.5, 2000], [0, -40, -8000]], [[0], [0], [950]],
                    [0], [TICK], (0.002, 0.01), 20, 3, 0.1),
    "cart-pole": Rig([[0, 0, 1, 0], [0, 0, 0, 1], [0, -1.96, -0.2, 0], [0, 23.5, 0.4, 0]],
                     [[0], [0], [1], [-2]],
                     [0, 1], [1e-4, TICK / 2], (0.005, 0.02), 40, 2, 0.2, closed=True),
    "Furuta pendulum": Rig([[0, 0, 1, 0], [0, 0, 0, 1], [0, 150, -12, -0.5], [0, 260, -12, -0.9]],
                           [[0], [0], [50], [49]],
                           [0, 1], [TICK, TICK], (0.002, 0.01), 20, 1, 0.1, closed=True),
    "coupled tanks": Rig([[-0.035, 0.02], [0.02, -0.03]], [[0.1], [0]],
                         [1], [0.05], (0.5, 3), 3000, 2, 90),
    "building zone": Rig([[-2.2e-3, 1.7e-3, 3e-4], [6e-5, -8e-5, 0], [2e-3, 0, -2e-3]],
                         [[0], [0], [1e-2]], [0], [0.1], (60, 300), 7 * 86400, 2, 7200),
}
# fmt: on


def lqr(A: Matrix, B: Matrix, Q: Matrix, R: Matrix) -> tuple[Matrix, Matrix]:
    """Riccati's gain K and cost matrix P."""
    P = solve_discrete_are(A, B, Q, R)
    return -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), P


def spread_weights(log: Log) -> tuple[Matrix, Matrix]:
    """Q and R that weigh each signal by its spread. A constant signal gets the weight 1."""
    weights = 1 / log.table.var().where(log.table.nunique() > 1, 1.0)
    return np.diag(weights[log.outputs]), np.diag(weights[log.inputs])


def impulse_cost(law: Law | None, A: Matrix, B: Matrix, C: Matrix, Q: Matrix, R: Matrix) -> float:
    """Σ yᵀQy + uᵀRu after a unit of R's cost at each input for one row. Infinite if unstable.

    The law is taken from its export to python-control, so nothing is shared with its validation.
    """
    (n, m), p = B.shape, len(C)
    F, G, H, J, every = np.zeros((0, 0)), np.zeros((0, p)), np.zeros((m, 0)), np.zeros((m, p)), 1
    if law is not None:
        system, every = law.to_control(), law.certified().every
        F, G, H, J = system.A, system.B[:, :p], system.C, system.D[:, :p]
    k = len(F)  # the loop's state is [x; u; the law's memory]
    act = np.block(
        [[np.eye(n, n + m + k)], [J @ C, np.zeros((m, m)), H], [G @ C, np.zeros((k, m)), F]]
    )
    move = block_diag(np.block([[A, B], [np.zeros((m, n)), np.eye(m)]]), np.eye(k))
    stage, loop, cost = block_diag(C.T @ Q @ C, R, np.zeros((k, k))), act, 0.0
    x, total = np.pad(B / np.sqrt(R.diagonal()), ((0, m + k), (0, 0))), 0.0
    for row in range(every):
        cost, loop = cost + loop.T @ stage @ loop, move @ loop
        if row:
            total, x = total + np.vdot(x, stage @ x), move @ x
    if np.abs(np.linalg.eigvals(loop)).max() >= 1 - 1e-12:
        return np.inf
    for _ in range(40):
        cost, loop = cost + loop.T @ cost @ loop, loop @ loop
    return float(total + np.vdot(x, cost @ x))


def against_lqr(law: Law, rig: Rig, log: Log) -> float:
    """The law's cost on the true plant, over that of LQR with the whole state, free of noise."""
    (A, B, C), (Q, R) = rig.sampled(log.period or 1), spread_weights(log)
    impulse = B / np.sqrt(R.diagonal())
    return impulse_cost(law, A, B, C, Q, R) / np.vdot(
        impulse, lqr(A, B, C.T @ Q @ C, R)[1] @ impulse
    )


def rigs(seeds: int) -> None:
    """One line per rig and rate, then the totals."""
    ratios = []
    for name, rig in RIGS.items():
        for period in rig.periods:
            logs = [rig.log(period, seed) for seed in range(seeds)]
            laws = [(design_law(log), log) for log in logs]
            found = [against_lqr(law, rig, log) if law.gains else np.nan for law, log in laws]
            print(f"{name:16} period {period:<6g}", *(f"{r:5.2f}" for r in found), flush=True)
            ratios += found
    print(
        f"{np.sum(~np.isnan(ratios))} of {len(ratios)} got a law, {np.isinf(ratios).sum()} "
        f"unstable. Over LQR: median {np.nanmedian(ratios):.2f}, worst {np.nanmax(ratios):.2f}."
    )


def coverage(rows: int, process: float, sensor: float, runs: int = 1000) -> float:
    """How often the 99% set holds y₊ = 1.5y − 0.7y₋ + u + 0.5u₋, with noise of these sizes."""
    rng, truth, held = np.random.default_rng(0), np.array([[1.5, -0.7, 0.5, 1.0]]), 0
    for _ in range(runs):
        u, w, v = rng.normal(size=(3, 1, rows))
        y = lfilter([0, 1, 0.5], [1, -1.5, 0.7], u) + lfilter([process], [1, -1.5, 0.7], w)
        model = ArxModel.fit(*lagged([(y + sensor * v, u)], 2)[:2], 2)
        plants = model.plants()
        Upsilon = (truth - model.theta) @ np.linalg.inv(plants.right) / plants.left[0, 0]
        held += bool(np.linalg.norm(Upsilon) <= 1)
    return held / runs


def speed() -> None:
    """CPU time against the length of the Furuta pendulum's log."""
    for rows in (7_500, 30_000, 120_000):
        log, start = RIGS["Furuta pendulum"].log(0.002, 0, rows), time.process_time()
        print(f"{rows:7} rows: {design_law(log).status} in {time.process_time() - start:.1f} s")


def main(seeds: int = 3) -> None:
    """Print every figure."""
    rigs(seeds)
    print("Share of 99% sets that hold the plant, at 100, 1,000 and 10,000 rows")
    for process, sensor in ((0.5, 0.0), (0.0, 0.05), (0.0, 0.5)):
        shares = (f"{coverage(rows, process, sensor):.1%}" for rows in (100, 1000, 10_000))
        print(f"process noise {process}, sensor noise {sensor}:", *shares)
    speed()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
