"""SurrogateFit one kind of surrogate, or all kinds weighted by how they predict runs that they did not see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from sensiscope.arrays import Mask, Matrix, Progress, Vector, standardize
from sensiscope.probability.dependence import rank_features
from sensiscope.sobol.surrogates.gaussian_process import fit_gaussian_process
from sensiscope.sobol.surrogates.pce import fit_pce
from sensiscope.sobol.surrogates.product_sum import ProductSum, SurrogateFit, predict
from sensiscope.sobol.surrogates.training import Training
from sensiscope.sobol.surrogates.trees import fit_trees

_MOST_INPUTS = 16
_SLIGHT_WEIGHT = 0.04
_RIVALS: dict[str, tuple[Callable[[Training, list[int]], SurrogateFit], float]] = {
    "gp": (fit_gaussian_process, 1e-4),
    "trees": (fit_trees, 0.01),
}
"""Each with the unexplained share below which the stack has no need of it."""
KINDS = ("pce", *_RIVALS)


@dataclass(frozen=True, eq=False)
class Surrogate:
    """It works on the standardised response; ``predict`` gives the user's units."""

    parts: list[ProductSum]
    weights: dict[str, float]
    held_out: Vector
    chaos: ProductSum
    """Fitted whatever its weight, since its exact variances make it a cheap stand-in."""
    mean: float
    spread: float

    @property
    def columns(self) -> list[int]:
        return sorted({column for part in self.parts for column in part.factors})

    def predict(self, x: Matrix) -> Vector:
        return self.mean + self.spread * predict(self.parts, x)


Fold = tuple[Mask, list[ProductSum]]
"""Some runs, and the surrogate as fitted without them."""


def fit_surrogate(
    training: Training, response: Vector, kinds: Sequence[str], progress: Progress
) -> tuple[Surrogate, list[Fold]]:
    chaos = fit_pce(training)
    fits = {"pce": chaos} if "pce" in kinds else {}
    for position, (kind, (fit, enough)) in enumerate(_RIVALS.items(), 1):
        progress(position / len(KINDS))
        if kind in kinds and all(np.mean((training.y - f.held_out) ** 2) > enough for f in fits.values()):
            fits[kind] = fit(training, _promising_inputs(training, chaos))
    weights = _weights(fits, training.y) if len(kinds) > 1 else dict.fromkeys(fits, 1.0)
    folds = [
        (hidden, [part.scaled(weight) for kind, weight in weights.items() for part in fits[kind].fold_parts[fold]])
        for fold, hidden in enumerate(training.splits())
    ]
    surrogate = Surrogate(
        [part.scaled(weight) for kind, weight in weights.items() for part in fits[kind].parts],
        weights,
        sum((weight * fits[kind].held_out for kind, weight in weights.items()), np.zeros(len(training.y))),
        chaos.parts[0],
        float(response.mean()),
        float(np.ptp(response) / np.ptp(training.y)),
    )
    return surrogate, folds


def _weights(fits: dict[str, SurrogateFit], y: Vector) -> dict[str, float]:
    """Non-negative least squares. They add up to 1 at most: more would amplify what the fits merely guess."""
    kinds = list(fits)
    while kinds:
        weights, _ = optimize.nnls(np.column_stack([fits[kind].held_out for kind in kinds]), y)
        if weights.min() >= _SLIGHT_WEIGHT:
            total = weights.sum() if weights.sum() > 0.9 else 1.0
            return {kind: float(weight / total) for kind, weight in zip(kinds, weights, strict=True)}
        del kinds[int(weights.argmin())]
    return {}


def _promising_inputs(training: Training, chaos: SurrogateFit) -> list[int]:
    """All of a few inputs. Of many, those in the expansion, and those that move its errors or their size."""
    runs, count = training.x.shape
    most = min(_MOST_INPUTS, max(3, runs // 6))
    if count <= min(most, 12):
        return list(range(count))
    errors = training.y - chaos.held_out
    targets = standardize(np.column_stack([training.y, errors, stats.rankdata(np.abs(errors))]))
    evidence = np.empty(count)
    for column, (values, categorical) in enumerate(zip(training.x.T, training.categorical, strict=True)):
        features = rank_features(values, categorical, 3)
        squares = np.sum((features.T @ targets) ** 2, axis=0).max()
        evidence[column] = -np.log(max(stats.chi2.sf(squares, max(features.shape[1], 1)), 1e-300))
    expansion = chaos.parts[0]
    shares = np.zeros(count)
    for column, factor in expansion.factors.items():
        shares[column] = np.sum(expansion.coefficients**2 * (np.ptp(factor(training.x[:200, column]), axis=0) > 0))
    evidence = np.maximum(evidence, runs * shares / max(np.mean(errors**2), 1e-12) / 2)
    ranked = np.argsort(-evidence, kind="stable")[:most]
    return sorted(
        int(column) for place, column in enumerate(ranked) if place == 0 or evidence[column] > np.log(5 * count)
    )
