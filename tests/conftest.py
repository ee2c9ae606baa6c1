import os
import tempfile
from pathlib import Path

# Test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# A worker that has imported ipykernel passes for Jupyter, and a slow command would print a bar.
os.environ.setdefault("HWLP_PROGRESS", "0")

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # No test, nor a kernel or command that it starts, sees the data in the user's cache.
    cache = tempfile.TemporaryDirectory(prefix="hwlp-cache-")
    config.add_cleanup(cache.cleanup)
    os.environ["HWLP_CACHE"] = cache.name


@pytest.fixture(autouse=True)
def data_of_the_site(request, monkeypatch):
    """A test of the built site sees the downloaded data that the build saw, if there was any."""
    if request.node.get_closest_marker("browser"):
        site = Path(os.environ.get("HWLP_SITE") or request.config.rootpath / "_build" / "html")
        monkeypatch.setenv("HWLP_CACHE", str(site.resolve().parent / "built-on"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)
