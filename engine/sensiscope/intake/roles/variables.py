"""The columns that are inputs or responses, as the numbers that the sources of evidence look at."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from sensiscope.arrays import Matrix, Vector, subset
from sensiscope.designs.crossing import Factor, factors_of
from sensiscope.designs.stages import change_in, is_sorted

_WHOLE_CELLS, _SOME_RUNS = 400_000, 1_000
_LOOKED_AT = 40


class Variables:
    def __init__(self, table: pd.DataFrame, awaits_results: bool) -> None:
        self.awaits_results = awaits_results
        """The last column of the file is empty."""
        self.is_whole = table.size <= _WHOLE_CELLS or len(table) <= _SOME_RUNS
        """Strata and balance show only in all the runs."""
        table = table if self.is_whole else table.iloc[subset(len(table), _SOME_RUNS)]
        self.names, self.runs = list(table), len(table)
        self.is_text = np.array([dtype.kind != "f" for dtype in table.dtypes], dtype=bool)
        self.x: Matrix = np.empty(table.shape, order="F")
        """With the levels of text by their codes, and NaN for what is missing or infinite."""
        for place, (_, column) in enumerate(table.items()):
            values = column.to_numpy() if column.dtype == float else pd.factorize(column)[0]
            self.x[:, place] = np.where(np.isfinite(values) & column.notna(), values, np.nan)

        continuous = [
            k for k in np.flatnonzero(~self.is_text)[:60] if not self.recurs(k) and np.isfinite(self.x[:, k]).all()
        ]
        change = change_in(self.x[:, continuous]) if continuous[1:] and not any(map(is_sorted, self.x.T[:60])) else None
        if change and change.wider:
            # Where an optimiser closes in, all columns go together. Its opening runs are a design like any other.
            self.x = self.x[change.wider]
            self.runs = len(self.x)
            del self.levels, self.codes, self.counts

    @property
    def is_alphabetical(self) -> bool:
        """Then the order of the columns says next to nothing."""
        names = [re.sub(r"\d+$", "", name) for name in self.names]
        is_sorted_by = any(names == sorted(names, key=key) for key in (str, str.lower))
        initials = len({name[:1] for name in names})
        return is_sorted_by and initials > (2 if len({*names}) > 4 else 3) and max(map(len, names)) > 2

    @cached_property
    def levels(self) -> list[Vector]:
        return [np.unique(values[np.isfinite(values)]) for values in self.x.T]

    @cached_property
    def codes(self) -> Matrix:
        """Of the levels; a gap is a level after all others."""
        return np.array([np.searchsorted(*pair) for pair in zip(self.levels, self.x.T, strict=True)]).T

    @cached_property
    def counts(self) -> list[Vector]:
        return [
            np.bincount(codes, minlength=len(own))[: len(own)]
            for codes, own in zip(self.codes.T, self.levels, strict=True)
        ]

    @cached_property
    def factors(self) -> list[Factor]:
        return factors_of(self.codes)

    @cached_property
    def digits(self) -> Vector:
        """How many significant ones a typical level needs, apart from round-off in single precision."""
        found = np.zeros(len(self.names))
        for column, levels in enumerate(self.levels):
            some = np.abs(levels[np.linspace(0, len(levels) - 1, min(len(levels), _LOOKED_AT)).astype(int)])
            if (some := some[some > 1e-300]).size and not self.is_text[column]:
                scaled = (some / 10 ** np.floor(np.log10(some)))[:, None] * 10.0 ** np.arange(6)
                found[column] = np.median(1 + (np.abs(scaled - scaled.round()) > 2e-7 * scaled).sum(axis=1))
        return found

    def recurs(self, column: int) -> bool:
        """Whether the column has levels that were run again and again."""
        return bool(len(self.levels[column]) <= self.counts[column].sum() / 2)
