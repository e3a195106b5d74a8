"""design_law on plants whose truth is known: what it offers works, and a refusal says why."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import cont2discrete, lfilter

from benchmarks import heater, real_logs, rigs
from helpers import NoCertificateError, design_law, load_log
from helpers.data.arx import ArxModel, lagged
from helpers.laws import certificate, synthesis
from helpers.laws.candidates import Candidate
from helpers.laws.task import Task
from helpers.laws.verdict import Validation

RNG = np.random.default_rng(0)
U, E, OTHER = np.repeat(RNG.normal(size=100), 6), RNG.normal(size=600), RNG.normal(size=600)


def response(u=U, noise=0.01, pole=0.9, gain=0.1):
    return lfilter([0, gain], [1, -pole], u) + lfilter([noise], [1, -pole], E[: len(u)])


def as_log(inputs="u", **columns):
    outputs = [name for name in columns if name[0] == "y"]
    return load_log(pd.DataFrame(columns), outputs=outputs, inputs=inputs)


def settle(law, setpoint, gain=0.1, load=0.0):
    y = 0.0
    for _ in range(400):
        y = 0.9 * y + gain * (law.step([y], setpoint)[0] + load)
    return y


def test_exact_states_give_riccatis_gain():
    A, B = np.array([[0.9, 0.2], [-0.1, 0.95]]), np.array([[0.0], [0.3]])
    X = np.zeros((600, 2))
    for k in range(599):
        X[k + 1] = A @ X[k] + B[:, 0] * U[k]
    log = load_log(pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "u": U}), ["a", "b"], "u")
    law = design_law(log, np.diag([2, 1]), 0.5, lags=1, every=1)
    assert law.gains.K == pytest.approx(rigs.lqr(A, B, np.diag([2, 1]), [[0.5]])[0], rel=1e-3)
    assert "99% confidence" in law.reason and "not a worst case" in law.reason


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("DC motor", 1.1), ("cart-pole", 1.5)])
def test_a_rig_costs_little_more_than_with_full_state_lqr(name, most):
    rig = rigs.RIGS[name]
    log = rig.log(rig.periods[1], seed=7)
    assert 1 <= rigs.against_lqr(design_law(log), rig, log) < most


@pytest.mark.slow
def test_the_heater_lab_matches_a_well_tuned_pi():
    law = design_law(heater.record(seed=7), integral=True, limits=(0, 100))
    assert heater.errors(law.step, 200)[0] < heater.errors(heater.pi(20, 50), 200)[0]
    for power in (200, 140, 255):
        law.reset()
        assert heater.errors(law.step, power)[1] < 0.5


def test_units_and_offsets_do_not_matter():
    plain = design_law(as_log(y=response(), u=U), every=1, lags=2)
    scaled = design_law(as_log(y=1e-7 * response() + 3e-3, u=1e6 * U - 5e7), every=1, lags=2)
    for y in E[:10]:
        u = scaled.step([1e-7 * y + 3e-3], [3e-3])
        assert (u + 5e7) / 1e6 == pytest.approx(plain.step([y], [0]), abs=1e-5)


def test_only_integral_action_removes_a_load():
    log = as_log(y=response(), u=U)
    plain, summing = (design_law(log, integral=each, lags=1, every=2) for each in (False, True))
    assert settle(plain, None) == pytest.approx(response().mean(), abs=0.05)
    assert settle(plain, [2.0]) == pytest.approx(2, abs=0.05)
    assert settle(plain, [2.0], load=1) > 2.3
    assert settle(summing, [2.0], gain=0.07, load=1) == pytest.approx(2, abs=1e-6)


def test_a_given_operating_point_is_held():
    table = pd.DataFrame({"y": response(), "u": U})
    log = load_log(table, outputs="y", inputs="u", operating_point=([1.5], [1.5]))
    assert settle(design_law(log, lags=1, every=1), None) == pytest.approx(1.5, abs=0.05)


def test_idle_and_repeated_columns_are_left_out():
    y = response()
    log = as_log(
        ["u", "twin", "idle"], y=y, y2=2 * y + 1, y3=0 * y + 4, u=U, twin=-3 * U, idle=7 + 0 * U
    )
    law = design_law(log, lags=2, every=1)
    u = law.step([1, 3, 4])
    assert u[0] < 0 and u[1] == pytest.approx(-3 * u[0]) and u[2] == 7
    assert "['idle']" in law.reason and "['y3']" in law.reason and "move together" in law.reason


def test_gaps_are_not_joined():
    y = np.concatenate([response(U[:300]), [np.nan], response(U[300:]) + 5 * 0.9 ** np.arange(300)])
    with pytest.warns(UserWarning):
        log = as_log(y=y, u=np.insert(U, 300, 0))
    assert design_law(log, lags=1, every=1).gains.theta == pytest.approx(
        np.array([[0.9, 0.1]]), abs=0.01
    )


def test_a_list_of_logs_is_a_polytope():
    plants = [(0.9, 0.1), (0.97, 0.25)]
    law = design_law([as_log(y=response(pole=a, gain=b), u=U) for a, b in plants], lags=1, every=1)
    assert "convex hull" in law.reason
    for a, b in plants:
        assert abs(a + b * law.gains.K.item()) < a


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (as_log(y=response()[:12], u=OTHER[:12]), "longer record"),
        (as_log(y=response(), u=0 * U), "never change"),
        (as_log(y=0 * U, u=U), "never change"),
        (as_log(y=response(0 * U), u=-2 * response(0 * U)), "under feedback"),
        (as_log(y=response(0 * U), u=np.round(-2 * response(0 * U), 3)), "Next:"),
        (as_log(y=response() + 999 * (np.arange(600) == 77), u=U), "false readings"),
        (as_log(y=E, u=U), "Next:"),
        (as_log(y=np.cumsum(E), u=OTHER), "Next:"),
        (as_log(y=response(np.where(np.arange(600) < 400, U, -U)), u=U), "Next:"),
        ([as_log(y=response(pole=0.999, gain=g), u=U) for g in (0.1, -0.1)], "Next:"),
    ],
    ids=[
        "short",
        "idle",
        "dead",
        "feedback",
        "rounded",
        "glitch",
        "noise",
        "drift",
        "reversal",
        "opposites",
    ],
)
def test_a_log_that_supports_no_law_is_refused(log, words):
    law = design_law(log, every=1, lags=1)
    assert law.status != "certified" and words in law.reason
    with pytest.raises(NoCertificateError, match="no law"):
        law.step([0.0])


@pytest.mark.parametrize(  # with seed 7, only the last third of the log gives the loop away
    ("steps", "seed", "offered"), [(0, 0, False), (0, 7, False), (0.5, 0, True)]
)
def test_a_loop_that_was_stirred_only_slowly_hides_its_resonance(steps, seed, offered):
    A, B = np.array([[-0.02, 0, 0], [0, 0, 1.5], [0, -1.5, -0.03]]), np.array([[0.1], [0], [0.2]])
    A, B, C, *_ = cont2discrete((A, B, np.array([[1.0, 0, 1]]), 0), 1)
    rng, x, rows = np.random.default_rng(seed), np.zeros(3), []
    smooth = np.fft.irfft(np.exp(2j * np.pi * rng.random(1001)) * (np.arange(1001) < 150))
    for added in smooth / smooth.std() + steps * rng.normal(size=2000):
        y = (C @ x).item() + 0.02 * rng.normal()
        rows.append((y, added - 0.3 * y))
        x = A @ x + B[:, 0] * rows[-1][1] + 0.02 * rng.normal(size=3)
    log = as_log(**dict(zip("yu", np.transpose(rows), strict=True)))
    law, plant = design_law(log, every=1), (A, B, C, *rigs.spread_weights(log))
    if offered:
        assert rigs.impulse_cost(law, *plant) < 0.9 * rigs.impulse_cost(None, *plant)
    else:
        assert law.status == "inconclusive" and "high frequencies" in law.reason


@pytest.mark.parametrize("noise", [0, 0.02])
def test_integral_action_is_refused_where_a_constant_input_has_no_lasting_effect(noise):
    log = as_log(y=lfilter([0, 1, -1], [1, -0.8], U) + noise * E, u=U)
    assert "lasting effect" in design_law(log, integral=True).reason


@pytest.mark.parametrize(("rows", "offered"), [(120, False), (1500, True)])
def test_integral_action_waits_for_a_log_that_outlasts_an_inverse_response(rows, offered):
    u = np.repeat(np.sign(OTHER[:60]), 25)[:rows]
    # first down, and in the end up
    y = lfilter([0, 0.02], [1, -0.99], u) - lfilter([0, 0.1], [1, -0.9], u)
    y += 0.02 * np.random.default_rng(0).normal(size=rows)
    law = design_law(as_log(y=y, u=u), integral=True, lags=2, every=2 if rows < 200 else 20)
    assert law.gains.K_sum.item() < 0 if offered else "lasting effect" in law.reason


def test_no_gain_is_designed_from_held_out_samples():
    validation = Validation(Task(as_log(y=response(), u=U), None, None, None, False), stride=1)
    before = Candidate(validation, 1, 1, np.zeros((0, 1)))
    record = validation.task.records[0]
    record.segments[0][0][:, record.held_out] += OTHER[record.held_out]
    after = Candidate(validation, 1, 1, np.zeros((0, 1)))
    assert np.array_equal(before.design_sets[0].centre, after.design_sets[0].centre)
    assert not np.allclose(before.final_sets[0].centre, after.final_sets[0].centre)


def test_a_solver_that_lies_certifies_nothing(monkeypatch):
    plants = ArxModel.fit(*lagged([(response(noise=0.3)[None], U[None])], 1)[:2], 1).plants()
    (a, b), edge = plants.centre[0], 0.999
    risky, safe = np.array([[(-edge - a) / b]]), np.array([[-1.0]])
    assert any(abs(A + B @ risky) > 1 for A, B in plants.sample(50))
    monkeypatch.setattr(certificate, "_solve", lambda objective, *_: np.ones(len(objective) - 1))
    assert certificate.certifies([plants], safe) and not certificate.certifies([plants], risky)


def test_the_robust_program_tends_to_riccati_as_the_set_shrinks():
    plants = ArxModel.fit(*lagged([(response(noise=1e-5)[None], U[None])], 1)[:2], 1).plants()
    K = certificate.robust_gain([plants], np.eye(1), np.eye(1))
    assert K == pytest.approx(rigs.lqr(plants.A, plants.B, np.eye(1), np.eye(1))[0], rel=0.02)


def test_the_confidence_set_holds_under_process_noise_but_not_sensor_noise():
    assert rigs.coverage(1000, process=0.5, sensor=0, runs=200) >= 0.97
    assert rigs.coverage(1000, process=0, sensor=0.5, runs=20) < 0.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"log": pd.DataFrame({"y": U})}, "load_log"),
        ({"log": []}, "load_log"),
        ({"log": [as_log(y=E, u=U), as_log(y2=E, u=U)]}, "same columns"),
        ({"Q": np.eye(2)}, "1×1"),
        ({"Q": 0}, "Weigh one"),
        ({"R": 0}, "positive definite"),
        ({"limits": (5, 1)}, "low < high"),
        ({"limits": (0, np.nan)}, "low < high"),
        ({"limits": 100}, "low < high"),
        ({"lags": 0}, "whole number"),
        ({"lags": 50}, "at most"),
        ({"every": 2.5}, "whole number"),
        ({"integral": "yes"}, "True or False"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(ValueError, match=words):
        design_law(**{"log": as_log(y=response(), u=U)} | options)


def test_a_long_log_shows_progress(capsys):
    u = np.random.default_rng(1).normal(size=20_000)
    design_law(as_log(y=lfilter([0, 0.1], [1, -0.9], u), u=u), lags=1, every=1)
    assert "design_law" in capsys.readouterr().err


def test_the_figure_shows_held_out_predictions_and_a_step():
    law = design_law(as_log(**{"y$_$": response(), "u": U}), lags=2, every=2)
    figure = law.figure()
    figure.draw_without_rendering()
    lines = {line.get_label(): line.get_ydata() for ax in figure.axes[:2] for line in ax.lines}
    assert np.std(lines["logged"] - lines["predicted"]) < 0.15 * np.std(lines["logged"])
    assert lines["closed loop"][-1] == pytest.approx(lines["setpoint"][0], abs=0.01)
    closed, opened = (abs(lines[f"{k} loop"][3] - lines["setpoint"][0]) for k in ("closed", "open"))
    assert closed < opened


@pytest.mark.slow
def test_the_benchmark_reads_a_folder(tmp_path, capsys):
    pd.DataFrame({"y": response(), "u": U}).to_csv(tmp_path / "a.csv")
    (tmp_path / "logs.json").write_text('{"a.csv": {"outputs": "y", "inputs": "u"}}')
    real_logs.main(tmp_path)
    assert "design_law: 3 good" in capsys.readouterr().out


def test_the_figure_steps_to_a_setpoint_that_one_input_can_hold():
    law = design_law(as_log(y1=response(), y2=response(pole=0.7, gain=-0.6), u=U), lags=1, every=1)
    setpoint, closed, _ = law.evidence.step(law)
    moved = setpoint - law.gains.y_rest
    assert moved[1] / moved[0] == pytest.approx(-2, rel=0.05)
    assert closed[:2, -1] - law.gains.y_rest == pytest.approx(moved, rel=0.05)


def test_the_robust_program_serves_plants_whose_mean_misleads(monkeypatch):
    plants = [(1.4, 0.25), (1.0, 1.0)]  # only gains from −2 to −1.6 stabilize both
    logs = []
    for a, b in plants:
        y = lfilter([0, b], [1, -0.5], OTHER) + lfilter([0.002], [1, -0.5], E)
        logs.append(as_log(y=y, u=OTHER + (0.5 - a) / b * y))
    assert -2 < design_law(logs, R=100, lags=1, every=1).gains.K.item() < -1.6
    monkeypatch.setattr(synthesis, "robust_designs", lambda candidates, cap: [])
    assert design_law(logs, R=100, lags=1, every=1).status == "inconclusive"
