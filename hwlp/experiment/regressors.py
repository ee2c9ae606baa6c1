"""A series made ready for a regression: its controls, and the rows that the lags need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.calendar import CALENDAR_EFFECTS, calendar_controls
from hwlp.core.controls import ControlMatrix, Projection
from hwlp.core.errors import InputError
from hwlp.core.inference.regression import complete_windows
from hwlp.experiment.durations import DAY, HOUR
from hwlp.experiment.reading import TimeSeries

MAX_CELLS = 50_000_000  # rows times columns of a dense matrix

# The days of data from which "auto" includes a calendar effect.
_ABOUT_A_WEEK = 6
_ABOUT_TWO_WEEKS = 13
_SIX_WEEKS = 42
_TWO_MONTHS = 60


@dataclass(frozen=True, eq=False)
class Observations:
    """An outcome, with NaN where it is unknown, and its controls and local time in each period."""

    outcome: Array
    controls: pd.DataFrame
    wall_clock: pd.DatetimeIndex
    earlier_rows: int = 0  # how many of the first rows come before the schedule

    @property
    def scheduled(self) -> "Observations":
        """Without the earlier rows."""
        return self.take(slice(self.earlier_rows, None)) if self.earlier_rows else self

    @property
    def fitted_columns(self) -> int:
        """The coefficients that the controls take. An hour that is always closed takes none."""
        return control_columns(self.controls[~np.isnan(self.outcome)])

    def take(self, rows: NDArray[np.intp] | slice) -> "Observations":
        """These rows alone."""
        return Observations(self.outcome[rows], self.controls.iloc[rows], self.wall_clock[rows])


def control_names(controls: str | Sequence[str]) -> list[str]:
    """The names in "auto", "none", "hour,weekday,temperature" or a list."""
    if isinstance(controls, str):
        controls = controls.split(",")
    names = [name.strip() for name in controls]
    known = (*CALENDAR_EFFECTS, "auto", "none")
    names = [n.lower() if n.lower() in known else n for n in names if n]
    if "none" in names and len(names) > 1:
        raise InputError("`controls` cannot mix none with other names. Give one or the other.")
    return list(dict.fromkeys(n for n in names if n != "none"))


def covariates(names: Sequence[str]) -> list[str]:
    """The controls that are columns of the file, not calendar effects."""
    return [name for name in names if name not in (*CALENDAR_EFFECTS, "auto")]


def possible_controls(names: Sequence[str], series: TimeSeries) -> list[str]:
    """The controls that the series can have: with no dates, "auto" stands for none."""
    if series.dated:
        return list(names)
    for name in names:
        if name in CALENDAR_EFFECTS:
            raise InputError(
                f"The data has no dates, so it cannot have the calendar control {name!r}. Give "
                "`controls='none'`, or only columns of the file."
            )
    return covariates(names)


def resolve_controls(names: Sequence[str], step: float, periods: int, history: int) -> list[str]:
    """Replace "auto" by the calendar effects that both the experiment and the history repeat."""
    resolved = []
    for name in names:
        resolved += _automatic_controls(step, periods, history) if name == "auto" else [name]
    return list(dict.fromkeys(resolved))


def rival_controls(
    names: Sequence[str], step: float, periods: int, history: int
) -> list[list[str]]:
    """The automatic and the weekly calendar effects, each with the columns among `names`."""
    automatic = _automatic_controls(step, periods, history)
    choices = [automatic]
    if step <= DAY and min(periods, history) * step / DAY >= _ABOUT_TWO_WEEKS:
        weekly = "weekday" if step == DAY else "weekhour"
        if "slot" in automatic and step < HOUR:
            weekly = "weekslot"
        choices.append([weekly, "month"] if "month" in automatic else [weekly])
    return [[*effects, *covariates(names)] for effects in choices]


def _automatic_controls(step: float, periods: int, history: int) -> list[str]:
    days = min(periods, history) * step / DAY
    if step >= DAY:
        return ["weekday"] if step == DAY and days >= _SIX_WEEKS else []
    effects = []
    has_slots = DAY % step == 0 and step >= HOUR / 4
    if days >= _ABOUT_A_WEEK:
        effects.append("slot" if has_slots and days >= _ABOUT_TWO_WEEKS else "hour")
    if days >= _ABOUT_TWO_WEEKS:
        effects.append("weekday")
    # Without it, a long history's seasons would count as noise in a short experiment.
    if history * step / DAY >= _TWO_MONTHS:
        effects.append("month")
    return effects


def observations(series: TimeSeries, names: Sequence[str]) -> Observations:
    """The outcome, blanked wherever a covariate is missing, and a complete table of controls."""
    assert series.outcome is not None
    outcome, extra = series.outcome.copy(), series.covariates
    clock = series.wall_clock.to_numpy()
    effects = tuple(name for name in names if name in CALENDAR_EFFECTS)
    controls = _calendar(clock.tobytes(), clock.dtype, effects)
    if not extra.empty:
        outcome[extra.isna().any(axis=1).to_numpy()] = np.nan
        controls = pd.concat([controls, extra.reset_index(drop=True).ffill().bfill()], axis=1)
    return Observations(outcome, controls, series.wall_clock)


@lru_cache(maxsize=1)  # the units of a panel all ask for the same one
def _calendar(clock: bytes, dtype: np.dtype, effects: tuple[str, ...]) -> pd.DataFrame:
    return calendar_controls(np.frombuffer(clock, dtype), effects).reset_index(drop=True)


def residualizer(controls: pd.DataFrame) -> Callable[[Array], Array]:
    """`residualize` on these controls. Series with the same gaps share one factorization."""
    matrix = ControlMatrix(controls, len(controls)).matrix
    projection = lru_cache(2)(lambda seen: Projection(matrix[np.frombuffer(seen, bool)]))

    def residuals(values: Array) -> Array:
        seen, left = ~np.isnan(values), values.copy()
        left[seen] = projection(seen.tobytes()).residuals(values[seen] - values[seen].mean())
        return left

    return residuals


def control_columns(controls: pd.DataFrame) -> int:
    """How many coefficients the controls and the intercept take, at most."""
    count = 1
    for _, column in controls.items():
        numeric = column.dtype.kind in "iuf"
        count += 1 if numeric else column.nunique() - 1
    return count


def check_rows(outcome: Array, known: Array, horizon: int, columns: int, what: str) -> None:
    """Refuse a series too short for the horizon. `known` is NaN where the assignment is not."""

    def usable(h: int) -> int:
        return int((~np.isnan(outcome) & complete_windows(~np.isnan(known), h + 1)).sum())

    def needed(h: int) -> int:
        return columns + 3 * (h + 1) + 5

    if usable(horizon) >= needed(horizon):
        return
    largest = next((h for h in range(horizon - 1, -1, -1) if usable(h) >= needed(h)), None)
    remedy = (
        "No horizon is usable" if largest is None else f"The largest usable horizon is {largest}"
    )
    raise InputError(
        f"{what} has too few rows for a horizon of {horizon}: {usable(horizon):,} are usable and "
        f"{needed(horizon):,} are needed. {remedy}. Lower `horizon`, use fewer `controls`, or "
        "give more periods."
    )


def check_length(periods: int, horizon: int, columns: int) -> None:
    """Refuse a planned experiment that its analysis would refuse."""
    check_size(periods, horizon + 1)
    check_rows(np.zeros(periods), np.zeros(periods), horizon, columns, "The experiment")


def balance_effects(step: float, periods: int) -> list[str]:
    """The calendar effects on which treated and control periods are compared."""
    return [e.replace("slot", "hour") for e in resolve_controls(["auto"], step, periods, periods)]


def check_size(periods: int, columns: int) -> None:
    if periods * columns > MAX_CELLS:
        raise InputError(
            f"{periods:,} periods by {columns:,} regressors is past the limit of {MAX_CELLS:,} "
            "cells. Shorten the horizon, use fewer controls, or add the data up into "
            "longer periods."
        )


def varying_residuals(outcome: Array, remove: Callable[[Array], Array], name: str | None) -> Array:
    """The outcome net of its controls, refused if nothing is left."""
    if np.nanmin(outcome) == np.nanmax(outcome):
        raise InputError(f"The outcome {name!r} is constant. Name another column with `outcome`.")
    residuals = remove(outcome)
    if np.nanstd(residuals) < 1e-8 * np.nanstd(outcome):
        raise InputError(
            f"The controls explain the outcome {name!r} exactly, which leaves nothing to "
            "measure. Check `outcome` and `controls`."
        )
    return residuals
