"""The best design of a family for an estimator, and what it gains and risks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hwlp.core._checks import Array, positive
from hwlp.core.designs.base import Design
from hwlp.core.designs.feasible import DEFAULT_BOUNDS, feasible_interval
from hwlp.core.designs.markov import Markov
from hwlp.core.errors import InputError
from hwlp.core.noise import Noise
from hwlp.core.risk.benchmark import optimal_persistence
from hwlp.core.risk.sandwich import Sandwich
from hwlp.core.risk.selection import Selection, select_menu
from hwlp.core.targets import Target
from hwlp.experiment.durations import HOUR, in_words
from hwlp.experiment.horizons import buffered
from hwlp.experiment.planning.calibration import Calibration
from hwlp.experiment.planning.estimators import PlannedEstimator
from hwlp.experiment.planning.request import Request
from hwlp.experiment.results.plan import EXAMPLE_DECAY, Limits
from hwlp.extensions.runs.search import optimize_runs

HIGHEST = 0.99  # the upper limit on r when only the mean spell is capped
BUFFERS = (0, 1, 2, 4, 8, 16)
_NEAR_BEST = 0.01  # a shorter buffer wins if its log risk is this close to the least


def persistence_bounds(request: Request, step: float) -> tuple[float, float]:
    """The user's limits on r. A cap on the mean treated spell replaces the default upper one."""
    r_min, r_max, hours, share = request.r_min, request.r_max, request.max_run_hours, request.share
    if r_min is not None:
        Markov(r_min, share)  # refuses a persistence that this share cannot have
    lower, upper = DEFAULT_BOUNDS
    spell = None
    if hours is not None:
        upper = HIGHEST
        spell = positive(hours, "`max_run_hours`") * HOUR / step
        if spell < 1:
            raise InputError(f"`max_run_hours` is under one period ({in_words(step)}). Raise it.")
    bounds = (lower if r_min is None else r_min, upper if r_max is None else r_max)
    try:
        return feasible_interval(share, bounds=bounds, active_spell=spell)
    except InputError as error:
        raise InputError(f"{error} See `r_min`, `r_max`, `max_run_hours` and `share`.") from None


@dataclass(frozen=True)
class Method:
    """Targets, an estimator with the noise that it faces, and the limits."""

    menu: list[Target]
    noise: Noise
    estimator: PlannedEstimator
    limits: Limits
    history: Calibration | None = None

    def under(self, kind: type[PlannedEstimator]) -> "Method":
        """The same targets and limits with this estimator, fitted to any history."""
        if self.history is None:
            return replace(self, estimator=kind())
        estimator = kind.from_history(self.history)
        return replace(self, estimator=estimator, noise=estimator.noise(self.history))

    @property
    def horizon(self) -> int:
        return self.menu[0].horizon

    @cached_property
    def benchmark(self) -> float:
        """The paper's closed form, or its menu rule under white noise."""
        if len(self.menu) == 1:
            bounds = (self.limits.r_min, self.limits.r_max)
            return optimal_persistence(self.menu[0], bounds=bounds, share=self.limits.share)
        fine = self.limits.replace(grid_step=0.001, tail_radius=0.0)
        return Method(self.menu, Noise.white(), PlannedEstimator(), fine).markov().persistence

    def markov(self) -> Selection:
        return select_menu(
            self.menu,
            noise=self.noise,
            filter=self.estimator.filter,
            bounds=(self.limits.r_min, self.limits.r_max),
            step=self.limits.grid_step,
            share=self.limits.share,
            tail_radius=self.limits.tail_radius,
            tail_length=self.limits.tail_length,
            estimator=self.estimator,
        )

    def best(self, family: str) -> Design:
        if family == "markov":
            return self.markov().design
        if self.limits.share != 0.5:
            raise InputError("Run-length designs are balanced: drop `share`, or `design='runs'`.")
        return optimize_runs(
            self.menu,
            noise=self.noise,
            filter=self.estimator.filter,
            mean_run=Markov(self.limits.r_max).mean_run,
            min_run=self.limits.shortest_run,
            max_run=self.limits.longest_run,
            max_condition=self.limits.max_condition,
            min_entropy=self.limits.min_entropy,
            tail_radius=self.limits.tail_radius,
            tail_length=self.limits.tail_length,
        )

    def buffered(self, buffer: int) -> "Method":
        return replace(self, menu=buffered(self.menu, buffer))

    def unbuffered(self, horizon: int) -> "Method":
        menu = [Target.contrast(t.weights[: horizon + 1], t.name) for t in self.menu]
        return replace(self, menu=menu)

    def best_buffer(self, family: str) -> int:
        """The buffer whose own best design has the least variance plus squared worst bias."""
        totals = {}
        for buffer in BUFFERS:
            try:
                padded = self.buffered(buffer)
                losses = padded.losses(padded.best(family), self.limits.tail_radius)
            except InputError:
                if buffer == 0:
                    raise
                break  # too many lags for the caps on the design
            totals[buffer] = np.log(losses).mean()
        least = min(totals.values())
        return min(buffer for buffer, total in totals.items() if total <= least + _NEAR_BEST)

    def losses(self, law: Design, tail_radius: float = 0.0) -> Array:
        """Each target's risk under a design, with the bias term if given a radius."""
        terms = self._sandwich.terms([law])
        return np.array([terms.loss(target, tail_radius)[0] for target in self.menu])

    def open_periods(self, periods: int) -> int:
        """How many periods of an experiment this long will have an outcome."""
        return round(periods * self.history.open_share) if self.history else periods

    def usable_periods(self, rows: int) -> float:
        """What to divide a risk by, for a variance. With no history, that is every row."""
        if self.history is None:
            return rows
        return self.estimator.usable_periods(self.history, self.horizon, rows)

    def variance(self, law: Design, periods: int) -> float:
        """That of the primary target's estimate."""
        return float(self.losses(law)[0] / self.usable_periods(self.open_periods(periods)))

    def biases(self, law: Design, target: Target) -> dict[str, float]:
        """The bias from the worst omitted tail of norm 1, and from the tail 0.7, 0.49, ..."""
        slopes = target.weights @ self._sandwich.terms([law]).loadings[0]  # on each omitted lag
        tail = EXAMPLE_DECAY ** np.arange(1, self.limits.tail_length + 1)
        return {"worst_bias": _tidy(np.linalg.norm(slopes)), "example_bias": _tidy(slopes @ tail)}

    @cached_property
    def _sandwich(self) -> Sandwich:
        filter, tail = self.estimator.filter, self.limits.tail_length
        return Sandwich(self.horizon, self.noise, filter, tail, self.estimator)


def _tidy(bias: float | np.floating) -> float:
    """Without rounding error. Adding zero turns -0.0 into 0.0."""
    return round(float(bias), 9) + 0.0
