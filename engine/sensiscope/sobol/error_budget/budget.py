"""The terms of an index's error, and the one place where they become an interval."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.sobol.shares import Shares

Term = Literal[
    "sampling", "surrogate", "unexplained", "distributions", "dependence", "extrapolation", "design", "integration"
]
CAUSES: dict[Term, str] = {
    "sampling": "the runs are few enough for chance to move the answer",
    "surrogate": "the surrogate has not caught every detail of the response",
    "unexplained": "the unexplained variance may be noise, or may belong to an input",
    "distributions": "the inputs' distributions had to be inferred",
    "dependence": "the runs leave open how the inputs depend on each other",
    "extrapolation": "the inputs' distributions reach beyond the runs",
    "design": "the design covers the inputs unevenly or coarsely",
    "integration": "the integrals over the surrogate are numerical",
}
"""Each completes “The interval is wide because ...”."""


@dataclass(frozen=True)
class Budget:
    """For some indices, how far each cause could move them at 95% confidence.

    Errors that go either way are independent, and add in squares (JCGM 100:2008, 5.1.2). What can only raise an index
    is a bound on a bias, and goes on top.
    """

    either_way: dict[Term, Vector]
    upwards: dict[Term, Vector] = field(default_factory=dict)
    by_distribution: dict[int, Vector] = field(default_factory=dict)
    """The parts of the term ``distributions``, by input. They add in squares too."""

    def interval(self, value: Vector) -> Shares:
        """A share's error shrinks towards 0 and 1, so the interval leans inwards, as Wilson's (1927) does."""
        value, half = np.clip(value, 0, 1), in_squares(*self.either_way.values())
        lean = (1 - 2 * value) * half**2 / (4 * value * (1 - value) + 4 * half + 1e-300)
        return Shares.around(value, half - lean, half + lean + sum(self.upwards.values()))

    def terms(self, position: int) -> dict[Term, float]:
        """Of one index, largest first."""
        sizes = {
            term: float(
                sum(np.nan_to_num(side[term][position]) for side in (self.either_way, self.upwards) if term in side)
            )
            for term in CAUSES
            if term in self.either_way or term in self.upwards
        }
        return dict(sorted(sizes.items(), key=lambda entry: -entry[1]))

    def plus(self, term: Term, sizes: Vector) -> Self:
        return replace(self, either_way=self.either_way | {term: np.hypot(self.either_way.get(term, 0), sizes)})

    def declaring(self, columns: Collection[int]) -> Self:
        """As it would be if these inputs' distributions were known."""
        if not self.by_distribution:
            return self
        rest = {k: part * (k not in columns) for k, part in self.by_distribution.items()}
        return replace(self, either_way=self.either_way | {"distributions": in_squares(*rest.values())})

    def __getitem__(self, positions: slice) -> Self:
        return type(self)(*({key: sizes[positions] for key, sizes in side.items()} for side in vars(self).values()))


def in_squares(*parts: Vector) -> Vector:
    return np.sqrt(np.sum(np.square(parts), axis=0))
