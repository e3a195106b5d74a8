"""Text in which every value carries its name: JSON, and an Arduino's `name:value` lines."""

import json
import re
from itertools import islice
from typing import Any, TextIO

import pandas as pd

from helpers.logs.table import COMMENT, HEAD

PAIR = re.compile(
    r"""(?<!\w) ([^\W\d] [^,;|:=\t]*?)  \s*[:=]\ *  # a name, which may hold spaces and a unit
        ([^\s,;|]+ (?:[,\ ]\d[^\s,;|]*|\ [AP]M\b)*) # a value, perhaps 21,5 or a date and a time
    """,
    re.VERBOSE,
)
MONITOR_STAMP = re.compile(r"^([\d:.]+) -> ")  # the Arduino IDE can put this before each line


def read_records(file: TextIO) -> pd.DataFrame | None:
    """One row for each record, or None if the text is not of this kind."""
    head = [line for line in islice(file, HEAD) if line.strip() and not COMMENT.match(line)]
    file.seek(0)
    if re.match(r'[\ufeff\s]*(\[\s*)?\{\s*"', "".join(head[:3])):
        return _json_table(file.read().lstrip("\ufeff"))
    with_pairs = [len(_pairs(line)) > 1 for line in head[-5:]]
    if sum(with_pairs) <= len(with_pairs) / 2:
        return None
    records = {row: _pairs(line) for row, line in enumerate(file, 1) if line.strip()}
    return pd.DataFrame(list(records.values()), index=list(records), dtype=object)


def _pairs(line: str) -> dict[str, str]:
    """The names and values in a line that begins with one. Any other line is a message."""
    line = MONITOR_STAMP.sub(r"clock:\1;", line.lstrip("\ufeff> "))
    return dict(PAIR.findall(line)) if PAIR.match(line) else {}


def _json_table(text: str) -> pd.DataFrame:
    """From a list of objects, alone or inside an object; an object on each line; or columns."""
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise ValueError(f"The JSON is damaged or cut short. Repair it: {error}.") from None
        content = [_json_line(line) for line in text.splitlines() if line.strip()]
    entries = content.values() if isinstance(content, dict) else [content]
    lists = [e for e in entries if isinstance(e, list) and e and all(type(r) is dict for r in e)]
    try:
        table = pd.json_normalize(lists[0]) if len(lists) == 1 else pd.DataFrame({**content})
    except (ValueError, TypeError):
        raise ValueError(
            'The JSON must hold one list of records such as {"t": 0, "y": 1.5, "u": 0}, or '
            "columns of equal length. Otherwise read it with pandas, and pass a DataFrame."
        ) from None
    return table.reset_index(drop=True)


def _json_line(line: str) -> Any:
    """A line that was cut off counts as a row of missing values."""
    try:
        return json.loads(line.rstrip(", "))
    except ValueError:
        return {}
