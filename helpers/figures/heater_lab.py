"""The figures for chapter 17."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from helpers.figures import legend_above
from helpers.plots import BLUE, GREY, ORANGE


def draw_run(fig: Figure, run: pd.DataFrame, hottest: float = 50) -> None:
    """Temperatures, with their setpoints if the run has any, over the heaters."""
    top, bottom = fig.subplots(2, sharex=True, height_ratios=(3, 2))
    minutes = run["time"] / 60
    for i, colour, style in ((1, BLUE, "-"), (2, ORANGE, "--")):
        if f"r{i}" in run:
            top.step(minutes, run[f"r{i}"], ":", where="post", color=GREY, lw=1, label="setpoints")
        top.plot(minutes, run[f"T{i}"], style, color=colour, label=f"side {i}")
        bottom.step(minutes, run[f"Q{i}"], style, where="post", color=colour, lw=1.1)
    top.set(ylabel="temperature (°C)", ylim=(19, hottest))
    bottom.set(xlabel="time (min)", ylabel="heater (%)", ylim=(-5, 105))
    bottom.set_xlim(0, round(minutes.iloc[-1]))
    legend_above(fig, top)


def plot_run(run: pd.DataFrame) -> None:
    """One run of the board."""
    hottest = run[["T1", "T2"]].max(axis=None)
    draw_run(plt.figure(figsize=(7, 4)), run, max(50, hottest + 3))
    plt.show()


def plot_first_side(runs: dict[str, pd.DataFrame]) -> None:
    """The first temperature in each of two runs."""
    ax = plt.figure(figsize=(7, 3)).subplots()
    for (name, run), colour, style in zip(runs.items(), (BLUE, ORANGE), ("-", "--"), strict=True):
        ax.plot(run["time"] / 60, run["T1"], style, color=colour, label=name)
    ax.step(run["time"] / 60, run["r1"], ":", where="post", color=GREY, lw=1, label="setpoint")
    ax.set(xlabel="time (min)", ylabel="T1 (°C)")
    ax.legend(loc="lower right")
    plt.show()
