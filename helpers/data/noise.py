"""Bounded noise, sample by sample: which plants keep every bound, and which bound to believe."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from helpers.data.arguments import Matrix
from helpers.data.cones import minimise_in_cones
from helpers.tolerances import NOISE_BOUND

ROOM = 1 + 2 * NOISE_BOUND  # widens the bounds, so that a set of one plant still has an inside
SHORTLIST = 2000  # samples of a log that a closed loop goes on looking at


@dataclass(frozen=True, eq=False)
class SampleBounds:
    """The shifts left·Δ·right of the fit that keep ‖rₖ − Δvₖ‖₂ ≤ 1 for every sample k.

    The rₖ are the fit's residuals in units of the bound, and the vₖ its whitened regressors. With
    dₖ = [rₖ; −vₖ] and Ψₖ = diag(I, 0) − dₖdₖᵀ, each bound reads [I Δ]·Ψₖ·[I Δ]ᵀ ⪰ 0.
    """

    left: Matrix
    right: Matrix
    r: Matrix
    v: Matrix
    mean: Matrix  # a root of the mean of dₖdₖᵀ over the whole log
    working: Matrix  # the samples that get a multiplier of their own in a solve

    @staticmethod
    def of(left: Matrix, right: Matrix, r: Matrix, v: Matrix) -> "SampleBounds":
        """The bounds of a log. The samples nearest to theirs are the first to work."""
        d = np.vstack([r, -v])
        mean = np.linalg.qr(d.T).R.T / np.sqrt(r.shape[1])
        nearest = np.argsort(np.linalg.norm(r, axis=0))[-2 * _round(r, v) :]
        return SampleBounds(left, right, r, v, mean, nearest)

    def _columns(self, samples: Matrix | slice) -> Matrix:
        return np.vstack([self.r[:, samples], -self.v[:, samples]])

    def forms(self) -> Matrix:
        """The mean of all the Ψₖ, and then Ψₖ for each working sample."""
        d = self._columns(self.working).T
        squares = d[:, :, None] * d[:, None, :]
        return self._budget - np.array([self.mean @ self.mean.T, *squares])

    def priced_above(self, Y: Matrix, least: float) -> Matrix:
        """A round of samples that do not work yet, with the highest −⟨Y, Ψₖ⟩ above `least`."""
        d = self._columns(slice(None))
        prices = (d * (Y @ d)).sum(axis=0) - np.vdot(Y, self._budget)
        prices[self.working] = -np.inf
        above = np.flatnonzero(prices > least)
        return above[np.argsort(prices[above])[-_round(self.r, self.v) :]]

    @cached_property
    def lift(self) -> Matrix:
        """The matrix that turns a form in Δ into one in left·Δ."""
        lift = np.eye(len(self.r) + len(self.v))
        lift[: len(self.r), : len(self.r)] = self.left
        return lift

    @property
    def _budget(self) -> Matrix:
        return np.diag([ROOM**2] * len(self.r) + [0.0] * len(self.v))

    def ellipsoid(self, tau: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """The Δ = centre + left·Υ·right that keep the sum of the `forms`, weighted by τ ≥ 0."""
        shares = tau / tau.sum()
        mean = self.mean * np.sqrt(shares[0] + 1e-10)  # which keeps the ellipsoid bounded
        d = np.hstack([mean, self._columns(self.working) * np.sqrt(shares[1:])])
        r = d[: len(self.r)]
        v = -d[len(self.r) :]
        basis, triangle = np.linalg.qr(v.T)  # weighted least squares
        explained = r @ basis
        residual = r - explained @ basis.T
        budget = (1 + 1e-10) * ROOM**2 * np.eye(len(r))
        room, axes = np.linalg.eigh(budget - residual @ residual.T)
        right = np.linalg.inv(triangle.T)
        return explained @ right, axes * np.sqrt(np.maximum(room, 1e-12)), right

    def pruned(self, tau: Matrix) -> "SampleBounds":
        """The bounds for the next solve, in which only the samples that mattered still work.

        Of a long log, only the `SHORTLIST` that cut deepest into the ellipsoid of τ are kept.
        Leaving out a bound can only add plants, so a certificate for these serves the whole log.
        """
        count = len(self.r) * len(self.v) + 4
        heaviest = self.working[np.argsort(tau[1:])[-count:]]
        if self.r.shape[1] <= SHORTLIST:
            return replace(self, working=heaviest) if len(self.working) > count + 4 else self
        centre, left, right = self.ellipsoid(tau)
        depth = np.linalg.norm(self.r - centre @ self.v, axis=0)
        depth += np.linalg.norm(left, 2) * np.linalg.norm(right @ self.v, axis=0)
        depth[heaviest] = np.inf
        kept = np.argsort(-depth)[:SHORTLIST]
        working = np.arange(len(heaviest))  # they now come first
        return replace(self, r=self.r[:, kept], v=self.v[:, kept], working=working)

    @cached_property
    def inside(self) -> Matrix:
        """The Δ that leaves the most room in its worst sample."""
        return smallest_bound(self.r, self.v)[2]

    def shift(self, Delta: Matrix) -> Matrix:
        """The change of [A B] that Δ stands for."""
        return self.left @ Delta @ self.right

    def rim(self, direction: Matrix) -> Matrix:
        """The shift at which a ray from `inside` first meets a sample's bound."""
        w = self.r - self.inside @ self.v
        move = direction @ self.v
        a = (move**2).sum(axis=0)
        b = (w * move).sum(axis=0)
        room = np.maximum(1 - 1e-9 - (w**2).sum(axis=0), 0.0)
        lengths = (b + np.sqrt(b**2 + a * room))[a > 0] / a[a > 0]
        return self.shift(self.inside + lengths.min() * direction)

    def furthest(self, gradient: Matrix) -> Matrix:
        """A shift that keeps every bound and goes about as far as any along `gradient`."""
        goal = self.left.T @ gradient @ self.right.T
        unit_goal = goal / np.abs(goal).max()
        Delta = self.inside
        active = np.argsort((self.v**2).sum(axis=0))[-4 * len(self.v) :]
        for _ in range(20):
            norms = np.linalg.norm(self.r - Delta @ self.v, axis=0)
            if Delta is not self.inside and norms.max() < 1 + 1e-6:
                break
            active = np.union1d(active, np.argsort(norms)[-_batch(self.r, self.v) :])
            found = _cones(self.r[:, active], self.v[:, active], unit_goal)
            if found is None:
                break
            Delta = found[0]
        return self.rim(goal if Delta is self.inside else Delta - self.inside)


def smallest_bound(
    r: Matrix, v: Matrix, target: float | None = None
) -> tuple[float, float, Matrix]:
    """Bracket the least largest column norm of r − Δv, and give the Δ that reaches the upper end.

    r is the residual of least squares on v, and vvᵀ = T·I. Only the worst samples decide, so we
    solve for a few and add those left outside, until `target` is outside the bracket.
    """
    norms = np.linalg.norm(r, axis=0)
    best = np.zeros((len(r), len(v)))
    unit = float(norms.max(initial=0.0))
    if unit == 0 or not len(v):
        return unit, unit, best
    low = float(np.sqrt(np.mean(norms**2)))  # least squares minimises the mean
    high = unit
    active = np.zeros(0, dtype=int)
    for _ in range(40):
        if high <= low * (1 + 1e-6) or (target is not None and not low <= target < high):
            break
        active = np.union1d(active, np.argsort(norms)[-_batch(r, v) :])
        if (found := _cones(r[:, active] / unit, v[:, active])) is None:
            break
        Delta = unit * found[0]
        low = max(low, unit * found[1])
        norms = np.linalg.norm(r - Delta @ v, axis=0)
        if norms.max() < high:
            best = Delta
            high = float(norms.max())
    return min(low, high), high, best


def safe_bound(r: Matrix, v: Matrix, risk: float = 0.01) -> float | Matrix:
    """A bound that the true noise of these samples exceeds with a probability of at most `risk`.

    The noise is the residual r plus the part that the fit absorbed. For independent Gaussian noise
    that part is Student-distributed, in units of the residual's spread times the sample's leverage.
    States whose noise differs by more than a factor of three get a bound each.
    """
    from scipy.special import stdtrit

    T = r.shape[1]
    spare = max(T - len(v), 1)  # degrees of freedom
    spread = np.sqrt((r**2).sum(axis=1, keepdims=True) / spare)
    leverage = np.sqrt((v**2).sum(axis=0) / T)
    sizes = np.abs(r) - stdtrit(spare, risk / (2 * r.size)) * spread * leverage
    each = sizes.max(axis=1)
    if each.max() <= 3 * each.min():
        return float(np.linalg.norm(sizes, axis=0).max())
    return each * np.linalg.norm(sizes / each[:, None], axis=0).max()


def as_argument(bound: float | Matrix, digits: int = 2) -> str:
    """A bound as a user would type it, rounded up so that it still holds."""
    bounds = np.maximum(np.atleast_1d(bound), 1e-300)
    last = 10.0 ** (np.floor(np.log10(bounds)) - digits + 1)
    text = ", ".join(f"{value:.{digits}g}" for value in np.ceil(bounds / last) * last)
    return f"[{text}]" if np.ndim(bound) else text


def _round(r: Matrix, v: Matrix) -> int:
    """How many samples to add to an LMI at a time."""
    return 10 + len(r) * len(v)


def _batch(r: Matrix, v: Matrix) -> int:
    """How many samples to add to a cone program at a time."""
    return 20 + 2 * len(v) + len(v) * len(r) // 2


def _cones(r: Matrix, v: Matrix, goal: Matrix | None = None) -> tuple[Matrix, float] | None:
    """With ‖rₖ − Δvₖ‖₂ ≤ t for each k, minimise t; or set t = 1 and maximise ⟨goal, Δ⟩."""
    n, T = r.shape

    # For y = [t; Δ by columns], b − A·y stacks the cones [t; rₖ − Δvₖ].
    on_t = -np.tile(np.eye(n + 1, 1), (T, 1))
    on_Delta = np.kron(v.T, np.eye(n + 1, n, -1))
    A = np.hstack([on_t, on_Delta])
    b = np.vstack([np.zeros(T), r]).ravel(order="F")
    cost = np.eye(1, A.shape[1])[0]
    if goal is not None:
        b = b - A[:, 0]
        A = A[:, 1:]
        cost = -goal.ravel(order="F")
    if (found := minimise_in_cones(cost, A, b, n + 1)) is None:
        return None
    y, least = found
    return y[-n * len(v) :].reshape(-1, n).T, least
