"""Indices from a Gaussian mixture fitted to inputs and response together: its conditional means are closed forms.

    E[y | x_u] = Σ πₖ(x_u) (μₖ + Σₖ(y, u) Σₖ(u, u)⁻¹ (x_u − μₖ(u))),    S = Var E[y | xᵢ] / Var y

This is Gaussian mixture regression (Ghahramani and Jordan 1994). It costs a few fits by expectation-maximisation for
each input, and a few for all leading inputs together.
"""

import warnings
from typing import Any

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Matrix, Progress, Vector, standardize
from sensiscope.results import Z
from sensiscope.sobol.error_budget.of_runs import unexplained_share
from sensiscope.sobol.estimators.binning import first_order
from sensiscope.sobol.indices import Indices
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.shares import Shares, leading_pairs

_COMPONENTS = (2, 4, 7, 11, 16)
_JOINT_INPUTS = 10


def mixture_indices(input_model: InputModel, seed: int, progress: Progress) -> Indices:
    sample = input_model.sample
    y, count = sample.standard_y, len(sample.names)
    z = np.column_stack([_scores(v, y, kind) for v, kind in zip(sample.x.T, sample.categorical, strict=True)])

    binned = [first_order(values, y, kind) for values, kind in zip(sample.x.T, sample.categorical, strict=True)]
    singles = []
    for column in range(count):
        mixture = _best_mixture(np.column_stack([z[:, column], y]), seed, curved=binned[column].p_value < 0.01)
        singles.append(_share(y, _conditional_mean(mixture, z[:, [column]], [0]), mixture.n_components / len(y)))
        progress(0.7 * column / count)
    value, error = np.array(singles).T
    # Too few components flatten a curve. Bins do not, so the interval reaches up to what they find.
    first = Shares.around(value, error, np.maximum(error, [b.share + b.error for b in binned] - value))

    leading = _acting(z, y, np.array([b.p_value for b in binned]))
    joint = _best_mixture(np.column_stack([z[:, leading], y]), seed, curved=True)
    means = _conditional_mean(joint, z[:, leading], list(range(len(leading))))
    chance = min(joint.n_components * (len(leading) + 1) / len(y), 0.5)
    unexplained = unexplained_share((y - means) / np.sqrt(1 - chance), 1.0)
    left = float(unexplained.high[0])

    def totals(sets: list[list[int]], least: Shares) -> Shares:
        kept = ([k for k, column in enumerate(leading) if column not in columns] for columns in sets)
        found = np.array([np.mean((means - _conditional_mean(joint, z[:, leading], rest)) ** 2) for rest in kept])
        found = found if input_model.blocks else np.maximum(found, least.value)
        margin = Z * np.sqrt(4 * found * (1 - np.minimum(found, 0.9)) / len(y)) + chance * left
        return Shares.around(found, margin + found * left / 2, margin + left)

    def closed(sets: list[list[int]]) -> Shares:
        kept = ([k for k, column in enumerate(leading) if column in columns] for columns in sets)
        parts = [_share(y, _conditional_mean(joint, z[:, leading], given), chance / 2) for given in kept]
        found, margin = np.array(parts).reshape(-1, 2).T
        return Shares.around(found, margin, margin + left)

    pairs = [] if input_model.blocks else leading_pairs(value)
    both, each = closed([list(pair) for pair in pairs]), closed([[column] for column in range(count)])
    alone = np.array([each.value[list(pair)].sum() for pair in pairs])
    groups = closed(sample.group_columns)
    return Indices(
        first,
        totals([[column] for column in range(count)], first),
        Shares.undefined(count),
        evident=np.array([b.p_value < 0.005 / count for b in binned]) & (first.low > 0),
        pairs=pairs,
        second=Shares.around(both.value - alone, both.value - both.low, both.high - both.value),
        group_first=groups,
        group_total=totals(sample.group_columns, groups),
        unexplained=unexplained,
    )


def _scores(values: Vector, y: Vector, categorical: bool) -> Vector:
    """Indices do not change under a one-to-one map of an input, and ranks have no outliers to chase."""
    if categorical:
        codes = values.astype(int)
        return standardize((np.bincount(codes, y) / np.bincount(codes))[codes])
    return standardize(stats.rankdata(values))


def _acting(z: Matrix, y: Vector, p_values: Vector) -> list[int]:
    """The inputs that move the mean or the spread of the response. Idle ones would only blur the mixture."""
    errors = np.abs(y - z @ np.linalg.lstsq(z, y)[0]) if z.shape[1] < len(y) / 4 else np.abs(y)
    chances = np.minimum(p_values, [first_order(values, errors).p_value for values in z.T])
    if z.shape[1] < len(y) / 4:
        slopes = np.abs(np.linalg.lstsq(z, y)[0]) * np.sqrt(len(y) / max(np.mean(errors**2), 1e-12))
        chances = np.minimum(chances, 2 * stats.norm.sf(slopes))
    ranked = np.argsort(chances, kind="stable")[: min(_JOINT_INPUTS, len(y) // 10)]
    return sorted(int(column) for place, column in enumerate(ranked) if place == 0 or chances[column] < 0.01)


def _best_mixture(data: Matrix, seed: int, *, curved: bool) -> Any:
    """The number of components by Akaike's criterion, since the aim is prediction."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    counts = [1, *(count for count in _COMPONENTS if curved and count * 4 * data.shape[1] <= len(data))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fits = [GaussianMixture(k, reg_covar=2e-3, max_iter=50, random_state=seed % 2**32).fit(data) for k in counts]
    return min(fits, key=lambda mixture: mixture.aic(data))


def _conditional_mean(mixture: Any, z: Matrix, given: list[int]) -> Vector:
    """Of the last variable."""
    if not given:
        return np.full(len(z), mixture.weights_ @ mixture.means_[:, -1])
    logs, means = [], []
    for weight, mean, covariance in zip(mixture.weights_, mixture.means_, mixture.covariances_, strict=True):
        own, offsets = covariance[np.ix_(given, given)], z[:, given] - mean[given]
        solved = np.linalg.solve(own, offsets.T).T
        logs.append(np.log(weight) - (np.linalg.slogdet(own)[1] + np.sum(solved * offsets, axis=1)) / 2)
        means.append(mean[-1] + solved @ covariance[given, -1])
    return np.sum(special.softmax(logs, axis=0) * means, axis=0)


def _share(y: Vector, means: Vector, chance: float) -> tuple[float, float]:
    """The variance of the conditional mean, less what a fit of this size finds by chance; and its margin."""
    share = max(means.var() - chance * (1 - means.var()), 0)
    influence = (y - means) ** 2 - (1 - share) * y**2
    return share, Z * influence.std() / np.sqrt(len(y)) + chance * (1 - share)
