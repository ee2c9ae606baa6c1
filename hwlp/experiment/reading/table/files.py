"""A CSV, TSV, xlsx or Parquet file, as people save it, or a pandas object, as cells."""

import codecs
import csv
import datetime as dt
import io
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hwlp.core.errors import InputError
from hwlp.experiment.reading.cells.values import is_number, listed
from hwlp.experiment.reading.notes import Notes
from hwlp.experiment.reading.table.header import (
    HEAD_ROWS,
    Table,
    column_names,
    is_data,
    is_dated,
    under_header,
)

MAX_FILE_BYTES = 250_000_000
MAX_AGGREGATED_BYTES = 500_000_000  # ten million events of a few columns
MAX_COLUMNS = 1000
_SPACED_NAMES = re.compile(r'"[^"]*"( "[^"]*")+\n')  # the header of R's write.table
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
MAX_ROWS = 12_000_000
MAX_CELLS = 50_000_000
MAX_UNPACKED_BYTES = 1_000_000_000


def read_table(
    source: Source,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    aggregated: bool = False,
) -> Table:
    """The table in a CSV, TSV, xlsx or Parquet file or a pandas object, less any titles."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return _from_pandas(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a path, a DataFrame or a Series; got {type(source).__name__}.")
    limit = MAX_AGGREGATED_BYTES if aggregated else MAX_FILE_BYTES
    try:
        with Path(source).expanduser().open("rb") as file:
            large = os.fstat(file.fileno()).st_size > limit
            data = b"" if large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    if large or len(data) > limit:
        raise InputError(
            f"{source} is past the limit of {limit // 10**6} MB. "
            "Keep only the columns and the dates that you need."
        )
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, sheet)
    if sheet is not None:
        raise InputError(f"{source} is not an xlsx workbook, so leave out `sheet`.")
    if data.startswith(b"PAR1") and b"\0" in data:  # text may start with those letters too
        frame, int96 = _read_parquet(data)
        table = _from_pandas(frame)
        rows = pd.RangeIndex(1, len(table.cells) + 1, name="row")
        return replace(table, cells=table.cells.set_axis(rows), int96=tuple(column_names(int96)))
    notes = Notes()
    data = _as_utf8(data, encoding, notes)
    if not data or data.isspace():
        raise InputError(f"{source} is empty. Export it again.")
    try:
        return _from_text(data, notes)
    except (csv.Error, pd.errors.ParserError) as error:
        long = re.search(r"fields in line (\d+)", str(error))  # counting the line added on top
        fault = f"line {int(long[1]) - 1:,} has too many cells" if long else "a quote is left open"
        raise InputError(
            f"{source} is not a regular table: {fault}. Put quotes around any cell that holds "
            "the separator, and double those inside it."
        ) from None


def _from_pandas(source: pd.DataFrame | pd.Series) -> Table:
    frame = pd.DataFrame(source)
    if isinstance(source, pd.Series) and source.name is None:
        frame = frame.set_axis(["value"], axis=1)
    if frame.empty:
        raise InputError("The data has no rows or no columns. Check how it was selected.")
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        repeated = all(name in frame.columns for name in frame.index.names)
        frame = frame.reset_index(drop=repeated, allow_duplicates=True)
    frame = frame.set_axis(column_names(frame.columns), axis=1)
    return Table(frame.set_axis(pd.RangeIndex(len(frame), name="position")), (), True)


def _as_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    encoding = encoding or next((e for mark, e in _MARKS.items() if data.startswith(mark)), None)
    try:
        text = data.decode(encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise InputError(f"Cannot decode the file ({error}). Check `encoding`.") from None
        # The bytes do not say which code page they are in. Digits are the same in all of them.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "backslashreplace")
        notes.doubt(
            "encoding",
            "The file is not UTF-8 and was read as cp1252. If names look wrong, give `encoding`.",
        )
    # The CSV parser would end a cell at a NUL without a word.
    if "\0" in text or re.search("[\x01-\x08]", text[:10_000]):
        raise InputError(
            "The file holds binary data, not text. Save it as CSV or xlsx (unpacked, with no "
            "password), or name its encoding, such as `encoding='utf-16-le'`."
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").encode()


def _from_text(data: bytes, notes: Notes) -> Table:
    lines = [line.decode() for line in islice(io.BytesIO(data), HEAD_ROWS)]
    separators = " " if _SPACED_NAMES.fullmatch(lines[0]) else ",\t;|"
    splits = {
        s: list(csv.reader(lines, delimiter=s, skipinitialspace=s != " ")) for s in separators
    }
    # The right separator is the one that leaves the most dates and numbers whole.
    separator = max(splits, key=lambda s: sum(is_data(c) for r in splits[s] for c in r[:50]))
    width = max(map(len, splits[separator]))
    _require_at_most(width, MAX_COLUMNS, "columns")
    # With a spare column, an overlong row always shows: the parser trims some without a word.
    cells = pd.read_csv(
        io.BytesIO((separator * width + "\n").encode() + data),
        sep=separator,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=separator != " ",
        index_col=False,
    )
    cells = pd.DataFrame(np.frompyfunc(str.strip, 1, 1)(cells.to_numpy()), dtype=object, copy=False)
    if not data.endswith(b"\n") and _is_cut(data, separator):
        notes.doubt("cut line", f"Dropped line {len(cells):,}, the last, which is cut short.")
        cells = cells.iloc[:-1]
    return under_header(cells, "line", notes, separator == ",")


def _is_cut(data: bytes, separator: str) -> bool:
    """Whether the last line has fewer cells, or fewer decimals, than all those before it."""
    lines = data[-20_000:].decode(errors="replace").split("\n")[1:][-50:]
    rows = [row for row in csv.reader(lines, delimiter=separator) if row]
    if len(rows) < 3:
        return False
    if len(rows[-1]) < min(len(row) for row in rows[:-1]):
        return True
    *decimals, last = [len(re.sub(r"^[^.,]*", "", row[-1])) for row in rows]
    fixed_decimals = len(decimals) >= 20 and len(set(decimals)) == 1 and is_number(rows[0][-1])
    return fixed_decimals and last < decimals[0]


def _from_workbook(data: bytes, sheet: str | None) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            heads = {name: _rows(page, HEAD_ROWS) for name, page in pages.items()}
            dated = [name for name in pages if _has_rows_with(is_dated, heads[name])]
            filled = [name for name in pages if _has_rows_with(is_number, heads[name])]
            found = dated or filled or list(pages)[:1]
            if sheet is not None:
                found = [n for n in pages if n.casefold().strip() == str(sheet).casefold().strip()]
            rows = _rows(pages[found[0]], None) if len(found) == 1 else []
    except Exception as error:  # a damaged archive fails in openpyxl in many ways
        raise InputError(
            f"The file is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    if len(found) != 1:
        raise InputError(f"Choose the sheet to read with `sheet`: {listed(found or pages)}.")
    notes = Notes()
    if found[0] != next(iter(pages)) or len(filled) > 1:
        notes.remark("sheet", f"Read the sheet {found[0]!r}.")
    width = max(map(len, rows), default=0)
    cells = pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=object)
    return under_header(cells, "row", notes, False)


def _has_rows_with(test: Callable[[Any], bool], rows: list[list[Any]]) -> bool:
    """Whether over two rows have such a cell. A cover sheet may have a date or two."""
    return sum(any(map(test, row)) for row in rows) > 2


def _rows(page: Any, limit: int | None) -> list[list[Any]]:
    page.reset_dimensions()  # some writers record a wrong size, which would cut the sheet
    return [[_cell(value) for value in row] for row in islice(page.values, limit)]


def _cell(value: Any) -> Any:
    if value == dt.datetime(1900, 1, 1):  # a clock reading of 24:00 comes as this or a duration
        return "24:00:00"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if value is None:
        return ""
    return value if type(value) in (int, float) else str(value).strip()


def _read_parquet(data: bytes) -> tuple[pd.DataFrame, list[str]]:
    """The plain columns, with their zones and any stored index, and the names of the INT96 ones."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow, which comes with the extra named parquet. In a clone, "
            'run `python -m pip install ".[parquet]"`, or save the data as CSV.'
        ) from None
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        _require_at_most(about.num_rows, MAX_ROWS, "rows")
        _require_at_most(about.num_columns, MAX_COLUMNS, "columns")
        _require_at_most(about.num_rows * about.num_columns, MAX_CELLS, "cells")
        _require_at_most(unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
        plain = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        int96 = [column.name for column in file.schema if column.physical_type == "INT96"]
        return file.read(plain, use_pandas_metadata=True).to_pandas(), int96
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(
            f"The file is not readable as Parquet ({error}). Export it again, or as CSV."
        ) from None


def _require_at_most(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"The file has {size:,} {what}, past the limit of {limit:,}. "
            "Keep only the columns and the dates that you need."
        )
