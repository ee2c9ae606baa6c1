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


def test_week_endings_that_are_written_with_a_midnight_are_told_to_drop_it(weekly):
    sales = weekly_sales(weekly, 6, "%Y-%m-%d %H:%M:%S")
    with pytest.raises(InputError, match="with no clock"):
        hwlp.analyze(sales, schedule=weekly, stamps="end")


@pytest.mark.parametrize(
    ("first", "step", "stamps", "start"),
    [
        ("2024-01-07", "7D", None, "2025-03-02"),  # weeks from Sunday
        ("2024-01-05", "7D", "end", "2025-02-22"),  # weeks that end on Friday
        ("2024-01-01", "14D", None, "2026-04-20"),
        ("2024-01-01 06:00", "1D", None, "2024-03-04T06:00"),
        ("2024-01-01 00:30", "1h", None, "2024-01-08T00:30"),
        ("2024-01-01", "1h", None, "2024-01-08"),
    ],
)
def test_the_suggested_start_lines_up_with_the_next_export(first, step, stamps, start):
    times = pd.date_range(first, periods=400, freq=step)
    plan = hwlp.design(pd.Series(noise(60), times[:60]), periods=60, stamps=stamps, **QUICK)
    assert f'start="{start}"' in repr(plan)
    assert ("last days of their weeks" in " ".join(repr(plan).split())) == (first == "2024-01-07")

    drawn = hwlp.schedule(plan, start=start, tz="UTC", seed=1)
    results = pd.Series(
        noise(60) + 50 * drawn.frame["assignment"].to_numpy(), times[times >= start][:60]
    )
    result = hwlp.analyze(results, schedule=drawn, stamps=stamps)
    assert result.curve == pytest.approx([50, 0], abs=1.5)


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


def test_local_days_that_are_written_in_utc_are_told_to_name_their_zone():
    days = pd.date_range("2025-03-01", periods=60, tz="Europe/Berlin")
    frame = pd.DataFrame({"time": days.tz_convert("UTC").astype(str), "v": noise(60)})
    with pytest.raises(InputError, match="give `tz`"):
        hwlp.read_series(frame)
    assert (hwlp.read_series(frame, tz="Europe/Berlin").times == days).all()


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
    outage = hwlp.analyze(results.drop(results.index[44:52]), schedule=drawn)
    assert said("missing in 8 of the open", outage.warnings)
    assert not said("unfinished", outage.warnings)
    for rows in (56, 120, 152):
        assert said("unfinished", hwlp.analyze(results[:rows], schedule=drawn).warnings)


def test_a_holiday_is_closed_and_a_lost_week_is_not():
    _, drawn, results = run(opening_hours(hourly("2025-01-06", 4)), 4)
    results = opening_hours(results)
    holiday = hwlp.analyze(results.drop(results.index[48:56]), schedule=drawn)
    assert not holiday.warnings
    assert said("1 day(s) with no outcome as holidays, the first on 2025-03-25", holiday.notes)
    lost_week = hwlp.analyze(results.drop(results.index[40:80]), schedule=drawn)
    assert said("missing in 40 of the open", lost_week.warnings)


def test_lost_days_that_are_all_treated_are_no_holidays():
    def weekdays(start):
        days = pd.date_range(start, periods=140)
        return pd.Series(noise(140), days).where(days.day_of_week < 5)

    plan = hwlp.design(weekdays("2025-01-06").dropna(), periods=140, **QUICK)
    drawn = hwlp.schedule(plan, start="2025-06-02", tz="UTC", seed=1)
    sales = weekdays("2025-06-02")
    treated = sales[drawn.frame["assignment"].to_numpy() == 1].dropna()
    result = hwlp.analyze(sales.drop(treated.index[2:-2:4]).dropna(), schedule=drawn)
    assert said("same arm", result.warnings) and not said("holiday", result.notes)


def test_a_place_that_never_closes_has_no_holidays():
    _, drawn, results = run(hourly("2025-01-06", 4), 4)
    result = hwlp.analyze(results.drop(range(48, 72)), schedule=drawn)
    assert said("24 have no row", result.warnings) and not said("holiday", result.notes)


def test_a_pattern_of_gaps_that_the_history_lacks_is_warned_of():
    _, drawn, results = run(hourly("2025-01-06", 4), 4)
    assert said("512 have no row", hwlp.analyze(opening_hours(results), schedule=drawn).warnings)


def test_closed_hours_are_not_taken_for_absent_zeros():
    counts = opening_hours(hourly("2025-01-06", 4)).assign(sales=np.arange(160) % 5 + 1)
    assert not doubts(hwlp.read_series(counts).notes)


@pytest.mark.parametrize(("lost", "warned"), [(2, False), (20, True)])
def test_a_few_gaps_in_one_unit_are_a_note(lost, warned):
    def shops(start):
        frame = pd.concat([hourly(start, 4).assign(shop=name) for name in "ab"], ignore_index=True)
        return frame.assign(sales=noise(len(frame)))

    plan = hwlp.design(shops("2025-01-06"), unit="shop", across="independent", periods=672, **QUICK)
    drawn = hwlp.schedule(plan, start="2025-03-17", tz="Europe/London", seed=1)
    result = hwlp.analyze(shops("2025-03-17").drop(range(100, 100 + lost)), schedule=drawn)
    assert said(f"'a' lacks the most: {lost}", result.warnings if warned else result.notes)


def test_units_that_share_their_opening_hours_draw_no_gap_warning():
    def shops(start):
        one = opening_hours(hourly(start, 4))
        frame = pd.concat([one.assign(shop=name) for name in "abc"])
        return frame.assign(sales=noise(len(frame)))

    plan = hwlp.design(shops("2025-01-06"), unit="shop", across="independent", periods=672, **QUICK)
    drawn = hwlp.schedule(plan, start="2025-03-17", tz="Europe/London", seed=1)
    warnings = [*plan.warnings, *hwlp.analyze(shops("2025-03-17"), schedule=drawn).warnings]
    assert not any(said(words, warnings) for words in ("no row", "missing", "unfinished"))


@pytest.mark.parametrize("start", ["2025-03-17", "2025-03-19", "2025-03-22"])
@pytest.mark.parametrize("aggregate", [None, "count", "mean"])
def test_one_week_may_start_or_end_while_closed(start, aggregate):
    def export(first, weeks):
        rows = opening_hours(hourly(first, weeks))
        if aggregate is None:
            return rows
        rng = np.random.default_rng(0)
        times = rows["time"].repeat(rng.poisson(20, len(rows)))
        orders = (times + pd.to_timedelta(rng.integers(3600, size=times.size), "s")).to_frame(
            "time"
        )
        return orders if aggregate == "count" else orders.assign(sales=noise(times.size))

    period = "1h" if aggregate else None
    plan = hwlp.design(
        export("2025-01-06", 4), periods=168, aggregate=aggregate, period=period, **QUICK
    )
    drawn = hwlp.schedule(plan, start=start, tz="Europe/London", seed=1)
    results = export(start, 1)
    assert not hwlp.analyze(results, schedule=drawn, aggregate=aggregate).warnings
    early = results[results["time"] < results["time"].max().normalize()]
    result = hwlp.analyze(early, schedule=drawn, aggregate=aggregate)
    assert "unfinished" in {text.kind for text in result.warnings}


def test_a_single_weekend_of_zeros_is_closed_and_a_weekday_of_them_is_not():
    week = hourly("2025-03-19", 1)
    week["sales"] = opening_hours(week)["sales"].reindex(week.index, fill_value=0)
    assert not doubts(hwlp.read_series(week).notes)
    week.loc[24:47, "sales"] = 0
    assert said("exactly zero", doubts(hwlp.read_series(week).notes))


@pytest.mark.parametrize("lost", [slice(0), slice(96, 104), slice(98, 103)])
def test_an_outage_in_a_shops_log_is_told_from_its_nights_and_weekends(lost):
    hours = opening_hours(hourly("2025-01-06", 8))["time"]
    times = hours.drop(hours.index[lost]).repeat(20)
    seconds = np.random.default_rng(0).integers(3600, size=times.size)
    orders = (times + pd.to_timedelta(seconds, "s")).to_frame("time")
    notes = hwlp.read_series(orders, aggregate="count", period="1h").notes
    assert [text.kind for text in doubts(notes)] == (["outage"] if lost.stop else [])


def test_a_saved_plan_keeps_its_closed_hours(tmp_path):
    plan, _, _ = run(opening_hours(hourly("2025-01-06", 4)), 1)
    plan.save(path := tmp_path / "plan.json")
    hours = hwlp.Plan.load(path).history.closed_hours
    assert len(hours) == 128 and hours[8:10] == [8, 17]
    path.write_text(path.read_text().replace('"closed_hours":', '"closed_hours": null, "was":'))
    with pytest.raises(InputError, match="closed_hours must be a JSON list"):
        hwlp.Plan.load(path)


def test_a_shop_that_opens_at_weekends_is_unfinished_on_friday():
    def daytime(frame):
        return frame[frame["time"].dt.hour.between(9, 16)]

    _, drawn, results = run(daytime(hourly("2025-01-06", 4)), 1)
    assert said("unfinished", hwlp.analyze(opening_hours(results), schedule=drawn).warnings)


def test_gaps_in_one_arm_are_warned_of_beside_closed_hours():
    _, drawn, results = run(opening_hours(hourly("2025-01-06", 4)), 4)
    lost = (drawn.frame["assignment"].to_numpy() == 1) & (results.index % 5 == 0)
    result = hwlp.analyze(opening_hours(results[~lost]), schedule=drawn)
    assert said("of the open periods", result.warnings)


def chain(start, weeks):
    """Two big shops that open on weekdays, and two small ones that open long on six days."""
    every = hourly(start, weeks)
    clock = every["time"].dt
    long = every[(clock.day_of_week < 6) & clock.hour.between(7, 21)]
    shops = {"a": opening_hours(every), "b": opening_hours(every), "c": long, "d": long}
    frame = pd.concat(shops, names=["shop", "period"]).reset_index()
    return frame.assign(sales=noise(len(frame)) * np.where(frame["shop"] < "c", 10, 1))


@pytest.mark.parametrize("across", ["shared", "independent", "paired"])
@pytest.mark.parametrize("weeks", [1, 3])
def test_units_may_keep_different_hours(across, weeks):
    options = QUICK | {"unit": "shop", "across": across, "periods": 168 * weeks, "outcome": "sales"}
    plan = hwlp.design(chain("2025-01-06", 8), **options)
    assert not said("lack", plan.warnings)
    drawn = hwlp.schedule(plan, start="2025-02-03", tz="Europe/London", seed=1)
    results = chain("2025-02-03", weeks)
    paths = {name: rows.to_numpy() for name, rows in drawn.frame.groupby("unit")["assignment"]}
    treated = np.array([paths[row.shop][row.period] for row in results.itertuples()])
    results["sales"] *= 1 + 0.1 * treated
    result = hwlp.analyze(results, schedule=drawn, outcome="sales")
    assert not result.warnings and said("not all open", result.notes)
    if weeks > 1:
        assert result.percent.estimate == pytest.approx(10, abs=1.5)
    outage = results.drop(results.index[-40:-32])
    assert said(
        "'d' lacks the most: 8", hwlp.analyze(outage, schedule=drawn, outcome="sales").warnings
    )


@pytest.mark.parametrize(("late", "warned"), [(3, False), (30, True)])
def test_a_log_of_events_may_start_a_few_hours_late(late, warned):
    _, drawn, results = run(hourly("2025-01-06", 4), 2)
    times = results["time"][late:].repeat(20)
    seconds = np.random.default_rng(0).integers(3600, size=times.size)
    orders = (
        (times + pd.to_timedelta(seconds, "s")).to_frame("time").assign(sales=noise(times.size))
    )
    result = hwlp.analyze(orders, schedule=drawn, aggregate="mean")
    assert bool(result.warnings) == warned != said("before the log's first row", result.notes)


@pytest.mark.parametrize(("late", "warned"), [(3, False), (30, True)])
def test_a_units_history_may_start_a_few_hours_late(late, warned):
    every = hourly("2025-01-06", 4)
    history = pd.concat([every.assign(shop="a"), every[late:].assign(shop="b")])
    plan = hwlp.design(history.assign(sales=noise(len(history))), unit="shop", **QUICK)
    assert said("lack periods", plan.warnings) == warned


@pytest.mark.parametrize(("late", "warned"), [(3, False), (30, True)])
def test_one_units_events_may_start_a_few_hours_late(late, warned):
    def orders(start, late):
        rng, hours = np.random.default_rng(0), hourly(start, 2)["time"]
        shops = {"a": hours, "b": hours[late:]}
        shops = {name: one.repeat(rng.poisson(20, one.size)) for name, one in shops.items()}
        rows = pd.concat(shops, names=["shop"]).reset_index("shop").reset_index(drop=True)
        rows["time"] += pd.to_timedelta(rng.integers(3600, size=len(rows)), "s")
        return rows

    plan = hwlp.design(
        orders("2025-01-06", 0), unit="shop", aggregate="count", period="1h", **QUICK
    )
    drawn = hwlp.schedule(plan, start="2025-02-03", tz="Europe/London", seed=1)
    result = hwlp.analyze(orders("2025-02-03", late), schedule=drawn, aggregate="count")
    assert said("lack periods", result.warnings) == warned


@pytest.mark.parametrize("estimator", ["ols", "whitened", "forecast"])
def test_a_plan_counts_only_the_open_periods(estimator):
    history, options = hourly("2025-01-06", 12), QUICK | {"periods": 1344, "estimator": estimator}
    always, weekdays = (hwlp.design(rows, **options) for rows in (history, opening_hours(history)))
    assert weekdays.se / always.se == pytest.approx((168 / 40) ** 0.5, rel=0.25)


@pytest.mark.parametrize("unit", [None, "shop"])
def test_a_plan_with_too_few_open_periods_is_refused(unit):
    history = chain("2025-01-06", 4).drop(columns="period")
    history = history if unit else history[history["shop"] == "a"].drop(columns="shop")
    with pytest.raises(InputError, match="too few rows"):
        hwlp.design(history, unit=unit, periods=168, **QUICK | {"horizon": 10})


def test_a_forecast_on_opening_hours_is_planned_and_fits():
    def wandering(start, weeks):
        rows = hourly(start, weeks)
        return opening_hours(rows.assign(sales=rows["sales"].rolling(4, min_periods=1).mean()))

    options = QUICK | {"horizon": 8, "periods": 1008, "estimator": "forecast"}
    plan = hwlp.design(wandering("2025-01-06", 8), **options)
    drawn = hwlp.schedule(plan, start="2025-04-07", tz="Europe/London", seed=1)
    assert not hwlp.analyze(wandering("2025-04-07", 6), schedule=drawn).warnings
