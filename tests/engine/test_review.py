"""Comparisons and formulas."""

import numpy as np
import pytest
from pytest import approx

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


def test_a_formula_is_a_model_of_its_names():
    model = formula_model("stress = 2*x1 - x2^2 + pi")
    assert model(x1=np.array([1.0]), x2=np.array([3.0]))["stress"] == approx([np.pi - 7])


@pytest.mark.parametrize(("text", "place"), [("2*x1 - )", 7), ("z = a + foo(b)", 8), ("a $ b", 2)])
def test_an_error_points_at_its_place_in_the_formula(text, place):
    with pytest.raises(ExpressionError) as raised:
        formula_model(text)
    assert raised.value.position == place
