"""Turn what a user passes into arrays, or say what is wrong with it and what to do."""

import math
import os
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Matrix = NDArray[Any]

MAX_STATES = 30
MAX_INPUTS = 30
MAX_VERTICES = 64


def array(name: str, value: ArrayLike) -> Matrix:
    """A private copy of `value` as finite real numbers."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        result = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers, in rows of equal length.") from None
    if not np.isfinite(result).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(result)))[0].tolist()
        raise ValueError(f"{name}{where} is NaN or infinite. Remove or replace that value.")
    return result


def matrix(name: str, value: ArrayLike) -> Matrix:
    """A 2-D array. A number or a flat list counts as one row."""
    result = np.atleast_2d(array(name, value))
    if result.ndim > 2:
        raise ValueError(f"{name} has shape {result.shape}. Pass a 2-D array.")
    return result


def vector(name: str, value: ArrayLike, size: int) -> Matrix:
    """A flat array of `size` numbers, from a list, a row or a column."""
    flat = type(value) is np.ndarray and value.shape == (size,) and value.dtype == float
    if flat and math.isfinite(sum(np.asarray(value).tolist())):  # as at each step of a closed loop
        return np.array(value)
    result = array(name, value)
    if result.size != size or max(result.shape, default=1) != size:
        raise ValueError(f"{name} has shape {result.shape}. Pass a vector of {size} numbers.")
    return result.reshape(size)


def weight(name: str, value: ArrayLike, size: int, definite: bool) -> Matrix:
    """A symmetric cost matrix. The tests do not depend on the units of its rows."""
    W = matrix(name, value)
    if W.shape != (size, size):
        raise ValueError(
            f"{name} has shape {np.shape(value)} but must be {size}×{size}. "
            "For one weight per signal, pass np.diag(weights)."
        )
    scale = np.sqrt(np.abs(np.diag(W)))
    scale[scale == 0] = 1.0
    unit = W / np.outer(scale, scale)
    if np.abs(unit - unit.T).max() > 1e-9:
        raise ValueError(f"{name} is not symmetric. Pass ({name} + {name}.T) / 2.")
    if np.linalg.eigvalsh(unit)[0] < (1e-13 if definite else -1e-12):
        need = "definite: every input must cost something" if definite else "semidefinite"
        raise ValueError(
            f"{name} has the eigenvalue {np.linalg.eigvalsh(W)[0]:.3g} but must be positive "
            f"{need}. Try a diagonal matrix of positive weights."
        )
    return (W + W.T) / 2


def rows(name: str, value: ArrayLike | None, size: int) -> Matrix:
    """The rows w of the constraints w·z ≤ 1 in (2). None means no constraint."""
    if value is None or not array(name, value).size:
        return np.zeros((0, size))
    W = matrix(name, value)
    if W.shape[1] != size:
        raise ValueError(
            f"{name} has shape {W.shape} but needs {size} column(s) and one row w for each "
            "constraint w·z ≤ 1. A bound |z| ≤ b on a single signal is [[1/b], [-1/b]]."
        )
    return W


def count(name: str, value: int, least: int) -> int:
    """A whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} is {value!r}. Pass a whole number of at least {least}.")
    return int(value)


def number(name: str, value: float, least: float, most: float = np.inf) -> float:
    """A finite number between `least` and `most`."""
    if not isinstance(value, Real) or not np.isfinite(value) or not least <= value <= most:
        span = f"from {least:g} to {most:g}" if most < np.inf else f"of at least {least:g}"
        raise ValueError(f"{name} is {value!r}. Pass a finite number {span}.")
    return float(value)


def choice(name: str, value: str, options: tuple[str, ...]) -> str:
    """One of the options."""
    if value not in options:
        raise ValueError(f"{name} is {value!r}. Pass one of {options}.")
    return value


def picos_solver() -> str | None:
    """The solver to which the setting COURSE_PICOS sends every conic program, if it is set."""
    solver = os.environ.get("COURSE_PICOS")
    return choice("COURSE_PICOS", solver.lower(), ("mosek", "cvxopt")) if solver else None


def noise_bound(value: ArrayLike, n: int, name: str = "noise") -> float | Matrix:
    """One bound on ‖w‖₂, or one positive bound per state, meaning ‖w / noise‖₂ ≤ 1."""
    bound = array(name, value)
    if bound.ndim == 0:
        return number(name, float(bound), 0.0)
    if bound.shape == (n,) and not bound.any():
        return 0.0
    if bound.shape != (n,) or (bound <= 0).any():
        raise ValueError(f"{name} must be one number ≥ 0, or {n} positive numbers, one per state.")
    return bound


def energy_bound(value: ArrayLike | None, noise: float | Matrix, n: int) -> Matrix | None:
    """The matrix above Σ wwᵀ, from a number, one number per state, or the matrix itself."""
    if value is None or not (bound := array("energy", value)).any():
        return None
    if np.any(noise):
        raise ValueError("Pass noise=, a bound on each sample, or energy=, on their sum; not both.")
    if bound.shape in ((), (n,)):
        bound = bound * np.eye(n)
    if bound.shape != (n, n) or not definite(bound):
        raise ValueError(
            f"energy must be a positive number, {n} of them, or a symmetric positive definite "
            f"{n}×{n} matrix. For ‖w‖₂ ≤ b in each of T samples it is T·b²."
        )
    return (bound + bound.T) / 2


def definite(W: Matrix) -> bool:
    """Whether W is symmetric and positive definite, in whatever units its rows are."""
    if not (W.diagonal() > 0).all():
        return False
    sizes = np.sqrt(W.diagonal())
    unit = W / sizes / sizes[:, None]
    symmetric = np.abs(unit - unit.T).max() < 1e-9
    return bool(symmetric and np.linalg.eigvalsh(unit)[0] > 1e-13)


def sizes(X_plus: Matrix, X_minus: Matrix, U_minus: Matrix) -> tuple[int, int, int]:
    """The numbers n, m and T of states, inputs and samples."""
    n, T = X_minus.shape
    m = len(U_minus)
    if X_plus.shape != X_minus.shape or U_minus.shape[1] != T:
        transposed = len(X_plus) == n == m
        raise ValueError(
            f"X_plus has shape {X_plus.shape}, X_minus {X_minus.shape} and U_minus "
            f"{U_minus.shape}, but they must be n×T, n×T and m×T. Samples are columns "
            + ("here: pass X_plus.T, X_minus.T and U_minus.T." if transposed else "here.")
        )
    if 0 in (n, m, T):
        raise ValueError("X_minus or U_minus is empty. Pass at least one sample of each.")
    if n > MAX_STATES or m > MAX_INPUTS:
        raise ValueError(
            f"X_minus has {n} rows and U_minus {m}; the limits are {MAX_STATES} states and "
            f"{MAX_INPUTS} inputs. Samples are columns here: if yours are rows, pass X_plus.T, "
            "X_minus.T and U_minus.T."
        )
    return n, m, T


def trajectory(X: ArrayLike, U: ArrayLike) -> tuple[Matrix, Matrix]:
    """The states (n×(T+1)) and inputs (m×T) of one run."""
    X = matrix("X", X)
    U = matrix("U", U)
    sideways = len(X) == len(U) + 1 and len(X) > X.shape[1]
    if X.shape[1] != U.shape[1] + 1 or sideways:
        fix = "X needs one column more than U: the state after the last input."
        if sideways:
            fix = "Samples are columns here: pass X.T and U.T."
            if X.shape[1] == U.shape[1] + 1:
                fix += " If they are columns already, use Dataset(X[:, 1:], X[:, :-1], U)."
        elif len(X) == len(U) and X.shape[1] != U.shape[1]:
            fix += " Samples are columns here: if yours are rows, pass X.T and U[:-1].T."
        raise ValueError(
            f"X has {len(X)} rows and {X.shape[1]} columns, U has {len(U)} and {U.shape[1]}. " + fix
        )
    return X, U
