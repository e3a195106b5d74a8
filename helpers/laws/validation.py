"""A validation model: a second opinion from a long ARX fit, on which a law is tried."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from helpers.data import Matrix
from helpers.data.arx import ArxModel
from helpers.laws.certificate import gramian
from helpers.laws.margins import COARSE_ANGLES, StateSpace, polynomial
from helpers.laws.parameters import ArxFeedback
from helpers.laws.task import Task


class Trial(NamedTuple):
    """What a stable loop costs."""

    cost: float  # Σ yᵀQy + uᵀRu after a disturbance at each input
    jitter: float  # the input's variance under the log's own noise, in spreads²


class ValidationModel:
    """A fit as x₊ = Ax + Bu + Ee, whose first p states are the outputs. e is unit white noise.

    One step of it is `stride` rows, and a law acts once in a whole number of such steps.
    """

    def __init__(self, fit: ArxModel, stride: int, task: Task) -> None:
        self.fit = fit
        self.stride = stride
        self.task = task
        on_y, on_u = fit.coefficients
        self.A = np.eye(task.p * fit.lags, k=task.p)
        self.A[:, : task.p] = np.vstack(list(on_y))
        self.B = np.vstack(list(on_u))
        self.E = np.eye(len(self.A), task.p) @ fit.residual_root
        self.blind = False  # whether the log leaves the fast motions of this model to guesswork
        self._held: dict[int, tuple[Matrix, Matrix, Matrix]] = {}
        self._responses: dict[int, Matrix] = {}

    def held(self, every: int) -> tuple[Matrix, Matrix, Matrix]:
        """For an input held over `every` rows: [A B], the cost of [x; u], the noise gathered."""
        if every in self._held:
            return self._held[every]
        n, m = self.B.shape
        p = self.task.p
        AB = np.eye(n, n + m)
        cost = np.zeros((n + m, n + m))
        noise = np.zeros((n, n))
        for _ in range(every // self.stride):
            cost += AB[:p].T @ self.task.Q @ AB[:p]
            cost[n:, n:] += self.task.R
            noise += AB[:, :n] @ self.E @ (AB[:, :n] @ self.E).T
            AB = self.A @ AB + np.pad(self.B, ((0, 0), (n, 0)))
        return self._held.setdefault(every, (AB, cost, noise))

    def state_space(self, every: int) -> StateSpace:
        """The model as a law sees it that acts on one row in `every`, in the log's units."""
        n = len(self.A)
        A, B = np.hsplit(self.held(every)[0], [n])
        C = np.eye(self.task.p, n)
        return StateSpace(A, B @ self.task.u.into, self.task.y.back @ C)

    def transfer(self, z: Matrix) -> Matrix:
        """The transfer function from u to y, with one matrix for each z."""
        on_y, on_u = self.fit.coefficients
        denominator = z[:, None, None] * np.eye(self.task.p) - polynomial(on_y, z)
        return np.linalg.solve(denominator, polynomial(on_u, z))

    def response(self, every: int, angles: Matrix) -> Matrix:
        """The frequency response at that rate: the mean over the frequencies that alias to each."""
        steps = every // self.stride
        aliases = []
        for alias in range(steps):
            z = np.exp(1j * (angles + 2 * np.pi * alias) / steps)
            hold = (1 - z**-steps) / (1 - 1 / z)
            aliases.append(hold[:, None, None] * self.transfer(z))
        return np.mean(aliases, axis=0)

    def coarse_response(self, every: int) -> Matrix:
        """That response at the `COARSE_ANGLES`, which every law of this rate is tried on."""
        if every not in self._responses:
            self._responses[every] = self.response(every, COARSE_ANGLES)
        return self._responses[every]

    @cached_property
    def fast_radius(self) -> float:
        """The largest modulus of a pole that swings within 12 steps.

        Where nothing excites a closed loop, a fit learns the controller's inverse, and such modes
        hardly fade, or grow.
        """
        poles = np.linalg.eigvals(self.A)
        fast = np.abs(np.angle(poles)) > np.pi / 6
        return float(np.abs(poles[fast]).max(initial=0))

    @cached_property
    def open_loop_cost(self) -> float:
        """The cost of the disturbance with no control. It is infinite if the model is unstable."""
        p = self.task.p
        try:
            W = gramian(self.A, self.B @ self.B.T)
        except np.linalg.LinAlgError:
            return np.inf
        return float(np.vdot(self.task.Q, W[:p, :p]))

    @np.errstate(over="ignore", invalid="ignore")
    def trial(self, law: ArxFeedback) -> Trial:
        """Close the loop, and disturb each input for one step. LinAlgError if it is unstable.

        A law with integral action gets a lasting load instead, and a change of setpoint.
        """
        n, m = self.B.shape
        p = self.task.p
        AB, cost, noise = self.held(law.every)
        memory, u = law.realisation
        I = np.eye(n + len(memory))  # the loop's state is [x; memory]
        x = I[:n]
        seen = np.concatenate([I[:p], I[n:]])  # [y; memory]
        u = u @ seen
        xu = np.concatenate([x, u])
        loop = np.concatenate([AB @ xu, memory @ seen])

        cost_to_go, input_energy = gramian(loop.T, np.array([xu.T @ cost @ xu, u.T @ u]))
        jitter = np.vdot(input_energy[:n, :n], noise) / m

        total = 0.0
        if law.K_sum.any():  # follow the distance from the new equilibrium
            loaded = np.linalg.solve(I - loop, x.T @ AB[:, n:])
            start = np.hstack([loaded, self._loop_equilibria(law)])
        else:  # the disturbance comes just as the law has acted, the worst moment
            start = self.B
            for _ in range(law.every // self.stride - 1):
                total += np.vdot(start[:p], self.task.Q @ start[:p])
                start = self.A @ start
            start = x.T @ start
        return Trial(total + np.vdot(start, cost_to_go @ start), jitter)

    def _loop_equilibria(self, law: ArxFeedback) -> Matrix:
        """[x; memory] at the plant's other equilibria, from which a change of setpoint starts."""
        x, u = self.equilibria
        y = x[: self.task.p]
        older = [y] * (law.lags - 1) + [u] * (law.lags - 1)
        sums = law.as_sums @ law.K_track @ np.concatenate([y, *older])
        return np.concatenate([x, *older, sums])

    @cached_property
    def equilibria(self) -> list[Matrix]:
        """(x, u) that span the equilibria, with [y; u] orthonormal."""
        n = len(self.A)
        xu = null_space(np.hstack([self.A - np.eye(n), self.B]))
        yu = np.vstack([xu[: self.task.p], xu[n:]])
        return np.vsplit(xu @ np.linalg.inv(np.linalg.qr(yu).R), [n])
