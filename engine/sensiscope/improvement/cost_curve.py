"""What other shares would cost."""

import numpy as np
from scipy import special

from sensiscope.improvement.change_space import Trial
from sensiscope.improvement.levers import HIGHEST_TARGET
from sensiscope.improvement.result import PricedShare
from sensiscope.improvement.search import ChangeSearch
from sensiscope.results import Estimate

_CURVE_STEP, _CURVE_POINTS = 0.3, 5
"""A step is in normal scores of the share."""


def cost_curve(search: ChangeSearch, found: Trial, before: Estimate, after: Estimate) -> list[PricedShare]:
    """Each point is a step or two from its neighbour. Its interval lies between today's and the answer's."""
    if not search.tightened:
        return []
    points = search.outlook.points.take(slice(len(search.outlook.points) // 2))
    free = np.where(search.is_move, found.position, 0)
    if search.moved and not search.is_free(found.position):
        free = search.safest(search.judged(free, 0.5, search.rough), moves_only=True, points=search.rough).position
    trials = [found] if search.is_free(found.position) else [found, search.judged(free, 0.5, points)]
    lowest, here = (_score(trial.share) for trial in (trials[-1], found))
    count = int(np.clip((here - lowest) / _CURVE_STEP, 2 * bool(trials[1:]), _CURVE_POINTS))
    upwards = here + _CURVE_STEP * np.arange(1, 3 if found.share < HIGHEST_TARGET else 1)
    for scores in (np.linspace(here, lowest, count + 2)[1:-1], upwards):
        position = found.position
        for aim in special.ndtr(scores).tolist():
            position = search.descended(position, aim, search.rough, 1 + search.outlook.is_cheap, stride=0.7)[0]
            trials.append(search.judged(position, aim, points))
    found_at: list[PricedShare] = []
    known = [before, after] if before.value < after.value else [after]
    centres, lows, highs = (np.array([_score(getattr(own, end)) for own in known]) for end in ("value", "low", "high"))
    shifts = np.minimum(lows - centres, 0), np.minimum(highs - centres, centres - lows).clip(0)
    for cost, value in sorted((search.levers.cost(search.change_at(own.position)), own.share) for own in trials):
        if value == found.share or not found_at or value > found_at[-1].share.value:
            ends = (float(special.ndtr(_score(value) + np.interp(_score(value), centres, own))) for own in shifts)
            found_at.append(PricedShare(cost, after if value == found.share else Estimate(value, *ends)))
    return found_at


def _score(share: float) -> float:
    return float(special.ndtri(np.clip(share, 1e-7, 1 - 1e-7)))
