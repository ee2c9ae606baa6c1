"""How a user's file was read, and what a plan or a result says of it."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, TypedDict
from zoneinfo import ZoneInfo

from hwlp.experiment.messages import Doubt, Remark
from hwlp.experiment.reading import TimeSeries

_SPELLED = {
    "stamps": "stamps='end'",
    "running_total": "running_total=True",
    "cumulative_sum": "cumulative_sum=True",
    "per": "per",
    "hold": "aggregate='hold'",
}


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
    used += ["stamps"] if reading.get("stamps") == "end" else []
    return [*used, "hold"] if reading.get("aggregate") == "hold" else used


def omitted_options(history_read_with: Sequence[str], reading: Reading) -> list[Doubt]:
    """A warning for each option that the history needed and the experiment was not given."""
    warning = (
        "The plan's history was read with `{}`, and this data was not. If it comes from the same "
        "source, give that option again."
    )
    given = {name for name, value in reading.items() if value is not None}
    if reading.get("aggregate") in ("hold", None):  # rows that need no gathering are not a log
        given.add("hold")
    omitted = [name for name in _SPELLED if name in history_read_with and name not in given]
    return [Doubt("omitted option", warning.format(_SPELLED[name])) for name in omitted]


def first_day_of_weeks(history: TimeSeries, reading: Reading) -> list[Remark]:
    """Weekly results must line up with the schedule, and a mistake would show only too late."""
    if not history.dated or history.step != dt.timedelta(weeks=1) or reading.get("aggregate"):
        return []
    day = history.wall_clock[0].day_name()
    text = f"The history's weeks start on {day}s, so start the schedule on a {day}."
    if day != "Monday" and reading.get("stamps") is None:
        text += " If its dates are the last days of their weeks, plan again with `stamps='end'`."
    return [Remark("first day of weeks", text)]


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
