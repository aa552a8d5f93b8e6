"""Broken lines: the series by which a function of one variable is smoothed."""

from collections.abc import Iterable

import numpy as np

from sensiscope.arrays import Matrix, Vector


def hat_basis(values: Vector, knots: Vector) -> Matrix:
    """A column per knot, which is 1 there and 0 at the others. Beyond the outer knots, the lines go on."""
    return mean_hats(values[:, None], np.ones((len(values), 1)), knots)


def mean_hats(values: Matrix, weights: Matrix, knots: Vector) -> Matrix:
    """For each row of values and their weights, the mean of each column of the hat basis."""
    if len(knots) == 1:
        return np.ones((len(values), 1))
    left = np.clip(np.searchsorted(knots, values) - 1, 0, len(knots) - 2)
    along = weights * (values - knots[left]) / np.diff(knots)[left]
    cells, size = (left + len(knots) * np.arange(len(values))[:, None]).ravel(), len(values) * len(knots)
    return (np.bincount(cells, (weights - along).ravel(), size) + np.bincount(cells + 1, along.ravel(), size)).reshape(
        len(values), -1
    )


def least_squares(design: Matrix, targets: Matrix) -> tuple[Matrix, int]:
    """Coefficients and rank, by the normal equations, which suit a few columns and many targets."""
    coefficients, _, rank, _ = np.linalg.lstsq(design.T @ design, design.T @ targets, rcond=1e-10)
    return coefficients, int(rank)


def best_series(designs: Iterable[Matrix], y: Vector, penalty: float) -> tuple[int, Vector, float]:
    """The design with the least n log(residual variance) + penalty × rank: its place, coefficients and variance."""
    found = []
    for place, design in enumerate(designs):
        coefficients, rank = least_squares(design, y)
        variance = float(np.sum((y - design @ coefficients) ** 2)) / max(len(y) - rank, 1)
        found.append((len(y) * np.log(variance + 1e-20) + penalty * rank, place, coefficients, variance))
    return min(found, key=lambda outcome: outcome[0])[1:]
