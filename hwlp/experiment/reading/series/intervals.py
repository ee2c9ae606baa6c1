"""Rows that tell of the time up to the next row: a value that holds, or a register's reading."""

import datetime as dt

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.experiment.durations import in_words
from hwlp.experiment.reading.clocks import DAY_TICKS, SECOND_TICKS, Ticks
from hwlp.experiment.reading.grid.placing import Placed
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.periods import Clock, containing
from hwlp.experiment.reading.series import aggregation, events, totals
from hwlp.experiment.reading.series.aggregation import Gathering

_SILENT_GAPS = 10  # times a long ordinary gap
_REGISTER_PERIODS = 2  # the most over which a rise is spread
_MOST_BLUR = 0.05


def gather(
    rows: TimedRows, zone: dt.tzinfo | None, frame: pd.DataFrame, how: Gathering, notes: Notes
) -> Placed:
    """Each period's average over time of a held value, or its share of a register's rises."""
    ticks, latest = events.instants(rows, zone)
    clock = Clock.of(ticks, rows.offsets, zone)
    edges = how.periods.edges(clock, int(ticks.min()), int(latest.max()))
    events.check_span(ticks, how.periods, rows.labels)
    places, size = containing(edges, ticks), len(edges) - 1
    gathered = aggregation.described(frame, places, size, how, notes)

    order = events.time_order(ticks)
    values = frame[how.summed].to_numpy()[order]
    values[(ticks != latest)[order]] = np.nan  # in an hour that came twice, pass unknown
    holds = how.aggregate == "hold"
    if not holds:  # a register goes on counting while it cannot be read
        read = ~np.isnan(values[:, 0])
        order, values = order[read], values[read]
    times = ticks[order]
    if holds:
        times = np.append(times, _end_of_last(times, edges, clock, how))
    lengths = np.diff(times)
    limit = _longest_silence(lengths)
    silent = lengths > limit
    if holds:
        amounts = values * lengths[:, None]
        note = "Took each value to hold until the next row, and averaged it over time"
    else:
        stamps = pd.Index(rows.labels.iloc[order[:-1]])
        amounts = totals.accrued(values[:, 0], stamps, how.summed[0], notes)[:, None]
        limit = _REGISTER_PERIODS * how.periods.step
        silent |= (lengths > limit) & (amounts[:, 0] > 0)
        note = "Spread each rise of the register evenly between its two readings, and added them"
        _doubt_blur(times, edges, how, notes)
    notes.remark("held" if holds else "register", f"{note} in periods of {how.periods.words}.")
    if silent.any():
        notes.doubt(
            "silences",
            f"{silent.sum():,} silence(s) of over {in_words(limit / SECOND_TICKS)} count as "
            f"missing, the first from {rows.labels.iloc[order[silent.argmax()]]}. If the log "
            "was working then, add rows for those times.",
        )

    seen = ~silent & ~np.isnan(amounts).any(axis=1)
    covered = _in_periods(lengths * seen, times, edges)
    share = covered / np.diff(edges)
    known = share >= 0.5 if holds else np.isclose(share, 1)
    for name, amount in zip(how.summed, amounts.T, strict=True):
        total = _in_periods(np.where(seen, amount, 0), times, edges)
        gathered[name] = np.where(known, total / (covered.clip(1) if holds else 1), np.nan)
    empty = known & (np.bincount(places, minlength=size) == 0)
    gathered = aggregation.with_empty_periods(gathered, empty, how, notes)
    return aggregation.known_span(gathered, edges, clock, how.periods, known)


def _end_of_last(times: Ticks, edges: Ticks, clock: Clock, how: Gathering) -> int:
    """The last value holds to the schedule's end, if three others held as long."""
    scheduled = aggregation.scheduled(edges, clock, how.periods)
    left = edges[scheduled.stop] - times[-1] if scheduled else 0
    is_ordinary = left > 0 and (np.diff(times) >= left).sum() >= events.USUAL_LULLS
    return int(times[-1] + (left if is_ordinary else 0))


def _longest_silence(lengths: Ticks) -> int:
    """At least a day, since a heater that is off all night logs nothing and is still working."""
    ordinary = np.quantile(lengths, 0.9, method="lower") if lengths.size else 0
    return max(DAY_TICKS, _SILENT_GAPS * int(ordinary))


def _in_periods(amounts: Array, times: Ticks, edges: Ticks) -> Array:
    """What falls in each period, if each amount accrues evenly from its time to the next."""
    so_far = np.concatenate([[0.0], np.cumsum(amounts, dtype=float)])
    return np.diff(np.interp(edges - times[0], times - times[0], so_far))


def _doubt_blur(times: Ticks, edges: Ticks, how: Gathering, notes: Notes) -> None:
    """A note if the readings are so far from the periods' edges that a response leaks across.

    A change of rate at an edge, a after one reading and b before the next, puts ab / (a + b)
    of time at the new rate before the edge.
    """
    inner = edges[(edges >= times[0]) & (edges < times[-1])]
    last = containing(times, inner)
    since, until = inner - times[last], times[last + 1] - inner
    used = since + until <= _REGISTER_PERIODS * how.periods.step
    leaks = (since * (until / (since + until)))[used] / how.periods.step
    if leaks.size and leaks.mean() > _MOST_BLUR:
        notes.doubt(
            "blurred register",
            f"The register is read so seldom that about {100 * leaks.mean():.0f} % of each lag's "
            "effect will be put in the period before. Read it more often, or use longer periods.",
        )
