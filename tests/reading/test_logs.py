"""Logs of changes, registers and wavering samples, against sums over single seconds."""

import numpy as np
import pandas as pd
import pytest

import hwlp
from hwlp import InputError
from hwlp.experiment.messages import doubts
from hwlp.experiment.reading import read_panel

HOUR, DAY = 3600, 86_400
START = pd.Timestamp("2025-10-20", tz="UTC")  # Europe's clocks go back on the seventh day
QUICK = {"alternatives": False, "replays": 0}


def table(seconds, values, start=START):
    return pd.DataFrame({"time": start + pd.to_timedelta(seconds, "s"), "value": values})


def read(frame, aggregate, **options):
    return hwlp.read_series(frame, period="1h", aggregate=aggregate, **options)


def kinds(series):
    return {note.kind for note in series.notes}


def heater(rng, days=10):
    """The seconds at which a heater switched, and its power from then on."""
    seconds = np.cumsum(rng.integers(60, 5000, 60 * days))
    seconds = np.append(0, seconds[seconds < days * 24 * HOUR])
    return seconds, rng.integers(1950, 2050, seconds.size) * (np.arange(seconds.size) % 2.0)


def by_hour(each_second):
    return each_second[: each_second.size // HOUR * HOUR].reshape(-1, HOUR)


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_held_value_is_averaged_over_time(newest_first):
    seconds, power = heater(np.random.default_rng(0))
    frame = table(seconds, power)
    series = read(frame[::-1] if newest_first else frame, "hold")
    expected = by_hour(np.repeat(power[:-1], np.diff(seconds))).mean(axis=1)
    np.testing.assert_allclose(series.outcome[: expected.size], expected, atol=1e-6)
    assert kinds(series) == {"held", "partial periods"}


def test_a_long_silence_and_a_blank_are_gaps_but_a_quiet_night_is_not():
    seconds = np.arange(400) * 600
    seconds[100:] += 12 * HOUR
    seconds[300:] += 30 * HOUR
    values = 1.0 + np.arange(400) % 2
    values[12:24] = np.nan
    series = read(table(seconds, values), "hold")
    assert np.flatnonzero(np.isnan(series.outcome)).tolist() == [2, 3, *range(62, 92)]
    assert series.outcome[20] == pytest.approx(2)
    assert "silences" in kinds(series)


def test_a_mean_of_changes_names_hold_and_a_mean_of_orders_does_not():
    rng = np.random.default_rng(1)
    seconds, power = heater(rng)
    assert "like a log of changes" in kinds(read(table(seconds, power), "mean"))
    for prices in 2, 10, 50, 1000:
        orders = read(table(seconds, rng.integers(1, prices + 1, seconds.size)), "mean")
        assert "like a log of changes" not in kinds(orders)
    assert "no mean, and no weight" in orders.notes[-1]


def test_two_sensors_in_one_log_are_doubted():
    seconds, power = heater(np.random.default_rng(2))
    frame = table(seconds, power).assign(entity_id=np.resize(["a", "a", "b"], seconds.size))
    assert "several sources" in kinds(read(frame, "hold", outcome="value"))


def test_a_register_gives_its_rise_in_each_period():
    rng = np.random.default_rng(3)
    seconds = np.append(0, np.cumsum(rng.integers(30, 600, 2000)))
    rates = rng.uniform(0, 1e-3, 2000)
    frame = table(seconds, 500 + np.append(0, np.cumsum(rates * np.diff(seconds))))
    series = read(frame, "sum", running_total=True)
    np.testing.assert_allclose(series.outcome, by_hour(np.repeat(rates, np.diff(seconds))).sum(1))
    assert kinds(series) == {"register", "partial periods"}
    assert "like a running total" in kinds(read(frame, "sum"))

    frame.loc[1500:, "value"] -= 500
    broken = read(frame.drop(range(500, 560)), "sum", running_total=True)
    assert {"resets", "silences"} <= kinds(broken)
    known = ~np.isnan(broken.outcome)
    assert 5 < (~known).sum() < 10
    np.testing.assert_allclose(broken.outcome[known], series.outcome[known])


def test_an_evenly_read_register_goes_on_counting_across_a_lost_reading():
    rates = np.random.default_rng(9).uniform(1, 2, 400)
    frame = table(np.arange(401) * 900, np.append(0, rates.cumsum()))
    series = read(frame.drop([5, 6, 41, 202]), "sum", running_total=True)
    np.testing.assert_allclose(series.outcome, rates.reshape(-1, 4).sum(axis=1))
    assert not doubts(series.notes)


def test_samples_off_the_schedules_hours_are_read_with_a_warning():
    plan = hwlp.design(target=[1], period="1h", periods=200, **QUICK)
    schedule = hwlp.schedule(plan, start="2025-10-20", tz="UTC", seed=1)
    values = 5 * schedule.frame["assignment"] + np.random.default_rng(10).normal(0, 0.1, 200)
    frame = table(np.arange(200) * HOUR + 1200, values)
    with pytest.raises(InputError, match=r"start 20 minutes into .* give `aggregate='mean'`"):
        hwlp.analyze(frame, schedule=schedule)
    result = hwlp.analyze(frame, schedule=schedule, aggregate="mean")
    assert result.estimate == pytest.approx(5, abs=0.1)
    assert any("do not start when the periods do" in text for text in result.warnings)


def test_a_log_of_other_dates_is_not_advised_to_be_gathered_again():
    plan = hwlp.design(target=[1], period="1h", periods=200, **QUICK)
    schedule = hwlp.schedule(plan, start="2026-03-02", tz="Asia/Kolkata", seed=1)
    frame = table(np.arange(1200) * 600, np.random.default_rng(10).normal(size=1200))
    with pytest.raises(InputError, match="right schedule") as caught:
        hwlp.analyze(frame, schedule=schedule, aggregate="mean")
    assert "aggregate" not in str(caught.value)


def test_the_stated_blur_is_what_leaks_into_the_period_before():
    seconds = np.append(0, np.cumsum(np.random.default_rng(4).integers(600, 3600, 3000)))
    hours = np.arange(seconds[-1] // HOUR + 2)
    used = np.interp(seconds, hours * HOUR, hours // 6)  # one unit, in every sixth hour
    series = read(table(seconds, used), "sum", running_total=True)
    (warning,) = (note for note in series.notes if note.kind == "blurred register")
    stated = int(warning.split("about ")[1].split()[0])
    assert stated == pytest.approx(100 * series.outcome[4::6].mean(), abs=2)


@pytest.mark.parametrize("aggregate", ["sum", "mean"])
@pytest.mark.parametrize("fault", ["a second", "many seconds", "restart"])
def test_samples_need_no_perfect_grid(fault, aggregate):
    rng = np.random.default_rng(5)
    values = rng.normal(5, 1, 600)
    errors = {
        "a second": rng.choice([-1, 0, 0, 0, 0, 1], 600),
        "many seconds": rng.integers(-20, 21, 600),
        "restart": 60 * (np.arange(600) > 250),
    }
    series = read(table(np.arange(600) * 600 + errors[fault], values), aggregate)
    np.testing.assert_allclose(series.outcome, getattr(values.reshape(-1, 6), aggregate)(axis=1))
    assert series.times[0] == START


@pytest.mark.parametrize("day", ["2025-03-29", "2025-10-25"])
def test_stamps_may_waver_across_a_change_of_the_clocks(day):
    seconds = np.arange(432) * 600 - 2 * (np.arange(432) % 5 > 0) * (np.arange(432) % 2 == 0)
    frame = table(seconds, np.arange(432) // 6, pd.Timestamp(day, tz="Europe/Berlin"))
    frame["time"] = frame["time"].dt.tz_localize(None)
    np.testing.assert_allclose(read(frame, "mean", tz="Europe/Berlin").outcome, np.arange(72))


def test_a_sum_of_nearly_even_rows_says_that_a_lost_row_counts_as_zero():
    frame = table(np.sort([*range(0, 360_000, 600), 6100]), np.random.default_rng(8).random(601))
    assert "nearly even" in kinds(read(frame, "sum"))
    assert "nearly even" not in kinds(read(frame, "mean"))


@pytest.mark.parametrize(
    ("aggregate", "options", "remedy"),
    [
        ("hold", {"running_total": True}, "aggregate='sum'"),
        ("hold", {"stamps": "end"}, "leave out `stamps`"),
        ("mean", {"running_total": True}, "aggregate='sum'"),
        ("sum", {"cumulative_sum": True}, "each event's own amount"),
        (None, {}, "aggregate='hold'"),
    ],
)
def test_refusals_give_a_remedy(aggregate, options, remedy):
    with pytest.raises(InputError, match=remedy):
        read(table(*heater(np.random.default_rng(6))), aggregate, **options)


@pytest.mark.parametrize("register", [False, True])
def test_a_logger_may_change_its_rate(register):
    seconds = np.append(np.arange(0, 50 * HOUR, 300), np.arange(50 * HOUR, 100 * HOUR + 1, 900))
    if register:
        series = read(table(seconds, seconds / HOUR), "sum", running_total=True)
    else:
        series = read(table(seconds[:-1], np.diff(seconds) / HOUR), "sum")
    np.testing.assert_allclose(series.outcome, np.ones(100))


def test_units_whose_logs_start_on_different_days_share_their_periods():
    rng = np.random.default_rng(11)
    logs = [table(np.sort(rng.integers(day, 40, 900)) * 24 * HOUR, 1.0) for day in (0, 1)]
    frame = pd.concat(logs, keys=["a", "b"], names=["shop"]).reset_index(0)
    panel = read_panel(frame, "shop", aggregate="count", period="2D")
    expected = logs[1].resample("48h", on="time", origin=START)["value"].sum()
    np.testing.assert_array_equal(panel.units["b"].outcome[1:], expected.iloc[1:])


def test_a_mean_at_a_changing_rate_is_over_time_and_a_mean_of_busy_orders_is_not():
    seconds = np.arange(0, 7 * DAY, 60)
    seconds = seconds[(seconds % DAY < 10 * HOUR) | (seconds % 600 == 0)]
    frame = table(
        seconds, (seconds % DAY < 10 * HOUR) + np.random.default_rng(0).random(seconds.size)
    )
    for aggregate in "mean", "hold":
        assert read(frame, aggregate).outcome.mean() == pytest.approx(0.5 + 10 / 24, abs=0.03)

    rng = np.random.default_rng(12)
    for per_minute in 0.1, 1, 5:
        minutes = np.sort(rng.integers(0, 5000, int(5000 * per_minute)))
        for prices in 1, 3, 1000:
            orders = table(60 * minutes, rng.integers(1, prices + 1, minutes.size))
            assert not doubts(read(orders, "mean").notes + read(orders, "sum").notes)
            assert "events" in kinds(read(orders, "mean"))


def test_stamps_that_drift_are_not_forced_onto_a_grid():
    seconds = np.arange(1000) * 420 + np.random.default_rng(17).integers(0, 3, 1000)
    series = read(table(seconds, 1.5), "sum")
    assert "nearly even" in kinds(series)
    assert series.outcome.mean() == pytest.approx(1.5 * 60 / 7, rel=0.01)


def test_exports_that_overlap_widely_are_doubted():
    frame = table(np.arange(4000) * 300, np.random.default_rng(13).normal(9, 1, 4000))
    assert "nearly even" in kinds(read(pd.concat([frame[:2500], frame[1700:]]), "sum"))


def test_two_unnamed_sensors_with_the_same_times_are_doubted():
    frame = table(np.arange(500).repeat(2) * 600, np.tile([18, 24], 500))
    assert "several sources" in kinds(read(frame, "hold"))


def test_tied_rows_keep_their_order_when_only_the_days_run_backward():
    frame = table(np.arange(144).repeat(2) * 1800, np.tile([0, 7], 144))
    days = [rows for _, rows in frame.groupby(frame["time"].dt.date)]
    assert set(read(pd.concat(days[::-1]), "hold").outcome.round(6)) == {7}


@pytest.mark.parametrize("seed", range(8))
def test_hourly_stamps_may_waver_across_the_repeated_hour(seed):
    errors = np.random.default_rng(seed).integers(-4, 5, 336)
    frame = table(np.arange(336) * HOUR + errors, np.arange(336) % 7 + 0.5)
    frame["time"] = frame["time"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None)
    frame = frame[:: 1 if seed % 2 else -1]
    series = read(frame, "sum", tz="Europe/Berlin")
    np.testing.assert_array_equal(series.outcome, np.arange(336) % 7 + 0.5)


def test_stamps_that_waver_before_the_hour_stay_in_their_hour():
    seconds = np.arange(100) * HOUR + 3300 + np.random.default_rng(14).integers(0, 10, 100)
    assert read(table(seconds, 1.5), "mean").times[0].floor("h") == START


def test_lost_rows_among_large_whole_numbers_are_doubted():
    frame = table(np.arange(500) * HOUR, np.random.default_rng(15).poisson(500, 500))
    assert "lost counts" in kinds(read(frame.drop([40, 141, 300]), "sum"))


def test_a_blurred_register_is_not_advised_to_be_a_cumulative_sum():
    plan = hwlp.design(target=[1, 1], period="1h", periods=672, **QUICK)
    schedule = hwlp.schedule(plan, start="2025-10-20", tz="UTC", seed=1)
    used = 5 + schedule.frame["assignment"] + np.random.default_rng(16).normal(0, 0.1, 672)
    seconds = np.arange(671) * HOUR + 17 * 60
    frame = table(seconds, np.interp(seconds, np.arange(673) * HOUR, np.append(0, used.cumsum())))
    result = hwlp.analyze(frame, schedule=schedule, aggregate="sum", running_total=True)
    (early,) = (text for text in result.warnings if "placebo" in text)
    assert "across the periods' edges" in early
    assert "cumulative_sum" not in early


def switching(rng):
    """A heater that is on for longer by day. Its power is measured, so it never repeats."""
    seconds, is_on = [0], [True]
    while seconds[-1] < 14 * DAY:
        duty = 0.5 + 0.35 * np.sin(2 * np.pi * seconds[-1] / DAY)
        seconds.append(seconds[-1] + 1 + int(rng.gamma(4, 300 * (duty if is_on[-1] else 1 - duty))))
        is_on.append(not is_on[-1])
    power = np.where(is_on, rng.normal(2000, 20, len(is_on)), rng.normal(3, 0.5, len(is_on)))
    return np.array(seconds), power


@pytest.mark.parametrize("logger", ["measured", "hourly sign of life", "reports too", "polled"])
def test_other_logs_of_changes_name_hold_too(logger):
    seconds, power = switching(np.random.default_rng(18))
    written = {
        "measured": seconds,
        "hourly sign of life": np.union1d(seconds, np.arange(0, 14 * DAY, HOUR)),
        "reports too": np.union1d(seconds, np.arange(0, 14 * DAY, 300)),
        "polled": np.arange(0, 14 * DAY, 600),
    }[logger]
    frame = table(written, power[np.searchsorted(seconds, written, "right") - 1])
    if logger == "polled":
        frame["value"] = frame["value"].round(-3)
        frame = frame[frame["value"].diff() != 0]
    assert "like a log of changes" in kinds(read(frame, "mean"))
    assert not doubts(read(frame, "hold").notes)


@pytest.mark.parametrize("per_hour", [0.5, 5, 100])
def test_orders_that_are_dearer_at_the_peak_are_no_log_of_changes(per_hour):
    rng = np.random.default_rng(27)
    seconds = np.sort(rng.integers(0, 28 * DAY, int(4 * 672 * per_hour)))
    is_peak = seconds % DAY > 17 * HOUR
    kept = is_peak | (rng.random(seconds.size) < 0.1)
    for amounts in rng.lognormal(is_peak, 1.5), 1.0 * (rng.random(kept.size) < 0.1 + is_peak / 3):
        assert "like a log of changes" not in kinds(read(table(seconds, amounts)[kept], "mean"))


def test_a_heater_on_standby_is_no_outlier_but_a_code_is():
    seconds, power = switching(np.random.default_rng(19))
    assert not doubts(read(table(seconds, power.round(1)), "hold").notes)
    coded = np.where(power < 10, -999, power)
    assert "outliers" in kinds(read(table(seconds, coded), "hold"))


def test_every_mean_of_events_says_that_rows_count_alike():
    rng = np.random.default_rng(20)
    orders = read(table(np.sort(rng.integers(0, 9 * DAY, 2000)), rng.gamma(2, 9, 2000)), "mean")
    assert not doubts(orders.notes)
    assert "aggregate='hold'" in orders.notes[0]


@pytest.mark.parametrize("aggregate", ["hold", "mean", "sum"])
def test_a_meter_that_logs_each_pulse_is_seen_to_be_a_register(aggregate):
    seconds = np.cumsum(np.random.default_rng(21).integers(20, 600, 2000))
    frame = table(seconds, 500 + 0.1 * np.arange(2000))
    assert "like a running total" in kinds(read(frame, aggregate))
    assert not doubts(read(frame, "sum", running_total=True).notes)


@pytest.mark.parametrize("step", [60, 900])
def test_a_logger_that_drifts_gives_hourly_means_and_its_outage_is_a_gap(step):
    rng = np.random.default_rng(22)
    seconds = np.cumsum(rng.uniform(step, 1.04 * step, 5 * DAY // step)).round()
    seconds = seconds[(seconds < 50 * HOUR) | (seconds >= 59 * HOUR)]
    levels = rng.normal(20, 3, 130)
    series = read(table(seconds, levels[(seconds // HOUR).astype(int)]), "mean")
    levels[50:59] = np.nan
    np.testing.assert_allclose(series.outcome, levels[: series.outcome.size])
    assert series.outcome.size > 120
    assert not doubts(series.notes)


def test_an_hourly_logger_that_restarts_keeps_each_reading_in_its_hour():
    seconds = np.arange(300) * HOUR + np.where(np.arange(300) < 240, 0, 40 * 60)
    values = np.random.default_rng(23).normal(5, 1, 300)
    np.testing.assert_allclose(read(table(seconds, values), "mean").outcome, values)


def test_a_sum_that_lacks_readings_is_advised_a_mean_which_reads_them():
    rng = np.random.default_rng(24)
    frame = table(np.arange(3000) * 60, rng.normal(5, 0.1, 3000))
    frame = frame.drop(rng.choice(range(1, 2999), 450, replace=False))
    with pytest.raises(InputError, match=r"450 have no row.*give `aggregate='mean'`"):
        read(frame, "sum")
    np.testing.assert_allclose(read(frame, "mean").outcome, np.full(50, 5), atol=0.1)


@pytest.mark.parametrize("fault", ["a second", "a new rate", "no pace"])
def test_rows_that_were_not_gathered_are_told_how(fault):
    seconds = {
        "a second": np.arange(200) * 600 + (np.arange(200) % 9 == 4),
        "a new rate": np.append(np.arange(200) * 600, 120_000 + np.arange(50) * 1200),
        "no pace": heater(np.random.default_rng(25))[0],
    }[fault]
    with pytest.raises(InputError, match=r"irregular.*`aggregate='mean'`") as caught:
        hwlp.read_series(table(seconds, 1.5))
    assert "`tz`" not in str(caught.value)  # these stamps carry their offsets
    assert ("most are" in str(caught.value)) == (fault != "no pace")


@pytest.mark.parametrize("aggregate", ["sum", "mean", "hold"])
@pytest.mark.parametrize("drift", [0, 3])
def test_a_log_with_no_outcome_gives_its_assignment(aggregate, drift):
    seconds = np.cumsum(600 + drift * (np.arange(600) % 3)) - 600
    frame = table(seconds, seconds // HOUR % 2).rename(columns={"value": "assignment"})
    options = {"find_outcome": False, "find_assignment": True}
    np.testing.assert_array_equal(read(frame, aggregate, **options).assignment[:4], [0, 1, 0, 1])
    with pytest.raises(InputError, match="applies to the outcome"):
        read(frame, "sum", running_total=True, **options)


@pytest.mark.parametrize("drift", [0, 3])
def test_a_logger_may_run_past_both_ends_of_the_schedule(drift):
    plan = hwlp.design(target=[1], period="1h", periods=200, **QUICK)
    schedule = hwlp.schedule(plan, start="2025-10-22", tz="UTC", seed=1)
    seconds = np.cumsum(600 + drift * (np.arange(2000) % 3))
    treated = np.pad(schedule.frame["assignment"], (48, 99))[seconds // HOUR]
    frame = table(seconds, np.random.default_rng(28).normal(5 * treated, 0.1))
    result = hwlp.analyze(frame, schedule=schedule, aggregate="mean")
    assert result.estimate == pytest.approx(5, abs=0.05)
    assert result.rows_used == 200
    assert not result.warnings


def test_results_are_warned_if_only_the_history_was_held():
    rng = np.random.default_rng(26)
    seconds = np.sort(rng.integers(0, 14 * DAY, 3000))
    frame = table(seconds, rng.normal(20, 1, 3000))
    plan = hwlp.design(frame, target=[1], period="1h", periods=300, aggregate="hold", **QUICK)
    schedule = hwlp.schedule(plan, start="2025-10-21", tz="UTC", seed=1)
    for aggregate in "hold", "mean":
        result = hwlp.analyze(frame, schedule=schedule, aggregate=aggregate)
        assert ("aggregate='hold'" in " ".join(result.warnings)) == (aggregate == "mean")
