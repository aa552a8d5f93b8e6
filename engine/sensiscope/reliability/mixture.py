"""First-order indices of failure from a Gaussian mixture of each input and the margin. It needs no failed run."""

import warnings
from typing import Any

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Matrix, Vector, subset, varies
from sensiscope.sobol.estimators.binning import first_order
from sensiscope.sobol.shares import Shares

_MOST_RUNS, _MOST_INPUTS, _RESAMPLES = 2_000, 10, 8
_GRID = np.linspace(-8, 8, 321)
RARE = (
    "Few runs or none have failed, so the mixture's indices rest on how its tails go on beyond the runs. For a rare "
    "event they can be far off."
)


def mixture_indices(scores: Matrix, margins: Vector, seed: int) -> Shares:
    """Of the inputs that move the margin most. The interval spans resampled runs and the two best sizes of mixture."""
    rows = subset(len(margins), _MOST_RUNS, seed)
    found, generator = np.full((3, scores.shape[1]), np.nan), np.random.default_rng(seed)
    if not varies(margins[rows]):
        return Shares(*found)
    scores, margins = scores[rows], margins[rows] / margins[rows].std()
    for column in np.argsort([-first_order(values, margins).share for values in scores.T])[:_MOST_INPUTS]:
        data = np.column_stack([scores[:, column], margins])
        fits = sorted((_fitted(data, count) for count in (1, 2, 3)), key=lambda mixture: mixture.bic(data))
        few_levels = len(np.unique(data[:, 0])) <= 30
        again = [
            _fitted(generator.choice(data, len(data)), fits[k % 2].n_components, fits[k % 2]) for k in range(_RESAMPLES)
        ]
        value, *others = (_index(fit, data[:, 0] if few_levels else None) for fit in (fits[0], *again))
        reach = 2.3 * np.sqrt(np.mean((np.array(others) - value) ** 2)) + 0.2 * value
        found[:, column] = value, max(value - reach, 0), min(value + reach + 0.002, 1)
    return Shares(*found)


def _fitted(data: Matrix, count: int, start: Any = None) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    means = None if start is None else start.means_
    options = {"reg_covar": 1e-3, "max_iter": 40, "random_state": 0, "means_init": means, "init_params": "k-means++"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return GaussianMixture(count, **options).fit(data)


def _index(mixture: Any, levels: Vector | None) -> float:
    at, mass = (_GRID, stats.norm.pdf(_GRID)) if levels is None else np.unique(levels, return_counts=True)
    (mean_x, mean_g), ((xx, xg), (_, gg)) = (
        mixture.means_.T[..., None],
        mixture.covariances_.transpose(1, 2, 0)[..., None],
    )
    shares = special.softmax(np.log(mixture.weights_)[:, None] + stats.norm.logpdf(at, mean_x, np.sqrt(xx)), axis=0)
    given = np.sum(shares * special.ndtr(-(mean_g + xg / xx * (at - mean_x)) / np.sqrt(gg - xg**2 / xx)), axis=0)
    pf = np.average(given, weights=mass)
    return float(np.average((given - pf) ** 2, weights=mass) / (pf * (1 - pf))) if 1e-150 < pf < 1 - 1e-12 else np.nan
