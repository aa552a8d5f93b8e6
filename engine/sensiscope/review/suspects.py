"""Runs that a surrogate which never saw them misses by far more than it misses the others."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from sensiscope.arrays import Vector
from sensiscope.estimators.exploration import Explorer
from sensiscope.sobol.result import Sobol
from sensiscope.study import Study

SUSPECT = 6.0
"""Times the usual error. Normal errors would hardly ever exceed 5, but those of surrogates have longer tails."""
_SLIGHTEST = 0.25
"""Of the response's standard deviation."""
_FEWEST_NEIGHBOURS = 21
_NORMAL_80 = 1.2816
"""The size that 80% of standard normal values stay below."""


@dataclass(frozen=True)
class Residual:
    row: int
    response: str
    observed: float
    predicted: float
    score: float
    """In usual errors of the runs with like predictions."""
    is_suspect: bool

    @property
    def value(self) -> float:
        return self.observed - self.predicted


@dataclass(frozen=True, eq=False)
class Residuals:
    """Of one response, out of fold."""

    study: Study
    response: str
    indices: Sobol

    @cached_property
    def _fitted(self) -> tuple[Vector, Vector]:
        """The predictions, and the usual error around each."""
        surrogate = self.indices.surrogate
        assert surrogate
        predicted = surrogate.out_of_fold
        order = np.argsort(predicted, kind="stable")
        sizes = np.abs(self.study.values(self.response)[self.indices.rows] - predicted)[order]
        near = ndimage.percentile_filter(sizes, 80, min(max(len(sizes) // 10, _FEWEST_NEIGHBOURS), 201), mode="mirror")
        usual = np.maximum(near, max(float(np.quantile(sizes, 0.8)), 1e-6 * surrogate.spread)) / _NORMAL_80
        return predicted, usual[np.argsort(order)]

    def suspects(self) -> list[Residual]:
        predicted, usual = self._fitted
        far = np.abs(self.study.values(self.response)[self.indices.rows] - predicted) > SUSPECT * usual
        found = (self._judged(int(self.indices.rows[k]), predicted[k], usual[k]) for k in np.flatnonzero(far))
        return [residual for residual in found if residual.is_suspect]

    def of_run(self, row: int) -> Residual | None:
        """A run that took no part in the fit, such as an excluded one, is predicted by the whole surrogate."""
        (predicted, usual), study = self._fitted, self.study
        if not (np.isfinite(study.values(self.response)[row]) and study.has_inputs[row]):
            return None
        if (places := np.flatnonzero(self.indices.rows == row)).size:
            return self._judged(row, predicted[places[0]], usual[places[0]])
        explorer = Explorer(study.sample(self.response), self.indices)
        surrogate, chosen = explorer.surrogate, explorer.runs.chosen
        if chosen and row in chosen.rows:
            value = surrogate.mean + surrogate.spread * surrogate.chosen_held_out[chosen.rows == row][0]
        else:
            value = explorer.predict({name: study.filled(name)[[row]] for name in explorer.runs.names})[0]
        return self._judged(row, value, usual[np.abs(predicted - value).argmin()]) if np.isfinite(value) else None

    def _judged(self, row: int, predicted: float, usual: float) -> Residual:
        assert self.indices.surrogate
        observed = float(self.study.values(self.response)[row])
        miss = observed - float(predicted)
        is_suspect = abs(miss) > max(SUSPECT * usual, _SLIGHTEST * self.indices.surrogate.spread)
        return Residual(row, self.response, observed, float(predicted), miss / float(usual), bool(is_suspect))


def suspects(study: Study, indices: Mapping[str, object]) -> list[list[Residual]]:
    """For each suspect run its residuals, the worst first. ``indices`` are by response."""
    by_run: dict[int, list[Residual]] = {}
    fitted = (Residuals(study, k, own) for k, own in indices.items() if isinstance(own, Sobol) and own.surrogate)
    for residual in sorted((r for own in fitted for r in own.suspects()), key=lambda r: -abs(r.score)):
        by_run.setdefault(residual.row, []).append(residual)
    return list(by_run.values())
