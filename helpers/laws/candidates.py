"""The ARX orders and rates worth trying, each with its confidence sets and its gains."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from helpers.data import Matrix, PlantSet
from helpers.data.arguments import MAX_STATES
from helpers.data.lags import LagModel, lagged
from helpers.laws.certificate import gramian, riccati_gain, robust_gain, small_gain_norm, with_sums
from helpers.laws.margins import FINE_ANGLES, Margins, law_response, read_margins
from helpers.laws.parameters import LagFeedback
from helpers.laws.task import Task
from helpers.laws.verdict import Validation, Verdict
from helpers.tolerances import CONFIDENCE, NEW_INPUT

ORDERS = (1, 2, 3, 4, 6, 8)
RATES = (1, 2, 3, 5, 10, 20, 50, 100)
STATES = 17  # larger LMIs take too long to be tried unasked

# (factor on R, caution) for Riccati's gains. Validation judges all by the same Q and R.
TUNINGS = ((1.0, 0.0), (1.0, 3.0), (0.4, 0.3), (2.0, 0.3), (4.0, 0.3))
GENTLE_FACTORS = (10, 25, 60, 150, 400, 1e3, 1e4, 1e5)  # tried until a gain keeps the cap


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
            Y_plus, Z, rows = lagged(record.stretches, lags, every)
            used = record.unseen(rows, lags * every)
            self.design_fits.append(LagModel.fit(Y_plus[:, used], Z[:, used], lags, every))
            self.final_fits.append(LagModel.fit(Y_plus, Z, lags, every))
        self.design_sets = self._sets(self.design_fits)
        self.final_sets = self._sets(self.final_fits)
        self.n = len(self.final_fits[0].AB)
        self.Q = block_diag(task.Q, np.zeros((self.n - task.p,) * 2), np.eye(len(summed)))
        self.R = task.R

    def _sets(self, fits: list[LagModel]) -> list[PlantSet]:
        return [with_sums(fit.plants(CONFIDENCE), self.summed) for fit in fits]

    def riccati_designs(self, cap: float) -> list[Design]:
        """The gains of the usual tunings. Under a cap, gentler ones follow until one will do."""
        designs = [design for tuning in TUNINGS for design in self._tuned(*tuning)]
        for factor in GENTLE_FACTORS if cap < np.inf else ():
            if any(design.peak <= cap and design.acceptable for design in designs):
                break
            designs += self._tuned(factor, 0.3)
        return designs

    def _tuned(self, factor: float, caution: float) -> list[Design]:
        """One design, or none if Riccati's equation has no solution."""
        with suppress(np.linalg.LinAlgError):
            return [Design(self, riccati_gain(self.design_sets, self.Q, factor * self.R, caution))]
        return []

    def robust_designs(self) -> list[Design]:
        """The gain of the cost LMI on every log's set, or none if that has no solution."""
        with suppress(np.linalg.LinAlgError):
            return [Design(self, robust_gain(self.design_sets, self.Q, self.R))]
        return []

    def feedback(self, K: Matrix) -> LagFeedback:
        """The law that a gain on this state and its sums makes."""
        n = self.n
        K_track = np.zeros((len(K), n))
        if len(self.summed):
            loop = np.mean([plants.A + plants.B @ K for plants in self.design_sets], axis=0)
            P = gramian(loop.T, self.Q + K.T @ self.R @ K)
            if P is not None:
                K_track = -K[:, n:] @ np.linalg.solve(P[n:, n:], P[n:, :n])  # the cheapest sums
        return LagFeedback(self.lags, self.every, K[:, :n], K[:, n:] @ self.summed, K_track)


class Design:
    """One gain for a candidate, and what the tests make of it. Each is run when first needed."""

    def __init__(self, candidate: Candidate, K: Matrix) -> None:
        self.candidate = candidate
        self.K = K
        self.law = candidate.feedback(K)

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
    return [
        (order, rate)
        for rate in rates
        for order in orders
        if min(record.count(order * rate, design=True) for record in task.records)
        >= rate * needed(task, order)
    ]


def most_lags(task: Task, states: int = MAX_STATES) -> int:
    """The most lags that fit in so many states."""
    return max(1, (states + task.m) // (task.p + task.m))


def needed(task: Task, lags: int) -> int:
    """The fewest samples from which a model is fitted."""
    return 2 * lags * (task.p + task.m) + 8


def excited(task: Task, every: int) -> bool:
    """Whether the inputs bring anything new at this rate, or follow exactly from the past."""
    for record in task.records:
        enough = [k for k in (2, 3) if record.count(k * every) >= every * needed(task, k)]
        lags = max(enough, default=1)
        Y_plus, Z, _ = lagged(record.stretches, lags, every)
        on_newest_input = LagModel.fit(Y_plus, Z, lags).inverse_root[-task.m :, -task.m :]
        if np.linalg.norm(on_newest_input, 2) * np.sqrt(Z.shape[1]) > 1 / NEW_INPUT:
            return False
    return True
