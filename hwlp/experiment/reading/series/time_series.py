"""One regular time series from a file or a pandas object."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.experiment.durations import Duration
from hwlp.experiment.messages import Message
from hwlp.experiment.reading.grid import endings, evenness
from hwlp.experiment.reading.grid.closed import closed_periods
from hwlp.experiment.reading.grid.placing import Placed, on_grid
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.long_form.columns import Roles
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.series import aggregation, row_checks, row_kinds, totals, zeros
from hwlp.experiment.reading.series.logs import Log
from hwlp.experiment.reading.series.parsing import Parsed, parse
from hwlp.experiment.reading.series.ratios import Sums
from hwlp.experiment.reading.series.row_kinds import Kind
from hwlp.experiment.reading.table.files import Source, read_table
from hwlp.experiment.reading.table.header import Table


@dataclass(frozen=True)
class TimeSeries:
    """A series on its complete grid: position i is always i periods after the first.

    A missing period or a blank cell is NaN in ``outcome``, ``assignment`` and ``covariates``.

    Attributes
    ----------
    times : pandas.DatetimeIndex
        The start of each period. It has a time zone if the data had UTC offsets or one was
        given (UTC, for mixed offsets alone).
    wall_clock : pandas.DatetimeIndex
        The local time with no zone, for calendar controls.
    step : pandas.Timedelta
        One period. Over an hour it may follow the wall clock, so that a day is a calendar day.
    outcome, assignment : numpy.ndarray or None
        The outcome, and 1 for treated or 0 for control. None if not read.
    covariates : pandas.DataFrame
        Further columns, as numbers or categories.
    time_column, outcome_column, assignment_column : str or None
        The names of the columns that were read.
    missing_periods, blank_outcomes : int
        How many periods have no row, and how many rows have no outcome.
    notes : tuple of str
        What was dropped or assumed. Plans and results give the doubts among these as warnings.
    dated : bool
        False if the data had no dates. Its times then count from 1 January 1970.
    sums : record or None
        For a ratio of sums, each period's ``numerator`` and ``denominator``. The outcome is then
        the linearized ratio, whose mean is the ratio of sums.

    Examples
    --------
    >>> import hwlp
    >>> import pandas as pd
    >>> sales = pd.Series([3.0, None, 5.0], pd.date_range("2024-01-01", periods=3))
    >>> series = hwlp.read_series(sales)
    >>> series.step.days, series.missing_periods, series.blank_outcomes
    (1, 0, 1)
    """

    times: pd.DatetimeIndex
    wall_clock: pd.DatetimeIndex
    step: pd.Timedelta
    outcome: Array | None
    assignment: Array | None
    covariates: pd.DataFrame
    time_column: str
    outcome_column: str | None
    assignment_column: str | None
    missing_periods: int
    blank_outcomes: int
    notes: tuple[Message, ...]
    dated: bool = True
    sums: Sums | None = None


def read_series(
    source: Source,
    *,
    time: str | None = None,
    outcome: str | None = None,
    assignment: str | None = None,
    covariates: Sequence[str] = (),
    find_outcome: bool = True,
    find_assignment: bool = False,
    tz: str | dt.tzinfo | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    stamps: str | None = None,
    running_total: bool = False,
    cumulative_sum: bool = False,
    treated: str | None = None,
    period: Duration | None = None,
    aggregate: str | None = None,
    per: str | None = None,
) -> TimeSeries:
    """Read one regular time series from a file or a pandas object.

    Parameters
    ----------
    source : path, pandas.DataFrame or pandas.Series
        A CSV, TSV, xlsx or Parquet file, or data with its times in a column or in the index.
    time, outcome, assignment : str, optional
        Column names. Those left out are found where there is no doubt. ``time`` may name a
        date and a clock column, as ``"date,hour"``.
    covariates : sequence of str
        Further columns to put on the grid.
    find_outcome : bool
        False reads data with no outcome, such as a schedule.
    find_assignment : bool
        True looks for an assignment, which stays None if no column could be one.
    tz : str or datetime.tzinfo, optional
        The zone of stamps without a UTC offset, and the local clock of those with one.
    date_order : {"dmy", "mdy"}, optional
        Whether 01/02/2024 is in February or January.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text encoding. Without it, a file that is not Unicode is read as cp1252, with a note.
    sheet : str, optional
        The sheet of a workbook.
    stamps : {"start", "end"}, optional
        Which end of its period a timestamp marks. Without it, the start, with a note if the
        file suggests otherwise.
    running_total : bool
        Whether the outcome is a running total, such as a meter's register. What accrued between
        two readings belongs to the period that starts at the first.
    cumulative_sum : bool
        Whether it is instead a running total that includes the period of its own row.
    treated : str, optional
        The label of the treated arm, where the assignment has labels such as A and B.
    period : str or datetime.timedelta, optional
        The length of a period, such as ``"1h"``, for ``aggregate`` or for data with no dates.
    aggregate : {"sum", "mean", "count", "hold"}, optional
        How to gather events or finer readings into periods. ``"hold"`` is for a log of changes:
        each value lasts until the next row, and is averaged over time.
    per : str, optional
        The column of the denominator, for a ratio of sums.

    Returns
    -------
    TimeSeries
        The values on their complete grid, with notes on what was dropped or assumed.

    Raises
    ------
    InputError
        If the data can be read in several ways, or in none. It names the argument that settles it.

    Examples
    --------
    A period with no row keeps its place, so that lags follow the clock.

    >>> import hwlp
    >>> import pandas as pd
    >>> days = ["2024-01-01", "2024-01-02", "2024-01-04"]
    >>> series = hwlp.read_series(pd.DataFrame({"day": days, "sales": [12, 15, 11]}))
    >>> series.outcome.tolist()
    [12.0, 15.0, nan, 11.0]
    """
    given = dict(locals())
    options = Options(**{f.name: given[f.name] for f in fields(Options) if f.name in given})
    table = read_table(source, encoding=encoding, sheet=sheet, aggregated=aggregate is not None)
    return series_of(table, options)


def series_of(table: Table, options: Options) -> TimeSeries:
    """The series in a table's rows."""
    return assemble(parse(table, options))


def assemble(parsed: Parsed) -> TimeSeries:
    """The parsed rows of one series, on their grid and gathered into periods."""
    options, roles, notes = parsed.options, parsed.roles, Notes(parsed.notes)
    even = evenness.evenly_spaced(parsed.rows, parsed.zone, options)
    if even is None:
        kind = row_kinds.when_uneven(parsed.rows.wall, options)
        log = Log.of_rows(parsed.rows, parsed.zone, parsed.values(notes), options.gathered_periods)
    else:
        # A total that was read as its period ended is not at its stamp, so it is differenced first.
        is_register = options.reads_a_register and not parsed.read_at_ends
        placed = _on_grid(even, parsed, is_register, notes)
        if options.aggregate is None:
            return _series(placed, parsed, roles, notes)
        log = Log.of_grid(placed, options.gathered_periods)
        kind = Kind.REGISTER if is_register else row_kinds.when_even(log, roles, options)
    row_checks.check(kind, log, parsed, notes)
    if kind is Kind.EVENT:
        roles = aggregation.roles_of_events(roles, options)
    return _series(aggregation.gather(kind, log, roles, options, notes), parsed, roles, notes)


def _on_grid(rows: TimedRows, parsed: Parsed, keep_total: bool, notes: Notes) -> Placed:
    """Evenly spaced rows, each at the start of its step."""
    options, outcome = parsed.options, parsed.roles.outcome
    if options.stamps == "end":
        rows = endings.at_starts(rows, parsed.zone, notes)
    elif options.stamps is None and parsed.dated:
        endings.signs(rows, notes)

    values = parsed.values(notes)
    with evenness.suggesting_aggregate(rows.wall, options):
        placed = on_grid(rows, parsed.zone, values, options, notes)
    if outcome is None:
        return placed
    if options.running_total and options.stamps is None and not parsed.read_at_ends:
        notes.append(totals.assumption(outcome))
    if keep_total:
        return placed
    if options.running_total:
        placed = totals.by_period(placed, outcome, parsed.read_at_ends, notes)
    _check_meaning(placed, outcome, parsed, notes)
    return placed


def _check_meaning(placed: Placed, name: str, parsed: Parsed, notes: Notes) -> None:
    """Doubt an outcome that may not mean what it seems to."""
    outcome = placed.frame[name].to_numpy()
    times = placed.frame.index if parsed.dated else pd.RangeIndex(1, outcome.size + 1)
    if not parsed.options.running_total:
        totals.signs(outcome, name, notes)
    notes += zeros.filled_gap(outcome, times, placed.step, name)
    if parsed.options.aggregate != "sum":
        absent = placed.absent & ~closed_periods(outcome, placed.wall_clock)
        notes += zeros.absent_zeros(outcome, absent, name)


def _outcome_name(chosen: Roles) -> str | None:
    if chosen.per in (None, aggregation.COUNT):
        return chosen.outcome
    return f"{chosen.outcome} per {chosen.per}"


def _series(placed: Placed, parsed: Parsed, chosen: Roles, notes: Notes) -> TimeSeries:
    frame, outcome, assignment = placed.frame, chosen.outcome, chosen.assignment
    sums = None
    if outcome is not None and chosen.per is not None:
        sums = Sums.of(frame[outcome].to_numpy(), frame[chosen.per].to_numpy())
        frame = frame.assign(**{outcome: sums.linearized()})
    outcomes = None if outcome is None else frame[outcome].to_numpy(copy=True)
    return TimeSeries(
        times=pd.DatetimeIndex(frame.index),
        wall_clock=placed.wall_clock,
        step=placed.step,
        outcome=outcomes,
        assignment=None if assignment is None else frame[assignment].to_numpy(copy=True),
        covariates=frame[chosen.covariates],
        time_column=",".join(parsed.when),
        outcome_column=_outcome_name(chosen),
        assignment_column=assignment,
        missing_periods=int(placed.absent.sum()),
        blank_outcomes=0 if outcomes is None else int(np.isnan(outcomes[~placed.absent]).sum()),
        notes=tuple(notes),
        dated=parsed.dated,
        sums=sums,
    )
