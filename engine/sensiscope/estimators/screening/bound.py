"""The upper bound on total indices: in standard normal space, the mean squared derivative over the variance."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.gradient import STEP, squared_derivatives
from sensiscope.designs.layout import Blocks
from sensiscope.estimators.screening.regimes import unseen_share
from sensiscope.probability.bootstrap import Interval, bootstrap
from sensiscope.sobol.estimators.binning import first_order

_FOLDS = 5
_MOSTLY = 0.5
_LARGEST_CHANGE = 0.5
"""In standard deviations of the response, over one small step."""


@dataclass(frozen=True)
class Bounds:
    bound: Interval
    raw: Vector
    """Before negative estimates were set to 0, so that they add up without bias."""
    jumpy: bool
    """The derivatives do not account for the variance, so the response jumps or is noisy."""
    unseen: float


def gradient_bounds(blocks: Blocks, seed: int) -> Bounds:
    """``blocks`` are whole: a point, then steps from it."""
    layout = blocks.layout
    x = np.stack([blocks.x(name) for name in layout.names], axis=2)
    z = np.column_stack([layout.marginals[name].to_normal(x[:, 0, k]) for k, name in enumerate(layout.names)])
    steps, y = np.sign(x[:, 1:] - x[:, :1]), blocks.y - blocks.y[:, 0].mean()
    y = y / np.abs(y).max()
    quotients = (y[:, 1:] - y[:, :1]) / STEP
    guesses = _mean_gradients(steps, quotients)
    found = [squared_derivatives(*block) for block in zip(steps, quotients[..., None], guesses[..., None], strict=True)]
    slopes, squares, measured = (np.array(part).reshape(z.shape) for part in zip(*found, strict=True))
    # Where an input was mostly measured directly, the few points at which it was only probed would add noise.
    counted = measured | (measured.mean(axis=0) < _MOSTLY)

    left = y[:, 0] - np.sum(guesses * z, axis=1)
    variance = _variance_terms(y[:, 0], left, guesses, slopes)

    def bounds(means: Matrix) -> Matrix:
        square, share = np.split(means[:, 1:], 2, axis=1)
        return square / share / means[:, :1]

    value, low, high = bootstrap(np.column_stack([variance, squares * counted, counted]), bounds, seed)
    # A mean of squares is skewed: its truth lies further above than below.
    high = np.maximum(high, value**2 / np.maximum(low, np.abs(value) / 2 + 1e-300))
    high = np.maximum(high, np.where(value < 0, high - value, 0))
    jumpy = _jumps(y, left, squares.sum(axis=1), variance, z[:, high < 0.01])
    unseen = unseen_share(np.where(measured, slopes, np.nan))
    return Bounds(tuple(np.maximum([value, low, high + unseen], 0)), value, jumpy, unseen)


def _variance_terms(y: Vector, left: Vector, guesses: Matrix, slopes: Matrix) -> Vector:
    """Their mean is the variance. Its straight part is known from the derivatives, so the runs have less to estimate.

    By Stein's lemma, what is left is uncorrelated with that part, unless the response jumps.
    """
    line = y - left
    crossed = 2 * (left - left.mean()) * (line - line.mean())
    by_slopes = 2 * np.sum((slopes - guesses) * guesses, axis=1)
    gap = crossed - by_slopes
    is_smooth = abs(gap.mean()) < 3 * gap.std() / np.sqrt(len(y)) + 1e-3 * line.var()
    rest = (left - left.mean()) ** 2 * len(y) / (len(y) - 1)
    return rest + np.sum(guesses**2, axis=1) + (by_slopes if is_smooth else crossed)


def _jumps(y: Matrix, left: Vector, energy: Vector, variance: Vector, flat: Matrix) -> bool:
    """A small step changed much; or the bounds sum to less than 1; or the response follows an input with no slope."""
    usual = energy <= 30 * np.quantile(energy, 0.9)
    if np.abs(y[:, 1:] - y[:, :1]).max() > _LARGEST_CHANGE * y[:, 0].std():
        return True
    shortfall = 0.97 * variance[usual] - energy[usual]
    if shortfall.mean() > 2 * shortfall.std() / np.sqrt(len(shortfall)):
        return True
    ranks = stats.rankdata(left)
    follows = (first_order(values, ranks).p_value < 0.001 / flat.shape[1] for values in flat.T)
    return bool(left.var() > 0.02 * y[:, 0].var() and any(follows))


def _mean_gradients(steps: Matrix, quotients: Matrix) -> Matrix:
    """For each point, by least squares on the steps from other points, so that its own probes stay unbiased."""
    points, _, count = steps.shape
    folds, found = np.arange(points) % _FOLDS, np.empty((points, count))
    # A probe sums the scatter of all the inputs that it moves.
    weights = np.maximum(np.count_nonzero(steps, axis=2), 1) ** -0.25
    for fold in np.unique(folds):
        rows = (steps * weights[..., None])[folds != fold].reshape(-1, count)
        normal = rows.T @ rows
        seen = len(rows) / count
        ridge = (1e-9 + 0.3 * (seen < 2)) * max(np.median(np.diag(normal)), 1e-9) * np.eye(count)
        found[folds == fold] = np.linalg.solve(normal + ridge, rows.T @ (quotients * weights)[folds != fold].ravel())
    return found
