"""The runs that no other run beats in both of two responses, and what fixing idle inputs would do to them."""

import numpy as np
from scipy import stats

from sensiscope.arrays import Vector
from sensiscope.sample import Sample


def front(one: Vector, other: Vector) -> Vector:
    """Positions in rising order of ``one``; less is better in both."""
    known = np.flatnonzero(np.isfinite(one) & np.isfinite(other))
    order = known[np.lexsort([other[known], one[known]])]
    best_before = np.minimum.accumulate(np.append(np.inf, other[order]))[:-1]
    return order[other[order] < best_before]


def dominated_area(one: Vector, other: Vector, corner: Vector) -> float:
    """The hypervolume: what some point beats in both responses, of the box that ends at this corner."""
    best = front(one, other)
    across, up = np.minimum(one[best], corner[0]), np.minimum(other[best], corner[1])
    return float(np.diff(across, append=corner[0]) @ (corner[1] - up))


def best_value(sample: Sample, name: str, sign: int) -> float:
    """Of those that were run, the value of an input that makes ``sign`` times the response least, on average."""
    values, y = sample.x[:, sample.names.index(name)], sign * sample.standard_y
    if name in sample.levels:
        levels = np.unique(values)
        return float(levels[np.argmin([y[values == level].mean() for level in levels])])
    others = np.column_stack([np.ones(sample.runs), sample.x[:, ~sample.categorical]])
    slopes = np.linalg.lstsq(others, y)[0] if sample.runs > 2 * others.shape[1] else None
    numeric = [other for other in sample.names if other not in sample.levels]
    slope = stats.spearmanr(values, y)[0] if slopes is None else slopes[1 + numeric.index(name)]
    return float(np.quantile(values, 0.02 if slope > 0 else 0.98, method="nearest"))
