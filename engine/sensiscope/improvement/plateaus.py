"""Limits on a response that takes some values exactly, such as a count, a flag, or a plastic strain of 0.

Its surrogate scatters about such a value, so a limit that lies on it would fail half of the runs there.
"""

import numpy as np

from sensiscope.expressions import Expression
from sensiscope.improvement.stand_in import StandIn
from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.reliability.limit_state import Mode

_PLATEAU = 0.05
"""The share of the runs with one value."""
_CLEARANCE = 3.0
"""Times the surrogate's error at those runs."""


def clear_of_plateaus(mode: Mode, name: str, stand_in: StandIn) -> Mode:
    """For a mode on this response alone: one that judges the runs alike, with its limit away from such values."""
    y = stand_in.explorer.runs.y
    levels, counts = np.unique(y, return_counts=True)
    if len(levels) <= min(FEW_LEVELS, len(y) / 4):
        if mode.threshold:
            levels = np.array([2 * levels[0] - levels[1], *levels, 2 * levels[-1] - levels[-2]])
        fails = mode.margin(lambda _: levels, len(levels)) <= 0
        turns = np.flatnonzero(np.diff(fails))
        return _limit(name, "<" if fails[0] else ">", levels[turns[0] :][:2].mean()) if len(turns) == 1 else mode
    if not (threshold := mode.threshold) or counts.max() < max(_PLATEAU * len(y), 3):
        return mode
    plateau = min(levels[counts >= max(_PLATEAU * len(y), 3)], key=lambda level: abs(level - threshold.number))
    clearance = _CLEARANCE * np.sqrt(np.mean(stand_in.explorer.residuals[y == plateau] ** 2))
    if abs(plateau - threshold.number) >= clearance:
        return mode
    is_failing = bool(mode.margin(lambda _: np.array([plateau]), 1)[0] <= 0)
    return _limit(name, threshold.sign, plateau + clearance * (1 if (">" in threshold.sign) != is_failing else -1))


def _limit(name: str, sign: str, value: float) -> Mode:
    return Mode(Expression((name,)), sign, Expression((float(value),)))
