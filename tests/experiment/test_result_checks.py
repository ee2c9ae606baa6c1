import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hwlp
from hwlp.experiment.analysis.placebo import placebo_test
from hwlp.experiment.analysis.specification import from_plan
from hwlp.experiment.analysis.trial import prepare

CURVE = [2, 1, 0.5]


def scheduled(history=None, seed=1, **options):
    options = {"periods": 1344, "alternatives": False, "replays": 0} | options
    plan = hwlp.design(history, target=[1, 1, 1], **options)
    return hwlp.schedule(replace(plan, draws=19), start="2027-01-04", tz="UTC", seed=seed)


@pytest.fixture(scope="module")
def drawn():
    return scheduled()


@pytest.fixture
def log(drawn, run_trial):
    return export(run_trial(drawn.frame, CURVE, sd=0.5, phi=0.8))


def export(readings):
    """As a meter gives it: no assignment, and no UTC offsets."""
    return readings[["load"]].assign(time=readings["time"].dt.tz_localize(None))


def moved(log, hours):
    return log.assign(time=log["time"] + pd.Timedelta(hours=hours))


@pytest.mark.parametrize("hours", [-14, -5, -1, 3, 14])
@pytest.mark.parametrize("cut", [0, 40])
def test_the_remedy_for_a_wrong_clock_works(drawn, log, hours, cut):
    wrong = hwlp.analyze(moved(log[cut:], hours), schedule=drawn)
    assert wrong.placebo.onset == 2 * hours
    (zone,) = re.findall("`tz='(.*?)'`", " ".join(wrong.warnings))
    mended = hwlp.analyze(moved(log[cut:], hours), schedule=drawn, tz=zone)
    assert mended.placebo.onset == 0 and mended.estimate == pytest.approx(3.5, abs=0.3)


@pytest.mark.parametrize("estimator", ["forecast", "whitened"])
def test_leads_are_tested_for_every_estimator(history, run_trial, estimator):
    drawn = scheduled(history(), estimator=estimator)
    log = export(run_trial(drawn.frame, CURVE, sd=0.5, phi=0.8))
    placebo = hwlp.analyze(moved(log, -1), schedule=drawn).placebo
    assert placebo.onset == -2 and placebo.effects[1] == pytest.approx(2, abs=0.4)
    assert hwlp.analyze(log, schedule=drawn).placebo.onset == 0


@pytest.mark.parametrize("design", [{"r_min": 0.9, "r_max": 0.95}, {"design": "runs"}])
def test_a_long_tail_and_persistent_noise_do_not_fail_the_placebo_test(run_trial, rng, design):
    drawn = scheduled(**design)
    spec, p_values = from_plan(drawn.plan), []
    for path in drawn.plan.law().draw(1344, 40, rng=rng):
        log = run_trial(drawn.frame.assign(assignment=path), 0.97 ** np.arange(200), 1, 0.95)
        trial = prepare(hwlp.read_series(log, find_assignment=True), None, spec)
        placebo = placebo_test(trial, spec)
        p_values.append(placebo.p_value)
    assert np.mean(np.array(p_values) < 0.05) <= 0.125


def test_end_stamps_are_named_and_the_remedy_works(drawn, log):
    assert "`stamps='end'`" in hwlp.analyze(moved(log, 0.5), schedule=drawn).warnings[0]
    mended = hwlp.analyze(moved(log, 0.5), schedule=drawn, stamps="end")
    assert mended.warnings == [] and mended.curve == hwlp.analyze(log, schedule=drawn).curve
    assert "`stamps='start'`" in hwlp.analyze(log, schedule=drawn, stamps="end").warnings[0]


def test_a_bad_join_is_mended_in_the_file(drawn, run_trial):
    log = run_trial(drawn.frame, CURVE)
    warning = hwlp.analyze(log.assign(load=log["load"].shift(-2)), plan=drawn.plan).warnings[0]
    assert "move the outcome 1 hour later in the file" in warning and "`tz" not in warning


def test_an_unfinished_experiment_is_said_first(drawn, log):
    result = hwlp.analyze(log[:700], schedule=drawn)
    assert result.diagnostics.periods_to_come == 644
    for shown in (repr(result), result._repr_html_()):
        assert shown.index("unfinished") < shown.index("Counting effects")
    assert "unfinished" not in repr(hwlp.analyze(log[:-3], schedule=drawn))


def test_a_few_gaps_are_a_note_unless_they_are_all_in_one_arm(drawn, log):
    treated, control = (log.index[drawn.frame["assignment"] == arm][20::50] for arm in (1, 0))
    by_chance = hwlp.analyze(log.drop([*treated[:5], *control[:5]]), schedule=drawn)
    assert by_chance.warnings == [] and "10 have no row" in str(by_chance.notes)
    (warning,) = hwlp.analyze(log.drop(treated[:10]), schedule=drawn).warnings
    assert "10 have no row" in warning and "same arm" in warning
    (warning,) = hwlp.analyze(log.drop(range(100, 130)), schedule=drawn).warnings
    assert "30 have no row" in warning and "same arm" not in warning


def test_a_few_gaps_in_the_usual_arm_are_chance(run_trial):
    drawn = scheduled(share=0.15)
    log = export(run_trial(drawn.frame, CURVE, sd=0.5, phi=0.8))
    control = log.index[drawn.frame["assignment"] == 0][20::50]
    assert "10 have no row" in str(hwlp.analyze(log.drop(control[:10]), schedule=drawn).notes)


@pytest.mark.parametrize(("last_day", "warned"), [(21, False), (14, True)])
def test_a_sporadic_log_may_end_in_a_lull_like_its_others(drawn, last_day, warned):
    days = np.array([0, 1, 5, 6.5, 10.3, 14, 17.2, 21])
    bursts = pd.Timestamp("2027-01-04") + pd.to_timedelta(days[days <= last_day], "D")
    seconds = np.random.default_rng(0).integers(4 * 3600, size=10 * bursts.size)
    posts = pd.DataFrame({"time": bursts.repeat(10) + pd.to_timedelta(seconds, "s")})
    result = hwlp.analyze(posts, schedule=drawn, aggregate="count")
    assert ("unfinished" in {text.kind for text in result.warnings}) == warned
    assert ("do not stop it on this result" in str(result.notes)) != warned


def test_a_daily_log_with_a_long_outage_is_still_unfinished(drawn):
    seconds = np.random.default_rng(0).integers(25 * 86400, size=20_000)
    kept = seconds[(seconds < 5 * 86400) | (seconds > 7 * 86400)]
    orders = pd.DataFrame({"time": pd.Timestamp("2027-01-04") + pd.to_timedelta(kept, "s")})
    result = hwlp.analyze(orders, schedule=drawn, aggregate="count")
    assert result.diagnostics.periods_to_come == 3 * 48


def test_what_was_not_checked_is_a_note(drawn, log):
    result = hwlp.analyze(log, schedule=drawn)
    assert result.warnings == []
    assert "Compliance was not checked" in result.notes[-2] and "Nothing ties" in result.notes[-1]
    logged = log.assign(applied=drawn.frame["assignment"])
    assert "checked" not in str(hwlp.analyze(logged, schedule=drawn, assignment="applied").notes)

    seeded = replace(drawn.plan, assignment_seed=1)
    assert "Nothing ties" not in repr(hwlp.analyze(log, plan=seeded, schedule=drawn))
    assert "its seed" in str(hwlp.analyze(log, plan=seeded, schedule=scheduled(seed=2)).warnings)


def test_the_shell_names_flags_and_the_report_opens_with_the_outcome(shell, drawn, log):
    drawn.plan.save("plan.json")
    drawn.save("s.csv")
    moved(log, -1).to_csv("log.csv", index=False)
    line = "analyze log.csv --plan plan.json --schedule s.csv --json"
    found = json.loads(shell(f"{line} --report a.html"))
    assert "--tz -01:00" in found["warnings"][0] and "--assignment-seed" in found["notes"][-1]
    assert found["overview"]["outcome"][0] == pytest.approx(log["load"][2])
    page = Path("a.html").read_text("utf-8")
    assert page.index("over the schedule") < page.index("effect on load")
    assert json.loads(shell(f"{line} --tz -01:00"))["warnings"] == []
