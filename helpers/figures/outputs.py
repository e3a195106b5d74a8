"""Pictures for chapter 15: the hanging arm, seen through its encoder."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

from helpers import plots, rig
from helpers.data import Matrix
from helpers.data.arx import ArxModel, lagged
from helpers.figures import legend_above
from helpers.widgets import Explorer, explore, slider

TIME, ANGLE = "time (s)", "angle from equilibrium (deg)"


def plot_swing() -> None:
    """The arm swings freely, and passes one angle twice in opposite directions."""
    arm = rig.HangingArm()
    angles = []
    for k in range(230):
        arm.apply(rig.holding_voltage(20) + 1.0 * (k < 15))
        angles.append(arm.read())
    y = np.array(angles[30:])
    t = arm.period * np.arange(len(y))
    _, ax = plt.subplots(figsize=(9, 2.8))
    ax.plot(t, y, ".", color=plots.GREY, markersize=3)
    ax.axhline(25, color=plots.GREY, linestyle=":")
    crossings = np.flatnonzero(np.diff(y > 25))[:2]
    for k, colour, style in zip(crossings, (plots.BLUE, plots.ORANGE), ("-", "--"), strict=True):
        ax.plot(t[k : k + 20], y[k : k + 20], style, color=colour, linewidth=3)
        crossing = t[k] + arm.period * (25 - y[k]) / (y[k + 1] - y[k])
        ax.plot(crossing, 25, "o", color=colour, markersize=9)
    ax.set(xlabel=TIME, ylabel="encoder (deg)")
    plt.show()


def lags_widget() -> Explorer:
    """The step response of a fit to the sample log, beside that of the arm."""
    _, y, u = rig.swing().to_numpy().T
    period = rig.HangingArm.period
    volts = 0.2
    seconds = 10
    theta = rig.exact_lags(period)
    step = np.full(round(seconds / period), volts)
    truth = lfilter([0, *theta[2:]], [1, *-theta[:2]], step)

    def draw(fig: Figure, lags: int, every: int) -> str:
        Y_plus, Z, _ = lagged([(y[None], u[None])], lags, every)
        model = ArxModel.fit(Y_plus[:, ::every], Z[:, ::every], lags)
        A, B = np.hsplit(model.AB, [-1])
        x = np.zeros(len(A))
        response = []
        for _ in truth[::every]:
            response.append(x[0])
            x = A @ x + B[:, 0] * volts
        t = period * np.arange(len(truth))
        ax = fig.subplots()
        ax.plot(t, truth, color=plots.GREY, label="the arm")
        ax.plot(t[::every], response, "--", color=plots.BLUE, label="the fit")
        ax.set(xlabel=TIME, ylabel=ANGLE, xlim=(0, seconds), ylim=(-1, 13))
        legend_above(fig)
        slowest = max(np.linalg.eigvals(A), key=abs)
        decay = -np.log(abs(slowest)) / (period * every)
        motion = "swings" if slowest.imag else "creeps"
        return (
            f"With a step of {period * every:.2f} s, the fit's slowest motion {motion}, and "
            f"decays at {decay:.2f} per second. The arm swings, and decays at "
            f"{rig.FRICTION['warm'] / 2:.2f}."
        )

    return explore(
        draw,
        lags=slider(1, 1, 8, 1, "lags"),
        every=slider(1, 1, 10, 1, "rows a step"),
    )


def plot_intervals(lengths: Matrix, intervals: Mapping[str, Matrix], truth: float) -> None:
    """For each kind of noise, rows of (estimate, half-width) against the length of the log."""
    fig, axes = plt.subplots(1, len(intervals), sharey=True, figsize=(9, 3.2))
    for ax, (name, rows) in zip(axes, intervals.items(), strict=True):
        centre, half = np.transpose(rows)
        ax.fill_between(
            lengths,
            centre - half,
            centre + half,
            color=plots.SKY,
            alpha=0.4,
            label="confidence set",
        )
        ax.plot(lengths, centre, color=plots.BLUE, label="fit")
        ax.axhline(truth, color=plots.GREY, linestyle="--", label="the arm")
        ax.set(title=name, xlabel="samples", xscale="log")
    axes[0].set_ylabel("$a_2$")
    legend_above(fig)
    plt.show()


def plot_verdicts(models: Mapping[str, Matrix], gain: float, every: int) -> None:
    """What each model predicts under u = gain·y after an impulse, and what the arm does."""
    arm = rig.HangingArm()
    arm.draught = 0.0
    steady_input = rig.holding_voltage(20)
    steps = 60
    angles = []
    for k in range(steps):
        angles.append(arm.read() - 20)
        for _ in range(every):
            arm.apply(steady_input + gain * angles[-1] + 0.5 * (k == 0))
    t = arm.period * every * np.arange(steps)
    fig, ax = plt.subplots(figsize=(9, 3.2))
    ax.plot(t, angles, "o", color=plots.GREY, markersize=4, label="the arm")
    looks = [(plots.BLUE, "-"), (plots.ORANGE, "--")]
    for (name, theta), (colour, style) in zip(models.items(), looks, strict=True):
        a, b = np.split(theta, 2)
        impulse = 0.5 * (np.arange(steps) == 0)
        response = lfilter([0, *b], [1, *-(a + gain * b)], impulse)
        ax.plot(t, response, style, color=colour, label=name)
    ax.set(xlabel=TIME, ylabel=ANGLE)
    legend_above(fig)
    plt.show()
