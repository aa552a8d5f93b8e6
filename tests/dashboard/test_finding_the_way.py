"""The sidebar, the terms, what a page keeps to itself, and the answer in a terminal."""

import json
import re

import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

from sensiscope_dashboard.components.run_panel import run_panel
from sensiscope_dashboard.naming import Naming, without_paths
from sensiscope_dashboard.pages import STUDY_PAGES
from sensiscope_dashboard.pages.runs import block_of_rows
from sensiscope_dashboard.report import as_report
from sensiscope_dashboard.samples import open_sample, open_workspace
from sensiscope_dashboard.server import draw
from sensiscope_dashboard.view import View
from tests.models import command
from tests.pages import drawn, parts
from tests.tables import ROOT, linear, study_of, uniform, written

RELEASED = (
    "overview anthill correlation distributions contributions effects convergence screening reliability fields "
    "trade-offs compare report runs setup improve"
)


@pytest.fixture
def workspace(home):
    found = open_workspace(home)
    yield found
    found.jobs.close()


def words_of(content):
    return json.dumps(content, ensure_ascii=False)


def test_the_sidebar_has_every_released_page_and_folds_those_that_do_not_apply(workspace):
    study_id = workspace.studies.create("Line", study_of(linear()))
    sidebar = json.loads(to_json_plotly(draw(View(workspace, f"/study/{study_id}/setup", ""))[1]))
    assert {link["href"].split("/")[-1] for link in parts(sidebar, "Link")} == set(RELEASED.split())
    (folded,) = parts(sidebar, "Details")
    assert [link["children"] for link in parts(folded["children"], "Link")] == ["Fields", "Trade-offs", "Compare"]


def test_pages_use_the_fields_terms_and_show_no_path(workspace, home):
    study_id = open_sample(workspace, "ishigami")
    pages = {page.slug: words_of(drawn(workspace, study_id, page.slug)) for page in STUDY_PAGES}
    pages["models"] = words_of(drawn(workspace, "", "", "model"))
    view = View(workspace, f"/study/{study_id}", "")
    view.computes = True
    pages["report"] = as_report(view, ["overview", "convergence"], ["y"], {}).decode().partition("<script>")[0]
    for slug, text in pages.items():
        assert not re.search(f"{re.escape(str(ROOT))}/|{re.escape(str(home))}|Largest gap|Least|Greatest", text), slug
    assert all("Sobol' ind" in pages[slug] for slug in ("overview", "contributions", "convergence", "screening"))
    assert "Kolmogorov-Smirnov statistic" in pages["distributions"] and "(SRC)" in pages["correlation"]
    assert pages["report"].index('class="matrix') < pages["report"].index("Cpk") < pages["report"].index("How sure")


def test_a_path_in_a_message_is_cut_to_its_end(tmp_path):
    text = f"Restore {tmp_path}/studies/a1 or C:\\Users\\me\\run.py, at 3 m/s/kg and/or /results/stress."
    assert without_paths(text) == "Restore …/a1 or …/run.py, at 3 m/s/kg and/or /results/stress."


def test_labels_replace_whole_names_only_and_no_word_of_a_sentence():
    table = linear().rename(columns={"x2": "x1 max", "x3": "a"})
    naming = Naming(study_of(table, labels={"x1": "Load", "a": "Crack length"}))
    assert naming.said("`x1` and x1 max have a share, as x10 has.") == "Load and x1 max have a share, as x10 has."
    assert naming.said("a") == "Crack length"


def test_compare_starts_on_a_related_study_or_on_none(workspace):
    def heading():
        return parts(drawn(workspace, study_id, "compare"), "H1")[0]["children"]

    study_id = workspace.studies.create("Line", study_of(linear()))
    workspace.studies.create("Other", study_of(linear().set_axis(["a", "b", "c", "y"], axis=1)))
    assert heading() == "No other study is related to this one."
    workspace.studies.create("Revised", study_of(linear().assign(y=lambda t: t.y + 1)))
    workspace.studies.create("Latest", study_of(linear().rename(columns={"y": "z"})))
    assert heading().startswith("y has changed: its mean falls")


def test_the_terminal_gets_the_answer_on_one_screen_and_tables_on_request(tmp_path):
    table = uniform(12, 100)
    table = table.assign(
        **{f"result_{name}": 2 * table.iloc[:, k % 3] - table.x9 for k, name in enumerate("abcdefghijklmn")}
    )
    runs = written(tmp_path, table.to_csv(index=False))
    brief = command("analyze", runs, "--response", "result_*").stdout
    assert brief.startswith("x1 matters most for 5 of the 14 responses") and len(brief.splitlines()) <= 24
    assert re.search(r"result_a +↑ x1 \d\d%.*↓ x9 \d\d%", brief) and "Pearson" not in brief
    full = command("analyze", runs, "--response", "result_a", "--ignore", "result_*", "--full").stdout
    assert full.startswith("x1 drives") and "Pearson" in full and "Kolmogorov-Smirnov" in full


def test_runs_are_sorted_under_a_filter(workspace):
    table = linear()
    view = View(workspace, f"/study/{workspace.studies.create('Line', study_of(table))}/runs", "?filter=x1>0.5")
    sort = {"colId": f"c{view.study.columns.index('y')}", "sort": "desc"}
    block = block_of_rows(view, {"startRow": 0, "endRow": 20, "sortModel": [sort]})
    assert [row["run"] - 1 for row in block["rowData"]] == list(table[table.x1 > 0.5].y.nlargest(20).index)


def test_an_opened_run_shows_its_own_history_and_no_other_number_opens_one(workspace):
    x = uniform(2, 60)
    table = x.join(pd.DataFrame({f"u_{k}": x.x1 * k + x.x2 for k in range(1, 156)}))
    address = f"/study/{workspace.studies.create('Creep', study_of(table))}/runs"
    panel = json.loads(to_json_plotly(run_panel(View(workspace, address, "?run=7"))))
    (figure,) = parts(panel, "Graph")
    (own,) = (trace for trace in figure["figure"]["data"] if trace.get("name") == "Run 7")
    assert own["y"] == pytest.approx(table.iloc[6, 2:].tolist())
    for text in ("0", "61", "²", "0000000011234567"):
        assert run_panel(View(workspace, address, f"?run={text}")) is None
