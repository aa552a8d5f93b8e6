"""The form that all surrogates share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensiscope.arrays import Matrix, Vector

Factor = Callable[[Vector], Matrix]
"""From values of one input to a row per value and a column per term."""
_CELLS_IN_CACHE = 40_000


@dataclass(frozen=True, eq=False)
class ProductSum:
    """The sum over terms of a coefficient times one factor for each input that it uses."""

    coefficients: Vector
    factors: dict[int, Factor]

    def scaled(self, weight: float) -> Self:
        return replace(self, coefficients=weight * self.coefficients)

    def predict(self, x: Matrix) -> Vector:
        predicted = np.empty(len(x))
        held = {column for column in self.factors if len(x) and (x[:, column] == x[0, column]).all()}
        for rows in chunks(len(x), len(self.coefficients) // 4):
            product = np.ones((len(x[rows]), len(self.coefficients)))
            for column, factor in self.factors.items():
                product *= factor(x[:1, column] if column in held else x[rows, column])
            predicted[rows] = product @ self.coefficients
        return predicted


@dataclass(frozen=True, eq=False)
class SurrogateFit:
    parts: list[ProductSum]
    fold_parts: list[list[ProductSum]]
    """For each fold, the fit that did not see it."""
    held_out: Vector
    """For each run, the prediction of a fit that did not see it."""


def predict(parts: Sequence[ProductSum], x: Matrix) -> Vector:
    return sum((part.predict(x) for part in parts), np.zeros(len(x)))


def chunks(rows: int, width: int) -> Iterator[slice]:
    step = max(16, _CELLS_IN_CACHE // max(width, 1))
    return (slice(start, start + step) for start in range(0, rows, step))
