"""What each kind of row brings to a period, and how much of the period it accounts for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.experiment.reading.clocks import DAY_TICKS, WEEK_TICKS, Ticks, words
from hwlp.experiment.reading.grid.closed import closed_periods
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.series import log_ends, totals
from hwlp.experiment.reading.series.logs import Log

_SILENT_GAPS = 10  # times a long ordinary gap
REGISTER_PERIODS = 2  # the most over which a rise is spread


@dataclass(frozen=True, eq=False)
class Tally:
    """Each period's totals, and the part of it that they are for, in rows or in time."""

    totals: list[Array]  # one for each column
    seen: Array | Ticks
    whole: Array | Ticks | int
    note: str  # what the rows were taken as
    if_empty: str = ""  # what becomes of a period with no row
    lost: int = 0  # samples that were due and have no row


def events(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """An event is at one instant, and the log accounts for all the time that it spans."""
    if blank := values.isna().any(axis=1).sum():
        notes.doubt("blank events", f"Left out {blank:,} event(s) with a blank value.")
    fate = "count as zero" if values.shape[1] == 1 else "have no mean, and no weight"
    return Tally(_at_instants(log, values), log_ends.covered_periods(log), 1, "events", fate)


def samples(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """A sample accounts for one step, and none is due when the place is closed."""
    full = values.notna().all(axis=1).to_numpy()
    # The first and the last period may reach past the rows.
    reach = log.step * np.arange(1, min(log.periods.step // log.step + 1, full.size) + 1)
    steps = np.concatenate([log.ticks[0] - reach[::-1], log.ticks, log.ticks[-1] + reach])
    seen = np.pad(np.where(full, 1, np.nan), reach.size, constant_values=np.nan)
    closed = closed_periods(seen, log.local(steps))
    due = np.round(np.diff(log.edges) / log.step) - np.histogram(steps[closed], log.edges)[0]
    note = f"readings {words(log.step)} apart{', outside closed hours' if closed.any() else ''}"
    lost = int((np.pad(log.absent, reach.size) & ~closed).sum())
    return Tally(_at_instants(log, values), log.count(full), due.clip(1), note, lost=lost)


def loose_samples(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """A sample on no grid accounts for the time to the next, but not across lost ones."""
    gaps = np.diff(log.ticks)
    usual = int(np.median(gaps))
    # A gap as long as the one before is a slower rate, and not a loss.
    lengths = np.minimum(np.append(gaps, usual), np.append(usual, gaps).clip(usual))
    *sums, seen = _at_instants(log, values.mul(lengths, axis=0).assign(**{"": lengths}))
    note = f"readings about {words(usual)} apart, averaged over time"
    return Tally(sums, seen, int(np.median(seen[seen > 0])), note)


def grouped_counts(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """Samples whose zeros have no row, as GROUP BY leaves them."""
    start, end = log_ends.reach(log, values.iloc[:, -1].fillna(0).to_numpy())
    spans = np.diff(log.edges.clip(start, max(end, log.ticks[-1] + log.step)))
    blank = values.isna().any(axis=1).to_numpy() & ~log.absent
    seen = np.round(spans / log.step) - log.count(blank)
    due = np.round(np.diff(log.edges) / log.step)
    note = f"counts for each {words(log.step)}, with no row for a zero"
    fate = "count as zero. If they are missing, give each a row with a blank"
    return Tally(_at_instants(log, values), seen, due, note, fate)


def held(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """A value accounts for the time until the next row."""
    times = np.append(log.ticks, log_ends.reach(log)[1])
    amounts = values.to_numpy() * np.diff(times)[:, None]
    note = "values that hold until the next row, averaged over time"
    return _spread(log, times, amounts, np.inf, note, notes)


def register(log: Log, values: pd.DataFrame, notes: Notes) -> Tally:
    """A rise accounts for the time between two readings, across any that are blank."""
    read = values.iloc[:, 0].notna().to_numpy() & (log.ticks == log.latest)
    times, name = log.ticks[read], values.columns[0]
    rises = totals.accrued(values[name].to_numpy()[read], log.local(times), name, notes)
    limits = np.where(rises > 0, REGISTER_PERIODS * log.periods.step, np.inf)
    note = "readings of a register, with each rise spread evenly between its two readings"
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
            f"{odd.size:,} silence(s) of over {words(limits[odd].min())} count as missing, the "
            f"first from {log.local(times[odd])[0]}. If the log was working then, add rows for "
            "those times.",
        )
    seen = ~silent & ~np.isnan(amounts).any(axis=1)

    def in_periods(each: Array) -> Array:
        so_far = np.append(0.0, np.cumsum(np.where(seen, each, 0), dtype=float))
        return np.diff(np.interp(log.edges - times[0], times - times[0], so_far))

    sums = [in_periods(column) for column in amounts.T]
    return Tally(sums, in_periods(lengths).round(), np.diff(log.edges), note)
