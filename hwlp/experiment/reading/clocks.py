"""Times as whole microseconds, or ticks: their zones, their spacing and the clock changes."""

import calendar
import datetime as dt
import re
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.durations import DAY, HOUR, in_words

Ticks: TypeAlias = NDArray[np.int64]  # microseconds: since 1970, or of an offset
SECOND_TICKS = 10**6
MINUTE_TICKS = 60 * SECOND_TICKS
HOUR_TICKS = HOUR * SECOND_TICKS
DAY_TICKS = DAY * SECOND_TICKS
WEEK_TICKS = 7 * DAY_TICKS
NO_TIME = np.iinfo(np.int64).min

MAX_PERIODS = 5_000_000
_FORWARD_SEASONS = ((308, 407), (924, 1007))  # 308 is 8 March
_CHANGE_SEASONS = (*_FORWARD_SEASONS, (1025, 1107))


def time_zone(name: str | dt.tzinfo) -> dt.tzinfo:
    try:
        fixed = re.fullmatch(r"(?:UTC)?([+-]\d\d:\d\d)", str(name))
        if fixed:
            return dt.timezone(dt.datetime.strptime(fixed[1], "%z").utcoffset() or dt.timedelta())
        return name if isinstance(name, dt.tzinfo) else ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(
            f"Unknown time zone {name!r}. Give `tz` a name such as Europe/London or UTC."
        ) from None


def words(ticks: float) -> str:
    return in_words(ticks / SECOND_TICKS)


def as_index(ticks: Ticks, zone: dt.tzinfo | None = None) -> pd.DatetimeIndex:
    """Ticks as naive times or, given a zone, as UTC instants shown in it."""
    index = pd.DatetimeIndex(ticks.astype("M8[us]"))
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def localize(wall: Ticks, zone: dt.tzinfo, summer: bool, skipped: str = "NaT") -> Ticks:
    flags = np.full(len(wall), summer)
    return as_index(wall).tz_localize(zone, ambiguous=flags, nonexistent=skipped).asi8


def passes(wall: Ticks, zone: dt.tzinfo) -> tuple[Ticks, Ticks]:
    """The earlier and the later instant that each local time can be. Most have only one."""
    summer, winter = localize(wall, zone, True), localize(wall, zone, False)
    return np.minimum(summer, winter), np.maximum(summer, winter)


def in_utc(wall: Ticks, zone: dt.tzinfo) -> Ticks:
    """One instant for each local time, even where the clocks repeat it or skip it."""
    return localize(wall, zone, summer=True, skipped="shift_forward")


def wall_clock(instants: Ticks, zone: dt.tzinfo | None) -> Ticks:
    return as_index(instants, zone).tz_localize(None).asi8


def _commonest(values: ArrayLike) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def spacing(ticks: Ticks) -> tuple[int, NDArray[np.bool_]]:
    """The commonest step between distinct stamps (0 if none), and which stamps are off it."""
    gaps = np.diff(np.sort(ticks))
    if (gaps == gaps[:1]).all():
        return int(gaps.max(initial=0)), np.zeros(len(ticks), dtype=bool)
    step = _commonest(gaps[gaps > 0])
    return step, ticks % step != _commonest(ticks % step)


def follows_wall_clock(wall: Ticks) -> bool:
    """Periods longer than a clock change keep to the wall clock, if their stamps do."""
    step, off = spacing(wall)
    return step > HOUR_TICKS and not off.any()


def without_drift(wall: Ticks) -> Ticks:
    """Whole seconds for slow series: a spreadsheet's sums leave stamps like 00:29:59.997."""
    if (wall % SECOND_TICKS).any() and spacing(wall)[0] > MINUTE_TICKS - SECOND_TICKS:
        return (wall + SECOND_TICKS // 2) // SECOND_TICKS * SECOND_TICKS
    return wall


def near_clock_change(wall: Ticks, forward: bool = False) -> NDArray[np.bool_]:
    """The small hours of the Sundays on which Europe, America or Australasia change clocks."""
    times = as_index(wall)
    date = times.month * 100 + times.day
    in_season = np.zeros(len(times), dtype=bool)
    for first, last in _FORWARD_SEASONS if forward else _CHANGE_SEASONS:
        in_season |= (date >= first) & (date <= last)
    small_hours = (times.hour >= 1) & (times.hour <= 3)
    return np.asarray(in_season & (times.day_of_week == calendar.SUNDAY) & small_hours)
