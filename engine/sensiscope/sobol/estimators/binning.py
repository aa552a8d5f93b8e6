"""Indices from the means of the response in bins of an input. Quick, and free of any model.

    S = 1 − variance within bins / variance

Both are corrected for their degrees of freedom (Kelley 1935), and the error is the delta method's. It costs one sort
for each input.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensiscope.arrays import Progress, Vector
from sensiscope.results import Z
from sensiscope.sobol.indices import Indices, Reason
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.shares import Shares, leading_pairs

_OWN_BINS = 30
"""An input with up to this many levels gets a bin for each, if the runs fill them."""


@dataclass(frozen=True)
class Binned:
    share: float
    """Of the variance, less what chance would give; it can be slightly negative."""
    error: float
    p_value: float


def bin_count(runs: int) -> int:
    return int(np.clip(round(0.75 * np.sqrt(runs)), 2, 200))


def bins_of(values: Vector, count: int, categorical: bool = False) -> Vector:
    """A bin number per run. Bins hold about equal counts, and equal values stay together."""
    levels, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if categorical or len(levels) <= count:
        return np.asarray(codes)
    middles = (np.cumsum(counts) - counts / 2) / len(values)
    return np.unique((middles * count).astype(int), return_inverse=True)[1][codes]


def between_bins(bins: Vector, y: Vector, *, sloped: bool = False) -> Binned:
    """``sloped`` adds what steps lose of a smooth curve: a twelfth of the squared step."""
    runs, counts = len(y), np.bincount(bins)
    if not 1 < len(counts) < runs or not np.ptp(y):
        return Binned(0.0, 0.0 if len(counts) < runs else 1.0, 1.0)
    centred = y - y.mean()
    means = np.bincount(bins, centred) / counts
    squares = (centred - means[bins]) ** 2
    variance, within = centred @ centred / (runs - 1), squares.sum() / (runs - len(counts))
    share = 1 - within / variance
    influence = (squares * runs / (runs - len(counts)) - (1 - share) * centred**2) / variance
    ratio = counts @ means**2 / (len(counts) - 1) / max(within, 1e-300)
    lost = max(np.mean(np.diff(means) ** 2) - 2 * within * len(counts) / runs, 0) / 12 / variance if sloped else 0
    error = np.hypot(influence.std() / np.sqrt(runs), lost / 2)
    return Binned(min(share + lost, 1.0), float(error), float(stats.f.sf(ratio, len(counts) - 1, runs - len(counts))))


def first_order(values: Vector, y: Vector, categorical: bool = False) -> Binned:
    levels = len(np.unique(values[:5_000]))
    discrete = categorical or levels <= min(_OWN_BINS, len(y) / 4)
    count = max(_OWN_BINS, bin_count(len(y))) if discrete else bin_count(len(y))
    return between_bins(bins_of(values, count, categorical), y, sloped=not discrete and levels > count)


def binned_indices(input_model: InputModel, seed: int, progress: Progress) -> Indices:
    sample = input_model.sample
    y, categorical, count = sample.standard_y, sample.categorical, len(sample.names)
    singles = []
    for column, values in enumerate(sample.x.T):
        singles.append(first_order(values, y, categorical[column]))
        progress(column / count)
    # Runs of one family are not separate evidence.
    widening = np.sqrt(sample.runs / len(input_model.draws))

    def shares(found: list[Binned]) -> Shares:
        value, error = np.array([[b.share for b in found], [Z * widening * b.error for b in found]])
        return Shares.around(value, error, np.maximum(error + np.minimum(value, 0), error / 2))

    def crossed(columns: list[int]) -> tuple[Vector, list[Vector]]:
        each = int((sample.runs / 8) ** (1 / len(columns)))
        grids = [bins_of(sample.x[:, k], int(np.clip(each, 2, 20)), categorical[k]) for k in columns]
        cells = grids[0]
        for grid in grids[1:]:
            cells = np.unique(cells * (grid.max() + 1) + grid, return_inverse=True)[1]
        return cells, grids

    def interaction(pair: tuple[int, int]) -> Binned:
        cells, grids = crossed(list(pair))
        rest = y
        for grid in grids * 3:
            rest = rest - (np.bincount(grid, rest) / np.bincount(grid))[grid]
        left, additive = between_bins(cells, rest), sum(grid.max() for grid in grids)
        share = (left.share + (1 - left.share) * additive / sample.runs) * rest.var()
        return Binned(share, left.error * rest.var(), left.p_value)

    first = shares(singles)
    pairs = leading_pairs(first.value) if sample.runs >= 50 and not input_model.blocks else []
    groups = [
        between_bins(crossed(columns)[0], y) if len(columns) <= 3 else Binned(np.nan, np.nan, 1)
        for columns in sample.group_columns
    ]
    return Indices(
        first,
        Shares.undefined(count),
        Shares.undefined(count),
        evident=np.array([single.p_value < 0.005 / count for single in singles]) & (first.low > 0),
        pairs=pairs,
        second=shares([interaction(pair) for pair in pairs]),
        group_first=shares(groups),
        reasons=[
            Reason(
                "Bins show what an input does alone, but give no total indices.",
                "indicative",
                "Choose the automatic method for total indices and narrower intervals.",
            )
        ],
    )
