"""From a run to its files, the post-processor, and fields as files."""

import io
import sys
from dataclasses import replace

import meshio
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sensiscope import SensiscopeError
from sensiscope.workspace.post_processor import PostProcessor
from sensiscope_dashboard.components.run_files import open_in_post_processor
from sensiscope_dashboard.samples import open_workspace
from sensiscope_dashboard.server import create_app
from sensiscope_dashboard.view import Order, View
from tests.pages import drawn, parts
from tests.projects import PICTURE, plate, plate_runs, run_folders, stress
from tests.tables import read, study_of, written

RUNS = plate_runs()


@pytest.fixture
def workspace():
    yield (workspace := open_workspace())
    workspace.jobs.close()


@pytest.fixture
def study_id(workspace, tmp_path):
    for folder in run_folders(tmp_path / "plate", RUNS, curve=True, mesh=True):
        written(folder, PICTURE, "shape.png")
        written(folder, "<script>1</script>", "page.html")
    uniform = {name: {"family": "uniform", "low": low, "high": low + 1} for name, low in (("load", 1), ("gap", 0))}
    return workspace.studies.create("Plate", read(tmp_path / "plate").changed(distributions=uniform))


def client(workspace, token=None):
    return create_app(workspace, token).server.test_client()


def test_a_field_downloads_for_paraview(workspace, study_id, tmp_path):
    answer = client(workspace).get(f"/study/{study_id}/field.vtu?field=stress&side=above&limit=1")
    found, points = meshio.read(written(tmp_path, answer.data, "f.vtu")).point_data, plate()[0]
    values, x = np.array([stress(points, run.load, run.gap) for run in RUNS.itertuples()]), points[:, 0]
    assert (found["mean"], found["std"]) == (approx(values.mean(axis=0)), approx(values.std(axis=0, ddof=1)))
    assert found["probability above 1"] == approx((values > 1).mean(axis=0))
    assert found["total load"] == approx(x**2 / (x**2 + (1 - x) ** 2), abs=0.01)


def test_a_history_downloads_with_a_column_for_each_run(workspace, study_id):
    table = pd.read_csv(io.BytesIO(client(workspace).get(f"/study/{study_id}/field.csv?field=force").data))
    assert table.set_index("Time [s]").max().to_numpy() == approx(RUNS.load.to_numpy())


def test_failure_by_a_peak_stands_beside_the_variance_of_that_peak(workspace, study_id):
    page = str(drawn(workspace, study_id, "reliability?fails=max(force) > 1.8"))
    assert "the variance of max(force)." in page


def test_a_runs_files_are_served_and_no_others(workspace, study_id, tmp_path):
    get = client(workspace).get
    picture, page = (get(f"/study/{study_id}/file?run=2&name={name}") for name in ("shape.png", "page.html"))
    assert (picture.data, picture.mimetype) == (PICTURE, "image/png")
    assert (page.mimetype, page.headers["Content-Disposition"][:10]) == ("application/octet-stream", "attachment")
    secret = written(tmp_path, "secret", "secret.txt")
    (tmp_path / "plate/run_002/link").symlink_to(secret)
    for query in ("run=2&name=../../secret.txt", f"run=2&name={secret}", "run=2&name=link", "run=99&name=shape.png"):
        assert get(f"/study/{study_id}/file?{query}").status_code == 404


def test_a_table_cannot_name_a_folder_of_this_machine(workspace, study_id, tmp_path):
    written(tmp_path, "secret", "secret.txt")
    foreign = workspace.studies.create("Table", study_of(RUNS.assign(**{"run folder": str(tmp_path)})))
    assert client(workspace).get(f"/study/{foreign}/file?run=1&name=secret.txt").status_code == 400
    stored = workspace.open(study_id)
    for path in ("..", str(tmp_path)):
        study = replace(stored.study, table=stored.study.table.assign(**{"run folder": path}))
        assert workspace.run_files(replace(stored, study=study)).folder(0) is None


def test_a_selection_exports_its_folders(workspace, study_id, tmp_path):
    answer = client(workspace).get(f'/study/{study_id}/folders.txt?select=[{{"box":{{"load":[1,1.2]}}}}]')
    assert answer.text.splitlines() == [str(tmp_path / f"plate/run_{k + 1:03}") for k in RUNS.index[RUNS.load < 1.2]]


@pytest.mark.parametrize("how", ["token", "read-only"])
def test_the_post_processor_is_off_on_a_shared_or_read_only_server(workspace, study_id, tmp_path, how):
    workspace.post_processor, workspace.studies.read_only = PostProcessor((sys.executable,)), how == "read-only"
    assert "Open in post-processor" in str(drawn(workspace, study_id, "runs?run=1"))
    client(workspace, "secret" if how == "token" else None)
    page = drawn(workspace, study_id, "runs?run=1")
    assert "post-processor" not in str(page) and [own["children"] for own in parts(page, "Code")] == ["run_001"]
    with pytest.raises(SensiscopeError, match="No post-processor"):
        open_in_post_processor(Order(View(workspace, f"/study/{study_id}/runs", ""), 0))


def test_the_post_processor_comes_from_the_option_or_the_settings_file(tmp_path):
    assert PostProcessor.stated(None, tmp_path) is None
    written(tmp_path, f"post_processor = ['{sys.executable}', 'two words']", "settings.toml")
    assert PostProcessor.stated(None, tmp_path).words == (sys.executable, "two words")
    assert PostProcessor.stated(f'"{sys.executable}" "{{folder}}/d3plot"', tmp_path).words[1] == "{folder}/d3plot"
    with pytest.raises(SensiscopeError, match="no program on this machine"):
        PostProcessor.stated("no-such-viewer", tmp_path)


def test_a_folder_that_is_dropped_is_gathered_by_a_job(workspace, tmp_path):
    run_folders(root := tmp_path / "plate", RUNS)
    files = [(path.open("rb"), path.relative_to(tmp_path).as_posix()) for path in root.rglob("*.*")]
    draft = workspace.drafts.open(client(workspace).post("/upload", data={"folder": files}).json["url"].split("/")[-1])
    assert "plate.zip holds 40 runs, 2 inputs and 1 response" in str(drawn(workspace, draft.id, "", "import"))
