"""The book's MyST markup as plain Markdown, for notebooks that are opened in Jupyter."""

import copy
import re
from typing import Any

_DIRECTIVE = re.compile(r"^(`{3,})\{([\w-]+)\} *([^\n]*)\n(.*?)^\1 *$", re.M | re.S)
_OPTION = re.compile(r"\A(?::[\w-]+:[^\n]*\n)*")
_LABEL = re.compile(r"^\([\w-]+\)=\n", re.M)
# Links to labels and to other pages have nowhere to go outside the book.
_INTERNAL_LINK = re.compile(r"\[([^\[\]$]+)\]\((?!https?:)[\w./#-]+\)")


def plain_notebook(notebook: Any) -> Any:
    """A copy with no directives, labels or links into the book."""
    result = copy.deepcopy(notebook)
    exercises = 0

    def rewrite(match: re.Match[str]) -> str:
        nonlocal exercises
        kind, title, body = match[2], match[3].strip(), _OPTION.sub("", match[4]).strip()
        if kind == "exercise":
            exercises += 1
            return f"### Exercise {exercises}{': ' if title else ''}{title}\n\n{body}"
        if kind == "solution-start":
            return f"**Solution to exercise {exercises}.**"
        if kind == "solution-end":
            return ""
        if kind == "admonition":
            return "\n".join(f"> {line}".rstrip() for line in f"**{title}**\n\n{body}".split("\n"))
        return match[0]

    for cell in result.cells:
        if cell.cell_type == "markdown":
            text = _DIRECTIVE.sub(rewrite, _LABEL.sub("", cell.source))
            cell.source = _INTERNAL_LINK.sub(r"\1", text).strip()
        elif {"hide-input", "hide-cell"} & set(cell.metadata.get("tags", [])):
            cell.metadata["jupyter"] = {"source_hidden": True}
    result.cells = [cell for cell in result.cells if cell.source]
    return result
