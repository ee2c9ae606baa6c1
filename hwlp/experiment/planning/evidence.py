"""What a plan reports beside its recommendation: precision, and comparisons with other methods."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hwlp.core._checks import Array
from hwlp.core.designs.base import Design
from hwlp.core.designs.markov import Markov
from hwlp.core.errors import InputError
from hwlp.core.inference.route import Route, choose_route
from hwlp.core.risk.power import minimum_detectable_effect, standard_error
from hwlp.core.risk.realized import WARN_CONDITION, conditioning
from hwlp.core.risk.sandwich import information
from hwlp.core.targets import Target
from hwlp.experiment import regressors
from hwlp.experiment.durations import DAY
from hwlp.experiment.horizons import ROWS_A_LAG, longer_horizon
from hwlp.experiment.messages import Doubt
from hwlp.experiment.percentages import clear_mean
from hwlp.experiment.planning.best_design import Method
from hwlp.experiment.planning.calibration import Calibration
from hwlp.experiment.planning.estimators import ESTIMATORS, Forecasting, PlannedEstimator
from hwlp.experiment.planning.history_checks import Checks, check_on_history, randomization_cost
from hwlp.experiment.planning.request import Request
from hwlp.experiment.results.plan import (
    AT_LIMIT,
    Alternative,
    Detection,
    Evidence,
    HigherLimit,
    MarkovCurve,
    OtherHorizon,
    Precision,
    Rival,
    TargetPrecision,
)

_SLOW_HORIZON = 32  # past this, a run-length search is too slow to run unasked
_ROUND_DAYS = (1, 2, 4, 7, 14, 28, 56, 91, 182, 365, 730, 1460)
# A capped bandwidth is a quarter of the effective sample size, so this is a size under 80.
_FEW_LAGS = 20
_HIGHER_LIMITS = (0.95, 0.9, 0.85, 0.8)


@dataclass(frozen=True)
class Appraisal:
    """A chosen design, for an experiment of `periods` periods of `step` seconds."""

    request: Request
    method: Method
    law: Design
    periods: int
    step: float
    horizon: int  # the last lag that is reported
    controls: list[str]
    rival_histories: Callable[[], list[Calibration]]  # the history, net of other controls

    @property
    def schedules(self) -> int:
        return self.method.history.schedules if self.method.history else 1

    @property
    def _rows(self) -> int:
        return self.method.open_periods(self.periods)

    @cached_property
    def route(self) -> Route:
        return choose_route(self.request.interval, self.law, self.periods * self.schedules)

    @cached_property
    def checks(self) -> Checks:
        return check_on_history(self.method, self.law, self.request)

    @cached_property
    def precision(self) -> Precision:
        """The primary target's, at the planned length, with the normal interval."""
        return self._precision(self._risks[0], self.periods)

    @property
    def reported_mde(self) -> float:
        """The effect that the primary interval detects. Infinite if that is often unbounded."""
        return self.precision.mde * (self._randomization_cost or 1)

    def gain(self) -> float:
        """The risk of coin flips with least squares and its best controls, over the plan's."""
        coin_flips = Markov(0, self.law.share)
        variances = [method.variance(coin_flips, self.periods) for method in self._least_squares]
        return min(variances) / self._planned_variance

    def evidence(self, detection: Detection | None) -> Evidence:
        request, history, rival = self.request, self.method.history, self._rival
        checks, cost = self.checks, self._randomization_cost
        often_unbounded = cost == np.inf
        cost = None if often_unbounded else cost
        closed_form = Markov(self.method.benchmark, self.law.share)
        curve = self.method.markov().curve
        return Evidence(
            targets=self._targets(cost or 1),
            by_duration=[self._precision(self._risks[0], n, cost or 1) for n in self._lengths()],
            closed_form_loss=self.method.losses(closed_form)[0] / self._risks[0],
            condition=self._condition,
            route_reasons=[*self.route.reasons, *checks.route_reasons],
            stability=checks.stability,
            stretches=checks.stretches,
            false_positives=checks.false_positives,
            alternatives=self._alternatives()
            if request.alternatives and request.unit is None
            else [],
            markov_curve=MarkovCurve(r=curve.index.tolist(), loss=curve.round(4).tolist()),
            untreated_mean=clear_mean(history.outcome) if history else None,
            detection=detection,
            forecast_gain=self._forecast_gain(),
            gain_over_ols=1 / rival.gain if rival and request.kind.has_baseline else None,
            rival=rival,
            higher_limit=self._higher_limit(),
            other_horizon=self._other_horizon(),
            randomization_cost=cost,
            often_unbounded=often_unbounded,
        )

    def warnings(self) -> list[Doubt]:
        """Doubts about the history, and then about the design itself."""
        warnings = list(self.checks.warnings)
        if self._condition > WARN_CONDITION:
            text = "The lags are nearly collinear. Lower `r_max` or `horizon`."
            warnings.append(Doubt("collinear lags", text))
        if self.route.reach and self.route.reasons and self.route.bandwidth < _FEW_LAGS:
            text = (
                "The design is nearly periodic, so HAC intervals and bands can be far too narrow. "
                "Raise `min_entropy`, or run for longer."
            )
            warnings.append(Doubt("periodic design", text))
        last_lag = self.method.horizon
        rows = self.method.open_periods(self.periods - last_lag) * self.schedules
        return warnings + self.method.estimator.crowding_warnings(last_lag, rows)

    @cached_property
    def _randomization_cost(self) -> float | None:
        """None unless that interval is primary and can be tried."""
        is_primary = self.route.reasons or self.checks.route_reasons
        if is_primary and self.request.replays != 0 and self.request.unit is None:
            with suppress(InputError):
                stretches = self.checks.stretches
                return randomization_cost(
                    self.method, self.law, self.periods, stretches, self.request
                )
        return None

    @cached_property
    def _risks(self) -> Array:
        return self.method.losses(self.law)

    @cached_property
    def _condition(self) -> float:
        lags = information(self.law, self.method.horizon)
        return conditioning(self.method.menu[0], lags).condition

    def _precision(self, risk: float, periods: int, cost: float = 1) -> Precision:
        """The randomization interval's excess cost is taken to fall in proportion to the length."""
        rows, request = self.method.usable_periods(self.method.open_periods(periods)), self.request
        mde = minimum_detectable_effect(risk, rows, alpha=request.alpha, power=request.power)
        mde *= 1 + (cost - 1) * (self.periods / periods)
        return Precision(periods=periods, se=float(standard_error(risk, rows)), mde=float(mde))

    def _targets(self, cost: float) -> list[TargetPrecision]:
        rows = []
        for target, risk in zip(self.method.menu, self._risks, strict=True):
            found = self._precision(risk, self.periods, cost)
            biases = self.method.biases(self.law, target)
            rows.append(TargetPrecision(name=target.name, se=found.se, mde=found.mde, **biases))
        return rows

    def _gain_of(self, method: Method, law: Design) -> float:
        """The plan's variance over that of another method and design."""
        return self._planned_variance / method.variance(law, self.periods)

    @cached_property
    def _planned_variance(self) -> float:
        return self.method.variance(self.law, self.periods)

    def _higher_limit(self) -> HigherLimit | None:
        """The best r up to the highest limit that leaves enough spells for the formula to hold."""
        if self.request.r_max is not None or self.request.max_run_hours is not None:
            return None
        limits = self.method.limits
        if not isinstance(self.law, Markov) or limits.r_max - self.law.persistence > AT_LIMIT:
            return None
        for r_max in _HIGHER_LIMITS:
            longest = Markov(r_max, limits.share)
            if not choose_route("design", longest, self.periods * self.schedules).reasons:
                best = replace(self.method, limits=limits.replace(r_max=r_max)).markov()
                gain = self._gain_of(self.method, best.design)
                return HigherLimit(r=round(best.persistence, 3), gain=gain)
        return None

    def _other_horizon(self) -> OtherHorizon | None:
        """A shorter horizon if the default has too few rows a lag, and otherwise a longer one."""
        if self.method.menu[0].name != "cumulative":
            return None
        rows = self._rows * self.schedules
        horizon = longer_horizon(self.horizon, self.step, self._rows, self.schedules)
        if self.request.horizon is None and rows < ROWS_A_LAG * (self.horizon + 2):
            horizon = max(rows // (2 * ROWS_A_LAG) - 1, 1)
        if horizon is None:
            return None
        buffer = self.method.estimator.own_buffer(horizon, self._rows)
        total = Target.contrast(np.ones(horizon + 1))
        total = total.buffered(self.method.horizon - self.horizon if buffer is None else buffer)
        with suppress(InputError):  # more lags than the design can tell apart
            relative_se = self._gain_of(replace(self.method, menu=[total]), self.law) ** -0.5
            return OtherHorizon(horizon=horizon, relative_se=relative_se)
        return None

    def _lengths(self) -> list[int]:
        """Round lengths, in periods, on either side of the planned one."""
        lengths = [int(days * DAY / self.step) for days in _ROUND_DAYS]
        history = self.method.history
        lost = history.periods_lost(self.method.horizon) if history else 0
        fewest = 4 * (lost + self.method.horizon + 1)
        enough = [n for n in lengths if self.method.open_periods(n) >= fewest]
        shorter = [n for n in enough if n < 0.9 * self.periods]
        longer = [n for n in lengths if n > 1.1 * self.periods] or [2 * self.periods]
        return [*shorter[-4:], self.periods, *longer[:2]]

    def _with(self, kind: type[PlannedEstimator]) -> Method:
        """The same targets and limits under another estimator."""
        if kind is self.request.kind:
            return self.method
        method = self.method.under(kind)
        # A buffer that an estimator takes for itself belongs to that estimator alone.
        own = kind.own_buffer(self.horizon, self._rows)
        if own is None and self.method.estimator.own_buffer(self.horizon, self.periods) is None:
            return method
        return method.unbuffered(self.horizon).buffered(own or 0)

    def _forecast_gain(self) -> float | None:
        """The plan's variance, or the rival's if that is less, over the forecast estimator's."""
        if self.method.history is None:
            return None
        if self.request.kind.has_baseline:
            return 1.0
        try:
            method = self._with(Forecasting)
            regressors.check_length(self.periods, method.horizon, 1)
            gain = self._gain_of(method, method.best("markov"))
            return gain / max(self._rival.gain if self._rival else 1, 1)
        except (InputError, np.linalg.LinAlgError):  # the plan itself does not need a forecast
            return None

    @cached_property
    def _least_squares(self) -> list[Method]:
        """Least squares with the plan's controls, and with each rival set that can be fitted."""
        own = self._with(PlannedEstimator)
        methods = [own]
        for history in self.rival_histories():
            with suppress(InputError):
                regressors.check_length(self.periods, own.horizon, history.experiment_columns)
                methods.append(replace(own, noise=history.noise, history=history))
        return methods

    @cached_property
    def _rival(self) -> Rival | None:
        """Least squares with its best controls, and their own best Markov design."""
        rivals = []
        for method in self._least_squares:
            with suppress(InputError):  # the plan itself does not need least squares
                gain = self._gain_of(method, self._best(method, "markov"))
                controls = list(method.history.controls) if method.history else []
                rivals.append(Rival(controls=controls, gain=gain))
        return max(rivals, key=lambda rival: rival.gain, default=None)

    def _is_planned(self, method: Method, family: str) -> bool:
        return method is self.method and family == self.request.design

    def _best(self, method: Method, family: str) -> Design:
        return self.law if self._is_planned(method, family) else method.best(family)

    def _alternatives(self) -> list[Alternative]:
        """Each estimator with each family: its gain on the primary target, beside its tail bias."""
        rows = []
        for kind in ESTIMATORS.values():
            if kind.has_baseline and kind is not self.request.kind:
                continue  # format 1 cannot name it, so `forecast_gain` speaks for it
            if self._rival and (self.method.history or not kind.needs_history):
                for family in kind.families:
                    with suppress(InputError):  # too short a history, or caps that cannot be met
                        rows += self._alternative(self._with(kind), family, self._rival)
        return rows

    def _alternative(self, method: Method, family: str, rival: Rival) -> list[Alternative]:
        planned = self._is_planned(method, family)
        if family == "runs" and method.horizon > _SLOW_HORIZON and not planned:
            return []
        best, name = self._best(method, family), method.estimator.name
        gain, biases = self._gain_of(method, best) / rival.gain, method.biases(best, method.menu[0])
        return [Alternative(estimator=name, design=family, planned=planned, gain=gain, **biases)]
