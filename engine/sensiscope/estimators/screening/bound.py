"""The upper bound on total indices: in standard normal space, the mean squared derivative over the variance."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.gradient import STEP
from sensiscope.designs.layout import Blocks, DesignLayout
from sensiscope.designs.probing import Importance, derivatives, nearest_fit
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
    mu: Interval
    mu_star: Interval
    """The mean derivative and its mean size, in the response's units. The source calls the latter μ."""
    smallest: Vector
    """The inputs by rising bound."""
    together: Vector
    """An upper limit on the sum of the bounds of the first so many of those."""
    jumpy: bool
    """The derivatives do not account for the variance, so the response jumps or is noisy."""
    unseen: float


def gradient_bounds(blocks: Blocks, seed: int) -> Bounds:
    """``blocks`` are whole: a point, then steps from it."""
    layout, y = blocks.layout, blocks.y - blocks.y[:, 0].mean()
    z, steps = _scores_and_steps(blocks)
    y /= (unit := np.abs(y).max())
    quotients = (y[:, 1:] - y[:, :1]) / STEP
    means = _mean_gradients(steps, quotients, layout.stretches % _FOLDS)
    guesses = _followed(steps, quotients, means, layout.memory) if layout.memory else means
    slopes, squares, measured = map(np.array, zip(*map(derivatives, steps, quotients, guesses), strict=True))
    # Where an input was mostly measured directly, the few points at which it was only probed would add noise.
    is_measured = measured.mean(axis=0) >= _MOSTLY
    counted = measured | ~is_measured

    left = y[:, 0] - np.sum(means * z, axis=1)
    variance = _variance_terms(y[:, 0], left, means, slopes, layout.points_per_draw)
    # The size of a probed slope is mostly noise. With the sign of the guess, it falls short of the truth instead.
    sizes = slopes * np.sign(np.where(measured, slopes, guesses))

    def measures(sums: Matrix) -> Matrix:
        square, signed, size, share = np.split(sums[:, 2:], 4, axis=1)
        return np.hstack([square / share * sums[:, :1] / sums[:, 1:2], signed / share, size / share, square / share])

    terms = np.column_stack(
        [np.ones(len(z)), variance, *(part * counted for part in (squares, slopes, sizes)), counted]
    )
    starts = np.unique(layout.stretches, return_index=True)[1]
    bound, mu, mu_star, nu = np.split(np.array(bootstrap(np.add.reduceat(terms, starts), measures, seed)), 4, axis=1)
    value, low, high = _skewed(*bound)
    # The mean size is at most the root of the mean square.
    mu_star[2] = np.where(is_measured, mu_star[2], np.maximum(mu_star[2], np.sqrt(_skewed(*nu)[2].clip(0))))
    jumpy = _jumps(y, left, squares.sum(axis=1), variance, z[:, high < 0.01], layout)
    unseen = unseen_share(np.where(measured, slopes, np.nan)) * layout.points_per_draw
    return Bounds(
        bound=tuple(np.maximum([value, low, high + unseen], 0)),
        mu=tuple(unit * mu),
        mu_star=tuple(unit * mu_star.clip(0)),
        smallest=np.argsort(value, kind="stable"),
        together=_together(squares * counted / counted.mean(axis=0), variance, layout.stretches),
        jumpy=jumpy,
        unseen=unseen,
    )


def _scores_and_steps(blocks: Blocks) -> tuple[Matrix, Matrix]:
    """In standard normal space: each point, and its steps over their usual length."""
    layout = blocks.layout
    x = np.stack([blocks.x(name) for name in layout.names], axis=2)
    z = np.stack([layout.marginals[name].to_normal(x[:, :, k].ravel()) for k, name in enumerate(layout.names)], axis=1)
    z = z.reshape(x.shape)
    # Only rotated steps have other sizes than 1. Signs survive an export with few digits.
    return z[:, 0], (z[:, 1:] - z[:, :1]) / STEP if layout.memory else np.sign(x[:, 1:] - x[:, :1])


def _skewed(value: Vector, low: Vector, high: Vector) -> Interval:
    """The truth of a mean of squares lies further above than below."""
    high = np.maximum(high, value**2 / np.maximum(low, np.abs(value) / 2 + 1e-300))
    return value, low, np.maximum(high, np.where(value < 0, high - value, 0))


def _together(squares: Matrix, variance: Vector, stretches: Vector) -> Vector:
    """The inputs that look smallest are those that the points happen to understate, so other points add them up."""
    sums = np.empty_like(squares)
    for fold in np.unique(folds := stretches % _FOLDS):
        order = np.argsort(squares[folds != fold].sum(axis=0), kind="stable")
        sums[folds == fold] = np.cumsum(squares[folds == fold][:, order], axis=1)
    shares, starts = sums.sum(axis=0) / variance.sum(), np.unique(stretches, return_index=True)[1]
    moves = np.add.reduceat(sums - np.outer(variance, shares), starts) / variance.sum()
    return shares + stats.t.ppf(0.975, len(starts) - 1) * np.linalg.norm(moves, axis=0)


def _followed(steps: Matrix, quotients: Matrix, means: Matrix, memory: float) -> Matrix:
    """Along a Markov chain, a gradient keeps a part of its departure from the mean at the point before."""
    guesses, departure, importance = np.empty_like(means), np.zeros(means.shape[1]), Importance(means.shape[1])
    for guess, mean, own, changes in zip(guesses, means, steps, quotients, strict=True):
        guess[:] = mean + memory * departure
        importance.add("", own, changes - own @ mean)
        departure = nearest_fit(own, changes, guess, importance.shares) - mean
    return guesses


def _variance_terms(y: Vector, left: Vector, guesses: Matrix, slopes: Matrix, points_per_draw: float) -> Vector:
    """Their mean is the variance. Its straight part is known from the derivatives, so the runs have less to estimate.

    By Stein's lemma, what is left is uncorrelated with that part, unless the response jumps.
    """
    line = y - left
    crossed = 2 * (left - left.mean()) * (line - line.mean())
    by_slopes = 2 * np.sum((slopes - guesses) * guesses, axis=1)
    gap = crossed - by_slopes
    is_smooth = abs(gap.mean()) < 3 * gap.std() / np.sqrt(draws := max(len(y) / points_per_draw, 2)) + 1e-3 * line.var()
    rest = (left - left.mean()) ** 2 * draws / (draws - 1)
    return rest + np.sum(guesses**2, axis=1) + (by_slopes if is_smooth else crossed)


def _jumps(y: Matrix, left: Vector, energy: Vector, variance: Vector, flat: Matrix, layout: DesignLayout) -> bool:
    """A small step changed much; or the bounds sum to less than 1; or the response follows an input with no slope."""
    usual = energy <= 30 * np.quantile(energy, 0.9)
    if np.abs(y[:, 1:] - y[:, :1]).max() > _LARGEST_CHANGE * y[:, 0].std():
        return True
    shortfall = 0.97 * variance[usual] - energy[usual]
    if shortfall.mean() > 2 * shortfall.std() / np.sqrt(len(shortfall) / layout.points_per_draw):
        return True
    apart = np.unique(layout.stretches, return_index=True)[1]
    ranks = stats.rankdata(left[apart])
    follows = (first_order(values, ranks).p_value < 0.001 / flat.shape[1] for values in flat[apart].T)
    return bool(left.var() > 0.02 * y[:, 0].var() and any(follows))


def _mean_gradients(steps: Matrix, quotients: Matrix, folds: Vector) -> Matrix:
    """For each point, by least squares on the steps from other points, so that its own probes stay unbiased."""
    points, _, count = steps.shape
    found = np.empty((points, count))
    # A probe sums the scatter of all the inputs that it moves.
    weights = np.maximum(np.sum(steps**2, axis=2), 1) ** -0.25
    for fold in np.unique(folds):
        rows = (steps * weights[..., None])[folds != fold].reshape(-1, count)
        normal = rows.T @ rows
        seen = len(rows) / count
        ridge = (1e-9 + 0.3 * (seen < 2)) * max(np.median(np.diag(normal)), 1e-9) * np.eye(count)
        found[folds == fold] = np.linalg.solve(normal + ridge, rows.T @ (quotients * weights)[folds != fold].ravel())
    return found
