"""From a target, and a history if there is one, to a plan."""

from collections.abc import Sequence
from typing import Unpack

from hwlp.core.designs.base import Design
from hwlp.core.designs.markov import Markov
from hwlp.core.targets import TargetLike
from hwlp.experiment.durations import Duration
from hwlp.experiment.planning.evidence import Appraisal
from hwlp.experiment.planning.plan import DRAWS, Plan
from hwlp.experiment.planning.planner import Planner, persistence_of
from hwlp.experiment.planning.protocol import protocol
from hwlp.experiment.planning.request import Request
from hwlp.experiment.planning.screening import screening_limits
from hwlp.experiment.reading import Source
from hwlp.experiment.results.plan import (
    AT_LIMIT,
    Evidence,
    Limits,
    PanelPlan,
    Screening,
)
from hwlp.experiment.sources import Reading
from hwlp.extensions.runs.design import RunLengths

_REDRAWS_IN_TAIL = 50  # expected past the test's critical value, however small alpha is


def design(
    history: Source | None = None,
    *,
    target: TargetLike | Sequence[TargetLike],
    horizon: int | Duration | None = None,
    buffer: int | str = 0,
    periods: int | Duration | None = None,
    detect: float | str | None = None,
    period: Duration | None = None,
    unit: str | None = None,
    across: str | None = None,
    average: str | None = None,
    controls: str | Sequence[str] = "auto",
    noise_sd: float | None = None,
    share: float = 0.5,
    r_min: float | None = None,
    r_max: float | None = None,
    max_run_hours: float | None = None,
    estimator: str = "ols",
    order: int | None = None,
    design: str = "markov",
    shortest_run: int | None = None,
    longest_run: int | None = None,
    max_condition: float | None = None,
    min_entropy: float | None = None,
    tail_size: float = 0.0,
    tail_length: int = 24,
    screen: bool = False,
    max_imbalance: float | None = None,
    min_spells: int | None = None,
    assignment_seed: int | None = None,
    alpha: float = 0.05,
    power: float = 0.8,
    alternatives: bool = True,
    replays: int | None = None,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> Plan:
    r"""Choose how to switch the treatment, for the target that the experiment will report.

    Parameters
    ----------
    history : DataFrame, Series or path, optional
        The outcome before the experiment, with its times. The design is calibrated to its noise.
        With none, the answer is the closed form for white noise.
    target : str, Target, list of float, or a list of those
        What the experiment reports: a name such as ``"delayed"``, or weights from lag 0. The
        first of several is primary.
    horizon : int, str or timedelta, optional
        The last lag, such as ``8`` or ``"4h"``. The default is 8 for a name, and otherwise that of
        the last weight.
    buffer : int or "auto"
        Further lags to estimate but not report. ``"auto"`` needs ``tail_size``. The forecast
        estimator picks its own if given 0 or ``"auto"``.
    periods : int, str or timedelta, optional
        The length of the experiment, such as ``2688`` or ``"8 weeks"``. The default is the
        history's length, or else a year.
    detect : float or str, optional
        The smallest effect worth finding: an amount in the outcome's units, or a percentage of
        the history's mean such as ``"2%"``. With no ``periods``, the plan takes the shortest round
        length that detects it. With ``periods``, the plan says whether that is enough. Both
        are for the interval that will be reported, if the noise stays as in the history.
    period : str or timedelta, optional
        The length of a period. The default is the history's, or else 30 minutes.
    unit : str, optional
        The column that names the unit, such as a city, in a history with a row for each unit and
        period.
    across : {"shared", "independent", "paired"}, optional
        With ``unit``: one schedule for all (the default), one for each unit, or one for each
        matched pair, whose members take opposite arms. The last two are often far more precise,
        but are biased if treating one unit affects another.
    average : {"total", "percentages"}, optional
        With ``unit``: the effect on the units' total (the default), given for the average unit,
        or the average of the units' percentage effects, in which every unit counts alike.
    controls : str or list of str
        Calendar effects and columns of the history, or ``"auto"``, or ``"none"``.
    noise_sd : float, optional
        With no history, the standard deviation of the noise. The default is 1.
    share : float
        The share of periods that are treated.
    r_min, r_max : float, optional
        The limits on the persistence. The defaults are -0.7 and 0.7.
    max_run_hours : float, optional
        A cap on the mean treated spell. It replaces the default ``r_max``.
    estimator : {"ols", "forecast", "whitened"}
        ``"ols"`` is least squares, the paper's method. ``"forecast"`` subtracts a forecast that
        is learned from the history, as in :func:`forecast_projection`, and needs a Markov design.
        ``"whitened"`` filters both sides, which is a bet that the effect has ended by the last lag.
    order : int, optional
        The lags of the whitening filter. The default is chosen by cross-validation.
    design : {"markov", "runs"}
        A Markov design, or a run-length design, which draws each spell's length from a table.
    shortest_run, longest_run : int, optional
        The fewest and the most periods in a spell of a run-length design: by default 1 and 24.
        For a Markov design, ``longest_run`` screens the schedule instead.
    max_condition, min_entropy : float, optional
        For a run-length design, the largest condition number of the lags (by default 1,000), and
        the fewest bits of entropy in a spell's length (by default 1).
    tail_size : float
        Guard against effects past the last lag with this root sum of squares, in the outcome's
        units. The paper's :math:`M_0` is this times the square root of ``periods``.
    tail_length : int
        How many lags those effects last.
    screen : bool
        Screen schedules, with any limit that is not given set from simulated ones.
    max_imbalance : float, optional
        Screen out schedules with a larger calendar imbalance, in standard deviations.
    min_spells : int, optional
        Screen out schedules with fewer treated spells.
    assignment_seed : int, optional
        The seed of the schedule, to be recorded in the plan.
    alpha, power : float
        The level of the test, and the power for the minimum detectable effect.
    alternatives : bool
        Whether to compare the other estimators and families of design.
    replays : int, optional
        How often to replay the design on the history: by default 200 to 1,000. 0 skips it,
        and the trial of the randomization interval too.
    seed : int
        The seed of the replays and of the screening's simulations.
    reading : further keywords
        ``time``, ``outcome``, ``tz``, ``date_order``, ``decimal``, ``encoding``, ``sheet``,
        ``stamps``, ``running_total``, ``cumulative_sum``,
        ``treated``, ``aggregate`` and ``per``,
        which go to :func:`read_series`.

    Returns
    -------
    Plan

    Notes
    -----
    For a target with weights :math:`c`, the design minimizes the risk :math:`c^\top V c` within
    the limits, where :math:`V / T` is the covariance of the response curve estimated from
    :math:`T` periods. A ``tail_size`` adds the worst squared bias to the risk. With several
    targets, the design minimizes the largest of their relative risks.

    Examples
    --------
    An immediate effect is best measured by coin flips, and a cumulative one by long spells.

    >>> import hwlp
    >>> options = {"periods": "4 weeks", "alternatives": False}
    >>> immediate = hwlp.design(target="immediate", **options)
    >>> cumulative = hwlp.design(target="cumulative", **options)
    >>> round(abs(immediate.r), 2), round(cumulative.r, 2)
    (0.0, 0.7)
    >>> round(cumulative.gain, 1)
    3.7
    """
    request = Request(**locals())  # which refuses options that contradict one another
    planner = Planner(request)  # which reads the history
    detection = planner.detection()
    chosen = planner.best(planner.planned_length(detection), request.arrangement)
    screening = screening_limits(request, chosen.law, chosen.periods, chosen.step)
    evidence = chosen.evidence(detection)
    panel, left_out = planner.panel_record(chosen)
    return _plan(chosen, screening, evidence, panel, [*chosen.warnings(), *left_out])


def _plan(
    chosen: Appraisal,
    screening: Screening | None,
    evidence: Evidence,
    panel: PanelPlan | None,
    warnings: list[str],
) -> Plan:
    """Everything that was decided, as the plan's file holds it."""
    request, method, law, history = chosen.request, chosen.method, chosen.law, chosen.method.history
    filter, baseline = method.estimator.filter, method.estimator.baseline
    if panel is not None:
        filter = baseline = None  # each group has its own
    return Plan(
        target=method.menu[0].name,
        targets={t.name: t.weights[: chosen.horizon + 1].tolist() for t in method.menu},
        horizon=chosen.horizon,
        buffer=method.horizon - chosen.horizon,
        design=request.design,
        r=persistence_of(law),
        share=method.limits.share,
        run_lengths=law.probabilities.tolist() if isinstance(law, RunLengths) else None,
        screening=screening,
        periods=chosen.periods,
        period_seconds=chosen.step,
        assignment_seed=request.assignment_seed,
        estimator=request.estimator,
        filter=None if filter is None else filter.tolist(),
        baseline=baseline,
        panel=panel,
        controls=chosen.controls,
        bandwidth=chosen.route.bandwidth,
        route="randomization" if evidence.route_reasons else request.interval,
        alpha=request.alpha,
        draws=max(DRAWS, round(_REDRAWS_IN_TAIL / request.alpha) - 1),
        power=request.power,
        benchmark_r=method.benchmark,
        se=evidence.targets[0].se,
        mde=evidence.targets[0].mde,
        gain=chosen.gain(),
        at_limit=_at_limit(law, method.limits),
        warnings=warnings,
        limits=method.limits,
        history=history.record(request.reading) if history else None,
        evidence=evidence,
        protocol=protocol(request.kind.protocol, many_units=panel is not None),
    )


def _at_limit(law: Design, limits: Limits) -> bool:
    """Whether the persistence sits on a limit. A run-length design has only the upper one."""
    r = persistence_of(law)
    at_lower = isinstance(law, Markov) and r - limits.r_min < AT_LIMIT
    return at_lower or limits.r_max - r < AT_LIMIT
