"""What a run is, and the indices that the structure of the runs implies. Inputs are U(0, 1) unless stated."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import hermite_e
from pytest import approx
from SALib.sample import fast_sampler, morris
from SALib.sample import sobol as saltelli
from scipy import stats
from scipy.stats import qmc

import sensiscope
from sensiscope import SensiscopeError, intake
from sensiscope.sobol.error_budget.of_runs import noise_share
from sensiscope.study import Settings, Study
from sensiscope.system import for_shell
from tests.tables import covers, noise, read, study_of, uniform, values, written

PROBLEM = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[0, 1]] * 3}


def sloped(table):
    """S = T = 0.2, 0.8 and 0."""
    table = pd.DataFrame(table, columns=PROBLEM["names"]) if isinstance(table, np.ndarray) else table
    return table.assign(y=table.x1 + 2 * table.x2)


def found(table, **options):
    analysis = sensiscope.analyze(table, only=["summary", "sobol"], **{"method": "pce"} | options)
    assert (analysis.responses, analysis.questions) == (["y"], [])
    return analysis, analysis.results["y"].sobol


def all_cover(estimates, truths):
    return all(covers(estimate, truth) for estimate, truth in zip(estimates.values(), truths, strict=True))


def says(texts, words):
    return any(words in text for text in texts)


def test_repeats_measure_noise_which_is_in_no_index():
    table = sloped(pd.concat([uniform(runs=100).assign(replicate=k) for k in range(8)]))
    analysis, sobol = found(table.assign(y=table.y + noise(800) * (5 / 12) ** 0.5))
    assert (analysis.runs, analysis.ignored) == (800, ["replicate"])
    assert sobol.noise_interval[0] < 0.5 < sobol.noise_interval[1] < 0.65
    assert all_cover(sobol.total, [0.1, 0.4, 0]) and sobol.total["x3"].high < 0.05


def test_the_interval_of_noise_holds_19_times_in_20():
    def holds(seed):
        table = sloped(pd.concat([uniform(runs=40, seed=seed)] * 3))
        table["y"] += noise(120, seed + 1000) * (5 / 12) ** 0.5
        roles = dict.fromkeys(table, "input") | {"y": "response"}
        return covers(noise_share(Study(table, Settings(roles)).sample("y")), 0.5)

    assert 0.9 <= np.mean([holds(seed) for seed in range(200)]) < 0.995


@pytest.mark.parametrize("order", ["in a row", "design by design"])
def test_repeats_inside_a_pick_freeze_design(order):
    points = saltelli.sample(PROBLEM, 256, calc_second_order=False, seed=1)
    table = sloped(np.repeat(points, 3, axis=0) if order == "in a row" else np.tile(points, (3, 1)))
    _, sobol = found(table.assign(y=table.y + noise(len(table)) / 12**0.5), method="design")
    assert values(sobol.total) == approx([1 / 6, 2 / 3, 0], abs=0.03)
    assert all_cover(sobol.first, [1 / 6, 2 / 3, 0]) and sobol.noise_interval[0] < 1 / 6 < sobol.noise_interval[1]


def by_steps(axis="Step", steps=10):
    rows = (
        sloped(uniform(runs=80)).rename_axis("RunId").reset_index().merge(pd.DataFrame({axis: range(steps)}), "cross")
    )
    return rows.assign(y=rows.y * rows[axis])[["RunId", axis, "x1", "x2", "x3", "y"]]


@pytest.mark.parametrize("order", ["shuffled", "without ids", "step by step without ids"])
def test_time_steps_are_one_run_with_a_history(order):
    rows = by_steps()
    rows = rows.sample(frac=1, random_state=0) if order == "shuffled" else rows.drop(columns="RunId")
    analysis, sobol = found(rows.sort_values("Step", kind="stable") if "by step" in order else rows)
    assert (analysis.runs, analysis.results["y"].summary.mean) == (80, approx(9 * sloped(uniform(runs=80)).y.mean()))
    assert all_cover(sobol.first, [0.2, 0.8, 0]) and all_cover(analysis.fields["y"].first, [0.2, 0.8, 0])


def test_runs_that_stop_early_end_where_they_stop():
    rows = by_steps().query("Step <= 5 + RunId % 5")
    study = study_of(rows)
    assert study.values("y") == approx(rows.groupby("RunId").y.last())
    assert study.families["y"].at == (0, 1, 2, 3, 4, 5) and not study.caveats


def test_a_setting_may_stand_in_the_first_step_alone_and_a_result_in_the_last():
    rows = by_steps()
    sparse = rows.assign(x1=rows.x1.where(rows.Step == 0), x2=rows.x2.mask(rows.index == 9), z=rows.y[rows.Step == 9])
    study = study_of(sparse)
    assert (study.inputs, study.responses, list(study.families)) == (["x1", "x2", "x3"], ["y", "z"], ["y"])
    assert study.table[["x1", "x2", "z"]].to_numpy() == approx(rows.query("Step == 9")[["x1", "x2", "y"]].to_numpy())


def test_a_time_may_be_an_input():
    rows = by_steps("time").drop(columns="RunId")
    (question,) = sensiscope.analyze(rows, only="summary").questions
    assert (question["assumed"], question["options"]) == ("steps", ["--steps time", "--input time --guess-rest"])
    for options, runs in (({"steps": "time"}, 80), ({"inputs": "time", "guess_rest": True}, 800)):
        analysis = sensiscope.analyze(rows, only="summary", **options)
        assert (analysis.runs, analysis.questions, analysis.responses) == (runs, [], ["y"])
    assert study_of(by_steps("time", 4).drop(columns="RunId")).runs == 320


def test_more_runs_with_time_steps_are_appended():
    rows = by_steps()
    study = intake.appended(study_of(rows[:400]), intake.read_frame(rows[400:]))
    assert (study.runs, study.values("at(y, 9)")) == (80, approx(study.values("y")))


def test_an_input_that_does_not_apply_loses_no_run():
    unit, strut = uniform(runs=400), np.arange(400) % 2 == 0
    table = pd.DataFrame({"bracing": np.where(strut, "strut", "cable"), "span": unit.x1})
    table = table.assign(area=unit.x2.where(strut), force=unit.x3.where(~strut))
    table["y"] = 2 * table.span + np.where(strut, 2 + 2 * table.area, table.force - 0.5)
    analysis, sobol = found(table)
    variance = 9 / 4 + 1 / 3 + 1 / 6 + 1 / 24
    assert (analysis.results["y"].runs, sobol.dependent) == (400, False)
    assert [sobol.first["bracing"].value, *values(sobol.total)[1:]] == approx(
        np.array([9 / 4, 1 / 3, 1 / 6, 1 / 24]) / variance, abs=0.01
    )
    assert values(found(table.sample(frac=1, random_state=1))[1].total) == approx(values(sobol.total))


def test_a_run_that_is_left_out_is_not_in_the_summary():
    table = sloped(uniform())
    table.loc[6, ["x2", "y"]] = np.nan, 500
    found = sensiscope.analyze(table, only="summary").results["y"]
    assert (found.runs, found.summary.mean) == (299, approx(table.y.drop(6).mean()))


@pytest.mark.parametrize("drop_first", [False, True])
def test_one_hot_columns_are_one_input(drop_first):
    codes, load = np.arange(400) % 8, uniform(runs=400).x1
    columns = pd.get_dummies(np.array([*"ABCDEFGH"])[codes], prefix="material", drop_first=drop_first)
    table = columns.assign(load=load, y=3 * load + codes % 3)
    analysis, sobol = found(table)
    assert analysis.inputs == ["material", "load"] and all_cover(sobol.first, [39 / 87, 48 / 87])
    assert sensiscope.analyze(table, "y", ["material_B", "load"], only="summary").inputs == ["material_B", "load"]


def test_switches_that_share_a_stem_stay_apart():
    switches = (uniform() > 0.5).set_axis(["use_fan", "use_pump", "use_vent"], axis="columns")
    assert study_of(switches.assign(y=switches @ [1.0, 2.0, 4.1] + noise() / 9)).inputs == list(switches)


def test_fractions_are_said_to_sum_to_one():
    table = pd.DataFrame(np.random.default_rng(0).dirichlet([1, 1, 1], 1000), columns=["sand", "silt", "clay"])
    analysis, sobol = found(table.assign(depth=uniform(runs=1000, seed=1).x1, y=lambda t: 3 * t.sand + t.depth))
    assert says(analysis.notes, "sand, silt and clay sum to 1")
    assert all_cover(sobol.first, [6 / 7, 3 / 14, 3 / 14, 1 / 7]) and values(sobol.total)[:3] == approx(
        [0] * 3, abs=0.005
    )


def test_a_category_that_follows_a_number_is_an_input():
    unit = uniform(runs=3000)
    table = pd.DataFrame(
        {"porosity": unit.x1, "defect": np.where(unit.x2 < unit.x1, "void", "crack"), "depth": unit.x3}
    )
    _, sobol = found(table.assign(y=table.porosity + table.depth + 2 * (table.defect == "void")))
    assert all_cover(sobol.first, [1 / 2, 49 / 54, 1 / 18]) and all_cover(sobol.total, [1 / 27, 4 / 9, 1 / 18])


def test_runs_kept_by_a_condition():
    analysis, sobol = found(sloped(uniform(runs=4000)).drop(columns="x3"), where="y > 2")
    assert all_cover(sobol.first, [0.25, 0.25]) and all_cover(sobol.total, [0.75, 0.75])
    assert (analysis.runs, analysis.results["y"].summary.min > 2) == (4000, True)
    assert says(analysis.notes, "selects runs by their result")
    with pytest.raises(SensiscopeError, match="No run has y > 9"):
        sensiscope.analyze(sloped(uniform()), where="y > 9")


def crossed(policies, levers):
    scenarios = pd.DataFrame(qmc.LatinHypercube(2, rng=0).random(30), columns=["demand", "price"]).assign(
        scenario=range(30)
    )
    plans = pd.DataFrame(qmc.LatinHypercube(len(levers), rng=1).random(policies), columns=levers)
    return plans.assign(policy=range(policies)).merge(scenarios, "cross").assign(y=lambda t: t.demand + t.storage)


def test_scenarios_crossed_with_policies():
    analysis, sobol = found(crossed(10, ["storage", "tariff"]))
    assert (analysis.ignored, sobol.dependent, sobol.verdict) == (["policy", "scenario"], False, "indicative")
    assert values(sobol.total) == approx([0.5, 0, 0.5, 0], abs=0.06) and all_cover(sobol.first, [0.5, 0, 0.5, 0])


def test_too_few_policies_cannot_tell_their_levers_apart():
    table = crossed(5, levers := ["storage", "tariff", "quota", "subsidy", "reserve"])
    _, sobol = found(table)
    assert sobol.twins == [tuple(levers)] and says(sobol.reasons, "only 5 settings")
    assert covers(sobol.first["storage"], table.storage.var() / table.y.var())


def gauss_grid():
    nodes, weights = hermite_e.hermegauss(5)
    table = pd.DataFrame(itertools.product(nodes, repeat=3), columns=["a", "b", "c"])
    table["weight"] = np.prod(list(itertools.product(weights / weights.sum(), repeat=3)), axis=1)
    return table.assign(y=3**0.5 * table.a + 2**0.5 * table.b**2 + table.c)


@pytest.mark.parametrize("has_weights", [True, False])
def test_a_quadrature_grid(has_weights):
    analysis, sobol = found(gauss_grid().drop(columns=[] if has_weights else ["weight"]))
    summary = analysis.results["y"].summary
    assert (summary.mean, summary.std, values(sobol.first)) == (
        approx(2**0.5),
        approx(8**0.5),
        approx([3 / 8, 1 / 2, 1 / 8]),
    )
    assert (sobol.verdict == "reliable") == has_weights == (not says(sobol.reasons, "not a sample"))


def test_importance_weights_give_the_weighted_distribution():
    x1, x2 = 1 + 1.5 * noise(4000), noise(4000, 2)
    table = pd.DataFrame(
        {"x1": x1, "x2": x2, "weight": stats.norm.pdf(x1) / stats.norm.pdf(x1, 1, 1.5), "y": x1 + 2 * x2}
    )
    (question,) = study_of(table).questions
    assert (question.columns, question.assumed) == (("weight",), "weights")
    analysis = sensiscope.analyze(table, weights="weight", method="pce", fails="y > 4")
    results = analysis.results["y"]
    assert all_cover(results.sobol.first, [0.2, 0.8]) and covers(results.correlation.pearson["x1"], 0.2**0.5)
    assert covers(results.reliability.pf, stats.norm.sf(4 / 5**0.5))
    for statistic, truth in (("mean", 0), ("std", 5**0.5), ("q95", 1.645 * 5**0.5)):
        assert results.summary.intervals[statistic][0] < truth < results.summary.intervals[statistic][1]


def test_a_weight_is_more_often_a_mass():
    assert study_of(sloped(uniform()).assign(weight=lambda t: 70 * t.x1 * t.x3)).responses == ["y", "weight"]


def test_the_levels_of_morris_stand_for_ranges_and_those_of_a_factorial_for_themselves():
    _, sobol = found(sloped(morris.sample(PROBLEM, 60, seed=0)))
    assert sobol.verdict != "reliable" and says(sobol.reasons, "stand for ranges")
    assert sobol.offer.declarations["x1"] == {"family": "uniform", "low": 0, "high": 1}
    _, sobol = found(sloped(np.array(list(itertools.product(np.linspace(0, 1, 4), repeat=3)))))
    assert sobol.verdict == "reliable" and says(sobol.reasons, "for the levels of x1, x2 and x3")


def test_a_fast_sample_has_independent_inputs():
    _, sobol = found(sloped(fast_sampler.sample(PROBLEM, 257, seed=0)))
    assert not sobol.dependent and values(sobol.first) == approx([0.2, 0.8, 0], abs=0.005)


def test_salibs_groups(tmp_path):
    problem = {"num_vars": 4, "names": [*"abcd"], "bounds": [[0, 1]] * 4, "groups": ["load", "load", "shape", "shape"]}
    x = saltelli.sample(problem, 512, calc_second_order=False, seed=0)
    np.savetxt(tmp_path / "X.txt", x)
    np.savetxt(tmp_path / "Y.txt", x[:, 0] + 2 * x[:, 1] + 3 * x[:, 2] * x[:, 3])
    parameters = written(tmp_path, "a 0 1 load\nb 0 1 load\nc 0 1 shape\nd 0 1 shape\n", "p.txt")
    _, sobol = found([parameters, tmp_path / "X.txt", tmp_path / "Y.txt"], method="design")
    assert covers(sobol.groups["load"].first, 20 / 41) and covers(sobol.groups["shape"].total, 21 / 41)


def test_ranges_that_narrow_are_named_and_a_sorted_table_is_not():
    unit = uniform()
    unit[100:] = 0.4 + unit[100:] / 5
    analysis, sobol = found(sloped(unit).rename_axis("trial").sample(frac=1, random_state=0))
    assert says(analysis.notes, "change at about trial 100") and sobol.verdict == "indicative"
    assert all_cover(sobol.first, [0.2, 0.8, 0]) and not sobol.dependent
    assert study_of(sloped(uniform()).sort_values("y")).stages is None


def test_runs_that_crowd_towards_an_optimum():
    best, scales = np.array([0.3, 0.6, 0.0]), np.repeat(np.append(1, 0.3 * 0.7 ** np.arange(9)), 30)[:, None]
    table = (best + (uniform() - best) * scales).rename_axis("trial")
    table["y"] = 4 * (table.x1 - 0.3) ** 2 + (table.x2 - 0.6) ** 2 + 0.1 * table.x3
    analysis, sobol = found(table)
    assert says(analysis.notes, "crowd towards an optimum of y")
    assert f"--where {for_shell('trial < 3')[:-1]}" in sobol.next_step
    assert {*sobol.offer.declarations} == {"x1", "x2", "x3"}
    _, sobol = found(table, distributions=dict.fromkeys(PROBLEM["names"], stats.uniform()))
    assert values(sobol.first) == approx([0.969, 0.028, 0.003], abs=0.002)


def test_pruned_and_running_trials_are_no_results():
    table = sloped(uniform()).assign(state=["COMPLETE", "PRUNED", "COMPLETE", "COMPLETE", "RUNNING"] * 60)
    analysis, sobol = found(table.assign(y=table.y + (table.state != "COMPLETE") * (4 + 6 * table.x3)))
    assert (analysis.results["y"].runs, analysis.ignored) == (180, ["state"]) and all_cover(sobol.first, [0.2, 0.8, 0])


def test_far_runs_are_named_with_a_way_to_leave_them_out(tmp_path):
    table = sloped(uniform())
    table.loc[[17, 140, 251], "y"] = 61, 148, 95
    (caution,) = read(written(tmp_path, table.to_csv(index=False))).all_cautions
    assert "Runs 18, 141 and 252" in caution.text
    assert all_cover(found(table, where=caution.remedy)[1].first, [0.2, 0.8, 0])


def asked(study):
    return [(*question.columns, question.assumed) for question in study.questions]


@pytest.mark.parametrize(
    ("run", "axis", "questions"), [("Lauf", "Zeit [s]", []), ("ajo", "askel", [("askel", "steps")])]
)
def test_time_steps_under_other_names(run, axis, questions):
    study = study_of(by_steps(axis).rename(columns={"RunId": run}))
    assert (study.runs, study.inputs, asked(study)) == (80, PROBLEM["names"], questions)


@pytest.mark.parametrize(("name", "questions"), [("Gewichtung", []), ("paino", [("paino", "weights")])])
def test_weights_under_other_names(name, questions):
    table = sloped(uniform())
    study = study_of(table.assign(**{name: table.x1**2 / (table.x1**2).sum()}))
    assert (study.settings.weights, study.responses, asked(study)) == (name, ["y"], questions)


@pytest.mark.parametrize(("effect", "questions"), [(0, [("toisto", "ignored")]), (0.3, [])])
def test_a_count_without_an_effect_numbers_repeats(effect, questions):
    table = pd.DataFrame(
        itertools.product([1.5, 2.5, 3.5], [10, 20, 30, 40], range(1, 6)), columns=["a", "b", "toisto"]
    )
    scatter = np.random.default_rng(0).normal(0, 0.3, len(table))
    study = study_of(table.assign(y=table.a * table.b / 10 + effect * table.toisto + scatter))
    assert (asked(study), "toisto" in study.inputs) == (questions, bool(effect))


@pytest.mark.parametrize(
    ("good", "bad", "kept"),
    [("fertig", "abgebrochen", 280), ("kein Fehler", "Fehler", 280), ("done", "keskeytetty", 300)],
)
def test_a_status_in_other_words_is_understood_or_pointed_out(good, bad, kept):
    study = study_of(sloped(uniform()).assign(Status=[bad] * 20 + [good] * 280))
    assert study.sample("y").runs == kept and says(study.caveats, f"“{bad}” under Status")


@pytest.mark.parametrize("dropped", [[], ["RunId"]])
def test_each_run_may_have_times_of_its_own(dropped):
    rows = by_steps("time")
    rows["time"] *= 1 + rows.x3
    study = study_of(rows.drop(columns=dropped))
    assert (study.runs, study.inputs) == (80, PROBLEM["names"])


def test_a_clock_that_runs_through_the_repeats_gathers_nothing():
    rows = by_steps().drop(columns="Step")
    assert study_of(rows.assign(time=np.cumsum(rows.x1 + 1))).runs == 800


def test_a_few_runs_that_end_early_are_named_and_do_not_cut_the_history():
    study = study_of(by_steps().query("RunId % 5 > 0 or Step < 4"))
    (caution,) = study.cautions
    assert study.families["y"].at[-1] == 9 and caution.text.startswith("Runs 1, 6, 11")
    assert (study.only([caution.remedy]).sample("y").runs, study.only([caution.remedy]).cautions) == (64, [])


def test_far_values_of_an_input_are_named():
    table = sloped(uniform())
    table.loc[4, "x1"] *= 1000
    assert says(sensiscope.analyze(table, responses="y", only="summary").notes, "Run 5 has")


def test_weighted_effects_lie_about_the_weighted_mean():
    table = sloped(uniform(runs=1000)).assign(w=lambda t: 3 * t.x1**2)
    assert asked(study_of(table)) == [("w", "weights")]
    effects = sensiscope.analyze(table, weights="w", method="pce", only="effects").results["y"].effects
    curve = effects.curves["x1"]
    assert effects.mean == approx(3 / 4 + 1, abs=0.05) and np.mean(curve.bin_mean - curve.bin_x) == approx(
        -3 / 4, abs=0.05
    )
