"""The values of a history, or of one step of a field, worked through a few places at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector

_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True)
class FieldValues:
    matrix: Matrix
    """A row for each run of the study, and a column for each place. It may be mapped from a file."""
    rows: Vector
    """The runs that count."""
    known: Mask
    """The places that count."""

    @classmethod
    def usable(cls, matrix: Matrix, analysed: Mask) -> Self:
        """A run counts only if it has all places, apart from those that most runs lack."""
        rows = np.flatnonzero(analysed)
        every = cls(matrix, rows, np.ones(matrix.shape[1], dtype=bool))
        finite = np.empty((len(rows), matrix.shape[1]), dtype=bool)
        for places, block in every.blocks():
            finite[:, places] = np.isfinite(block)
        known = finite.sum(axis=0) >= max(finite.any(axis=1).sum() / 2, 1)
        return cls(matrix, rows[(finite | ~known).all(axis=1) & known.any()], known)

    def blocks(self) -> Iterator[tuple[Vector, Matrix]]:
        places, width = np.flatnonzero(self.known), max(_BLOCK_CELLS // max(len(self.rows), 1), 1)
        for start in range(0, len(places), width):
            own = places[start : start + width]
            yield own, np.asarray(self.matrix[self.rows, own[0] : own[-1] + 1], dtype=float)[:, own - own[0]]

    def at(self, places: Vector) -> Matrix:
        return np.asarray(self.matrix[np.ix_(self.rows, places)], dtype=float)

    def of_runs(self, rows: Vector) -> Matrix:
        """NaN where it is not known."""
        return np.where(self.known, self.matrix[rows], np.nan)

    def each_place(self, statistic: Callable[[Matrix], Vector]) -> Vector:
        """NaN where it is not known."""
        found = np.full(len(self.known), np.nan)
        for places, block in self.blocks():
            found[places] = statistic(block)
        return found

    def peaks(self) -> Vector:
        """For each run of the study, its greatest value."""
        found = np.full(len(self.matrix), np.nan)
        for _, block in self.blocks():
            found[self.rows] = np.fmax(found[self.rows], block.max(axis=1))
        return found
