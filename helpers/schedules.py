"""How a plant's parameter δ moves: each schedule is an array with one value per step."""

import numpy as np

from helpers.data import Matrix, arguments

STEPS = 51  # k = 0, …, 50, as in the paper


def switch(before: float, after: float, at: int, steps: int = STEPS) -> Matrix:
    """`before` until step `at`, and `after` from that step on."""
    at = arguments.count("at", at, 0)
    return np.where(np.arange(steps) < at, float(before), float(after))


def alternate(first: float, second: float, dwell: int, steps: int = STEPS) -> Matrix:
    """The two values in turn, each for `dwell` steps."""
    turn = np.arange(steps) // arguments.count("dwell", dwell, 1) % 2
    return np.where(turn == 0, float(first), float(second))


def ramp(start: float, end: float, length: int, steps: int = STEPS) -> Matrix:
    """A straight line that reaches `end` at step `length` and stays there."""
    length = arguments.count("length", length, 1)
    return np.interp(np.arange(steps), [0, length], [start, end])


def wave(first: float, second: float, period: float, steps: int = STEPS) -> Matrix:
    """A sine between the two values. It starts midway and heads for `second`."""
    phase = 2 * np.pi * np.arange(steps) / arguments.number("period", period, 1)
    return (first + second) / 2 + (second - first) / 2 * np.sin(phase)


def jumps(low: float, high: float, dwell: float, seed: int = 0, steps: int = STEPS) -> Matrix:
    """Uniform random values, each held for a random time with mean `dwell`."""
    rng = np.random.default_rng(seed)
    values = low + (high - low) * rng.random(steps + 1)
    jumped = rng.random(steps) < 1 / arguments.number("dwell", dwell, 1)
    return values[np.cumsum(jumped)]
