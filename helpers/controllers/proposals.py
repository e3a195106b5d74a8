"""What the shield is asked to apply: the reader's policy, or LQR on an estimate of the plant."""

import copy
import inspect
import math
from typing import Any

import numpy as np
import scipy

from helpers.controllers import inputs
from helpers.data import Matrix, arguments
from helpers.design.numerics.units import riccati, usable_gains
from helpers.design.program import Program

FORGETTING = 0.3  # what is left of a sample's weight after one step
RECORD_FORGETTING = 0.9  # the same, for the record of how well the fits predicted
MOST_TRUST = 0.75  # even a perfect record does not rule out a jump at the next step
PRIOR = 0.25  # the record starts with this much evidence, about one sample's, for half trust
RIDGE = 0.02  # draws the fit to the centre where the samples say nothing
RESOLVE = 0.02  # the Riccati equation is solved again once a weight has moved this far
FAR = 1e3  # a proposal is cut to this many times the largest input that the budget could pay for


class Policy:
    """A function of x, or an object with `step(x)`."""

    def __init__(self, policy: Any) -> None:
        self.policy = policy
        if isinstance(policy, type) or not callable(self.function):
            raise ValueError(
                f"policy is {policy!r}. Pass a function of x, an object with a method step(x), or "
                "None for the adaptive proposal."
            )
        try:
            self.accepts = {"target", "applied"} & set(inspect.signature(self.function).parameters)
        except ValueError:  # a built-in function may have no signature
            self.accepts = set()

    @property
    def function(self) -> Any:
        """What is called at each step."""
        return getattr(self.policy, "step", self.policy)

    def propose(self, x: Matrix, m: int, **known: Matrix | None) -> Matrix:
        """The policy's input. It is told the `target` and what was `applied`, if it asks."""
        told = {name: copy.copy(known[name]) for name in self.accepts}
        return arguments.vector("its input", self.function(x.copy(), **told), m)

    def fork(self) -> "Policy":
        """A copy with a memory of its own."""
        if hasattr(self.policy, "fork"):
            return Policy(self.policy.fork())
        return Policy(copy.deepcopy(self.policy))


class Estimate:
    """The plant as convex weights of the vertices, fitted to the last `window` samples.

    The last samples mislead if the plant keeps jumping. So the fit is shrunk towards the centre of
    the hull, by how well each earlier fit predicted the sample after it.
    """

    def __init__(self, program: Program, window: int, noise: float | Matrix) -> None:
        units = self.units = program.units
        self.window = window
        self.noise = float(np.linalg.norm(units.T * noise, 2))
        self.centres = np.array([plants.centre for plants in program.vertices])
        self.centre = np.full(len(self.centres), 1 / len(self.centres))
        self.fit = self.centre
        self.errors = np.zeros((0, len(self.centre)))  # of each vertex's predictions, newest first
        self.agreement = 0.0
        self.evidence = 0.0
        self.P: Matrix | None = None  # Riccati's, for the weights `solved_at`
        self.solved_at = self.centre
        self.nnls = scipy.optimize.nnls  # a slow import, which must not fall inside a step

        # The data support the inputs K₀x + Ev. This K₀ leaves no cross term in the cost.
        K0, E = usable_gains(program.vertices)
        self.E = units.inputs(E)
        self.R = program.R
        self.R_v = self.E.T @ self.R @ self.E
        self.K0 = K0 - self.E @ np.linalg.solve(self.R_v, self.E.T @ self.R @ K0)
        self.Q = units.T_inv.T @ (program.Q + self.K0.T @ self.R @ self.K0) @ units.T_inv

    def add(self, sample: Matrix) -> None:
        """Take in [x₊; x; u]. Nothing is changed in place, so a shallow copy is independent."""
        n = len(self.Q)
        errors = self.units.T.dot((self.centres.dot(sample[n:]) - sample[:n]).T)
        errors /= np.hypot.reduce(errors, axis=0).max() + self.noise + 1e-300

        predicted = errors.dot(self.fit - self.centre)  # both as seen from the centre's prediction
        observed = -errors.dot(self.centre)
        self.agreement = RECORD_FORGETTING * self.agreement + predicted.dot(observed)
        self.evidence = RECORD_FORGETTING * self.evidence + predicted.dot(predicted)

        self.errors = np.concatenate([errors, FORGETTING * self.errors])[: n * self.window]
        count = len(self.centre)
        system = np.concatenate([self.errors, RIDGE * np.eye(count), np.ones((1, count))])
        wanted = np.zeros(len(system))
        wanted[-1] = 1.0  # no error, and weights that sum to one
        fit = self.nnls(system, wanted, maxiter=50 * count)[0]
        self.fit = fit / fit.sum()

    @property
    def weights(self) -> Matrix:
        """The fit, shrunk towards the centre."""
        skill = (self.agreement + PRIOR / 2) / (self.evidence + PRIOR)
        trust = MOST_TRUST * min(max(skill, 0.0), 1.0)
        return self.centre + trust * (self.fit - self.centre)

    def propose(self, x: Matrix) -> tuple[Matrix, Matrix] | None:
        """The LQR input on the estimate, and R + BᵀPB, which prices a departure from it."""
        units = self.units
        n = len(x)
        weights = self.weights
        AB = units.T.dot(self.centres.T.dot(weights).T)
        B = AB[:, n:]
        A = (AB[:, :n] + B.dot(self.K0)).dot(units.T_inv)
        if self.P is None or np.abs(weights - self.solved_at).max() > RESOLVE:
            self.P = riccati(A, B.dot(self.E), self.Q, self.R_v)
            self.solved_at = weights
        if (P := self.P) is None:
            return None
        metric = self.R + B.T.dot(P).dot(B)
        slope = B.T.dot(P).dot(A).dot(units.T.dot(x))
        curvature = self.E.T.dot(metric).dot(self.E)
        v = np.linalg.solve(curvature, self.E.T.dot(slope))
        return self.K0.dot(x) - self.E.dot(v), metric


def shortened(program: Program, proposal: Matrix, budget: float) -> Matrix:
    """The proposal, cut if it is so far out of reach that the solver would lose digits."""
    largest = max(np.abs(proposal).tolist())
    if largest == 0:
        return proposal
    direction = proposal / largest
    most = FAR * math.sqrt(budget) / math.hypot(*program.units.S_inv.dot(direction))
    return proposal if largest <= most else most * direction


def projected(
    program: Program, E: Matrix, proposal: Matrix, metric: Matrix, inside: Matrix
) -> Matrix:
    """The nearest input within the limits, among the `inside` + Ev that the data support."""
    if E.shape[1] == program.m and inputs.excess(program, proposal) <= 1:
        return proposal
    if not E.size:
        return inside
    slope = E.T @ metric @ (inside - proposal)
    curvature = E.T @ metric @ E
    v = inputs.least_within(curvature, slope, program.Wu @ E, 1 - program.Wu @ inside)
    return inside + (1 - 1e-9) * E @ v
