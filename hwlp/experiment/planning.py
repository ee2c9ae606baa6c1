"""From a target, and a history if there is one, to a plan."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from typing import Any, Unpack

import numpy as np

from .._checks import between, nonnegative, positive, whole
from ..designs.base import Design
from ..designs.markov import Markov
from ..designs.runs import RunLengths
from ..errors import InputError
from ..inference.route import inference_route
from ..noise import Noise
from ..risk.benchmark import optimal_persistence
from ..risk.power import minimum_detectable_effect, standard_error
from ..risk.realized import WARN_CONDITION, conditioning
from ..risk.sandwich import information
from ..series.grid import MAX_PERIODS
from ..series.reading import read_series
from ..series.tables import Source
from ..targets import TargetLike
from . import data, evidence
from .calibration import Calibration
from .durations import Duration, count_periods, in_words, seconds
from .methods import Limits, Method, persistence_bounds
from .plan import DESIGNS, ESTIMATORS, Plan
from .screening import screening_limits

PAPER_PERIOD, PAPER_PERIODS = 1800.0, 17_520
LONGEST_RUN = 24

# The items of the paper's checklist that no option changes.
PROTOCOL = {
    "loss": "Variance of the target. With several, the largest ratio to each one's own best.",
    "multiplicity": "The first target is primary. All targets share a max-t family-wise interval.",
    "selection": "Calibrated whenever there is a history, with no threshold; else the closed form.",
    "sample_split": "The history chose the design and is not used to estimate the effect.",
    "regression": "Path-adjusted local projection, with no ridge.",
    "bandwidth": "Bartlett, by the capped rule, and reported at half and twice that.",
    "conditioning": "Warn above a condition number of 1e10; refuse above 1e12.",
    "band": "Gaussian sup-t.",
    "trigger": "Randomization first if r > 0.95, the bandwidth cap binds, treated spells are "
    "fewer than 30, or the replay shows too many false positives.",
    "exclusions": "Only periods with no outcome, control or lagged assignment. No trimming.",
    "diagnostics": "Spells, conditioning, calendar balance, and logged against planned assignment.",
}


def design(
    history: Source | None = None,
    *,
    target: TargetLike | Sequence[TargetLike],
    horizon: int | None = None,
    buffer: int | str = 0,
    periods: int | Duration | None = None,
    period: Duration | None = None,
    controls: str | Sequence[str] = "auto",
    noise_sd: float | None = None,
    share: float = 0.5,
    r_min: float | None = None,
    r_max: float | None = None,
    max_run_hours: float | None = None,
    estimator: str = "ols",
    order: int | None = None,
    design: str = "markov",
    shortest_run: int = 1,
    longest_run: int | None = None,
    max_condition: float = 1000.0,
    min_entropy: float = 1.0,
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
    **reading: Unpack[data.Reading],
) -> Plan:
    """Choose an assignment process for a target, calibrated to `history` if there is one.

    `history` is an untreated series: a DataFrame, a Series indexed by time, or a file. `target`
    is a name, a list of weights, or a list of those, whose first is primary. The other arguments
    are the options of `hwlp design`; the last go to `read_series`.
    """
    _check_choices(history, estimator, design, order, shortest_run, noise_sd)
    automatic = buffer == "auto"
    menu = data.target_menu(target, horizon, 0 if automatic else whole(buffer, "--buffer"))
    names, series = data.control_names(controls), None
    step = PAPER_PERIOD if period is None else seconds(period, "--period")
    if history is not None:
        series = read_series(history, covariates=data.covariates(names), **reading)
        if period is not None and step != series.step.total_seconds():
            raise InputError(
                f"The history has periods of {in_words(series.step.total_seconds())}, not "
                f"{in_words(step)}. Resample it, or leave out --period."
            )
        step = series.step.total_seconds()
    length = PAPER_PERIODS if series is None else len(series.times)
    count = length if periods is None else count_periods(periods, step, "--periods")
    if count > MAX_PERIODS:
        raise InputError(
            f"{count:,} periods is past the limit of {MAX_PERIODS:,}: lower --periods."
        )
    names = data.resolve_controls(names, step, count, count if series is None else length)
    hours = None if max_run_hours is None else positive(max_run_hours, "--max-run-hours")
    limits = Limits(
        *persistence_bounds(r_min, r_max, hours, share, step),
        share=float(share),
        shortest_run=shortest_run,
        longest_run=LONGEST_RUN if longest_run is None else longest_run,
        max_condition=max_condition,
        min_entropy=min_entropy,
        tail_radius=nonnegative(tail_size, "--tail-size") * count**0.5,
        tail_length=whole(tail_length, "--tail-length", 1),
    )

    calibration, columns = None, 1
    noise = Noise.white(1 if noise_sd is None else positive(noise_sd, "--noise-sd") ** 2)
    if series is not None:
        calibration = Calibration.of(series, names, menu[0].horizon, count, order)
        noise, columns = calibration.noise, calibration.experiment_columns
    paper = method = Method(menu, noise, None, limits)
    if calibration is not None and estimator == "whitened":
        data.check_size(count, columns + menu[0].horizon + 1)
        whitening = calibration.whitening
        method = replace(paper, noise=whitening.noise, filter=whitening.filter)
    if automatic:
        if not tail_size:
            raise InputError("--buffer auto weighs bias against variance: give --tail-size too.")
        buffer = method.best_buffer(design)
        paper, method = paper.buffered(int(buffer)), method.buffered(int(buffer))
    primary = method.menu[0]
    data.check_rows(np.zeros(count), np.zeros(count), primary.horizon, columns, "The experiment")
    data.check_size(count, primary.horizon + 1)

    benchmark = _benchmark(method)
    closed_form = calibration is None and design == "markov" and not tail_size
    law = Markov(benchmark, share) if closed_form else method.best(design)
    # The first lags and the controls use up periods.
    lost = 0 if calibration is None else primary.horizon + columns
    precision = _Precision(method.losses(law)[0], lost, between(alpha, "--alpha", 0, 1), power)
    found = _describe(method, law, precision, count, step)
    found["closed_form_loss"] = float(method.losses(Markov(benchmark, share))[0] / precision.risk)
    if alternatives:
        found["alternatives"] = evidence.alternatives(paper, calibration, (estimator, design), law)
    warnings: list[str] = []
    if calibration is not None:
        warnings = _check_on_history(calibration, method, law, precision, found, replays, seed)
    if found["condition"] > WARN_CONDITION:
        warnings.append("The lags are nearly collinear. Lower --r-max or --horizon.")
    warnings += evidence.plan_warnings(found, alpha, step)
    route = inference_route(law, count)
    found["route_reasons"] = list(route.reasons)
    if evidence.too_many_false_positives(found, alpha):
        found["route_reasons"].append("the replay shows too many false positives")

    given = {"max_imbalance": max_imbalance, "min_spells": min_spells}
    given["longest_run"] = longest_run if design == "markov" else None
    r = law.persistence if isinstance(law, Markov) else 1 - 2 * law.switch_rate
    ends = (limits.r_min, limits.r_max) if design == "markov" else (limits.r_max,)
    return Plan(
        targets={t.name: t.weights.tolist() for t in method.menu},
        buffer=int(buffer),
        design=design,
        r=float(r),
        share=limits.share,
        run_lengths=law.probabilities.tolist() if isinstance(law, RunLengths) else None,
        screening=screening_limits(law, count, step, given, screen, seed),
        periods=count,
        period_seconds=step,
        assignment_seed=assignment_seed,
        estimator=estimator,
        filter=None if method.filter is None else method.filter.tolist(),
        controls=names,
        bandwidth=route.bandwidth,
        route="randomization" if found["route_reasons"] else "hac",
        alpha=alpha,
        power=power,
        benchmark_r=benchmark,
        se=precision.se(count),
        mde=precision.mde(count),
        gain=float(paper.losses(Markov(0, share))[0] / precision.risk),
        at_limit=any(abs(r - end) < 1e-3 for end in ends),
        warnings=warnings,
        limits=asdict(limits) | {"noise_sd": noise_sd},
        history=None if calibration is None else calibration.record(),
        evidence=found,
        protocol=PROTOCOL | {"written_by": f"hwlp {version('hwlp')}"},
    )


class _Precision:
    """The primary target's standard error and detectable effect, by length of experiment."""

    def __init__(self, risk: float, lost: int, alpha: float, power: float) -> None:
        self.risk, self.lost, self.alpha, self.power = float(risk), lost, alpha, power

    def se(self, periods: int) -> float:
        return float(standard_error(self.risk, max(periods - self.lost, 1)))

    def mde(self, periods: int) -> float:
        unit = minimum_detectable_effect(1, 1, alpha=self.alpha, power=self.power)
        return float(unit) * self.se(periods)


def _check_choices(
    history: Any, estimator: str, family: str, order: Any, shortest_run: int, noise_sd: Any
) -> None:
    """Refuse an option that would otherwise be ignored."""
    faults = {
        f"--estimator must be {' or '.join(ESTIMATORS)}.": estimator not in ESTIMATORS,
        f"--design must be {' or '.join(DESIGNS)}.": family not in DESIGNS,
        "--estimator whitened fits its filter to a history: give one.": (
            estimator == "whitened" and history is None
        ),
        "--order needs --estimator whitened.": order is not None and estimator != "whitened",
        "--shortest-run needs --design runs.": shortest_run != 1 and family != "runs",
        "The history sets the noise: leave out --noise-sd.": (
            history is not None and noise_sd is not None
        ),
    }
    for message, fault in faults.items():
        if fault:
            raise InputError(message)


def _benchmark(method: Method) -> float:
    """The paper's closed form, or its menu rule under white noise."""
    limits = method.limits
    if len(method.menu) == 1:
        bounds = (limits.r_min, limits.r_max)
        return optimal_persistence(method.menu[0], bounds=bounds, share=limits.share)
    fine = replace(limits, grid_step=0.001, tail_radius=0.0)
    return Method(method.menu, Noise.white(), None, fine).markov().persistence


def _describe(
    method: Method, law: Design, precision: _Precision, periods: int, step: float
) -> dict[str, Any]:
    """The evidence that needs no history."""
    primary, curve = method.menu[0], method.markov().curve
    scales = np.sqrt(method.losses(law) / precision.risk).tolist()
    fewest = 4 * (precision.lost + primary.horizon + 1)
    return {
        "targets": [
            {"name": t.name, "se": k * precision.se(periods), "mde": k * precision.mde(periods)}
            | method.exposure(law, t)
            for t, k in zip(method.menu, scales, strict=True)
        ],
        "by_duration": [
            {"periods": n, "se": precision.se(n), "mde": precision.mde(n)}
            for n in evidence.durations(periods, step, fewest)
        ],
        "markov_curve": {"r": curve.index.tolist(), "loss": curve.round(4).tolist()},
        "condition": conditioning(primary, information(law, primary.horizon)).condition,
        "alternatives": [],
        "stability": None,
        "false_positives": None,
    }


def _check_on_history(
    calibration: Calibration,
    method: Method,
    law: Design,
    precision: _Precision,
    found: dict[str, Any],
    replays: int | None,
    seed: int,
) -> list[str]:
    """Add the halves and the replay to `found`, and return the warnings about the history."""
    series = calibration.series
    warnings = [*series.notes, *data.gap_warnings(series, calibration.outcome)]
    try:
        found["stability"] = evidence.stability(method, calibration, law)
    except InputError:
        warnings.append("A half of the history is too short or too flat to check on its own.")
    if replays is None or whole(replays, "--replays") > 0:
        try:
            replayed = calibration.false_positives(
                law, method.menu[0], method.filter, precision.alpha, replays, whole(seed, "--seed")
            )
        except InputError as error:
            warnings.append(f"The design could not be replayed on the history. {error}")
        else:
            complete = replayed["periods"] * calibration.rows // calibration.outcome.size
            found["false_positives"] = replayed | {"planned": precision.se(complete)}
    if calibration.rows < 500 or calibration.rows < calibration.periods / 10:
        warnings.append(
            f"The history has only {calibration.rows:,} rows, so treat the calibration as rough."
        )
    return warnings
