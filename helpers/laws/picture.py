"""A law's figure: its fit against held-out data, a setpoint step, and the loop's response."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from helpers.data import Matrix
from helpers.data.arx import lagged
from helpers.laws.candidates import Design
from helpers.laws.law import Law
from helpers.laws.margins import FINE_ANGLES, sensitivity
from helpers.laws.steps import setpoint_range

if TYPE_CHECKING:  # a saved law runs without Matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AHEAD = 10  # one step ahead, any model looks perfect


class Evidence:
    """Draws a design on its first log. `steps` come from `setpoint_steps`."""

    def __init__(self, design: Design, steps: Matrix) -> None:
        # Keep only what is drawn, so that a law is small and can be pickled.
        self.fit = design.candidate.design_fits[0]
        self.every = design.law.every
        self.loop = design.loops[0]
        self.steps = steps
        self.model = design.candidate.validation.whole[0]
        self.task = self.model.task
        self.record = self.task.records[0]

    def forecast(self) -> tuple[Matrix, Matrix]:
        """(rows, outputs) of the eighth of the log to show, each predicted from AHEAD steps before.

        It is a held-out eighth, unless the inputs move in neither of those.
        """
        record = self.record
        fit = self.fit
        every = self.every
        p = self.task.p
        m = self.task.m
        _, Z, rows = lagged(record.segments, fit.lags, every)
        earlier = np.minimum(np.searchsorted(rows, rows - every), len(rows) - 1)
        unbroken = rows[earlier] == rows - every
        x = Z[:-m]
        for _ in range(AHEAD):
            following = fit.AB @ np.vstack([x, Z[-m:]])
            following[:p] += fit.offset[:, None]
            x = np.where(unbroken, following[:, earlier], Z[:-m])

        moves = record.moves.sum(axis=0)[rows]
        held_out = record.held_out[rows]
        if moves[held_out].any():
            second_half = record.position[rows] >= 0.5
            shown = max(held_out & second_half, held_out & ~second_half, key=moves.dot)
        else:
            shown = np.abs(rows - rows[moves.argmax()] - record.rows / 12) < record.rows / 8
        return rows[shown], following[:p, shown]

    def step(self, law: Law) -> tuple[Matrix, Matrix, Matrix]:
        """(setpoint, closed, open): [y; u] on the model after half the largest step in the report.

        The open loop gets the input at which the closed loop ends.
        """
        task = self.task
        gains = law.certified()
        p = len(law.outputs)
        move = np.eye(task.p)[0]
        if task.p > task.m:  # the outputs have equilibria only in some proportions
            move = np.linalg.svd(self.model.equilibria[0][: task.p])[0][:, 0]
        move = task.y.back @ move / max(move, key=abs)
        down, up = setpoint_range(gains, self.steps @ move[:, None], task.u)
        move *= max(down.item(), up.item(), key=abs) / 2 or 1
        closed = self.steps @ move
        errors = (closed - closed[-1])[:, :p]
        away = np.abs(errors / task.y.spread).max(axis=1)
        length = 10 + 3 * np.flatnonzero(away >= 0.05 * away.max())[-1]

        A, B, C = law.models[0]
        u = closed[-1, p:]
        x = np.zeros(len(A))
        opened: list[Matrix] = []
        for _ in closed[:length]:
            opened.append(np.r_[C @ x, u])
            x = A @ x + B @ u
            if np.abs(x[: task.p]).max() >= 100:  # an unstable plant has left the picture
                break
        equilibrium = np.r_[gains.y_rest, gains.u_rest]
        return gains.y_rest + move, (equilibrium + closed[:length]).T, (equilibrium + opened).T

    def __call__(self, law: Law) -> Figure:
        """One row per signal, with data on the left and the step on the right. Then the loop."""
        import matplotlib
        from matplotlib.figure import Figure

        from helpers.plots import STYLE

        signals = len(law.outputs) + len(law.inputs)
        with matplotlib.rc_context(STYLE):
            fig = Figure(figsize=(8, 3.9 + 1.25 * signals))
            grid = fig.add_gridspec(2, height_ratios=[1.2 + 1.25 * signals, 2.7])
            top = fig.add_subfigure(grid[0])
            axes = top.subplots(signals, 2, sharex="col")
            self._draw_forecast(axes[:, 0], law)
            self._draw_step(axes[:, 1], law)
            lines = [*axes[0, 0].lines, *axes[0, 1].lines]
            top.legend(handles=lines, loc="outside lower center", ncols=5, frameon=False)
            for ax in axes[-1]:
                ax.set_xlabel("time" if law.period else "row")
            bode, nyquist = fig.add_subfigure(grid[1]).subplots(1, 2, width_ratios=[2, 1])
            self._draw_loop(bode, nyquist, law)
        return fig

    def _draw_forecast(self, axes: list[Axes], law: Law) -> None:
        from helpers.plots import GREY, ORANGE, literal

        record = self.record
        y = self.task.y
        rows, predicted = self.forecast()
        t = (law.period or 1) * (rows - record.added)
        drift = record.drift[:, np.maximum(rows - record.added, 0)]
        outputs = y.unscaled(record.Y[:, rows] + drift)
        inputs = self.task.u.unscaled(record.U[:, rows])
        logged = [*outputs, *inputs]
        for ax, name, signal in zip(axes, law.outputs + law.inputs, logged, strict=True):
            ax.plot(t, signal, color=GREY, lw=1, ds="steps-post", label="logged")
            label = literal(fill(name, 20, max_lines=5))
            ax.set_ylabel(label, rotation=0, ha="right", va="center")
        for ax, signal in zip(axes, y.unscaled(predicted + drift), strict=False):
            ax.plot(t, signal, "--", color=ORANGE, lw=1.2, label="predicted")
        data = "Held-out" if record.held_out[rows].all() else "Fitted"
        axes[0].set_title(f"{data} data, predicted {AHEAD * self.every} rows ahead")

    def _draw_step(self, axes: list[Axes], law: Law) -> None:
        from helpers.plots import BLUE, GREY

        setpoint, closed, opened = self.step(law)
        t = (law.period or 1) * self.every * np.arange(closed.shape[1])
        spreads = [*self.task.y.spread, *self.task.u.spread]
        for i, ax in enumerate(axes):
            is_output = i < len(setpoint)
            style = "default" if is_output else "steps-post"
            ax.plot(t, closed[i], color=BLUE, ds=style, label="closed loop")
            if is_output:
                ax.axhline(setpoint[i], color=GREY, ls=":", lw=1, label="setpoint")
            ripple = 0.05 * spreads[i]  # is to look small
            final = closed[i, -1]
            ax.update_datalim([(0, final - ripple), (0, final + ripple)])
            if np.isinf(self.model.open_loop_cost):  # the open loop runs out of the picture
                ax.set_ylim(ax.get_ylim())
            ax.plot(t[: opened.shape[1]], opened[i], "-.", color=GREY, label="open loop")
        axes[0].set_title("A setpoint step, on the validation model")

    def _draw_loop(self, bode: Axes, nyquist: Axes, law: Law) -> None:
        from helpers.plots import BLUE, GREY, ORANGE

        L = self.loop
        S = sensitivity(L)
        frequency = FINE_ANGLES / self.every / (law.period or 1)
        bode.loglog(frequency, np.linalg.svdvals(L)[:, 0], color=BLUE, label="loop gain |L|")
        bode.loglog(frequency, S, "--", color=ORANGE, label=f"sensitivity, peak {S.max():.2f}")
        bode.axhline(1, color=GREY, lw=0.8)
        bode.set_xlim(min(frequency[S.argmax()] / 30, frequency[-1] / 300), frequency[-1])
        bode.set_ylim(0.02, 50)
        bode.set_xlabel(f"frequency (rad per {'unit of time' if law.period else 'row'})")
        bode.set_title("The loop's frequency response, on that model")
        bode.legend(loc="upper right")

        loci = np.linalg.eigvals(L).ravel()
        circle = np.exp(1j * np.linspace(0, 2 * np.pi)) / S.max() - 1
        nyquist.plot(loci.real, loci.imag, ".", color=BLUE, ms=1.5)
        nyquist.plot(circle.real, circle.imag, "--", color=ORANGE)
        nyquist.plot(-1, 0, "k+")
        nyquist.set(xlim=(-2.5, 1), ylim=(-2, 1.2), aspect=1, xlabel="Re L", ylabel="Im L")
        nyquist.set_title("Nyquist plot: 1/peak from −1")
