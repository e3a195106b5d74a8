"""Solve a program with few vertices and samples, and add those that turn out to matter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from helpers import lmi
from helpers.data import Matrix, PlantSet
from helpers.design.certificate import Certificate, Demands, Gain
from helpers.design.numerics.solvers import MANY_STATES, Answer, minimise, value
from helpers.design.numerics.units import Units, allowed_gains
from helpers.design.numerics.unknowns import Unknowns
from helpers.design.program import Program
from helpers.design.recheck import Loop
from helpers.tolerances import NOISY_GAP, PRICING_GAP, SHORTCUT_GAP

ROUNDS = 40
FIRST = 8  # vertices to start with, if there are over twice as many

# From the unknowns to an objective and its LMIs.
Model = Callable[[Unknowns], tuple[Matrix, Sequence[lmi.Block | Matrix]]]


class Attempt(NamedTuple):
    """A solver's answer, not yet rechecked, and the sets on which to recheck it."""

    answer: Answer
    value: float  # of the unknown γ
    lmis: list[Matrix]
    gain: Gain | None
    demands: Demands
    guarded: Sequence[PlantSet]

    def inconclusive(self, solver: str) -> Certificate:
        """The verdict if this attempt has proved nothing."""
        advice = (
            "The problem may lie at the edge of feasibility: try another solver, or richer data."
        )
        if any(plants.noisy for plants, _ in self.demands):
            advice = "The noise may leave too many plants: record more or stronger excitation."
        return Certificate(
            "inconclusive",
            f"Neither a certificate nor a refutation passed the recheck ({solver} answered "
            f"{self.answer.word!r}). {advice}",
        )


@dataclass
class WarmStart:
    """What the solves on noisy vertices leave for the next ones."""

    # Each vertex with the samples that mattered, by its weight in the program. None is "guarded".
    vertices: dict[tuple[PlantSet, float | None], PlantSet] = field(default_factory=dict)
    logit: float | None = None  # of 1 − λ, for the last invariance LMI

    def start(self, plants: PlantSet, weight: float | None) -> PlantSet:
        """The set to solve with. A program's first solve starts from the robust program's."""
        return self.vertices.get((plants, weight)) or self.vertices.get((plants, 1.0), plants)


def attempt(
    program: Program,
    demands: Demands,
    units: Units,
    model: Model,
    careful: bool,
    costed: bool = True,
    guarded: Sequence[PlantSet] = (),
    warm: WarmStart | None = None,
) -> Attempt | None:
    """Minimise the model's objective. None means that the data allow no gain at all."""
    weights = [weight for _, weight in demands]
    roles: list[tuple[PlantSet, float | None]] = [*demands, *((each, None) for each in guarded)]
    sets = [warm.start(plants, role) if warm else plants for plants, role in roles]
    whole = len(sets) <= 2 * FIRST or bool(guarded)
    chosen = tuple(i for i, plants in enumerate(sets) if whole or plants.noisy or i < FIRST)
    build = _remembered if whole and program.n < MANY_STATES else _unknowns
    sampled = any(plants.bounds for plants in sets)
    careful = careful or (sampled and not warm)
    # An exact window magnifies errors in u, and the search for λ compares close values of γ.
    rough = bool(warm) and not careful and not guarded and all(plants.noisy for plants in sets)
    gap = PRICING_GAP if rough else NOISY_GAP if warm else SHORTCUT_GAP

    for _ in range(ROUNDS):
        unknowns = build(tuple(sets), tuple(weights), units, chosen)
        if unknowns is None:
            return None
        objective, blocks = model(unknowns)
        lmis = unknowns.lmis(blocks)
        answer = minimise(objective, lmis, program.solver, careful, sampled, rough)
        gain = None if answer.y is None else unknowns.gain(answer.y, None if costed else 1.0)

        widened = _with_helpful_samples(unknowns, lmis, answer, gap) if sampled else {}
        sets = [widened.get(i, plants) for i, plants in enumerate(sets)]
        missed = _violated(program, demands, gain, costed, chosen) if gain and not whole else ()
        chosen += missed
        if not widened and not missed:
            break

    assert unknowns is not None
    if answer.y is None:
        return Attempt(answer, np.nan, lmis, None, demands, guarded)
    if sampled and not answer.solved and all(_faint(p) for p in unknowns.sets.values() if p.bounds):
        plain = [(plants.outer(), weight) for plants, weight in demands]
        watched = [plants.outer() for plants in guarded]
        again = attempt(program, plain, units, model, careful, costed, watched)
        if again and again.answer.solved:
            return again

    gamma = value(unknowns.gamma, answer.y).item()
    covers = list(unknowns.given)  # the recheck needs one ellipsoid round each noisy set
    for i, taus in unknowns.taus.items() if gain else ():
        tau = np.maximum(value(taus, answer.y)[0], 1e-300)
        plants = unknowns.given[i]
        try:
            covers[i] = unknowns.cover(i, tau, gamma)
        except np.linalg.LinAlgError:
            gain = None
            break
        if warm and plants.bounds and answer.solved and roles[i][0] in program.vertices:
            faint = _faint(unknowns.sets[i], units.pace)
            warm.vertices[roles[i]] = plants.outer() if faint else plants.pruned(tau)
    demands = list(zip(covers, weights, strict=False))
    return Attempt(answer, gamma, lmis, gain, demands, covers[len(weights) :])


def _unknowns(
    sets: Sequence[PlantSet], weights: Sequence[float], units: Units, chosen: Sequence[int]
) -> Unknowns | None:
    """The sets beyond those with a weight are the guarded ones."""
    gains = allowed_gains(sets)
    demands = list(zip(sets, weights, strict=False))
    return gains and Unknowns(demands, sets[len(weights) :], units, gains, chosen)


_remembered = lru_cache(maxsize=4)(_unknowns)


def _faint(plants: PlantSet, pace: float = 1.0) -> bool:
    """Whether the noise is so faint that the samples' multipliers only upset the solver."""
    return plants.radius < 1e-4 * pace


def _with_helpful_samples(
    unknowns: Unknowns, lmis: list[Matrix], answer: Answer, gap: float
) -> dict[int, PlantSet]:
    """The sets in which more samples could lower the objective by the share `gap`, with those.

    Moving weight to sample k lowers it at the price −⟨Y, Ψₖ⟩, where Y is the dual of the set's LMI.
    """
    widened: dict[int, PlantSet] = {}
    if answer.multipliers is None:
        return widened
    for i, taus in unknowns.taus.items():
        if (bounds := unknowns.sets[i].bounds) is None:
            continue
        n = len(bounds.r)
        first = taus[:, 0, 0].argmax()
        pairs = zip(answer.multipliers, lmis, strict=True)
        own = (Y for Y, F in pairs if len(Y) > n and F[first].any())  # of the LMIs with this τ
        Y = sum(Y[n:, n:] for Y in own)
        Y = bounds.lift.T @ Y @ bounds.lift
        least = 1e-6 * np.trace(Y[:n, :n])
        if answer.solved and answer.y is not None:
            weight = max(value(taus, answer.y).sum(), 1e-300) * len(unknowns.taus)
            least = max(least, gap * abs(value(unknowns.gamma, answer.y).item()) / weight)
        if (helpful := bounds.priced_above(Y, least)).size:
            widened[i] = unknowns.given[i].working_on(np.append(bounds.working, helpful))
    return widened


def _violated(
    program: Program, demands: Demands, gain: Gain, costed: bool, chosen: Sequence[int]
) -> tuple[int, ...]:
    """The demands left out that this gain misses by most: up to as many again."""
    try:
        loop = Loop(*gain)
    except np.linalg.LinAlgError:
        return ()
    stage = costed * loop.stage(program.Q, program.R)
    excess = {}
    for i, (plants, weight) in enumerate(demands):
        if i not in chosen:
            M = loop.C @ plants.centre @ loop.xu
            excess[i] = np.linalg.eigvalsh(M.T @ M + weight * stage)[-1] - 1
    worst = sorted(excess, key=excess.__getitem__)[-len(chosen) :]
    return tuple(i for i in worst if excess[i] > -1e-9)
