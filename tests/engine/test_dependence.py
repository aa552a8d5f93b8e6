"""Dependent inputs: noticed when real, and respected by the indices."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sensiscope
from sensiscope.probability.dependence import connected, dependent_pairs
from tests.tables import covers, indices, noise, uniform, values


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


def test_shapley_effects_of_many_inputs_come_from_random_orders():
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
    assert any(reason.startswith("x1 and x7 move as one") for reason in found.reasons)
