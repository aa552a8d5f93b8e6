"""Designs and their own estimators of Sobol' indices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from SALib.analyze import fast as salib_fast
from SALib.analyze import sobol as salib_sobol
from SALib.sample import fast_sampler
from SALib.sample import sobol as salib_sample
from scipy import stats

import sensiscope
from sensiscope import SensiscopeError, designs
from sensiscope.sobol.estimators.designed.fast import spectrum_parts
from tests.models import model_of, outcome, plan_of, planned
from tests.problems import PROBLEMS, UNIT, Problem, between, polynomial
from tests.tables import covers, indices, real_file, study_of, uniform, values

ISHIGAMI = PROBLEMS["ishigami"]
EXACT = {name: PROBLEMS[name] for name in ("ishigami", "g8", "polynomial", "borehole", "weakest link", "jump")} | {
    "normal polynomial": Problem(
        polynomial, [stats.norm()] * 3, True, ([1 / 102, 35 / 68, 0], [0.014706, 0.990196, 0.470588])
    ),
    "monotone": Problem(lambda a, b: 10 * a + 0.5 * b**3, [between(-5, 5)] * 2, True, ([112 / 187, 75 / 187],) * 2),
    "non-monotone": Problem(lambda a, b: 2 * a - b**2, [between(-5, 5)] * 2, True, ([0.375, 0.625],) * 2),
    "slope": Problem(lambda a, b: 2 * a + b, [stats.norm(0, 0.5), stats.norm(0, 5)], True, ([1 / 26, 25 / 26],) * 2),
}


def own(model, design, runs, **choices):
    return outcome(planned(model, design, runs, **choices), "sobol", "design")


def salib_runs(name, base, second_order):
    problem = PROBLEMS[name]
    stated = {"num_vars": len(problem.inputs), "names": problem.names, "bounds": [m.support() for m in problem.inputs]}
    x = salib_sample.sample(stated, base, calc_second_order=second_order, seed=1)
    return stated, pd.DataFrame(x, columns=problem.names).assign(y=problem.function(*x.T))


@pytest.mark.parametrize(("design", "tolerance"), [("saltelli", 0.01), ("double-loop", 0.025), ("fast", 0.04)])
@pytest.mark.parametrize("name", EXACT)
def test_the_exact_indices(name, design, tolerance):
    problem = EXACT[name]
    found = own(model_of(problem), design, 150_000)
    for estimates, exact in zip((found.first, found.total), problem.exact, strict=True):
        assert (
            sum(
                not covers(e.widened(1.5), v) and abs(e.value - v) > 1e-4
                for e, v in zip(estimates.values(), exact, strict=True)
            )
            == 0
        )
        if name == "normal polynomial":
            assert found.verdict != "reliable"  # its variance lies far out in the tails
        else:
            assert values(estimates) == approx(exact, abs=tolerance)


def test_intervals_hold_on_a_short_sobol_sequence():
    names, held = [f"x{k}" for k in range(1, 7)], 0
    for seed in range(20):
        x = salib_sample.sample(
            {"num_vars": 6, "bounds": [[0, 1]] * 6, "names": names}, 64, calc_second_order=False, seed=seed
        )
        found = indices(pd.DataFrame(x, columns=names).assign(y=x[:, 0] + 2 * x[:, 1]), method="design")
        held += all(
            covers(m[name], exact) for m in (found.first, found.total) for name, exact in [("x1", 0.2), ("x2", 0.8)]
        )
    assert held >= 18


def test_a_design_that_gives_no_input_an_index_is_not_reliable():
    stated = {
        "num_vars": 4,
        "names": list("abcd"),
        "bounds": [[0, 1]] * 4,
        "groups": ["load", "load", "shape", "shape"],
    }
    table = pd.DataFrame(salib_sample.sample(stated, 128, calc_second_order=False, seed=0), columns=stated["names"])
    found = indices(table.assign(y=table.a + 2 * table.b + 3 * table.c * table.d), method="design")
    assert set(found.first.values()) == {None}
    assert found.verdict != "reliable"
    assert "auto" in found.next_step


def test_all_six_estimators_converge_whatever_the_mean():
    shifted = replace(ISHIGAMI, function=lambda *x: 1e6 + ISHIGAMI.function(*x))
    found = own(model_of(shifted), "saltelli", 40_000).estimators
    assert len(found) == 6
    for title, by_input in found.items():
        assert values(by_input) == approx(ISHIGAMI.exact[title.startswith("total")], abs=0.01), title


def test_pairs_and_groups():
    found = own(model_of(EXACT["polynomial"]), "saltelli", 80_000)
    assert (found.second[0].inputs, found.second[0].value) == (("x2", "x3"), approx(0.570757, abs=0.01))
    # Of the variance 1/12 + 7/144 + 1/12, the product has 7/144, and 1/144 of that is interaction.
    sum_of_product = Problem(lambda a, b, c, d, e: a + b * c + d, [UNIT] * 5, True)
    found = own(model_of(sum_of_product, groups={"pair": ["x2", "x3"]}), "saltelli", 60_000)
    assert (found.second[0].inputs, found.second[0].value) == (("x2", "x3"), approx(1 / 31, abs=0.005))
    assert [found.groups["pair"].first.value, found.groups["pair"].total.value] == approx([7 / 31] * 2, abs=0.005)


@pytest.mark.parametrize("second_order", [False, True])
def test_salibs_runs_give_salibs_indices(second_order):
    stated, table = salib_runs("borehole", 256, second_order)
    theirs = salib_sobol.analyze(stated, table.y.to_numpy(), calc_second_order=second_order, num_resamples=999, seed=1)
    found = indices(table, method="design")
    assert values(found.estimators["first: Saltelli 2010"]) == approx(theirs["S1"], abs=1e-9)
    assert values(found.total) == approx(theirs["ST"], abs=1e-9)
    assert (found.total["x1"].high - found.total["x1"].low) / 2 == approx(theirs["ST_conf"][0], rel=0.15)
    if second_order:
        pair = next(pair for pair in found.second if pair.inputs == ("x1", "x4"))
        assert pair.value == approx(np.clip(theirs["S2"][0, 3], 0, None), abs=1e-9)


def test_our_runs_give_scipys_indices():
    study = planned(model_of(ISHIGAMI), "saltelli", 5 * 1024)
    y = study.values("y").reshape(-1, 5).T
    theirs = stats.sobol_indices(func={"f_A": y[None, 0], "f_B": y[None, 4], "f_AB": y[1:4, None]}, n=1024)
    found = outcome(study, "sobol", "design")
    assert values(found.estimators["first: Saltelli 2010"]) == approx(theirs.first_order, abs=1e-4)
    assert values(found.total) == approx(theirs.total_order, abs=1e-9)


def test_the_spectrum_gives_salibs_fast_indices():
    stated = {"num_vars": 3, "names": ISHIGAMI.names, "bounds": [[-np.pi, np.pi]] * 3}
    y = ISHIGAMI.function(*fast_sampler.sample(stated, 513, seed=1).T)
    with pytest.warns(UserWarning):
        theirs = salib_fast.analyze(stated, y, seed=1)
    first, total = spectrum_parts(y.reshape(3, -1), 4)[:, :2].T / y.reshape(3, -1).var(axis=1)
    assert (first, total) == (approx(theirs["S1"], abs=1e-9), approx(theirs["ST"], abs=1e-9))


def test_dakotas_total_indices():
    found = sensiscope.analyze(real_file("quofem_truss_sobol6000_dakotaTab.out"), method="design", only="sobol")
    assert values(found.results["Node_3_Disp_2"].sobol.total) == approx(
        [0.042159, 0.034639, 0.534606, 0.335897], abs=0.002
    )
    assert "1,000 blocks, in Dakota's order" in " ".join(found.notes)


def test_a_design_is_recognised_in_any_order():
    table = salib_runs("jump", 128, False)[1]
    expected = values(indices(table, method="design").total)
    by_block = np.arange(len(table)).reshape(-1, 7)
    for order in (by_block[:, [6, 0, 1, 2, 3, 4, 5]].T.ravel(), by_block[:, [0, 6, 1, 2, 3, 4, 5]].T.ravel()):
        assert values(indices(table.iloc[order], method="design").total) == approx(expected)
    assert values(indices(table.sort_values("y"), method="design").total) == approx(expected)


def test_run_numbers_place_runs_that_are_shuffled_and_partly_missing():
    table = salib_runs("ishigami", 128, True)[1].assign(run=np.arange(1024) + 1)
    found = sensiscope.analyze(table.drop([0, 77]).sample(frac=1, random_state=0), "y", method="design", only="sobol")
    whole = indices(table.drop(columns="run").drop([*range(8), *range(72, 80)]), method="design")
    assert values(found.results["y"].sobol.total) == approx(values(whole.total))


FACTORIAL = pd.DataFrame(np.indices((2,) * 6).reshape(6, -1).T).add_prefix("x")
NOT_DESIGNS = {
    "448 Latin hypercube runs": pd.DataFrame(stats.qmc.LatinHypercube(6, rng=0).random(448)).add_prefix("x"),
    "a factorial": FACTORIAL,
    "a repeated factorial": pd.concat([FACTORIAL.iloc[:4, 4:]] * 20),
    "a grid": pd.DataFrame(np.indices((20, 2, 2)).reshape(3, -1).T).add_prefix("x"),
    "repeats": uniform(3, 40).loc[np.repeat(range(40), 5)],
    "coin tosses": uniform(2, 32).round(),
}


@pytest.mark.parametrize("name", NOT_DESIGNS)
def test_other_tables_are_not_taken_for_a_design(name):
    table = NOT_DESIGNS[name].assign(y=lambda t: t.sum(axis=1))
    with pytest.raises(SensiscopeError, match="not a pick-freeze or Morris design"):
        indices(table, method="design")


@pytest.mark.parametrize(("design", "words"), [("saltelli", "block"), ("double-loop", "block"), ("fast", "curve")])
def test_a_failed_run_costs_its_block_alone(design, words):
    study = planned(model_of(ISHIGAMI), design, 30_000)
    study = replace(study, table=study.table.assign(y=study.table.y.mask(study.table.index.isin([3, 20_000]))))
    found = outcome(study, "sobol", "design")
    assert f"2 {words}s with a failed or missing run" in " ".join(found.reasons)
    assert values(found.total) == approx(ISHIGAMI.exact[1], abs=0.04)


def test_failures_in_a_region_forbid_reliable():
    failing = replace(ISHIGAMI, function=lambda *x: np.where(x[0] > 2.5, np.nan, ISHIGAMI.function(*x)))
    found = own(model_of(failing), "saltelli", 60_000)
    assert found.verdict == "indicative"
    assert "depending on x1" in " ".join(found.reasons)


@pytest.mark.parametrize(
    "design", ["saltelli", "double-loop", "fast", "morris", "gradient", "gradient-markov", "gradient-chain"]
)
def test_dependent_inputs_are_refused(design):
    with pytest.raises(SensiscopeError, match=r"x1 and x2 depend on each other\. Use lhs"):
        planned(model_of(ISHIGAMI, correlation={("x1", "x2"): 0.3}), design, 5_000)


def test_an_uploaded_design_with_dependent_inputs_is_refused():
    a, b = np.random.default_rng(0).multivariate_normal([0] * 3, [[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]], (2, 200))
    x = np.vstack([a, b, *(np.where(np.arange(3) == k, b, a) for k in range(3))])
    found = sensiscope.analyze(pd.DataFrame(x).add_prefix("x").assign(y=x.sum(axis=1)), "y", "x*", "design", "sobol")
    assert found.results["y"].sobol is None
    assert "x0 and x1 go together in these runs" in " ".join(found.notes)


@settings(max_examples=40)
@given(
    st.sampled_from(list(designs.DESIGNS)), st.sampled_from([1, 2, 5, 23]), st.integers(0, 4000), st.integers(1, 2000)
)
def test_the_budget_is_kept_and_added_runs_leave_the_first_as_they_were(design, inputs, budget, more):
    plan = plan_of(model_of(Problem(sum, [UNIT] * inputs, True)), design, budget)
    try:
        designs.check(plan)
    except SensiscopeError as error:
        assert "needs at least" in str(error)
        return

    def points(plan):
        batches = []
        designs.carry_out(plan, plan.space, lambda x: batches.append(x) or {"y": x @ np.arange(inputs) ** 2})
        return np.vstack(batches)

    first, longer = points(plan), points(replace(plan, budgets=[budget, more]))
    assert budget / 2 <= len(first) == designs.planned_runs(plan) <= budget
    assert len(longer) <= budget + more
    assert np.array_equal(longer[: len(first)], first)


def test_a_latin_hypercube_has_one_run_in_each_slice():
    study = planned(model_of(PROBLEMS["jump"]), "lhs", 50)
    assert all(sorted((50 * study.values(name)).astype(int)) == list(range(50)) for name in study.inputs)


def test_the_runs_of_a_block_do_not_count_as_independent():
    table = salib_runs("borehole", 64, False)[1]
    low, high = outcome(study_of(table), "summary").intervals["mean"]
    assert (high - low) / 2 == approx(1.96 * table.y.to_numpy().reshape(64, -1).mean(axis=1).std() / 8, rel=0.05)


def test_convergence_follows_the_designs_own_estimator():
    steps = outcome(planned(model_of(ISHIGAMI), "saltelli", 5_000), "convergence", "design").steps
    assert len(steps) == 6
    assert steps[0].reach > 2 * steps[-1].reach


def test_even_schemes_find_the_mean_sooner():
    mean = outcome(planned(model_of(EXACT["slope"]), "lhs", 50), "sampling").quantities[0]
    assert [error.value for error in mean.errors["random"]] == approx(2.0 ** -np.arange(2.5, 5.1, 0.5), rel=0.45)
    assert mean.gain("lhs") > 5 < mean.gain("sobol")
