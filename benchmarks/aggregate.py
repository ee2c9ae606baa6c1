"""Time and memory to gather a CSV file into hourly sums or held means, as a ratio to pandas.

    python benchmarks/aggregate.py [EVENTS ...]

Each reader runs in a process of its own, and the results must agree. Times are processor times, and
memory is the process's peak. The last line is JSON.
"""

import json
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from hwlp import read_series

YEAR = 365 * 86_400
CHUNK = 500_000


def write(path, events):
    rng = np.random.default_rng(0)
    times = np.datetime64("2025-01-01T00:00:00") + np.sort(rng.integers(0, YEAR, events))
    with path.open("w") as file:
        file.write("created_at,amount\n")
        for part in np.array_split(times, events // CHUNK + 1):
            rows = zip(part.astype(str).tolist(), rng.gamma(4, 5, part.size).tolist(), strict=True)
            file.writelines(f"{stamp},{amount:.2f}\n" for stamp, amount in rows)


def with_hwlp(path):
    return read_series(path, period="1h", aggregate="sum").outcome


def with_pandas(path):
    events = pd.read_csv(path, index_col="created_at", parse_dates=True)
    return events["amount"].resample("1h").sum().to_numpy()


def held_with_hwlp(path):
    return read_series(path, period="1h", aggregate="hold").outcome[1:-1]


def held_with_pandas(path):
    log = pd.read_csv(path, index_col="created_at", parse_dates=True)["amount"]
    log = log[~log.index.duplicated(keep="last")]
    hours = pd.date_range(log.index[0].ceil("1h"), log.index[-1].floor("1h"), freq="1h")
    held = log.reindex(log.index.union(hours)).ffill()[hours[0] : hours[-1]]
    hours_held = np.diff(held.index) / np.timedelta64(1, "h")
    return (held.iloc[:-1] * hours_held).resample("1h").sum().to_numpy()


READERS = {"sum": (with_hwlp, with_pandas), "hold": (held_with_hwlp, held_with_pandas)}


def measured(reader, path):
    start = time.process_time()
    sums = reader(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return sums, time.process_time() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def apart(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def row(events, aggregate):
    reader, peer = READERS[aggregate]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events.csv"
        apart(write, path, events)
        ours, seconds, megabytes = apart(measured, reader, path)
        theirs, peer_seconds, peer_megabytes = apart(measured, peer, path)
    np.testing.assert_allclose(ours, theirs)
    return {
        "aggregate": aggregate,
        "events": events,
        "hwlp_s": seconds,
        "pandas_s": peer_seconds,
        "time_ratio": seconds / peer_seconds,
        "hwlp_mb": megabytes,
        "pandas_mb": peer_megabytes,
    }


def main():
    rows = [row(int(events), how) for how in READERS for events in sys.argv[1:] or [1_000_000]]
    print(pd.DataFrame(rows).round(2).to_string(index=False))
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
