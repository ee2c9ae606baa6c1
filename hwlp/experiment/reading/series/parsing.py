"""What is done once for a table, however many units it has: its columns, times and numbers."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.cells.values import (
    is_number,
    mostly,
    parse_assignment,
    parse_categories,
    parse_numbers,
    suspects,
)
from hwlp.experiment.reading.grid import evenness, row_times
from hwlp.experiment.reading.long_form import columns
from hwlp.experiment.reading.long_form.layouts import in_long_form
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.table.header import Table


@dataclass(frozen=True, eq=False)
class Parsed:
    """A table's rows in the file's order, with their times and numbers read."""

    rows: row_times.TimedRows
    numbers: dict[str, Array]  # by column
    when: list[str]  # the columns of the time
    roles: columns.Roles
    options: Options  # less what the layout has settled
    zone: dt.tzinfo | None
    dated: bool
    read_at_ends: bool  # of a running total
    notes: Notes

    def only(self, places: NDArray[np.intp]) -> "Parsed":
        """Some of the rows, such as one unit's."""
        numbers = {name: column[places] for name, column in self.numbers.items()}
        return replace(self, rows=self.rows.only(places), numbers=numbers)

    def values(self, notes: Notes) -> pd.DataFrame:
        """The chosen columns as numbers, arms or categories."""
        values: dict[str, Array | pd.Categorical] = {}
        for name in self.roles.names:
            column = self.rows.cells[name]
            if name == self.roles.assignment:
                values[name] = parse_assignment(column, self.options.treated)
            elif name in self.numbers:
                values[name] = self.numbers[name]
                is_total = self.options.running_total and name == self.roles.outcome
                if not is_total:  # resets have their own note
                    suspects(column, self.numbers[name], notes)
            else:
                values[name] = parse_categories(column)
            if pd.isna(values[name]).all():
                raise InputError(f"The column {name!r} has no values. Fill it in or name another.")
        return pd.DataFrame(values, index=range(len(self.rows.cells)))


def parse(table: Table, options: Options) -> Parsed:
    """Find the table's layout and columns, and read its times and numbers."""
    zone = None if options.tz is None else clocks.time_zone(options.tz)
    table, options, read_at_ends = in_long_form(table, options, zone)
    if options.cumulative_sum:
        options = replace(options, running_total=True)
        read_at_ends = True
    notes = Notes(table.notes)
    dated = not row_times.is_undated(table, options)
    if dated:
        when = columns.time_columns(table, options.time)
        rows = row_times.timed_rows(table, when, options.date_order, zone, notes)
    else:
        when = row_times.numbering_column(table, options)
        rows = row_times.numbered_rows(table, when, options, notes)
    zone = zone or getattr(rows.labels.dtype, "tz", None)
    with evenness.suggesting_aggregate(rows.wall, options):
        roles = columns.choose_roles(table, when, options, notes)
    numbers = {
        name: parse_numbers(rows.cells[name], options.decimal, table.point_is_decimal)
        for name in roles.names
        if _holds_numbers(rows.cells[name], roles)
    }
    return Parsed(rows, numbers, when, roles, options, zone, dated, read_at_ends, notes)


def _holds_numbers(column: pd.Series, roles: columns.Roles) -> bool:
    if column.name in roles.covariates:
        return column.dtype != "category" and mostly(is_number, column)
    return column.name != roles.assignment
