"""The signs that rows are a log of changes, whose values hold until the next row."""

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.experiment.reading.clocks import Ticks
from hwlp.experiment.reading.grid.closed import closed_periods
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.series.logs import Log

_CLEAR = 4  # standard errors
_LEFT_OUT = 0.1  # the share of open steps with no row, from which that may be on purpose
_FEWEST_REPEATS = 10  # that chance would give, for their absence to be a sign
_SEESAW = -0.25  # the correlation of a value with the next, below which they go up and down
_STEEPER = 0.2  # how much more the averages over time move than the means of the rows


def signs(log: Log, name: str, notes: Notes, as_events: bool = False) -> None:
    """A note if the values of `name` look as if they were written when they changed."""
    column = log.frame[name].to_numpy()
    if log.step:  # a poll that is written only if it has changed skips many steps
        is_open = ~closed_periods(column, log.local(log.ticks))
        if log.absent[is_open].mean() <= _LEFT_OUT:
            return
    filled = ~np.isnan(column)
    values = column[filled]
    if not (values.size and np.ptp(values)):
        return
    if _seldom_like_the_last(values):
        sign = f"{name!r} is seldom like the row before"
    elif as_events and _outlast_the_others(values, log.ticks[filled], log.places[filled]):
        sign = f"The time to the next row depends on {name!r}"
    else:
        return
    notes.doubt(
        "like a log of changes",
        f"{sign}, as in a log of changes. If each value holds until the next row, the result is "
        "wrong: give `aggregate='hold'`.",
    )


def _seldom_like_the_last(values: Array) -> bool:
    """Whether a value follows itself, or its like, far less often than in a random order."""
    counts = np.unique(values, return_counts=True)[1]
    by_chance = counts @ (counts - 1) / values.size
    never_repeats = by_chance >= _FEWEST_REPEATS and (np.diff(values) == 0).sum() < by_chance / 10
    centred = values - values.mean()
    correlation = centred[1:] @ centred[:-1] / (centred @ centred)
    return bool(never_repeats or correlation < min(_SEESAW, -_CLEAR / np.sqrt(values.size)))


def _outlast_the_others(values: Array, ticks: Ticks, places: Ticks) -> bool:
    """Whether a period's average over time moves further than the mean of its rows.

    That shows a log which also reports at set times. For events the two move alike, since an
    event's value does not say how soon the next will come.
    """
    waits = np.diff(ticks).astype(float)
    rows = pd.DataFrame({"value": values[:-1], "held": values[:-1] * waits, "wait": waits})
    means = rows.groupby(places[:-1]).mean()
    moves = means["value"] - means["value"].mean()
    extra = moves * (means["held"] / means["wait"] - means["value"])
    return bool(extra.mean() > max(_STEEPER * moves.var(), _CLEAR * extra.sem()))
