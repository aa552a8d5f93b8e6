"""The form that polynomials, kernels and trees share, which makes their means exact."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensiscope.arrays import Matrix, Vector, chunks

Factor = Callable[[Vector], Matrix]
"""From values of one input to a row per value and a column per term."""


@dataclass(frozen=True, eq=False)
class ProductSum:
    """The sum over terms of a coefficient times one factor for each input that it uses."""

    coefficients: Vector
    factors: dict[int, Factor]

    @property
    def columns(self) -> list[int]:
        return list(self.factors)

    @property
    def cost(self) -> int:
        """Products of a term and a factor, per point."""
        return len(self.coefficients) * len(self.factors)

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
