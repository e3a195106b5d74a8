"""What a user should hear about the signals before designing: gaps, wraps, spikes, stillness."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from helpers.data import Matrix
from helpers.logs.log import Log
from helpers.logs.samples import listing

TURNS = {"360": 360, "2 * np.pi": 2 * np.pi}
SPIKE = 10  # a spike is this many times the signal's usual step, and the steps on either side


def sparse(table: pd.DataFrame, n: int) -> Iterator[str]:
    """Advice on each column whose values mostly stand alone. The first `n` are measured."""
    for i, name in reversed(list(enumerate(table))):  # inputs are filled before rows are dropped
        filled = table[name].notna().to_numpy()
        if 2 * np.sum(filled[:-1] & ~filled[1:]) <= filled.sum():
            continue
        yield f"{name!r} has a value in only {filled.sum()} of {len(table)} rows."
        if i < n:
            yield (
                "If its sensor is slower than the log, keep just those rows, and invent no "
                f"readings: in pandas, table = table.dropna(subset=[{name!r}])."
            )
        else:
            yield (
                "If it is logged only when it changes, repeat each value down to the next: "
                f"in pandas, table[{name!r}] = table[{name!r}].ffill()."
            )


def jumps(outputs: pd.DataFrame, pairs: Matrix) -> Iterator[str]:
    """The rows in which an angle wraps, or a reading leaps away and straight back."""
    for name, signal in outputs.items():
        steps = np.where(pairs, np.diff(signal), 0.0)
        for spelling, turn in TURNS.items():
            wraps = np.abs(steps) > 0.75 * turn
            fills_a_turn = 0.9 < (signal.max() - signal.min()) / turn < 1.001
            if fills_a_turn and 2 * wraps.sum() > np.sum(np.abs(steps) > turn / 4):
                yield (
                    f"{name!r} looks like an angle that wraps at {turn:.4g}, before "
                    f"{listing(outputs.index[1:][wraps])}. No linear model can follow that. Unwrap "
                    f"it first: table[{name!r}] = np.unwrap(table[{name!r}], period={spelling})."
                )
                steps = steps - turn * np.round(steps / turn)
        if (spikes := _spikes(steps)).any():
            yield (
                f"{name!r} has a lone spike in {listing(outputs.index[spikes])}. If the reading "
                "is false, empty its cell: a few such can spoil a fit."
            )


def _spikes(steps: Matrix) -> Matrix:
    """Which rows lie far to one side of both neighbours, from the steps between rows."""
    if np.count_nonzero(steps) < 5:
        return np.zeros(1, bool)
    usual = np.quantile(np.abs(steps[steps != 0]), 0.75)
    mirrored = np.r_[-steps[1::-1], steps, -steps[:-3:-1]]  # the end rows have one neighbour
    before, into, out, after = (mirrored[i : i + len(steps) + 1] for i in range(4))
    around = np.maximum(np.abs([before, after]).max(axis=0), usual)
    return (into * out < 0) & (np.abs([into, out]).min(axis=0) > SPIKE * around)


def still(log: Log) -> Iterator[str]:
    """The signals that never change in the rows that a design will use."""
    used = np.hstack([np.vstack(segment) for segment in log.segments])
    if names := list(log.table.columns[np.ptp(used, axis=1) == 0]):
        yield f"No change in {names}: record a run that moves them."
        if log.input_before is None and set(log.inputs) <= set(names):
            yield "If the log begins with a step, pass the earlier input as input_before."
