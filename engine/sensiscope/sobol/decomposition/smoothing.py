"""First-order indices of dependent inputs, by regression on one input. No model of the dependence is needed.

    S = 1 − Var(z − spline(xᵢ)) / Var(z),  with both variances corrected for their degrees of freedom

The spline is a broken line with knots at quantiles, as many as Akaike's criterion asks for (Da Veiga, Wahl and Gamboa
2009 smooth likewise). ``z`` is the response less what the inputs outside the block add, so they cause no scatter.
"""

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.probability.splines import best_series, hat_basis

_KNOTS = (1, 2, 3, 4, 6, 9, 14, 22, 34, 54, 86)
_PENALTY = 2.0
"""On top of the degrees of freedom, which charge about 1 for a knot."""


def smoothed_share(values: Vector, z: Vector, categorical: bool, draws: int) -> tuple[float, float]:
    """The share of the variance of ``z``, and its standard error: by the delta method, and by chance where it is 0."""
    levels = np.unique(values)
    sets = [np.unique(np.quantile(values, np.linspace(0, 1, count))) for count in _KNOTS if count <= max(draws / 8, 2)]
    sets = [levels] if categorical else [*sets, *([levels] if len(levels) <= draws / 5 else [])]
    best, heights, left = best_series((hat_basis(values, knots) for knots in sets), z, _PENALTY * len(z) / draws)
    variance = max(float(z.var(ddof=1)), 1e-300)
    share = max(1 - left / variance, 0.0)
    influence = ((1 - share) * (z - z.mean()) ** 2 - (z - hat_basis(values, sets[best]) @ heights) ** 2) / variance
    by_chance = np.sqrt(2 * max(len(sets[best]) - 1, 3)) / draws * (1 - share)
    return share, float(np.hypot(influence.std() / np.sqrt(draws), by_chance))


def share_between_levels(values: Vector, z: Vector) -> float:
    """In a balanced plan the runs are the whole distribution, so the means by level need no correction."""
    codes = np.unique(values, return_inverse=True)[1]
    return float((np.bincount(codes, z) / np.bincount(codes))[codes].var() / max(z.var(), 1e-300))
