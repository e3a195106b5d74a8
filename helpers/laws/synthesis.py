"""Design many gains, choose among them by validation, and certify the choice."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from helpers.data import arguments
from helpers.laws import refusals, report
from helpers.laws.candidates import Candidate, Design, most_lags, shapes
from helpers.laws.certificate import certifies
from helpers.laws.equilibria import Equilibria
from helpers.laws.law import Law
from helpers.laws.task import Task
from helpers.laws.tuning import by_merit, riccati_designs, robust_designs
from helpers.laws.verdict import Validation, choose_stride

INTEGRAL_PEAK = 1.7  # leaves room for the models' error below the usual limit of 2
ATTEMPTS = 12  # at a certificate


def design_law(
    log: Any,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    limits: Any = None,
    integral: bool = False,
    lags: int | None = None,
    every: int | None = None,
    max_sensitivity: float | None = None,
) -> Law:
    """A fixed control law from a log of p outputs and m inputs (chapters 14, 15 and 17).

    The gain is Riccati's on a short ARX fit. Longer validation models choose it among many, and
    an LMI then certifies it on the fit's 99% confidence set.

    Parameters
    ----------
    log : Log or list of Log
        From `load_log`. A list has one for each operating condition, all with the same columns.
    Q, R : (p, p) and (m, m) arrays, their diagonals, or numbers, optional
        Weights on the outputs and on the inputs, per row, in the log's units. By default each
        signal is weighed by 1/spread², and with `integral` the outputs 5000 times as much,
        so that only `max_sensitivity` and the noise restrain the inputs.
    limits : (low, high), optional
        For the inputs. Each is a number, None, or a list of m. A law keeps no limit on an output.
    integral : bool
        Add integral action, which removes the steady-state error that a load leaves.
    lags : int, optional
        The ARX order: how many past outputs the law uses. Chosen from 1 to 8, unless given.
    every : int, optional
        The decimation: the law acts on one row in `every`. Chosen too, unless given.
    max_sensitivity : float, optional
        A cap above 1 on the peak of the sensitivity: lower is more robust, and slower. It is 1.7
        with `integral`, and otherwise infinite. An unstable plant may not allow it: the law
        then has the lowest peak found, and its report says so.

    Returns
    -------
    Law
        Print it to see its margins and what is certified, or why there is no law.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from scipy.signal import lfilter
    >>> from helpers import design_law, load_log
    >>> u = np.repeat([0.0, 1.0], [20, 180])  # a single step
    >>> y = lfilter([0, 0.1], [1, -0.9], u) + np.random.default_rng(0).normal(0, 0.005, 200)
    >>> log = load_log(pd.DataFrame({"y": y, "u": u}), outputs="y", inputs="u")
    >>> law = design_law(log, integral=True, limits=(0, 2))
    >>> law.status, law.margins.peak <= 1.7
    ('certified', True)
    """
    lags = None if lags is None else arguments.count("lags", lags, 1)
    every = None if every is None else arguments.count("every", every, 1)
    if max_sensitivity is not None and not np.array_equal(max_sensitivity, np.inf):
        arguments.number("max_sensitivity", max_sensitivity, 1)
    task = Task(log, Q, R, limits, integral)
    if not task.p or not task.m:
        return refusals.motionless(task)
    if lags and lags > (most := most_lags(task)):
        raise ValueError(
            f"lags is {lags}, but the LMIs for this log can take at most {most}. "
            "To look further back, raise `every`."
        )

    law = _search(task, lags, every, max_sensitivity)
    if law.gains:
        return law
    # Advise another option only after trying it.
    if (lags or every) and _search(task, None, None, max_sensitivity).gains:
        return refusals.with_option(law, "leave `lags` and `every` to be chosen")
    if _search(task.with_integral(not integral), lags, every, max_sensitivity).gains:
        return refusals.with_option(law, f"pass integral={not integral}")
    return law


def _search(task: Task, lags: int | None, every: int | None, cap: float | None) -> Law:
    """The best certified law for these options, or the first reason why there is none."""
    cap = cap or (INTEGRAL_PEAK if task.integral else np.inf)
    stride = choose_stride(task, every)
    sizes = shapes(task, lags, every, stride)
    if not sizes:
        return refusals.too_short(task, lags or 1, every or stride)
    if every and every < stride:
        return refusals.too_late(task)
    if any(record.only_feedback for record in task.records):
        return refusals.only_feedback(task)

    validation = Validation(task, stride)
    if any(model.blind for model in validation.models):
        return refusals.too_smooth(task)
    equilibria = Equilibria(validation)
    if task.integral and not equilibria.supported:
        return refusals.no_lasting_effect(task)

    summed = equilibria.reachable if task.integral else np.zeros((0, task.p))
    candidates = [Candidate(validation, *size, summed) for size in sizes]
    quick = sum(record.rows for record in task.records) * (task.p + task.m) < 30_000
    designs = riccati_designs(tqdm(candidates, "design_law", leave=False, disable=quick), cap)
    best = _certified(designs, cap)
    if best is None and len(task.records) > 1:  # the mean of very different plants suits none
        robust = robust_designs(candidates, cap)
        designs += robust
        best = _certified(robust, cap)
    if best is None:
        return refusals.no_gain(task, designs, cap)
    return report.offer(best, equilibria, cap)


def _certified(designs: list[Design], cap: float) -> Design | None:
    """The best design that may be offered, and for which the LMI holds."""
    eligible = (design for design in by_merit(designs, cap) if _may_be_offered(design, cap))
    for design in islice(eligible, ATTEMPTS):
        with suppress(np.linalg.LinAlgError):
            if certifies(design.candidate.final_sets, design.K):
                return design
    return None


def _may_be_offered(design: Design, cap: float) -> bool:
    """Only an unstable plant, which may not allow the cap, gets a law beyond it."""
    if design.peak > cap:
        return design.candidate.validation.unstable and design.acceptable
    # `margins` looks at more frequencies than `peak`, and is what the user will read.
    return design.acceptable and design.margins.peak <= cap
