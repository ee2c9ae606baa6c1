"""Running totals, such as a meter's register: the signs of one, and what accrued in each period."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.messages import Remark
from hwlp.experiment.reading.grid.placing import Placed
from hwlp.experiment.reading.notes import Notes

_MOST_FALLS = 1 / 3  # of all changes, even if the total starts again every few periods
_LEAP = 10  # times a large ordinary rise
_FEWEST_RISES = 20
_RISES_PER_RESET = 10


def assumption(name: str) -> Remark:
    """The note for a total whose caller has not said when it was read."""
    return Remark(
        "total read at starts",
        f"{name!r} was taken as a reading made at each stamp, which `stamps='start'` confirms. If "
        "a row's total includes the period that starts at its stamp, every lag is wrong: give "
        "`cumulative_sum=True`.",
    )


def by_period(placed: Placed, name: str, at_ends: bool, notes: Notes) -> Placed:
    """The periods between readings, each with what accrued in it as its outcome."""
    # One reading only opens or closes the record, and has no period of its own.
    kept = slice(1, None) if at_ends else slice(-1)
    frame = placed.frame.iloc[kept].copy()
    frame[name] = accrued(placed.frame[name].to_numpy(), frame.index, name, notes)
    return Placed(frame, placed.wall_clock[kept], placed.step, placed.absent[kept])


def accrued(totals: Array, times: pd.Index, name: str, notes: Notes) -> Array:
    """The rise from each reading to the next, which is NaN at a gap or a reset."""
    changes = np.diff(totals)
    known = ~np.isnan(changes)
    if not known.any():
        raise InputError(f"`running_total` needs readings of {name!r} in consecutive periods.")
    falls = changes < 0
    if falls.sum() > _MOST_FALLS * known.sum():
        raise InputError(
            f"{name!r} falls in {falls.sum():,} of {known.sum():,} periods, so it is not one "
            "running total. If the rows are from several meters, keep those of one. If each is a "
            "period's own amount, leave out `running_total`."
        )
    lost = falls | _leaps_beside_falls(changes)
    if lost.any():
        notes.doubt(
            "resets",
            f"The running total {name!r} falls {falls.sum():,} time(s), as at a reset or a "
            f"faulty reading. That leaves {lost.sum():,} rise(s) missing, from "
            f"{times[lost.argmax()]}.",
        )
    return np.where(lost, np.nan, changes)


def _leaps_beside_falls(changes: Array) -> NDArray[np.bool_]:
    """A faulty reading, such as a zero, makes a fall and a leap that undoes it."""
    leaps = np.zeros(changes.size, dtype=bool)
    if (changes > 0).any():
        moves = np.flatnonzero(np.abs(changes) > 0)
        fell = np.pad(changes[moves] < 0, 1)
        large = changes[moves] > _LEAP * np.quantile(changes[changes > 0], 0.9, method="lower")
        leaps[moves] = large & (fell[:-2] | fell[2:])
    return leaps


def signs(outcome: Array, name: str, notes: Notes, may_be_growth: bool = True) -> None:
    """A note if the outcome looks like a running total, and not merely like growth.

    Only evenly spaced rows can show growth. A meter that logs each pulse also has even rises.
    """
    changes = np.diff(outcome)
    rises, falls = changes > 0, changes < 0
    resets = falls & (outcome[1:] < outcome[:-1] / 2)
    if rises.sum() < max(_FEWEST_RISES, _RISES_PER_RESET * resets.sum()):
        return
    if (falls & ~resets).sum() > rises.sum() / 100:
        return
    if may_be_growth and not _rises_persist(changes[changes >= 0]):
        return
    notes.doubt(
        "like a running total",
        f"{name!r} rises {rises.sum():,} times and falls {falls.sum():,}, like a running "
        "total. If it is one, the result is wrong: give `running_total=True` for a meter's "
        "register, or `cumulative_sum=True` if each total includes its own period.",
    )


def _rises_persist(rises: Array) -> bool:
    """Whether the rises vary about their trend, and are not taken back a period later.

    Noise around a growing level gives successive rises a correlation of -1/2. In a running total
    each rise is kept, and the correlation is that of the outcome itself.
    """
    position = np.arange(rises.size)
    surprises = rises - np.polynomial.Polynomial.fit(position, rises, 5)(position)
    if surprises.std() < 0.01 * rises.mean() or np.ptp(rises) == 0:
        return False
    return bool(surprises[1:] @ surprises[:-1] > -0.25 * (surprises @ surprises))
