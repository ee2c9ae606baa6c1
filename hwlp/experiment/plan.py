"""The plan: what was decided before the experiment, and the file that keeps it."""

import json
import math
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from .._checks import between, numbers, positive, whole
from .._files import write_atomically
from ..designs.base import Design
from ..designs.markov import Markov
from ..designs.runs import RunLengths
from ..designs.screened import Screened
from ..errors import InputError
from ..series.calendar import calendar_controls
from ..series.grid import MAX_PERIODS
from ..targets import Target
from .data import target_menu
from .display import Displayed, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, VERSION = "hwlp-plan", 1
ESTIMATORS, DESIGNS = ("ols", "whitened"), ("markov", "runs")


@dataclass(frozen=True, repr=False)
class Plan(Displayed):
    """The result of `design`. Its fields are the keys of the plan file: see the manual."""

    targets: dict[str, list[float]]  # the first is primary; weights include the buffer
    buffer: int
    design: str
    r: float
    share: float
    run_lengths: list[float] | None
    screening: dict[str, Any] | None
    periods: int
    period_seconds: float
    assignment_seed: int | None
    estimator: str
    filter: list[float] | None
    controls: list[str]
    bandwidth: int
    route: str
    alpha: float
    power: float
    benchmark_r: float
    se: float
    mde: float
    gain: float
    at_limit: bool
    warnings: list[str]
    limits: dict[str, Any]
    history: dict[str, Any] | None
    evidence: dict[str, Any]
    protocol: dict[str, Any]

    def __post_init__(self) -> None:
        """Check the fields that the schedule and the analysis act on."""
        if len({len(weights) for weights in self.targets.values()}) != 1:
            raise InputError("The targets must be one or more lists of weights of one length.")
        target_menu(self.menu, None, 0)
        if whole(self.periods, "periods", 2) > MAX_PERIODS:
            raise InputError(f"{self.periods:,} periods is past the limit of {MAX_PERIODS:,}.")
        positive(self.period_seconds, "period_seconds")
        between(self.alpha, "alpha", 0, 1)
        whole(self.bandwidth, "bandwidth")
        if self.assignment_seed is not None:
            whole(self.assignment_seed, "The assignment seed")
        choices = {"design": DESIGNS, "estimator": ESTIMATORS, "route": ("hac", "randomization")}
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}.")
        if (self.estimator == "whitened") != (self.filter is not None):
            raise InputError("A filter goes with the whitened estimator, and only with it.")
        if self.filter is not None:
            numbers(self.filter, "filter")
        if not isinstance(self.controls, list) or not all(map(str.strip, self.controls)):
            raise InputError("controls must be a list of names.")
        law = self.law(pd.DatetimeIndex([]))
        variance, first = law.autocovariance(1)
        if law.share != self.share or not math.isclose(first / variance, self.r, abs_tol=1e-6):
            raise InputError("r and share do not match the run lengths, which determine them.")

    @property
    def menu(self) -> list[Target]:
        return [Target.contrast(weights, name) for name, weights in self.targets.items()]

    @property
    def horizon(self) -> int:
        """The last lag estimated, with the buffer."""
        return self.menu[0].horizon

    def law(self, wall_clock: pd.DatetimeIndex | None = None) -> Design:
        """The assignment law. It includes the screening if given the schedule's local times."""
        base: Design = Markov(self.r, self.share)
        if self.design == "runs":
            base = RunLengths(numbers(self.run_lengths or [], "run_lengths"))
        if self.screening is None or wall_clock is None:
            return base
        limits = dict(self.screening)
        return Screened(
            base, controls=calendar_controls(wall_clock, limits.pop("balance")), **limits
        )

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **asdict(self)}

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        write_atomically(path, self.to_json(), force=force)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        try:
            stored = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read the plan {path}: {error.strerror}.") from None
        except (ValueError, RecursionError) as error:
            raise _damaged(path, f"it is not complete JSON ({error})") from None
        if not isinstance(stored, dict) or stored.pop("format", None) != FORMAT:
            raise InputError(f"{path} is not a plan. Make one with: hwlp design --out plan.json")
        version = stored.pop("version", None)
        if isinstance(version, int | float) and version > VERSION:
            raise InputError(
                f"{path} is a plan from a newer version of hwlp (format {version}; this one reads "
                f"format {VERSION}). Upgrade hwlp."
            )
        odd = {field.name for field in fields(cls)} ^ set(stored)
        if odd or version != VERSION:
            raise _damaged(path, f"these keys are missing or wrong: {sorted(odd) or ['version']}")
        try:
            return cls(**stored)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise _damaged(path, str(error).rstrip(".")) from None

    def _summary(self) -> Summary:
        from .summaries import plan_summary

        return plan_summary(self)

    def _figures(self) -> list[tuple["Figure", str]]:
        from .figures import plan_figures

        return plan_figures(self)


def as_plan(plan: Plan | str | os.PathLike[str]) -> Plan:
    return plan if isinstance(plan, Plan) else Plan.load(plan)


def _damaged(path: str | os.PathLike[str], cause: str) -> InputError:
    return InputError(
        f"The plan {path} is damaged: {cause}. Restore the original, or run hwlp design again."
    )
