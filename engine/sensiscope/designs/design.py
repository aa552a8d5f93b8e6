"""What a design is, and the even points from which most are built."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy import stats

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.plan import Plan

Outputs = dict[str, Vector]
"""A value per run for each response; NaN where the run failed."""
Evaluate = Callable[[Matrix], Outputs]


@dataclass(frozen=True)
class Shape:
    size: int = 1
    """The runs in a block."""
    fewest: int = 1
    """The blocks that it takes to say anything."""
    noun: str = "block"
    lead: int = 0
    """Runs before the first block."""
    detail: Any = None
    """What the estimator needs to know about the inside of a block."""

    def blocks(self, budget: int) -> int:
        return max(budget - self.lead, 0) // self.size


@dataclass(frozen=True)
class Design:
    title: str
    about: str
    run: Callable[[Plan, int, Evaluate], object]
    """Has so many blocks evaluated, at standard normal scores. More blocks leave the earlier ones as they were."""
    shape: Callable[[Plan], Shape] = lambda _: Shape()
    independent: bool = False
    smooth: bool = False
    adaptive: bool = False
    screens: bool = False
    usual_blocks: int = 300
    """A sensible budget, to start from."""


def sobol_points(count: int, dimensions: int, seed: int) -> Matrix:
    """The start of a scrambled Sobol' sequence, strictly inside the unit cube."""
    with warnings.catch_warnings():
        # A count that is no power of two is less even, but better than leaving up to half of the budget unused.
        warnings.simplefilter("ignore", UserWarning)
        return stats.qmc.Sobol(dimensions, rng=seed).random(count) + 2.0**-31
