"""Dependent inputs: noticed when real, and respected by the indices."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sensiscope
from sensiscope.probability.dependence import connected, dependent_pairs
from tests.tables import covers, indices, noise, real_file, uniform, values


def normal(covariance, runs, seed=0):
    draws = np.random.default_rng(seed).multivariate_normal(np.zeros(len(covariance)), covariance, runs)
    table = pd.DataFrame(draws, columns=uniform(len(covariance)).columns)
    return table.assign(y=table.sum(axis="columns"))


def blocks(table):
    return connected(dependent_pairs(table.to_numpy(), np.zeros(table.shape[1], bool)))


def test_a_correlated_pair():
    table = normal([[1, 0.8], [0.8, 1]], 300)
    found = indices(table)
    assert found.dependent
    for measure, exact in ((found.first, 0.9), (found.total, 0.1), (found.shapley, 0.5)):
        assert values(measure) == approx([exact] * 2, abs=0.03)
        assert covers(measure["x1"], exact)
    assert found.stacked is found.shapley
    assert any("dependent" in note for note in sensiscope.analyze(table, "y", only="sobol").notes)


def test_the_dependent_problem():
    found = indices(normal([[1, 0, 0], [0, 1, 1.6], [0, 1.6, 4]], 1000), groups={"pair": ["x2", "x3"]})
    exact = {"first": [0.1087, 0.7348, 0.8522], "total": [0.1087, 0.0391, 0.1565], "shapley": [0.1087, 0.3870, 0.5043]}
    for measure, truth in exact.items():
        assert values(getattr(found, measure)) == approx(truth, abs=0.025)
        assert all(map(covers, getattr(found, measure).values(), truth))
    assert found.groups["pair"].first.value == approx(1 - 0.1087, abs=0.025)


def test_shapley_effects_of_many_inputs_come_from_drawn_subsets():
    covariance = np.eye(9)
    covariance[0, 1] = covariance[1, 0] = 0.8
    found = indices(normal(covariance, 1000))
    assert values(found.shapley) == approx([1.8 / 10.6] * 2 + [1 / 10.6] * 7, abs=0.025)


def test_dependence_without_correlation():
    table = uniform(2, 2000) * 2 - 1
    table["x3"] = table.x1**2 + 0.1 * noise(2000)
    found = indices(table.assign(y=table.x3 + 0.5 * table.x2))
    whole = 4 / 45 + 0.01 + 1 / 12
    assert found.blocks == [["x1", "x3"]]
    assert values(found.first) == approx([4 / 45 / whole, 1 / 12 / whole, (4 / 45 + 0.01) / whole], abs=0.03)
    assert values(found.total) == approx([0, 1 / 12 / whole, 0.01 / whole], abs=0.02)


def test_an_input_that_follows_from_others_has_no_total_effect():
    table = uniform(2, 600).assign(x3=lambda t: t.x1 + t.x2, y=lambda t: t.x1 + t.x2)
    found = indices(table)
    assert max(values(found.total)) < 0.01
    assert found.first["x3"].value > 0.97


def test_shapley_effects_under_a_filter_hold_inside_and_outside_its_block():
    """Uniform on the triangle x1 + x2 < 1, where each input has the variance 1/18 and leaves the other 1/24."""
    whole = 1 / 6 + 0.03
    exact = np.array([(1 / 8 + 1 / 6) / 2, 1 / 24 / 2, 0.03]) / whole
    tables = (uniform(3, 600, seed).query("x1 + x2 < 1") for seed in range(10))
    found = [indices(table.assign(y=table @ [2, 1, 0.6]), method="pce").shapley for table in tables]
    assert np.mean([values(effects) for effects in found], axis=0) == approx(exact, abs=0.012)
    assert sum(sum(map(covers, effects.values(), exact)) for effects in found) >= 26


def test_two_plans_whose_levels_interleave_are_dependent():
    plans = [*product([0, 2, 4, 6, 8], range(5), range(16)), *product([1, 3, 5], range(2), range(16))]
    assert blocks(pd.DataFrame(plans, dtype=float)) == [[0, 1]]


def test_independent_columns_on_many_levels_raise_no_alarm():
    assert sum(bool(blocks((uniform(6, 150, seed) * 9).round())) for seed in range(100)) <= 1


def test_shares_of_a_mixture_are_dependent():
    assert len(blocks(pd.DataFrame(np.random.default_rng(0).dirichlet(np.ones(10) * 8, 300)))[0]) == 10


@pytest.mark.parametrize(("inputs", "runs"), [(3, 30), (10, 300), (150, 100), (100, 1000)])
def test_independent_columns_raise_no_alarm(inputs, runs):
    assert sum(bool(blocks(uniform(inputs, runs, seed))) for seed in range(40)) <= 1


def test_inputs_that_determine_each_other_get_equal_shapley_effects():
    table = uniform(5, 600).mul(6).apply(np.floor).assign(x6=lambda t: 1 / (1 + t.x1), x7=lambda t: -t.x1)
    found = indices(table.assign(y=3 * table.x1 + table.x2 + table.x3 + table.x4 + table.x5))
    for name in ("x1", "x6", "x7"):
        assert found.shapley[name].value == approx(3 / 13, abs=0.03)
        assert covers(found.shapley[name], 3 / 13)
    assert any(reason.startswith("x1, x6 and x7 carry the same information") for reason in found.reasons)
    assert found.groups["x1, x6 and x7"].total.value == approx(9 / 13, abs=0.03)


def test_inputs_that_carry_the_same_information_lead_together():
    table = uniform(2).assign(x3=lambda t: 1 / (1 + t.x1), y=lambda t: 1.2 * t.x1 + t.x2)
    found = indices(table)
    assert found.drivers == ["x1", "x3", "x2"]
    assert covers(found.shares["x1", "x3"], 1.44 / 2.44)
    assert covers(found.groups["x1 and x3"].total, 1.44 / 2.44)


def test_compactness_and_surface_area_of_the_buildings_are_reported_together():
    found = sensiscope.analyze(real_file("enb2012_energy.xlsx"), "Y1", [f"X{k}" for k in range(1, 9)], only="sobol")
    indices = found.results["Y1"].sobol
    assert indices.groups["X1 and X2"].inputs == ("X1", "X2")
    assert indices.drivers[:2] == ["X1", "X2"]


def kept_by_a_condition(generator):
    table = pd.DataFrame(generator.random((1600, 2)), columns=["a", "b"]).assign(y=lambda t: t.a + 2 * t.b)
    return table[table.y > 2].head(300), [0.25, 0.25], [0.75, 0.75]


def fractions(generator):
    table = pd.DataFrame(generator.dirichlet([1, 1, 1], 300), columns=["sand", "silt", "clay"])
    table["depth"] = generator.random(300)
    return table.assign(y=3 * table.sand + table.depth), [6 / 7, 3 / 14, 3 / 14, 1 / 7], [0, 0, 0, 1 / 7]


def category_that_follows_a_number(generator):
    porosity, chance, depth = generator.random((3, 300))
    table = pd.DataFrame({"porosity": porosity, "defect": np.where(chance < porosity, "void", "none"), "depth": depth})
    return table.assign(y=porosity + depth + 2 * (chance < porosity)), [1 / 2, 49 / 54, 1 / 18], [1 / 27, 4 / 9, 1 / 18]


@pytest.mark.parametrize("study", [kept_by_a_condition, fractions, category_that_follows_a_number])
def test_dependence_that_no_gaussian_copula_describes_leaves_no_bias(study):
    errors, covered = [], []
    for seed in range(10):
        table, first, total = study(np.random.default_rng(seed))
        found = indices(table)
        errors.append(np.subtract([*values(found.first), *values(found.total)], [*first, *total]))
        covered += map(covers, [*found.first.values(), *found.total.values()], [*first, *total])
    assert np.abs(np.mean(errors, axis=0)).max() < 0.04
    assert np.mean(covered) >= 0.85


def test_a_filter_on_the_sum_of_many_inputs_is_noticed_though_no_pair_shows_it():
    def kept(runs):
        table = uniform(6, runs).assign(y=lambda t: t.sum(axis="columns"))
        return table[table.y > 3]

    many, found = kept(400_000), indices(kept(600))
    first = many.y.groupby((many.x1 * 30).astype(int)).transform("mean").var() / many.y.var()
    # Given the others, an input is uniform on what the filter leaves of its range.
    total = (np.minimum(many.y - many.x1 - 2, 1) ** 2 / 12).mean() / many.y.var()
    assert found.blocks == [list(found.first)]
    assert all(covers(found.first[name], first) and covers(found.total[name], total) for name in found.first)
    assert found.verdict == "indicative"
