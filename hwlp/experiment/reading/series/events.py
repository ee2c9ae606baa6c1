"""Rows that are events: how to tell them from readings, and which periods they cover."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.durations import in_words
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.cells.values import cite
from hwlp.experiment.reading.clocks import DAY_TICKS, NO_TIME, SECOND_TICKS, Ticks
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.periods import Periods, containing

_MOST_REPEATS = 0.1  # the share of readings that may repeat a time, as when exports overlap
_NEAR = 0.1  # a gap within this share of the median gap counts as equal to it
USUAL_LULLS = 3  # a run of empty periods is ordinary if this many others are as long
_FEW_ROWS = 3
_UNLIKELY = 1e-3
_STRAY_PERIODS = 100


def are_events(ticks: Ticks) -> bool:
    """Whether the rows come at uneven times or often share one, as readings do not."""
    gaps = np.diff(np.sort(ticks))
    apart = gaps[gaps > 0]
    if not apart.size or gaps.size - apart.size > _MOST_REPEATS * gaps.size:
        return True
    usual = np.quantile(apart, 0.5, method="lower")
    return bool(np.mean(np.abs(apart - usual) <= _NEAR * usual) < 0.5)


@contextmanager
def suggesting_aggregate(wall: Ticks, options: Options) -> Iterator[None]:
    """Add the remedy to an error, if the rows look like events."""
    try:
        yield
    except InputError as error:
        could_help = options.aggregate is None and options.find_outcome
        if not (could_help and wall.size > _FEW_ROWS and are_events(wall)):
            raise
        raise InputError(
            f"{error} If each row is an event, such as an order, gather the rows into periods "
            "with `aggregate='count'`, `aggregate='sum'` or `aggregate='mean'`, and a length "
            "such as `period='1h'`. If each value holds until the next row, give "
            "`aggregate='hold'`; for a meter's register, `aggregate='sum'` with `running_total`."
        ) from None


def time_order(ticks: Ticks) -> NDArray[np.intp]:
    """The rows from first to last. Those that share a time follow the file's direction."""
    rows = np.arange(len(ticks))[:: 1 if ticks[0] <= ticks[-1] else -1]
    return rows[np.argsort(ticks[rows], kind="stable")]


def instants(timed: TimedRows, zone: dt.tzinfo | None) -> tuple[Ticks, Ticks]:
    """The earliest and the latest instant that each local time can be.

    They differ in an hour that came twice, unless the order of the rows shows the clock go back.
    """
    wall, labels = timed.wall, timed.labels
    if timed.offsets is not None or zone is None:
        ticks = wall if timed.offsets is None else wall - timed.offsets
        return ticks, ticks
    early, late = clocks.passes(wall, zone)
    if (early == NO_TIME).any():
        raise InputError(
            f"{cite(labels, early.argmin())} never happened in {zone}: the clocks skipped it. If "
            "the file keeps one clock all year, name that clock, as in `tz='UTC'`."
        )
    doubtful = np.flatnonzero(early != late)
    direction = 1 if wall[0] <= wall[-1] else -1
    if (np.diff(wall[early == late][::direction]) < 0).any():
        return early, late
    nights = wall[doubtful] // DAY_TICKS
    for night in np.unique(nights):
        rows = doubtful[nights == night][::direction]
        turns = np.flatnonzero(np.diff(wall[rows]) < 0)
        if turns.size == 1:
            first_pass, second_pass = np.split(rows, turns + 1)
            late[first_pass] = early[first_pass]
            early[second_pass] = late[second_pass]
    return early, late


def check_grain(ticks: Ticks, wall: Ticks, edges: Ticks, periods: Periods) -> None:
    """Refuse times that are too rough for the periods."""
    grain = int(np.gcd.reduce(wall - wall[0]))
    in_step = int(np.gcd.reduce(ticks - ticks[0]))
    straddles = in_step > SECOND_TICKS and ((edges[1:-1] - ticks[0]) % in_step).any()
    if grain > periods.step or (straddles and grain < DAY_TICKS):
        raise InputError(
            f"The rows are timed only to {in_words(grain / SECOND_TICKS)}, which cannot place "
            f"them in these periods of {periods.words}. Give finer times, or periods that start "
            "at the times in the file."
        )


def check_span(ticks: Ticks, periods: Periods, labels: pd.Series) -> None:
    """Refuse a single time, and a date far from all the others."""
    if not np.ptp(ticks):
        raise InputError("The data has only one timestamp. Name another column with `time`.")
    ordered = np.sort(ticks)
    gaps = np.diff(ordered)
    widest = int(gaps.argmax())
    if gaps[widest] > max(np.ptp(ticks) / 2, _STRAY_PERIODS * periods.step):
        before, after = (np.argmax(ticks == tick) for tick in ordered[widest : widest + 2])
        raise InputError(
            f"There are no rows between {cite(labels, before)} and {cite(labels, after)}, which "
            "is most of the file's span. Correct or remove any stray date, and check `date_order`."
        )


def covered(ticks: Ticks, edges: Ticks, scheduled: range | None) -> NDArray[np.bool_]:
    """The periods for which the file seems to hold every event.

    They run from the first event to the last. They reach an end of the schedule only across an
    ordinary lull, so that an unfinished experiment does not end in zeros.
    """
    places = containing(edges, ticks)
    counts = np.bincount(places, minlength=len(edges) - 1)
    busy = np.flatnonzero(counts)
    lulls = np.sort(np.diff(busy) - 1)
    ordinary = lulls[-USUAL_LULLS] if lulls.size >= USUAL_LULLS else 0

    # The share of its period that had passed at each event.
    passed = (ticks - edges[places]) / np.diff(edges)[places]
    latest, earliest = np.zeros(len(counts)), np.ones(len(counts))
    np.maximum.at(latest, places, passed)
    np.minimum.at(earliest, places, passed)

    first, last = busy[0], busy[-1]
    if scheduled and 0 < first - scheduled[0] <= ordinary:
        first = scheduled[0]
    elif _is_cut(1 - earliest[first], np.median(1 - earliest[busy]), counts[first]):
        first += 1
    if scheduled and 0 < scheduled[-1] - last <= ordinary:
        last = scheduled[-1]
    elif _is_cut(latest[last], np.median(latest[busy]), counts[last]):
        last -= 1
    every = np.arange(len(counts))
    return (every >= first) & (every <= last)


def _is_cut(reach: float, usual_reach: float, count: int) -> bool:
    """Whether a period's events fill too little of it for chance, as when the export stops."""
    return bool(reach < usual_reach and (reach / usual_reach) ** count < _UNLIKELY)
