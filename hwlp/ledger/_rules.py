"""What may explain a gap between our number and the paper's, and how wide a gap."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import positive
from ..errors import InputError
from ._published import Printed

STATUSES = {"exact": "=", "simulation": "≈", "data": "†", "differs": "≠", "unspecified": "?"}

# A few hundred cells are simulated. At 3.5 standard errors each has a 1 in 2,000 chance of a
# false alarm.
STANDARD_ERRORS = 3.5
DATA_SHARE = 0.10
DATA_PERSISTENCE = 0.04


@dataclass(frozen=True, eq=False)
class Rule:
    """Made by `simulation`, `data`, `differs` or `unspecified`.

    `rows` and `columns` are a label or a list of labels, and default to all. Where a row has
    two labels, either one selects it, or both as a tuple.
    """

    status: str
    rows: Any = None
    columns: Any = None
    reason: str = ""
    se: Any = None
    inflation: float = 1.0
    persistence: bool = False

    def covers(self, row: tuple[str, ...], column: str) -> bool:
        in_rows = self.rows is None or any(selects(r, row) for r in listed(self.rows))
        return in_rows and (self.columns is None or column in listed(self.columns))

    def combined_se(self, row: tuple[str, ...], column: str) -> float:
        """NaN where the rule gives none."""
        se = self.se
        if isinstance(se, pd.DataFrame):
            se = se.get(column, math.nan)
        if isinstance(se, pd.Series | dict):
            se = next((value for label, value in se.items() if key(label) == row), math.nan)
        return float(se) * self.inflation


def simulation(
    se: Any, *, ours: float, theirs: float | None, rows: Any = None, columns: Any = None
) -> Rule:
    """Allow Monte Carlo error. `se` is ours: a number, a Series by row, or a DataFrame by cell.

    `ours` and `theirs` count replications, from which the paper's own error is inferred and
    added. Give `theirs=None` if the paper's number has no such error.
    """
    ratio = 0.0 if theirs is None else positive(ours, "ours") / positive(theirs, "theirs")
    return Rule("simulation", rows, columns, se=se, inflation=math.sqrt(1 + ratio))


def data(*, rows: Any = None, columns: Any = None, persistence: bool = False) -> Rule:
    """Allow for the London subsample: 10 %, or 0.04 if the cells are a `persistence`."""
    return Rule("data", rows, columns, persistence=persistence)


def differs(reason: str, *, rows: Any = None, columns: Any = None) -> Rule:
    """Give the cause for cells outside every tolerance. Cells that do agree keep their status."""
    return Rule("differs", rows, columns, _stated(reason))


def unspecified(reason: str, *, rows: Any = None, columns: Any = None) -> Rule:
    """Mark cells that rest on an input of our own choosing, whether or not they agree."""
    return Rule("unspecified", rows, columns, _stated(reason))


def judge(
    published: str, computed: Any, row: tuple[str, ...], column: str, rules: tuple[Rule, ...]
) -> tuple[str | None, str]:
    """One cell's status and note. The status is None if nothing explains a gap."""
    rules = tuple(rule for rule in rules if rule.covers(row, column))
    reasons = {rule.status: rule.reason for rule in reversed(rules)}
    if "unspecified" in reasons:
        return "unspecified", reasons["unspecified"]
    printed = Printed.parse(published)
    if printed is None:
        if word(computed) == published:
            return "exact", ""
    elif verdict := _within_tolerance(printed, float(computed), row, column, rules):
        return verdict
    return ("differs", reasons["differs"]) if "differs" in reasons else (None, "")


def _within_tolerance(
    printed: Printed, value: float, row: tuple[str, ...], column: str, rules: tuple[Rule, ...]
) -> tuple[str, str] | None:
    gap, rounding = abs(value - printed.value), printed.unit / 2 * (1 + 1e-9)
    if gap <= rounding:
        return "exact", ""
    for rule in rules:
        if rule.status == "data":
            limit = DATA_PERSISTENCE if rule.persistence else DATA_SHARE * abs(printed.value)
            if gap <= limit * (1 + 1e-9):
                size = f"{gap:.3f}" if rule.persistence else f"{gap / abs(printed.value):.1%}"
                return "data", f"Off by {size}; our London series is a subsample."
        elif rule.status == "simulation":
            se = rule.combined_se(row, column)
            if gap <= STANDARD_ERRORS * se + rounding:
                distance = (gap - rounding) / se
                return "simulation", (
                    f"Combined standard error {se:.2g}; {distance:.1f} of them beyond rounding."
                )
    return None


def word(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool | np.bool_) else str(value)


def key(label: Any) -> tuple[str, ...]:
    """A row label in a form under which 0.1 matches "0.10"."""
    parts = label if isinstance(label, tuple) else (label,)
    parsed = [(str(part), Printed.parse(str(part))) for part in parts]
    return tuple(f"{number.value:.9g}" if number else text.lower() for text, number in parsed)


def selects(selector: Any, row: tuple[str, ...]) -> bool:
    wanted = key(selector)
    return wanted == row or (len(wanted) == 1 and wanted[0] in row)


def listed(labels: Any) -> list[Any]:
    return [labels] if isinstance(labels, tuple) or np.isscalar(labels) else list(labels)


def _stated(reason: str) -> str:
    if not isinstance(reason, str) or not reason.strip():
        raise InputError("A cell that differs or is unspecified needs its reason in words.")
    return reason
