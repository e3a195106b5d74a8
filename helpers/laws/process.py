"""A process model of each output: one or two poles and a dead time, beside a drift.

An ARX fit predicts one step ahead, and so judges slow behaviour badly. This model is fitted by its
simulation error. It says how late the inputs act, what they do in the end, and what is only drift.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander

from helpers.data import Matrix
from helpers.data.arx import ArxModel, lagged
from helpers.tolerances import DEVIANCE, PROCESS_FLOOR

DRIFT_DEGREES = (0, 1, 4, 16, 64)  # of a polynomial in time
FREEDOM = 30  # a slow mismatch counts as so many independent samples, however long the log
PROMPT = 15  # rows. The lags of a validation model span a shorter dead time as they are.
SEARCH_ROWS = 3_000  # a longer log is thinned while its model is sought


@dataclass(eq=False)
class ProcessModel:
    """y = Σ (b + b′Δ)/a(q)·u(t − delay) over the inputs, plus a free response and a drift.

    Δ is the difference of two rows, and b′ is absent if a has one pole. Given the `shape` of a and
    the `delays`, the rest is linear least squares, which is solved when the model is made.
    """

    y: Matrix
    U: Matrix
    polynomials: Matrix  # orthonormal columns, of which the offset and the drift are made
    free: bool  # whether the log may start away from equilibrium
    shape: Matrix  # the logarithms of the time constant and, for two poles, of the damping ratio
    delays: Matrix  # in rows, one for each input

    def __post_init__(self) -> None:
        Z = self._without_drift(self._regressors(self.U, self.free))
        information = Z @ Z.T
        ridge = np.diag(1e-10 * information.diagonal() + 1e-20)
        self.inverse_information = np.linalg.inv(information + ridge)
        self.weights = self.inverse_information @ (Z @ self.y)
        self.residuals = self._without_drift(self.y) - self.weights @ Z

    def _regressors(self, U: Matrix, free: bool) -> Matrix:
        """Each delayed input and an impulse at the start, all through 1/a(q), and then their Δ."""
        from scipy.signal import lfilter  # slow to import, and a saved law does not need it

        rows = np.arange(U.shape[1])
        pairs = zip(self.delays, U, strict=True)
        delayed = [np.interp(rows - 1 - delay, rows, u - u[0]) for delay, u in pairs]
        impulse = free * (rows == 0)
        a = np.poly(self.poles()).real
        Z = lfilter([1], a, [*delayed, impulse])
        return Z if len(self.shape) == 1 else np.vstack([Z, np.diff(Z, prepend=0)])

    def _without_drift(self, signals: Matrix) -> Matrix:
        return signals - signals @ self.polynomials @ self.polynomials.T

    def poles(self) -> Matrix:
        """The roots of a(q), which are stable. The slower comes first."""
        time, *damping = np.exp(np.clip(self.shape, -4, 14))
        if not damping:
            return np.exp([-1 / time])
        spread = np.sqrt(complex(damping[0] ** 2 - 1))
        return np.exp((np.array([spread, -spread]) - damping[0]) / time)

    def simulate(self, U: Matrix) -> Matrix:
        """How the output moves under these inputs, from equilibrium under their first column."""
        return self.weights @ self._regressors(U, free=False)

    def slow_response(self, z: float) -> Matrix:
        """The transfer function from each input, at a z so near 1 that no delay matters."""
        return self.weights[: len(self.U)] / np.prod(z - self.poles())

    def drift(self) -> Matrix:
        """The slow part of the output that no input, offset or free response can account for."""
        m = len(self.U)
        slow = self.y - self.simulate(self.U) - self.residuals
        starts = self._regressors(self.U, self.free)[m :: m + 1]
        known = np.column_stack([self.polynomials[:, 0], *starts])
        return slow - known @ np.linalg.lstsq(known, slow)[0]

    def dead_time(self) -> float:
        """The longest delay of an input that matters to this output."""
        alone = np.eye(len(self.U))[:, :, None]
        effects = np.array([self.simulate(self.U * one).std() for one in alone])
        return self.delays[effects >= 0.2 * effects.max()].max()

    def lasting_effects(self) -> Matrix:
        """The steady-state gain from each input, in units of its standard error."""
        variance = self.mismatch() * len(self.y) / FREEDOM
        errors = np.sqrt(variance * self.inverse_information.diagonal())
        return (self.weights / errors)[: len(self.U)]

    def mismatch(self) -> float:
        """The variance of the residuals, in which white noise counts only as far as it misleads."""
        white = np.mean(np.diff(self.residuals) ** 2) / 2
        slow = max(np.mean(self.residuals**2) - white, 0)
        return slow + white * FREEDOM / len(self.y) + PROCESS_FLOOR

    def unexplained(self) -> float:
        """The mismatch, as a share of the variance that nothing but the inputs can explain."""
        m = len(self.U)
        forced = np.arange(len(self.weights)) % (m + 1) < m
        weights = self.weights[forced]
        covariance = self.inverse_information[forced][:, forced]
        explained = weights @ np.linalg.lstsq(covariance, weights, rcond=0)[0] / len(self.y)
        return self.mismatch() / (abs(explained) + 1e-12)

    def price(self) -> float:
        """The unexplained share, doubled for each feature: so a feature must halve it."""
        degree = self.polynomials.shape[1] - 1
        further_poles = len(self.shape) - 1
        features = further_poles + self.free + DRIFT_DEGREES.index(degree) / 2
        return self.unexplained() * 2**features

    def deviance(self) -> float:
        """−2·log likelihood of the residuals, as the likeliest mix of noise and random walk."""
        from scipy.signal import lfilter

        steps = np.diff(self.residuals)
        poles = 1 - np.geomspace(1 / len(steps), 1, 8)
        variance = min(np.var(lfilter([1], [1, -pole], steps)) for pole in poles)
        return len(steps) * np.log(variance + 1e-14)

    def refined(self, longest: float) -> "ProcessModel":
        """The best shape and delays near these, with no delay above `longest`."""
        from scipy.optimize import least_squares

        def at(x: Matrix) -> ProcessModel:
            shape, delays = np.split(x, [len(self.shape)])
            return replace(self, shape=shape, delays=np.minimum(np.abs(delays), longest))

        start = np.r_[self.shape, self.delays]
        scale = np.r_[np.ones(len(self.shape)), 1 + self.delays / 3]
        found = least_squares(
            lambda x: at(x).residuals, start, x_scale=scale, ftol=1e-3, max_nfev=12
        )
        return at(found.x)


def fit_process(y: Matrix, U: Matrix) -> ProcessModel:
    """The simplest model that the output supports.

    A model that is wrong in kind, as for an unstable plant or for friction, invents a drift or a
    dead time. So a drift must not spoil the prediction of the next row, and a long dead time must
    clearly improve it.
    """
    model = _cheapest(y, U, DRIFT_DEGREES)
    if _arx_deviance(y - model.drift(), U) > _arx_deviance(y, U) + DEVIANCE:
        model = _cheapest(y, U, (0,))
    if model.dead_time() <= PROMPT:
        return model
    prompt = min(_fits(model, PROMPT), key=ProcessModel.price)
    return prompt if prompt.deviance() < model.deviance() + DEVIANCE else model


def _arx_deviance(y: Matrix, U: Matrix) -> float:
    """−2·log likelihood of a fit that predicts one step ahead."""
    lags = min(PROMPT, 1 + len(y) // 20)
    fit = ArxModel.fit(*lagged([(y[None], U)], lags)[:2], lags)
    return len(y) * np.log(fit.residual_root.item() ** 2 + 1e-14)


def _cheapest(y: Matrix, U: Matrix, degrees: tuple[int, ...]) -> ProcessModel:
    """The model of the least `price`, among all orders, starts and drifts."""
    rows = len(y)
    if rows > SEARCH_ROWS:  # find it at half the rate, and refine it at this one
        mean_inputs = (U[:, :-1:2] + U[:, 1::2]) / 2
        half = _cheapest(y[:-1:2], mean_inputs, degrees)
        polynomials = _polynomials(rows, half.polynomials.shape[1] - 1)
        shape = np.r_[half.shape[0] + np.log(2), half.shape[1:]]
        return ProcessModel(y, U, polynomials, half.free, shape, 2 * half.delays).refined(rows / 4)
    models: list[ProcessModel] = []
    for degree in degrees:
        polynomials = _polynomials(rows, degree)
        for free in (False, True):
            start = ProcessModel(y, U, polynomials, free, np.zeros(1), np.zeros(len(U)))
            models += _fits(start, rows / 4)
        best = min(models, key=ProcessModel.price)
        if rows <= 20 * max(1, 4 * degree) or (degree and best.unexplained() < 1e-3):
            break  # too few rows for the next degree, or too little left for it to explain
    return best


def _polynomials(rows: int, degree: int) -> Matrix:
    return np.linalg.qr(legvander(np.linspace(-1, 1, rows), degree)).Q


def _squares(model: ProcessModel) -> float:
    return model.residuals @ model.residuals


def _fits(start: ProcessModel, longest: float) -> tuple[ProcessModel, ProcessModel]:
    """The best models with one pole and with two. The error has local minima, so grids go first."""
    from scipy.signal import correlate

    rows = len(start.y)
    one = start
    for u, chosen in zip(start.U, np.eye(len(start.U), dtype=bool), strict=True):
        # Under a quick input the minimum is narrow. The correlation of the changes finds it.
        correlation = correlate(np.diff(start.y), u - u.mean())[rows - 1 :]
        strongest = np.abs(np.r_[correlation[: int(longest) + 1], 0]).argmax()
        delays = [strongest, *np.geomspace(1, longest + 1, 10) - 0.9]
        tried = [
            replace(one, shape=np.log([time]), delays=np.where(chosen, delay, one.delays))
            for time in np.geomspace(1, rows, 5)
            for delay in delays
        ]
        one = min(tried, key=_squares)
    one = one.refined(longest)

    two = []
    for share in (0, 0.7):  # a second pole can pass for all of the dead time, or for some of it
        tried = [
            replace(one, shape=np.log([time, damping]), delays=share * one.delays + 0.1)
            for time in np.geomspace(0.5, rows / 4, 10)
            for damping in (0.2, 1.5)
        ]
        two.append(min(tried, key=_squares).refined(longest))
    return one, min(two, key=_squares)
