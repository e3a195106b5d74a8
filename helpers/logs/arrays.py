"""MATLAB and NumPy files as one table. Nothing in them is evaluated or unpickled."""

import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
from scipy.io.matlab import MatlabOpaque, mat_struct

from helpers.logs.binary import readable
from helpers.logs.cells import fold
from helpers.logs.names import INDEX, Key, matches
from helpers.logs.table import MAX_COLUMNS

LABELS = ("blockName", "Path", "label", "Name")  # where Simulink and dSPACE name a signal


def read_arrays(path: Path, matlab: bool, keys: list[Key], notes: list[str]) -> pd.DataFrame:
    """The vectors and matrices side by side; the columns of X are X[0], X[1], and so on."""
    with path.open("rb") as file, readable(path):
        if matlab:
            content = scipy.io.loadmat(file, simplify_cells=True)
        else:
            content = np.load(file, allow_pickle=False)
            content = {path.stem: content} if isinstance(content, np.ndarray) else dict(content)
        signals = list(_flatten("", content))
    if not signals:
        raise ValueError(
            f"{path.name} holds no numeric vector or matrix. MATLAB's tables, time series and "
            "other objects are not read: save their numbers as plain arrays or structs."
        )
    names, labels, arrays = map(list, zip(*signals, strict=True))
    found = [_find(key, names, labels) for key in keys]
    wanted = sorted({i for some in found for i in some}) if all(found) else range(len(names))
    if labelled := [f"{names[i]} is {labels[i]!r}" for i in wanted if labels[i]]:
        notes.append(f"In the file's own labels, {', '.join(labelled)}.")
    for key, some in zip(keys, found, strict=True):
        if some and not matches(stem := INDEX.sub("", str(key)), names) and not matches(key, names):
            names[some[0]] = stem  # chosen by its label, so it goes by that
    return _side_by_side({names[i]: arrays[i] for i in wanted}, all(found), notes)


def _flatten(name: str, value: Any, label: str = "") -> Iterator[tuple[str, str, np.ndarray]]:
    """(name, label, array) for each array in a variable, named like `run.signals[1].values`."""
    if isinstance(value, MatlabOpaque):
        return
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, mat_struct):
        value = {field: getattr(value, field) for field in value._fieldnames}
    elif isinstance(value, list) and _one_struct_per_sample(value):
        value = {
            field: _as_rows(sample[field] for sample in value)
            for field in value[0]
            if all(np.asarray(sample[field]).dtype.kind in "biuf" for sample in value)
        }

    if isinstance(value, dict):
        label = "/".join(value[field] for field in LABELS if isinstance(value.get(field), str))
        for field, inner in value.items():
            if not field.startswith("__"):
                own = re.sub('["<>]', "", label) if field in ("Data", "values") else ""
                yield from _flatten(f"{name}.{field}".lstrip("."), inner, own)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for i, inner in enumerate(value):
            yield from _flatten(f"{name}[{i}]", inner)
    elif (array := np.squeeze(value)).dtype.kind in "biufcmM" and 0 < array.ndim < 3 and array.size:
        yield name, label, array


def _as_rows(samples: Iterable[Any]) -> np.ndarray:
    """A column for each sample, with NaN where it is shorter than the others."""
    return np.array(list(zip_longest(*map(np.ravel, samples), fillvalue=np.nan)))


def _one_struct_per_sample(items: list[Any]) -> bool:
    """Whether a struct array is like log(k).y: as in a matrix, time runs along the longer side."""
    return bool(items) and all(
        isinstance(item, dict)
        and item.keys() == items[0].keys()
        and not any(isinstance(inner, dict | list) for inner in item.values())
        and all(np.size(inner) < len(items) for inner in item.values())
        for item in items
    )


def _find(key: Key, names: list[str], labels: list[str]) -> list[int]:
    """The arrays that a key stands for, by name or else by a part of the label."""
    if not isinstance(key, str):
        return []
    stem = INDEX.sub("", key)
    if found := matches(key, names) or matches(stem, names):
        return found
    part = re.sub('["<>]', "", f"/{fold(stem)}/")
    found = [i for i, label in enumerate(labels) if part in f"/{fold(label)}/"]
    found = [i for i in found if f"/{fold(labels[i])}/".endswith(part)] or found
    if len(found) > 1:
        both = {names[i]: labels[i] for i in found}
        raise ValueError(f"{key!r} is in the labels of {both}. Give a name, or more of the label.")
    return found


def _side_by_side(arrays: dict[str, np.ndarray], chosen: bool, notes: list[str]) -> pd.DataFrame:
    """One column per signal. A short array is left out, unless it was `chosen`."""
    length = max(max(array.shape) for array in arrays.values())
    columns = {}
    for name, array in arrays.items():
        if max(array.shape) < length - 1:
            problem = f"{name} has shape {array.shape}, but the longest array has {length} samples."
            if chosen:
                raise ValueError(f"{problem} Give all the same length; inputs may be one shorter.")
            notes.append(f"{problem} It was left out.")
        elif array.ndim == 1:
            columns[name] = pd.Series(array)
        elif array.shape[0] == array.shape[1] or min(array.shape) > MAX_COLUMNS:
            raise ValueError(
                f"{name} has shape {array.shape}, so time may run along either side. "
                "Save one vector per signal, or pass a DataFrame."
            )
        else:
            notes.append(f"{name} has shape {array.shape}; time runs along its longer side.")
            signals = array if array.shape[0] < array.shape[1] else array.T
            columns |= {f"{name}[{i}]": pd.Series(signal) for i, signal in enumerate(signals)}
    return pd.DataFrame(columns)
