"""Weighted points in standard normal space, which is what every sampling method ends with."""

import warnings
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats
from scipy.cluster.vq import kmeans2

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.probability.weighting import clopper_pearson, effective_runs
from sensiscope.reliability.result import FailureCurve, Probability, trace_of

_LEAST_REGION, _MOST_REGIONS = 0.01, 6


@dataclass(frozen=True)
class Weighted:
    scores: Matrix
    margins: Vector
    """Minus infinity where a run crashed, so that it counts as failed."""
    weights: Vector
    """The probability that each point stands for."""
    units: Vector
    """Points with different numbers are independent."""
    pf: Probability
    trace: FailureCurve
    plain: bool = False
    """The points are a random sample of the inputs."""

    @property
    def failed(self) -> Mask:
        return self.margins <= 0

    @property
    def evidence(self) -> float:
        """How many independent failures of equal weight the points are worth."""
        return effective_count(self.weights[self.failed], self.units[self.failed])

    def failures(self, count: int, seed: int) -> Vector:
        """Positions, each as often as its weight asks."""
        rows = np.flatnonzero(self.failed)
        steps = (np.arange(count) + np.random.default_rng(seed).random()) / count
        cumulative = np.cumsum(self.weights[rows])
        return rows[np.searchsorted(cumulative, steps * cumulative[-1])]


def effective_count(weights: Vector, units: Vector) -> float:
    if not weights.sum():
        return 0.0
    return effective_runs(np.bincount(units, weights))


def binomial(failures: float, runs: float) -> Probability:
    """Clopper and Pearson's exact interval; one-sided if no run, or every run, failed."""
    if failures <= 0:
        return Probability(None, 0.0, 1 - 0.05 ** (1 / runs))
    if failures >= runs:
        return Probability(1.0, 0.05 ** (1 / runs), 1.0)
    return Probability(float(failures / runs), *clopper_pearson(failures, runs))


def by_units(weights: Vector, units: Vector, count: int) -> Probability:
    """From the failed points of ``count`` independent units. The error is a factor, since it is skewed."""
    value, evidence = float(weights.sum()), effective_count(weights, units)
    spread = np.sqrt(np.log1p(max(1 / evidence - 1 / count, 0)))
    factor = float(np.exp(stats.t.ppf(0.975, max(evidence - 1, 1)) * spread))
    return Probability(min(value, 1.0), min(value / factor, 1.0), min(value * factor * np.exp(spread**2 / 2), 1.0))


def checkpoints(runs: int) -> Vector:
    return np.unique(np.geomspace(min(10, runs), runs, 30).round().astype(int))


def running_share(failed: Mask, runs_per_draw: float = 1.0) -> FailureCurve:
    counts, so_far = checkpoints(len(failed)), np.cumsum(failed)
    return trace_of(counts, [binomial(so_far[n - 1] / runs_per_draw, n / runs_per_draw) for n in counts])


def clusters(points: Matrix, count: int) -> list[Matrix]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of clusters that stay empty
        labels = kmeans2(points, min(count, len(np.unique(points[:, 0]))), minit="++", rng=0)[1]
    return [points[labels == label] for label in np.unique(labels)]


def regions(sample: Weighted) -> list[tuple[float, Vector]]:
    """The share and the centre of each separate region of failure, largest first."""
    return separate(sample.scores[sample.failures(2_000, 0)], sample.evidence)


def separate(points: Matrix, evidence: float) -> list[tuple[float, Vector]]:
    """The same of points that are worth ``evidence`` independent ones."""
    for count in range(int(np.clip(evidence / max(8, points.shape[1] / 2), 1, _MOST_REGIONS)), 0, -1):
        parts = [part for part in clusters(points, count) if len(part) >= _LEAST_REGION * len(points)]
        if all(_apart(*pair) for pair in combinations(parts, 2)):
            break
    whole = sum(map(len, parts))
    return sorted(((len(part) / whole, part.mean(axis=0)) for part in parts), key=lambda region: -region[0])


def _apart(one: Matrix, other: Matrix) -> bool:
    """In different directions from the median, and with next to nothing halfway between them."""
    here, there = one.mean(axis=0), other.mean(axis=0)
    if here @ there > 0.6 * np.linalg.norm(here) * np.linalg.norm(there):
        return False
    along = (np.vstack([one, other]) - here) @ (there - here) / np.sum((there - here) ** 2)
    return bool(np.mean(np.abs(along - 0.5) < 0.1) < 0.025)
