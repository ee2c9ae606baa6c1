"""What the caller says about how to make a series of a table's rows."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from hwlp.core.errors import InputError
from hwlp.experiment.durations import Duration
from hwlp.experiment.reading.periods import Periods


@dataclass(frozen=True)
class Options:
    """The arguments of `read_series` that apply once the table has been read."""

    time: str | None = None
    outcome: str | None = None
    assignment: str | None = None
    covariates: Sequence[str] = ()
    find_outcome: bool = True
    find_assignment: bool = False
    tz: str | dt.tzinfo | None = None
    date_order: str | None = None
    decimal: str | None = None
    stamps: str | None = None
    running_total: bool = False
    cumulative_sum: bool = False
    treated: str | None = None
    period: Duration | None = None
    aggregate: str | None = None
    per: str | None = None
    unit: str | None = None  # these rows are one unit's, and this column named it
    scheduled: bool = False  # a schedule gives the assignment, so the log is only a check
    periods: Periods | None = None  # the schedule's, the plan's or the first unit's

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"`date_order` must be dmy or mdy; got {self.date_order!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` must be '.' or ','; got {self.decimal!r}.")
        if self.aggregate not in (None, "sum", "mean", "count", "hold"):
            raise InputError(
                f"`aggregate` must be sum, mean, count or hold; got {self.aggregate!r}."
            )
        if self.aggregate == "hold" and (self.running_total or self.cumulative_sum):
            raise InputError("A running total is not a value that holds. Give `aggregate='sum'`.")
        if self.aggregate == "hold" and self.stamps == "end":
            raise InputError("A value that holds starts at its stamp, so leave out `stamps`.")
        if self.aggregate == "count" and self.outcome is not None:
            raise InputError(
                "`aggregate='count'` counts rows, so it has no use for `outcome`. Leave that out, "
                "or add the column up with `aggregate='sum'`."
            )
        if self.running_total and not self.find_outcome and self.outcome is None:
            raise InputError("`running_total` applies to the outcome. Name it with `outcome`.")
        if self.stamps not in (None, "start", "end"):
            raise InputError(f"`stamps` must be start or end; got {self.stamps!r}.")

    @property
    def covariate_names(self) -> Sequence[str]:
        return [self.covariates] if isinstance(self.covariates, str) else self.covariates

    @property
    def gathered_periods(self) -> Periods:
        return self.periods or Periods.lasting(self.period)

    @property
    def reads_a_register(self) -> bool:
        """Whether the rises of a total that was read at its stamps are to be summed."""
        read_at_stamps = self.running_total and not self.cumulative_sum
        return read_at_stamps and self.aggregate == "sum" and self.per is None

    @property
    def if_units(self) -> str:
        """The remedy for rows that are of several series."""
        keep = "If the rows are for several quantities or meters, keep those of one."
        if self.unit is not None:
            return keep
        return f"{keep} If they are for units, such as cities, name their column with `unit`."

    def gives_a_role(self, column: str) -> bool:
        """Whether the caller has named this column as anything but the time."""
        named = (self.outcome, self.assignment, self.per, *self.covariate_names)
        return column.casefold() in {str(n).strip().casefold() for n in named if n is not None}
