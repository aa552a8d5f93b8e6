"""What the runs leave open about the inputs: their distributions, their dependence, and what lies between levels.

By the delta method, an index moves by the change in the mean of its influence function when the inputs' distribution
changes (van der Vaart 1998, chapter 20). Each function gives half-widths at 95% confidence, one for each column of
``influence``, which has a row for each point of integration.
"""

from itertools import combinations

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from sensiscope.arrays import Matrix, Vector, standardize
from sensiscope.probability.dependence import pairwise_dependence, rank_features
from sensiscope.probability.marginals import Marginal, is_continuous, quantile
from sensiscope.probability.splines import hat_basis, least_squares, mean_hats
from sensiscope.results import Z
from sensiscope.sobol.decomposition import Decomposition
from sensiscope.sobol.surrogates.projection import Tabulated

_KNOT_PROBABILITIES = special.ndtr(np.linspace(-3, 3, 13))
_LEADING_INPUTS = 24
_PAIRED_IN_A_BLOCK = 6
_PRIOR_OF_DEPENDENCE, _ODDS_OF_A_FILTER = 0.2, 0.05
"""That a table has a dependent pair at all, and that it was filtered without a trace in any pair."""
_UNSEEN_FALL = 0.5
"""From one Chebyshev coefficient to the next, where the levels are too few to show it."""
_SUSPECT = 0.05
"""The posterior probability from which a pair that was taken for independent counts."""


def distributions(found: Decomposition, influence: Matrix) -> dict[int, Vector]:
    """By independent input: the root mean square of the move under the alternatives to its distribution."""
    input_model, parts = found.input_model, {}
    tied = {column for block in input_model.blocks for column in block}
    for column in (k for k in found.ranked[:_LEADING_INPUTS] if k not in tied and input_model.inferred[k].sources):
        inferred, values = input_model.inferred[column], found.points[:, column]
        knots, (nodes, weights) = _knots(inferred.marginal), inferred.marginal.quadrature
        at_knots = least_squares(hat_basis(values, knots), influence)[0]
        own, squares = weights @ hat_basis(nodes, knots), np.zeros(influence.shape[1])
        for others in inferred.alternatives:
            squares += others.odds @ ((mean_hats(others.nodes, others.weights, knots) - own) @ at_knots) ** 2
        parts[column] = Z * np.sqrt(squares)
    return parts


def _knots(marginal: Marginal) -> Vector:
    return np.unique(quantile(marginal, _KNOT_PROBABILITIES)) if is_continuous(marginal) else marginal.quadrature[0]


def dependence(found: Decomposition, influence: Matrix) -> Vector:
    """A block that is known from n draws: the variance of the influence's mean given the block, over n.

    That mean is a regression on broken lines in each input, and on products of low degree: of pairs of the leading
    ones, and of each with the sum of their effects. A copula that fits is given no credit for its few parameters.
    """
    input_model, squares = found.input_model, np.zeros(influence.shape[1])
    categorical, centred = input_model.sample.categorical, influence - influence.mean(axis=0)
    for block in (b for b in input_model.blocks if b[0] in found.ranked and input_model.is_inferred(b)):
        leading = sorted(block, key=found.ranked.index)[:_LEADING_INPUTS]
        alone = [hat_basis(found.points[:, k], _knots(input_model.marginals[k])) for k in leading]
        low = [rank_features(found.points[:, k], categorical[k], 3)[:, :3] for k in leading]
        pairs = list(combinations(low[:_PAIRED_IN_A_BLOCK], 2))
        if len(low) > _PAIRED_IN_A_BLOCK:
            response, additive = (
                Tabulated(found.surrogate.parts, input_model.marginals).predict(found.points),
                np.hstack(alone),
            )
            effects = standardize(additive @ least_squares(additive, response)[0])[:, None] / np.sqrt(len(response))
            pairs += [(effects, own) for own in (effects, *low)]
        products = [np.einsum("ij,ik->ijk", a, b).reshape(len(a), -1) * len(a) for a, b in pairs]
        design = np.hstack([*alone, *products])
        coefficients, rank = least_squares(design, centred)
        explained = np.mean((design @ coefficients) ** 2, axis=0)
        by_chance = (centred.var(axis=0) - explained) * rank / max(len(design) - rank, 1)
        squares += np.maximum(explained - by_chance, explained / 2)
    return Z * np.sqrt(squares / len(input_model.draws))


def few_donors(found: Decomposition, variance: float) -> Vector:
    """Draws from the k nearest of n runs make L(u) a U-statistic, whose second-order term the influence leaves out.

    Its variance is 2 L² Σw² / n (Hoeffding 1948), for the part of L that the block leaves. Along a line, the weights
    of a pair of runs have Σw² = 5 / 3k. Subsets that know the same inputs of a block share their donors.

    Beside the edge that a filter cuts, a donor's values may lead outside it, so L(u) is also off in proportion to the
    width of the neighbourhood: (k/n)^(1/d), for d continuous inputs that are known.
    """
    recipes, squares = found.recipes, np.zeros(len(found.variances))
    for columns, block in found.joint.sampled_blocks:
        known = np.array([[column in subset for column in columns] for subset in recipes.subsets])
        for pattern in np.unique(known[known.any(axis=1) & ~known.all(axis=1)], axis=0):
            alike = (known == pattern).all(axis=1)
            move = recipes.weights[:, alike].sum(axis=1) * found.left[alike].min() / variance
            squares += 2 * move**2 * 5 / (3 * block.donors(pattern)) / len(block.runs)
            if found.input_model.sample.is_filtered and (dimensions := np.sum(pattern & block.continuous)):
                squares += (move * (block.donors(pattern) / len(block.runs)) ** (1 / dimensions) / Z) ** 2
    half_widths = Z * np.sqrt(squares)[recipes.rows]
    half_widths[recipes.measures["first"]][list(found.smoothed)] = 0
    return half_widths


def suspected_dependence(found: Decomposition, influence: Matrix, shares: Vector) -> Vector:
    """Pairs that look dependent, but not enough to be treated so: the move if they are as they look.

    Each counts with its posterior probability, by the Bayes factor √(π/2n) exp(z²/2) of a correlation that may be
    anything, with the z of the pair's p-value (Jeffreys 1961).
    ``shares`` has a value for each index, and so has the result.
    """
    input_model, recipes = found.input_model, found.recipes
    draws, categorical, squares = input_model.draws, input_model.sample.categorical, np.zeros(len(shares))
    if not input_model.open_pairs.any():
        return squares
    z = special.ndtri(np.clip(pairwise_dependence(draws, categorical).p_value, 1e-12, 1) / 2)
    posterior = _posterior(z, _PRIOR_OF_DEPENDENCE / (input_model.open_pairs.sum() / 2), len(draws))
    posterior *= input_model.open_pairs
    for block in input_model.blocks:
        posterior[np.ix_(block, block)] = 0
    firsts, totals = (np.arange(len(shares))[recipes.measures[name]] for name in ("first", "total"))
    for pair in np.argwhere(np.triu(posterior > _SUSPECT)).tolist():
        if not set(pair) & set(found.ranked):
            continue
        at_runs = [rank_features(draws[:, k], categorical[k], 2) for k in pair]
        observed, move = at_runs[0].T @ at_runs[1], np.zeros(len(shares))
        if set(pair) <= set(found.ranked):
            a, b = (_like(draws[:, k], own, found.points[:, k]) for k, own in zip(pair, at_runs, strict=True))
            move = np.abs(np.sum((a @ observed) * b, axis=1) @ influence / len(a))[recipes.rows]
        # To the second order, each input takes on some of the other's effect, and keeps less of its own.
        shared = min(np.sum(observed**2), 1)
        move[firsts[pair]] += shared * shares[firsts[pair[::-1]]]
        move[totals[pair]] += shared * shares[totals[pair]]
        squares += min(Z**2 * posterior[pair[0], pair[1]], 1) * move**2
    # If the sum of the effects is as narrow as it looks, first-order indices fall and total ones rise in proportion.
    summed = input_model.sum_of_effects
    prior = 1 if summed.is_beside_ties else _ODDS_OF_A_FILTER
    if not summed.is_significant and (chance := _posterior(summed.z, prior, len(draws))) > _SUSPECT:
        squares += min(Z**2 * chance, 1) * (summed.excess * shares * (1 - shares)) ** 2
    return np.sqrt(squares)


def _posterior(z: Matrix | float, prior: float, draws: int) -> Matrix:
    return np.asarray(special.expit(np.log(prior * np.sqrt(np.pi / 2 / draws)) + np.square(z) / 2))


def _like(values: Vector, features: Matrix, others: Vector) -> Matrix:
    """The same functions at other values, standardised."""
    order = np.argsort(values, kind="stable")
    return standardize(features[order[np.minimum(np.searchsorted(values[order], others), len(order) - 1)]])


def between_levels(found: Decomposition, shares: Vector, variance: float) -> tuple[Vector, list[int]]:
    """Through m levels, the next Chebyshev term vanishes at every run: the remainder of interpolation.

    Its coefficient is taken to go on falling as the last ones did, and by half again. From four levels on, the term
    after it is tried as well, since a symmetric response has every other one. Three levels cannot show a cubic, which
    is allowed for between them. With the half-widths, by index, come the inputs whose coefficients do not fall at all.
    """
    input_model, squares, unsettled = found.input_model, np.zeros(len(shares)), []
    coarse = {k: levels for k, levels in input_model.few_levels.items() if k in found.ranked}
    model = Tabulated(found.surrogate.parts if coarse else [], input_model.marginals)
    for column, levels in coarse.items():
        (nodes, weights), effect = input_model.marginals[column].quadrature, model.main_effect(column)
        through = Chebyshev.fit(levels, np.interp(levels, nodes, effect), len(levels) - 1)
        *lower, last = np.abs(through.coef[1:]).round(9)
        fall = min(last / max(*lower, 1e-9), 1) if lower else _UNSEEN_FALL
        if len(lower) > 1 and fall == 1 and last**2 > 0.01 * variance:
            unsettled.append(column)
        place = (2 * nodes - levels[0] - levels[-1]) / np.ptp(levels)
        vanishing = np.prod(4 * (nodes[:, None] - levels) / np.ptp(levels), axis=1) / 2
        remainders = [last * fall / 2 * vanishing]
        if len(lower) > 1:
            remainders.append(remainders[0] * place)
        elif lower:
            remainders.append(lower[0] * (_UNSEEN_FALL / 2) ** 2 * vanishing * (np.abs(place) < 1))
        centred = (remainder - weights @ remainder for remainder in remainders)
        change = max(2 * abs(weights @ (effect * own)) + weights @ own**2 for own in centred) / variance
        is_own = np.array([column in members for members in found.recipes.members])
        squares += (np.where(is_own, 1 - shares, shares) * change / (1 + change)) ** 2
    return np.sqrt(squares), unsettled
