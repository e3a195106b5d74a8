"""A log gives the same samples however it was saved, or a message that names the cause."""

import pickle
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

from helpers.logs import binary, load_log, text

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["time", "angle", "speed", "volts"]
VALUES = np.c_[0.5 * np.arange(8), np.random.default_rng(0).normal(size=(8, 3))]
FRAME = pd.DataFrame(VALUES, columns=NAMES)
HEADER, *ROWS = FRAME.to_csv(index=False).splitlines()
BODY = "\n".join(ROWS) + "\n"
CLEAN = f"{HEADER}\n{BODY}"
BY_NAME = {"states": ["angle", "speed"], "inputs": "volts"}
BY_POSITION = {"states": [1, 2], "inputs": [3]}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_log(path, **(BY_NAME | options))

    return load


def assert_samples(log, starts=range(7)):
    k = np.array(starts)
    np.testing.assert_array_equal(log.X_minus, VALUES[k, 1:3].T)
    np.testing.assert_array_equal(log.U_minus, VALUES[k, 3:].T)
    np.testing.assert_array_equal(log.X_plus, VALUES[k + 1, 1:3].T)


def with_row(k, row):
    return "\n".join([HEADER, *ROWS[:k], row, *ROWS[k + 1 :]])


def with_cell(k, column, cell):
    cells = ROWS[k].split(",")
    cells[column] = cell
    return with_row(k, ",".join(cells))


SAVED = {
    **{e: CLEAN.encode(e) for e in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "cp1252": CLEAN.replace("angle", "angle (°)").encode("cp1252"),
    "stray byte": CLEAN.encode() + b"# \xff",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces, decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "case and spaces": " Time , ANGLE,Speed ,Volts\n" + BODY,
    "units in names": "time (s),angle [rad],speed (rad/s),volts\n" + BODY,
    "spaced units": ("time (s),angle [rad],speed (rad/s),volts\n" + BODY).replace(",", " "),
    "wrapped name": 'time,"angle\n(rad)",speed,volts\n' + BODY,
    "units row": f"{HEADER}\ns,rad,rad/s,V\n{BODY}",
    "title": 'Rig 3, 5" pipe\nRate,2\n\n# angle and speed\n' + CLEAN,
    "spaced title": "2024 run of rig 3\n" + CLEAN.replace(",", " "),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n") + ",,,\n",
    "notes column": with_row(2, ROWS[2] + ',"knocked, twice"').replace("volts", "volts,note"),
    "last input empty": with_cell(7, 3, ""),
    "last input absent": with_row(7, ROWS[7].rsplit(",", 1)[0]),
}


@pytest.mark.parametrize("columns", [BY_NAME, BY_POSITION], ids=["names", "positions"])
@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("time", [None, 0])
def test_every_way_of_saving_gives_the_same_bits(load, form, columns, time):
    assert_samples(load(SAVED[form], **columns, time=time))


def test_no_header(load):
    assert_samples(load("A title\n" + BODY, **BY_POSITION))
    with pytest.raises(ValueError, match="choose by position"):
        load(BODY)


def test_a_header_of_numbers_needs_the_option(load):
    with pytest.raises(ValueError, match="header=1"):
        load("0,1,2,3\n" + BODY, **BY_POSITION)
    assert_samples(load("0,1,2,3\n" + BODY, **BY_POSITION, header=1))
    assert load("0,1,2,3\n" + BODY, **BY_POSITION, header=0).T == 8


def test_the_code_page_is_the_one_that_spells_the_names(load):
    log = load(CLEAN.replace("angle", "угол").encode("cp1251"), states=["угол", "speed"])
    assert_samples(log)
    assert "cp1251" in repr(log)


def test_blocks_join_without_loss_and_keep_row_numbers(load, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 3)
    assert_samples(load(CLEAN, time="time"))
    with pytest.raises(ValueError, match="Row 8, column 'speed'"):
        load(with_cell(6, 2, "x"))


@pytest.mark.parametrize(
    ("content", "time", "starts", "cause"),
    [
        (with_cell(3, 1, ""), None, [0, 1, 4, 5, 6], "missing value, in row 5"),
        (with_cell(3, 2, "NaN"), 0, [0, 1, 4, 5, 6], "missing value, in row 5"),
        (with_cell(3, 3, "#N/A"), None, [0, 1, 2, 4, 5, 6], "missing value, in row 5"),
        (with_cell(3, 0, "#N/A"), 0, [0, 1, 4, 5, 6], "missing value, in row 5"),
        (with_row(3, ",,,"), None, [0, 1, 4, 5, 6], "missing value, in row 5"),
        (with_row(3, ",,,").replace(",", "\t"), None, [0, 1, 4, 5, 6], "missing value, in row 5"),
        (with_row(3, "# " + ROWS[3]), None, [0, 1, 4, 5, 6], "missing value, in row 5"),
        (with_row(3, ""), 0, [0, 1, 4, 5, 6], "gap in time, before row 6"),
        (with_row(3, f"{ROWS[3]}\n{ROWS[3]}"), 0, range(7), "repeats.*row 6"),
        (CLEAN + BODY, 0, [*range(7), *range(7)], "backwards.*row 10"),
    ],
)
def test_rows_that_were_not_neighbours_are_never_joined(load, content, time, starts, cause):
    with pytest.warns(UserWarning, match=cause):
        log = load(content, time=time)
    assert_samples(log, starts)
    assert "Split at" in repr(log)


def test_time_can_show_that_an_empty_row_lost_nothing(load):
    assert_samples(load(with_row(3, ",,,\n" + ROWS[3]), time="time"))


def test_what_deserves_a_second_look_is_noted(load):
    assert "pass time='time'" in repr(load(CLEAN))
    assert "No change in ['volts']" in repr(load_log(FRAME.assign(volts=0), **BY_NAME))
    assert "more names" in repr(load(CLEAN.replace("volts", "volts,amps")))
    assert "Blank rows before row 6" in repr(load(with_row(3, "")))


def test_jitter_is_reported(load):
    assert load(CLEAN, time="time").notes == []
    log = load(with_cell(3, 0, "1.55"), time="time")
    assert log.period == 0.5
    assert log.notes == ["The time step jitters by up to 10%, from 0.45 to 0.55."]


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%H:%M:%S", "%M:%S.0"],
)
def test_dates_and_clock_times(load, form):
    stamps = pd.date_range("2024-02-01 12:00", periods=8, freq="2s").strftime(form)
    with pytest.warns(UserWarning, match="gap in time"):
        log = load(FRAME.assign(time=stamps).drop(3).to_csv(index=False), time="time")
    assert_samples(log, [0, 1, 4, 5, 6])
    assert log.period == 2


def test_thousands_separators(load):
    def read(*cells, **options):
        content = "x\tu\n" + "".join(f"{cell}\t1\n" for cell in cells)
        return list(load(content, states="x", inputs="u", **options).table["x"])

    assert read("1,234.5", "2 000", "−3") == [1234.5, 2000, -3]
    assert read("1.234,5", "0,5") == [1234.5, 0.5]
    assert read("1,234", "7", decimal=".") == [1234, 7]
    assert read("1,234", "7", decimal=",") == [1.234, 7]
    with pytest.raises(ValueError, match="decimals or thousands"):
        read("1,234", "7")
    with pytest.raises(ValueError, match=r"Row 3, column 'x': '1\.234'"):
        read("0,5", "1.234")


DAYS = FRAME.assign(time=[f"0{day}/02/2024" for day in range(1, 9)]).to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {"inputs": "amps"}, "No column 'amps'.*0: 'time', 1: 'angle'"),
        (CLEAN, {"inputs": 4}, "No column 4"),
        (CLEAN, {"inputs": "angle"}, "Use each once"),
        (CLEAN, {"states": []}, "`states`"),
        (CLEAN, {"states": [1.0]}, "`states`"),
        (CLEAN, {"decimal": ";"}, "decimal must"),
        (CLEAN, {"encoding": "morse"}, "Unknown encoding"),
        (CLEAN, {"operating_point": [1, 2]}, "operating_point"),
        (CLEAN, {"operating_point": "last"}, "operating_point"),
        (CLEAN.replace("time", "angle"), {}, "0: 'angle', 1: 'angle'"),
        (with_cell(0, 1, "oops"), BY_POSITION, "Row 2, column 'angle': 'oops'"),
        (with_cell(3, 2, "inf"), {}, "Row 5, column 'speed'"),
        (with_cell(3, 2, "=1+1"), {}, "Row 5, column 'speed'"),
        (with_cell(3, 2, "1\x002"), {}, "Row 5 is not text"),
        (with_cell(3, 2, '"1'), {}, "Row 5 opens a quotation"),
        (CLEAN + "Total,1,2,3", {}, "Row 10 is a summary"),
        (with_row(3, "1,2,3"), {}, "Row 5 has fewer"),
        (with_row(3, "1,2,3,4,5"), {}, "Row 5 has more"),
        (CLEAN.replace(".", ","), BY_POSITION, "decimal comma"),
        ("\n".join([HEADER, *ROWS[::-1]]), {"time": 0}, "oldest row first"),
        (DAYS, {"time": 0}, "day or the month"),
        (f"{HEADER}\n{ROWS[0]}", {}, "two rows"),
        (HEADER, {}, "no numbers"),
        ("", {}, "no numbers"),
        ("1," * 2000, {}, "limit is 1000 columns"),
        (b"MATLAB 7.3 MAT-file", {}, "-v7"),
        (b"\xd0\xcf\x11\xe0", {}, r"legacy \.xls"),
        (b"PK\3\4 cut short", {}, "Cannot read"),
        (pickle.dumps(FRAME), {}, "pickle"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_the_message_names_the_cause(load, content, options, message):
    with pytest.raises(ValueError, match=message):
        load(content, **options)


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        ("mean", VALUES[:, 1:].mean(axis=0)),
        ("first", VALUES[0, 1:]),
        (([1, 2], 3), [1, 2, 3]),
        ([1, 2, 3], [1, 2, 3]),
        ({"volts": 3, "angle": 1, "speed": 2}, [1, 2, 3]),
    ],
)
def test_operating_point(point, expected):
    log = load_log(FRAME, **BY_NAME, operating_point=point, noise=0.1)
    np.testing.assert_allclose(np.r_[log.X_minus, log.U_minus].T, VALUES[:-1, 1:] - expected)
    np.testing.assert_allclose(log.X_plus.T, VALUES[1:, 1:3] - expected[:2])
    np.testing.assert_array_equal(log.table, VALUES[:, 1:])
    assert log.noise == 0.1


def test_dataframes():
    dated = FRAME.set_index(pd.date_range("2024-01-01", periods=8, freq="3s", name="stamp"))
    assert load_log(dated, **BY_NAME, time="stamp").period == 3
    assert_samples(load_log(FRAME.astype("Float64"), **BY_POSITION))
    assert_samples(load_log(FRAME.set_axis([0] * 8), **BY_NAME))
    assert_samples(load_log(FRAME.astype(str), **BY_NAME))
    for frame in (FRAME.drop(3), dated.drop(dated.index[3])):
        with pytest.warns(UserWarning, match="gap"):
            assert_samples(load_log(frame, **BY_NAME), [0, 1, 4, 5, 6])
    with pytest.raises(ValueError, match="Row 0, column 'volts'"):
        load_log(FRAME.assign(volts=1j), **BY_NAME)
    with pytest.raises(ValueError, match="limit is 30 states"):
        load_log(pd.DataFrame(np.ones((3, 40))), range(31), 39)


def test_workbooks(tmp_path):
    path = tmp_path / "log.xlsx"
    book = openpyxl.Workbook()
    for row in [["A title"], [], NAMES, [0, 1, 2, 3], [], [1, 4, "5", 6], [2, 7, 8.5]]:
        book.active.append(row)
    book.create_sheet("Read me", 0).append(["Rig", 3])
    book.save(path)
    np.testing.assert_array_equal(load_log(path, **BY_NAME).X_plus, [[4, 7], [5, 8.5]])
    other = book.create_sheet("Formulas")
    for row in [NAMES, [0, 1, 2, "=1+1"], [1, 3, 4, "=1+2"]]:
        other.append(row)
    book.save(path)
    assert load_log(path, **BY_NAME, sheet=1).T == 2
    with pytest.raises(ValueError, match=r"Formulas.*`sheet`"):
        load_log(path, **BY_NAME)
    with pytest.raises(ValueError, match="not evaluated"):
        load_log(path, **BY_NAME, sheet="formulas")


def save(path, arrays):
    if path.suffix == ".mat":
        scipy.io.savemat(path, arrays, do_compression=True)
    else:
        np.savez_compressed(path, **arrays)
    return path


VECTORS = dict(zip(NAMES, VALUES.T, strict=True))


@pytest.mark.parametrize("name", ["log.mat", "log.npz"])
@pytest.mark.parametrize(
    ("arrays", "columns"),
    [
        (VECTORS | {"rate": 2, "unrelated": np.ones(50)}, BY_NAME),
        (VECTORS | {"volts": VALUES[:-1, 3]}, BY_NAME),
        (VECTORS, BY_POSITION),
        ({"data": VALUES}, BY_POSITION),
        ({"data": VALUES.T}, BY_POSITION),
        ({"data": VALUES}, {"states": ["data[1]", "data[2]"], "inputs": "data[3]"}),
        ({"X": VALUES[:, 1:3].T, "U": VALUES[:-1, 3:].T}, {"states": "X", "inputs": "U"}),
    ],
)
def test_arrays(tmp_path, name, arrays, columns):
    assert_samples(load_log(save(tmp_path / name, arrays), **columns))


def test_a_struct(tmp_path):
    assert_samples(load_log(save(tmp_path / "log.mat", {"run": VECTORS}), **BY_NAME, time="time"))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (VECTORS | {"volts": np.array([print], dtype=object)}, "Object arrays"),
        (VECTORS | {"volts": np.ones(5)}, "same length"),
        (VECTORS | {"volts": np.ones((8, 8))}, "either side"),
        ({"angle": np.ones(8), "other": np.ones(8)}, "No column 'speed'.*'other'"),
    ],
)
def test_arrays_that_cannot_be_read(tmp_path, arrays, message):
    with pytest.raises(ValueError, match=message):
        load_log(save(tmp_path / "log.npz", arrays), **BY_NAME)


@pytest.mark.parametrize("name", ["log.mat", "log.npz"])
def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch, name):
    monkeypatch.setattr(binary, "MAX_BYTES", 100_000)
    path = save(tmp_path / name, {"data": np.zeros((10_000, 4))})
    assert path.stat().st_size < 10_000
    with pytest.raises(ValueError, match="unpacked"):
        load_log(path, **BY_POSITION)


def step_test(time, inputs):
    """A heater that rests at 20 until its input has acted."""
    acted = np.r_[0, np.cumsum(np.diff(time) * np.array(inputs[:-1]))]
    return pd.DataFrame({"t": time, "T": 20 + 0.01 * acted, "Q": inputs})


@pytest.mark.parametrize(
    ("time", "inputs"),
    [
        ([0, 1, 2], [50, 50, 50]),
        ([0, 1, 2], [0, 50, 50]),
        ([0, 0, 1, 2], [0, 50, 50, 50]),
        ([0, 0, 1, 2], [50, 50, 50, 50]),
        ([0, 1, 1, 2], [0, 0, 50, 50]),
    ],
)
def test_the_input_before_the_log_puts_the_step_inside_a_segment(time, inputs):
    table = step_test([*time, *range(3, 12)], inputs + [50] * 9)
    with warnings.catch_warnings(action="ignore"):
        log = load_log(table, outputs="T", inputs="Q", time="t", input_before=0)
    (Y,), (U,) = log.segments[-1]
    step = np.argmax(U > 0)
    assert step >= 20 and not U[:step].any() and (U[step:] == 50).all()
    assert (Y[: step + 1] == 20).all() and Y[step + 1] == 20.5
    assert len(log.table) == len(table) and "No change" not in repr(log)
    first, second = log.split(0.5)
    assert first.segments[-1][1][0, 0] == 0 and second.segments[0][1].min() == 50


def test_a_step_that_the_log_cannot_show_gets_advice():
    table = step_test([0, *range(12)], [0] + [50] * 12)
    with pytest.warns(UserWarning, match="repeats"):
        assert "input_before" in repr(load_log(table, outputs="T", inputs="Q", time="t"))
    table.loc[2, "T"] = np.nan
    with pytest.raises(ValueError, match="leaves input_before in row 1"):
        load_log(table, outputs="T", inputs="Q", time="t", input_before=0)
    with pytest.raises(ValueError, match="input_before has shape"):
        load_log(table, outputs="T", inputs="Q", input_before=[0, 0])


def test_the_parts_of_a_log_keep_what_was_stated():
    log = load_log(FRAME, **BY_NAME, operating_point=[0, 0, 0]).with_noise(energy=0.01)
    for part in (log[:2], *log.split()):
        assert part.has_operating_point and np.array_equal(part.energy, log[[0, 1]].energy)
    assert not load_log(FRAME, **BY_NAME)[:2].has_operating_point
