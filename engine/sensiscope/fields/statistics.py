"""Statistics of the runs at each place of a field."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.fields.values import FieldValues
from sensiscope.probability.weighting import effective_runs
from sensiscope.wording import digits_to_resolve

SIDES = ("above", "below", "beyond")
OFTEN = 0.1
"""The share of the runs in which a place must fail to have a rank in the order of failure."""
_TENTH = 1.28
"""Standard deviations."""


@dataclass(frozen=True)
class FieldStatistics:
    values: FieldValues
    weights: Vector | None = None
    """Of all runs of the study."""

    @property
    def runs(self) -> float:
        """How many independent ones they are worth."""
        return len(self.values.rows) if self.weights is None else effective_runs(self.weights[self.values.rows])

    def _average(self, block: Matrix) -> Vector:
        return np.average(block, axis=0, weights=None if self.weights is None else self.weights[self.values.rows])

    @cached_property
    def mean(self) -> Vector:
        return self.values.each_place(self._average)

    @cached_property
    def std(self) -> Vector:
        unbiased = self.runs / (self.runs - 1) if self.runs > 1 else 1
        return self.values.each_place(
            lambda block: np.sqrt(self._average((block - self._average(block)) ** 2) * unbiased)
        )

    def failure(self, side: str, limit: float) -> Vector:
        fails = {"above": lambda v: v > limit, "below": lambda v: v < limit, "beyond": lambda v: np.abs(v) > abs(limit)}
        return self.values.each_place(lambda block: self._average(fails[side](block)))

    def order_of_failure(self, side: str, limit: float) -> Vector:
        """From 1, for the place whose mean is furthest past the limit; NaN for places that seldom fail."""
        past = {"above": self.mean, "below": -self.mean, "beyond": np.abs(self.mean)}[side]
        places = np.flatnonzero(self.failure(side, limit) >= OFTEN)
        order = np.full(len(past), np.nan)
        order[places[np.argsort(-past[places], kind="stable")]] = np.arange(len(places)) + 1
        return order

    def usual_side(self, name: str) -> str:
        return "below" if "margin" in name.lower() else "beyond" if self._ends[0] < 0 else "above"

    def usual_limit(self, side: str) -> float:
        """One that the worst place passes in about a tenth of the runs."""
        low, high = self._ends
        limit = {"above": high, "below": 0, "beyond": max(high, -low)}[side]
        return float(f"{limit:.{digits_to_resolve(limit, float(np.nanmax(self.std)))}g}")

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """From the runs at the places that reach furthest."""
        places = np.array([np.nanargmin(self.mean - _TENTH * self.std), np.nanargmax(self.mean + _TENTH * self.std)])
        low, high = self.values.at(places).T
        return float(np.quantile(low, 0.1)), float(np.quantile(high, 0.9))
