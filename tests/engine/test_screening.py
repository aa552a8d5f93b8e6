"""Gradients, Morris's measures and the bounds on total indices."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from SALib.analyze import morris as salib_morris
from SALib.sample import morris as salib_sample
from scipy import stats

import sensiscope
from sensiscope import SensiscopeError
from tests.models import model_of, outcome, planned, two_hundred
from tests.problems import PROBLEMS, UNIT, Problem, polynomial
from tests.tables import analyzed, covers, real_file, uniform, values

SLOPE = Problem(lambda a, b: 2 * a + b, [stats.norm(0, 0.5), stats.norm(0, 5)], True)
POLYNOMIAL = Problem(polynomial, [stats.norm()] * 3, True)


def screened(problem, design, runs, **choices):
    return outcome(planned(model_of(problem), design, runs, **choices), "screening")


def test_the_gradient_misleads_until_it_is_normalised():
    found = screened(SLOPE, "gradient", 400)
    assert values(found.gradient) == approx([2, 1])
    assert np.square(values(found.normalised)) == approx([1 / 26, 25 / 26], rel=0.05)
    assert values(found.bound) == approx([1 / 26, 25 / 26], rel=1e-3)


def test_the_gradient_at_a_point_of_choice():
    found = screened(POLYNOMIAL, "gradient", 7, at={"x1": 1, "x2": 2, "x3": -1})
    assert values(found.gradient) == approx([4, 34, -8], rel=1e-3)
    assert not found.bound
    assert not found.fixable
    with pytest.raises(SensiscopeError, match="x1 cannot be 2: its distribution goes from 0 to 1"):
        screened(PROBLEMS["jump"], "gradient", 11, at={"x1": 2})


def test_a_kink_shows_in_the_interval_and_an_end_of_the_range_is_not_passed():
    found = screened(
        Problem(lambda a, b: np.abs(a - 0.5) + np.sqrt(1 - b) ** 2, [UNIT] * 2, False), "gradient", 5, at={"x2": 1}
    )
    assert (found.gradient["x1"].low, found.gradient["x1"].high, found.gradient["x2"].value) == approx((-1, 1, -1))


def test_a_table_gives_the_gradient_of_its_surrogate():
    table = uniform().assign(y=lambda t: 3 * t.x1**2 - t.x2)
    found = analyzed(table, "screening", distributions={"x1": stats.uniform()})
    assert values(found.gradient) == approx([3, -1, 0], abs=0.01)
    assert (found.gradient_of, found.fixable) == ("surrogate", ["x3"])


def test_the_bounds_of_the_polynomial():
    found = screened(POLYNOMIAL, "gradient", 260_000)
    assert all(map(covers, found.bound.values(), [0.02451, 1.696078, 1.176471]))
    assert values(found.bound) == approx([0.02451, 1.696078, 1.176471], rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_the_chain_finds_five_of_200_inputs_at_an_eighth_of_the_runs(seed):
    study = planned(two_hundred, "gradient-chain", 100 * 201 // 8, seed)
    found, exact = outcome(study, "screening"), np.array([0.601, 0.296, 0.132, 0.074, 0.027])
    assert found.ranked[:5] == ["u1", "u2", "u3", "u4", "u5"]
    assert np.median(np.abs(np.array(values(found.bound)[:5]) / exact - 1)) <= 0.15
    assert len(found.fixable) > 150
    assert not set(found.fixable) & set(found.ranked[:5])
    assert outcome(study, "summary").intervals["mean"][1] > 1 + 1.5 * (31.6 / 119) ** 0.5 - 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_jump_has_no_slope_and_its_input_is_not_called_idle(seed):
    found = screened(PROBLEMS["jump"], "gradient", 600, seed=seed)
    assert not {"x3", "x4"} & set(found.fixable)


def test_morris_gives_a_straight_lines_slopes_times_the_ranges():
    found = screened(Problem(lambda a, b, c: 3 * a - b, [UNIT, stats.norm(5, 2), UNIT], True), "morris", 40)
    assert values(found.mu) == approx([3, -2 * 12**0.5, 0])
    assert values(found.mu_star) == approx([3, 2 * 12**0.5, 0])
    assert values(found.sigma) == approx([0, 0, 0], abs=1e-9)
    assert found.fixable == ["x3"]


@pytest.mark.parametrize(("name", "idle"), [("ishigami", []), ("jump", ["x5"]), ("borehole", ["x2", "x3", "x5"])])
def test_morris_fixes_the_idle_inputs_alone(name, idle):
    assert screened(PROBLEMS[name], "morris", 120 * (len(PROBLEMS[name].inputs) + 1)).fixable == idle


@pytest.mark.parametrize("design", ["morris", "gradient"])
def test_an_input_that_seldom_governs_is_not_called_idle_from_few_points(design):
    found = screened(PROBLEMS["weakest link"], design, 150)
    assert not found.fixable
    assert "only in a part of the range" in found.caution


def test_salibs_morris_runs_give_salibs_measures():
    problem = PROBLEMS["borehole"]
    stated = {"num_vars": 8, "names": problem.names, "bounds": [m.support() for m in problem.inputs]}
    x = salib_sample.sample(stated, 30, seed=1)
    theirs = salib_morris.analyze(stated, x, problem.function(*x.T), seed=1)
    found = sensiscope.analyze(pd.DataFrame(x, columns=problem.names).assign(y=problem.function(*x.T)), "y", "x*")
    for measure in ("mu", "mu_star", "sigma"):
        assert values(getattr(found.results["y"].screening, measure)) == approx(list(theirs[measure]))


def test_salibs_own_files_are_a_morris_design():
    files = [real_file(f"salib_ishigami_{part}.txt") for part in ("params", "model_input", "model_output")]
    stated = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
    theirs = salib_morris.analyze(stated, np.loadtxt(files[1]), np.loadtxt(files[2]), num_levels=10, seed=1)
    (found,) = sensiscope.analyze(files, method="design").results.values()
    assert values(found.screening.mu_star) == approx(list(theirs["mu_star"]), rel=1e-4)


def test_levels_have_elementary_effects_but_no_derivatives():
    model = sensiscope.model({"grade": sensiscope.choice("ab"), "x": UNIT}, vectorized=True)(
        lambda grade, x: {"y": 5.0 * (grade == "a") + x}
    )
    found = outcome(planned(model, "morris", 60), "screening")
    assert (found.mu["grade"], found.mu_star["grade"].value) == (None, approx(5))
    with pytest.raises(SensiscopeError, match="Use morris"):
        planned(model, "gradient", 100)


def test_the_steps_of_one_failed_point_blame_no_input():
    model = sensiscope.model({f"x{k}": UNIT for k in range(25)}, vectorized=True)(
        lambda **x: {"y": np.where(x["x9"] > 0.98, np.nan, x["x3"])}
    )
    study = planned(model, "gradient-chain", 21 * 50)
    assert study.table.y.isna().sum() == 21
    assert (
        not any(set(note.columns) & set(study.inputs) for note in study.caveats)
        and not outcome(study, "screening").caution
    )
