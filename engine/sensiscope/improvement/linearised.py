"""Each point's margins as linear in the change, so that a step of the search needs no surrogate."""

import numpy as np
from scipy import optimize, special

from sensiscope.arrays import Matrix, Vector
from sensiscope.improvement.change_space import ROUGH_POINTS, ChangeSpace, Trial
from sensiscope.improvement.levers import InputChange
from sensiscope.improvement.outlook import Points, below, quantile_of, thinned
from sensiscope.reliability.limit_state import scales_of

_LINEARISED = 6
"""One point in so many."""
_DIFFERENCE = 0.2
"""Of an input's deviation: wide enough to step over the stairs of a tree."""


class Linearised:
    """The margins near one position, each in its own deviations there."""

    def __init__(self, space: ChangeSpace, position: Vector, aim: float, every: Points) -> None:
        outlook, change = space.outlook, space.change_at(position)
        self.space, self.limit, self.failing = space, outlook.limit, 1 - aim
        of_modes = outlook.modes_under(change, every)
        scales = scales_of(of_modes[:, :ROUGH_POINTS])
        combined = self.limit.combined(of_modes, scales)
        self.trial = Trial(
            position, every.share(combined), quantile_of(combined, every.weights, self.failing), outlook.focused
        )
        # A limit that is safe now may decide after the step, so each one's own worst points come along.
        ranked = [below(own, every.weights) for own in (combined, *(of_modes if len(of_modes) > 1 else ()))]
        interest = [
            np.exp(-0.8 * np.abs(special.logit(own) - special.logit(self.failing))) / (own - own**2) for own in ranked
        ]
        mixed = interest[0] + sum(interest[1:]) / max(2 * len(interest[1:]), 1)
        points, rows = thinned(every, mixed, max(len(every) // _LINEARISED, 400))
        self.weights, self.margins = points.weights, of_modes[:, rows] / scales[:, None]
        self.slopes = self._slopes(points, change) / scales[:, None, None]
        self.width = 0.25 * (len(every) * min(self.failing, aim)) ** -0.15
        self.origin, self._last = space.linear(position), (position + np.nan, 0.0, position)
        self._offset = self.trial.reserve - self._smoothed(position)[0]

    def _slopes(self, points: Points, change: InputChange) -> Matrix:
        """By mode, point and lever."""
        outlook, space = self.space.outlook, self.space
        nodes, sides = outlook.nodes_of(outlook.inputs(points.x, change)), np.resize([1, -1], len(points))
        inputs, others = {name: outlook.grids[name][own] for name, own in nodes.items()}, {}
        for name in outlook.levers.names:
            # Half of the points step either way, so that the curvature cancels; and at the grid's end, inwards.
            step, last = _DIFFERENCE * max(change.scatter.get(name, 1), 0.25), len(outlook.grids[name]) - 1
            ways = np.select([nodes[name] == 0, nodes[name] == last], [1, -1], sides)
            reached = outlook.nodes_of({name: inputs[name] + ways * step * outlook.spreads[name]})[name]
            others[name] = np.where(reached == nodes[name], nodes[name] + ways, reached)
        responses = {name: own.stepped(nodes, others) for name, own in outlook.stand_ins.items()}
        scatter = outlook.scatter({name: rows[0] for name, rows in responses.items()}, points)

        def margins(row: int, moved: dict[str, Vector]) -> Matrix:
            return outlook.of_modes(inputs | moved | {k: rows[row] + scatter[k] for k, rows in responses.items()})

        here, by_input = margins(0, {}), {}
        for row, (name, own) in enumerate(others.items(), 1):
            moved = outlook.grids[name][own]
            by_input[name] = (margins(row, {name: moved}) - here) / (moved - inputs[name]) * outlook.spreads[name]
        drawn = {
            k: (x - outlook.today[k]) / outlook.spreads[k] for k, x in outlook.inputs(points.x, InputChange()).items()
        }
        return np.stack([*(by_input[k] for k in space.moved), *(by_input[k] * drawn[k] for k in space.tightened)], -1)

    def reserve(self, position: Vector) -> tuple[float, Vector]:
        """The margin's quantile and its gradient. At the trial's position it is the trial's own."""
        level, gradient = self._smoothed(position)
        return level + self._offset, gradient

    def _smoothed(self, position: Vector) -> tuple[float, Vector]:
        if not np.array_equal(position, self._last[0]):
            linear = self.space.linear(position)
            of_modes = self.margins + self.slopes @ (linear - self.origin)
            margins = self.limit.combined(of_modes)

            def excess(level: float) -> float:
                return float(self.weights @ special.expit((level - margins) / self.width) - self.failing)

            level = optimize.brentq(
                excess, margins.min() - 40 * self.width, margins.max() + 40 * self.width, xtol=1e-10
            )
            distances = np.abs(level - margins) / self.width
            pull = self.weights * np.exp(distances.min() - distances) / (1 + np.exp(-distances)) ** 2
            deciding = np.abs(of_modes - margins).argmin(axis=0)
            gradient = pull @ self.slopes[deciding, np.arange(len(margins))] / pull.sum()
            self._last = position.copy(), level, gradient * np.where(self.space.is_move, 1, linear)
        return self._last[1:]
