"""A Gaussian process whose kernel is a product, over the inputs, of a constant plus a Matérn kernel.

    k(x, x′) = Π (1 − wᵢ + wᵢ Matérn(|xᵢ − x′ᵢ| / ℓᵢ))

Each input has a weight as well as a length. Small weights make the process nearly additive, so that one kernel
suits both many weak inputs and a few that interact strongly (Durrande and others 2013). The parameters are the mode
of their posterior on a few hundred runs. A fit costs n³/3 + d n²/2 for n runs and d inputs.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special
from scipy.linalg import lapack

from sensiscope.arrays import Mask, Matrix, Vector, chunks
from sensiscope.sobol.surrogates.product_sum import ProductSum
from sensiscope.sobol.surrogates.training import SKEWED, CrossValidated, Pilot, Scale, Training, cross_validated

_MOST_RUNS = 2_000
_TUNING_RUNS = 350
_RETUNED_UP_TO = 120
"""With fewer runs the tuning itself overfits, so each fold has to repeat it."""
_WEIGHT_PRIOR, _LENGTH_PRIOR, _NUGGET_PRIOR = (-2.0, 3.0), (1.2, 1.3), (-6.0, 6.0)
"""Mean and deviation of each logarithm; for a weight, of its logit."""
_NEGLIGIBLE = 1e-7


def _matern(distance: Matrix, smooth: bool) -> Matrix:
    """Of order 5/2 if smooth, else 3/2, for a distance in lengths."""
    return np.exp(-distance) * (1 + distance * (1 + distance / 3) if smooth else 1 + distance)


def _distances(first: Vector, second: Vector, categorical: bool) -> Matrix:
    return 2.0 * (first != second) if categorical else np.abs(first - second)


@dataclass(frozen=True, eq=False)
class Kernel:
    """The factor of one input: a term per run."""

    scale: Scale
    centres: Vector
    categorical: bool
    weight: float
    length: float
    smooth: bool

    def __call__(self, values: Vector) -> Matrix:
        return self.between(self.scale(values), self.centres)

    def between(self, first: Vector, second: Vector) -> Matrix:
        distance = _distances(first[:, None], second, self.categorical) * (1 / self.length)
        return 1 - self.weight + self.weight * _matern(distance, self.smooth)


def fit_gaussian_process(training: Training, pilot: Pilot) -> CrossValidated:
    columns = list(pilot.totals)
    scales = [Scale.of(training.marginals[column], SKEWED) for column in columns]
    z = np.column_stack([scale(training.x[:, column]) for scale, column in zip(scales, columns, strict=True)])
    categorical = training.categorical[columns]
    order = np.random.default_rng(training.seed).permutation(len(z))

    def tune(rows: Vector, smoothness: tuple[bool, ...], steps: int) -> tuple[Vector, bool]:
        return _Likelihood(z[rows], training.y[rows], categorical).best(smoothness, steps)

    tuned = tune(order[:_TUNING_RUNS], (True, False), 40)

    def fit(rows: Vector) -> list[ProductSum]:
        parameters, smooth = tune(rows, (tuned[1],), 25) if len(rows) < len(z) <= _RETUNED_UP_TO else tuned
        weights, lengths, nugget = _unpack(parameters)
        kernels = {
            column: Kernel(scales[k], z[rows, k], categorical[k], weights[k], lengths[k], smooth)
            for k, column in enumerate(columns)
            if weights[k] / lengths[k] ** 2 > _NEGLIGIBLE * np.max(weights / lengths**2)
        }
        covariance = np.ones((len(rows), len(rows)))
        for part in chunks(len(rows), len(rows) // 2):
            for kernel in kernels.values():
                covariance[part, : part.stop] *= kernel.between(kernel.centres[part], kernel.centres[: part.stop])
        coefficients, _ = lapack.dpotrs(_root(covariance, nugget), training.y[rows], lower=True)
        return [ProductSum(coefficients, dict(kernels))]

    return cross_validated(fit, training, _MOST_RUNS)


def _unpack(parameters: Vector) -> tuple[Vector, Vector, float]:
    logits, log_lengths = parameters[:-1].reshape(2, -1)
    return special.expit(logits), np.exp(log_lengths), float(np.exp(parameters[-1]))


def _root(covariance: Matrix, nugget: float) -> Matrix:
    """Cholesky's, from the triangle below the diagonal."""
    while True:
        np.fill_diagonal(covariance, 1 + nugget)
        root, failed = lapack.dpotrf(covariance, lower=True)
        if not failed:
            return np.asarray(root)
        nugget *= 10


class _Likelihood:
    """Minus the log posterior of the kernel's parameters, with the process variance profiled out."""

    def __init__(self, z: Matrix, y: Vector, categorical: Mask) -> None:
        self.y = y
        first, second = np.tril_indices(len(y), -1)
        self.cells = first * len(y) + second
        self.distances = [_distances(v[first], v[second], kind) for v, kind in zip(z.T, categorical, strict=True)]
        count = z.shape[1]
        self.centre, self.spread = np.array([_WEIGHT_PRIOR] * count + [_LENGTH_PRIOR] * count + [_NUGGET_PRIOR]).T
        self.bounds = [(-14, 6)] * count + [(-3.5, 4)] * count + [(-21, 3)]
        self.start = np.array([-1.0] * count + [0.3] * count + [-4.0])

    def best(self, smoothness: tuple[bool, ...], steps: int) -> tuple[Vector, bool]:
        found: list[tuple[float, Vector, bool]] = []
        start = self.start
        for smooth in smoothness:
            options = {"maxfun": steps if not found else steps // 3, "ftol": 1e-4, "maxcor": 20}
            result = optimize.minimize(
                self, start, (smooth,), "L-BFGS-B", jac=True, bounds=self.bounds, options=options
            )
            found.append((result.fun, result.x, smooth))
            start = result.x + np.where(self.centre == _LENGTH_PRIOR[0], 0.6, 0)  # order 3/2 decays sooner
        return min(found, key=lambda outcome: outcome[0])[1:]

    def __call__(self, parameters: Vector, smooth: bool) -> tuple[float, Vector]:
        weights, lengths, nugget = _unpack(parameters)
        runs = len(self.y)
        product, by_weight, by_length = np.ones(len(self.cells)), [], []
        for distances, weight, length in zip(self.distances, weights, lengths, strict=True):
            r = distances * (1 / length)
            decay, linear, square = weight * np.exp(-r), 1 + r, r * r
            if smooth:
                square *= 1 / 3
            factor = decay * (linear + square if smooth else linear) + (1 - weight)
            product *= factor
            by_weight.append(inverse := 1 / factor)
            by_length.append(decay * inverse * (square * linear if smooth else square))
        covariance = np.zeros(runs * runs)
        covariance[self.cells] = product
        root = _root(covariance.reshape(runs, runs), nugget)
        log_determinant = 2 * np.log(np.diag(root)).sum()
        lower, _ = lapack.dpotri(root, lower=True)
        precision = lower + np.tril(lower, -1).T
        solved = precision @ self.y
        variance = max(solved @ self.y / runs, 1e-300)
        slack = precision - np.outer(solved, solved / variance)
        pull = slack.ravel()[self.cells] * product
        gradient = np.concatenate(
            [
                (1 - weights) * (pull.sum() - np.array([pull @ inverse for inverse in by_weight])),
                [pull @ slope for slope in by_length],
                [nugget * np.trace(slack) / 2],
            ]
        )
        prior = (parameters - self.centre) / self.spread
        value = (runs * np.log(variance) + log_determinant + prior @ prior) / 2
        return float(value), gradient + prior / self.spread
