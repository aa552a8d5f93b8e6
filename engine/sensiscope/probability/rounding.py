"""People choose round numbers for bounds, means and deviations. That is a guess, which is only ever offered."""

import math
from collections import defaultdict
from collections.abc import Callable

_ROUND_TO_ARBITRARY = 0.6
"""Prior odds of each grid of round numbers against a value with no pattern."""
_PI_TO_ARBITRARY = 0.5


def round_number(
    estimate: float, scale: float, likelihood: Callable[[float], float], is_bound: bool = False
) -> float | None:
    """The round number near an estimate, if it is more probably the true value than all other numbers together.

    Roundness is judged against ``scale``, so a change of units by a power of ten changes nothing.
    ``likelihood`` is a density over the true value. A bound may also be an angle, a multiple of π/2.
    """
    top = math.floor(math.log10(scale)) + 1
    odds: dict[float, float] = defaultdict(float)
    for power in range(top - 3, top + 1):
        for digit in (1, 5):
            step = digit * 10.0**power
            if scale / 150 <= step <= 1.5 * scale:
                for multiple in range(round(estimate / step) - 3, round(estimate / step) + 4):
                    value = float(f"{multiple * digit}e{power}")
                    odds[value] += _ROUND_TO_ARBITRARY * step * likelihood(value)
    if is_bound and 1 < scale < 15 and abs(estimate) < 15:
        angle = round(round(estimate / (math.pi / 2)) * math.pi / 2, 5)
        odds[angle] += bool(angle) * _PI_TO_ARBITRARY * math.pi / 2 * likelihood(angle)
    best = max(odds, key=odds.__getitem__)
    return best if 2 * odds[best] > 1 + sum(odds.values()) else None


def roundest_between(low: float, high: float) -> float:
    """The number with the fewest digits that lies strictly between the two, and nearest to their middle."""
    middle, top = low / 2 + high / 2, math.ceil(math.log10(max(abs(low), abs(high))))
    steps = (size * 10.0**power for power in range(top, top - 15, -1) for size in (1, 0.5))
    rounded = (float(f"{round(middle / step) * step:.15g}") for step in steps if 0 < step < math.inf)
    return next((value for value in rounded if low < value < high), middle)
