"""Which column is the time, the outcome and the assignment, where there is no doubt."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hwlp.core.calendar import CALENDAR_EFFECTS
from hwlp.core.errors import InputError
from hwlp.experiment.reading.cells.timestamps import TIME_NAME, is_stamp, is_week
from hwlp.experiment.reading.cells.values import (
    arm,
    has_own_labels,
    is_number,
    label,
    labels,
    listed,
    mostly,
    sample,
)
from hwlp.experiment.reading.long_form.slots import RESHAPE
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.table.header import Table

_JUDGED_ROWS = 5000
_NEARLY_AS_VARIED = 0.9
_MOSTLY_DISTINCT = 0.75
_PAST_MIDNIGHT = re.compile(r"[1-9]\d?:|:[0-5]?[1-9]")
_START = re.compile(r"start|begin|from", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?:\d\d.*")
_QUANTITY = re.compile(r"-?\d[\d.,]* ?[a-zA-Z]+")  # 12 kWh: to be refused, not passed over
_OUTCOME = re.compile(r"outcome|y", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"assign|treat|^(arm|variant)$", re.IGNORECASE)
_CALENDAR = re.compile(r"holiday|weekend|weekday|workday|workingday|^dst$", re.IGNORECASE)
_COUNTER = re.compile(r"column \d+|unnamed: \d+|index|id|row|period|no\.?|#", re.IGNORECASE)
_CONTROLS = f"`controls` a calendar effect ({', '.join(CALENDAR_EFFECTS)}) or"


def _only(names: list[str], role: str) -> str:
    if len(names) > 1:
        text = f"Several columns could be the {role}. Name it with `{role}`: {listed(names)}."
        raise InputError(f"{text} {RESHAPE}" if role == "outcome" else text)
    return names[0]


def time_columns(table: Table, name: str | None) -> list[str]:
    """The column of timestamps, or a column of dates and one of clock times."""
    if name is None:
        names = [_find_time(table)]
    elif str(name).strip().casefold() in map(str.casefold, table.cells):
        names = [table.column(name, "`time`").name]  # whole, though it may hold a comma
    else:
        names = [table.column(part, "`time`").name for part in str(name).split(",", 1)]
    if len(names) == 1:
        names += _find_clock(table, names[0])
    return names


def _find_time(table: Table) -> str:
    cells = table.cells
    names = [c for c in cells if mostly(is_stamp, cells[c])]
    if not names:
        names = [c for c in cells if TIME_NAME.search(c) and mostly(is_number, cells[c])]
    if not names:
        raise InputError(
            "No column looks like the time. Periods need dates, such as 2024-01-31 13:30: "
            f"add them, or name their column with `time`: {listed(cells)}."
        )
    # A date beats its week, a timestamp its own date, and a period's start its end.
    names = [c for c in names if not mostly(is_week, cells[c])] or names
    variety = {c: cells[c].head(_JUDGED_ROWS).nunique() for c in names}
    finest = [c for c in names if variety[c] > _NEARLY_AS_VARIED * max(variety.values())]
    return _only(_prefer_starts(finest or names), "time")


def _find_clock(table: Table, date: str) -> list[str]:
    """The column of clock times, if the dates repeat and have no time of day. Else nothing."""
    cells = table.cells
    dates = cells[date].head(_JUDGED_ROWS)
    if dates.nunique() >= _MOSTLY_DISTINCT * len(dates):
        return []
    if any(_PAST_MIDNIGHT.search(str(cell)) for cell in sample(dates)):
        return []
    clocks = [c for c in cells if mostly(lambda cell: _CLOCK.fullmatch(str(cell)), cells[c])]
    clocks = _prefer_starts(clocks) or [c for c in cells if c.casefold() in ("hour", "hr")]
    if len(clocks) > 1:
        raise InputError(
            f"Several columns could be the time of day: {listed(clocks)}. "
            f"Name the date and one of them, as in `time='{date},{clocks[0]}'`."
        )
    return clocks


def _prefer_starts(names: list[str]) -> list[str]:
    return [name for name in names if _START.search(name)] or names


def _assignment_column(table: Table, taken: list[str]) -> str | None:
    """The column named like an assignment, or else the only one of two arms; None if neither."""
    cells = table.cells
    free = [c for c in cells if c not in taken and not _CALENDAR.search(c)]
    binary = [c for c in free if {arm(cell) for cell in sample(cells[c])} == {0, 1}]
    named = [c for c in free if _ASSIGNMENT.search(c)]
    names = [c for c in named if c in binary] or named or binary
    return _only(names, "assignment") if names else None


def _outcome_column(table: Table, taken: list[str]) -> str:
    """The column named `outcome` or `y`, or else the only one of numbers that could be it."""
    cells = table.cells
    free = [c for c in cells if c not in taken]
    names = [c for c in free if _OUTCOME.fullmatch(c)]
    if not names:
        names = [c for c in free if _could_be_outcome(cells[c])]
        if all(_numbers_the_rows(cells[c]) for c in names):
            raise InputError(
                "No column looks like the outcome: those that could be it are blank, or hold text "
                f"or row numbers. Fill it in, or name it with `outcome`: {listed(cells)}."
            )
    return _only([c for c in names if not _is_label(cells[c])] or names, "outcome")


def _could_be_outcome(column: pd.Series) -> bool:
    named_as_arms = _ASSIGNMENT.search(column.name)
    if named_as_arms and mostly(lambda cell: arm(cell) is not None, column.astype(object)):
        return False
    return mostly(lambda cell: is_number(cell) or _QUANTITY.fullmatch(str(cell)), column)


def _is_label(column: pd.Series) -> bool:
    """Whether a column just numbers the rows, or repeats one value such as a meter's id."""
    head = pd.to_numeric(column.head(1000), errors="coerce").to_numpy(float, na_value=np.nan)
    return ((head == head[0]).all() and column.nunique() == 1) or _numbers_the_rows(column)


def _numbers_the_rows(column: pd.Series) -> bool:
    head = pd.to_numeric(column.head(1000), errors="coerce").astype(float)
    near_row_numbers = (head % 1 == 0) & head.between(0, 2 * len(column), inclusive="left")
    return bool(_COUNTER.fullmatch(column.name) and head.is_unique and near_row_numbers.all())


@dataclass(frozen=True)
class Roles:
    """The names of the columns to read, beside the time."""

    outcome: str | None
    assignment: str | None
    covariates: list[str]
    per: str | None = None  # the denominator of a ratio

    @property
    def names(self) -> list[str]:
        return list(filter(None, (self.outcome, self.per, self.assignment, *self.covariates)))


def choose_roles(table: Table, when: list[str], options: Options, notes: Notes) -> Roles:
    """The columns that the caller named, and the others where there is no doubt."""

    def named(role: str) -> str | None:
        name = getattr(options, role)
        return None if name is None else table.column(name, f"`{role}`").name

    covariates = options.covariate_names
    extras = list(dict.fromkeys(table.column(name, _CONTROLS).name for name in covariates))
    outcome, assignment, per = named("outcome"), named("assignment"), named("per")
    taken = [name for name in (*when, outcome, per, assignment, *extras) if name is not None]
    for name in taken:
        if taken.count(name) > 1:
            raise InputError(f"The column {name!r} is given two roles. Name another for one.")
    if assignment is None and (options.find_assignment or options.treated is not None):
        assignment = _find_assignment(table, taken, options.treated)
        if assignment is not None:
            taken.append(assignment)
            if assignment.casefold() != "assignment":
                notes.remark("assignment column", f"Took {assignment!r} as the assignment.")
    if outcome is None and options.find_outcome and options.aggregate != "count":
        outcome = _outcome_column(table, taken)

    log_is_optional = options.scheduled and options.treated is None
    if log_is_optional and assignment is not None and has_own_labels(table.cells[assignment]):
        notes.doubt(
            "unchecked log",
            f"The log in {assignment!r} was not checked against the schedule, since its "
            "labels do not say which arm is treated. Give that arm's label with `treated`.",
        )
        assignment = None
    return Roles(outcome, assignment, extras, per)


def _find_assignment(table: Table, taken: list[str], treated: str | None) -> str | None:
    if treated is None:
        return _assignment_column(table, taken)
    free = [name for name in table.cells if name not in taken]
    found = {name: labels(table.cells[name]) for name in free}
    holding = [name for name in free if label(treated) in found[name] and len(found[name]) == 2]
    if len(holding) == 1:
        return holding[0]
    others = [name for name in table.cells if name not in (holding or free)]
    name = _assignment_column(table, others)
    if name is None:
        raise InputError(
            f"No single column holds {treated!r} and one other label. Check `treated`, or name "
            f"the column with `assignment`: {listed(holding or free)}."
        )
    return name
