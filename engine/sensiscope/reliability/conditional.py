"""First-order indices of failure by Bayes' rule, from the failed points' density: a kernel estimate, or a mixture.

The index follows from the mean, over the failed points, of the probability of failure given the input. Each point is
judged by the density of the points that are independent of it, which leaves no bias from chance.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, special, stats

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.probability.marginals import Marginal
from sensiscope.reliability.cross_entropy import NormalMixture, fitted_mixtures
from sensiscope.reliability.result import FailureCurve, FailureDensity
from sensiscope.reliability.weighted import effective_count
from sensiscope.results import Z
from sensiscope.sobol.shares import Shares

FEWEST_FAILURES = 5
_CELL, _REACH = 0.01, 9.0
_EDGES = np.arange(-_REACH, _REACH + _CELL / 2, _CELL)
_CENTRES = _EDGES[:-1] + _CELL / 2
_NORMAL = np.abs(np.diff(special.ndtr(-np.abs(_EDGES))))
_GROUPS, _FOLDS = 16, 4
_FEW_LEVELS = 60


@dataclass(frozen=True)
class Failures:
    scores: Matrix
    """Of each input by itself, so that it is standard normal whatever the others do."""
    failed: Mask
    weights: Vector
    units: Vector
    plain: bool
    """The points are a sample of the inputs, which then serves as their density."""

    def first_order(self) -> Shares:
        return Shares.around(*np.array([self._by_kernel(scores) for scores in self.scores.T]).T)

    def by_cross_entropy(self, columns: Sequence[int]) -> Shares:
        """Of these inputs, unless they have only some levels.

        A few normal densities round off a sharp edge, which lowers an index. So its interval ends no lower than the
        kernel's.
        """
        found = np.full((self.scores.shape[1], 3), np.nan)
        for column in columns:
            if not _has_levels(_cells(self.scores[:, column])):
                value, below, above = self._by_mixture(self.scores[:, column])
                by_kernel, _, above_kernel = self._by_kernel(self.scores[:, column])
                found[column] = value, below, max(above, by_kernel + above_kernel - value)
        return Shares.around(*found.T)

    def densities(self, columns: Iterable[int], names: Sequence[str]) -> dict[str, FailureDensity]:
        return {names[k]: self._density(own) for k in columns if not _has_levels(_cells(own := self.scores[:, k]))}

    def given(self, column: int) -> tuple[Vector, Vector, Vector, Vector]:
        """Scores of the input, and there the probability of failure with its band."""
        scores, failed, weights = self.scores[:, column], self.failed, self.weights
        evidence = effective_count(weights[failed], self.units[failed])
        width = self._width_to_draw(scores, evidence)
        cells, repeats = _cells(scores), np.sum(weights[failed]) ** 2 / np.sum(weights[failed] ** 2) / evidence
        everyone = np.bincount(cells, weights, len(_NORMAL)) if self.plain else _NORMAL
        mass, has_levels = _smoothed(everyone, width), _has_levels(cells)
        low, high = min(np.quantile(scores[failed], 0.01), -2.3), max(np.quantile(scores[failed], 0.99), 2.3)
        at = np.unique(_cells(np.linspace(low, high, 60)))
        if has_levels or self.plain:
            at = np.unique(np.unique(cells)[np.abs(np.unique(cells)[:, None] - at).argmin(axis=0)])
        first, second = (np.bincount(cells[failed], weights[failed] ** power, len(_NORMAL)) for power in (1, 2))
        value = np.minimum(_smoothed(first, width)[at] / mass[at], 1)
        peak = _CELL / (2 * np.sqrt(np.pi) * width)
        error = np.sqrt(repeats * peak * _smoothed(second, width / np.sqrt(2))[at]) / mass[at]
        unseen = peak * np.median(weights[failed]) / mass[at] if self.plain else 0
        ends = value - Z * error * np.sqrt(1 - value) - unseen * value, value + Z * error + 3 * unseen
        # In a tail, a kernel averages over points that lie mostly inwards of its centre.
        places = _CENTRES[at] if has_levels else _smoothed(everyone * _CENTRES, width)[at] / mass[at]
        return places, value, *np.clip(ends, 0, 1)

    def curve(self, column: int, marginal: Marginal) -> FailureCurve:
        scores, *probabilities = self.given(column)
        x, places, counts = np.unique(marginal.from_normal(scores), return_index=True, return_counts=True)
        return FailureCurve(x.tolist(), *(values[places + counts // 2].tolist() for values in probabilities))

    def _density(self, scores: Vector) -> FailureDensity:
        own, weights = scores[self.failed], self.weights[self.failed] / self.weights[self.failed].sum()
        evidence, masses = effective_count(weights, self.units[self.failed]), _masses(own, weights)
        ends = _CENTRES[np.searchsorted(np.cumsum(masses), [0.002, 0.998])]
        at = _cells(np.linspace(min(ends[0] - 0.5, -3), max(ends[1] + 0.5, 3), 120))
        mixture = fitted_mixtures(_CENTRES[masses > 0], masses[masses > 0], evidence)[0]
        edges = np.linspace(_CENTRES[at[0]], _CENTRES[at[-1]], int(np.clip(3 * np.sqrt(evidence), 15, 40)) + 1)
        parts = (
            _CENTRES[at],
            _smoothed(masses, self._width_to_draw(scores, evidence))[at] / _CELL,
            mixture.density(_CENTRES[at]),
            np.histogram(own, edges, weights=weights)[0] / np.diff(edges),
        )
        return FailureDensity(*(part.round(4).tolist() for part in parts))

    def _width_to_draw(self, scores: Vector, evidence: float) -> float:
        return float(1.1 * self._spread(scores, self.failed) * evidence**-0.2)

    @cached_property
    def _rare(self) -> Mask:
        """The indices of failure and of survival are the same, and the rarer tells more."""
        return ~self.failed if self.plain and self.failed.mean() > 0.5 else self.failed

    @cached_property
    def _evidence(self) -> float:
        return effective_count(self.weights[self._rare], self.units[self._rare])

    @cached_property
    def _groups(self) -> Vector:
        """Units are dealt out in the order of their weight, so that each group gets its part of the failures."""
        heavy = np.argsort(np.argsort(-np.bincount(self.units, self.weights * self._rare), kind="stable"))
        shuffled = np.random.default_rng(0).permutation(heavy.max() + 1)
        return np.asarray((heavy + shuffled[heavy // _GROUPS]) % _GROUPS)[self.units]

    def _spread(self, scores: Vector, rows: Mask) -> float:
        mean = np.average(scores[rows], weights=self.weights[rows])
        return float(np.clip(np.sqrt(np.average((scores[rows] - mean) ** 2, weights=self.weights[rows])), 0.2, 1))

    def _by_kernel(self, scores: Vector) -> tuple[float, float, float]:
        rare, groups, evidence = self._rare, self._groups, self._evidence
        places, shape = groups * len(_NORMAL) + _cells(scores), (_GROUPS, len(_NORMAL))
        hits = np.bincount(places[rare], self.weights[rare], np.prod(shape)).reshape(shape)
        everyone = np.bincount(places, self.weights, np.prod(shape)).reshape(shape) if self.plain else _NORMAL / _GROUPS
        mass, probability = np.broadcast_to(everyone, shape), float(hits.sum())
        used, held = hits.any(axis=0), mass.any(axis=0) | hits.any(axis=0)
        # Between two regions the spread is large, but in a far tail the normal density changes within 1 / score.
        furthest = np.quantile(np.abs(scores[rare]), 0.9, weights=self.weights[rare], method="inverted_cdf")
        width = max(0.8 * min(self._spread(scores, rare), 1.5 / max(furthest, 1)) * evidence**-0.4, _CELL)

        def estimates(width: float) -> Vector:
            """Without each group in turn; and then with all."""
            kernel = _kernel(width, np.flatnonzero(held), np.flatnonzero(used))
            near, around = hits[:, held] @ kernel, mass[:, held] @ kernel
            kept = np.vstack([1 - np.eye(_GROUPS), np.ones(_GROUPS)])
            others = kept[:, None, :] * (1 - np.eye(_GROUPS))
            given = np.minimum((others @ near) / np.maximum(others @ around, 1e-300), 2)
            mean = np.einsum("kg,gc,kgc->k", kept, hits[:, used], given) / np.maximum(kept @ hits.sum(axis=1), 1e-300)
            return (mean - probability) / (1 - probability)

        fine, coarse = estimates(width), estimates(2 * width)
        # What doubling the width loses tells what the width itself has lost.
        lost = max(float(fine[-1] - coarse[-1]), 0)
        value = float(np.clip(fine[-1] + lost / 2, 0, 1))
        return self._with_interval(value, np.sqrt((_GROUPS - 1) * fine[:-1].var()), lost)

    def _by_mixture(self, scores: Vector) -> tuple[float, float, float]:
        """With p the probability of failure given the input and g its fit, E p² = 2 E[p g] − E g² + E (p − g)²."""
        scores, weights, units = scores[self._rare], self.weights[self._rare], self.units[self._rare]
        folds, probability, masses = self._groups[self._rare] % _FOLDS, weights.sum(), _masses(scores, weights)
        held = masses > 0
        best, richer = fitted_mixtures(_CENTRES[held], masses[held], self._evidence)

        def given(mixture: NormalMixture) -> Vector:
            return np.minimum(probability * mixture.density(_CENTRES) * _CELL / _NORMAL, 1)

        terms, whole = np.empty(len(scores)), given(best)
        for own in (folds == fold for fold in np.unique(folds)):
            unseen = given(best.refitted(_CENTRES[held], _masses(scores[~own], weights[~own])[held], 10))
            terms[own] = 2 * unseen[_cells(scores[own])] - _NORMAL @ unseen**2 / probability
        mean = weights @ terms / probability
        # What another component would change tells what the mixture misses.
        lost = 2 * _NORMAL @ (given(richer) - whole) ** 2 / probability / (1 - probability)
        moves = np.bincount(units, weights * (2 * whole[_cells(scores)] - mean - probability)) / probability
        value = float(np.clip((mean - probability) / (1 - probability) + lost / 2, 0, 1))
        return self._with_interval(value, float(np.linalg.norm(moves)) / (1 - probability), lost)

    def _with_interval(self, value: float, error: float, lost: float) -> tuple[float, float, float]:
        """How far it reaches below and above, from a standard error and what smoothing has lost."""
        margin = stats.t.ppf(0.975, min(_GROUPS, max(self._evidence, 2)) - 1) * error
        few = (np.sqrt(value) + 0.05) / np.sqrt(self._evidence)
        return value, np.hypot(margin, few * (1 - value)) + lost / 2, np.hypot(margin, 1.5 * few * (1 - value)) + lost


def _cells(scores: Vector) -> Vector:
    return np.clip(((scores + _REACH) / _CELL).astype(int), 0, len(_NORMAL) - 1)


def _has_levels(cells: Vector) -> bool:
    return len(np.unique(cells)) < _FEW_LEVELS


def _masses(scores: Vector, weights: Vector) -> Vector:
    return np.bincount(_cells(scores), weights, len(_NORMAL))


def _smoothed(masses: Vector, width: float) -> Vector:
    return ndimage.gaussian_filter1d(masses, width / _CELL, mode="constant", truncate=5)


def _kernel(width: float, sources: Vector, targets: Vector) -> Matrix:
    """What ``_smoothed`` moves from each of some cells to each of others. Most cells are empty, or not asked about."""
    return _smoothed(np.eye(1, 2 * len(_NORMAL), len(_NORMAL))[0], width)[len(_NORMAL) + targets - sources[:, None]]


def rank_scores(values: Vector) -> Vector:
    """Normal scores; equal values share one."""
    return special.ndtri((stats.rankdata(values) - 0.5) / len(values))
