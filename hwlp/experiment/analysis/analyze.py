"""From an experiment's data to its result."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Unpack

from hwlp.core.targets import TargetLike
from hwlp.experiment import regressors, sources
from hwlp.experiment.analysis import result_warnings
from hwlp.experiment.analysis.alignment import ScheduleSource, gathered_periods, read_schedule
from hwlp.experiment.analysis.diagnostics import describe, overview, settings_of
from hwlp.experiment.analysis.estimation import Estimates, estimate
from hwlp.experiment.analysis.lasting import lasting
from hwlp.experiment.analysis.panel_schedules import scheduled_units
from hwlp.experiment.analysis.panel_trial import prepare_panel, read_results
from hwlp.experiment.analysis.placebo import placebo_test
from hwlp.experiment.analysis.ratios import on_own_scale
from hwlp.experiment.analysis.specification import Specification, from_arguments, from_plan
from hwlp.experiment.analysis.timing import Timing
from hwlp.experiment.analysis.trial import Trial, prepare
from hwlp.experiment.durations import Duration
from hwlp.experiment.horizons import last_lag
from hwlp.experiment.messages import doubts, remarks
from hwlp.experiment.percentages import percentage
from hwlp.experiment.planning.plan import Plan, as_plan
from hwlp.experiment.planning.scheduling import Schedule
from hwlp.experiment.reading import Options, Source, Table, TimeSeries, read_table, series_of
from hwlp.experiment.report.analysis_answer import lasting_warnings
from hwlp.experiment.report.analysis_summary import analysis_summary
from hwlp.experiment.report.display import Displayed, Summary
from hwlp.experiment.results.analysis import (
    AnalysisFields,
    PanelResult,
)
from hwlp.experiment.results.record import typed
from hwlp.experiment.sources import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Analysis(AnalysisFields, Displayed):
    """What an experiment found: the result of :func:`analyze`.

    Print it for a summary. Its fields are the keys of its JSON. Those that hold several values
    can be read by attribute or by key: ``result.band.lower`` is ``result.band["lower"]``.

    Attributes
    ----------
    target : str
        The name of the primary target.
    estimate, se : float
        Its estimate and standard error, which is design-based for the forecast estimator and
        otherwise HAC.
    ci : tuple of float
        Its primary interval, which is the one that ``route`` names.
    ci_hac, ci_randomization : tuple of float
        The HAC interval and the randomization interval. The forecast estimator does not use HAC,
        so its ``ci_hac``, ``p_hac`` and ``bandwidth`` are None.
    p_hac : float
        The p-value for a target of zero.
    se_design, ci_design, p_design : float, tuple of float, float
        The design-based standard error, interval and p-value, which need no bandwidth. They are
        None for a run-length design, and for the whitened estimator.
    p_randomization : float
        The p-value for no effect at any lag.
    level : float
        The confidence level of every interval.
    route : {"hac", "design", "randomization"}
        Which interval is primary.
    curve : list of float
        The response curve, from lag 0 to the horizon.
    band : record
        Its ``se``, and a band from ``lower`` to ``upper`` that covers all lags at once, with the
        ``critical`` value that sets its width.
    targets : list of record
        Each target's ``name``, ``weights``, ``estimate`` and ``se``, with intervals from
        ``lower`` to ``upper`` that hold jointly.
    rows_used, bandwidth : int
        The rows in the regression, and the lags of the HAC standard error.
    diagnostics : record
        Gaps, ``spells``, calendar ``balance``, ``conditioning``, and the ``compliance`` of the
        log with the schedule.
    settings : record
        The columns, design, estimator, controls and seed that were used.
    warnings : list of str
        Reasons to doubt the result.
    notes : list of str
        What was not checked, and other remarks that are no sign of a mistake.
    placebo : record or None
        The test that the outcome does not respond before the switch: its ``p_value``, the
        ``effects`` at leads 1, 2 and so on, and the ``onset``, the first lag with a clear response.
    overview : record
        The ``outcome`` and the ``treated`` share over the schedule, as the report plots them.
    percent : record or None
        The primary target's ``estimate``, and its interval from ``lower`` to ``upper``, in per
        cent of the ``untreated_mean``. None if that mean is not clear of zero.
    panel : record or None
        With many units: ``across``, the number of ``schedules``, each of the ``units`` with its
        own ``estimate``, and the names of those that were ``missing`` or ``unknown``. If its
        ``average`` is ``"total"``, every effect is that on the total, divided by the number of
        units. If it is ``"percentages"``, read ``percent``. The standard error is design-based.
    longer_total : record or None
        For a cumulative target, the total up to a longer ``horizon``: its ``estimate``, ``se``,
        ``lower``, ``upper`` and ``percent``, the ``running`` total at each lag, and the ``tail``
        if the effect clearly goes on. None if the design or the rows cannot support it.
    halves : record or None
        The primary target in the ``first`` and ``second`` halves of the experiment, the ``se`` of
        their difference, and whether they clearly ``differ``. It needs a Markov design.

    Examples
    --------
    >>> import hwlp
    >>> import numpy as np
    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> treated = hwlp.Markov(0.5).draw(500, rng=rng)
    >>> times = pd.date_range("2027-03-01", periods=500, freq="h")
    >>> sales = 2.0 * treated + rng.normal(scale=0.1, size=500)
    >>> log = pd.DataFrame({"time": times, "sales": sales, "assignment": treated})
    >>> result = hwlp.analyze(log, target="immediate", horizon=2, r=0.5, draws=99)
    >>> round(result.estimate, 1), result.settings.outcome, len(result.band.lower)
    (2.0, 'sales', 3)
    """

    _FORMAT = "hwlp-analysis"

    def __post_init__(self) -> None:
        """Accept plain dictionaries in place of records."""
        for field in fields(self):
            object.__setattr__(self, field.name, typed(getattr(self, field.name), field.type))

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain dictionaries, lists and numbers. One series has no ``panel``."""
        record = super().to_dict()
        if self.panel is None:
            del record["panel"]
        return record

    def _summary(self) -> Summary:
        return analysis_summary(self)

    def _figures(self) -> list[tuple["Figure", str]]:
        from hwlp.experiment.report.analysis_figures import analysis_figures  # loads matplotlib

        return analysis_figures(self)


def analyze(
    experiment: Source,
    *,
    plan: Plan | str | os.PathLike[str] | None = None,
    schedule: ScheduleSource | None = None,
    assignment: str | None = None,
    target: TargetLike | Sequence[TargetLike] | None = None,
    r: float | None = None,
    share: float | None = None,
    horizon: int | Duration | None = None,
    buffer: int | None = None,
    controls: str | Sequence[str] | None = None,
    estimator: str | None = None,
    bandwidth: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    period: Duration | None = None,
    unit: str | None = None,
    average: str | None = None,
    **reading: Unpack[Reading],
) -> Analysis:
    r"""Estimate an experiment's response curve and target, and test them under its design.

    Give a ``plan``, or else a ``target`` and the persistence ``r`` that was run.

    Parameters
    ----------
    experiment : DataFrame, Series or path
        The outcome with its times, and the assignment unless ``schedule`` gives it. The forecast
        estimator starts its filter on any rows from before the schedule.
    plan : Plan or path, optional
        The plan that was run. A :class:`Schedule` brings its own.
    schedule : Schedule, DataFrame or path, optional
        The schedule that was run. It gives the assignment, and a logged one is checked against it.
    assignment : str, optional
        The column of the logged assignment, if it cannot be told from its name.
    target, horizon, buffer : optional
        With no plan, as for :func:`design`.
    r, share : float, optional
        With no plan, the persistence and the treated share (by default 0.5) of the Markov design.
    controls : str or list of str, optional
        Calendar effects and columns. The default is the plan's, or else ``"auto"``.
    estimator : {"ols", "forecast", "whitened"}, optional
        The default is the plan's, or else ``"ols"``. Only a plan can supply the other two with
        what they learn from the history.
    bandwidth : int, optional
        The lags of the HAC standard error. The default is the plan's, or else the paper's rule.
    draws : int, optional
        The redraws in the randomization test. The default is the plan's, or else 999.
    seed : int
        The seed of the redraws and of the joint intervals.
    period : str or datetime.timedelta, optional
        The length of a period, for ``aggregate`` or for data with no dates.
    unit : str, optional
        With a plan for many units, the column that names them. The default is the plan's.
    average : {"total", "percentages"}, optional
        With many units, as for :func:`design`. The default is the plan's.
    reading : further keywords
        ``time``, ``outcome``, ``tz``, ``date_order``, ``decimal``, ``encoding``, ``sheet``,
        ``stamps``, ``running_total``, ``cumulative_sum``,
        ``treated``, ``aggregate`` and ``per``,
        which go to :func:`read_series`.

    Returns
    -------
    Analysis

    Notes
    -----
    The response curve :math:`g` comes from one regression of the outcome on the controls
    :math:`x_t` and on every lag of the assignment :math:`A_t`, up to the horizon plus the buffer:

    .. math:: Y_t = x_t^\top \beta + \sum_h g_h A_{t-h} + u_t.

    A target with weights :math:`c` is :math:`c^\top g`. Any departure from the plan is listed
    among the result's warnings.

    Examples
    --------
    The treatment adds 1 to the outcome at once and 0.5 a period later, so 1.5 in all.

    >>> import hwlp
    >>> import numpy as np
    >>> import pandas as pd
    >>> plan = hwlp.design(target=[1, 1], periods=600, alternatives=False)
    >>> drawn = hwlp.schedule(plan, start="2027-03-01", tz="UTC", seed=7)
    >>> effect = np.convolve(drawn.frame["assignment"], [1, 0.5])[:600]
    >>> noise = np.random.default_rng(0).normal(scale=0.1, size=600)
    >>> readings = pd.DataFrame({"time": drawn.frame["start"], "load": 10 + effect + noise})
    >>> result = hwlp.analyze(readings, schedule=drawn)
    >>> [round(value, 1) for value in result.curve], round(result.estimate, 1)
    ([1.0, 0.5], 1.5)
    """
    # Settle what to estimate, and how.
    if plan is None and isinstance(schedule, Schedule):
        plan = schedule.plan
    if plan is None:
        spec = from_arguments(target, r, share)
    else:
        plan = as_plan(plan)
        spec = from_plan(plan, target=target, r=r, share=share, horizon=horizon, buffer=buffer)
    spec = spec.overridden(controls, estimator, bandwidth, draws)
    spec = replace(spec, scheduled=schedule is not None, stamps=reading.get("stamps"))
    spec.check_unit_options(unit, average)

    # Read the data and the schedule, and put them on one clock.
    table = _table(experiment, reading)
    if spec.panel is None:
        planned = None if schedule is None else read_schedule(schedule)
        series = series_of(table, _options(spec, planned, assignment, period, reading))
        if plan is None:
            lag = last_lag(horizon, series.step.total_seconds())
            spec = spec.with_lags(target, lag, buffer or 0)
        trial, units = prepare(on_own_scale(series, planned, spec), planned, spec), None
    else:
        by_unit = None if schedule is None else scheduled_units(schedule, spec.panel)
        planned = next(iter(by_unit.values())) if by_unit else None
        options = _options(spec, planned, assignment, period, reading)
        panel = read_results(table, unit, options, spec.panel)
        series = replace(panel.grid, notes=panel.notes)
        trial, units = prepare_panel(panel, by_unit, spec, spec.panel, average)
    if spec.plan and spec.plan.history:
        trial.warnings.extend(sources.omitted_options(spec.plan.history.read_with, reading))

    # Estimate the effect, and look for reasons to doubt it.
    found = estimate(trial, spec, seed)
    timing = Timing(series, trial, reading.get("stamps"), sources.read_with(reading))
    return _result(trial, spec, found, timing, units, seed)


def _table(experiment: Source, reading: Reading) -> Table:
    given = sources.checked(reading)
    encoding, sheet = given.get("encoding"), given.get("sheet")
    return read_table(
        experiment, encoding=encoding, sheet=sheet, aggregated=given.get("aggregate") is not None
    )


def _options(
    spec: Specification,
    planned: TimeSeries | None,
    assignment: str | None,
    period: Duration | None,
    reading: Reading,
) -> Options:
    """How to read the table's rows."""
    given = {k: v for k, v in sources.checked(reading).items() if k not in ("encoding", "sheet")}
    aggregated = given.get("aggregate") is not None
    return Options(
        assignment=assignment,
        find_assignment=True,
        covariates=regressors.covariates(spec.controls),
        period=period,
        scheduled=spec.scheduled,
        periods=gathered_periods(planned, spec.plan, period) if aggregated else None,
        **given,
    )


def _result(
    trial: Trial,
    spec: Specification,
    found: Estimates,
    timing: Timing,
    units: PanelResult | None,
    seed: int,
) -> Analysis:
    # Data that is whole, but on another clock, also stops short of the schedule's end.
    to_come = 0 if timing.displacement() else result_warnings.periods_to_come(trial, spec)
    diagnostics = describe(trial, spec, found, to_come)
    placebo = placebo_test(trial, spec)
    longer_total, halves = lasting(trial, spec, found.fit)
    on_timing = timing.messages(placebo, spec.horizon)
    messages = [
        *result_warnings.unfinished(trial, spec, to_come),
        *doubts(on_timing),
        *result_warnings.on_crowding(spec, found),
        *trial.warnings,
        *result_warnings.on_lags(found, diagnostics),
        *result_warnings.on_interval(trial, found),
        *result_warnings.on_precision(spec, found, to_come),
        *remarks(on_timing),
        *result_warnings.unchecked(trial, spec),
        *remarks(timing.read.notes),
    ]
    ci = found.test.ci if found.route.name == "randomization" else found.primary.ci
    hac = found.primary if spec.interval == "hac" else None
    design_based = found.design_based
    outcome = trial.observed.outcome
    result = Analysis(
        target=spec.menu[0].name,
        estimate=found.primary.value,
        se=found.primary.se,
        ci=ci,
        ci_hac=hac.ci if hac else None,
        ci_randomization=found.test.ci,
        p_hac=hac.p_value if hac else None,
        p_randomization=found.test.p_value,
        level=spec.level,
        route=found.route.name,
        curve=found.curve,
        band=found.band,
        targets=found.targets,
        rows_used=found.fit.rows_used,
        bandwidth=found.route.bandwidth if hac else None,
        diagnostics=diagnostics,
        settings=settings_of(trial, spec, seed),
        warnings=[*doubts(messages)],
        percent=percentage(outcome, trial.path, found.fit, spec.menu[0], found.primary, ci),
        se_design=design_based.se if design_based else None,
        ci_design=design_based.ci if design_based else None,
        p_design=design_based.p_value if design_based else None,
        notes=[*remarks(messages)],
        placebo=placebo,
        overview=overview(outcome, trial.path),
        panel=units,
        longer_total=longer_total,
        halves=halves,
    )
    return replace(result, warnings=[*result.warnings, *lasting_warnings(result)])
