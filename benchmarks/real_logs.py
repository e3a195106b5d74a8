"""Laws for logs of real rigs: python -m benchmarks.real_logs FOLDER. See docs/laws.md.

Each law is designed on the first part of its log, and judged on a long model of the rest. The whole
log gets a law too, without and with integral action. For other files, put a logs.json in the
folder, shaped like LOGS.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.rigs import impulse_cost, lqr, spread_weights
from helpers import Law, design_law, load_log
from helpers.data import Matrix
from helpers.data.arx import lagged, shift
from helpers.laws.parameters import Gains
from helpers.logs import Log

LOGS: dict[str, dict[str, Any]] = {
    "tclab_header.txt": {"outputs": [3, 4], "inputs": [1, 2], "time": 0},
    "tclab_no_header.txt": {"outputs": [3, 4], "inputs": [1, 2], "time": 0},
    "qube_pendulum.csv": {"outputs": ["theta", "alpha"], "inputs": "plant_input", "time": "t"},
    "cascaded_tanks.csv": {"outputs": "yEst", "inputs": "uEst", "period": 4},
    "emps_positioner.mat": {"outputs": "qm", "inputs": "vir", "time": "t"},
    "rc_circuit.csv": {"outputs": "ADC", "inputs": "DAC", "time": "Time"},
    "buck_converter.csv": {"outputs": "y", "inputs": "input", "time": "sampling_time"},
    "bldc_dspace.mat": {"outputs": "Y[1]", "inputs": "Y[2]", "time": "X"},
    "heater_one_step.csv": {"outputs": "y", "inputs": "u", "time": "t"},
    "motor_one_step.csv": {"outputs": "y", "inputs": "u", "time": "t"},
    "heater_under_pid.csv": {"outputs": "y", "inputs": "u", "time": "t"},
    "espresso_under_pid.csv": {"outputs": 8, "inputs": 9, "time": 0},
}
CUTS = (1 / 2, 2 / 3, 3 / 4)


def least_squares(log: Log, lags: int) -> tuple[Matrix, Matrix, Matrix, float]:
    """(A, B, C) of a plain fit with an intercept, and its Bayesian information criterion."""
    (Y, Z, _), p = lagged(log.segments, lags), len(log.outputs)
    Y, Z = Y - Y.mean(axis=1, keepdims=True), Z - Z.mean(axis=1, keepdims=True)
    AB, count = shift(p, len(log.inputs), lags), Z.shape[1]
    AB[:p] = np.linalg.lstsq(Z.T, Y.T)[0].T
    misfit = np.linalg.slogdet(np.atleast_2d(np.cov(Y - AB[:p] @ Z)))[1]
    A, B = np.hsplit(AB, [len(AB)])
    return A, B, np.eye(p, len(A)), count * misfit + AB[:p].size * np.log(count)


def baseline(log: Log, Q: Matrix, R: Matrix) -> Law:
    """Least squares, with 1 to 4 lags by the criterion, and Riccati's gain. Nothing is checked."""
    lags = min(range(1, 5), key=lambda lags: least_squares(log, lags)[3])
    A, B, C, _ = least_squares(log, lags)
    K, (m, p) = lqr(A, B, C.T @ Q @ C, R)[0], (len(R), len(Q))
    zero, free = np.zeros((m, p)), np.full(m, np.inf)
    theta = np.hstack([A, B])[:p]
    gains = Gains(lags, 1, K, zero, 0 * K, zero, theta, zero[0], zero[:, 0], -free, free)
    return Law("certified", "", log.outputs, log.inputs, log.period, gains)


def verdict(law: Law, test: Log, Q: Matrix, R: Matrix, lags: int) -> tuple[str, str]:
    """(kind, detail): the law's cost after an impulse, as a share of the cost with no control."""
    if law.gains is None:
        return "refused", "refused"
    if (test.table[test.inputs][lags:-1].nunique() == 1).all():
        return "unjudged", "no judge"  # no input moves in the rest of the log
    A, B, C, _ = least_squares(test, min(lags, test.T // (4 * (len(Q) + len(R)))))
    cost, idle = impulse_cost(law, A, B, C, Q, R), impulse_cost(None, A, B, C, Q, R)
    if np.isinf(cost):
        return "harmful", "unstable"
    if np.isinf(idle):
        return "good", "stabilizes"
    return (
        "good" if cost <= 0.9 * idle else "harmful" if cost > idle else "fair",
        f"{cost / idle:.2f}",
    )


def main(folder: Path, lags: int = 20) -> None:
    """One line per log, then the totals. `lags` is the length of the judge's model."""
    listed = folder / "logs.json"
    logs = json.loads(listed.read_text("utf-8")) if listed.is_file() else LOGS
    logs = {name: columns for name, columns in logs.items() if (folder / name).is_file()}
    if not logs:
        sys.exit(f"{folder} holds none of the logs. docs/laws.md says where they are published.")
    kinds: dict[str, list[str]] = {"design_law": [], "least squares + Riccati": []}
    print("Ours (the baseline's) on 1/2, 2/3 and 3/4 of each log. Then the whole log's peaks.")
    for name, columns in logs.items():
        log = load_log(folder / name, **columns)
        cells = []
        for cut in CUTS:
            design, test = log.split(cut)
            Q, R = spread_weights(design)
            laws = (design_law(design), baseline(design, Q, R))
            ours, theirs = (verdict(law, test, Q, R, lags) for law in laws)
            for found, (kind, _) in zip(kinds.values(), (ours, theirs), strict=True):
                found.append(kind)
            cells.append(f"{ours[1]} ({theirs[1]})")
        for integral in (False, True):
            margins = design_law(log, integral=integral).margins
            cells.append(f"{margins.peak:.2f}" if margins else "refused")
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)
    for method, found in kinds.items():
        names = ("good", "fair", "refused", "harmful", "unjudged")
        print(f"{method}: {', '.join(f'{found.count(kind)} {kind}' for kind in names)}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit("Usage: python -m benchmarks.real_logs FOLDER [LAGS OF THE JUDGE]")
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
