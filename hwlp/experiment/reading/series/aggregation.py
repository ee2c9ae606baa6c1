"""Gathering events, or readings finer than a period, into one row for each period."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.durations import in_words
from hwlp.experiment.messages import Doubt
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.clocks import SECOND_TICKS, Ticks
from hwlp.experiment.reading.grid.placing import Placed
from hwlp.experiment.reading.grid.row_times import TimedRows
from hwlp.experiment.reading.long_form.columns import Roles
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.periods import Clock, Periods, containing
from hwlp.experiment.reading.series import events, zeros

COUNT = "count of rows"  # the name of an outcome or a denominator that no column holds
_MANY_READINGS = 4


@dataclass(frozen=True, eq=False)
class Gathering:
    """What to gather, and into which periods. Columns not named here are covariates."""

    aggregate: str | None
    periods: Periods
    summed: list[str]  # the outcome, and then any denominator
    assignment: str | None

    @classmethod
    def of(cls, roles: Roles, options: Options) -> "Gathering":
        periods = options.periods or Periods.lasting(options.period)
        summed = [name for name in (roles.outcome, roles.per) if name is not None]
        return cls(options.aggregate, periods, summed, roles.assignment)


def roles_of_events(roles: Roles, options: Options) -> Roles:
    """A count is a sum of ones, and a mean of events is a ratio of sums with that count below."""
    if options.aggregate == "count":
        return replace(roles, outcome=COUNT)
    if options.aggregate == "mean" and roles.per is None:
        return replace(roles, per=COUNT)
    return roles


def gather_events(
    rows: TimedRows,
    zone: dt.tzinfo | None,
    frame: pd.DataFrame,
    how: Gathering,
    notes: Notes,
) -> Placed:
    """Add events up. A period with none is zero, within the span that the file covers."""
    ticks, latest = events.instants(rows, zone)
    clock = Clock.of(ticks, rows.offsets, zone)
    edges = how.periods.edges(clock, int(ticks.min()), int(latest.max()))
    if np.ptp(ticks):
        events.check_grain(ticks, rows.wall, edges, how.periods)
    events.check_span(ticks, how.periods, rows.labels)
    places = containing(edges, ticks)
    known = events.covered(ticks, edges, scheduled(edges, clock, how.periods))

    counts = np.bincount(places, minlength=known.size)
    empty = known & (counts == 0)
    note = f"Took the {len(ticks):,} rows as events, in periods of {how.periods.words}."
    kind = "events"
    if empty.any():
        kind += ", empty periods"
        fate = "count as zero" if len(how.summed) == 1 else "have no mean, and no weight"
        note += f" The {empty.sum():,} period(s) with no event {fate}."
    if counts[~known].any():
        kind += ", cut periods"
        note += " A first or last period that the file covers only in part counts as missing."
    notes.remark(kind, note)

    unsure = ticks != latest
    other_places = containing(edges, latest[unsure])
    torn = places[unsure] != other_places
    if torn.any():
        known[places[unsure][torn]] = known[other_places[torn]] = False
        notes.doubt(
            "events in a repeated hour",
            f"{torn.sum():,} event(s) are in an hour that came twice, and the row order does "
            "not say which pass. Their periods count as missing: give UTC offsets to keep "
            "them.",
        )

    if COUNT in how.summed:
        frame = frame.assign(**{COUNT: 1.0})
    blank = frame[how.summed].isna().any(axis=1).to_numpy()
    if blank.any():
        notes.doubt("blank events", f"Left out {blank.sum():,} event(s) with a blank value.")
    gathered = described(frame, places, known.size, how, notes)
    if empty.any():
        gathered = with_empty_periods(gathered, empty, how, notes)
    gathered[COUNT] = np.where(known, counts, np.nan)
    for name in how.summed:
        totals = np.bincount(places[~blank], frame[name].to_numpy()[~blank], known.size)
        gathered[name] = np.where(known, totals, np.nan)
    placed = known_span(gathered, edges, clock, how.periods, known)
    notes += _outage(placed, placed.frame[COUNT].to_numpy())
    return placed


def gather_readings(fine: Placed, how: Gathering, notes: Notes) -> Placed:
    """Add readings up, or average them. A sum needs all of its period's, and a mean half."""
    times, wall_clock = pd.DatetimeIndex(fine.frame.index).as_unit("us"), fine.wall_clock
    ticks, wall, periods = times.asi8, wall_clock.as_unit("us").asi8, how.periods
    step = fine.step // pd.Timedelta(microseconds=1)
    spacing = in_words(step / SECOND_TICKS)
    # Times are shown in UTC when they have mixed offsets and no zone.
    shown_locally = times.tz_localize(None).equals(wall_clock)
    clock = (
        Clock.of(ticks, None, times.tz) if shown_locally else Clock.of(ticks, wall - ticks, None)
    )
    if periods.times is None and (wall[0] % step or periods.step == step):
        periods = Periods(periods.step, times[:1], wall_clock[:1])
    edges = periods.edges(clock, int(ticks[0]), int(ticks[-1]))
    inner = edges[(edges > ticks[0]) & (edges <= ticks[-1])]
    is_mean = how.aggregate == "mean" and len(how.summed) == 1
    whole = not periods.step % step
    # Of many readings to a period, one that lies across an edge matters little.
    many = periods.step >= _MANY_READINGS * step and (whole or is_mean)
    if not (many or (whole and np.isin(inner, ticks).all())):
        raise InputError(
            f"The rows are readings {spacing} apart, which do not fit whole into these periods of "
            f"{periods.words}. Give finer readings, or periods that start when a reading does."
        )
    places, size = containing(edges, ticks), len(edges) - 1
    values = fine.frame[how.summed].to_numpy(copy=True)
    gathered = described(fine.frame, places, size, how, notes)
    as_counts = how.aggregate == "sum" and _are_counts(
        values[:, -1], fine.absent, periods.step == step
    )
    if as_counts:
        values[fine.absent] = 0
        listed = np.bincount(places[~fine.absent], minlength=size) > 0
        empty = ~listed & (np.bincount(places, minlength=size) > 0)
        gathered = with_empty_periods(gathered, empty, how, notes)

    seen = ~np.isnan(values).any(axis=1)
    counts = np.bincount(places[seen], minlength=size)
    due = np.round(np.diff(edges) / step)
    known = counts >= (due / 2 if is_mean else due)
    for name, column in zip(how.summed, values.T, strict=True):
        totals = np.bincount(places[seen], column[seen], size)
        gathered[name] = np.where(known, totals / (counts.clip(1) if is_mean else 1), np.nan)

    if as_counts:
        notes.remark(
            "counts",
            f"Took the rows as counts for periods of {spacing}, so the {fine.absent.sum():,} "
            "period(s) with no row count as zero. If they are missing, leave out `aggregate`.",
        )
    else:
        note = f"Took the rows as readings {spacing} apart, in periods of {periods.words}."
        kind = "readings"
        if partial := int((~known & (counts > 0)).sum()):
            kind += ", partial periods"
            note += f" The {partial:,} period(s) with too few readings count as missing."
        if fine.absent.any():
            kind += ", absent rows"
            note += " A reading with no row is missing, not zero."
        notes.remark(kind, note)
    placed = known_span(gathered, edges, clock, periods, known)
    if as_counts:
        notes += _outage(placed, placed.frame[how.summed[-1]].to_numpy())
    return placed


def _are_counts(values: Array, absent: NDArray[np.bool_], already_gathered: bool) -> bool:
    """Whether these are counts whose zeros have no row, as GROUP BY leaves them.

    Finer rows could as well be a meter's whole numbers, so they need stronger signs.
    """
    if not already_gathered:
        return bool(zeros.absent_zeros(values, absent, COUNT))
    counts = values[~np.isnan(values)]
    return bool(((counts >= 1) & (counts == np.round(counts))).all())


def _outage(placed: Placed, counts: Array) -> list[Doubt]:
    """A note on a run of empty periods that chance, nights and weekends do not explain."""
    if not zeros.filled_gap(counts, placed.frame.index, placed.step, COUNT):
        return []
    busy = np.flatnonzero(np.r_[True, counts != 0, True]) - 1
    longest = np.diff(busy).argmax()
    return [
        Doubt(
            "outage",
            "The file has an unusual run of periods with no row, which count as zero. The longest "
            f"starts at {placed.frame.index[busy[longest] + 1]}. If rows were lost, export them "
            "again, or give a row for each period and leave those blank.",
        )
    ]


def scheduled(edges: Ticks, clock: Clock, periods: Periods) -> range | None:
    """Which of these periods are the schedule's."""
    if periods.times is None:
        return None
    first = int(np.searchsorted(edges, periods.starts(clock, int(edges[0]))[0]))
    return range(first, first + len(periods.times))


def described(
    frame: pd.DataFrame, places: Ticks, size: int, how: Gathering, notes: Notes
) -> pd.DataFrame:
    """Each period's majority arm, mean of any other number, and commonest of any category."""
    gathered = pd.DataFrame(index=range(size))
    for name in frame.columns.drop(how.summed):
        column = frame[name].reset_index(drop=True)
        if column.dtype == "category":
            pairs = pd.DataFrame({"period": places, "level": column.cat.codes})[column.notna()]
            ranked = pairs.value_counts().index.to_frame(index=False).drop_duplicates("period")
            codes = ranked.set_index("period")["level"].reindex(range(size), fill_value=-1)
            gathered[name] = pd.Categorical.from_codes(codes, dtype=column.dtype)
        else:
            gathered[name] = column.groupby(places).mean()
    if how.assignment is not None:
        share = gathered[how.assignment]
        gathered[how.assignment] = share.round().where(share != 0.5)
        if mixed := int(share.between(0, 1, inclusive="neither").sum()):
            notes.doubt(
                "mixed arms",
                f"{mixed:,} period(s) hold rows of both arms, and take the arm of the "
                "majority. If these are not the experiment's periods, check `period`, `tz` "
                "and `schedule`.",
            )
    return gathered


def with_empty_periods(
    gathered: pd.DataFrame, empty: NDArray[np.bool_], how: Gathering, notes: Notes
) -> pd.DataFrame:
    """Give empty periods the latest covariates, since dropping the zeros would bias the effect."""
    covariates = [name for name in gathered if name not in (how.assignment, *how.summed)]
    if covariates and empty.any():
        gathered.loc[empty, covariates] = gathered[covariates].ffill().bfill()[empty]
        notes.remark(
            "carried controls",
            "A period with no row takes its controls from the latest period with one.",
        )
    if how.assignment is not None and how.periods.times is None and empty.any():
        notes.doubt(
            "unlogged periods",
            "A period with no row has no logged assignment, and leaving those periods out can "
            "bias the effect. Give `schedule` to keep them.",
        )
    return gathered


def known_span(
    gathered: pd.DataFrame, edges: Ticks, clock: Clock, periods: Periods, known: NDArray[np.bool_]
) -> Placed:
    """The periods from the first that is known to the last."""
    kept = np.flatnonzero(known)
    if kept.size < 2:
        raise InputError(
            f"The rows cover fewer than two whole periods of {periods.words}. Give a shorter "
            "`period`, or fill the gaps."
        )
    rows = slice(kept[0], kept[-1] + 1)
    times = clocks.as_index(edges[rows], clock.zone)
    wall_clock = clocks.as_index(clock.wall(edges[rows]))
    step = pd.Timedelta(microseconds=periods.step)
    return Placed(gathered[rows].set_axis(times), wall_clock, step, ~known[rows])
