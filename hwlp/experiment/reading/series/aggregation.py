"""Gathering rows into periods, by one rule for every kind of row.

A row brings an amount and accounts for some time. A period's outcome is the total of its amounts,
if the rows account for all of it, or their average over time, if they account for half.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.reading import clocks
from hwlp.experiment.reading.grid.placing import Placed
from hwlp.experiment.reading.long_form.columns import Roles
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.periods import containing
from hwlp.experiment.reading.series import tallies
from hwlp.experiment.reading.series.logs import Log
from hwlp.experiment.reading.series.row_kinds import Kind

COUNT = "count of rows"  # the name of an outcome or a denominator that no column holds
_TALLIES = {
    Kind.EVENT: tallies.events,
    Kind.SAMPLE: tallies.samples,
    Kind.LOOSE: tallies.loose_samples,
    Kind.COUNTS: tallies.grouped_counts,
    Kind.HELD: tallies.held,
    Kind.REGISTER: tallies.register,
}


def roles_of_events(roles: Roles, options: Options) -> Roles:
    """A count is a sum of ones, and a mean of events is a ratio of sums with that count below."""
    if options.aggregate == "count":
        return replace(roles, outcome=COUNT)
    if options.aggregate == "mean" and roles.per is None:
        return replace(roles, per=COUNT)
    return roles


def gather(kind: Kind, log: Log, roles: Roles, options: Options, notes: Notes) -> Placed:
    """A row for each period, from the first that is known to the last."""
    summed = [name for name in (roles.outcome, roles.per) if name is not None]
    tally = _TALLIES[kind](log, log.frame.assign(**{COUNT: 1.0})[summed], notes)
    averaged = kind is Kind.HELD or (options.aggregate == "mean" and roles.per is None)
    enough = tally.seen >= (tally.whole / 2 if averaged else tally.whole)
    known = enough & ~_in_repeated_hour(log, notes)
    advice = _if_meant_otherwise(kind, tally, log, options)
    if known.sum() < 2:
        raise InputError(
            f"Taken as {tally.note}, the rows cover fewer than two whole periods of "
            f"{log.periods.words}. Give a longer record, or fill its gaps.{advice}"
        )

    listed = log.count(~log.absent) > 0
    empty, partial = known & ~listed, listed & ~enough
    note = f"Took the rows as {tally.note}, in periods of {log.periods.words}.{advice}"
    notes.remark(kind.value, note)
    if tally.if_empty and empty.any():
        notes.remark(
            "empty periods", f"The {empty.sum():,} period(s) with no row {tally.if_empty}."
        )
    if partial.any():
        note = f"The {partial.sum():,} period(s) that the rows cover only in part count as missing."
        notes.remark("partial periods", note)

    gathered = _other_columns(log, roles, empty, notes)
    for name, total in zip(summed, tally.totals, strict=True):
        gathered[name] = np.where(known, total / (tally.seen.clip(1) if averaged else 1), np.nan)
    first, last = np.flatnonzero(known)[[0, -1]]
    kept = slice(first, last + 1)
    starts = log.edges[kept]
    frame = gathered[kept].set_axis(clocks.as_index(starts, log.clock.zone))
    step = pd.Timedelta(microseconds=log.periods.step)
    return Placed(frame, clocks.as_index(log.clock.wall(starts)), step, ~known[kept])


def _if_meant_otherwise(kind: Kind, tally: tallies.Tally, log: Log, options: Options) -> str:
    """The other reading of these rows, where nothing in them can rule it out."""
    if kind is Kind.EVENT and options.aggregate == "mean":
        return " Each counts once. If a value holds until the next row, give `aggregate='hold'`."
    if not (tally.lost and options.aggregate == "sum"):
        return ""
    advice = f" A sum needs every reading, and {tally.lost:,} have no row. Add any that were zero."
    if log.step < log.periods.step and options.per is None:
        advice += " If they were lost, give `aggregate='mean'`, which needs only half of them."
    return advice


def _in_repeated_hour(log: Log, notes: Notes) -> NDArray[np.bool_]:
    """The periods between which a row is torn, since its hour came twice."""
    later = containing(log.edges, log.latest)
    torn = log.places != later
    if torn.any():
        notes.doubt(
            "rows in a repeated hour",
            f"{torn.sum():,} row(s) are in an hour that came twice, and the row order does not "
            "say which pass. Their periods count as missing: give UTC offsets to keep them.",
        )
    return np.isin(np.arange(len(log.edges) - 1), [log.places[torn], later[torn]])


def _other_columns(log: Log, roles: Roles, empty: NDArray[np.bool_], notes: Notes) -> pd.DataFrame:
    """Each period's controls, and the arm of most of its rows."""
    gathered = pd.DataFrame(index=range(empty.size))
    for name in roles.covariates:
        typical = _typical(log.frame[name], log.places).reindex(gathered.index)
        # Dropping the empty periods for want of a control would bias the effect.
        gathered[name] = typical.mask(empty, typical.ffill().bfill())
    if roles.covariates and empty.any():
        note = "A period with no row takes its controls from the latest period with one."
        notes.remark("carried controls", note)
    if roles.assignment is None:
        return gathered

    share = _typical(log.frame[roles.assignment], log.places)
    gathered[roles.assignment] = share.round().where(share != 0.5)
    if mixed := int(share.between(0, 1, inclusive="neither").sum()):
        notes.doubt(
            "mixed arms",
            f"{mixed:,} period(s) hold rows of both arms, and take the arm of the majority. If "
            "these are not the experiment's periods, check `period`, `tz` and `schedule`.",
        )
    if log.periods.times is None and empty.any():
        notes.doubt(
            "unlogged periods",
            "A period with no row has no logged assignment, and leaving those periods out can "
            "bias the effect. Give `schedule` to keep them.",
        )
    return gathered


def _typical(column: pd.Series, places: clocks.Ticks) -> pd.Series:
    """Each period's mean of a number, or its commonest category."""
    if column.dtype != "category":
        return column.groupby(places).mean()
    pairs = pd.DataFrame({"period": places, "level": column.cat.codes})[column.notna()]
    ranked = pairs.value_counts().index.to_frame(index=False).drop_duplicates("period")
    return pd.Series(
        pd.Categorical.from_codes(ranked["level"], dtype=column.dtype), ranked["period"]
    )
