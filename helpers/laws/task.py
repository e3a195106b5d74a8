"""What a design works on: checked logs and weights, in units of each signal's spread."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from helpers.data import Matrix, arguments
from helpers.laws.parameters import limit_arrays
from helpers.laws.record import Record
from helpers.tolerances import CONSTANT_SIGNAL, REPEATED_INPUT, REPEATED_OUTPUT

# Whoever asks for integral action wants small errors. So by default R hardly restrains the inputs:
# the cap on the sensitivity does, and a price on the noise that reaches them.
ERROR_WEIGHT = 5000
JITTER_WEIGHT = 8  # noise of a tenth of the input's spread then counts as 8% more cost


class Signals:
    """Outputs or inputs as mean + back·z, where z = into·(signal − mean) has about unit size.

    z leaves out a signal that never moves, or that merely repeats others to within `tolerance`.
    """

    def __init__(self, logs: list[Matrix], tolerance: float) -> None:
        self.mean = np.mean([signal.mean(axis=1) for signal in logs], axis=0)
        self.low = np.hstack(logs).min(axis=1)
        self.high = np.hstack(logs).max(axis=1)
        covariance = np.mean([_covariance(signal) for signal in logs], axis=0)
        self.moving = covariance.diagonal() > 0
        self.spread = np.sqrt(np.where(self.moving, covariance.diagonal(), 1.0))

        axes = np.eye(len(self.mean))[:, self.moving]
        correlation = covariance / np.outer(self.spread, self.spread)
        variances, directions = np.linalg.eigh(axes.T @ correlation @ axes)
        independent = variances >= tolerance**2
        self.repeats = not independent.all()
        if self.repeats:
            axes = axes @ directions[:, independent]
        self.back = self.spread[:, None] * axes
        self.into = axes.T / self.spread

    def scaled(self, signal: Matrix) -> Matrix:
        """z for each column."""
        return self.into @ (signal - self.mean[:, None])

    def unscaled(self, z: Matrix) -> Matrix:
        """The signal for each column of z."""
        return self.mean[:, None] + self.back @ z

    def covers(self, point: Matrix) -> bool:
        """Whether the point is in the logged range, give or take a tenth of a spread."""
        outside = np.abs(point - point.clip(self.low, self.high))
        return bool(np.all(outside <= 0.1 * self.spread))

    def weight(self, name: str, W: ArrayLike | None) -> Matrix:
        """The weight on z. By default each signal is weighed by its spread."""
        if W is None:
            return np.eye(len(self.into))
        W = arguments.array(name, W)
        if W.ndim < 2 and W.size in (1, len(self.mean)):
            W = W * np.eye(len(self.mean))
        W = arguments.weight(name, W, len(self.mean), definite=name == "R")
        return self.back.T @ W @ self.back


def _covariance(signal: Matrix) -> Matrix:
    """The covariance of the rows, with exact zeros for a row that moves only by rounding."""
    moves = np.ptp(signal, axis=1) > CONSTANT_SIGNAL * np.abs(signal).max(axis=1)
    return np.cov(signal, bias=True) * np.outer(moves, moves)


class Task:
    """The logs as `records` of p outputs and m inputs, with the weights Q and R in their units."""

    def __init__(
        self, logs: Any, Q: ArrayLike | None, R: ArrayLike | None, limits: Any, integral: bool
    ) -> None:
        if not isinstance(integral, bool | np.bool_):
            raise ValueError(f"integral is {integral!r}. Pass True or False.")
        logs = _alike(logs)
        self.outputs = logs[0].outputs
        self.inputs = logs[0].inputs
        self.period = logs[0].period
        self.low, self.high = limit_arrays(limits, len(self.inputs))
        self.integral = bool(integral)
        self.input_before_given = all(log.input_before is not None for log in logs)

        segments = [log.segments for log in logs]
        self.y = Signals([np.hstack([Y for Y, _ in log]) for log in segments], REPEATED_OUTPUT)
        self.u = Signals([np.hstack([U for _, U in log]) for log in segments], REPEATED_INPUT)
        self.p = len(self.y.into)
        self.m = len(self.u.into)

        self.Q = self.y.weight("Q", Q)
        self._R = self.u.weight("R", R)
        self.default_weights = Q is None and R is None
        if self.p and not self.Q.any():
            raise ValueError("Q weighs no output that moves, so no law could help. Weigh one.")

        given = [log.operating_point[log.outputs] for log in logs if log.has_operating_point]
        self.operating_point = self.y.into @ (np.mean(given, 0) - self.y.mean) if given else None
        self.records = [
            Record([(self.y.scaled(Y), self.u.scaled(U)) for Y, U in log])
            for log in segments
            if self.p and self.m
        ]
        self.dead_time = max((record.dead_time for record in self.records), default=0)

    @property
    def least_error(self) -> bool:
        """Whether the aim is the least error that the cap and the noise allow."""
        return self.integral and self.default_weights

    @property
    def R(self) -> Matrix:
        """The weight on the inputs."""
        return self._R / ERROR_WEIGHT if self.least_error else self._R

    @property
    def jitter_weight(self) -> float:
        """What the inputs' variance under noise adds to the logarithm of the cost."""
        return JITTER_WEIGHT if self.least_error else 1

    def with_integral(self, integral: bool) -> "Task":
        """The same task, with or without integral action."""
        task = copy.copy(self)
        task.integral = integral
        return task


def _alike(given: Any) -> list[Any]:
    """One log or several, which must record the same signals at the same rate."""
    from helpers.logs import Log  # brings pandas, which running a saved law does not need

    logs = list(given) if isinstance(given, Sequence) else [given]
    if not logs or not all(isinstance(log, Log) for log in logs):
        raise ValueError(
            "design_law needs a log, or a list of them. Make one with "
            "load_log(file_or_DataFrame, outputs=[...], inputs=[...])."
        )
    first = logs[0]
    for i, log in enumerate(logs[1:], 2):
        if (log.outputs, log.inputs) != (first.outputs, first.inputs):
            raise ValueError(
                f"Log {i} has outputs {log.outputs} and inputs {log.inputs}, but log 1 has "
                f"{first.outputs} and {first.inputs}. Load the same columns in the same order."
            )
        if log.period and first.period and abs(log.period / first.period - 1) > 0.02:
            raise ValueError(
                f"Log {i} has the time step {log.period:.4g}, but log 1 has {first.period:.4g}. "
                "Record every condition at one rate."
            )
    return logs
