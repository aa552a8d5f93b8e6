"""Roles, tools' conventions, failed runs, and tables in several files."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sensiscope
from sensiscope import SensiscopeError, intake
from tests.layouts import INPUTS, beam, in_doubt
from tests.tables import linear, noise, read, real_file, study_of, uniform, written

REAL = [
    (["quofem_truss_lhs50_dakotaTab.out"], 50, 4, 2),
    (["quofem_truss_sobol6000_dakotaTab.out"], 6000, 4, 2),
    (["dakota_conduit_failed_minus1.dat"], 1000, 6, 15),
    (["dakota_ishigami_header_only.dat"], 50, 3, 1),
    (["simdec_stress.csv"], 10000, 4, 1),
    (["openturns_flood_failed_nan.csv"], 50, 4, 1),
    ([f"salib_ishigami_{part}.txt" for part in ("params", "model_input", "model_output")], 400, 3, 1),
    (["ema_energy_experiments.csv", "ema_energy_outcome_timeseries.csv"], 600, 57, 101),
    (["ansys_workbench_DesignPointLog.csv"], 651, 5, 6),
    (["ansys_units_row_inputs_only.xlsx"], 200, 9, 0),
    (["optislang_designs.csv"], 11, 1, 2),
    (["comsol_percent_header_transient.csv"], 101, 1, 5),
    (["designexplorer_daylight.csv"], 648, 5, 8),
    (["r_writecsv_decisionsupport_mc.csv"], 100, 144 - 22, 58),  # 22 of its inputs are constants
    (["enb2012_energy.xlsx"], 768, 8, 2),
    (["enb2012_decimal_comma_empty_rows.csv"], 768, 8, 2),
]
ROWS = linear(30).round(5).to_numpy().tolist()


def rows(pattern):
    return "".join(pattern.format(*row, k=k) + "\n" for k, row in enumerate(ROWS, 1))


@pytest.mark.parametrize(("files", "runs", "inputs", "responses"), REAL, ids=[files[0] for files, *_ in REAL])
def test_real_files(files, runs, inputs, responses):
    study = read(*map(real_file, files))
    assert (study.runs, len(study.inputs), len(study.responses), study.questions) == (runs, inputs, responses, [])
    if "Y2" in study.table:
        assert study.table.Y2.mean() == approx(24.58776)


def test_real_studies():
    for expected in json.loads(real_file("studies/expected.json").read_text("utf-8")):
        study = read(*(real_file(f"studies/{name}") for name in expected["files"]))
        assert (study.runs, study.questions) == (expected["runs"], []), expected["files"]
        for found, role in ((study.inputs, "inputs"), (study.responses, "responses")):
            assert {*expected[role]} <= {*found} <= {*expected[role], *expected["either"]}
        assert not {*study.inputs} & {*expected["never_inputs"]}
        assert np.nanmean(study.drawn(expected["response"])) == approx(expected["mean"])


CONVENTIONS = {
    "Dakota": ("%eval_id interface a b c response_fn_1\n" + rows("{k}  NO_ID  {} {} {} {}"), "a b c", "response_fn_1"),
    "Dakota, header only": ("%   a  y  z   f\n" + rows("  {} {} {} {}"), "a y z", "f"),
    "prefixes": ("out:a,in:b,in:c,out:d,img\n" + rows("{},{},{},{},run{k}.png"), "in:b in:c", "out:a out:d"),
    "LS-OPT": ("a,b,c,d\nrs,dv,sk,nv\n" + rows("{},{},{},{}"), "b d", "a"),
    "R": ('"","a","b","c","output_1"\n' + rows('"{k}",{},{},{},{}'), "a b c", "output_1"),
    "R, write.table": ('"a" "b" "c" "f"\n' + rows('"{k}" {} {} {} {}'), "a b c", "f"),
    "OpenTURNS": ('"a";"b";"c";"f"\n' + rows("{:.16e};{:.16e};{:.16e};{:.16e}"), "a b c", "f"),
    "optiSLang": ("Design,Feasible,Status,a,b,c,f\n" + rows("0.{k},true,Succeeded,{},{},{},{}"), "a b c", "f"),
    "COMSOL": ('% Model,a.mph\n% Version,COMSOL 6.1\n% Time,"T,max",U\n' + rows("{k},{0},{1}"), "Time", "T,max U"),
    "COMSOL, a sweep": ("% Version,COMSOL 6.1\n% a,b,c,solid.mises\n" + rows("{},{},{},{}"), "a b c", "solid.mises"),
    "NetLogo": ("[run number],a,b,[step],c,d\n" + rows("{k},{0},{1},50,{2},{3}"), "a b", "c d"),
    "Mesa": (",RunId,iteration,Step,a,b,c,d\n" + rows("{k},{k},0,50,{},{},{},{}"), "a b c", "d"),
    "spotpy": ("like1,para,parb,simulation_0,chain\n" + rows("{2},{0},{1},{3},{k}"), "para parb", "like1 simulation_0"),
    "Optuna": ("number,value,duration,params_a,params_b\n" + rows("{k},{2},{3},{0},{1}"), "params_a params_b", "value"),
    "MLflow": ("run_id,metrics.a,params.b,tags.c\n" + rows("r{k},{0},{3},{1}"), "params.b", "metrics.a"),
    "Weights & Biases": ("Name,Created,Runtime,a,b,d\n" + rows("r{k},today,{2},{0},{1},{3}"), "a b", "d"),
    "Ray Tune": ("d,pid,trial_id,config/a,config/b\n" + rows("{3},{2},t{k},{0},{1}"), "config/a config/b", "d"),
    "scikit-learn": ("mean_test_a,mean_fit_time,param_b\n" + rows("{0},{2},{3}"), "param_b", "mean_test_a"),
    "RAVEN": ("a,b,d,ProbabilityWeight,prefix\n" + rows("{0},{1},{3},{2},{k}"), "a b", "d"),
    "jEPlus": ("#,Job_ID,@@a@@,Seconds,c0: E\n" + rows("{k},J{k},{0},{1},{2}"), "@@a@@", "c0:_E"),
}


@pytest.mark.parametrize("tool", CONVENTIONS)
def test_conventions(tool, tmp_path):
    text, inputs, responses = CONVENTIONS[tool]
    study = read(written(tmp_path, text))
    assert (study.runs, study.inputs, study.responses) == (
        30,
        inputs.split(),
        [k.replace(":_", ": ") for k in responses.split()],
    )


def test_a_workbench_log_whose_header_widens(tmp_path):
    early = "# ,P1 - width [mm],P2 - depth [mm]\nName,P1,P2\nDP 0,0.5,0.25\n"
    later = "# ,P1 - width [mm],P2 - depth [mm],P3 - Stress Maximum [MPa]\nName,P1,P2,P3\n" + rows("DP {k},{0},{1},{3}")
    study = read(written(tmp_path, early + later))
    assert (study.runs, study.responses) == (31, ["P3 - Stress Maximum"])
    assert study.label("P1 - width") == "width [mm]"


def test_bookkeeping_and_constants_are_not_inputs():
    table = linear().assign(
        x3=7.0, number=np.arange(1, 301), started=pd.date_range("2024-01-01", periods=300, freq="min").astype(str)
    )
    study = study_of(table.assign(folder=[f"/scratch/run_{k}/out" for k in range(300)]))
    assert (study.inputs, study.responses) == (["x1", "x2"], ["y"])
    assert "Set aside x3: it does not vary." in study.reading_notes
    assert study.frame(np.array([4])).folder[4] == "/scratch/run_4/out"


@pytest.mark.parametrize("order", [["load", "span", "depth", "sag", "mass"], ["sag", "mass", "load", "span", "depth"]])
def test_roles_follow_from_the_data(order):
    table = uniform().set_axis(["load", "span", "depth"], axis="columns") + 1
    table = table.assign(sag=table.load * table.span**3 / table.depth**3, mass=table.span * table.depth)
    assert study_of(table[order]).responses == ["sag", "mass"]


def test_the_design_outweighs_a_name():
    names = ["P1 - Total Load", "P2 - Minimum Width", "P3 - Peak Cost Maximum", "P4 - Thickness"]
    study = study_of(beam().set_axis(names, axis="columns"))
    assert (study.inputs, study.responses) == (names[:3], names[3:])
    assert "predict" in study.settings.reasons["P4 - Thickness"]


@pytest.mark.parametrize(("name", "words"), [("check", "PASS FAIL"), ("status", "OK NOK"), ("success", "true false")])
def test_a_verdict_is_an_outcome_that_defines_feasibility(name, words):
    table = beam(120)
    passed = table.stress < 12
    study = study_of(table.assign(**{name: np.where(passed, *words.split())}))
    assert (study.inputs, study.sample("stress").runs, study.questions) == (INPUTS, 120, [])
    assert (study.feasibility == passed).all()


def test_a_second_limit_that_one_run_breaks_alone():
    table = beam(200).assign(mass=lambda t: t.width * t.depth)
    passed = (table.stress < 12) & (table.mass < table.mass[table.stress < 12].max())
    study = study_of(table.assign(check=np.where(passed, "PASS", "FAIL")))
    assert len(study.settings.constraints) == 2 and (study.feasibility == passed).all()


@pytest.mark.parametrize("others", [[], ["stress"]])
def test_a_verdict_that_no_limit_explains_still_defines_feasibility(others):
    table = beam(120)
    table["check"] = np.where(passed := table.load * table.depth < 25, "PASS", "FAIL")
    study = study_of(table[[*INPUTS, *others, "check"]][:100])
    study = intake.appended(study, intake.read_frame(table[[*INPUTS, *others, "check"]][100:]))
    assert (study.inputs, study.responses) == (INPUTS, [*others, "check"])
    assert (study.feasibility == passed).all()


def test_a_class_cut_from_a_response_is_no_input():
    table = beam(120)
    assert study_of(table.assign(band=pd.cut(table.stress, [0, 8, 12, 99], labels=[*"abc"]))).inputs == INPUTS


def test_naming_one_response_never_makes_the_others_inputs():
    table = beam(60).assign(wear=lambda t: t.load / 10 + noise(60), mass=lambda t: t.width * t.depth)
    for named in ("stress", "wear", "mass"):
        assert sensiscope.analyze(table, named, only="summary").inputs == INPUTS


def test_a_doubt_is_a_question_that_caps_the_verdict_until_it_is_answered():
    table = linear(600).assign(success=lambda t: t.x3 > 0.2)
    analysis = sensiscope.analyze(table, only="sobol", method="pce")
    (question,) = analysis.to_dict()["questions"]
    assert (question["columns"], question["assumed"]) == (["success"], "response")
    assert question["options"] == ["--response success --guess-rest", "--ignore success"]
    assert analysis.results["y"].sobol.verdict == "indicative"
    answered = sensiscope.analyze(table, "success", guess_rest=True, only="sobol", method="pce")
    assert (answered.questions, answered.responses) == ([], ["y", "success"])
    assert answered.results["y"].sobol.verdict == "reliable"


def test_a_column_that_could_be_either_is_asked_about():
    (question,) = study_of(in_doubt()).questions
    assert (question.columns, {*question.answers}) == (("wear",), {"input", "response"})


def test_a_noisy_response_that_feeds_another_is_no_input():
    table = beam(200)
    table.insert(3, "wear", table.load / 20 + table.depth * 10 + noise(200))
    assert study_of(table.assign(stress=table.stress + 3 * table.wear)).inputs == INPUTS


def test_counters_and_labels_are_no_inputs():
    table = pd.concat(
        [beam(20).assign(run_id=k, index_gen=range(20), name=[f"c{j}" for j in range(20)]) for k in range(3)]
    )
    assert study_of(table.assign(stress=table.stress + noise(60))).inputs == INPUTS


def test_a_column_in_steps_of_one_can_be_the_swept_input():
    angle = np.arange(-10.0, 20)
    assert study_of(pd.DataFrame({"aoa": angle, "cl": np.tanh(angle / 9), "cm": angle / 50})).inputs == ["aoa"]


def test_what_failed_runs_lack_came_out_of_the_runs():
    table = beam(200).assign(feed=100.0, converged=np.arange(200) % 4 > 0)[[*INPUTS, "feed", "stress", "converged"]]
    table.loc[~table.converged, ["feed", "stress"]] = 0
    assert study_of(table).inputs == INPUTS


def test_a_status_is_no_failure_if_only_its_runs_have_some_result():
    table = beam(60).assign(exit_code=[0, 255] * 30, tail=lambda t: (t.load * t.width).where(t.exit_code > 0))
    assert study_of(table).sample("stress").runs == 60


def test_settings_in_one_file_and_their_repeats_in_another(tmp_path):
    table = beam().rename_axis("sample_id")
    repeats = pd.concat([table[["stress"]].assign(iteration=k) + k for k in range(3)])
    study = read(written(tmp_path, table[INPUTS].to_csv(), "a.csv"), written(tmp_path, repeats.to_csv(), "b.csv"))
    assert (study.runs, study.inputs, study.values("load")[:40]) == (120, INPUTS, approx(table.load))


def test_naming_a_response_adds_no_other_and_globs_work():
    table = linear().assign(y2=lambda t: t.x3**2)
    analysis = sensiscope.analyze(table, "y", ignore="x[3]", only="summary")
    assert (analysis.inputs, analysis.responses, analysis.ignored) == (["x1", "x2"], ["y"], ["x3", "y2"])
    with pytest.raises(SensiscopeError, match=r"No column matches “z”\. The columns are x1"):
        sensiscope.analyze(table, "z")


def test_failure_that_depends_on_the_inputs_is_said():
    analysis = sensiscope.analyze(uniform().assign(y=lambda t: (t.x1 + t.x2).where(t.x1 <= t.x2)), only="sobol")
    (failure,) = (note for note in analysis.notes if note.startswith("Failure depends on"))
    assert ("x1" in failure, "x2" in failure, "x3" in failure) == (True, True, False)
    assert analysis.results["y"].sobol.blocks == [["x1", "x2"]]
    assert any("x1 and x2 are dependent" in note for note in analysis.notes)


def test_random_failure_is_said_to_be_so():
    study = study_of(linear().assign(y=lambda t: t.y.where(noise() < 1)))
    assert any("no dependence on the inputs" in note for note in study.caveats)


def test_a_sentinel_in_every_response_can_be_overruled():
    table = uniform().assign(y1=lambda t: t.x1 + 1, y2=lambda t: t.x2 * 5)
    table.loc[:49, ["y1", "y2"]] = -1
    study = study_of(table)
    assert (study.runs, study.sample("y2").runs) == (300, 250)
    assert study.changed(overruled_failures=[sign.key for sign in study.failure_signs]).sample("y2").runs == 300


def test_minus_one_as_a_real_level_is_kept():
    assert study_of(uniform().assign(y=lambda t: np.sign(t.x1 - 0.5))).sample("y").runs == 300


@pytest.mark.parametrize(
    ("name", "good", "bad"), [("status", "ok", "failed"), ("converged", True, False), ("exit_code", 0, 139)]
)
def test_a_status_column_marks_failed_runs(name, good, bad):
    study = study_of(linear().assign(**{name: [bad] * 20 + [good] * 280}))
    assert name in study.ignored
    assert study.sample("y").runs == 280


def test_files_are_joined_by_id_in_any_order(tmp_path):
    table = linear(50).assign(run=range(1, 51))
    inputs = written(tmp_path, table.drop(columns="y").to_csv(index=False), "a.csv")
    results = written(tmp_path, table[["run", "y"]].sample(frac=1, random_state=0).to_csv(index=False), "b.csv")
    assert read(inputs, results).table.y.to_numpy() == approx(table.y.to_numpy())


def test_mismatched_lengths_are_refused_by_name(tmp_path):
    table = linear(50)
    inputs = written(tmp_path, table.drop(columns="y").to_csv(index=False), "a.csv")
    assert read(inputs, written(tmp_path, table[["y"]].to_csv(index=False), "b.csv")).responses == ["y"]
    with pytest.raises(SensiscopeError, match=r"a\.csv has 50 rows but b\.csv has 49"):
        read(inputs, written(tmp_path, table[["y"]].head(49).to_csv(index=False), "b.csv"))


def test_salibs_three_files(tmp_path):
    files = {"p.txt": "a 0 1\nb 0 1\nc 0 2\n", "X.txt": rows("{} {} {}"), "Y.txt": rows("{3}")}
    study = read(*(written(tmp_path, text, name) for name, text in files.items()))
    assert (study.inputs, len(study.responses)) == (["a", "b", "c"], 1)
    assert study.settings.distributions["c"] == {"family": "uniform", "low": 0, "high": 2}


def test_more_runs_and_more_columns_are_appended():
    table = linear(60)
    longer = intake.appended(study_of(table.head(40)), intake.read_frame(table.tail(20)[["y", "x3", "x2", "x1"]]))
    assert longer.table.to_numpy() == approx(table.to_numpy())
    wider = intake.appended(longer, intake.read_frame(pd.DataFrame({"mass": table.x1 * table.x3})))
    assert (wider.runs, wider.responses) == (60, ["y", "mass"])
    with pytest.raises(SensiscopeError, match="x3"):
        intake.appended(longer, intake.read_frame(table.head(9).drop(columns="x3")))
