"""The periods with no outcome: closed hours, holidays, the quiet ends of a log, and real gaps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.experiment.messages import Doubt, Message, Remark
from hwlp.experiment.reading import Kind, TimeSeries, closed_periods
from hwlp.experiment.results.plan import History

WEEK_HOURS = 168
FEW = 0.02  # the share of its open periods that a correct run may lack
_HOLIDAYS = 0.2  # of the open periods, as with one day of a working week
_UNLIKELY = 0.005  # the chance of as many gaps in one arm: eight, if the arms are equal
_LULLS = 2  # times its longest lull, for which a sporadic log may be quiet at an end
_UNEVEN = {Kind.EVENT, Kind.LOOSE, Kind.HELD, Kind.REGISTER}


def closed_hours(series: TimeSeries) -> list[int]:
    """The hours of the week, from Monday 00:00, in which a history is closed."""
    if not series.dated:
        return []
    closed = closed_periods(_without_empty_periods(series), series.wall_clock)
    hours = _hour_of_week(series.wall_clock)
    return np.setdiff1d(hours[closed], hours[~closed]).tolist()


def open_share(series: TimeSeries) -> float:
    """The share of the week in which a history is not closed. Zeros are outcomes here."""
    assert series.outcome is not None
    closed = pd.Series(closed_periods(series.outcome, series.wall_clock))
    if not closed.any():
        return 1.0
    # A history starts and ends while open, so a plain mean would count too few weekends.
    return 1 - float(closed.groupby(_hour_of_week(series.wall_clock)).mean().mean())


def _hour_of_week(wall_clock: pd.DatetimeIndex) -> NDArray[np.int32]:
    return np.asarray(24 * wall_clock.day_of_week + wall_clock.hour)


def closed_as_before(
    outcome: Array, wall_clock: pd.DatetimeIndex, history: History | None, hours: Sequence[int] = ()
) -> NDArray[np.bool_]:
    """The gaps in the history's closed hours, or in a unit's own `hours`.

    Older plans have no hours, and in UTC they move when the clocks change. So a weekly pattern in
    the data counts too, unless the history had far too few gaps to share it.
    """
    closed = closed_periods(outcome, wall_clock)
    if history is not None:
        hours = hours or history.closed_hours
        gap_share = (history.missing_periods + history.blank_outcomes) / history.periods
        closed &= max(gap_share, len(hours) / WEEK_HOURS) >= closed.mean() / 2
    return closed | (np.isnan(outcome) & np.isin(_hour_of_week(wall_clock), hours))


def _without_empty_periods(series: TimeSeries) -> Array:
    """The outcome, with NaN where gathering filled a period with zero or the overall ratio."""
    assert series.outcome is not None
    filler = series.sums.ratio_and_volume()[0] if series.sums else 0
    return np.where(series.outcome == filler, np.nan, series.outcome)


def kinds_of_row(notes: Sequence[Message]) -> set[Kind]:
    """What the rows were taken to be, if they were gathered. Units may differ in this."""
    return {kind for kind in Kind if any(note.kind == kind.value for note in notes)}


def of_a_log(notes: Sequence[Message]) -> bool:
    """Whether the rows came at uneven times, so that their record has no clear ends."""
    return bool(kinds_of_row(notes) & _UNEVEN)


def ordinary_lull(series: TimeSeries, history: History | None) -> int:
    """The open periods for which a log of sporadic events may be quiet. Zero for any other data.

    Events are sporadic if no hour of the day has one on most days.
    """
    if Kind.EVENT not in kinds_of_row(series.notes):
        return 0
    busy = ~np.isnan(_without_empty_periods(series))
    by_day = pd.Series(busy).groupby([series.wall_clock.hour, series.wall_clock.normalize()]).any()
    if by_day.groupby(level=0).mean().max() > 0.5:
        return 0
    closed = np.isin(_hour_of_week(series.wall_clock), history.closed_hours if history else ())
    lulls = np.diff(np.flatnonzero(busy[busy | ~closed])) - 1
    return _LULLS * int(lulls.max(initial=0))


def quiet_ends(
    series: TimeSeries, closed: NDArray[np.bool_], history: History | None
) -> NDArray[np.bool_]:
    """The gaps at each end that last under a day, or no longer than an ordinary lull."""
    assert series.outcome is not None
    gaps, lull = np.isnan(series.outcome), ordinary_lull(series, history)
    quiet = np.zeros_like(gaps)
    for end in (np.logical_and.accumulate(gaps), np.logical_and.accumulate(gaps[::-1])[::-1]):
        if end.sum() * series.step < pd.Timedelta(days=1) or (end & ~closed).sum() <= lull:
            quiet |= end
    return quiet & ~closed


def _holidays(series: TimeSeries, closed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The open hours of a few whole days with no outcome, at a place that has closed hours."""
    assert series.outcome is not None
    days = series.wall_clock.normalize()
    shut = ~days.isin(days[~np.isnan(series.outcome)]) & ~closed
    are_few = shut.sum() <= _HOLIDAYS * (~closed).sum()
    are_holidays = closed.any() and are_few and not _in_one_arm(shut, series.assignment)
    return np.asarray(shut & are_holidays)


def gap_warnings(
    series: TimeSeries, outcome: Array, history: History | None = None
) -> list[Message]:
    """A note on each kind of gap that a correct run can have, and a warning on any others."""
    assert series.outcome is not None
    closed = closed_as_before(series.outcome, series.wall_clock, history)
    # A log does not show when it was switched on, or off.
    quiet = quiet_ends(series, closed, history) & of_a_log(series.notes)
    holidays = _holidays(series, closed) & ~quiet
    messages: list[Message] = []
    if closed.any():
        text = (
            f"Took {closed.sum():,} of {closed.size:,} periods as closed, since those times of the "
            "week never have an outcome. Lags follow the clock across them."
        )
        messages.append(Remark("closed", text))
    if holidays.any():
        days = series.wall_clock[holidays].normalize().unique().date
        text = f"Took {days.size:,} day(s) with no outcome as holidays, the first on {days[0]}."
        messages.append(Remark("holidays", text))
    if quiet.any():
        text = f"Left out {quiet.sum():,} period(s) before the log's first row or after its last."
        if quiet[np.flatnonzero(~closed)[-1]]:
            text += " If the experiment is still running, do not stop it on this result."
        messages.append(Remark("quiet ends", text))

    due = ~(closed | quiet | holidays)
    lost = np.isnan(outcome) & due
    if count := int(lost.sum()):
        among_open = f"The outcome or a control is missing in {count:,} of the open periods."
        text = among_open if messages else _by_cause(series, count)
        if one_sided := _in_one_arm(lost, series.assignment):
            text += " The gaps all start in the same arm, which can bias the effect."
        messages.append((Doubt if one_sided or count > FEW * due.sum() else Remark)("gaps", text))
    return messages


def _in_one_arm(lost: NDArray[np.bool_], assignment: Array | None) -> bool:
    """Whether the gaps all start in the same arm, and are too many for that to be chance."""
    if assignment is None:
        return False
    arms = assignment[lost & np.diff(lost, prepend=False)]
    return any(
        set(arms) == {arm} and np.mean(assignment == arm) ** arms.size < _UNLIKELY for arm in (0, 1)
    )


def _by_cause(series: TimeSeries, lost: int) -> str:
    counts = [
        (series.missing_periods, "no row"),
        (series.blank_outcomes, "a blank outcome"),
        (lost - series.missing_periods - series.blank_outcomes, "a blank control"),
    ]
    found = [f"{n:,} {'has' if n == 1 else 'have'} {fault}" for n, fault in counts if n > 0]
    periods = len(series.times)
    return f"Of {periods:,} periods, {' and '.join(found)}. Lags follow the clock across gaps."
