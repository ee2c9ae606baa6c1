"""The fields of a plan, which are the keys of its file."""

from dataclasses import dataclass, field, fields
from typing import Any

from hwlp.core._checks import numbers
from hwlp.core.designs.markov import Markov
from hwlp.experiment.results.record import Record, is_whole
from hwlp.extensions.runs.design import RunLengths

EXAMPLE_DECAY = 0.7  # `example_bias` is the bias from the tail 0.7, 0.49, ...
AT_LIMIT = 1e-3  # a persistence this close to a limit sits on it
ACROSS = ("shared", "independent", "paired")
AVERAGES = ("total", "percentages")
_EMPTY: list[Any] = []  # in place of a list that an older plan lacks


class Screening(Record):
    """What a schedule must pass. A limit of None is not applied."""

    longest_run: int | None
    min_spells: int | None
    max_imbalance: float | None
    balance: list[str]  # the calendar effects on which the imbalance is measured


class Limits(Record):
    """What the search for a design was allowed and told. Lengths are in periods."""

    r_min: float
    r_max: float
    share: float
    tail_radius: float  # the paper's M_0
    tail_length: int
    shortest_run: int
    longest_run: int
    max_condition: float
    min_entropy: float
    grid_step: float
    noise_sd: float | None


class History(Record):
    """The history to which the plan was calibrated."""

    outcome: str | None
    first: str
    last: str
    periods: int
    rows_used: int
    missing_periods: int
    blank_outcomes: int
    mean: float
    residual_sd: float
    read_with: list[str] = _EMPTY  # the options that changed what its rows mean, if any did
    zone: str | None = None  # of its local clock: a name, or else the last UTC offset
    notes: list[str] = _EMPTY  # how it was read
    closed_hours: list[int] = _EMPTY  # of the week, from Monday 00:00


class Covariate(Record):
    """A column in the baseline: its numbers, or the indicator of one of its categories."""

    column: str
    category: str | None
    slope: float


class Baseline(Record):
    """What the forecast estimator subtracts from the outcome. The history fixed it."""

    replaces: list[str]  # the plan's controls that the experiment therefore need not fit
    covariates: list[Covariate]
    profile: list[float]  # in each equal slot of the week, from Monday at 00:00 on the wall clock


class Unit(Record):
    """One of a panel's units. To average percentages, its outcome is divided by its scale."""

    name: str
    scale: float  # the size of its historical mean, or 1 in every unit if those cannot serve
    closed_hours: list[int] = _EMPTY  # as in `History`


class Group(Record):
    """The units on one schedule, and the forecast of the series that they make, if there is one."""

    units: list[str]  # in a pair, the second takes the opposite arm to the first
    filter: list[float] | None
    baseline: Baseline | None


class AcrossPrecision(Record):
    """The primary target's precision under one choice of `across`, with its own best design."""

    across: str
    schedules: int
    r: float
    se: float
    mde: float


class PanelPlan(Record):
    """The units of an experiment, and which of them share a schedule."""

    column: str  # that named the units in the history
    across: str
    average: str = "percentages"  # the effect on the total, or the mean percentage effect
    units: list[Unit]
    groups: list[Group]  # one for each independent schedule
    precisions: list[AcrossPrecision]  # of each choice that the history and the share allow

    @property
    def scales(self) -> dict[str, float]:
        return {unit.name: unit.scale for unit in self.units}

    @property
    def partners(self) -> dict[str, str]:
        """The other member of each paired unit's pair."""
        if self.across != "paired":
            return {}
        pairs = [group.units for group in self.groups if len(group.units) == 2]
        return {one: other for pair in pairs for one, other in (pair, pair[::-1])}


class TargetPrecision(Record):
    """One target's precision under the planned design, and its bias from an omitted tail."""

    name: str
    se: float
    mde: float
    worst_bias: float
    example_bias: float


class Precision(Record):
    """The primary target's standard error and minimum detectable effect at one length."""

    periods: int
    se: float
    mde: float


class Stability(Record):
    """Each half of the history's own best persistence, and how the plan fares on it."""

    r: list[float]
    relative_se: list[float]
    regret: float | None  # the larger relative risk of the plan's design, if that is Markov


class FalsePositives(Record):
    """The design, replayed on the latest history with no effect."""

    rate: float
    se: float  # of the rate, were it the nominal one
    spread: float  # of the estimate
    replays: int
    periods: int
    planned: float  # the standard error that the spread should match


class Alternative(Record):
    """An estimator with its best design of one family, beside the paper's method."""

    estimator: str
    design: str
    planned: bool
    gain: float
    worst_bias: float
    example_bias: float


class MarkovCurve(Record):
    """The relative risk of each Markov design within the limits."""

    r: list[float]
    loss: list[float]


class Detection(Record):
    """The effect that the plan was asked to detect, and the round length that does so."""

    effect: float  # in the outcome's units
    periods_needed: int | None  # None if that is past the limits


class Rival(Record):
    """The controls with which least squares does best: the plan's, the automatic or weekly ones."""

    controls: list[str]
    gain: float  # the plan's variance over that of least squares with them


class HigherLimit(Record):
    """What the plan would gain if the default upper limit on r were lifted."""

    r: float
    gain: float  # the plan's variance over that at this r


class OtherHorizon(Record):
    """The precision of a cumulative target's total to another lag, under the same design."""

    horizon: int
    relative_se: float  # over the plan's


class Evidence(Record):
    """What a plan reports beside its recommendation."""

    targets: list[TargetPrecision]
    by_duration: list[Precision]
    closed_form_loss: float
    condition: float
    route_reasons: list[str]
    stability: Stability | None
    stretches: list[float] = _EMPTY  # the standard error in each stretch, over the plan's
    false_positives: FalsePositives | None
    alternatives: list[Alternative]
    markov_curve: MarkovCurve
    untreated_mean: float | None = None  # the history's, if it is clear of zero
    detection: Detection | None = None
    forecast_gain: float | None = None  # the plan's variance, or the rival's, over the forecast's
    gain_over_ols: float | None = None  # in a forecast plan, the rival's variance over its own
    rival: Rival | None = None
    higher_limit: HigherLimit | None = None
    other_horizon: OtherHorizon | None = None
    randomization_cost: float | None = None  # that interval's factor on each `mde`, if measured
    often_unbounded: bool = False  # whether it was unbounded too often to reach the power


@dataclass(frozen=True, repr=False)
class PlanFields:
    """The data of a `Plan`, which documents it."""

    target: str  # named, since a JSON tool may reorder the keys of `targets`
    targets: dict[str, list[float]]
    horizon: int
    buffer: int
    design: str
    r: float
    share: float
    run_lengths: list[float] | None
    screening: Screening | None
    periods: int
    period_seconds: float
    assignment_seed: int | None
    estimator: str
    filter: list[float] | None
    controls: list[str]
    bandwidth: int
    route: str
    alpha: float
    draws: int
    # A field from a later format is optional. The file has its key, and that format, if it is set.
    baseline: Baseline | None = field(default=None, kw_only=True, metadata={"format": 2})
    panel: PanelPlan | None = field(default=None, kw_only=True, metadata={"format": 2})
    # The schedule and the analysis do not act on the fields from here on.
    power: float
    benchmark_r: float
    se: float
    mde: float
    gain: float
    at_limit: bool
    warnings: list[str]
    limits: Limits
    history: History | None
    evidence: Evidence
    protocol: dict[str, str]


# The first format of the plan file that has each key.
FORMATS: dict[str, int] = {key.name: key.metadata.get("format", 1) for key in fields(PlanFields)}
LATEST_FORMAT = 3  # which added a panel's effect on the total, and no key


def stored_keys(plan: PlanFields) -> list[str]:
    """The keys of the plan's file: all those of format 1, and the later ones that it uses."""
    return [key for key, since in FORMATS.items() if since == 1 or getattr(plan, key) is not None]


def forecasts(plan: PlanFields) -> bool:
    """Whether the plan's estimator subtracts a baseline."""
    return (plan.panel.groups[0] if plan.panel else plan).baseline is not None


def unscreened_design(plan: PlanFields) -> Markov | RunLengths:
    """The design that draws the plan's schedules, before any screening."""
    if plan.design == "runs":
        return RunLengths(numbers(plan.run_lengths or [], "run_lengths"))
    return Markov(plan.r, plan.share)


def has_evidence(plan: PlanFields) -> bool:
    """Whether the evidence, limits and history are whole. An edited file may have lost some."""
    whole = all(is_whole(getattr(plan, key.name), key.type) for key in fields(PlanFields))
    return whole and bool(plan.evidence.targets)
