"""The rows that are to be gathered, in time order, and the edges of the periods around them."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.cells.values import cite
from hwlp.experiment.reading.clocks import NO_TIME, Ticks
from hwlp.experiment.reading.grid.placing import Placed, instants
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.periods import Clock, Periods, containing

_STRAY_PERIODS = 100


@dataclass(frozen=True, eq=False)
class Log:
    frame: pd.DataFrame
    ticks: Ticks
    latest: Ticks  # later than the tick in an hour that came twice, if the pass is unknown
    absent: NDArray[np.bool_]  # rows that only keep a place on a grid
    step: int  # of that grid, or else 0
    clock: Clock
    periods: Periods
    edges: Ticks

    @classmethod
    def of_rows(
        cls, rows: TimedRows, zone: dt.tzinfo | None, frame: pd.DataFrame, periods: Periods
    ) -> "Log":
        ticks = latest = rows.wall if rows.offsets is None else rows.wall - rows.offsets
        if rows.offsets is None and zone is not None:
            ticks = instants(rows.wall, zone, rows.labels, even=False)
            ticks, latest = np.where(ticks == NO_TIME, clocks.passes(rows.wall, zone), ticks)
        clock = Clock.of(ticks, rows.offsets, zone)
        edges = periods.edges(clock, int(ticks.min()), int(latest.max()))
        # Rows that share a time follow the file's direction.
        order = np.arange(len(ticks))[:: 1 if np.sign(np.diff(ticks)).sum() >= 0 else -1]
        order = order[np.argsort(ticks[order], kind="stable")]
        ticks, absent = ticks[order], np.zeros(order.size, dtype=bool)
        _check_span(ticks, periods, rows.labels.iloc[order])
        return cls(frame.iloc[order], ticks, latest[order], absent, 0, clock, periods, edges)

    @classmethod
    def of_grid(cls, grid: Placed, periods: Periods) -> "Log":
        times = pd.DatetimeIndex(grid.frame.index).as_unit("us")
        ticks, wall = times.asi8, grid.wall_clock.as_unit("us").asi8
        step = grid.step // pd.Timedelta(microseconds=1)
        # Times are shown in UTC when they have mixed offsets and no zone.
        is_local = times.tz_localize(None).equals(grid.wall_clock)
        clock = Clock.of(ticks, None, times.tz) if is_local else Clock.of(ticks, wall - ticks, None)
        if periods.origin is None and (wall[0] % step or periods.step == step):
            periods = replace(periods, origin=int(wall[0]))
        edges = periods.edges(clock, int(ticks[0]), int(ticks[-1]))
        return cls(grid.frame, ticks, ticks, grid.absent, step, clock, periods, edges)

    @cached_property
    def places(self) -> Ticks:
        """The period of each row."""
        return containing(self.edges, self.ticks)

    def count(self, rows: NDArray[np.bool_]) -> Ticks:
        """How many of these rows each period has."""
        return np.bincount(self.places[rows], minlength=len(self.edges) - 1)

    def local(self, ticks: Ticks) -> pd.DatetimeIndex:
        return clocks.as_index(self.clock.wall(ticks))


def _check_span(ticks: Ticks, periods: Periods, labels: pd.Series) -> None:
    """Refuse a single time, and a date too far from the others to be in the same experiment."""
    if not np.ptp(ticks):
        raise InputError("The data has only one timestamp. Name another column with `time`.")
    gaps = np.diff(ticks)
    widest = int(gaps.argmax())
    scheduled = 0 if periods.times is None else len(periods.times)
    if gaps[widest] > max(np.ptp(ticks) / 2, max(_STRAY_PERIODS, scheduled) * periods.step):
        raise InputError(
            f"There are no rows between {cite(labels, widest)} and {cite(labels, widest + 1)}, "
            "which is most of the file's span. Correct or remove any stray date, and check "
            "`date_order`. If the rows are just that rare, use longer periods."
        )
