"""What a plan reports beside its recommendation: precision, and comparisons with other methods."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hwlp.core._checks import Array
from hwlp.core.designs.base import Design
from hwlp.core.designs.markov import Markov
from hwlp.core.errors import InputError
from hwlp.core.inference.route import Route
from hwlp.core.risk.power import minimum_detectable_effect, standard_error
from hwlp.core.risk.realized import WARN_CONDITION, conditioning
from hwlp.core.risk.sandwich import information
from hwlp.experiment import data
from hwlp.experiment.durations import DAY
from hwlp.experiment.percentages import clear_mean
from hwlp.experiment.planning.calibration import Calibration
from hwlp.experiment.planning.checks import Checks
from hwlp.experiment.planning.estimators import (
    ESTIMATORS,
    Estimator,
    Forecasting,
    crowding_warnings,
    design_route,
)
from hwlp.experiment.planning.methods import Method
from hwlp.experiment.planning.panel_history import PanelCalibration
from hwlp.experiment.results.plan import (
    Alternative,
    Detection,
    Evidence,
    MarkovCurve,
    Precision,
    TargetPrecision,
)

_SLOW_HORIZON = 32  # past this, a run-length search is too slow to run unasked
_ROUND_DAYS = (1, 2, 4, 7, 14, 28, 56, 91, 182, 365, 730, 1460)
# A capped bandwidth is a quarter of the effective sample size, so this is a size under 80.
_FEW_LAGS = 20


@dataclass(frozen=True)
class Appraisal:
    """A chosen design, for an experiment of `periods` periods of `step` seconds."""

    method: Method
    law: Design
    calibration: Calibration | None
    periods: int
    step: float
    alpha: float
    power: float
    horizon: int  # the last lag that is reported

    @cached_property
    def route(self) -> Route:
        if isinstance(self.calibration, PanelCalibration):
            return design_route(self.law, self.periods * self.calibration.schedules)
        return self.method.estimator.route(self.law, self.periods)

    @cached_property
    def precision(self) -> Precision:
        """The primary target's, at the planned length."""
        return self._precision(self._risks[0], self.periods)

    def gain(self) -> float:
        """The risk of coin flips with least squares, over the plan's."""
        coin_flips = Markov(0, self.law.share)
        return self._variance(self._with(Estimator), coin_flips) / self._variance(
            self.method, self.law
        )

    def evidence(self, checks: Checks, compare: bool, detection: Detection | None) -> Evidence:
        closed_form = Markov(self.method.benchmark, self.law.share)
        curve = self.method.markov().curve
        return Evidence(
            targets=self._targets(),
            by_duration=[self._precision(self._risks[0], n) for n in self._lengths()],
            closed_form_loss=self.method.losses(closed_form)[0] / self._risks[0],
            condition=self._condition,
            route_reasons=[*self.route.reasons, *checks.route_reasons],
            stability=checks.stability,
            stretches=checks.stretches,
            false_positives=checks.false_positives,
            alternatives=self._alternatives() if compare else [],
            markov_curve=MarkovCurve(r=curve.index.tolist(), loss=curve.round(4).tolist()),
            untreated_mean=clear_mean(self.calibration.outcome) if self.calibration else None,
            detection=detection,
            forecast_gain=self._forecast_gain(),
            gain_over_ols=self._gain_over_ols(),
        )

    def warnings(self) -> list[str]:
        """Doubts about the design itself, whatever the history."""
        warnings = []
        if self._condition > WARN_CONDITION:
            warnings.append("The lags are nearly collinear. Lower `r_max` or `horizon`.")
        if self.route.reach and self.route.reasons and self.route.bandwidth < _FEW_LAGS:
            warnings.append(
                "The design is nearly periodic, so HAC intervals and bands can be far too narrow. "
                "Raise `min_entropy`, or run for longer."
            )
        last_lag = self.method.horizon
        rows = self.periods - last_lag
        if isinstance(self.calibration, PanelCalibration):
            rows *= self.calibration.schedules
        return warnings + crowding_warnings(self.method.estimator, last_lag, rows)

    @cached_property
    def _risks(self) -> Array:
        return self.method.losses(self.law)

    @cached_property
    def _condition(self) -> float:
        lags = information(self.law, self.method.horizon)
        return conditioning(self.method.menu[0], lags).condition

    @property
    def _lost(self) -> int:
        """The periods that the first lags and the controls use up. The closed form counts none."""
        return self.calibration.periods_lost(self.method.horizon) if self.calibration else 0

    def _precision(self, risk: float, periods: int) -> Precision:
        rows = self.method.usable_periods(self.calibration, periods)
        mde = minimum_detectable_effect(risk, rows, alpha=self.alpha, power=self.power)
        return Precision(periods=periods, se=float(standard_error(risk, rows)), mde=float(mde))

    def _variance(self, method: Method, law: Design) -> float:
        """The primary target's, at the planned length."""
        return float(method.losses(law)[0] / method.usable_periods(self.calibration, self.periods))

    def _targets(self) -> list[TargetPrecision]:
        rows = []
        for target, risk in zip(self.method.menu, self._risks, strict=True):
            precision = self._precision(risk, self.periods)
            rows.append(
                TargetPrecision(
                    name=target.name,
                    se=precision.se,
                    mde=precision.mde,
                    worst_bias=self.method.worst_bias(self.law, target),
                    example_bias=self.method.example_bias(self.law, target),
                )
            )
        return rows

    def _lengths(self) -> list[int]:
        """Round lengths, in periods, on either side of the planned one."""
        lengths = [int(days * DAY / self.step) for days in _ROUND_DAYS]
        fewest = 4 * (self._lost + self.method.horizon + 1)
        shorter = [n for n in lengths if fewest <= n < 0.9 * self.periods]
        longer = [n for n in lengths if n > 1.1 * self.periods] or [2 * self.periods]
        return [*shorter[-4:], self.periods, *longer[:2]]

    def _with(self, kind: type[Estimator]) -> Method:
        """The same targets and limits under another estimator."""
        if self.calibration is None or kind is type(self.method.estimator):
            return self.method
        estimator = kind.from_history(self.calibration)
        method = replace(self.method, estimator=estimator, noise=estimator.noise(self.calibration))
        # A buffer that an estimator takes for itself belongs to that estimator alone.
        own = kind.own_buffer(self.horizon, self.periods)
        if own is None and self.method.estimator.own_buffer(self.horizon, self.periods) is None:
            return method
        return method.unbuffered(self.horizon).buffered(own or 0)

    def _forecast_gain(self) -> float | None:
        """The plan's variance over the forecast estimator's, each as its own plan would give it."""
        if self.calibration is None:
            return None
        if isinstance(self.method.estimator, Forecasting):
            return 1.0
        try:
            method = self._with(Forecasting)
            data.check_length(self.periods, method.horizon, 1)
            best = method.best("markov")
            return self._variance(self.method, self.law) / self._variance(method, best)
        except (InputError, np.linalg.LinAlgError):  # the plan itself does not need a forecast
            return None

    def _gain_over_ols(self) -> float | None:
        if not isinstance(self.method.estimator, Forecasting):
            return None
        try:
            return self._paper_variance / self._variance(self.method, self.law)
        except InputError:  # the plan itself does not need least squares
            return None

    @cached_property
    def _paper_variance(self) -> float:
        """That of least squares with its own best Markov design."""
        paper = self._with(Estimator)
        return self._variance(paper, self._best(paper, "markov"))

    def _is_planned(self, method: Method, family: str) -> bool:
        planned_family = "markov" if isinstance(self.law, Markov) else "runs"
        return method.estimator.name == self.method.estimator.name and family == planned_family

    def _best(self, method: Method, family: str) -> Design:
        return self.law if self._is_planned(method, family) else method.best(family)

    def _alternatives(self) -> list[Alternative]:
        """Each estimator with each family: its gain on the primary target, beside its tail bias."""
        rows = []
        for method in self._possible_methods():
            for family in method.estimator.families:
                slow = family == "runs" and method.horizon > _SLOW_HORIZON
                if slow and not self._is_planned(method, family):
                    continue
                with suppress(InputError):  # caps that this family cannot meet
                    rows.append(self._alternative(method, family))
        return rows

    def _possible_methods(self) -> list[Method]:
        methods = []
        for kind in ESTIMATORS.values():
            if kind is Forecasting and not isinstance(self.method.estimator, Forecasting):
                continue  # format 1 cannot name it, so `forecast_gain` speaks for it
            if self.calibration or not kind.needs_history:
                with suppress(InputError):  # a history too short for this estimator
                    methods.append(self._with(kind))
        return methods

    def _alternative(self, method: Method, family: str) -> Alternative:
        best, primary = self._best(method, family), method.menu[0]
        return Alternative(
            estimator=method.estimator.name,
            design=family,
            planned=self._is_planned(method, family),
            gain=self._paper_variance / self._variance(method, best),
            worst_bias=method.worst_bias(best, primary),
            example_bias=method.example_bias(best, primary),
        )
