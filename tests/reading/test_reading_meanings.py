"""Options that say what a file means, and the notes that ask for them."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hwlp
from hwlp import InputError, read_series
from hwlp.cli import main

HOUR = pd.Timedelta("1h")


def hours(count, start="2025-06-02", tz=None):
    return pd.date_range(start, periods=count, freq="h", tz=tz)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(20, 2, count).round(2)


def notes_on(values, times=None):
    times = hours(len(values)) if times is None else times
    return " ".join(read_series(pd.Series(values, times)).notes)


def ending_layouts():
    starts = hours(72)
    date, ends = starts.strftime("%Y-%m-%d"), starts + HOUR
    return {
        "header": {"HourEnding": ends.strftime("%Y-%m-%d %H:%M")},
        "1 to 24": {"Date": date, "Hour": starts.hour + 1},
        "24:00": {"time": [f"{t:%Y-%m-%d} {t.hour + 1:02}:00" for t in starts]},
        "same date": {"Date": date, "Time": ends.strftime("%H:%M")},
        "inclusive": {"end": (ends - pd.Timedelta("1s")).astype(str)},
    }


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("layout", ending_layouts())
def test_end_stamps_move_to_the_start_and_are_noticed(layout, direction):
    frame = pd.DataFrame(ending_layouts()[layout] | {"load": noise(72)})[::direction]
    series = read_series(frame, stamps="end")
    assert list(series.times) == list(hours(72))
    assert series.outcome.tolist() == noise(72).tolist()
    assert not any("`stamps" in note for note in series.notes)
    assert "`stamps='end'`" in " ".join(read_series(frame).notes)
    assert "`stamps" not in " ".join(read_series(frame, stamps="start").notes)


@pytest.mark.parametrize("header", ["time", "weekend_time", "Sender time", "start to end"])
def test_start_stamps_get_no_note(header):
    frame = pd.DataFrame({header: hours(72), "load": noise(72)})
    assert read_series(frame).notes == read_series(frame.sample(frac=1, random_state=0)).notes == ()


@pytest.mark.parametrize("custom", ["start plus a period", "clock at the end", "offsets"])
@pytest.mark.parametrize("period", ["1h", "15min"])
@pytest.mark.parametrize(
    "zone, day",
    [
        ("America/Denver", "2025-03-08"),
        ("America/Denver", "2025-11-01"),
        ("Europe/London", "2025-10-25"),
    ],
)
def test_end_stamps_across_a_clock_change(zone, day, period, custom):
    starts, step = pd.date_range(day, periods=150, freq=period, tz=zone), pd.Timedelta(period)
    ends = {
        "start plus a period": starts.tz_localize(None) + step,
        "clock at the end": (starts + step).tz_localize(None),
        "offsets": starts + step,
    }[custom]
    frame = pd.DataFrame({"time": ends.astype(str), "load": noise(150)})
    series = read_series(frame, tz=zone, stamps="end")
    assert list(series.times) == list(starts)
    assert series.outcome.tolist() == noise(150).tolist()
    if custom == "start plus a period":
        with pytest.raises(InputError, match="`stamps='end'`"):
            read_series(frame, tz=zone)


def test_ercot_marks_the_repeated_hour():
    starts = hours(73, "2025-11-01", "America/Chicago")
    labels = [f"{t:%m/%d/%Y} {t.hour + 1:02}:00" for t in starts]
    labels[26] += " DST"
    assert labels[25:27] == ["11/02/2025 02:00", "11/02/2025 02:00 DST"]
    frame = pd.DataFrame({"Hour Ending": labels, "load": noise(73)})
    series = read_series(frame, tz="America/Chicago", stamps="end", date_order="mdy")
    assert list(series.times) == list(starts)
    assert series.outcome.tolist() == noise(73).tolist()


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London", "Europe/Berlin"])
def test_the_zone_settles_abbreviations(zone, split):
    times = hours(240, "2025-10-25", zone)
    stamps = {"time": times.strftime("%Y-%m-%d %H:%M %Z")}
    if split:
        stamps = {"date": times.strftime("%Y-%m-%d"), "time": times.strftime("%I:%M %p %Z")}
    frame = pd.DataFrame(stamps | {"load": noise(240)})
    series = read_series(frame.sample(frac=1, random_state=0), tz=zone)
    assert list(series.times) == list(times)
    assert series.outcome.tolist() == noise(240).tolist()
    for wrong in (None, "Asia/Tokyo"):
        with pytest.raises(InputError, match="Give `tz` the zone"):
            read_series(frame, tz=wrong)


@pytest.mark.parametrize("stamps", [None, "end"])
def test_a_running_total_loses_only_resets_gaps_and_faulty_readings(stamps):
    used = noise(100)
    register = 5000 + np.append(0, used.cumsum())
    register[81:] -= register[81] - 3
    register[[20, 50]] = np.nan, 0
    readings = pd.Series(register, hours(101))
    series = read_series(readings, running_total=True, stamps=stamps)
    used[[19, 20, 49, 50, 80]] = np.nan
    np.testing.assert_allclose(series.outcome, used)
    assert list(series.times) == list(hours(100))
    assert "falls 2 time(s)" in " ".join(series.notes)


def test_a_cumulative_sum_includes_its_own_period():
    sums = pd.Series(noise(100).cumsum(), hours(100))
    assert "`cumulative_sum=True`" in " ".join(read_series(sums, running_total=True).notes)
    assert read_series(sums, running_total=True, stamps="start").notes == ()
    series = read_series(sums, cumulative_sum=True)
    np.testing.assert_allclose(series.outcome, noise(100)[1:])
    assert (list(series.times), series.notes) == (list(hours(100)[1:]), ())


def test_a_running_total_is_told_from_growth():
    rng, t = np.random.default_rng(0), np.arange(336)
    daily = noise(336).reshape(-1, 24).cumsum(axis=1).ravel()
    for total in (noise(336).cumsum(), rng.poisson(0.3, 336).cumsum(), daily):
        assert "`running_total=True`" in notes_on(total)
    for growth in (t, 1.01**t, t + noise(336), 20 * t + noise(336), 5000 * 1.005**t + noise(336)):
        assert "running_total" not in notes_on(growth)
    with pytest.raises(InputError, match="not one running total"):
        read_series(pd.Series(noise(336), hours(336)), running_total=True)


def test_a_run_of_zeros_is_cited_until_it_is_blanked():
    values = noise(672)
    values[100:112] = values[400:412] = 0
    assert "zero for 12 periods running, from 2025-06-06 04:00" in notes_on(values)
    assert notes_on(np.where(values == 0, np.nan, values)) == ""


@pytest.mark.parametrize("rate", [0.02, 0.3, 2, 6])
def test_sparse_counts_nights_and_weekends_are_not_filled_gaps(rate):
    times = hours(672)
    open_hours = (times.hour > 7) & (times.hour < 19) & (times.day_of_week < 5)
    for seed in range(5):
        counts = np.random.default_rng(seed).poisson(rate, 672)
        for values in (counts, counts * noise(672), noise(672) * open_hours):
            assert "exactly zero" not in notes_on(values)


def test_absent_rows_among_counts_are_zeros_and_not_a_clock_change():
    for seed in range(10):
        counts = np.random.default_rng(seed).poisson(1.5, 672)
        times = hours(672, "2025-03-03")[counts > 0]
        notes = notes_on(counts[counts > 0], times)
        assert "but no zero" in notes
        assert "clocks went forward" not in notes
        kept = np.flatnonzero(counts)
        summed = read_series(pd.Series(counts[kept], times), aggregate="sum", period="1h")
        assert summed.outcome.tolist() == counts[kept[0] : kept[-1] + 1].tolist()
        assert "but no zero" not in notes_on(counts[counts > 0] + 500, times)


@pytest.fixture(scope="module")
def experiment():
    plan = hwlp.design(target=[1], periods=200, period="1h", controls="none", alternatives=False)
    drawn = hwlp.schedule(plan, start="2027-03-01", tz="UTC", seed=7)
    arm = drawn.frame["assignment"].to_numpy()
    frame = pd.DataFrame({"time": drawn.frame["start"], "wait_time": noise(200) - 2 * arm})
    return drawn, frame, arm, hwlp.analyze(frame, schedule=drawn).estimate


@pytest.mark.parametrize("control, treated", [("A", "B"), (1, 2), ("none", "Discount")])
def test_the_treated_label_is_named(experiment, control, treated):
    drawn, frame, arm, estimate = experiment
    frame = frame.assign(group=np.where(arm == 1, treated, control))
    assert hwlp.analyze(frame, plan=drawn.plan, treated=treated).estimate == pytest.approx(estimate)
    with pytest.raises(InputError, match="`treated`"):
        hwlp.analyze(frame, plan=drawn.plan, treated="C")


def test_a_schedule_serves_when_the_labels_are_unknown(experiment):
    drawn, frame, arm, estimate = experiment
    frame = frame.assign(variant=np.where(arm == 1, "B", "A"))
    result = hwlp.analyze(frame, schedule=drawn)
    assert result.estimate == estimate
    assert "was not checked against the schedule" in " ".join(result.warnings)
    with pytest.raises(InputError, match="`treated`"):
        hwlp.analyze(frame, plan=drawn.plan)
    frame.loc[5, "variant"] = "C"
    with pytest.raises(InputError, match="has 3 labels"):
        hwlp.analyze(frame, schedule=drawn, treated="B")


def test_rows_with_no_dates_are_analyzed_in_order(experiment, tmp_path):
    drawn, frame, arm, estimate = experiment
    frame = frame.drop(columns="time").assign(arm=arm)
    frame.to_csv(tmp_path / "log.csv", index=False)
    command = ["analyze", str(tmp_path / "log.csv"), "--weights", "1", "--r", "0", "--json"]
    assert "--period 1h" in CliRunner().invoke(main, command).output
    result = json.loads(CliRunner().invoke(main, [*command, "--period", "1h"]).stdout)
    assert result["estimate"] == pytest.approx(estimate)
    assert result["settings"]["controls"] == []
    assert hwlp.analyze(frame, schedule=drawn, period="1h").estimate == pytest.approx(estimate)
    with pytest.raises(InputError, match="cannot be lined up"):
        hwlp.analyze(frame[1:], schedule=drawn, period="1h")


def test_a_history_with_no_dates_has_no_calendar():
    history = pd.DataFrame({"wait_time": noise(500)})
    options = {"target": "immediate", "period": "1h", "alternatives": False, "replays": 0}
    plan = hwlp.design(history, **options)
    assert (plan.controls, plan.period_seconds, plan.history.periods) == ([], 3600, 500)
    for calendar in ({"controls": "hour"}, {"estimator": "forecast"}):
        with pytest.raises(InputError, match="no dates"):
            hwlp.design(history, **options, **calendar)


def test_period_numbers_and_blank_lines_keep_their_places(tmp_path):
    numbered = pd.DataFrame({"Period": [2, 1, 3, 5, 6], "sales": [7.5, 6, 8, 9, 4]})
    (tmp_path / "sales.csv").write_text("sales\n6\n7.5\n8\n\n9\n4\n")
    for source in (numbered, tmp_path / "sales.csv"):
        series = read_series(source, period="1 day")
        np.testing.assert_array_equal(series.outcome, [6, 7.5, 8, np.nan, 9, 4])
        assert not series.dated
    with pytest.raises(InputError, match="not a new whole number"):
        read_series(pd.concat([numbered, numbered]), period="1h")


def test_an_option_that_the_history_needed_is_asked_for(experiment, tmp_path):
    drawn, frame, _, estimate = experiment
    late = frame.assign(time=frame["time"] + HOUR)
    options = {"target": [1], "controls": "none", "alternatives": False, "replays": 0}
    assert "read_with" not in hwlp.design(late, **options).history
    hwlp.design(late, stamps="end", **options).save(tmp_path / "plan.json")
    given = {"plan": tmp_path / "plan.json", "schedule": drawn}
    assert "history was read with `stamps='end'`" in " ".join(hwlp.analyze(late, **given).warnings)
    result = hwlp.analyze(late, stamps="end", **given)
    assert "history was read with" not in " ".join(result.warnings)
    assert result.estimate == pytest.approx(estimate)
