"""The sample studies. Each folder is an ordinary plugin, with a description, a picture and runs made in advance."""

import json
import threading
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensiscope.designs.plan import Plan
from sensiscope.errors import SensiscopeError
from sensiscope.models.plugin import PLUGIN_IN_FOLDER
from sensiscope.study import Study
from sensiscope.workspace import Workspace, running
from sensiscope.workspace.files import obstacle_in
from sensiscope_dashboard.folders import shipped

_OPENING = threading.Lock()
"""A class that opens one sample at once gets one copy."""


@dataclass(frozen=True)
class SampleStudy:
    folder: Path
    title: str
    question: str
    about: str
    runs: int
    rank: int = 99
    """Its place on the home page."""
    design: str = "lhs"
    source: str = ""
    assumed: str = ""
    look_at: list[dict[str, str]] = field(default_factory=list)
    """Each has a ``page``, with any query, and the ``text`` that says what to see there."""
    published: list[dict[str, Any]] = field(default_factory=list)
    """Each has a ``title``, a ``response``, and any of its ``mean``, ``std`` and ``first``-order indices by input."""

    @property
    def plan(self) -> Plan:
        """As it was written with the runs, so that opening a sample runs no code."""
        stated = json.loads((self.folder / "plan.json").read_bytes())
        return replace(Plan(**stated), location=str(self.folder / PLUGIN_IN_FOLDER))

    @property
    def runs_file(self) -> Path:
        """A large one is compressed."""
        return next(self.folder.glob("runs.csv*"))

    @property
    def table(self) -> pd.DataFrame:
        return pd.read_csv(self.runs_file, dtype=float)

    def has_changed_since(self, copy: Study) -> bool:
        """Whether a user's copy is of an earlier release, with other columns or other results."""
        first = pd.read_csv(self.runs_file, dtype=float, nrows=1)
        if not set(first) <= set(copy.table) or not copy.plan or copy.plan.budgets[0] != self.runs:
            return True
        return not np.allclose(first, copy.table[list(first)].head(1), 1e-5, 0, equal_nan=True)


def open_workspace(home: Path | None = None) -> Workspace:
    """With the samples registered as models."""
    workspace = Workspace(home)
    workspace.models.samples = shipped("sample_studies")
    return workspace


def samples() -> dict[str, SampleStudy]:
    paths = sorted(shipped("sample_studies").glob("*/study.toml"))
    found = [SampleStudy(path.parent, **tomllib.loads(path.read_text("utf-8"))) for path in paths]
    return {sample.folder.name: sample for sample in sorted(found, key=lambda sample: sample.rank)}


def open_sample(workspace: Workspace, name: str) -> str:
    """The id of the user's copy, which is made the first time."""
    sample = samples().get(name)
    if sample is None:
        raise SensiscopeError(f"There is no sample “{name}”.")
    store = workspace.samples if workspace.studies.read_only or obstacle_in(workspace.home) else workspace.studies
    with _OPENING:
        if workspace.studies.exists(name) or store.exists(name):
            return name
        table = sample.table
        study = running.planned_study(sample.plan).with_results(table, dict.fromkeys(table, "response"))
        return store.create(sample.title, study, about=sample.about, stem=name)
