import pytest

from sensiscope.models.plugin import load
from sensiscope_dashboard.samples import open_sample, open_workspace, samples


@pytest.fixture
def model(home):
    return lambda name: load(open_workspace(home).models.find(name)).model


@pytest.fixture
def stored(home):
    workspace = open_workspace(home)
    return lambda name: workspace.open(open_sample(workspace, name)).study


@pytest.fixture
def mechanics(monkeypatch):
    monkeypatch.syspath_prepend(samples()["truss"].folder.parent)
