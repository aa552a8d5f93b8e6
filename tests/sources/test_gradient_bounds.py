"""Schuëller, Pradlwarter and Patelli: bounds on total indices from gradients along a Markov chain."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sensiscope.designs.chain import MEMORY
from sensiscope.designs.probing import derivatives, steps_along
from tests.gradients import peaks, ridges, waves
from tests.models import outcome, planned, two_hundred
from tests.tables import covers, values


def test_probes_give_squared_derivatives_without_bias_whatever_the_rotation():
    generator = np.random.default_rng(0)
    gradient, guess = generator.standard_normal((2, 12))
    directions = np.linalg.qr(generator.standard_normal((12, 3)))[0].T
    steps = (steps_along(directions, [seed])[1:] for seed in range(3_000))
    squares = np.array([derivatives(own, own @ gradient, guess).squares for own in steps])
    assert (np.abs(squares.mean(axis=0) - gradient**2) < 4 * stats.sem(squares)).all()


def test_the_chain_keeps_the_normal_distribution_and_turns_an_axis_to_the_last_gradient():
    problem = ridges(60, 0)
    study = planned(problem.model, "gradient-markov", 21 * 80)
    runs = study.table[study.inputs].to_numpy().reshape(80, 21, 60)
    points, turned = runs[:, 0], runs[:, 10] - runs[:, 0]
    assert stats.kstest(points[::8].ravel(), "norm").pvalue > 0.01
    assert np.mean(points[1:] * points[:-1]) == approx(MEMORY, abs=0.05)
    before = np.array(
        [(problem.function(own + 1e-6 * np.eye(60)) - problem.function(own[None])) for own in points[:-1]]
    )
    before *= turned[1:] != 0
    cosines = np.sum(before * turned[1:], axis=1) / np.linalg.norm(before, axis=1) / np.linalg.norm(turned[1:], axis=1)
    assert np.median(cosines) > 0.6  # A direction at random would have about 0.1.


def test_the_markov_chain_finds_five_of_200_inputs():
    found = outcome(planned(two_hundred, "gradient-markov", 21 * 150), "screening")
    leading = [found.bound[f"u{k}"] for k in range(1, 6)]
    assert sum(map(covers, leading, [0.601, 0.296, 0.132, 0.074, 0.027])) >= 4
    assert found.ranked[:5] == ["u1", "u2", "u3", "u4", "u5"] and len(found.fixable) > 150


@pytest.mark.parametrize("design", ["gradient-chain", "gradient-markov"])
def test_intervals_hold_the_bounds_and_the_mean_size_of_the_derivatives(design):
    held = []
    for seed, problem in enumerate([waves(50, 7), peaks(50, 8), waves(50, 9)]):
        found = outcome(planned(problem.model, design, 21 * 120, seed), "screening")
        leading = np.argsort(-problem.nu)[:8]
        for measure, exact in ((found.bound, problem.bounds), (found.mu_star, problem.mu_star)):
            held += [covers([*measure.values()][k], exact[k]) for k in leading]
        assert np.array(values(found.mu_star))[leading[:3]] == approx(problem.mu_star[leading[:3]], rel=0.2)
        assert problem.bounds[np.isin([*found.bound], found.fixable)].sum() <= 0.05
    assert np.mean(held) >= 0.88


def test_most_of_the_beams_inputs_can_be_fixed_for_its_deflection(shipped):
    """Drawing all of them again at once gives their joint total index, with no use of a bound."""
    beam = shipped("continuous-beam")
    fixable, space = beam.result("screening", "deflection").fixable, beam.loaded.plan.space
    base, other = (space.from_normal(scores) for scores in np.random.default_rng(0).standard_normal((2, 150, 123)))
    before, after = (
        np.array([beam.loaded.model(**dict(zip(space.names, point, strict=True)))["deflection"] for point in points])
        for points in (base, np.where(np.isin(space.names, fixable), other, base))
    )
    assert len(fixable) > 100 and np.mean((before - after) ** 2) / 2 / before.var() < 0.05
