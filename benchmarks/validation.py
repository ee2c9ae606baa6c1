"""Do a plan's promises hold on a real series? Replay it with a known curve injected.

    python benchmarks/validation.py FILE [--outcome COL] [--periods N] [--estimator E] [--design D]

For each of the four targets, the plan comes from `hwlp.design` on the file. Each replay draws a
path, adds a known response to the last `periods` rows, and estimates it as `hwlp.analyze` does.
The randomization test gets the same paths with no response. Each replay takes its own 99 redraws,
at which a 5 % test is exact.
"""

import argparse
import json
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import hwlp

SHAPE = np.array([-1, -0.9, -0.7, -0.4, 0.1, 0.4, 0.3, 0.1, 0.05])
REDRAWS = 99


def validate(series, target, options, replays, rng):
    history = pd.Series(series.outcome, series.wall_clock, name="outcome")
    plan = hwlp.design(history, target=target, alternatives=False, **options)
    baseline, law = series.outcome[-plan.periods :], plan.law()
    controls = hwlp.calendar_controls(series.wall_clock[-plan.periods :], plan.controls)
    model = {"controls": controls, "filter": plan.filter}
    curve, weights = SHAPE * np.nanstd(baseline), plan.menu[0].weights
    settings = {"bandwidth": plan.bandwidth, "reach": hwlp.inference_route(law, plan.periods).reach}
    fits = []
    for _ in range(replays):
        path = law.draw(plan.periods, rng=rng)
        outcome = baseline + np.convolve(path, curve)[: plan.periods]
        found = hwlp.local_projection(outcome, path, **settings, **model).estimate(weights)
        fits.append([found.value, found.ci[0] <= weights @ curve <= found.ci[1]])
    values, covered = np.transpose(fits)
    row = {"target": target, "r": plan.r, "route": plan.route, "coverage": covered.mean()}
    row["planned / realized"] = plan.se / values.std(ddof=1)
    if plan.filter is None:  # 200,000 whitened refits would take minutes
        paths = law.draw(plan.periods, replays, rng=rng)
        test = {"draws": REDRAWS, "rng": rng, **model}
        p = [hwlp.randomization_test(baseline, a, law, weights, **test).p_value for a in paths]
        row["test size"] = np.mean(np.array(p) <= 0.05)
    return row | {"warnings": len(plan.warnings)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--outcome")
    parser.add_argument("--periods")
    parser.add_argument("--estimator", default="ols")
    parser.add_argument("--design", default="markov")
    parser.add_argument("--replays", type=int, default=2000)
    arguments = parser.parse_args()
    series = hwlp.read_series(arguments.file, outcome=arguments.outcome)
    options = {name: getattr(arguments, name) for name in ("periods", "estimator", "design")}
    rng = np.random.default_rng(0)
    rows = [validate(series, t, options, arguments.replays, rng) for t in hwlp.TARGET_NAMES[:4]]
    print(pd.DataFrame(rows).round(3).to_string(index=False))
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
