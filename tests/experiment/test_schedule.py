import numpy as np
import pandas as pd
import pytest

import hwlp


def plan_of(periods, **options):
    return hwlp.design(target=[1, 1], periods=periods, alternatives=False, **options)


@pytest.mark.parametrize(("day", "halves"), [("2027-03-28", 46), ("2027-10-31", 50)])
def test_a_london_day_has_46_or_50_half_hours(shell, day, halves):
    plan_of(144).save("plan.json")
    shell(f"schedule plan.json --start {day} --tz Europe/London --seed 1 --out s.csv")
    rows = pd.read_csv("s.csv")
    assert list(rows) == ["start", "end", "assignment"] and len(rows) == 144
    assert rows["start"].str.startswith(day).sum() == halves
    assert set(rows["start"].str[-6:]) == {"+00:00", "+01:00"}
    assert rows["end"][:-1].tolist() == rows["start"][1:].tolist()
    read = hwlp.read_series("s.csv", find_outcome=False, find_assignment=True)
    assert read.missing_periods == 0 and read.assignment.tolist() == rows["assignment"].tolist()


def test_days_keep_to_local_midnight():
    drawn = hwlp.schedule(
        plan_of(30, period="1 day"), start="2027-03-20", tz="Europe/London", seed=1
    )
    hours = (drawn.frame["end"] - drawn.frame["start"]) / pd.Timedelta(hours=1)
    assert (drawn.frame["start"].dt.hour == 0).all() and sorted(hours)[:2] == [23, 24]


def test_the_seed_decides_the_path():
    def path(plan, **seed):
        return (
            hwlp.schedule(plan, start="2027-01-01", tz="UTC", **seed).frame["assignment"].tolist()
        )

    plan = plan_of(200)
    assert path(plan, seed=1) == path(plan_of(200, assignment_seed=1)) != path(plan, seed=2)


def test_screened_schedules_meet_the_limits():
    plan = plan_of(672, screen=True)
    for seed in range(10):
        frame = hwlp.schedule(plan, start="2027-10-25", tz="Europe/London", seed=seed).frame
        treated, clock = frame["assignment"] == 1, frame["start"].dt
        levels = pd.get_dummies(pd.DataFrame({"h": clock.hour, "d": clock.day_of_week}).astype(str))
        gaps = (levels[treated].mean() - levels[~treated].mean()) / levels.std(ddof=0)
        assert gaps.abs().max() <= plan.screening["max_imbalance"] + 1e-9
        assert (
            np.bincount((treated != treated.shift()).cumsum()).max()
            <= plan.screening["longest_run"]
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--start 2027-03-01 --tz UTC", "Give --seed"),
        ("--start 2027-03-01 --seed 1", "--tz"),
        ("--start 01/03/2027 --tz UTC --seed 1", "year first"),
        ("--start 2027-10-31T01:30 --tz Europe/London --seed 1", "twice or never"),
        ("--start 2027-03-20T01:30 --tz Europe/London --seed 1", "the clocks skip"),
        ("--start 0027-03-01 --tz UTC --seed 1", "1970 to 2250"),
    ],
)
def test_refusals(shell, options, words):
    plan_of(30, period="1 day").save("plan.json")
    assert words in shell(f"schedule plan.json --out s.csv {options}", 2)
