"""Gathering the rows of a shop that opens from 9 to 17 on weekdays."""

import numpy as np
import pandas as pd
import pytest

import hwlp
from hwlp.experiment.messages import doubts

HOUR, DAY = 3600, 86_400
MONDAY = pd.Timestamp("2025-06-02", tz="UTC")


def when_open(seconds):
    is_open = (seconds // DAY % 7 < 5) & (seconds % DAY >= 9 * HOUR) & (seconds % DAY < 17 * HOUR)
    return MONDAY + pd.to_timedelta(np.sort(seconds[is_open]), "s")


def orders(days, grouped):
    rng = np.random.default_rng(days)
    times = when_open(rng.integers(0, days * DAY, 300 * days))
    if grouped:
        return pd.Series(1, times.floor("h")).groupby(level=0).sum()
    return pd.Series(rng.gamma(4, 5, times.size), times)


def analyzed(rows, days):
    plan = hwlp.design(target=[1, 1], period="1h", periods=24 * days, alternatives=False, replays=0)
    drawn = hwlp.schedule(plan, start="2025-06-02", tz="UTC", seed=1)
    return hwlp.analyze(rows, schedule=drawn, aggregate="sum")


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("days", [14, 21])
def test_a_finished_run_ends_in_its_closed_weekend(days, grouped):
    result = analyzed(orders(days, grouped), days)
    assert not result.warnings
    assert result.rows_used == 24 * days - 1


@pytest.mark.parametrize("grouped", [False, True])
def test_a_lost_last_day_is_not_taken_for_a_weekend(grouped):
    result = analyzed(orders(32, grouped), 33)  # the export stops on Thursday night
    assert result.rows_used < 24 * 32
    assert result.warnings


def test_a_quiet_end_is_known_once_the_export_runs_past_it():
    rows = orders(37, grouped=False)
    rows = rows[rows.index.normalize() != MONDAY + pd.Timedelta(days=32)]  # a holiday
    cut = analyzed(rows[rows.index < MONDAY + pd.Timedelta(days=33)], 33)
    assert any("past both ends" in text for text in cut.warnings)
    whole = analyzed(rows, 33)
    assert whole.rows_used == 24 * 33 - 1
    assert [text.kind for text in whole.warnings] == ["outage"]
    assert "2025-07-03 17:00" in whole.warnings[0]


@pytest.mark.parametrize("aggregate", ["sum", "mean"])
def test_open_hours_make_a_whole_day(aggregate):
    times = when_open(np.arange(0, 21 * DAY, HOUR))
    readings = pd.Series(np.random.default_rng(0).normal(5, 1, times.size), times)
    series = hwlp.read_series(readings, period="1d", aggregate=aggregate)
    expected = readings.groupby(times.floor("D")).agg(aggregate).asfreq("D")
    np.testing.assert_allclose(series.outcome, expected)

    one_lost = hwlp.read_series(readings.drop(times[10]), period="1d", aggregate=aggregate)
    assert np.isnan(one_lost.outcome[1]) == (aggregate == "sum")


def test_a_weekly_silence_draws_no_warning_but_a_lost_day_does():
    times = when_open(np.random.default_rng(1).integers(0, 28 * DAY, 2000))
    heater = pd.Series(np.arange(times.size) % 2 * 2000, times)
    assert not doubts(hwlp.read_series(heater, period="1h", aggregate="hold").notes)
    lost = hwlp.read_series(heater[times.day != 11], period="1h", aggregate="hold")
    (warning,) = doubts(lost.notes)
    assert "1 silence(s)" in warning
    assert "2025-06-10" in warning
