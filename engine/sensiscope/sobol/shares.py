"""Shares of the variance with their intervals, as arrays."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.results import Estimates, estimates

_PAIRED_INPUTS = 8


@dataclass(frozen=True)
class Shares:
    """Shares of the variance with their 95% intervals; NaN where undefined."""

    value: Vector
    low: Vector
    high: Vector

    @classmethod
    def around(cls, value: Vector, below: Vector, above: Vector) -> Self:
        value = np.clip(value, 0, 1)
        return cls(value, np.clip(value - below, 0, 1), np.clip(value + above, 0, 1))

    @classmethod
    def undefined(cls, count: int) -> Self:
        return cls(*np.full((3, count), np.nan))

    @classmethod
    def of(cls, measure: Estimates) -> Self:
        return cls(
            *np.array([(e.value, e.low, e.high) if e else (np.nan,) * 3 for e in measure.values()]).reshape(-1, 3).T
        )

    def __getitem__(self, positions: Vector | slice | int | tuple[slice, int]) -> Self:
        return type(self)(self.value[positions], self.low[positions], self.high[positions])

    @property
    def reaches(self) -> Vector:
        """How far each interval extends from its value; 0 where undefined."""
        return np.nan_to_num(np.maximum(self.high - self.value, self.value - self.low))

    @property
    def reach(self) -> float:
        return float(np.max(self.reaches, initial=0))

    def named(self, names: Iterable[str]) -> Estimates:
        return estimates(names, self.value, self.low, self.high)


def inclusion_exclusion(inputs: Collection[int]) -> list[tuple[frozenset[int], int]]:
    """The subsets whose closed indices, with these signs, add up to what just these inputs do together."""
    sizes = [*range(1, len(inputs) + 1), 0]
    return [(frozenset(part), (-1) ** (len(inputs) - size)) for size in sizes for part in combinations(inputs, size)]


def leading_pairs(importance: Vector) -> list[tuple[int, int]]:
    leading = np.sort(np.argsort(-importance, kind="stable")[:_PAIRED_INPUTS])
    return list(combinations(leading.tolist(), 2))
