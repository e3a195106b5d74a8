"""Hand LMIs to Clarabel, to CVXOPT, or through PICOS to MOSEK or CVXOPT. No answer is trusted."""

import copy
import warnings
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import scipy

from helpers.data.arguments import Matrix, picos_solver
from helpers.lmi import Block
from helpers.tolerances import ROUGH_GAP

SOLVERS = ("clarabel", "cvxopt", "mosek")
MANY_STATES = 8  # from here on CVXOPT is the quicker


class Answer(NamedTuple):
    """What a solver claims: a point, multipliers that might refute the LMIs, both or neither."""

    word: str
    y: Matrix | None = None
    multipliers: list[Matrix] | None = None

    @property
    def solved(self) -> bool:
        """Whether the solver calls its point optimal."""
        return self.word in ("Solved", "AlmostSolved", "optimal")


@lru_cache(maxsize=32)
def unknowns(*shapes: int | tuple[int, int]) -> list[Matrix]:
    """Matrix unknowns, symmetric for a shape n, each as its values at y = 0, e₁, e₂, …

    An affine expression in them is again such a stack, so NumPy does the modelling.
    """
    entries = [
        np.triu_indices(shape) if isinstance(shape, int) else np.nonzero(np.ones(shape))
        for shape in shapes
    ]
    ends = list(accumulate((len(i) for i, _ in entries), initial=1))
    stacks = []
    for shape, (i, j), start in zip(shapes, entries, ends, strict=False):
        stack = np.zeros((ends[-1], *((shape, shape) if isinstance(shape, int) else shape)))
        stack[start + np.arange(len(i)), i, j] = 1.0
        stacks.append(np.maximum(stack, stack.mT) if isinstance(shape, int) else stack)
    return stacks


def value(unknown: Matrix, y: Matrix) -> Matrix:
    """The value of a linear expression in the unknowns at the point y."""
    return unknown[1:].T.dot(y).T


def evaluate(block: Block, count: int) -> Matrix:
    """The block matrix as one array, for each of `count` values of the unknowns."""
    sizes = [getattr(row[i], "shape", (1,))[-1] for i, row in enumerate(block)]
    edges = list(accumulate(sizes, initial=0))
    F = np.empty((count, edges[-1], edges[-1]))
    for i, row in enumerate(block):
        for j, entry in enumerate(row):
            F[:, edges[i] : edges[i + 1], edges[j] : edges[j + 1]] = entry
    return F


def coefficients(block: Block, count: int) -> Matrix:
    """F₀, F₁, … such that the block matrix is F₀ + Σ yᵢFᵢ."""
    F = evaluate(block, count)
    F[1:] -= F[0]
    return F


def minimise(
    objective: Matrix,
    lmis: Sequence[Matrix],
    solver: str,
    careful: bool,
    duals: bool = False,
    rough: bool = False,
) -> Answer:
    """Minimise a scalar unknown subject to LMIs from `coefficients`. A crash is an answer too.

    A quick solve that succeeds gives its multipliers only if `duals` asks for them. A `rough` one
    stops at about four digits.
    """
    try:
        if solver == "clarabel":
            return _clarabel(objective[1:, 0, 0], lmis, careful, duals, rough)
        if solver == "cvxopt" and not picos_solver():
            return _cvxopt(objective[1:, 0, 0], lmis, careful)
        return _picos(objective[1:, 0, 0], lmis, solver)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Clarabel's Rust is not an Exception
        return Answer(f"{type(error).__name__}: {error}")


@lru_cache(maxsize=32)
def _packing(sizes: tuple[int, ...]) -> tuple[Matrix, Matrix]:
    """Clarabel stores each block's triangle in a row, with off-diagonal entries times √2."""
    triangles = {size: np.sqrt(2) * np.tri(size, k=-1) + np.eye(size) for size in set(sizes)}
    factors = np.concatenate([triangles[size].ravel() for size in sizes])
    return np.flatnonzero(factors), factors[factors > 0]


@cache
def _zeros(rows: int, columns: int) -> Any:
    return scipy.sparse.csc_matrix((rows, columns))


_idle: dict[tuple[Any, ...], Any] = {}  # the last small problem's solver


def _clarabel(c: Matrix, lmis: Sequence[Matrix], careful: bool, duals: bool, rough: bool) -> Answer:
    import clarabel

    sizes = tuple(F.shape[1] for F in lmis)
    places, factors = _packing(sizes)
    flat = np.concatenate([F.reshape(len(F), -1) for F in lmis], axis=1)
    packed = flat[:, places] * factors
    column, row = np.nonzero(packed[1:])
    entries = -packed[1:][column, row]
    # Setting up takes a tenth of a solve, and a closed loop meets the same pattern at each step.
    pattern = clarabel.DefaultSolver, rough, c.tobytes(), column.tobytes(), row.tobytes(), *sizes
    if not careful and (solver := _idle.pop(pattern, None)):
        solver.update(A=entries.tolist(), b=packed[0].tolist())
    else:
        A = copy.copy(_zeros(packed.shape[1], len(c)))  # quicker than SciPy's constructor
        A.data = entries
        A.indices = row
        A.indptr = np.searchsorted(column, np.arange(len(c) + 1))
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.chordal_decomposition_enable = settings.presolve_enable = False
        settings.max_threads = 1
        settings.max_iter = 50 if duals and not careful else 200  # it can stall on samples
        settings.tol_infeas_rel = 1e-11 if careful else 1e-8
        settings.iterative_refinement_enable = settings.equilibrate_enable = careful
        if rough:
            settings.tol_gap_rel = ROUGH_GAP
            settings.tol_feas = ROUGH_GAP / 100
            settings.tol_ktratio = 1.0  # so that infeasibility is tested for early
        cones = [clarabel.PSDTriangleConeT(size) for size in sizes]
        solver = clarabel.DefaultSolver(_zeros(len(c), len(c)), c, A, packed[0], cones, settings)
    found = solver.solve()
    if not careful and len(c) < 100:
        _idle.clear()
        _idle[pattern] = solver
    word = str(found.status)
    y = None if "PrimalInfeasible" in word else np.array(found.x)
    if word == "Solved" and not careful and not duals:
        return Answer(word, y)
    flat = np.zeros(sum(size * size for size in sizes))
    flat[places] = np.array(found.z) / factors
    return Answer(word, y, _symmetric(flat, sizes))


def _symmetric(flat: Matrix, sizes: Sequence[int]) -> list[Matrix]:
    """The matrices whose lower triangles stand in `flat`, each row by row."""
    matrices = []
    for size, end in zip(sizes, accumulate(k * k for k in sizes), strict=True):
        Y = flat[end - size * size : end].reshape(size, size)
        matrices.append(np.where(np.tri(size, dtype=bool), Y, Y.T) if size > 1 else Y)
    return matrices


def _cvxopt(c: Matrix, lmis: Sequence[Matrix], careful: bool) -> Answer:
    from cvxopt import matrix, solvers

    order = np.argsort([F.shape[1] > 1 for F in lmis], kind="stable")  # scalars must come first
    sizes = [lmis[i].shape[1] for i in order]
    flat = np.hstack([lmis[i].reshape(len(c) + 1, -1) for i in order])

    # CVXOPT insists on unknowns that all matter, so keep only those combinations.
    strengths, basis = np.linalg.eigh(flat[1:] @ flat[1:].T)
    matter = strengths > 1e-14 * strengths[-1]
    basis = np.eye(len(c)) if matter.all() else basis[:, matter]
    G = -flat[1:] if matter.all() else -basis.T @ flat[1:]

    found = solvers.conelp(
        matrix(c @ basis),
        matrix(G.T),
        matrix(flat[0]),
        {"l": sizes.count(1), "q": [], "s": [size for size in sizes if size > 1]},
        kktsolver="qr" if careful else "chol",
        options={"show_progress": False, "maxiters": 100, "refinement": int(careful)},
    )
    y = None if found["x"] is None else basis @ np.ravel(found["x"])
    if found["z"] is None:
        return Answer(found["status"], y)
    duals = _symmetric(np.ravel(found["z"]), sizes)
    return Answer(found["status"], y, [duals[i] for i in np.argsort(order)])


def _picos(c: Matrix, lmis: Sequence[Matrix], solver: str) -> Answer:
    import picos  # slow to import, and the default solver does without it

    # Keep only the combinations of unknowns that matter, as for CVXOPT.
    flat = np.hstack([F[1:].reshape(len(c), -1) for F in lmis])
    basis, sigma, _ = np.linalg.svd(flat, full_matrices=False)
    basis = basis[:, sigma > 1e-13 * sigma[0]]
    y = picos.RealVariable("y", basis.shape[1])
    problem = picos.Problem()
    constraints = []
    problem.set_objective("min", picos.Constant("c", (c @ basis)[None]) * y)
    for F in lmis:
        slope = picos.Constant("F", F[1:].reshape(len(c), -1).T @ basis)
        block = (slope * y).reshaped(F.shape[1:]) + picos.Constant("F0", F[0])
        constraints.append(problem.add_constraint(block.hermitianized >> 0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = problem.solve(
            solver=solver, primals=None, duals=None, max_iterations=100, cvxopt_kktsolver="ldl"
        )
    duals = [np.atleast_2d(np.array(each.dual, dtype=float)) for each in constraints]
    if found.problemStatus == "infeasible":
        return Answer("infeasible", multipliers=duals)
    complete = all(np.isfinite(Y).all() for Y in duals)
    point = basis @ np.ravel(y.value) if y.valued else None
    return Answer(found.claimedStatus, point, duals if complete else None)


def _trial(solver: str) -> str | None:
    """Why `solver` cannot solve a tiny SDP, or None if it can. Being installed is not enough."""
    (t,) = unknowns(1)
    at_least_one = coefficients([[t, 1.0], [1.0, t]], len(t))
    answer = minimise(t, [at_least_one], solver, careful=True)
    return None if answer.y is not None and abs(answer.y[0] - 1) < 1e-4 else answer.word


def available_solvers() -> list[str]:
    """The solvers that pass a small trial problem on this machine.

    Returns
    -------
    list of str
        Those of "clarabel", "cvxopt" and "mosek" that `solver=` can take here.

    Examples
    --------
    >>> from helpers import available_solvers
    >>> available_solvers()[0]
    'clarabel'
    """
    return [solver for solver in SOLVERS if _trial(solver) is None]


def choose(solver: str | None, states: int = 0) -> str:
    """The solver to use. The default is the quicker free one, whoever holds a licence."""
    solver = picos_solver() if solver is None else solver
    if solver is None:
        return "cvxopt" if states >= MANY_STATES and _trial("cvxopt") is None else "clarabel"
    if solver not in SOLVERS:
        raise ValueError(f"solver is {solver!r}. Pass one of {SOLVERS}, or None for the default.")
    if solver == "cvxopt" and (failure := _trial(solver)):
        raise ValueError(
            "solver='cvxopt' needs the cvxopt package. Install it, or leave solver=None and "
            f"COURSE_PICOS unset. (The trial solve gave {failure.strip()})"
        )
    if solver == "mosek" and (failure := _trial(solver)):
        raise ValueError(
            "solver='mosek' needs the mosek package and a licence, which is free for academics at "
            "https://www.mosek.com/products/academic-licenses/. Save it as ~/mosek/mosek.lic, or "
            "set MOSEKLM_LICENSE_FILE. Or leave solver=None and COURSE_PICOS unset: the default "
            "needs no licence. "
            f"(The trial solve gave {failure.strip()})"
        )
    return solver
