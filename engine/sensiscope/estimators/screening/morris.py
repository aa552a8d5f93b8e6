"""Morris's elementary effects: the change of the response when one input alone is moved."""

from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.layout import Blocks
from sensiscope.estimators.screening.regimes import unseen_share
from sensiscope.probability.bootstrap import Interval, bootstrap
from sensiscope.probability.marginals import Continuous, moments
from sensiscope.sample import Sample

_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Morris:
    mu: Interval
    mu_star: Interval
    sigma: Interval
    share: Interval
    """Each input's part of the mean squared effects, which is roughly its part of the variance."""
    steps: Vector
    """How many effects each input has."""
    unseen: float


def elementary_effects(sample: Sample, blocks: Blocks) -> Matrix:
    """A row per path, and NaN where a step failed. An effect is a slope times the input's range.

    A declared distribution has the range of a uniform one with its spread. A change of text has no slope or sign.
    """
    changes, found = np.diff(blocks.y, axis=1), []
    for name in blocks.layout.names:
        x = blocks.x(name)
        steps = np.nan_to_num(np.diff(x, axis=1))
        where = np.abs(steps).argmax(axis=1)[:, None]
        step, change = (np.take_along_axis(values, where, 1)[:, 0] for values in (steps, changes))
        marginal = blocks.layout.marginals.get(name) or sample.declared.get(name)
        span = 12**0.5 * moments(marginal)[1] if isinstance(marginal, Continuous) else np.nanmax(x) - np.nanmin(x)
        step = np.where(step == 0, np.nan, step)
        found.append(np.abs(change) + 0 * step if name in sample.levels else change / step * span)
    return np.column_stack(found)


def morris_measures(sample: Sample, blocks: Blocks, seed: int) -> Morris:
    scale = sample.spread or 1.0
    effects = elementary_effects(sample, blocks) / scale
    known, steps = np.isfinite(effects), np.isfinite(effects).sum(axis=0)
    filled = np.nan_to_num(effects)
    centred = np.where(known, filled - filled.sum(axis=0) / np.maximum(steps, 1), 0)

    def measures(means: Matrix) -> Matrix:
        count, signed, absolute, square, offset, scatter = np.split(means, 6, axis=1)
        variance = np.maximum(scatter / count - (offset / count) ** 2, 0) * steps / (steps - 1)
        variance = np.where(variance < (_ROUND_OFF * absolute / count) ** 2, 0, variance)
        share = square / count / np.nansum(square / count, axis=1, keepdims=True)
        return np.hstack([scale * signed / count, scale * absolute / count, scale * np.sqrt(variance), share])

    terms = np.hstack([known, filled, np.abs(filled), filled**2, centred, centred**2])
    found = np.where(np.tile(steps, 4) > 1, bootstrap(terms, measures, seed), np.nan)
    mu, *others = np.split(found, 4, axis=1)
    mu[:, [name in sample.levels for name in blocks.layout.names]] = np.nan
    mu_star, sigma, share = (tuple(np.maximum(part, 0)) for part in others)
    unseen = unseen_share(effects)
    return Morris(tuple(mu), mu_star, sigma, (*share[:2], share[2] + unseen), steps, unseen)
