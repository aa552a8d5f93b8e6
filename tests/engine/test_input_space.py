"""Declared distributions, and the transform to standard normal space."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import sensiscope
from sensiscope import SensiscopeError
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.marginals import moments
from sensiscope.probability.points import even_points
from sensiscope.probability.space import InputSpace
from sensiscope.probability.specification import statement
from tests.models import outcome, planned
from tests.tables import covers, values


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x**2


SCIPY = [
    stats.norm(65, 5),
    stats.uniform(loc=0.2, scale=0.1),
    stats.lognorm(0.4, scale=5),
    stats.lognorm(0.4, 3, 5),
    stats.loguniform(1, 10),
    stats.weibull_min(2.5, scale=3),
    stats.gumbel_r(4, 2),
    stats.gumbel_l(4, 2),
    stats.gamma(a=3, scale=2),
    stats.beta(2, 5, 1, 3),
    stats.triang(0.3, 1, 2),
    stats.truncnorm(-1, 2, 10, 3),
    stats.t(8),
    stats.expon(),
    stats.randint(1, 7),
    stats.poisson(3.5),
    stats.rv_discrete(values=([1, 4, 9], [0.2, 0.5, 0.3])),
    stats.rv_histogram(([1, 3, 2], [0, 1, 2, 4]), density=False),
    Ramp(a=0, b=1)(),
]


def marginal_of(given):
    return declared_marginal("x", json.loads(json.dumps(statement("x", given))))


def space_of(inputs, correlation=None):
    model = sensiscope.model(inputs, correlation)(lambda **_: 0)
    return InputSpace(model.inputs, model.correlation, model.conditionals)


def drawn(space, count=2**15):
    return space.from_normal(special.ndtri(even_points(count, len(space.random), 0)))


@pytest.mark.parametrize("frozen", SCIPY)
def test_any_scipy_distribution_survives_being_stored(frozen):
    marginal, probabilities = marginal_of(frozen), np.array([0.011, 0.26, 0.49, 0.91, 0.9999])
    assert marginal.from_normal(special.ndtri(probabilities)) == approx(frozen.ppf(probabilities), rel=1e-4)
    assert moments(marginal) == approx((frozen.mean(), frozen.std()), rel=1e-3, abs=1e-9)


def test_scipys_newer_variables_are_taken_too():
    assert moments(marginal_of(stats.Normal(mu=3, sigma=2))) == approx((3, 2))
    assert moments(marginal_of(stats.Binomial(n=10, p=0.3))) == approx((3, 2.1**0.5))


def test_the_helpers_speak_engineers_terms():
    assert moments(marginal_of(sensiscope.lognormal(5, 0.4))) == approx((5, 0.4))
    assert moments(marginal_of(sensiscope.choice([1, 2], [3, 1]))) == approx((1.25, 3**0.5 / 4))
    scores = np.linspace(-5, 5, 11)
    for low, high in [(-1, 2), (9, np.inf), (-np.inf, -9)]:
        cut = marginal_of(sensiscope.truncated(stats.norm(), low, high))
        assert cut.from_normal(scores) == approx(stats.truncnorm(low, high).ppf(special.ndtr(scores)))
    mixed = marginal_of(sensiscope.mixture([stats.norm(200, 1), stats.norm(190, 0.95)], [0.4, 0.6]))
    assert moments(mixed) == approx((194, (0.4 + 0.6 * 0.95**2 + 24) ** 0.5), rel=1e-3)
    assert mixed.to_normal(mixed.from_normal(scores)) == approx(scores, abs=1e-8)


def test_natafs_adjustment_is_the_closed_form_for_lognormals():
    space = space_of({"a": sensiscope.lognormal(1, 0.8), "b": sensiscope.lognormal(10, 5)}, {("a", "b"): 0.6})
    assert space.copula[0, 1] == approx(np.log1p(0.6 * 0.8 * 0.5) / np.sqrt(np.log1p(0.64) * np.log1p(0.25)))
    uniform = space_of({"a": stats.uniform(), "b": stats.uniform()}, [[1, -0.7], [-0.7, 1]])
    assert uniform.copula[0, 1] == approx(2 * np.sin(-0.7 * np.pi / 6))


def test_the_drawn_inputs_have_the_stated_correlation():
    inputs = {"a": stats.gumbel_r(), "k": 3, "b": stats.uniform(), "c": stats.poisson(2)}
    x = drawn(space_of(inputs, {("b", "a"): 0.6, ("a", "c"): -0.4}))
    assert np.corrcoef(x[:, [0, 2, 3]].T)[[0, 0, 1], [1, 2, 2]] == approx([0.6, -0.4, 0], abs=0.005)
    assert (x[:, 1] == 3).all()


@pytest.mark.parametrize(
    "conditional",
    [lambda a: stats.norm(2 * a, 0.5), lambda a: stats.norm(2 * float(a), 0.5)],
    ids=["arrays", "scalars"],
)
def test_an_input_may_depend_on_earlier_ones(conditional):
    scores = np.array([[0.3, -1.0], [-2.0, 4.0]])
    space = space_of({"a": stats.norm(1, 2), "b": conditional})
    assert space.from_normal(scores) == approx(np.array([[1.6, 2.7], [-3, -4]]))
    assert space.to_normal(space.from_normal(scores)) == approx(scores)


@given(st.lists(st.floats(-5, 5), min_size=4, max_size=4), st.floats(-0.7, 0.7))
def test_the_transform_goes_there_and_back(scores, correlation):
    inputs = {"a": stats.gamma(3), "b": stats.weibull_min(4), "c": lambda a, b: stats.norm(a, b), "d": stats.uniform()}
    space = space_of(inputs, {("a", "d"): round(correlation, 1)})
    assert space.to_normal(space.from_normal(np.array([scores])))[0] == approx(scores, abs=2e-3)


THREE = dict.fromkeys("abc", stats.norm())


@pytest.mark.parametrize(
    ("inputs", "correlation", "words"),
    [
        ({"k": stats.loguniform(-1, 10)}, None, "of k needs low to be above 0"),
        ({"k": stats.uniform(5, -2)}, None, r"of k needs low \(5\) to be below high \(3\)"),
        ({"k": stats.norm(0, -1)}, None, "of k needs std to be above 0"),
        ({"k": stats.t(-1)}, None, "of k has parameters that SciPy does not allow"),
        ({"k": sensiscope.lognormal(-5, 1)}, None, "of k needs mean to be above 0"),
        ({"k": sensiscope.truncated(stats.uniform(), 2, 3)}, None, "of k keeps nothing"),
        ({"k": sensiscope.choice([1, "a"])}, None, "all finite numbers, or all texts"),
        ({"k": sensiscope.choice([1, 2], [1])}, None, "of k needs 2 weights"),
        ({"k": (0, 1)}, None, "k needs a distribution, not tuple"),
        ({"k": stats.gamma}, None, "of k needs one number for each parameter"),
        ({"k": 3}, None, "No input varies"),
        ({"a": lambda b: stats.norm(b), "b": stats.norm()}, None, "for a must name earlier inputs"),
        (THREE, {("a", "z"): 0.5}, "needs z to be a numeric input"),
        (THREE, {("a", "b"): 1.2}, "between -1 and 1"),
        (
            THREE | {"d": stats.norm()},
            {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "d"): 0.1},
            "among a, b and c contradict",
        ),
        (dict.fromkeys("ab", stats.lognorm(1.5)), {("a", "b"): -0.5}, "allow -0.11 to 1.00"),
    ],
)
def test_a_bad_declaration_names_the_input_and_the_rule(inputs, correlation, words):
    with pytest.raises(SensiscopeError, match=words):
        space_of(inputs, correlation)


def test_declared_dependence_gives_the_exact_indices():
    inputs = {"x1": stats.norm(), "x2": stats.norm(), "x3": stats.norm(0, 2)}
    model = sensiscope.model(inputs, {("x2", "x3"): 0.8}, True)(lambda x1, x2, x3: {"y": x1 + x2 + x3})
    study = planned(model, "lhs", 100)
    found = outcome(study, "sobol")
    assert values(found.first) == approx([0.1087, 0.7348, 0.8522], abs=0.002)
    assert values(found.shapley) == approx([0.1087, 0.3870, 0.5043], abs=0.005)
    same = sensiscope.analyze(
        study.table, "y", inputs, only="sobol", distributions=inputs, correlation={("x2", "x3"): 0.8}
    )
    assert same.to_frame().to_numpy() == approx(found.to_frame().to_numpy(), abs=1e-12)


def test_a_weak_or_conditional_dependence_is_not_left_to_detection():
    inputs = {"a": stats.norm(), "b": stats.norm(), "c": stats.norm(), "d": lambda c: stats.norm(0.2 * c)}
    model = sensiscope.model(inputs, {("a", "b"): 0.15}, True)(lambda a, b, c, d: {"y": a + b + c + d})
    assert outcome(planned(model, "random", 80), "sobol").blocks == [["a", "b"], ["c", "d"]]


def test_declared_weights_of_levels_are_used():
    inputs = {"grade": sensiscope.choice({"S355": 0.9, "S235": 0.1}), "n": sensiscope.choice([0, 1], [1, 3])}
    model = sensiscope.model(inputs | {"x": stats.norm(0, 0.3)}, vectorized=True)(
        lambda grade, n, x: {"y": (grade == "S235") + n + x}
    )
    found = outcome(planned(model, "random", 60), "sobol")
    exact = np.array([0.09, 0.1875, 0.09]) / 0.3675
    assert values(found.first) == approx(exact, abs=1e-3)
    assert all(map(covers, found.first.values(), exact))
