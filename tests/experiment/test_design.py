import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hwlp

QUICK = {"alternatives": False, "replays": 0}
FLAGS = "--no-alternatives --replays 0"


def test_closed_form_against_dense_algebra(shell):
    plan = json.loads(
        shell(
            f"design --weights 0,0,1,1,1 --horizon 8 --periods 8weeks --noise-sd 2 --json {FLAGS}"
        )
    )
    r, c = (3 - 5**0.5) / 2, np.array([0, 0, 1, 1, 1, 0, 0, 0, 0])
    risk = c @ np.linalg.solve(r ** abs(np.subtract.outer(range(9), range(9))) / 4, c)
    assert (plan["horizon"], plan["periods"], plan["route"]) == (8, 2688, "hac")
    assert plan["r"] == plan["benchmark_r"] == pytest.approx(r)
    assert plan["se"] == pytest.approx(2 * np.sqrt(risk / 2688))
    assert plan["mde"] == pytest.approx(2.8016 * plan["se"], rel=1e-4)
    assert plan["gain"] == pytest.approx(12 / risk)
    assert not plan["at_limit"] and plan["warnings"] == []


def test_limits_in_plain_words(shell):
    printed = " ".join(shell(f"design --target cumulative {FLAGS} --report p.html").split())
    assert "Switch every 3.3 hours on average" in printed
    assert "upper limit: raising --r-max" in Path("p.html").read_text("utf-8")
    sparse = hwlp.design(target="cumulative", share=0.05, max_run_hours=2, **QUICK)
    assert sparse.law().mean_active_spell == pytest.approx(4) and sparse.at_limit
    assert "share allows" in hwlp.design(target="alternating", share=0.05, **QUICK)._repr_html_()


def test_a_menu_lies_between_its_targets():
    alone = [hwlp.design(target=name, **QUICK).r for name in ("immediate", "cumulative")]
    both = hwlp.design(target=["immediate", "cumulative"], **QUICK)
    assert alone[0] < both.r < alone[1] and list(both.targets) == ["immediate", "cumulative"]


def test_calibration_finds_the_true_noise_and_the_replay_agrees(history):
    plan = hwlp.design(history(6720), target="delayed", r_max=0.95, replays=300, alternatives=False)
    truth = hwlp.select("delayed", noise=hwlp.Noise.autoregressive([0.8]), bounds=(0, 0.95))
    replay = plan.evidence["false_positives"]
    assert plan.r == pytest.approx(truth.persistence, abs=0.04) and plan.r > plan.benchmark_r + 0.2
    assert plan.evidence["stability"]["r"] == pytest.approx([plan.r] * 2, abs=0.06)
    assert plan.se == pytest.approx(np.sqrt(truth.loss / 6720), rel=0.1)
    assert replay["spread"] == pytest.approx(plan.se, rel=0.15)
    assert replay["rate"] == pytest.approx(0.05, abs=0.04)


def test_a_drifting_daily_profile_is_not_noise_to_a_short_experiment(history):
    steady = history(8 * 672)
    drift = np.repeat([3, -3] * 4, 672) * np.sin(steady["time"].dt.hour)
    plans = [
        hwlp.design(frame, target="immediate", periods="2 weeks", **QUICK)
        for frame in (steady, steady.assign(load=steady["load"] + drift))
    ]
    assert plans[1].se == pytest.approx(plans[0].se)


@pytest.mark.parametrize("estimator", ["ols", "whitened"])
def test_a_noisy_season_is_measured_and_warned_of(history, estimator):
    steady = history(4 * 2688, phi=0.3)
    cycle = 10 + 3 * np.sin(steady["time"].dt.hour / 4)
    scale = np.repeat([1, 1, 1, 2], 2688)
    seasonal = steady.assign(load=cycle + scale * (steady["load"] - cycle))
    options = {"target": "delayed", "periods": 2688, "estimator": estimator, "alternatives": False}
    calm, rough = (hwlp.design(frame, replays=200, **options) for frame in (steady, seasonal))
    assert calm.evidence["stretches"] == pytest.approx([1] * 4, abs=0.1) and not calm.warnings
    ratios = rough.evidence["stretches"]
    assert ratios == pytest.approx(np.array([1, 1, 1, 2]) / np.sqrt(7 / 4), rel=0.1)
    replayed = rough.evidence["false_positives"]["spread"]
    assert replayed == pytest.approx(ratios[-1] * rough.se, rel=0.15)
    assert f"run {ratios[-1] ** 2:.2f} times as long" in rough.warnings[0]
    assert f"to {ratios[-1]:.2f} times the plan" in rough._repr_html_()
    assert sum("when you run" in warning for warning in rough.warnings) == 1


def test_a_stretch_with_no_data_or_no_variation_is_left_out(history):
    frame = history(4 * 672)
    frame.loc[:671, "load"] = 10.0
    plan = hwlp.design(frame.drop(range(672, 1300)), target="delayed", periods=672, **QUICK)
    assert len(plan.evidence["stretches"]) == 2


def test_gaps_are_counted_and_order_does_not_matter(history):
    frame = history().drop(range(100, 160))
    frame.loc[7, "load"] = np.nan
    plan = hwlp.design(frame, target="delayed", **QUICK)
    assert plan.periods == 2688 and plan.history["rows_used"] == 2627
    assert "60 have no row and 1 has a blank outcome" in plan.warnings[0]
    assert hwlp.design(frame.sample(frac=1, random_state=0), target="delayed", **QUICK) == plan


@pytest.mark.parametrize(
    ("freq", "periods", "controls"),
    [
        ("30min", 3000, ["slot", "weekday", "month"]),
        ("h", 170, ["hour"]),
        ("D", 200, ["weekday"]),
        ("7D", 200, []),
    ],
)
def test_automatic_controls(history, freq, periods, controls):
    assert hwlp.design(history(periods, freq=freq), target=[1, 1], **QUICK).controls == controls


def test_an_automatic_buffer_removes_the_tail_bias():
    options = {"target": "cumulative", "tail_size": 1.0, **QUICK}
    bare, guarded = hwlp.design(**options), hwlp.design(buffer="auto", **options)
    # Without a buffer, only coin flips are safe. One more lag absorbs a Markov design's tail.
    assert abs(bare.r) < 0.02 and (guarded.buffer, guarded.horizon, guarded.r) == (1, 8, 0.7)
    assert guarded.evidence["targets"][0]["worst_bias"] == 0 and guarded.se < bare.se
    assert "to lag 9" in guarded._repr_html_()


def test_alternatives_show_each_gain_beside_its_bias(history):
    plan = hwlp.design(history(phi=0.95), target=[0, 1, 1, 0], replays=0)
    paper, *others = plan.evidence["alternatives"]
    assert (paper["planned"], paper["gain"], paper["worst_bias"]) == (True, 1, 0)
    assert len(others) == 3 and all(row["gain"] > 1 and row["worst_bias"] > 0 for row in others)


def test_numpy_arguments_make_a_plain_plan(tmp_path):
    numbers = {"periods": np.int64(500), "assignment_seed": np.int64(3), "power": np.float32(0.5)}
    plan = hwlp.design(target=list(np.ones(3)), longest_run=np.int64(40), **numbers, **QUICK)
    plan.save(tmp_path / "plan.json")
    assert plan.targets == {"custom": [1, 1, 1]} and hwlp.Plan.load(tmp_path / "plan.json") == plan


def test_a_misspelt_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="peroids"):
        hwlp.design(target="delayed", peroids=100)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--outcome load", "needs a history"),
        ("--estimator whitened", "to a history"),
        ("--min-entropy 2", "needs --design runs"),
        ("--design runs --r-min 0.2", "needs --design markov"),
        ("--design runs --share 0.2", "balanced"),
        ("--buffer auto", "--tail-size"),
        ("--buffer 193", "limit of 200"),
        ("--r-min 0.8", "--r-max"),
        ("--max-run-hours 0.2", "under one period"),
        ("--periods '3 months'", "give days"),
        ("--periods 6000000", "limit of 5,000,000"),
        ("--periods 30", "largest usable horizon is 5"),
        ("--controls none,hour", "mix"),
        ("--longest-run 4", "pass the screening"),
        ("--screen --seed -1", "--seed"),
    ],
)
def test_refused_options(shell, options, words):
    assert words in shell(f"design --target delayed {options}", 2)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda d: pd.concat([d, d.assign(load=d["load"] + 1)]), "column with --unit"),
        (lambda d: d.assign(time=d["time"].mask(d.index == 9, "2026-01-05 04:37")), "irregular"),
        (lambda d: d.assign(time=d["time"].mask(d.index == 9, "2204-01-05")), "stray date"),
        (lambda d: d.assign(load=1.5), "constant"),
        (lambda d: d[:40], "largest usable horizon is 7"),
    ],
)
def test_refused_histories(shell, history, spoil, words):
    spoil(history(400)).to_csv("history.csv", index=False)
    assert words in shell("design history.csv --target delayed", 2)


def test_a_nearly_periodic_design_is_flagged():
    history = pd.Series(
        hwlp.Noise.autoregressive(0.95).simulate(2000, rng=1),
        pd.date_range("2027", periods=2000, freq="h"),
    )
    options = {"target": "delayed", "design": "runs", "alternatives": False, "replays": 0}
    regular, loose = (hwlp.design(history, min_entropy=bits, **options) for bits in (0.2, 2.5))
    assert regular.route == "randomization" and "nearly periodic" in " ".join(regular.warnings)
    assert "nearly periodic" not in " ".join(loose.warnings)
