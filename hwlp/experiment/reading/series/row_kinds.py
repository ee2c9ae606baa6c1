"""What a row is taken to be when rows are gathered."""

from enum import Enum

from hwlp.core.errors import InputError
from hwlp.experiment.reading.clocks import Ticks
from hwlp.experiment.reading.grid.evenness import is_steady
from hwlp.experiment.reading.long_form.columns import Roles
from hwlp.experiment.reading.options import Options
from hwlp.experiment.reading.series import zeros
from hwlp.experiment.reading.series.logs import Log


class Kind(Enum):
    EVENT = "events"
    SAMPLE = "readings"
    LOOSE = "loose readings"  # samples that keep to no grid
    COUNTS = "counts"  # samples whose zeros have no row
    HELD = "held"
    REGISTER = "register"


def when_uneven(wall: Ticks, options: Options) -> Kind:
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
            "keep to no grid. Leave it out, or give one series of readings."
        )
    is_mean = options.aggregate == "mean" and options.per is None
    return Kind.LOOSE if is_mean and is_steady(wall) else Kind.EVENT


def when_even(log: Log, roles: Roles, options: Options) -> Kind:
    """Samples, or counts whose zeros have no row."""
    if options.aggregate != "sum" or roles.outcome is None:
        return Kind.SAMPLE
    values = log.frame[roles.per or roles.outcome].to_numpy()
    if log.step < log.periods.step:  # a meter's whole numbers are like these, so ask for more
        are_counts = bool(zeros.absent_zeros(values, log.absent, ""))
    else:
        are_counts = not ((values < 1) | (values % 1 > 0)).any()
    return Kind.COUNTS if are_counts else Kind.SAMPLE
