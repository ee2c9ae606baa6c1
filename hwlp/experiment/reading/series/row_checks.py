"""Checks that gathered rows suit the kind they were taken for. None of them changes a value."""

import re

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.reading.clocks import DAY_TICKS, SECOND_TICKS, Ticks, words
from hwlp.experiment.reading.grid.closed import closed_periods
from hwlp.experiment.reading.grid.evenness import is_steady
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.periods import containing
from hwlp.experiment.reading.series import changes, log_ends, totals, zeros
from hwlp.experiment.reading.series.logs import Log
from hwlp.experiment.reading.series.parsing import Parsed
from hwlp.experiment.reading.series.row_kinds import Kind
from hwlp.experiment.reading.series.tallies import REGISTER_PERIODS

_MANY_READINGS = 4  # to a period, so that one which lies across an edge matters little
_LARGE_COUNT = 20
_MOST_BLUR = 0.05
_MOST_CLASHES = 1 / 3  # of the rows; two logs with the same times give a half
_SOURCE = re.compile(r"(entity|sensor|device|meter|site|room|tag)([ _]?(id|name))?", re.IGNORECASE)


def check(kind: Kind, log: Log, parsed: Parsed, notes: Notes) -> None:
    """Refuse rows that do not fit into the periods, and doubt those that look like another kind."""
    roles, aggregate = parsed.roles, parsed.options.aggregate
    if kind is Kind.EVENT:
        _check_grain(log)
        _doubt_outage(log, np.ones(log.ticks.size), notes)
    elif kind in (Kind.SAMPLE, Kind.COUNTS):
        _check_fit(log, aggregate == "mean" and roles.per is None, notes)
    if roles.outcome is not None:
        _doubt_values(kind, log, roles.outcome, parsed, notes)


def _doubt_values(kind: Kind, log: Log, name: str, parsed: Parsed, notes: Notes) -> None:
    filled = log.frame[name].notna().to_numpy()
    ticks, values = log.ticks[filled], log.frame[name].to_numpy()[filled]
    match kind:
        case Kind.EVENT | Kind.LOOSE:
            totals.signs(values, name, notes, may_be_growth=False)
            changes.signs(log, name, notes, as_events=kind is Kind.EVENT)
            if parsed.options.aggregate == "sum":
                _doubt_steady_pace(ticks, values, notes)
        case Kind.SAMPLE if parsed.options.aggregate == "mean":
            changes.signs(log, name, notes)
        case Kind.COUNTS:
            counts = log.frame[parsed.roles.per or name].to_numpy()
            _doubt_outage(log, np.where(log.absent, 0, counts), notes)
            _doubt_lost_counts(log, counts, notes)
        case Kind.HELD:
            totals.signs(values, name, notes, may_be_growth=False)
            _doubt_one_source(ticks, values, parsed, notes)
        case Kind.REGISTER:
            _doubt_one_source(ticks, values, parsed, notes)
            _doubt_blur(log, ticks, notes)


def _check_grain(log: Log) -> None:
    """Refuse times that are too rough for the periods."""
    wall = log.clock.wall(log.ticks)
    grain, in_step = (int(np.gcd.reduce(each - each[0])) for each in (wall, log.ticks))
    grain = max(grain, in_step)
    straddles = in_step > SECOND_TICKS and ((log.edges[1:-1] - log.ticks[0]) % in_step).any()
    is_shared = np.count_nonzero(np.diff(log.ticks)) > 1  # two times fit any grain
    if is_shared and (grain > log.periods.step or (straddles and grain < DAY_TICKS)):
        raise InputError(
            f"The rows are timed only to {words(grain)}, which cannot place them in these periods "
            f"of {log.periods.words}. Give finer times, or periods that start at the times in the "
            "file."
        )


def _check_fit(log: Log, is_mean: bool, notes: Notes) -> None:
    """Readings must fit whole into the periods, unless many of them are averaged."""
    many = log.periods.step >= _MANY_READINGS * log.step
    rows = f"The rows are readings {words(log.step)} apart, which"
    if log.periods.step % log.step and not (many and is_mean):
        raise InputError(
            f"{rows} do not fit whole into these periods of {log.periods.words}. Give finer "
            "readings, or periods that are a whole number of them."
        )
    inner = log.edges[(log.edges > log.ticks[0]) & (log.edges <= log.ticks[-1])]
    if not (many or np.isin(inner, log.ticks).all()):
        notes.doubt(
            "readings across periods",
            f"{rows} do not start when the periods do. Each counts in the period of its stamp. If "
            "it covers the time to the next, part of each lag's effect is put in the lag before.",
        )


def _doubt_outage(log: Log, weights: Array, notes: Notes) -> None:
    """A note on a run of empty periods that chance, nights and weekends do not explain."""
    start, end = log_ends.reach(log, np.nan_to_num(weights))
    reached = (log.edges[1:] > start) & (log.edges[:-1] < end)
    counts = np.where(reached, np.bincount(log.places, weights, reached.size), np.nan)
    times = log.local(log.edges[:-1])
    if run := zeros.unusual_run(counts, times, pd.Timedelta(log.periods.step, "us")):
        notes.doubt(
            "outage",
            f"The file has an unusual run of {len(run):,} periods with no row, from "
            f"{times[run[0]]}, which are taken to have had no events. If rows were lost, export "
            "them again, or give a row for each period and leave those blank.",
        )


def _doubt_lost_counts(log: Log, counts: Array, notes: Notes) -> None:
    is_open = ~closed_periods(counts, log.local(log.ticks))
    lone = (log.absent & is_open)[1:-1] & (np.minimum(counts[:-2], counts[2:]) > _LARGE_COUNT)
    if lone.any():
        notes.doubt(
            "lost counts",
            f"{lone.sum():,} step(s) with no row lie between large counts, and count as zero. If "
            "their rows were lost, give each a row with a blank.",
        )


def _doubt_blur(log: Log, times: Ticks, notes: Notes) -> None:
    """A note if the readings are so far from the periods' edges that a response leaks across.

    A change of rate at an edge, a after one reading and b before the next, puts ab / (a + b)
    of time at the new rate before the edge.
    """
    inner = log.edges[(log.edges >= times[0]) & (log.edges < times[-1])]
    last = containing(times, inner)
    since, until = inner - times[last], times[last + 1] - inner
    used = since + until <= REGISTER_PERIODS * log.periods.step
    leaks = (since * (until / (since + until)))[used] / log.periods.step
    if leaks.size and leaks.mean() > _MOST_BLUR:
        notes.doubt(
            "blurred register",
            f"The register is read so seldom that about {100 * leaks.mean():.0f} % of each lag's "
            "effect will be put in the period before. Read it more often, or use longer periods.",
        )


def _doubt_one_source(ticks: Ticks, values: Array, parsed: Parsed, notes: Notes) -> None:
    cells = parsed.rows.cells
    sources = {name: cells[name].nunique() for name in filter(_SOURCE.fullmatch, cells)}
    signs = [f"{name!r} has {count:,} values" for name, count in sources.items() if count > 1]
    if ((np.diff(ticks) == 0) & (np.diff(values) != 0)).sum() > _MOST_CLASHES * ticks.size:
        signs.append("Many times have several values")
    if signs:
        text = f"{signs[0]}, and the rows were read as one log, which may make the result wrong."
        notes.doubt("several sources", f"{text} {parsed.options.if_units}")


def _doubt_steady_pace(ticks: Ticks, values: Array, notes: Notes) -> None:
    if values.size and np.ptp(values):  # exports that overlap repeat whole rows
        ticks = ticks[np.append(True, (np.diff(ticks) != 0) | (np.diff(values) != 0))]
    if is_steady(ticks):
        notes.doubt(
            "nearly even",
            "The rows come at a steady pace, like readings, but fit no grid. They were added up as "
            "events, so a lost row counts as zero and a repeated one twice. If they are readings, "
            "remove any that are repeated or between steps, and check that none is lost.",
        )
