"""Which way a response moves when an input rises."""

from typing import Literal

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.probability.marginals import Marginal, is_continuous, quantile

Direction = Literal["up", "down", "both", "levels", "unknown"]
"""“levels” is for an input whose values have no order."""
_AGAINST = 0.15
"""The share of all movement that may go the other way."""


def probes(marginal: Marginal, levels: Vector) -> Vector:
    """The values that an input is stepped through."""
    return quantile(marginal, np.linspace(0.05, 0.95, 7)) if is_continuous(marginal) else levels


def of_steps(steps: Matrix) -> Direction:
    """From changes of the response, each for a rise of the input."""
    return _weighed(float(np.maximum(steps, 0).sum()), float(np.maximum(-steps, 0).sum()))


def of_curve(value: Vector, low: Vector, high: Vector) -> Direction:
    """A rise or a fall counts only if it exceeds the curve's band; one that is large but unsure leaves it unknown."""
    rise, fall = _rise(value, value), _rise(-value, -value)
    sure_rise, sure_fall = _rise(high, low) > 0, _rise(-low, -high) > 0
    if sure_rise and sure_fall:
        return _weighed(rise, fall)
    if sure_rise and fall < rise / 2:
        return "up"
    return "down" if sure_fall and rise < fall / 2 else "unknown"


def _rise(start: Vector, end: Vector) -> float:
    """The largest, from any point to a later one."""
    return float(np.max(end[1:] - np.minimum.accumulate(start)[:-1], initial=0))


def _weighed(rise: float, fall: float) -> Direction:
    if not rise + fall > 0:
        return "unknown"
    return "both" if min(rise, fall) > _AGAINST * (rise + fall) else "up" if rise > fall else "down"
