"""Why a log gets no law, and what to do next."""

from dataclasses import replace

import numpy as np

from helpers.laws.candidates import Design, needed
from helpers.laws.law import Law
from helpers.laws.task import Task
from helpers.tolerances import CONFIDENCE

STEPS = "larger and more frequent random steps, independent at each input"
NARROWER = f"record with {STEPS}, over a range in which the plant is nearly linear."
INPUT_BEFORE = (
    "if the plant was in equilibrium before a step in the first rows, pass the earlier input to "
    "load_log as input_before=."
)


def motionless(task: Task) -> Law:
    """No input moves, or no output does."""
    signals = f"outputs {task.outputs}" if task.m else f"inputs {task.inputs}"
    cause = f"the {signals} never change, so the log fits a plant on which inputs have no effect."
    law = _refuse(task, cause, f"check the columns, and record with {STEPS}.")
    return replace(law, status="infeasible")


def too_short(task: Task, lags: int, every: int) -> Law:
    """Not even the smallest model has enough samples."""
    rows = int((needed(task, lags) + 2 * lags + 2) / 0.75 * every)
    shortest = min(task.records, key=lambda record: record.count(lags * every))
    return _refuse(
        task,
        f"the log is too short. It has {shortest.rows - shortest.added} rows in "
        f"{len(shortest.lengths)} unbroken segment(s), and a fit with samples to spare for "
        f"validation needs a segment of {rows}.",
        "make a longer record, of ten settling times or more, without gaps.",
    )


def only_feedback(task: Task) -> Law:
    """The inputs follow from the outputs."""
    return _refuse(
        task,
        "an input follows from the outputs, as under feedback with no dither and a fixed setpoint. "
        "So its effect cannot be told from the plant's own motion.",
        f"record with more excitation. Step the setpoint, or add to the input {STEPS}.",
    )


def too_late(task: Task) -> Law:
    """The user's `every` is too small for the dead time."""
    return _refuse(
        task,
        f"an input takes about {task.dead_time:.0f} rows to act. At the rate that `every` asks "
        "for, no validation model can look back that far.",
        "raise `every`.",
    )


def too_smooth(task: Task) -> Law:
    """Only slow signals were added to a closed loop."""
    return _refuse(
        task,
        "the inputs' fast movements follow from the outputs, as under feedback with only a smooth "
        "signal added. So the log cannot show whether a law would stir up a fast mode.",
        f"record with more excitation at high frequencies. Add to the input {STEPS}.",
    )


def no_lasting_effect(task: Task) -> Law:
    """Integral action may have nothing to act with, or act the wrong way."""
    return _refuse(
        task,
        "the log does not show that constant inputs have a lasting effect on each output, or of "
        "which sign. The sum of the errors could then grow for ever.",
        "make a longer record, with steps of each input that last until the outputs settle.",
    )


def no_gain(task: Task, designs: list[Design], cap: float) -> Law:
    """Why the gain that came nearest to an offer fell short."""
    valid = [design for design in designs if not design.verdict.objection]
    stable = [design.verdict for design in designs if design.verdict.objection != "unstable"]
    peak = min((design.peak for design in designs if design.acceptable), default=0)
    if peak > cap:
        cause = f"no gain that could be certified keeps the peak sensitivity within {cap:g}."
        peak = np.ceil(100 * peak) / 100  # so that the figure works as a cap
        advice = f"record with {STEPS}. Or raise max_sensitivity: the lowest peak is {peak:.2f}."
    elif valid:
        width = min(design.small_gain_norm for design in valid)
        cause = "some gains pass validation, but no certificate was found for any."
        if width >= 1:
            cause += f" The {CONFIDENCE:.0%} confidence set is {width + 0.05:.1f} times too wide."
        advice = f"make a record {max(2, 2 * width**2):.0f} times as long, or use {STEPS}."
    elif not stable:
        cause = "every gain is unstable on some validation model of the log or of a part of it."
        advice = NARROWER
    else:
        shares = min((verdict.shares for verdict in stable), key=np.max)
        cause = (
            f"no gain clearly beats no control. After a disturbance, the safest costs from "
            f"{shares.min():.0%} to {shares.max():.0%} of it on the validation models."
        )
        advice = f"{NARROWER} If it is so already, a disturbance may fade before feedback can help."
    if len(task.records) > 1:
        advice += " Or design for fewer conditions at a time."
    if outliers := _outliers(task):
        advice = f"check {outliers} for false readings, and set those to NaN. Otherwise, {advice}"
    return _refuse(task, cause, advice)


def with_option(refused: Law, option: str) -> Law:
    """The refusal, with a change of the options that has been seen to give a law."""
    advice = f"\nNext: {option}, which gives a law for this log. Or "
    return replace(refused, reason=refused.reason.replace("\nNext: ", advice))


def _outliers(task: Task) -> list[str]:
    """The outputs that stray by more than ten spreads, which least squares cannot shrug off."""
    Y = task.y.back @ np.hstack([record.Y for record in task.records])
    farthest = np.abs(Y.T - np.median(Y, axis=1)).max(axis=0)
    return [task.outputs[i] for i in np.flatnonzero(farthest > 10 * task.y.spread)]


def _refuse(task: Task, cause: str, advice: str) -> Law:
    step_is_lost = not task.m or any(each.moves_early and not each.added for each in task.records)
    if step_is_lost and not task.input_before_given:
        advice = f"{INPUT_BEFORE} Otherwise, {advice}"
    return Law("inconclusive", f"{cause}\nNext: {advice}", task.outputs, task.inputs, task.period)
