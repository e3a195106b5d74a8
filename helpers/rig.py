"""A simulated nonlinear rig, and the sample logs that it gives chapter 14.

A motor drives an arm against gravity. Its grease is stiff when cold and thin when warm. `record`
logs the whole state of the raised arm. `HangingArm` has only an encoder, as a real rig would.
`python -m helpers.rig notebooks/data` writes the logs again.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.signal import cont2discrete

from helpers.data import Matrix

PERIOD = 0.05  # s
GRAVITY, MOTOR = 10.0, 4.0  # rad/s² with the arm level, and rad/s² per volt
FRICTION = {"cold": 6.0, "warm": 0.5}  # 1/s


def advance(x: Matrix, volts: float, friction: float) -> Matrix:
    """The state one period later: degrees from hanging straight down, and degrees per second."""

    def flow(_: float, state: Matrix) -> list[float]:
        angle, speed = state
        return [speed, MOTOR * volts - GRAVITY * np.sin(angle) - friction * speed]

    motion = solve_ivp(flow, (0, PERIOD), np.radians(x), rtol=1e-9, atol=1e-12)
    return np.degrees(motion.y[:, -1])


def warming_up(k: int, x: Matrix, u: Matrix) -> Matrix:
    """A plant for `simulate`, whose friction falls from cold to warm in 15 steps."""
    friction = np.interp(k, [0, 15], [FRICTION["cold"], FRICTION["warm"]])
    return advance(x, u[0], friction)


def holding_voltage(angle: float) -> float:
    """The voltage that balances gravity at this angle."""
    return float(GRAVITY * np.sin(np.radians(angle)) / MOTOR)


def record(condition: str, angle: float = 150.0, dither: float = 1.0) -> pd.DataFrame:
    """15 s near `angle`, under a rough feedback plus a random voltage of at most `dither`.

    The motor gets up to 0.01 V that is not logged, and the log is rounded.
    """
    if condition not in FRICTION:
        raise ValueError(f"condition is {condition!r}. Pass one of {list(FRICTION)}.")
    rng = np.random.default_rng(list(FRICTION).index(condition))
    x = np.array([angle, 0.0])
    rows = []
    for k, extra in enumerate(np.repeat(rng.uniform(-dither, dither, 60), 5)):
        volts = holding_voltage(angle) - 0.1 * (x[0] - angle) - 0.02 * x[1] + extra
        rows.append([k * PERIOD, *x, volts])
        x = advance(x, volts + rng.uniform(-0.01, 0.01), FRICTION[condition])
    names = ["Time (s)", "Angle (deg)", "Speed (deg/s)", "Voltage (V)"]
    return pd.DataFrame(rows, columns=names).round(3)


class HangingArm:
    """The warm arm near 20°, where it swings freely. Draughts shake it, and an encoder reads it."""

    period = 0.02  # s
    count = 360 / 2048  # degrees
    draught = 0.1  # the standard deviation of the disturbance in each period, as volts at the motor

    def __init__(self, seed: int = 0) -> None:
        self._angle = np.radians(20.0)
        self._speed = 0.0
        self._rng = np.random.default_rng(seed)

    def read(self) -> float:
        """The angle in degrees, to the nearest count."""
        return self.count * round(np.degrees(self._angle) / self.count)

    def apply(self, volts: float) -> None:
        """Hold this voltage for one period."""
        drive = MOTOR * (volts + self._rng.normal(0, self.draught))
        h = self.period / 10
        for _ in range(10):
            self._angle += h / 2 * self._speed
            pull = GRAVITY * np.sin(self._angle)
            self._speed += h * (drive - pull - FRICTION["warm"] * self._speed)
            self._angle += h / 2 * self._speed


def swing(
    seconds: float = 60, dither: float = 0.4, hold: float = 0.4, seed: int = 0
) -> pd.DataFrame:
    """Log the hanging arm in open loop, with a new random voltage every `hold` seconds."""
    arm = HangingArm(seed)
    rng = np.random.default_rng([seed, 1])
    rows = []
    for k in range(round(seconds / arm.period)):
        if k % max(round(hold / arm.period), 1) == 0:
            volts = round(holding_voltage(20) + rng.uniform(-dither, dither), 3)
        rows.append([k * arm.period, arm.read(), volts])
        arm.apply(volts)
    return pd.DataFrame(rows, columns=["Time (s)", "Angle (deg)", "Voltage (V)"]).round(3)


def exact_lags(period: float, friction: float = FRICTION["warm"], angle: float = 20.0) -> Matrix:
    """(a₁, a₂, b₁, b₂) of y₊ = a₁y + a₂y₋ + b₁u + b₂u₋ near `angle`, in degrees and volts."""
    stiffness = GRAVITY * np.cos(np.radians(angle))
    b, a, _ = cont2discrete(([np.degrees(MOTOR)], [1, friction, stiffness]), period)
    return np.r_[-a[1:], b[0, 1:]]


def write_logs(folder: Path) -> None:
    """One CSV file for each condition of the raised arm, and one for the hanging arm."""
    logs = {condition: record(condition) for condition in FRICTION} | {"hanging": swing()}
    for condition, log in logs.items():
        title = f"# Simulated, not measured: the {condition} arm of helpers/rig.py\n"
        table = log.to_csv(index=False, float_format="%.3f", lineterminator="\n")
        (folder / f"arm_{condition}.csv").write_text(title + table, "utf-8", newline="\n")


if __name__ == "__main__":
    write_logs(Path(sys.argv[1]))
