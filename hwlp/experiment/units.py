"""From many units to one series for each independent schedule.

The units that share a schedule are averaged, and a pair on opposite arms gives half its difference.
Pooling those series estimates the mean of the units' effects, which is the effect on their total
over their number. To average percentages, each unit is first put on the scale of the average unit.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.experiment import gaps, regressors
from hwlp.experiment.messages import Doubt, Message, Remark
from hwlp.experiment.percentages import clear_mean
from hwlp.experiment.reading import Panel, TimeSeries, listed
from hwlp.experiment.results.plan import AVERAGES, History, PanelPlan

_SWEEPS = 10  # between the common series and the units' own profiles


def check_calendar_only(controls: Sequence[str]) -> None:
    columns = regressors.covariates(controls)
    if columns:
        raise InputError(
            f"With `unit`, `controls` can name only calendar effects, unlike {columns[0]!r}. "
            "Leave that column out."
        )


def check_varying(units: dict[str, TimeSeries]) -> None:
    outcomes = {name: outcome_of(series) for name, series in units.items()}
    flat = [name for name, y in outcomes.items() if np.nanmin(y) == np.nanmax(y)]
    if flat:
        raise InputError(
            f"The outcome is constant in {listed(flat)}. Remove those rows, or check `outcome`."
        )


def check_average(average: str) -> None:
    if average not in AVERAGES:
        raise InputError(f"`average` must be {' or '.join(AVERAGES)}; got {average!r}.")


def has_scales(planned: PanelPlan) -> bool:
    """Whether the history's means could serve as scales. If not, the plan has 1 for each."""
    return set(planned.scales.values()) != {1}


def planned_average(planned: PanelPlan) -> str:
    """What a plan estimates. With no scales that is the total, even if its file does not say."""
    return planned.average if has_scales(planned) else "total"


def historical_scales(panel: Panel, average: str) -> dict[str, float]:
    """The size of each unit's mean. The total can do without them, and then has 1 for each."""
    means = {name: clear_mean(outcome_of(series)) for name, series in panel.units.items()}
    clear = {name: mean for name, mean in means.items() if mean is not None}
    negative = [name for name, mean in clear.items() if mean < 0]
    if len(clear) < len(means):
        unclear = [name for name in means if name not in clear]
        fault = f"is too close to zero, or too unsteady, in {listed(unclear)}"
    elif 0 < len(negative) < len(means):
        fault = f"is negative only in {listed(negative)}"
    else:
        return {name: abs(mean) for name, mean in clear.items()}
    if average == "percentages":
        raise InputError(
            f"The units' percentages cannot be averaged, since the mean {fault}. Leave out "
            "`average` for the effect on the total, or remove those units."
        )
    return dict.fromkeys(means, 1.0)


def rescaled(panel: Panel, scales: dict[str, float], average: str) -> Panel:
    """The outcomes to average: as they are, or each over its own scale and times the mean scale."""
    if average == "total":
        return panel
    mean_scale = float(np.mean(list(scales.values())))
    units = {
        name: replace(series, outcome=outcome_of(series) * (mean_scale / scales[name]))
        for name, series in panel.units.items()
    }
    return replace(panel, units=units)


def signs(members: Sequence[str], across: str) -> dict[str, int]:
    """1 for each unit that follows its group's schedule, and -1 for one on the opposite arm."""
    if across == "paired" and len(members) == 2:
        return {members[0]: 1, members[1]: -1}
    return dict.fromkeys(members, 1)


def combined(panel: Panel, members: Sequence[str], across: str) -> TimeSeries:
    """The series of the units on one schedule, from a `rescaled` panel. It has no assignment.

    A pair's series has a gap wherever either member has one. It responds to the first member's
    assignment less one half, so a period before the schedule counts as half treated.
    """
    outcomes = np.array([outcome_of(panel.units[name]) for name in members])
    if -1 in signs(members, across).values():
        outcome = (outcomes[0] - outcomes[1]) / 2
    else:
        outcome = mean_of_units(outcomes, panel.grid.wall_clock)
    return replace(
        panel.grid,
        outcome=outcome,
        assignment=None,
        missing_periods=int(np.isnan(outcome).sum()),
        blank_outcomes=0,
    )


def mean_of_units(outcomes: Array, wall_clock: pd.DatetimeIndex) -> Array:
    """The mean of the rows, with no jump where some of them have a gap.

    A missing unit is taken to keep its usual distance from the others at that time of day and of
    the week. An effect that they all share cancels in that distance, so it is left whole.
    """
    seen = ~np.isnan(outcomes)
    if (seen == seen[0]).all():
        return outcomes.mean(axis=0)
    time_of_day = pd.factorize(wall_clock - wall_clock.normalize())[0]
    time_of_week = 7 * time_of_day + wall_clock.day_of_week.to_numpy()
    cycles = [np.zeros_like(time_of_day), time_of_day, time_of_week]

    # Fit outcome = common series + the unit's own profile, by least squares on each in turn.
    profiles = np.zeros(outcomes.shape)
    for slots in cycles:
        for _ in range(_SWEEPS):
            left = outcomes - profiles
            profiles += _slot_means(left - _mean_of_known(left), slots)
    return _mean_of_known(outcomes - profiles) + profiles[seen.any(axis=1)].mean(axis=0)


def gap_warnings(
    panel: Panel, history: History | None, closed_hours: dict[str, list[int]]
) -> list[Message]:
    """One message for all the units that lack periods which others have, unless they are closed."""
    absent = {name: np.isnan(outcome_of(series)) for name, series in panel.units.items()}
    everywhere = np.all(list(absent.values()), axis=0)
    counts, hours_differ = {}, False
    for name, series in panel.units.items():
        own, hours = absent[name] & ~everywhere, closed_hours[name]
        closed = gaps.closed_as_before(outcome_of(series), series.wall_clock, history, hours)
        if history is None or gaps.of_a_log(panel.notes):
            own &= ~gaps.quiet_ends(series, closed, history)
        counts[name] = int((own & ~closed).sum())
        hours_differ |= bool((own & closed).any())
    worst = max(counts, key=lambda name: counts[name])
    if not counts[worst]:
        text = "The units are not all open at the same times."
        return [Remark("uneven hours", text)] if hours_differ else []
    text = (
        f"{np.count_nonzero(list(counts.values()))} of {len(counts)} units lack periods that "
        f"others have. {worst!r} lacks the most: {counts[worst]:,} of {everywhere.size:,}."
    )
    is_many = counts[worst] > gaps.FEW * (~absent[worst]).sum()
    return [(Doubt if is_many else Remark)("uneven gaps", text)]


def _mean_of_known(values: Array) -> Array:
    """Each column's mean, or NaN if it has no value."""
    counts = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(counts, counts, np.nan)


def _slot_means(values: Array, slots: np.ndarray) -> Array:
    """In each cell, the mean of its row's known values in the same slot, or else zero."""
    cells = slots + (slots.max() + 1) * np.arange(len(values))[:, None]
    totals = np.bincount(cells.ravel(), np.nan_to_num(values).ravel())
    counts = np.bincount(cells.ravel(), ~np.isnan(values).ravel())
    return (totals / np.maximum(counts, 1))[cells]


def outcome_of(series: TimeSeries) -> Array:
    assert series.outcome is not None
    return series.outcome
