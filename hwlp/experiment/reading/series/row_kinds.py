"""What a row is taken to be when rows are gathered, and the signs that it is something else."""

import re
from enum import Enum

import numpy as np

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.durations import in_words
from hwlp.experiment.reading.clocks import SECOND_TICKS
from hwlp.experiment.reading.grid.evenness import is_uneven
from hwlp.experiment.reading.long_form.columns import Roles
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.series import totals, zeros
from hwlp.experiment.reading.series.logs import Log
from hwlp.experiment.reading.series.parsing import Parsed

_MANY_READINGS = 4  # to a period, so that one which lies across an edge matters little
_FEWEST_REPEATS = 10  # that chance would give, for their absence to be a sign
_SOURCE = re.compile(r"(entity|sensor|device|meter|site|tag)([ _]?(id|name))?", re.IGNORECASE)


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
    values = log.frame[roles.per or roles.outcome].to_numpy()
    if step < period:  # these could as well be a meter's whole numbers, so need stronger signs
        are_counts = bool(zeros.absent_zeros(values, log.absent, ""))
    else:
        are_counts = not ((values < 1) | (values % 1 > 0)).any()
    return Kind.COUNTS if are_counts and options.aggregate == "sum" else Kind.SAMPLE


def signs(kind: Kind, log: Log, parsed: Parsed, notes: Notes) -> None:
    """Notes on uneven rows that look like another kind than they were taken for."""
    name, cells = parsed.roles.outcome, parsed.rows.cells
    if name is None:
        return
    values = log.frame[name].dropna().to_numpy()
    if kind is not Kind.REGISTER:
        totals.signs(values, name, notes)
    if kind is not Kind.EVENT:
        for source in filter(_SOURCE.fullmatch, cells):
            if (count := cells[source].nunique()) > 1:
                notes.doubt(
                    "several sources",
                    f"{source!r} has {count:,} values, and the rows were read as one log, which "
                    f"may make the result wrong. {parsed.options.if_units}",
                )
    elif _only_changes(values):
        notes.doubt(
            "like a log of changes",
            f"{name!r} hardly ever repeats the row before, like a log of changes. If each "
            "value holds until the next row, the result is wrong: give `aggregate='hold'`.",
        )
    elif parsed.options.aggregate == "sum" and not is_uneven(log.ticks):
        notes.doubt(
            "nearly even",
            "The rows are nearly evenly spaced but fit no grid, so they were added up as events, "
            "and a lost row counts as zero. If they are readings, remove those between steps.",
        )


def _only_changes(values: Array) -> bool:
    """Whether a value follows itself far less often than it would in a random order."""
    counts = np.unique(values, return_counts=True)[1]
    by_chance = counts @ (counts - 1) / max(values.size, 1)
    return bool(by_chance >= _FEWEST_REPEATS and (np.diff(values) == 0).sum() < by_chance / 10)
