"""A response such as a least or greatest value follows different inputs in different regions."""

import numpy as np

from sensiscope.arrays import Matrix


def unseen_share(effects: Matrix) -> float:
    """The share of the variance that an input may have in a region which no point met; 0 if there are no regions.

    ``effects`` has a row per point and a column per input, with NaN where it is not known.
    """
    size = np.abs(effects)
    largest = np.nan_to_num(size).max(axis=0)
    idle = (size <= 1e-9 * largest).sum(axis=0) / np.maximum(np.isfinite(size).sum(axis=0), 1)
    return float(((idle > 0.2) & (largest > 0.1 * largest.max())).any()) / len(effects)
