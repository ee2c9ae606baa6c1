import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hwlp
from hwlp.cli import main


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Run `hwlp ...` in an empty folder, insist on an exit code, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.stderr if code else result.stdout

    return run


@pytest.fixture
def history(rng):
    """Half-hours of AR(1) noise with variance 1, around a daily cycle."""

    def make(periods=2688, phi=0.8, freq="30min"):
        times = pd.date_range("2026-01-05", periods=periods, freq=freq)
        noise = hwlp.Noise.autoregressive([phi]).simulate(periods, rng=rng)
        return pd.DataFrame({"time": times, "load": 10 + 3 * np.sin(times.hour / 4) + noise})

    return make


@pytest.fixture
def run_trial(rng):
    """The readings under a schedule's frame, with an effect of 1 at lag 3 unless told otherwise."""

    def make(frame, curve=(0, 0, 0, 1), sd=0.1, phi=0.0):
        path = frame["assignment"].to_numpy()
        noise = sd * hwlp.Noise.autoregressive([phi]).simulate(path.size, rng=rng)
        load = 10 + np.convolve(path, curve)[: path.size] + noise
        return pd.DataFrame({"time": frame["start"], "load": load, "assignment": path})

    return make
