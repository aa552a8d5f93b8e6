"""Inputs that are empty where they do not apply, such as a strut's area in the runs without a strut."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from sensiscope.arrays import Mask, Vector, log_combinations
from sensiscope.limits import MOST_LEVELS

if TYPE_CHECKING:
    from sensiscope.study.study import Study

_UNLIKELY = 7.0
"""The logarithm of the odds against gaps that fall so by chance."""
_MOST_PAIRED = 12
_SEED = 7_919
"""Not one that a user's own sampler is likely to have had."""


def inputs_of(study: "Study") -> dict[str, tuple[str, ...]]:
    found, has_result = {}, np.zeros(study.runs, bool)
    for name in [k for k in study.responses if k in study.table][:20] if study.inputs_with_gaps else ():
        has_result |= np.isfinite(study.values(name))
    for name in study.inputs_with_gaps:
        gaps = np.isnan(study.values(name))
        if not gaps.all() and (has_result[gaps].any() or not has_result.any()):
            found[name] = deciding(gaps, {k: study.values(k) for k in study.inputs if k != name})
    return {name: parents for name, parents in found.items() if parents}


def stand_ins(study: "Study") -> dict[str, Vector]:
    if not study.conditional:
        return {}
    numeric = [name for name in (*study.responses[:1], *study.inputs) if not study.is_text(name)]
    order = np.lexsort([study.values(name) for name in numeric or study.inputs[:1]])
    return {
        name: _filled(study.values(name), order, study.is_text(name), seed)
        for seed, name in enumerate(study.conditional, _SEED)
    }


def deciding(gaps: Mask, others: Mapping[str, Vector]) -> tuple[str, ...]:
    """The columns whose levels, or the one whose size, tell exactly where the gaps are."""
    runs, count = len(gaps), int(gaps.sum())
    patterns = log_combinations(runs, count)
    if patterns < _UNLIKELY + math.log(len(others) or 1):
        return ()
    whole = {name: values for name, values in others.items() if not np.isnan(values[gaps]).all()}
    for names, codes in _levels(whole):
        within, every = np.bincount(codes, gaps), np.bincount(codes)
        if ((within == 0) | (within == every)).all() and patterns - (every > 0).sum() * math.log(2) > _UNLIKELY:
            return names
    for name, values in whole.items():
        if values[gaps].max() < values[~gaps].min() or values[gaps].min() > values[~gaps].max():
            return (name,)
    return ()


def _levels(columns: Mapping[str, Vector]) -> Iterator[tuple[tuple[str, ...], Vector]]:
    codes = {}
    for name, values in columns.items():
        if len(np.unique(values[:1000])) <= MOST_LEVELS:
            codes[name] = np.unique(values, return_inverse=True)[1]
            yield (name,), codes[name]
    for first, second in combinations(list(codes)[:_MOST_PAIRED], 2):
        yield (first, second), np.unique(codes[first] * len(codes[first]) + codes[second], return_inverse=True)[1]


def _filled(values: Vector, order: Vector, is_text: bool, seed: int) -> Vector:
    """Where the input does not apply it has no effect, so any value serves; an independent draw keeps it independent.

    ``order`` lists the runs by their values, so that the draws do not depend on the order of the rows.
    """
    gaps, known = order[np.isnan(values[order])], values[np.isfinite(values)]
    is_discrete = is_text or len(np.unique(known)) <= len(known) / 2 or not (known % 1).any()
    probabilities = np.random.default_rng(seed).random(len(gaps))
    found = values.copy()
    found[gaps] = np.quantile(known, probabilities, method="inverted_cdf" if is_discrete else "linear")
    return found
