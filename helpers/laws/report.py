"""A certified design as a law, with a report of what it rests on and what it does not promise."""

from collections.abc import Iterator

import numpy as np

from helpers.data import Matrix
from helpers.laws.candidates import Design
from helpers.laws.equilibria import Equilibria
from helpers.laws.law import Law
from helpers.laws.margins import Margins
from helpers.laws.parameters import Gains
from helpers.laws.picture import Evidence
from helpers.laws.process import PROMPT
from helpers.laws.steps import setpoint_range, setpoint_steps, with_setpoint_weight
from helpers.laws.task import ERROR_WEIGHT, Task
from helpers.tolerances import CONFIDENCE


def offer(design: Design, equilibria: Equilibria, cap: float) -> Law:
    """The law in the log's own units, with its report, its margins and its figure."""
    task = equilibria.task
    whole = design.candidate.validation.whole
    theta = np.mean([fit.theta for fit in design.candidate.final_fits], axis=0)
    gains = equilibria.gains(design.law, theta)
    models = [model.state_space(gains.every) for model in whole]
    if task.integral:
        gains = with_setpoint_weight(gains, models, task)
    steps = [setpoint_steps(gains, model) for model in models]

    rate = "every row" if gains.every == 1 else f"one row in {gains.every}"
    if task.period:
        rate += f" (time step {gains.every * task.period:.3g})"
    lags = f"{gains.lags} lag{'s' * (gains.lags > 1)}"
    sets = f"the fit's {CONFIDENCE:.0%} confidence set"
    if len(models) > 1:
        sets = f"the convex hull of the logs' {CONFIDENCE:.0%} confidence sets"
    lines = [
        f"a law with {lags}{' and integral action' * task.integral}, acting on {rate}.",
        f"Weights: {_weights(task)}.",
        f"Validation: on {5 * len(models)} longer models, fitted to all the data, to held-out "
        f"samples and to each third, the law {_performance(design)}. Noise moves the input by "
        f"about {design.verdict.jitter**0.5:.0%} of its spread.",
        _margins(design.margins, len(models)),
        f"Claim: the loop is stable for every plant in {sets}. This is statistical, not a worst "
        f"case. It assumes a linear plant that {lags} can describe, and white residuals; sensor "
        "noise makes the true confidence lower.",
        _steps(equilibria, gains, np.vstack(steps)),
        *_about_the_log(task),
        *_about_the_loop(task, design, cap),
        *_about_the_equilibrium(task, gains, equilibria.supported),
    ]
    evidence = Evidence(design, steps[0])
    return Law(
        "certified",
        "\n".join(lines),
        task.outputs,
        task.inputs,
        task.period,
        gains,
        evidence,
        margins=design.margins,
        models=models,
    )


def _weights(task: Task) -> str:
    if task.default_weights:
        scale = f", the outputs {ERROR_WEIGHT} times as much" * task.integral
        return f"each signal by 1/spread² in the log{scale}"
    Q = np.diag(task.y.into.T @ task.Q @ task.y.into)
    R = np.diag(task.u.into.T @ task.R @ task.u.into)
    pairs = zip(task.outputs + task.inputs, [*Q, *R], strict=True)
    return ", ".join(f"{name} {weight:.3g}" for name, weight in pairs)


def _performance(design: Design) -> str:
    share = design.verdict.shares.max()
    if design.law.K_sum.any():
        return "is stable and removes a load, also if the inputs arrive a row late"
    if not share:
        return "is stable on each, where no control is not"
    most = f"at most {share:.0%}" if share >= 0.01 else "under 1%"
    return f"costs {most} of no control after a disturbance at the input"


def _margins(margins: Margins, logs: int) -> str:
    model = "the validation model of the whole log"
    if logs > 1:
        model = "the worst of the whole logs' validation models"
    line = (
        f"Margins, on {model}: gain ×{margins.gain:.2f}, phase {margins.phase:.0f}°, "
        f"delay {margins.delay:.1f} rows, peak sensitivity {margins.peak:.2f}."
    )
    return line.replace("inf", "∞")


def _steps(equilibria: Equilibria, gains: Gains, steps: Matrix) -> str:
    task = equilibria.task
    down, up = setpoint_range(gains, steps, task.u)
    # The setpoint of an output that cannot be set hardly moves the inputs, and is left out.
    narrowest = np.argsort((up - down) / task.y.spread)
    settable = sorted(narrowest[: max(1, len(equilibria.reachable))])
    ranges = (f"{down[i]:+z.3g} to {up[i]:+z.3g} in {task.outputs[i]}" for i in settable)
    return (
        f"Steps: the inputs stay within their logged range for a setpoint step of "
        f"{', or '.join(ranges)}. The law keeps no output limits: for those, see "
        "helpers.ShieldedController (chapter 20)."
    )


def _about_the_log(task: Task) -> Iterator[str]:
    records = task.records
    if min(record.rows - record.added for record in records) < 300:
        yield (
            "The log is short. What the plant does over longer times is unseen, and can undo the "
            "law: try it within tight limits first."
        )
    if any(record.added for record in records):
        yield "The plant is taken to have been in equilibrium before the log's first row."
    if task.dead_time > PROMPT:
        yield f"An input takes about {task.dead_time:.0f} rows to act, as with a dead time."
    drifts = [np.ptp(task.y.back @ record.drift, axis=1) for record in records]
    drift = np.max(drifts, axis=0)
    for name, size, spread in zip(task.outputs, drift, task.y.spread, strict=True):
        if size > 0.1 * spread:
            yield f"A drift of {size:.2g} in {name} was removed before the fits."
    for names, signals in ((task.outputs, task.y), (task.inputs, task.u)):
        if still := [names[i] for i in np.flatnonzero(~signals.moving)]:
            yield f"The law leaves out {still}: no change in the log."
        if signals.repeats:
            yield f"Some of {names} only move together in the log, and the law ties them."


def _about_the_loop(task: Task, design: Design, cap: float) -> Iterator[str]:
    if design.peak > cap:
        yield (
            f"No certified gain keeps the peak sensitivity within {cap:g} on the validation "
            f"models. This one comes nearest, with {design.peak:.2f}."
        )
    elif design.margins.peak > 2:
        yield "A peak above 2 makes a fragile loop. To trade speed for margin, set max_sensitivity."
    if np.isfinite([task.low, task.high]).any():
        unstable = design.candidate.validation.unstable
        risk = " The plant may be unstable, and a long saturation can then lose it." * unstable
        yield f"Limits: the claim covers the loop only while no input saturates.{risk}"
    if task.p > task.m:
        yield "There are more outputs than inputs, so a setpoint is met as nearly as Q asks."


def _about_the_equilibrium(task: Task, gains: Gains, supported: bool) -> Iterator[str]:
    line = (
        f"With no setpoint it holds {_named(task.outputs, gains.y_rest, task.y.spread)}, "
        f"at {_named(task.inputs, gains.u_rest, task.u.spread)}."
    )
    if not (task.y.covers(gains.y_rest) and task.u.covers(gains.u_rest)):
        line += " That equilibrium is outside the logged range, so the log does not support it."
    if np.any((gains.u_rest <= task.low) | (gains.u_rest >= task.high)):
        line += " That input is outside the limits: pass a setpoint that they can hold."
    if not supported:
        line += (
            " The log does not support the steady-state gain, not even its sign, so other "
            "setpoints may be missed: record steps that last until the outputs settle."
        )
    yield line


def _named(names: list[str], values: Matrix, spreads: Matrix) -> str:
    """Each value to a tenth of its spread, or finer."""
    digits = np.maximum(0, 1 - np.floor(np.log10(spreads))).astype(int)
    parts = zip(names, values, digits, strict=True)
    return ", ".join(f"{name} = {value:z.{places}f}" for name, value, places in parts)
