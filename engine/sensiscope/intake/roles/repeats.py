"""A column that counts the repeats of each setting, told by its values."""

import numpy as np
import pandas as pd
from scipy import stats

_FEWEST_REPEATS, _FEWEST_SETTINGS, _MOST_RESPONSES = 3, 6, 10
_NO_TREND = 0.02


def counts_repeats(name: str, inputs: pd.DataFrame, responses: pd.DataFrame) -> bool:
    """It counts up at each setting of the other inputs, and the results scatter with it in no order (Friedman)."""
    column, others = inputs[name], [other for other in inputs if other != name]
    if column.dtype != float or (column.iloc[:50] % 1).any() or not others or responses.empty:
        return False
    levels = np.sort(column.unique())
    if len(levels) < _FEWEST_REPEATS or levels[0] not in (0, 1) or (np.diff(levels) != 1).any():
        return False
    settings = inputs.groupby(others, dropna=False).ngroup()
    if inputs.duplicated().any() or len(inputs) < 0.9 * len(levels) * (settings.max() + 1):
        return False
    tables = (
        own.set_axis([settings, column]).unstack().dropna() for _, own in responses.iloc[:, :_MOST_RESPONSES].items()
    )
    scattered = [own.to_numpy() for own in tables if np.sum(own.nunique(axis="columns") > 1) >= _FEWEST_SETTINGS]
    return bool(scattered) and all(stats.friedmanchisquare(*y.T).pvalue * len(scattered) > _NO_TREND for y in scattered)
