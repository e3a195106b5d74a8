"""An input that acts late must not get past validation."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from helpers import design_law, load_log
from helpers.laws.task import Task
from helpers.laws.verdict import choose_stride

POLE = 0.98


def log_of(paths, rows=3000, hold=20, drift=0.0):
    """A slow lag that the input reaches by `paths`, each a dead time in rows and its gain."""
    rng = np.random.default_rng(0)
    u = np.repeat(rng.uniform(-1, 1, rows // hold), hold)
    arriving = sum(gain * np.pad(u, (delay, 0))[:rows] for delay, gain in paths.items())
    y = lfilter([0, 1 - POLE], [1, -POLE], arriving + rng.normal(0, 0.03, rows))
    y += rng.normal(0, 0.003, rows) + np.linspace(0, drift, rows)
    return load_log(pd.DataFrame({"y": y, "u": u}), outputs="y", inputs="u")


def last_error(law, paths):
    y, inputs = [0.0], [0.0] * max(paths)
    for _ in range(3000):
        inputs.append(law.step(y[-1], 0.5)[0])
        arriving = sum(gain * inputs[-1 - delay] for delay, gain in paths.items())
        y.append(POLE * y[-1] + (1 - POLE) * arriving)
    return np.abs(np.array(y[-500:]) - 0.5).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paths", "hold"), [({30: 1}, 20), ({60: 1}, 20), ({60: 1}, 2), ({0: 0.3, 60: 1}, 2)]
)
def test_a_law_holds_its_setpoint_through_a_dead_time(paths, hold):
    law = design_law(log_of(paths, hold=hold), integral=True)
    assert "dead time" in law.reason
    assert last_error(law, paths) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("delay", [30, 60])
def test_missing_readings_do_not_hide_a_dead_time(delay):
    table = log_of({delay: 1}).table.copy()
    table.iloc[::150, 0] = np.nan
    law = design_law(load_log(table, outputs="y", inputs="u"), integral=True)
    assert "dead time" in law.reason
    assert last_error(law, {delay: 1}) < 0.01


def test_a_chosen_rate_is_kept_or_refused():
    log = log_of({30: 1})
    law = design_law(log, integral=True, lags=4, every=10)
    assert law.gains.every == 10 and last_error(law, {30: 1}) < 0.01
    refusal = design_law(log, integral=True, every=1)
    assert refusal.status == "inconclusive" and "leave `lags` and `every`" in refusal.reason


def test_a_short_log_cannot_look_back_over_even_a_short_dead_time():
    refusal = design_law(log_of({8: 1}, rows=60, hold=4), integral=True, every=1)
    assert refusal.status == "inconclusive" and "look back" in refusal.reason


def test_the_figure_keeps_the_logs_clock():
    law = design_law(log_of({30: 1}), integral=True, lags=4, every=10)
    left, right = law.figure().axes[:2]
    assert left.lines[0].get_xdata()[-1] == pytest.approx(3000, abs=10)
    t, y = right.lines[0].get_data()
    assert 30 <= t[np.abs(y - y[0]) > 0.1 * np.ptp(y)][0] <= 45


@pytest.mark.slow
def test_a_dead_time_of_a_twentieth_of_the_log_is_measured():
    law = design_law(log_of({130: 1}), integral=True)
    assert "about 130 rows" in law.reason
    assert last_error(law, {130: 1}) < 0.01


@pytest.mark.parametrize("rows", [200, 1000, 10_000])
@pytest.mark.parametrize("drift", [0, 2])
def test_a_prompt_plant_keeps_its_rate(rows, drift):
    task = Task(log_of({0: 1}, rows, drift=drift), None, None, None, False)
    assert choose_stride(task, None) == 1
