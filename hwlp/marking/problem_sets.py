"""Write each week's handouts and the lecturer's key, and mark answers against that key."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import jinja2
import numpy as np

from hwlp._files import write_atomically
from hwlp.core.errors import InputError
from hwlp.marking import classroom
from hwlp.marking.answers import blank_answers, read_answers, readings, signature
from hwlp.marking.downloads import Upload, uploads
from hwlp.marking.owners import Owners, without_roster
from hwlp.marking.questions import CONVENTIONS, TOLERANCE, WEEKS, Question
from hwlp.marking.roster import ID_COLUMNS, Student, read_students

_EVERYONE = Student("everyone")  # whose handout it is when there is no roster
_ROUNDING = 1e-9  # for an answer of zero
_KEY_COLUMNS = ["student", "week", "question", "answer", "text"]
_COMMAND = "hwlp problems write"


@dataclass(frozen=True)
class Mark:
    """One row of the marks. A submission that was not marked has no points."""

    student: Student
    status: str
    points: dict[str, int] = field(default_factory=dict)
    notes: str = ""


@dataclass(frozen=True)
class _Solution:
    question: str
    answer: float


def template(name: str) -> jinja2.Template:
    text = Path(__file__).with_name(name).read_text(encoding="utf-8")
    return jinja2.Template(text, autoescape=True)


def draw_questions(seed: classroom.PrivateSeed, identity: str, week: int) -> dict[str, Question]:
    """A student's questions under their labels. They do not depend on the rest of the roster."""
    questions = {}
    for number, draw in enumerate(WEEKS[week].questions, 1):
        label = f"W{week}Q{number}"
        own_seed = seed.derive("problems", identity, label)
        questions[label] = draw(np.random.default_rng(own_seed))
    return questions


def write_problem_sets(seed_file: Path, roster: Path | None, out: Path, force: bool) -> int:
    """Write key.csv and a folder of handouts for each week. Returns the handouts in a week."""
    seed = classroom.PrivateSeed(seed_file)
    students = read_students(roster) if roster else [_EVERYONE]
    handout = template("handout.html.jinja")
    files = {}
    key: list[list[str | float]] = []
    for week in WEEKS:
        title = f"Problem set {week}: {WEEKS[week].title}"
        for student in students:
            questions = draw_questions(seed, student.identity, week)
            files[out / f"week-{week}" / f"{student.file}.html"] = handout.render(
                title=title,
                name=student.label,
                file=student.file,
                shared=roster is None,
                conventions=CONVENTIONS,
                tolerance=100 * TOLERANCE,
                questions=questions,
            )
            blank = blank_answers(title, student.label if roster else "", list(questions))
            files[out / f"week-{week}" / f"{student.file}.txt"] = blank
            ids = _id_cells(student, list(student.ids))
            key += [[student.name, week, n, q.answer, q.text, *ids] for n, q in questions.items()]
    files[out / "key.csv"] = classroom.as_csv([*_KEY_COLUMNS, *students[0].ids], key)
    seed.write_with(files, force)
    return len(students)


def mark_problem_set(folder: Path, key: Path, week: int, out: Path, force: bool) -> list[Mark]:
    """Write a row for each student, and one for each file that is nobody's."""
    solutions = _read_solutions(key, week)
    first, first_solution = next(iter(solutions.items()))
    is_shared = list(solutions) == [_EVERYONE]
    owners = Owners(solutions)
    attempts: dict[Student, list[tuple[PurePosixPath, Mark]]] = defaultdict(list)
    strays = []
    for upload in uploads(folder):
        text, fault = _read(upload)
        if is_shared:
            students, doubt = [without_roster(upload.path, signature(text))], ""
        else:
            students, doubt = owners.of(upload.path, signature(text))
        if len(students) != 1:
            could_be = " or ".join(student.label for student in students) or "nobody on the roster"
            advice = f"It belongs to {could_be}. Give it its handout's '# Student:' line. {fault}"
            strays.append(Mark(Student(str(upload.path)), "unknown", notes=advice.strip()))
            continue
        (student,) = students
        solution = solutions.get(student, first_solution)
        mark = Mark(student, "damaged", notes=fault) if fault else _mark(student, text, solution)
        attempts[student].append((upload.path, _doubted(mark, doubt)))
    everyone = list(attempts if is_shared else solutions)
    marks = [_one_mark(student, attempts[student]) for student in everyone] + strays
    write_atomically(out, _table(marks, list(first.ids), list(first_solution)), force=force)
    return marks


def _id_cells(student: Student, columns: list[str]) -> list[str]:
    return [classroom.Id(student.ids.get(column, "")) for column in columns]


def _table(marks: list[Mark], id_columns: list[str], labels: list[str]) -> str:
    rows = []
    for mark in marks:
        who = [mark.student.name, *_id_cells(mark.student, id_columns)]
        total = sum(mark.points.values()) if mark.points else None
        rows.append([*who, mark.status, total, *map(mark.points.get, labels), mark.notes])
    return classroom.as_csv(["student", *id_columns, "status", "total", *labels, "notes"], rows)


def _read_solutions(key: Path, week: int) -> dict[Student, dict[str, _Solution]]:
    solutions: dict[Student, dict[str, _Solution]] = {}
    for row in classroom.read_key(key, _KEY_COLUMNS, _COMMAND, optional=ID_COLUMNS):
        if row["week"] == str(week):
            student = Student(row["student"], {c: row[c] for c in ID_COLUMNS if c in row})
            try:
                solution = _Solution(row["text"], float(row["answer"]))
            except ValueError:
                raise classroom.damaged_key(key, _COMMAND) from None
            if not math.isfinite(solution.answer):
                raise classroom.damaged_key(key, _COMMAND)
            solutions.setdefault(student, {})[row["question"]] = solution
    if {len(solution) for solution in solutions.values()} != {len(WEEKS[week].questions)}:
        raise classroom.damaged_key(key, _COMMAND)
    return solutions


def _read(upload: Upload) -> tuple[str, str]:
    """A file's text, and what stopped it from being read."""
    try:
        # Only a comment can need another code page: a replaced letter is never read as a number.
        return classroom.decode(upload.data, upload.path.name, "replace"), upload.fault
    except InputError as error:
        return "", str(error)


def _doubted(mark: Mark, doubt: str) -> Mark:
    status = "check" if doubt and mark.points else mark.status
    return replace(mark, status=status, notes=f"{doubt} {mark.notes}".strip())


def _one_mark(student: Student, files: list[tuple[PurePosixPath, Mark]]) -> Mark:
    """A student's row. Only the lecturer can say which of two different attempts counts."""
    if not files:
        return Mark(student, "missing", notes=f"There is no {student.file}.txt.")
    marked = [(path, mark) for path, mark in files if mark.points]
    # A student may hand in the handout or a notebook too.
    unread = [(p, m) for p, m in files if not m.points and p.suffix.lower() in (".txt", ".zip")]
    if not marked:
        return (unread or files)[0][1]
    first = marked[0][1]
    if any(mark != first for _, mark in marked):
        totals = "; ".join(f"{path} earns {sum(mark.points.values())}" for path, mark in marked)
        return Mark(student, "repeated", notes=f"{len(marked)} attempts: {totals}. Keep one.")
    return _doubted(first, " ".join(f"{path} was not marked: {m.notes}" for path, m in unread))


def _mark(student: Student, text: str, solutions: dict[str, _Solution]) -> Mark:
    try:
        answers = read_answers(text, list(solutions))
    except InputError as error:
        return Mark(student, "damaged", notes=str(error))

    status, points, notes = "marked", dict.fromkeys(solutions, 0), []
    for label, right in solutions.items():
        if not answers[label]:
            notes.append(f"{label} is blank.")
            continue
        try:
            values = readings(answers[label], right.question)
        except InputError as error:
            status = "check"
            notes.append(f"{label}: {error}.")
            continue
        if any(math.isclose(v, right.answer, rel_tol=TOLERANCE, abs_tol=_ROUNDING) for v in values):
            points[label] = 1
        else:
            notes.append(f"{label}: {values[0]:g} should be {right.answer:g}.")
    return Mark(student, status, points, " ".join(notes))
