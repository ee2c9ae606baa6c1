"""A table of named cells, and which row of a file holds the names."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core.errors import InputError
from hwlp.experiment.messages import Message
from hwlp.experiment.reading.cells.ranges import is_dated_range
from hwlp.experiment.reading.cells.timestamps import TIME_NAME, is_stamp
from hwlp.experiment.reading.cells.values import is_missing, is_number, listed
from hwlp.experiment.reading.notes import Notes

FEWEST_NUMBERED = 12  # columns, for their numbers to be the slots of a day
_FEWEST_DATES = 5  # in one row, for them to be a header and not a title
HEAD_ROWS = 200  # rows that decide the separator and the header


@dataclass(frozen=True)
class Table:
    """Cells under their column names, indexed by their line in the file.

    A file's cells are trimmed text, "" when blank; a workbook's numbers stay numbers.
    `point_is_decimal` says that 1.234 cannot mean a thousand and more here. `int96` names the
    Parquet columns of that type, whose times may be local or UTC.
    """

    cells: pd.DataFrame
    notes: tuple[Message, ...] = ()
    point_is_decimal: bool = False
    int96: tuple[str, ...] = ()

    def only(self, rows: NDArray[np.intp]) -> "Table":
        return replace(self, cells=self.cells.iloc[rows])

    def column(self, name: str, argument: str = "the option") -> pd.Series:
        """The column of that name, forgiving case and spaces."""
        wanted = str(name).strip()
        found = [c for c in self.cells if c.casefold() == wanted.casefold()]
        if wanted not in found and len(found) != 1:
            raise InputError(
                f"No single column is named {wanted!r}. Give {argument} one of: "
                f"{listed(self.cells)}."
            )
        return self.cells[wanted if wanted in found else found[0]]


def is_dated(cell: Any) -> bool:
    return is_stamp(cell) or is_dated_range(cell)


def is_data(cell: Any) -> bool:
    return is_number(cell) or is_dated(cell)


def _numbers_slots(row: np.ndarray) -> bool:
    """Whether a row is a header such as Date, 1, 2, ..., 48, whose numbers are names."""
    numbers = [str(cell) for cell in row if is_number(cell)]
    if len(numbers) < FEWEST_NUMBERED or not all(map(str.isdecimal, numbers)):
        return False
    counts_up = int(numbers[0]) <= 1 and (np.diff([int(n) for n in numbers]) == 1).all()
    return bool(counts_up) and not any(map(is_dated, row))


def _header_below(start: int, head: np.ndarray, data: np.ndarray, dated: np.ndarray) -> int | None:
    """The header, if the rows from `start` on only look like data, as "From, 2025-01-13" does.

    It names every column of the usual row, and comes before the first such row.
    """
    shapes = [(tuple(data[row]), tuple(dated[row])) for row in range(len(head))]
    usual = Counter(shapes[row] for row in np.flatnonzero(data.any(axis=1))).most_common(1)[0][0]
    first_usual = shapes.index(usual)
    for row in range(start + 1, first_usual):
        names_all = not any(map(is_missing, head[row][data[first_usual]]))
        repeated = any((head[row] == above).all() for above in head[:row])
        if names_all and not data[row].any() and not repeated:
            return row
    return None


def _shape(row: np.ndarray) -> list[tuple[bool, bool, bool]]:
    return [(cell != "", is_number(cell), is_dated(cell)) for cell in row]


def _later_headings(cells: pd.DataFrame, header: int, first: int, notes: Notes) -> list[int]:
    """The rows that repeat the header, with those above them that are shaped like its titles.

    `first` is the first row of data.
    """
    rows = cells.to_numpy()
    repeats = first + np.flatnonzero((rows[first:] == rows[header]).all(axis=1))
    if not repeats.size:
        return []
    shapes = [_shape(row) for row in rows[: first + 1]]
    headings: list[int] = repeats.tolist()
    for repeat in repeats.tolist():
        for up in range(1, header + 1):
            if not _shape(rows[repeat - up]) == shapes[header - up] != shapes[first]:
                break
            headings.append(repeat - up)
        if np.array_equal(rows[repeat : repeat + first - header], rows[header:first]):
            headings += range(repeat + 1, repeat + first - header)  # such as a row of units
    text = f"Joined {repeats.size + 1:,} blocks of rows, skipping the header and titles of each."
    tops = [row for row in (first, *(repeats + first - header)) if row < len(rows)]
    starts = {tuple(c for c in rows[row] if is_dated(c) or ":" in str(c)) for row in tops}
    if len(starts) < len(tops):
        notes.doubt(
            "blocks like units",
            f"{text} Some start at the same time. If each block is a unit, such as a meter, name "
            "it in a column and give `unit`.",
        )
    else:
        notes.remark("blocks", text)
    return headings


def _require_same_names(body: pd.DataFrame, names: np.ndarray, key: int) -> None:
    """Refuse a later header that differs from the first, as joined exports may have."""
    again = body[body.iloc[:, key].to_numpy() == (names[key] or None)]
    for line, *row in again.itertuples(name=None):
        for name, cell in zip(names, row, strict=True):
            if cell and str(cell).lower() != str(name).lower() and not any(map(is_data, row)):
                raise InputError(
                    f"The header comes again on {body.index.name} {line:,}, with {cell!r} in place "
                    f"of {name!r}. Give every block the same columns, in the same order and units."
                )


def _names_stand_left(names: np.ndarray, dated: np.ndarray) -> bool:
    """Whether the time's name stands just left of the dates, as when R adds row names.

    That tells row names from a decimal comma, which also adds a cell.
    """
    is_time = np.array([bool(TIME_NAME.search(name)) for name in names[:-1]], bool)
    return bool((is_time & dated[1:]).sum() > (is_time & dated[:-1]).sum())


def under_header(cells: pd.DataFrame, place: str, notes: Notes, point: bool) -> Table:
    filled = cells.to_numpy() != ""
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1, name=place))
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    head = cells.head(HEAD_ROWS).to_numpy()
    data = np.vectorize(is_data, otypes=[bool])(head)
    data[[_numbers_slots(row) for row in head]] = False
    if not data.any():
        raise InputError(
            "The file has no rows of dates or numbers. It needs a header and a row for each "
            "period, with commas, semicolons or tabs between the cells."
        )
    # The data starts at the first two rows running that fill its most telling column.
    dated = np.vectorize(is_dated, otypes=[bool])(head)
    if dated.sum(axis=1).max() >= _FEWEST_DATES and dated.sum(axis=0).max() == 1:
        raise InputError(
            "The dates run along a row, and must run down a column. Reshape the table to a row for "
            "each period (melt in pandas, or Unpivot in Power Query), as the manual shows on its "
            "page about data files."
        )
    key = int(np.argmax(data.sum(axis=0) + dated.sum(axis=0)))
    start = int(np.argmax(data[:, key] & np.append(data[1:, key], True)))

    def merit(row: int) -> tuple[float, int]:
        words = {cell for cell in head[row][~data[row]] if cell}
        return len(words) + 1.5 * (len(words) > 1 and any(map(TIME_NAME.search, words))), row

    header = _header_below(start, head, data, dated)
    if header is None and not start:
        notes.remark(
            "no header", "The file has no header, so its columns are named 'column 1' and so on."
        )
        unnamed = column_names([""] * cells.shape[1])
        return Table(cells.set_axis(unnamed, axis=1), tuple(notes), point)
    if header is None:
        header = max(range(start), key=merit)
    first = header + 1 + int(np.argmax(data[header + 1 :].any(axis=1)))
    if first > 1:
        notes.remark(
            "titles", f"Took {place} {cells.index[header]} as the header and skipped other titles."
        )
    body, names = cells.iloc[first:], head[header]
    if first > 1 and dated[first].any():  # with no dates, a skipped line would be a missing period
        body = body.drop(
            index=cells.index[_later_headings(cells, header, first, notes)], errors="ignore"
        )
    _require_same_names(body, names, key)
    shifted = place == "line" and _names_stand_left(names, dated[first:].any(axis=0))
    # A text's last column is a spare. A blank one before it hides that the header is short.
    hidden = shifted and names[-1] and head[first, 0] == "1" and not filled[:, -2].any()
    if shifted and not names[-1]:
        notes.remark(
            "row names", "Skipped the first cell of each row, which the header leaves out."
        )
        body, names = body.iloc[:, 1:], names[:-1]
    body = body.set_axis(column_names(names), axis=1)
    # In text, cells past the header's end mean a separator inside a value, as in 12,5.
    extra = body.iloc[:, np.flatnonzero(names != "").max() + 1 :].to_numpy() != ""
    if hidden or (place == "line" and extra.any()):
        raise InputError(
            f"Line {body.index[extra.any(axis=1).argmax()]:,} has more cells than the header on "
            f"line {cells.index[header]}. Name every column, and quote cells that hold the "
            "separator. In R, save the table with write.csv."
        )
    return Table(body, tuple(notes), point)


def column_names(header: Any) -> list[str]:
    names = [" ".join(str(name).split()) or f"column {i}" for i, name in enumerate(header, 1)]
    counts = Counter(names)
    return [f"{name} ({i})" if counts[name] > 1 else name for i, name in enumerate(names, 1)]
