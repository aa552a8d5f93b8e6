"""Project files with their tables, and alone."""

import io
import json
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from SALib.sample import sobol as salib_sobol
from scipy import stats

import sensiscope
from sensiscope import SensiscopeError, intake
from sensiscope.intake.projects.dakota_syntax import blocks_in
from sensiscope.study.declared import declared_beside, declared_inputs
from sensiscope.workspace import Workspace, project_designs
from tests.forking import forked_command
from tests.projects import LSOPT, lsopt_project, plate_runs
from tests.tables import covers, read, real_file, written

DECK = """# a comment with 'quotes' and variables
responses, objective_functions = 1 nonlinear_inequality_constraints 2
  descriptors "mass" 'g#1' 'g2' lower_bounds -1e50 1 upper_bound 0 5.
variables id_variables 'other' uniform_uncertain 1 lower_bounds 0 upper_bounds 1
VARIABLES id_variables = 'used' active all
  continuous_state 1 initial_state 7 csv_descriptors 'rho' lower_bounds 6 upper_bounds 8
  uniform_uncertain = 2, uuv_lower_bounds = 2*0 \\
     upper_bounds 1:2 descriptors 'a' 'b'
  normal 1 mean 5 std_dev 1
  continuous_design 1 lower_bounds 0 upper_bounds 1
  uncertain_correlation_matrix 1 0.6 0  0.6 1 0  0 0 1
  linear_inequality_constraint_matrix 1 0 -2 0 0 linear_inequality_upper_bounds 3
model variables_pointer 'used'
method sampling samples 200
interface fork analysis_driver 'never-run' failure_capture recover 1 2 3
"""
ORDER = ["cdv_1", "nuv_1", "a", "b", "rho", "mass", "g#1", "g2"]


def deck_runs(correlation=0.62, runs=200):
    unit = stats.norm.cdf(np.random.default_rng(0).standard_normal((runs, 5)))
    scores = stats.norm.ppf(unit)
    a = stats.norm.cdf(correlation * scores[:, 1] + np.sqrt(1 - correlation**2) * scores[:, 2])
    x = np.column_stack([unit[:, 0], 5 + scores[:, 1], a, 2 * unit[:, 3], 6 + 2 * unit[:, 4]])
    table = pd.DataFrame(np.column_stack([x, x.sum(axis=1), x[:, 0] - 1, x[:, 1] * x[:, 3]]), columns=ORDER)
    table.iloc[[4, 9], 5:] = [1, 2, 3]
    return table


def with_deck(folder, table, deck=DECK, header=True):
    return read(written(folder, table.to_csv(sep=" ", index=False, header=header)), written(folder, deck, "d.in"))


def said(study, kind):
    return " ".join(note for note in (*study.notes, *study.caveats) if note.kind == kind)


@pytest.mark.parametrize("header", [True, False])
def test_a_dakota_deck_makes_a_complete_study(tmp_path, header):
    study = with_deck(tmp_path, deck_runs(), header=header)
    declared, beside = declared_inputs(study), declared_beside(study)
    assert (study.inputs, study.responses, study.questions) == (ORDER[:5], ORDER[5:], [])
    assert [own["kind"] for own in declared.values()] == ["control", "noise", "noise", "noise", "state"]
    assert (declared["b"]["high"], declared["a"]["correlation"]) == (2, {"nuv_1": 0.6})
    assert study.ties == {("nuv_1", "a"): approx(2 * np.sin(np.pi * 0.6 / 6))}
    assert beside["constraints"] == ["g2 >= 1", "`g#1` <= 0", "g2 <= 5", "1 * cdv_1 - 2 * a <= 3"]
    assert (beside["failed_runs"], said(study, "warning"), said(study, "project")) == ([5, 10], "", "")


def test_dakotas_lists():
    ((_, values),) = blocks_in("method levels = 2*-1.5, 1:3 0.1 : 0.1 : 0.3 2*0:0.5:1 2*'a' 1.D2")[0].keywords
    assert values == approx([-1.5, -1.5, 1, 2, 3, 0.1, 0.2, 0.3, 0, 0.5, 1, 0, 0.5, 1, "a", "a", 100])


@pytest.mark.parametrize(
    ("method", "responses", "inputs"),
    [
        ("sampling", "response_functions", ["u"]),
        ("conmin_frcg", "objective_functions", ["d"]),
        ("multidim_parameter_study", "response_functions", ["d", "u", "s"]),
    ],
)
def test_the_method_decides_what_varies(tmp_path, method, responses, inputs):
    kinds = {"continuous_state": "s", "uniform_uncertain": "u", "continuous_design": "d"}
    variables = " ".join(f"{kind} 1 lower_bounds 0 upper_bounds 1 descriptors '{name}'" for kind, name in kinds.items())
    study = read(written(tmp_path, f"method {method}\nvariables {variables}\nresponses {responses} 1"))
    assert (study.inputs, study.responses) == (inputs, ["obj_fn" if inputs == ["d"] else "response_fn_1"])


@pytest.mark.parametrize(
    ("table", "deck", "words"),
    [
        (deck_runs(0), DECK, "contradict the correlations"),
        (deck_runs(), DECK.replace("1 0.6 0  0.6 1 0  0 0 1", "1 .9 .9 .9 1 -.9 .9 -.9 1"), "not positive definite"),
        (deck_runs().assign(b=lambda t: 2 * t.b), DECK, "b lies outside the range"),
        (deck_runs().assign(nuv_1=lambda t: t.nuv_1 + 1), DECK, "no sample of that"),
        (deck_runs(), DECK.replace("active all", "active uncertain"), "holds cdv_1 and rho fixed"),
        (deck_runs().drop(columns="rho"), DECK, "the runs lack rho"),
    ],
)
def test_a_contradiction_is_pointed_out_and_stops_nothing(tmp_path, table, deck, words):
    study = with_deck(tmp_path, table, deck)
    assert words in said(study, "warning")
    assert study.inputs == list(table)[:-3] and "b" in study.settings.distributions
    assert bool(study.settings.correlation) == (words[:3] not in ("con", "not"))


def test_the_table_of_another_project_is_refused(tmp_path):
    with pytest.raises(SensiscopeError, match=r"none of the variables of d\.in"):
        with_deck(tmp_path, plate_runs())


@pytest.mark.parametrize(
    ("text", "words", "declared"),
    [
        (DECK.replace("std_dev 1", "std_dev {s} wobble 3"), ["wobble", "nuv_1 lacks usable numbers"], 4),
        (
            LSOPT.replace("<constraints/>", '<constraints><constraint src="x_sag" upper="1"/></constraints>').replace(
                "</variables>", '<variable name="x_T" type="noise" distribution="d"/></variables>'
            ),
            ["constraints (sag)", "T, of type “noise”"],
            0,
        ),
        (
            "variables 2\ndistribution 'w' WEIBULL 2 3\nNoise variable 'T' distribution 'w'\nVariable 'A' 2.\n"
            "variable 'A' distribution 'w'\nresponse 'R' 2 0 \"never-run\"\n$ Variable 'B' 1",
            ["WEIBULL distribution of T", "scatter of A", "scale and offset of R"],
            0,
        ),
        ('{"randomVariables": [{"name": "a", "distribution": "User defined"}]}', ["“User defined”"], 0),
        ("a 0 1 NA truncnorm\nb 0 1 NA unif", ["“truncnorm” of a"], 1),
    ],
)
def test_what_is_not_understood_is_named_and_not_guessed(tmp_path, text, words, declared):
    study = read(written(tmp_path, text, "project"))
    assert all(own in said(study, "project") for own in words)
    assert (len(study.settings.distributions), "sag" in str(study.settings.constraints)) == (declared, False)


def test_no_entity_is_fetched_or_expanded(tmp_path):
    secret = written(tmp_path, "hidden", "secret")
    entities = f'<!DOCTYPE lsoptproject [<!ENTITY s SYSTEM "{secret.as_uri()}"><!ENTITY t "&s;&s;">]>\n<lsoptproject '
    text = LSOPT.replace("<lsoptproject ", entities).replace("x_span", "x_&t;").replace("2*load", "&s;")
    study = read(written(tmp_path, text, "project"))
    assert "&t;" in study.ignored and "neither fetched nor expanded" in said(study, "project")


def test_no_command_or_script_of_a_project_is_run(tmp_path):
    command = f"touch {(mark := tmp_path / 'ran')}"
    root = lsopt_project(tmp_path / "plate", plate_runs())
    written(root, LSOPT.replace("never-run", command), "plate.lsopt")
    written(root, f"open({str(mark)!r}, 'w')", "model.py")
    assert with_deck(tmp_path, deck_runs(), DECK.replace("never-run", command)).runs == 200
    assert forked_command("reliability", root, "--fails", "sag > 4").returncode == 0
    assert not mark.exists()


def test_the_command_file_of_lsopt(tmp_path):
    text = (
        "solvers 1\nvariables 2\n Variable 'gap' .5\n  Lower bound variable 'gap' 0\n  UPPER BOUND VARIABLE 'gap' 1\n"
        "distribution 'd' UNIFORM 1 2\nNoise variable 'load' distribution 'd'\nsolver own 'S'\n"
        "response 'sag' 1 0 \"never-run 5\"\nconstraint 'sag'\n upper bound constraint 'sag' 4\n"
    )
    study = read(written(tmp_path, text, "com.plate"), written(tmp_path, plate_runs().to_csv(index=False)))
    declared = declared_inputs(study)
    assert declared["gap"] == {"family": None, "low": 0, "high": 1, "kind": "control"}
    assert (declared["load"]["kind"], declared["load"]["mean"]) == ("noise", 1.5)
    assert (study.responses, study.settings.constraints) == (["sag"], ["sag <= 4"])


@pytest.mark.parametrize("files", [["points.csv"], ["points.csv", "plate.lsopt"], ["."]])
def test_the_table_of_lsopt(tmp_path, files):
    root = lsopt_project(tmp_path / "plate", runs := plate_runs())
    study = read(*(root / file for file in files))
    assert (study.runs, study.inputs, study.responses) == (40, ["load", "x_gap"], ["sag"])
    assert study.values("sag") == approx(runs.sag.where(runs.index != 2).to_numpy(), nan_ok=True)
    assert not study.settings.distributions


def test_the_table_of_lsopt_after_a_spreadsheet(tmp_path):
    points = lsopt_project(tmp_path / "plate", plate_runs()) / "points.csv"
    study = read(written(tmp_path, "sep=,\nPlate, second try\n\n" + points.read_text("utf-8").replace(",0,", ",0.0,")))
    assert (study.runs, study.inputs, study.responses) == (40, ["load", "x_gap"], ["sag"])


def test_an_optimisation_offers_its_first_iteration_or_its_ranges(tmp_path):
    root = lsopt_project(tmp_path / "plate", plate_runs())
    (caution,) = read(root).cautions
    assert (caution.remedy, "*=range()" in caution.step) == ("Iteration == 1", True)
    assert read(root).only([caution.remedy]).cautions == []
    found = json.loads(forked_command("analyze", root, "--distribution", "*=range()", "--json").stdout)
    assert (found["declared"]["load"]["family"], found["declared"]["load"]["mean"]) == ("uniform", 1.5)
    assert found["results"]["sag"]["sobol"]["first"]["load"]["value"] == approx(0.8, abs=0.01)


def test_ranges_with_too_few_spread_runs_are_unreliable_and_independent(tmp_path):
    runs = plate_runs(60)
    runs.loc[4:, "gap"] = runs.load[4:] - 1  # the search follows a line
    points = (root := lsopt_project(tmp_path / "plate", runs.assign(sag=runs.load + runs.gap))) / "points.csv"
    points.write_text(re.sub(r"(?m)^1,([5-9]|10),0", r"7,\1,0", points.read_text("utf-8")))
    uniform = {"load": stats.uniform(1, 1), "x_gap": stats.uniform(0, 1)}
    sobol = sensiscope.analyze([points, root / "plate.lsopt"], only="sobol", distributions=uniform).results["sag"].sobol
    assert (sobol.verdict, sobol.dependent) == ("unreliable", False)


@pytest.mark.parametrize("method", ["auto", "design"])
def test_a_grouped_saltelli_sample_gives_group_indices(tmp_path, method):
    problem = {"num_vars": 4, "names": [*"abcd"], "bounds": [[0, 1]] * 4, "groups": ["G", "H", "G", "d"]}
    x = salib_sobol.sample(problem, 512, calc_second_order=False, seed=1)
    np.savetxt(tmp_path / "X.txt", x)
    np.savetxt(tmp_path / "Y.txt", x @ [1, 2, 3, 4])
    written(tmp_path, "# name, bounds, group\na,0,1,G\nb,0,1,H\nc,0,1,G\nd,0,1,NA\n", "factors.txt")
    sobol = sensiscope.analyze(tmp_path, method=method, only="sobol").to_dict()["results"]["y"]["sobol"]
    for group, share in (("G", 10 / 30), ("H", 4 / 30)):
        assert [sobol["groups"][group][k]["value"] for k in ("first", "total")] == approx([share] * 2, abs=0.02)


def test_quofem_with_its_runs_inside(tmp_path):
    runs = plate_runs().assign(span=3.0)
    variables = [
        {"name": "span", "distribution": "Constant", "value": 3},
        {"name": "gap", "distribution": "Uniform", "lowerbound": 0, "upperbound": 1, "unit": "mm"},
        {"name": "load", "distribution": "Uniform", "lowerbound": 1, "upperbound": 2},
    ]
    sheet = {"headings": [*runs, ""], "numCol": 4, "numRow": 40, "data": runs.to_numpy().ravel().tolist()}
    document = {"randomVariables": variables, "EDP": [{"name": "sag"}], "spreadsheet": sheet}
    document |= {"correlationMatrix": [1, 0, 0, 0, 1, 0.1, 0, 0.1, 1], "UQ": {"RVsensitivityGroup": "{gap,load}"}}
    found = sensiscope.analyze(written(tmp_path, json.dumps(document)), only="summary")
    assert (found.runs, found.inputs, found.project["constants"]) == (40, ["load", "gap"], {"span": 3})
    own = {"unit": "mm", "groups": ["gap and load"], "correlation": {"load": 0.1}, "correlation_kind": "linear"}
    assert own.items() <= found.declared["gap"].items()


def test_a_project_alone_writes_a_design_and_takes_its_results(tmp_path):
    deck, design = written(tmp_path, DECK, "d.in"), tmp_path / "design.csv"
    alone = json.loads(forked_command("analyze", deck, "--json").stdout)
    assert (alone["runs"], alone["inputs"], alone["responses"]) == (0, ORDER[:5], ORDER[5:])
    assert forked_command("design", deck, "--runs", 300, "--output", design).returncode == 0
    points = pd.read_csv(design)
    assert stats.spearmanr(points.nuv_1, points.a).statistic == approx(0.6, abs=0.08)
    assert (points.nuv_1.mean(), points.nuv_1.std(), points.b.max()) == approx((5, 1, 2), abs=0.03)
    results = points.assign(mass=points.cdv_1 + points.b, g2=points.b + 1, **{"g#1": points.a}).sample(
        frac=1, random_state=0
    )
    found = forked_command("analyze", deck, written(tmp_path, results.to_csv(index=False)), "--json", "--only", "sobol")
    found = json.loads(found.stdout)
    assert found["results"]["mass"]["sobol"]["first"]["b"]["value"] == approx(0.8, abs=0.01)
    assert (found["runs"], len(found["project"]["constraints"])) == (300, 4)


def test_a_stored_project_takes_its_table_later(tmp_path):
    store = Workspace().studies
    waiting = store.open(store.create("Deck", read(written(tmp_path, DECK, "d.in")))).study
    table = written(tmp_path, deck_runs().to_csv(index=False, header=False))
    study = intake.appended(waiting, intake.read_sources([intake.Source.at(table)]))
    assert study.settings == with_deck(tmp_path, deck_runs(), header=False).settings


def test_a_design_needs_a_range_or_a_distribution(tmp_path):
    study = read(written(tmp_path, LSOPT.replace(' min="1" max="2"', ""), "p.lsopt"))
    with pytest.raises(SensiscopeError, match="no range for load"):
        project_designs.plan_for(study)


@pytest.mark.parametrize("text", [DECK, LSOPT, "a 0 1 G norm\nb 1 2 G unif\n"])
@given(data=st.data())
def test_a_project_with_a_piece_missing_is_read_or_refused(tmp_path, text, data):
    start, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(1, 40))
    with suppress(SensiscopeError):
        study = read(written(tmp_path, text[:start] + text[start + length :]))
        json.dump([declared_inputs(study), declared_beside(study), study.caveats], io.StringIO(), allow_nan=False)


def real_project(*names):
    return [real_file(name if name.endswith(".out") else f"projects/{name}") for name in names]


TRUSS = ("quofem_truss_lhs50_input.json", "quofem_truss_lhs50_dakotaTab.out")


@pytest.mark.parametrize(
    ("names", "counts", "mean", "some"),
    [
        (("lsopt_impact_wall.lsopt", "lsopt_impact_wall_points.csv"), (264, 19, 1, 0), ("AvgDisp", 0.454746), {}),
        (("dakota_cantilever_state.in", "dakota_cantilever_state.dat"), (400, 3, 3, 3), ("stress", 66386.16), {"L": 5}),
        (("dakota_correlated.dat", "dakota_correlated.in"), (500, 6, 1, 6), ("random", 0.4945118), {"T2": -4}),
        (("dakota_discrete.in", "dakota_discrete.dat"), (100, 8, 3, 8), ("response_fn_1", 6354.999), {"u6": 3}),
        (TRUSS, (50, 4, 2, 4), ("Node_3_Disp_2", 7.350908), {"E": 205}),
        (
            ("quofem_truss_sobol6000_input.json", "quofem_truss_sobol6000_dakotaTab.out"),
            (6000, 4, 2, 4),
            ("Node_3_Disp_2", 7.378371),
            {"P": 25},
        ),
        (("quofem_frame_with_runs.json",), (20, 14, 6, 13), ("disp1", 4.32454), {"Fy3": 50 / 0.9, "b1": 0.01}),
        ([f"salib_saltelli_{k}.txt" for k in ("output", "params", "input")], (8192, 3, 1, 3), ("y", 3.497971), {}),
    ],
)
def test_real_projects(names, counts, mean, some):
    study = read(*real_project(*names))
    assert (study.runs, len(study.inputs), len(study.responses), len(study.settings.distributions)) == counts
    assert (np.nanmean(study.values(mean[0])), study.questions) == (approx(mean[1], rel=1e-6), [])
    assert {name: declared_inputs(study)[name]["mean"] for name in some} == approx(some)


def test_the_project_narrows_the_intervals_of_the_real_truss():
    files = real_project(*TRUSS)
    alone, declared = (
        sensiscope.analyze(own, only="sobol").results["Node_3_Disp_2"].sobol for own in (files[1], files)
    )
    assert declared.first["P"].reach < alone.first["P"].reach / 2
    assert covers(alone.first["P"], declared.first["P"].value)
