"""Least squares on all inputs at once, with collinear inputs named rather than inverted."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from sensiscope.arrays import Mask, Matrix, Vector, column_blocks

_COLLINEAR = 1e-10
"""An eigenvalue of the correlation matrix below this share of the largest is taken for 0."""


@dataclass(frozen=True)
class Regression:
    """Of a standardised response on standardised columns. Each array has a value per column."""

    slopes: Vector
    errors: Vector
    """The larger of the textbook standard error and the one that allows for uneven scatter."""
    partial: Vector
    collinear: Mask
    r2: float
    freedom: int

    @property
    def student(self) -> float:
        return float(special.stdtrit(self.freedom, 0.975))


@dataclass(frozen=True)
class Regressors:
    """Standardised columns, with all that does not depend on the response."""

    z: Matrix
    inverse: Matrix
    """Of their correlation matrix."""
    collinear: Mask
    rank: int

    @classmethod
    def of(cls, z: Matrix) -> Self:
        if len(z) < z.shape[1] + 3:
            return cls(z, np.empty((0, 0)), np.empty(0, dtype=bool), 0)
        values, vectors = np.linalg.eigh(z.T @ z / len(z))
        sound = values > _COLLINEAR * values[-1]
        inverse = (vectors[:, sound] / values[sound]) @ vectors[:, sound].T
        return cls(z, inverse, np.sum(vectors[:, ~sound] ** 2, axis=1) > 1e-6, int(sound.sum()))

    def regress(self, y: Vector) -> Regression | None:
        """None where the runs are too few to leave a residual."""
        if not self.rank:
            return None
        z, inverse, runs = self.z, self.inverse, len(y)
        slopes = inverse @ (z.T @ y) / runs
        residuals = y - z @ slopes
        freedom = runs - self.rank - 1
        left = residuals @ residuals / runs
        uneven = sum(residuals[rows] ** 2 @ (z[rows] @ inverse) ** 2 for rows in column_blocks(z.T)) / runs
        errors = np.sqrt(np.maximum(left * np.diag(inverse), uneven) / freedom)
        own = slopes**2 / np.maximum(np.diag(inverse), 1e-300)
        # In an exact fit an idle input's partial correlation is round-off over round-off.
        partial = np.where(own + left > 1e-22, np.sign(slopes) * np.sqrt(own / np.maximum(own + left, 1e-300)), np.nan)
        undefined = np.where(self.collinear, np.nan, 1)
        r2 = float(max(1 - left, 0))
        return Regression(slopes * undefined, errors, partial * undefined, self.collinear, r2, freedom)
