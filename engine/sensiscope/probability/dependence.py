"""Whether columns depend on each other, linearly or not.

Each column becomes a few orthonormal functions of its ranks. Under independence, n times the sum of their squared
correlations is close to chi-squared, whatever the marginals are (a smooth test, after Neyman).
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.sparse.csgraph import connected_components

from sensiscope.arrays import Mask, Matrix, Vector, memoized, standardize, subset

FALSE_ALARM_RATE = 0.002
"""For a whole table, however many pairs it has."""
NEGLIGIBLE = 0.01
"""Dependence weaker than a correlation of 0.1 moves no index much, even where many runs prove it."""
MOST_RUNS = 20_000


@dataclass(frozen=True)
class PairwiseDependence:
    strength: Matrix
    """Like a squared correlation, less what chance gives."""
    significant: Mask


def rank_features(values: Vector, categorical: bool, degree: int) -> Matrix:
    """Orthonormal, centred columns; none if the values are all the same."""
    levels, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if categorical:
        # Rare levels share a feature: two runs that agree by chance would look like strong evidence.
        common = np.argsort(-counts, kind="stable")[: min(len(levels) - 1, 8)]
        raw = (codes[:, None] == common[counts[common] >= 3]).astype(float)
    else:
        midranks = (np.cumsum(counts) - counts / 2)[codes] / len(values)
        raw = np.polynomial.legendre.legvander(2 * midranks - 1, min(degree, len(levels) - 1))[:, 1:]
    return np.linalg.qr(raw - raw.mean(axis=0))[0]


def pairwise_dependence(x: Matrix, categorical: Mask) -> PairwiseDependence:
    x = x[subset(len(x), MOST_RUNS)]
    runs, count = x.shape
    degree = 1 if runs < 20 else 2 if runs < 60 else 4
    features = [rank_features(x[:, column], categorical[column], degree) for column in range(count)]
    sizes = np.array([feature.shape[1] for feature in features])
    pairs = max(count * (count - 1) / 2, 1)
    full, p_full = _association(features, sizes, runs)
    linear, p_linear = _association([feature[:, :1] for feature in features], np.minimum(sizes, 1), runs)
    strength = np.maximum(full, linear)
    significant = (2 * np.minimum(p_full, p_linear) < FALSE_ALARM_RATE / pairs) & (strength > NEGLIGIBLE)
    significant &= ~_agree_by_chance(x, significant, FALSE_ALARM_RATE / pairs)
    np.fill_diagonal(significant, False)
    np.fill_diagonal(full, 0)
    return PairwiseDependence(full, significant)


@memoized
def dependent_pairs(x: Matrix, categorical: Mask) -> Mask:
    linked = pairwise_dependence(x, categorical).significant
    numeric = np.flatnonzero(~categorical & (np.ptp(x, axis=0) > 0))
    if 2 < len(numeric) < len(x) / 2 - 5:
        linked[np.ix_(numeric, numeric)] |= _partially_correlated(x[np.ix_(subset(len(x), MOST_RUNS), numeric)])
    return linked


def connected(linked: Mask) -> list[list[int]]:
    """The sets of two or more columns that hang together."""
    _, labels = connected_components(linked, directed=False)
    members = (np.flatnonzero(labels == label).tolist() for label in np.unique(labels))
    return [block for block in members if len(block) > 1]


def _partially_correlated(x: Matrix) -> Mask:
    """Shares of a mixture that add up to 1 are only weakly tied in pairs, but tightly once the others are held."""
    runs, count = x.shape
    scores = standardize(stats.rankdata(x, axis=0))
    precision = np.linalg.inv(scores.T @ scores / runs + 1e-9 * np.eye(count))
    squares = precision**2 / np.outer(np.diag(precision), np.diag(precision))
    level = FALSE_ALARM_RATE / (count * (count - 1))
    found = squares > max(stats.beta.isf(level, 0.5, (runs - count) / 2), 5 * NEGLIGIBLE)
    np.fill_diagonal(found, False)
    return np.asarray(found & ~_agree_by_chance(x, found, level))


def _association(features: list[Matrix], sizes: Vector, runs: int) -> tuple[Matrix, Matrix]:
    """Pillai's trace for each pair of columns, less its mean under independence, and its p-value."""
    stacked = np.hstack(features)
    squares = np.pad((stacked.T @ stacked) ** 2, (1, 0)).cumsum(axis=0).cumsum(axis=1)
    ends = np.concatenate([[0], np.cumsum(sizes)])
    trace = np.diff(np.diff(squares[np.ix_(ends, ends)], axis=0), axis=1)
    freedom = np.outer(sizes, sizes)
    most = np.maximum(np.minimum.outer(sizes, sizes), 1)
    rest = most * np.maximum(runs - 1 - np.maximum.outer(sizes, sizes), 1)
    p_value = stats.beta.sf(np.clip(trace / most, 0, 1), np.maximum(freedom, 1) / 2, rest / 2)
    return trace - freedom / max(runs - 1, 1), p_value


def _agree_by_chance(x: Matrix, flagged: Mask, level: float) -> Mask:
    """Pairs of nearly constant columns, for which the approximation fails and an exact test sees nothing."""
    cleared = np.zeros_like(flagged)
    unusual = {}
    for column in np.flatnonzero(flagged.any(axis=0)):
        levels, counts = np.unique(x[:, column], return_counts=True)
        if counts.max() > 0.8 * len(x):
            unusual[column] = x[:, column] != levels[counts.argmax()]
    for first, second in np.argwhere(np.triu(flagged, 1)):
        if first in unusual and second in unusual:
            a, b = unusual[first], unusual[second]
            overlap = stats.hypergeom(len(x), a.sum(), b.sum())
            both = (a & b).sum()
            cleared[first, second] = cleared[second, first] = min(overlap.sf(both - 1), overlap.cdf(both)) > level
    return cleared


def associated_with(event: Mask, columns: Mapping[str, Vector], categorical: Collection[str]) -> list[str]:
    """The columns on which a yes-or-no outcome depends, strongest first, at a level of 1% over all of them."""
    outcome = rank_features(event.astype(float), False, 1)
    found = {}
    for name, values in columns.items():
        features = rank_features(values, name in categorical, 2)
        squares = (len(event) - 1) * (features.T @ outcome)[:, 0] ** 2
        if squares.size:
            p_value = 2 * min(stats.chi2.sf(squares.sum(), squares.size), stats.chi2.sf(squares[0], 1))
            if p_value < 0.01 / len(columns):
                found[name] = squares.sum()
    return sorted(found, key=lambda name: -found[name])
