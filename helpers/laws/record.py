"""One log, made ready for fitting: without its drift, and with a quarter of its rows held out."""

import numpy as np

from helpers.data import Matrix
from helpers.data.arx import ArxModel
from helpers.laws.process import fit_process
from helpers.tolerances import DITHER, UNEXPLAINED


class Record:
    """The scaled `segments` (Y, U) of one log, and a process model of each of its outputs."""

    def __init__(self, segments: list[tuple[Matrix, Matrix]]) -> None:
        Y, U = (np.hstack(signal) for signal in zip(*segments, strict=True))
        self.only_feedback = _only_feedback(Y, U)
        self.processes = [fit_process(y, U) for y in Y]
        # Whether the process models can be believed where the log says nothing.
        self.simple = all(process.unexplained() < UNEXPLAINED for process in self.processes)
        self.dead_time = max(process.dead_time() for process in self.processes)
        self.drift = np.array([process.drift() for process in self.processes])
        self.Y = Y - self.drift
        self.U = U
        self.moves = np.diff(U, prepend=U[:, :1]) ** 2

        # No lag reaches back before the first row, so a fit loses a step that comes early.
        # If the log starts at equilibrium, we know the rows before it, and add them.
        rows = Y.shape[1]
        early = min(max(20, rows // 10), rows // 4)
        early_moves = self.moves[:, :early].sum(axis=1)
        self.moves_early = np.any(early_moves > self.moves.sum(axis=1) / 2)
        at_equilibrium = not any(process.free for process in self.processes)
        self.added = early if self.moves_early and at_equilibrium else 0
        self._prepend_equilibrium()

        self.lengths = np.array([Y.shape[1] for Y, _ in segments])
        self.lengths[0] += self.added
        ends = np.cumsum(self.lengths)
        parts = map(slice, ends - self.lengths, ends)
        self.segments = [(self.Y[:, part], self.U[:, part]) for part in parts]
        self.rows = self.Y.shape[1]
        self.position = np.arange(self.rows) / self.rows
        self.held_out = self._held_out()

    def _prepend_equilibrium(self) -> None:
        """Put the `added` rows first: the first input, and the outputs that it holds."""
        forced = np.array([process.simulate(self.U) for process in self.processes])
        level = np.mean(self.Y - forced, axis=1, keepdims=True)
        before = ((0, 0), (self.added, 0))
        self.Y = np.hstack([np.tile(level, self.added), self.Y])
        self.U = np.pad(self.U, before, "edge")
        self.moves = np.pad(self.moves, before)

    def _held_out(self) -> Matrix:
        """Two eighths, half a log apart, the latest that hold 5 to 45% of each input's moves."""
        moves = self.moves / (self.moves.sum(axis=1, keepdims=True) + 1e-300)

        def near(middle: float, distance: float) -> Matrix:
            return np.abs((self.position - middle + 0.25) % 0.5 - 0.25) < distance

        def unfairness(middle: float) -> float:
            spoilt = near(middle, 1.5 / 16)  # a move just outside is spoilt too
            return np.abs(moves @ spoilt - 0.25).max(initial=0.2)

        return near(min((7 / 16, 5 / 16, 3 / 16), key=unfairness), 1 / 16)

    def unseen(self, rows: Matrix, span: int) -> Matrix:
        """Which of the samples that end at `rows`, and reach `span` rows back, hold out nothing."""
        before = np.concatenate([[0], np.cumsum(self.held_out)])
        return before[rows + 1] == before[rows - span]

    def count(self, span: int, design: bool = False) -> int:
        """How many samples reach `span` rows back, in all or to `design` from."""
        first = np.repeat(np.cumsum(self.lengths) - self.lengths, self.lengths)
        rows = np.flatnonzero(np.arange(self.rows) - first >= span)
        return int(self.unseen(rows, span).sum()) if design else len(rows)


def _only_feedback(Y: Matrix, U: Matrix) -> bool:
    """Whether a PID with a fixed setpoint predicts some input far better than its own past does."""
    if Y.shape[1] < 10 * (len(Y) + len(U)):  # so few rows would fit anything
        return False

    def error_given(*signals: Matrix) -> Matrix:
        Z = np.vstack(signals)
        fit = ArxModel.fit(U[:, 2:], Z[:, 2:], 1)
        return np.abs(fit.residual_root.diagonal())

    time = np.arange(Y.shape[1])  # the sum of a constant setpoint
    by_pid = error_given(Y, np.cumsum(Y, axis=1), np.roll(Y, 1, axis=1), time)
    by_past = error_given(np.roll(U, 1, axis=1), np.roll(U, 2, axis=1))
    typical_move = 1.5 * np.median(np.abs(np.diff(U)), axis=1)  # zero if an input is mostly held
    return bool(np.any(by_pid < DITHER * np.minimum(by_past, typical_move)))
