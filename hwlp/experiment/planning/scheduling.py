"""From a plan to a schedule."""

import datetime as dt
import hashlib
import html
import json
import os
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hwlp._files import write_atomically
from hwlp.core._checks import whole
from hwlp.core.calendar import CALENDAR_EFFECTS, calendar_controls
from hwlp.core.designs.base import Design
from hwlp.core.designs.paths import spells
from hwlp.core.errors import InputError
from hwlp.core.inference.fit import local_projection
from hwlp.experiment.durations import DAY, YEAR, in_words
from hwlp.experiment.planning.plan import Plan, as_plan
from hwlp.experiment.reading import as_cell, time_zone
from hwlp.experiment.results.plan import PanelPlan, forecasts
from hwlp.experiment.units import signs
from hwlp.extensions.units.pooled import PooledRegression, ScheduledSeries


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """One drawn sequence of assignments, on the clock: the result of :func:`schedule`.

    Attributes
    ----------
    frame : pandas.DataFrame
        A row for each period, with its ``start``, its ``end`` and its ``assignment``, which is 1
        if it is treated and 0 if not. With many units, a ``unit`` column comes first, and each
        unit's periods are listed in turn.
    seed : int
        The seed of the draw.
    plan : Plan
        The plan from which it was drawn.

    Examples
    --------
    >>> import hwlp
    >>> plan = hwlp.design(target="delayed", periods="1 week", alternatives=False)
    >>> drawn = hwlp.schedule(plan, start="2027-03-01", tz="UTC", seed=7)
    >>> list(drawn.frame), len(drawn.frame)
    (['start', 'end', 'assignment'], 336)
    """

    frame: pd.DataFrame
    seed: int
    plan: Plan = field(repr=False)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write CSV, with every time in ISO 8601 form and with its UTC offset.

        A unit's name goes behind an apostrophe if a spreadsheet would run it or change it, as it
        would ``=SUM(A1)`` or ``007``. The analysis reads the name with or without that.
        """
        start, end = (_iso(pd.DatetimeIndex(self.frame[edge])) for edge in ("start", "end"))
        table = self.frame.assign(start=start, end=end)
        if "unit" in table:
            table["unit"] = table["unit"].map({n: as_cell(n) for n in table["unit"].unique()})
        text = table.to_csv(index=False, lineterminator="\n")
        # Without a byte order mark, a spreadsheet takes accented names for another code page.
        write_atomically(path, text if text.isascii() else "\ufeff" + text, force=force)

    def __repr__(self) -> str:
        path, step = self.frame["assignment"].to_numpy(), self.plan.period_seconds
        panel = self.plan.panel
        paths = [path]
        if panel:
            paths = [rows.to_numpy() for _, rows in self.frame.groupby("unit")["assignment"]]
        found = [spells(one) for one in paths]
        count = sum(one.active.size for one in found)
        longest = max(one.longest for one in found)
        first = self.frame["start"].iloc[0].isoformat(" ", "minutes")
        last = self.frame["end"].iloc[-1].isoformat(" ", "minutes")
        lines = [
            f"{paths[0].size:,} periods of {in_words(step)}, from {first} to {last}.",
            f"{path.mean():.1%} are treated, in {count:,} spells. "
            f"The longest spell is {in_words(longest * step)}.",
        ]
        if panel:
            lines.insert(0, f"{len(paths):,} units, whose schedules are {panel.across}.")
        if self.plan.screening:
            lines.append("It passed the plan's screening.")
        lines.append(f"The seed is {self.seed}: keep it with the plan, and do not redraw to taste.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        text = "".join(
            f"<p>{html.escape(line, quote=False)}</p>" for line in repr(self).splitlines()
        )
        table = self.frame.head(6).to_html(index=False, border=0)
        return (
            f'<div class="hwlp-summary">{text}<div class="hwlp-table"><p class="hwlp-caption">'
            f'The first periods.</p><div class="hwlp-scroll" tabindex="0">{table}'
            "</div></div></div>"
        )


def schedule(
    plan: Plan | str | os.PathLike[str],
    *,
    start: str | dt.date,
    tz: str | dt.tzinfo | None = None,
    seed: int | None = None,
) -> Schedule:
    """Draw a plan's assignments, screened if the plan says so, and put them on the clock.

    Parameters
    ----------
    plan : Plan or path
        The plan, or its file.
    start : str, date or datetime
        When the first period starts, such as ``"2027-03-01T06:00"``. It is read in the zone
        ``tz`` unless it has its own UTC offset.
    tz : str or tzinfo, optional
        The local clock, such as ``"Europe/London"``. It is needed unless ``start`` has an offset.
    seed : int, optional
        The seed of the draw, chosen before you see any schedule. It is needed unless the plan
        records one.

    Returns
    -------
    Schedule

    Raises
    ------
    InputError
        If the draw switches too seldom for its results to be analyzed.

    Notes
    -----
    Periods of whole days follow the local clock. Shorter ones have a fixed length, so a day with
    a clock change has more or fewer of them.

    With many units, an independent schedule depends on the seed and the unit's name, and a paired
    one on the seed and both names. A shared schedule is the one that a single series would get.

    Examples
    --------
    The clocks in London go forward on 28 March 2027, so that day has only 46 half-hours.

    >>> import hwlp
    >>> plan = hwlp.design(target="delayed", periods="1 week", alternatives=False)
    >>> drawn = hwlp.schedule(plan, start="2027-03-27", tz="Europe/London", seed=7)
    >>> days = drawn.frame["start"].dt.day
    >>> int((days == 27).sum()), int((days == 28).sum())
    (48, 46)
    """
    plan = as_plan(plan)
    seed = _seed(plan, seed)
    edges = _edges(_first_instant(start, tz), plan.periods, plan.period_seconds)
    wall_clock = edges[:-1].tz_localize(None)
    law = plan.law(wall_clock)
    frame = pd.DataFrame({"start": edges[:-1], "end": edges[1:]})
    if plan.panel is None:
        path = law.draw(plan.periods, rng=seed).astype(int)
        _check_separable(plan, [path], wall_clock)
        return Schedule(frame.assign(assignment=path), seed, plan)
    paths = unit_paths(plan.panel, law, plan.periods, seed)
    _check_separable(plan, [paths[group.units[0]] for group in plan.panel.groups], wall_clock)
    frame = pd.concat([frame.assign(assignment=path) for path in paths.values()], ignore_index=True)
    frame.insert(0, "unit", np.repeat(np.array(list(paths), dtype=object), plan.periods))
    return Schedule(frame, seed, plan)


def unit_paths(panel: PanelPlan, law: Design, periods: int, seed: int) -> dict[str, np.ndarray]:
    """Each unit's assignments, in order of name."""
    paths = {}
    for group in panel.groups:
        rng = seed if panel.across == "shared" else _own_stream(seed, group.units)
        path = law.draw(periods, rng=rng).astype(int)
        for name, sign in signs(group.units, panel.across).items():
            paths[name] = path if sign == 1 else 1 - path
    return {name: paths[name] for name in sorted(paths)}


def _check_separable(plan: Plan, paths: list[np.ndarray], wall_clock: pd.DatetimeIndex) -> None:
    """Refuse a draw that the analysis would refuse, while there is still time to draw another."""
    effects = [name for name in plan.controls if name in CALENDAR_EFFECTS]
    fitted = effects and not forecasts(plan)  # a baseline stands in for them
    controls = calendar_controls(wall_clock, effects) if fitted else None
    last_lag = plan.horizon + plan.buffer
    outcome = np.cos(np.arange(plan.periods))  # any will do
    with suppress(InputError):  # usually the first schedule is enough by itself
        local_projection(outcome, paths[0], last_lag, controls=controls, bandwidth=0)
        return
    if len(paths) > 1:
        series = [ScheduledSeries(outcome, path, controls=controls) for path in paths]
        with suppress(InputError):
            PooledRegression(series, last_lag, design=plan.law()).fit()
            return
    switches = sum(np.count_nonzero(np.diff(path)) for path in paths)
    other_seed = "`seed`" if plan.assignment_seed is None else "`assignment_seed` in a new plan"
    raise InputError(
        f"This draw switches {switches:,} time(s) in {plan.periods:,} periods, and cannot tell the "
        f"effects at lags 0 to {last_lag} apart, so its results could not be analyzed. Take the "
        f"next {other_seed}. If that fails too, plan more `periods`, or a lower `horizon` or "
        "`r_max`."
    )


def _own_stream(seed: int, names: list[str]) -> np.random.Generator:
    """Random numbers for these units alone. Python's own `hash` differs from run to run."""
    digest = hashlib.sha256(json.dumps([seed, *sorted(names)]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def _seed(plan: Plan, given: int | None) -> int:
    if given is None:
        if plan.assignment_seed is None:
            raise InputError("Give `seed`, a whole number chosen before you see any schedule.")
        return plan.assignment_seed
    seed = whole(given, "`seed`")
    if plan.assignment_seed not in (None, seed):
        raise InputError(f"The plan fixes the seed at {plan.assignment_seed}: leave out `seed`.")
    return seed


def _edges(first: pd.Timestamp, periods: int, seconds: float) -> pd.DatetimeIndex:
    """The start of each period, and the end of the last."""
    if first.year < 1970 or first.year + periods * seconds / YEAR > 2250:
        raise InputError("A schedule must lie within 1970 to 2250. Check `start` and the plan.")
    grid = {"periods": periods + 1, "freq": pd.Timedelta(seconds=seconds)}
    if seconds % DAY:
        return pd.date_range(first.tz_convert("UTC"), **grid).tz_convert(first.tz)
    wall = pd.date_range(first.tz_localize(None), **grid)
    edges = wall.tz_localize(first.tz, ambiguous=np.ones(len(wall), bool), nonexistent="NaT")
    if edges.hasnans:
        raise InputError(
            f"A period would start at {wall[edges.isna()][0]}, which the clocks skip. Start at "
            "another time of day, or give `tz` a fixed offset such as +01:00."
        )
    return edges


def _first_instant(start: str | dt.date, tz: str | dt.tzinfo | None) -> pd.Timestamp:
    try:
        first = pd.Timestamp(dt.datetime.fromisoformat(str(start).strip()))
    except ValueError:
        raise InputError(
            f"`start` cannot use {start!r}. Write it year first, like 2027-03-01 or "
            "2027-03-01T06:00."
        ) from None
    # A datetime's own zone knows of clock changes. Its text keeps only one UTC offset.
    own_zone = getattr(start, "tzinfo", None) or first.tz
    zone = own_zone if tz is None else time_zone(tz)
    if zone is None:
        raise InputError(
            "Name the clock that `start` is on, as in `tz='Europe/London'` or `tz='UTC'`."
        )
    if first.tz is not None:
        return first.tz_convert(zone)
    placed = first.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if pd.isna(placed):
        raise InputError(
            f"The clocks change at {first} in {zone}, so it happens twice or never. "
            "Start at another time, or add the UTC offset, as in 2027-10-31T01:30+01:00."
        )
    return placed


def _iso(times: pd.DatetimeIndex) -> list[str]:
    """`isoformat` of each, which one at a time takes seven times as long."""
    wall = times.tz_localize(None)
    codes, offsets = pd.factorize(wall - times.tz_convert(None))
    midnights = [dt.time(tzinfo=dt.timezone(offset)).isoformat() for offset in offsets]
    suffixes = [text.removeprefix("00:00:00") for text in midnights]
    clock = np.datetime_as_string(wall.to_numpy(), "us" if wall.microsecond.any() else "s")
    return np.strings.add(clock, np.array(suffixes)[codes]).tolist()
