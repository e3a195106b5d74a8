"""The experiments that people really record get a law, or advice that works."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks import experiments, ordinary
from helpers import design_law, load_log
from helpers.laws import steps

NOISE = np.random.default_rng(0).standard_normal(4000)
STEPS = np.repeat(np.random.default_rng(1).uniform(-1, 1, 100), 6)


def lag(u, rows):
    pole = np.exp(-1 / rows)
    return lfilter([0, 1 - pole], [1, -pole], u)


def logged(u, y, **options):
    return load_log(pd.DataFrame({"u": u, "y": y}), outputs="y", inputs="u", **options)


def settles(law, rows, setpoint=0.5):
    """Whether the law brings a lag of so many rows to the setpoint."""
    pole = np.exp(-1 / rows)
    y = 0.0
    for _ in range(30 * rows):
        y = pole * y + (1 - pole) * law.step(y, setpoint).item()
    return y == pytest.approx(setpoint, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kinds",
    [
        ("two lags", "step", "drifting"),
        ("2×2", "staircase", "quantised"),
        ("long dead time", "under PI", "noisy"),
        ("integrator", "relay", "noisy"),
        ("inverse response", "chirp", "quantised"),
    ],
    ids="/".join,
)
def test_an_ordinary_log_gets_a_robust_law_that_rivals_a_pi(kinds):
    case = experiments.record(*kinds, seed=7)
    figures = ordinary.judge_law(case, ordinary.law_for(case))
    assert figures["settles"] and figures["peak"] < 2 and not figures["late"]
    assert figures["error"] < 1.5 * ordinary.judge_pi(case)["PI error"]


def test_default_weights_use_the_cap_although_a_step_spreads_an_integrator_far():
    u = np.repeat([0.0, 1.0], [50, 250])
    log = logged(u, lfilter([0, 0, 0.01], [1, -1], u) + 0.001 * NOISE[:300])
    options = {"integral": True, "lags": 2, "every": 1}
    law = design_law(log, **options)
    assert 1.4 < law.margins.peak <= 1.7
    chosen = design_law(log, Q=50 / log.table["y"].var(), R=1 / u.var(), **options)
    assert chosen.margins.peak < 1.4  # the user's weights stand


@pytest.mark.parametrize("before", [1, 10, 150])
def test_one_step_is_enough_wherever_it_comes(before):
    u = np.repeat([0.0, 1.0], [before, 300])
    law = design_law(logged(u, lag(u, 10) + 0.01 * NOISE[: len(u)]), integral=True, every=1)
    assert settles(law, 10) and "dead time" not in law.reason
    assert ("before the log's first row" in law.reason) == (before < 30)
    assert np.ptp(law.figure().axes[2].lines[0].get_ydata()) == pytest.approx(1)


def test_a_step_before_the_first_row_is_asked_for_and_then_used():
    u = np.ones(300)
    y = lag(u, 10) + 0.01 * NOISE[:300]
    assert "input_before=" in design_law(logged(u, y), integral=True).reason
    assert settles(design_law(logged(u, y, input_before=0), integral=True, every=1), 10)


@pytest.mark.slow
def test_a_wandering_output_gets_integral_action():
    u = np.random.default_rng(2).uniform(0, 1, 4000)
    law = design_law(logged(u, lag(u, 4) + 0.01 * (NOISE[::-1] + NOISE.cumsum())), integral=True)
    assert settles(law, 4) and "drift" in law.reason


def test_a_strong_drift_leaves_the_equilibrium_in_the_log():
    y = lag(STEPS, 5) + np.linspace(0, 10, 600) + 0.01 * NOISE[:600]
    law = design_law(logged(40 + STEPS, y), every=1)
    assert law.gains.u_rest == pytest.approx(40 + STEPS.mean(), abs=0.05)
    assert "A drift of 10 in y" in law.reason and "not support" not in law.reason


def test_a_chirp_gets_a_law_without_integral_action():
    u = np.sin(np.arange(800) ** 2 / 4000)
    law = design_law(logged(u, lag(u, 20) + 0.01 * NOISE[:800]), every=1)
    plant = experiments.Plant(*experiments.sampled([1], experiments.lags(20)), gain=1, lag=20)
    assert ordinary.true_margins(plant, ordinary.controller_of(law))["peak"] < 1.3


@pytest.mark.parametrize("setpoint_step", [0, 5])
def test_a_log_under_pi_needs_dither_or_a_setpoint_that_moves(setpoint_step):
    plant = experiments.Plant(*experiments.sampled([1], experiments.lags(10, 2)), gain=1, lag=12)
    pi = experiments.pi(0.3, 12, 50 + setpoint_step * (np.arange(600)[:, None] // 150 % 2))
    read = experiments.Sensor(0.1 * NOISE[:600, None], 0.05)
    _, y, u = plant.run(lambda row, y: pi(row, y).round(2), read, lag(NOISE[-600:], 50)[:, None])
    law = design_law(logged(u[:, 0], y[:, 0]), lags=2, every=1)
    if setpoint_step:
        assert law.gains.K_setpoint.item() > 0
    else:
        assert "no dither" in law.reason and "pass integral" not in law.reason


@pytest.mark.parametrize("point", [0.0, 1e-9, 5.0])
def test_an_operating_point_is_held_and_one_beyond_the_log_is_flagged(point):
    log = logged(5 + STEPS, 5 + lag(STEPS, 10) + 0.005 * NOISE[:600], operating_point=[point] * 2)
    law = design_law(log, lags=1, every=1)
    assert law.gains.y_rest == pytest.approx(point, abs=1e-6)
    assert ("outside the logged range" in law.reason) == (point < 5)


@pytest.mark.slow
def test_an_option_is_advised_only_if_it_works():
    late = logged(STEPS, lag(np.pad(STEPS, (8, 0))[:600], 1) + 0.01 * NOISE[:600])
    assert "pass integral=True" in design_law(late).reason
    assert design_law(late, integral=True).status == "certified"
    hopeless = logged(STEPS[:200], NOISE[:200])
    for integral in (False, True):
        assert "integral=" not in design_law(hopeless, integral=integral).reason


def test_an_unstable_plant_is_not_given_a_drift():
    y, rows = 0.0, []
    for dither in STEPS[:300]:
        rows.append((dither - 2 * y, y))
        y = 1.1 * y + 0.1 * rows[-1][0]
    law = design_law(logged(*np.round(rows, 3).T), lags=1, every=1)
    assert abs(1.1 + 0.1 * law.gains.K.item()) < 1 and "drift" not in law.reason


def test_the_figure_picks_held_out_rows_in_which_the_input_moves():
    u = np.where(np.arange(600) < 400, STEPS, 0)
    law = design_law(logged(u, lag(u, 10) + 0.005 * NOISE[:600]), lags=1, every=1)
    output, _, input_, *_ = law.figure().axes
    assert "Held-out" in output.get_title() and np.ptp(input_.lines[0].get_ydata()) > 1


def test_an_output_that_is_read_just_after_its_input_is_not_taken_for_feedback():
    y = lfilter([0.1], [1, -0.9], STEPS) + 0.01 * NOISE[:600]
    assert settles(design_law(logged(STEPS, y), integral=True, every=1), 10)


def test_the_setpoint_weight_tracks_better_than_the_whole_feedforward(monkeypatch):
    log = logged(STEPS, lag(np.pad(STEPS, (3, 0))[:600], 10) + 0.005 * NOISE[:600])

    def absolute_error(law):
        pole = np.exp(-1 / 10)
        outputs = [law.gains.y_rest.item()]
        inputs = [outputs[0]] * 3
        for _ in range(200):
            inputs.append(law.step(outputs[-1], 1).item())
            outputs.append(pole * outputs[-1] + (1 - pole) * inputs[-4])
        assert outputs[-1] == pytest.approx(1, abs=1e-3)
        return np.abs(np.subtract(outputs, 1)).sum()

    weighted = design_law(log, integral=True, lags=4, every=1)
    monkeypatch.setattr(steps, "SETPOINT_WEIGHTS", [1.0])
    whole = design_law(log, integral=True, lags=4, every=1)
    assert weighted.margins == whole.margins
    assert absolute_error(weighted) < absolute_error(whole)


@pytest.mark.slow
@pytest.mark.parametrize("sines", [1, 2, 3])
def test_a_few_sines_are_enough_for_a_lag(sines):
    u = np.sin(np.outer([0.05, 0.21, 0.6][:sines], np.arange(600))).sum(axis=0)
    law = design_law(logged(u, lag(u, 10) + 0.01 * NOISE[:600]), integral=True)
    assert settles(law, 10)
