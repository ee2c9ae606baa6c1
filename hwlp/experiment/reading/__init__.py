"""From a file, as people save it, to one regular time series.

A CSV file takes this route, with a folder for each stage. Each stage imports only those before
it. `read_series`, in `series/time_series.py`, calls `read_table`, `parse` and `assemble` in turn.

1. `table/`: bytes to a table. `files.read_table` decodes the text and splits it into cells, and
   `header.under_header` finds the row that names the columns.
2. `long_form/`: a table to the long form. `layouts.in_long_form` turns a row a day, numbered
   periods or time ranges into a row for each period. `columns` finds the time and the outcome.
3. `grid/`: times to a grid. `row_times.timed_rows` gives each row its time, `endings` moves stamps
   that end their periods, and `placing.on_grid` lays the rows out across gaps and clock changes.
4. `series/`: values to a series. To be gathered into periods, rows become a `logs.Log`, whose
   kind `row_kinds` settles, and `aggregation.gather` applies one rule to that kind's `tallies`.
   `row_checks` only warns or refuses. The result is a `TimeSeries`, or a `Panel` of them.

The stages share `cells/`, which reads a cell as a number or a timestamp, the caller's `options`,
the `notes` that they leave, and the arithmetic of `clocks` and `periods`. Other code imports only
the names below.
"""

from hwlp.experiment.reading.cells.unit_names import as_cell
from hwlp.experiment.reading.cells.values import listed, parse_numbers
from hwlp.experiment.reading.clocks import MAX_PERIODS, time_zone
from hwlp.experiment.reading.grid.closed import closed_periods
from hwlp.experiment.reading.long_form.slots import RESHAPE
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.periods import Periods
from hwlp.experiment.reading.series.panels import (
    Panel,
    check_panel_size,
    naming,
    panel_of,
    read_panel,
    read_schedules,
    said_once,
)
from hwlp.experiment.reading.series.ratios import Sums
from hwlp.experiment.reading.series.row_kinds import Kind
from hwlp.experiment.reading.series.time_series import TimeSeries, read_series, series_of
from hwlp.experiment.reading.table.files import Source, read_table
from hwlp.experiment.reading.table.header import Table

__all__ = [
    "MAX_PERIODS",
    "RESHAPE",
    "Kind",
    "Options",
    "Panel",
    "Periods",
    "Source",
    "Sums",
    "Table",
    "TimeSeries",
    "as_cell",
    "check_panel_size",
    "closed_periods",
    "listed",
    "naming",
    "panel_of",
    "parse_numbers",
    "read_panel",
    "read_schedules",
    "read_series",
    "read_table",
    "said_once",
    "series_of",
    "time_zone",
]
