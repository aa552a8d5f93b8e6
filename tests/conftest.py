import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
threadpool_limits(1)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test may touch the real workspace."""
    monkeypatch.setenv("SENSISCOPE_HOME", str(tmp_path / "home"))
    return tmp_path / "home"
