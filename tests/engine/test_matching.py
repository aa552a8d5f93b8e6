"""Updating a model to measurements, and an optimiser's fronts."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.hv import HV
from pytest import approx
from scipy import stats

import sensiscope
from sensiscope import SensiscopeError
from sensiscope.analysis import compute, matching_request
from sensiscope.estimators.pareto import dominated_area
from sensiscope.improvement import fronts
from tests.models import planned
from tests.tables import covers, study_of, uniform

UNIT = stats.uniform()


def matched(study, **measured):
    fetch = cache(lambda request: compute(study, request, fetch))
    return fetch(matching_request(study, measured))


def test_the_misfits_indices_are_those_of_brute_force_and_two_measurements_give_two_inputs():
    def responses(a, b, c, d):
        return {"u": 3 * a + b**2 + 0.02 * c, "v": 100 * (2 * b - a)}

    study = planned(sensiscope.model(dict.fromkeys("abcd", UNIT), vectorized=True)(responses), "lhs", 80)
    measured = responses(0.8, 0.3, 0.5, 0.1)
    found = matched(study, **measured)

    def misfit(x):
        return np.hypot(*((own - measured[k]) / study.table[k].std() for k, own in responses(*x).items()))

    base, fresh = np.random.default_rng(0).random((2, 4, 200_000))
    for k, name in enumerate("abcd"):
        moved = misfit(np.where(np.arange(4)[:, None] == k, fresh, base))
        assert covers(found.total[name], np.mean((moved - misfit(base)) ** 2) / 2 / misfit(base).var())
    assert found.updates[found.enough].at == approx({"a": 0.8, "b": 0.3}, abs=0.002)
    assert not found.beyond and not found.unreliable


def test_levels_are_tried_and_what_no_run_comes_up_to_is_not_matched():
    table = uniform(2, 80).assign(grade=list("aabc") * 20).assign(y=lambda t: t.x1 + 2 * (t.grade == "c"))
    found = matched(study_of(table), y=2.3)
    assert found.updates[found.enough].at == approx({"grade": 2, "x1": 0.3}, abs=0.005)
    found = matched(study_of(table), y=9)
    assert found.beyond == ["y"] and found.updates[-1].at["x1"] == approx(table.x1.max())


def test_dependent_inputs_share_an_index_and_move_together():
    table = uniform(3, 200).assign(x2=lambda t: t.x1 + 0.05 * t.x2).assign(y=lambda t: t.x1 + t.x2 + 0.3 * t.x3)
    found = matched(study_of(table), y=1.9)
    update = found.updates[found.enough]
    assert found.blocks == [["x1", "x2"]] and found.total["x1"] == found.total["x2"] and found.total["x1"].value > 0.9
    assert update.at == approx({"x1": 0.85, "x2": 0.875}, abs=0.04) and not update.is_outside


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=12))
def test_the_hypervolume_is_pymoos(points):
    points, corner = np.array(points, dtype=float), np.array([8.0, 7.5])
    assert dominated_area(*points.T, corner) == approx(HV(ref_point=corner)(points))


def searched(function, inputs, fixed, runs):
    space, made = sensiscope.model(inputs)(function).plan("model", "").space, []

    def evaluate(points):
        made.append(len(points))
        return function(**space.arguments(points))

    found = fronts.compare_fronts(space, evaluate, {"u": 1, "v": -1}, fixed, runs)
    assert sum(made) <= fronts.budget(space, fixed, runs)
    return found


def test_the_search_finds_a_known_front_past_runs_that_fail():
    def responses(a, b, c):
        """After Zitzler, Deb and Thiele's first problem, whose front is v = √u − 1."""
        rest = 1 + 4 * (b + c)
        return {"u": a, "v": np.where(b > 0.8, np.nan, np.sqrt(a * rest) - rest)}

    found = searched(responses, dict.fromkeys("abc", UNIT), {"b": 0, "c": 0}, 600)
    u, v = found["leading"].typical[:, :2].T
    assert v == approx(np.sqrt(u) - 1) and np.ptp(u) > 0.95 and found["all"].failed > 0 == found["leading"].failed
    u, v = found["all"].typical[:, :2].T
    assert 0 < np.median(np.sqrt(u) - 1 - v) < 0.15


def test_a_search_among_few_levels_ends_and_too_few_runs_are_refused():
    inputs = {"size": sensiscope.choice([1, 2, 4]), "grade": sensiscope.choice(["low", "high"])}

    def responses(size, grade):
        return {"u": size * 1.0, "v": size * np.where(grade == "high", 2.0, 1.0)}

    assert searched(responses, inputs, {"grade": 0}, 100)["all"].typical[:, :2].tolist() == [[1, 2], [2, 4], [4, 8]]
    with pytest.raises(SensiscopeError, match="at least 100 runs"):
        searched(responses, inputs, {}, 20)
