"""One summary of a result, shown as text, in a notebook, or as a self-contained page."""

import base64
import io
import json
import math
import os
import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from importlib import resources
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Summary:
    """Plain text throughout. `tables` maps a caption to formatted cells."""

    title: str
    paragraphs: list[str]
    warnings: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    record: dict[str, str] = field(default_factory=dict)  # for the report only


class Displayed(ABC):
    """Printing, notebook display, JSON and the report, for a plan and an analysis alike."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _figures(self) -> list[tuple["Figure", str]]: ...

    def to_json(self) -> str:
        """Strict JSON: an infinite or unknown number is null."""
        return json.dumps(_finite(self.to_dict()), indent=2, allow_nan=False) + "\n"

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page that holds its own plots."""
        pictures = []
        for figure, caption in self._figures():
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=150)
            pictures.append((base64.b64encode(picture.getvalue()).decode(), caption))
        write_atomically(path, _render(self._summary(), page=True, pictures=pictures))

    def __repr__(self) -> str:
        summary = self._summary()
        blocks = [summary.title, *(textwrap.fill(text, 88) for text in summary.paragraphs)]
        for caption, table in summary.tables.items():
            blocks.append(f"{textwrap.fill(caption, 88)}\n{table.to_string(index=False)}")
        blocks += [textwrap.fill(f"Warning: {text}", 88) for text in summary.warnings]
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        return _render(self._summary(), page=False, pictures=[])


def _render(summary: Summary, **options: Any) -> str:
    import jinja2

    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    return jinja2.Template(template, autoescape=True).render(summary=summary, **options)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
