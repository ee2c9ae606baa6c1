"""The plan: what was decided before the experiment, and the file that keeps it."""

import json
import math
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, get_origin

import numpy as np
import pandas as pd

from hwlp._files import write_atomically
from hwlp.core._checks import between, positive, taps, whole
from hwlp.core.designs.base import Design
from hwlp.core.designs.markov import Markov
from hwlp.core.errors import InputError
from hwlp.core.targets import Target
from hwlp.experiment.horizons import buffered
from hwlp.experiment.planning.baseline import check_baseline
from hwlp.experiment.planning.estimators import ESTIMATORS
from hwlp.experiment.planning.request import DESIGNS, check_panel_choices
from hwlp.experiment.planning.screening import screened
from hwlp.experiment.reading import MAX_PERIODS, check_panel_size
from hwlp.experiment.report.display import Displayed, Summary
from hwlp.experiment.report.plan_summary import plan_summary
from hwlp.experiment.results.plan import (
    FORMATS,
    LATEST_FORMAT,
    Evidence,
    Limits,
    PanelPlan,
    PlanFields,
    stored_keys,
    unscreened_design,
)
from hwlp.experiment.results.record import is_whole, plain, typed
from hwlp.experiment.units import check_average, check_calendar_only

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWS = 999
_SCREENING_KEYS = {"longest_run", "min_spells", "max_imbalance", "balance"}


@dataclass(frozen=True, repr=False)
class Plan(PlanFields, Displayed):
    """What was decided before an experiment: the result of :func:`design`.

    Print it for a summary. Its fields are the keys of the plan file. Those that hold several
    values can be read by attribute or by key: ``plan.limits.r_max`` is ``plan.limits["r_max"]``.

    Attributes
    ----------
    target : str
        The name of the primary target.
    targets : dict
        Each target's weights, from lag 0 to the horizon.
    horizon, buffer : int
        The last lag that is reported, and how many more are estimated.
    design : {"markov", "runs"}
        The family of the design.
    r, share : float
        Its persistence, and the share of periods that it treats.
    run_lengths : list of float or None
        For a run-length design, the chance that a spell lasts 1, 2, ... periods.
    screening : record or None
        What a schedule must pass: ``longest_run``, ``min_spells``, and ``max_imbalance`` on the
        calendar effects in ``balance``.
    periods : int
        The length of the experiment.
    period_seconds : float
        The length of a period.
    assignment_seed : int or None
        The seed of the schedule, if the plan fixes it.
    estimator : str
        The estimator that the analysis will use.
    filter : list of float or None
        Its filter, if it has one.
    baseline : record or None
        What the forecast estimator subtracts from the outcome.
    panel : record or None
        With many units: ``across``, ``average``, the ``units`` with each one's ``name`` and
        ``scale``, the ``groups`` of units that share a schedule, and the ``precisions`` of each
        choice of ``across``. Each group holds its own ``filter`` and ``baseline``.
    controls : list of str
        The calendar effects and columns in the regression.
    bandwidth : int
        The lags of the HAC standard error, which the forecast estimator does not use.
    route : {"hac", "design", "randomization"}
        Which interval is primary. The forecast estimator has the design-based one in HAC's place.
    alpha, power : float
        The level of the test, and the power at which ``mde`` is detected.
    draws : int
        The redraws in the randomization test.
    benchmark_r : float
        The closed form's persistence, which is best under white noise.
    se, mde : float
        The primary target's standard error, and the effect that the primary interval detects.
    gain : float
        The risk of coin flips, with least squares and its best controls, over the plan's.
    at_limit : bool
        Whether ``r`` sits on one of its limits.
    warnings : list of str
        Reasons to doubt the plan.
    limits : record
        What the search was allowed, such as ``r_min`` and ``r_max``.
    history : record or None
        The history's ``outcome``, span, gaps, ``mean`` and ``residual_sd``.
    evidence : record
        Precision (``targets``, ``by_duration``), checks on the history (``stability``,
        ``stretches``, ``false_positives``) and comparisons (``alternatives``, ``markov_curve``).
        ``untreated_mean`` is the base of percentages, if the history's mean is clear of zero.
        With ``detect``, ``detection`` holds the ``effect`` and the ``periods_needed``.
        Gains are over the ``rival``, which is least squares with its best controls.
        ``higher_limit`` and ``other_horizon`` say what those changes would do, and
        ``randomization_cost`` is the factor by which ``mde`` allows for that interval.
    protocol : dict
        The fixed rules of the analysis, in words.

    Examples
    --------
    >>> import hwlp
    >>> plan = hwlp.design(target="cumulative", periods="4 weeks", alternatives=False)
    >>> plan.r, plan.at_limit, plan.limits.r_max
    (0.7, True, 0.7)
    >>> [row.periods for row in plan.evidence.by_duration]
    [96, 192, 336, 672, 1344, 2688, 4368]
    """

    _FORMAT = "hwlp-plan"

    def __post_init__(self) -> None:
        """Check the fields that are acted on, since a plan file can be edited."""
        for field in fields(self):
            value = plain(getattr(self, field.name))
            _check_container(field.name, value, field.type)
            object.__setattr__(self, field.name, typed(value, field.type))
        _check_values(self)
        _check_targets(self)
        _check_estimator(self)
        _check_design(self)

    @property
    def menu(self) -> list[Target]:
        """The targets as they are estimated: the primary first, with zeros on the buffer."""
        names = sorted(self.targets, key=lambda name: name != self.target)
        return buffered([Target.contrast(self.targets[n], n) for n in names], self.buffer)

    def law(self, wall_clock: pd.DatetimeIndex | None = None) -> Design:
        """The design. It includes the screening if given the schedule's local times."""
        base = unscreened_design(self)
        if self.screening is None or wall_clock is None:
            return base
        return screened(base, self.screening, wall_clock)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain dictionaries, lists and numbers, in the oldest format that fits."""
        keys = stored_keys(self)
        version = max(FORMATS[key] for key in keys)
        if self.panel is not None and self.panel.average == "total":
            version = max(version, 3)  # a reader of format 2 would average the percentages
        header = {"format": self._FORMAT, "version": version}
        return header | {key: plain(getattr(self, key)) for key in keys}

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the plan as JSON. An existing file is replaced only if ``force`` is true."""
        write_atomically(path, self.to_json(), force=force)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a plan file, and refuse one that is damaged or from a newer version."""
        try:
            stored = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read the plan {path}: {error.strerror}.") from None
        except (ValueError, RecursionError) as error:
            raise _damaged(path, f"it is not valid JSON ({error})") from None
        if not isinstance(stored, dict) or stored.pop("format", None) != cls._FORMAT:
            raise InputError(f"{path} is not a plan. Make one with `hwlp design`.")
        version = stored.pop("version", None)
        if isinstance(version, int | float) and version > LATEST_FORMAT:
            raise InputError(
                f"{path} is a plan from a newer version of hwlp (format {version}; this one reads "
                f"up to format {LATEST_FORMAT}). Upgrade hwlp."
            )
        if version not in range(1, LATEST_FORMAT + 1):
            raise _damaged(path, "its version is missing or wrong")
        missing = {key for key, since in FORMATS.items() if since == 1} - set(stored)
        unknown = set(stored) - {key for key, since in FORMATS.items() if since <= version}
        if missing:
            raise _damaged(path, f"it lacks keys: {', '.join(sorted(missing))}")
        if unknown:
            raise _damaged(path, f"it has unknown keys: {', '.join(sorted(unknown))}")
        try:
            return cls(**stored)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise _damaged(path, str(error).rstrip(".")) from None

    def _summary(self) -> Summary:
        return plan_summary(self)

    def _figures(self) -> list[tuple["Figure", str]]:
        from hwlp.experiment.report.plan_figures import plan_figures  # loads matplotlib

        return plan_figures(self)


def fewest_draws(alpha: float) -> int:
    """Any fewer redraws, and the test could never reject."""
    return math.ceil(1 / alpha - 1 - 1e-9)


def as_plan(plan: Plan | str | os.PathLike[str]) -> Plan:
    return plan if isinstance(plan, Plan) else Plan.load(plan)


def _check_container(name: str, value: object, kind: Any) -> None:
    if get_origin(kind) is list and not isinstance(value, list):
        raise InputError(f"{name} must be a JSON list.")
    is_object = get_origin(kind) is dict or kind in (Limits, Evidence)
    if is_object and not isinstance(value, dict):
        raise InputError(f"{name} must be a JSON object.")


def _check_values(plan: Plan) -> None:
    choices = {"design": DESIGNS, "estimator": tuple(ESTIMATORS)}
    for name, allowed in choices.items():
        if getattr(plan, name) not in allowed:
            raise InputError(f"{name} must be one of {', '.join(allowed)}.")
    whole(plan.horizon, "horizon")
    whole(plan.buffer, "buffer")
    if whole(plan.periods, "periods", 2) > MAX_PERIODS:
        raise InputError(f"periods can be at most {MAX_PERIODS:,}.")
    whole(plan.bandwidth, "bandwidth")
    whole(plan.assignment_seed or 0, "The assignment seed")
    between(plan.period_seconds, "period_seconds", 1e-6, 1e9)
    between(plan.alpha, "alpha", 0, 1)
    whole(plan.draws, "draws", fewest_draws(plan.alpha))
    if not all(isinstance(name, str) for name in plan.controls):
        raise InputError("controls must be a list of names.")
    if plan.history:
        _check_container("closed_hours", plan.history.closed_hours, list[int])


def _check_targets(plan: Plan) -> None:
    if plan.target not in plan.targets:
        raise InputError("target must name one of the targets.")
    if any(np.shape(weights) != (plan.horizon + 1,) for weights in plan.targets.values()):
        raise InputError("Each target needs horizon + 1 weights.")
    plan.menu  # noqa: B018 (building it checks the weights)


def _check_estimator(plan: Plan) -> None:
    kind = ESTIMATORS[plan.estimator]
    if plan.panel is not None:
        _check_panel(plan, plan.panel)
    elif kind.has_baseline != (plan.baseline is not None):
        raise InputError("A baseline goes with the forecast estimator, and only with it.")
    elif kind.has_filter() != (plan.filter is not None):
        raise InputError("A filter goes with a whitened or forecast estimator, and only with it.")
    for stored in plan.panel.groups if plan.panel else [plan]:
        taps(stored.filter)
        if stored.baseline is not None:
            check_baseline(stored.baseline)
    if kind.extra_lags:
        whole(plan.buffer, "The forecast estimator's buffer", kind.extra_lags)
    if plan.design not in kind.families:
        raise InputError(f"The {kind.name} estimator needs a Markov design.")
    interval = kind.normal_interval(plan.panel is not None)
    if plan.route not in (interval, "randomization"):
        raise InputError(f"route must be one of {interval}, randomization.")


def _check_panel(plan: PlanFields, panel: PanelPlan) -> None:
    """Refuse a stored panel that an edit has damaged."""
    if not is_whole(panel, PanelPlan):
        raise InputError("panel needs its column, across, units, groups and precisions, in full.")
    check_panel_choices(panel.across, plan.estimator, plan.design, plan.share)
    check_average(panel.average)
    check_calendar_only(plan.controls)
    check_panel_size(len(panel.units), plan.periods)
    if any(value is not None for value in (plan.screening, plan.filter, plan.baseline)):
        raise InputError("A panel has no screening, and its groups hold any filters and baselines.")
    for unit in panel.units:
        if not isinstance(unit.name, str) or not unit.name:
            raise InputError(f"A unit's name must be text; got {unit.name!r}.")
        positive(unit.scale, f"The scale of {unit.name!r}")
    _check_groups(panel)
    for group in panel.groups:
        forecasting = ESTIMATORS[plan.estimator].has_baseline
        if (group.filter is not None, group.baseline is not None) != (forecasting, forecasting):
            raise InputError("Each group has a filter and a baseline, if and only if it forecasts.")


def _check_groups(panel: PanelPlan) -> None:
    count = len(panel.units)
    grouped = [name for group in panel.groups for name in group.units]
    if not count or len(panel.scales) < count or sorted(grouped) != sorted(panel.scales):
        raise InputError("Each unit must be listed once, and be in exactly one group.")
    sizes = {
        "shared": [count],
        "independent": [1] * count,
        "paired": [1] * (count % 2) + [2] * (count // 2),
    }
    if sorted(len(group.units) for group in panel.groups) != sizes[panel.across]:
        raise InputError(f"The sizes of the groups do not fit across = {panel.across}.")


def _check_design(plan: Plan) -> None:
    if (plan.design == "runs") != (plan.run_lengths is not None):
        raise InputError("run_lengths go with the runs design, and only with it.")
    if plan.screening is not None and set(plan.screening) != _SCREENING_KEYS:
        keys = ", ".join(sorted(_SCREENING_KEYS))
        raise InputError(f"screening must be null, or have the keys {keys}.")
    Markov(plan.r, plan.share)  # refuses a pair that no design can have
    law = plan.law(pd.DatetimeIndex([]))
    variance, first = law.autocovariance(1)
    if law.share != plan.share or not math.isclose(first / variance, plan.r, abs_tol=1e-6):
        raise InputError("r and share do not match the run lengths, which determine them.")


def _damaged(path: str | os.PathLike[str], cause: str) -> InputError:
    return InputError(
        f"Cannot use the plan {path}: {cause}. Restore the original, or run `hwlp design` again."
    )
