"""A log: the signals as they were recorded, and which rows were neighbours in time."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from helpers.data import Dataset, Matrix

ADDED_ROWS = 20  # `input_before` puts a tenth of a segment before it, and at least this many rows


class Log(Dataset):
    """Outputs and inputs, row by row. `load_log` makes one.

    As a `Dataset`, the log takes its outputs for the state, less the operating point.
    `design_law` reads `segments` instead.

    Attributes
    ----------
    outputs, inputs : list of str
        The names of the chosen columns. `states` repeats the outputs if they are the whole state.
    table : pandas.DataFrame
        Those columns as logged, outputs first, indexed by time or by row.
    period : float or None
        The time step of one row.
    operating_point : pandas.Series
        One number for each column. They are zero unless `has_operating_point`.
    input_before : (m,) array or None
        The input under which the plant rested before the log began.
    notes : list of str
        What the reader noticed, such as gaps and spikes. The log prints them.

    Examples
    --------
    >>> import pandas as pd
    >>> from helpers import load_log
    >>> table = pd.DataFrame({"y": [0, 0.5, 0.25, 0.6], "u": [1, 0, 1, 0]})
    >>> log = load_log(table, outputs="y", inputs="u", period=0.1)
    >>> log.outputs, log.period, log.T
    (['y'], 0.1, 3)
    """

    def __init__(
        self,
        table: pd.DataFrame,
        starts: Matrix,
        inputs: list[str],
        *,
        whole_state: bool,
        period: float | None,
        operating_point: pd.Series | None,
        noise: Any,
        notes: list[str],
        energy: Matrix | None = None,
        input_before: Matrix | None = None,
        first_move: int = -1,
    ) -> None:
        self.table = table
        self.outputs = list(table.columns[: -len(inputs)])
        self.inputs = inputs
        self.states = self.outputs if whole_state else []
        self.period = period
        self.notes = notes
        self.has_operating_point = operating_point is not None
        zero = pd.Series(0.0, table.columns)
        self.operating_point = zero if operating_point is None else operating_point
        self.input_before = input_before
        self._starts = starts  # row k and the next make a sample, for each k in here
        self._first_move = first_move  # the row in which the input leaves `input_before`
        deviations = (table - self.operating_point).to_numpy().T
        Y, U = np.vsplit(deviations, [len(self.outputs)])
        super().__init__(Y[:, starts + 1], Y[:, starts], U[:, starts], noise, energy=energy)

    @property
    def segments(self) -> list[tuple[Matrix, Matrix]]:
        """The trajectory segments: (Y, U), p×N and m×N, for each unbroken run of N rows, as logged.

        With `input_before`, the run in which the input first moves begins with added rows of
        equilibrium: its first output, under that input.
        """
        found = []
        values = self.table.to_numpy().T
        p = len(self.outputs)
        for k in np.split(self._starts, np.flatnonzero(np.diff(self._starts) > 1) + 1):
            rows = values[:, k[0] : k[-1] + 2].copy()
            if self.input_before is not None and self._first_move in k:
                equilibrium = np.r_[rows[:p, 0], self.input_before]
                added = max(ADDED_ROWS, len(k) // 10)
                rows = np.column_stack([*[equilibrium] * added, rows])
            Y, U = np.vsplit(rows, [p])
            missing = np.isnan(U[:, -1])  # the last input acts on nothing, so it may be left out
            U[missing, -1] = U[missing, -2]
            found.append((Y, U))
        return found

    stretches = segments  # released programs use this name

    def __getitem__(self, samples: Any) -> Dataset:
        """Some of the samples. A run of them, such as log[100:500], is a Log again."""
        if isinstance(samples, slice) and samples.step in (None, 1):
            return self._part(self._starts[samples])
        return super().__getitem__(samples)

    def split(self, share: float = 2 / 3) -> tuple[Log, Log]:
        """Cut the log in two, for instance to design on one part and validate on the other.

        Parameters
        ----------
        share : float
            The first part's share of the samples, between 0 and 1.

        Returns
        -------
        first, second : Log
            Both keep the operating point, and the bound on the noise or on its energy.

        Examples
        --------
        >>> import pandas as pd
        >>> from helpers import load_log
        >>> table = pd.DataFrame({"y": [0, 0.5, 0.25, 0.6], "u": [1, 0, 1, 0]})
        >>> first, second = load_log(table, outputs="y", inputs="u").split(2 / 3)
        >>> first.T, second.T
        (2, 1)
        """
        if not isinstance(share, Real) or not 0 < share < 1:
            raise ValueError(f"share is {share!r}. Pass a number between 0 and 1, such as 2 / 3.")
        cut = round(share * self.T)
        return self._part(self._starts[:cut]), self._part(self._starts[cut:])

    def _part(self, k: Matrix) -> Log:
        """The samples that start at the rows k, with all that is still known of them."""
        if not len(k):
            raise ValueError(f"That part is empty: the log has {self.T} samples. Choose more.")
        return Log(
            self.table.iloc[k[0] : k[-1] + 2],
            k - k[0],
            self.inputs,
            whole_state=bool(self.states),
            period=self.period,
            operating_point=self.operating_point if self.has_operating_point else None,
            noise=self.noise,
            notes=[],
            energy=self.energy,
            input_before=self.input_before if k[0] <= self._first_move else None,
            first_move=self._first_move - k[0],
        )

    def summary(self) -> str:
        """What the samples say, or for a log of outputs what to do with it.

        Returns
        -------
        str
            The last line that the log prints.

        Examples
        --------
        >>> import pandas as pd
        >>> from helpers import load_log
        >>> table = pd.DataFrame({"x": [0, 0.5, 0.25, 0.625], "u": [1, 0, 1, 0]})
        >>> load_log(table, states="x", inputs="u").summary()
        'The data identify the plant (rank 2 of 2).'
        """
        if self.states:
            return super().summary()
        return "Outputs need not be the whole state: design_law(log) finds a law from their past."

    def __repr__(self) -> str:
        measured = f"{'states' if self.states else 'outputs'} {self.outputs}"
        period = f", time step {self.period:.6g}" if self.period else ""
        lines = [f"Log of {len(self.table)} rows: {measured}, inputs {self.inputs}{period}."]
        if self.operating_point.any():
            point = ", ".join(f"{name} = {v:.6g}" for name, v in self.operating_point.items())
            lines.append(f"Relative to {point}.")
        if self.input_before is not None:
            lines.append(f"In equilibrium before the log, under {self.input_before.tolist()}.")
        verdict = super().__repr__() if self.states else self.summary()
        return "\n".join([*lines, *self.notes, verdict])
