"""Events and finer readings gathered into periods, and ratios of sums."""

import numpy as np
import pandas as pd
import pytest

import hwlp
from hwlp import InputError
from hwlp.experiment.analysis.alignment import gathered_periods
from hwlp.experiment.reading import Options, read_table, series_of

HOURS = 672
QUICK = {"alternatives": False, "replays": 0}


def orders(starts, rates, prices, rng, minutes=60):
    """Poisson events in each period, with amounts around that period's price."""
    period = np.repeat(np.arange(len(starts)), rng.poisson(rates))
    within = pd.to_timedelta(rng.integers(0, 60 * minutes, period.size), unit="s")
    amount = np.broadcast_to(prices, len(starts))[period] + rng.normal(size=period.size)
    frame = pd.DataFrame({"time": starts[period] + within, "amount": amount})
    return frame.sort_values("time", ignore_index=True), np.bincount(period, None, len(starts))


def drawn(start="2025-10-13 09:17", tz="Europe/London", period="1h", periods=HOURS, **options):
    plan = hwlp.design(target=[1], periods=periods, period=period, **QUICK, **options)
    return scheduled(plan, start, tz)


def scheduled(plan, start, tz):
    schedule = hwlp.schedule(plan, start=start, tz=tz, seed=3)
    read = hwlp.read_series(schedule.frame, find_outcome=False, find_assignment=True)
    return schedule, read


def hourly(count=HOURS):
    return pd.date_range("2025-01-06", periods=count, freq="h")


def test_identical_events_all_count_and_empty_periods_are_zero():
    times = ["00:10:05", "00:10:05", "00:47:00", "02:00:00", "03:59:59"]
    frame = pd.DataFrame({"time": [f"2025-01-06 {t}" for t in times], "x": [2, 2, 5, 1, 10]})
    counts = hwlp.read_series(frame, period="1h", aggregate="count")
    assert counts.outcome.tolist() == [3, 0, 1, 1]
    assert "as events" in counts.notes[0]
    assert hwlp.read_series(frame, period="1h", aggregate="sum").outcome.tolist() == [9, 0, 1, 10]
    assert hwlp.read_series(frame, period="1h", aggregate="mean").outcome.mean() == 4


@pytest.mark.parametrize("columns", [["time"], ["time", "amount"]])
def test_events_without_the_option_are_told_of_it(columns):
    frame, _ = orders(hourly(), np.full(HOURS, 3), 10, np.random.default_rng(0))
    with pytest.raises(InputError, match="aggregate='count'"):
        hwlp.design(frame[columns], target=[1], **QUICK)
    plan = hwlp.design(frame[columns], target=[1], aggregate="count", period="1h", **QUICK)
    assert plan.history.mean == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("written", ["local", "reversed", "offsets", "utc"])
@pytest.mark.parametrize("start", ["2025-10-13 09:17", "2025-03-20 09:17"])
def test_events_fall_in_scheduled_periods_across_clock_changes(written, start):
    _, planned = drawn(start)
    starts = planned.times.tz_convert("Europe/London")
    frame, counts = orders(starts, np.full(HOURS, 20), 10, np.random.default_rng(1))
    tz = None
    if written in ("local", "reversed"):
        frame["time"], tz = frame["time"].dt.tz_localize(None), "Europe/London"
        frame = frame[::-1] if written == "reversed" else frame
    else:
        frame["time"] = frame["time"].dt.tz_convert("UTC") if written == "utc" else frame["time"]
        frame["time"] = frame["time"].astype(str)
    periods = gathered_periods(planned, None, None)
    found = series_of(read_table(frame), Options(tz=tz, aggregate="count", periods=periods))
    assert (found.times == planned.times).all()
    assert found.outcome.tolist() == counts.tolist()


def test_a_repeated_hour_in_shuffled_rows_is_missing():
    starts = pd.date_range("2025-10-25", periods=48, freq="h", tz="Europe/London")
    frame, _ = orders(starts, np.full(48, 20), 10, np.random.default_rng(1))
    frame = frame.assign(time=frame["time"].dt.tz_localize(None)).sample(frac=1, random_state=0)
    found = hwlp.read_series(frame, tz="Europe/London", aggregate="count", period="1h")
    assert np.flatnonzero(np.isnan(found.outcome)).tolist() == [25, 26]


@pytest.mark.parametrize("aggregate", ["count", "sum"])
@pytest.mark.parametrize("as_text", [False, True])
def test_days_follow_the_wall_clock(aggregate, as_text):
    times = pd.date_range("2025-10-25", periods=73, freq="h", tz="Europe/London")
    frame = pd.DataFrame({"time": times.astype(str) if as_text else times, "x": 1.0})
    assert hwlp.read_series(frame, period="1d", aggregate=aggregate).outcome.tolist() == [
        24,
        25,
        24,
    ]


def test_an_unfinished_experiment_is_not_a_run_of_zeros():
    schedule, planned = drawn()
    frame, _ = orders(planned.times, 100 + 20 * planned.assignment, 10, np.random.default_rng(2))
    frame = frame[frame["time"] < planned.times[400] + pd.Timedelta("20min")]
    result = hwlp.analyze(frame, schedule=schedule, aggregate="count", draws=99)
    assert result.rows_used == 400
    assert result.estimate == pytest.approx(20, abs=3)
    assert result.percent.untreated_mean == pytest.approx(100, abs=2)


@pytest.mark.parametrize("per_hour", [0.3, 30])
def test_a_long_lull_within_the_schedule_is_no_stray_date(per_hour):
    schedule, planned = drawn("2025-01-06", "UTC")
    is_active = np.abs(np.arange(HOURS) / HOURS - 0.5) > 0.3
    frame, counts = orders(planned.times, per_hour * is_active, 10, np.random.default_rng(2))
    result = hwlp.analyze(frame, schedule=schedule, aggregate="count", draws=99)
    assert result.rows_used >= np.ptp(np.flatnonzero(counts))
    assert ("outage" in {text.kind for text in result.warnings}) == (per_hour > 1)


def test_an_ordinary_lull_at_either_end_of_the_schedule_is_zero():
    schedule, planned = drawn("2025-01-06", "UTC")
    is_open = (planned.times.hour >= 8) & (planned.times.hour < 18)
    frame, _ = orders(planned.times, 30 * is_open, 10, np.random.default_rng(2))
    assert hwlp.analyze(frame, schedule=schedule, aggregate="count", draws=99).rows_used == HOURS


def test_a_partly_covered_period_of_readings_is_no_sum():
    times = pd.date_range("2025-01-06 00:15", periods=19, freq="15min")
    readings = pd.Series(2.0, times).drop(times[[8, 11, 12, 13, 14]])
    sums = hwlp.read_series(readings, period="1h", aggregate="sum")
    np.testing.assert_array_equal(sums.outcome, [8, np.nan, np.nan, 8])
    assert "as readings" in sums.notes[0]
    means = hwlp.read_series(readings, period="1h", aggregate="mean")
    np.testing.assert_array_equal(means.outcome, [2, 2, 2, np.nan, 2])


def test_grouped_counts_have_zeros_and_other_readings_have_gaps():
    counts = pd.Series([3, 1, 2, 5, 1], hourly(6).delete(2))
    assert hwlp.read_series(counts, period="1h", aggregate="sum").outcome[2] == 0
    assert np.isnan(hwlp.read_series(counts + 0.5, period="1h", aggregate="sum").outcome[2])
    assert np.isnan(hwlp.read_series(counts - 1, period="1h", aggregate="sum").outcome[2])


def test_the_log_and_covariates_are_gathered():
    minutes = [1, 9, 50, 130, 131, 175]
    frame = pd.DataFrame({"time": hourly(1)[0] + pd.to_timedelta(minutes, unit="min")})
    frame = frame.assign(assignment=[1, 1, 0, 0, 0, 0], heat=[1, 2, 6, 5, 5, 5], sky=list("abbcca"))
    options = {"assignment": "assignment", "covariates": ["heat", "sky"]}
    found = hwlp.read_series(frame, period="1h", aggregate="count", **options)
    np.testing.assert_array_equal(found.assignment, [1, np.nan, 0])
    assert found.covariates.to_dict("list") == {"heat": [3, 3, 5], "sky": ["b", "b", "c"]}


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (hourly(), {"aggregate": "sum"}, "needs the length"),
        (hourly(), {"aggregate": "median", "period": "1d"}, "must be sum"),
        (hourly(), {"aggregate": "sum", "period": "90min"}, "do not fit"),
        (hourly().floor("D"), {"aggregate": "count", "period": "1h"}, "timed only to 1 day"),
        (hourly().insert(0, "1970-01-01"), {"aggregate": "count", "period": "1h"}, "stray"),
        (hourly().insert(0, "1970-01-01"), {"aggregate": "count", "period": "1s"}, "limit"),
    ],
)
def test_refusals(times, options, message):
    with pytest.raises(InputError, match=message):
        hwlp.read_series(pd.Series(1.5, times), **options)


@pytest.mark.parametrize("share", [0.5, 0.25])
def test_a_ratio_is_right_when_both_sums_respond(share):
    schedule, planned = drawn(share=share)
    arm = planned.assignment
    frame = pd.DataFrame({"time": planned.times, "orders": 100 + 50 * arm})
    frame["revenue"] = frame["orders"] * (10 - 2 * arm)
    frame[["orders", "revenue"]] += np.random.default_rng(0).normal(0, 0.01, (HOURS, 2))
    result = hwlp.analyze(frame, schedule=schedule, per="orders", draws=99)
    assert result.estimate == pytest.approx(-2, abs=1e-3)
    assert result.percent.untreated_mean == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("estimator", ["ols", "forecast", "whitened"])
def test_a_mean_of_events_weights_the_peak_at_any_volume(estimator):
    rng = np.random.default_rng(4)
    peak = hourly().hour >= 18
    rates, prices = np.where(peak, 90, 10), np.where(peak, 20, 10)
    history, _ = orders(hourly(), rates / 3, prices, rng)
    options = {"estimator": estimator, "period": "1h", **QUICK}
    plan = hwlp.design(history, target=[1], aggregate="mean", **options)
    schedule, planned = scheduled(plan, "2025-02-03", "UTC")
    frame, _ = orders(planned.times, rates, prices - 4 * peak * planned.assignment, rng)
    result = hwlp.analyze(frame, schedule=schedule, aggregate="mean", draws=99)
    # Three quarters of the events are at the peak. A mean of hourly means would give -1.
    assert result.estimate == pytest.approx(-3, abs=0.6)
    assert result.percent.lower < 100 * -3 / 17.5 < result.percent.upper
    assert result.percent.upper - result.percent.lower < 10


@pytest.mark.parametrize(("start", "hours"), [("2025-03-28", 23), ("2025-10-24", 25)])
def test_a_day_on_which_the_clocks_change_needs_its_own_count_of_readings(start, hours):
    times = pd.date_range(start, periods=4 * 24 + hours, freq="h", tz="Europe/London")
    meter = pd.Series(0.5, times)
    days = hwlp.read_series(meter, period="1d", aggregate="sum")
    assert days.outcome.tolist() == [12, 12, hours / 2, 12, 12]

    meter.iloc[60] = np.nan
    days = hwlp.read_series(meter, period="1d", aggregate="sum")
    assert np.isnan(days.outcome).tolist() == [False, False, True, False, False]
