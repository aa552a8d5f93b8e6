"""New points from the inputs' distribution that a solver can be given: on their levels, and with their dependence."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial import KDTree

from sensiscope.arrays import Mask, Matrix, Vector, standardize, subset
from sensiscope.designs.plan import CHOSEN
from sensiscope.probability.joint import NearestRuns
from sensiscope.sobol.input_model import InputModel
from sensiscope.study import Study

_DIGITS = 5
"""Beyond those that the runs have in common."""


@dataclass(frozen=True, eq=False)
class Candidates:
    study: Study
    input_model: InputModel
    """Of a sample with the study's codes for levels."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.input_model.sample.names

    def at(self, scores: Matrix, seed: int) -> dict[str, Vector]:
        """From independent normal scores, a column for each input."""
        joint, generator = self.input_model.joint(), np.random.default_rng(seed)
        uniform = np.clip(special.ndtr(scores), 1e-12, 1 - 1e-12)
        x = joint.draw(uniform)
        for column in joint.alone:
            x[:, column] = joint.marginals[column].from_normal(scores[:, column])
        # A block that is known only by its runs would repeat them, so one input is kept, and the rest come from nearby.
        for columns, block in joint.blocks:
            if not (isinstance(block, NearestRuns) and block.continuous.any()):
                continue
            for kept in range(len(columns)):
                rows, known = np.arange(kept, len(x), len(columns)), np.arange(len(columns)) == kept
                fresh = generator.random((len(rows), len(columns)))
                drawn = block.draw(uniform[rows[:, None], columns], known, fresh)
                # One that was cut off at the end of a range has left the relation.
                is_cut = ((drawn == block.extent[0]) | (drawn == block.extent[1]))[:, block.continuous].any(axis=1)
                x[rows[~is_cut, None], columns] = drawn[~is_cut]
        return dict(zip(self.names, x.T, strict=True))

    def allowed(self, points: dict[str, Vector]) -> Mask:
        """By the study's filters on inputs."""
        count = len(next(iter(points.values())))
        tests = (test for test in map(self.study.condition, self.study.settings.where) if {*test.columns} <= {*points})
        return np.all(
            [np.ones(count, dtype=bool), *(test.evaluate(points.__getitem__, count) == 1 for test in tests)], 0
        )

    def table(self, points: dict[str, Vector]) -> pd.DataFrame:
        """With all of the study's inputs as a user writes them, and the mark."""
        study, count, columns = self.study, len(next(iter(points.values()))), {}
        for name in study.inputs:
            values = points.get(name, np.full(count, study.filled(name)[self.input_model.sample.rows[0]]))
            if levels := study.levels(name):
                columns[name] = pd.Series(np.array(levels, dtype=object)[values.astype(int)], dtype="str")
            else:
                columns[name] = pd.Series(self._rounded(name, values))
            if name in study.conditional:
                columns[name] = columns[name].where(self._applies(name, points))
        return pd.DataFrame(columns | {CHOSEN: True})

    def _rounded(self, name: str, values: Vector) -> Vector:
        """Whole where the runs are, unless it was declared otherwise. A level, and an exact relation, stay exact."""
        run = self.study.filled(name)[self.input_model.sample.rows]
        if name not in self.study.settings.distributions and not (run % 1).any():
            return values.round()
        if name not in self.names or self.names.index(name) in self._tied or np.isin(values, run).all():
            return values
        marginal = self.input_model.marginals[self.names.index(name)]
        low, high = marginal.quadrature[0][[0, -1]]
        rounded = values.round(_DIGITS - int(np.floor(np.log10(run.std() or 1))))
        is_kept = np.isin(values, marginal.quadrature[0]) | (
            (low <= values) & (values <= high) != (low <= rounded) & (rounded <= high)
        )
        return np.where(is_kept | ~np.isfinite(rounded), values, rounded)

    @cached_property
    def _tied(self) -> set[int]:
        return {column for block in self.input_model.blocks for column in block}

    def _applies(self, name: str, points: dict[str, Vector]) -> Mask:
        """As it does in the run that is nearest in the inputs which decide that."""
        study, rows = self.study, self.input_model.sample.rows
        rows, parents = rows[subset(len(rows), 5_000)], [k for k in study.conditional[name] if k in points]
        if not parents:
            return np.full(len(next(iter(points.values()))), np.isfinite(study.values(name)[rows]).any())
        both = standardize(np.column_stack([np.append(study.filled(k)[rows], points[k]) for k in parents]))
        return np.isfinite(study.values(name)[rows][KDTree(both[: len(rows)]).query(both[len(rows) :])[1]])
