"""From a grid of cells to named columns: find the header, and where the samples start.

The top of a file may hold all of these, in this order:

    Rig 3                a title
    Rate,2               settings, which hold numbers and yet are no samples
    time,angle,volts     the header
    s,deg,V              units
    0.0,20.1,0.85        the first sample

So the top is read from the bottom up. Its last rows are surely samples, and show what one is like.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from statistics import median_high

import pandas as pd

from helpers.data import Matrix
from helpers.logs.cells import MISSING, fold, is_value
from helpers.logs.names import matches

MAX_COLUMNS = 1000
HEAD = 1000  # the header lies within this many rows
BLOCK = 10_000  # rows held as text at one time
COMMENT = re.compile(r"^\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)+")  # but #N/A and #REF! are cells
SUMMARIES = {"total", "totals", "sum", "mean", "average"}


def stripped(row: Iterable[object]) -> list[str]:
    """The row as text, without the empty cells at its end."""
    cells = ["" if pd.isna(cell) else str(cell).strip() for cell in row]
    return cells[: _length(cells)]


def _length(cells: list[str], test: Callable[[str], object] = bool) -> int:
    """The number of cells up to the last one that passes the test."""
    return max((i + 1 for i, cell in enumerate(cells) if test(cell)), default=0)


def _has_words(cells: Iterable[str]) -> bool:
    """Whether any cell is neither a value nor a mark for a missing one."""
    return any(not is_value(cell) and fold(cell) not in MISSING for cell in cells)


class Top:
    """The first rows of a grid as text, by row number, and what its samples look like."""

    def __init__(self, grid: pd.DataFrame) -> None:
        self.rows = {
            k: ["" if cell is None else str(cell).strip() for cell in row]
            for k, *row in grid.itertuples()
        }
        self.comments = {k for k, row in self.rows.items() if COMMENT.match(row[0])}
        self.with_values = [
            k for k, row in self.rows.items() if k not in self.comments and any(map(is_value, row))
        ]
        if not self.with_values:
            raise ValueError(f"The log is empty, or has no numbers in its first {HEAD} rows.")
        for k in self.comments:  # a header may be written as a comment
            self.rows[k][0] = COMMENT.sub("", self.rows[k][0]).strip() or "#"

        last = [self.rows[k] for k in self.with_values[-5:]]
        self.width = median_high(_length(row, is_value) for row in last)
        columns = zip(*(row[: self.width] for row in last[-3:]), strict=True)
        self.numeric = [i for i, cells in enumerate(columns) if all(map(is_value, cells))]
        self.full = [k for k, row in self.rows.items() if _length(row) >= self.width]

    def may_be_sample(self, k: int) -> bool:
        """A row with words must be full, or it is a setting. One of numbers may end early."""
        row = self.rows[k]
        return _length(row) >= (self.width if _has_words(row) else 2)

    def samples(self, numbered_header: bool) -> list[int]:
        """The rows of samples. If a `numbered_header` is allowed, `x-axis,1,2` is none of them."""
        clean = (
            k
            for k in filter(self.may_be_sample, self.with_values)
            if not _has_words(self.rows[k][i] for i in self.numeric)
        )
        first_clean = next(clean, 0)
        # An instrument's settings hold numbers too, but a full row of words comes after them.
        words_only = {k for k in self.full if k < first_clean}.difference(self.with_values)
        settings_end = max(words_only - self.comments, default=0)
        below = [k for k in self.with_values if k > settings_end]
        first = next(filter(self.may_be_sample, below), below[0])
        names_column_0 = 0 in self.numeric and _has_words(self.rows[first][:1])
        if numbered_header and not words_only and first < first_clean and names_column_0:
            first += 1
        return [k for k in below if k >= first]

    def header(self, samples: list[int], wanted: list[str]) -> int:
        """The row that names the most wanted columns, else the one nearest the samples, else 0."""
        first = samples[0]
        named = {
            k: sum(bool(matches(name, row)) for name in wanted)
            for k, row in self.rows.items()
            if k <= first or k not in samples
        }
        names_all = [k for k in named if 0 < named[k] == len(wanted) and k not in self.comments]
        full = [k for k in self.full if k < first]
        nearest = [k for k in full if k not in self.comments][-2:]  # names, and perhaps units
        nearest.sort(key=lambda k: not fold(self.rows[k][0]).startswith("time"))
        if candidates := [*names_all[:1], *nearest, *reversed(full)]:
            return max(candidates, key=named.__getitem__)  # of equals, the earlier in this list

        above = max((k for k, row in self.rows.items() if k < first and any(row)), default=0)
        if above and above not in self.comments and _length(self.rows[above]) > 1:
            return above  # too short for the samples, which `frames` reports
        cells = [cell for cell in self.rows[first] if cell]
        if len(cells) > 2 and cells == list(map(str, range(len(cells)))):
            raise ValueError(
                f"Row {first} counts 0, 1, 2, so it may be a header or a sample. "
                f"Pass header={first}, or header=0 if the file has none."
            )
        return 0

    def layout(self, wanted: list[str], header: int | None) -> tuple[list[str], int]:
        """The column names, and the row of the first sample."""
        samples = self.samples(numbered_header=header is None)
        if header is None:
            header = self.header(samples, wanted)
        if not header:
            return [""] * max(self.width, _length(self.rows[samples[0]])), samples[0]
        if header not in self.rows:
            raise ValueError(f"header={header!r} is not a row with cells. Rows count from 1.")
        if samples[-1] <= header:
            raise ValueError(f"There are no samples below the header in row {header}.")
        return stripped(self.rows[header]), min(k for k in samples if k > header)


def frames(
    blocks: Iterator[pd.DataFrame], wanted: list[str], header: int | None, notes: list[str]
) -> Iterator[pd.DataFrame]:
    """The blocks below the header, with its names.

    A comment becomes a row of empty cells. So does text from above the samples that comes again,
    as it does when a logger restarts.
    """
    head = next(blocks, pd.DataFrame())
    top = Top(head.iloc[:HEAD])
    names, first = top.layout(wanted, header)
    above = [stripped(row) for row in head[head.index < first].to_numpy()]
    if len(above) > any(names):
        notes.append(f"The samples start at row {first}; nothing above it was read as data.")
    last_column = head.loc[first:].reindex(columns=[len(names) - 1])
    if last_column.isna().all(axis=None):
        notes.append("The header has more names than the rows have cells: check that they line up.")

    openings = {row[0] for row in above if _has_words(row)}

    def is_text(row: Matrix) -> bool:
        repeated = str(row[0]).strip() in openings and stripped(row) in above
        return repeated or bool(COMMENT.match(str(row[0])))

    short = None
    for block in chain([head.loc[first:]], blocks):
        block = block.reindex(columns=range(max(len(names), block.shape[1])))
        block.loc[[is_text(row) for row in block.to_numpy()]] = ""
        _refuse_extras(block, len(names))
        short = _short_row(block, top.width, short)
        yield block.iloc[:, : len(names)].set_axis(names, axis=1)


def _refuse_extras(block: pd.DataFrame, columns: int) -> None:
    """Raise at a row of totals, or at a value beyond the last column."""
    if totals := [k for k, cell in block[0].items() if fold(cell) in SUMMARIES]:
        raise ValueError(f"Row {totals[0]} is a summary, not a sample. Delete it.")
    extra = block.iloc[:, columns:].map(is_value).any(axis=1)
    if extra.any():
        raise ValueError(
            f"Row {extra.idxmax()} has more values than the {columns} columns. Look for a "
            "stray separator, a decimal comma, a missing name, or a title that needs a #."
        )


def _short_row(block: pd.DataFrame, width: int, short: int | None) -> int | None:
    """The first row so far with too few cells. Only the file's last may be one: it was cut off."""
    ends_early = block.index[block.iloc[:, width - 1].isna()]
    if not short and ends_early.empty:
        return None
    filled = block.index[(block.fillna("") != "").any(axis=1)]
    short = short or min(filled.intersection(ends_early), default=None)
    if short and (filled > short).any():
        raise ValueError(
            f"Row {short} has fewer than {width} cells, and which are missing is unclear. "
            "Write NaN for each, or put # before the row."
        )
    return short
