"""What an analysis estimates and how: the plan's choices, or else the caller's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hwlp.core._checks import whole
from hwlp.core.designs.markov import Markov
from hwlp.core.errors import InputError
from hwlp.core.targets import Target, TargetLike
from hwlp.experiment import regressors
from hwlp.experiment.horizons import buffered, target_menu
from hwlp.experiment.planning.baseline import NO_BASELINE
from hwlp.experiment.planning.estimators import PlannedEstimator, estimator_named
from hwlp.experiment.planning.plan import DRAWS, Plan, fewest_draws
from hwlp.experiment.results.plan import Group, History, PanelPlan, forecasts


@dataclass(frozen=True)
class Specification:
    """Every choice that is made before the data is read."""

    plan: Plan | None
    menu: list[Target]  # the primary first, with zeros on the buffer
    horizon: int  # the last lag that is reported
    r: float
    share: float
    estimator: PlannedEstimator
    controls: list[str]
    design: str = "markov"
    alpha: float = 0.05
    draws: int = DRAWS
    bandwidth: int | None = None  # the caller's own
    scheduled: bool = False  # whether a schedule gives the assignment
    stamps: str | None = None  # as the caller gave it, so that no message advises it again

    @property
    def last_lag(self) -> int:
        """The last lag that is estimated: the horizon plus the buffer."""
        return self.menu[0].horizon

    @property
    def level(self) -> float:
        return 1 - self.alpha

    @property
    def panel(self) -> PanelPlan | None:
        return self.plan.panel if self.plan else None

    @property
    def history(self) -> History | None:
        return self.plan.history if self.plan else None

    @property
    def interval(self) -> str:
        return self.estimator.normal_interval(many_units=self.panel is not None)

    def check_unit_options(self, unit: str | None, average: str | None) -> None:
        if average is not None and self.panel is None:
            raise InputError("`average` needs a plan for many units. Leave it out.")
        if unit is not None and self.panel is None:
            raise InputError(
                "`unit` needs a plan for many units, which holds their scales and says which of "
                "them share a schedule. Give `plan` one that was designed with `unit`, or add the "
                "units up and leave out `unit`."
            )

    def overridden(
        self,
        controls: str | Sequence[str] | None,
        estimator: str | None,
        bandwidth: int | None,
        draws: int | None,
    ) -> "Specification":
        """With the choices that a caller may make even against a plan. None keeps one as it is."""
        chosen = self._estimator(estimator)
        if bandwidth is not None and self.panel is not None:
            raise InputError("The variance for many units has no bandwidth. Leave out `bandwidth`.")
        if bandwidth is not None and chosen.interval != "hac":
            raise InputError(
                f"The {chosen.name} estimator's variance has no bandwidth. Leave out `bandwidth`, "
                "or give `estimator='ols'`."
            )
        return replace(
            self,
            estimator=chosen,
            draws=whole(
                self.draws if draws is None else draws, "`draws`", fewest_draws(self.alpha)
            ),
            controls=regressors.control_names(self.controls if controls is None else controls),
            bandwidth=bandwidth,
        )

    def with_lags(
        self, target: TargetLike | Sequence[TargetLike] | None, horizon: int | None, buffer: int
    ) -> "Specification":
        """With the caller's horizon. A duration is a lag only once the data's period is known."""
        menu = target_menu(target, horizon)
        return replace(self, menu=buffered(menu, buffer), horizon=menu[0].horizon)

    def _estimator(self, name: str | None) -> PlannedEstimator:
        if name is None or name == self.estimator.name:
            return self.estimator
        kind = estimator_named(name)
        if kind.needs_history:
            raise InputError(
                f"The {name} estimator takes its filter from a plan: make one from the history, "
                f"with `estimator='{name}'`."
            )
        return kind()


def from_plan(plan: Plan, **fixed: object) -> Specification:
    """The plan's choices. `fixed` holds the arguments that may not be given beside a plan."""
    for name, value in fixed.items():
        if value is not None:
            raise InputError(f"The plan already fixes `{name}`. Give one or the other.")
    stored: Plan | Group = plan
    if plan.panel and forecasts(plan):  # each group then puts in its own
        stored = Group(units=[], filter=[1.0], baseline=NO_BASELINE)
    return Specification(
        plan=plan,
        menu=plan.menu,
        horizon=plan.horizon,
        design=plan.design,
        r=plan.r,
        share=plan.share,
        alpha=plan.alpha,
        estimator=estimator_named(plan.estimator).from_stored(stored),
        controls=plan.controls,
        draws=plan.draws,
    )


def from_arguments(
    target: TargetLike | Sequence[TargetLike] | None, r: float | None, share: float | None
) -> Specification:
    """The choices for a Markov experiment that has no plan, at the target's own horizon."""
    if r is None:
        raise InputError(
            "Give `plan`, or else a target and `r`, the persistence that was run. The "
            "randomization test redraws from that design."
        )
    menu = target_menu(target, None)
    law = Markov(r, 0.5 if share is None else share)
    return Specification(None, menu, menu[0].horizon, r, law.share, PlannedEstimator(), ["auto"])
