"""A date that is spread over columns for the year, the month and the day, joined into one."""

import re
from dataclasses import replace

import pandas as pd

from hwlp.experiment.messages import Remark
from hwlp.experiment.reading.cells.timestamps import TIME_NAME
from hwlp.experiment.reading.cells.values import is_number, listed, mostly
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.table.header import Table, is_dated

# No "min", which is as often a minimum.
_SPELLINGS = {"yr": "year", "mo": "month", "dy": "day", "hr": "hour"}
_PARTS = ("year", "month", "day", "hour", "minute", "second")
_YEAR = re.compile(r"\d{4}")
_LONG_NUMBER = re.compile(r"\d{5}")  # a serial date or a Unix time


def joined(table: Table, options: Options) -> tuple[Table, Options]:
    """The table with one column of dates and, if it has hours, one of clock times."""
    cells = table.cells
    names = _part_columns(cells, options)
    if not names:
        return table, options
    year, month, day, *clock = (_text(cells[name]) for name in names)
    if not (mostly(_YEAR.fullmatch, year) and mostly(is_number, day)):
        return table, options
    dates = year + "-" + month + "-" + day
    dates = dates.where(month.str.isdecimal(), day + " " + month + " " + year)
    when = {"-".join(names[:3]): dates.where(year.str.isdecimal(), year)}
    if clock:
        hours, *finer = clock
        for part in finer:
            hours = hours + ":" + part.str.zfill(2)
        when[":".join(names[3:])] = hours
    cells = cells.drop(columns=[name for name in names if not options.gives_a_role(name)])
    note = Remark("date parts", f"Read the time from the columns {listed(names)}.")
    table = replace(table, cells=cells.assign(**when), notes=(*table.notes, note))
    return table, replace(options, time=",".join(when))


def _part_columns(cells: pd.DataFrame, options: Options) -> list[str]:
    """The columns from the year down to the finest part, or none if the time is elsewhere."""
    named = list(cells) if options.time is None else str(options.time).split(",")
    wanted = {name.strip().casefold() for name in named}
    found = {_SPELLINGS.get(c.casefold(), c.casefold()): c for c in cells if c.casefold() in wanted}
    names = []
    for part in _PARTS:
        if part not in found or found[part].casefold() == str(options.outcome).casefold():
            break
        names.append(found[part])
    if len(names) < 3:
        return []
    if options.time is not None:
        return names if len(names) == len(named) else []
    return [] if any(_holds_dates(cells[name]) for name in cells) else names


def _holds_dates(column: pd.Series) -> bool:
    if TIME_NAME.search(column.name) and mostly(lambda cell: _LONG_NUMBER.match(str(cell)), column):
        return True
    return mostly(is_dated, column)


def _text(column: pd.Series) -> pd.Series:
    return column.astype(str).fillna("").str.removesuffix(".0")
