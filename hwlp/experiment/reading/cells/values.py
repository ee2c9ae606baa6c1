"""Columns of cells as numbers, assignments or categories."""

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment.reading.notes import Notes

_MISSING = {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null"}
_MISSING |= {"none", "missing", "\\n", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?"}
_MISSING |= {"unavailable", "unknown"}
_MISSING_AS_TYPED = _MISSING | {word.upper() for word in _MISSING} | {"Null", "None"}
_TREATED = ("1", "true", "t", "on", "yes", "y", "treatment", "treated", "treat", "test")
_CONTROL = ("0", "false", "f", "off", "no", "n", "control", "untreated", "ctrl")
_ARMS = dict.fromkeys(_TREATED, 1.0) | dict.fromkeys(_CONTROL, 0.0)
_SIGN = re.compile(r"\s*[$£€¥%]\s*")
_UNIT = re.compile(r"(?<=\d)\s*((?:° ?|[^\W\d_])(?:[^\W\d_]|[°/·]|(?<=m)[23])*)$")
# Only these units show by themselves that a cell is a number: "1st" and "2 beds" are labels.
_MEASURE = re.compile(r"|°.*|[kMG]?Wh?|m3|hPa|ppm|.+/.+")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)([{mark}]\d*)?"
        r"([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_FAR = 10  # times the range of the middle nine tenths of the distinct values
_OFTEN_OFF = 0.25  # the share of rows near zero from which they are a state, as a heater's standby
_STANDBY = 0.1  # of the other values
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")  # a decimal, or a thousand and more


def cite(column: pd.Series, row: Any) -> str:
    """A cell and its place, for a message: `row` counts from the column's top."""
    cell = str(column.iloc[int(row)])[:60]
    return f"{cell!r} ({column.index.name} {column.index[int(row)]:,}, column {column.name!r})"


def is_missing(cell: Any) -> bool:
    return str(cell).strip().lower() in _MISSING


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, Real | Decimal)
    text, unit = _split(cell)
    return any(form.fullmatch(text) for form in _NUMBER.values()) and bool(_MEASURE.fullmatch(unit))


def sample(column: pd.Series) -> list[Any]:
    """Up to a few hundred filled cells from all along a column, to judge its kind by."""
    rows = np.random.default_rng(0).choice(len(column), min(len(column), 300), replace=False)
    cells = [cell for cell in column.iloc[rows] if not is_missing(cell)]
    return cells or [cell for cell in column.unique()[:300] if not is_missing(cell)]


def mostly(test: Any, column: pd.Series) -> bool:
    """Whether half the filled cells are of a kind, so that a few typos do not hide the column's.

    In a column that is stored as numbers or times, one cell speaks for all.
    """
    cells = list(column.dropna().head(1)) if column.dtype.kind in "iufM" else sample(column)
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0


def _split(cell: str) -> tuple[str, str]:
    """The number, with any minus in front and no currency or percent sign, and any unit."""
    text = _SIGN.sub("", unicodedata.normalize("NFKC", cell)).strip().replace("−", "-")
    if unit := _UNIT.search(text):
        return text[: unit.start()], unit[1]
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1], ""
    return ("-" + text[:-1] if text.endswith("-") else text), ""


def require_one_unit(column: pd.Series) -> None:
    """Refuse numbers in different units, such as W and kW, or with a unit and without."""
    cells = column.drop_duplicates()
    cells = cells[np.array([is_number(_split(str(cell))[0]) for cell in cells], bool)]
    _require_alike(cells, np.array([_split(str(cell))[1] for cell in cells]))


def _require_alike(column: pd.Series, units: np.ndarray) -> None:
    if (odd := units != units[:1]).any():
        raise InputError(
            f"{cite(column, 0)} and {cite(column, odd.argmax())} are in different units. Use one."
        )


def suspects(column: pd.Series, values: Array, notes: Notes) -> None:
    """A note on numbers that may be faults, or codes for a missing value. They are kept."""
    # Among distinct values a code counts once, however many cells hold it.
    distinct = np.unique(values[~np.isnan(values)])
    if distinct.size < 5:
        return
    trim = 1 + distinct.size // 20
    low, high = distinct[trim], distinct[-trim - 1]
    odd = np.abs(values - np.clip(values, low, high)) > _FAR * (high - low)
    if distinct[1] >= 0 and re.fullmatch(r"-99+(\.9+)?", f"{distinct[0]:.12g}"):
        odd |= values == distinct[0]
    is_off = (values >= 0) & (values <= _STANDBY * abs(low))
    if is_off.mean() >= _OFTEN_OFF:
        odd &= ~is_off
    if not odd.any():
        return
    notes.doubt(
        "outliers",
        f"{odd.sum():,} value(s) lie far from the rest, starting with "
        f"{cite(column, odd.argmax())}. They are used as they are: blank any that is a fault "
        "or a code for missing.",
    )


def parse_numbers(
    column: pd.Series, decimal: str | None = None, point_is_decimal: bool = True
) -> Array:
    """A column as floats, NaN where blank. One decimal mark holds for the whole column."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = _from_cells(column, decimal, point_is_decimal)
    if np.isinf(values).any():
        raise InputError(
            f"{cite(column, np.isinf(values).argmax())} is infinite. Correct it or leave it blank."
        )
    return values


def _from_cells(column: pd.Series, decimal: str | None, point: bool) -> Array:
    cells = column.astype(object).to_numpy(na_value="")
    values = np.full(len(cells), np.nan)
    filled = ~pd.Series(cells, dtype=object).isin(_MISSING_AS_TYPED).to_numpy()
    dotted = (cell for cell in cells[filled] if isinstance(cell, str) and "." in cell)
    if decimal == "." or (decimal is None and (point or not all(map(_GROUPED.fullmatch, dotted)))):
        with suppress(TypeError, ValueError):  # plain numbers, the usual case, need no more
            values[filled] = cells[filled]
            return values
    stored = np.array([not isinstance(cell, str) and is_number(cell) for cell in cells], bool)
    values[stored] = cells[stored]
    written = ~stored & ~np.array([is_missing(cell) for cell in cells], bool)
    values[written] = _from_text(column[written], decimal, point)
    if stored.any() and written.any():  # a workbook's 1200 beside the text "1.3 kW"
        require_one_unit(column)
    return values


def _from_text(column: pd.Series, decimal: str | None, point: bool) -> Array:
    cells = [str(cell) for cell in column.to_numpy(dtype=object)]
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    parts = [_split(cell) for cell in distinct]
    readings = {
        mark: np.array([_number(text, mark) for text, _ in parts])[codes]
        for mark in decimal or ".,"
    }
    values = min(readings.values(), key=lambda reading: np.isnan(reading).sum())
    if np.isnan(values).any():
        raise InputError(
            f"{cite(column, np.isnan(values).argmax())} is not a number like the others. "
            "Correct it or leave it blank; `decimal` sets the decimal mark."
        )
    signs = ["".join(_SIGN.findall(cell)).strip() for cell in distinct]
    _require_alike(column, np.array(signs)[codes])
    _require_alike(column, np.array([unit for _, unit in parts])[codes])
    for other in readings.values():
        if not np.isnan(other).any() and (other != values).any():
            row = (other != values).argmax()
            if point and "." in cells[row]:
                break
            raise InputError(
                f"{cite(column, row)} could be {values[row]:g} or {other[row]:g}. "
                "Name the decimal mark with `decimal='.'` or `decimal=','`"
            )
    return values


def _number(text: str, mark: str) -> float:
    if not _NUMBER[mark].fullmatch(text):
        return np.nan
    return float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))


def arm(cell: Any) -> float | None:
    """1 for treated, 0 for control, None for anything else."""
    return _ARMS.get(label(cell))


def label(cell: Any) -> str:
    """A label, whatever its case and spaces. A spreadsheet's 2.0 is 2."""
    return re.sub(r"(?<=\d)([.,]0+(e\+?0+)?|e\+0+)$", "", str(cell).strip().lower())


def labels(column: pd.Series) -> set[str]:
    """The distinct labels in a column. "None" is one if it has only one other."""
    found = {label(cell) for cell in column.dropna().unique()}
    filled = found - _MISSING
    return filled | (found & {"none"}) if len(filled) == 1 else filled


def has_own_labels(column: pd.Series) -> bool:
    """Whether a column has two labels, such as A and B, that do not say which is treated."""
    found = labels(column) - _MISSING
    return len(found) == 2 and not found <= _ARMS.keys()


def parse_assignment(column: pd.Series, treated: str | None = None) -> Array:
    """A column as zeros and ones, NaN where blank. `treated` is the label that stands for 1."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if treated is not None:
        meanings = _two_arms(column, label(treated))
        return np.array([meanings.get(label(cell), np.nan) for cell in distinct])[codes]
    arms = [np.nan if is_missing(cell) else arm(cell) for cell in distinct]
    if None in arms:
        raise InputError(
            f"{cite(column, np.argmax(codes == arms.index(None)))} is not an assignment. Write "
            "0/1, true/false, on/off or treatment/control, give the treated arm's label with "
            "`treated`, or name the column with `assignment`."
        )
    return np.array(arms, dtype=float)[codes]


def _two_arms(column: pd.Series, treated: str) -> dict[str, float]:
    found = labels(column)
    shown = ", ".join(repr(name[:40]) for name in sorted(found)[:12])
    if treated not in found:
        raise InputError(
            f"{column.name!r} never holds {treated!r}. Give `treated` one of: {shown}."
        )
    if len(found) > 2:
        raise InputError(
            f"{column.name!r} has {len(found):,} labels, and an experiment has two arms: {shown}. "
            "Correct or blank the others, or name another column with `assignment`."
        )
    return {name: float(name == treated) for name in found}


def parse_categories(column: pd.Series) -> pd.Categorical:
    """A column as labels. Only a blank is missing, since "None" or "NA" may be a level."""
    labels = column.astype(str).str.strip()
    return pd.Categorical(labels.where(column.notna() & (labels != "")))


def listed(names: Any) -> str:
    names = list(names)
    return ", ".join(repr(n) for n in names[:12]) + (", ..." if len(names) > 12 else "")
