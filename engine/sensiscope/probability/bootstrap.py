"""The bootstrap of anything that is a function of means over blocks: one matrix product with resampling counts."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from sensiscope.arrays import Matrix, Vector

RESAMPLES = 999
_MOST_UNITS = 8192
Interval = tuple[Vector, Vector, Vector]
"""Values, and the two ends of their 95% intervals."""


def resampled_means(terms: Matrix, seed: int) -> Matrix:
    """A row per resample, from a row per block. Very many blocks are first pooled at random."""
    generator, mean = np.random.default_rng(seed), terms.mean(axis=0)
    blocks, centred = len(terms), terms - mean
    if blocks > _MOST_UNITS:
        starts = np.linspace(0, blocks, _MOST_UNITS, endpoint=False).astype(int)
        centred = np.add.reduceat(centred[generator.permutation(blocks)], starts)
    units = len(centred)
    counts = np.empty((RESAMPLES, units))
    for row, drawn in zip(counts, generator.integers(units, size=counts.shape, dtype=np.uint16), strict=True):
        row[:] = np.bincount(drawn, minlength=units)
    return mean + counts @ centred / blocks


def bootstrap(terms: Matrix, statistic: Callable[[Matrix], Matrix], seed: int) -> Interval:
    """``statistic`` maps rows of means to rows of values. Each end is the wider of the percentile and Student's."""
    blocks = len(terms)
    with np.errstate(all="ignore"):
        value, drawn = statistic(terms.mean(axis=0)[None])[0], statistic(resampled_means(terms, seed))
        drawn = np.where(np.isfinite(drawn), drawn, value)
        low, lower, upper, high = np.quantile(drawn, [0.025, 0.1587, 0.8413, 0.975], axis=0)
    margin = stats.t.ppf(0.975, blocks - 1) * (upper - lower) / 2 * np.sqrt(blocks / (blocks - 1))
    return value, np.minimum(low, value - margin), np.maximum(high, value + margin)
