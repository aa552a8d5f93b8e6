"""Where the runs of a design stand in a table."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sensiscope.arrays import Matrix, Vector, standardize
from sensiscope.designs import DESIGNS
from sensiscope.probability.marginals import Marginal

ABSENT = -1


@dataclass(frozen=True, eq=False)
class DesignLayout:
    design: str
    names: tuple[str, ...]
    """The inputs that the design varies."""
    rows: Matrix
    """Rows of the table: a row per block, with ``ABSENT`` for a run that the table lacks."""
    detail: Any = None
    lead: Vector = field(default_factory=lambda: np.empty(0, int))
    marginals: Mapping[str, Marginal] = field(default_factory=dict)
    """From which the runs were drawn, where that is known."""
    order: str = ""
    """How a design that was recognised from its values is arranged, such as “in SALib's order”."""
    points: Vector | None = None
    """If each point was run several times: for each row of the table, a number that its repeats share."""

    @property
    def has_steps(self) -> bool:
        """Only the first run of a block is a draw from the inputs; the others are small steps from it."""
        return DESIGNS[self.design].smooth

    @property
    def memory(self) -> float:
        """If the blocks are the points of a Markov chain, the correlation of each with the one before."""
        return float(self.detail or 0) if self.has_steps else 0.0

    @property
    def points_per_draw(self) -> float:
        """The chain's autocorrelation time. No function of a normal chain has a longer one than its points have."""
        return (1 + self.memory) / (1 - self.memory)

    @property
    def stretches(self) -> Vector:
        """For each block, the number of a stretch of the chain so long that it is nearly independent of the next."""
        length = 2 * self.points_per_draw if self.memory else 1
        count = min(max(int(len(self.rows) / length), 4), len(self.rows))
        return np.arange(len(self.rows)) * count // max(len(self.rows), 1)

    @cached_property
    def key(self) -> str:
        detail = [sorted(part) for part in self.detail] if isinstance(self.detail, tuple) else self.detail
        return hashlib.sha256(repr((self.design, self.names, detail)).encode() + self.rows.tobytes()).hexdigest()


def picked(values: Vector, rows: Matrix) -> Matrix:
    return np.where(rows == ABSENT, np.nan, values[rows])


def rows_by_number(numbers: Vector, count: int) -> Vector:
    """For each number from 0 up to ``count``, the first row that has it."""
    rows = np.full(count, ABSENT)
    known = np.flatnonzero((numbers >= 0) & (numbers < count))[::-1]
    rows[numbers[known].astype(int)] = known
    return rows


@dataclass(frozen=True, eq=False)
class Blocks:
    """One response of a design. What is missing or failed is NaN."""

    layout: DesignLayout
    inputs: Mapping[str, Vector]
    response: Vector
    noise: Matrix | None = None
    """For each run, the variance among the repeats of its point, and that of their mean, which is its response."""

    @classmethod
    def of(cls, layout: DesignLayout, inputs: Mapping[str, Vector], response: Vector) -> Self:
        if layout.points is None:
            return cls(layout, inputs, response)
        known, points = np.isfinite(response), layout.points
        with np.errstate(all="ignore"):
            counts = np.bincount(points, known)[points]
            means = np.bincount(points, np.where(known, response, 0))[points] / counts
            variances = np.bincount(points, np.where(known, response - means, 0) ** 2)[points] / (counts - 1)
            variances = np.where(counts > 1, variances, variances[counts > 1].mean() if (counts > 1).any() else 0)
            return cls(layout, inputs, means, np.array([variances, variances / counts]))

    def standardized(self, mean: float, spread: float) -> Self:
        noise = None if self.noise is None else self.noise / spread / spread
        return replace(self, response=(self.response - mean) / spread, noise=noise)

    def x(self, name: str, positions: Any = slice(None)) -> Matrix:
        return picked(self.inputs[name], self.layout.rows[:, positions])

    @cached_property
    def y(self) -> Matrix:
        return picked(self.response, self.layout.rows)

    @property
    def count(self) -> int:
        return len(self.layout.rows)

    def take(self, blocks: Any) -> Self:
        return replace(self, layout=replace(self.layout, rows=self.layout.rows[blocks]))

    def whole(self) -> Self:
        """Without the blocks in which a run failed."""
        return self.take(np.isfinite(self.y).all(axis=1))

    @property
    def widening(self) -> float:
        """Runs of one block are alike, so their mean is this many times less sure than that of independent ones."""
        y = self.whole().y
        if len(y) < 4 or self.layout.has_steps:
            return float(np.sqrt(self.layout.points_per_draw))
        means = standardize(y.ravel()).reshape(y.shape).mean(axis=1)
        repeats = 1 if self.layout.points is None else len(self.response) / (self.layout.points.max() + 1)
        return float(np.sqrt(repeats * np.clip(y.shape[1] * means.var(ddof=1), 1, y.shape[1])))
