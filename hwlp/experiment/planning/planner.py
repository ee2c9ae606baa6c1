"""A request and its history, from which the best design can be found for any length."""

from contextlib import suppress
from functools import cache, partial
from typing import Any

from hwlp.core._checks import nonnegative, positive, whole
from hwlp.core.designs.base import Design
from hwlp.core.designs.markov import Markov
from hwlp.core.errors import InputError
from hwlp.core.noise import Noise
from hwlp.experiment import regressors
from hwlp.experiment.durations import YEAR, Duration, count_periods, in_words, seconds
from hwlp.experiment.horizons import last_lag, target_menu
from hwlp.experiment.messages import Doubt
from hwlp.experiment.percentages import clear_mean
from hwlp.experiment.planning import length
from hwlp.experiment.planning.best_design import Method, persistence_bounds
from hwlp.experiment.planning.calibration import Calibration
from hwlp.experiment.planning.estimators import PlannedEstimator
from hwlp.experiment.planning.evidence import Appraisal
from hwlp.experiment.planning.panel_history import PanelCalibration, PanelHistory
from hwlp.experiment.planning.request import Request
from hwlp.experiment.reading import (
    MAX_PERIODS,
    TimeSeries,
    check_panel_size,
    naming,
    read_panel,
    read_series,
)
from hwlp.experiment.results.plan import ACROSS, AcrossPrecision, Detection, Limits, PanelPlan

PAPER_PERIOD = 1800.0
MAX_DEFAULT_PERIODS = 525_600  # a year of minutes


class Planner:
    """The search for a length, and the comparison of `across`, each ask for several designs."""

    def __init__(self, request: Request) -> None:
        self.request, self.names = request, request.control_names
        self.series, self.panel = _read_history(request)
        if self.series is not None:
            self.names = regressors.possible_controls(self.names, self.series)
        self.step, self.periods = _length(self.series, request.period, request.periods)
        self.menu = target_menu(request.target, last_lag(request.horizon, self.step))
        self.horizon = self.menu[0].horizon
        self.bounds = persistence_bounds(request, self.step)
        self.best = cache(self._best)

    def detection(self) -> Detection | None:
        """The effect that the plan must detect, if any, and the length that this takes."""
        if self.request.detect is None:
            return None
        series, best = self.series, lambda periods: self.best(periods, self.request.arrangement)
        mean = clear_mean(regressors.observations(series, []).outcome) if series else None
        effect = length.effect_to_detect(self.request.detect, mean, has_history=series is not None)
        normal, reported = lambda n: best(n).precision.mde, lambda n: best(n).reported_mde
        return length.detection(effect, normal, reported, self.periods, self.step, self.horizon)

    def planned_length(self, detection: Detection | None) -> int:
        if detection is None or self.request.periods is not None:
            return self.periods
        return length.planned_length(detection, self.step)

    def panel_record(self, chosen: Appraisal) -> tuple[PanelPlan | None, list[Doubt]]:
        """The units, with the precision under each `across`, or a warning in its place."""
        if not isinstance(chosen.method.history, PanelCalibration):
            return None, []
        rows, warnings = [], []
        for across in [one for one in ACROSS if one != "paired" or self.request.share == 0.5]:
            try:
                found = self.best(chosen.periods, across)
            except InputError as error:
                text = f"The precision with `across='{across}'` is not shown. {error}"
                warnings.append(Doubt("precision not shown", text))
                continue
            r, se, mde = persistence_of(found.law), found.precision.se, found.precision.mde
            rows.append(
                AcrossPrecision(across=across, schedules=found.schedules, r=r, se=se, mde=mde)
            )
        return chosen.method.history.panel_record(self.request.kind.has_baseline, rows), warnings

    def _best(self, periods: int, across: str) -> Appraisal:
        """The best design within the limits for this many periods."""
        request, rows = self.request, len(self.series.times) if self.series else periods
        controls = regressors.resolve_controls(self.names, self.step, periods, rows)
        history = self._calibration(controls, periods, across)
        method = self._with_buffer(self._method(history, self._limits(periods)), periods)
        is_white = history is None and method.estimator.filter is None
        has_closed_form = is_white and request.design == "markov" and not method.limits.tail_radius
        law = (
            Markov(method.benchmark, method.limits.share)
            if has_closed_form
            else method.best(request.design)
        )
        rivals = partial(self._rival_histories, controls, periods, across)
        return Appraisal(request, method, law, periods, self.step, self.horizon, controls, rivals)

    def _calibration(self, controls: list[str], periods: int, across: str) -> Calibration | None:
        if self.panel is not None:
            check_panel_size(len(self.panel.scales), periods)
            return self.panel.calibration(across, controls, self.horizon, periods)
        if self.series is None:
            return None
        return Calibration.of(self.series, controls, self.horizon, periods, self.request.order)

    def _rival_histories(self, used: list[str], periods: int, across: str) -> list[Calibration]:
        histories = []
        if self.series is not None and self.series.dated:
            rows = len(self.series.times)
            for other in regressors.rival_controls(self.names, self.step, periods, rows):
                with suppress(InputError):  # too few rows for these controls
                    if other != used and (history := self._calibration(other, periods, across)):
                        histories.append(history)
        return histories

    def _limits(self, periods: int) -> Limits:
        request = self.request
        caps = request.given("longest_run", "shortest_run", "max_condition", "min_entropy")
        return Limits(
            r_min=self.bounds[0],
            r_max=self.bounds[1],
            share=float(request.share),
            tail_radius=nonnegative(request.tail_size, "`tail_size`") * periods**0.5,
            tail_length=whole(request.tail_length, "`tail_length`", 1),
            shortest_run=1,
            longest_run=24,
            max_condition=1000.0,
            min_entropy=1.0,
            grid_step=0.01,
            noise_sd=request.noise_sd,
        ).replace(**caps)

    def _method(self, history: Calibration | None, limits: Limits) -> Method:
        """The estimator, with the noise that it will face."""
        kind = self.request.kind
        if history is not None:
            columns = history.experiment_columns
            regressors.check_length(history.periods, self.horizon, columns)
            regressors.check_size(history.periods, kind.dense_columns(self.horizon, columns))
        elif kind.needs_history:
            raise InputError(f"`estimator='{kind.name}'` fits its filter to a history: give one.")
        sd = 1 if limits.noise_sd is None else positive(limits.noise_sd, "`noise_sd`")
        return Method(self.menu, Noise.white(sd**2), PlannedEstimator(), limits, history).under(
            kind
        )

    def _with_buffer(self, method: Method, periods: int) -> Method:
        """The method with its buffer, refused if the experiment is too short for so many lags."""
        rows = method.open_periods(periods)
        buffer, own = self.request.buffer, method.estimator.own_buffer(method.horizon, rows)
        if own is not None and buffer in (0, "auto"):
            buffer = own
        if buffer == "auto":
            buffer = method.best_buffer(self.request.design)
        method = method.buffered(whole(buffer, "`buffer`, unless it is auto,"))
        columns = method.history.experiment_columns if method.history else 1
        regressors.check_length(rows, method.horizon, columns)
        if self.panel is not None:  # the analysis leaves out a unit that has too few rows
            share, name = self.panel.least_open
            with naming([name]):
                regressors.check_length(round(periods * share), method.horizon, columns)
        return method


def _read_history(request: Request) -> tuple[TimeSeries | None, PanelHistory | None]:
    """The series, which with many units is their average, and those units."""
    source, options = request.history, dict[str, Any](request.reading, period=request.period)
    if source is None:
        return None, None
    if request.unit is None:
        return read_series(
            source, covariates=regressors.covariates(request.control_names), **options
        ), None
    panel = PanelHistory.of(read_panel(source, request.unit, **options), request.average)
    return panel.average, panel


def _length(
    series: TimeSeries | None, period: Duration | None, periods: int | Duration | None
) -> tuple[float, int]:
    """The seconds in a period, and the periods in the experiment."""
    step = PAPER_PERIOD if period is None else seconds(period, "`period`")
    count = min(int(YEAR / step), MAX_DEFAULT_PERIODS)
    if series is not None:
        if period is not None and step != series.step.total_seconds():
            raise InputError(
                f"The history has periods of {in_words(series.step.total_seconds())}, not "
                f"{in_words(step)}. Gather finer readings with `aggregate`, or leave out `period`."
            )
        step, count = series.step.total_seconds(), len(series.times)
    if periods is not None:
        count = count_periods(periods, step, "`periods`")
    if count > MAX_PERIODS:
        raise InputError(f"{count:,} periods is past the limit of {MAX_PERIODS:,}: give fewer.")
    return step, count


def persistence_of(law: Design) -> float:
    return float(law.persistence if isinstance(law, Markov) else 1 - 2 * law.switch_rate)
