"""A Law at run time, in a file, in python-control and in C."""

import ctypes
import json
import pickle
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from functools import cache

import control
import numpy as np
import pandas as pd
import pytest

from helpers import Law, NoCertificateError, design_law, load_log
from helpers.laws.margins import Margins, StateSpace
from helpers.logs import write_csv
from tests.test_law_running import STORED

A, B = np.array([[0.9, 0.05], [0.02, 0.85]]), np.array([[0.1, 0.0], [0.02, 0.2]])
NAMES = ["T */ int x; /* ??/", "°C\\"]


@cache
def designed(integral, lags, every, limits):
    rng = np.random.default_rng(0)
    U, Y = np.repeat(rng.uniform(0, 100, (100, 2)), 8, axis=0), np.full((800, 2), 50.0)
    for k in range(799):
        Y[k + 1] = A @ Y[k] + B @ U[k] + 0.05 * rng.normal(size=2)
    table = pd.DataFrame(np.hstack([Y, U]), columns=[*NAMES, "a", "b"])
    log = load_log(table, outputs=NAMES, inputs=["a", "b"], period=0.5)
    return design_law(log, limits=limits, integral=integral, lags=lags, every=every)


def fresh(integral=True, lags=2, every=1, limits=(0, 100)):
    return replace(designed(integral, lags, every, limits))


def run(law, setpoint, rows, y=(50.0, 50.0), load=0.0, blind=False):
    table = []
    for _ in range(rows):
        u = law.step(None if blind else y, setpoint)
        y = A @ y + B @ (u + load)
        table.append([*y, *u])
    return np.hsplit(np.array(table), 2)


def test_the_input_is_held_between_the_rows_on_which_it_acts():
    U = run(fresh(False, 1, 3), [70, 60], 12)[1].reshape(4, 3, 2)
    assert not np.ptp(U, axis=1).any() and np.ptp(U, axis=0).all()


def test_a_pickled_law_runs_and_draws_alike():
    law = fresh()
    other = pickle.loads(pickle.dumps(law))
    assert np.array_equal(run(other, [70, 60], 20), run(law, [70, 60], 20))
    drawn, original = (each.figure().axes[0].lines[1].get_ydata() for each in (other, law))
    assert np.array_equal(drawn, original)


def test_one_export_does_not_change_another():
    law = fresh()
    source = law.to_c()
    law.to_control()
    assert law.to_c() == source


def test_limits_are_used_over_their_whole_range_and_nothing_winds_up():
    law = fresh(limits=((-10, 0), (90, 100)))
    Y, U = run(law, [500, 500], 500)
    assert (U[-1] == [90, 100]).all()
    Y, U = run(law, [60, 70], 60, Y[-1])
    assert (U[0] == [-10, 0]).all()
    assert Y[-1] == pytest.approx([60, 70], abs=0.01) and (Y.min(axis=0) > [58, 68]).all()


@pytest.mark.parametrize("integral", [False, True])
def test_a_start_from_the_present_input_has_no_bump(integral):
    law = fresh(integral)
    law.reset(u=[20, 30])
    Y, U = run(law, [60, 70], 200)
    assert U[0] == pytest.approx([20, 30]) and Y[-1] == pytest.approx([60, 70], abs=0.2)


def test_reset_forgets_the_past():
    law = fresh()
    first = run(law, [60, 70], 20)
    law.reset()
    assert np.array_equal(first, run(law, [60, 70], 20))


@pytest.mark.parametrize(
    "missing",
    [
        None,
        [np.nan, 70],
        [np.inf, None],
        [9.9e37, -np.inf],
        [pd.NA, 70],
        np.ma.array([0, 70], mask=[1, 0]),
    ],
)
def test_a_missing_measurement_gives_a_finite_input(missing):
    law = fresh(limits=None)
    assert np.isfinite(law.step(missing)).all()
    U = run(law, [60, 70], 200)[1]
    assert law.step(missing, [60, 70]) == pytest.approx(U[-1], abs=0.1) and law.missed == 1


def test_a_long_outage_keeps_the_input_that_held_the_load():
    law = fresh()
    Y, U = run(law, [60, 70], 300, load=10)
    assert run(law, [60, 70], 300, Y[-1], 10, blind=True)[1][-1] == pytest.approx(U[-1], abs=0.1)


@pytest.mark.parametrize(
    ("y", "setpoint", "words"),
    [
        ([1], None, "2 output"),
        ("hot", None, "numbers"),
        (np.array([1j, 2]), None, "numbers"),
        ([1, 2], [np.nan, 1], "setpoint"),
    ],
)
def test_a_bad_step_changes_nothing(y, setpoint, words):
    law = fresh()
    with pytest.raises(ValueError, match=words):
        law.step(y, setpoint)
    assert np.array_equal(run(law, None, 5), run(fresh(), None, 5))


@pytest.mark.parametrize("limits", [(0, 100), None])
def test_a_saved_law_acts_alike(tmp_path, limits):
    law, path = fresh(limits=limits), tmp_path / "law.json"
    law.save(path)
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["version"] == 2
    loaded = Law.load(path)
    assert (repr(loaded), loaded.outputs, loaded.period) == (repr(law), NAMES, 0.5)
    assert np.array_equal(run(loaded, [90, 40], 50), run(law, [90, 40], 50))


def test_margins_and_models_are_stored_and_close_the_loop_with_positive_feedback(tmp_path):
    margins = Margins(gain=np.inf, phase=60.0, delay=2.5, peak=1.4)
    law = replace(fresh(), margins=margins, models=[StateSpace(A, B, np.eye(2))])
    law.save(tmp_path / "law.json")
    loaded = Law.load(tmp_path / "law.json")
    (plant,) = loaded.plants()
    assert loaded.margins == margins and np.array_equal(plant.A, A) and plant.dt == 0.5
    system = loaded.to_control()
    assert "positive feedback" in system.name
    assert max(abs(control.feedback(plant, system[:, :2], sign=1).poles())) < 1
    loop = control.interconnect([plant, system], inputs="r", outputs="y")
    assert loop.dcgain() == pytest.approx(np.eye(2))


def test_a_law_without_a_period_connects_to_any_discrete_plant():
    system = replace(fresh(), period=None).to_control()
    assert control.feedback(control.ss(A, B, np.eye(2), 0, 0.02), system[:, :2], sign=1).dt == 0.02


def test_a_file_of_version_1_opens_whole_and_can_be_saved_again(tmp_path):
    saved = json.loads(STORED.read_text())
    Law.load(STORED).save(tmp_path / "law.json")
    for law in (Law.load(STORED), Law.load(tmp_path / "law.json")):
        assert (law.status, law.margins) == ("certified", None) and "no checksum" in repr(law)
        for name in saved.keys() - {"format", "version"}:
            assert np.array_equal(saved[name], (vars(law) | vars(law.gains))[name])
        with pytest.raises(ValueError, match="design_law"):
            law.plants()


@pytest.mark.parametrize(
    "name", ["K", "K_sum", "K_setpoint", "u_rest", "high", "period", "checksum"]
)
def test_an_edited_file_runs_and_claims_nothing(tmp_path, name):
    fresh().save(path := tmp_path / "law.json")
    saved = json.loads(path.read_text())
    saved[name] = None if name == "checksum" else (1.001 * np.array(saved[name])).tolist()
    path.write_text(json.dumps(saved))
    Law.load(path).save(tmp_path / "again.json")
    for law in (Law.load(path), Law.load(tmp_path / "again.json")):
        assert (law.status, law.margins) == ("edited", None) and "Certified" not in repr(law)
        assert run(law, [60, 70], 200)[0][-1] == pytest.approx([60, 70], abs=0.01)


def test_a_new_layout_is_no_edit(tmp_path):
    fresh().save(path := tmp_path / "law.json")
    text = json.dumps(json.loads(path.read_text()), sort_keys=True, ensure_ascii=False, indent=4)
    path.write_bytes(text.replace(".0,", ",").replace("\n", "\r\n").encode("utf-8-sig"))
    assert Law.load(path).status == "certified"


@pytest.mark.parametrize(("name", "factor"), [("K", 10), ("K", -1), ("K_sum", -1)])
def test_an_edit_that_makes_a_version_1_law_unstable_is_seen(tmp_path, name, factor):
    saved = json.loads(STORED.read_text())
    saved[name] = (factor * np.array(saved[name])).tolist()
    (path := tmp_path / "law.json").write_text(json.dumps(saved))
    assert repr(Law.load(path)).startswith("Edited")


@pytest.mark.parametrize("what", ["law", "table"])
def test_a_full_disk_leaves_the_old_file_whole(tmp_path, what):
    resource = pytest.importorskip("resource")
    law, table = fresh(), pd.DataFrame({"y": range(500)})
    (path := tmp_path / "file").write_text("precious")
    free = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, free[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            law.save(path) if what == "law" else write_csv(table, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, free)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_text() == "precious" and list(tmp_path.iterdir()) == [path]


def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    (path := tmp_path / "law.json").touch(0o600)
    (link := tmp_path / "current.json").symlink_to(path)
    fresh().save(link)
    assert link.is_symlink() and Law.load(path).gains and path.stat().st_mode & 0o777 == 0o600
    with pytest.raises(FileNotFoundError, match="no folder"):
        fresh().save(tmp_path / "absent" / "law.json")


def test_a_refusal_does_not_replace_a_saved_law(tmp_path):
    (path := tmp_path / "law.json").write_text("precious")
    with pytest.raises(NoCertificateError):
        Law("inconclusive", "no.", ["y"], ["u"], None).save(path)
    assert path.read_text() == "precious"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "Update"),
        ({"format": "other"}, "not written by"),
        ({"K": [[1, 2]]}, "shape"),
        ({"y_rest": [None, 1]}, "y_rest"),
        ({"every": 0}, "whole number"),
        ({"low": [200, 0]}, "low < high"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, words):
    fresh().save(path := tmp_path / "law.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=words):
        Law.load(path)


@pytest.mark.slow
def test_a_gain_file_runs_without_the_plotting_and_table_libraries(tmp_path):
    gain = {"law": "u = u_rest + K (x - x_rest)", "K": [[-2, -0.5]], "period": None}
    gain |= {"states": ["a", "b"], "inputs": ["u"], "x_rest": [150, 0], "u_rest": [1.25]}
    (path := tmp_path / "gain.json").write_text(json.dumps(gain))
    script = (
        "import sys; from helpers import Law; print(Law.load(sys.argv[1]).step([151, 2]), "
        "{'matplotlib', 'pandas', 'control'} & set(sys.modules))"
    )
    said = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    assert said.strip() == "[-1.75] set()"


@pytest.mark.parametrize(("integral", "lags", "every"), [(True, 2, 1), (False, 1, 3), (True, 3, 2)])
def test_python_control_gives_the_same_inputs(integral, lags, every):
    law = fresh(integral, lags, every, None)
    signals = np.random.default_rng(0).normal(size=(30, 4)) * (np.arange(30) > 0)[:, None]
    held = np.repeat(signals + np.tile(law.gains.y_rest, 2), every, axis=0)
    U = np.array([law.step(row[:2], row[2:]) for row in held])[::every] - law.gains.u_rest
    system = law.to_control()
    assert system.dt == 0.5 * every
    assert control.forced_response(system, U=signals.T).outputs.T == pytest.approx(U, abs=1e-8)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("shape", "bumpless"), [((True, 3, 2, (0, 100)), 0), ((False, 1, 3, None), 1), ((True, 2), 1)]
)
def test_c_gives_the_same_inputs(tmp_path, shape, bumpless):
    law = fresh(*shape)
    (tmp_path / "law.c").write_text(
        law.to_c("rig") + f"rig_state state = {{.u = {{20, 30}}, .bumpless = {bumpless}}};\n",
        "utf-8",
    )
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "law.c", "-o", "law.so"], cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "law.so"))
    state = ctypes.byref(ctypes.c_double.in_dll(library, "state"))
    law.reset([20, 30] if bumpless else None)
    rng, y, u = np.random.default_rng(0), np.array([50.0, 50.0]), np.zeros(2)
    for k in range(300):
        r = [None, np.array([300.0, 20.0]), np.array([60.0, 70.0])][k // 100]
        measured = np.where(rng.random(2) < (1 if k < 2 else 0.1), np.nan, y)
        library.rig_step(state, measured.ctypes, r if r is None else r.ctypes, u.ctypes)
        assert u == pytest.approx(law.step(measured, r), abs=1e-7)
        y = A @ y + B @ u + rng.normal(size=2)


def test_the_name_of_the_c_function_must_be_an_identifier():
    with pytest.raises(ValueError, match="C identifier"):
        fresh().to_c("my law")


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_named_values_are_read_by_name(kind):
    named, plain = fresh(), fresh()
    named.reset(kind({"b": 30, "a": 20}))
    plain.reset([20, 30])
    for y in (50, 51, 53):
        row = kind({"time": 0, NAMES[1]: 48, NAMES[0]: y})
        u = named.step(row, kind({NAMES[1]: 49, NAMES[0]: 52}))
        assert np.array_equal(u, plain.step(pd.Series([y, 48]), [52, 49]))
    with pytest.raises(ValueError, match="lacks"):
        named.step(kind({NAMES[0]: 50, "typo": 48}))
