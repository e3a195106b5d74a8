"""Figures of chapter 6: invariant ellipsoids inside state and input bounds."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from helpers.controllers import RobustController
from helpers.data import Matrix
from helpers.design import lqr_bound
from helpers.design.certificate import Certificate
from helpers.exercises.constraints import reach
from helpers.figures import ANGLE, SPEED, STEP, finish, trajectory
from helpers.plants import POSITIONING as motor
from helpers.plots import BLUE, GREEN, GREY, LOOKS, PINK, RED, SKY, ellipse, forbid
from helpers.simulation import Run, simulate
from helpers.widgets import Explorer, explore, slider


def _plane(ax: Axes, width: float, height: float, speed_limit: float) -> None:
    """The state plane, shaded where the speed is too high."""
    ax.set(xlim=(-width, width), ylim=(-height, height), xlabel=ANGLE, ylabel=SPEED)
    forbid(ax, speed_limit)


def plot_trap(design: Certificate, speed_limit: float) -> None:
    """The ellipsoid of one design, and runs from x₀ under its gain."""
    assert design.K is not None and design.P is not None and design.gamma is not None
    rim = ellipse(design.P, design.gamma)
    ax = plt.figure().subplots()
    _plane(ax, 1.3, 1.1 * rim[1].max(), speed_limit)
    ax.plot(*rim, color=BLUE, label=r"$x^\top Px = \gamma$")
    for delta, colour, marker in ((0.1, PINK, "o"), (10, GREEN, "s")):
        A, B = motor.at(delta)
        X = trajectory(A + B @ design.K, motor.x0, 39)
        ax.plot(*X, color=colour, marker=marker, ms=3, lw=1, label=f"δ = {delta}")
    ax.annotate("$x_0$", (0.95, 0), (6, 4), textcoords="offset points")
    finish()


def _draw_ellipsoids(
    fig: Figure, run: Run, speed_limit: float, input_limit: float, height: float
) -> None:
    plane, inputs = fig.subplots(1, 2)
    _plane(plane, 1.3, height, speed_limit)
    for step in run.history[::4]:
        plane.plot(*ellipse(step.P, step.gamma), color=SKY, linewidth=1)
    plane.plot(*run.X, marker=".", **LOOKS["robust"])
    plane.set_title("The state, and every fourth ellipsoid")

    band = np.array([reach(step.K, step.P, step.gamma) for step in run.history])
    k = range(len(band))
    inputs.set(xlim=(0, k[-1]), ylim=(-1.3, 1.3), xlabel=STEP, ylabel="input $u$")
    forbid(inputs, input_limit)
    inputs.fill_between(k, -band, band, step="post", color=SKY, alpha=0.35, label="on ellipsoid")
    inputs.step(k, run.U[0], where="post", label="applied", **LOOKS["robust"])
    inputs.set_title("The inputs that $K_k$ could ask for")
    inputs.legend(loc="upper right")


def plot_ellipsoids(run: Run, speed_limit: float) -> None:
    """A run's ellipsoids in the state plane, and their images under the gain."""
    _draw_ellipsoids(plt.figure(figsize=(9, 3.6)), run, speed_limit, 1.0, 1.4 * speed_limit)
    plt.show()


def limits_widget() -> Explorer:
    """The robust controller under a speed limit and an input limit."""
    data = motor.vertex_data()

    def draw(fig: Figure, speed: float, input_limit: float, delta: float) -> str:
        Wx = np.array([[0, 1], [0, -1]]) / speed
        controller = RobustController(data, motor.Q, motor.R, Wx, motor.Wu / input_limit)
        run = simulate(controller, motor.at(delta), motor.x0)
        _draw_ellipsoids(fig, run, speed, input_limit, 3.3)
        first = run.history[0]
        return (
            f"The speed reaches {abs(run.X[1]).max():.2f}, and the input {abs(run.U).max():.1f}. "
            f"The first ellipsoid, with γ = {first.gamma:.1f}, allows speeds up to "
            f"{ellipse(first.P, first.gamma)[1].max():.1f}."
        )

    return explore(
        draw,
        speed=slider(3.0, 0.4, 3.0, 0.1, "speed limit"),
        input_limit=slider(1.0, 0.2, 1.2, 0.1, "input limit"),
        delta=slider(2.0, 0.1, 10.0, 0.1, "friction δ"),
    )


def plot_starts(Wx: Matrix, angle_limit: float, speed_limit: float) -> None:
    """The verdict of `lqr_bound` on a grid of starts inside the limits."""
    data = motor.vertex_data()
    ax = plt.figure().subplots()
    _plane(ax, 1.15 * angle_limit, 1.25 * speed_limit, speed_limit)
    forbid(ax, angle_limit, vertical=True)
    angles = np.linspace(-0.95, 0.95, 20) * angle_limit
    speeds = np.linspace(-11, 11, 12) / 12 * speed_limit
    starts = np.array([(angle, speed) for angle in angles for speed in speeds])
    designs = (lqr_bound(data, motor.Q, motor.R, x, Wx, motor.Wu) for x in starts)
    verdicts = np.array([design.status for design in designs])
    marks = (("certified", BLUE, "o"), ("infeasible", RED, "x"), ("inconclusive", GREY, "^"))
    for verdict, colour, marker in marks:
        if verdict in verdicts:
            ax.plot(*starts[verdicts == verdict].T, marker, color=colour, ms=4, label=verdict)
    finish()
