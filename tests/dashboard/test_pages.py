"""Every page of awkward studies is drawn, or says why not; and the figures show the right numbers."""

import base64
import io
import json

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from pytest import approx

from sensiscope.study.along import values_of
from sensiscope_dashboard.figures import histories, shares
from sensiscope_dashboard.figures.style import look_of, text
from sensiscope_dashboard.pages import STUDY_PAGES
from sensiscope_dashboard.pages.fields.shown import Shown
from sensiscope_dashboard.pages.reliability.question import question_of
from sensiscope_dashboard.report import as_report, written
from sensiscope_dashboard.report.sections import SECTIONS
from sensiscope_dashboard.samples import open_sample, open_workspace
from sensiscope_dashboard.server import create_app
from sensiscope_dashboard.view import View
from tests.models import model_of, planned
from tests.pages import drawn, parts
from tests.problems import PROBLEMS
from tests.tables import indices, linear, noise, study_of, uniform

VIEWS = [
    *(page.slug for page in STUDY_PAGES),
    "report",
    *(f"effects?show={tab}" for tab in ("surrogate", "what-if", "reduced", "reduced&shape=polynomial")),
    *(f"improve?show={tab}" for tab in ("rules&describe=lower", "next&runs=5", "next&runs=5&aim=boundary1", "predict")),
    'improve?levers={"move":{"x1":[0.1,0.6],"x9":[0,1]},"tighten":{"x2":1},"target":0.9}',
    'improve?show=match&measured={"y":1,"y2":0.5,"x1":1,"y_1":"a"}&update=9',
    "improve?show=predict&points=x1,x2%0A1,a",
    "anthill?x=x1&y=y&colour=x2&select=" + json.dumps([{"box": {"x1": [0, 0.5]}}]),
    "anthill?columns=&select=[1]",
    "anthill?show=responses&log=1&run=1&filter=x1>0.5",
    "anthill?show=matrix&log=1&state=failed&run=999999999999",
    "overview?index=first&method=bins",
    "effects?input=x1",
    "reliability?fails=y>0.9",
    "setup?input=x1",
    "runs?select=" + json.dumps([{"box": {"x1": [7, 8]}}]),
    "contributions?method=bins&scale=total",
    "contributions?scale=variance",
    "correlation?measure=src",
    'screening?at={"x1":0.9,"x7":1,"x2":"a"}',
]
STUDIES = {
    "eight runs": lambda: study_of(linear(8)),
    "one run": lambda: study_of(linear(1)),
    "one input": lambda: study_of(uniform(1, 60).assign(y=lambda t: t.x1**2)),
    "no response": lambda: study_of(uniform()),
    "no input": lambda: study_of(linear()).with_roles(dict.fromkeys(["x1", "x2", "x3"], "ignored")),
    "a constant response": lambda: study_of(uniform().assign(y=5.0, y2=lambda t: t.x1)),
    "every run failed": lambda: study_of(linear().assign(y=np.nan)).with_roles({"y": "response"}),
    "pure noise": lambda: study_of(uniform(3, 100).assign(y=noise(100))),
    "more inputs than runs": lambda: study_of(uniform(144, 100).assign(y=lambda t: t.x1 + t.x2)),
    "dependent, with failures": lambda: study_of(
        uniform().assign(y=lambda t: (t.x1 + t.x2).where(t.x1 < t.x2)), constraints=["y < 1"]
    ),
    "with chosen runs": lambda: study_of(
        pd.concat([linear(40), linear(50)[40:].assign(chosen=True, x1=lambda t: t.x1 + 1)]), constraints=["y < 2"]
    ),
    "levels only": lambda: study_of(
        pd.DataFrame({"x1": list("abc") * 20, "x2": [0, 1] * 30}).assign(y=lambda t: (t.x1 == "a") * (1 + t.x2))
    ),
    "pick-freeze": lambda: planned(model_of(PROBLEMS["ishigami"]), "saltelli", 400),
    "Morris": lambda: planned(model_of(PROBLEMS["ishigami"]), "morris", 60),
    "a local gradient alone": lambda: planned(model_of(PROBLEMS["ishigami"]), "gradient", 7),
    "a short history": lambda: study_of(uniform(2, 60).assign(**{f"y_{k}": lambda t, k=k: k * t.x1 for k in range(4)})),
    "huge and tiny": lambda: study_of(
        linear().assign(x1=lambda t: t.x1 + 1e8, x2=lambda t: t.x2 * 1e-9, y=lambda t: t.y * 1e-13)
    ),
}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    found = open_workspace(tmp_path_factory.mktemp("home"))
    yield found
    found.jobs.close()


@pytest.mark.parametrize("name", STUDIES)
def test_every_page_has_a_finding_and_sound_figures(workspace, name, caplog):
    study_id = workspace.studies.create(name, STUDIES[name]())
    for page in VIEWS:
        content = drawn(workspace, study_id, page)
        assert not caplog.text, page
        (heading,) = parts(content, "H1")
        assert heading["children"].endswith("."), page
        assert "nan" not in heading["children"].lower(), page
        for graph in parts(content, "Graph"):
            go.Figure(graph["figure"])
            assert graph["config"]["showSendToCloud"] is False
    view = View(workspace, f"/study/{study_id}", "")
    view.computes = True
    assert b"How this was computed" in as_report(view, list(SECTIONS), view.study.responses[:1], {})
    assert written("pptx", view, [], view.study.responses[:1], {}).startswith(b"PK")


def test_the_frame_has_ten_functions_on_one_scale_and_a_trace_for_each_run(workspace):
    graphs = parts(drawn(workspace, open_sample(workspace, "steel-frame"), "effects"), "Graph")
    scales = [axis["range"] for own in graphs if "range" in (axis := own["figure"]["layout"]["yaxis"])]
    assert len(scales) == 10 and len(set(map(tuple, scales))) == 1
    view = View(workspace, "/study/steel-frame/fields", "field=load_factor&against=sway")
    shown, table = Shown(view), view.study.table
    both = [values_of(view.study, own).matrix for own in (shown.against, shown.family)]
    traces = histories.against(shown.family, shown.against, ["", ""], np.arange(400), both, None)["data"]
    (ends,) = (np.frombuffer(base64.b64decode(own["y"]["bdata"]), "f4") for own in traces if own["mode"] == "markers")
    assert ends == approx(table.collapse_factor.to_numpy(), rel=1e-6)


def test_the_pages_show_what_correlation_misses(workspace):
    study_id = open_sample(workspace, "two-functions")
    assert "miss the curved effect of x2" in json.dumps(drawn(workspace, study_id, "correlation"))
    (table,) = parts(drawn(workspace, study_id, "contributions"), "AgGrid")
    assert (table["rowData"][0]["text0"], table["rowData"][0]["text1"][:5]) == ("x2", "0.625")


@pytest.mark.parametrize(
    ("constraints", "page", "asks"),
    [([], "reliability", True), ([], "reliability?fails=y>1", False), (["y < 1"], "reliability", False)],
)
def test_a_failure_that_nobody_defined_is_asked_for_and_not_guessed(workspace, constraints, page, asks):
    study_id = workspace.studies.create("Line", study_of(linear(), constraints=constraints))
    content = drawn(workspace, study_id, page)
    assert parts(content, "H1")[0]["children"].startswith("Say when y fails") == asks
    assert ("probability" in json.dumps(content)) != asks


@pytest.mark.parametrize("scale", shares.SCALES)
def test_the_stacked_bar_adds_up(scale):
    table = uniform().assign(y=lambda t: t.x1 * t.x2 * t.x3)
    found = indices(table)
    bars = {bar["name"]: bar["x"][0] for bar in shares.stacked(look_of(study_of(table)), {"y": found}, scale)["data"]}
    assert sum(bars.values()) == approx(table.y.var() if scale == "variance" else 1, rel=1e-3)
    if scale == "share":
        assert bars["Interactions"] == approx(10 / 37, abs=0.005)


def test_unexplained_variance_has_its_own_segment():
    table = uniform(2).assign(y=lambda t: t.x1 + noise() / 12**0.5)
    bars = {
        bar["name"]: bar["x"][0]
        for bar in shares.stacked(look_of(study_of(table)), {"y": indices(table)}, "share")["data"]
    }
    assert bars["Unexplained"] == approx(0.5, abs=0.1)


def test_users_text_is_not_markup():
    assert not set(text("<a href='x'>%{x}</a> $a$")) & set("<>%$")


def test_foreign_pages_and_large_uploads_are_refused(workspace):
    client = create_app(workspace).server.test_client()

    def upload(**options):
        return client.post("/upload", data={"files": (io.BytesIO(b"a,b\n1,2\n"), "../../a.csv")}, **options)

    assert client.get("/", headers={"Host": "elsewhere.invalid"}).status_code == 403
    assert upload(headers={"Origin": "http://elsewhere.invalid"}).status_code == 403
    assert "sensiscope serve FILE" in upload(environ_overrides={"CONTENT_LENGTH": str(10**9)}).json["error"]
    (source,) = workspace.drafts.open(upload().json["url"].split("/")[-1]).sources
    assert (source.name, source.path.name) == ("a.csv", "0")


def test_a_constraint_on_an_input_counts_among_all_but_is_no_failure_alone(workspace):
    def asked(*constraints):
        study_id = workspace.studies.create("Line", study_of(linear(), constraints=list(constraints)))
        return question_of(View(workspace, f"/study/{study_id}/reliability", ""))

    assert asked("x3 < 0.5") is None
    alone, every = asked("x3 < 0.5", "y < 2").offered
    assert "x3" not in alone and "x3" in every and "y" in every
