"""Speed of the replay, the test, HAC and the selector, each as a ratio to a peer in the same run.

    python benchmarks/replay.py [--scaling]

Every peer gets the same paths, and must agree to 1e-8. The last line is JSON.
"""

import argparse
import json
import os
import time
import tracemalloc

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one core for us and for the peers

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.stats.sandwich_covariance import S_hac_simple

import hwlp

T, H, SEED = 17_520, 8, 1
DESIGN = hwlp.Markov(0.7)
TARGETS = list(hwlp.TARGET_NAMES[:4])
BASELINE = hwlp.london.baseline()
Y, CONTROLS = BASELINE.values, hwlp.calendar_controls(BASELINE.times)
DUMMIES = sm.add_constant(pd.get_dummies(CONTROLS, drop_first=True, dtype=float).to_numpy()[H:])


def timed(work, repeats=3):
    """The result, and the least of several times."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return result, min(times)


def row(name, peer, peer_seconds, our_seconds, theirs, ours):
    gap = float(np.abs(np.subtract(theirs, ours)).max() / np.abs(theirs).max())
    if gap > 1e-8:
        raise SystemExit(f"{name}: the results differ from the peer's by {gap:.1e}")
    times = {"peer_ms": 1e3 * peer_seconds, "hwlp_ms": 1e3 * our_seconds}
    return {"work": name, "peer": peer, **times, "speedup": peer_seconds / our_seconds, "gap": gap}


def statsmodels_curve(path, outcome=Y):
    regressors = np.column_stack([hwlp.lag_matrix(path, H), DUMMIES])
    return sm.OLS(outcome[H:], regressors).fit().params[: H + 1]


def numpy_curve(path):
    x = np.column_stack([np.lib.stride_tricks.sliding_window_view(path, H + 1), np.ones(T - H)])
    return np.linalg.solve(x.T @ x, x.T @ Y[H:])[H::-1]


def replay(controls, replications=10_000, baseline=Y, **options):
    settings = {"replications": replications, "controls": controls, "rng": SEED, **options}
    return hwlp.replay(baseline, {"design": DESIGN}, TARGETS, **settings)


def replay_row(name, peer, curve, controls, count):
    """The peer is given its paths for free; our time includes drawing them."""
    paths = DESIGN.draw(T, count, rng=SEED)
    theirs, peer_seconds = timed(lambda: [curve(path) for path in paths])
    found, seconds = timed(lambda: replay(controls, keep_errors=True))
    ours = found.errors["design"][:count]
    return row(name, peer, peer_seconds / count, seconds / 10_000, theirs, ours)


def drawing_seconds():
    """Per path, for the 32-bit uniforms that the sampler uses and for NumPy's usual doubles."""
    rng = np.random.default_rng(SEED)
    raw = timed(lambda: [rng.bit_generator.random_raw(T // 2)[0] for _ in range(2000)])
    doubles = timed(lambda: [rng.random(T)[0] for _ in range(2000)])
    return raw[1] / 2000, doubles[1] / 2000


def randomization_row(count=20, draws=9_999):
    path, weights = DESIGN.draw(T, rng=SEED + 1), hwlp.Target.named("delayed").weights
    paths = DESIGN.draw(T, count, rng=SEED)
    theirs, peer_seconds = timed(lambda: [weights @ statsmodels_curve(a) for a in paths])
    options = {"controls": CONTROLS, "draws": draws, "rng": SEED}
    test, seconds = timed(lambda: hwlp.randomization_test(Y, path, DESIGN, weights, **options))
    name, peer = "Randomization test, 9,999 draws", "refitting with statsmodels"
    return row(name, peer, peer_seconds / count * draws, seconds, theirs, test.null[:count])


def hac_row():
    fit = hwlp.local_projection(Y, DESIGN.draw(T, rng=SEED), controls=CONTROLS)
    scores = np.ascontiguousarray(fit.influence)
    theirs, peer_seconds = timed(lambda: S_hac_simple(scores, nlags=231), 9)
    ours, seconds = timed(lambda: T * hwlp.long_run_covariance(scores, 231), 9)
    return row("HAC at bandwidth 231", "statsmodels", peer_seconds, seconds, theirs, ours)


def selector_row(fit_seconds):
    """Replays only estimate the risk, so the values are checked against a dense sum instead."""
    noise, grid = hwlp.london.statistics().noise(), hwlp.persistence_grid((-0.9, 0.9))
    curves, seconds = timed(lambda: hwlp.risk_curves(TARGETS, grid, noise=noise), 20)
    k, apart = np.arange(-noise.lags, noise.lags + 1), np.arange(H + 1)[:, None] - np.arange(H + 1)
    c, dense = np.array([hwlp.Target.named(name).weights for name in TARGETS]), []
    for r in grid[::20]:
        omega = r ** np.abs(apart[..., None] + k) @ noise.autocovariance[np.abs(k)] / 4
        w = np.linalg.solve(r ** np.abs(apart) / 4, c.T)
        dense.append(np.diag(w.T @ omega @ w))
    name, peer = "Selector, 181 candidates and 4 targets", "1,000 statsmodels replays a candidate"
    return row(name, peer, fit_seconds * 1000 * grid.size, seconds, dense, curves.to_numpy()[::20])


def scaling():
    """Seconds, and the peak of NumPy's allocations, at ten times the length and the count."""
    found = []
    for years, replications in [(1, 10_000), (10, 10_000), (1, 100_000)]:
        times = pd.date_range("2013", periods=years * T, freq="30min")
        arguments = hwlp.calendar_controls(times), replications, np.tile(Y, years)
        _, seconds = timed(lambda arguments=arguments: replay(*arguments), 1)
        tracemalloc.start()
        replay(*arguments)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        found.append({"T": years * T, "replications": replications, "s": seconds, "peak_mb": peak})
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scaling", action="store_true", help="also time ten times the work")
    arguments = parser.parse_args()
    rows = [
        replay_row("Replay with controls", "statsmodels OLS", statsmodels_curve, CONTROLS, 20),
        replay_row("Replay without controls", "a NumPy loop", numpy_curve, None, 300),
        randomization_row(),
        hac_row(),
    ]
    rows.append(selector_row(rows[0]["peer_ms"] / 1e3))
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format))
    raw, doubles = (rows[1]["hwlp_ms"] / 1e3 / seconds for seconds in drawing_seconds())
    print(f"A replay without controls takes {raw:.1f} times its draws ({doubles:.1f} as doubles).")
    result = {"speedup": rows[0]["speedup"], "rows": rows, "times_drawing": raw}
    if arguments.scaling:
        result["scaling"] = scaling()
        print(pd.DataFrame(result["scaling"]).round(2).to_string(index=False))
    print(json.dumps(result))


if __name__ == "__main__":
    main()
