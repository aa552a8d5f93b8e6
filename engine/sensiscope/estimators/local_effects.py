"""What a dependent input does by itself: its accumulated local effect (Apley and Zhu 2020).

The mean response at each value also holds the effects of all that moves with the input, and can even slope the other
way. Here each run takes one short step along the input, so the surrogate is asked only near the runs.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from sensiscope.arrays import Matrix, Vector, evenly, standardize, subset
from sensiscope.sobol.surrogates.stack import Surrogate

_MOST_RUNS, _STEPS = 400, 12
_LEAST_FREEDOM = 0.1
"""Of an input's variance, the share that the inputs it depends on must leave."""


def accumulated(
    surrogate: Surrogate, x: Matrix, moved: Sequence[int], block: Sequence[int], at: Vector
) -> Vector | None:
    """About its mean; None if the rest of the block all but fixes the input. Others in ``moved`` follow the first."""
    x = x[subset(len(x), 5 * _MOST_RUNS)]
    if _freedom(x[:, moved[0]], x[:, [k for k in block if k not in moved]]) < _LEAST_FREEDOM:
        return None
    x = x[subset(len(x), _MOST_RUNS)]
    x = x[np.argsort(x[:, moved[0]], kind="stable")]
    values = x[:, moved[0]]
    levels, firsts = np.unique(values, return_index=True)
    rows = firsts if len(levels) <= _STEPS else evenly(len(x), _STEPS + 1)
    rows = rows[np.unique(values[rows], return_index=True)[1]]
    effect = np.zeros(len(rows))
    for step, ends in enumerate(pairwise(rows), 1):
        near = x[(values[ends[0]] <= values) & (values <= values[ends[1]])]
        both = np.array([near, near])
        both[:, :, list(moved)] = x[np.ix_(ends, moved)][:, None]
        effect[step] = effect[step - 1] + np.mean(surrogate.predict(both[1]) - surrogate.predict(both[0]))
    return np.interp(at, values[rows], effect - np.interp(values, values[rows], effect).mean())


def _freedom(values: Vector, others: Matrix) -> float:
    """Half the squared difference to a run that is nearest in the others, over the variance."""
    if not others.shape[1]:
        return 1.0
    points = standardize(others) + np.random.default_rng(0).normal(0, 1e-9, others.shape)
    nearest = KDTree(points).query(points, 2)[1][:, 1]
    return float(np.mean((standardize(values) - standardize(values)[nearest]) ** 2) / 2)
