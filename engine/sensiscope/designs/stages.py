"""Recognise that the inputs' ranges change during a study, as they do when an optimiser closes in."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensiscope.arrays import Matrix, Vector, standardize

_SHORTEST = 12
_FALSE_ALARM_RATE, _RATE_WITHIN = 1e-7, 1e-2
"""At any one place; the second is for an opening stage that is known to end somewhere."""
_NARROWER, _SHIFT, _COVERED = 0.65, 1.0, 0.8


@dataclass(frozen=True)
class RangeChange:
    at: int
    """The position of the first run of the later stage."""
    columns: list[int]
    wider: slice | None
    """The stage whose ranges hold those of the other, if either does."""


def change_in(x: Matrix) -> RangeChange | None:
    """``x`` has the continuous inputs in the order of the runs."""
    found = _change(x, _FALSE_ALARM_RATE)
    while found and found.wider and found.wider.start is None:
        earlier = _change(x[: found.at], _RATE_WITHIN)
        if not (earlier and earlier.wider and earlier.wider.start is None):
            break
        found = RangeChange(earlier.at, found.columns, earlier.wider)
    return found


def is_sorted(values: Vector) -> bool:
    """A table that was sorted no longer tells the order of its runs."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _change(x: Matrix, rate: float) -> RangeChange | None:
    """Lepage's test of location and scale on ranks, at the place where it is largest."""
    runs = len(x)
    places = np.arange(_SHORTEST, runs - max(_SHORTEST, runs // 10) + 1)
    if not places.size:
        return None
    ranks = standardize(stats.rankdata(x, axis=0))
    sums = np.cumsum(np.hstack([ranks, standardize(ranks**2)]), axis=0)[places - 1]
    squares = sums**2 / (places * (runs - places) / (runs - 1))[:, None]
    together, alone = stats.chi2.sf(squares.sum(axis=1).max(), squares.shape[1]), stats.chi2.sf(squares.max(), 1)
    if min(together, alone * squares.shape[1]) > rate:
        return None
    at = int(places[squares.sum(axis=1).argmax()])
    early, late = x[:at], x[at:]
    spreads = np.maximum([np.ptp(np.quantile(part, [0.1, 0.9], axis=0), axis=0) for part in (early, late)], 1e-300)
    is_shifted = np.abs(np.median(early, axis=0) - np.median(late, axis=0)) > _SHIFT * spreads.max(axis=0) / 2
    changed = (spreads.min(axis=0) < _NARROWER * spreads.max(axis=0)) | is_shifted
    if not changed.any():
        return None
    narrows = np.log(spreads[0, changed] / spreads[1, changed]).sum() > 0
    wide, narrow = (early, late) if narrows else (late, early)
    margin = 2 * np.ptp(wide, axis=0) / len(wide)
    inside = ((narrow >= wide.min(axis=0) - margin) & (narrow <= wide.max(axis=0) + margin)).mean(axis=0)
    wider = (slice(at) if narrows else slice(at, None)) if inside.min() > _COVERED else None
    return RangeChange(at, np.flatnonzero(changed).tolist(), wider)
