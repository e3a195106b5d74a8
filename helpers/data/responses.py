"""Samples from a time response of python-control, if its steps are those of a discrete plant.

Between the times of a response, python-control moves the input along a straight line. Unless the
system is discrete and each of its steps is listed, x₊ then depends on the next input too, and
the (A, B) that fits is not the plant that a controller would drive. A response does not record
its system's time base, so that must be given, or be evident from the samples.
"""

import warnings
from typing import Any

import numpy as np
import scipy

from helpers.data.arguments import Matrix

FIX = (
    "Simulate a discrete-time system at every step: "
    "control.forced_response(control.c2d(system, period), U=U), without c2d if it is discrete."
)
TINY = 1e-9


def samples_of(response: Any, system: Any = None) -> tuple[Matrix, Matrix, Matrix]:
    """X₊, X₋ and U₋, with all traces pooled."""
    X, U = getattr(response, "x", None), getattr(response, "u", None)
    if X is None or U is None:
        raise ValueError(
            "response holds no states or no inputs. Pass the result of "
            "control.forced_response or control.step_response for a state-space system."
        )
    if system is not None and not hasattr(system, "dt"):
        raise ValueError("system must be the python-control system that gave the response.")
    U = np.asarray(U, float)
    steps = np.diff(response.t)
    dt = getattr(system, "dt", None)
    if dt is None and "impulse" in (getattr(response, "trace_types", None) or []) and U.any():
        dt = 1 / U.max()  # only a discrete system's impulse is listed, and it has unit area
    if not len(steps) or not np.allclose(steps, steps[0], rtol=1e-5, atol=0):
        raise ValueError(f"The response needs two or more equally spaced times. {FIX}")
    X, U = (np.reshape(S, (len(S), -1, S.shape[-1])) for S in (X, U))  # signal, trace, time
    parts = X[..., 1:], X[..., :-1], U[..., :-1], np.diff(U)
    X_plus, X_minus, U_minus, change = (part.reshape(len(part), -1) for part in parts)
    held = np.abs(change).max() <= TINY * np.abs(U).max()
    if dt:
        if dt is not True and not np.isclose(steps[0], dt, rtol=1e-5, atol=0):
            raise ValueError(
                f"The response has a sample every {steps[0]:g}, but the system steps every "
                f"{dt:g}. Leave out T, or pass T = {dt:g} * np.arange(N)."
            )
    elif not held:
        if dt == 0:
            raise ValueError(f"The system is continuous, so its input was not held. {FIX}")
        _require_held_input(X_plus, np.vstack([X_minus, U_minus]), change)
    elif dt is None:
        warnings.warn(
            f"These samples describe the plant over steps of {steps[0]:g}. A constant input cannot "
            "show whether that is its own period: pass system= to have it checked.",
            stacklevel=3,
        )
    return X_plus, X_minus, U_minus


def _require_held_input(X_plus: Matrix, Z: Matrix, change: Matrix) -> None:
    """Refuse, unless the samples show that the `change` of the input in a step does not act."""
    samples = np.vstack([X_plus, Z, change])
    for axis in (0, 1):  # an unstable run grows, and signals have units
        samples = samples / np.maximum(np.linalg.norm(samples, axis=axis, keepdims=True), 1e-300)
    X_plus, Z, change = np.vsplit(samples, [len(X_plus), len(X_plus) + len(Z)])

    def fit(rows: Matrix) -> tuple[int, float]:
        """The rank of these regressors, and the squared residual that they leave in X₊."""
        _, sigma, Vt = np.linalg.svd(rows, full_matrices=False)
        Vt = Vt[sigma > TINY]
        return len(Vt), float(np.sum((X_plus - X_plus @ Vt.T @ Vt) ** 2))

    rank, residual = fit(Z)
    wider_rank, wider_residual = fit(np.vstack([Z, change]))
    added = wider_rank - rank  # the two degrees of freedom of an F-test
    spare = Z.shape[1] - wider_rank
    exact = residual < TINY**2
    if exact and rank == Z.shape[1]:  # some plant fits any samples as few as these
        warnings.warn(
            "So few samples cannot show that the input was held over each step. They are right "
            "only for a discrete-time system listed at every step: pass system= to check that.",
            stacklevel=4,
        )
    elif added < max(fit(change)[0], 1) or (spare < 5 and not exact):
        raise ValueError(
            "The response is too short, or its input too regular, to show that the input was held "
            f"over each step. Pass the system too: from_response(response, system=system). {FIX}"
        )
    gained = residual / max(wider_residual, 1e-300) - 1
    if not exact and scipy.special.fdtrc(added, spare, gained * spare / added) < 1e-3:
        raise ValueError(
            "The next state depends on the next input: python-control interpolated it, as it does "
            f"for a continuous system, or when T skips steps of a discrete one. {FIX}"
        )
