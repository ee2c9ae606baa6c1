"""What each kind of row brings to a period, and how much of the period it accounts for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.durations import in_words
from hwlp.experiment.reading.clocks import DAY_TICKS, SECOND_TICKS, WEEK_TICKS, Ticks
from hwlp.experiment.reading.grid.closed import closed_periods
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.periods import containing
from hwlp.experiment.reading.series import log_ends, totals, zeros
from hwlp.experiment.reading.series.logs import Log

_LARGE_COUNT = 20
_SILENT_GAPS = 10  # times a long ordinary gap
_REGISTER_PERIODS = 2  # the most over which a rise is spread
_MOST_BLUR = 0.05


@dataclass(frozen=True, eq=False)
class Tally:
    """Each period's totals, and the part of it that they are for, in rows or in time."""

    totals: list[Array]  # one for each column
    seen: Array | Ticks
    whole: Array | Ticks | int
    note: str  # what the rows were taken as
    if_empty: str = ""  # what becomes of a period with no row


def events(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """An event is at one instant, and the log accounts for all the time that it spans."""
    _check_grain(log)
    counts = log.count(~log.absent)
    covered = log_ends.covered_periods(log, counts)
    blank = values.isna().any(axis=1)
    if blank.any():
        notes.doubt("blank events", f"Left out {blank.sum():,} event(s) with a blank value.")
    _doubt_outage(log, np.where(covered, counts, np.nan), notes)
    fate = "count as zero" if values.shape[1] == 1 else "have no mean, and no weight"
    return Tally(_at_instants(log, values), covered, 1, "events", fate)


def samples(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """A sample accounts for one step, and none is due when the place is closed."""
    full = values.notna().all(axis=1).to_numpy()
    # The first and the last period may reach past the rows.
    reach = log.step * np.arange(1, min(log.periods.step // log.step + 1, full.size) + 1)
    steps = np.concatenate([log.ticks[0] - reach[::-1], log.ticks, log.ticks[-1] + reach])
    seen = np.pad(np.where(full, 1, np.nan), reach.size, constant_values=np.nan)
    closed = closed_periods(seen, log.local(steps))
    due = np.round(np.diff(log.edges) / log.step) - np.histogram(steps[closed], log.edges)[0]
    note = f"readings {_words(log.step)} apart{', outside closed hours' if closed.any() else ''}"
    return Tally(_at_instants(log, values), log.count(full), due.clip(1), note)


def grouped_counts(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """Samples whose zeros have no row, as GROUP BY leaves them."""
    counts = values.iloc[:, -1].to_numpy()
    start, end = log_ends.reach(log, np.nan_to_num(counts))
    spans = np.diff(log.edges.clip(start, max(end, log.ticks[-1] + log.step)))
    blank = values.isna().any(axis=1).to_numpy() & ~log.absent
    seen = np.round(spans / log.step) - log.count(blank)
    due = np.round(np.diff(log.edges) / log.step)
    sums = _at_instants(log, values)
    _doubt_outage(log, np.where(seen >= due, sums[-1], np.nan), notes)
    is_open = ~closed_periods(counts, log.local(log.ticks))
    lone = (log.absent & is_open)[1:-1] & (np.minimum(counts[:-2], counts[2:]) > _LARGE_COUNT)
    if lone.any():
        notes.doubt(
            "lost counts",
            f"{lone.sum():,} step(s) with no row lie between large counts, and count as zero. If "
            "their rows were lost, give each a row with a blank.",
        )
    note = f"counts for each {_words(log.step)}, with no row for a zero"
    fate = "count as zero. If they are missing, give each a row with a blank"
    return Tally(sums, seen, due, note, fate)


def held(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """A value accounts for the time until the next row."""
    times = np.append(log.ticks, log_ends.reach(log)[1])
    amounts = values.to_numpy() * np.diff(times)[:, None]
    note = "values that hold until the next row, and averaged them over time"
    return _spread(log, times, amounts, np.inf, note, notes)


def register(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """A rise accounts for the time between two readings, across any that are blank."""
    read = values.iloc[:, 0].notna().to_numpy() & (log.ticks == log.latest)
    times, name = log.ticks[read], values.columns[0]
    rises = totals.accrued(values[name].to_numpy()[read], log.local(times), name, notes)
    _doubt_blur(log, times, notes)
    limits = np.where(rises > 0, _REGISTER_PERIODS * log.periods.step, np.inf)
    note = "readings of a register, and spread each rise evenly between its two readings"
    return _spread(log, times, rises[:, None], limits, note, notes)


def _at_instants(log: Log, values: pd.DataFrame) -> list[Array]:
    full = values.notna().all(axis=1).to_numpy()
    places, size = log.places[full], len(log.edges) - 1
    return [np.bincount(places, each, size).astype(float) for each in values.to_numpy()[full].T]


def _spread(
    log: Log, times: Ticks, amounts: Array, limit: Array | float, note: str, notes: Notes
) -> Tally:
    """Each amount accrues evenly from its time to the next, unless that is a long silence."""
    lengths = np.diff(times)
    # At least a day, since a heater that is off all night logs nothing and is still working.
    longest = max(DAY_TICKS, _SILENT_GAPS * np.quantile(lengths, 0.9, method="lower"))
    limits = np.broadcast_to(np.minimum(limit, longest), lengths.shape)
    silent = lengths > limits
    middles = (times[:-1] + lengths // 2)[silent]
    # A silence that comes again a week away is a closed time.
    weekly = np.pad(silent, 1)[np.searchsorted(times, [middles - WEEK_TICKS, middles + WEEK_TICKS])]
    if (odd := np.flatnonzero(silent)[~weekly.any(axis=0)]).size:
        notes.doubt(
            "silences",
            f"{odd.size:,} silence(s) of over {_words(limits[odd].min())} count as missing, the "
            f"first from {log.local(times[odd])[0]}. If the log was working then, add rows for "
            "those times.",
        )
    seen = ~silent & ~np.isnan(amounts).any(axis=1)

    def in_periods(each: Array) -> Array:
        so_far = np.append(0.0, np.cumsum(np.where(seen, each, 0), dtype=float))
        return np.diff(np.interp(log.edges - times[0], times - times[0], so_far))

    sums = [in_periods(column) for column in amounts.T]
    return Tally(sums, in_periods(lengths).round(), np.diff(log.edges), note)


def _check_grain(log: Log) -> None:
    """Refuse times that are too rough for the periods."""
    wall = log.clock.wall(log.ticks)
    grain, in_step = (int(np.gcd.reduce(each - each[0])) for each in (wall, log.ticks))
    grain = max(grain, in_step)
    straddles = in_step > SECOND_TICKS and ((log.edges[1:-1] - log.ticks[0]) % in_step).any()
    is_shared = np.count_nonzero(np.diff(log.ticks)) > 1  # two times fit any grain
    if is_shared and (grain > log.periods.step or (straddles and grain < DAY_TICKS)):
        raise InputError(
            f"The rows are timed only to {_words(grain)}, which cannot place them in these periods "
            f"of {log.periods.words}. Give finer times, or periods that start at the times in the "
            "file."
        )


def _doubt_outage(log: Log, counts: Array, notes: Notes) -> None:
    """A note on a run of empty periods that chance, nights and weekends do not explain."""
    times, step = log.local(log.edges[:-1]), pd.Timedelta(log.periods.step, "us")
    if run := zeros.unusual_run(counts, times, step):
        notes.doubt(
            "outage",
            f"The file has an unusual run of {len(run):,} periods with no row, from "
            f"{times[run[0]]}, which count as zero. If rows were lost, export them again, or give "
            "a row for each period and leave those blank.",
        )


def _doubt_blur(log: Log, times: Ticks, notes: Notes) -> None:
    """A note if the readings are so far from the periods' edges that a response leaks across.

    A change of rate at an edge, a after one reading and b before the next, puts ab / (a + b)
    of time at the new rate before the edge.
    """
    inner = log.edges[(log.edges >= times[0]) & (log.edges < times[-1])]
    last = containing(times, inner)
    since, until = inner - times[last], times[last + 1] - inner
    used = since + until <= _REGISTER_PERIODS * log.periods.step
    leaks = (since * (until / (since + until)))[used] / log.periods.step
    if leaks.size and leaks.mean() > _MOST_BLUR:
        notes.doubt(
            "blurred register",
            f"The register is read so seldom that about {100 * leaks.mean():.0f} % of each lag's "
            "effect will be put in the period before. Read it more often, or use longer periods.",
        )


def _words(ticks: float) -> str:
    return in_words(ticks / SECOND_TICKS)
