"""The columns of a table with a row a day, each of which is a slot of the day."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hwlp.experiment.reading.cells.ranges import is_clock, is_clock_range, start_of
from hwlp.experiment.reading.cells.timestamps import parse_times
from hwlp.experiment.reading.clocks import DAY_TICKS, HOUR_TICKS, MINUTE_TICKS, NO_TIME, Ticks
from hwlp.experiment.reading.long_form.period_numbers import PERIODS_A_DAY
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.table.header import FEWEST_NUMBERED

RESHAPE = (
    "If each column is a unit, such as a shop, reshape the table to a row for each unit and "
    "period (melt in pandas, or Unpivot in Power Query), as the manual shows on its page about "
    "many units."
)
_FEWEST_CLOCKS = 4
_JUDGED_DAYS = 400
_UNEQUAL = 2  # the largest column's mean over the smallest's, below which nothing is doubted
_ROUGH = 0.55  # levels in no order have a roughness of about 1, and a day's profile far less
_CLIFF = 3  # how many times any other step the one at midnight must be
# Only words for a time: store_1 to store_24 are units, not hours.
_NUMBERED = re.compile(
    r"(|h|hh|he|hr|hour|hour.?ending|half.?hour|hora|p|sp|tp|period|settlement.?period|slot"
    r"|int|interval|q|qh|t|kwh?)[ _.-]?(\d{1,4})(?:\.0)?",
    re.IGNORECASE,
)
_REPEAT = re.compile(r" \(\d+\)$")  # added to a name that comes twice, as an autumn hour's does


@dataclass(frozen=True)
class NumberedSlots:
    """Columns such as H1 to H24, in order, and how many of them make an ordinary day."""

    names: list[str]
    per_day: int


@dataclass(frozen=True)
class ClockSlots:
    """Columns such as 00:30, and their times of day.

    `meaning` says how the labels were turned into starts. It is None if they are kept as they
    are, and so could be starts or ends.
    """

    names: list[str]
    clocks: Ticks
    meaning: str | None


def find_slots(names: list[str]) -> NumberedSlots | ClockSlots | None:
    """The slots among a table's column names, if it has any."""
    return _clock_slots(names) or _numbered_slots(names)


def doubtful_slots(slots: pd.DataFrame, notes: Notes) -> None:
    """A doubt about columns with bare numbers for names, whose levels do not look like a day's.

    A day's profile can have a wide range, but it moves by degrees and ends near where it starts.
    Units come in no order, or in order of size.
    """
    if not all(name[0].isdigit() for name in slots):
        return
    texts = slots.head(_JUDGED_DAYS).astype(str).replace(",", ".", regex=True)
    levels = texts.apply(pd.to_numeric, errors="coerce").mean().dropna().abs().to_numpy()
    if levels.size < FEWEST_NUMBERED or levels.max() <= _UNEQUAL * levels.min():
        return
    steps = np.abs(levels - np.roll(levels, 1))  # the first is across midnight
    roughness = np.mean(steps**2) / (2 * levels.var())
    if roughness < _ROUGH and steps[0] < _CLIFF * steps[1:].max():
        return
    first, last = slots.columns[[0, -1]]
    notes.doubt(
        "slots like units",
        f"The columns {first!r} to {last!r} were read as the periods of a day, but their "
        f"levels jump as those of different units would. {RESHAPE} If they are periods, name "
        f"them 'p{first}' to 'p{last}'.",
    )


def _clock_slots(names: list[str]) -> ClockSlots | None:
    labels = {name: _REPEAT.sub("", name) for name in names}
    slots = [name for name in names if is_clock(labels[name]) or is_clock_range(labels[name])]
    if len(slots) < _FEWEST_CLOCKS:
        return None
    stamps = pd.Series([f"1970-01-01 {start_of(labels[name])}" for name in slots])
    clocks, _ = parse_times(stamps, None, Notes())
    if (clocks == NO_TIME).any():
        return None
    if is_clock_range(labels[slots[0]]):
        return ClockSlots(slots, _past_midnight(clocks), "the start of its range")
    # The end of the day is written 24:00, 23:59, or 00:00 in the last place.
    ends = np.where(clocks == DAY_TICKS - MINUTE_TICKS, DAY_TICKS, clocks)
    if ends[-1] == 0:
        ends[-1] = DAY_TICKS
    step = np.diff(np.unique(ends)).min(initial=DAY_TICKS)
    descending = (np.diff(clocks) < 0).all()
    if ends.min() == step and ends.max() == DAY_TICKS and not (descending and clocks[-1] == 0):
        return ClockSlots(slots, ends - step, "the end of its period")
    return ClockSlots(slots, _past_midnight(clocks), None)


def _past_midnight(clocks: Ticks) -> Ticks:
    """A day that runs from 06:00 to 05:30 goes on into the next date."""
    falls = np.diff(clocks, prepend=clocks[0]) < -HOUR_TICKS
    if falls.sum() != 1 or clocks[-1] > clocks[0]:
        return clocks
    return clocks + np.cumsum(falls) * DAY_TICKS


def _numbered_slots(names: list[str]) -> NumberedSlots | None:
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for name in names:
        match = _NUMBERED.fullmatch(name)
        if match:
            families[match[1].casefold()][int(match[2])] = name
    large = [family for family in families.values() if len(family) >= FEWEST_NUMBERED]
    if len(large) != 1:
        return None
    numbers = sorted(large[0])
    if numbers[0] > 1 or numbers[-1] - numbers[0] + 1 != len(numbers):
        return None
    for per_day in PERIODS_A_DAY:
        if len(numbers) in (per_day, per_day * 25 / 24):  # with room for the autumn's extra hour
            return NumberedSlots([large[0][number] for number in numbers], per_day)
    return None
