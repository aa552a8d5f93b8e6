"""Questions put to a surrogate: the response along a cut through the inputs, and under other scatter."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from sensiscope.arrays import Matrix, Vector
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.effects import fitted_runs, grid
from sensiscope.estimators.support import Support
from sensiscope.probability.marginals import is_continuous, moments
from sensiscope.probability.points import even_points
from sensiscope.results import Estimate, Z
from sensiscope.sample import Sample
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.surrogates.portable import portable

_DRAWS = 4096


@dataclass(frozen=True)
class WhatIf:
    before: Vector
    after: Vector
    """Draws of the response, with the unexplained scatter added back."""
    mean: Estimate
    std: Estimate
    outside: float
    """The share of the changed input's draws that lie beyond the runs."""


class Explorer:
    """Levels go in and out under the study's codes."""

    def __init__(self, sample: Sample, indices: Sobol) -> None:
        self.sample = sample
        self.runs, self.surrogate = fitted_runs(sample, indices)
        self.marginals = indices.marginals
        self._tied = indices.tied

    @cached_property
    def support(self) -> Support | None:
        return Support.of(self._tied, np.column_stack([*map(self.values, self._tied)])) if self._tied else None

    @property
    def residuals(self) -> Vector:
        return self.surrogate.spread * (self.runs.standard_y - self.surrogate.held_out)

    @property
    def band(self) -> tuple[float, float]:
        """About a prediction, it holds 95% of the errors out of fold."""
        low, high = np.quantile(self.residuals, [0.025, 0.975])
        return min(float(low), 0.0), max(float(high), 0.0)

    def values(self, name: str) -> Vector:
        return self.sample.x[:, self.sample.names.index(name)]

    def axis(self, name: str, points: int) -> Vector:
        values = self.values(name)
        return np.unique(values) if name in self.sample.levels else grid(self.marginals[name], values, points)

    def middle(self, name: str) -> float:
        """The median; of levels with no order, the commonest. Dependent inputs take those of one central run."""
        centre = self.support.centre if self.support else {}
        if name in self.sample.levels:
            return centre.get(name, float(np.bincount(self.values(name).astype(int)).argmax()))
        axis = self.axis(name, 101)
        return float(axis[np.abs(axis - centre.get(name, np.median(self.values(name)))).argmin()])

    def predict(self, columns: Mapping[str, Vector]) -> Vector:
        """An input that is not given stays at its middle; a level that this response never had gives NaN."""
        points = self.points(columns)
        return np.where(np.isnan(points).any(axis=1), np.nan, self.surrogate.predict(np.nan_to_num(points)))

    def points(self, columns: Mapping[str, Vector]) -> Matrix:
        """As the surrogate takes them."""
        count = len(next(iter(columns.values())))
        points = np.empty((count, len(self.runs.names)), order="F")
        for column, name in enumerate(self.runs.names):
            points[:, column] = self.coded(name, columns[name] if name in columns else np.array([self.middle(name)]))
        return points

    def portable(self, grids: Mapping[str, Vector]) -> dict[str, Any]:
        """On these values of some inputs, with the others at their middles. It is undefined at any ``gaps``."""
        names = self.runs.names
        coded = {names.index(k): (at, self.coded(k, grid)) for at, (k, grid) in enumerate(grids.items()) if k in names}
        used = [k for k in self.surrogate.columns if k not in coded]
        held = np.zeros(len(names))
        held[used] = [self.coded(names[k], np.array([self.middle(names[k])]))[0] for k in used]
        gaps = [[at, int(k)] for at, grid in coded.values() for k in np.flatnonzero(np.isnan(grid))]
        moving = {column: (at, np.nan_to_num(grid)) for column, (at, grid) in coded.items()}
        return portable(self.surrogate, moving, held) | {"gaps": gaps, "band": list(self.band)}

    def coded(self, name: str, values: Vector) -> Vector:
        """From the study's codes for levels to the surrogate's."""
        if not (own := self.runs.levels.get(name)):
            return values
        return np.array([own.index(k) if k in own else np.nan for k in self.sample.levels[name]])[values.astype(int)]

    def what_if(self, name: str, factor: float, seed: int = 0) -> WhatIf:
        """The scatter of one input is multiplied by ``factor``, about its mean."""
        if not is_continuous(self.marginals[name]):
            raise NotApplicableError(f"{name} has levels, not a scatter that could be scaled.")
        draws = InputModel.of(self.runs).joint(marginals=list(self.marginals.values()))
        points = draws.draw(even_points(_DRAWS, len(self.marginals), seed))
        unexplained = np.random.default_rng(seed).choice(self.residuals - self.residuals.mean(), _DRAWS)
        before = self.surrogate.predict(points) + unexplained
        column, centre = self.runs.names.index(name), moments(self.marginals[name])[0]
        points[:, column] = centre + factor * (points[:, column] - centre)
        explained = self.surrogate.predict(points)
        after = explained + unexplained
        low, high = self.values(name).min(), self.values(name).max()
        margin = 0.02 * (high - low)
        outside = float(np.mean((points[:, column] < low - margin) | (points[:, column] > high + margin)))
        # The unexplained part may shrink or grow with the input, and the runs fix the level only so well.
        scatter, relative = unexplained.std(), Z * np.sqrt((stats.kurtosis(before) + 2) / 4 / self.runs.runs)
        least, most = (np.hypot(explained.std(), scatter * f) for f in (min(factor, 1), max(factor, 1)))
        error = Z * after.std() / np.sqrt(self.runs.runs) + abs(factor - 1) * scatter / 4
        mean, std = float(after.mean()), float(np.hypot(explained.std(), scatter))
        return WhatIf(
            before,
            after,
            Estimate(mean, mean - error, mean + error),
            Estimate(std, float(least * max(1 - relative, 0)), float(most * (1 + relative))),
            outside,
        )
