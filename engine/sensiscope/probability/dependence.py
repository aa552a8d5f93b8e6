"""Whether columns depend on each other, linearly or not.

Each column becomes a few orthonormal functions of its ranks. Under independence, n times the sum of their squared
correlations is close to chi-squared, whatever the marginals are (a smooth test, after Neyman).
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.sparse.csgraph import connected_components

from sensiscope.arrays import Mask, Matrix, Vector, memoized, standardize, subset
from sensiscope.probability.filtering import narrowest_sum

FALSE_ALARM_RATE = 0.002
"""For a whole table, however many pairs it has."""
_JOINING_RATE = 0.005
"""That an independent column is drawn into a block of dependent ones."""
NEGLIGIBLE = 0.01
"""Dependence weaker than a correlation of 0.1 moves no index much, even where many runs prove it."""
MOST_RUNS = 20_000
_MOST_SUMS = 4
_DEGREE = 4
_MOST_LEVELS, _RUNS_PER_LEVEL = 12, 10
_SAME_ORDER = 0.9995
"""A rank correlation that leaves room for rounding alone."""
_MOST_ACTING, _LEFT_OVER = 12, 0.002
"""A share of the variance that is too small to tie anything."""


@dataclass(frozen=True)
class PairwiseDependence:
    strength: Matrix
    """Like a squared correlation, less what chance gives."""
    significant: Mask
    p_value: Matrix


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


@memoized
def pairwise_dependence(x: Matrix, categorical: Mask, rate: float = FALSE_ALARM_RATE) -> PairwiseDependence:
    x = x[subset(len(x), MOST_RUNS)]
    runs, count = x.shape
    degree = 1 if runs < 20 else 2 if runs < 60 else _DEGREE
    features = [rank_features(x[:, column], categorical[column], degree) for column in range(count)]
    sizes = np.array([feature.shape[1] for feature in features])
    pairs = max(count * (count - 1) / 2, 1)
    full, p_full = _association(features, sizes, runs)
    linear, p_linear = _association([feature[:, :1] for feature in features], np.minimum(sizes, 1), runs)
    strength = np.maximum(full, linear)
    p_value = np.minimum(2 * np.minimum(p_full, p_linear), 1)
    significant = (p_value < rate / pairs) & (strength > NEGLIGIBLE)
    significant &= ~_agree_by_chance(x, significant, rate / pairs)
    np.fill_diagonal(significant, False)
    np.fill_diagonal(full, 0)
    return PairwiseDependence(full, significant, p_value)


@memoized
def dependent_pairs(x: Matrix, categorical: Mask) -> Mask:
    """Where some columns are known to be tied, as by a filter, less evidence draws further ones in."""
    linked = pairwise_dependence(x, categorical).significant.copy()
    # Two plans run one after the other interleave their levels, which no smooth function of the ranks shows.
    levels = np.array([len(np.unique(values)) for values in x[subset(len(x), MOST_RUNS)].T])
    if (by_level := (levels > _DEGREE + 1) & (levels <= min(_MOST_LEVELS, len(x) / _RUNS_PER_LEVEL))).any():
        linked |= pairwise_dependence(x, categorical | by_level).significant
    numeric = np.flatnonzero(~categorical & (np.ptp(x, axis=0) > 0))
    among, runs = np.ix_(numeric, numeric), x[np.ix_(subset(len(x), MOST_RUNS), numeric)]
    for _ in range(_MOST_SUMS if 2 < len(numeric) < len(runs) / 2 - 5 else 0):
        if not (members := narrowest_sum(runs, linked[among])).any():
            break
        found = np.outer(members, members)
        linked[among] |= found & ~_agree_by_chance(runs, found, FALSE_ALARM_RATE / len(numeric) ** 2)
    np.fill_diagonal(linked, False)
    is_tied = np.asarray(linked.any(axis=0))
    if candidates := is_tied.sum() * (~is_tied).sum():
        rate = _JOINING_RATE * len(linked) * (len(linked) - 1) / 2 / candidates
        linked |= pairwise_dependence(x, categorical, rate).significant & (is_tied != is_tied[:, None])
    return linked


def connected(linked: Mask) -> list[list[int]]:
    """The sets of two or more columns that hang together."""
    _, labels = connected_components(linked, directed=False)
    members = (np.flatnonzero(labels == label).tolist() for label in np.unique(labels))
    return [block for block in members if len(block) > 1]


def equivalent_columns(x: Matrix, categorical: Mask) -> list[list[int]]:
    """The sets of columns that are one-to-one functions of each other, and so carry the same information.

    Columns of levels must split the runs alike; others must put them in the same order, or in its reverse.
    """
    codes = np.column_stack([np.unique(values, return_inverse=True)[1] for values in x.T])
    ranks, levels = standardize(stats.rankdata(x, axis=0)), codes.max(axis=0) + 1
    linked = (np.abs(ranks.T @ ranks) > _SAME_ORDER * len(x)) & ~categorical & ~categorical[:, None]
    for first, second in np.argwhere(np.triu((levels == levels[:, None]) & (levels <= len(x) / 3), 1)):
        linked[first, second] |= len(np.unique(codes[:, first] * len(x) + codes[:, second])) == levels[first]
    return connected(linked)


def _association(features: list[Matrix], sizes: Vector, runs: int) -> tuple[Matrix, Matrix]:
    """Pillai's trace for each pair of columns, less its mean under independence, and its p-value."""
    stacked = np.hstack(features)
    squares = np.pad((stacked.T @ stacked) ** 2, (1, 0)).cumsum(axis=0).cumsum(axis=1)
    ends = np.concatenate([[0], np.cumsum(sizes)])
    trace = np.diff(np.diff(squares[np.ix_(ends, ends)], axis=0), axis=1)
    freedom = np.outer(sizes, sizes)
    most = np.maximum(np.minimum.outer(sizes, sizes), 1)
    rest = most * np.maximum(runs - 1 - np.maximum.outer(sizes, sizes), 1)
    upper, p_value = np.triu_indices(len(sizes)), np.empty(trace.shape)
    shapes = rest[upper] / 2, np.maximum(freedom, 1)[upper] / 2
    p_value[upper] = p_value.T[upper] = special.betainc(*shapes, 1 - np.clip(trace / most, 0, 1)[upper])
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


def acting_on(y: Vector, columns: Mapping[str, Vector], categorical: Collection[str]) -> set[str]:
    """The columns that move ``y`` or its scatter. Each is taken out as it is found, so that weak ones show too."""
    features = {name: rank_features(values, name in categorical, 4) for name, values in columns.items()}
    ranks, found = standardize(stats.rankdata(y)), list[str]()
    left = ranks
    while len(found) < _MOST_ACTING and left.var() > _LEFT_OVER:
        targets = standardize(np.column_stack([left, stats.rankdata(np.abs(left))]))
        squares = {
            k: np.sum((own.T @ targets) ** 2, axis=0) for k, own in features.items() if k not in found and own.size
        }
        notable = {k: own.max() for k, own in squares.items() if own.max() * left.var() > _LEFT_OVER * len(y)}
        p_values = {k: stats.chi2.logsf(own, features[k].shape[1]) for k, own in notable.items()}
        if not p_values or min(p_values.values()) > np.log(0.02 / len(columns)):
            break
        found.append(min(p_values, key=p_values.__getitem__))
        design = np.hstack([features[name] for name in found])
        left = ranks - design @ np.linalg.lstsq(design, ranks)[0]
    return set(found)
