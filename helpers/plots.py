"""The course's figure style, and the pictures that several chapters share."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from helpers.data import Matrix
from helpers.simulation import Run

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
RED, SKY, GREY = "#D55E00", "#56B4E9", "#555555"
PURPLE = "#882255"  # from Paul Tol's muted palette: much darker than the others

LOOKS: dict[str, dict[str, Any]] = {
    "robust": {"color": BLUE, "linestyle": "--"},
    "adaptive": {"color": ORANGE, "linestyle": "-"},
    "hedged": {"color": GREEN, "linestyle": "-."},
    "shielded": {"color": PURPLE, "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    "known δ": {"color": GREY, "linestyle": ":"},
}
FORBIDDEN: dict[str, Any] = {"color": RED, "alpha": 0.12, "linewidth": 0}

STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.dpi": 100,
    "figure.figsize": (7, 3.4),
    "grid.alpha": 0.25,
    "legend.fontsize": "small",
    "lines.linewidth": 1.8,
}


def use_style() -> None:
    """Apply the course's style to every later figure, and print arrays briefly."""
    matplotlib.rcParams.update(STYLE)
    np.set_printoptions(precision=4, suppress=True)


def literal(text: object) -> str:
    """A user's text as a label: Matplotlib would read `$…$` as mathematics."""
    return str(text).replace("$", r"\$")


def ellipse(P: ArrayLike, level: float = 1.0, centre: ArrayLike = (0, 0)) -> Matrix:
    """The curve (x − centre)ᵀP(x − centre) = level, as two rows: use ax.plot(*ellipse(P))."""
    angle = np.linspace(0, 2 * np.pi, 200)
    circle = np.sqrt(level) * np.array([np.cos(angle), np.sin(angle)])
    root = np.linalg.cholesky(np.asarray(P, dtype=float)).T
    return np.reshape(centre, (2, 1)) + np.linalg.solve(root, circle)


def forbid(ax: Axes, bound: float, vertical: bool = False) -> None:
    """Shade what |value| ≤ bound forbids. Set the axis limits first: they stay as they are."""
    low, high = ax.get_xlim() if vertical else ax.get_ylim()
    shade = ax.axvspan if vertical else ax.axhspan
    shade(min(low, -bound), -bound, **FORBIDDEN)
    shade(bound, max(high, bound), **FORBIDDEN)
    set_limits = ax.set_xlim if vertical else ax.set_ylim
    set_limits(low, high)


def draw_runs(
    fig: Figure,
    runs: Mapping[str, Run],
    switch: int | None = None,
    input_bound: float | None = None,
    names: Sequence[str] | None = None,
) -> list[Axes]:
    """One panel for each state and input. Runs named as in `LOOKS` get that controller's look."""
    first = next(iter(runs.values()))
    n, m = len(first.X), len(first.U)
    labels = [f"state $x^{{({i + 1})}}$" for i in range(n)]
    labels += ["input $u$"] if m == 1 else [f"input $u^{{({j + 1})}}$" for j in range(m)]
    if names is not None and len(names) != n + m:
        raise ValueError(f"names has {len(names)} entries. Name the {n} states, then {m} inputs.")
    axes = list(fig.subplots(n + m, sharex=True))
    for i, (name, run) in enumerate(runs.items()):
        look = LOOKS.get(name, {"color": f"C{i + 3}", "linestyle": ("-", "--", ":")[i % 3]})
        for ax, x in zip(axes, run.X, strict=False):
            ax.plot(x, **look)
        for ax, u in zip(axes[n:], run.U, strict=True):
            ax.plot(np.append(u, u[-1]), drawstyle="steps-post", **look)
    handles = list(axes[0].lines)
    texts = [literal(name) for name in runs]
    for ax, label in zip(axes, map(literal, names) if names else labels, strict=True):
        ax.set_ylabel(label)
        if switch is not None:
            mark = ax.axvline(switch, color=GREY, linewidth=0.8)
    if switch is not None:
        handles.append(mark)
        texts.append("switch")
    if input_bound:
        for ax in axes[n:]:
            ax.set_ylim(-1.25 * input_bound, 1.25 * input_bound)
            forbid(ax, input_bound)
    axes[-1].set_xlabel("step $k$")
    axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    fig.legend(handles, texts, loc="outside upper center", ncols=len(texts), frameon=False)
    return axes


def plot_runs(
    runs: Mapping[str, Run],
    switch: int | None = None,
    input_bound: float | None = None,
    names: Sequence[str] | None = None,
) -> None:
    """Show `draw_runs` in a new figure."""
    import matplotlib.pyplot as plt

    first = next(iter(runs.values()))
    signals = len(first.X) + len(first.U)
    fig = plt.figure(figsize=(7, 0.8 + 1.35 * signals), layout="constrained")
    draw_runs(fig, runs, switch, input_bound, names)
    plt.show()
