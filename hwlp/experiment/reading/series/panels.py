"""A long table, with a row for each unit and period, as a series for each unit on one grid."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.durations import in_words
from hwlp.experiment.messages import Doubt, Message, doubts
from hwlp.experiment.reading.cells.unit_names import from_cell
from hwlp.experiment.reading.cells.values import listed, require_one_unit
from hwlp.experiment.reading.grid.row_times import SUMMARY
from hwlp.experiment.reading.long_form.layouts import COUNTED_LAYOUTS
from hwlp.experiment.reading.long_form.slots import RESHAPE
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.series.parsing import Parsed, parse
from hwlp.experiment.reading.series.time_series import TimeSeries, assemble
from hwlp.experiment.reading.table.files import Source, read_table
from hwlp.experiment.reading.table.header import Table

MAX_UNITS = 500
MAX_UNIT_PERIODS = 3_000_000  # units times periods
_ROUNDING = 0.1  # how far a total may be from the sum, as a share of its change in a period
_CLOCK_CHANGE = pd.Timedelta(hours=1)
Note = TypeVar("Note", bound=Message)


@dataclass(frozen=True, eq=False)
class Panel:
    """Each unit's series, in order of name. They share their times, and have no notes."""

    column: str
    units: dict[str, TimeSeries]
    notes: tuple[Message, ...]

    @property
    def grid(self) -> TimeSeries:
        """One of the series, for the times, the step and the column names that they all share."""
        return next(iter(self.units.values()))


def read_panel(
    source: Source,
    unit: str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    **options: Any,
) -> Panel:
    """The units in a file or a DataFrame. The other arguments are those of `read_series`."""
    aggregated = options.get("aggregate") is not None
    table = read_table(source, encoding=encoding, sheet=sheet, aggregated=aggregated)
    return panel_of(table, unit, Options(**options))


def read_schedules(source: Source) -> Panel:
    """A panel's schedule, as `Schedule.save` wrote it or as a spreadsheet has saved it since."""
    options = Options(time="start", assignment="assignment", find_outcome=False, stamps="start")
    return panel_of(read_table(source), "unit", options)


def panel_of(table: Table, unit: str, options: Options, skip_empty: bool = False) -> Panel:
    """The units in a table's rows. Each is read as one series would be, with the same options.

    With `skip_empty`, a unit that has too few outcomes to make a series is left out.
    """
    if options.per is not None:
        raise InputError(
            "`per` does not work with `unit`. Add the units up and leave out `unit`, or give each "
            "row's own ratio as `outcome`, which weights quiet and busy periods alike."
        )
    try:
        column = str(table.column(unit, "`unit`").name)
    except InputError as error:
        raise InputError(f"{error} {RESHAPE}" if options.find_outcome else str(error)) from None
    if column.casefold() in (str(options.time).casefold(), str(options.outcome).casefold()):
        raise InputError(f"The column {column!r} is given two roles. Name another for one.")
    options, notes = replace(options, unit=column), Notes(table.notes)
    names = _names(table, column, notes)
    body = replace(table, cells=table.cells.drop(columns=column)[names.notna()], notes=())
    units = _each_unit(body, names.dropna(), options, skip_empty)
    _check_alike(units)
    times, wall_clock = _common_grid(units)
    notes += said_once({name: series.notes for name, series in units.items()})
    placed = {name: _on_grid(units[name], times, wall_clock) for name in sorted(units)}
    return Panel(column, placed, (*notes, *_sums_of_others(placed)))


def _each_unit(
    table: Table, names: pd.Series, options: Options, skip_empty: bool
) -> dict[str, TimeSeries]:
    rows_of = names.groupby(names).indices
    parsed = _parsed_once(table, next(iter(rows_of.values())), options)
    units, unread, periods = {}, [], options.periods
    for name, rows in sorted(rows_of.items()):
        try:
            with naming([name]):
                own = parsed.only(rows) if parsed else parse(table.only(rows), options)
                units[name] = assemble(replace(own, options=replace(own.options, periods=periods)))
            if options.aggregate is not None:  # every unit is gathered into the first one's periods
                origin = int(units[name].wall_clock.as_unit("us").asi8[0])
                periods = replace(options.gathered_periods, origin=origin)
        except InputError as error:
            unread.append((table.cells.iloc[rows], error))
    for cells, refusal in unread:
        if not (skip_empty and units and _is_empty(cells, next(iter(units.values())))):
            raise refusal
    outcome = next(iter(units.values())).outcome_column
    if parsed is None and outcome in table.cells:  # each unit's numbers were read by themselves
        require_one_unit(table.cells[outcome])
    return units


def _parsed_once(table: Table, one_unit: NDArray[np.intp], options: Options) -> Parsed | None:
    """The whole table parsed, or None if each unit must be parsed by itself.

    That is so if a fault or a doubt has to be traced to its unit, if the whole reads otherwise
    than one unit, or if the periods are slots or numbers, which each unit counts for itself.
    """
    try:
        one = parse(table.only(one_unit), options)
        if not one.dated or any(note.kind in COUNTED_LAYOUTS for note in one.notes):
            return None
        whole = parse(table, options)
    except InputError:
        return None
    alike = (whole.when, whole.roles, whole.notes) == (one.when, one.roles, one.notes)
    row_for_row = whole.rows.cells.index.equals(table.cells.index)
    return whole if alike and row_for_row and not doubts(whole.notes) else None


@contextmanager
def naming(units: list[str]) -> Iterator[None]:
    """Say in an error which units it is about."""
    try:
        yield
    except InputError as error:
        which = "unit" if len(units) == 1 else "units"
        raise InputError(f"For the {which} {listed(units)}: {error}") from None


def check_panel_size(units: int, periods: int) -> None:
    if units > MAX_UNITS:
        raise InputError(
            f"{units:,} units is past the limit of {MAX_UNITS}. Check `unit`, or add the units up "
            "into regions."
        )
    if units * periods > MAX_UNIT_PERIODS:
        raise InputError(
            f"{units:,} units by {periods:,} periods is past the limit of {MAX_UNIT_PERIODS:,} "
            "rows. Use fewer units, a shorter span or longer periods."
        )


def _names(table: Table, column: str, notes: Notes) -> pd.Series:
    """Each row's unit, or None for a total or a repeated header. Any other row must have one."""
    cells = table.cells
    codes, distinct = pd.factorize(cells[column], use_na_sentinel=False)
    texts = np.array([from_cell(cell) for cell in distinct], dtype=object)
    names = pd.Series(texts[codes], cells.index, dtype=object)
    count = len(set(texts) - {"", column})
    check_panel_size(count, 0)

    doubtful = cells[names.isin(["", column])]
    for line, row in zip(doubtful.index, doubtful.to_numpy(), strict=True):
        words = [text for text in map(from_cell, row) if text]
        if len(words) <= 1 or set(words) <= set(cells) or any(map(SUMMARY.match, words)):
            names.at[line] = None
        elif not names.at[line]:
            raise InputError(
                f"The column {column!r} is blank on {cells.index.name} {line:,}. Name the unit in "
                "every row. If pandas read a unit called NA as missing, give the file's path."
            )
    if names.hasnans:
        notes.doubt(
            "rows with no unit",
            f"Dropped {names.isna().sum():,} row(s) with no unit, such as totals.",
        )
    if not count:
        raise InputError(f"The column {column!r} names no units. Name another with `unit`.")
    totals = [text for text in texts if SUMMARY.fullmatch(text)]
    if totals:
        notes.doubt(
            "unit named as a total",
            f"Took {totals[0]!r} as a unit. If it sums up the others, remove its rows.",
        )
    return names


def _sums_of_others(units: dict[str, TimeSeries]) -> list[Doubt]:
    """A doubt about a unit that adds up the rest, unless its name has already raised one."""
    outcomes = pd.DataFrame({n: one.outcome for n, one in units.items() if one.outcome is not None})
    if outcomes.shape[1] < 3:
        return []
    # Such a unit is half of the sum of all.
    misfit = (2 * outcomes).sub(outcomes.sum(axis=1), axis=0).abs().mean()
    sums = outcomes.columns[misfit < _ROUNDING * outcomes.diff().abs().mean()]
    return [
        Doubt(
            "unit that is a total",
            f"The unit {name!r} is the sum of the others. If it is their total, remove its rows: "
            "it cannot be switched by itself, and it counts every effect twice.",
        )
        for name in sums
        if not SUMMARY.fullmatch(name)
    ]


def _is_empty(cells: pd.DataFrame, other: TimeSeries) -> bool:
    """Whether a unit has under two numbers in the column that holds another unit's outcome."""
    if other.outcome_column not in cells:  # its rows are counted
        return len(cells) < 2
    return bool(cells[other.outcome_column].astype(str).str.contains(r"\d").sum() < 2)


def _check_alike(units: dict[str, TimeSeries]) -> None:
    """Refuse units that were read in different ways."""
    (first_name, first), *others = units.items()
    for name, series in others:
        both = f"The units {first_name!r} and {name!r}"
        if series.step != first.step:
            steps = " and ".join(in_words(one.step.total_seconds()) for one in (first, series))
            raise InputError(
                f"{both} have periods of {steps}. Gather the finer readings with `aggregate` and "
                "`period`, or remove a unit."
            )
        if (series.times.tz is None) != (first.times.tz is None):
            raise InputError(f"{both} differ in whether their times have a UTC offset. Give `tz`.")
        for role in ("time", "outcome", "assignment"):
            if getattr(series, f"{role}_column") != getattr(first, f"{role}_column"):
                raise InputError(f"{both} point to different columns. Name one with `{role}`.")


def _common_grid(units: dict[str, TimeSeries]) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The times and the wall clock from the first period of any unit to the last."""
    every = list(units.values())
    check_panel_size(len(every), max(len(series.times) for series in every))
    mixed_offsets = len({str(series.times.tz) for series in every}) > 1
    clocks = [
        pd.Series(one.wall_clock, one.times.tz_convert("UTC") if mixed_offsets else one.times)
        for one in every
    ]
    clock = pd.concat(clocks)
    clock = clock[~clock.index.duplicated()].sort_index()
    times, step = pd.DatetimeIndex(clock.index), every[0].step
    check_panel_size(len(every), len(times))

    gaps = times[1:] - times[:-1]
    slack = _CLOCK_CHANGE if step > 2 * _CLOCK_CHANGE else pd.Timedelta(0)
    uneven = (abs(gaps - step) > slack) & (np.diff(clock) != step)
    if uneven.any():
        before, after = times[uneven.argmax()], times[uneven.argmax() + 1]
        raise InputError(
            f"The units do not share one grid of {in_words(step.total_seconds())}: among all of "
            f"them, {before} is followed by {after}. Give the units the same times, or gather "
            "their readings with `aggregate` and `period`."
        )
    return times, pd.DatetimeIndex(clock.to_numpy())


def _on_grid(series: TimeSeries, times: pd.DatetimeIndex, wall: pd.DatetimeIndex) -> TimeSeries:
    """The series with a gap in the periods before its first and after its last."""
    before = int(times.searchsorted(series.times[0]))
    after = len(times) - len(series.times) - before

    def padded(values: Array | None) -> Array | None:
        return None if values is None else np.pad(values, (before, after), constant_values=np.nan)

    covariates = series.covariates.set_axis(times[before : len(times) - after]).reindex(times)
    return replace(
        series,
        times=times,
        wall_clock=wall,
        outcome=padded(series.outcome),
        assignment=padded(series.assignment),
        covariates=covariates,
        missing_periods=series.missing_periods + before + after,
        notes=(),
    )


def said_once(notes: Mapping[str, Sequence[Note]]) -> list[Note]:
    """One note of each kind, with the units to which it applies."""
    kinds: dict[str, dict[str, Note]] = defaultdict(dict)
    for name, texts in notes.items():
        for text in texts:
            kinds[text.kind].setdefault(name, text)
    said = []
    for by_unit in kinds.values():
        (name, text), *others = by_unit.items()
        if len(by_unit) == len(notes) and len(set(by_unit.values())) == 1:
            note = f"In every unit: {text}"
        elif others:
            note = f"In the unit {name!r}, and likewise in {len(others):,} more: {text}"
        else:
            note = f"In the unit {name!r}: {text}"
        said.append(text.reworded(note))
    return said
