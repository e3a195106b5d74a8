"""The plant's equilibria, and so which setpoints it can hold and which errors can be summed."""

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.special import ndtri

from helpers.data import Matrix
from helpers.design.numerics.units import root
from helpers.laws.parameters import ArxFeedback, Gains
from helpers.laws.record import Record
from helpers.laws.validation import ValidationModel
from helpers.laws.verdict import Validation
from helpers.tolerances import CONFIDENCE, REACHABLE_OUTPUT


class Equilibria:
    """The equilibria [y; u] = point + towards·r of the validation models of the whole logs.

    With more outputs than inputs, a setpoint r is met as nearly as Q asks.
    """

    def __init__(self, validation: Validation) -> None:
        self.task = task = validation.task
        p = task.p
        pairs = list(zip(validation.whole, task.records, strict=True))
        points = []
        balances = []
        for model, record in pairs:
            on_y, on_u = model.fit.coefficients
            a = on_y.sum(axis=0)
            b = on_u.sum(axis=0)
            balance = np.hstack([np.eye(p) - a, -b])  # at equilibrium, balance·[y; u] is the offset
            mean = np.vstack([record.Y, record.U]).mean(axis=1)
            imbalance = model.fit.offset - balance @ mean
            points.append(mean + np.linalg.lstsq(balance, imbalance)[0])
            balances.append(balance)

        directions = null_space(np.mean(balances, axis=0))
        weight = root(task.Q)
        axes, sizes, turn = np.linalg.svd(weight @ directions[:p], full_matrices=False)
        moves = sizes > REACHABLE_OUTPUT * np.linalg.norm(weight, 2)
        self.reachable = axes[:, moves].T @ weight  # the errors that the inputs can remove
        self.towards = directions @ turn[moves].T / sizes[moves] @ self.reachable
        self.point = np.mean(points, axis=0)  # the nearest to the log's mean
        if task.operating_point is not None:
            self.point += self.towards @ (task.operating_point - self.point[:p])
        # Whether the logs show that each steady-state gain is not zero, and which sign it has.
        self.supported = all(
            self._significant(record) and _same_sign(model, record) for model, record in pairs
        )

    def _significant(self, record: Record) -> bool:
        """Whether the process models find a steady-state gain on each error, beyond chance."""
        effects = [process.lasting_effects() for process in record.processes]
        clear = np.linalg.svdvals(effects) > ndtri((1 + CONFIDENCE) / 2)
        return 0 < len(self.reachable) <= int(clear.sum())

    def gains(self, law: ArxFeedback, theta: Matrix) -> Gains:
        """The law about this equilibrium, in the log's own units."""
        task = self.task
        y, u = task.y, task.u
        into = block_diag(*[y.into] * law.lags, *[u.into] * law.lags)  # [x; u] as the design saw it
        x_into = into[: -task.m, : -len(u.mean)]
        y_held, u_held = np.vsplit(self.towards, [task.p])
        x_held = np.vstack([y_held] * law.lags + [u_held] * (law.lags - 1))
        return Gains(
            law.lags,
            law.every,
            K=u.back @ law.K @ x_into,
            K_sum=u.back @ law.K_sum @ y.into,
            K_track=u.back @ law.K_track @ x_into,
            K_setpoint=u.back @ (u_held - (law.K + law.K_track) @ x_held) @ y.into,
            theta=y.back @ theta @ into,
            y_rest=y.mean + y.back @ self.point[: task.p],
            u_rest=u.mean + u.back @ self.point[task.p :],
            low=task.low,
            high=task.high,
            u_range=u.high - u.low,
        )


def _same_sign(model: ValidationModel, record: Record) -> bool:
    """Whether the steady-state gain has the sign of the process models, if they fit.

    The gain is taken at a real z just beyond 1 and beyond every pole. An integrator's fitted pole
    may fall on either side of 1, and there its side does not decide the sign.
    """
    radius = np.abs(np.linalg.eigvals(model.A)).max() ** (1 / model.stride)
    z = max(radius, 1) ** 2 + 0.01 / record.rows
    own = model.transfer(np.array([z**model.stride]))
    theirs = [process.slow_response(z) for process in record.processes]
    return not record.simple or bool(np.vdot(own, theirs).real > 0)
