"""What follows from a limit state that is a plane in standard normal space."""

import numpy as np
from scipy import special

from sensiscope.arrays import Matrix, Vector

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


def share_of_failure(beta: float, explained: Vector) -> Vector:
    """The Sobol' index of failure for inputs that explain this share of the margin's variance.

    It is the integral of the bivariate normal density over the correlation, here in its arcsine, where it is smooth.
    """
    ends = np.arcsin(np.clip(explained, 0, 1))[:, None]
    logs = -(beta**2) / (1 + np.sin(ends * (_NODES + 1) / 2)) - special.log_ndtr(beta) - special.log_ndtr(-beta)
    return np.clip((np.exp(logs) * ends) @ _WEIGHTS / (4 * np.pi), 0, 1)


def indices(beta: float, alpha: Vector, factor: Matrix) -> tuple[Vector, Vector]:
    """First-order and total. ``factor`` takes the independent scores to those of the inputs themselves."""
    inverse = np.linalg.inv(factor)
    own = (alpha @ inverse) ** 2 / np.sum(inverse**2, axis=0)
    total = np.where(own > 0, 1 - share_of_failure(beta, 1 - own), 0)
    return share_of_failure(beta, (factor @ alpha) ** 2), total


def importances(alpha: Vector, factor: Matrix) -> Vector:
    """α itself for independent inputs; else Der Kiureghian's γ, which does not depend on their order."""
    slopes = np.linalg.solve(factor.T, alpha)
    return slopes / np.linalg.norm(slopes)


def second_order(beta: float, curvatures: Vector) -> float | None:
    """The failure probability by Hohenbichler's formula; None where the limit state bends too much for it."""
    side, far = (1 if beta >= 0 else -1), special.ndtr(-abs(beta))
    factors = 1 + side * curvatures * np.exp(-(beta**2) / 2) / np.sqrt(2 * np.pi) / far
    if not (factors > 0.1).all() or (corrected := far * np.exp(-np.log(factors).sum() / 2)) >= 1:
        return None
    return float(corrected if side > 0 else 1 - corrected)
