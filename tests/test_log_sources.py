"""Logs as instruments, MATLAB and pandas lay them out, their clocks, and logs of outputs."""

import csv

import numpy as np
import pandas as pd
import pytest
import scipy.io

from helpers.logs import load_log, text, write_csv

pytestmark = pytest.mark.filterwarnings("error")

Y, U = np.random.default_rng(0).normal(size=(2, 12)).round(4)
T = 2e-5 * np.arange(12)
FRAME = pd.DataFrame({"y": Y, "u": U})


def assert_rows(log, *parts, period=2e-5):
    """The log has one segment for each slice of Y and U."""
    assert log.period == (period and pytest.approx(period, rel=1e-9))
    for (outputs, inputs), part in zip(log.segments, parts or [np.s_[:]], strict=True):
        np.testing.assert_array_equal(outputs, [Y[part]])
        np.testing.assert_array_equal(inputs, [U[part]])


@pytest.fixture
def load(tmp_path):
    def load(content, outputs, inputs, **options):
        path = tmp_path / ("log.csv" if isinstance(content, str) else "log.mat")
        path.write_text(content) if isinstance(content, str) else scipy.io.savemat(path, content)
        return load_log(path, outputs=outputs, inputs=inputs, **options)

    return load


def structs(fields, *rows):
    array = np.empty((1, len(rows)), [(field, object) for field in fields.split()])
    array[0] = list(rows)
    return array


SIGNALS = structs(
    "values dimensions label", (Y[:, None], 1, "<speed>"), (U[None, None], 1, "volts")
)
SIMULINK = {"scope": {"time": T, "signals": SIGNALS, "blockName": "rig/Scope"}}
MUXED = {"out": {"time": T, "signals": {"values": np.c_[Y, U], "label": "both"}}}
BLOCKS = {name: {"time": T, "signals": {"values": v.values}} for name, v in FRAME.items()}
TRACES = structs("Name Path Data", ("Out1", "Root/Speed", Y), ("Out1", "Root/Duty", U))
DSPACE = {"rec": {"X": structs("Name Data", ("", T)), "Y": TRACES, "Capture": {"Length": 1}}}


@pytest.mark.parametrize(
    ("content", "y", "u", "time"),
    [
        (SIMULINK, "speed", "volts", "time"),
        (SIMULINK, "signals[0]", "scope.signals[1].values", "scope.time"),
        (SIMULINK, 1, 2, 0),
        (MUXED, "out[0]", "out.signals.values[1]", "time"),
        (MUXED, "both[0]", "both[1]", "time"),
        (BLOCKS, "y", "u", "y.time"),
        (DSPACE, "Y[0]", "Y[1]", "X"),
        (DSPACE, "speed", "Root/Duty/Out1", "rec.X.Data"),
        ({"log": structs("t y u", *zip(T, Y, U, strict=True))}, "y", "u", "t"),
        ({"cells": np.array([T, Y, U, "note"], dtype=object)}, "cells[1]", "cells[2]", "cells[0]"),
    ],
)
def test_struct_arrays(load, content, y, u, time):
    assert_rows(load(content, y, u, time=time))


def test_a_wrong_label_is_answered_with_the_right_ones(load):
    with pytest.raises(ValueError, match=r"Y\[1\].Data is 'Root/Duty/Out1'"):
        load(DSPACE, "angle", "Duty")
    with pytest.raises(ValueError, match="more of the label"):
        load(DSPACE, "Out1", "Duty")


def lines(form, rows=range(12)):
    return "".join(form.format(k=k, t=T[k], y=Y[k], u=U[k]) + "\n" for k in rows)


RIGOL = "CH1,CH2,Start,Increment,\nVolt,Volt,0,2e-5\n" + lines("{y},{u}")
COUNTED = "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-3,2e-5\n" + lines("{k},{y},{u},")
SAMPLES = lines("{t},{y},{u}")
SETTINGS = "Model,Scope\nRecord Length,12\nVertical Units,V,V\nVertical Scale,1,2\n"


@pytest.mark.parametrize(
    ("content", "y", "u", "time", "names"),
    [
        (RIGOL, "CH1", "CH2", None, "CH1 CH2"),
        (RIGOL, 0, 1, None, "CH1 CH2"),
        (COUNTED, 1, 2, 0, "CH1 CH2"),
        (COUNTED, "CH1", "CH2", None, "CH1 CH2"),
        ("x-axis,1,2\nsecond,Volt,Volt\n" + SAMPLES, 1, 2, 0, "1 2"),
        ("x-axis,1,2\nsecond,Volt,Volt\n" + SAMPLES, "1", "2", "x-axis", "1 2"),
        ("x-axis,1,2\n" + SAMPLES, 1, 2, 0, "1 2"),
        (SETTINGS + "TIME,CH1,CH2\n" + SAMPLES, 1, 2, 0, "CH1 CH2"),
        (f"Source,A,B\n{SETTINGS}Second,Volt,Volt\n{SAMPLES}", "A", "B", 0, "A B"),
        ("t,y,u\ns,V,V\nSmp,Avg,Avg\n" + SAMPLES, "y", "u", "t", "y u"),
    ],
    ids=range(10),
)
def test_instrument_exports(load, monkeypatch, content, y, u, time, names):
    monkeypatch.setattr(text, "BLOCK", 10)
    log = load(content, y, u, time=time)
    assert_rows(log)
    assert log.outputs + log.inputs == names.split()


def labview(columns, *segments, steps="2e-5|2e-5"):
    """A .lvm file, with | for its separator."""
    gap, form = {
        "No": ("|", "|{y}|{u}"),
        "One": ("|", "{t}|{y}|{u}|a remark"),
        "Multi": ("||", "{t}|{y}|{t}|{u}"),
    }[columns]
    content = f"LabVIEW Measurement|\nX_Columns|{columns}\nDate|2024/01/31\n***End_of_Header***|\n"
    for rows in segments or [range(12)]:
        tags = [
            f"Samples|{len(rows)}|{len(rows)}",
            f"X0|{T[rows[0]]}|{T[rows[0]]}",
            f"Delta_X|{steps}",
        ]
        content += "|\nChannels|2\n***Start_Special***\n1|2|3\n***End_Special***\n"
        content += "".join(gap.join(tag.rsplit("|", 1)) + "\n" for tag in tags)
        content += (
            f"***End_of_Header***\nX_Value|Speed|{'X_Value|' * (columns == 'Multi')}Volts|Comment\n"
        )
        content += lines(form, rows)
    return content


@pytest.mark.parametrize("columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("marks", ["\t.", "\t,", ",."])
def test_labview(load, columns, marks):
    def saved(*segments):
        return labview(columns, *segments).translate(str.maketrans("|.", marks))

    assert_rows(load(saved(), 1, 3 if columns == "Multi" else 2))
    assert_rows(load(saved(range(6), range(6, 12)), "speed", "volts", time="X_Value"))
    with pytest.warns(UserWarning, match="gap in time"):
        assert_rows(load(saved(range(5), range(7, 12)), "speed", "volts"), np.s_[:5], np.s_[7:])


def test_channels_at_different_rates_are_not_paired(load):
    with pytest.raises(ValueError, match="different clocks"):
        load(labview("Multi", steps="2e-5|4e-5").replace("|", "\t"), "Speed", "Volts")


def timed(stamps):
    signals = np.random.default_rng(0).normal(size=(2, len(stamps)))
    frame = pd.DataFrame({"t": stamps, "y": signals[0], "u": signals[1]})
    return load_log(frame, outputs="y", inputs="u", time="t")


@pytest.mark.parametrize("period", [0.0025, 1 / 300, 1 / 128, 0.0015, 0.00125, 0.0008, 0.0001])
@pytest.mark.parametrize("start", [0, 1.7e9])
def test_rounded_stamps_keep_the_period_and_every_sample(period, start):
    stamps = np.round(start + period * np.arange(2000), 3)
    log = timed(stamps)
    assert (log.period, log.T) == (pytest.approx(period, rel=1e-9), 1999)
    assert "rounded to 0.001" in repr(log)
    with pytest.warns(UserWarning, match="gap in time, before row 900"):
        log = timed(np.delete(stamps, range(900, 900 + (1 if period > 0.002 else 40))))
    assert (log.period, len(log.segments)) == (pytest.approx(period, rel=1e-3), 2)


@pytest.mark.parametrize(
    "lost", [[50], range(20, 200, 20), np.random.default_rng(0).choice(200, 40)]
)
def test_lost_rows_are_not_taken_for_rounding(lost):
    kept = np.delete(np.arange(200), list(lost))
    with pytest.warns(UserWarning, match="gap in time"):
        log = timed(0.01 * kept)
    assert (log.period, log.T) == (0.01, np.sum(np.diff(kept) == 1))


@pytest.mark.parametrize("period", [0.1, 1, 7, 60, 900, 3600])
@pytest.mark.parametrize("day", [45322.5, 739282.5])
def test_date_serials_give_seconds_and_say_so(period, day):
    log = timed(np.round(day + period / 86400 * np.arange(300), 8))
    assert (log.period, log.T) == (pytest.approx(period, rel=1e-9), 299)
    assert "read as dates in days" in repr(log)


def test_whole_seconds_on_a_short_fast_log():
    assert timed(np.arange(200) // 10).period == 0.1


def test_seconds_that_could_be_serials_are_left_alone():
    log = timed(45000 + 0.01 * np.arange(50))
    assert log.period == 0.01
    assert "If 't' counts days, the time step is 864 s" in repr(log)


RUNS = pd.concat({"cold": FRAME[:5], "warm": FRAME[5:].reset_index(drop=True)}, names=["run", "k"])


@pytest.mark.parametrize(
    "frame",
    [
        RUNS,
        RUNS.droplevel("k"),
        RUNS.swaplevel().sort_index(),
        pd.concat([FRAME[:5], FRAME[5:]], keys=[0, 1]),  # k runs on
        pd.concat({"rig": RUNS}),
    ],
)
def test_each_run_is_a_segment(frame):
    assert_rows(load_log(frame, outputs="y", inputs="u"), np.s_[:5], np.s_[5:], period=None)


def test_runs_with_a_time_and_a_gap():
    with pytest.warns(UserWarning, match="gap in time"):
        log = load_log(RUNS.drop(("warm", 3)), outputs="y", inputs="u", time="k")
    assert_rows(log, np.s_[:5], np.s_[5:8], np.s_[9:], period=1)


@pytest.mark.parametrize(
    ("y", "u"),
    [(("out", "y"), [("in", "u")]), ("out", "in"), (["y"], ["u"]), ("out.y", 1)],
)
def test_two_levels_of_names(y, u):
    frame = FRAME.set_axis(pd.MultiIndex.from_tuples([("out", "y"), ("in", "u")]), axis=1)
    log = load_log(frame, outputs=y, inputs=u)
    assert_rows(log, period=None)
    assert (log.outputs, log.inputs) == (["out.y"], ["in.u"])


@pytest.mark.parametrize(("freq", "time", "period"), [("M", None, None), ("15min", "when", 900)])
def test_a_gap_in_a_period_index(freq, time, period):
    frame = FRAME.set_axis(pd.period_range("2024-01", periods=12, freq=freq, name="when"))
    with pytest.warns(UserWarning, match="gap in time"):
        log = load_log(frame.drop(frame.index[4]), outputs="y", inputs="u", time=time)
    assert_rows(log, np.s_[:4], np.s_[5:], period=period)


def test_a_log_of_outputs_keeps_its_units_and_splits_in_time():
    log = load_log(FRAME, outputs="y", inputs="u", period=4, operating_point="mean")
    assert (log.outputs, log.inputs, log.states) == (["y"], ["u"], [])
    assert_rows(log, period=4)
    first, rest = log.split(2 / 3)
    assert_rows(first, np.s_[:8], period=4)
    assert_rows(rest, np.s_[7:], period=4)
    assert_rows(log[2:5], np.s_[2:6], period=4)
    assert "design_law" in repr(log)


def test_a_missing_output_ends_a_segment():
    with pytest.warns(UserWarning, match="missing value, in row 4"):
        log = load_log(FRAME.assign(y=FRAME.y.drop(4)), outputs="y", inputs="u")
    assert_rows(log, np.s_[:4], np.s_[5:], period=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one of the two"),
        ({"states": "y", "outputs": "y"}, "one of the two"),
        ({"outputs": []}, "`outputs`"),
        ({"outputs": "y", "period": 0}, "positive"),
        ({"outputs": "y", "period": 1, "time": 0}, "either"),
    ],
)
def test_options_that_contradict(options, message):
    with pytest.raises(ValueError, match=message):
        load_log(FRAME, inputs="u", **options)


@pytest.mark.parametrize("separator", ",;\t")
def test_no_name_becomes_a_formula_and_none_garbles(tmp_path, separator):
    names = ["a;=1+1;b", "=A1", "@x", "a\t-2", 'a;"+1"', "a\n=1", "a, =1", "угол (°)", "x - y"]
    write_csv(pd.DataFrame([[-1.5] * 9], columns=names), tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "run.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert {cell for cell in cells if cell.strip(' "').startswith(tuple("=+-@"))} <= {"-1.5"}
    assert pd.read_csv(tmp_path / "run.csv").iloc[0][["угол (°)", "x - y"]].tolist() == [-1.5] * 2
