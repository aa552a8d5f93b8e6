"""How a Sobol' function settles as runs are added: the mean response in intervals of one input.

The intervals have equal widths, as in Arwade, Moradi and Louhghalam (2010), so those in a thin tail fill up last.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensiscope.arrays import Vector
from sensiscope.errors import NotApplicableError
from sensiscope.sample import Sample

_MOST_INTERVALS = 14
_SHARES = (1 / 8, 1 / 4, 1 / 2, 1)
_FEWEST_RUNS = 8


@dataclass(frozen=True)
class BinnedFunction:
    runs: int
    counts: Vector
    means: Vector
    """About the mean of these runs; NaN in an interval that none has reached."""
    reaches: Vector
    """Half-widths at 95%; NaN where there is only one run."""


@dataclass(frozen=True)
class Settling:
    name: str
    lows: Vector
    highs: Vector
    """The ends of each interval. An input with few values has an interval of no width for each."""
    levels: tuple[str, ...]
    steps: list[BinnedFunction]


def settle(sample: Sample, name: str, seed: int = 0) -> Settling:
    """Each step has the runs of the one before, and as many again."""
    if sample.runs < 2 * _FEWEST_RUNS:
        raise NotApplicableError(f"It takes {2 * _FEWEST_RUNS} runs to see a function settle.")
    order = np.random.default_rng(seed).permutation(sample.runs)
    values, y, levels = sample.x[order, sample.names.index(name)], sample.y[order], sample.levels.get(name, ())
    lows, places = np.unique(values, return_inverse=True)
    highs = lows
    if len(lows) > _MOST_INTERVALS and not levels:
        edges = np.linspace(lows[0], lows[-1], np.clip(sample.runs // _FEWEST_RUNS, 3, _MOST_INTERVALS) + 1)
        lows, highs, places = edges[:-1], edges[1:], np.searchsorted(edges[1:-1], values, side="right")
    sizes = [size for share in _SHARES if (size := round(share * sample.runs)) >= _FEWEST_RUNS]
    steps = [_binned(places[:size], y[:size], len(lows), sample.widening) for size in sizes]
    return Settling(name, lows, highs, tuple(levels[int(code)] for code in lows) if levels else (), steps)


def _binned(places: Vector, y: Vector, intervals: int, widening: float) -> BinnedFunction:
    counts, y = np.bincount(places, minlength=intervals), y - y.mean()
    unit = np.abs(y).max() or 1
    with np.errstate(all="ignore"):
        means = np.bincount(places, y, intervals) / counts
        variances = np.bincount(places, ((y - means[places]) / unit) ** 2, intervals) / (counts - 1)
        reaches = widening * unit * stats.t.ppf(0.975, counts - 1) * np.sqrt(variances / counts)
    return BinnedFunction(len(y), counts, means, reaches)
