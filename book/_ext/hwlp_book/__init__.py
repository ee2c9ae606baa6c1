"""The book's Sphinx extension: notebook execution, downloads and the ledger page."""

from typing import Any

from sphinx.application import Sphinx

from . import execution, ledger, pages


def setup(app: Sphinx) -> dict[str, Any]:
    for part in (execution, ledger, pages):
        part.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
