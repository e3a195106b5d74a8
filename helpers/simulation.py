"""Close the loop, and add up what it cost."""

from __future__ import annotations

import inspect
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from helpers.controllers import RobustController, Step
from helpers.controllers.targets import equilibrium_at
from helpers.data import Dataset, Matrix, PlantSet, arguments
from helpers.data.attributes import checked
from helpers.plants import Plant, as_plant
from helpers.schedules import STEPS

if TYPE_CHECKING:
    import pandas as pd


class Controller(Protocol):
    """Anything whose `step(x)` returns the input."""

    @property
    def step(self) -> Callable[..., Any]: ...


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A closed loop of N steps, as `simulate` returns it.

    Attributes
    ----------
    X : (n, N + 1) array
        The true states.
    U : (m, N) array
        The inputs.
    history : list of Step
        What a controller of this course recorded at each step. Empty for any other controller.
    Q, R : (n, n) and (m, m) arrays
        The weights of the cost.
    targets, holding : (n, N) and (m, N) arrays, or 0
        The target at each step, and its steady-state input.
    stage_costs : (N,) array
        xᵀQx + uᵀRu at each step, with x and u measured from those two.

    Examples
    --------
    >>> from helpers import RobustController, simulate
    >>> from helpers.plants import POSITIONING as motor
    >>> controller = RobustController(motor.vertex_data(), motor.Q, motor.R)
    >>> run = simulate(controller, motor.at(2), motor.x0, steps=5)
    >>> run.X.shape, run.U.shape
    ((2, 6), (1, 5))
    """

    X: Matrix
    U: Matrix
    history: list[Step]
    Q: Matrix
    R: Matrix
    targets: Matrix | float = 0.0
    holding: Matrix | float = 0.0

    @property
    def stage_costs(self) -> Matrix:
        """xᵀQx + uᵀRu at each step, measured from the target and its steady-state input."""
        X = self.X[:, :-1] - self.targets
        U = self.U - self.holding
        return (X * (self.Q @ X)).sum(axis=0) + (U * (self.R @ U)).sum(axis=0)

    def cost(self, start: int = 0) -> float:
        """The cost J of the run.

        Parameters
        ----------
        start : int
            The first step that counts. The paper starts at the window size.

        Returns
        -------
        float
            The sum of `stage_costs` from that step on.

        Examples
        --------
        >>> from types import SimpleNamespace
        >>> from helpers import simulate
        >>> constant = SimpleNamespace(step=lambda x: -1)
        >>> run = simulate(constant, ([[1]], [[1]]), x0=[2], steps=2, Q=1, R=1)
        >>> run.cost(), run.cost(start=1)
        (7.0, 2.0)
        """
        return float(self.stage_costs[arguments.count("start", start, 0) :].sum())

    def to_frame(self) -> pd.DataFrame:
        """The run as a table.

        Returns
        -------
        pandas.DataFrame
            One row per step: the state, the input and the stage cost. If there is a `history`,
            also the gain and what the controller did; for a shield, the proposal and the budget.

        Examples
        --------
        >>> from types import SimpleNamespace
        >>> from helpers import simulate
        >>> constant = SimpleNamespace(step=lambda x: -1)
        >>> run = simulate(constant, ([[1]], [[1]]), x0=[2], steps=2, Q=1, R=1)
        >>> list(run.to_frame())
        ['x1', 'u1', 'cost']
        """
        import pandas as pd

        columns = _numbered("x", self.X[:, :-1]) | _numbered("u", self.U)
        columns["cost"] = self.stage_costs
        if not self.history:
            return pd.DataFrame(columns).rename_axis("k")
        for j, rows in enumerate(np.stack([step.K for step in self.history], axis=2)):
            columns |= _numbered(f"K{j + 1}_", rows)
        if any(step.budget < np.inf for step in self.history):  # a shield ran
            failed = np.full(len(self.U), np.nan)
            proposed = [failed if step.proposed is None else step.proposed for step in self.history]
            columns |= _numbered("proposed", np.transpose(proposed))
            columns["budget"] = [step.budget for step in self.history]
        for name in ("k", "gamma", "window", "program", "status", "shortcut", "reason"):
            columns[name] = [getattr(step, name) for step in self.history]
        return pd.DataFrame(columns).set_index("k")

    def __repr__(self) -> str:
        programs = Counter(step.program for step in self.history)
        tally = ", ".join(f"{count} {name}" for name, count in programs.items())
        detail = f" ({tally})" if tally else ""
        return f"Run of {self.U.shape[1]} steps{detail}, total cost {self.cost():#.5g}."


def _numbered(name: str, rows: Matrix) -> dict[str, Any]:
    return {f"{name}{i + 1}": row for i, row in enumerate(rows)}


def simulate(
    controller: Controller,
    plant: Any,
    x0: ArrayLike,
    steps: int | None = None,
    *,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    disturbance: ArrayLike | None = None,
    measurement_noise: ArrayLike | None = None,
    target: ArrayLike | None = None,
) -> Run:
    """Run a controller on a plant, in closed loop.

    Parameters
    ----------
    controller : object with a method ``step(x)``
        One of this course's, or your own. `step` gets the measured state, with shape (n,), and
        returns m numbers. A controller that has run before carries on.
    plant : (A, B), python-control system, list or function
        A linear plant in discrete time, a list with one per step, or a function (k, x, u) → x₊.
    x0 : (n,) array
        The first state.
    steps : int, optional
        The list's length, or else 51, unless given.
    Q, R : (n, n) and (m, m) arrays, optional
        The weights by which the run is scored: the controller's own `Q` and `R`, unless given.
        They do not change what the controller does.
    disturbance, measurement_noise : (n, steps) arrays, optional
        Column k is added to the next state, or to the state that the controller sees.
    target : (n,) or (n, steps) array, optional
        The state to reach, passed as ``step(x, target)``. The cost is measured from it and from
        its steady-state input.

    Returns
    -------
    Run
        The states `X`, the inputs `U`, `cost()` and `to_frame()`.

    Examples
    --------
    >>> from helpers import simulate
    >>> class Proportional:
    ...     def step(self, x):
    ...         return -0.5 * x[0]
    >>> simulate(Proportional(), ([[1.0]], [[1.0]]), x0=[1.0], Q=1, R=1)
    Run of 51 steps, total cost 1.6667.
    """
    Q, R = weights(controller, Q, R)
    n, m = len(Q), len(R)
    plants = _plant_at_each_step(plant, steps, n, m)
    steps = len(plants)
    W = signal("disturbance", disturbance, n, steps)
    V = signal("measurement_noise", measurement_noise, n, steps)
    targets = None if target is None else _targets(controller, target, n, steps)

    X = np.empty((n, steps + 1))
    U = np.empty((m, steps))
    X[:, 0] = arguments.vector("x0", x0, n)
    history = []
    for k in range(steps):
        aim = () if targets is None else (targets[:, k].copy(),)
        x = X[:, k]
        u = _as_input(controller.step(x + V[:, k], *aim), m, k)
        U[:, k] = u
        X[:, k + 1] = _next_state(plants[k], k, x, u) + W[:, k]
        if isinstance(controller, RobustController):
            history += controller.history[-1:]
    if len(set(history)) < steps:  # a reader's subclass may decide some steps without a record
        history = []
    if targets is None:
        return Run(X, U, history, Q, R)
    return Run(X, U, history, Q, R, targets, _steady_inputs(controller, plants, targets, R))


def weights(controller: Any, Q: ArrayLike | None, R: ArrayLike | None) -> list[Matrix]:
    """Q and R as given, or else the controller's own. Refuses what is no controller."""
    if isinstance(controller, type) or not callable(getattr(controller, "step", None)):
        raise ValueError(
            f"controller is {controller!r}. Pass an object, not a class or a function, "
            "whose method step(x) returns the input."
        )
    found = []
    for name, given in {"Q": Q, "R": R}.items():
        weight = getattr(controller, name, None) if given is None else given
        if weight is None:
            raise ValueError(
                f"This {type(controller).__name__} has no {name} of its own. "
                "Pass Q= and R=, the weights of the cost xᵀQx + uᵀRu."
            )
        size = max(arguments.matrix(name, weight).shape)
        found.append(arguments.weight(name, weight, size, definite=False))
    return found


def signal(name: str, value: ArrayLike | None, n: int, steps: int) -> Matrix:
    """An n×steps array. None stands for zeros."""
    columns = np.zeros((n, steps)) if value is None else arguments.matrix(name, value)
    if columns.shape != (n, steps):
        raise ValueError(
            f"{name} has shape {columns.shape}. Pass one column per step: {n}×{steps}."
        )
    return columns


def _plant_at_each_step(plant: Any, steps: int | None, n: int, m: int) -> list[Any]:
    """A pair (A, B) for each step, or the user's function for each."""
    listed = isinstance(plant, list) and all(
        isinstance(item, tuple) or hasattr(item, "dt") for item in plant
    )
    if steps is None:
        steps = len(plant) if listed else STEPS
    arguments.count("steps", steps, 1)
    if callable(plant) and not hasattr(plant, "dt"):
        return [plant] * steps
    items = plant[:steps] if listed else [plant] * steps
    if len(items) < steps:
        raise ValueError(f"plant lists {len(items)} steps but steps is {steps}. List one per step.")
    distinct = {id(item): item for item in items}
    pairs = {key: as_plant(item) for key, item in distinct.items()}
    for _, B in pairs.values():
        if B.shape != (n, m):
            raise ValueError(
                f"plant has (states, inputs) = {B.shape}, but Q and R are for {(n, m)}. "
                "The plant, the controller and the weights must agree."
            )
    return [pairs[id(item)] for item in items]


def _next_state(plant: Any, k: int, x: Matrix, u: Matrix) -> Matrix:
    if callable(plant):
        return arguments.vector("plant(k, x, u)", plant(k, x.copy(), u.copy()), len(x))
    A, B = plant
    return A @ x + B @ u


def _as_input(answer: Any, m: int, k: int) -> Matrix:
    try:
        return arguments.vector("u", answer, m)
    except ValueError:
        raise ValueError(
            f"At step {k} the controller returned {answer!r}. "
            f"step(x) must return the input: {m} finite number(s)."
        ) from None


def _targets(controller: Controller, target: ArrayLike, n: int, steps: int) -> Matrix:
    """The target at each step, for a controller that can take one."""
    try:
        inspect.signature(controller.step).bind("x", "target")
    except TypeError:
        raise ValueError(
            "This controller takes no target. Write its method as step(x, target=None)."
        ) from None
    if arguments.array("target", target).size == n:
        target = np.tile(arguments.vector("target", target, n)[:, None], steps)
    return signal("target", target, n, steps)


def _steady_inputs(controller: Controller, plants: list[Any], targets: Matrix, R: Matrix) -> Matrix:
    """The input that holds each target: our controllers' own, or else the true plant's cheapest."""
    if isinstance(controller, RobustController):
        return np.transpose([equilibrium_at(controller._program, x).u for x in targets.T])
    if callable(plants[0]):
        warnings.warn(
            "The steady-state input of a plant that is a function is unknown, so this run's cost "
            "counts the whole input. The course's controllers count only what differs from it.",
            stacklevel=3,
        )
        return np.zeros((len(R), len(plants)))
    inputs = []
    for (A, B), x in zip(plants, targets.T, strict=True):
        optimality = np.block([[R, B.T], [B, 0 * A]])  # of the least uᵀRu with x = Ax + Bu
        wanted = np.append(np.zeros(len(R)), x - A @ x)
        solution = np.linalg.lstsq(optimality, wanted)[0]
        inputs.append(solution[: len(R)])
    return np.transpose(inputs)


class KnownPlantController(RobustController):
    """The limit to compare with: program (18), told the present plant in place of a window.

    It knows nothing of the future, so a change of plant can still cost it dearly (chapter 8).

    Parameters
    ----------
    vertex_data : Dataset or list of Dataset
        One experiment for each vertex of the polytope, exact or noisy.
    Q, R : (n, n) and (m, m) array_like
        The stage cost is xᵀQx + uᵀRu, with Q ⪰ 0 and R ≻ 0.
    Wx, Wu : (rows, n) and (rows, m) array_like, optional
        The constraints Wx·x ≤ 1 and Wu·u ≤ 1.
    plants : list of (A, B)
        The true plant at each step.
    warm_up : int
        So many steps are robust at first, like the adaptive controller's.
    solver : {"clarabel", "cvxopt", "mosek"}, optional
        Chosen by the plant's size, unless given.
    shortcuts : bool
        With False, every program is solved afresh.
    keep : int, optional
        How many of the latest steps `history` keeps. All of them, unless given.

    Attributes
    ----------
    history : list of Step
        What was seen and done at each step.
    plants, warm_up, keep
        Can be set at any time. Setting any other parameter raises AttributeError.

    Examples
    --------
    >>> from helpers import KnownPlantController, simulate
    >>> from helpers.plants import POSITIONING as motor
    >>> plants = motor.along([2] * 5)
    >>> known = KnownPlantController(motor.vertex_data(), motor.Q, motor.R, plants=plants)
    >>> [step.program for step in simulate(known, plants, motor.x0).history]
    ['robust', 'robust', 'robust', 'known', 'known']
    """

    warm_up: int = checked(arguments.count, 0)

    def __init__(
        self,
        vertex_data: Dataset | Sequence[Dataset],
        Q: ArrayLike,
        R: ArrayLike,
        Wx: ArrayLike | None = None,
        Wu: ArrayLike | None = None,
        *,
        plants: Sequence[Plant],
        warm_up: int = 3,
        solver: str | None = None,
        shortcuts: bool = True,
        keep: int | None = None,
    ) -> None:
        super().__init__(vertex_data, Q, R, Wx, Wu, solver, shortcuts=shortcuts, keep=keep)
        self.plants = list(plants)
        self.warm_up = warm_up

    def _decide(self, x: Matrix) -> Step:
        if self._k < self.warm_up:
            return super()._decide(x)
        if self._k >= len(self.plants):
            raise ValueError(f"plants lists {len(self.plants)} steps. List one for every step.")
        told = [self._as_set(self.plants[self._k])]
        found = self._solve(x, told, weight=0.0)
        return self._record(x, "known", found, window="one", plants=told)

    def _as_set(self, plant: Plant) -> PlantSet:
        """What one perfect experiment along each axis would say of the plant."""
        Z = np.diag(self._vertices[0].scale)
        X_plus = np.hstack(as_plant(plant)) @ Z
        plants = Dataset(X_plus, *np.split(Z, [len(X_plus)])).plants
        assert plants is not None
        return plants
