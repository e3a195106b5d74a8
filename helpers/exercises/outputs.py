"""Checks for chapter 15."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import lfilter

from helpers import rig
from helpers.exercises import as_array, exercise, require, spectral_radius


@exercise
def check_lag_plant(lag_plant: Callable[..., Any]) -> str:
    """One step of (A, B) must predict the next output and shift the past along."""
    for theta in np.random.default_rng(0).normal(size=(3, 4)):
        A, B = lag_plant(theta.copy())
        AB = np.c_[as_array(A, (3, 3), "A"), as_array(B, (3,), "B")]
        require(
            np.allclose(AB[0], theta[[0, 1, 3, 2]]),
            f"For θ = {theta.round(2)}, the first row does not give the next output. "
            "The present input goes through B, and the one before it through A.",
        )
        require(
            np.allclose(AB[1:], [[1, 0, 0, 0], [0, 0, 0, 1]]),
            "The last two rows must store the present output and the present input.",
        )
    return "One row is unknown, and the others only remember."


@exercise
def check_damping(K: object) -> str:
    """The gain must damp the linearised arm at a step of 0.1 s."""
    a1, a2, b1, b2 = rig.exact_lags(0.1)
    gain = as_array(K, (3,), "K")
    radius = spectral_radius(np.array([[a1, a2, b2] + b1 * gain, [1, 0, 0], gain]))
    require(radius < 1, f"The arm's swing grows by {radius:.2f} a step. Is the sign u = Kx?")
    require(radius < 0.75, f"The arm's slowest pole has modulus {radius:.2f}, not under 0.75.")
    return f"The arm's slowest pole has modulus {radius:.2f}; with no control it has 0.98."


@exercise
def check_estimate(estimate: Callable[..., object]) -> str:
    """The estimate must find the decay, frequency and gain of arms that it has not seen."""
    rng = np.random.default_rng(0)
    period = rig.HangingArm.period
    for friction, angle in (0.6, 10), (1.0, 50), (0.4, 35):
        theta, u = (
            rig.exact_lags(period, friction, angle),
            np.repeat(rng.uniform(-0.4, 0.4, 500), 20),
        )
        exact = lfilter([0, *theta[2:]], [1, *-theta[:2]], u)
        y = exact + rng.normal(0, 0.05, len(u))
        found = as_array(estimate(y, u), (4,), "θ")
        for name, mine, true in zip(
            ("decay rate", "frequency", "steady gain"),
            _traits(found, period),
            _traits(theta, period),
            strict=True,
        ):
            require(
                abs(mine / true - 1) < 0.2,
                f"On an arm whose {name} is {true:.2f}, your estimate has {mine:.2f}.",
            )
    return "On three new arms, the decay rate, frequency and steady gain are within 20%."


def _traits(theta: np.ndarray, period: float) -> tuple[float, float, float]:
    pole = max(np.roots([1, *-theta[:2]]).astype(complex), key=abs)
    with np.errstate(all="ignore"):
        s = np.log(pole) / period
        steady_gain = theta[2:].sum() / (1 - theta[:2].sum())
        return -s.real, abs(s.imag), steady_gain
