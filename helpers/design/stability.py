"""A stabilizing gain with no cost attached: the program behind `stabilize`."""

from collections.abc import Sequence

import numpy as np

from helpers import lmi
from helpers.data import Matrix, PlantSet
from helpers.design.certificate import FAINT, Certificate
from helpers.design.numerics.rounds import attempt
from helpers.design.numerics.units import Units
from helpers.design.numerics.unknowns import Unknowns
from helpers.design.program import Program


def widest_margin(program: Program, sets: Sequence[PlantSet], units: Units) -> Certificate:
    """A gain and a common Lyapunov matrix, with the widest margin t in (8)."""

    def model(unknowns: Unknowns) -> tuple[Matrix, list[lmi.Block]]:
        H = unknowns.H
        L = unknowns.L
        t = unknowns.gamma
        I = np.eye(program.n)
        finite_gain: lmi.Block = [[H, L.mT / 100], [L / 100, np.eye(program.m)]]
        between: list[lmi.Block] = [[[I - H]], [[H - t * I]]]  # t·I ⪯ H ⪯ I
        return -t, [*unknowns.decreases(1.0, t * I), *between, finite_gain]

    # Every plant pays the margin t·I where it would pay the stage cost.
    paying = [(plants, 1.0) for plants in sets]
    tried = attempt(program, paying, units, model, careful=True, costed=False)
    if tried is None:
        return FAINT
    stable = [(plants, 0.0) for plants, _ in tried.demands]
    return program.certify(stable, tried.gain) or tried.inconclusive(program.solver)
