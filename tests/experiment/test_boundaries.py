"""Rules that change at a boundary, tested on both sides of it."""

import numpy as np
import pandas as pd
import pytest

import hwlp

QUICK = {"target": [1], "alternatives": False, "replays": 0}


@pytest.mark.parametrize(
    ("share", "choices"),
    [(0.5, ["shared", "independent", "paired"]), (0.3, ["shared", "independent"])],
)
def test_pairs_are_compared_only_when_half_of_the_periods_are_treated(history, share, choices):
    cities = pd.concat([history(336, freq="h").assign(city=name) for name in "abcd"])
    plan = hwlp.design(cities, unit="city", share=share, periods=336, **QUICK)
    assert [row.across for row in plan.panel.precisions] == choices
    assert not any("paired" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("closed", "empty", "are_zeros"), [(3, 3, True), (3, 4, False), (0, 3, False)]
)
@pytest.mark.parametrize("end", ["first", "last"])
def test_empty_hours_at_an_end_are_zeros_only_if_they_usually_are(
    rng, end, closed, empty, are_zeros
):
    plan = hwlp.design(periods=240, period="1h", controls="none", **QUICK)
    drawn = hwlp.schedule(plan, start="2026-01-05", tz="UTC", seed=1)
    hours = pd.date_range("2026-01-05", periods=240, freq="h", tz="UTC")
    from_end = hours.hour if end == "first" else 23 - hours.hour
    is_open = (from_end >= closed) & ~hours.hour.isin([11, 12, 13])
    is_open[slice(empty) if end == "first" else slice(-empty, None)] = False
    starts = hours[is_open].repeat(rng.poisson(30, is_open.sum()))
    times = starts + pd.to_timedelta(rng.integers(0, 3600, starts.size), unit="s")
    orders = pd.DataFrame({"time": np.sort(times)})
    result = hwlp.analyze(orders, schedule=drawn, aggregate="count", draws=19)
    assert result.rows_used == (240 if are_zeros else 240 - empty)
