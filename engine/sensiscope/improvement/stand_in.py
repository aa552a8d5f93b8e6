"""One response in place of the solver: its surrogate, made quick, and the scatter that it leaves unexplained."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.estimators.exploration import Explorer
from sensiscope.improvement.lookup import Lookup
from sensiscope.improvement.prediction.nearness import Nearness
from sensiscope.sample import Sample
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.surrogates.stack import Part

Columns = Mapping[str, Vector]
_BIN_EDGES = np.array([0, 0.01, 0.04, 0.12, 0.3, 0.5, 0.7, 0.88, 0.96, 0.99, 1])
_RUNS_IN_A_TAIL = 8


class StandIn:
    """Values are in the user's units, and levels under the study's codes."""

    def __init__(self, sample: Sample, indices: Sobol) -> None:
        self.indices, self.explorer = indices, Explorer(sample, indices)
        self.surrogate, self.nearness = self.explorer.surrogate, Nearness(self.explorer, indices)
        self.used = {self.explorer.runs.names[column] for column in self.surrogate.columns}

    def focus(self, grids: Columns) -> None:
        """It is then asked by positions in these values of each input. One that has none stays at its middle."""
        names = self.explorer.runs.names
        self._columns = {name: column for column, name in enumerate(names) if name in grids}
        coded = {
            k: self.explorer.coded(k, grids[k] if k in grids else np.array([self.explorer.middle(k)]))
            for k in self.used
        }
        self._lookup = Lookup(self.surrogate.parts, {names.index(k): np.nan_to_num(own) for k, own in coded.items()})

    def gauge(self, points: Columns, values: Vector) -> None:
        """From here on, the usual error of a value is what it is at these points."""
        errors, order = self.usual_error(points, values)[0], np.argsort(values, kind="stable")
        bins = [own for own in np.split(order, (_BIN_EDGES[1:-1] * len(order)).astype(int)) if own.size]
        # A point far from all runs has a large error, which is its own and not that of all with its value.
        capped = (np.minimum(errors[own], 2 * np.median(errors[own])) for own in bins)
        self._errors = [np.median(values[own]) for own in bins], [np.log(np.mean(own**2)) / 2 for own in capped]

    def stepped(self, nodes: Columns, others: Columns) -> Matrix:
        """The values; and then a row for each of the ``others``, with that input alone at those nodes."""
        count, columns = len(next(iter(nodes.values()))), self._columns
        own = dict.fromkeys(self.surrogate.columns, np.zeros(count, int)) | {at: nodes[k] for k, at in columns.items()}
        moved = [name for name in others if name in self.used]
        found = self._lookup.stepped(own, {columns[name]: others[name] for name in moved}, count)
        return self._in_units(found[[0, *(1 + moved.index(name) if name in moved else 0 for name in others)]])

    def refitted(self, columns: Columns) -> Matrix:
        """A row for each fit that was denied some of the runs."""
        x = self._x(columns)
        return self._in_units(np.array([_sum(parts, x) for parts in self.surrogate.refits]))

    def scatter(self, values: Vector, luck: Vector) -> Vector:
        """What is unexplained about these predictions, for standard normal ``luck``."""
        return np.exp(np.interp(values, *self._errors)) * np.interp(luck, *self._scores)

    def usual_error(self, columns: Columns, values: Vector) -> tuple[Vector, Mask]:
        """And whether no run is near."""
        error, is_far = self.nearness.usual_error(self._x(columns), (values - self.surrogate.mean) / self.spread)
        return self.spread * error, is_far

    def unseen_bend(self, columns: Columns) -> tuple[Vector, Mask]:
        bend, is_off = self.nearness.unseen_bend(self._x(columns))
        return self.spread * bend, is_off

    @property
    def spread(self) -> float:
        return self.surrogate.spread

    @cached_property
    def may_jump(self) -> bool:
        """If it takes trees, or if its values leave a gap that is many times the spacing on either side."""
        gaps = np.diff(np.sort(self.explorer.runs.y))
        around = np.convolve(gaps, np.ones(9), "same") - gaps
        is_gap = (gaps > 5 * around) & (gaps > self.spread / 10)
        return "trees" in self.surrogate.weights or bool(is_gap[2:-2].any())

    @cached_property
    def error_per_usual(self) -> float:
        """The standard deviation of the misses, over their usual size."""
        return float(np.std(list(self.nearness.scores.values())))

    @cached_property
    def _scores(self) -> tuple[Vector, Vector]:
        """Quantiles by normal score. They go on straight from where the runs become too few to show them."""
        scores = np.array(list(self.nearness.scores.values()))
        last = float(-special.ndtri(min(_RUNS_IN_A_TAIL / len(scores), 0.25)))
        at, scores = np.linspace(-last, last, 9), scores - scores.mean()
        inner = np.quantile(scores, special.ndtr(at))
        beyond = np.exp(-(last**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(-last) - last
        low, high = np.mean(inner[0] - scores[scores <= inner[0]]), np.mean(scores[scores >= inner[-1]] - inner[-1])
        low, high = (9 * (own / beyond + scores.std()) / 2 for own in (low, high))
        return np.array([-last - 9, *at, last + 9]), np.array([inner[0] - low, *inner, inner[-1] + high])

    def _x(self, columns: Columns) -> Matrix:
        return np.nan_to_num(self.explorer.points(columns), copy=False)

    def _in_units(self, standardised: Matrix) -> Matrix:
        return self.surrogate.mean + self.spread * standardised


def _sum(parts: Sequence[Part], x: Matrix) -> Vector:
    return sum((part.predict(x) for part in parts), np.zeros(len(x)))
