"""Time and peak memory of `hwlp design`, with its default options, on generated or real histories.

    python benchmarks/design.py 100000 1000000    # rows
    python benchmarks/design.py --history taxi.csv    # a time column, and then the outcome

The peer reads the same file with pandas and regresses it on the same calendar controls with
statsmodels, which is only the first step of a design: it chooses nothing and replays nothing.
Each runs in its own process and is timed from start to exit. The last line is JSON. The exit
status is 1 if a generated history takes over 10 s of processor time or 1 GB for each million rows
begun, or if the time grows faster than the rows. Needs Linux or macOS.
"""

import argparse
import itertools
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SECONDS, MEGABYTES = 10, 1000
REPEATS = 9  # of each command on a real history


def generate(path: str, rows: str) -> None:
    """Half-hours with daily, weekly and yearly cycles, and AR(1) noise."""
    import numpy as np
    import pandas as pd
    from scipy.signal import lfilter

    t = np.arange(int(rows))
    cycles = sum(np.sin(2 * np.pi * t / length) for length in (48, 336, 17_532))
    noise = lfilter([0.2], [1, -0.9], np.random.default_rng(0).standard_normal(t.size))
    times = pd.date_range("1970-01-01", periods=t.size, freq="30min")
    pd.DataFrame({"time": times, "load": (10 + cycles + noise).round(4)}).to_csv(path, index=False)


def peer(path: str, controls: str) -> None:
    import pandas as pd
    import statsmodels.formula.api as smf

    frame = pd.read_csv(path, header=0, names=["time", "load"], parse_dates=["time"])
    clock = frame["time"].dt
    frame = frame.assign(
        slot=clock.hour * 60 + clock.minute, weekday=clock.day_of_week, month=clock.month
    )
    terms = " + ".join(f"C({name})" for name in controls.split(","))
    print(smf.ols(f"load ~ {terms}", frame).fit().scale ** 0.5)


def measure(*arguments: object) -> tuple[dict[str, float], str]:
    """The cost of a Python process, and what it printed."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {arguments}")
    cost = {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }
    return {name: round(value, 2) for name, value in cost.items()}, output


def compare(rows: int) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        history = Path(folder, "history.csv")
        # In a child, because a process starts with its parent's peak memory on record.
        measure(__file__, "--generate", history, rows)
        ours, printed = measure("-m", "hwlp", "design", history, "--target", "delayed", "--json")
        plan = json.loads(printed)
        theirs, spread = measure(__file__, "--peer", history, ",".join(plan["controls"]))
    assert plan["history"]["rows_used"] == rows
    assert math.isclose(plan["history"]["residual_sd"], float(spread), rel_tol=1e-3)
    for label, cost in {"hwlp design": ours, "pandas, statsmodels": theirs}.items():
        print(
            f"{rows:>10,} rows  {label:<20}{cost['seconds']:6.1f} s "
            f"({cost['cpu_seconds']:.1f} s of processor)  peak {cost['peak_mb']:,.0f} MB"
        )
    ratios = {name: round(ours[name] / theirs[name], 2) for name in ours}
    return {"rows": rows, "hwlp": ours, "peer": theirs, "hwlp_over_peer": ratios}


def time_history(history: str) -> None:
    """The commands take turns, so that a slow spell of the machine falls on all of them."""
    design = ["-m", "hwlp", "design", history, "--target", "cumulative"]
    controls = json.loads(measure(*design, "--json")[1])["controls"]
    commands = {
        "printed": design,
        "whole plan": [*design, "--json"],
        "whole forecast plan": [*design, "--json", "--estimator", "forecast"],
        "peer": [__file__, "--peer", history, ",".join(controls)],
    }
    times: dict[str, list[float]] = {label: [] for label in commands}
    for _ in range(REPEATS):
        for label, command in commands.items():
            times[label].append(measure(*command)[0]["seconds"])
    medians = {label: statistics.median(seconds) for label, seconds in times.items()}
    for label, seconds in times.items():
        print(
            f"{label:<20}{medians[label]:5.1f} s ({min(seconds):.1f} to {max(seconds):.1f}), "
            f"{medians[label] / medians['peer']:.2f} times the peer's"
        )
    print(json.dumps({"median_seconds": medians}))


def main(sizes: list[int]) -> bool:
    runs = [compare(rows) for rows in sorted(set(sizes))]
    costs = [(run["rows"], run["hwlp"]["cpu_seconds"], run["hwlp"]["peak_mb"]) for run in runs]
    within = all(
        max(seconds / SECONDS, peak / MEGABYTES) < math.ceil(rows / 1e6)
        for rows, seconds, peak in costs
    )
    linear = all(b[1] / a[1] <= b[0] / a[0] for a, b in itertools.pairwise(costs))
    print(json.dumps({"runs": runs, "within_limits": within, "at_most_linear": linear}))
    return within and linear


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", type=int, default=[100_000, 1_000_000])
    parser.add_argument("--history", metavar="FILE", help="time this file, and generate none")
    parser.add_argument("--generate", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--peer", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.generate:
        generate(*options.generate)
    elif options.peer:
        peer(*options.peer)
    elif options.history:
        time_history(options.history)
    else:
        sys.exit(not main(options.rows))
