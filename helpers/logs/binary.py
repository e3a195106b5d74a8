"""Binary files: the limit on their size, and workbooks. No formula is evaluated."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from helpers.logs.cells import is_value
from helpers.logs.names import Key, matches
from helpers.logs.table import BLOCK, HEAD, MAX_COLUMNS

MAX_BYTES = 10**9


def check_size(path: Path) -> None:
    """Refuse a file past the limit, judging a compressed one by the sizes that it declares."""
    size = path.stat().st_size
    with path.open("rb") as file, readable(path):
        header = file.read(128)
        if header.startswith(b"PK\3\4"):
            size = max(size, sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
        elif header.startswith(b"MATLAB 5"):
            tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
            while size <= MAX_BYTES and len(start := file.read(8)) == 8:
                kind, length = tag.unpack(start)
                end = file.tell() + length
                if kind == 15:  # a compressed variable, which begins with its own tag
                    inner_tag = zlib.decompressobj().decompress(file.read(512), 8)
                    size += tag.unpack(inner_tag)[1] - length
                file.seek(end)
    if size > MAX_BYTES:
        raise ValueError(
            f"{path.name} holds {size / 1e9:.2f} GB unpacked and the limit is "
            f"{MAX_BYTES / 1e9:g} GB. Save only the rows and columns that you need."
        )


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """The format libraries report a damaged file with a dozen kinds of exception."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(
            f"Cannot read {path.name} ({error}). Save it again, with plain numbers only."
        ) from error


def _has_numbers(rows: Iterator[tuple]) -> bool:
    """Whether a sheet holds a row that could be a sample."""
    return any(sum(map(is_value, row)) > 1 for row in islice(rows, HEAD))


def read_workbook(path: Path, sheet: Key | None) -> Iterator[pd.DataFrame]:
    """Blocks of cells indexed by row number. A formula gives the value saved with it."""
    import openpyxl  # slow to import, and few logs need it

    with path.open("rb") as file:
        with readable(path):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs declare too few rows
            titles = [page.title for page in book.worksheets]
            filled = [page.title for page in book.worksheets if _has_numbers(page.values)]
        found = (filled or titles) if sheet is None else [titles[i] for i in matches(sheet, titles)]
        if len(found) != 1:
            raise ValueError(f"{path.name} has the sheets {titles}. Choose one with `sheet`.")
        with closing(book), readable(path):
            numbered = enumerate(book[found[0]].values, 1)
            rows = ((k, row[:MAX_COLUMNS]) for k, row in numbered if row)
            while block := dict(islice(rows, BLOCK)):
                columns = dict(enumerate(zip_longest(*block.values())))
                cells = pd.DataFrame(columns, index=list(block), dtype=object)
                yield cells.where(cells.notna(), "")
