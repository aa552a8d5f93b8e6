"""What indices rest on, how their intervals are made up, and what the verdict promises."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from sensiscope.sobol.error_budget.budget import CAUSES, Budget
from tests.problems import PROBLEMS, Problem, between
from tests.random_studies import RandomStudy
from tests.tables import covers, indices, linear, noise, uniform, values

NEARLY_ALIKE = Problem(lambda a, b: a + b, [stats.norm(10, 1.06), stats.norm(10, 0.94)], True)
SHARE_OF_A = 1.06**2 / (1.06**2 + 0.94**2)
STANDARD = {name: stats.norm() for name in "abc"}


def numbers(found):
    return [(e.value, e.low, e.high) for measure in (found.first, found.total, found.shapley) for e in measure.values()]


def reach(found):
    return max(estimate.reach for measure in (found.first, found.total) for estimate in measure.values())


def test_inputs_that_are_nearly_alike_and_nearly_round_are_not_taken_for_it():
    found = [indices(NEARLY_ALIKE.table(300, seed)) for seed in range(30)]
    assert sum(covers(result.first["x1"], SHARE_OF_A) for result in found) >= 27
    assert np.mean([result.first["x1"].value for result in found]) == approx(SHARE_OF_A, abs=0.015)
    assert not [r for r in found if r.verdict == "reliable" and abs(r.first["x1"].value - SHARE_OF_A) > 0.05]


@pytest.mark.parametrize(
    "table",
    [
        NEARLY_ALIKE.table(120, 0),
        PROBLEMS["ishigami"].table(100, 0),
        PROBLEMS["weakest link"].table(80, 0),
        uniform(2, 150).assign(x3=lambda t: t.x1**2 + 0.1 * noise(150), y=lambda t: t.x3 + t.x2),
        (uniform(3, 100) * 5).apply(np.ceil).assign(y=lambda t: t.x1 * t.x2 + noise(100)),
    ],
    ids=["alike", "round", "kinked", "dependent", "levels"],
)
@settings(max_examples=2)
@given(data=st.data())
def test_units_change_no_index_interval_or_verdict(table, data):
    powers = data.draw(st.lists(st.floats(-9, 9), min_size=table.shape[1], max_size=table.shape[1], unique=True))
    before, after = indices(table), indices(table * 10 ** np.array(powers))
    assert np.array(numbers(after)) == approx(np.array(numbers(before)), abs=0.002)
    assert after.verdict == before.verdict


def test_a_polynomial_that_runs_away_in_an_inferred_tail_does_not_lead():
    study = RandomStudy(10_177)  # One input is Gumbel, and the best expansion has 400 times the variance of the runs.
    found = indices(study.table())
    assert values(found.first) == approx(study.exact[0], abs=0.02)
    assert all(map(covers, indices(study.table(), method="pce").first.values(), study.exact[0]))


def test_a_latin_hypercube_narrows_the_intervals():
    points = stats.qmc.LatinHypercube(2, rng=0).random(300)
    table = pd.DataFrame(stats.norm(10, [1.06, 0.94]).ppf(points), columns=["x1", "x2"])
    found = indices(table.assign(y=table.x1 + table.x2))
    assert covers(found.first["x1"], SHARE_OF_A)
    assert found.verdict == "reliable"
    assert reach(found) < reach(indices(NEARLY_ALIKE.table(300, 0))) / 3


def test_the_offer_names_round_distributions_and_keeps_its_word():
    table = Problem(lambda a, b: 40 * a + b, [between(0.2, 0.3), stats.norm(50, 2)], True).table(1000, 0)
    offer = indices(table).offer
    assert offer.declarations == {
        "x1": {"family": "uniform", "low": 0.2, "high": 0.3},
        "x2": {"family": "normal", "mean": 50, "std": 2},
    }
    declared = indices(table, distributions=offer.declarations)
    assert declared.offer is None
    assert reach(declared) == approx(offer.reach_if_declared, abs=0.002)
    assert reach(declared) < offer.reach / 5


def test_odd_distributions_bring_no_offer():
    problem = Problem(lambda a, b: a + b, [between(0.2137, 0.3419), stats.gumbel_r(3.77, 0.0613)], True)
    assert indices(problem.table(300, 0)).offer is None


def test_independent_terms_add_in_squares_and_a_bias_on_top():
    half = np.array([0.5])
    interval = Budget({"sampling": 0.06 * half, "surrogate": 0.08 * half}, {"unexplained": 0.2 * half}).interval(half)
    assert (interval.low[0], interval.high[0]) == approx((0.45, 0.65))


@pytest.mark.parametrize(
    ("table", "declared", "term", "step"),
    [
        (NEARLY_ALIKE.table(100, 0), False, "distributions", "Declare"),
        (linear(60).assign(y=lambda t: t.y + 0.2 * noise(60)), True, "sampling", "Add runs"),
        (linear(200).assign(y=lambda t: t.y + np.where(t.x3 > 0.5, noise(200), 0)), True, "unexplained", "as noisy"),
    ],
)
def test_the_next_step_follows_from_the_largest_term(table, declared, term, step):
    found = indices(table, distributions={name: stats.uniform() for name in table.columns[:-1] if declared})
    budget = found.to_dict()["budget"][found.widest]
    assert max(budget, key=budget.get) == term
    assert any(CAUSES[term] in reason for reason in found.reasons)
    assert step in found.next_step


def test_an_indicative_result_says_what_is_settled():
    found = indices(uniform(4, 100).assign(y=lambda t: 3 * t.x1 + 1.5 * t.x2 + 0.1 * noise(100)))
    order, idle, precision = found.settled
    assert found.verdict == "indicative"
    assert re.fullmatch(r"By first-order index, this order is sure: x1; then x2; then x[34] and x[34]\.", order)
    assert idle.startswith("x3 and x4 are surely idle")
    assert precision.startswith("First-order indices are known to within")
    assert set(found.settled) <= set(found.reasons)


def test_no_order_is_claimed_between_equal_inputs():
    found = [indices(uniform(2, 40, seed).assign(y=lambda t: t.x1 + t.x2), method="pce") for seed in range(20)]
    assert sum("no input is surely ahead" in result.settled[0] for result in found) >= 19


def three_levels():
    return list(product([-1.5, 0, 1.5], repeat=3))


def central_composite():
    return [*product([-1, 1], repeat=3), *(1.682 * np.vstack([np.eye(3), -np.eye(3)])), (0, 0, 0)]


def box_behnken():
    return [point for point in product([-2, 0, 2], repeat=3) if np.count_nonzero(point) in (0, 2)]


@pytest.mark.parametrize("design", [three_levels, central_composite, box_behnken])
def test_a_response_surface_with_declared_normal_noise_is_answered_as_indicative(design):
    table = pd.DataFrame(design(), columns=list("abc"), dtype=float)
    found = indices(table.assign(y=2 * table.a + table.b**2 + table.a * table.c), distributions=STANDARD)
    assert found.verdict == "indicative"
    assert any("assume a response surface" in reason for reason in found.reasons)
    assert values(found.first) == approx([4 / 7, 2 / 7, 0], abs=0.005)
    assert values(found.total) == approx([5 / 7, 2 / 7, 1 / 7], abs=0.005)
    assert "only if the response surface holds" in found.settled[0]


def test_a_response_surface_allows_for_a_cubic_that_three_levels_cannot_show():
    table = pd.DataFrame(product([-2.0, 0.0, 2.0], repeat=3), columns=list("abc"))
    found = indices(table.assign(y=table.a + 0.3 * table.a**3 + 1.5 * table.b), distributions=STANDARD)
    of_a = 1.9**2 + 6 * 0.3**2  # in Hermite polynomials
    assert found.verdict == "indicative"
    assert covers(found.first["a"], of_a / (of_a + 1.5**2))


def test_runs_outside_a_declared_range_contradict_it():
    found = indices(linear(80), distributions={"x1": stats.uniform(0.15, 0.85)})
    assert any("do not follow the declared distribution of x1" in reason for reason in found.reasons)


def test_a_declaration_in_the_wrong_unit_is_shown_beside_the_runs():
    found = indices(linear(80), distributions={"x1": stats.uniform(0, 1000)})
    assert (found.verdict, found.offer) == ("unreliable", None)
    assert any(
        re.search(r"runs of x1 span 0\S* to (0.9|1)\S*, .* (49|50|51)\S* to 9", reason) for reason in found.reasons
    )


def test_a_declaration_that_the_runs_contradict_is_not_reliable():
    found = indices(linear(), distributions={"x1": stats.norm(0.5, 0.1), "x2": stats.uniform()})
    assert found.verdict == "indicative"
    assert any("do not follow the declared distribution of x1" in reason for reason in found.reasons)
    assert found.first["x1"].value == approx(0.04 / (0.04 + 1 / 12), abs=0.005)
