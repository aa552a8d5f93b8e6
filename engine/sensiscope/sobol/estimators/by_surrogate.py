"""Indices from any runs: fit a surrogate, split its variance, and correct the split by the residuals.

    index = (variance of the surrogate's effect + 2 cov(effect, residual) + the surrogate's own error in it) / variance

It takes no runs of its own. Its time is that of the surrogate's fit, once for each fold and once for all runs. The
references are with each step: ``surrogates``, ``decomposition`` and ``error_budget``.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from sensiscope.arrays import Progress, Vector
from sensiscope.results import Z
from sensiscope.sobol.decomposition import Decomposition, decompose
from sensiscope.sobol.error_budget.of_runs import QUADRATURE_ERROR, unexplained_share
from sensiscope.sobol.error_budget.one_step import Evidence, corrected
from sensiscope.sobol.indices import MEASURES, Indices
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.shares import Shares
from sensiscope.sobol.surrogates.stack import KINDS, fit_surrogate
from sensiscope.sobol.surrogates.training import Training

_EVIDENT = 3
"""Standard errors, which few of many idle inputs reach by chance."""


def decomposed(kinds: Sequence[str], input_model: InputModel, seed: int, progress: Progress) -> Decomposition:
    kinds = ["pce"] if kinds == KINDS and input_model.is_response_surface else kinds
    training = Training.of(input_model, seed)
    surrogate, folds = fit_surrogate(training, input_model.sample.y, kinds, lambda share: progress(0.75 * share))
    progress(0.75)
    return decompose(input_model, surrogate, folds, seed, lambda share: progress(0.75 + 0.25 * share))


def surrogate_indices(kinds: Sequence[str], input_model: InputModel, seed: int, progress: Progress) -> Indices:
    found = decomposed(kinds, input_model, seed, progress)
    evidence = Evidence.of(found)
    estimate, measures, sample = corrected(evidence), found.recipes.measures, input_model.sample
    every = estimate.budget.interval(estimate.value)
    shares = {name: every[positions] for name, positions in measures.items()}
    unexplained = unexplained_share(found.residuals, max(estimate.variance, found.unexplained))
    if input_model.blocks:
        evident = np.maximum(shares["shapley"].low, shares["total"].low) > 0
    else:
        explained = 1 - float(unexplained.value[0])
        shares["shapley"] = _shapley(shares["first"], shares["total"], found.pairs, shares["second"].value, explained)
        chance = estimate.budget.either_way["sampling"][measures["total"]] / Z
        evident = shares["total"].value > _EVIDENT * chance + QUADRATURE_ERROR
    named_groups = len(sample.groups) + len(input_model.twins)
    return Indices(
        shares["first"],
        shares["total"],
        shares["shapley"],
        evident=evident & _predicts(sample.standard_y, found.surrogate.held_out),
        pairs=found.pairs,
        second=shares["second"],
        triples=found.triples,
        third=shares["third"],
        group_first=shares["group_first"][:named_groups],
        group_total=shares["group_total"][:named_groups],
        unexplained=unexplained,
        surrogate=found.surrogate,
        budgets={
            name: estimate.budget[measures[name]] for name in MEASURES if measures[name].stop > measures[name].start
        },
        beyond_runs=evidence.beyond_runs,
        like_noise=evidence.like_noise,
        unsettled=evidence.unsettled,
    )


def _predicts(y: Vector, held_out: Vector) -> bool:
    """Whether predictions out of fold beat the mean by more than luck."""
    if not np.ptp(held_out) or np.mean((y - held_out) ** 2) >= y.var():
        return False
    return bool(stats.pearsonr(y, held_out, alternative="greater").pvalue < 0.001)


def _shapley(first: Shares, total: Shares, pairs: list[tuple[int, int]], second: Vector, explained: float) -> Shares:
    """Of independent inputs (Owen 2014): each gets half of its pairs. Higher interactions are shared in proportion."""
    paired = np.zeros(len(first.value))
    for pair, share in zip(pairs, second, strict=True):
        paired[list(pair)] += share
    paired = np.minimum(paired, total.value - first.value)
    higher = total.value - first.value - paired
    portion = np.clip((explained - first.value.sum() - paired.sum() / 2) / max(higher.sum(), 1e-12), 0, 0.5)
    below = np.maximum(first.value - first.low, total.value - total.low) + higher * portion / 3
    above = (first.high - first.value + total.high - total.value) / 2 + higher * portion / 3
    return Shares.around(first.value + paired / 2 + higher * portion, below, above)
