"""What a row is taken to be when rows are gathered, and the signs that it is something else."""

import re
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.clocks import HOUR_TICKS, SECOND_TICKS, Ticks
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.periods import Periods
from hwlp.experiment.reading.series import events, totals

_NEAR = 0.1  # of a step
_FEWEST_REPEATS = 10  # that chance would give, for their absence to be a sign
_SOURCE = re.compile(r"(entity|sensor|device|meter|site|tag)([ _]?(id|name))?", re.IGNORECASE)


class Kind(Enum):
    EVENT = auto()
    SAMPLE = auto()  # one of a series of evenly spaced rows
    HELD = auto()
    REGISTER = auto()  # read at uneven times


def classify(rows: TimedRows, options: Options) -> tuple[Kind, TimedRows]:
    """The kind of the rows, and the rows, with samples whose stamps waver put on their grid."""
    if options.aggregate is None:
        return Kind.SAMPLE, rows
    if options.aggregate == "hold":
        return Kind.HELD, rows
    if options.aggregate != "count" and not events.are_events(rows.wall):
        period = (options.periods or Periods.lasting(options.period)).step
        wall = _evened(rows.wall, period)
        # A register is read when it is read, so its stamps are not moved.
        if wall is rows.wall or (wall is not None and not _is_register(options)):
            return Kind.SAMPLE, replace(rows, wall=wall)
    if _is_register(options):
        return Kind.REGISTER, rows
    if options.running_total:
        raise InputError(
            "A running total at uneven times can be read only as a meter's register: with "
            "`running_total=True` and `aggregate='sum'`, and no `per` or `cumulative_sum`. "
            "If it adds up events, give each event's own amount."
        )
    if options.stamps == "end":
        raise InputError(
            "`stamps` is for evenly spaced readings with one row for each time, and these rows "
            "are taken as events. Leave it out, or give one series of readings."
        )
    return Kind.EVENT, rows


def _is_register(options: Options) -> bool:
    read_at_stamps = options.running_total and not options.cumulative_sum
    return read_at_stamps and options.aggregate == "sum" and options.per is None


def _evened(wall: Ticks, period: int) -> Ticks | None:
    """Each stamp at its nearest step, or None if no even steps that fill a period fit them."""
    step = clocks.spacing(wall)[0]
    gaps = np.diff(np.unique(wall)).astype(np.int64)
    if np.mean(gaps == step) > 0.5 and not (gaps % step % HOUR_TICKS).any():
        return wall  # even already, but for gaps and clock changes
    usual = float(np.median(gaps))
    if usual > (1 + _NEAR) * period:
        return wall  # too coarse to gather, which the grid will say
    step, rest = divmod(period, round(period / usual))
    if rest or abs(usual - step) > _NEAR * step:
        return None
    turn = np.angle(np.exp(2j * np.pi * (wall % step) / step).mean()) / (2 * np.pi)
    phase = 0 if abs(turn) <= _NEAR else round(turn * step / SECOND_TICKS) * SECOND_TICKS
    even = (wall - phase + step // 2) // step * step + phase
    collide = (np.diff(even) == 0) & (np.diff(wall) != 0)
    return None if collide.any() else even


def signs(kind: Kind, rows: TimedRows, outcome: pd.Series, options: Options, notes: Notes) -> None:
    """Notes on rows at uneven times that look like another kind than they were taken for."""
    ticks = rows.wall if rows.offsets is None else rows.wall - rows.offsets
    values = outcome.iloc[events.time_order(ticks)].dropna().to_numpy()
    if kind is not Kind.REGISTER:
        totals.signs(values, str(outcome.name), notes)
    if kind is Kind.EVENT and _only_changes(values):
        notes.doubt(
            "like a log of changes",
            f"{outcome.name!r} hardly ever repeats the row before, like a log of changes. If each "
            "value holds until the next row, the result is wrong: give `aggregate='hold'`.",
        )
    if kind is Kind.EVENT and options.aggregate == "sum" and not events.are_events(rows.wall):
        notes.doubt(
            "nearly even",
            "The rows are nearly evenly spaced but fit no grid, so they were added up as events, "
            "and a lost row counts as zero. If they are readings, remove those between steps.",
        )
    if kind is not Kind.EVENT:
        for name in filter(_SOURCE.fullmatch, rows.cells):
            if (sources := rows.cells[name].nunique()) > 1:
                notes.doubt(
                    "several sources",
                    f"{name!r} has {sources:,} values, and the rows were read as one log. If they "
                    "are several, the result is wrong: keep one, or name the column with `unit`.",
                )


def _only_changes(values: Array) -> bool:
    """Whether a value follows itself far less often than it would in a random order."""
    counts = np.unique(values, return_counts=True)[1]
    by_chance = counts @ (counts - 1) / max(values.size, 1)
    return bool(by_chance >= _FEWEST_REPEATS and (np.diff(values) == 0).sum() < by_chance / 10)
