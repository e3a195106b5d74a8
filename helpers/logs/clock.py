"""What time stamps say: the period, and which rows were neighbours."""

import numpy as np
import pandas as pd

from helpers.data import Matrix
from helpers.logs.cells import DAY
from helpers.logs.samples import listing

SERIALS = [(25_000, 75_000), (719_000, 770_000)]  # 1970 to 2100 in spreadsheets, and in MATLAB
USUAL_STEPS = np.array([0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])


def steady(
    time: pd.Series,
    same_run: Matrix,
    notes: list[str],
    splits: list[str],
    scale: int = 1,
    counts: bool = False,
) -> tuple[Matrix, float]:
    """Which rows the next follows after about one period, and that period.

    Only steps within the `same_run` are judged. A clock that `counts` rows is never rounded.
    The period is multiplied by `scale`.
    """
    steps = np.where(same_run, np.diff(time), np.nan)
    forward = (steps > 0).sum() > (steps < 0).sum()
    regular = _coarse(steps) if forward and not counts else None
    if regular is None:
        if not forward or (steps > 0).sum() < (steps == 0).sum() / 2:
            raise ValueError(
                f"The time in {time.name!r} mostly stands still or runs backwards. Put the oldest "
                "row first. If the rows are in order and none is lost, give `period` in place of "
                "`time`, or reset a DataFrame's index."
            )
        usual = np.quantile(steps[steps > 0], 0.5, method="lower")
        usual = steps[np.abs(steps - usual) < 0.501 * usual].mean()
        regular = np.abs(steps - usual) < 0.4999 * usual
    sizes = steps[regular]
    low, high = sizes.min(), sizes.max()
    period = sizes.mean()
    for cause, where in {
        "a gap in time": ~regular & (steps > period),
        "a time that repeats, runs backwards or comes early": ~regular & (steps < period),
    }.items():
        if where.any():
            splits.append(f"Split at {cause}, before {listing(time.index[1:][where])}.")

    segments = np.sum(regular & ~np.r_[False, regular[:-1]])
    doubt = (high - low + 2 * np.spacing(time.abs().max())) * segments / regular.sum()
    period = _simplest(scale * period, scale * min(doubt, 0.1 * period))
    tick = high - low
    if scale * tick > 1e-3 * period:
        if _is_resolution(tick) and np.minimum(sizes - low, high - sizes).max() < 0.01 * tick:
            notes.append(f"The time stamps look rounded to {tick:.3g}: the mean step is used.")
        else:
            low, high = scale * low, scale * high
            jitter = f"{100 * max(high - period, period - low) / period:.2g}%"
            notes.append(f"The time step jitters by up to {jitter}, from {low:.6g} to {high:.6g}.")
    return regular, period


def _is_resolution(tick: float) -> bool:
    """Whether stamps are ever rounded to this: a power of ten, or a minute."""
    power_of_ten = 10 ** np.round(np.log10(tick))
    return bool(np.isclose(tick, [power_of_ten, 60], rtol=1e-3, atol=0).any())


def _coarse(steps: Matrix) -> Matrix | None:
    """The regular steps, if stamps were rounded to a tick of over half the period.

    Steps of 0 and 1 ticks, or of 1 and 2, could also be repeated or lost rows. Rounding is told
    apart by being frequent, and by keeping every stamp within one tick of a steady clock.
    """
    tick = steps[steps > 0].min()
    ticks = np.round(steps / tick)
    other = 0 if (ticks == 0).sum() > (ticks == 2).sum() else 2
    regular = (ticks == 1) | (ticks == other)
    odd = (ticks == other).sum()
    if not _is_resolution(tick) or odd < max(5, regular.sum() / 8) or regular.mean() < 0.75:
        return None
    for part in np.split(np.where(regular, steps / tick, 0), np.flatnonzero(~regular)):
        k = np.arange(len(part))
        stamps = np.cumsum(part)
        steady = np.polyval(np.polyfit(k, stamps, 1), k) if len(k) > 2 else stamps
        if len(k) and np.ptp(stamps - steady) > 1.25:
            return None
    return regular


def _simplest(period: float, doubt: float) -> float:
    """A round period, or that of a round rate, if the stamps cannot tell it from their mean."""
    for digits in range(3):
        rate = float(f"{1 / period:.{digits}e}")
        for candidate in (float(f"{period:.{digits}e}"), 1 / max(rate, 1)):
            if abs(candidate - period) <= doubt:
                return candidate
    return float(period)


def serial_scale(time: pd.Series, notes: list[str]) -> int:
    """The seconds in a day if these are date serials, as spreadsheets and MATLAB write; else 1."""
    steps = np.diff(time.dropna())
    if not (steps > 0).any():
        return 1
    step = steps[(steps >= 0) & (steps < 2.5 * np.median(steps[steps > 0]))].mean()
    dated = any(low < time.min() and time.max() < high for low, high in SERIALS)
    usual = np.isclose(step * DAY, USUAL_STEPS, rtol=0.005).any()
    is_round = np.isclose(step, float(f"{step:.0e}"), rtol=0.005, atol=0)
    if dated and (usual or (step < 2e-4 and not is_round)):
        notes.append(f"{time.name!r} was read as dates in days: the time step is in seconds.")
        return DAY
    if (dated and step <= 1) or (usual and time.min() > 0 and time.max() < 1):
        notes.append(f"If {time.name!r} counts days, the time step is {step * DAY:.6g} s.")
    return 1
