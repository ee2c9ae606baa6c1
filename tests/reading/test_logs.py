"""Logs of changes, registers and wavering samples, against sums over single seconds."""

import numpy as np
import pandas as pd
import pytest

import hwlp
from hwlp import InputError
from hwlp.experiment.messages import doubts

HOUR = 3600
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
    result = hwlp.analyze(
        table(np.arange(200) * HOUR + 1200, values), schedule=schedule, aggregate="mean"
    )
    assert result.estimate == pytest.approx(5, abs=0.1)
    assert any("do not start when the periods do" in text for text in result.warnings)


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


def logged(layout, rates, rng):
    """Rows of one layout for these hourly rates, and the options that read them."""
    end = rates.size * HOUR
    even = np.arange(0, end, 300)
    uneven = np.union1d(np.arange(0, end + 1, HOUR), rng.integers(0, end, 4 * rates.size))
    if layout == "register":
        total = np.interp(uneven, np.arange(rates.size + 1) * HOUR, np.append(0, rates.cumsum()))
        return uneven, total, {"aggregate": "sum", "running_total": True}
    seconds = uneven[:-1] if layout in ("hold", "events") else even
    values = rates[seconds // HOUR] + rng.normal(0, 0.1, seconds.size)
    if layout == "offset":
        seconds = seconds + rng.integers(31, 270)
    if layout == "wavering":
        seconds = seconds + rng.integers(-2, 3, seconds.size)
    return seconds, values, {"aggregate": "hold" if layout == "hold" else "mean"}


@pytest.mark.parametrize("written", ["utc", "local", "offsets", "naive"])
@pytest.mark.parametrize("layout", ["hold", "register", "events", "offset", "wavering"])
def test_what_design_reads_analyze_reads(layout, written):
    rng = np.random.default_rng([7, len(layout), len(written)])
    zone = {"utc": "UTC", "naive": None}.get(written, "Europe/Berlin")

    def export(rates, start):
        seconds, values, options = logged(layout, rates, rng)
        frame = table(seconds, values, start)
        local = frame["time"].dt.tz_convert(zone)
        frame["time"] = (local.dt.tz_localize(None) if written == "local" else local).astype(str)
        return frame, options | ({"tz": zone} if written == "local" else {})

    history, options = export(rng.normal(50, 1, 336), START - pd.Timedelta(days=14))
    plan = hwlp.design(history, target=[1, 1], period="1h", periods=336, **options, **QUICK)
    schedule = hwlp.schedule(
        plan, start=str(START.tz_convert(zone).tz_localize(None)), tz=zone or "UTC", seed=1
    )
    treated = schedule.frame["assignment"].to_numpy()
    results, options = export(rng.normal(50, 1, 336) + 5 * treated, START)
    result = hwlp.analyze(results, plan=plan, schedule=schedule, **options)
    assert result.estimate == pytest.approx(5, abs=0.6)
