"""A student's answers file: lines such as ``W1Q2 = 0.38``. Nothing in it is ever executed."""

import math
import re
import unicodedata
from collections.abc import Sequence

from hwlp.core.errors import InputError

_LINE = re.compile(r"(?P<label>W\d+Q\d+)\s*[=:](?P<answer>.*)", re.I)
_SIGNATURE = re.compile(r"^# *Student:(.*)", re.I | re.M)
_LONGEST_ANSWER = 40
_UNIT = re.compile(r"\s*(%|per ?cent|w|(squared )?watts?|days?|periods?)\.?$")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<gap>[,.' ])\d{3}((?P=gap)\d{3})*(?P<rest>[.,]\d+)?")


def blank_answers(title: str, student: str, labels: Sequence[str]) -> str:
    """The file that a student fills in."""
    lines = [
        f"# {title}",
        f"# Student: {student}",
        "# Write one number after each equals sign, such as -1234.5.",
        *(f"{label} = " for label in labels),
    ]
    return "\n".join(lines) + "\n"


def signature(text: str) -> str:
    """The student whom an answers file names, if it names one legibly."""
    match = _SIGNATURE.search(text.replace("\r", "\n"))
    return match[1].strip() if match and "\ufffd" not in match[1] else ""


def read_answers(text: str, labels: Sequence[str]) -> dict[str, str]:
    """The text written for each question. A file that leaves an answer in doubt is refused."""
    answers: dict[str, str] = {}
    for number, line in enumerate(text.splitlines(), 1):
        content = line.partition("#")[0].strip()
        if not content:
            continue
        match = _LINE.fullmatch(content)
        if not match:
            raise InputError(
                f"Line {number} is not like '{labels[0]} = 1.5'. Use plain text, and start a "
                "comment with #."
            )
        label = match["label"].upper()
        if label not in labels:
            raise InputError(f"Line {number} is not one of this week's questions. Check `week`.")
        if label in answers:
            raise InputError(f"{label} is answered twice. Keep one answer.")
        answers[label] = match["answer"].strip()
    if lacking := [label for label in labels if label not in answers]:
        raise InputError(f"There is no line for {', '.join(lacking)}. Was the file cut short?")
    return answers


def readings(answer: str, question: str) -> list[float]:
    """The numbers that an answer can mean. Only the likes of ``4,622`` have two."""
    text = unicodedata.normalize("NFKC", answer.replace("−", "-").replace("–", "-")).lower()
    refusal = InputError(f"{answer[:_LONGEST_ANSWER]!r} is not a plain number")
    # Normalizing would turn 10² into 102, and 1½ into 11⁄2.
    if len(text) > _LONGEST_ANSWER or any(unicodedata.category(c) == "No" for c in answer):
        raise refusal
    scale = 1.0
    if unit := _UNIT.search(text):
        text = text[: unit.start()]
        if unit[1] in ("%", "percent", "per cent"):
            scale = 1 if "per cent" in question else 0.01
        elif {"w": "watt"}.get(unit[1], unit[1]) not in question:
            raise InputError(f"{answer!r} is not in the question's unit")
    top, slash, bottom = text.partition("/")
    divisors = _numbers(bottom) if slash else [1.0]
    values = [scale * value / divisor for value in _numbers(top) for divisor in divisors if divisor]
    if not values or not all(map(math.isfinite, values)):
        raise refusal
    return values


def _numbers(text: str) -> list[float]:
    text = text.strip()
    spellings = [text.replace(",", ".")]
    grouped = _GROUPED.fullmatch(text)
    # The handout's own decimal mark is a point, so a point groups only before a decimal comma.
    if grouped and (grouped["rest"] or ".")[0] != grouped["gap"]:
        spellings.append(text.replace(grouped["gap"], "").replace(",", "."))
    return [float(spelling) for spelling in spellings if _NUMBER.fullmatch(spelling)]
