"""Warnings and notes on how the experiment was run, and on how far its interval holds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hwlp.experiment import gaps
from hwlp.experiment.analysis.estimation import Estimates
from hwlp.experiment.analysis.specification import Specification
from hwlp.experiment.analysis.trial import Trial
from hwlp.experiment.messages import Doubt, Message, Remark
from hwlp.experiment.regressors import control_columns
from hwlp.experiment.report.wording import span
from hwlp.experiment.results.analysis import UNFINISHED, Diagnostics
from hwlp.experiment.units import outcome_of

_SHORT = 0.04  # the share of rows that the HAC window and the controls may take up
# Ratios of the two intervals' widths. Correct runs on real series often pass the first.
_WIDER = 1.25
_FAR_WIDER = 2.0
_NOISIER = 1.5  # times the planned standard error, at which 80 % power has fallen to under half


def periods_to_come(trial: Trial, spec: Specification) -> int:
    """The planned periods after the last outcome, or zero if a finished run could lack them."""
    series, planned = trial.series, _planned_periods(trial, spec)
    beyond = planned - trial.path.size
    outcome = np.pad(outcome_of(series), (0, beyond), constant_values=np.nan)
    onward = pd.date_range(series.wall_clock[-1], periods=beyond + 1, freq=series.step)
    is_open = ~gaps.closed_as_before(outcome, series.wall_clock[:-1].append(onward), spec.history)
    done = int(np.flatnonzero(~np.isnan(outcome))[-1]) + 1
    lull = gaps.ordinary_lull(series, spec.history) if spec.scheduled else 0
    return planned - done if is_open[done:].sum() > max(gaps.FEW * is_open.sum(), lull, 1) else 0


def unfinished(trial: Trial, spec: Specification, to_come: int) -> Iterator[Message]:
    if to_come:
        planned = _planned_periods(trial, spec)
        if_quiet = " If the log was only quiet, export it to well past both ends of the schedule."
        yield Doubt(
            UNFINISHED,
            f"The experiment is unfinished: the data stops after {planned - to_come:,} of the "
            f"{planned:,} planned periods. The interval and the p-values are not valid for "
            "deciding to stop, since every look is another chance of a false positive. Run it to "
            f"the end.{if_quiet if gaps.of_a_log(trial.series.notes) else ''}",
        )


def on_lags(found: Estimates, diagnostics: Diagnostics) -> Iterator[Message]:
    if diagnostics.unknown_assignments:
        yield Doubt(
            "unknown assignments",
            f"The assignment is unknown in {diagnostics.unknown_assignments:,} periods, and each "
            f"also costs the rows that need it as a lag: {found.fit.rows_used:,} rows are left. "
            "Give `schedule` to keep them.",
        )
    if diagnostics.conditioning != "ok":
        text = "The schedule can barely tell the lags apart. Lower `horizon`."
        yield Doubt("collinear lags", text)


def on_crowding(spec: Specification, found: Estimates) -> Iterator[Message]:
    """A plan's warning is only a note here, where the interval's own width is checked."""
    for text in spec.estimator.crowding_warnings(spec.last_lag, found.fit.rows_used):
        yield Remark(text.kind, text)


def on_interval(trial: Trial, found: Estimates) -> Iterator[Message]:
    """The most serious thing, if any, that the randomization interval says of the other."""
    if not trial.as_designed:  # which has its own warning, and rules out that interval
        return
    route, rows, se = found.route, found.fit.rows_used, found.primary.se
    if not np.isfinite(found.test.ci).all():
        yield Doubt(
            "unbounded interval",
            "The design has too few distinct schedules, or the data too few rows for its lags, to "
            "bound the randomization interval.",
        )
    elif text := _disagreement(found, _FAR_WIDER):
        yield Doubt("intervals disagree", text)
    elif text := _disagreement(found, _WIDER):
        yield Remark("intervals disagree", text)
    # HAC runs low by about the share of rows that its window and the controls take up.
    elif (
        route.name == "hac"
        and route.bandwidth + control_columns(trial.regression.controls) > _SHORT * rows
    ):
        yield Remark(
            "few rows",
            f"With only {rows:,} rows, the interval tends to be a little narrow. The randomization "
            f"interval, {span(*found.test.ci, se)}, is approximate too, but its test is exact.",
        )


def on_precision(spec: Specification, found: Estimates, to_come: int) -> Iterator[Message]:
    """Whether the experiment was much noisier than the history that its plan was made from."""
    plan = spec.plan
    if plan is None or plan.history is None or to_come or spec.estimator.name != plan.estimator:
        return
    # An edited plan may have lost its standard error, on which nothing else rests.
    if isinstance(plan.se, float) and found.primary.se > _NOISIER * plan.se > 0:
        yield Remark(
            "noisier than planned",
            f"The standard error is {found.primary.se / plan.se:.1f} times the planned one. The "
            "interval allows for that, but the experiment had less power than planned. The outcome "
            "may have been noisier than in the history, or the effect may have varied.",
        )


def unchecked(trial: Trial, spec: Specification) -> Iterator[Message]:
    """What a correct run would look like too, so that only the reader can rule it out."""
    if trial.compliance is not None and trial.compliance.compared:
        return
    if not spec.scheduled:
        text = "Compliance was not checked. Give `schedule` to compare the log with it."
        yield Remark("no schedule", text)
        return
    yield Remark(
        "no log",
        "Compliance was not checked, so this is the effect of being scheduled. To check it, add a "
        "column of what was really applied, and name it with `assignment`.",
    )
    if spec.plan is None or spec.plan.assignment_seed is None:
        yield Remark(
            "no seed",
            "Nothing ties this schedule to the run, since no plan records its seed "
            "(`assignment_seed`). Make sure that it is the one that was run, and not a later draw.",
        )


def _planned_periods(trial: Trial, spec: Specification) -> int:
    return max(trial.path.size, spec.plan.periods if spec.plan else 0)


def _disagreement(found: Estimates, ratio: float) -> str | None:
    """Whether one of the two intervals is over `ratio` times as wide as the other."""
    normal, randomization, se = np.ptp(found.primary.ci), np.ptp(found.test.ci), found.primary.se
    prefer = "The two ways to form the interval disagree. Report the wider one too. It comes from"
    if randomization > ratio * normal and found.route.name != "randomization":
        return f"{prefer} redrawing the schedule: {span(*found.test.ci, se)}."
    if normal > ratio * randomization:
        return (
            f"{prefer} the standard error: {span(*found.primary.ci, se)}. The other assumes "
            "that treatment leaves the noise as it is."
        )
    return None
