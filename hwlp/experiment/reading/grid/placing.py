"""Timed rows on their complete grid, with duplicates dropped and clock changes resolved."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.cells.values import cite
from hwlp.experiment.reading.clocks import (
    DAY_TICKS,
    HOUR_TICKS,
    NO_TIME,
    WEEK_TICKS,
    Ticks,
)
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.periods import Clock

_HOURS_PER_STRAY_GAP = 2000
_STEPS_OF_A_NEW_RATE = 20
_ROWS_AROUND = 24  # on each side of a repeated hour, which show the order of the rows
_SHUFFLED = 0.25  # the share of steps that go backward, above which rows have no order
_IF_ENDS = " If each stamp marks the end of its period, give `stamps='end'`."


class IrregularTimes(InputError):
    """The rows do not come one for each period, though they could be gathered."""


@dataclass(frozen=True, eq=False)
class Placed:
    """Values with a row for each period, indexed by its start."""

    frame: pd.DataFrame
    wall_clock: pd.DatetimeIndex
    step: pd.Timedelta
    absent: NDArray[np.bool_]  # the periods for which the table has no row


def on_grid(
    timed: TimedRows, zone: dt.tzinfo | None, frame: pd.DataFrame, options: Options, notes: Notes
) -> Placed:
    """The values in `frame`, which has a row for each timed row, on their complete grid."""
    wall, offsets, stamps = timed.wall, timed.offsets, timed.labels
    naive = offsets is None and zone is None
    ticks = wall if offsets is None else wall - offsets
    if offsets is not None and zone is not None:
        wall = clocks.wall_clock(ticks, zone)
    step = clocks.spacing(wall)[0]
    by_wall = clocks.follows_wall_clock(wall)
    if by_wall:
        ticks = wall
    elif offsets is None and zone is not None:
        ticks = instants(wall, zone, stamps, timed.were_ends)

    rows = np.flatnonzero(ticks != NO_TIME)
    unplaced = len(ticks) - len(rows)
    if unplaced:
        notes.doubt(
            "repeated hour",
            f"Dropped {unplaced:,} row(s) in an hour that came twice but is listed once.",
        )
    void = clocks.spacing(ticks[rows])[1] & frame.isna().to_numpy().all(axis=1)[rows]
    if void.any() and frame.shape[1]:
        notes.doubt(
            "off the grid", f"Dropped {void.sum():,} row(s) with no values and a time off the grid."
        )
        rows = rows[~void]
    rows = rows[np.argsort(ticks[rows], kind="stable")]
    rows = _distinct(rows, ticks, naive and step <= HOUR_TICKS, zone, timed, frame, options, notes)
    # Days that are written in UTC move when the local clocks change.
    may_need_zone = naive or (zone is None and step > HOUR_TICKS)
    step, places = _positions(ticks[rows], stamps.iloc[rows], may_need_zone)

    filled = np.full(places[-1] + 1, -1)
    filled[places] = rows
    even = ticks[rows[0]] + step * np.arange(len(filled))
    # The grid is even on the wall clock, or else in UTC.
    if zone is not None:
        utc = clocks.in_utc(even, zone) if by_wall else even
        wall = even if by_wall else clocks.wall_clock(even, zone)
    elif offsets is not None:
        # With no zone to ask, a missing period keeps the offset of the last row before it.
        shifts = np.repeat(offsets[rows], np.diff(places, append=len(filled)))
        utc, wall = (even - shifts, even) if by_wall else (even, even + shifts)
        zone = Clock.of(utc, shifts, None).zone  # UTC, if the offsets are mixed
    else:
        _skipped_hour(ticks[rows], step, notes)
        utc = wall = even
    times, wall_clock = clocks.as_index(utc, zone), clocks.as_index(wall)
    frame = frame.reindex(filled).set_axis(times)
    return Placed(frame, wall_clock, pd.Timedelta(microseconds=step), filled < 0)


def _skipped_hour(ticks: Ticks, step: int, notes: Notes) -> None:
    """A note on a gap of one hour that may be the clocks going forward."""
    resumed = ticks[1:][np.diff(ticks) == HOUR_TICKS + step]
    if step > HOUR_TICKS or not resumed.size:
        return
    skips = resumed[clocks.near_clock_change(resumed, forward=True)]
    # Where hours often lack a row, as in sparse counts, one more such hour is no sign.
    usual = 1 + np.ptp(ticks) / HOUR_TICKS / _HOURS_PER_STRAY_GAP
    if not skips.size or resumed.size - skips.size > usual:
        return
    notes.doubt(
        "skipped hour",
        f"The hour before {clocks.as_index(skips)[0]} is counted as missing. "
        "If the clocks went forward then, give `tz`.",
    )


def _after_repeated_hour(ticks: Ticks, zone: dt.tzinfo) -> bool:
    """Whether the zone's clock showed the hour before each of these instants twice."""
    early, late = clocks.passes(clocks.wall_clock(ticks - HOUR_TICKS, zone), zone)
    return bool((early != late).all())


def _distinct(
    rows: NDArray[np.intp],
    ticks: Ticks,
    may_be_local: bool,
    zone: dt.tzinfo | None,
    timed: TimedRows,
    frame: pd.DataFrame,
    options: Options,
    notes: Notes,
) -> NDArray[np.intp]:
    """Sorted rows less exact duplicates. Rows that share a stamp and differ are refused."""
    again = np.flatnonzero(np.diff(ticks[rows]) == 0)
    if not again.size:
        return rows
    first, second, stamps = rows[again], rows[again + 1], timed.labels
    content = pd.util.hash_pandas_object(frame.assign(**{"": 0}), index=False).to_numpy()
    differ = content[first] != content[second]
    cited = np.flatnonzero(differ) if differ.any() else np.arange(again.size)
    pair = f"{cite(stamps, first[cited[0]])} comes again on {stamps.index.name} "
    pair += f"{stamps.index[second[cited[0]]]:,}"
    # Both passes of a repeated hour may hold the same values, and are still two periods.
    if may_be_local and clocks.near_clock_change(ticks[first[cited]]).all():
        raise InputError(
            f"{pair}, as when the clocks go back. Name the time zone, as in `tz='Europe/London'`."
        )
    if zone is not None and differ.any() and _after_repeated_hour(ticks[first[cited]], zone):
        raise InputError(
            f"{pair}, just after the hour that {zone} repeats. Check the zone."
            + ("" if timed.were_ends else _IF_ENDS)
        )
    if differ.any():
        naive = zone is None and timed.offsets is None
        remedies = " If the clocks went back then, give `tz`." if naive else ""
        if not (timed.wall % DAY_TICKS).any() and "," not in str(stamps.name):
            remedies += " If the time of day has its own column, give `time='DATE,TIME'`."
        raise InputError(
            f"{pair} with other values ({differ.sum():,} such row(s)). A series has one row a "
            f"timestamp. {options.if_units}{remedies}"
        )
    notes.doubt("duplicates", f"Dropped {again.size:,} duplicate row(s).")
    return np.delete(rows, again + 1)


def instants(
    wall: Ticks, zone: dt.tzinfo, stamps: pd.Series, were_ends: bool = False, even: bool = True
) -> Ticks:
    """Local readings as UTC. Those in a repeated hour whose pass is unknown get NO_TIME."""
    if_ends = _IF_ENDS if even and not were_ends else ""
    early, late = clocks.passes(wall, zone)
    if (early == NO_TIME).any():
        raise InputError(
            f"{cite(stamps, early.argmin())} never happened in {zone}: the clocks skipped it. If "
            "the file keeps one clock all year, name that clock, "
            f"as in `tz='UTC'`.{if_ends}"
        )
    ticks, doubtful = early.copy(), np.flatnonzero(early != late)
    for night in np.unique(wall[doubtful] // DAY_TICKS):
        rows = doubtful[wall[doubtful] // DAY_TICKS == night]
        # The order within the day decides, since the days may run the other way.
        steps = np.diff(wall[max(rows[0] - _ROWS_AROUND, 0) : rows[-1] + _ROWS_AROUND + 1])
        direction = -1 if np.sign(steps).sum() < 0 else 1
        rows, backward = rows[::direction], direction * steps < 0
        # Uneven rows may share a time without the clock having gone back.
        turns = np.flatnonzero(np.diff(wall[rows]) < (1 if even else 0))
        if not turns.size:
            step = clocks.spacing(early)[0]
            if even and step > HOUR_TICKS:  # only one of the two passes can be on the grid
                on_grid = (early[rows] - early[rows[0] - 1]) % step == 0
                ticks[rows] = np.where(on_grid, early[rows], late[rows])
            else:
                ticks[rows] = NO_TIME
            continue
        second = rows[turns[0] + 1 :]
        ticks[second] = late[second]
        within_days = backward & (np.abs(steps) < DAY_TICKS)
        disordered = within_days.sum() > 1 or backward.sum() > max(_SHUFFLED * steps.size, 1)
        if turns.size > 1 or np.ptp(rows) >= rows.size or disordered:
            if not even:
                ticks[rows] = NO_TIME
                continue
            raise InputError(
                f"{cite(stamps, rows[0])} is in the hour that {zone} repeats, and the row order "
                "does not say which pass is which. Give one series in time order, or UTC offsets."
                + if_ends
            )
    return ticks


def slower_runs(gaps: Ticks, step: int) -> Ticks:
    """Where each long run of equal wider gaps starts. It is another rate, and not lost data."""
    starts = np.flatnonzero(np.diff(gaps, prepend=0))
    is_long = np.diff(starts, append=len(gaps)) >= _STEPS_OF_A_NEW_RATE
    return starts[is_long & (gaps[starts] > step)]


def _positions(ticks: Ticks, stamps: pd.Series, may_need_zone: bool) -> tuple[int, Ticks]:
    """The step, and the period of each sorted, distinct stamp. Nothing large is allocated."""
    step, off = clocks.spacing(ticks)
    if not step:
        raise InputError("The data has only one timestamp. Give a row for each period.")
    words = clocks.words(step)
    if step >= 28 * DAY_TICKS and (off.any() or step % WEEK_TICKS):
        raise InputError(
            "The data is monthly or coarser, and months differ in length. Use weekly or finer "
            "data; if yours is, check `date_order`."
        )
    if off.mean() > 0.5:
        raise IrregularTimes("The timestamps are irregular, and not one for each period.")
    if off.any():
        raise IrregularTimes(
            f"The timestamps are irregular: most are {words} apart, but "
            f"{cite(stamps, off.argmax())} is off that grid ({off.sum():,} in all). Correct any "
            "that are wrong"
            + ("; if the clocks changed there, give `tz`." if may_need_zone else ".")
        )
    places = (ticks - ticks[0]) // step
    gaps, rows, periods = np.diff(places), len(places), int(places[-1]) + 1
    widest = int(gaps.argmax())
    beyond = min(widest + 1, rows - widest - 1)
    stray = gaps[widest] > max(periods / 2, 100) and beyond <= max(1, rows / 20)
    if periods > clocks.MAX_PERIODS or periods > 10 * rows or stray:
        fault = (
            f"past the limit of {clocks.MAX_PERIODS:,}"
            if periods > clocks.MAX_PERIODS
            else "mostly empty"
        )
        remedy = (
            f"The widest gap is from {cite(stamps, widest)} to {cite(stamps, widest + 1)}: "
            "correct or remove any stray date, and check `date_order`."
        )
        raise InputError(
            f"{rows:,} rows span {periods:,} periods of {words}, a grid that is {fault}. "
            + (remedy if gaps[widest] > 1 else "Use a shorter span or longer periods.")
        )
    slower = slower_runs(gaps, 1)
    if slower.size:
        wider = clocks.words(gaps[slower[0]] * step)
        raise IrregularTimes(
            f"The timestamps are irregular: most are {words} apart, but from "
            f"{cite(stamps, slower[0])} they are {wider} apart. Periods must have one length."
        )
    return step, places
