"""One run of a law: what it remembers, and how that changes in each row.

`export` holds the same steps in C, under the same names. docs/running.md gives the reasons.
"""

import numpy as np

from helpers.data import Matrix
from helpers.laws.parameters import Gains

FADE = 0.9  # without integral action, the offset of a bumpless start shrinks by this each step
LEARN = 0.05  # how fast the prediction's bias and the actuator's offset are learnt
HUGE = 1e30  # a reading beyond this is an instrument's code for overload, and counts as missing
WIDEN = 4  # the gate widens by this each time a reading falls outside it
RESTARTS = 2  # how often a first reading may be given up because the next contradicts it
UNWIND = 0.5  # back-calculation: the share of an actuator's shortfall that leaves the sum
SLACK = 0.05  # a lasting shortfall up to this share of the span is the actuator's offset


class Run:
    """The memory of a law. Outputs, setpoints and x are deviations; `u` is in the log's units."""

    def __init__(self, gains: Gains, start: Matrix | None) -> None:
        self.gains = gains
        self.bumpless = start is not None
        self.start = np.clip(gains.u_rest if start is None else start, gains.low, gains.high)
        self.u = self.start
        self.row = 0
        self.restarts = RESTARTS
        self.usual_gate = gains.gate()
        self.slack = SLACK * np.nan_to_num(gains.span(), posinf=0)

    def step(self, y: Matrix, r: Matrix, applied: Matrix) -> Matrix:
        """Update `u`, and say which readings were believed. NaN marks what is not known."""
        every = self.gains.every
        believed = np.abs(y) < HUGE
        if self.row == 0:
            if not believed.any():  # hold the input until there is something to act on
                return believed
            self._begin(np.where(believed, y, 0.0), r)
        else:
            self.shortfall += np.where(np.abs(applied) < HUGE, self.u - applied, 0.0) / every
            if self.row % every == 0:
                self._account()
                believed = self._observe(y, believed, r)
        if self.row % every == 0:
            self._act(believed, r)
        self.row += 1
        return believed

    def _begin(self, y: Matrix, r: Matrix) -> None:
        """Take the plant to have been in equilibrium where it is now."""
        g = self.gains
        self.last_applied = self.start - g.u_rest
        self.x = np.concatenate([y] * g.lags + [self.last_applied] * (g.lags - 1))
        self.v = g.K_track @ self.x
        if self.bumpless:
            self.v = self.last_applied - g.K @ self.x - g.K_setpoint @ r
        self.load = self.v - g.K_track @ self.x
        self.bias = np.zeros(len(y))
        self.offset = np.zeros(len(self.u))
        self.gate = self.usual_gate

    def _act(self, believed: Matrix, r: Matrix) -> None:
        """Choose the input, and the amount by which the sum should then grow."""
        g = self.gains
        self.wanted = g.u_rest + g.K @ self.x + g.K_setpoint @ r + self.v
        limited = np.clip(self.wanted, g.low, g.high)
        self.u = np.where(np.isfinite(self.wanted), limited, self.u)
        self.more = g.K_sum @ (believed * (self.x[: len(r)] - r))
        self.shortfall = np.zeros(len(self.u))

    def _account(self) -> None:
        """Note the input that the plant got, and take what the actuator withheld out of the sum."""
        g = self.gains
        if (self.wanted == self.u).all():
            self.load = self.v - g.K_track @ self.x
        shortfall = np.clip(self.shortfall, g.low - g.high, g.high - g.low)
        self.last_applied = self.u - shortfall - g.u_rest
        offset = self.offset + LEARN * (shortfall - self.offset)
        self.offset = np.clip(offset, -self.slack, self.slack)
        if g.integral:
            self.v = self.v - UNWIND * (shortfall - self.offset)

    def _observe(self, y: Matrix, seen: Matrix, r: Matrix) -> Matrix:
        """Move x and the sum on by one step, with each reading that passes the gate."""
        g = self.gains
        expected = g.theta @ np.concatenate([self.x, self.last_applied]) + self.bias
        innovation = np.where(seen, y - expected, 0.0)
        surprising = np.abs(innovation) > self.usual_gate
        if self.restarts and surprising.any():  # either reading may be the false one
            self.restarts -= 1
            self._begin(np.where(seen, y, expected), r)
            return seen
        self.restarts = 0

        believed = seen & (np.abs(innovation) <= self.gate)
        self.gate = np.maximum(self.usual_gate, WIDEN * np.minimum(np.abs(innovation), self.gate))
        self.bias = self.bias + LEARN * np.clip(innovation, -self.usual_gate, self.usual_gate)

        Y, U = np.split(self.x, [len(y) * g.lags])
        Y = np.concatenate([np.where(believed, y, expected), Y])[: len(Y)]
        U = np.concatenate([self.last_applied, U])[: len(U)]
        x = np.concatenate([Y, U])

        excess = self.wanted - self.u
        if excess.any() and (surprising & believed).any():  # a jump says nothing of the load
            self.v = self.load + g.K_track @ x
        elif g.integral:
            winding_up = self.more * excess > 0  # never sum further into a limit
            self.v = self.v + np.where(winding_up, g.K_track @ (x - self.x), self.more)
        else:
            self.v = FADE * self.v
        self.x = x
        return believed
