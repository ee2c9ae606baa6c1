"""From an experiment's data to its result."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._checks import whole
from ..designs.base import Design
from ..designs.markov import Markov
from ..designs.screened import Screened
from ..errors import InputError
from ..inference.bands import confidence_band
from ..inference.fit import local_projection
from ..inference.randomization import randomization_test
from ..inference.route import inference_route
from ..series.reading import TimeSeries, read_series
from ..series.tables import Source
from ..targets import TargetLike
from . import data, diagnostics
from .alignment import ScheduleSource, on_schedule, read_schedule
from .display import Displayed, Summary
from .durations import in_words
from .plan import Plan, as_plan
from .scheduling import Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Keeps the redraws apart from a schedule that was drawn with the same seed.
_STREAM = 1


@dataclass(frozen=True, repr=False)
class Analysis(Displayed):
    """The result of `analyze`. Its fields are the keys that `--json` prints: see the manual."""

    target: str
    estimate: float
    se: float
    ci: tuple[float, float]
    ci_hac: tuple[float, float]
    ci_randomization: tuple[float, float]
    p_hac: float
    p_randomization: float
    level: float
    route: str
    curve: list[float]
    band: dict[str, Any]
    targets: list[dict[str, Any]]
    rows_used: int
    bandwidth: int
    diagnostics: dict[str, Any]
    settings: dict[str, Any]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _summary(self) -> Summary:
        from .summaries import analysis_summary

        return analysis_summary(self)

    def _figures(self) -> list[tuple["Figure", str]]:
        from .figures import analysis_figures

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
    horizon: int | None = None,
    buffer: int | None = None,
    controls: str | Sequence[str] | None = None,
    estimator: str | None = None,
    bandwidth: int | None = None,
    draws: int = 999,
    seed: int = 0,
    **reading: Unpack[data.Reading],
) -> Analysis:
    """Estimate the response curve and the target, and test under the design's own law.

    Give a `plan`, or else a `target` and the persistence `r` that was run. The assignment comes
    from `schedule` if there is one, and otherwise from a column. The other arguments are the
    options of `hwlp analyze`; the last go to `read_series`.
    """
    if plan is None and isinstance(schedule, Schedule):
        plan = schedule.plan
    plan = None if plan is None else as_plan(plan)
    fixed = {"target": target, "r": r, "share": share, "horizon": horizon, "buffer": buffer}
    _check_options(plan, fixed, estimator)
    menu = plan.menu if plan else data.target_menu(target, horizon, buffer or 0)
    horizon, level = menu[0].horizon, 1 - plan.alpha if plan else 0.95
    filter = plan.filter if plan and estimator != "ols" else None
    names = data.control_names(
        (plan.controls if plan else "auto") if controls is None else controls
    )

    series = read_series(
        experiment,
        assignment=assignment,
        find_assignment=True,
        covariates=data.covariates(names),
        **reading,
    )
    series, warnings, compliance = _with_assignment(series, schedule)
    assert series.assignment is not None
    path, periods, step = series.assignment, len(series.times), series.step.total_seconds()
    names = data.resolve_controls(names, step, periods, periods)
    if plan:
        law = _planned_law(plan, series, schedule is not None)
        warnings += diagnostics.departures(plan, periods, names, filter, bandwidth)
    else:
        law = Markov(r, 0.5 if share is None else share)  # type: ignore[arg-type]

    outcome, table = data.outcome_and_controls(series, names)
    columns = data.control_columns(table)
    data.check_size(periods, horizon + 1 + (0 if filter is None else columns))
    data.check_rows(outcome, path, horizon, columns, "The experiment")
    data.varying_residuals(outcome, table, series.outcome_column)
    diagnostics.check_variation(path, table)
    warnings += data.gap_warnings(series, outcome) + diagnostics.surprises(law, path)

    seen = np.flatnonzero(~np.isnan(outcome))
    spells = diagnostics.spell_counts(path[seen[0] : seen[-1] + 1])
    route = inference_route(law, int(seen[-1] - seen[0] + 1), spells=spells["treated"])
    reasons = list(route.reasons)
    if plan and plan.route == "randomization" and not reasons:
        reasons = ["the plan says so"]
    if bandwidth is None:
        bandwidth = min(route.bandwidth, plan.bandwidth) if plan else route.bandwidth
    elif whole(bandwidth, "--bandwidth") > periods // 2:
        raise InputError(f"--bandwidth can be at most {periods // 2:,}, half of the periods.")

    model: dict[str, Any] = {"controls": table, "filter": filter}
    fit, *others = (
        local_projection(outcome, path, horizon, bandwidth=b, reach=route.reach, **model)
        for b in (bandwidth, bandwidth // 2, 2 * bandwidth)
    )
    rng = np.random.default_rng([whole(seed, "--seed"), _STREAM])
    test = randomization_test(
        outcome, path, law, menu[0], level=level, draws=draws, rng=rng, **model
    )
    primary = fit.estimate(menu[0], level=level)
    band, family = (confidence_band(fit, rows, level=level, rng=rng) for rows in (None, menu))
    if len(menu) == 1:
        family = confidence_band(fit, menu, method="pointwise", level=level)
    found = diagnostics.describe(series, fit, menu[0], test) | {
        "spells": spells,
        "compliance": compliance,
        "route_reasons": reasons,
        "se_at_bandwidth": {str(f.bandwidth): f.estimate(menu[0]).se for f in others},
    }
    return Analysis(
        target=menu[0].name,
        estimate=primary.value,
        se=primary.se,
        ci=test.ci if reasons else primary.ci,
        ci_hac=primary.ci,
        ci_randomization=test.ci,
        p_hac=primary.p_value,
        p_randomization=test.p_value,
        level=level,
        route="randomization" if reasons else "hac",
        curve=fit.curve.tolist(),
        band={
            k: np.asarray(getattr(band, k)).tolist() for k in ("se", "lower", "upper", "critical")
        },
        targets=[
            {"name": t.name, "weights": t.weights.tolist()}
            | {k: float(getattr(family, k)[i]) for k in ("se", "lower", "upper")}
            | {"estimate": float(family.estimates[i])}
            for i, t in enumerate(menu)
        ],
        rows_used=fit.rows_used,
        bandwidth=bandwidth,
        diagnostics=found,
        settings={
            "outcome": series.outcome_column,
            "assignment": "the schedule" if schedule is not None else series.assignment_column,
            "first": series.times[0].isoformat(),
            "last": series.times[-1].isoformat(),
            "period_seconds": step,
            "design": plan.design if plan else "markov",
            "r": plan.r if plan else r,
            "share": law.share,
            "screened": isinstance(law, Screened),
            "estimator": "ols" if filter is None else "whitened",
            "controls": names,
            "draws": draws,
            "seed": seed,
        },
        warnings=warnings + diagnostics.result_warnings(found, fit.rows_used, primary, test),
    )


def _check_options(plan: Plan | None, fixed: dict[str, Any], estimator: str | None) -> None:
    if estimator not in (None, "ols", "whitened"):
        raise InputError("--estimator must be ols or whitened.")
    if estimator == "whitened" and (plan is None or plan.filter is None):
        raise InputError(
            "The whitened estimator takes its filter from a plan: make one from the history, with "
            "hwlp design --estimator whitened."
        )
    if plan is None and fixed["r"] is None:
        raise InputError(
            "Give --plan, or else a target and --r, the persistence that was run. The "
            "randomization test redraws from that design."
        )
    if plan is not None and (clash := [name for name, value in fixed.items() if value is not None]):
        raise InputError(f"The plan already fixes --{clash[0]}. Give one or the other.")


def _with_assignment(
    series: TimeSeries, schedule: ScheduleSource | None
) -> tuple[TimeSeries, list[str], dict[str, int] | None]:
    """The series with the assignment to analyze, its warnings, and logged against planned."""
    warnings = list(series.notes)
    if schedule is None:
        if series.assignment is None:
            raise InputError("No assignment was found. Name its --assignment, or give --schedule.")
        return series, warnings, None
    planned = read_schedule(schedule)
    series, outside = on_schedule(series, planned)
    assert planned.assignment is not None
    if outside:
        warnings.append(f"{outside:,} rows lie outside the schedule and are not used.")
    compliance = None
    if series.assignment is not None:
        compliance, doubts = diagnostics.compliance(series.assignment, planned.assignment)
        warnings += doubts
    return replace(series, assignment=planned.assignment), warnings, compliance


def _planned_law(plan: Plan, series: TimeSeries, scheduled: bool) -> Design:
    if series.step.total_seconds() != plan.period_seconds:
        raise InputError(
            f"The plan is for periods of {in_words(plan.period_seconds)}, and the data has periods "
            f"of {in_words(series.step.total_seconds())}, so its lags mean something else. "
            "Resample the data, or make the plan with --period."
        )
    if plan.screening and len(series.times) != plan.periods:
        remedy = "Use the whole schedule" if scheduled else "Give --schedule"
        raise InputError(
            f"The plan screens whole paths of {plan.periods:,} periods, and only "
            f"{len(series.times):,} are here. {remedy}, so that the test can redraw them."
        )
    return plan.law(series.wall_clock)
