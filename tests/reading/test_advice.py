"""What `design` reads `analyze` reads, and advice is sound, over layouts, zones and options."""

import re

import numpy as np
import pandas as pd
import pytest

import hwlp
from hwlp import InputError
from hwlp.experiment.messages import doubts
from hwlp.experiment.report.next_step import example_start

HOUR, PERIODS, EFFECT = 3600, 240, 5
START = pd.Timestamp("2025-10-24", tz="UTC")  # the clocks go back in Berlin, then in New York
QUICK = {"target": [1, 1], "periods": PERIODS, "alternatives": False}
RIGHT = {
    "changes": {"aggregate": "hold"},
    "register": {"aggregate": "sum", "running_total": True},
    "even register": {"aggregate": "sum", "running_total": True},
    "amounts": {"aggregate": "sum"},
    "events": {"aggregate": "mean"},
    "offset": {"aggregate": "mean"},
    "wavering": {"aggregate": "mean"},
    "gappy": {"aggregate": "mean"},
    "hourly": {"aggregate": "mean"},
    "past the hour": {},
    "drifting": {"aggregate": "mean"},
    "opening hours": {"aggregate": "mean"},
}
ZONES = ["UTC", "Europe/Berlin", "America/New_York", "Asia/Kolkata"]
OTHERS = [
    *({"aggregate": name} for name in ("sum", "mean", "hold", None)),
    {"running_total": True},
    {"running_total": False},
    {"cumulative_sum": True},
    {"stamps": "end"},
    {"stamps": "start"},
    {"tz": "UTC"},
]
# An option that follows one of these words is advised. After "check" or "leave out" it is not.
ADVISED = re.compile(
    r"(?:\b[Gg]ive|\bwith|\bas in|\bor|\band|[`'],) `(\w+)(?:='?([^`']+)'?)?`(?! one of)"
)


def rows(layout, rates, rng):
    """The seconds and values of a log whose true outcome in each hour is its rate."""
    end = rates.size * HOUR
    if layout in ("changes", "register", "amounts", "events"):
        seconds = np.union1d(np.arange(0, end, HOUR), rng.integers(0, end, 4 * rates.size))
    elif layout == "drifting":
        seconds = np.append(0, rng.integers(300, 312, end // 300).cumsum())
        seconds = seconds[seconds < end]
    else:
        seconds = np.arange(0, end, HOUR if layout in ("hourly", "past the hour") else 300)
    if layout == "opening hours":
        seconds = seconds[(seconds // HOUR % 24 >= 8) & (seconds // HOUR % 24 < 20)]
    values = rates[seconds // HOUR] + rng.normal(0, 0.1, seconds.size)
    amounts = values * np.diff(seconds, append=end) / HOUR
    if "register" in layout:
        seconds, values = np.append(seconds, end), np.append(0, amounts.cumsum())
    errors = {
        "offset": rng.integers(31, 270),
        "past the hour": 1200,
        "wavering": rng.integers(-2, 3, seconds.size),
    }
    kept = rng.random(seconds.size) > (0.02 if layout in ("gappy", "even register") else 0)
    seconds = seconds + errors.get(layout, 0)
    return seconds[kept], (amounts if layout == "amounts" else values)[kept]


class Case:
    """A history and an experiment, exported alike."""

    def __init__(self, layout, seed):
        self.rng = rng = np.random.default_rng([seed, list(RIGHT).index(layout)])
        self.layout, self.zone = layout, str(rng.choice(ZONES))
        self.written = ["local", "offsets", "naive"][seed % 3]
        if self.written == "naive":
            self.zone = "UTC"
        self.units = ["north", "south"] if seed % 4 == 3 else []
        self.start = START.tz_localize(None).tz_localize(self.zone)
        self.always = {"tz": self.zone} if self.written == "local" else {}
        self.always |= {"unit": "shop"} if self.units else {}
        self.history = self.export(self.start - pd.Timedelta(days=10), lambda unit: 0)

    def export(self, start, treated):
        frames = []
        for unit in self.units or [None]:
            rates = self.rng.normal(50, 1, PERIODS) + EFFECT * treated(unit)
            seconds, values = rows(self.layout, rates, self.rng)
            times = start + pd.to_timedelta(seconds, "s")
            times = times if self.written == "offsets" else times.tz_localize(None)
            columns = {"time": times.astype(str), "value": values}
            frames.append(pd.DataFrame(columns | ({"shop": unit} if unit else {})))
        return pd.concat(frames, ignore_index=True)

    def design(self, options):
        replays = {} if self.units else {"replays": 0}
        return hwlp.design(self.history, period="1h", **QUICK, **replays, **options)

    def analyze(self, plan, options):
        # Rows that are not gathered need a schedule that starts when the plan suggests.
        clock = "" if options.get("aggregate") else example_start(plan)[len("2025-10-24") :]
        drawn = hwlp.schedule(plan, start=f"{START.date()}{clock}", tz=self.zone, seed=1)

        def treated(unit):
            frame = drawn.frame if unit is None else drawn.frame[drawn.frame["unit"] == unit]
            return frame["assignment"].to_numpy()

        return hwlp.analyze(self.export(self.start, treated), plan=plan, schedule=drawn, **options)


def advised(message):
    return {(name, value or None) for name, value in ADVISED.findall(message)}


def assert_none_given(messages, options):
    given = {name: str(value) for name, value in options.items() if value}
    for message in messages:
        for name, value in advised(re.sub(r"(check|[Ll]eave out|in place of) `[^.]*", "", message)):
            assert name not in given or value not in (None, given[name]), (options, message)


def test_the_check_of_advice_can_fail():
    with pytest.raises(AssertionError):
        assert_none_given(["Gather them with `aggregate='sum'`."], {"aggregate": "sum"})
    with pytest.raises(AssertionError):
        assert_none_given(["Name their column with `unit`."], {"unit": "shop"})


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", RIGHT)
def test_the_right_options_give_the_effect(layout, seed):
    case = Case(layout, seed)
    options = case.always | RIGHT[layout]
    plan = case.design(options)
    result = case.analyze(plan, options)
    open_share = 0.5 if layout == "opening hours" else 1
    assert result.estimate == pytest.approx(EFFECT, abs=0.6 / np.sqrt(open_share))
    if layout in ("changes", "register", "even register"):
        assert "gaps" not in {text.kind for text in result.warnings}
    assert_none_given([*plan.warnings, *result.warnings, *result.notes], options | {"schedule": 1})


@pytest.mark.parametrize("seed", range(4, 12))
@pytest.mark.parametrize("layout", RIGHT)
def test_with_any_options_what_design_reads_analyze_reads(layout, seed):
    case = Case(layout, seed)
    options = case.always | RIGHT[layout]
    for other in case.rng.choice(OTHERS, case.rng.integers(1, 3)):
        options |= other
    try:
        plan = case.design(options)
    except InputError as error:
        assert_none_given([str(error)], options)
        return
    if "tz" in options and options["tz"] != case.zone and case.written == "local":
        return  # a wrong clock can be seen only against the schedule
    result = case.analyze(plan, options)
    assert_none_given([*plan.warnings, *result.warnings, *result.notes], options | {"schedule": 1})


@pytest.mark.parametrize("layout", ["changes", "register"])
def test_no_advice_leads_to_a_silent_wrong_answer(layout):
    """From no options, follow each piece of advice until a reading draws none."""
    frame = Case(layout, 2).history
    if layout == "changes":
        frame["value"] = np.arange(len(frame)) % 2 * 2000
    to_try, tried, silent = [{}], [], []
    while to_try:
        options = to_try.pop()
        tried.append(options)
        try:
            messages = doubts(hwlp.read_series(frame, period="1h", **options).notes)
        except InputError as error:
            messages = [str(error)]
        if not messages:
            silent.append(options)
        for name, value in set().union(*map(advised, messages)):
            step = options | {name: True if value in (None, "True") else value}
            reads = name in ("aggregate", "running_total", "cumulative_sum") and value != "count"
            if reads and step not in tried + to_try:
                to_try.append(step)
    assert silent == [RIGHT[layout]]


def test_a_column_for_each_date_is_named_as_the_cause(tmp_path):
    wide = pd.DataFrame(np.eye(8), columns=pd.date_range("2027-02-01", periods=8).astype(str))
    wide.rename_axis("shop").to_csv(tmp_path / "wide.csv")
    with pytest.raises(InputError, match="dates run along a row"):
        hwlp.read_series(tmp_path / "wide.csv")
