"""Proposed runs: where they go, and that they bias nothing when they come back."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sensiscope
from sensiscope import SensiscopeError, intake
from sensiscope.improvement.confirmation import confirmations
from sensiscope.improvement.levers import Levers
from sensiscope.improvement.plan import improve
from sensiscope.workspace import Workspace
from sensiscope.workspace.bundle import import_bundle
from tests.models import model_of, planned
from tests.problems import PROBLEMS
from tests.tables import ROOT, covers, linear, study_of, uniform, values

UNIT = dict.fromkeys(("x1", "x2", "x3"), stats.uniform())


def solved(table):
    return table.assign(y=2 * table.x1 + table.x2)


def crowded(runs=150):
    """All in one corner, and partly beyond the others."""
    return solved(uniform(runs=runs, seed=3) / 4 + 0.85).assign(chosen=True)


def analysed(table, **options):
    return sensiscope.analyze(table, **{"method": "pce", "only": ["summary"]} | options)


@cache
def as_without_them():
    return everything(linear(100))


def everything(table, **options):
    found = analysed(table, only=["summary", "correlation", "fits", "inputs", "sobol"], fails="y > 2.4", **options)
    return found, found.results["y"]


@pytest.mark.parametrize("before", [np.nan, False])
@pytest.mark.parametrize("shuffled", [False, True])
def test_chosen_runs_change_no_statistic_and_no_index(before, shuffled):
    table = pd.concat([linear(100).assign(chosen=before), crowded()], ignore_index=True)
    (analysis, found), (_, plain) = (
        everything(table.sample(frac=1, random_state=0) if shuffled else table),
        as_without_them(),
    )
    assert (analysis.inputs, analysis.responses, analysis.ignored) == (["x1", "x2", "x3"], ["y"], ["chosen"])
    assert (analysis.runs, analysis.questions, found.sobol.verdict) == (250, [], plain.sobol.verdict)
    assert (found.summary, found.inputs.distributions) == (plain.summary, plain.inputs.distributions)
    assert found.reliability.pf == plain.reliability.pf
    assert values(found.correlation.pearson) == approx(values(plain.correlation.pearson))
    assert values(found.sobol.total) == approx(values(plain.sobol.total), abs=1e-6)
    assert any("150 runs as chosen" in note for note in analysis.notes)


@pytest.mark.parametrize("inputs", ["*", ["x1", "x2", "x3", "chosen"]])
def test_the_mark_is_never_an_input(inputs):
    analysis = analysed(pd.concat([linear(100), crowded()]), responses="y", inputs=inputs)
    assert (analysis.inputs, analysis.results["y"].summary.mean) == (["x1", "x2", "x3"], approx(linear(100).y.mean()))


def test_a_variable_of_that_name_stays_one():
    switch = uniform().assign(chosen=[0, 1] * 150, y=lambda t: t.x1 + t.chosen)
    assert analysed(switch, inputs=["x1", "chosen"], responses="y").inputs == ["x1", "chosen"]
    quantity = analysed(linear().rename(columns={"x3": "chosen"}))
    assert quantity.inputs == ["x1", "x2", "chosen"]
    with pytest.raises(SensiscopeError, match="Rename"):
        quantity.suggest(5)


def test_chosen_runs_by_themselves_are_no_sample():
    sobol = analysed(crowded(), only="sobol").results["y"].sobol
    assert sobol.verdict == "unreliable" and "marked as chosen" in sobol.reasons[0]


def test_they_come_back_in_a_file_of_their_own_with_other_columns(tmp_path):
    linear(100).assign(run=range(100), remark="fine").to_csv(tmp_path / "runs.csv", index=False)
    crowded(100).assign(seconds=3.5).to_csv(tmp_path / "more.csv", index=False)
    for files in (["runs.csv", "more.csv"], ["more.csv", "runs.csv"]):
        analysis = analysed([tmp_path / name for name in files])
        assert (analysis.runs, analysis.results["y"].summary) == (200, as_without_them()[1].summary)


def test_a_design_is_still_recognised_with_chosen_runs_among_it():
    design = planned(model_of(PROBLEMS["ishigami"]), "saltelli", 400).table.drop(columns="run_id")
    mixed = pd.concat([design[:50], crowded(20), design[50:]])
    one, other = (analysed(own, method="design", only="sobol").results["y"].sobol for own in (design, mixed))
    assert one.total == other.total


def test_proposed_runs_find_a_jump_and_the_intervals_hold():
    problem = PROBLEMS["jump"]
    runs, options = problem.table(100, 0), {"distributions": dict(zip(problem.names, problem.inputs, strict=True))}
    proposed = sensiscope.analyze(runs, only="summary", **options).suggest(100)
    assert list(proposed) == [*problem.names, "chosen"] and proposed.chosen.all() and not proposed.duplicated().any()
    beside = ((proposed.x3 - 0.6).abs() < 0.1) & (proposed.x4 > 0.2) | ((proposed.x4 - 0.3).abs() < 0.1) & (
        proposed.x3 > 0.5
    )
    assert beside.mean() > 1.5 * 0.22
    both = pd.concat([runs, proposed.assign(y=problem.function(*proposed[problem.names].to_numpy().T))])
    sobol = sensiscope.analyze(both, only="sobol", **options).results["y"].sobol
    assert all(covers(own, truth) for own, truth in zip(sobol.total.values(), problem.exact[1], strict=True))


def test_runs_for_a_boundary_lie_along_all_of_it():
    analysis = analysed(linear(60), distributions=UNIT)
    proposed = solved(analysis.suggest(30, boundary="y <= 2"))
    assert (proposed.y - 2).abs().max() < 0.1 and np.ptp(proposed.x2) > 0.8
    pd.testing.assert_frame_equal(
        analysed(linear(60), distributions=UNIT).suggest(30, boundary="y <= 2"), proposed.drop(columns="y")
    )


def test_proposals_respect_levels_dependence_filters_and_gaps():
    g = np.random.default_rng(0)
    table = pd.DataFrame(g.dirichlet([2, 3, 4], 300), columns=["sand", "clay", "silt"]).assign(
        kind=g.choice(["strut", "plain"], 300), bolts=g.choice([4, 6, 10], 300), teeth=g.integers(20, 900, 300), g=9.81
    )
    table = table.assign(area=pd.Series(g.uniform(1, 2, 300)).where(table.kind == "strut"), span=g.uniform(2, 9, 300))
    table["y"] = np.sin(5 * table.sand) + table.bolts / 5 + table.area.fillna(0) + table.teeth / 900 + table.span / 5
    proposed = analysed(table, responses="y", inputs=list(table)[:-1], where="span > 4").suggest(60)
    assert ({*proposed.kind}, {*proposed.bolts}, {*proposed.g}) == ({"strut", "plain"}, {4, 6, 10}, {9.81})
    assert not (proposed.teeth % 1).any() and proposed.span.min() > 4
    assert (proposed.area.isna() == (proposed.kind == "plain")).all()
    assert (proposed.sand + proposed.clay + proposed.silt).to_numpy() == approx(1, abs=1e-6)
    assert len(proposed.merge(table, on=["sand", "clay"])) < 10


def test_proposals_keep_a_correlation():
    table = uniform().assign(x2=lambda t: t.x1 + 0.2 * t.x2).pipe(solved)
    proposed = analysed(table, responses="y").suggest(50)
    assert (proposed.x2 - proposed.x1).between(-0.06, 0.26).all()


def test_the_missing_settings_of_a_grid_come_first():
    grid = pd.MultiIndex.from_product([[1, 2, 3, 4], [0, 5, 10], list("uvw")], names=["x1", "x2", "x3"]).to_frame(
        index=False
    )
    missing = grid.sample(4, random_state=0)
    proposed = analysed(solved(grid.drop(missing.index)), responses="y").suggest(4)
    assert len(proposed.merge(missing)) == 4


@pytest.mark.parametrize("runs", [0, -3, 2.5, "10", True, 10**6])
def test_a_number_of_runs_that_cannot_be_proposed(runs):
    with pytest.raises(SensiscopeError, match="whole number of runs"):
        analysed(linear(30)).suggest(runs)


def test_a_study_knows_its_proposed_runs_when_they_come_back_unmarked_and_rounded():
    batch = {
        "aim": "confirm",
        "inputs": crowded(40)[["x1", "x2", "x3"]].to_dict("list"),
        "mean": {"x1": 1},
        "scatter": {},
    }
    study = study_of(linear(100), batches=[batch])
    back = crowded(40).drop(columns="chosen").round(4).sample(30, random_state=0)
    longer = intake.appended(study, intake.read_frame(back))
    assert (longer.chosen.sum(), longer.inputs, len(longer.batches[0].waiting(longer))) == (30, study.inputs, 10)
    (tried,) = confirmations(longer, ["y <= 2.9"])
    assert (tried.met, tried.judged) == ((back.y <= 2.9).sum(), 30)
    more = intake.appended(longer, intake.read_frame(solved(uniform(runs=50, seed=9))))
    assert (more.runs, more.chosen.sum()) == (180, 30)
    with pytest.raises(SensiscopeError, match="no results yet"):
        intake.appended(study, intake.read_frame(crowded(5).drop(columns="y")))


def test_a_mark_in_capitals_is_not_passed_over_in_silence():
    table = pd.concat([linear(60).assign(chosen=False), crowded(20)]).rename(columns=str.upper)
    assert any("CHOSEN looks like the mark" in note for note in sensiscope.analyze(table, only="summary").notes)


def test_an_answer_is_not_reliable_after_the_runs_of_an_earlier_one_fell_short():
    back = crowded(40)
    batch = {"aim": "confirm", "inputs": back[[*UNIT]].to_dict("list"), "mean": {"x1": 1}, "scatter": {}}
    limit = back.y.median()
    study = intake.appended(study_of(linear(200), batches=[batch]), intake.read_frame(back))
    plan = improve(
        study,
        [f"y <= {limit}"],
        Levers.of(tighten={"x1": 1}),
        lambda name: sensiscope.analyze(study.table, only="sobol").results[name].sobol,
    )
    assert plan.verdict == "indicative" and "Only 20 of 40 confirming runs of an earlier answer" in plan.reasons[0]


@pytest.mark.parametrize("is_bundled", [False, True])
def test_a_study_of_format_5_opens_whole(home, is_bundled):
    shutil.copytree(ROOT / "tests/stored/format-5", home / "studies/old")
    store = Workspace().studies
    study = store.open(import_bundle(store, ROOT / "tests/stored/format-5.sensiscope") if is_bundled else "old").study
    assert Levers.from_stored(study.settings.levers) == Levers({"depth": (0.2, 0.3)}, {"load": 3.0}, 0.95)
    (tried,) = confirmations(study, study.settings.constraints)
    assert (study.runs, study.chosen.sum(), tried.judged, tried.waiting) == (28, 4, 4, 2)
    assert (tried.change.mean, tried.change.scatter) == ({"depth": 0.27}, {"load": 0.7})
