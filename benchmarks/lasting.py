"""Does the longer total cover, and are effects that go on or fade noticed?

    python benchmarks/lasting.py [--replays 400]

London and the taxis are the real series if HWLP_LONDON and HWLP_TAXI name them, and otherwise
their stand-ins. Auckland is always real. Each series has eight four-week windows, and a plan sees
only the eight weeks before its own. Every replay is a whole call of `hwlp.analyze`.
"""

import argparse
import os
from collections import Counter
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import hwlp

WINDOWS = 8
SIZE = 0.1  # of the effect, as a share of the history's mean


def baselines():
    """For each kind of data, the series that gives each window."""
    london, taxi = hwlp.london.baseline(), hwlp.taxi.baseline()
    print(london.source, taxi.source, sep="\n")
    walkers = hwlp.auckland.counts(2019)
    return {
        "London": [pd.Series(london.values, london.times)] * WINDOWS,
        "taxi": [pd.Series(taxi.values, taxi.times)] * WINDOWS,
        "Auckland": [walkers[sensor] for sensor in walkers.columns[::2][:WINDOWS]],
    }


def curves(day):
    """Response curves, in shares of the mean, for a day of this many periods."""
    cut = -SIZE * 0.5 ** np.arange(9) / (2 - 0.5**8)
    payback = np.concatenate([cut, np.full(12, 0.9 * SIZE / 12)])
    halving = 0.5 ** (np.arange(5 * day) / 8)
    return {"no tail": cut, "payback": payback, "slow tail": -SIZE * halving / halving.sum()}


def replays(series, number, estimator, count, rng):
    """A row for each replay of each scenario, in one window."""
    day = pd.Timedelta(days=1) // (series.index[1] - series.index[0])
    start = int(np.linspace(56 * day, len(series) - 28 * day, WINDOWS)[number])
    history, window = series.iloc[start - 56 * day : start], series.iloc[start : start + 28 * day]
    options = {"periods": "4 weeks", "replays": 0, "alternatives": False, "estimator": estimator}
    plan = hwlp.design(history.rename("y"), target="cumulative", **options)
    plans = {draws: replace(plan, draws=draws) for draws in (19, 199)}
    shapes = curves(day)
    fading = 2.5 * np.exp(-np.arange(window.size) / (5 * day))
    for _ in range(count):
        drawn = hwlp.schedule(plan, start=window.index[0], tz="UTC", seed=int(rng.integers(10**9)))
        for scenario in [*shapes, "fading"]:
            curve = history.mean() * shapes.get(scenario, shapes["no tail"])
            effect = np.convolve(drawn.frame["assignment"], curve)[: window.size]
            if scenario == "fading":
                effect = effect * fading
            # Only the count of all warnings depends on the redraws.
            quick = plans[199 if scenario == "no tail" else 19]
            result = hwlp.analyze((window + effect).rename("y"), plan=quick, schedule=drawn)
            total = result.longer_total
            truth = np.nan if scenario == "fading" else curve[: total.horizon + 1].sum()
            yield {
                "scenario": scenario,
                "covers": np.nan
                if np.isnan(truth)
                else 1.0 * (total.lower <= truth <= total.upper),
                "goes on": total.tail is not None,
                "halves differ": result.halves.differ,
                "warnings": [text[:40] for text in result.warnings],
                "SE ratio": total.se / result.se,
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replays", type=int, default=400, help="of each scenario, in all windows")
    count = parser.parse_args().replays // WINDOWS
    rng = np.random.default_rng(0)
    for name, several in baselines().items():
        for estimator in ("forecast", "ols"):
            rows = pd.DataFrame(
                row
                for number, series in enumerate(several)
                for row in replays(series, number, estimator, count, rng)
            )
            rates = rows.groupby("scenario", sort=False)[["covers", "goes on", "halves differ"]]
            correct = rows[rows["scenario"] == "no tail"]
            print(f"\n{name}, {estimator} (per cent)\n{(100 * rates.mean()).round(1)}")
            print(f"Correct runs with any warning: {correct['warnings'].map(bool).mean():.1%}")
            print(dict(Counter(correct["warnings"].sum())))
            print(f"Longer total's SE over the estimate's: {correct['SE ratio'].median():.1f}")


if __name__ == "__main__":
    main()
