"""An experiment as it was run: its data on the schedule's clock, ready for the regression."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hwlp.core._checks import Array
from hwlp.core.designs.base import Design
from hwlp.core.designs.markov import Markov
from hwlp.core.errors import InputError
from hwlp.experiment import gaps, regressors
from hwlp.experiment.analysis.alignment import Aligned, path_of, with_assignment
from hwlp.experiment.analysis.assignment_checks import (
    check_variation,
    departures,
    failed_screening,
    surprises,
)
from hwlp.experiment.analysis.specification import Specification
from hwlp.experiment.durations import in_words
from hwlp.experiment.messages import Doubt, Message
from hwlp.experiment.planning.estimators import PlannedEstimator
from hwlp.experiment.reading import TimeSeries
from hwlp.experiment.regressors import Observations
from hwlp.experiment.results.analysis import Compliance
from hwlp.extensions.units.pooled import ScheduledSeries

_MISFIT = 2  # how many times the variance that a wrong baseline must leave


@dataclass(frozen=True, eq=False)
class Trial:
    """The data of an experiment, and the design from which its assignment was drawn."""

    series: TimeSeries
    path: Array  # the assignment, with NaN where it is unknown
    law: Design
    controls: list[str]  # with "auto" resolved
    observed: Observations  # in the scheduled periods
    regression: Observations  # as the estimator takes it
    compliance: Compliance | None
    warnings: list[Message]
    estimator: PlannedEstimator
    as_designed: bool = True  # whether the assignment looks drawn from `law`
    # With many units:
    parts: tuple["Trial", ...] = ()  # of the average unit, the trial on each independent schedule
    name: str = ""  # of a part, its first unit
    paired: bool = False  # whether the outcome is half of a pair's difference

    @property
    def schedules(self) -> tuple["Trial", ...]:
        """The trial on each independent schedule. One series is its own."""
        return self.parts or (self,)

    @cached_property
    def for_pool(self) -> ScheduledSeries:
        regression = self.regression
        return ScheduledSeries(
            outcome=regression.outcome,
            assignment=np.pad(self.path, (regression.earlier_rows, 0)),
            filter=self.estimator.filter,
            controls=regression.controls,
            earlier_rows=regression.earlier_rows,
            paired=self.paired,
            name=self.name,
        )

    @property
    def observed_path(self) -> Array:
        """The assignment from the first outcome to the last."""
        seen = np.flatnonzero(~np.isnan(self.observed.outcome))
        return self.path[seen[0] : seen[-1] + 1]


def prepare(series: TimeSeries, schedule: TimeSeries | None, spec: Specification) -> Trial:
    """Line the data up with its schedule, and check it against the plan and the design."""
    aligned = with_assignment(series, schedule, spec.estimator.has_baseline, spec.stamps)
    trial = assembled(aligned, spec)
    law, path, fitted = trial.law, trial.path, trial.regression.scheduled.controls
    remove = regressors.residualizer(fitted)
    regressors.varying_residuals(trial.observed.outcome, remove, series.outcome_column)
    check_variation(path, fitted, remove)

    warnings = [*trial.warnings, *departures(spec, law, path, trial.controls)]
    screening = spec.plan.screening if spec.plan else None
    if screening and screening.max_imbalance and not spec.scheduled:
        text = "Redraws are screened on the data's clock. Give `schedule` for its own."
        warnings.append(Doubt("screening clock", text))
    warnings += gaps.gap_warnings(trial.series, trial.observed.outcome, spec.history)
    unexpected = surprises(law, path)
    warnings += unexpected + failed_screening(law, path) + baseline_misfit(trial)
    return replace(trial, warnings=warnings, as_designed=not unexpected)


def assembled(aligned: Aligned, spec: Specification) -> Trial:
    """The aligned data with its design and its regression, refused if it has too few rows."""
    series, path, estimator = aligned.series, path_of(aligned.series), spec.estimator
    names = regressors.possible_controls(spec.controls, series)
    controls = regressors.resolve_controls(names, series.step.total_seconds(), path.size, path.size)
    law = design_law(spec, series)
    observed = _with_earlier(aligned, controls)
    regression = estimator.prepared(observed)
    own_rows = regression.scheduled
    columns = regressors.control_columns(own_rows.controls)
    regressors.check_size(regression.outcome.size, estimator.dense_columns(spec.last_lag, columns))
    fitted = own_rows.fitted_columns
    regressors.check_rows(own_rows.outcome, path, spec.last_lag, fitted, "The experiment")
    return Trial(
        series=series,
        path=path,
        law=law,
        controls=controls,
        observed=observed.scheduled,
        regression=regression,
        compliance=aligned.compliance,
        warnings=[*aligned.warnings],
        estimator=estimator,
    )


def design_law(spec: Specification, series: TimeSeries) -> Design:
    """The design that the test redraws from, refused if the data does not suit its plan."""
    plan, step = spec.plan, series.step.total_seconds()
    if plan is None:
        return Markov(spec.r, spec.share)
    if step != plan.period_seconds:
        raise InputError(
            f"The plan is for periods of {in_words(plan.period_seconds)}, and the data has periods "
            f"of {in_words(step)}, so its lags mean something else. "
            "Gather finer readings with `aggregate`, or make the plan with `period`."
        )
    if plan.screening and len(series.times) != plan.periods:
        remedy = "Use the whole schedule" if spec.scheduled else "Give `schedule`"
        raise InputError(
            f"The plan screens whole schedules of {plan.periods:,} periods, and only "
            f"{len(series.times):,} are here. {remedy}, so that the test can redraw them."
        )
    return plan.law(series.wall_clock)


def _with_earlier(aligned: Aligned, controls: list[str]) -> Observations:
    """The experiment's rows, after any earlier ones that were kept."""
    series, earlier = aligned.series, aligned.earlier
    if earlier is None:
        return regressors.observations(series, controls)
    assert earlier.outcome is not None and series.outcome is not None
    joined = replace(
        series,
        wall_clock=pd.DatetimeIndex(earlier.wall_clock.append(series.wall_clock)),
        outcome=np.append(earlier.outcome, series.outcome),
        covariates=pd.concat([earlier.covariates, series.covariates]),
    )
    return replace(regressors.observations(joined, controls), earlier_rows=earlier.outcome.size)


def baseline_misfit(trial: Trial) -> list[Doubt]:
    """Whether the baseline would fit far better on another clock, or left out altogether."""
    if trial.estimator.baseline is None:
        return []
    observed, left, step = trial.observed, trial.regression.scheduled.outcome, trial.series.step
    baseline = observed.outcome - left
    bar = np.nanvar(left) / _MISFIT
    half_a_day = min(pd.Timedelta(hours=12) // step, left.size // 4)
    shifts = np.unique(np.linspace(-half_a_day, half_a_day, 49).round().astype(int))
    # A shift into closed hours leaves a few rows, which can fit well by chance.
    fewest = np.isfinite(left).sum() / 2
    moved = [_variance(observed.outcome - np.roll(baseline, shift), fewest) for shift in shifts]
    if np.min(moved) < min(bar, np.nanvar(observed.outcome)):  # when moved, it must be of use
        hours = abs(shifts[np.argmin(moved)]) * step / pd.Timedelta(hours=1)
        cause = (
            f"would fit far better if moved by {hours:g} hour(s). Check that the history's times "
            "were on the same local clock as the experiment's"
        )
    elif np.nanvar(observed.outcome) < bar:
        cause = "adds more noise than it removes. Check that the outcome and its units are the same"
    else:
        return []
    text = f"The plan's baseline {cause}. The interval is valid, but wider than it need be."
    return [Doubt("baseline misfit", text)]


def _variance(values: Array, fewest: float) -> float:
    """Of the known values, and much faster than `nanvar`. Infinite if there are too few."""
    known = values[~np.isnan(values)]
    return float(known.var()) if known.size > fewest else np.inf
