"""Stamps that mark the end of their period: the signs of them, and moving them to its start."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.cells.values import mostly
from hwlp.experiment.reading.clocks import (
    DAY_TICKS,
    HOUR_TICKS,
    MINUTE_TICKS,
    NO_TIME,
    SECOND_TICKS,
    Ticks,
)
from hwlp.experiment.reading.grid.placing import instants
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.notes import Notes

_END_WORDS = {"end", "ends", "ended", "ending", "endtime", "enddate", "he", "to", "until", "bis"}
_END_WORDS |= {"ende", "fin", "stop", "hourending", "intervalend", "periodend"}
_HOUR_24 = re.compile(r"(?:[ T]|^\d{8})24(?::?00|$)")
_CLOCK = re.compile(r":|[AP]M|\dT\d|\d{10}", re.IGNORECASE)
_START_WORDS = {"start", "starting", "begin", "beginning", "from", "von"}


def _words(name: object) -> set[str]:
    """The words of a header, such as hour and ending in HourEnding or HOUR_ENDING."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(name))}


def signs(rows: TimedRows, notes: Notes) -> None:
    """A note if the header or the hours suggest that the stamps end their periods."""
    words = _words(rows.labels.name)
    if words & _END_WORDS and not words & _START_WORDS:
        sign = f"The time is headed {rows.labels.name!r}"
    elif _midnight_closes_its_date(rows.wall):
        sign = "Midnight comes last under each date"
    elif _runs_to_24(rows):
        sign = "The hours run up to 24"
    else:
        return
    notes.doubt(
        "stamps like ends",
        f"{sign}, which suggests that each stamp marks the end of its period. They were read "
        "as starts. If they are ends, every lag is wrong: give `stamps='end'`. If not, give "
        "`stamps='start'`.",
    )


def _runs_to_24(rows: TimedRows) -> bool:
    midnights = rows.labels[rows.wall % DAY_TICKS == 0]
    return midnights.dtype.kind != "M" and any(_HOUR_24.search(str(cell)) for cell in midnights)


def _midnight_closes_its_date(wall: Ticks) -> bool:
    """Whether 00:00 is listed after the other times of its date, and so stands for 24:00."""
    if len(wall) < 2:
        return False
    if np.median(np.diff(wall)) < 0:
        wall = wall[::-1]
    midnight = wall % DAY_TICKS == 0
    same_date = np.diff(wall // DAY_TICKS) == 0
    closes = same_date & midnight[1:] & ~midnight[:-1]
    opens = same_date & midnight[:-1] & ~midnight[1:]
    in_order = (np.diff(wall)[same_date & ~closes] >= 0).sum() > 0.9 * (same_date & ~closes).sum()
    return bool(closes.any() and not opens.any() and in_order)


def at_starts(rows: TimedRows, zone: dt.tzinfo | None, notes: Notes) -> TimedRows:
    """The same rows, each timed at the start of the period that its stamp ends."""
    wall, offsets = rows.wall, rows.offsets
    if _midnight_closes_its_date(wall):
        wall = np.where(wall % DAY_TICKS == 0, wall + DAY_TICKS, wall)
    step = clocks.spacing(wall)[0]
    if not step:
        return rows
    if step > DAY_TICKS and _are_dates(rows):
        notes.remark("last days", "Took each date as the last day of its period.")
        return replace(rows, wall=wall + DAY_TICKS - step, were_ends=True)
    wall = wall + _shortfall(wall, step)
    _doubts(rows, wall, step, notes)
    if offsets is not None:
        wall, offsets = _starts_at_offsets(wall, offsets, step, zone)
    elif zone is not None and step <= HOUR_TICKS:
        wall = _starts_in_zone(wall, step, zone, rows)
    else:
        wall = wall - step
    return replace(rows, wall=wall, offsets=offsets, were_ends=True)


def _are_dates(rows: TimedRows) -> bool:
    """Whether the stamps have no clock. A workbook or a table stores a date as its midnight."""
    if rows.offsets is not None or (rows.wall % DAY_TICKS).any():
        return False
    in_workbook = rows.labels.index.name == "row"  # whose dates come as text, with 00:00:00
    has_clock = mostly(lambda cell: isinstance(cell, str) and _CLOCK.search(cell), rows.labels)
    return in_workbook or not has_clock


def _shortfall(wall: Ticks, step: int) -> int:
    """How far stamps like 00:59 or 00:59:59 fall short of the end that they stand for."""
    for unit in (SECOND_TICKS, MINUTE_TICKS):
        if step >= 5 * unit and not ((wall + unit) % min(step, HOUR_TICKS)).any():
            return unit
    return 0


def _doubts(rows: TimedRows, wall: Ticks, step: int, notes: Notes) -> None:
    """A note where midnight could be at either end of the date that it is written with."""
    if step >= DAY_TICKS and not (rows.wall % DAY_TICKS).any():
        remedy = "write the dates with no clock" if step > DAY_TICKS else "give `stamps='start'`"
        notes.doubt(
            "dates as ends",
            f"Each period was taken to end as its date begins. If it includes that date, {remedy}.",
        )
    if step < DAY_TICKS and wall.min() % DAY_TICKS == 0 and (wall.max() + step) % DAY_TICKS == 0:
        notes.doubt(
            "ends like starts",
            "The stamps fill whole days from 00:00, as starts do. Each 00:00 was taken to end "
            "the day before. If it ends its own date, write it as 24:00; if the stamps are "
            "starts, give `stamps='start'`.",
        )


def _starts_at_offsets(
    wall: Ticks, offsets: Ticks, step: int, zone: dt.tzinfo | None
) -> tuple[Ticks, Ticks | None]:
    """A period starts on the clock at which the one before it ended."""
    ends = wall - offsets
    if zone is not None:
        local = clocks.wall_clock(ends, zone)
        if clocks.follows_wall_clock(local):
            return local - step, None
    order = np.argsort(ends, kind="stable")
    adjacent = np.diff(ends[order]) <= step + HOUR_TICKS
    earlier = offsets.copy()
    earlier[order[1:][adjacent]] = offsets[order[:-1][adjacent]]
    if zone is None and clocks.follows_wall_clock(wall):
        return wall - step, earlier
    return ends - step + earlier, earlier


def _starts_in_zone(wall: Ticks, step: int, zone: dt.tzinfo, rows: TimedRows) -> Ticks:
    """Local starts, by whichever of two customs fits the clock changes.

    Grid operators add a period to the start's clock time, so a spring night has 01:00, 02:00,
    04:00. Loggers write what the clock shows at the end, so it has 01:00, 03:00, 04:00.
    """
    starts = wall - step
    if _misfits(starts, zone) <= _misfits(wall, zone):
        return starts
    ends = instants(wall, zone, rows.labels, were_ends=True)
    placed = ends != NO_TIME
    starts[placed] = clocks.wall_clock(ends[placed] - step, zone)
    return starts


def _misfits(wall: Ticks, zone: dt.tzinfo) -> int:
    """How many readings the zone's clock skips, or shows less often than they are listed."""
    distinct, listed = np.unique(wall, return_counts=True)
    early, late = clocks.passes(distinct, zone)
    shown = np.where(early == late, 1, 2)
    shown[early == NO_TIME] = 0
    return int((listed > shown).sum())
