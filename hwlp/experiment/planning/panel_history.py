"""A history of many units: their scales and pairs, and the noise under each choice of `across`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hwlp.core.errors import InputError
from hwlp.core.noise import Noise
from hwlp.experiment import gaps, regressors, units
from hwlp.experiment.messages import Message, doubts
from hwlp.experiment.planning.baseline import NO_BASELINE
from hwlp.experiment.planning.calibration import Calibration
from hwlp.experiment.reading import Panel, TimeSeries, naming
from hwlp.experiment.results.plan import AcrossPrecision, Baseline, Group, PanelPlan, Unit
from hwlp.extensions.forecast.learning import Forecast
from hwlp.extensions.units.planning import match_pairs, pooled_noise


@dataclass(frozen=True, eq=False)
class PanelHistory:
    """The units' histories, as they will be averaged."""

    panel: Panel
    averaged: str  # "total" or "percentages"
    scales: dict[str, float]
    _forecasts: dict[str, list[tuple[Forecast, Baseline]]] = field(default_factory=dict)

    @classmethod
    def of(cls, panel: Panel, average: str | None) -> "PanelHistory":
        if len(panel.units) == 1:
            raise InputError(
                f"The column {panel.column!r} names only one unit. Leave out `unit`, or name "
                "another column."
            )
        units.check_varying(panel.units)
        average = "total" if average is None else average
        units.check_average(average)
        scales = units.historical_scales(panel, average)
        return cls(units.rescaled(panel, scales, average), average, scales)

    @cached_property
    def average(self) -> TimeSeries:
        return units.combined(self.panel, list(self.scales), "shared")

    @cached_property
    def closed_hours(self) -> dict[str, list[int]]:
        return {name: gaps.closed_hours(one) for name, one in self.panel.units.items()}

    @cached_property
    def least_open(self) -> tuple[float, str]:
        """The smallest share of the week in which a unit is open, and that unit."""
        return min((gaps.open_share(one), name) for name, one in self.panel.units.items())

    def groups(self, across: str) -> list[list[str]]:
        """The units on each independent schedule."""
        if across == "shared":
            return [list(self.scales)]
        if across == "independent":
            return [[name] for name in self.scales]
        return self._pairs

    def calibration(
        self, across: str, controls: list[str], horizon: int, periods: int
    ) -> "PanelCalibration":
        average = Calibration.of(self.average, controls, horizon, periods)
        return PanelCalibration(**vars(average), history=self, across=across)

    def forecasts(self, across: str, periods: int) -> list[tuple[Forecast, Baseline]]:
        """Each series' forecast. They are slow to learn, so the first length asked serves all."""
        if across not in self._forecasts:
            self._forecasts[across] = self.of_each(across, [], 0, periods, lambda own: own.forecast)
        return self._forecasts[across]

    def of_each(
        self, across: str, controls: list[str], horizon: int, periods: int, find: Callable[..., Any]
    ) -> list[Any]:
        """What `find` makes of the calibration of each schedule's series."""
        found, remove = [], None
        for members in self.groups(across):
            with naming(members):
                series = units.combined(self.panel, members, across)
                own = Calibration.of(series, controls, horizon, periods, remove=remove)
                found.append(find(own))
            remove = own.remove_controls
        return found

    @cached_property
    def _pairs(self) -> list[list[str]]:
        """Matched on what the calendar leaves of the whole history. An odd unit comes last."""
        grid, rows = self.panel.grid, len(self.panel.grid.times)
        names = regressors.possible_controls(["auto"], grid)
        names = regressors.resolve_controls(names, grid.step.total_seconds(), rows, rows)
        remove = regressors.residualizer(regressors.observations(grid, names).controls)
        residuals = {name: remove(units.outcome_of(one)) for name, one in self.panel.units.items()}
        matching = match_pairs(residuals)
        alone = [] if matching.left_over is None else [[matching.left_over]]
        return [list(pair) for pair in matching.pairs] + alone


@dataclass(frozen=True)
class PanelCalibration(Calibration):
    """The average unit's history, with the noise and the filter of the pooled estimate.

    A design is then chosen and appraised exactly as for one series.
    """

    history: PanelHistory
    across: str

    @property
    def messages(self) -> list[Message]:
        panel = self.history.panel
        uneven = units.gap_warnings(panel, None, self.history.closed_hours)
        return [*panel.notes, *uneven, *doubts(super().messages)]

    @property
    def closed_hours(self) -> list[int]:
        return sorted(set.intersection(*map(set, self.history.closed_hours.values())))

    @property
    def schedules(self) -> int:
        return len(self._groups)

    @cached_property
    def open_share(self) -> float:
        if self.across == "shared":
            return gaps.open_share(self.series)
        each = [
            units.combined(self.history.panel, members, self.across) for members in self._groups
        ]
        return float(np.average([gaps.open_share(one) for one in each], weights=self._sizes))

    @cached_property
    def noise(self) -> Noise:
        settings = (self.across, list(self.controls), self.horizon, self.periods)
        noises = self.history.of_each(*settings, lambda own: own.noise)
        return pooled_noise(noises, units=self._sizes)[0]

    @cached_property
    def forecast(self) -> tuple[Forecast, Baseline]:
        """The pooled filter and noise. The baseline is zero, since each series has its own."""
        own = [forecast for forecast, _ in self.history.forecasts(self.across, self.periods)]
        noises, filters = [one.noise for one in own], [one.filter for one in own]
        noise, filter = pooled_noise(noises, filters, self._sizes, self.horizon)
        assert filter is not None
        return Forecast(np.zeros(1), np.empty(0), filter, noise), NO_BASELINE

    def panel_record(self, forecasting: bool, precisions: list[AcrossPrecision]) -> PanelPlan:
        """The units and their groups, as the plan keeps them."""
        groups = [Group(units=members, filter=None, baseline=None) for members in self._groups]
        if forecasting:
            learned = self.history.forecasts(self.across, self.periods)
            for group, (forecast, baseline) in zip(groups, learned, strict=True):
                group.filter = forecast.filter.tolist()
                group.baseline = baseline.replace(replaces=list(self.controls))
        listed = [Unit(name=name, scale=scale) for name, scale in self.history.scales.items()]
        for unit in listed:
            if hours := self.history.closed_hours[unit.name]:
                unit.closed_hours = hours
        return PanelPlan(
            column=self.history.panel.column,
            across=self.across,
            average=self.history.averaged,
            units=listed,
            groups=groups,
            precisions=precisions,
        )

    @property
    def _groups(self) -> list[list[str]]:
        return self.history.groups(self.across)

    @property
    def _sizes(self) -> list[int]:
        return [len(members) for members in self._groups]
