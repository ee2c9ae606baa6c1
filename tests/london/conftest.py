import os

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.signal import lfilter

from hwlp.cli import main


@pytest.fixture(autouse=True)
def own_source(monkeypatch):
    """What HWLP_LONDON named. Each test starts with it unset."""
    value = os.environ.get("HWLP_LONDON")
    monkeypatch.delenv("HWLP_LONDON", raising=False)
    return value


@pytest.fixture(scope="session")
def year():
    rng = np.random.default_rng(0)
    times = pd.date_range("2013-01-01", periods=17_520, freq="30min", name="timestamp")
    calendar = 0.3 + 0.1 * np.sin(times.hour / 4) + 0.01 * times.month + 0.02 * times.day_of_week
    load = calendar + lfilter([0.01], [1, -0.8], rng.standard_normal(times.size))
    counts = rng.integers(90, 101, times.size)
    return pd.DataFrame({"std_n": counts, "std_mean_kwh": load, "tou_mean_kwh": 2 * load}, times)


@pytest.fixture(scope="session")
def prices(year):
    runs = np.random.default_rng(1).choice(["Normal", "Low", "High"], 3000)
    runs[[0, 2919]] = "High"  # active at both ends of the year
    return pd.Series(np.repeat(runs, 6)[: len(year)], year.index, name="Tariff")


@pytest.fixture(scope="session")
def run():
    return lambda *arguments: CliRunner().invoke(main, ["london", *map(str, arguments)])


@pytest.fixture(scope="session")
def made(tmp_path_factory, year, prices, run):
    """A folder with load.csv, prices.csv and the statistics of both in out/."""
    folder = tmp_path_factory.mktemp("london")
    year.to_csv(folder / "load.csv")
    prices.to_csv(folder / "prices.csv")
    result = run(folder / "load.csv", "--tariffs", folder / "prices.csv", "--out", folder / "out")
    assert result.exit_code == 0, result.output
    return folder
