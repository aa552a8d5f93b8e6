"""Comparisons, scenarios and formulas."""

import numpy as np
import pytest
from pytest import approx
from sensiscope.estimators.scenarios import scenarios, states_of, states_of_groups

from sensiscope import comparison
from sensiscope.expressions import ExpressionError
from sensiscope.models.formula import formula_model
from tests.tables import analyzed, indices, linear, uniform


def clear(changes):
    return {change.key for change in changes if change.is_clear}


def test_another_sample_of_the_same_model_shows_no_change():
    one, other = linear(), uniform(seed=5).assign(y=lambda t: 2 * t.x1 + t.x2)
    assert not clear(comparison.of_statistics(analyzed(one, "summary"), analyzed(other, "summary")))
    assert not clear(comparison.of_indices(indices(one), indices(other), "total"))


def test_a_revision_shows_what_has_changed():
    one, other = linear(), uniform(seed=5).assign(y=lambda t: t.x1 + 2 * t.x2 + 1)
    statistics = comparison.of_statistics(analyzed(one, "summary"), analyzed(other, "summary"))
    assert clear(statistics) == {"mean", "q05", "median", "q95"}
    changes = comparison.of_indices(indices(one), indices(other), "first")
    assert {change.key: change.size for change in changes if change.is_clear} == approx(
        {"x1": -0.6, "x2": 0.6}, abs=0.05
    )


def test_scenarios_share_out_the_runs_and_the_tail():
    table = uniform(2, 4000)
    y = (table.x1 * table.x2).to_numpy()
    found = scenarios(y, [states_of(name, table[name].to_numpy(), 2) for name in table], upper=True)
    assert sum(len(case.values) for case in found) == 4000
    assert [case.summary.mean for case in found] == approx([1 / 16, 3 / 16, 3 / 16, 9 / 16], abs=0.015)
    assert (found[-1].name, found[-1].of_tail.value) == ("x1 high, x2 high", 1)


def test_a_run_in_two_groups_counts_once():
    states = states_of_groups({"a": np.array([1, 1, 0, 0], bool), "b": np.array([0, 1, 1, 0], bool)})
    assert [np.flatnonzero(state.runs).tolist() for state in states] == [[0, 1], [2], [3]]


def test_a_formula_is_a_model_of_its_names():
    model = formula_model("stress = 2*x1 - x2^2 + pi")
    assert model(x1=np.array([1.0]), x2=np.array([3.0]))["stress"] == approx([np.pi - 7])


@pytest.mark.parametrize(("text", "place"), [("2*x1 - )", 7), ("z = a + foo(b)", 8), ("a $ b", 2)])
def test_an_error_points_at_its_place_in_the_formula(text, place):
    with pytest.raises(ExpressionError) as raised:
        formula_model(text)
    assert raised.value.position == place
