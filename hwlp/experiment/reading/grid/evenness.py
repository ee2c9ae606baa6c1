"""Whether rows are evenly spaced, even if their stamps waver, and the advice if they are not."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hwlp.core.errors import InputError
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.clocks import HOUR_TICKS, NO_TIME, SECOND_TICKS, Ticks
from hwlp.experiment.reading.grid.placing import IrregularTimes, slower_runs
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.options import Options

_MOST_REPEATS = 0.1  # the share of readings that may repeat a time, as when exports overlap
_NEAR = 0.1  # of a step
_EARLY = 0.02  # of a step: stamps that are earlier than this as a rule are not on the hour
_FEW_ROWS = 3
_FAR = 0.25  # of a period: stamps that are often so far from a step keep to no grid


def is_steady(wall: Ticks) -> bool:
    """Whether the rows come at one pace and seldom share a time, as a logger's do."""
    gaps = np.diff(np.sort(wall))
    apart = gaps[gaps > 0]
    if not apart.size or gaps.size - apart.size > _MOST_REPEATS * gaps.size:
        return False
    usual = np.quantile(apart, 0.5, method="lower")
    return bool(np.mean(np.abs(apart - usual) <= _NEAR * usual) >= 0.5)


@contextmanager
def suggesting_aggregate(wall: Ticks, options: Options) -> Iterator[None]:
    """Add the remedy to an error, if the rows have to be gathered."""
    try:
        yield
    except InputError as error:
        could_help = options.aggregate is None and options.find_outcome and wall.size > _FEW_ROWS
        if not could_help or (is_steady(wall) and not isinstance(error, IrregularTimes)):
            raise
        if options.running_total:
            raise InputError(f"{error} For a meter's register, give `aggregate='sum'`.") from None
        raise InputError(
            f"{error} To gather events, such as orders, or a logger's readings, give "
            "`aggregate='count'`, `aggregate='sum'` or `aggregate='mean'`. If each value holds "
            "until the next row, give `aggregate='hold'`; for a meter's register, "
            "`aggregate='sum'` with `running_total`."
        ) from None


def evenly_spaced(rows: TimedRows, zone: dt.tzinfo | None, options: Options) -> TimedRows | None:
    """The rows that can go on a grid, with a stamp that wavers moved to its nearest step."""
    if options.aggregate is None:
        return rows
    wall, period = rows.wall, options.gathered_periods.step
    if options.aggregate in ("count", "hold") or not is_steady(wall):
        return None
    step = clocks.spacing(wall)[0]
    gaps = np.diff(np.unique(wall)).astype(np.int64)
    if slower_runs(gaps, step).size:
        return None
    usual = float(np.median(gaps))
    is_even = np.mean(gaps == step) > 0.5 and not (gaps % step % HOUR_TICKS).any()
    if is_even or usual > (1 + _NEAR) * period:  # if too coarse, that will be said
        return rows
    step, rest = divmod(period, round(period / usual))
    if rest or abs(usual - step) > _NEAR * step or options.reads_a_register:
        return None  # a register is read when it is read
    return _at_nearest_steps(rows, zone, step, period)


def _at_nearest_steps(
    rows: TimedRows, zone: dt.tzinfo | None, step: int, period: int
) -> TimedRows | None:
    """The rows with their stamps moved onto a grid, unless two would come to share a step."""
    wall, offsets = rows.wall, rows.offsets
    centre = np.exp(2j * np.pi * (wall % step) / step).mean()  # with a step as a full circle
    turn = np.angle(centre) / (2 * np.pi)
    is_round = -_EARLY <= turn <= _NEAR
    phase = 0 if is_round else round(turn * step / SECOND_TICKS) * SECOND_TICKS
    even = (wall - phase + step // 2) // step * step + phase
    if abs(centre) < 0.5 or np.quantile(np.abs(even - wall), 0.9) > _FAR * period:
        return None  # the stamps drift or jump, and keep to no grid
    if offsets is None and zone is not None:
        offsets = _offsets(wall, even, zone)
    ticks = even if offsets is None else even - offsets
    shared = even[1:][(np.diff(ticks) == 0) & (np.diff(wall) != 0)]
    if offsets is None:  # placing the rows will ask for the zone
        shared = shared[~clocks.near_clock_change(shared)]
    return None if shared.size else replace(rows, wall=even, offsets=offsets)


def _offsets(wall: Ticks, even: Ticks, zone: dt.tzinfo) -> Ticks | None:
    """The UTC offsets of the stamps as written, since one may move across a change of the clocks.

    In an hour that came twice, a row is in the first pass if that is after the row before.
    """
    early, late = clocks.passes(wall, zone)
    if NO_TIME in early:
        return None
    ticks, direction = even - (wall - early), 1 if wall[0] <= wall[-1] else -1
    for row in np.flatnonzero(early != late)[::direction]:
        if 0 <= row - direction < wall.size and ticks[row] <= ticks[row - direction]:
            ticks[row] += late[row] - early[row]
    return even - ticks
