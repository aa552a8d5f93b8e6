"""Recognise inputs that were drawn together and then crossed with others, as scenarios are with policies."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector, first_appearances
from sensiscope.probability.dependence import pairwise_dependence

_FULL = 0.9
_DEPENDENCE_RATE = 0.01


@dataclass(frozen=True, eq=False)
class Factor:
    """Inputs that change together, from one setting to the next."""

    columns: list[int]
    settings: Vector
    """For each run."""
    firsts: Vector
    """For each setting, a run that has it."""

    @property
    def neighbours(self) -> list[int]:
        """The first of the columns, and those that follow it without a gap."""
        return [k for place, k in enumerate(self.columns) if k == self.columns[0] + place]


def factors_of(x: Matrix) -> list[Factor]:
    """Of the columns whose values recur."""
    alike, codes = defaultdict(list), {}
    for column, values in enumerate(x.T):
        if len(np.unique(values[:20_000])) <= len(values) / 2 and (own := first_appearances(values)).max() < len(x) / 2:
            alike[key := own.tobytes()].append(column)
            codes[key] = own
    return [Factor(columns, codes[key], np.unique(codes[key], return_index=True)[1]) for key, columns in alike.items()]


def drawn_together(x: Matrix, categorical: Mask) -> list[Factor]:
    """The factors of several inputs that are crossed with all others, and have the settings to tell theirs apart."""
    factors = factors_of(x)

    def is_crossed(one: Factor, other: Factor) -> bool:
        met = len(np.unique(one.settings * len(other.firsts) + other.settings))
        return met >= _FULL * len(one.firsts) * len(other.firsts)

    def is_independent_sample(factor: Factor) -> bool:
        own = np.ix_(factor.firsts, np.array(factor.columns))
        return not pairwise_dependence(x[own], categorical[factor.columns], _DEPENDENCE_RATE).significant.any()

    return [
        factor
        for factor in factors
        if 1 < len(factor.columns) <= min(len(factor.firsts) / 2 - 2, x.shape[1] - 1)
        and all(is_crossed(factor, other) for other in factors if other is not factor)
        and is_independent_sample(factor)
    ]
