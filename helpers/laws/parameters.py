"""The numbers of a law, and the linear system that they make."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import orth

from helpers.data import Matrix


@dataclass(frozen=True, eq=False)
class ArxFeedback:
    """u = K·x + v, and then v ← v + K_sum·y, on one row in `every`.

    The state x holds the last `lags` outputs and the `lags` − 1 inputs before u, newest first.
    """

    lags: int
    every: int
    K: Matrix
    K_sum: Matrix
    K_track: Matrix  # K_track·x is the best v at x under no load: v follows it at a limit

    @cached_property
    def realisation(self) -> tuple[Matrix, Matrix]:
        """(memory, u): the next memory and the input, as matrices that act on [y; memory].

        The memory is the older part of x, and then as few sums as v needs.
        """
        m, p = self.K_sum.shape
        n = self.K.shape[1]
        past = self.lags - 1
        u = np.hstack([self.K, self.sum_basis])
        I = np.eye(u.shape[1])
        older_y = I[: p * past]
        older_u = np.vstack([u, I[p * self.lags :]])[: m * past]
        sums = I[n:] + self.as_sums @ self.K_sum @ I[:p]
        return np.vstack([older_y, older_u, sums]), u

    @cached_property
    def sum_basis(self) -> Matrix:
        """A basis of the values that v can take, found alike in any units."""
        rows = np.abs(self.K_sum).max(axis=1, keepdims=True) + 1e-300
        columns = np.abs(self.K_sum / rows).max(axis=0) + 1e-300
        return rows * orth(self.K_sum / rows / columns, 1e-12)

    @cached_property
    def as_sums(self) -> Matrix:
        """From v to its coordinates in that basis."""
        return np.linalg.pinv(self.sum_basis)


@dataclass(frozen=True, eq=False)
class Gains(ArxFeedback):
    """u = u_rest + K·x + K_setpoint·r + v, clipped to the limits, and then v ← v + K_sum·(y − r).

    The state x, the output y and the setpoint r are deviations from the equilibrium.
    """

    K_setpoint: Matrix
    theta: Matrix  # theta·[x; u] predicts the next y, to check its reading or stand in for it
    y_rest: Matrix
    u_rest: Matrix
    low: Matrix
    high: Matrix
    u_range: Matrix | None = None  # each input's largest logged value less its smallest

    @property
    def integral(self) -> bool:
        """Whether the law sums its errors."""
        return bool(self.K_sum.any())

    def span(self) -> Matrix:
        """A large move of each input: across its limits or its logged range, whichever is less."""
        span = self.high - self.low
        to_limit = np.minimum(self.high - self.u_rest, self.u_rest - self.low)
        span = np.where(np.isinf(span), 2 * to_limit, span)
        if self.u_range is not None:
            span = np.where(span > 0, np.minimum(span, self.u_range), self.u_range)
        return np.where(span > 0, span, np.inf)

    def gate(self) -> Matrix:
        """The error in one reading of each output that would move some input by its whole span."""
        m, p = self.K_sum.shape
        on_outputs = self.K[:, : p * self.lags]
        on_readings = np.hstack([on_outputs, self.K_sum]).reshape(m, -1, p)
        effect = np.linalg.norm(on_readings, axis=1) / self.span()[:, None]
        return 1 / np.maximum(effect.max(axis=0), 1e-30)


def _side(side: Any, none: float, m: int) -> Matrix:
    """One limit per input, with `none` in place of None."""
    entries = np.broadcast_to(np.array(side, dtype=object), m)
    return np.array([none if entry is None else entry for entry in entries], dtype=float)


def limit_arrays(limits: Any, m: int) -> tuple[Matrix, Matrix]:
    """(low, high) with one entry per input. None means no limit."""
    try:
        low, high = (None, None) if limits is None else limits
        low = _side(low, -np.inf, m)
        high = _side(high, np.inf, m)
        if (low < high).all():
            return low, high
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"limits is {limits!r}. Pass (low, high) with low < high, such as (0, 100). Each is a "
        f"number, None, or a list of {m}: one per input."
    )
