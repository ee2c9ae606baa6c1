"""How a user's file was read, and what a plan or a result says of it."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, TypedDict
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.experiment.messages import Doubt, Message, Remark
from hwlp.experiment.reading import TimeSeries, closed_periods
from hwlp.experiment.results.plan import History

WEEK_HOURS = 168


class Reading(TypedDict, total=False):
    """The options that go to `read_series`."""

    time: str | None
    outcome: str | None
    tz: str | dt.tzinfo | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    stamps: str | None
    running_total: bool
    cumulative_sum: bool
    treated: str | None
    aggregate: str | None
    per: str | None


def checked(reading: Reading) -> dict[str, Any]:
    """The same options, refused as Python would if one is misspelt."""
    unknown = set(reading) - set(Reading.__annotations__)
    if unknown:
        raise TypeError(f"Unexpected keyword argument {min(unknown)!r}.")
    return dict(reading)


def read_with(reading: Reading) -> list[str]:
    """The given options whose omission would change the series without stopping the reading."""
    used = [name for name in ("running_total", "cumulative_sum", "per") if reading.get(name)]
    return [*used, "stamps"] if reading.get("stamps") == "end" else used


def omitted_options(history_read_with: Sequence[str], reading: Reading) -> list[Doubt]:
    """A warning for each option that the history needed and the experiment was not given."""
    spelled = {"stamps": "='end'", "running_total": "=True", "cumulative_sum": "=True", "per": ""}
    warning = (
        "The plan's history was read with `{}`, and this data was not. If it comes from the same "
        "source, give that option again."
    )
    omitted = [name for name in spelled if name in history_read_with and reading.get(name) is None]
    return [Doubt("omitted option", warning.format(name + spelled[name])) for name in omitted]


def first_and_last(series: TimeSeries) -> tuple[str, str]:
    """The times of the first and last periods, or their numbers if the data has no dates."""
    if not series.dated:
        return "period 1", f"period {len(series.times)}"
    return series.times[0].isoformat(), series.times[-1].isoformat()


def zone_name(series: TimeSeries) -> str | None:
    """The local clock's zone, or else its last UTC offset. None if the times have neither."""
    zone = series.times.tz
    if zone is None:
        return None
    if isinstance(zone, ZoneInfo) and zone.key:
        return zone.key
    offset = series.wall_clock[-1] - series.times[-1].tz_convert(None)
    return dt.timezone(offset).tzname(None).removeprefix("UTC") or "UTC"


def closed_hours(series: TimeSeries) -> list[int]:
    """The hours of the week, from Monday 00:00, in which a history is closed."""
    assert series.outcome is not None
    if not series.dated:
        return []
    # Gathering fills an empty period with zero, or with the overall ratio.
    filler = series.sums.ratio_and_volume()[0] if series.sums else 0
    outcome = np.where(series.outcome == filler, np.nan, series.outcome)
    closed, hours = closed_periods(outcome, series.wall_clock), _hour_of_week(series.wall_clock)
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


def of_a_log(notes: Sequence[Message]) -> bool:
    """Whether the rows were events, changes or a register, whose record has no clear ends."""
    return any(note.kind in ("events", "held", "register") for note in notes)


def quiet_ends(gaps: NDArray[np.bool_], step: pd.Timedelta) -> NDArray[np.bool_]:
    """The gaps at each end, if under a day long: a log does not show when it was switched on."""
    ends = np.logical_and.accumulate(gaps), np.logical_and.accumulate(gaps[::-1])[::-1]
    first, last = (end & (end.sum() * step < pd.Timedelta(days=1)) for end in ends)
    return first | last


def gap_warnings(
    series: TimeSeries, outcome: Array, history: History | None = None
) -> list[Message]:
    """A warning about gaps. Those that follow a weekly pattern get only a note."""
    assert series.outcome is not None
    closed = closed_as_before(series.outcome, series.wall_clock, history)
    messages: list[Message] = []
    if closed.any():
        text = (
            f"Took {closed.sum():,} of {closed.size:,} periods as closed, since those times of the "
            "week never have an outcome. Lags follow the clock across them."
        )
        messages.append(Remark("closed", text))
    quiet = quiet_ends(np.isnan(series.outcome), series.step) & ~closed & of_a_log(series.notes)
    if quiet.any():
        text = f"Left out {quiet.sum():,} period(s) before the log's first row or after its last."
        messages.append(Remark("quiet ends", text))
    if messages:
        if lost := np.isnan(outcome[~closed & ~quiet]).sum():
            text = f"The outcome or a control is missing in {lost:,} of the open periods."
            messages.append(Doubt("gaps", text))
        return messages
    uncovered = int(np.isnan(outcome).sum()) - series.missing_periods - series.blank_outcomes
    counts = [
        (series.missing_periods, "no row"),
        (series.blank_outcomes, "a blank outcome"),
        (uncovered, "a blank control"),
    ]
    found = [f"{n:,} {'has' if n == 1 else 'have'} {fault}" for n, fault in counts if n > 0]
    text = f"Of {outcome.size:,} periods, {' and '.join(found)}. Lags follow the clock across gaps."
    return [Doubt("gaps", text)] if found else []
