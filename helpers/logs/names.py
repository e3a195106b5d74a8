"""Which columns a user's name or position stands for."""

import re
from collections.abc import Iterable, Sequence

from helpers.logs.cells import NUMBER, fold

Key = str | int
PAYLOADS = (r"\.data", r"\.values", r"\.signals\.values")
INDEX = re.compile(r"\[\d+\]$")  # marks one signal of a matrix
UNIT = re.compile(r"\(.*\)$|\[[^\[]*\]$")


def _spellings(name: str) -> list[set[str]]:
    """The ways to ask for a name, strictest first."""
    plain = fold(name)
    # run.Y[1].Data and run.signals.values hold the samples of what a user calls Y[1] and run
    paths = {re.sub(end + r"(?=(\[\d+\])?$)", "", plain) for end in ("", *PAYLOADS)}
    paths |= {INDEX.sub("", path) for path in paths}
    parts = [path.split(".") for path in paths]
    tails = {".".join(words[k:]) for words in parts for k in range(len(words))}
    return [{plain}, {UNIT.sub("", plain)}, tails]


def matches(key: Key, names: Sequence[str]) -> list[int]:
    """The positions that a key stands for, under the strictest spelling that finds any."""
    if not isinstance(key, str):
        return [key] if 0 <= key < len(names) else []
    found = [i for i, name in enumerate(names) if key in (name, INDEX.sub("", name))]
    # Letter case counts for more than a unit: T is `T (°C)` sooner than `t`.
    found = found or [i for i, name in enumerate(names) if UNIT.sub("", name).strip() == key]
    words = {
        i: _spellings(name) for i, name in enumerate(names) if name and not NUMBER.fullmatch(name)
    }
    for level in range(3):
        found = found or [i for i in words if fold(key) in words[i][level]]
    return found


def select(keys: Iterable[Key], names: list[str], notes: list[str]) -> list[int]:
    """One position per key, or several for the name of a matrix."""
    chosen = []
    for key in keys:
        found = matches(key, names)
        if not found:
            listed = ", ".join(f"{i}: {name!r}" if name else str(i) for i, name in enumerate(names))
            hint = "" if any(names) else " No header names them all, so choose by position."
            raise ValueError(
                " ".join([f"No column {key!r}. The columns are {listed}.{hint}", *notes])
            )
        if len(found) > 1 and not all(names[j].endswith(f"[{i}]") for i, j in enumerate(found)):
            both = {i: names[i] for i in found}
            raise ValueError(f"{key!r} matches the columns {both}. Give a full name or a position.")
        chosen += found
    return chosen
