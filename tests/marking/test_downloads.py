"""From an exported roster to a gradebook, through Canvas's and Moodle's downloads."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from hwlp import InputError
from hwlp.cli import main
from hwlp.marking.roster import read_students

# The last two share a name.
SURNAMES = ["É", "Ø", *(a + b for a in "BCDFGHJ" for b in "klmnpqrs"), "Twin", "Twin"]
CANVAS = (
    "Student,ID,SIS User ID,SIS Login ID,Section,Set 2 (77)\n,,,,,Manual Posting\n"
    "    Points Possible,,,,,5.00\n"
    + "".join(f'"{s}, Student",{500 + n},00{n},u{n},One,\n' for n, s in enumerate(SURNAMES))
    + '"Student, Test",999,,a1b2,One,\n'
)
MOODLE = '"First name","Last name","ID number",Institution,"Email address","Set 2"\n' + "".join(
    f"Student,{s},00{n},,u{n}@example.edu,-\n" for n, s in enumerate(SURNAMES)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("seed.txt").write_text("a seed that only this test uses")


def run(line):
    result = CliRunner().invoke(main, line.split())
    assert result.exit_code == 0, result.output


def table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def hand_out(roster):
    Path("roster.csv").write_text(roster, encoding="utf-8")
    run("problems write --seed-file seed.txt --roster roster.csv --out sets")
    key = table("sets/key.csv").query("week == '2'")
    return read_students(Path("roster.csv")), key.answer.astype(float).to_numpy().reshape(-1, 5)


def filled(student, answers, right=5, style="{:.4g}".format):
    text = Path(f"sets/week-2/{student.file}.txt").read_text(encoding="utf-8")
    for n, answer in enumerate(answers, 1):
        text = text.replace(f"W2Q{n} = ", f"W2Q{n} = {style(answer * (1 if n <= right else 2))}")
    return text


def marks_of(files):
    Path("download.zip").write_bytes(zipped(files))
    run("problems mark download.zip --week 2 --key sets/key.csv --out marks.csv")
    return table("marks.csv")


def from_canvas(n, name):
    return f"{SURNAMES[n].lower()}student_{'LATE_' * (n % 7 == 0)}{500 + n}_{67000 + n}_{name}"


def from_moodle(n, name):
    separator = "/" if n % 2 else "_"
    return f"Student {SURNAMES[n]}_{100 + n}_assignsubmission_file{separator}{name}"


@pytest.mark.parametrize(
    ("roster", "place", "column"),
    [(CANVAS, from_canvas, "SIS User ID"), (MOODLE, from_moodle, "ID number")],
    ids=["canvas", "moodle"],
)
def test_a_class_of_sixty(roster, place, column):
    students, answers = hand_out(roster)
    assert len(students) == 60
    styles = [
        "{:.4g}".format,
        lambda x: f"{x:.4g}".replace(".", ","),
        lambda x: f"{x * 1e4:.0f}/10000",
    ]
    files, expected = {"__MACOSX/._answers.txt": "\0"}, {}
    for n, student in enumerate(students):
        names = [f"{student.file}.txt", "answers-1.txt", f"{student.file}.txt.txt", "set (1).TXT"]
        text = filled(student, answers[n], n % 6, styles[n % 3])
        files[place(n, names[n % 4])] = text.encode(["cp1252", "utf-16", "utf-8"][n % 3])
        expected[f"00{n}"] = ("marked", str(n % 6))
    del files[place(4, f"{students[4].file}.txt")], files[place(5, "answers-1.txt")]
    del files[place(9, "answers-1.txt")]
    files[place(5, "work.zip")] = zipped({"a/b/answers.txt": filled(students[5], answers[5])})
    files[place(6, "again.txt")] = filled(students[6], answers[6])
    files[place(7, "working.pdf")] = b"%PDF\0"
    files[place(9, "copied.txt")] = filled(students[10], answers[10])
    lucky = sum(abs(answers[10] / answers[9] - 1) < 0.005)
    expected |= {"004": ("missing", ""), "006": ("repeated", ""), "009": ("check", str(lucky))}

    marks = marks_of(files)
    gradebook = table("roster.csv").merge(marks, on=column, validate="many_to_one")
    assert {row[column]: (row.status, row.total) for _, row in gradebook.iterrows()} == expected
    assert "earns 0" in marks.notes[6] and "earns 5" in marks.notes[6]
    assert students[10].label in marks.notes[9]

    zipfile.ZipFile("download.zip").extractall("unpacked/week 2")
    run("problems mark unpacked --week 2 --key sets/key.csv --out again.csv")
    assert table("again.csv").drop(columns="notes").equals(marks.drop(columns="notes"))


def test_files_that_name_nobody_inside():
    students, answers = hand_out("Student É\nStudent B\nStudent C\nStudent D\nStudent Ö\nStudent Ó")

    def unsigned(n, right=5):
        return filled(students[n], answers[n], right).replace("# Student:", "#")

    marks = marks_of(
        {
            "student-e.txt": unsigned(0),
            "bstudent_LATE_12344_67894_student-b.txt.txt": unsigned(1),
            "student-c.txt": unsigned(2, right=1),
            "student-c (1).txt": unsigned(2),
            "Student D/answers.txt": unsigned(3),
            "student-o.txt": unsigned(4),
        }
    )
    assert list(marks.total) == ["5", "5", "", "5", "", "", ""]
    assert list(marks.status[[2, 6]]) == ["repeated", "unknown"]
    assert "Student Ó or Student Ö" in marks.notes[6]


def test_ids_saved_with_decimals_still_join():
    students, answers = hand_out("Student,ID\nStudent A,501.0\nStudent B,502.00\n")
    unsigned = filled(students[0], answers[0]).replace("# Student:", "#")
    marks = marks_of({"astudent_501_67000_answers.txt": unsigned})
    assert list(zip(marks.ID, marks.status, strict=True)) == [("501", "marked"), ("502", "missing")]


@pytest.mark.parametrize("line_end", ["\r", "\r\n"])
def test_a_signature_is_found_with_any_line_ends(line_end):
    students, answers = hand_out("Student A\nStudent B")
    marks = marks_of({"answers.txt": filled(students[1], answers[1]).replace("\n", line_end)})
    assert list(marks.total) == ["", "5"]


def test_a_key_whose_answer_is_not_a_number_is_refused():
    hand_out("Student A")
    table("sets/key.csv").assign(answer="NaN").to_csv("sets/key.csv", index=False)
    with pytest.raises(AssertionError, match="is not a key as"):
        marks_of({"student-a.txt": ""})


def test_the_limits_of_a_zip():
    hand_out("Student A\nStudent B\nStudent C")
    marks = marks_of(
        {
            "student-a.txt": " " * 3_000_000,
            "student-b.zip": b"PK cut short",
            "Student C/outer.zip": zipped({"inner.zip": zipped({"answers.txt": ""})}),
        }
    )
    assert list(marks.status) == ["damaged"] * 3
    for cause, note in zip(["over 2 MB", "damaged", "too many zips"], marks.notes, strict=True):
        assert cause in note


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("A, Student\nB, Student\n", ["A, Student", "B, Student"]),
        ("Team 1, Monday\nTeam 2, Friday\n", ["Team 1, Monday", "Team 2, Friday"]),
        ("Name\nStudent A\n", ["Student A"]),
        ("Class list\n\nname;id\nStudent A;7\n;\n", ["Student A (7)"]),
        ("LastName,FirstName,ID\n    Points Possible,,\nA,Student,7\n", ["Student A (7)"]),
        ("Identifier,Full name\nParticipant 4,Student A\n", ["Student A (Participant 4)"]),
    ],
)
def test_rosters(text, labels):
    Path("roster.csv").write_text(text)
    assert [student.label for student in read_students(Path("roster.csv"))] == labels


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Vorname,Nachname,ID-Nummer\nStudent,A,7\n", "looks like a table"),
        ("Nom;Code\nStudent A;7\n", "looks like a table"),
        ("First name,Last name\nStudent,A\n", "no column of IDs"),
        ("Student,ID\nA, Student,7\n", "does not fit"),
        ("Student,ID\nStudent A,7\nStudent B,7\n", "told apart"),
        ("Student,ID\nStudent A,7\nTotal,\n", "lacks a name or an ID"),
    ],
)
def test_a_doubtful_roster_is_refused(text, cause):
    Path("roster.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_students(Path("roster.csv"))
