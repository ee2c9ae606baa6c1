"""Who is in the class: a gradebook's CSV from Canvas or Moodle, or a list of names."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from hwlp.core.errors import InputError
from hwlp.marking.classroom import file_name, read_roster, read_text

# A student is known by the first of these that their row fills.
ID_COLUMNS = (
    "ID",
    "Email address",
    "Username",
    "ID number",
    "SIS User ID",
    "SIS Login ID",
    "Identifier",
)
_NAME_COLUMNS = (
    ("Student",),
    ("Full name",),
    ("First name", "Last name"),
    ("First name", "Surname"),
    ("Name",),
)
_CANVAS_EXTRAS = ("points-possible", "student-test")  # rows that are nobody
_NEEDLESS_DECIMALS = re.compile(r"^(\d+)[.,]0+$")  # pandas saves 501 as 501.0 if any ID is blank


@dataclass(frozen=True)
class Student:
    """A name, and the cells of the gradebook's ID columns under their headings."""

    name: str
    ids: dict[str, str] = field(default_factory=dict, hash=False)

    @property
    def id(self) -> str:
        return next((self.ids[column] for column in ID_COLUMNS if self.ids.get(column)), "")

    @property
    def label(self) -> str:
        return f"{self.name} ({self.id})" if self.id else self.name

    @property
    def file(self) -> str:
        return "-".join(filter(None, [file_name(self.name), file_name(self.id)]))

    @property
    def identity(self) -> str:
        """What decides the student's numbers. With an ID, a change of name keeps them."""
        return file_name(self.id or self.name)


def read_students(path: Path) -> list[Student]:
    """The rows of a gradebook, or the lines of a file that has no header."""
    text = unicodedata.normalize("NFC", read_text(path))
    for delimiter in ",;\t":
        table = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        try:
            rows = [[" ".join(cell.split()) for cell in row] for row in table]
        except csv.Error:
            continue
        for number, header in enumerate(rows, 1):
            for name_columns in _NAME_COLUMNS:
                names, ids = _find(name_columns, header), _find(ID_COLUMNS, header)
                # "A, Student" in a list of names is not a header.
                if len(names) == len(name_columns) and (ids or (number, len(header)) == (1, 1)):
                    body = dict(enumerate(rows[number:], number + 1))
                    return _read_rows(path, header, body, list(names.values()), ids)
                if len(names) == len(name_columns) and name_columns != ("Student",):
                    raise InputError(f"{path} has no column of IDs. Head one of them 'ID'.")
    return [Student(name) for name in read_roster(path).values()]


def _find(columns: tuple[str, ...], header: list[str]) -> dict[str, int]:
    """Where those columns are, whatever their case and spacing."""
    headings = [file_name(cell).replace("-", "") for cell in header]
    wanted = {column: column.lower().replace(" ", "") for column in columns}
    return {column: headings.index(key) for column, key in wanted.items() if key in headings}


def _read_rows(
    path: Path, header: list[str], rows: dict[int, list[str]], names: list[int], ids: dict[str, int]
) -> list[Student]:
    students: dict[str, Student] = {}
    for number, row in rows.items():
        if not any(row) or row == header:
            continue
        if len(row) <= max([*names, *ids.values()]) or any(row[len(header) :]):
            raise InputError(f"Row {number} of {path} does not fit its header. Export it again.")
        name = " ".join(row[column] for column in names).strip()
        cells = {heading: _NEEDLESS_DECIMALS.sub(r"\1", row[at]) for heading, at in ids.items()}
        student = Student(name, cells)
        if not student.label or {file_name(name), file_name(row[0])} & set(_CANVAS_EXTRAS):
            continue
        if not file_name(name) or (ids and not student.id):
            raise InputError(f"Row {number} of {path} lacks a name or an ID. Fill or delete it.")
        if student.identity in students:
            raise InputError(
                f"In {path}, {students[student.identity].label!r} and {student.label!r} cannot be "
                "told apart. Give each their own ID, or delete one."
            )
        students[student.identity] = student
    if not students:
        raise InputError(f"{path} has a header and no students. Export it again.")
    return list(students.values())
