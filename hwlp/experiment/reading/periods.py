"""The periods into which rows are gathered: a schedule's, or else those from local midnight."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hwlp.core.errors import InputError
from hwlp.experiment.durations import Duration, seconds
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.clocks import DAY_TICKS, SECOND_TICKS, Ticks


@dataclass(frozen=True, eq=False)
class Clock:
    """A file's local clock: a zone, or else the UTC offsets that its rows show, or neither."""

    zone: dt.tzinfo | None
    since: Ticks  # the instant from which each offset holds
    offsets: Ticks

    @classmethod
    def of(cls, instants: Ticks, offsets: Ticks | None, zone: dt.tzinfo | None) -> "Clock":
        if zone is not None or offsets is None:
            return cls(zone, instants[:0], instants[:0])
        if (offsets == offsets[0]).all():
            return cls.of(instants, None, dt.timezone(dt.timedelta(microseconds=int(offsets[0]))))
        order = np.argsort(instants, kind="stable")
        changes = order[np.append(True, np.diff(offsets[order]) != 0)]
        return cls(dt.UTC, instants[changes], offsets[changes])

    def wall(self, instants: Ticks) -> Ticks:
        if self.offsets.size:
            return instants + self._offset(self.since, instants)
        return clocks.wall_clock(instants, self.zone)

    def instants(self, wall: Ticks) -> Ticks:
        if self.offsets.size:
            return wall - self._offset(self.since + self.offsets, wall)
        if self.zone is None:
            return wall
        return clocks.in_utc(wall, self.zone)

    def _offset(self, since: Ticks, ticks: Ticks) -> Ticks:
        return self.offsets[np.searchsorted(since[1:], ticks, side="right")]


@dataclass(frozen=True, eq=False)
class Periods:
    """The length of a period, and the starts of the schedule's periods if there is one."""

    step: int
    times: pd.DatetimeIndex | None = None
    wall_clock: pd.DatetimeIndex | None = None
    origin: int | None = None  # with no schedule, a local time at which a period starts

    @classmethod
    def lasting(cls, period: Duration | None) -> "Periods":
        if period is None:
            raise InputError("`aggregate` needs the length of a period, as in `period='1h'`.")
        return cls(max(round(seconds(period, "`period`") * SECOND_TICKS), 1))

    @property
    def words(self) -> str:
        return clocks.words(self.step)

    def edges(self, clock: Clock, first: int, last: int) -> Ticks:
        """Each period's start, and the last one's end. They cover the schedule and these instants.

        As in a schedule, whole days follow the wall clock and shorter periods the elapsed time.
        """
        starts = self.starts(clock, first)
        before = max((starts[0] - first) // self.step + 2, 0)
        after = max((last - starts[-1]) // self.step, 0) + 2
        if before + len(starts) + after > clocks.MAX_PERIODS:
            raise InputError(
                f"The rows, with any schedule, span more than the limit of {clocks.MAX_PERIODS:,} "
                f"periods of {self.words}. Remove any stray date, or give a longer `period`."
            )
        earlier = self._moved(clock, starts[:1], np.arange(-before, 0))
        later = self._moved(clock, starts[-1:], np.arange(1, after + 1))
        return np.concatenate([earlier, starts, later])

    def starts(self, clock: Clock, first: int) -> Ticks:
        if self.times is None or self.wall_clock is None:
            midnight = clock.wall(np.array([first])) // DAY_TICKS * DAY_TICKS
            return clock.instants(midnight if self.origin is None else np.array([self.origin]))
        if (self.times.tz is None) == (clock.zone is None):
            return self.times.as_unit("us").asi8
        # Only one of them has UTC offsets. Lining them up will say whether that matters.
        start = clock.instants(self.wall_clock[:1].as_unit("us").asi8)
        return self._moved(clock, start, np.arange(len(self.times)))

    def _moved(self, clock: Clock, start: Ticks, periods: Ticks) -> Ticks:
        if self.step % DAY_TICKS:
            return start + periods * self.step
        return clock.instants(clock.wall(start) + periods * self.step)


def containing(edges: Ticks, instants: Ticks) -> Ticks:
    """The period of each instant. One on an edge belongs to the period that starts there."""
    return np.searchsorted(edges, instants, side="right") - 1
