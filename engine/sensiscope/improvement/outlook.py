"""How the requirements would fare under a change, by the surrogates, on one fixed sample of the inputs.

The sample is a Sobol' sequence that is spread wider than the inputs, and weighted back, so that it holds many points
that fail. Every change is tried on the same points, which makes the share that meets all a smooth function of it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Matrix, Vector, evenly, subset, varies
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.improvement.levers import InputChange, Levers
from sensiscope.improvement.plateaus import clear_of_plateaus
from sensiscope.improvement.stand_in import Columns, StandIn
from sensiscope.probability.marginals import moments
from sensiscope.probability.points import even_points
from sensiscope.reliability.limit_state import LimitState, Mode, breach_of
from sensiscope.reliability.of_table import Judged
from sensiscope.sample import Sample
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.result import Sobol
from sensiscope.study import Study
from sensiscope.study.chosen import FEWEST_PLAIN_RUNS
from sensiscope.wording import listed

_MOST_RESPONSES, _MOST_RUNS = 24, 20_000
_WORK, _FEWEST_POINTS, _MOST_POINTS = 2e8, 2**12, 2**17
"""Products of a term and a factor, in one pass over the points."""
_WIDEST, _HIGH_TARGET = 2.0, 0.996
_TABLE_CELLS, _FEWEST_NODES, _EVEN_NODES = 2e6, 160, 120
_GAUGING_POINTS = 512
_MATTERS = 0.01


@dataclass(frozen=True, eq=False)
class Points:
    """Some of the sample, as the inputs are today."""

    scores: Matrix
    """A column for each input, and then one for each response's luck."""
    x: Matrix
    weights: Vector

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, rows: Vector | slice, weights: Vector | None = None) -> "Points":
        weights = self.weights[rows] if weights is None else weights
        return Points(self.scores[rows], np.asfortranarray(self.x[rows]), weights / weights.sum())

    def share(self, margins: Vector) -> float:
        return float(np.clip(1 - self.weights @ (margins <= 0), 0, 1)) if (margins > 0).any() else 0.0


def judged_by(study: Study, requirements: Sequence[str]) -> Judged:
    """The runs that have all that the requirements use."""
    limit = LimitState.parse(breach_of(requirements, study.vocabulary), study.vocabulary)
    columns = {name: study.drawn(name) for name in limit.columns}
    response = next((name for name in columns if name not in study.inputs), limit.columns[0])
    made = int(np.count_nonzero(study.complete & ~study.steps))
    return Judged.of(limit, columns, lambda margins: study.sample(response, margins), made)


def input_model_of(runs: Sample) -> InputModel:
    """With the study's codes for levels, and whatever the order of the rows."""
    runs.require(FEWEST_PLAIN_RUNS, "New runs and changes", varying=False)
    return InputModel.of(runs.take(np.lexsort(runs.x.T[:4])[subset(runs.runs, _MOST_RUNS)]))


class Outlook:
    def __init__(
        self, study: Study, requirements: Sequence[str], levers: Levers, indices: Callable[[str], Sobol], seed: int
    ) -> None:
        """``indices`` gives a response's, with its surrogate."""
        self.study, self.requirements, self.levers, self.seed = study, requirements, levers, seed
        self.judged = judged_by(study, requirements)
        runs = self.judged.runs
        self.names = runs.names
        if lost := [name for name in levers.names if name not in self.names]:
            raise NotApplicableError(f"{listed(lost)} did not vary in the runs that have results.")
        self.fixed = {k: float(own[0]) for k, own in self.judged.columns.items() if not varies(own)}
        responses = [name for name in self.judged.columns if name not in {*self.names, *self.fixed}]
        if len(responses) > _MOST_RESPONSES:
            raise SensiscopeError(f"The requirements may use up to {_MOST_RESPONSES} responses, not {len(responses)}.")
        self.stand_ins = {name: StandIn(study.sample(name), indices(name)) for name in responses}
        self.limit = self.limit_of(requirements)
        self.input_model = input_model_of(runs)
        self.joint = self.input_model.joint()
        self.today, self.spreads = (
            dict(zip(self.names, own, strict=True)) for own in zip(*map(moments, self.joint.marginals), strict=True)
        )
        self._cost = sum(own.surrogate.cost for own in self.stand_ins.values()) + 1
        self._nodes = max(int(_TABLE_CELLS / self._cost), _FEWEST_NODES)
        self.focused: InputChange | None = None
        self._last: tuple[Any, ...] = ()
        self.focus(InputChange())

    def limit_of(self, requirements: Sequence[str]) -> LimitState:
        limit = LimitState.parse(breach_of(requirements, self.study.vocabulary), self.study.vocabulary)
        return replace(limit, modes=[self._for_surrogates(mode) for mode in limit.modes])

    def _for_surrogates(self, mode: Mode) -> Mode:
        names = [*mode.left.columns, *mode.right.columns]
        is_of_one = len(names) == 1 and names[0] in self.stand_ins
        return clear_of_plateaus(mode, names[0], self.stand_ins[names[0]]) if is_of_one else mode

    @cached_property
    def points(self) -> Points:
        """As many as can be judged in a fraction of a second."""
        cost = self._cost + 40 * len(self.names) * (1 + len(self.stand_ins))
        most = _MOST_POINTS // (2 if self.levers.target < _HIGH_TARGET else 1)
        count = int(np.clip(2 ** np.floor(np.log2(_WORK / cost)), _FEWEST_POINTS, most))
        importance = self._importance()
        scores = np.empty((count, len(importance)), order="F")
        scores[:, np.argsort(-importance, kind="stable")] = special.ndtri(
            even_points(count, len(importance), self.seed)
        )
        # The width that is nearest to the failures by cross-entropy, if they lie at the target's distance.
        acting, distance = importance > _MATTERS, max(special.ndtri(self.levers.target), 1)
        width = min(np.sqrt(1 + (distance**2 - 1) / max(acting.sum(), 1)), _WIDEST)
        weights = np.exp(-(width**2 - 1) / 2 * np.sum(scores[:, acting] ** 2, axis=1))
        scores[:, acting] *= width
        return Points(scores, self.joint.draw(self.uniform(scores)), weights / weights.sum())

    @property
    def is_cheap(self) -> bool:
        return len(self.points) > 4 * _FEWEST_POINTS

    def uniform(self, scores: Matrix) -> Matrix:
        return np.clip(special.ndtr(scores[:, : len(self.names)]), 1e-15, 1 - 1e-15)

    def _importance(self) -> Vector:
        """Of each input, and of each response's luck."""
        every = [own.indices for own in self.stand_ins.values()]
        of_inputs = [
            max([float(name in self.limit.columns), *(own.importance(name) for own in every if name in own.first)])
            for name in self.names
        ]
        return np.array([*of_inputs, *(getattr(own.unexplained, "value", 0.0) for own in every)])

    def focus(self, change: InputChange) -> None:
        """Inputs are moved to the nearest node of a grid. This makes it finest where they lie under a change."""
        if change == self.focused:
            return
        self.focused, self.grids = change, {}
        for name, drawn in zip(self.names, self._drawn, strict=True):
            own = drawn if name in self.judged.runs.levels else drawn[evenly(len(drawn), self._nodes)]
            if name in self.levers.names:
                today = self.today[name]
                low, high = self.levers.move.get(name, (today, today))
                ends = min(low, today) + own[0] - today, max(high, today) + own[-1] - today
                own = np.unique(np.append(change.applied(name, own, today), np.linspace(*ends, _EVEN_NODES)))
            self.grids[name] = own
        for stand_in in self.stand_ins.values():
            stand_in.focus(self.grids)
        inputs = self.inputs(self.points.x[:_GAUGING_POINTS], change)
        for name, values in self.predicted(inputs).items():
            self.stand_ins[name].gauge(inputs, values)

    @cached_property
    def _drawn(self) -> list[Vector]:
        return [np.unique(values) for values in self.points.x.T]

    def nodes_of(self, inputs: Columns) -> dict[str, Vector]:
        return {k: np.searchsorted((own[1:] + own[:-1]) / 2, inputs[k]) for k, own in self.grids.items() if k in inputs}

    def inputs(self, x: Matrix, change: InputChange, means: dict[str, float] | None = None) -> dict[str, Vector]:
        found = dict(zip(self.names, x.T, strict=True))
        return found | {k: change.applied(k, found[k], (means or self.today)[k]) for k in change.names}

    def predicted(self, inputs: Columns) -> dict[str, Vector]:
        nodes = self.nodes_of(inputs)
        return {name: own.stepped(nodes, {})[0] for name, own in self.stand_ins.items()}

    def scatter(self, predicted: Columns, points: Points) -> dict[str, Vector]:
        luck = points.scores[:, len(self.names) :] @ self._luck_root
        return {k: own.scatter(predicted[k], z) for (k, own), z in zip(self.stand_ins.items(), luck.T, strict=True)}

    def columns(self, points: Points, change: InputChange) -> dict[str, Vector]:
        """The inputs, and the responses with their scatter."""
        predicted = self.predicted(inputs := self.inputs(points.x, change))
        return inputs | {name: predicted[name] + own for name, own in self.scatter(predicted, points).items()}

    def modes_under(self, change: InputChange, points: Points) -> Matrix:
        """The last ones are kept, since a search judges a change and then starts from it."""
        if self._last[:3] != (change, points, self.focused):
            self._last = change, points, self.focused, self.of_modes(self.columns(points, change))
        return self._last[3]

    def of_modes(self, columns: Columns, limit: LimitState | None = None) -> Matrix:
        """A margin that is undefined counts as failed."""
        count = len(columns[self.names[0]])
        every = {name: np.full(count, value) for name, value in self.fixed.items()} | dict(columns)
        margins = (limit or self.limit).of_modes(every.__getitem__, count)
        for row in margins if np.isnan(margins).any() else ():
            row[np.isnan(row)] = -np.nanmax(np.abs(row), initial=1e-300)
        return margins

    @cached_property
    def _luck_root(self) -> Matrix:
        """What the inputs leave unexplained may go together between responses, as under one hidden input."""
        every = [own.nearness.scores for own in self.stand_ins.values()]
        rows = sorted(set.intersection(*map(set, every))) if every else []
        if len(every) < 2 or len(rows) < 10:
            return np.eye(len(every))
        z = special.ndtri(stats.rankdata([[own[row] for row in rows] for own in every], axis=1) / (len(rows) + 1))
        covariance = z @ z.T + 1e-9 * np.eye(len(z))
        values, vectors = np.linalg.eigh(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def below(margins: Vector, weights: Vector) -> Vector:
    """For each point, the weight of those with a lower margin, and half of its own."""
    order, found = np.argsort(margins, kind="stable"), np.empty(len(margins))
    found[order] = np.cumsum(weights[order]) - weights[order] / 2
    return np.clip(found, 1e-12, 1 - 1e-12)


def quantile_of(margins: Vector, weights: Vector, probability: float) -> float:
    order = np.argsort(margins, kind="stable")
    return float(margins[order[np.searchsorted(np.cumsum(weights[order])[:-1], probability, side="right")]])


def thinned(points: Points, interest: Vector, count: int) -> tuple[Points, Vector]:
    """About so many, each the likelier the higher its interest, and weighted to stand for all. With their rows."""
    chances = interest * points.weights
    for _ in range(4):
        chances = np.minimum(chances * count / chances.sum(), 1)
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0)) if count < len(points) else None
    return (
        (points, np.arange(len(points)))
        if rows is None
        else (points.take(rows, (points.weights / chances)[rows]), rows)
    )
