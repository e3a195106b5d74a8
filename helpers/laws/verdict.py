"""Which validation models a law must face, and what they must find for it to be offered."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from helpers.data import Matrix
from helpers.data.arx import ArxModel, lagged
from helpers.laws.certificate import gramian, lqr
from helpers.laws.margins import COARSE_ANGLES, law_response, sensitivity
from helpers.laws.parameters import ArxFeedback
from helpers.laws.process import PROMPT
from helpers.laws.record import Record
from helpers.laws.task import Task
from helpers.laws.validation import ValidationModel
from helpers.tolerances import RUNAWAY, SAVING, SIGNAL_FLOOR

VALIDATION_LAGS = 20
ASIDE = 0.02  # the weight of the other samples, which settle what a part of the log leaves open
PRIOR_DOUBT = 0.03  # how far a coefficient may be from the process model's, if the log is silent


class Verdict(NamedTuple):
    """What validation finds. The `objection`, if any, is "unstable" or "useless"."""

    score: float  # the mean logarithm of the costs, plus the weighted jitter: less is better
    shares: Matrix  # each model's cost, as a share of its cost with no control
    jitter: float
    objection: str = ""


def choose_stride(task: Task, every: int | None) -> int:
    """The fewest rows per step at which the validation models see each input arrive.

    It divides the user's `every`, unless that is too small.
    """
    spans = (
        record.dead_time / min(PROMPT, _most_lags(record, 1 / 2, 1)) for record in task.records
    )
    least = max(1, math.ceil(max(spans)))
    every = every or least
    divisors = (stride for stride in range(least, every + 1) if every % stride == 0)
    return next(divisors, least)


class Validation:
    """The validation models of every log. One step of each is `stride` rows."""

    def __init__(self, task: Task, stride: int) -> None:
        self.task = task
        self.stride = stride
        self.whole_models = cache(self._whole_models)
        self.integral_time = cache(self._integral_time)
        self.whole = self.whole_models(stride)
        parts = [model for record in task.records for model in self._part_models(record)]
        self.models = self.whole + parts
        if task.integral:  # such a law has a high gain, so a late input could undo it
            self.models += [self._late(model) for model in self.whole]
        self.unstable = any(np.isinf(model.open_loop_cost) for model in self.whole)

    def _whole_models(self, stride: int) -> list[ValidationModel]:
        """A model of each whole log, one step of which is `stride` rows."""
        records = self.task.records
        return [self._fit(record, stride, np.full(record.rows, True), 1 / 2) for record in records]

    def _part_models(self, record: Record) -> list[ValidationModel]:
        """Models of the log's held-out samples, and of each third."""
        third = record.position * 3 // 1
        parts = [record.held_out, third == 0, third == 1, third == 2]
        return [self._fit(record, self.stride, part, 1 / 3) for part in parts]

    def _fit(self, record: Record, stride: int, part: Matrix, share: float) -> ValidationModel:
        """A fit to the rows in `part`, with as little ridge as makes fast modes fade."""
        lags = _most_lags(record, share, stride)
        Y_plus, Z, rows = lagged(record.segments, lags, stride)
        weights = np.where(part[rows], 1, ASIDE)
        plain = ValidationModel(ArxModel.fit(Y_plus, Z, lags, 1, weights), stride, self.task)
        if record.simple:
            Y_plus, Z, weights = _with_prior(Y_plus, Z, weights, plain, record)
        for ridge in (SIGNAL_FLOOR, 0.01, 0.03, 0.1):
            fit = ArxModel.fit(Y_plus, Z, lags, 1, weights, ridge)
            model = ValidationModel(fit, stride, self.task)
            if model.fast_radius <= 0.99:
                model.blind = plain.fast_radius > RUNAWAY
                return model
        return plain

    def _late(self, model: ValidationModel) -> ValidationModel:
        """The same model, with its inputs one step late."""
        on_y, on_u = model.fit.coefficients
        theta = np.hstack([*on_y, 0 * on_y[0], *on_u, 0 * on_u[0]])  # the newest input comes last
        fit = replace(model.fit, lags=model.fit.lags + 1, theta=theta)
        return ValidationModel(fit, self.stride, self.task)

    def peak(self, law: ArxFeedback) -> float:
        """The largest peak sensitivity on the models of the whole logs, at two rates.

        A model at the law's own rate looks further back, and so suffers less bias.
        """
        strides = {self.stride, law.every}
        models = [model for stride in strides for model in self.whole_models(stride)]
        plants = [model.coarse_response(law.every) for model in models]
        loops = -law_response(law, COARSE_ANGLES) @ plants
        return float(sensitivity(loops).max())

    def judge(self, law: ArxFeedback) -> Verdict:
        """A law must be stable on every model, and better than no control."""
        try:
            costs, jitters = np.transpose([model.trial(law) for model in self.models])
        except np.linalg.LinAlgError:
            return Verdict(np.inf, np.array([np.inf]), np.inf, "unstable")
        jitter = float(np.median(jitters))
        # Without control a load never goes, so with integral action every share is zero.
        shares = costs / [np.inf if self.task.integral else m.open_loop_cost for m in self.models]
        savings = 1 - shares
        enough = np.clip(0.75 * savings.max(), 1e-3, SAVING)  # less will do if all agree on it
        objection = "useless" if savings.min() < enough else ""
        score = np.log(costs).mean() + self.task.jitter_weight * jitter
        return Verdict(float(score), shares, jitter, objection)

    def _integral_time(self, factor: float) -> float:
        """The rows over which an error is summed: twice the mean delay of LQR for `factor`·R."""
        delays = [1.0]
        for model in self.whole:
            A, B = model.A, model.B
            Q = np.pad(self.task.Q, (0, len(A) - self.task.p))
            with suppress(np.linalg.LinAlgError):
                K, P = lqr(A, B, Q, factor * self.task.R)
                W = gramian(A + B @ K, B @ B.T)
                delays.append(np.vdot(P, W) / np.vdot(B, P @ B))
        return 2 * self.stride * max(delays)


def _most_lags(record: Record, share: float, stride: int) -> int:
    """The lags of a validation model that may spend this share of the samples."""
    signals = len(record.Y) + len(record.U)
    most = max(2, min(VALIDATION_LAGS, 200 // signals))
    for lags in range(most, 1, -1):
        if share * record.count(lags * stride) >= min(lags, 5) * lags * signals:
            return lags
    return 1


def _with_prior(
    Y_plus: Matrix, Z: Matrix, weights: Matrix, plain: ValidationModel, record: Record
) -> tuple[Matrix, Matrix, Matrix]:
    """The samples, and some of little weight from the process models under a white input.

    At a frequency that the log does not excite, a plain fit is noise. This one follows the models.
    """
    stride = plain.stride
    dither = np.random.default_rng(0).standard_normal((len(record.U), 10 * len(Z)))
    held = np.repeat(dither, stride, axis=1)
    Y = np.array([process.simulate(held)[::stride] for process in record.processes])
    prior = np.vstack(lagged([(Y, dither)], plain.fit.lags)[:2])

    samples = np.vstack([Y_plus, Z])
    prior += (np.average(samples, axis=1, weights=weights) - prior.mean(axis=1))[:, None]
    noise = np.linalg.norm(plain.fit.residual_root, -2)
    count = prior.shape[1]
    weights = np.r_[weights, np.full(count, (noise / PRIOR_DOUBT) ** 2 / count)]
    samples = np.hstack([samples, prior])
    return samples[: len(Y)], samples[len(Y) :], weights
