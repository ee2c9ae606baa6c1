"""Other layouts reduced to the long form: a row for each period, with its timestamp.

Every row keeps its line in the file, for messages. A row with no date, such as a total, keeps
its text, and the reader judges it as it does in any other file.
"""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.durations import DAY, in_words
from hwlp.experiment.messages import Doubt, Message, Remark
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.cells import ranges
from hwlp.experiment.reading.cells.timestamps import is_stamp, is_week, parse_times
from hwlp.experiment.reading.cells.values import cite, is_missing, is_number, mostly
from hwlp.experiment.reading.clocks import DAY_TICKS, NO_TIME, Ticks
from hwlp.experiment.reading.long_form import columns, date_parts
from hwlp.experiment.reading.long_form.period_numbers import (
    as_text,
    day_lengths,
    period_starts,
    periods_a_day,
)
from hwlp.experiment.reading.long_form.slots import ClockSlots, doubtful_slots, find_slots
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.table.header import Table

_PERIOD_NAME = re.compile(
    r"period|slot|interval|half.?hour|quarter.?hour|^(sp|hh|tp|qh|ptu|isp|mtu|position)$",
    re.IGNORECASE,
)
_HOUR_NAME = re.compile(r"hour|^(hr|he|hora|ora|heure|stunde)$", re.IGNORECASE)
_PAST_MIDNIGHT = re.compile(r":[1-9]|[1-9]:")
_TOTAL = re.compile(r"total|sum|average|mean", re.IGNORECASE)
_JUDGED_ROWS = 5000
COUNTED_LAYOUTS = ("clock slots", "numbered slots", "period numbers")  # the kinds of their notes


@dataclass(frozen=True)
class LongForm:
    """A table with a row for each period, and what its layout settles.

    `time` and `values` name its time column and the column made from slots, where known.
    `at_starts` says that the stamps are the starts of their periods, and must not be moved.
    """

    table: Table
    time: str
    values: str | None = None
    at_starts: bool = False


def in_long_form(
    table: Table, options: Options, zone: dt.tzinfo | None
) -> tuple[Table, Options, bool]:
    """The table with a row for each period, and the options less what its layout settles.

    The last item says whether a running total was read at the end of each row's period.
    """
    table, options = date_parts.joined(table, options)
    layouts = (_from_weeks, _from_ranges, _from_slots, _from_period_numbers)
    long = next(filter(None, (layout(table, options, zone) for layout in layouts)), None)
    read_at_ends = options.stamps == "end"
    if long is None:
        return table, options, read_at_ends
    if long.at_starts and options.running_total and options.stamps is None:
        read_at_ends = True
        note = Doubt(
            "total read at ends",
            "Took each running total as read at the end of its period. "
            "If it was read at the start, give `stamps='start'`.",
        )
        long = replace(long, table=_with(long.table, long.table.cells, [note]))
    options = replace(options, time=long.time)
    if long.at_starts:
        options = replace(options, stamps="start")
    if options.outcome is None and options.find_outcome:
        options = replace(options, outcome=long.values)
    return long.table, options, read_at_ends


def _with(table: Table, cells: pd.DataFrame, notes: list[Message]) -> Table:
    return replace(table, cells=cells, notes=(*table.notes, *notes))


def _from_weeks(table: Table, options: Options, zone: dt.tzinfo | None) -> LongForm | None:
    weeks = [name for name in table.cells if mostly(is_week, table.cells[name])]
    if not weeks:
        return None
    name, *clock = columns.time_columns(table, options.time)
    if clock or name not in weeks:
        return None
    note = Remark("iso weeks", f"Read {name!r} as ISO weeks, each from Monday to Sunday.")
    return LongForm(_with(table, table.cells, [note]), name, at_starts=True)


def _from_ranges(table: Table, options: Options, zone: dt.tzinfo | None) -> LongForm | None:
    cells, time = table.cells, options.time
    candidates = list(cells) if time is None else columns.time_columns(table, time)
    found = [name for name in candidates if ranges.holds_ranges(cells[name])]
    if not found:
        return None
    starts = {name: cells[name].astype(object).map(ranges.start_of) for name in found}
    # Leave the choice among columns to the usual rules, and the ranges alone if they lose.
    trial = replace(table, cells=cells.assign(**starts))
    plain = [name for name in candidates if name not in found and mostly(is_stamp, cells[name])]
    if any(cells[name].head(_JUDGED_ROWS).is_unique for name in plain):
        return None
    when = columns.time_columns(trial, time)
    name = when[-1]
    if name not in found:
        return None

    stamps = starts[name]
    if zone is not None and len(when) == 1 and "(UTC)" in name:
        stamps = stamps.str.replace(r"(:\d\d)$", r"\1 UTC", regex=True)
    cells = cells.assign(**{name: stamps})
    if zone is not None and "(UTC)" not in name:
        cells = cells[~_empty_in_skipped_hour(cells, when, zone, options.date_order)]
    note = Remark("ranges", f"Read {name!r} as time ranges, each at its start.")
    return LongForm(_with(table, cells, [note]), ",".join(when), at_starts=True)


def _empty_in_skipped_hour(
    cells: pd.DataFrame, when: list[str], zone: dt.tzinfo, date_order: str | None
) -> NDArray[np.bool_]:
    """Rows with no numbers in the hour that the clocks skip, which ENTSO-E's exports list."""
    text = cells[when[0]].astype(str)
    if len(when) == 2:
        text = text + " " + cells[when[1]].astype(str)
    wall, offsets = parse_times(text.map(ranges.without_zone_name), date_order, Notes())
    skipped = (wall != NO_TIME) & (clocks.localize(wall, zone, summer=True) == NO_TIME)
    for row in np.flatnonzero(skipped):
        has_numbers = any(is_number(cell) and not is_missing(cell) for cell in cells.iloc[row])
        skipped[row] = offsets is None and not has_numbers
    return skipped


def _midnights(
    dates: pd.Series, date_order: str | None, zone: dt.tzinfo | None, notes: Notes
) -> Ticks | None:
    """Each row's date (NO_TIME if it has none), or None if the column has times of day."""
    days, _ = parse_times(dates, date_order, notes, zone)
    dated = days[days != NO_TIME]
    return days if dated.size and not (dated % DAY_TICKS).any() else None


def _from_slots(table: Table, options: Options, zone: dt.tzinfo | None) -> LongForm | None:
    cells = table.cells
    slots = find_slots(list(cells))
    if slots is None:
        return None
    others = cells.drop(columns=slots.names)
    # To name a slot or the total is to ask for one value a day.
    daily = [*slots.names, *filter(_TOTAL.search, others)]
    if any(map(options.gives_a_role, daily)) or others.columns.empty:
        return None
    if any(name.casefold() in ("outcome", "y") for name in others):
        return None
    date, *clock = columns.time_columns(replace(table, cells=others), options.time)
    notes = Notes()
    days = None if clock else _midnights(cells[date], options.date_order, zone, notes)
    if days is None:
        return None

    values = cells[slots.names].to_numpy(dtype=object)
    kept = ~np.frompyfunc(is_missing, 1, 1)(values).astype(bool)
    undated = days == NO_TIME
    kept[undated] = np.arange(len(slots.names)) == 0  # such a row is listed once
    by_date = np.argsort(days, kind="stable") if not undated.any() else np.arange(len(days))
    rows, places = np.nonzero(kept[by_date])
    rows = by_date[rows]
    dated = ~undated[rows]
    if not dated.any():
        raise InputError(f"The columns from {slots.names[0]!r} on have no values. Fill them in.")
    _require_numbers(cells.loc[~undated, slots.names])

    long = others.iloc[rows]
    stamps = long[date].astype(str).to_numpy(dtype=object, copy=True)
    layout = f"Read a row a day, with a column for each period from {slots.names[0]!r} to "
    layout += repr(slots.names[-1])
    if isinstance(slots, ClockSlots):
        stamps[dated] = as_text(days[rows[dated]] + slots.clocks[places[dated]])
        at_starts = slots.meaning is not None
        labelled = f", taking each label as {slots.meaning}" if at_starts else ""
        notes.remark("clock slots", f"{layout}{labelled}.")
    else:
        notes.remark(
            "numbered slots", f"{layout}: {in_words(DAY / slots.per_day)} each, from midnight."
        )
        doubtful_slots(cells.loc[~undated, slots.names], notes)
        labels = long[date].astype(str) + ", " + np.array(slots.names, dtype=object)[places]
        stamps[dated] = period_starts(
            days[rows[dated]], places[dated], slots.per_day, zone, labels[dated], notes
        )
        at_starts = True
    name = "value of the period" if "value" in map(str.casefold, others) else "value"
    long = long.assign(**{date: stamps, name: values[rows, places]})
    return LongForm(_with(table, long, notes), date, name, at_starts)


def _require_numbers(slots: pd.DataFrame) -> None:
    """Refuse a stray word among numbers here, where its own column can still be cited."""
    for name in slots:
        column = slots[name]
        words = [cell for cell in column.unique() if not (is_number(cell) or is_missing(cell))]
        if words and mostly(is_number, column):
            raise InputError(
                f"{cite(column, column.isin(words).argmax())} is not a number like the others. "
                "Correct it or leave it blank."
            )


def _from_period_numbers(table: Table, options: Options, zone: dt.tzinfo | None) -> LongForm | None:
    cells = table.cells
    found = _date_and_number(table, options)
    if found is None:
        return None
    date, name = found
    notes = Notes()
    days = _midnights(cells[date], options.date_order, zone, notes)
    if days is None:
        return None
    zone = zone or getattr(cells[date].dtype, "tz", None)
    numbers = _whole_numbers(cells[name])
    timed = (days != NO_TIME) & ~np.isnan(numbers)
    if not timed.any() or pd.Series(numbers[timed]).groupby(days[timed]).nunique().max() == 1:
        return None
    first = 0 if numbers[timed].min() == 0 else 1
    places = numbers[timed].astype(np.int64) - first
    if not _PERIOD_NAME.search(name) and _are_clock_hours(days[timed], numbers[timed], zone):
        return None

    stamps = cells[date].astype(str).to_numpy(dtype=object, copy=True)
    for row in np.flatnonzero((days != NO_TIME) & ~timed):
        stamps[row] = str(cells[name].iloc[row])
        if not _TOTAL.match(stamps[row]):
            raise InputError(f"{cite(cells[name], row)} is not a period's number. Correct it.")
    extra_hour = np.flatnonzero((numbers[1:-1] == 25) & (numbers[:-2] == 2) & (numbers[2:] == 3))
    if extra_hour.size and np.nanmax(numbers) == 25:
        raise InputError(
            f"{cite(cells[name], extra_hour[0] + 1)} comes between hours 2 and 3, so it may be the "
            "hour that the clocks repeat. Number that day's hours from 1 to 25 in time order."
        )
    per_day = periods_a_day(days[timed], places, cells[name])
    notes.remark(
        "period numbers",
        f"Read {date!r} and {name!r} as a date and a period number: periods of "
        f"{in_words(DAY / per_day)}, with number {first} starting at midnight.",
    )
    stamps[timed] = period_starts(days[timed], places, per_day, zone, cells[name][timed], notes)
    long = cells.assign(**{date: stamps})
    if not options.gives_a_role(name):
        long = long.drop(columns=name)
    return LongForm(_with(table, long, notes), date, at_starts=True)


def _date_and_number(table: Table, options: Options) -> tuple[str, str] | None:
    """The column of dates and the one that may number their periods."""
    cells = table.cells
    names = [c for c in cells if _PERIOD_NAME.search(c) or _HOUR_NAME.search(c)]
    if not names and "," not in str(options.time):
        return None
    try:
        date, *names_given = columns.time_columns(table, options.time)
    except InputError:
        return None  # the reader says so itself, unless it needs no dates
    dates = cells[date].head(_JUDGED_ROWS)
    if dates.is_unique:
        return None
    names = [c for c in names_given or names if c != date and _is_counter(cells[c])]
    if not names_given:
        names = [c for c in names if not options.gives_a_role(c)] or names
    if len(names) > 1 and not mostly(_PAST_MIDNIGHT.search, dates.astype(str)):
        raise InputError(
            f"Several columns could number the periods of a day: {', '.join(map(repr, names))}. "
            f"Name the date and one of them, as in `time='{date},{names[0]}'`."
        )
    return (date, names[0]) if len(names) == 1 else None


def _whole_numbers(column: pd.Series) -> NDArray[np.float64]:
    """The cells that could number a period of a day, with NaN for the others."""
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(
        (numbers == np.floor(numbers)) & (numbers >= 0) & (numbers < DAY), numbers, np.nan
    )


def _is_counter(column: pd.Series) -> bool:
    """Whether a column holds whole numbers that count up from 0 or 1, with few left out."""
    numbers = _whole_numbers(column.head(_JUDGED_ROWS))
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if np.isnan(numbers).mean() > 0.5 or distinct.size < 2:
        return False
    return bool(distinct[0] <= 1 and np.median(np.diff(distinct)) == 1)


def _are_clock_hours(days: Ticks, numbers: NDArray[np.float64], zone: dt.tzinfo | None) -> bool:
    """Whether numbers are hours on the clock, which `stamps` governs, and not a count.

    They differ only when the clocks change: a count reaches 25 in autumn, and in spring runs
    from 1 to 23 with none left out.
    """
    if numbers.max() > 24:
        return False
    if zone is None or numbers.min() == 0:
        return True
    in_spring = numbers[day_lengths(days, zone) < DAY_TICKS]
    return set(in_spring) != set(range(1, 24))
