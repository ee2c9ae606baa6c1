"""Put an experiment's data on its schedule's clock."""

import datetime as dt
import os
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.durations import DAY, Duration, in_words
from hwlp.experiment.gaps import kinds_of_row
from hwlp.experiment.messages import Doubt, Message, Remark, doubts
from hwlp.experiment.planning.plan import Plan
from hwlp.experiment.planning.scheduling import Schedule
from hwlp.experiment.reading import Periods, TimeSeries, read_series
from hwlp.experiment.results.analysis import Compliance

ScheduleSource: TypeAlias = Schedule | pd.DataFrame | str | os.PathLike[str]
_MAX_SHIFT = 48  # periods by which a log is tried against its schedule
_FEW_SLIPS = 20  # with no more differences than this, a shift could fit by chance


@dataclass(frozen=True, eq=False)
class Aligned:
    """An experiment's data, with the assignment to analyze."""

    series: TimeSeries
    earlier: TimeSeries | None  # the rows before the schedule, if they are kept
    warnings: list[Message]
    compliance: Compliance | None  # logged against planned


def with_assignment(
    series: TimeSeries, planned: TimeSeries | None, keep_earlier: bool, stamps: str | None
) -> Aligned:
    """The series with the assignment to analyze, and if asked, the rows that come before it."""
    warnings: list[Message] = [*doubts(series.notes)]
    if planned is None:
        start = logged_start([series], keep_earlier)
        if start == 0:
            return Aligned(series, None, warnings, None)
        return Aligned(part(series, slice(start, None)), part(series, slice(start)), warnings, None)
    if not series.dated:
        series = _dated_by(series, planned)
    rows = _matching_rows(series, planned, stamps)
    earlier = _before_schedule(series, planned, rows[0]) if keep_earlier else None
    series, outside = _on_schedule(series, planned, rows)
    if earlier is not None:
        outside -= len(earlier.times) - earlier.blank_outcomes
    if outside:
        text = f"{outside:,} row(s) lie outside the schedule and are not used."
        # A log has to run past both ends to show that it covers them.
        is_spare = bool(kinds_of_row(series.notes)) and (rows >= 0).all()
        warnings.append((Remark if is_spare else Doubt)("outside the schedule", text))
    counts = None
    if series.assignment is not None:
        counts, mismatches = compliance(series.assignment, path_of(planned), stamps)
        warnings += mismatches
    series = replace(series, assignment=planned.assignment)
    return Aligned(series, earlier, warnings, counts)


def logged_start(logs: list[TimeSeries], keep_earlier: bool) -> int:
    """With no schedule, the experiment starts at the first assignment in any unit's log."""
    if logs[0].assignment is None:
        raise InputError(
            "No assignment was found. Name its column with `assignment`, or give `schedule`."
        )
    logged = np.any([~np.isnan(path_of(series)) for series in logs], axis=0)
    return int(logged.argmax()) if keep_earlier else 0


def path_of(series: TimeSeries) -> Array:
    assert series.assignment is not None
    return series.assignment


def read_schedule(source: ScheduleSource) -> TimeSeries:
    table = source.frame if isinstance(source, Schedule) else source
    try:
        planned = read_series(table, find_outcome=False, find_assignment=True)
    except InputError as error:
        raise InputError(f"In the schedule: {error}") from None
    if planned.assignment is None or np.isnan(planned.assignment).any():
        raise InputError(
            "The schedule needs an assignment for every period. Use the file as `hwlp schedule` "
            "wrote it."
        )
    return planned


def _dated_by(series: TimeSeries, planned: TimeSeries) -> TimeSeries:
    """Data with no dates takes the schedule's, period for period."""
    if len(series.times) != len(planned.times):
        raise InputError(
            f"The data has no dates and {len(series.times):,} periods, and the schedule has "
            f"{len(planned.times):,}, so they cannot be lined up. Give a row for each scheduled "
            "period, with a blank for an unknown outcome, or add dates."
        )
    return replace(series, times=planned.times, wall_clock=planned.wall_clock, dated=True)


def gathered_periods(
    planned: TimeSeries | None, plan: Plan | None, period: Duration | None
) -> Periods:
    """The periods into which rows are gathered: the schedule's, or of the plan's length."""
    if planned is not None:
        periods = Periods(Periods.lasting(planned.step).step, planned.times, planned.wall_clock)
    elif plan is not None:
        periods = Periods.lasting(dt.timedelta(seconds=plan.period_seconds))
    else:
        return Periods.lasting(period)
    if period is not None and Periods.lasting(period).step != periods.step:
        raise InputError(f"The experiment has periods of {periods.words}. Leave out `period`.")
    return periods


def _matching_rows(series: TimeSeries, planned: TimeSeries, stamps: str | None) -> NDArray[np.intp]:
    """For each period of the schedule, its row in the data, or -1 if it has none."""
    if series.step != planned.step:
        raise InputError(
            f"The data has periods of {in_words(series.step.total_seconds())} and the schedule of "
            f"{in_words(planned.step.total_seconds())}. Gather finer readings with "
            "`aggregate='sum'` or `aggregate='mean'`, or resample the data to the schedule's."
        )
    ours, theirs = series.times, planned.times
    if (ours.tz is None) != (theirs.tz is None):
        # With zero offsets, or whole days, local time and UTC cannot be confused.
        aware = series if theirs.tz is None else planned
        plain = aware.wall_clock.equals(aware.times.tz_convert(None))
        if not plain and series.step.total_seconds() < DAY:
            raise InputError(
                "Only one of the data and the schedule has UTC offsets, so they cannot be lined "
                "up. Name the data's clock with `tz`, as in `tz='Europe/London'` or `tz='UTC'`, "
                "and use the schedule as `hwlp schedule` wrote it."
            )
        ours, theirs = series.wall_clock, planned.wall_clock
    rows = ours.get_indexer(theirs)
    if (rows < 0).all():
        raise InputError(
            f"No time in the data ({ours[0]} to {ours[-1]}) starts a period of the schedule "
            f"({theirs[0]} to {theirs[-1]}). {_remedy_for_no_match(series, planned, stamps)}"
        )
    astray = ours[(ours > theirs[0]) & (ours < theirs[-1]) & ~ours.isin(theirs)]
    if astray.size:
        raise InputError(
            f"From {astray[0]} the data's periods straddle the schedule's, as when only one of "
            "them follows a clock change. Add the readings up into the schedule's own periods."
        )
    return rows


def _remedy_for_no_match(series: TimeSeries, planned: TimeSeries, stamps: str | None) -> str:
    """Periods that are whole days apart differ in their dates, and not in their zone."""
    day = pd.Timedelta(days=1)
    late = (series.wall_clock[0] - planned.wall_clock[0]) % series.step
    check = "Check `tz`, and that this is the right schedule."
    ours, theirs = series.wall_clock, planned.wall_clock
    if not late or ours[-1] < theirs[0] or ours[0] > theirs[-1]:
        return check
    if late % day:
        return (
            f"The data's periods start {in_words(late.total_seconds())} into the schedule's. "
            f"{check} To count each row in the period of its stamp, give `aggregate='mean'`."
        )
    if late + day == series.step:
        is_last_day = "If each date is the last day of its period, as in 'week ending',"
        if stamps != "end":
            return f"{is_last_day} give `stamps='end'`."
        if any(note.kind == "dates as ends" for note in series.notes):
            return f"{is_last_day} write the dates with no clock: 00:00 is when a day begins."
    if stamps == "end" and late == day:
        return (
            "Each date was taken as the last day of its period. If it is the first, give "
            "`stamps='start'`. If it is the day after the last, move the dates back a day."
        )
    return (
        f"The data's periods start {late.days} day(s) into the schedule's. Add daily readings up "
        "into the schedule's own periods, and check that this is the right schedule."
    )


def _before_schedule(series: TimeSeries, planned: TimeSeries, start: int) -> TimeSeries | None:
    """The rows before row `start`, at which the schedule begins, on the schedule's local clock."""
    if start <= 0:
        return None
    earlier = part(series, slice(start))
    offset = planned.wall_clock[0] - series.wall_clock[start]
    return replace(earlier, wall_clock=earlier.wall_clock + offset)


def part(series: TimeSeries, rows: slice) -> TimeSeries:
    """These rows alone. Any gap among them counts as a blank outcome."""
    assert series.outcome is not None
    return replace(
        series,
        times=series.times[rows],
        wall_clock=series.wall_clock[rows],
        outcome=series.outcome[rows],
        assignment=None if series.assignment is None else series.assignment[rows],
        covariates=series.covariates.iloc[rows],
        missing_periods=0,
        blank_outcomes=int(np.isnan(series.outcome[rows]).sum()),
    )


def _on_schedule(
    series: TimeSeries, planned: TimeSeries, rows: NDArray[np.intp]
) -> tuple[TimeSeries, int]:
    """The data on the schedule's grid, and how many of its outcomes lie outside the schedule."""

    def moved(values: Array) -> Array:
        return np.where(rows < 0, np.nan, values[rows])

    assert series.outcome is not None
    outcome = moved(series.outcome)
    gaps = int(np.isnan(outcome).sum())
    blank = min(series.blank_outcomes, gaps - int((rows < 0).sum()))
    aligned = replace(
        series,
        times=planned.times,
        wall_clock=planned.wall_clock,
        outcome=outcome,
        assignment=None if series.assignment is None else moved(series.assignment),
        covariates=series.covariates.reset_index(drop=True).reindex(rows),
        missing_periods=gaps - blank,
        blank_outcomes=blank,
    )
    return aligned, int((~np.isnan(series.outcome)).sum()) - (outcome.size - gaps)


def compliance(logged: Array, planned: Array, stamps: str | None) -> tuple[Compliance, list[Doubt]]:
    """Logged against planned assignment. A log that is the schedule shifted is refused."""

    def differing(shift: int) -> int:
        return int(np.nansum(np.abs(np.roll(logged, shift) - planned)))

    counts = Compliance(compared=int((~np.isnan(logged)).sum()), differing=differing(0))
    if not counts.differing:
        return counts, []
    reach = min(_MAX_SHIFT, planned.size // 4)
    shift = min(range(-reach, reach + 1), key=differing)
    if counts.differing > _FEW_SLIPS and differing(shift) < counts.differing / 4:
        marks = "start" if stamps == "end" else "end"
        raise InputError(
            f"The logged assignment matches the schedule only when moved {abs(shift)} period(s) "
            f"{'later' if shift > 0 else 'earlier'}, which would put every effect at the wrong "
            f"lag. Check `tz`. If each time marks the {marks} of its period, give "
            f"`stamps='{marks}'`."
        )
    text = (
        f"The logged assignment differs from the schedule in {counts.differing:,} of "
        f"{counts.compared:,} periods. The estimate is the effect of being scheduled."
    )
    by_chance = np.nanmean(logged) + planned.mean() * (1 - 2 * np.nanmean(logged))
    if counts.differing > 0.75 * by_chance * counts.compared:
        text += " The two look unrelated: check that the schedule and the log are the right ones."
        return counts, [Doubt("unrelated log", text)]
    return counts, [Doubt("noncompliance", text)]
