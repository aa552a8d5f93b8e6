"""Filters and exclusions: which runs count, and what becomes of the inputs' distribution."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import sensiscope
from sensiscope.analysis import Request, compute, own_method
from sensiscope.conditions import comparison
from sensiscope.errors import SensiscopeError
from sensiscope.study import scope
from sensiscope.study.selection import as_conditions, selected
from sensiscope.workspace import StoredStudy, Workspace
from sensiscope.workspace.bundle import import_bundle
from tests.models import model_of, planned
from tests.problems import PROBLEMS
from tests.tables import ROOT, covers, indices, linear, study_of, uniform, values

UNIT = {"family": "uniform", "low": 0, "high": 1}
DECLARED = dict.fromkeys(["x1", "x2", "x3"], UNIT)


def test_a_limit_on_one_input_cuts_its_declared_distribution():
    """With x1 on half its range, 2 x1 and x2 scatter alike."""
    found = indices(linear(), distributions=DECLARED, where="0.25 < x1 and x1 <= 0.75")
    assert values(found.first) == approx([0.5, 0.5, 0], abs=0.002)
    assert (found.verdict, found.dependent, found.offer) == ("reliable", False, None)


def test_a_filter_on_levels_weighs_those_that_are_left():
    table = uniform(1).assign(x2=[0, 1, 5] * 100, y=lambda t: 3**0.5 * t.x1 + t.x2)
    found = indices(table, distributions={"x1": UNIT, "x2": {"family": "choice", "values": [0, 1, 5]}}, where="x2 != 5")
    assert values(found.first) == approx([0.5, 0.5], abs=0.002)


@pytest.mark.parametrize("where", ["x1 + x2 < 1", "y < 1"])
def test_a_filter_ties_declared_inputs(where):
    """On the triangle, each input explains a quarter of the variance of the sum, and has a total index of 3/4."""
    table = uniform(3, 1500).assign(y=lambda t: t.x1 + t.x2)
    analysis = sensiscope.analyze(table, "y", only="sobol", distributions=DECLARED, where=where)
    found = analysis.results["y"].sobol
    assert found.blocks == [["x1", "x2"]] and covers(found.first["x1"], 0.25) and covers(found.total["x2"], 0.75)
    notes = " ".join(analysis.notes)
    assert "not by what was declared" in notes and ("by their result, y" in notes) == (where == "y < 1")


def test_a_limit_on_a_correlated_input_moves_its_partner():
    """With x1 above 0 and a correlation of 0.8, x2 has the variance 1 − 0.64 × 2/π, of which 0.36 is its own."""
    x = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 2000)
    table = pd.DataFrame(x, columns=["x1", "x2"]).assign(y=lambda t: t.x2)
    declared = {"distributions": dict.fromkeys(["x1", "x2"], stats.norm()), "correlation": [[1, 0.8], [0.8, 1]]}
    assert covers(indices(table, where="x1 > 0", **declared).first["x1"], 1 - 0.36 / (1 - 0.64 * 2 / np.pi))


def test_a_few_exclusions_keep_the_declarations_and_many_are_a_filter():
    study = study_of(linear(), distributions=DECLARED)
    assert scope.with_excluded(study, [3, 4], "Diverged").sample("y").declared.keys() == DECLARED.keys()
    many = scope.with_excluded(study, np.flatnonzero(linear().y > 2).tolist(), "Too high")
    assert not many.sample("y").declared and many.filtered.ties == {("x1", "x2"): None}


def test_a_filter_that_leaves_out_nothing_changes_nothing():
    assert (
        indices(linear(), distributions=DECLARED, where="y < 9").first
        == indices(linear(), distributions=DECLARED).first
    )


def test_a_design_is_not_read_by_its_own_estimator_under_a_filter():
    study = planned(model_of(PROBLEMS["ishigami"]), "saltelli", 400)
    narrowed = study.only(["y > 0"])
    assert (own_method(study), own_method(narrowed)) == ("design", "auto")
    assert "filter" in compute(narrowed, Request("sobol", "y", "design"), None).reason


def test_an_exclusion_is_undone_and_no_run_is_deleted():
    study = study_of(linear())
    without = scope.with_excluded(study, [6], "Mesh")
    assert (without.runs, without.sample("y").runs, without.values("y")[6]) == (300, 299, linear().y[6])
    assert scope.summary(without) == "Analysing 299 of 300 runs: without run 7."
    assert scope.without(without, "excluded", None).settings == scope.with_excluded(without, [6], None).settings
    for rows, words in (([300], "numbered from 1 to 300"), (range(300), "no run to analyse")):
        with pytest.raises(SensiscopeError, match=words):
            scope.with_excluded(study, rows, "All")


def test_what_is_said_of_a_run_follows_it_to_another_row():
    study = scope.with_excluded(study_of(linear(4)), [0], "Mesh").changed(
        subsets={"s": {"rows": [0, 1], "columns": []}}
    )
    order = np.array([3, 2, 1, 0])
    stored = StoredStudy("", "", study, "", run_groups={"g": [1]}, run_comments={0: "Odd"})
    moved = stored.with_rows_moved(replace(study, table=study.table.take(order).reset_index(drop=True)), order)
    assert (moved.study.settings.excluded, moved.run_groups, moved.run_comments) == (
        {"Mesh": [3]},
        {"g": [2]},
        {3: "Odd"},
    )
    assert moved.study.drawn("y")[2] == study.drawn("y")[1]


def test_a_level_is_named_in_quotes():
    table = linear().assign(wood=["oak", 'a "b"', "x1"] * 100)
    for where, runs in (("wood == 'oak'", 100), ('wood != "x1" and wood != "a ""b"""', 100), ('not wood = "x1"', 200)):
        assert sensiscope.analyze(table, "y", only="summary", where=where).results["y"].runs == runs
    for where, words in (
        ("wood == 'ash'", "no run has “ash”"),
        ("wood > 1", 'Write wood == "a'),
        ("x1 == 'a'", "quotes"),
    ):
        with pytest.raises(SensiscopeError, match=words):
            sensiscope.analyze(table, "y", only="summary", where=where)


@given(st.text(min_size=1, max_size=12).filter(lambda text: text != "other"))
@settings(max_examples=40, derandomize=True, deadline=None)
def test_any_level_can_be_written_as_a_condition(level):
    study = replace(study_of(linear(4).assign(k=["a", "b"] * 2)), table=linear(4).assign(k=[level, "other"] * 2))
    assert study.only([comparison("k", "==", level)]).in_scope.tolist() == [True, False] * 2


@given(st.lists(st.floats(-0.2, 2.2), min_size=6, max_size=6))
@settings(max_examples=40, derandomize=True, deadline=None)
def test_a_box_and_its_conditions_keep_the_same_runs(ends):
    study = study_of(uniform(1, 60).assign(x2=[0.1, 1 / 3, 2] * 20, x3=list("abcd") * 15, y=lambda t: t.x1 + t.x2))
    shapes = [{"box": {"y": ends[:2], "x2": ends[2:4], "x3": ends[4:]}}]
    assert (study.changed(where=as_conditions(shapes, study)).in_scope == selected(study, shapes)).all()


@pytest.mark.parametrize("is_bundled", [False, True])
def test_a_study_of_format_4_opens_whole(home, is_bundled):
    shutil.copytree(ROOT / "tests/stored/format-4", home / "studies/old")
    store = Workspace().studies
    stored = store.open(import_bundle(store, ROOT / "tests/stored/format-4.sensiscope") if is_bundled else "old")
    study = stored.study
    assert (study.label("load"), stored.run_comments) == ("Tip load [kN]", {4: "Meshed by hand"})
    assert scope.excluded_rows(study) == {2: "Did not converge"}
    assert np.flatnonzero(study.in_scope).tolist() == [0, 1, *range(3, 20)]


def test_runs_are_named_by_numbers_and_ranges():
    study = study_of(uniform(2, 50))
    assert scope.rows_numbered(study, " 1-3, 7;2 to 4") == [0, 1, 2, 3, 6]
    assert scope.runs_text(scope.rows_numbered(study, "5-50")) == "runs 5 to 50"
    for text in ("", "0", "51", "4-2", "1,,2", "²", "1-" + "9" * 30):
        with pytest.raises(SensiscopeError, match="from 1 to 50"):
            scope.rows_numbered(study, text)


def test_a_log_that_says_the_model_changed_gives_a_warning(tmp_path):
    rows = [f"DP {k},{a},{b},{a + b}" for k, (a, b) in enumerate(uniform(2, 40).to_numpy())]
    change = "# A non parametric change occurred and invalidated design point results."
    for place, is_said in ((0, False), (12, True), (40, False)):
        (tmp_path / "log.csv").write_text("\n".join(["Name,P1,P2,P3", *rows[:place], change, *rows[place:]]))
        notes = sensiscope.analyze(tmp_path / "log.csv", "P3", only="summary").notes
        assert any(f"changed after run {place}," in note for note in notes) == is_said
