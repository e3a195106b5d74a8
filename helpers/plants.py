"""The course's plants. Simulations and checks may know their matrices; controllers never do."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from helpers.data import Dataset, Matrix, arguments

Plant = tuple[Matrix, Matrix]


def as_plant(plant: Any) -> Plant:
    """(A, B) from a pair of matrices or a discrete-time state-space system of python-control."""
    if hasattr(plant, "dt"):
        if not plant.dt or not hasattr(plant, "A"):
            linear = hasattr(plant, "A") or hasattr(plant, "den")
            fix = "control.ss(plant)" if linear else "control.linearize(plant, x_rest, u_rest)"
            fix = fix if plant.dt else f"control.c2d({fix}, period)"
            advice = f"Convert it with {fix}."
            if plant.dt and not linear:
                advice += " Or give simulate the function plant.dynamics."
            raise ValueError(f"plant must be a linear discrete-time state-space system. {advice}")
        plant = (plant.A, plant.B)
    if not isinstance(plant, tuple | list) or len(plant) != 2:
        raise ValueError("plant must be a pair (A, B) or a discrete-time python-control system.")
    A = arguments.matrix("A", plant[0])
    B = arguments.matrix("B", plant[1])
    B = B.T if np.ndim(plant[1]) == 1 and len(A) > 1 else B
    if A.shape != (len(B), len(B)):
        raise ValueError(f"A has shape {A.shape} and B {B.shape}. They must be n×n and n×m.")
    return A, B


def disturbances(n: int, steps: int, noise: float, seed: int | np.random.Generator = 0) -> Matrix:
    """An n×steps array whose columns are uniform in the ball ‖w‖₂ ≤ noise."""
    rng = np.random.default_rng(seed)
    W = rng.standard_normal((n, steps))
    radii = arguments.number("noise", noise, 0) * rng.random(steps) ** (1 / n)
    return W / np.linalg.norm(W, axis=0) * radii


def experiment(
    plant: Any, x0: ArrayLike, T: int, seed: int | np.random.Generator = 0, noise: float = 0.0
) -> Dataset:
    """Run the plant from x0 for T steps, on inputs uniform in [−1, 1] and with process noise."""
    A, B = as_plant(plant)
    rng = np.random.default_rng(seed)
    U = rng.uniform(-1, 1, (B.shape[1], arguments.count("T", T, 1)))
    X = [arguments.vector("x0", x0, len(A))]
    for u, w in zip(U.T, disturbances(len(A), T, noise, rng).T, strict=True):
        X.append(A @ X[-1] + B @ u + w)
    return Dataset.from_trajectory(np.transpose(X), U, noise)


@dataclass(frozen=True, eq=False)
class Example:
    """A plant with uncertain parameters, and the control problem posed on it.

    Parameters
    ----------
    at : function
        ``at(δ)`` returns (A, B), or a discrete-time python-control system. It should be affine in
        δ, so that every plant between the corners lies in their hull.
    corners : sequence
        The values of δ at the vertices: two numbers, or tuples if there are several parameters.
    Q, R : (n, n) and (m, m) arrays
        The weights of the cost xᵀQx + uᵀRu.
    Wu : (rows, m) array, optional
        The input limits Wu·u ≤ 1. There are none unless it is given.
    x0 : (n,) array
        Where every run and every experiment starts. Required.
    samples : int, optional
        The length of a vertex experiment: 2(n + m) unless given.

    Attributes
    ----------
    vertices : list of (A, B)
        The true plant at each corner.

    Examples
    --------
    >>> from helpers.plants import Example
    >>> tank = Example(lambda leak: ([[1 - leak]], [[0.5]]), (0.0, 0.4), Q=1, R=0.1, x0=[2.0])
    >>> tank.at(0.25)
    (array([[0.75]]), array([[0.5]]))
    """

    at: Callable[[Any], Any]
    corners: tuple[Any, ...]
    Q: Matrix
    R: Matrix
    Wu: Any = None
    x0: Any = None
    samples: Any = None

    def __post_init__(self) -> None:
        at = self.at
        if not callable(at):
            raise ValueError("at must be a function that returns the plant (A, B) for a given δ.")
        corners = arguments.array("corners", self.corners)
        if not corners.ndim or not corners.size:
            raise ValueError("corners must list the parameter at each vertex, as in (0.1, 10).")
        if self.x0 is None:
            raise ValueError("x0 is missing. Pass the state at which the runs start.")
        sizes = {as_plant(at(corner))[1].shape for corner in self.corners}
        if len(sizes) > 1:
            raise ValueError(f"at(δ) has (states, inputs) = {sizes}. Keep one size for every δ.")
        n, m = sizes.pop()
        samples = 2 * (n + m) if self.samples is None else self.samples
        vars(self).update(  # a frozen dataclass refuses plain assignment
            at=partial(_plant_at, at),
            corners=tuple(self.corners),
            Q=arguments.weight("Q", self.Q, n, definite=False),
            R=arguments.weight("R", self.R, m, definite=True),
            Wu=arguments.rows("Wu", self.Wu, m),
            x0=arguments.vector("x0", self.x0, n),
            samples=arguments.count("samples", samples, 1),
        )

    @property
    def vertices(self) -> list[Plant]:
        """The true (A, B) at each vertex."""
        return self.along(self.corners)

    def along(self, schedule: Iterable[Any]) -> list[Plant]:
        """The plant at each step, ready for `simulate` and `sweep`.

        Parameters
        ----------
        schedule : sequence
            δ at each step. `helpers.schedules` makes the usual ones.

        Returns
        -------
        list of (A, B)

        Examples
        --------
        >>> from helpers.plants import POSITIONING
        >>> [float(A[1, 1]) for A, B in POSITIONING.along([2, 2, 5])]
        [0.8, 0.8, 0.5]
        """
        plants = []
        for _, steady in groupby(schedule, key=lambda delta: np.ravel(delta).tolist()):
            deltas = list(steady)
            plants += [self.at(deltas[0])] * len(deltas)
        return plants

    def vertex_data(self, T: int | None = None, seed: int = 0, noise: float = 0.0) -> list[Dataset]:
        """One experiment from x0 on each vertex, with inputs uniform in [−1, 1].

        Parameters
        ----------
        T : int, optional
            The number of samples in each: `samples` unless given.
        seed : int
            Of the inputs and the disturbances.
        noise : float
            The bound on the disturbance's length ‖w‖₂.

        Returns
        -------
        list of Dataset

        Examples
        --------
        >>> from helpers.plants import POSITIONING
        >>> [data.kind for data in POSITIONING.vertex_data()]
        ['one', 'one']
        """
        rng = np.random.default_rng(seed)
        T = self.samples if T is None else T
        return [experiment(plant, self.x0, T, rng, noise) for plant in self.vertices]


def _plant_at(at: Callable[[Any], Any], delta: Any) -> Plant:
    return as_plant(at(delta))


def _positioning(delta: float) -> Plant:
    """Angle and speed of a motor with friction δ, sampled every 0.1 s."""
    A = np.array([[1, 0.1], [0, 1 - 0.1 * delta]])
    B = np.array([[0], [0.787]])
    return A, B


def _two_masses(parameters: tuple[float, float]) -> Plant:
    """Two unit masses for (spring, friction), by Euler steps of 0.2 s. u acts on the first.

    The states are the two positions, then the two speeds.
    """
    spring, friction = parameters
    coupling = np.array([[-1.0, 1.0], [1.0, -1.0]])
    I = np.eye(2)
    flow = np.block([[0 * I, I], [spring * coupling, -friction * I]])
    return np.eye(4) + 0.2 * flow, np.array([[0], [0], [0.2], [0]])


# Both plants are from Kothare, Balakrishnan and Morari (Automatica, 1996). The first is posed as
# in Section VI of the paper. The second's friction, ranges, step and task are our own.
POSITIONING = Example(
    _positioning,
    corners=(0.1, 10.0),
    Q=np.eye(2),
    R=np.array([[0.01]]),
    Wu=np.array([[1.0], [-1.0]]),
    x0=np.array([0.95, 0.0]),
    samples=3,
)
TWO_MASSES = Example(
    _two_masses,
    corners=((1.0, 0.5), (1.0, 2.0), (2.0, 0.5), (2.0, 2.0)),
    Q=np.eye(4),
    R=np.array([[0.01]]),
    Wu=np.array([[1.0], [-1.0]]),
    x0=np.array([1.0, 1.0, 0.0, 0.0]),
    samples=12,
)
