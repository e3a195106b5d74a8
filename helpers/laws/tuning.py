"""The search for a gain. It starts bold, and raises R until validation is content."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from helpers.laws.candidates import Candidate, Design, Method
from helpers.laws.certificate import cautious_gain, riccati_gain, robust_gain

COARSE_FACTORS = 4.0 ** np.arange(14)  # on R
FINE_FACTORS = 2.0 ** np.linspace(-2, 2, 9)  # on the R of a candidate's best coarse gain
FINALISTS = 4  # the candidates that are tuned finely
SMALLEST = 12  # the candidates that get gains from the cost LMI

# How a finalist's gains are found, and the factor on their integral time.
VARIANTS: list[tuple[Method, float]] = [
    (riccati_gain, 1.0),
    (riccati_gain, 0.6),
    (riccati_gain, 1.6),
    (cautious_gain, 1.0),
]


def riccati_designs(candidates: Iterable[Candidate], cap: float) -> list[Design]:
    """A coarse search on every candidate, and then a fine one on the best few."""
    designs: list[Design] = []
    for candidate in candidates:
        designs += _raising_R(candidate, riccati_gain, COARSE_FACTORS, cap)

    best_factors: dict[Candidate, float] = {}
    ranked = by_merit(designs, cap)
    while len(best_factors) < FINALISTS and (design := next(ranked, None)):
        best_factors.setdefault(design.candidate, design.factor)

    for candidate, factor in best_factors.items():
        for method, time_factor in VARIANTS:
            designs += _raising_R(candidate, method, factor * FINE_FACTORS, cap, time_factor)
    return designs


def robust_designs(candidates: list[Candidate], cap: float) -> list[Design]:
    """The cost LMI's gains, which suit every log's plant where Riccati's suit only their mean."""
    designs: list[Design] = []
    for candidate in sorted(candidates, key=lambda each: each.n)[:SMALLEST]:
        designs += _raising_R(candidate, robust_gain, COARSE_FACTORS[:7:2], cap)
    return designs


def _raising_R(
    candidate: Candidate,
    method: Method,
    factors: Iterable[float],
    cap: float,
    time_factor: float = 1.0,
) -> Iterator[Design]:
    """Ever gentler gains, until one within the cap scores worse than one that could be offered."""
    best_score = np.inf
    for factor in factors:
        with suppress(np.linalg.LinAlgError):  # no such gain exists
            design = candidate.design(method, factor, time_factor)
            yield design
            if design.peak > cap:
                continue
            if design.verdict.score > best_score:
                return
            if design.acceptable:
                best_score = design.verdict.score


def by_merit(designs: list[Design], cap: float) -> Iterator[Design]:
    """The designs that pass validation: those within the cap by score, then the others by peak."""
    within = [design for design in designs if design.peak <= cap]
    beyond = [design for design in designs if design.peak > cap]
    within.sort(key=lambda design: (design.verdict.score, design.candidate.n))
    beyond.sort(key=lambda design: design.peak)
    return (design for design in within + beyond if not design.verdict.objection)
