import gc
import os
import sys
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from tests.serving import THREAD_LIMITS

# Before NumPy is loaded, here or in any process that a test starts: idle threads of BLAS spin.
os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
# Without stored bytecode, each of those processes takes a second longer to start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.get_closest_marker("early"))


def pytest_collection_finish():
    gc.freeze()  # so that collecting garbage need not go through the libraries


@pytest.fixture(scope="session")
def shipped(tmp_path_factory):
    """A sample study by its name. All tests share its results."""
    from sensiscope_dashboard.samples import open_workspace
    from tests.shipped import Shipped

    workspace = open_workspace(tmp_path_factory.mktemp("samples"))
    return cache(lambda name: Shipped(workspace, name))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test may touch the real workspace."""
    monkeypatch.setenv("SENSISCOPE_HOME", str(tmp_path / "home"))
    return tmp_path / "home"
