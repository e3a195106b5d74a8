"""What small loggers write, and what a log says about signals that would spoil a design."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from helpers import load_log

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame({"t": np.arange(14), "y": np.arange(14) % 5 - 1.25, "u": np.arange(14) % 2})
RECORDS = TABLE.to_dict("records")
COLUMNS = {"outputs": "y", "inputs": "u", "time": "t"}


def lines(form, records=RECORDS):
    return "".join(form.format(**row, relay=["OFF", "ON"][row["u"]]) + "\n" for row in records)


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (path := tmp_path / "log.txt").write_text(text, "utf-8")
        return load_log(path, **(COLUMNS | options))

    return load


def again(top, page=7):
    return "".join(top + lines("{t},{y},{u}", RECORDS[k : k + page]) for k in range(0, 14, page))


CSV = lines("{t},{y},{u}")
FORMS = {
    "plotter": lines("t:{t},y:{y},u:{u}"),
    "plotter with tabs": lines("t: {t}\ty: {y}\tu: {u}"),
    "plotter with spaces": lines("t:{t} y:{y} u:{u}"),
    "equals and units": lines("t (s) = {t}; y = {y} C; u = {relay}"),
    "decimal commas": lines("t:{t};y:{y};u:{u}").replace(".", ","),
    "boot messages": "Sensor: found\n" + lines("t:{t},y:{y},u:{u}") + "Done\n",
    "monitor's stamps": lines("10:00:{t:02}.120 -> t:{t},y:{y},u:{u}"),
    "JSON records": json.dumps(RECORDS),
    "JSON, indented, with a mark": "\ufeff" + json.dumps(RECORDS, indent=2),
    "JSON lines, cut off": "\n".join(map(json.dumps, RECORDS)) + '\n{"t": 1',
    "JSON in a wrapper": json.dumps({"rig": "A", "data": RECORDS}),
    "JSON, nested": json.dumps([{"rig": row | {"u": row["u"] > 0}} for row in RECORDS]),
    "JSON columns": json.dumps(TABLE.to_dict("list")),
    "pandas' JSON": TABLE.to_json(),
    "a relay": "t,y,u\n" + lines("{t},{y},{relay}"),
    "a relay, with spaces": "t y u\n" + lines("{t} {y} {relay}").lower(),
    "a relay first": "u;t;y\n" + lines("{relay};{t};{y}"),
    "the header again": again("t,y,u\n"),
    "the title and units again": again("Rig\nt,y,u\ns,C,V\n"),
    "the header on every page": again("t,y,u\n", page=2),
    "the header again, with spaces": again("t,y,u\n").replace(",", " "),
    "a section, which is no JSON": "[Data]\nt,y,u\n" + CSV,
    "remarks, which are no pairs": "t,y,u,remark\n" + lines("{t},{y},{u},Kp=2 Ki=1"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_samples(load, text):
    log = load(text)
    assert (log.period, log.T) == (1, 13)
    np.testing.assert_array_equal(log.table, TABLE[["y", "u"]])


def test_no_sample_spans_a_restart_of_the_logger(load):
    with pytest.warns(UserWarning, match="row 16"):
        assert len(load(2 * ("t,y,u\n" + CSV), time=None).segments) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(RECORDS)[:-20], "cut short"),
        (json.dumps({"a": RECORDS, "b": RECORDS[1:]}), "one list of records"),
        (lines("t:{t},y:{y},u:{u}").replace("y:0.75", "y:ovf"), "Row 3, column 'y': 'ovf'"),
    ],
)
def test_damaged_records_name_the_cause(load, text, words):
    with pytest.raises(ValueError, match=words):
        load(text)


@pytest.mark.parametrize(
    "form",
    [
        "%Y/%m/%d %H:%M:%S",
        "%Y.%m.%d %H:%M",
        "%Y/%m/%d %I:%M:%S %p",
        "%Y.%m.%d %H:%M:%S.%f",
        "%H:%M:%S",
        "%I:%M:%S %p",
    ],
)
def test_times_run_on_through_midnight(load, form):
    stamps = pd.date_range("2024-03-04 23:30", periods=14, freq="5min").strftime(form)
    for text in (
        TABLE.assign(t=stamps).to_csv(index=False),
        lines("t: {t}, y: {y}, u: {u}", TABLE.assign(t=stamps).to_dict("records")),
    ):
        assert list(load(text).table.index) == list(range(0, 4200, 300))


def test_letter_case_tells_a_temperature_from_the_time():
    table = TABLE.rename(columns={"y": "T (°C)"})
    assert load_log(table, outputs="T", inputs="u").outputs == ["T (°C)"]


def test_dots_in_dates_are_no_decimal_marks(load):
    days = pd.date_range("2024-03-01", periods=14).strftime("%Y.%m.%d")
    log = load(TABLE.assign(t=days).to_csv(index=False, sep=";", decimal=","))
    assert log.period == 86400 and log.table["y"].iloc[0] == -1.25


def experiment(pole=0.9, noise=0.1, hold=20):
    rng = np.random.default_rng(0)
    u = np.repeat(rng.uniform(-40, 40, 600 // hold), hold)
    u -= u[0]  # it starts in equilibrium
    y = lfilter([0, 1 - pole], [1, -pole], u) + noise * rng.normal(size=600)
    return pd.DataFrame({"t": np.arange(600), "y": y, "u": u})


def follow(advice, table):
    """Run the Python that the advice spells out."""
    space = {"table": table, "np": np}
    for code in re.findall(r"(table(?:\['\w+'\])? = .*?\))\.(?: |$)", advice):
        exec(code, space)
    return space["table"]


@pytest.mark.parametrize("rows", [[400], [0], [599], [30, 200]])
@pytest.mark.parametrize("value", [-127, 85, 65535])
def test_a_lone_spike_is_named_by_its_row(load, rows, value):
    table = experiment()
    table.loc[rows, "y"] = value
    (note,) = load_log(table, **COLUMNS).notes
    assert f" {', '.join(map(str, rows))}." in note and "spike" in note
    assert f" {rows[0] + 2}" in load(table.to_csv(index=False)).notes[0]  # as an editor counts


@pytest.mark.parametrize("pole", [0, 0.5, 0.99, -0.7])
@pytest.mark.parametrize(("noise", "hold"), [(0, 50), (0.01, 50), (3, 1)])
def test_an_honest_signal_gets_no_note(pole, noise, hold):
    table = experiment(pole, noise, hold)
    assert not load_log(table, **COLUMNS).notes
    assert not load_log(table.round(), **COLUMNS).notes


@pytest.mark.parametrize(("turn", "lowest"), [(360, 0), (360, -180), (2 * np.pi, -np.pi)])
def test_a_wrapped_angle_gets_advice_that_unwraps_it(turn, lowest):
    table = experiment()
    angle = lowest + table["y"] * turn / 360
    (note,) = load_log(table.assign(y=(angle - lowest) % turn + lowest), **COLUMNS).notes
    mended = follow(note, table.assign(y=(angle - lowest) % turn + lowest))
    np.testing.assert_allclose(np.diff(mended["y"]), np.diff(angle), atol=1e-9)


@pytest.mark.parametrize(("on_change", "every"), [(True, 1), (False, 2), (False, 5), (True, 2)])
def test_a_sparse_column_gets_advice_that_works(on_change, every):
    whole = experiment()
    table = whole.assign(y=whole["y"][::every])
    if on_change:
        table["u"] = whole["u"][::20]
    with pytest.raises((ValueError, UserWarning)) as said, warnings.catch_warnings(action="error"):
        load_log(table, **COLUMNS)
    assert ("ffill" in str(said.value), "dropna" in str(said.value)) == (on_change, every > 1)
    log = load_log(follow(str(said.value), table), **COLUMNS)
    assert log.period == every
    np.testing.assert_array_equal(log.table, whole[["y", "u"]][::every])
