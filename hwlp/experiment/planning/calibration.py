"""What a history says about the noise that an experiment will meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlp.core._checks import Array
from hwlp.core.controls import residualize
from hwlp.core.errors import InputError
from hwlp.core.noise import Noise
from hwlp.experiment import gaps, regressors, sources
from hwlp.experiment.durations import WEEK
from hwlp.experiment.messages import Message, remarks
from hwlp.experiment.planning.baseline import learn
from hwlp.experiment.reading import TimeSeries
from hwlp.experiment.regressors import Observations
from hwlp.experiment.results.plan import Baseline, History
from hwlp.extensions.forecast.learning import Forecast
from hwlp.extensions.whitening import Whitening, fit_whitening

NOISE_LAGS = 1000
RECENT = 50_000  # periods used for the costlier steps: the filter, the stretches and the replay
_MOST_STRETCHES = 100


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of the history that is as long as the experiment."""

    rows: NDArray[np.intp]
    seen: int  # rows with an outcome
    columns: int  # coefficients that its controls take


@dataclass(frozen=True)
class Calibration:
    """A history net of its controls, for an experiment of `periods` periods."""

    series: TimeSeries
    observations: Observations
    remove_controls: Callable[[Array], Array]
    residuals: Array
    horizon: int
    periods: int
    order: int | None

    @classmethod
    def of(
        cls,
        series: TimeSeries,
        names: list[str],
        horizon: int,
        periods: int,
        order: int | None = None,
        remove: Callable[[Array], Array] | None = None,  # from a series with the same controls
    ) -> "Calibration":
        found = regressors.observations(series, names)
        outcome, columns = found.outcome, found.fitted_columns
        regressors.check_rows(outcome, np.zeros(outcome.size), horizon, columns, "The history")
        remove = remove or regressors.residualizer(found.controls)
        residuals = regressors.varying_residuals(outcome, remove, series.outcome_column)
        # Fitting the controls took a share of the variance with it: put that back.
        rows = np.count_nonzero(~np.isnan(outcome))
        residuals *= np.sqrt(rows / (rows - columns))
        return cls(series, found, remove, residuals, horizon, periods, order)

    @property
    def outcome(self) -> Array:
        return self.observations.outcome

    @property
    def controls(self) -> pd.DataFrame:
        return self.observations.controls

    @property
    def schedules(self) -> int:
        """How many independent schedules the experiment has."""
        return 1

    @cached_property
    def rows(self) -> int:
        return int((~np.isnan(self.outcome)).sum())

    @cached_property
    def _recent(self) -> NDArray[np.intp]:
        """The positions of the latest periods, up to the last one with an outcome."""
        end = np.flatnonzero(~np.isnan(self.outcome))[-1] + 1
        return np.arange(max(end - RECENT, 0), end)

    @cached_property
    def experiment_columns(self) -> int:
        """The controls that the experiment will estimate, if its calendar is like the latest."""
        return self.observations.take(slice(-self.periods, None)).fitted_columns

    @cached_property
    def local_residuals(self) -> Array:
        """Residuals with the controls fitted afresh in each stretch as long as the experiment.

        A short experiment fits its own season's daily profile, so the drift of that profile
        over a long history is not noise to it.
        """
        count = min(self.outcome.size // self.periods, _MOST_STRETCHES)
        if count < 2:
            return self.residuals
        local = np.full(self.outcome.size, np.nan)
        spent = 0  # degrees of freedom
        for rows in np.array_split(np.arange(local.size), count):
            seen = rows[~np.isnan(self.outcome[rows])]
            if seen.size:
                local[seen] = residualize(self.outcome[seen], self.controls.iloc[seen])
                spent += min(regressors.control_columns(self.controls.iloc[seen]), seen.size)
        if not 0 < spent < 2 / 3 * self.rows:
            return self.residuals
        return local * np.sqrt(self.rows / (self.rows - spent))

    @cached_property
    def noise(self) -> Noise:
        return sample_noise(self.local_residuals * self.hourly_controls_cost)

    @property
    def hourly_controls_cost(self) -> float:
        """What `weekhour` costs the standard error beyond its columns, with shorter periods.

        Where noise and spells last an hour or more, it takes as much from both as a column for
        every period of the week would.
        """
        week = WEEK / self.series.step.total_seconds()
        if "weekhour" not in self.controls or not gaps.WEEK_HOURS < week <= self.periods / 1.5:
            return 1.0
        return (self.periods - gaps.WEEK_HOURS) / (self.periods - week)

    @cached_property
    def whitening(self) -> Whitening:
        most = max(self.periods // 4, 1)
        if self.order is not None and self.order > most:
            raise InputError(f"`order` can be at most {most:,}, a quarter of the experiment.")
        return fit_whitening(self.residuals[-RECENT:], order=self.order, max_order=most)

    @cached_property
    def forecast(self) -> tuple[Forecast, Baseline]:
        if not self.series.dated:
            raise InputError(
                "The forecast estimator learns the calendar, and the history has no dates. Add "
                "them, or give `estimator='whitened'`."
            )
        return learn(self.observations.take(self._recent), self.periods)

    def split(self) -> tuple[Observations, Observations]:
        """The history before its latest stretch, and that stretch, which is at most half of it."""
        cut = self._recent.size - min(self.periods, self._recent.size // 2)
        before, latest = self._recent[:cut], self._recent[cut:]
        return self.observations.take(before), self.observations.take(latest)

    @property
    def latest_rows(self) -> NDArray[np.intp]:
        """The last stretch as long as the experiment, or as much of one as there is."""
        return self._recent[-self.periods :]

    @cached_property
    def stretch_rows(self) -> NDArray[np.intp]:
        """The rows of all whole stretches, counting back from the last outcome."""
        count = min(self._recent.size // self.periods, _MOST_STRETCHES)
        return self._recent[self._recent.size - count * self.periods :]

    @cached_property
    def stretches(self) -> list[Stretch]:
        """Those stretches that are not mostly gaps. A single one has nothing to compare with."""
        if self.stretch_rows.size < 2 * self.periods:
            return []
        stretches = []
        for rows in self.stretch_rows.reshape(-1, self.periods):
            seen = int(np.count_nonzero(~np.isnan(self.outcome[rows])))
            columns = regressors.control_columns(self.controls.iloc[rows])
            if seen >= self.periods / 2 and seen > columns:
                stretches.append(Stretch(rows, seen, columns))
        return stretches

    def halves(self, values: Array) -> list[Array]:
        """A value for each period, split at the median row that has an outcome."""
        middle = np.flatnonzero(~np.isnan(self.residuals))[self.rows // 2]
        return [values[:middle], values[middle:]]

    def varies(self, residuals: Array) -> bool:
        """Whether some part's residuals are more than rounding error."""
        return bool(np.nanstd(residuals) > 1e-8 * np.nanstd(self.residuals))

    @cached_property
    def open_share(self) -> float:
        return gaps.open_share(self.series)

    def periods_lost(self, horizon: int) -> int:
        """The periods of the experiment that the first lags and the controls use up."""
        return horizon + self.experiment_columns

    @property
    def closed_hours(self) -> list[int]:
        return gaps.closed_hours(self.series)

    @property
    def messages(self) -> list[Message]:
        """How the history was read, and the doubts about it."""
        return [*self.series.notes, *gaps.gap_warnings(self.series, self.outcome)]

    def record(self, reading: sources.Reading) -> History:
        """The history, as the plan describes it."""
        first, last = sources.first_and_last(self.series)
        history = History(
            outcome=self.series.outcome_column,
            first=first,
            last=last,
            periods=self.outcome.size,
            rows_used=self.rows,
            missing_periods=self.series.missing_periods,
            blank_outcomes=self.series.blank_outcomes,
            mean=float(np.nanmean(self.outcome)),
            residual_sd=float(np.sqrt(self.noise.variance)),
            read_with=sources.read_with(reading),
            zone=sources.zone_name(self.series),
            notes=[*remarks(self.messages), *sources.first_day_of_weeks(self.series, reading)],
            closed_hours=self.closed_hours,
        )
        for key in ("read_with", "zone", "notes", "closed_hours"):
            if not history[key]:
                del history[key]  # a plan that uses nothing new has no new key
        return history


def sample_noise(residuals: Array) -> Noise:
    """The sample autocovariance, with any negative part of its spectrum removed.

    Gaps can make the spectrum dip below zero, and a search would head there.
    """
    gamma = Noise.from_residuals(residuals, NOISE_LAGS).autocovariance
    if gamma.size > NOISE_LAGS:  # Parzen's taper: flat near lag 0, and its spectrum is positive
        x = np.linspace(0, 1, gamma.size)
        gamma = gamma * np.where(x < 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)
    size = 2 * gamma.size
    spectrum = 2 * np.fft.rfft(gamma, size).real - gamma[0]
    return Noise(np.fft.irfft(np.maximum(spectrum, 1e-6 * gamma[0]), size)[: size // 2])
