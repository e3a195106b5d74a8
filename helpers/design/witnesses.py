"""Evidence, confirmed in NumPy, that no certificate exists. Other failures are inconclusive."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from helpers import lmi
from helpers.data import Matrix, PlantSet
from helpers.design.certificate import Certificate
from helpers.design.numerics.rounds import attempt
from helpers.design.numerics.units import Units, allowed_gains, plain_weights
from helpers.design.numerics.unknowns import Unknowns
from helpers.design.program import Program
from helpers.design.recheck import Loop, refutes
from helpers.design.stability import widest_margin

OUT_OF_REACH = Certificate(
    "infeasible",
    "No invariant ellipsoid holds this state and keeps the constraints. "
    "Start nearer the origin, or relax Wx or Wu.",
)


def infeasibility(
    program: Program, sets: Sequence[PlantSet], x: Matrix | None = None
) -> Certificate | None:
    """The verdict "infeasible" and its cause, or None if no witness is found. No margins here."""
    if any(plants.faint for plants in sets):
        return None
    if allowed_gains(sets) is None:
        return Certificate(
            "infeasible",
            "Every gain would take the plant where no sample has been, and there the data allow "
            "anything. Record more samples, with inputs that vary freely.",
        )
    noisy = any(plants.noisy for plants in sets)
    plain = Units.natural(program.vertices, *plain_weights(program.vertices))  # free of Q and R
    reason = unstabilizable_member([plants.inner() for plants in sets])
    if not reason and any(plants.bounds for plants in sets):
        sets = hardest_members(program, sets, plain)
        reason = unstabilizable_member(sets)
    if reason:
        return Certificate("infeasible", reason)
    if _impossible(program, sets, plain, lambda u: [[[u.H - np.eye(program.n)]]]):
        reason = "No gain and common Lyapunov matrix serve every plant that fits the data."
        advice = " Record more or stronger excitation, or lower the noise." if noisy else ""
        return Certificate("infeasible", reason + advice)
    if x is not None and program.constrained:
        start = program.units.direction(x)
        if _impossible(program, sets, program.units, lambda u: program.ellipsoid(u, *start)):
            return OUT_OF_REACH
    return None


def _impossible(
    program: Program,
    sets: Sequence[PlantSet],
    units: Units,
    blocks: Callable[[Unknowns], list[lmi.Block]],
) -> bool:
    """Whether `blocks` provably rule out even a V that merely does not rise."""

    def model(unknowns: Unknowns) -> tuple[Matrix, list[lmi.Block]]:
        return 0 * unknowns.gamma, unknowns.decreases(1.0) + blocks(unknowns)

    for careful in (False, True):
        tried = attempt(program, [(p, 0.0) for p in sets], units, model, careful, costed=False)
        if tried is None or tried.answer.solved:
            break
        if tried.answer.multipliers and refutes(tried.answer.multipliers, tried.lmis):
            return True
    return False


def hardest_members(program: Program, sets: Sequence[PlantSet], units: Units) -> list[PlantSet]:
    """A few plants that fit every sample, each the worst for a gain that served the ones before.

    The multipliers of the samples give away a little, so their failure proves nothing. If no gain
    serves these plants, none serves the whole set.
    """

    def member(plants: PlantSet, shift: Matrix) -> PlantSet:
        exact = replace(plants, noisy=False, bounds=None, left=1e-12 * plants.left)
        return replace(exact, centre=plants.centre + shift)

    members = [member(p, p.bounds.shift(p.bounds.inside)) if p.bounds else p for p in sets]
    for _ in range(12):
        found = widest_margin(program, members, units)
        if found.K is None:
            break
        loop = Loop(*found.gain)
        count = len(members)
        for plants in (plants for plants in sets if plants.bounds):
            shifts = [_worst_shift(loop, plants, sign) for sign in (1, -1)]
            members += [member(plants, shift) for size, shift in shifts if size >= 1]
        if len(members) == count:
            break
    return members


def _worst_shift(loop: Loop, plants: PlantSet, sign: int) -> tuple[float, Matrix]:
    """Climb to a member on which √V grows most, starting in the ellipsoid's longest direction."""
    assert plants.bounds is not None
    after = sign * np.linalg.svd(loop.C @ plants.left).U[:, 0]
    before = np.linalg.svd(plants.right @ loop.xu).Vh[0]
    for _ in range(3):
        shift = plants.bounds.furthest(np.outer(loop.C.T @ after, loop.xu @ before))
        U, sigma, Vt = np.linalg.svd(loop.C @ (plants.centre + shift) @ loop.xu)
        after = U[:, 0]
        before = Vt[0]
    return float(sigma[0]), shift


def unstabilizable_member(sets: Sequence[PlantSet]) -> str | None:
    """Why no gain can work, if a plant that fits has an unstable pole that no gain moves."""
    if (gains := allowed_gains(sets)) is None:
        return None
    for plants in sets:
        # In the data's sizes, with the input u = K₀x + Ev.
        K0, E = gains
        n = len(plants.A)
        sx, su = np.split(plants.scale[:, None], [n])
        E = su * np.linalg.qr(E / su)[0]
        x = sx * np.eye(n, n + E.shape[1])
        u = np.hstack([K0 * sx.T, E])
        xu = np.vstack([x, u])
        AB = plants.centre @ xu / sx
        left = plants.left / sx
        right = plants.right @ xu
        if not plants.noisy:  # much rounding error makes the answer unknown, not negative
            left *= min(1.0, 1e-7 / (np.linalg.norm(left) * np.linalg.norm(right)))
        if (pole := uncontrollable_mode(AB[:, :n], AB[:, n:], left, right)) is not None:
            if plants.noisy:
                return (
                    f"The noise leaves room for a pole of modulus {abs(pole):.4g} that no "
                    "certified gain can move. Record stronger inputs, or lower the noise."
                )
            gain = "no gain" if E.shape[1] == len(E) else "no gain that the data support"
            advice = "Check that the inputs reach every unstable mode."
            if not plants.single:
                advice = "Record stronger inputs that vary freely."
            return (
                f"A plant that fits the data has a pole of modulus {abs(pole):.4g} that {gain} "
                f"can move. {advice}"
            )
    return None


def uncontrollable_mode(A: Matrix, B: Matrix, left: Matrix, right: Matrix) -> complex | None:
    """A pole with |λ| ≥ 1 that no input moves, in some plant [A B] + left·Υ·right (Hautus)."""
    unleft = np.linalg.inv(np.linalg.qr(left.T).R.T)
    unright = np.linalg.inv(np.linalg.qr(right).R)
    plant = unleft @ np.hstack([A, B]) @ unright
    shift = unleft @ unright[: len(A)]
    # Only such modes survive a random feedback.
    feedback = np.random.default_rng(0).standard_normal(B.T.shape)
    poles = np.concatenate([[1, -1], *np.linalg.eigvals([A, A + B @ feedback])])
    poles = poles[np.abs(poles) > 0.9]
    for _ in range(4):
        poles = np.where(np.abs(poles) < 1, np.exp(1j * np.angle(poles)), poles)
        U, sigma, _ = np.linalg.svd(plant - poles[:, None, None] * shift)
        if sigma[:, -1].min() <= 1:
            return complex(poles[sigma[:, -1].argmin()])
        near = sigma[:, -1] <= 1 + 0.01 * np.linalg.norm(shift)
        if not near.any():
            break
        w = U[near, :, -1].conj()  # move each to the pole that suits its left eigenvector best
        poles = np.vecdot(w @ shift, w @ plant) / np.vecdot(w @ shift, w @ shift)
    return None
