"""The cheapest change, against closed forms and true models."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

import sensiscope
from sensiscope import SensiscopeError
from tests.improving import LinearProblem, NonlinearProblem, cheapest_scatter
from tests.tables import covers, noise

INPUTS = {"a": stats.norm(10, 1), "b": stats.norm(5, 0.5), "c": stats.norm(-3, 2)}
Z99 = special.ndtri(0.99)


def drawn(runs=200, seed=0):
    generator = np.random.default_rng(seed)
    return pd.DataFrame({name: own.rvs(runs, generator) for name, own in INPUTS.items()})


def analysed(table, **options):
    options = {"distributions": INPUTS, "method": "pce"} | options
    return sensiscope.analyze(table, "y*", only=["summary"], **options)


@cache
def summed():
    """y is normal, with mean 20 and deviation √2; c does nothing."""
    return analysed(drawn().assign(y=lambda t: t.a + 2 * t.b, y2=lambda t: t.c))


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_tolerances_of_a_linear_response_equal_the_closed_form(seed):
    problem = LinearProblem(seed)
    plan = analysed(problem.table(), distributions=problem.distributions).improve(**problem.question)
    assert plan.scatter == approx({name: problem.exact[name] for name in plan.scatter}, rel=0.03)
    assert plan.cost == approx(sum(w * (1 / plan.scatter[k] - 1) for k, w in problem.question["tighten"].items()))
    assert plan.reached and plan.after.value >= problem.question["target"]


def test_all_requirements_count_at_once_and_an_idle_input_is_left_alone():
    plan = summed().improve(["y <= 22", "y >= 18"], move={"c": (-9, 9)}, tighten={"a": 3, "b": 1, "c": 1})
    assert covers(plan.before, 2 * special.ndtr(2**0.5) - 1)
    assert [plan.scatter["a"], plan.scatter["b"]] == approx(cheapest_scatter([1, 1], [3, 1], 2, 0.995), rel=0.03)
    assert (plan.scatter["c"], plan.mean["c"]) == (1, approx(-3))
    assert plan.finding.startswith("Cut the scatter of b by 5") and "c " not in plan.finding.split(":")[0]
    found = json.loads(json.dumps(plan.to_dict(), allow_nan=False))
    assert list(found) == ["before", "after", "mean", "scatter", "cost", "reached", "verdict", "reasons"]
    assert (found["verdict"], list(found["after"])) == ("reliable", ["value", "low", "high"])


def test_a_wide_range_does_not_lengthen_the_move():
    near, far = (summed().improve(["y <= 22"], move={"a": (10 - reach, 10 + reach)}) for reach in (4, 500))
    assert far.mean["a"] == approx(near.mean["a"], abs=0.1)
    assert far.mean["a"] <= 12 - Z99 * 2**0.5


def test_the_cost_of_each_share_follows_the_closed_form():
    curve = summed().improve(["y <= 22"], tighten={"a": 1, "b": 1}).curve
    assert curve[0].cost == 0 and len(curve) >= 5
    for point in curve[1:]:
        assert point.cost == approx(2 * (special.ndtri(point.share.value) / 2**0.5 - 1), abs=0.04)


def test_moving_is_free_so_it_comes_first_and_goes_no_further_than_needed():
    plan = summed().improve(["y <= 23"], move={"a": (0, 20)}, tighten={"a": 1, "b": 1})
    assert (plan.cost, plan.scatter, plan.reached) == (0, {"a": 1, "b": 1}, True)
    assert 8.7 < plan.mean["a"] <= 13 - Z99 * 2**0.5
    assert covers(plan.after, special.ndtr((13 - plan.mean["a"]) / 2**0.5)) and plan.after.low >= 0.99


def test_a_mean_goes_to_where_the_response_is_flat():
    """y stays within 0.5 of 0 for a within 0.5 of 10.8, whatever b is."""
    analysis = analysed(drawn().assign(y=lambda t: 2 * (t.a - 10.8) ** 2))
    plan = analysis.improve(["y <= 0.5"], move={"a": (8.5, 11.5)}, tighten={"a": 1})
    assert plan.mean["a"] == approx(10.8, abs=0.03)
    assert plan.scatter["a"] == approx(0.5 / special.ndtri(0.995), rel=0.03)


def test_a_mean_goes_to_where_another_input_does_no_harm():
    analysis = analysed(drawn().assign(y=lambda t: (t.b - 5.5) * (t.c + 3)))
    plan = analysis.improve(["abs(y) <= 0.6"], move={"b": (4, 6)}, tighten={"b": 1})
    assert plan.reached and plan.mean["b"] == approx(5.5, abs=0.02)


def test_a_target_out_of_reach_gives_the_best_that_can_be():
    plan = summed().improve(["y <= 21.5"], tighten={"a": 1})
    assert not plan.reached and "out of reach" in plan.finding
    assert plan.after.value == approx(special.ndtr(1.5), abs=0.006)
    assert covers(plan.after, special.ndtr(1.5 / np.hypot(1, plan.scatter["a"]))) and plan.cost < 12


@pytest.mark.parametrize(("limit", "reached"), [(30, True), (15, False), (20, False)])
def test_nothing_is_changed_where_nothing_is_needed_or_nothing_helps(limit, reached):
    plan = summed().improve([f"y <= {limit}"], tighten={"a": 1, "c": 1})
    assert (plan.reached, plan.cost, plan.after) == (reached, 0, plan.before)


def test_a_change_that_leaves_the_runs_needs_confirming_and_those_runs_find_the_mistake():
    def solve(table):
        return table.assign(y=table.a + 2 * table.b + 3 * np.maximum(6.8 - table.a, 0))

    runs, asked = solve(drawn()), {"requirements": ["y <= 19.5"], "move": {"a": (2, 12)}}
    analysis = analysed(runs, method="auto")
    plan = analysis.improve(**asked)
    assert plan.reached and plan.verdict == "unreliable" and plan.after.low < 0.5
    assert "where none has been made" in plan.reasons[0] and "Confirming runs are needed" in plan.reasons[1]
    confirming = analysis.suggest(60, confirm=plan)
    assert (confirming.a.mean(), confirming.a.std()) == approx((plan.mean["a"], 1), abs=0.06)
    again = analysed(pd.concat([runs, solve(confirming)]), method="auto").improve(**asked)
    truth = stats.norm(again.mean["a"]).expect(lambda a: special.ndtr(9.5 - a - 3 * max(6.8 - a, 0)))
    assert not again.reached and covers(again.after, truth)


def test_confirming_runs_that_the_surrogates_cannot_follow_make_the_next_answer_unreliable():
    runs, asked = drawn().assign(y=lambda t: t.a + 2 * t.b), {"requirements": ["y <= 22"], "tighten": {"a": 1, "b": 1}}
    confirming = summed().suggest(60, confirm=summed().improve(**asked))

    def after(offset):
        back = confirming.assign(y=lambda t: t.a + 2 * t.b + offset)
        return analysed(pd.concat([runs, back])).improve(**asked), int((back.y <= 22).sum())

    (good, all_met), (bad, some_met) = after(0), after(2.5)
    assert good.verdict == "reliable" and any(f"{all_met} of 60 chosen runs met" in own for own in good.reasons)
    assert bad.verdict == "unreliable" and any(f"{some_met} of 60 chosen runs met" in own for own in bad.reasons)
    for factor in (1e6, 1e-3):
        back = confirming.assign(y=lambda t, factor=factor: factor * (t.a + 2 * t.b))
        assert any("on another scale" in note for note in analysed(pd.concat([runs, back])).notes)


def test_a_likely_slip_in_the_question_is_named_first():
    assert "leaves out today's, 10" in summed().improve(["y >= 18"], move={"a": (-0.5, 0.5)}).reasons[0]
    assert "Hardly any run meets y <= 0.022" in summed().improve(["y <= 0.022"], tighten={"a": 1}).reasons[0]


def test_the_search_does_not_stay_at_a_dear_change():
    """``least_cost`` finds 3.16 on the true model. From today's design alone, a descent ends at twice that."""
    problem = NonlinearProblem(36)
    plan = analysed(problem.table(), distributions=problem.distributions, method="auto").improve(**problem.question)
    assert plan.cost == approx(3.16, rel=0.1)


def test_noise_cannot_be_tightened_away_and_may_be_shared():
    hidden = 0.5 * noise(600)
    analysis = analysed(drawn(600).assign(y=lambda t: t.a + hidden, y2=lambda t: t.b + hidden))
    plan = analysis.improve(["y <= 11.6"], tighten={"a": 1})
    assert covers(plan.after, special.ndtr(1.6 / np.hypot(plan.scatter["a"], 0.5)))
    assert analysis.improve(["y - y2 <= 6.5"]).before.value == approx(special.ndtr(1.5 / 1.25**0.5), abs=0.012)


def test_a_flag_a_level_and_an_input_can_be_requirements():
    table = drawn(400).assign(y=lambda t: 1.0 * (t.a < 11), kind=["steel", "steel", "steel", "brass"] * 100)
    analysis = analysed(table, method="auto")
    plan = analysis.improve(["y == 1"], move={"a": (9, 11)}, tighten={"a": 1}, target=0.98)
    assert covers(plan.before, special.ndtr(1)) and plan.mean["a"] < 9.6
    assert analysis.improve(['kind == "steel"', "b <= 5"]).before.value == approx(0.375, abs=0.01)


@pytest.mark.parametrize(("requirement", "share"), [("y <= 0", special.ndtr(1)), ("y > 0", special.ndtr(-1))])
def test_a_limit_on_a_value_that_many_runs_have_exactly(requirement, share):
    analysis = analysed(drawn().assign(y=lambda t: np.maximum(t.a - 11, 0)), method="gp")
    assert analysis.improve([requirement]).before.value == approx(share, abs=0.02)


def test_inferred_distributions_widen_the_interval():
    table = drawn().assign(y=lambda t: t.a + 2 * t.b)
    plan = analysed(table, distributions=None).improve(["y <= 22"], tighten={"a": 1, "b": 1})
    assert covers(plan.after, special.ndtr(2 / np.hypot(*plan.scatter.values()))) and plan.after.reach > 0.004


def test_units_and_the_order_of_the_runs_change_nothing():
    table = drawn().assign(y=lambda t: t.a * t.b)
    scaled = table.assign(a=table.a * 1e-7, y=table.y * 1e9).sample(frac=1, random_state=0)
    one, other = (
        analysed(runs, distributions=None).improve([f"y <= {58 * y}"], {"a": (9.7 * a, 11 * a)}, {"a": 1, "b": 2})
        for runs, a, y in ((table, 1, 1), (scaled, 1e-7, 1e9))
    )
    assert (other.mean["a"] * 1e7, other.cost) == approx((one.mean["a"], one.cost), rel=0.02)


def test_a_random_problem_against_its_true_model():
    problem = NonlinearProblem(4)
    analysis = sensiscope.analyze(
        problem.table(), "y*", problem.names, only="summary", distributions=problem.distributions
    )
    plan = analysis.improve(**problem.question)
    assert covers(plan.after, problem.true_share(plan.mean, plan.scatter))
    assert pickle.loads(pickle.dumps(analysis)).improve(**problem.question).to_dict() == plan.to_dict()


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"requirements": []}, "no requirement"),
        ({"requirements": ["z < 1"]}, "no numeric column “z”"),
        ({"requirements": ["y + 1"]}, "not a condition"),
        ({"move": {"y": (0, 1)}}, "y is a response"),
        ({"move": {"d": (0, 1)}}, "d is no input"),
        ({"move": {"a": (2, 1)}}, "lowest and then the highest"),
        ({"move": {"a": 3}}, "lowest and then the highest"),
        ({"move": ["a"]}, "goes by input"),
        ({"move": {"kind": (0, 1)}}, "no order"),
        ({"tighten": {"bolts": 1}}, "2 levels"),
        ({"tighten": {"a": 0}}, "above 0"),
        ({"tighten": {"a": float("nan")}}, "above 0"),
        ({"target": 99}, "0.99 for 99%"),
        ({"target": 1}, "0.99 for 99%"),
    ],
)
def test_a_question_that_cannot_be_asked(asked, words):
    table = drawn(40).assign(kind=list("uv") * 20, bolts=[4, 4, 6, 6] * 10, y=lambda t: t.a)
    with pytest.raises(SensiscopeError, match=words):
        analysed(table, inputs=["a", "b", "c", "kind", "bolts"]).improve(**{"requirements": ["y < 11"]} | asked)
