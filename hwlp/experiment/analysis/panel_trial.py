"""An experiment on many units, as one trial for each independent schedule."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hwlp.core.errors import InputError
from hwlp.experiment import gaps, units
from hwlp.experiment.analysis.alignment import Aligned, logged_start, part, path_of, with_assignment
from hwlp.experiment.analysis.assignment_checks import departure, departures, surprises
from hwlp.experiment.analysis.estimation import pooled_regression
from hwlp.experiment.analysis.panel_schedules import as_grouped
from hwlp.experiment.analysis.specification import Specification
from hwlp.experiment.analysis.trial import Trial, assembled, baseline_misfit, design_law
from hwlp.experiment.messages import Doubt, Message, doubts
from hwlp.experiment.percentages import percentage
from hwlp.experiment.planning.baseline import NO_BASELINE
from hwlp.experiment.reading import (
    RESHAPE,
    Options,
    Panel,
    Table,
    TimeSeries,
    listed,
    naming,
    panel_of,
    said_once,
)
from hwlp.experiment.results.analysis import Compliance, PanelResult, UnitEstimate
from hwlp.experiment.results.plan import Group, PanelPlan


def read_results(table: Table, unit: str | None, options: Options, planned: PanelPlan) -> Panel:
    """The units in the results. The plan names their column, unless the caller does."""
    try:
        table.column(unit or planned.column, "`unit`")
    except InputError:
        raise InputError(
            f"The plan is for {len(planned.units):,} units, and the data has no column "
            f"{unit or planned.column!r} to name them: it has {listed(table.cells)}. Name the "
            f"units' column with `unit`. {RESHAPE}"
        ) from None
    return panel_of(table, unit or planned.column, options, skip_empty=True)


def prepare_panel(
    read: Panel,
    schedules: dict[str, TimeSeries] | None,
    spec: Specification,
    planned: PanelPlan,
    chosen_average: str | None,
) -> tuple[Trial, PanelResult]:
    """Line each unit up with its schedule, and make a trial of each group that has results.

    Those are the parts of the average unit's trial, whose path is the share of units treated.
    """
    units.check_calendar_only(spec.controls)
    averaged, changed = _average_to_use(planned, chosen_average)
    if changed:
        planned = _without_baselines(planned)
    panel = units.rescaled(_planned_units(read, planned), planned.scales, averaged)
    if schedules is None:
        start = logged_start(list(panel.units.values()), spec.estimator.has_baseline)
        schedules = {name: part(one, slice(start, None)) for name, one in panel.units.items()}
        unlogged = {name: replace(one, assignment=None) for name, one in panel.units.items()}
        panel = replace(panel, units=unlogged)
    law = design_law(spec, panel.grid)
    sizes = planned.scales if averaged == "total" else dict.fromkeys(planned.scales, 1.0)
    run = _Run(panel, as_grouped(schedules, planned, law), spec, planned.across, sizes)

    alone = run.each_alone(planned.groups)
    parts = []
    for group in planned.groups:
        members = [name for name in group.units if name in alone]
        if len(members) == 1:
            parts.append(alone[members[0]])
        elif members:
            with naming(members):
                parts.append(run.together(members, group))
    average = run.average(list(alone))
    missing = [name for name in planned.scales if name not in alone]
    unknown = [name for name in read.units if name not in panel.units]

    paths = {name: trial.path for name, trial in alone.items()}
    warnings: list[Message] = [*doubts(read.notes), *_roll_call(planned, missing, unknown)]
    warnings += changed
    warnings += departures(spec, law, paths, average.controls)
    warnings += said_once({name: trial.warnings for name, trial in alone.items()})
    warnings += gaps.gap_warnings(average.series, units.outcome_of(average.series), spec.history)
    on_schedule = replace(read, units={name: one.series for name, one in alone.items()})
    hours = {unit.name: unit.closed_hours for unit in planned.units}
    used = _as_used(on_schedule, planned)
    average = _at_level_of(used, average, planned)
    for text in units.gap_warnings(on_schedule, spec.history, hours):
        warnings.append(text.reworded(f"{text} {_lost_weight(on_schedule, used, planned)}"))
    warnings += _doubts(parts)
    estimates = [_own_estimate(trial, planned, spec) for trial in alone.values()]
    record = PanelResult(
        column=read.column,
        across=planned.across,
        average=averaged,
        schedules=len(parts),
        units_used=len(alone),
        units=[one for one in estimates if one is not None],
        missing=missing,
        unknown=unknown,
    )
    compliance = _compliance(alone)
    return replace(average, parts=tuple(parts), compliance=compliance, warnings=warnings), record


def _average_to_use(planned: PanelPlan, chosen: str | None) -> tuple[str, list[Doubt]]:
    """The caller's choice or else the plan's, and a warning if the two differ."""
    intended = units.planned_average(planned)
    if chosen is None or chosen == intended:
        return intended, []
    units.check_average(chosen)
    if not units.has_scales(planned):
        raise InputError(
            "The units' percentages cannot be averaged, since in the plan's history some means "
            "were too close to zero, or differed in sign. Leave out `average`."
        )
    names = {"total": "the effect on the total", "percentages": "the average percentage effect"}
    how = f"it estimates {names[chosen]}, and the plan is for {names[intended]}"
    return chosen, [departure(how)]


def _without_baselines(planned: PanelPlan) -> PanelPlan:
    """A baseline fits only the scale on which it was learned. The controls then do its work."""
    groups = [
        group if group.baseline is None else group.replace(baseline=NO_BASELINE)
        for group in planned.groups
    ]
    return planned.replace(groups=groups)


@dataclass(frozen=True, eq=False)
class _Run:
    """The units' outcomes and schedules, from which any of them can be made a trial."""

    panel: Panel
    schedules: dict[str, TimeSeries]
    spec: Specification
    across: str
    sizes: dict[str, float]  # of the units' outcomes, relative to each other

    def each_alone(self, groups: list[Group]) -> dict[str, Trial]:
        """Each unit's own trial. One with too few rows is left out, unless all of them are."""
        group_of = {name: group for group in groups for name in group.units}
        trials, refusals = {}, []
        for name, series in self.panel.units.items():
            with naming([name]):
                aligned = self._aligned(series, self.schedules[name])
            try:
                trials[name] = self._trial(aligned, [name], group_of[name])
            except InputError as error:
                refusals.append(error)
        if not trials:
            raise refusals[0]
        units.check_varying({name: trial.series for name, trial in trials.items()})
        return trials

    def together(self, members: list[str], group: Group) -> Trial:
        """The trial of a pair's half difference, or of the average on a shared schedule."""
        series = units.combined(self.panel, members, self.across)
        trial = self._trial(self._aligned(series, self.schedules[members[0]]), members, group)
        return replace(trial, paired=self.across == "paired")

    def average(self, names: list[str]) -> Trial:
        treated = pd.DataFrame({name: path_of(self.schedules[name]) for name in names}).mean(axis=1)
        schedule = replace(self.schedules[names[0]], assignment=treated.to_numpy())
        aligned = self._aligned(units.combined(self.panel, names, "shared"), schedule)
        return assembled(aligned, self.spec)

    def _aligned(self, series: TimeSeries, schedule: TimeSeries) -> Aligned:
        return with_assignment(series, schedule, self.spec.estimator.has_baseline, self.spec.stamps)

    def _trial(self, aligned: Aligned, members: list[str], group: Group) -> Trial:
        """With the group's forecast. Any filter is valid, so a part of the group borrows it."""
        estimator = self.spec.estimator
        if estimator.baseline is not None and group.baseline is not None:
            if members == group.units:
                baseline = group.baseline
            elif self.across == "paired":
                baseline = NO_BASELINE  # that of a difference says nothing about one unit
            else:
                # The group's profile at these units' size. The controls fit what that misses.
                ratio = self._mean_size(members) / self._mean_size(group.units)
                profile = [ratio * value for value in group.baseline.profile]
                baseline = group.baseline.replace(profile=profile, replaces=[])
            estimator = replace(estimator, filter=np.array(group.filter), baseline=baseline)
        trial = assembled(aligned, replace(self.spec, estimator=estimator))
        return replace(trial, name=members[0])

    def _mean_size(self, names: list[str]) -> float:
        return sum(self.sizes[name] for name in names) / len(names)


def _planned_units(panel: Panel, planned: PanelPlan) -> Panel:
    scales = planned.scales
    known = {name: series for name, series in panel.units.items() if name in scales}
    if not known:
        raise InputError(
            f"The column {panel.column!r} names {listed(panel.units)}, and none of the plan's "
            f"units: {listed(scales)}. Check `unit` and `plan`."
        )
    return replace(panel, units=known)


def _roll_call(planned: PanelPlan, missing: list[str], unknown: list[str]) -> list[Doubt]:
    """Warnings about the units that are left out."""
    warnings = []
    if missing:
        text = (
            f"{len(missing):,} of the plan's {len(planned.units):,} units have no results, or too "
            f"few: {listed(missing)}. The estimate is for the others, and may be biased if the "
            "treatment had a part in the loss."
        )
        partners = planned.partners
        bereft = [partners[name] for name in missing if partners.get(name, name) not in missing]
        if bereft:
            text += (
                f" A unit that lost its partner is used alone, with more noise: {listed(bereft)}."
            )
        warnings.append(Doubt("missing units", text))
    if unknown:
        text = (
            f"{len(unknown):,} unit(s) are not in the plan, and are left out: {listed(unknown)}. "
            "If one has been renamed, spell it as the plan does."
        )
        warnings.append(Doubt("unknown units", text))
    return warnings


def _as_used(panel: Panel, planned: PanelPlan) -> pd.DataFrame:
    """A column of outcomes for each unit. A pair loses the gaps of both members."""
    outcomes = pd.DataFrame({name: units.outcome_of(one) for name, one in panel.units.items()})
    partners = planned.partners
    others = [partners[name] if partners.get(name) in outcomes else name for name in outcomes]
    return outcomes.where(outcomes[others].notna().to_numpy())


def _at_level_of(used: pd.DataFrame, average: Trial, planned: PanelPlan) -> Trial:
    """The base of a percentage must weight the units as the effect does."""
    level = used.mean(axis=1).mean() if planned.across == "shared" else np.nanmean(used)
    outcome = average.observed.outcome
    observed = replace(average.observed, outcome=outcome - np.nanmean(outcome) + level)
    return replace(average, observed=observed)


def _lost_weight(panel: Panel, used: pd.DataFrame, planned: PanelPlan) -> str:
    """How much less the unit with the most gaps counts."""
    seen = {name: ~np.isnan(units.outcome_of(one)) for name, one in panel.units.items()}
    partners = {name: other for name, other in planned.partners.items() if other in seen}
    rows = used.count()
    worst = min(seen, key=lambda name: (rows[name], seen[name].sum()))
    lost = 1 - rows[worst] / np.any(list(seen.values()), axis=0).sum()
    who = f"the pair of {worst!r} and {partners[worst]!r}" if worst in partners else repr(worst)
    amount = f"about {lost:.0%}" if lost >= 0.01 else "under 1%"
    return (
        f"In all, {who} counts for {amount} less than with every period, which matters if its "
        "effect differs from the others'."
    )


def _doubts(parts: list[Trial]) -> list[Doubt]:
    """The checks on each schedule, said once."""
    unexpected = {one.name: surprises(one.law, one.path) for one in parts}
    # A wrong clock or outcome shows in most series. Among many, a few will just have changed.
    misfits: list[Doubt] = []
    for checked, one in enumerate(parts, 1):
        misfits += baseline_misfit(one)
        if checked - len(misfits) >= len(parts) / 2:
            return said_once(unexpected)
    return said_once(unexpected) + misfits[:1]


def _compliance(alone: dict[str, Trial]) -> Compliance | None:
    counts = [trial.compliance for trial in alone.values() if trial.compliance]
    if not counts:
        return None
    return Compliance(
        compared=sum(one.compared for one in counts),
        differing=sum(one.differing for one in counts),
    )


def _own_estimate(trial: Trial, planned: PanelPlan, spec: Specification) -> UnitEstimate | None:
    """From the unit's own outcome and schedule, or None if that cannot separate the lags."""
    try:
        fit = pooled_regression([trial], spec).fit()
    except InputError:
        return None
    target = spec.menu[0]
    own = fit.estimate(target, level=spec.level)
    share = percentage(units.outcome_of(trial.series), trial.path, fit, target, own, own.ci)
    return UnitEstimate(
        name=trial.name,
        scale=planned.scales[trial.name],
        partner=planned.partners.get(trial.name),
        rows_used=fit.rows_used,
        estimate=own.value,
        se=own.se,
        lower=float(own.ci[0]),
        upper=float(own.ci[1]),
        percent=share.estimate if share else None,
    )
