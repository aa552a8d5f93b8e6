"""Columns whose sum is the same in every run, as that of the fractions of a mixture is."""

import numpy as np

from sensiscope.arrays import Matrix, subset

_MOST_COLUMNS, _MOST_RUNS = 60, 500
_ROUNDING = 0.03
"""Of the least spread among them."""


def constant_sums(x: Matrix) -> list[list[int]]:
    """Sets of neighbours, and sets that the least singular vectors point to."""
    x = x[subset(len(x), _MOST_RUNS), :_MOST_COLUMNS]
    usable = np.flatnonzero(np.isfinite(x).all(axis=0) & (x >= 0).all(axis=0) & (np.ptp(x, axis=0) > 0))
    if len(usable) < 2 or len(x) < 8:
        return []
    centred = (x[:, usable] - x[:, usable].mean(axis=0)) / np.abs(x[:, usable]).max()
    spreads, covariance = centred.std(axis=0), centred.T @ centred / len(x)
    if np.linalg.eigvalsh(covariance / np.maximum(np.outer(spreads, spreads), 1e-300))[0] > _ROUNDING**2:
        return []
    sets = [
        range(start, end) for start in range(len(usable)) for end in range(start + 2, min(start + 12, len(usable)) + 1)
    ]
    directions = np.abs(np.linalg.svd(centred / np.maximum(spreads, 1e-300), full_matrices=False)[2][-3:])
    found: list[list[int]] = []
    for members in sorted(map(list, [*sets, *(np.flatnonzero(d > 0.02 * d.max()) for d in directions)]), key=len):
        is_constant = covariance[members][:, members].sum() < (_ROUNDING * spreads[members].min()) ** 2
        if is_constant and members[1:] and not any({*usable[members]} & {*earlier} for earlier in found):
            found.append(usable[members].tolist())
    return found
