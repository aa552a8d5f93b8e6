"""Draws from inputs that depend on each other: of all at once, and of some given the others."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import special, stats
from scipy.spatial import KDTree

from sensiscope.arrays import Mask, Matrix, standardize
from sensiscope.probability.dependence import pairwise_dependence
from sensiscope.probability.marginals import Marginal, is_categorical, is_continuous, normal_scores, quantile


class Block(Protocol):
    def draw(self, base: Matrix, known: Mask, fresh: Matrix) -> Matrix:
        """The point that the uniform numbers ``base`` give, with what is not ``known`` drawn again by ``fresh``."""


class GaussianCopula:
    def __init__(self, runs: Matrix, marginals: Sequence[Marginal], correlation: Matrix | None = None) -> None:
        self.marginals = marginals
        self.correlation = np.corrcoef(_scores(runs, marginals).T) if correlation is None else correlation

    def draw(self, base: Matrix, known: Mask, fresh: Matrix) -> Matrix:
        scores = special.ndtri(base) @ _root(self.correlation)
        if not known.all():
            rest = ~known
            cross = self.correlation[np.ix_(known, rest)]
            slopes = np.linalg.pinv(self.correlation[np.ix_(known, known)], hermitian=True) @ cross
            scatter = _root(self.correlation[np.ix_(rest, rest)] - cross.T @ slopes)
            scores[:, rest] = scores[:, known] @ slopes + special.ndtri(fresh[:, rest]) @ scatter
        return np.column_stack([quantile(m, special.ndtr(z)) for m, z in zip(self.marginals, scores.T, strict=True)])


class NearestRuns:
    """Any dependence: the other inputs are taken from a run that is close in the known ones."""

    def __init__(self, runs: Matrix, marginals: Sequence[Marginal]) -> None:
        self.runs = runs
        self.continuous = np.array([is_continuous(marginal) for marginal in marginals])
        self.numeric = ~np.array([is_categorical(marginal) for marginal in marginals])
        places = np.where(self.numeric, standardize(stats.rankdata(runs, axis=0)), 100 * runs)
        self.places = places + 1e-7 * np.random.default_rng(0).random(runs.shape)  # ties are broken at random
        self.standard = standardize(runs)
        self.extent = runs.min(axis=0), runs.max(axis=0)
        self._search = lru_cache(maxsize=256)(self._prepare)

    def _prepare(self, given: tuple[bool, ...]) -> tuple[KDTree, Matrix]:
        known = np.array(given)
        moved = self.runs[:, ~known & self.continuous]
        slopes = np.linalg.lstsq(self.standard[:, known & self.numeric], moved - moved.mean(axis=0))[0]
        return KDTree(self.places[:, known]), slopes

    def draw(self, base: Matrix, known: Mask, fresh: Matrix) -> Matrix:
        count = len(self.runs)
        rows = (base[:, 0] * count).astype(int)
        if known.all():
            return self.runs[rows]
        if not known.any():
            return self.runs[(fresh[:, 0] * count).astype(int)]
        neighbours = max(2, round(count**0.25 / known.sum()))
        distinct, position = np.unique(rows, return_inverse=True)
        tree, slopes = self._search(tuple(known))
        _, nearest = tree.query(self.places[np.ix_(distinct, known)], neighbours + 1)
        donors = nearest[position, 1 + (fresh[:, 0] * neighbours).astype(int)]
        points = np.where(known, self.runs[rows], self.runs[donors])
        # The donor is near, not at, the point: follow the linear trend over the gap.
        given, moved = known & self.numeric, ~known & self.continuous
        points[:, moved] += (self.standard[rows] - self.standard[donors])[:, given] @ slopes
        return np.clip(points, *self.extent)


BlockKind = Callable[[Matrix, Sequence[Marginal]], Block]


def kind_of_block(runs: Matrix, marginals: Sequence[Marginal]) -> BlockKind:
    """The copula, if nothing of the dependence is left once the correlation of the normal scores is taken out."""
    if not all(map(is_continuous, marginals)) or len(runs) <= runs.shape[1]:
        return NearestRuns
    scores = _scores(runs, marginals)
    for ordered in (scores, scores[:, ::-1]):
        if pairwise_dependence(np.linalg.qr(ordered)[0], np.zeros(runs.shape[1], bool)).significant.any():
            return NearestRuns
    return GaussianCopula


def fits_copula(runs: Matrix, marginals: Sequence[Marginal], correlation: Matrix) -> bool:
    """Whether taking this correlation out of the normal scores leaves them independent."""
    left = np.linalg.solve(np.linalg.cholesky(correlation), _scores(runs, marginals).T).T
    return not pairwise_dependence(left, np.zeros(runs.shape[1], bool)).significant.any()


class Joint:
    """Blocks of dependent inputs; the blocks, and all other inputs, are independent of each other."""

    def __init__(self, marginals: Sequence[Marginal], blocks: Sequence[tuple[list[int], Block]]) -> None:
        self.marginals = marginals
        self.blocks = blocks
        self.alone = sorted(set(range(len(marginals))) - {column for columns, _ in blocks for column in columns})

    def draw(self, base: Matrix, known: Mask | None = None, fresh: Matrix | None = None) -> Matrix:
        known = np.ones(base.shape[1], dtype=bool) if known is None else known
        fresh = base if fresh is None else fresh
        points = np.empty(base.shape, order="F")
        for column in self.alone:
            points[:, column] = quantile(self.marginals[column], (base if known[column] else fresh)[:, column])
        for columns, block in self.blocks:
            points[:, columns] = block.draw(base[:, columns], known[columns], fresh[:, columns])
        return points


def _scores(runs: Matrix, marginals: Sequence[Marginal]) -> Matrix:
    return standardize(np.column_stack([normal_scores(m, values) for m, values in zip(marginals, runs.T, strict=True)]))


def _root(covariance: Matrix) -> Matrix:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
