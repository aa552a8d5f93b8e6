"""Evaluate a reduction, such as ``max(abs(stress))``, a few runs at a time."""

from collections.abc import Callable, Mapping

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.expressions import Levels, Reduction, Vocabulary
from sensiscope.fields.family import Family
from sensiscope.fields.values import FieldValues

_BLOCK_CELLS = 2_000_000


def vocabulary(columns: list[str], families: Mapping[str, Family], levels: Levels | None = None) -> Vocabulary:
    return Vocabulary(columns, {name: family.extent for name, family in families.items()}, levels or {})


def reduced(reduction: Reduction, families: Mapping[str, Family], column: Callable[[str], Vector], runs: int) -> Vector:
    wholes = {name: _whole(families[name], column) for name in reduction.families}
    size = max(max(len(families[name].extent.at), 1) * max(families[name].extent.places, 1) for name in wholes)
    step, found = max(_BLOCK_CELLS // size, 1), np.empty(runs)
    for rows in (slice(start, start + step) for start in range(0, runs, step)):
        found[rows] = reduction.evaluate(
            lambda name: column(name)[rows, None, None],  # noqa: B023
            lambda name: wholes[name](rows),  # noqa: B023
        )
    return found


def _whole(family: Family, column: Callable[[str], Vector]) -> Callable[[slice], Matrix]:
    if array := family.array:
        is_sound = np.isfinite(column(family.name))
        return lambda rows: np.where(is_sound[rows, None, None], array.values[rows], np.float64("nan"))
    matrix = np.column_stack([column(name) for name in family.columns])
    if not family.is_history:
        usable = FieldValues.usable(matrix, np.ones(len(matrix), dtype=bool))
        matrix[np.setdiff1d(np.arange(len(matrix)), usable.rows)] = np.nan
    return lambda rows: matrix[rows, :, None]
