"""One summary of a result, shown as text, in a notebook, or as a self-contained page."""

import base64
import io
import json
import os
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib import resources
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from hwlp._files import write_atomically
from hwlp.experiment.results.record import VERSION, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 80


@dataclass(frozen=True)
class NextStep:
    """An instruction, and a line of code that is shown exactly as it is."""

    instruction: str
    code: str


@dataclass(frozen=True)
class Summary:
    """Plain text throughout. Tables map a caption to formatted cells.

    The details and their tables are not printed. A report shows them, and a notebook folds them.
    """

    title: str
    paragraphs: list[str]
    warnings: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    record: dict[str, str] = field(default_factory=dict)  # for the report only
    details: list[str] = field(default_factory=list)
    detail_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    next_step: NextStep | None = None
    alerts: list[str] = field(default_factory=list)  # warnings that come before the answer
    notes: list[str] = field(default_factory=list)
    opening_figures: int = 0  # how many of a report's figures come before the answer

    def reworded(
        self, reword: Callable[[str], str], next_step: NextStep | None = None
    ) -> "Summary":
        """With `reword` applied to the sentences, and with another next step if one is given."""
        return replace(
            self,
            paragraphs=[reword(text) for text in self.paragraphs],
            warnings=[reword(text) for text in self.warnings],
            alerts=[reword(text) for text in self.alerts],
            notes=[reword(text) for text in self.notes],
            tables={reword(caption): table for caption, table in self.tables.items()},
            details=[reword(text) for text in self.details],
            detail_tables={reword(caption): table for caption, table in self.detail_tables.items()},
            next_step=next_step or self.next_step,
        )


class Displayed(ABC):
    """Printing, notebook display, JSON and the report, for a plan and an analysis alike."""

    _FORMAT: ClassVar[str]

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _figures(self) -> list[tuple["Figure", str]]: ...

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain dictionaries, lists and numbers. An infinite number is None."""
        return {"format": self._FORMAT, "version": VERSION} | plain(vars(self))

    def to_json(self) -> str:
        """The fields as JSON text."""
        text = json.dumps(self.to_dict(), indent=2, allow_nan=False)
        # A list of numbers takes one line. Text cannot match, since it holds no raw line end.
        return (
            re.sub(r"\[\n(?:[-+\de.,\s]|null)+\]", lambda m: json.dumps(json.loads(m[0])), text)
            + "\n"
        )

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page that holds its own plots."""
        self._report(path)

    def _report(
        self,
        path: str | os.PathLike[str],
        reword: Callable[[str], str] = str,
        next_step: NextStep | None = None,
    ) -> None:
        """The same, with `reword` applied to each sentence, as the command line needs."""
        pictures = []
        for figure, caption in self._figures():
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=150)
            pictures.append((base64.b64encode(picture.getvalue()).decode(), caption))
        summary = self._summary().reworded(reword, next_step)
        write_atomically(path, _render(summary, page=True, pictures=pictures))

    def __repr__(self) -> str:
        return self._text()

    def _text(self, reword: Callable[[str], str] = str, next_step: NextStep | None = None) -> str:
        """The printed summary, with `reword` applied to each sentence before it is wrapped."""
        summary = self._summary().reworded(reword, next_step)
        fill = textwrap.TextWrapper(_WIDTH, break_on_hyphens=False, break_long_words=False).fill
        blocks = [summary.title, *(fill(f"Warning: {text}") for text in summary.alerts)]
        blocks += map(fill, summary.paragraphs)
        blocks += [fill(f"Warning: {text}") for text in summary.warnings]
        blocks += [fill(f"Note: {text}") for text in summary.notes]
        for caption, table in summary.tables.items():
            blocks.append(f"{fill(caption)}\n{table.to_string(index=False)}")
        if summary.next_step:
            blocks.append(f"{fill(summary.next_step.instruction)}\n  {summary.next_step.code}")
        blocks.append(fill(reword("For the details and figures, use `report`.")))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        html = _render(self._summary(), page=False, pictures=[])
        if any("`" in name for name in self._names()):  # the user's own are shown as they are
            return html
        return re.sub(r"`([^`<]+)`", r"<code>\1</code>", html)

    def _names(self) -> list[str]:
        """The text on record, apart from messages. It has the names of columns and files."""
        record = self.to_dict()
        del record["warnings"]
        record.pop("notes", None)
        if isinstance(record.get("history"), dict):
            record["history"].pop("notes", None)
        return list(_texts(record))


def _texts(value: Any) -> Iterator[str]:
    """Every string in a JSON value."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)


def _render(summary: Summary, **options: Any) -> str:
    import jinja2

    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    return jinja2.Template(template, autoescape=True).render(summary=summary, **options)
