"""What a row is taken to be when rows are gathered, and the signs that it is something else."""

import re
from enum import Enum

import numpy as np

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.durations import in_words
from hwlp.experiment.reading.clocks import SECOND_TICKS, Ticks
from hwlp.experiment.reading.grid.evenness import MOST_REPEATS
from hwlp.experiment.reading.long_form.columns import Roles
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.series import totals, zeros
from hwlp.experiment.reading.series.logs import Log
from hwlp.experiment.reading.series.parsing import Parsed

_MANY_READINGS = 4  # to a period, so that one which lies across an edge matters little
_FEWEST_REPEATS = 10  # that chance would give, for their absence to be a sign
_SLOW_SHARE = 0.05  # of the time, at a slower rate
_MOST_CLASHES = 1 / 3  # of the rows; two logs with the same times give a half
_SOURCE = re.compile(r"(entity|sensor|device|meter|site|room|tag)([ _]?(id|name))?", re.IGNORECASE)


class Kind(Enum):
    EVENT = "events"
    SAMPLE = "readings"
    COUNTS = "counts"  # samples whose zeros have no row
    HELD = "held"
    REGISTER = "register"


def when_uneven(options: Options) -> Kind:
    if options.aggregate == "hold":
        return Kind.HELD
    if options.reads_a_register:
        return Kind.REGISTER
    if options.running_total:
        remedy = "" if options.aggregate == "sum" else " Give `aggregate='sum'`."
        raise InputError(
            "A running total at uneven times can be read only as a meter's register, and not as a "
            f"mean, a ratio or a cumulative sum.{remedy} If it adds up events, give each event's "
            "own amount."
        )
    if options.stamps == "end":
        raise InputError(
            "`stamps` is for evenly spaced readings with one row for each time, and these rows "
            "are taken as events. Leave it out, or give one series of readings."
        )
    return Kind.EVENT


def when_even(log: Log, roles: Roles, options: Options, notes: Notes) -> Kind:
    """Samples, or counts whose zeros have no row. Either must fit into the periods."""
    step, period = log.step, log.periods.step
    many = period >= _MANY_READINGS * step
    rows = f"The rows are readings {in_words(step / SECOND_TICKS)} apart, which"
    if period % step and not (many and options.aggregate == "mean" and roles.per is None):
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
    if options.aggregate != "sum":
        return Kind.SAMPLE
    values = log.frame[roles.per or roles.outcome].to_numpy()
    if step < period:  # these could as well be a meter's whole numbers, so need stronger signs
        are_counts = bool(zeros.absent_zeros(values, log.absent, ""))
    else:
        are_counts = not ((values < 1) | (values % 1 > 0)).any()
    return Kind.COUNTS if are_counts else Kind.SAMPLE


def signs(kind: Kind, log: Log, parsed: Parsed, notes: Notes) -> None:
    """Notes on uneven rows that look like another kind than they were taken for."""
    name, options = parsed.roles.outcome, parsed.options
    if name is None:
        return
    filled = log.frame[name].notna().to_numpy()
    ticks, values = log.ticks[filled], log.frame[name].to_numpy()[filled]
    if kind is not Kind.REGISTER:
        totals.signs(values, name, notes)
    if kind is not Kind.EVENT:
        if sign := _of_several_logs(ticks, values, parsed):
            text = f"{sign}, and the rows were read as one log, which may make the result wrong."
            notes.doubt("several sources", f"{text} {options.if_units}")
    elif _only_changes(values):
        notes.doubt(
            "like a log of changes",
            f"{name!r} hardly ever repeats the row before, like a log of changes. If each "
            "value holds until the next row, the result is wrong: give `aggregate='hold'`.",
        )
    elif (paces := _paces(ticks, values)).size and options.aggregate == "sum":
        notes.doubt(
            "nearly even",
            "The rows come at a steady pace, like readings, but fit no grid. They were added up as "
            "events, so a lost row counts as zero and a repeated one twice. If they are readings, "
            "remove any that are repeated or between steps, and check that none is lost.",
        )
    elif paces.size and paces[paces > 2 * np.median(paces)].sum() > _SLOW_SHARE * paces.sum():
        notes.doubt(
            "changing rate",
            "The rows are like readings whose rate changes, and their mean gives most weight to "
            "the times with most rows. For an average over time, give `aggregate='hold'`.",
        )


def _of_several_logs(ticks: Ticks, values: Array, parsed: Parsed) -> str | None:
    """A sign that the rows are from several sources."""
    cells = parsed.rows.cells
    for source in filter(_SOURCE.fullmatch, cells):
        if (count := cells[source].nunique()) > 1:
            return f"{source!r} has {count:,} values"
    clashes = ((np.diff(ticks) == 0) & (np.diff(values) != 0)).sum()
    return "Many times have several values" if clashes > _MOST_CLASHES * ticks.size else None


def _paces(ticks: Ticks, values: Array) -> Ticks:
    """The gaps that are like the one before, if most are, as a logger's are. Else none."""
    gaps = np.diff(ticks)
    if values.size and np.ptp(values):  # exports that overlap repeat whole rows
        gaps = gaps[(gaps > 0) | (np.diff(values) != 0)]
    steady = gaps[1:][np.abs(np.diff(gaps)) < gaps[1:] / 4]
    is_paced = steady.size > gaps.size / 2 and np.mean(gaps == 0) <= MOST_REPEATS
    return steady if is_paced else steady[:0]


def _only_changes(values: Array) -> bool:
    """Whether a value follows itself far less often than it would in a random order."""
    counts = np.unique(values, return_counts=True)[1]
    by_chance = counts @ (counts - 1) / max(values.size, 1)
    return bool(by_chance >= _FEWEST_REPEATS and (np.diff(values) == 0).sum() < by_chance / 10)
