"""The times of the week at which a series never has a value, as when a shop is closed."""

import calendar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.experiment.reading.clocks import DAY_TICKS, WEEK_TICKS


def closed_periods(outcome: Array, wall_clock: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """The gaps that follow a weekly pattern. There are none unless it explains most of the gaps.

    A time is closed if it comes at least twice and never has a value. It must come between the
    first value and the last, so that data which merely stops early does not look closed.
    """
    seen = ~np.isnan(outcome)
    closed = np.zeros_like(seen)
    if seen.all():
        return closed
    within = np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]
    ticks = wall_clock.as_unit("us").asi8
    # Nights and weekends show in data that is too short to repeat each time of the week.
    weekend = wall_clock.day_of_week >= calendar.SATURDAY
    for times in (ticks % WEEK_TICKS, ticks % DAY_TICKS, weekend):
        slots = pd.factorize(times)[0]
        empty = (np.bincount(slots, seen) == 0) & (np.bincount(slots) > 1)
        closed |= (empty & (np.bincount(slots, within) > 0))[slots]
    explains_most = 2 * (closed & within).sum() > (~seen & within).sum()
    return closed & explains_most
