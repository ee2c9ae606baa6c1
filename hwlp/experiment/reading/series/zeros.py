"""Zeros that stand for missing periods, and missing periods that stand for zeros."""

import calendar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.experiment.messages import Doubt

_SHORT_RUN = 2  # periods
_SMALL_COUNT = 3
_RUNS_JUDGED = 20
_RAREST = 0.02  # the least chance of a zero that any period is given
_ODDS = 3000  # against a run so long arising anywhere in the series
_FEWEST_GAPS = 3


def _runs(flags: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of true values starts, and its length."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def _is_counts(outcome: Array) -> bool:
    known = outcome[~np.isnan(outcome)]
    return bool(known.size and (known == np.floor(known)).all() and known.min() >= 0)


def filled_gap(outcome: Array, times: pd.Index, step: pd.Timedelta, name: str) -> list[Doubt]:
    """A note on an unusual run of zeros."""
    if not (run := unusual_run(outcome, times, step)):
        return []
    return [
        Doubt(
            "zeros in a gap",
            f"{name!r} is exactly zero for {len(run):,} periods running, from {times[run[0]]} to "
            f"{times[run[-1]]}, unlike the periods around them. If zeros fill a gap in the record, "
            "blank those cells: they are used as they are.",
        )
    ]


def unusual_run(outcome: Array, times: pd.Index, step: pd.Timedelta) -> range | None:
    """A run of zeros that neither sparse counts nor nights and weekends explain."""
    starts, lengths = _runs(outcome == 0)
    if (lengths <= _SHORT_RUN).sum() > max(2, outcome.size / 100):
        return None  # zeros are ordinary values here
    counts = _is_counts(outcome)
    # Nights would crowd out a shorter run in opening hours, so they add nothing to a run's rank.
    slots = np.arange(outcome.size) % _periods_in(1, step)
    by_day = np.append(0, np.cumsum(np.bincount(slots, np.abs(outcome) > 0)[slots] > 0))
    for run in np.argsort(by_day[starts] - by_day[starts + lengths], kind="stable")[:_RUNS_JUDGED]:
        start, stop = starts[run], starts[run] + lengths[run]
        beside = np.append(outcome[max(start - 2, 0) : start], outcome[stop : stop + 2])
        if counts and not (beside > _SMALL_COUNT).sum() > beside.size / 2:
            continue  # the counts dwindled to zero
        if _log_chance(outcome, times, start, stop, step) < -np.log(_ODDS * outcome.size):
            return range(start, stop)
    return None


def _periods_in(days: int, step: pd.Timedelta) -> int:
    return max(1, round(pd.Timedelta(days=days) / step))


def _log_chance(
    outcome: Array, times: pd.Index, start: int, stop: int, step: pd.Timedelta
) -> float:
    """The log chance of the run, by how often the same time is zero on nearby days or weeks."""
    elsewhere = outcome.copy()
    elsewhere[start:stop] = np.nan
    run = np.arange(start, stop)
    by_week, known = _zero_share(elsewhere, run, _periods_in(7, step), reach=4)
    day = _periods_in(1, step)
    if day > 1:  # a day that is closed throughout says nothing of the open ones
        starts, lengths = _runs(outcome == 0)
        for first, length in zip(starts[lengths > day], lengths[lengths > day], strict=True):
            elsewhere[first : first + length] = np.nan
    by_day, _ = _zero_share(elsewhere, run, day, reach=7)
    chance = np.maximum(by_week, by_day).clip(_RAREST)
    # With no other week to compare, a place that closes at night may close at the weekend too.
    if isinstance(times, pd.DatetimeIndex) and by_day.max() == 1:
        chance[(known == 0) & (times[run].day_of_week >= calendar.SATURDAY)] = 1
    return float(np.log(chance).sum())


def _zero_share(
    values: Array, run: NDArray[np.intp], cycle: int, reach: int
) -> tuple[Array, Array]:
    """For each period of the run, the share of zeros whole cycles away, and out of how many."""
    zeros, known = np.zeros((2, run.size))
    for shift in range(-reach * cycle, reach * cycle + 1, cycle):
        inside = (run + shift >= 0) & (run + shift < values.size)
        others = values[run[inside] + shift]
        zeros[inside] += others == 0
        known[inside] += ~np.isnan(others)
    return zeros / np.maximum(known, 1), known


def absent_zeros(outcome: Array, absent: NDArray[np.bool_], name: str) -> list[Doubt]:
    """A note if the periods with no row look like those in which nothing was counted."""
    starts, lengths = _runs(absent)
    if starts.size < _FEWEST_GAPS or not _is_counts(outcome) or np.nanmin(outcome) != 1:
        return []
    if 2 * (outcome <= _SMALL_COUNT).sum() < starts.size:
        return []  # counts that are often zero are often small, too
    return [
        Doubt(
            "absent zeros",
            f"{name!r} holds whole numbers down to 1 but no zero, and {lengths.sum():,} periods in "
            f"{starts.size:,} places have no row. If nothing happened in them, leaving them out "
            "biases the result: add their rows, with a zero, or give `aggregate='sum'`.",
        )
    ]
