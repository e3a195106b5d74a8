"""Delimited text as blocks of cells: find the encoding and the separator, and let pandas split."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from statistics import median_high
from typing import TextIO

import numpy as np
import pandas as pd

from helpers.logs.cells import NUMBER, fold, is_value
from helpers.logs.table import BLOCK, COMMENT, HEAD, MAX_COLUMNS

CODE_PAGES = ["cp1252", "utf-8", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gbk"]


def find_encoding(start: bytes, names: list[str], notes: list[str]) -> str:
    """What the first bytes mark, else UTF-8, else a code page that spells the wanted names."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
        return "utf-8"
    except UnicodeDecodeError:
        texts = {page: fold(start.decode(page, "replace")) for page in CODE_PAGES}
        page = max(texts, key=lambda page: sum(fold(name) in texts[page] for name in names))
        notes.append(f"Not valid UTF-8, so read as {page}. Pass `encoding` if names look wrong.")
        return page


def find_separator(lines: list[str]) -> str:
    """The separator in most of these data lines; a space stands for any white space."""
    lines = [re.sub(r'"[^"]*"|(?<=[,;])\s+|\s+(?=[,;])', "", line) for line in lines]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in lines) >= len(lines):
            words = [line.split() for line in lines]
            spaced = all(len(w) > 1 and all(map(_is_plain_number, w)) for w in words)
            return " " if separator == "," and spaced else separator
    return " "


def _is_plain_number(word: str) -> bool:
    """Whether the word could be a number with a decimal comma."""
    return bool(NUMBER.fullmatch(word)) and word.count(",") < 2 and "." not in word


def _lines(file: TextIO) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, numbered. A quoted cell may run over several."""
    lines = enumerate(file, 1)
    for row, line in lines:
        line = line.lstrip("\ufeff").rstrip("\n\x1a")
        if COMMENT.match(line) and line.count('"') % 2:
            line = line.replace('"', "")
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])\s*"([^"]|"")*$', line):
            for _, more in islice(lines, 20):
                line += " " + more.rstrip("\n")
                if more.count('"') % 2:
                    break
            else:
                raise ValueError(f"Row {row} opens a quotation mark that never closes. Remove it.")
        if "\0" in line:
            raise ValueError(f"Row {row} is not text. Save the log as CSV, or pass `encoding`.")
        if line.strip() or "\t" in line:
            yield row, line


def _quote_names(line: str, width: int) -> str:
    """Keep `Time (s)` in one cell of a space-separated header, and a title in one cell."""
    bare = COMMENT.sub("", line).strip()
    for pattern in (r'(?:"[^"]*"|\S+)(?:\s[(\[].*?[)\]])?', r"\S+", r"\S+(?: \S+)*"):
        if len(names := re.findall(pattern, bare)) == width:
            break
    else:
        names = [bare]
    names[0] = "#" * bool(COMMENT.match(line)) + names[0]
    return " ".join('"' + name.replace('"', "") + '"' for name in names)


def open_text(path: Path, encoding: str | None, names: list[str], notes: list[str]) -> TextIO:
    """The file, in the stated encoding or else in the one that it seems to have."""
    with path.open("rb") as raw:
        encoding = encoding or find_encoding(raw.read(1 << 16), names, notes)
    try:
        return path.open(encoding=encoding, errors="replace")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try one like 'cp1252'.") from None


def read_text(file: TextIO) -> Iterator[pd.DataFrame]:
    """Blocks of cells indexed by line number, with None where a line ends early."""
    lines = _lines(file)
    head = dict(islice(lines, HEAD))
    with_digits = [line for line in head.values() if re.search(r"\d", line)]
    samples = [line for line in with_digits if not COMMENT.match(line)][-5:]
    separator = find_separator(samples)
    if separator == " " and samples:
        width = median_high(len(line.split()) for line in samples)
        for row, line in head.items():
            words = line.split()
            if 2 * sum(map(is_value, words)) <= len(words):
                head[row] = _quote_names(line, width)
            elif len(words) == width and not COMMENT.match(line):
                break
    lines = chain(head.items(), lines)
    kept = ((row, line) for row, line in lines if separator == "\t" or line.strip())
    while block := dict(islice(kept, BLOCK)):
        yield _split(block, separator)


def _split(block: dict[int, str], separator: str) -> pd.DataFrame:
    """Numbered lines as a grid of cells."""
    lines = block.values()
    counts = [len(s.split()) if separator == " " else s.count(separator) + 1 for s in lines]
    width = max(counts)
    if width > MAX_COLUMNS:
        raise ValueError(f"The limit is {MAX_COLUMNS} columns. Save one sample per row.")
    cells = pd.read_csv(
        io.StringIO("\n".join(lines)),
        sep=r"\s+" if separator == " " else separator,
        names=range(width),
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    if len(cells) != len(block):
        raise ValueError(f"Quotation marks do not pair up after row {min(block)}.")
    cells = cells.where(np.arange(width) < np.c_[counts], None).set_axis(list(block))
    cells.attrs["decimal"] = "," if separator == ";" else "."
    return cells
