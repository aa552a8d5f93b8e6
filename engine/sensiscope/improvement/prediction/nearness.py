"""How far off a surrogate is at a point, going by its misses out of fold at the runs nearby.

The interval is normalised conformal prediction (Papadopoulos, Gammerman and Vovk 2008): the usual error at the point,
times the factor that holds 95% of the runs' own misses over their usual errors.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector, repeats, subset
from sensiscope.estimators.exploration import Explorer
from sensiscope.estimators.support import Support
from sensiscope.improvement.prediction import standalone
from sensiscope.improvement.prediction.standalone import Described
from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.sobol.result import Sobol

_MOST_RUNS, _MOST_AXES = 2_000, 16
_IDLE = 0.01
"""The share of the variance that any input is allowed, since one that is idle in the runs need not be elsewhere."""
_GAP, _SLACK, _SLACK_IN_A_TAIL = 0.15, 0.02, 0.08
"""Of an input's range: a stretch with no run that is a gap, and how far a point may lie off the runs."""
_LOCALITIES, _GROWTHS = (0.0, 0.4, 0.7, 0.9), (0.0, 0.5, 1.0, 2.0)
_PRICE = 2.0
"""In log likelihood, of letting the error depend on the neighbours, and again on their distance."""
_COVERAGE = 0.953
"""A little more than is promised, since the runs that set the factor also chose the error's shape."""
_GAIN_OF_AVERAGING = 0.25
"""Out of fold a network stands alone, while the fit is their mean. That misses by 0.4 less at the median."""


def range_of(values: Vector, *, matters: bool = False) -> Described:
    """The stretches of an input that have runs. Among many inputs one is often a little off, so few are held close."""
    distinct = np.unique(values)
    ends = np.flatnonzero(np.diff(distinct) > _GAP * np.ptp(distinct))
    spans = np.column_stack([distinct[[0, *(ends + 1)]], distinct[[*ends, -1]]])
    span = np.ptp(distinct)
    outermost = (span - np.ptp(distinct[3:-3])) / 4 if len(distinct) > FEW_LEVELS else 0
    slack = np.clip(outermost, _SLACK * span, _SLACK_IN_A_TAIL * span) if matters else _GAP * span
    return {"spans": spans, "slack": float(slack or 1e-3 * abs(distinct[0]))}


@dataclass(frozen=True, eq=False)
class Nearness:
    """Points are coded as the surrogate takes them, and errors are of the standardised response."""

    explorer: Explorer
    indices: Sobol

    @cached_property
    def x(self) -> Matrix:
        """Of the sample's runs, and then of the chosen ones."""
        runs = self.explorer.runs
        return np.vstack([runs.x, runs.chosen.x]) if runs.chosen else runs.x

    @cached_property
    def shares(self) -> Vector:
        """How much each input matters. What is unexplained may be anyone's."""
        names, unexplained = self.explorer.runs.names, getattr(self.indices.unexplained, "value", 0.0)
        return np.array([self.indices.importance(name) for name in names]) + (_IDLE + unexplained) / len(names)

    @property
    def described(self) -> Described:
        return self._fitted[0]

    @property
    def scores(self) -> dict[int, float]:
        """By row of the study: a run's miss over its usual error."""
        return self._fitted[1]

    def usual_error(self, x: Matrix, value: Vector) -> tuple[Vector, Mask]:
        return standalone.usual_error(self.described, x, value)

    def unseen_bend(self, x: Matrix) -> tuple[Vector, Mask]:
        return standalone.unseen_bend(self.described, x)

    @cached_property
    def _fitted(self) -> tuple[Described, dict[int, float]]:
        runs, surrogate = self.explorer.runs, self.explorer.surrogate
        own = subset(runs.runs, _MOST_RUNS)
        kept = np.append(own, runs.runs + subset(len(self.x) - runs.runs, _MOST_RUNS))
        held_out = np.append(surrogate.held_out, surrogate.chosen_held_out)[kept]
        misses = np.append(runs.standard_y, runs.standard_chosen)[kept] - held_out
        near: Described = {"axes": self._axes, "value_weight": 0.7, "misses": np.abs(misses), **self._extent}
        near["runs"] = standalone.places(near, self.x[kept], held_out)
        distances, positions = self._others(near["runs"], kept)
        near |= {
            "neighbours": distances.shape[1],
            "spacing": max(float(np.median(distances[:, 0])), 0.05),
            "furthest": max(1.25 * float(np.quantile(distances[:, 0], 0.995)), 0.75),
        }

        def errors_with(shape: tuple[float, float]) -> Vector:
            return standalone.error_among(near | {"locality": shape[0], "growth": shape[1]}, distances, positions)

        def doubt(shape: tuple[float, float]) -> float:
            """Minus the log likelihood of Laplace errors."""
            errors = errors_with(shape)
            fit = len(errors) * np.log(np.mean(np.abs(misses) / errors) + 1e-300) + np.log(errors).sum()
            return float(fit + _PRICE * np.count_nonzero(shape))

        near["locality"], near["growth"] = shape = min(product(_LOCALITIES, _GROWTHS), key=doubt)
        gain = _GAIN_OF_AVERAGING * surrogate.weights.get("network", 0) * (not self.indices.is_mostly_noise)
        scores = (1 - gain) * (misses / errors_with(shape))[: len(own)]
        level = min(_COVERAGE * (len(scores) + 1) / len(scores), 1)
        near["factor"] = float(np.quantile(np.abs(scores), level, method="inverted_cdf"))
        return near, dict(zip(runs.rows[own].tolist(), scores.tolist(), strict=True))

    def _others(self, places: Matrix, kept: Vector) -> tuple[Matrix, Matrix]:
        """Each run's neighbours, without itself and its repeats, which a new point does not have."""
        points = repeats(self.x[kept])
        alike = min(int(np.bincount(points).max()), len(points) // 3)
        count = int(np.clip(np.sqrt(len(points)), min(8, len(points) - alike), 30))
        distances, positions = standalone.nearest(places, places, count + alike)
        others = np.argsort(points[positions] == points[:, None], axis=1, kind="stable")[:, :count]
        return np.take_along_axis(distances, others, 1), np.take_along_axis(positions, others, 1)

    @property
    def _axes(self) -> list[tuple[int, float, float, int]]:
        runs, found = self.explorer.runs, []
        for column in np.argsort(-self.shares, kind="stable")[:_MOST_AXES].tolist():
            values, weight = runs.x[:, column], float(np.sqrt(self.shares[column] / self.shares.sum()))
            levels = len(runs.levels.get(runs.names[column], ()))
            found.append((column, float(values.mean()), weight if levels else weight / float(values.std()), levels))
        return found

    @property
    def _extent(self) -> Described:
        runs, weights = self.explorer.runs, np.sqrt(np.minimum(self.shares, 1))
        ranges = [
            {
                "column": k,
                "spread": float(runs.x[:, k].std()),
                "weight": float(weights[k]),
                **range_of(self.x[:, k], matters=runs.names[k] in self.indices.drivers),
            }
            for k in np.flatnonzero(~runs.categorical).tolist()
        ]
        if not (columns := [runs.names.index(name) for name in self.indices.tied]):
            return {"ranges": ranges, "tied": None}
        support = Support.of(self.indices.tied, self.x[:, columns])
        shape = {"whitening": support.whitening, "runs": support.runs, "reach": support.reach}
        return {"ranges": ranges, "tied": {"columns": columns, "weight": float(weights[columns].max()), **shape}}
