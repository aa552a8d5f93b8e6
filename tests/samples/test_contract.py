"""What every sample promises."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from sensiscope import SensiscopeError
from sensiscope.models.calling import ModelTask, call
from sensiscope.models.plugin import load
from sensiscope.models.runner import Resources
from sensiscope.workspace import running
from sensiscope_dashboard.pages import STUDY_PAGES
from sensiscope_dashboard.samples import open_sample, open_workspace, samples

NAMED = "steel-frame cantilever truss shear-building arch-bridge new-york-tunnels pole-crash continuous-beam slope"


def test_all_samples_are_there_and_small():
    assert set(NAMED.split()) <= set(samples())
    assert sum(sample.runs_file.stat().st_size for sample in samples().values()) < 5e6


@pytest.mark.parametrize("name", samples())
def test_a_sample_is_described_and_its_runs_come_from_its_plugin(name, tmp_path, monkeypatch):
    monkeypatch.delenv("SHEAR_BUILDING_RECORD", raising=False)
    sample, workspace = samples()[name], open_workspace()
    study, loaded = workspace.open(open_sample(workspace, name)).study, load(workspace.models.find(name))
    assert sample.question and sample.about and sample.source and sample.look_at
    assert {stop["page"].partition("?")[0] for stop in sample.look_at} <= {page.slug for page in STUDY_PAGES}
    assert sample.plan.inputs == loaded.plan.inputs
    assert study.runs <= sample.runs and not sample.has_changed_since(study)

    rows = np.array([0, study.runs // 2, study.runs - 1])
    table = sample.table
    arguments = loaded.plan.space.arguments(table[list(loaded.plan.inputs)].to_numpy()[rows])
    finished = list(call(loaded, ModelTask(rows + 1, arguments, 0, tmp_path)))
    assert [run.message for run in finished] == [""] * len(finished)
    assert list(finished[0].names) == study.responses
    again = np.concatenate([run.values for run in finished])
    assert again == approx(table[study.responses].to_numpy()[rows], rel=2e-5, abs=1e-7 * np.abs(again).max())


@pytest.mark.parametrize("factor", [1, 1.01])
def test_a_copy_from_another_version_of_the_model_is_noticed_and_takes_no_runs(factor):
    workspace = open_workspace()
    study = workspace.open(open_sample(workspace, "slope")).study
    study = replace(study, table=study.table.assign(y=factor * study.table.y))
    workspace.studies.update("slope", lambda stored: replace(stored, study=study))
    assert samples()["slope"].has_changed_since(study) == (factor != 1)
    with pytest.raises(SensiscopeError, match="has changed") if factor != 1 else nullcontext():
        running.checked_plan(workspace.studies, "slope", load(workspace.models.find("slope")))


def test_the_stored_chain_of_the_beam_goes_on_with_added_runs():
    workspace = open_workspace()
    study_id, loaded = open_sample(workspace, "continuous-beam"), load(workspace.models.find("continuous-beam"))
    running.add_runs(workspace.studies, study_id, 21)
    running.run(workspace.studies, study_id, loaded, Resources(workers=1), lambda _: None)
    assert workspace.open(study_id).study.table.amplitude.count() == 6_321
