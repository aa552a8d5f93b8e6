"""Runs that do not count equally."""

import numpy as np
from scipy import stats

from sensiscope.arrays import Mask, Vector


def effective_runs(weights: Vector) -> float:
    """As many equal runs tell about as much (Kish 1965)."""
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def resampled(weights: Vector, count: int | None = None) -> Vector:
    """Positions, each as often as its weight asks: by default as many as the runs are worth. Systematic sampling."""
    count = count or max(round(effective_runs(weights)), 1)
    order = np.random.default_rng(0).permutation(len(weights))
    ends = np.cumsum(weights[order]) / weights.sum()
    return np.sort(order[np.searchsorted(ends[:-1], (np.arange(count) + 0.5) / count)])


def weighted_mean(values: Vector, weights: Vector) -> tuple[float, float]:
    """With its standard error, by the delta method for a ratio."""
    shares = weights / weights.sum()
    mean = float(shares @ values)
    return mean, float(np.linalg.norm(shares * (values - mean)))


def clopper_pearson(hits: float, runs: float) -> tuple[float, float]:
    """The exact 95% interval of a share. The counts need not be whole."""
    low, high = stats.beta.ppf([0.025, 0.975], [hits, hits + 1], [runs - hits + 1, runs - hits])
    return float(np.nan_to_num(low)), float(np.nan_to_num(high, nan=1))


def equivalent_count(event: Mask, weights: Vector) -> tuple[float, float]:
    """The hits and the equal runs that would give the same share, as surely (Korn and Graubard 1998)."""
    share, error = weighted_mean(event, weights)
    share = min(share, 1.0)
    runs = share * (1 - share) / error**2 if event.any() and not event.all() and error**2 else effective_runs(weights)
    return share * runs, runs
