"""What the runs leave open about the response: the terms that come from the residuals out of fold.

Each function gives a half-width at 95% confidence for every row of ``influence``: the rate at which an index changes
as weight is put on a point or run (Hampel 1974).
"""

import numpy as np
from scipy import stats

from sensiscope.arrays import Matrix, Vector, repeats, standardize
from sensiscope.probability.dependence import rank_features
from sensiscope.probability.marginals import Continuous
from sensiscope.results import Estimate, Z
from sensiscope.sample import Sample
from sensiscope.sobol.decomposition import Decomposition
from sensiscope.sobol.shares import Shares

QUADRATURE_ERROR = 1e-4
"""The nodes of an input's quadrature vouch for no more."""
BEYOND_NORMAL_RUNS = 25
"""Of the variance of a sum of normal inputs, about this many n-ths lie beyond the range of n runs."""
_Z_ONE_SIDED = 1.645
_RESIDUAL_DEGREE = 4
_STRUCTURE_LEVEL = 0.01
_RUNS_TO_TELL_NOISE = 15
"""For each input that acts. With fewer, the sum of many small misses looks like noise as well."""
_FEWEST_REPEATS = 8


def sampling(found: Decomposition, shares: Vector, variance: float) -> Vector:
    """The standard error of the one-step correction, a mean over clusters of runs, times Student's t.

    The degrees of freedom are Satterthwaite's (1946), so that the interval grows where a few runs carry the error. If
    the runs are no sample of the inputs, residuals of one size everywhere give 2 √(S (1 − S) unexplained / n).
    """
    input_model, runs = found.input_model, found.corrected_runs
    if not input_model.is_sampled:
        draws, left = len(input_model.draws), found.unexplained / variance
        return stats.t.ppf(0.975, max(draws - 2, 1)) * np.sqrt(
            (4 * (1 - shares) + 2 * shares * left) * shares * left / draws
        )
    influence = found.at_runs - np.outer(found.at_runs[:, 0] + found.residuals[runs] ** 2, shares)
    clusters = np.unique(input_model.clusters[runs], return_inverse=True)[1]
    sums = np.zeros((clusters.max() + 1, len(shares)))
    np.add.at(sums, clusters, influence - influence.mean(axis=0))
    squares, fourths = np.sum(sums**2, axis=0), np.sum(sums**4, axis=0)
    freedom = np.clip(2 * squares**2 / (fourths - squares**2 / len(sums) + 1e-300), 2, max(len(sums) - 1, 2))
    return stats.t.ppf(0.975, freedom) * np.sqrt(squares) / len(runs) / variance


def between_folds(found: Decomposition) -> Vector:
    """The jackknife's standard error (Efron and Stein 1981), and the folds' distance from the fit to all runs."""
    shares = found.of_folds / (found.of_folds[:, :1] + found.unexplained + 1e-300)
    folds, final = shares[:-1], shares[-1]
    return np.hypot(Z * np.sqrt((len(folds) - 1) * folds.var(axis=0)), folds.mean(axis=0) - final)


def integration(found: Decomposition, shares: Vector, variance: float) -> Vector:
    """From the scatter between consecutive parts of the Sobol' sequence, as if the parts were independent."""
    moves = (found.batches - np.outer(found.batches[:, 0], shares)) / variance
    return Z * moves.std(axis=0, ddof=1) / np.sqrt(len(moves))


def extrapolation(found: Decomposition, influence: Matrix, variance: float) -> tuple[Vector, Vector, float]:
    """What the tails beyond the runs add to an index is unsure twice over.

    The surrogate errs there at least as it does at the outermost runs. And an inferred tail that carries more than a
    normal one would may not be there at all. With these two comes the share of the variance that lies out there.
    """
    sample, marginals = found.input_model.sample, found.input_model.marginals
    tails, outermost, is_inferred = [], [], []
    for column in (k for k in found.ranked if isinstance(marginals[k], Continuous)):
        order = np.argsort(sample.x[:, column], kind="stable")
        least, most = sample.x[order[[0, -1]], column]
        tails += [found.points[:, column] < least, found.points[:, column] > most]
        outermost += [*order[:2], *order[-2:]]
        is_inferred += [marginals[column].source != "declared"] * 2
    if not tails:
        return np.zeros(influence.shape[1]), np.zeros(influence.shape[1]), 0.0
    unreached = found.unreached / variance
    far_move = unreached - unreached[0] * found.variances / variance
    # Without the tails, the variance would be that of the runs, which is 1. That tells where they carry most of it.
    squares = (np.vstack([np.array(tails) @ influence / len(influence), far_move]) * max(variance, 1)) ** 2
    beyond = np.mean(found.at_points[:, 0] * np.any(tails, axis=0)) / variance + max(unreached[0], 0)
    misfit = np.sum(found.residuals[outermost] ** 2) / max(np.sum(sample.standard_y[outermost] ** 2), 1e-300)
    excess = max(1 - BEYOND_NORMAL_RUNS / len(found.input_model.draws) / max(beyond, 1e-300), 0)
    of_inferred = np.sqrt(np.array([*is_inferred, any(is_inferred)]) @ squares)
    return Z * np.sqrt(min(misfit, 1) * squares.sum(axis=0)), excess * of_inferred, float(min(beyond, 1))


def hidden_first_order(sample: Sample, residuals: Matrix, draws: int) -> Matrix:
    """By input and column of residuals, an upper limit on the variance of the first-order effect that is still in them.

    Their sum of squares along k functions of the input is noncentral chi-squared, whose root is near normal with unit
    variance about the root of k plus the noncentrality.
    """
    limits, standard = np.empty((len(sample.names), residuals.shape[1])), standardize(residuals)
    for column, (values, categorical) in enumerate(zip(sample.x.T, sample.categorical, strict=True)):
        features = rank_features(values, categorical, _RESIDUAL_DEGREE)
        # A block of a design holds more than one value of an input.
        count = max(draws, len(np.unique(values))) if draws < sample.runs else draws
        squares = np.sum((features.T @ standard) ** 2, axis=0) * count / sample.runs
        limits[column] = (np.sqrt(np.maximum(squares - features.shape[1], 0)) + _Z_ONE_SIDED) ** 2 / count
    return residuals.var(axis=0) * np.minimum(limits, 1)


def scatters_like_noise(found: Decomposition) -> bool:
    """Misfit is large in some places and small in others. Noise has one size everywhere, and no long tail."""
    sample, sizes = found.input_model.sample, standardize(stats.rankdata(np.abs(found.residuals)))
    if len(found.input_model.draws) < _RUNS_TO_TELL_NOISE * max(len(found.ranked), 2) or not found.unexplained:
        return False
    against = [*zip(sample.x.T, sample.categorical, strict=True), (found.surrogate.held_out, False)]
    features = (rank_features(values, categorical, _RESIDUAL_DEGREE) for values, categorical in against)
    chances = [stats.chi2.sf(np.sum((own.T @ sizes) ** 2), own.shape[1]) for own in features if own.size]
    long_tail = stats.kurtosistest(found.residuals, alternative="greater").pvalue
    return bool(min(min(chances) * len(chances), long_tail) > _STRUCTURE_LEVEL)


def unexplained_share(residuals: Vector, variance: float) -> Shares:
    """By the delta method; the denominator moves with the residuals, though not by all of their change."""
    squares = residuals**2 / variance
    share = np.array([squares.mean()])
    error = Z * squares.std() / np.sqrt(len(squares)) * max(1 - share[0], 0.3)
    return Shares.around(share, error, error)


def noise_share(sample: Sample) -> Estimate | None:
    """The share of the variance that lies between runs with the same inputs; None without enough of them.

    The interval is by the delta method on the logarithm, with each point of the design as one draw.
    """
    points = repeats(sample.x)
    counts, y = np.bincount(points), sample.standard_y
    if (freedom := counts - 1).sum() < _FEWEST_REPEATS:
        return None
    within = np.bincount(points, (y - (np.bincount(points, y) / counts)[points]) ** 2)
    share = float(within.sum() / freedom.sum())
    if share < 1e-20:
        return Estimate(0.0, 0.0, 0.0)
    of_noise, of_whole = (within / share - freedom) / freedom.sum(), np.bincount(points, y**2 - 1) / sample.runs
    is_grid = len(counts) >= np.prod([float(len(np.unique(values))) for values in sample.x.T])
    error = max(np.linalg.norm(of_noise - of_whole * (not is_grid)), (1 - share) * np.sqrt(2 / freedom.sum()))
    if sample.blocks:
        error = np.hypot(error, np.linalg.norm(of_whole) * np.sqrt(max(sample.widening**2 / counts.mean() - 1, 0)))
    factor = float(np.exp(stats.t.ppf(0.975, max(np.count_nonzero(freedom) - 1, 7)) * error))
    return Estimate(*(min(end, 1.0) for end in (share, share / factor, share * factor)))


def misfit_share(sample: Sample, unexplained: float) -> float:
    """The part of the unexplained variance that may belong to the inputs."""
    return 0.0 if sample.noisy else max(unexplained - getattr(noise_share(sample), "value", 0), 0.0)
