"""Exports that keep their clock in the header: LabVIEW's .lvm, and Rigol's Start and Increment.

Each becomes a plain table under one row of names. `attrs["clock"]` is the position of its time.
"""

from collections.abc import Iterator
from itertools import chain, count, zip_longest

import numpy as np
import pandas as pd

from helpers.logs.cells import fold, is_value
from helpers.logs.names import Key, matches
from helpers.logs.table import frames, stripped

Blocks = Iterator[pd.DataFrame]


def named_blocks(blocks: Blocks, keys: list[Key], header: int | None, notes: list[str]) -> Blocks:
    """The blocks under their names: as the instrument lays them out, or else as `frames` finds."""
    head = next(blocks, pd.DataFrame())
    rows = map(stripped, head.iloc[:2].to_numpy())
    first = next(rows, [])
    second = next(rows, [])
    if first[:1] == ["LabVIEW Measurement"]:
        return _labview(chain([head], blocks), keys)
    timed = first[-2:] == ["Start", "Increment"] and len(first) == len(second) > 2
    if timed and not is_value(second[0]) and all(map(is_value, second[-2:])):
        return _rigol(chain([head.iloc[2:]], blocks), first[:-2], second[-2:])
    wanted = [key for key in keys if isinstance(key, str)]
    return frames(chain([head], blocks), wanted, header, notes)


def _number(cell: object) -> float:
    """With either decimal mark, and NaN for text."""
    return float(str(cell).replace(",", ".")) if is_value(cell) else np.nan


def _named(block: pd.DataFrame, names: list[str], clock: int) -> pd.DataFrame:
    """The block under these names, with the position of its time."""
    block = block.reindex(columns=range(len(names))).set_axis(names, axis=1)
    block.attrs["clock"] = clock
    return block


def _rigol(blocks: Blocks, names: list[str], timing: list[str]) -> Blocks:
    """The column X counts the samples. Without one, the time is added as the last column."""
    start, step = map(_number, timing)
    counted = fold(names[0]) == "x"
    clock = 0 if counted else len(names)
    names = names if counted else [*names, "Time"]
    done = 0
    for block in blocks:
        k = block[0].map(_number) if counted else done + np.arange(len(block))
        done += len(block)
        block = block.copy()
        block[clock] = start + step * k
        yield _named(block, names, clock)


def _labview(blocks: Blocks, keys: list[Key]) -> Blocks:
    """Segments of samples, each under rows of `Tag, value, value, …` that end with the names."""
    tags: dict[str, list[str]] = {}
    names: list[str] = []
    special = False
    for block in blocks:
        rows: dict[int, list] = {}
        for line, cells in zip(block.index, map(stripped, block.to_numpy()), strict=True):
            tag = cells[0] if cells and not is_value(cells[0]) else ""
            if tag and names:
                rows[line] = []  # the rows around it join up only if the time says so
            if special or tag == "***Start_Special***":
                special = tag != "***End_Special***"
            elif tag == "X_Value":
                if tags.setdefault(tag, cells) != cells:
                    raise ValueError(f"Row {line} starts other channels. Save each set by itself.")
                names, clock, times = _segment(tags, keys)
            elif tag:
                tags[tag] = cells
            elif names and cells:
                rows[line] = [cells[0] or next(times), *cells[1:]]
        if not names:
            raise ValueError("This LabVIEW file has no row of names that begins with X_Value.")
        table = pd.DataFrame(dict(enumerate(zip_longest(*rows.values()))), list(rows), dtype=object)
        table.attrs["decimal"] = "," if tags.get("Decimal_Separator", [])[1:] == [","] else "."
        yield _named(table, names, clock)


def _segment(tags: dict[str, list[str]], keys: list[Key]) -> tuple[list[str], int, Iterator[float]]:
    """The names, the position of the chosen channels' clock, and the times if that is empty."""
    names = [*tags["X_Value"]]
    clocks = [i for i, name in enumerate(names) if name == "X_Value"]
    chosen = [i for key in keys for i in matches(key, names) if i not in clocks] or [1]
    clock = max(i for i in clocks if i < chosen[0])

    def tag(name: str) -> np.ndarray:
        """Its value for each chosen channel."""
        cells = dict(enumerate(tags.get(name, [])))
        return np.array([_number(cells.get(i, "")) for i in chosen])

    start = tag("X0")
    step = tag("Delta_X")
    clocks_differ = np.ptp(step) > 1e-6 * step[0] or np.ptp(start) > step[0] / 2
    if clocks_differ and max(tag("Samples")) > 1:
        timing = [
            f"{names[i]!r} every {dx:g} from {x:g}"
            for i, dx, x in zip(chosen, step, start, strict=True)
        ]
        raise ValueError(
            f"The channels have different clocks: {', '.join(timing)}. A row must hold one "
            "moment: record them at one rate, or resample them and pass a DataFrame."
        )
    for i in set(clocks) - {clock}:
        names[i] = f"X_Value of column {i + 1}"
    timed = tags.get("X_Columns", [])[1:] == ["No"]
    return names, clock, (start[0] + k * step[0] if timed else np.nan for k in count())
