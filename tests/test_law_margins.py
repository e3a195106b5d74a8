"""The margins that a law reports are the loop's, and they hold on the true plant."""

import re
from functools import cache

import control
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks import experiments, ordinary, rigs
from helpers import design_law, load_log

PLANT = experiments.Plant(*experiments.sampled([1], experiments.lags(5, 5, 5)), gain=1, lag=15)


@cache
def log():
    rng = np.random.default_rng(5)
    steps = np.repeat(rng.choice([40.0, 60.0], 150), 4)[:, None]
    read = experiments.Sensor(rng.normal(0, 0.02, (600, 1)), 1e-9)
    _, y, u = PLANT.run(lambda row, y: steps[row], read, np.zeros((600, 1)))
    return load_log(pd.DataFrame({"y": y[:, 0], "u": u[:, 0]}), outputs="y", inputs="u")


@cache
def designed(**options):
    return design_law(log(), integral=True, **{"lags": 4, "every": 1} | options)


def largest_pole(law, factor):
    feedback = law.to_control()[:, : len(law.outputs)]
    return np.abs(control.feedback(factor * law.plants()[0], feedback, sign=1).poles()).max()


@pytest.mark.parametrize("every", [1, 3])
def test_the_margins_are_python_controls(every):
    law = designed(every=every)
    loop = -law.to_control()[0, 0] * law.plants()[0]
    angles = np.geomspace(1e-3, 3.14, 1500)
    response = control.frd(loop(np.exp(1j * angles)), angles)
    gain, phase, distance, _, crossover, _ = control.stability_margins(response)
    expected = (gain, phase, every * np.radians(phase) / crossover, 1 / distance)
    assert law.margins == pytest.approx(expected, rel=0.02)
    assert f"phase {law.margins.phase:.0f}°" in law.reason and "validation model" in law.reason


def test_an_unstable_plant_reports_the_loss_of_gain_that_undoes_it():
    law = design_law(rigs.RIGS["cart-pole"].log(0.02, seed=7), lags=2, every=1)
    gain = law.margins.gain
    assert gain < 1
    assert largest_pole(law, 1.05 * gain) < 1 < largest_pole(law, 0.95 * gain)


@pytest.mark.slow
def test_an_unstable_plant_gets_its_lowest_peak_and_says_so():
    pendulum = rigs.RIGS["cart-pole"].log(0.02, seed=7)
    free = design_law(pendulum, lags=2, every=1)
    capped = design_law(pendulum, lags=2, every=1, max_sensitivity=1.01)
    assert 1.01 < capped.margins.peak <= free.margins.peak
    assert "comes nearest" in capped.reason


@pytest.mark.parametrize("cap", [None, 1.3])
def test_the_cap_holds_on_the_true_plant_and_a_late_input_does_no_harm(cap):
    law = designed(max_sensitivity=cap)
    linear = ordinary.controller_of(law)
    assert law.margins.peak <= (cap or 1.7)
    assert ordinary.true_margins(PLANT, linear)["peak"] == pytest.approx(law.margins.peak, rel=0.1)
    assert ordinary.stable(PLANT, linear, late=1)


def test_without_a_cap_a_fragile_law_is_called_so():
    law = designed(max_sensitivity=np.inf)
    assert law.margins.peak > 2 and "fragile" in law.reason


@pytest.mark.slow
def test_a_cap_out_of_reach_is_refused_with_one_that_works():
    refused = design_law(log(), integral=True, max_sensitivity=1.0001)
    lowest = float(re.search(r"lowest peak is (\d\.\d+)", refused.reason)[1])
    assert designed(lags=None, every=None, max_sensitivity=lowest).status == "certified"


@pytest.mark.parametrize("cap", [0.5, "2", np.nan, np.array([1.5, 2])])
def test_a_bad_cap(cap):
    with pytest.raises(ValueError, match="max_sensitivity"):
        design_law(log(), max_sensitivity=cap)


def test_the_reported_step_takes_the_input_to_the_edge_of_the_logged_range():
    law = designed()
    assert "no output limits" in law.reason and "ShieldedController" in law.reason
    top, bottom = control.tfdata(control.ss(PLANT.A, PLANT.B, PLANT.C, 0, dt=1))
    top, bottom = np.pad(top[0][0], (0, 1)), bottom[0][0]  # from uₖ to yₖ₊₁
    y_rest, u_rest = law.gains.y_rest, law.gains.u_rest
    for step in re.search(r"step of (\S+) to (\S+) in y", law.reason).groups():
        law.reset()
        y, inputs = y_rest, []
        for _ in range(100):
            inputs.append(law.step(y, y_rest + float(step)).item())
            y = y_rest + lfilter(top, bottom, inputs - u_rest)[-1]
        assert np.abs(np.array(inputs) - 50).max() == pytest.approx(10, rel=0.03)


def test_the_figure_shows_the_peak():
    law = designed()
    lines = {line.get_label(): line for ax in law.figure().axes for line in ax.lines}
    drawn = lines[f"sensitivity, peak {law.margins.peak:.2f}"]
    assert drawn.get_ydata().max() == pytest.approx(law.margins.peak)
