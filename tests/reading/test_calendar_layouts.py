"""Weeks, opening hours, dates in parts, and days that run backward."""

import numpy as np
import pandas as pd
import pytest

import hwlp
from hwlp.core.errors import InputError
from hwlp.experiment.messages import doubts

QUICK = {"target": "cumulative", "horizon": 1, "alternatives": False, "replays": 0}


def noise(size):
    return np.random.default_rng(0).normal(100, 1, size).round(2)


def saved(frame, path):
    frame.to_csv(path, index=False) if path.suffix == ".csv" else frame.to_excel(path, index=False)
    return path


def said(words, messages):
    return any(words in text for text in messages)


@pytest.fixture(scope="module")
def weekly():
    history = pd.Series(noise(52), pd.date_range("2024-01-01", periods=52, freq="7D"))
    plan = hwlp.design(history, periods=40, **QUICK)
    return hwlp.schedule(plan, start="2025-01-06", tz="Europe/London", seed=1)


def weekly_sales(drawn, days_in, form="%Y-%m-%d"):
    dates = pd.date_range("2025-01-06", periods=40, freq="7D") + pd.Timedelta(days=days_in)
    sales = noise(40) + 50 * drawn.frame["assignment"].to_numpy()
    return pd.DataFrame({"week": dates.strftime(form) if form else dates, "sales": sales})


@pytest.mark.parametrize("name", [None, "sales.csv", "sales.xlsx"])
@pytest.mark.parametrize("tz", [None, "Europe/London"])
def test_a_week_ending_date_is_the_last_day_of_its_week(weekly, tmp_path, name, tz):
    sales = weekly_sales(weekly, 6, form=None)
    source = saved(sales, tmp_path / name) if name else sales
    result = hwlp.analyze(source, schedule=weekly, stamps="end", tz=tz)
    assert result.curve == pytest.approx([50, 0], abs=1.5)
    assert not said("date", result.warnings)


@pytest.mark.parametrize(
    ("days_in", "stamps", "remedy"),
    [
        (6, None, "give `stamps='end'`"),
        (0, "end", "give `stamps='start'`"),
        (7, "end", "back a day"),
        (5, "end", r"6 day\(s\) into"),
        (3, None, r"3 day\(s\) into"),
    ],
)
def test_weeks_that_miss_the_schedule_do_not_blame_the_zone(weekly, days_in, stamps, remedy):
    with pytest.raises(InputError, match=remedy) as caught:
        hwlp.analyze(weekly_sales(weekly, days_in), schedule=weekly, stamps=stamps)
    assert "`tz`" not in str(caught.value) and f"stamps='{stamps}'" not in str(caught.value)


def test_weeks_dated_by_the_day_after_are_not_sent_to_an_option_that_refuses_them(weekly):
    warnings = hwlp.analyze(weekly_sales(weekly, 7), schedule=weekly).warnings
    assert said("move the times", warnings) and not said("stamps", warnings)


def test_a_week_that_ends_at_a_written_midnight_leaves_that_date_out(weekly):
    series = hwlp.read_series(weekly_sales(weekly, 7, "%Y-%m-%d %H:%M"), stamps="end")
    assert series.times[0] == pd.Timestamp("2025-01-06")
    assert said("with no clock", doubts(series.notes))


@pytest.mark.parametrize("form", ["%G-W%V", "%GW%V"])
@pytest.mark.parametrize("stamps", [None, "end"])
def test_iso_weeks_start_on_monday_whatever_the_stamps(tmp_path, form, stamps):
    mondays = pd.date_range("2019-12-30", periods=60, freq="7D")  # 2020 has 53 weeks
    frame = pd.DataFrame({"week": mondays.strftime(form), "v": noise(60)})
    series = hwlp.read_series(saved(frame, tmp_path / "weeks.csv"), stamps=stamps)
    assert list(series.times) == list(mondays) and not doubts(series.notes)


@pytest.mark.parametrize("week", ["2024-W53", "2024-W00"])
def test_a_week_that_its_year_lacks_is_refused(week):
    frame = pd.DataFrame({"week": ["2024-W51", "2024-W52", week], "v": noise(3)})
    with pytest.raises(InputError, match=week):
        hwlp.read_series(frame)


def test_a_date_beats_the_week_beside_it():
    days = pd.date_range("2024-01-01", periods=9, freq="7D")
    frame = pd.DataFrame({"week": days.strftime("%G-W%V"), "date": days, "v": noise(9)})
    assert hwlp.read_series(frame).time_column == "date"


def in_parts(times, parts):
    columns = {part: getattr(times, part.lower()) for part in parts}
    return pd.DataFrame({**columns, "v": noise(len(times))})


@pytest.mark.parametrize(
    ("step", "parts"),
    [
        ("1D", ["day", "month", "year"]),
        ("1h", ["year", "month", "day", "hour"]),
        ("5min", ["Year", "Month", "Day", "Hour", "Minute"]),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_a_date_in_parts_is_joined(tmp_path, step, parts, named):
    times = pd.date_range("2024-12-30", periods=600, freq=step)
    frame = in_parts(times, parts)
    for source in (frame, saved(frame, tmp_path / "parts.csv")):
        series = hwlp.read_series(source, time=",".join(parts) if named else None)
        assert list(series.times) == list(times) and not doubts(series.notes)
        assert series.outcome.tolist() == frame["v"].tolist()


def test_a_date_in_parts_takes_month_names_hours_to_24_and_gathering():
    times = pd.date_range("2025-01-30", periods=96, freq="h")
    frame = in_parts(times, ["year", "day"]).assign(month=times.month_name(), hour=times.hour + 1)
    assert said("stamps='end'", doubts(hwlp.read_series(frame).notes))
    days = hwlp.read_series(frame, stamps="end", aggregate="sum", period="1d")
    assert days.outcome == pytest.approx(frame["v"].to_numpy().reshape(4, 24).sum(axis=1))


def test_parts_give_way_to_a_timestamp_and_an_impossible_date_is_refused():
    times = pd.date_range("2025-02-20", periods=20)
    frame = in_parts(times, ["year", "month", "day"])
    assert hwlp.read_series(frame.assign(at=times), outcome="v").time_column == "at"
    frame.loc[8, "day"] = 30
    with pytest.raises(InputError, match="2025-2-30"):
        hwlp.read_series(frame)


def test_undated_rows_are_not_asked_for_the_period_that_was_given():
    with pytest.raises(InputError, match="leave out `aggregate`"):
        hwlp.read_series(pd.DataFrame({"v": noise(9)}), period="1h", aggregate="sum")


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London"])
@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("ascending", [(False, True), (True, False), (False, False)])
def test_the_order_within_the_day_settles_the_repeated_hour(zone, step, stamps, ascending):
    times = pd.date_range("2024-10-24", "2024-11-07", freq=step, tz=zone, inclusive="left")
    wall, values = times.tz_localize(None), noise(len(times))
    written = wall + pd.Timedelta(step) * int(stamps == "end")
    frame = pd.DataFrame({"time": written, "v": values, "day": wall.date, "utc": times})
    frame = frame.sort_values(["day", "utc"], ascending=list(ascending))[["time", "v"]]
    series = hwlp.read_series(frame, tz=zone, stamps=stamps)
    assert list(series.times) == list(times) and series.outcome.tolist() == values.tolist()


def test_shuffled_rows_are_refused_without_advising_the_option_that_was_given():
    times = pd.date_range("2024-10-24", periods=200, freq="h", tz="Europe/London")
    frame = pd.DataFrame({"time": times.tz_localize(None) + pd.Timedelta("1h"), "v": noise(200)})
    twice = frame["time"].duplicated(keep=False)
    others = frame[~twice].sample(frac=1, random_state=0)
    with pytest.raises(InputError, match="which pass") as caught:
        shuffled = pd.concat([others[:90], frame[twice], others[90:]])
        hwlp.read_series(shuffled, tz="Europe/London", stamps="end")
    assert "stamps" not in str(caught.value)


def opening_hours(frame):
    clock = frame["time"].dt
    return frame[(clock.day_of_week < 5) & clock.hour.between(9, 16)]


def hourly(start, weeks):
    times = pd.date_range(start, periods=168 * weeks, freq="h", tz="Europe/London")
    return pd.DataFrame({"time": times, "sales": noise(len(times))})


def run(history, weeks):
    plan = hwlp.design(history, periods=168 * weeks, **QUICK)
    drawn = hwlp.schedule(plan, start="2025-03-17", tz="Europe/London", seed=1)
    results = hourly("2025-03-17", weeks)
    results["sales"] += drawn.frame["assignment"].to_numpy()
    return plan, drawn, results


@pytest.mark.parametrize("weeks", [2, 4])
def test_closed_is_not_missing(weeks):
    plan, drawn, results = run(opening_hours(hourly("2025-01-06", weeks)), weeks)
    assert not said("no row", plan.warnings) and not said("missing", plan.warnings)
    result = hwlp.analyze(opening_hours(results), schedule=drawn)
    assert not result.warnings and said("as closed", result.notes)
    logged = opening_hours(results.assign(assignment=drawn.frame["assignment"].to_numpy()))
    assert hwlp.analyze(logged, plan=plan).diagnostics.periods_to_come == 0


def test_lost_open_hours_and_an_early_look_are_still_warned_of():
    _, drawn, results = run(opening_hours(hourly("2025-01-06", 4)), 4)
    results = opening_hours(results)
    holiday = hwlp.analyze(results.drop(results.index[48:56]), schedule=drawn)
    assert said("missing in 8 of the open", holiday.warnings)
    assert not said("unfinished", holiday.warnings)
    for rows in (56, 120, 152):
        assert said("unfinished", hwlp.analyze(results[:rows], schedule=drawn).warnings)


def test_a_pattern_of_gaps_that_the_history_lacks_is_warned_of():
    _, drawn, results = run(hourly("2025-01-06", 4), 4)
    assert said("512 have no row", hwlp.analyze(opening_hours(results), schedule=drawn).warnings)


def test_closed_hours_are_not_taken_for_absent_zeros():
    counts = opening_hours(hourly("2025-01-06", 4)).assign(sales=np.arange(160) % 5 + 1)
    assert not doubts(hwlp.read_series(counts).notes)


def test_units_that_share_their_opening_hours_draw_no_gap_warning():
    def shops(start):
        one = opening_hours(hourly(start, 4))
        frame = pd.concat([one.assign(shop=name) for name in "abc"])
        return frame.assign(sales=noise(len(frame)))

    plan = hwlp.design(shops("2025-01-06"), unit="shop", across="independent", periods=672, **QUICK)
    drawn = hwlp.schedule(plan, start="2025-03-17", tz="Europe/London", seed=1)
    warnings = [*plan.warnings, *hwlp.analyze(shops("2025-03-17"), schedule=drawn).warnings]
    assert not any(said(words, warnings) for words in ("no row", "missing", "unfinished"))
