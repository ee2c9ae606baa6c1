"""What to run once there is a plan."""

import datetime as dt
import re
from contextlib import suppress

import pandas as pd

from hwlp.experiment.report.display import NextStep
from hwlp.experiment.results.plan import PlanFields


def in_python(plan: PlanFields) -> NextStep:
    seed = ", seed=1" if plan.assignment_seed is None else ""
    start, zone = example_start(plan), example_zone(plan)
    return NextStep(instruction(plan), f'hwlp.schedule(plan, start="{start}", tz="{zone}"{seed})')


def instruction(plan: PlanFields) -> str:
    yours = "start, time zone and seed" if plan.assignment_seed is None else "start and time zone"
    text = f"Next, draw the schedule, with your own {yours}"
    if plan.history and not _zone(plan):
        text += " (the history names no zone, so UTC stands in for its clock)"
    return f"{text}:"


def example_zone(plan: PlanFields) -> str:
    """The history's zone, where the plan knows it."""
    return _zone(plan) or "UTC"


def _zone(plan: PlanFields) -> str | None:
    zone = getattr(plan.history, "zone", None)
    # An edited file could hold anything, and this goes into a line that is run.
    return zone if isinstance(zone, str) and re.fullmatch(r"[\w/+:-]+", zone) else None


def example_start(plan: PlanFields) -> str:
    """The Monday after the history, or the first time after that at which its periods start."""
    start = _next_monday(pd.Timestamp.today())
    with suppress(AttributeError, KeyError, TypeError, ValueError):  # no dates, or an edited file
        if plan.history:
            last = pd.Timestamp(dt.datetime.fromisoformat(plan.history.last))
            if last.tz is not None:
                last = last.tz_convert(example_zone(plan)).tz_localize(None)
            start = _next_monday(last)
            start += (last - start) % pd.Timedelta(seconds=plan.period_seconds)
    return start.isoformat().removesuffix(":00").removesuffix("T00:00")


def _next_monday(time: pd.Timestamp) -> pd.Timestamp:
    return time.normalize() + pd.Timedelta(days=7 - time.day_of_week)
