"""The forecast estimator, from a history to a result. Never edit the files in frozen2/."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hwlp

FROZEN = Path(__file__).with_name("frozen2")
QUICK = {"target": "cumulative", "horizon": 3, "periods": "3 weeks", "alternatives": False}
CONTROLS = "auto,temperature,event"


def untreated(start, weeks, seed):
    """Hours on London's clock: a weekly profile, two control columns, and AR(1) noise."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=168 * weeks, freq="h", tz="Europe/London")
    temperature = rng.normal(size=times.size)
    event = rng.choice(["quiet", "match"], times.size, p=[0.9, 0.1])
    profile = 50 + 20 * (times.hour == 8) * (times.day_of_week < 5) + 8 * np.sin(times.hour / 4)
    noise = hwlp.Noise.autoregressive(0.9).simulate(times.size, rng=rng)
    load = profile + 2 * temperature + 5 * (event == "match") + noise
    return pd.DataFrame({"time": times, "load": load, "temperature": temperature, "event": event})


@pytest.fixture(scope="module")
def past():
    return untreated("2026-11-02", 12, seed=1)


@pytest.fixture(scope="module")
def plan(past):
    options = {"outcome": "load", "controls": CONTROLS, "tz": "Europe/London", "replays": 200}
    return hwlp.design(past, estimator="forecast", **QUICK, **options)


@pytest.fixture(scope="module")
def drawn(plan):
    """Nine months after the history, and across the end of summer time."""
    return hwlp.schedule(plan, start="2027-10-18", tz="Europe/London", seed=3)


@pytest.fixture
def readings(drawn):
    """A week from before the schedule, and then a target of 4 with a slow tail."""
    frame = untreated("2027-10-11", 4, seed=2)
    path = np.append(np.zeros(168), drawn.frame["assignment"])
    curve = np.append(np.ones(4), 0.9 ** np.arange(1, 40))
    frame["load"] += np.convolve(path, curve)[: path.size]
    return frame


def analyze(frame, drawn, **options):
    return hwlp.analyze(frame, schedule=drawn, outcome="load", **options)


def test_the_result_has_the_effect_and_the_planned_precision(plan, drawn, readings):
    result = analyze(readings.drop(index=[200, 201, 400]), drawn)
    assert result.estimate == pytest.approx(4, abs=3 * plan.se)
    assert result.se == pytest.approx(plan.se, rel=0.3)
    assert (result.route, result.ci, result.se) == ("design", result.ci_design, result.se_design)
    assert (result.ci_hac, result.p_hac, result.bandwidth) == (None, None, None)
    assert np.allclose(result.ci_randomization, result.ci, atol=0.6 * result.se)
    assert result.p_randomization == 0.001 and len(result.curve) == 4
    assert (result.rows_used, result.diagnostics.earlier_rows) == (501, 168)
    assert "Of 504 periods, 3 have no row. Lags follow the clock across gaps." in result.notes
    (tail,) = result.warnings
    assert tail.startswith("The effect goes on past the horizon")
    assert "HAC" not in result._repr_html_() + plan._repr_html_()


def test_the_analysis_is_the_core_fit_on_the_historys_forecast(past, plan, drawn, readings):
    def columns(frame):
        return np.column_stack([frame["temperature"], frame["event"] == "match"])

    times = pd.DatetimeIndex(past["time"])
    forecast = hwlp.fit_forecast(past["load"], times, periods=504, covariates=columns(past))
    baseline = forecast.baseline(pd.DatetimeIndex(readings["time"]), columns(readings))
    path = np.append(np.zeros(168), drawn.frame["assignment"])
    options = {"design": plan.law(), "filter": forecast.filter, "earlier_rows": 168}
    fit = hwlp.forecast_projection(readings["load"] - baseline, path, 3, **options)

    in_utc = readings.assign(time=readings["time"].dt.tz_convert("UTC"))
    result = analyze(in_utc, drawn, draws=19)
    assert plan.buffer == fit.buffer
    assert np.allclose(result.curve, fit.curve) and np.allclose(result.band.se, fit.se)


def test_with_no_schedule_the_rows_before_the_first_assignment_are_earlier(plan, drawn, readings):
    log = readings.assign(assignment=np.append(np.full(168, np.nan), drawn.frame["assignment"]))
    logged = hwlp.analyze(log, plan=plan, outcome="load", tz="Europe/London")
    assert logged.estimate == pytest.approx(analyze(readings, drawn, draws=19).estimate)
    (tail,) = logged.warnings
    assert tail.startswith("The effect goes on past the horizon")


def test_least_squares_still_analyzes_the_plan_and_offers_both_variances(plan, drawn, readings):
    result = analyze(readings, drawn, estimator="ols", draws=19)
    assert result.ci_hac is not None and result.bandwidth == plan.bandwidth
    assert result.se > 2 * plan.se and result.estimate == pytest.approx(4, abs=3 * result.se)
    assert result.se_design != result.se and result.se_design == pytest.approx(result.se, rel=0.4)
    assert "168 row(s) lie outside" in result.warnings[0]


def test_a_further_control_is_fitted_in_the_experiment(drawn, readings, rng):
    shock = rng.normal(size=len(readings))
    shaken = readings.assign(load=readings["load"] + 3 * shock, shock=shock)
    controlled = analyze(shaken, drawn, controls=f"{CONTROLS},shock", draws=19)
    assert controlled.se == pytest.approx(analyze(readings, drawn, draws=19).se, rel=0.1)


@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda d: d, {"controls": "auto"}, "needs the column 'temperature'"),
        (lambda d: d.assign(event=d.index % 2), {}, "held categories"),
        (lambda d: d, {"bandwidth": 5}, "has no bandwidth"),
        (lambda d: d.assign(load=1.0), {}, "is constant"),
    ],
)
def test_refusals_of_an_analysis(drawn, readings, spoil, options, words):
    with pytest.raises(hwlp.InputError, match=words):
        analyze(spoil(readings), drawn, **options)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda y: np.roll(y, 5), "moved by 5 hour"),
        (lambda y: y / 1000, "its units"),
        (lambda y: np.roll(y, 12) / 3, "adds more noise"),  # as it does even when moved
    ],
)
def test_a_baseline_that_does_not_fit_is_pointed_out(drawn, readings, spoil, words):
    result = analyze(readings.assign(load=spoil(readings["load"])), drawn, draws=19)
    assert any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"design": "runs"}, "needs a Markov design"), ({"order": 2}, "whitened"), ({}, "history")],
)
def test_refusals_of_a_plan(past, options, words):
    history = past[["time", "load"]] if options else None
    with pytest.raises(hwlp.InputError, match=words):
        hwlp.design(history, estimator="forecast", **QUICK, **options)


def test_the_replay_is_on_history_that_its_forecast_never_saw(past):
    # A pattern in the last three weeks alone is noise only to a forecast that did not learn it.
    load = past["load"].to_numpy().copy()
    load[-504:] += np.tile(np.random.default_rng(0).normal(scale=8, size=168), 3)
    changed = past.assign(load=load)[["time", "load"]]
    plan = hwlp.design(changed, estimator="forecast", replays=200, **QUICK)
    forecast = hwlp.fit_forecast(load[:-504], pd.DatetimeIndex(past["time"][:-504]), periods=504)
    left = load[-504:] - forecast.baseline(pd.DatetimeIndex(past["time"][-504:]))
    options = {"filter": forecast.filter, "estimator": "forecast", "replications": 200, "rng": 0}
    found = hwlp.replay_intervals(left, plan.law(), [np.ones(4)], **options).iloc[0]
    assert plan.evidence.false_positives.spread == pytest.approx(found["sd"])


def test_a_default_plan_records_the_gain_and_stays_in_format_one(past, plan):
    options = QUICK | {"alternatives": True, "outcome": "load", "controls": CONTROLS}
    default = hwlp.design(past, replays=0, tz="Europe/London", **options)
    assert default.evidence.forecast_gain == pytest.approx((default.se / plan.se) ** 2)
    assert plan.evidence.gain_over_ols == pytest.approx(default.evidence.forecast_gain)
    advice = f"Least squares would need {plan.evidence.gain_over_ols:.1f} times as long."
    assert advice in " ".join(str(plan).split()) and default.evidence.gain_over_ols is None
    released = json.loads((FROZEN.with_name("frozen") / "markov.json").read_text())
    assert list(default.to_dict()) == list(released) and default.to_dict()["version"] == 1
    # The first release cannot print a row for an estimator that it does not know.
    assert {row.estimator for row in default.evidence.alternatives} == {"ols", "whitened"}


def test_the_comparison_says_where_each_methods_tail_starts(history):
    frame = history()
    plan = hwlp.design(frame, target=[1, 1], estimator="forecast", replays=0)
    paper = plan.evidence.alternatives[0]
    r = hwlp.design(frame, target=[1, 1], replays=0, alternatives=False).r
    tail = 0.7 ** np.arange(1, 25)
    assert paper.example_bias == pytest.approx(hwlp.tail_bias([1, 1], hwlp.Markov(r), tail))
    caption = f"past lag {1 + plan.buffer} for this plan, and past lag 1 for the others"
    assert caption in plan._repr_html_()


def test_a_history_too_short_to_forecast_still_gives_a_plan(history):
    plan = hwlp.design(history(24), target=[1], controls="none", replays=0, alternatives=False)
    assert plan.evidence.forecast_gain is None


def test_a_tail_biases_whitening_and_not_the_forecast(past):
    options = QUICK | {"alternatives": True, "share": 0.3, "replays": 0}
    plan = hwlp.design(past[["time", "load"]], estimator="forecast", **options)
    bias = {row.estimator: row.worst_bias for row in plan.evidence.alternatives}
    assert bias["forecast"] == 0 and bias["whitened"] > 0.1


def test_a_capped_bandwidth_does_not_change_the_route(past):
    options = QUICK | {"periods": "12 weeks", "r_min": 0.9, "r_max": 0.9, "replays": 0}
    default = hwlp.design(past[["time", "load"]], **options)
    forecast = hwlp.design(past[["time", "load"]], estimator="forecast", **options)
    assert "bandwidth is capped" in default.evidence.route_reasons[0]
    assert (forecast.route, forecast.evidence.route_reasons) == ("design", [])


def test_the_three_commands(shell, past, run_trial):
    past[["time", "load"]].to_csv("history.csv", index=False)
    shell("design history.csv --weights 1,1 --periods 336 --estimator forecast --out plan.json")
    shell("schedule plan.json --start 2027-03-01 --tz UTC --seed 1 --out schedule.csv")
    run_trial(pd.read_csv("schedule.csv"), curve=(50, 50)).to_csv("log.csv", index=False)
    result = json.loads(shell("analyze log.csv --plan plan.json --json --report report.html"))
    assert result["settings"]["estimator"] == "forecast"
    assert result["estimate"] == pytest.approx(100, abs=3 * result["se"])
    assert "design-based interval is primary" in Path("report.html").read_text()


def test_the_frozen_plan_loads_whole_and_gives_the_frozen_schedule(shell):
    text = (FROZEN / "forecast.json").read_text()
    Path("plan.json").write_text(text)
    assert hwlp.Plan.load("plan.json").to_dict() == json.loads(text)
    assert json.loads(text)["version"] == 2 and "Switch" in str(hwlp.Plan.load("plan.json"))
    shell("schedule plan.json --start 2027-10-30T12:00 --tz Europe/London --seed 7 --out s.csv")
    assert Path("s.csv").read_text() == (FROZEN / "forecast.csv").read_text()


def test_the_frozen_baseline_keeps_its_meaning():
    plan = hwlp.Plan.load(FROZEN / "forecast.json")
    drawn = hwlp.schedule(plan, start="2027-10-30T12:00", tz="Europe/London", seed=7)
    frame = untreated("2027-10-30T12:00", 1, seed=0)
    hour_of_week = 24 * frame["time"].dt.day_of_week + frame["time"].dt.hour
    temperature, match = (covariate.slope for covariate in plan.baseline.covariates)
    baseline = np.array(plan.baseline.profile)[hour_of_week] + temperature * frame["temperature"]
    baseline += match * (frame["event"] == "match")
    noise = np.random.default_rng(0).normal(scale=1e-4, size=168)
    frame["load"] = baseline + drawn.frame["assignment"].to_numpy() + noise
    assert np.allclose(analyze(frame, drawn, draws=19).curve, [1, 0, 0, 0], atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 1}, "unknown keys: baseline"),
        ({"baseline": None}, "baseline goes with"),
        ({"baseline": {"profile": [1]}}, "in full"),
        ({"baseline": {"replaces": [], "covariates": [], "profile": [1, None]}}, "profile"),
        ({"buffer": 0}, "buffer"),
        ({"route": "hac"}, "route must be"),
    ],
)
def test_an_unsound_edit_is_refused(tmp_path, changes, words):
    stored = json.loads((FROZEN / "forecast.json").read_text()) | changes
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    with pytest.raises(hwlp.InputError, match=words):
        hwlp.Plan.load(tmp_path / "plan.json")


@pytest.mark.parametrize(("horizon", "warns"), [(24, True), (6, False)])
def test_a_horizon_too_long_for_the_rows_gets_a_warning(horizon, warns):
    times = pd.date_range("2027-01-04", periods=840, freq="h", tz="UTC")
    load = pd.Series(np.random.default_rng(0).normal(size=840), times, name="load")
    options = {"horizon": horizon, "periods": 168, "replays": 0, "alternatives": False}
    plan = hwlp.design(load[:672], target="cumulative", estimator="forecast", **options)
    drawn = hwlp.schedule(plan, start="2027-02-01", tz="UTC", seed=1)
    result = hwlp.analyze(load[672:], plan=plan, schedule=drawn, draws=39)
    for messages in (plan.warnings, result.notes):
        assert any("lags on only" in text for text in messages) == warns
