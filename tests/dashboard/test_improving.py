"""The commands that improve, suggest and predict; a model's proposed runs; and the page on a read-only server."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pptx import Presentation
from pytest import approx
from scipy import special

from sensiscope import intake
from sensiscope.workspace import Workspace
from sensiscope_dashboard.pages.improve.levers_form import find_change
from sensiscope_dashboard.report import written
from sensiscope_dashboard.samples import open_workspace
from sensiscope_dashboard.server import create_app, draw
from sensiscope_dashboard.view import Order, View
from tests.forking import forked_command
from tests.models import command, plugin
from tests.tables import linear, study_of

MODEL = """
@sensiscope.model({"a": stats.norm(10, 1), "b": stats.norm(5, 0.5), "kind": sensiscope.choice(["u", "v"])},
                  vectorized=True, constraints=["y <= 22"])
def m(a, b, kind):
    return {"y": a + 2 * b, "rough": np.maximum(a - 10, 2 * b - 10) + (kind == "u")}
"""


@pytest.fixture
def table(tmp_path):
    linear(100).to_csv(tmp_path / "runs.csv", index=False)
    return tmp_path / "runs.csv"


def test_a_model_confirms_a_change_and_its_design_still_grows(tmp_path):
    before = command("run", plugin(tmp_path, MODEL), "--runs", 60, "--only", "summary", "--json")
    asked = ("improve", before["study"], "--tighten", "*", "--json")
    plan = command(*asked, "--confirm", 40, "--run")
    assert plan["scatter"] == approx(dict.fromkeys("ab", 2**0.5 / special.ndtri(0.99)), rel=0.03)
    assert any("of 40 confirming runs met" in reason for reason in plan["reasons"])
    assert (
        command("analyze", before["study"], "--only", "summary", "--json")["results"]["y"]["summary"]
        == before["results"]["y"]["summary"]
    )
    command("run", before["study"], "--runs", 80, "--only", "summary", "--json")
    study = Workspace().open(before["study"]).study
    assert study.chosen.tolist() == [False] * 80 + [True] * 40 and study.sample("y").as_planned
    assert study.table.a[study.chosen].std() == approx(plan["scatter"]["a"], rel=0.1)


@pytest.mark.parametrize(("precision", "made"), [(0.9, 0), (0.0001, 25)])
def test_runs_are_made_until_the_precision_or_the_budget_is_reached(tmp_path, precision, made):
    study_id = command("run", plugin(tmp_path, MODEL), "--runs", 40, "--only", "summary", "--json")["study"]
    done = forked_command("suggest", study_id, "--runs", 25, "--run", "--precision", precision, "--method", "pce")
    study = Workspace().open(study_id).study
    assert f"Made {made} runs" in done.stderr and study.chosen.sum() == made
    assert [len(batch.rows_in(study)) for batch in study.batches] == [10, 12, 3][: 3 * bool(made)]
    assert not study.table.duplicated(["a", "b"]).any() and not study.table.run_id.duplicated().any()


def test_an_exported_design_takes_back_the_runs_that_it_proposed_and_no_others(tmp_path):
    def solved(name):
        runs = pd.read_csv(tmp_path / name)
        runs.assign(y=runs.a + 2 * runs.b).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    command("design", plugin(tmp_path, MODEL), "--runs", 40, "--output", tmp_path / "design.csv")
    (listing,) = Workspace().studies.listings()
    more = intake.read_sources([intake.Source.at(solved("design.csv"))])
    Workspace().studies.update(listing.id, lambda stored: replace(stored, study=intake.appended(stored.study, more)))
    command("suggest", listing.id, "--runs", 10, "--output", tmp_path / "next.csv")
    assert command("analyze", solved("next.csv"), "--only", "summary", "--json")["runs"] == 50
    foreign = pd.read_csv(tmp_path / "next.csv").assign(a=lambda t: t.a + 1)
    assert Workspace().design_for(intake.read_frame(foreign)) is None


def test_suggest_and_predict_write_tables(table, tmp_path):
    proposed = pd.read_csv(io.StringIO(forked_command("suggest", table, "--runs", 9, "--boundary", "y < 2").stdout))
    proposed.to_csv(points := tmp_path / "points.csv", index=False)
    done = forked_command("predict", table, "--points", points, "--python", tmp_path / "surrogate.py")
    found = pd.read_csv(io.StringIO(done.stdout))
    assert list(found) == ["x1", "x2", "x3", "chosen", "y", "y low", "y high", "outside"]
    assert found.y.to_numpy() == approx(2 * found.x1 + found.x2) and np.abs(found.y - 2).max() < 0.1
    assert "def predict(" in (tmp_path / "surrogate.py").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("improve --tighten x1", "no requirement"),
        ("improve --require y<2 --move x1=0.3", "NAME=LOW:HIGH"),
        ("improve --require y<2 --tighten y", "y is a response"),
        ("improve --require y<2 --tighten x1 --confirm 9", "--output FILE or --run"),
        ("suggest --runs 9 --run", "study of a model"),
        ("suggest --runs 9 --output next.xlsx", "next.csv"),
        ("predict", "--points"),
    ],
)
def test_a_command_that_cannot_be_carried_out(table, arguments, words):
    done = forked_command(*arguments.split(), table)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr and "Traceback" not in done.stderr


def test_a_read_only_server_keeps_the_levers_in_the_address():
    workspace = open_workspace()
    study_id = workspace.studies.create("Line", study_of(linear(100), constraints=["y <= 2.3"]))
    workspace.studies.read_only = True
    typed = {"lever0_cost": "2", "lever1_low": "0.4", "lever1_high": "0.6", "target": "95 %"}
    address = find_change(Order(View(workspace, f"/study/{study_id}/improve", ""), False, typed)).go_to
    view = View(workspace, *address.partition("#")[0].split("?"))
    view.computes = True
    finding = draw(view)[2][2].children[0].children
    assert finding.startswith("Move x2 from 0.") and "scatter of x1" in finding and not view.study.settings.levers
    slides = Presentation(io.BytesIO(written("pptx", view, [], ["y"], {}))).slides
    assert finding in [slide.shapes.title.text for slide in slides]


@pytest.mark.parametrize(
    "wish",
    [
        {},
        {"runs": 10**9},
        {"aim": "confirm", "requirements": ["y < 2"], "mean": {"z": 1}},
        {"aim": "boundary", "requirements": ["x1 < 2"]},
        {"responses": ["z"]},
        {"mean": {"x1": "far"}},
    ],
)
def test_a_link_to_proposed_runs_that_does_not_fit(wish):
    workspace = open_workspace()
    study_id = workspace.studies.create("Line", study_of(linear(30)))
    whole = {"runs": 5, "aim": "indices", "responses": ["y"], "requirements": [], "mean": {}, "scatter": {}} | wish
    query = {"wish": json.dumps(whole if wish else [])}
    reply = create_app(workspace).server.test_client().get(f"/study/{study_id}/proposed.csv", query_string=query)
    assert reply.status_code == 400 and reply.json["error"]
