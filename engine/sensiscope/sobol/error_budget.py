"""How much a surrogate's residuals, and a heavy tail, leave open about an index."""

import numpy as np
from scipy import stats

from sensiscope.arrays import Vector
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.binning import bins_of
from sensiscope.sobol.surrogates.stack import Surrogate

RESOLUTION = 1e-4
"""No interval is narrower than the integration can vouch for."""
EXACT = 1e-8
"""With less than this unexplained, the surrogate is the formula itself."""
HEAVY_KURTOSIS = 14.0
HEAVY_BEYOND = 0.15
"""A tail is heavy too if this share of the variance lies beyond the range of the runs."""
_RESIDUAL_BINS = 5


def hidden_first_order(sample: Sample, residuals: Vector, unexplained: float) -> Vector:
    """For each input, an upper limit on the first-order effect that is still in the residuals."""
    limits = np.empty(len(sample.names))
    centred = residuals - residuals.mean()
    for column, (values, categorical) in enumerate(zip(sample.x.T, sample.categorical, strict=True)):
        bins = bins_of(values, _RESIDUAL_BINS, categorical)
        between = np.sum(np.bincount(bins, centred) ** 2 / np.bincount(bins)) / max(centred.var(), 1e-300)
        limits[column] = (np.sqrt(max(between - bins.max(), 0)) + 1.7) ** 2
    return unexplained * np.minimum(limits / sample.runs, 1)


def hidden_total(total: Vector, misfit: float) -> Vector:
    """Misfit belongs to some input's total index. A little of it lies with the inputs that act; much, with any."""
    return misfit * np.minimum(1, 2 * misfit + 2 * np.sqrt(total))


def unseen_error(shares: Vector, surrogate: Surrogate, misfit: float, runs: int) -> Vector:
    """What no residual shows: bias from misfit, and where between two runs a jump lies."""
    jumps = 4 * surrogate.weights.get("trees", 0) / runs
    return RESOLUTION + 0.2 * min(misfit, 0.15) * np.sqrt(shares) + jumps * np.sqrt(shares * (1 - shares))


def is_known(sample: Sample, unexplained: float) -> bool:
    """With the distributions declared and the formula recovered, the tails follow."""
    return unexplained < EXACT and {*sample.declared, *sample.levels} >= set(sample.names)


def kurtosis(y: Vector) -> float:
    return float(stats.kurtosis(y, fisher=False))


def tail_error(y: Vector, shares: Vector) -> Vector:
    """With a heavy tail, a few runs carry the variance and its split is as unsure as the variance itself."""
    excess = max(kurtosis(y) - HEAVY_KURTOSIS, 0)
    return 0.5 * np.sqrt(excess / len(y)) * shares * (1 - shares)
