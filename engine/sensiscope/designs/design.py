"""What a design is, and the even points from which most are built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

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
