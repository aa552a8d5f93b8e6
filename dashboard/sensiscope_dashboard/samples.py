"""The sample studies: each folder holds a description, its runs and a picture."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensiscope import intake
from sensiscope.errors import SensiscopeError
from sensiscope.workspace import Workspace
from sensiscope_dashboard.folders import shipped


@dataclass(frozen=True)
class SampleStudy:
    folder: Path
    title: str
    question: str
    about: str
    runs: int
    inputs: dict[str, dict[str, Any]]
    responses: dict[str, str]
    constraints: list[str]


def samples() -> dict[str, SampleStudy]:
    paths = sorted(shipped("sample_studies").glob("*/study.toml"))
    return {path.parent.name: SampleStudy(path.parent, **tomllib.loads(path.read_text("utf-8"))) for path in paths}


def open_sample(workspace: Workspace, name: str) -> str:
    """The id of the user's copy, which is made the first time."""
    sample = samples().get(name)
    if sample is None:
        raise SensiscopeError(f"There is no sample “{name}”.")
    if workspace.studies.exists(name):
        return name
    source = intake.Source.at(sample.folder / "runs.csv")
    roles = intake.to_study(
        intake.read_sources([source]), {"input": list(sample.inputs), "response": list(sample.responses)}
    )
    study = roles.changed(distributions=sample.inputs, constraints=sample.constraints)
    return workspace.studies.create(sample.title, study, [source], sample.about, stem=name)
