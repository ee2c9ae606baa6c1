import IPython.display
import pandas as pd
import pytest

from hwlp import InputError, ledger
from hwlp.exhibits import show_table
from hwlp.ledger import _published
from hwlp.publishing import gather


@pytest.fixture
def shown(monkeypatch):
    """What the notebook would have recorded."""
    outputs = []

    def display(data, metadata=None, raw=True):
        outputs.append({"data": data, "metadata": metadata or {}})

    monkeypatch.setattr(IPython.display, "display", display)
    return {"cells": [{"outputs": outputs}]}


def status(shown, value, *rules, printed="2.00"):
    """The status of one cell of a made-up table."""
    table = pd.DataFrame({"x": [printed, ""]}, index=["0.10", "other"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_published, "table", lambda exhibit: table)
        ledger.compare("Table 1", pd.DataFrame({"x": [None, value]}, ["other", 0.1]), "", *rules)
    (row,) = gather.ledger_rows(shown)
    return row["status"]


SIMULATED = ledger.simulation(0.1, ours=300, theirs=100)  # 0.2 combined


@pytest.mark.parametrize(
    ("printed", "value", "rules", "expected"),
    [
        ("2.00", 2.004, [], "exact"),
        ("94.9%", 0.9493, [], "exact"),
        ("3.1e-08", 3.14e-8, [], "exact"),
        ("yes", True, [], "exact"),
        ("2.00", 2.69, [SIMULATED], "simulation"),
        ("2.00", 2.19, [ledger.data()], "data"),
        ("2.00", 2.04, [ledger.data(persistence=True)], "data"),
        ("2.00", 2.3, [ledger.data(), SIMULATED], "simulation"),
        ("2.00", 2.0, [ledger.differs("why")], "exact"),
        ("2.00", 3.0, [ledger.data(), ledger.differs("why", rows=0.1)], "differs"),
        ("2.00", 2.0, [ledger.unspecified("our choice")], "unspecified"),
    ],
)
def test_statuses(shown, printed, value, rules, expected):
    assert status(shown, value, *rules, printed=printed) == expected


@pytest.mark.parametrize(
    ("printed", "value", "rules"),
    [
        ("2.00", 2.006, []),
        ("3.1e-08", 3.2e-8, []),
        ("yes", False, []),
        ("2.00", 2.72, [SIMULATED]),
        ("2.00", 2.21, [ledger.data()]),
        ("2.00", 2.05, [ledger.data(persistence=True)]),
        ("2.00", 3.0, [ledger.differs("another cell", rows="other")]),
    ],
)
def test_an_unexplained_gap_fails_and_is_recorded(shown, printed, value, rules):
    with pytest.raises(ledger.Mismatch, match=r"0\.10 / x"):
        status(shown, value, *rules, printed=printed)
    assert gather.ledger_rows(shown)[0]["status"] == "mismatch"


def test_mistakes_in_a_comparison_are_refused(shown):
    with pytest.raises(InputError, match="does not have"):
        status(shown, 2.0, ledger.data(columns="y"))
    with pytest.raises(InputError, match="missing"):
        status(shown, None)
    with pytest.raises(InputError, match="needs the rows"):
        ledger.compare("Table 1", pd.DataFrame({"x": [1]}), "")
    with pytest.raises(InputError, match="reason"):
        ledger.differs(" ")


def test_text_stays_text_in_html_and_latex(shown):
    show_table(pd.DataFrame({"<i>": ["<b>5%"]}, index=["a_b"]), "R&D <x>", name="../Odd name")
    html = shown["cells"][0]["outputs"][0]["data"]["text/html"]
    assert "&lt;b&gt;5%" in html and not any(tag in html for tag in ("<i>", "<b>", "<x>"))
    latex = gather.files(shown)["tables/odd-name.tex"]
    assert r"a\_b & $<$b$>$5\% \\" in latex and r"R\&D" in latex
