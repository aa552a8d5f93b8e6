"""Rules find a planted box, are judged out of fold, and find nothing in noise."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sensiscope.conditions import limits_in
from sensiscope.errors import NotApplicableError
from sensiscope.review.explanation import in_tail, rules_for
from tests.tables import covers, noise, study_of, uniform


def found_in(table, cases):
    study = study_of(table.assign(y=noise(len(table)))).with_roles(dict.fromkeys(table, "input") | {"y": "response"})
    return study, rules_for(study, np.asarray(cases, dtype=float))


def limits(study, rule):
    return limits_in([study.condition(rule.text)])


def test_a_planted_box_with_strays():
    table, luck = uniform(10, 800), np.random.default_rng(1).random(800)
    inside = (table.x1 > 0.6) & table.x4.between(0.3, 0.8)
    study, found = found_in(table, luck < np.where(inside, 0.9, 0.03))
    (rule,) = found.rules
    assert limits(study, rule) == {"x1": (approx(0.6, abs=0.02), np.inf), "x4": approx((0.3, 0.8), abs=0.02)}
    assert covers(rule.held.density, 0.9) and covers(rule.held.coverage, 0.18 / (0.18 + 0.024))


def test_two_regions_get_two_rules():
    table = uniform(5, 500)
    _, found = found_in(table, ((table.x1 > 0.8) & (table.x2 > 0.4)) | ((table.x3 < 0.2) & (table.x4 < 0.5)))
    assert sorted(sorted(rule.inputs) for rule in found.rules) == [["x1", "x2"], ["x3", "x4"]]
    assert found.together.coverage.value > 0.9


def test_levels_are_named():
    table = uniform(2, 400).assign(alloy=list("uvwz") * 100, bolts=np.repeat([4, 6, 8, 12], 100))
    _, found = found_in(table, (table.alloy == "v") & (table.bolts <= 6))
    assert sorted(found.rules[0].conditions) == ['alloy == "v"', "bolts <= 6"]


@pytest.mark.parametrize("repeats", [1, 5])
def test_pure_noise_has_no_rule(repeats):
    """Nor where each run is there several times, so that a box around one case looks like a find."""
    table = uniform(8, 150)
    for seed in range(12):
        cases = np.repeat(np.random.default_rng(seed).random(150) < 0.2, repeats)
        assert not found_in(table.loc[table.index.repeat(repeats)], cases)[1].rules


def test_coverage_and_density_are_not_those_of_the_runs_that_the_box_was_fitted_to():
    gaps = []
    for seed in range(6):
        table = uniform(10, 150, seed)
        cases = table.x1 + table.x2 + table.x3 > 1.9
        for rule in found_in(table, cases)[1].rules[:1]:
            gaps.append(cases[table.eval(rule.text)].mean() - rule.held.density.value)
    assert len(gaps) >= 3 and np.mean(gaps) > 0.05


@settings(max_examples=8)
@given(st.integers(-9, 9), st.integers(0, 100))
def test_units_and_the_order_of_the_runs_change_no_rule(power, seed):
    table = uniform(3, 120)
    cases, order = (table.x1 > 0.6) & (table.x2 < 0.5), np.random.default_rng(seed).permutation(120)
    other = (table * 10.0**power).iloc[order]
    (rule,), (same,) = found_in(table, cases)[1].rules, found_in(other, cases.iloc[order])[1].rules
    assert (same.held, other.eval(same.text).sort_index().tolist()) == (rule.held, table.eval(rule.text).tolist())


def test_the_tail_of_a_product_lies_where_both_are_high():
    study = study_of(uniform(3, 1000).assign(y=lambda t: t.x1 * t.x2))
    tail = in_tail(study, "y", upper=True)
    found = limits(study, rules_for(study, tail).rules[0])
    assert tail.mean() == approx(0.1, abs=0.002) and set(found) == {"x1", "x2"}
    assert all(0.58 < low < 0.8 and high == np.inf for low, high in found.values())


def test_too_few_cases():
    with pytest.raises(NotApplicableError, match="one side has 3 runs"):
        found_in(uniform(), np.arange(300) < 3)
