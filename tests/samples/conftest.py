import pytest

from sensiscope.models.plugin import load
from sensiscope_dashboard.samples import open_workspace, samples


@pytest.fixture
def model(home):
    return lambda name: load(open_workspace(home).models.find(name)).model


@pytest.fixture
def mechanics(monkeypatch):
    monkeypatch.syspath_prepend(samples()["truss"].folder.parent)
