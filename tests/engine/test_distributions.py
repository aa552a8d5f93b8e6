"""Summaries, fits, and the distributions of inputs."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sensiscope import SensiscopeError
from sensiscope.estimators.fits import fit_distributions
from sensiscope.estimators.summary import share, summarize
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.goodness import fit_family, p_value
from sensiscope.probability.inference import infer_marginals
from sensiscope.probability.marginals import moments
from sensiscope.probability.stratification import is_stratified

MEMBERS = {
    "normal": stats.norm(1e6, 3),
    "lognormal": stats.lognorm(0.6, scale=20),
    "shifted_lognormal": stats.lognorm(0.6, 10),
    "uniform": stats.uniform(-3, 8),
    "loguniform": stats.loguniform(0.01, 30),
    "weibull": stats.weibull_min(1.7, scale=4),
    "gumbel": stats.gumbel_r(10, 2),
    "gamma": stats.gamma(2.5, scale=3),
    "beta": stats.beta(2, 4, 10, 5),
    "triangular": stats.triang(0.3, 2, 6),
}


def draws(family, shape, seed=0):
    return np.sort(MEMBERS[family].rvs(shape, random_state=seed))


@pytest.mark.parametrize("family", MEMBERS)
@pytest.mark.parametrize("runs", [40, 1200])
def test_the_test_rejects_the_true_family_at_about_its_level(family, runs):
    p_values = np.array([p_value(fit_family(family, sample), runs, 0) for sample in draws(family, (300, runs))])
    assert 0.015 <= np.mean(p_values <= 0.05) <= 0.095
    assert 0.12 <= np.mean(p_values <= 0.2) <= 0.29


@pytest.mark.parametrize("family", MEMBERS)
def test_the_true_family_ranks_first_and_the_distance_is_scipys(family):
    sample = draws(family, 5000)
    fits = fit_distributions("x", sample).fits
    assert family in [fit.family for fit in fits if fit.bic < fits[0].bic + 1]
    assert fits[0].ks == approx(stats.kstest(sample, fits[0].distribution.cdf).statistic)


@pytest.mark.parametrize(
    ("family", "theirs"),
    [
        ("weibull", lambda x: stats.weibull_min.fit(x, floc=0)[::2]),
        ("gamma", lambda x: stats.gamma.fit(x, floc=0)[::2]),
        ("gumbel", stats.gumbel_r.fit),
    ],
)
def test_parameters_are_scipys_maximum_likelihood(family, theirs):
    sample = draws(family, 200)
    assert fit_family(family, sample).parameters == approx(theirs(sample), rel=1e-4)


def test_lognormal_ranks_first_among_a_million_nearly_lognormal_values():
    generator = np.random.default_rng(0)
    fits = fit_distributions("x", np.exp(0.5 * generator.standard_t(12, 10**6))).fits
    assert fits[0].family == "lognormal"
    assert all(fit.p_value <= 0.001 for fit in fits)


def test_ties_make_the_test_invalid():
    found = fit_distributions("x", draws("gamma", 300).round())
    assert all(fit.p_value is None for fit in found.fits)
    assert "invalid" in found.notes[0]


def test_summary_agrees_with_scipy():
    sample = draws("gamma", 200)
    found = summarize("x", np.append(sample, np.nan))
    assert (found.mean, found.std, found.skewness) == approx(
        (sample.mean(), sample.std(ddof=1), stats.skew(sample, bias=False))
    )
    assert (found.q05, found.median) == approx(np.quantile(sample, [0.05, 0.5]))
    assert found.intervals["mean"] == approx(tuple(stats.ttest_1samp(sample, 0).confidence_interval()))


def test_summary_intervals_hold():
    member = MEMBERS["gumbel"]
    summaries = [summarize("x", sample) for sample in draws("gumbel", (200, 200))]
    for name, truth in {"std": member.std(), "q95": member.ppf(0.95), "median": member.median()}.items():
        assert np.mean([s.intervals[name][0] <= truth <= s.intervals[name][1] for s in summaries]) > 0.9


def test_a_share_of_none_is_not_certain():
    assert share(np.zeros(1000)).high == approx(1 - 0.025 ** (1 / 1000))


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"family": "loguniform", "low": -1, "high": 10}, "load needs low to be above 0"),
        ({"family": "uniform", "low": 2, "high": 1}, "to be below high"),
        ({"family": "normal", "mean": 1}, "mean and std"),
        ({"family": "triangular", "low": 0, "mode": 2, "high": 1}, "between low and high"),
        ({"family": "cauchy"}, "needs a family"),
    ],
)
def test_a_wrong_declaration_names_the_input_and_the_rule(stated, words):
    with pytest.raises(SensiscopeError, match=words):
        declared_marginal("load", stated)


@pytest.mark.parametrize("family", MEMBERS)
def test_inferred_distributions_have_the_right_moments(family):
    (found,) = infer_marginals([draws(family, 3000)], [False])
    mean, spread = moments(found.marginal)
    assert mean == approx(MEMBERS[family].mean(), abs=0.07 * spread)
    assert spread == approx(MEMBERS[family].std(), rel=0.07)


def test_a_shifted_lognormal_is_found_with_its_shift():
    best = fit_distributions("x", draws("shifted_lognormal", 1000)).fits[0]
    assert best.family == "shifted_lognormal"
    assert best.distribution.ppf([0, 0.5, stats.norm.cdf(1)]) == approx([10, 11, 10 + np.exp(0.6)], abs=0.08)


@pytest.mark.parametrize("family", ["normal", "uniform", "lognormal", "gumbel", "triangular"])
@pytest.mark.parametrize("engine", [stats.qmc.LatinHypercube, stats.qmc.Sobol])
def test_strata_pin_a_distribution_far_better_than_random_runs(family, engine):
    member = MEMBERS[family]
    found = infer_marginals([member.ppf(column) for column in engine(8, rng=0).random(256).T], [False] * 8)
    errors = (np.array([moments(inferred.marginal) for inferred in found])[:, 0] - member.mean()) / member.std()
    assert np.sqrt(np.mean(errors**2)) < 0.25 / np.sqrt(256)
    assert max(inferred.design_effect for inferred in found) < 0.2


def test_random_runs_are_not_taken_for_strata():
    assert sum(is_stratified(np.sort(column)) for column in np.random.default_rng(0).random((2000, 100))) <= 6


def test_two_humps_fit_no_family():
    generator = np.random.default_rng(0)
    (found,) = infer_marginals([generator.normal(generator.choice([0, 8], 500))], [False])
    assert found.marginal.source == "empirical"
