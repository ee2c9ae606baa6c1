"""Columns of cells as clock readings and UTC offsets.

A million stamps have only a few shapes, such as 0000-00-00 00:00. Each shape is matched
once, and its digits are then read for all of its rows together.
"""

import datetime as dt
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.reading.cells.values import cite, is_number, mostly, parse_numbers, sample
from hwlp.experiment.reading.clocks import DAY_TICKS, MINUTE_TICKS, NO_TIME, SECOND_TICKS, Ticks
from hwlp.experiment.reading.notes import Notes

TIME_NAME = re.compile(
    r"date|stamp|epoch|unix|datum|zeit|^time|[\W_]time$|^(start|day|week|ts|ds|t|utc|gmt|index)$",
    re.IGNORECASE,
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_ZONE = r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>00?):?(?P<zone_minute>00)?)?"
_ABBREVIATION = r"(?: \(?(?P<abbreviation>[a-z]{1,4}t|msk|wib|wita)\)?)?"
_CLOCK = (
    r"(?:(?:t|,? +)(?P<hour>00?)(?::(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<part>0+))?)?)?"
    rf"(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}{_ABBREVIATION})?"
)
_ISO_WEEK = re.compile(r"(?P<year>0000)[- ]?w(?P<week>00?)")
_SHAPES = [
    re.compile(rf" *(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}{_CLOCK} *")
    for date in (
        r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
        r"(?P<first>00?)[-/.](?P<middle>00?)[-/.](?P<year>0000|00)",
        rf"(?P<day>00?)[-/ ]?{_NAME}[-/, ]*(?P<year>0000|00)",
        rf"{_NAME} (?P<day>00?),? (?P<year>0000)",
    )
] + [
    _ISO_WEEK,
    re.compile(r"(?P<year>0000)[-/](?P<month>00)(?P<monthly>)"),
    re.compile(
        r"(?P<year>0000)(?P<month>00)(?P<day>00)"
        rf"(?:[t ]?(?P<hour>00):?(?P<minute>00)?:?(?P<second>00)?{_ZONE})?(?:\.0)?"
    ),
]
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}(\.0)?")
_ZEROS = str.maketrans("123456789", "000000000")
_WIDTH = 48  # longer than any stamp
_UNIX_UNITS = {"seconds": 1e6, "milliseconds": 1e3, "microseconds": 1.0, "nanoseconds": 1e-3}
_UNIX_RANGE = (6e14, 4.2e15)  # in ticks: 1989 to 2103
_FARTHEST = 8e15  # ticks from 1970, which is 253 years
SERIAL_1970, _SERIAL_2100 = 25_569, 73_051  # 1 January, as spreadsheets count days
_AM, _PM = 1, 2


def _match(shape: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _SHAPES)), None)


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKC", text).encode("ascii", "replace").decode()


def is_stamp(cell: Any) -> bool:
    """Whether a cell is written as a date. Bare digits could be anything, so they are not."""
    text = _ascii(str(cell)).strip().lower()
    return not is_number(text) and _match(text.translate(_ZEROS)) is not None


def is_week(cell: Any) -> bool:
    """Whether a cell names an ISO week, as 2024-W05 does."""
    return _ISO_WEEK.fullmatch(str(cell).lower().translate(_ZEROS)) is not None


def parse_times(
    column: pd.Series, date_order: str | None, notes: Notes, zone: dt.tzinfo | None = None
) -> tuple[Ticks, Ticks | None]:
    """Each cell's wall-clock reading (NO_TIME if it has none) and, if given, its UTC offset."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        index = pd.DatetimeIndex(column).as_unit("us")
        wall = index.tz_localize(None).asi8
        return wall, None if index.tz is None else wall - index.asi8
    if mostly(is_number, column) and not all(
        _COMPACT.fullmatch(str(cell)) for cell in sample(column) if is_number(cell)
    ):
        return _from_numbers(column, notes)
    fields = _fields(column)
    if fields["monthly"].any() and not (fields["day"].any() or fields["first"].any()):
        fields["day"] = fields["monthly"]
    _settle_weeks(fields)
    _settle_order(column, fields, date_order)
    year, month, day, hour, minute, second, half = (
        fields[name] for name in ("year", "month", "day", "hour", "minute", "second", "half")
    )
    valid = (year >= 1700) & (year <= 2250) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (minute < 60) & (second < 60) & ((half == 0) | (hour <= 12))
    hour = np.where(half == 0, hour, hour % 12 + 12 * (half == _PM)).astype(np.int64)
    clock = ((hour * 60 + minute) * 60 + second) * SECOND_TICKS + fields["part"]
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid &= dates < months + np.timedelta64(1, "M")
    valid &= clock <= DAY_TICKS  # 24:00 is the next day's midnight
    valid &= (fields["zone_hour"] <= 14) & (fields["zone_minute"] < 60)
    wall = np.where(valid, dates.astype(np.int64) * DAY_TICKS + clock, NO_TIME)
    aware = fields["sign"] != 0
    minutes = fields["sign"] * (fields["zone_hour"] * 60 + fields["zone_minute"])
    abbreviated = valid & ~aware & (fields["abbreviation"] != 0)
    if abbreviated.any():
        settled = _abbreviated_offsets(column, abbreviated, np.unique(year[valid]), zone)
        aware |= ~np.isnan(settled)
        minutes = np.where(np.isnan(settled), minutes, settled)
    if not aware.any():
        return wall, None
    if (valid & ~aware).any():
        raise InputError(
            f"{cite(column, aware.argmax())} has a UTC offset and "
            f"{cite(column, (valid & ~aware).argmax())} has none. Give one to all or to none."
        )
    return wall, minutes.astype(np.int64) * MINUTE_TICKS


def _fields(column: pd.Series) -> dict[str, NDArray[np.int32]]:
    """The numbers in each stamp by name, zero where a stamp lacks them."""
    cells = column.to_numpy(dtype=object)
    try:
        texts = cells.astype(f"S{_WIDTH}")
    except UnicodeError:
        texts = np.array([_ascii(str(cell)) for cell in cells], dtype=f"S{_WIDTH}")
    texts = texts.astype(f"S{np.strings.str_len(texts).max(initial=1)}")
    letters = texts.view(np.uint8).reshape(len(texts), -1)
    masked = np.where((letters >= ord("0")) & (letters <= ord("9")), np.uint8(ord("0")), letters)
    masked = masked.view(texts.dtype).ravel()
    runs = np.flatnonzero(np.append(True, masked[1:] != masked[:-1]))
    shapes, codes = np.unique(masked[runs], return_inverse=True)
    codes = np.repeat(codes, np.diff(runs, append=len(texts)))
    fields: dict[str, NDArray[np.int32]] = defaultdict(lambda: np.zeros(len(texts), np.int32))
    for code, shape in enumerate(shapes):
        match = _match(shape.decode().lower())
        if match is None:
            continue
        rows = np.flatnonzero(codes == code)
        for name, text in match.groupdict().items():
            if text and text[0] == "0":
                start, size = match.start(name), min(len(text), 6)
                powers = 10 ** ((6 if name == "part" else size) - 1 - np.arange(size))
                number = (letters[rows, start : start + size] - ord("0")) @ powers
                if name == "year" and size == 2:
                    number += np.where(number < 70, 2000, 1900)
                fields[name][rows] = number
            elif name == "name":
                fields["month"][rows] = _MONTHS.index(text) + 1
            elif text is None:
                continue
            elif name == "half":
                fields["half"][rows] = _PM if text == "p" else _AM
            elif name in ("utc", "sign"):
                fields["sign"][rows] = -1 if text == "-" else 1
            else:  # a mere flag
                fields[name][rows] = 1
    return fields


def _settle_weeks(fields: dict[str, Any]) -> None:
    """Date each ISO week by its Monday. A week that its year does not have gets no date."""
    year, month, day, week = (fields[name] for name in ("year", "month", "day", "week"))
    for row in np.flatnonzero(week):
        with suppress(ValueError):
            monday = dt.date.fromisocalendar(year[row], week[row], 1)
            year[row], month[row], day[row] = monday.year, monday.month, monday.day


def _settle_order(column: pd.Series, fields: dict[str, Any], order: str | None) -> None:
    """Fill in the day and month of dates like 01/02/2024, the same way for the whole column."""
    first, middle = fields["first"], fields["middle"]
    if not first.any():
        return
    if fields["day"].any():  # a spreadsheet in another locale converts just the dates it can swap
        raise InputError(
            f"{cite(column, (first > 0).argmax())} and {cite(column, fields['day'].argmax())} "
            "are written differently, so days and months may have been swapped. Use one format."
        )
    if order is None and (first > 12).any() and (middle > 12).any():
        raise InputError(
            f"{cite(column, (first > 12).argmax())} has the day first and "
            f"{cite(column, (middle > 12).argmax())} the month. Correct one of them."
        )
    if order is None and max(first.max(), middle.max()) <= 12 and (first != middle).any():
        raise InputError(
            f"{cite(column, (first != middle).argmax())} could have the day or the month first. "
            "Say which with `date_order='dmy'` or `date_order='mdy'`."
        )
    if order == "dmy" or (order is None and (first > 12).any()):
        fields.update(day=first, month=middle)
    else:
        fields.update(day=middle, month=first)


def _from_numbers(column: pd.Series, notes: Notes) -> tuple[Ticks, Ticks | None]:
    """Spreadsheet serial days or Unix time, told apart by their size."""
    if column.dtype.kind == "O":
        known = np.array([is_number(cell) for cell in column])
    else:
        known = column.notna().to_numpy()
    values = parse_numbers(column[known])
    middle = np.median(values)
    for unit, size in _UNIX_UNITS.items():
        if _UNIX_RANGE[0] < middle * size < _UNIX_RANGE[1]:
            notes.remark("unix time", f"Read {column.name!r} as Unix time in {unit}, on UTC.")
            wall = _rounded(values * size, SECOND_TICKS // 1000, known)
            return wall, np.zeros_like(wall)
    if not SERIAL_1970 < middle < _SERIAL_2100:
        raise InputError(
            f"{cite(column, known.argmax())} is a number, not a time. Periods need dates, such as "
            "2024-01-31 13:30: add them, or name their column with `time`. If it numbers the "
            "periods, give their length with `period`."
        )
    notes.remark("serial dates", f"Read {column.name!r} as spreadsheet serial dates.")
    ticks = (values - SERIAL_1970) * DAY_TICKS
    # A serial written to four decimals is up to 4.3 seconds out.
    off_the_minute = np.abs(ticks - np.round(ticks / MINUTE_TICKS) * MINUTE_TICKS).max()
    if off_the_minute < 4.5 * SECOND_TICKS and np.ptp(ticks) > MINUTE_TICKS:
        return _rounded(ticks, MINUTE_TICKS, known), None
    return _rounded(ticks, SECOND_TICKS, known), None


def _rounded(ticks: Array, grain: int, known: NDArray[np.bool_]) -> Ticks:
    """A reading for each row: the `known` rows' ticks to the nearest `grain`, else NO_TIME."""
    wall = np.full(len(known), NO_TIME)
    wall[known] = np.where(np.abs(ticks) < _FARTHEST, np.round(ticks / grain) * grain, NO_TIME)
    return wall


def _abbreviated_offsets(
    column: pd.Series, marked: NDArray[np.bool_], years: Iterable[int], zone: dt.tzinfo | None
) -> NDArray[np.float64]:
    """The minutes east of UTC for each `marked` stamp, and NaN where it is just local time.

    An abbreviation such as CST means several things, so the caller's zone settles it.
    """
    words = column[marked].astype(str).str.extract(r"([A-Za-z]+)\W*$")[0].str.upper()
    meanings = {} if zone is None else _meanings(zone, years)
    # ERCOT adds DST to the repeated hour, whose place the row order gives. ET is EST or EDT.
    local = {"DST"} | {name[0] + ending for name in meanings for ending in ("T", "PT")}
    minutes = np.full(len(column), np.nan)
    for word in words.unique():
        rows = np.flatnonzero(marked)[(words == word).to_numpy()]
        if len(meanings.get(word, ())) == 1:
            minutes[rows] = min(meanings[word])
        elif word not in local:
            doubt = "can mean several zones" if zone is None else f"is not one clock of {zone}"
            raise InputError(
                f"{cite(column, rows[0])} ends in {word}, which {doubt}. Give `tz` the zone that "
                "uses it, as in `tz='America/New_York'` for EST and EDT, or write UTC offsets."
            )
    return minutes


def _meanings(zone: dt.tzinfo, years: Iterable[int]) -> dict[str, set[float]]:
    """Each abbreviation that the zone used in these years, with its offsets in minutes."""
    meanings = defaultdict(set)
    for year in years:
        for month in range(1, 13):
            moment = dt.datetime(int(year), month, 15, tzinfo=dt.UTC).astimezone(zone)
            offset = moment.utcoffset() or dt.timedelta()
            meanings[str(moment.tzname())].add(offset / dt.timedelta(minutes=1))
    return meanings
