"""The program of one free move: any input after which a robust certificate holds (chapter 20).

States and inputs are distances from the target and its steady-state input.
"""

import math
from functools import cached_property

import numpy as np

from helpers import lmi
from helpers.data import Matrix
from helpers.design.backup import Backup, Move, NextStates
from helpers.design.numerics.solvers import minimise, value
from helpers.design.numerics.units import Units, allowed_gains
from helpers.design.numerics.unknowns import Unknowns
from helpers.tolerances import LMI_MARGINS


class FreeMove:
    """Finds u, H, L and γ together, in units taken from the robust certificate at a state x."""

    def __init__(self, next_states: NextStates, robust: Backup, x: Matrix) -> None:
        self.next_states = next_states
        self.program = next_states.program
        self.robust = robust
        self.steepness = self.steepness_at(x)
        self.vertices = [plants for plants, _ in robust.certificate.demands]
        self.guarded = self.vertices if self.program.disturbed else []

    def steepness_at(self, x: Matrix) -> float:
        """The robust V over the vertices' mean Riccati cost, in the direction of x."""
        units = self.program.units
        return self.robust.V(units.T_inv.dot(units.direction(x)[0]))

    def _units(self) -> Units:
        """V sets the scale. But it is needlessly steep in directions that its x did not excite."""
        natural = self.program.units
        _, roots, axes = np.linalg.svd(self.robust.C @ natural.T_inv)
        C = np.minimum(roots, 3 * math.sqrt(self.steepness))[:, None] * axes @ natural.T
        Bs = np.array([plants.B for plants in self.vertices])
        return Units(C.T @ C, self.program.R, Bs, natural.pace)

    @cached_property
    def unknowns(self) -> Unknowns:
        """Besides H, L and γ: the move, the objective t, and the multipliers of `lands_in`."""
        vertices = self.vertices
        guarded = self.guarded
        gains = allowed_gains(vertices)
        assert gains is not None
        multipliers = sum(plants.noisy for plants in vertices) + len(guarded)
        move = gains[1].shape[1], 1
        extra: list[int | tuple[int, int]] = [move, *[1] * (1 + multipliers)]
        chosen = range(len(vertices) + len(guarded))
        demands = self.robust.certificate.demands
        return Unknowns(demands, guarded, self._units(), gains, chosen, extra=extra)

    def solve(
        self, x: Matrix, budget: float = math.inf, near: tuple[Matrix, Matrix] | None = None
    ) -> tuple[Move | None, str]:
        """The rechecked move, if one is found, and the solver's word.

        `near` is a proposal and the metric in which to approach it. Without it, the move with the
        least cost bound is taken.
        """
        program = self.program
        unknowns = self.unknowns
        v, t, *_ = unknowns.extra
        size = unknowns.units.size(x)
        for careful, margin in enumerate(LMI_MARGINS):
            lmis = unknowns.lmis(self._blocks(x, size, budget, near, margin))
            answer = minimise(t, lmis, program.solver, bool(careful))
            if answer.y is None or not np.isfinite(answer.y).all():
                break
            u = unknowns.K0 @ x + size * unknowns.E @ value(v, answer.y)[:, 0]
            robust = self.robust.certificate
            gain = unknowns.gain(answer.y)
            found = program.certify(
                robust.demands, gain, 0 * x, self.guarded, robust.invariance_rate
            )
            if found and (move := self.next_states.recheck(Backup(found, program), x, u, budget)):
                return move, answer.word
        return None, answer.word

    def _blocks(
        self,
        x: Matrix,
        size: float,
        budget: float,
        near: tuple[Matrix, Matrix] | None,
        margin: float,
    ) -> list[lmi.Block]:
        """The LMIs, with every signal divided by `size`."""
        program = self.program
        unknowns = self.unknowns
        v, t, *_ = unknowns.extra
        room = 1 + 10 * margin
        x = x[:, None] / size
        u = unknowns.K0 @ x + unknowns.E @ v

        # (H, L, γ) is a robust certificate.
        W = room * unknowns.units.T @ self.next_states.W / size
        blocks = program.cost(unknowns, margin) + program.limits(unknowns, room * size)
        blocks += unknowns.invariances(self.robust.certificate.invariance_rate, W @ W.T)

        # u keeps its limits, and leads into the ellipsoid.
        blocks += [[[1 - room * size * w[None] @ u]] for w in program.Wu]
        blocks += self._landings(x, u, size, W, room)

        # The stage cost and γ fit the budget.
        ceiling = t if near is None else budget / size**2 / room**unknowns.units.pace
        spare = ceiling - x.T @ program.Q @ x - unknowns.gamma
        blocks.append(lmi.square_below(program.R_root @ u, spare))

        if near is not None:  # t is the distance from the proposal
            proposal, metric = near
            root = np.linalg.cholesky(metric).T
            root /= np.linalg.norm(root @ unknowns.E)
            blocks.append(lmi.square_below(root @ (u - proposal[:, None] / size), t, scale=t))
        return blocks

    def _landings(
        self, x: Matrix, u: Matrix, size: float, W: Matrix, room: float
    ) -> list[lmi.Block]:
        """One `lands_in` for each vertex."""
        program = self.program
        unknowns = self.unknowns
        units = self.unknowns.units
        multipliers = iter(unknowns.extra[2:])
        target, steady_input = np.vsplit(self.next_states.offset[:, None] / size, [program.n])
        states = np.broadcast_to(units.T @ (x + target), (len(u), *x.shape))
        z = np.concatenate([states, units.S_inv @ (u + steady_input)], axis=1)
        W = W if program.disturbed else W[:, :0]
        if program.disturbed and program.noisy:  # the recheck adds these two errors less exactly
            room += 2e-4
        blocks = []
        for plants in map(units.plants, self.next_states.vertices):
            F = plants.centre @ z - units.T @ target
            E = plants.right @ z if plants.noisy else z[:, :0]
            tau = next(multipliers) if plants.noisy else 0.0
            mu = next(multipliers) if program.disturbed else 0.0
            blocks.append(lmi.lands_in(unknowns.H / room, F, plants.left, E, tau, W, mu))
        return blocks
