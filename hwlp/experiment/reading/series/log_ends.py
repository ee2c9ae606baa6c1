"""Where a log starts and ends, which its rows show only roughly."""

import numpy as np

from hwlp.core._checks import Array
from hwlp.experiment.reading.clocks import WEEK_TICKS
from hwlp.experiment.reading.periods import containing
from hwlp.experiment.reading.series.logs import Log

_BUSY = 10  # events, which chance leaves out of a span once in a thousand times
_USUAL_LULLS = 3  # as long as one that is ordinary, if there is no other week to compare
_UNLIKELY = 1e-3


def reach(log: Log, weights: Array | int = 1) -> tuple[int, int]:
    """When the log starts and ends. It reaches an end of the schedule only across an ordinary
    lull, so that an unfinished experiment does not end in zeros."""
    first, last = int(log.ticks[0]), int(log.ticks[-1])
    if log.periods.times is None:
        return first, last
    starts = log.periods.starts(log.clock, first)
    start, end = int(starts[0]), int(log.edges[containing(log.edges, starts)[-1] + 1])
    wall, lulls = np.maximum.accumulate(log.clock.wall(log.ticks)), np.diff(log.ticks[~log.absent])
    so_far = np.append(0, np.cumsum(np.broadcast_to(weights, wall.shape)))

    def is_ordinary(since: int, until: int, week: int) -> bool:
        """Whether another lull is as long, and the same times are quiet in other weeks."""
        shifts = week * np.arange(1, (last - first) // WEEK_TICKS + 2)
        spans = log.clock.wall(np.array([since, until])) + shifts[:, None]
        spans = spans[(spans[:, 0] >= wall[0]) & (spans[:, 1] <= wall[-1])]
        as_long = (lulls >= until - since).sum() if until > since else 0
        if not spans.size:
            return bool(as_long >= _USUAL_LULLS)
        counts = np.diff(so_far[np.searchsorted(wall, spans)])
        return bool(as_long and np.quantile(counts, 0.25, method="lower") < _BUSY)

    return (
        start if is_ordinary(start, first, WEEK_TICKS) else first,
        end if is_ordinary(last + log.step, end, -WEEK_TICKS) else last,
    )


def covered_periods(log: Log) -> Array:
    """1 for the periods that the log reaches, but for one that its start or its end cuts."""
    start, end = reach(log)
    covered = (log.edges[1:] > start) & (log.edges[:-1] < max(end, log.ticks[-1] + 1))
    counts = log.count(~log.absent)
    busy = np.flatnonzero(counts)
    starts, ends, upto = log.edges[busy], log.edges[busy + 1], np.cumsum(counts[busy])
    after_first = (ends - log.ticks[upto - counts[busy]]) / (ends - starts)
    before_last = (log.ticks[upto - 1] - starts) / (ends - starts)
    for at, shares, outer in ((0, after_first, busy[0] - 1), (-1, before_last, busy[-1] + 1)):
        # Do its events fill too little of it for chance, as when an export stops?
        usual = np.median(shares)
        is_short = shares[at] < usual and (shares[at] / usual) ** counts[busy[at]] < _UNLIKELY
        if is_short and not (0 <= outer < covered.size and covered[outer]):
            covered[busy[at]] = False
    return covered.astype(float)
