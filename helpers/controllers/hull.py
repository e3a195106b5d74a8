"""Where in the vertices' hull can the plant be? A polytope is held as rows of vertex weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from helpers.data.arguments import Matrix
from helpers.data.consistent import PlantSet
from helpers.design.numerics.units import Units
from helpers.tolerances import UNDERFLOW

JUMP = 0.25  # a move across this share of the hull in one step is a jump
EXACT_UP_TO = 4  # with more parameters corners multiply, so a simplex round them stands in


class Hull:
    """The plants Σ λᵥ[Aᵥ Bᵥ] with λ ≥ 0 and Σ λᵥ = 1, where `noise` bounds the disturbance."""

    def __init__(self, vertices: Sequence[PlantSet], units: Units, noise: float | Matrix) -> None:
        self.vertices = vertices
        self.noise = noise
        self.centres = np.array([plants.centre for plants in vertices])
        self.whole = np.eye(len(vertices))
        flat = (units.T @ self.centres @ units.xu).reshape(len(vertices), -1)
        axes, sigma, _ = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)
        self.places = axes[:, sigma > 1e-9 * np.abs(flat).max()]  # each vertex's parameters
        if self.places.shape[1] > EXACT_UP_TO:  # noise in the vertex data adds false parameters
            noise_level = np.linalg.norm([units.plants(plants).radius for plants in vertices])
            self.places = self.places[:, sigma[: self.places.shape[1]] > noise_level]
        self.outline = self.corners(self.whole) @ self.places

    def confine(self, sample: Matrix, weights: Matrix) -> Matrix | None:
        """The part of a polytope that explains the sample [x₊; x; u], or None if none does.

        A sample that rules nothing out gives back `weights` itself.
        """
        n = self.centres.shape[1]
        z = sample[n:]
        misses = self.centres @ z - sample[:n]
        rounding = 1e-11 * (np.abs(self.centres) @ np.abs(z)).max(axis=0)
        slack = self.noise + UNDERFLOW + rounding
        size = np.abs(z).max() or 1.0
        slack += size * np.max([plants.spread(z / size) for plants in self.vertices], axis=0)
        faces = np.hstack([misses - slack, -misses - slack])  # explained where λ·faces ≤ 0
        faces = faces[:, (weights @ faces > 0).any(axis=0)]
        if faces.size and self.places.shape[1] > EXACT_UP_TO:
            return _simplex_round(weights, faces)
        for face in faces.T:
            side = weights @ face
            inside = side <= 0
            if not inside.any():
                return None
            a = side[inside, None, None]
            b = side[~inside, None]
            crossings = (b * weights[inside, None] - a * weights[~inside]) / (b - a)
            weights = np.vstack([weights[inside], *crossings])
            if len(weights) > len(self.whole):
                weights = self.corners(weights, flat=1e-13)
        return weights

    def corners(self, weights: Matrix, flat: float = 1e-6) -> Matrix:
        """The corners of these points' hull. Directions thinner than `flat` are ignored."""
        places = weights @ self.places
        axes, sigma, _ = np.linalg.svd(places - places.mean(axis=0), full_matrices=False)
        axes = axes[:, sigma > flat]
        if axes.shape[1] == 0:
            return weights.mean(axis=0, keepdims=True)
        if axes.shape[1] == 1:
            ends = weights[[axes.argmin(), axes.argmax()]]
            return ends[np.lexsort(ends.T)]
        if axes.shape[1] > EXACT_UP_TO:
            return _simplex(weights.min(axis=0))
        weights = weights[scipy.spatial.ConvexHull(axes, qhull_options="QJ").vertices]
        places = weights @ self.places
        alike = np.abs(places - places[:, None]).max(axis=2) <= flat
        repeats_another = np.triu(alike, 1).any(axis=0)
        return weights[~repeats_another]

    def place(self, weights: Matrix) -> Matrix:
        """The middle of a polytope, in coordinates in which the hull is 1 wide."""
        return weights.mean(axis=0) @ self.places / np.ptp(self.places, axis=0)

    def covers(self, weights: Matrix) -> bool:
        """Whether the polytope with these corners is the whole hull."""
        gaps = self.outline - (weights @ self.places)[:, None]
        distances = np.abs(gaps).max(axis=2, initial=0.0)  # from each of them to each of the hull's
        return bool((distances.min(axis=0) < 1e-6).all())

    def blend(self, weights: Matrix) -> PlantSet:
        """A set that holds Σ λᵥ·(any plant of vertex v), for the gains that the vertices allow."""
        shares = np.sqrt(np.maximum(weights, 0.0))
        left = np.hstack([s * p.left for s, p in zip(shares, self.vertices, strict=True)])
        right = np.vstack([s * p.right for s, p in zip(shares, self.vertices, strict=True)])
        if noisy := any(plants.noisy for plants in self.vertices):
            left = np.linalg.qr(left.T).R.T
            right = np.linalg.qr(right).R
        centre = (self.centres.T @ weights).T
        free = np.hstack([plants.free for plants in self.vertices])
        return PlantSet(centre, left, right, free, self.vertices[0].scale, noisy)


class Track(NamedTuple):
    """Where the latest samples put the plant."""

    allowed: tuple[Matrix | None, ...] = ()  # each sample's polytope, or None if it has none
    place: Matrix | None = None  # where in the hull the plant was last seen
    jumped: float = -np.inf  # the step at which the samples last showed a jump

    def add(self, hull: Hull, sample: Matrix, k: int, window: int) -> "Track":
        """The track after the sample that arrives at step k."""
        now = hull.confine(sample, hull.whole)
        place = self.place
        jump = now is None
        if now is not None and now is not hull.whole:
            place = hull.place(now)
            jump = self.place is not None and bool((np.abs(place - self.place) > JUMP).any())
        return Track((*self.allowed, now)[-window:], place, k if jump else self.jumped)

    @property
    def lost(self) -> bool:
        """Whether no plant in the hull explains the newest sample."""
        return bool(self.allowed) and self.allowed[-1] is None


def _simplex(least: Matrix) -> Matrix:
    """The corners of all the weights λ ≥ least."""
    return least + max(1 - least.sum(), 0.0) * np.eye(len(least))


def _simplex_round(weights: Matrix, faces: Matrix) -> Matrix | None:
    """A simplex round the part of a polytope with λ·faces ≤ 0: one linear program per vertex."""
    rows = (weights @ faces).T
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    least = []
    for cost in weights.T:
        found = scipy.optimize.linprog(
            cost, rows, np.zeros(len(rows)), np.ones((1, len(weights))), [1.0]
        )
        if not found.success:
            return None
        least.append(max(found.fun, 0.0))
    return _simplex(np.array(least))
