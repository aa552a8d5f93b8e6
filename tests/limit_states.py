"""Limit states with known failure probabilities and indices, and a way to ask them."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, special, stats

import sensiscope
from sensiscope.probability.space import InputSpace
from sensiscope.reliability.of_model import ask_model

N = stats.norm()


def asked(model, method, runs=None, seed=0, fails="g <= 0"):
    space = InputSpace(model.inputs, model.correlation, model.conditionals)
    return ask_model(space, lambda points: model(**space.arguments(points)), fails, method, runs, seed)


def margin(function, inputs, **options):
    inputs = {f"z{k + 1}": N for k in range(inputs)} if isinstance(inputs, int) else inputs
    return sensiscope.model(inputs, vectorized=True, **options)(lambda **x: {"g": function(*x.values())})


@dataclass(frozen=True)
class Case:
    model: object
    pf: float
    first: list
    total: list


def expectation(function):
    return integrate.quad(
        lambda z: function(z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi),
        -9,
        9,
        epsabs=0,
        points=np.arange(-6, 7),
        limit=200,
    )[0]


def from_conditionals(model, *given):
    """Of two inputs, from the probability of failure given each. Then one's total is 1 less the other's first."""
    pf = expectation(given[0])
    first = [(expectation(lambda z, p=p: p(z) ** 2) - pf**2) / (pf * (1 - pf)) for p in given]
    return Case(model, pf, first, [1 - first[1], 1 - first[0]])


def plane(beta, a=0.8):
    b = np.sqrt(1 - a * a)
    given = (lambda z: N.cdf((a * z - beta) / b)), (lambda z: N.cdf((b * z - beta) / a))
    return from_conditionals(margin(lambda x, y: beta - a * x - b * y, 2), *given)


def parabola(beta, bend=0.1):
    def given_second(z):
        return N.cdf(bend * z * z - beta)

    def given_first(z):
        return 2 * N.sf(np.sqrt(max(beta - z, 0) / bend))

    return from_conditionals(margin(lambda x, y: beta - x - bend * y * y, 2), given_first, given_second)


def two_regions(beta, other):
    given = (lambda z: 1.0 if z > beta else N.sf(other)), (lambda z: 1.0 if z < -other else N.sf(beta))
    return from_conditionals(margin(lambda x, y: np.minimum(beta - x, other + y), 2), *given)


def two_planes(pf, seed):
    """Two regions of unequal size in random directions, at least a right angle apart."""
    generator = np.random.default_rng(seed)
    share, angles = generator.uniform(0.15, 0.85), np.cumsum(generator.uniform([0, np.pi / 2], [2 * np.pi, np.pi]))
    betas, axes = -special.ndtri(pf * np.array([share, 1 - share])), np.array([np.cos(angles), np.sin(angles)])

    def given(z, own, other):
        limits = (betas - own * z) / other
        above, below = min(limits[other > 0], default=np.inf), max(limits[other < 0], default=-np.inf)
        return min(special.ndtr(-above) + special.ndtr(below), 1)

    model = margin(lambda x, y: np.min(betas - np.outer(x, axes[0]) - np.outer(y, axes[1]), axis=1), 2)
    return from_conditionals(model, lambda z: given(z, *axes), lambda z: given(z, *axes[::-1]))


def many_inputs(beta, count=30):
    """One input has half of the margin's variance."""
    rest = np.sqrt(0.5 / (count - 1))
    model = margin(lambda x, *others: beta - np.sqrt(0.5) * x - rest * sum(others), count)
    big, small = plane(beta, np.sqrt(0.5)), plane(beta, rest)
    return Case(
        model,
        N.sf(beta),
        [big.first[0], *[small.first[0]] * (count - 1)],
        [big.total[0], *[small.total[0]] * (count - 1)],
    )


def cases(pf):
    """Each with a probability near this."""
    beta = float(-special.ndtri(pf))
    return {
        "plane": plane(beta),
        "steep plane": plane(beta, 0.97),
        "parabola": parabola(round(beta + 0.2, 1)),
        "two regions": two_regions(round(beta + 0.15, 1), round(beta + 0.3, 1)),
        "30 inputs": many_inputs(beta),
    }


RESISTANCE = {"R": sensiscope.lognormal(200, 20), "L": sensiscope.lognormal(100, 25)}
