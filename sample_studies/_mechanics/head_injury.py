"""The head injury criterion."""

import numpy as np

from sensiscope.arrays import Matrix, Vector


def head_injury_criterion(deceleration: Matrix, step: float, longest: float = 0.015) -> Vector:
    """The largest duration × (mean deceleration)^2.5 over all windows up to ``longest`` seconds.

    ``deceleration`` is in g, with a row per run and a column every ``step`` seconds.
    """
    size = np.abs(deceleration)
    integral = step * (np.cumsum(size, axis=1) - size / 2)
    widths = range(1, min(round(longest / step), size.shape[1] - 1) + 1)
    largest = {width * step: (integral[:, width:] - integral[:, :-width]).max(axis=1) for width in widths}
    return np.max([duration * (area / duration) ** 2.5 for duration, area in largest.items()], axis=0)
