"""Docstrings are plain text with `code` in backticks: make that safe for autodoc."""

import re
from typing import Any

from sphinx.application import Sphinx


def _as_rst(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    for i, line in enumerate(lines):
        pieces = line.split("`")
        pieces[::2] = [re.sub(r"([|*_])", r"\\\1", text) for text in pieces[::2]]
        lines[i] = "``".join(pieces)


def _configure(app: Sphinx, config: Any) -> None:
    config.autodoc_typehints = "none"  # ArrayLike alone would fill a screen
    config.autodoc_member_order = "bysource"
    config.toc_object_entries = False


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
    app.connect("autodoc-process-docstring", _as_rst)
