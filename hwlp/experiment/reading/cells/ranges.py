"""Time ranges, such as 13.01.2025 00:00 - 01:00, and where they start."""

import re
from typing import Any

import pandas as pd

from hwlp.experiment.reading.cells.timestamps import is_stamp
from hwlp.experiment.reading.cells.values import mostly

_BETWEEN = re.compile(
    r"\s+(?:to|until|bis|-)\s+|\s*[–—~]\s*"
    r"|(?:(?<=:\d\d)|(?<=[ap]m))-(?=\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?$|\d+[-./]\d+[-./]\d)"
    r"|(?<=[\dz])/(?=\d{4}-\d\d-)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]\.?m\.?)?", re.IGNORECASE)
_ZONE_NAME = re.compile(r" \(?(?![AP]M)([A-Z]{2,5})\)?$")
_JUDGED_ROWS = 2000
_NEARLY_ALL = 0.9


def is_clock(cell: Any) -> bool:
    """Whether a cell is a time of day and nothing more."""
    return _CLOCK.fullmatch(str(cell)) is not None


def without_zone_name(text: str) -> str:
    """A time less an abbreviation such as CET at its end."""
    return _ZONE_NAME.sub("", text)


def _ends(cell: Any) -> list[str]:
    return [without_zone_name(part) for part in _BETWEEN.split(str(cell), maxsplit=1)]


def is_dated_range(cell: Any) -> bool:
    """Whether a cell runs from a date and time to another, or to a time of day."""
    start, *rest = _ends(cell)
    if not rest or not is_stamp(start):
        return False
    return is_stamp(rest[0]) or (is_clock(rest[0]) and ":" in start)


def is_clock_range(cell: Any) -> bool:
    """Whether a cell runs from one time of day to another."""
    ends = _ends(cell)
    return len(ends) == 2 and all(map(is_clock, ends))


def holds_ranges(column: pd.Series) -> bool:
    """Whether a column is of time ranges, with or without their dates."""
    if column.dtype.kind != "O":
        return False
    if not (mostly(is_dated_range, column) or mostly(is_clock_range, column)):
        return False
    # 13:00-14:00 is also a time with a UTC offset. An offset stays put, while an end moves on.
    cells = [str(cell) for cell in column.head(_JUDGED_ROWS)]
    tight = [re.search(r"(\d\d?:\d\d)(?::\d\d)?-(\d\d?:\d\d)$", cell) for cell in cells]
    pairs = {match.groups() for match in tight if match}
    if not pairs:
        return True
    starts, ends = map(set, zip(*pairs, strict=True))
    return len(ends) > max(1, _NEARLY_ALL * len(pairs)) and bool(starts & ends)


def start_of(cell: Any) -> str:
    """The start of a range, with any zone abbreviation out of its brackets. Other text is kept."""
    start, *rest = _BETWEEN.split(str(cell), maxsplit=1)
    return _ZONE_NAME.sub(r" \1", start) if rest else start
