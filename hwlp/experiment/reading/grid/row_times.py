"""Each row's time: from its stamp or, in a table with no dates, from its number or its place."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.durations import seconds
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.cells.timestamps import SERIAL_1970, TIME_NAME, is_stamp, parse_times
from hwlp.experiment.reading.cells.values import (
    cite,
    is_missing,
    is_number,
    listed,
    mostly,
    parse_numbers,
)
from hwlp.experiment.reading.clocks import DAY_TICKS, NO_TIME, SECOND_TICKS, Ticks
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.table.header import Table

SUMMARY = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|average|mean)\b", re.IGNORECASE)
_FOOTER_ROWS = 9
_MOST_UNTIMED = 0.01  # the share of rows whose time may be missing, if that is over one row
_NUMBERING = re.compile(r"t|(time|period|step|interval)([ _]?(id|index|no\.?|number))?", re.I)
_MAY_CYCLE = re.compile(r"minute|hour|day|week|index|obs", re.I)


@dataclass(frozen=True, eq=False)
class TimedRows:
    """Rows in the file's order, with their times."""

    cells: pd.DataFrame
    labels: pd.Series  # the stamps as they were written, for messages
    wall: Ticks  # the readings of the wall clock
    offsets: Ticks | None  # from UTC, if the stamps give them
    were_ends: bool = False  # whether the times have been moved to the starts of their periods

    def only(self, rows: NDArray[np.intp]) -> "TimedRows":
        wall = clocks.without_drift(self.wall[rows])
        offsets = None if self.offsets is None else self.offsets[rows]
        cells, labels = self.cells.iloc[rows], self.labels.iloc[rows]
        return replace(self, cells=cells, labels=labels, wall=wall, offsets=offsets)


def timed_rows(
    table: Table,
    when: list[str],
    date_order: str | None,
    zone: dt.tzinfo | None,
    notes: Notes,
) -> TimedRows:
    """The rows that have a time. Totals, footers and a few whose time is missing are dropped."""
    cells, stamps = table.cells, table.cells[when[0]]
    wall, offsets = parse_times(stamps, date_order, notes, zone)
    if when[0] in table.int96 and offsets is None and zone is not None and str(zone) != "UTC":
        notes.doubt(
            "INT96 times",
            f"Took {when[0]!r} as local time in {zone}, but Parquet's INT96 type does not say. "
            "Impala writes local time, while Spark and Hive write UTC. To read it as UTC, load "
            "the file in pandas, apply .dt.tz_localize('UTC') to that column and save it again.",
        )
    if len(when) == 2:
        clock = cells[when[1]].astype(str).str.removesuffix(".0")
        # Any date serves to read a clock, but a zone's abbreviations depend on the year.
        day = max(wall.max(), 0) // DAY_TICKS
        reading, zones = parse_times(f"{np.datetime64(int(day), 'D')} " + clock, None, notes, zone)
        known = (wall != NO_TIME) & (reading != NO_TIME)
        wall = np.where(known, (wall // DAY_TICKS - day) * DAY_TICKS + reading, NO_TIME)
        offsets = offsets if zones is None else zones
        stamps = (stamps.astype(str) + " " + clock).rename(",".join(when))
    timed = wall != NO_TIME
    if timed.all():
        return TimedRows(cells, stamps, clocks.without_drift(wall), offsets)
    last = np.flatnonzero(timed).max(initial=-1)
    lost = []  # rows of data whose time is blank, NA or the like
    for row, content in zip(np.flatnonzero(~timed), cells[~timed].to_numpy(), strict=True):
        words = [str(cell).strip() for cell in content if not pd.isna(cell)]
        at_the_end = row > last and len(cells) - 1 - last <= _FOOTER_ROWS
        starts_like_a_date = str(cells[when[0]].iloc[row])[:1].isdigit()
        footer = at_the_end and not starts_like_a_date
        repeats_header = when[0] in words  # as in joined exports
        filler = repeats_header or any(map(SUMMARY.match, words)) or not any(words)
        if last >= 0 and (footer or filler):
            continue
        lost.append(row)
        if last < 0 or not any(is_missing(cells[name].iloc[row]) for name in when):
            raise InputError(
                f"{cite(stamps, row)} is not a date and time. Write it like 2024-01-31 13:30 or "
                "remove the row; `time` names the column and `date_order` the order."
            )
        if len(lost) > max(1, _MOST_UNTIMED * len(cells)):
            raise InputError(
                f"The time is missing from over {_MOST_UNTIMED:.0%} of the rows, starting with "
                f"{cite(stamps, lost[0])}. Fill those times in, or remove their rows."
            )
    if lost:
        notes.doubt(
            "missing times",
            f"Dropped {len(lost):,} row(s) whose time is missing, starting with "
            f"{cite(stamps, lost[0])}. Fill the time in to keep such a row.",
        )
    if (others := np.setdiff1d(np.flatnonzero(~timed), lost)).size:
        notes.doubt(
            "rows with no time",
            f"Dropped {others.size:,} row(s) with no time, such as totals and footers, "
            f"starting with {cite(stamps, others[0])}.",
        )
    return TimedRows(cells, stamps, wall, offsets).only(np.flatnonzero(timed))


def is_undated(table: Table, options: Options) -> bool:
    """Whether the table has no dates. It is then refused unless `period` is given."""
    if options.time is not None and ("," in str(options.time) or options.period is None):
        return False
    if any(_may_be_dates(table.cells[name], options) for name in _candidates(table, options)):
        return False
    if options.period is None or options.aggregate is not None:
        remedy = "give only its length, as in `period='1h'`"
        if options.period is not None:
            remedy = "leave out `aggregate`"
        raise InputError(
            "No column looks like the time. Periods need dates, such as 2024-01-31 13:30: add "
            f"them, or name their column with `time`: {listed(table.cells)}. If each row is one "
            f"period, numbered or in order, {remedy}."
        )
    for option in ("tz", "date_order"):
        if getattr(options, option) is not None:
            raise InputError(f"The data has no dates, so leave out `{option}`.")
    if options.stamps == "end":
        raise InputError("The data has no dates, so leave out `stamps`.")
    return True


def _candidates(table: Table, options: Options) -> list[str]:
    if options.time is not None:
        return [table.column(options.time, "`time`").name]
    taken = {str(name).strip().casefold() for name in (options.outcome, options.assignment)}
    return [name for name in table.cells if name.casefold() not in taken]


def _may_be_dates(column: pd.Series, options: Options) -> bool:
    """Text under a name like date counts, so that dates in an unknown form are not passed over."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    named = options.time is not None or bool(TIME_NAME.search(column.name))
    if not mostly(is_number, column):
        return named or mostly(is_stamp, column)
    if not named:
        return False
    numbers = parse_numbers(column[[is_number(cell) for cell in column]], options.decimal)
    return bool(np.nanmedian(numbers) > SERIAL_1970 and not _counts_from_one(numbers))


def _counts_from_one(numbers: np.ndarray) -> bool:
    return bool(np.nanmin(numbers) in (0, 1) and np.nanmax(numbers) < 2 * numbers.size)


def numbering_column(table: Table, options: Options) -> list[str]:
    """The column that numbers the periods, or nothing if the rows' order does."""
    names = _candidates(table, options)
    if options.time is not None:
        return names
    numeric = [name for name in names if mostly(is_number, table.cells[name])]
    found = [name for name in numeric if _NUMBERING.fullmatch(name)]
    found += [n for n in numeric if _MAY_CYCLE.fullmatch(n) and table.cells[n].is_unique]
    return found[:1]


def numbered_rows(table: Table, when: list[str], options: Options, notes: Notes) -> TimedRows:
    """The rows, one period apart on a clock that starts on 1 January 1970."""
    assert options.period is not None
    cells = table.cells
    if any(SUMMARY.match(str(cell)) for cell in cells.iloc[-1]):
        notes.doubt(
            "total row",
            f"Dropped {cells.index.name} {cells.index[-1]:,}, which looks like a total.",
        )
        cells = cells.iloc[:-1]
    if len(cells) < 2:
        raise InputError("The data has only one row. Give a row for each period.")
    if when:
        labels = cells[when[0]]
        numbers = _period_numbers(labels, options.decimal)
        order = f"the order of {when[0]!r}"
    else:
        # A blank line keeps its place as a missing period, unless every other line is blank.
        labels = cells.index.to_series(name="row order")
        lines = labels.to_numpy()
        numbers = (lines - lines[0]) // np.diff(lines).min()
        order = "row order"
    notes.remark(
        "undated", f"The data has no dates, so it was read in {order}, with no calendar of its own."
    )
    step = round(seconds(options.period, "`period`") * SECOND_TICKS)
    return TimedRows(cells, labels, numbers * step, None)


def _period_numbers(column: pd.Series, decimal: str | None) -> np.ndarray:
    """Each row's period, counted from 0."""
    numbers = parse_numbers(column, decimal)
    faulty = (numbers != np.floor(numbers)) | pd.Series(numbers).duplicated().to_numpy()
    remedy = "Number the periods 1, 2, 3 and so on, with one row each."
    if faulty.any():
        raise InputError(f"{cite(column, faulty.argmax())} is not a new whole number. {remedy}")
    if np.median(np.diff(np.sort(numbers))) != 1 or np.ptp(numbers) > 10 * numbers.size:
        raise InputError(f"{column.name!r} does not count in ones. {remedy}")
    return (numbers - numbers.min()).astype(np.int64)
