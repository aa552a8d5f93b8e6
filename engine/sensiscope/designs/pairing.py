"""Find planned points among runs that were made elsewhere, and come back rounded and in any order."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sensiscope.arrays import Matrix, Vector

ROUNDING = 1e-3
"""A solver may hand an input back to four digits."""


def comparable(design: pd.DataFrame, given: pd.DataFrame) -> tuple[Matrix, Matrix]:
    """Scaled so that rounding moves no value by more than ``ROUNDING``."""
    ours, theirs = np.empty(design.shape), np.empty(given.shape)
    for column, name in enumerate(design):
        if design[name].dtype == float:
            scale = design[name].abs().max() or 1.0
            ours[:, column], theirs[:, column] = design[name] / scale, pd.to_numeric(given[name], "coerce") / scale
        else:
            levels = pd.Index(design[name].unique())
            texts = given[name].map("{:.15g}".format) if given[name].dtype == float else given[name]
            ours[:, column], theirs[:, column] = levels.get_indexer(design[name]), levels.get_indexer(texts)
    return ours, theirs


def by_values(ours: Matrix, theirs: Matrix) -> Vector:
    """For each of theirs, its row among ours, or -1. Equal runs of the design take equal results in turn."""
    distinct, kinds = np.unique(ours, axis=0, return_inverse=True)
    nearest = KDTree(distinct).query(np.nan_to_num(theirs, nan=9.0), p=np.inf, distance_upper_bound=2 * ROUNDING)[1]

    def turns(values: Vector) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([values, pd.Series(values).groupby(values).cumcount()])

    return np.asarray(turns(kinds).get_indexer(turns(nearest)))
