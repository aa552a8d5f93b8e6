"""Least squares on all inputs at once, with collinear inputs named rather than inverted."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensiscope.arrays import Mask, Matrix, Vector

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
        return float(stats.t.ppf(0.975, self.freedom))


def regress(z: Matrix, y: Vector) -> Regression | None:
    """None where the runs are too few to leave a residual."""
    runs = len(y)
    if runs < z.shape[1] + 3:
        return None
    values, vectors = np.linalg.eigh(z.T @ z / runs)
    sound = values > _COLLINEAR * values[-1]
    collinear = np.sum(vectors[:, ~sound] ** 2, axis=1) > 1e-6
    inverse = (vectors[:, sound] / values[sound]) @ vectors[:, sound].T
    slopes = inverse @ (z.T @ y) / runs
    residuals = y - z @ slopes
    freedom = runs - int(sound.sum()) - 1
    left = residuals @ residuals / runs
    uneven = np.diag(inverse @ (z.T @ (z * residuals[:, None] ** 2)) @ inverse) / runs
    errors = np.sqrt(np.maximum(left * np.diag(inverse), uneven) / freedom)
    own = slopes**2 / np.maximum(np.diag(inverse), 1e-300)
    # In an exact fit an idle input's partial correlation is round-off over round-off.
    partial = np.where(own + left > 1e-22, np.sign(slopes) * np.sqrt(own / np.maximum(own + left, 1e-300)), np.nan)
    undefined = np.where(collinear, np.nan, 1)
    return Regression(slopes * undefined, errors, partial * undefined, collinear, float(max(1 - left, 0)), freedom)
