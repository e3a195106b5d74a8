"""The ARX orders and rates worth trying, each with its confidence sets and its gains."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from helpers.data import Matrix, PlantSet
from helpers.data.arguments import MAX_STATES
from helpers.data.arx import ArxModel, lagged
from helpers.laws.certificate import gramian, mean_loop, small_gain_norm, with_sums
from helpers.laws.margins import FINE_ANGLES, Margins, law_response, read_margins
from helpers.laws.parameters import ArxFeedback
from helpers.laws.task import Task
from helpers.laws.verdict import Validation, Verdict
from helpers.tolerances import CONFIDENCE

ORDERS = (1, 2, 3, 4, 6, 8)
RATES = (1, 2, 3, 5, 10, 20, 50, 100)
STATES = 17  # larger LMIs take too long to be tried unasked

Method = Callable[[list[PlantSet], Matrix, Matrix], Matrix]  # from the sets, Q and R to a gain


class Candidate:
    """A state of `lags` steps of `every` rows, and then the sums of `summed`·y.

    Gains are designed on the `design_sets`, which have not seen the held-out samples. They are
    certified on the `final_sets`, which have. Each list has one set per log.
    """

    def __init__(self, validation: Validation, lags: int, every: int, summed: Matrix) -> None:
        task = validation.task
        self.validation = validation
        self.lags = lags
        self.every = every
        self.summed = summed * every
        self.design_fits = []
        self.final_fits = []
        for record in task.records:
            Y_plus, Z, rows = lagged(record.segments, lags, every)
            used = record.unseen(rows, lags * every)
            self.design_fits.append(ArxModel.fit(Y_plus[:, used], Z[:, used], lags, every))
            self.final_fits.append(ArxModel.fit(Y_plus, Z, lags, every))
        self.design_sets = self._sets(self.design_fits)
        self.final_sets = self._sets(self.final_fits)
        self.n = len(self.final_fits[0].AB)
        self.design = cache(self._design)  # the fine search meets the coarse one's gains again

    def _sets(self, fits: list[ArxModel]) -> list[PlantSet]:
        return [with_sums(fit.plants(CONFIDENCE), self.summed) for fit in fits]

    def _design(self, method: Method, factor: float, time_factor: float) -> Design:
        """The method's gain for `factor`·R, with its integral time scaled by `time_factor`."""
        task = self.validation.task
        n = self.n
        integral_time = time_factor * self.validation.integral_time(factor)
        Q = np.eye(n + len(self.summed)) / integral_time**2
        Q[:n, :n] = np.pad(task.Q, (0, n - task.p))  # of x, only the newest outputs cost
        R = factor * task.R
        K = method(self.design_sets, Q, R)

        # At each x, some sums make the cost least. K_track·x is their share of the input.
        P = gramian(mean_loop(self.design_sets, K).T, Q + K.T @ R @ K)
        on_x, on_sums = np.hsplit(K, [n])
        K_track = -on_sums @ np.linalg.solve(P[n:, n:], P[n:, :n])
        law = ArxFeedback(self.lags, self.every, on_x, on_sums @ self.summed, K_track)
        return Design(self, factor, K, law)


@dataclass(eq=False)
class Design:
    """One gain for a candidate, and what the tests make of it. Each is run when first needed."""

    candidate: Candidate
    factor: float  # on R
    K: Matrix  # on the state and the sums
    law: ArxFeedback

    @cached_property
    def peak(self) -> float:
        """The peak sensitivity by which it is held to the cap."""
        return self.candidate.validation.peak(self.law)

    @cached_property
    def verdict(self) -> Verdict:
        """Its costs on the validation models, and their objection."""
        return self.candidate.validation.judge(self.law)

    @cached_property
    def small_gain_norm(self) -> float:
        """Above 1, the confidence sets are too wide for a certificate."""
        return max(small_gain_norm(plants, self.K) for plants in self.candidate.final_sets)

    @property
    def acceptable(self) -> bool:
        """Whether it passes validation, and may have a certificate."""
        return not self.verdict.objection and self.small_gain_norm < 1

    @cached_property
    def loops(self) -> list[Matrix]:
        """The loop's frequency response at the `FINE_ANGLES`, on the model of each whole log."""
        feedback = law_response(self.law, FINE_ANGLES)
        models = self.candidate.validation.whole
        return [-feedback @ model.response(self.law.every, FINE_ANGLES) for model in models]

    @cached_property
    def margins(self) -> Margins:
        """The margins of those loops."""
        return read_margins(self.loops, self.law.every)


def shapes(task: Task, lags: int | None, every: int | None, stride: int) -> list[tuple[int, int]]:
    """Each (lags, every) with twice as many samples as unknowns, unless the user has chosen."""
    most = max(most_lags(task, STATES), min(2, most_lags(task)))
    orders = [lags] if lags else [order for order in ORDERS if order <= most]
    rates = [every] if every else [stride * rate for rate in RATES]

    def has_samples(order: int, rate: int) -> bool:
        fewest = min(record.count(order * rate, design=True) for record in task.records)
        return fewest >= rate * needed(task, order)  # samples that overlap count as one

    return [(order, rate) for rate in rates for order in orders if has_samples(order, rate)]


def most_lags(task: Task, states: int = MAX_STATES) -> int:
    """The most lags that fit in so many states."""
    return max(1, (states + task.m) // (task.p + task.m))


def needed(task: Task, lags: int) -> int:
    """The fewest samples from which a model is fitted."""
    return 2 * lags * (task.p + task.m) + 8
