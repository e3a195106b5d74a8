"""A law as JSON. docs/running.md describes the format."""

import hashlib
import json
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from helpers.data import Matrix, arguments
from helpers.laws.margins import Margins, StateSpace
from helpers.laws.parameters import Gains, limit_arrays
from helpers.saving import replacing

FORMAT = "data-driven-control-law"
VERSION = 2
PLAIN_GAIN = "u = u_rest + K (x - x_rest)"
ABOUT = ("status", "reason", "caveat", "outputs", "inputs", "period", "margins", "models")
EDITED = {
    "status": "edited",
    "reason": "this law's file was changed after it was saved. The law runs as the file now says, "
    "but nothing is claimed of its stability or its margins. For a certificate, call design_law "
    "again, with the limits and weights that you want.",
    "caveat": "",
    "margins": None,
}


def write(path: str | PathLike[str], law: dict[str, Any]) -> None:
    """Save the fields of a `Law` that has gains."""
    about = {name: law[name] for name in ABOUT}
    saved = _plain({"format": FORMAT, "version": VERSION, **about, **asdict(law["gains"])})
    saved["checksum"] = _checksum(saved)
    with replacing(path) as draft:
        draft.write_text(json.dumps(saved, indent=1) + "\n", "utf-8")


def _plain(value: Any) -> Any:
    """The value as JSON holds it: named tuples as objects, arrays as lists, infinity as null."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Margins | StateSpace):
        return _plain(value._asdict())
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    return None if value in (np.inf, -np.inf) else value


def _checksum(saved: dict[str, Any]) -> str:
    """Of the content alone: not of the layout, the order of entries or the spelling of numbers."""
    content = {name: value for name, value in saved.items() if name != "checksum"}
    content = json.loads(json.dumps(content), parse_int=float, parse_float=lambda x: float(x) + 0)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read(path: str | PathLike[str]) -> dict[str, Any]:
    """The fields of the `Law` in a file."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise ValueError(f"There is no file at {path.absolute()}. Check the path.")
    try:
        saved = json.loads(path.read_bytes())
        if isinstance(saved, dict) and saved.get("law") == PLAIN_GAIN:
            return _fields(_from_plain_gain(saved))
        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise ValueError("It was not written by Law.save.")
        if saved["version"] == 1:
            law = _fields(_from_version_1(saved))
            intact = _stable_on_its_model(law["gains"])
        elif saved["version"] == VERSION:
            law = _fields(saved)
            intact = saved.get("checksum") == _checksum(saved)
        else:
            raise ValueError(
                f"Its format has version {saved['version']!r}, and this code reads versions up to "
                f"{VERSION}. Update the course."
            )
        return law if intact else law | EDITED
    except KeyError as error:
        raise ValueError(f"{path.name} lacks the entry {error}. Save the law again.") from None
    except (TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"{path.name} cannot be read as a law. {error}") from None


def _from_version_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no checksum, margins, models or range of the inputs."""
    return saved | {
        "status": "certified",
        "caveat": "That holds only if nobody has edited its file, which had no checksum.",
        "margins": None,
        "models": [],
        "u_range": None,
    }


def _from_plain_gain(saved: dict[str, Any]) -> dict[str, Any]:
    """A state feedback is a law with one lag. With no model, a missing state keeps its value."""
    p = len(saved["states"])
    m = len(saved["inputs"])
    return _from_version_1(saved) | {
        "reason": f"{PLAIN_GAIN}, read from a gain file. The file holds no data, so the "
        "certificate was not checked again. A setpoint replaces x_rest, and u_rest stays.",
        "outputs": saved["states"],
        "y_rest": saved["x_rest"],
        "lags": 1,
        "every": 1,
        "K_setpoint": -arguments.matrix("K", saved["K"]),
        "K_sum": np.zeros((m, p)),
        "K_track": np.zeros((m, p)),
        "theta": np.eye(p, p + m),
        "low": None,
        "high": None,
    }


def _stable_on_its_model(g: Gains) -> bool:
    """A certificate covers the fit `theta`, so gains that fail on it are not the certified ones."""
    memory, u = g.realisation
    x = np.eye(g.K.shape[1], u.shape[1])
    loop = np.vstack([g.theta @ np.vstack([x, u]), memory])
    return bool(np.abs(np.linalg.eigvals(loop)).max() < 1)


def _matrix(saved: dict[str, Any], name: str, *shape: int) -> Matrix:
    """One entry, which must have this shape."""
    matrix = arguments.matrix(name, saved[name])
    if matrix.shape != shape:
        raise ValueError(f"{name} has shape {matrix.shape} but must have {shape}.")
    return matrix


def _gains(saved: dict[str, Any], p: int, m: int) -> Gains:
    """The numbers of a law with p outputs and m inputs."""
    lags = arguments.count("lags", saved["lags"], 1)
    n = p * lags + m * (lags - 1)
    low, high = limit_arrays((saved["low"], saved["high"]), m)
    u_range = saved["u_range"]
    return Gains(
        lags=lags,
        every=arguments.count("every", saved["every"], 1),
        K=_matrix(saved, "K", m, n),
        K_sum=_matrix(saved, "K_sum", m, p),
        K_track=_matrix(saved, "K_track", m, n),
        K_setpoint=_matrix(saved, "K_setpoint", m, p),
        theta=_matrix(saved, "theta", p, n + m),
        y_rest=arguments.vector("y_rest", saved["y_rest"], p),
        u_rest=arguments.vector("u_rest", saved["u_rest"], m),
        low=low,
        high=high,
        u_range=None if u_range is None else arguments.vector("u_range", u_range, m),
    )


def _fields(saved: dict[str, Any]) -> dict[str, Any]:
    """The entries of the newest format, checked, as the fields of a `Law`."""
    law = {name: saved[name] for name in ABOUT}
    for name in ("outputs", "inputs"):
        if not (isinstance(law[name], list) and law[name]):
            raise ValueError(f"The {name} must be a list of names.")
        law[name] = list(map(str, law[name]))
    if law["period"] is not None:
        law["period"] = arguments.number("period", law["period"], 0)
    if law["margins"] is not None:
        margins = Margins(**law["margins"])
        law["margins"] = Margins(*(np.inf if size is None else size for size in margins))
    law["models"] = [
        StateSpace(*(arguments.matrix(name, model[name]) for name in "ABC"))
        for model in law["models"]
    ]
    law["gains"] = _gains(saved, len(law["outputs"]), len(law["inputs"]))
    return law
