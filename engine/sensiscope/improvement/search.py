"""The cheapest change under which a given share of the runs meets the requirements.

The share is reached where the margin's quantile at one minus that share is 0. Unlike the share itself, that quantile is
never flat, however far off the design is. Each step makes every point's margins linear in the change, solves that
problem within limits on the step, and judges the outcome on the surrogates. Points that fail on opposite sides pull
against each other, so a mean comes to rest where the response is flat.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from sensiscope.arrays import Matrix, Vector
from sensiscope.improvement.levers import TIGHTEST, InputChange
from sensiscope.improvement.outlook import Outlook, Points, below, quantile_of, thinned
from sensiscope.probability.points import even_points
from sensiscope.reliability.limit_state import scales_of

_ROUGH_POINTS, _SCOUTED, _SCOUTING_POINTS = 2**11, 64, 128
_LINEARISED = 6
"""One point in so many."""
_DIFFERENCE = 0.2
"""Of an input's deviation: wide enough to step over the stairs of a tree."""
_FIRST_MOVE, _FIRST_TIGHTENING = 1.5, 0.8
"""How far a first step may go: in deviations of the input, and in the logarithm of its scatter."""
_PRICE_OF_MOVING = 2e-3
"""Across its whole range, in the least cost of tightening. It only decides between changes that are as good."""
_WIDEST_PRICED = 10
"""In deviations. Spread over a wider range, the price would be too slight to keep a move short."""
_IDLE = 0.004
"""A lever that adds less to the margin, in its deviations, is put back."""
_SLIGHTEST_CUT = 0.012
_SLACK = 0.007
"""Of the failures that the target allows: by so many the answer stays below it."""
_NEARLY_BEST = 0.05
"""Where the target is out of reach, so many more failures than the fewest are not worth any cost."""


@dataclass(frozen=True)
class Trial:
    """A position has the moves in deviations of their inputs, and then the logarithms of the scatters."""

    position: Vector
    share: float
    reserve: float
    """The margin's quantile at the share that was aimed for, in deviations."""
    focus: InputChange | None
    """The outlook's, when it was judged. Under another one the share would differ a little."""


class _Linearised:
    """The margins near one position, each in its own deviations there."""

    def __init__(self, search: "ChangeSearch", position: Vector, aim: float, every: Points) -> None:
        outlook, change = search.outlook, search.change_at(position)
        self.search, self.limit, self.failing = search, outlook.limit, 1 - aim
        of_modes = outlook.modes_under(change, every)
        scales = scales_of(of_modes[:, :_ROUGH_POINTS])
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
        self.origin, self._last = search.linear(position), (position + np.nan, 0.0, position)
        self._offset = self.trial.reserve - self._smoothed(position)[0]

    def _slopes(self, points: Points, change: InputChange) -> Matrix:
        """By mode, point and lever."""
        outlook, search = self.search.outlook, self.search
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
        return np.stack([*(by_input[k] for k in search.moved), *(by_input[k] * drawn[k] for k in search.tightened)], -1)

    def reserve(self, position: Vector) -> tuple[float, Vector]:
        """The margin's quantile and its gradient. At the trial's position it is the trial's own."""
        level, gradient = self._smoothed(position)
        return level + self._offset, gradient

    def _smoothed(self, position: Vector) -> tuple[float, Vector]:
        if not np.array_equal(position, self._last[0]):
            linear = self.search.linear(position)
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
            self._last = position.copy(), level, gradient * np.where(self.search.is_move, 1, linear)
        return self._last[1:]


class ChangeSearch:
    def __init__(self, outlook: Outlook) -> None:
        self.outlook, self.levers = outlook, outlook.levers
        self.moved, self.tightened = list(self.levers.move), list(self.levers.tighten)
        self.is_move = np.arange(len(self.moved) + len(self.tightened)) < len(self.moved)
        ranges = [(np.array(self.levers.move[k]) - outlook.today[k]) / outlook.spreads[k] for k in self.moved]
        self.bounds = np.reshape([*ranges, *[(np.log(TIGHTEST), 0)] * len(self.tightened)], (-1, 2))
        self.start = np.clip(0, *self.bounds.T)
        self.rough = outlook.points.take(slice(_ROUGH_POINTS))
        weights = np.array(list(self.levers.tighten.values()))
        self._costs = np.append(np.zeros(len(self.moved)), weights / weights.min(initial=np.inf))
        self._prices = self.is_move * _PRICE_OF_MOVING / np.ptp(self.bounds, axis=1).clip(1, _WIDEST_PRICED) ** 2

    def change_at(self, position: Vector) -> InputChange:
        today, spreads, moves = self.outlook.today, self.outlook.spreads, position[self.is_move]
        means = (today[k] + move * spreads[k] for k, move in zip(self.moved, moves, strict=True))
        return InputChange(
            {k: float(np.clip(mean, *self.levers.move[k])) for k, mean in zip(self.moved, means, strict=True)},
            dict(zip(self.tightened, np.exp(position[~self.is_move]).tolist(), strict=True)),
        )

    def position_of(self, change: InputChange) -> Vector | None:
        """None if the levers do not allow it."""
        today, spreads = self.outlook.today, self.outlook.spreads
        moves = [(change.mean.get(k, today[k]) - today[k]) / spreads[k] for k in self.moved]
        position = np.array([*moves, *(np.log(change.scatter.get(name, 1)) for name in self.tightened)])
        is_allowed = {*change.mean} <= {*self.moved} and {*change.scatter} <= {*self.tightened}
        return position if is_allowed and np.allclose(position, np.clip(position, *self.bounds.T)) else None

    def linear(self, position: Vector) -> Vector:
        """With the scatters themselves, in which the inputs are linear."""
        return np.where(self.is_move, position, np.exp(np.minimum(position, 0)))

    def is_free(self, position: Vector) -> bool:
        return bool((position[~self.is_move] > -1e-4).all())

    def judged(self, position: Vector, aim: float, points: Points | None = None) -> Trial:
        outlook, points = self.outlook, points or self.outlook.points
        of_modes = outlook.modes_under(self.change_at(position), points)
        margins = outlook.limit.combined(of_modes, scales_of(of_modes[:, :_ROUGH_POINTS]))
        return Trial(position, points.share(margins), quantile_of(margins, points.weights, 1 - aim), outlook.focused)

    def cheapest(self, aim: float) -> Trial:
        """If no change reaches the aim, the cheapest that comes about as near as any."""
        today = self.judged(self.start, aim)
        if today.share >= aim or not len(self.start):
            return today
        ends = [self.descended(start, aim, self.rough, 4) for start in self._starts()]
        best = min(ends, key=lambda end: (max(-end[1] - 0.02, 0), self._price(end[0])[0]))[0]
        found = self.refined(best, aim)
        if found.share >= aim:
            return found
        most = self.safest(max(today, found, key=lambda trial: trial.share))
        self.outlook.focus(self.change_at(most.position))
        if (most := self.judged(most.position, aim)).share >= aim:
            return min((self.refined(most.position, aim), most), key=lambda trial: trial.share < aim)
        enough = most.share - _NEARLY_BEST * min(most.share, 1 - most.share)
        if today.share >= enough - 1e-4:
            return today
        return min((self.refined(most.position, enough), most), key=lambda trial: trial.share < enough)

    def refined(self, position: Vector, aim: float, *, moves_only: bool = False) -> Trial:
        for points, steps, stride in ((self.rough, 3, 0.5), (self.outlook.points, 2 + 2 * self.outlook.is_cheap, 0.2)):
            position = self.descended(position, aim, points, steps, moves_only=moves_only, stride=stride)[0]
        self.outlook.focus(self.change_at(position))
        return self._levelled(position, aim)

    def safest(self, best: Trial, *, moves_only: bool = False, points: Points | None = None) -> Trial:
        """Raising the margin at the share that has been reached raises that share, until it can rise no more."""
        stride = 2.0
        for _ in range(6 if points is None else 3):
            aim = float(np.clip(best.share, 0.02, 1 - 20 / len(points or self.outlook.points)))
            model = _Linearised(self, best.position, aim, points or self.outlook.points)
            box = self._box(best.position, stride * self._first_reach, moves_only)
            trial = self.judged(self._put_back(model, self._highest(model, box)), aim, points)
            gain = trial.share - best.share
            best, stride = (trial, stride) if gain > 0 or not best.share else (best, stride / 3)
            if best.share == 1 or (best.share and abs(gain) < 0.01 * min(best.share, 1 - best.share)):
                break
        return best

    def descended(
        self, position: Vector, aim: float, points: Points, steps: int, *, moves_only: bool = False, stride: float = 1
    ) -> tuple[Vector, float]:
        """With the reserve that is expected there. A lever that turns back takes shorter steps."""
        reach, last = stride * self._first_reach, np.zeros(len(position))
        for _ in range(steps):
            model = _Linearised(self, position, aim, points)
            following = self._solved(model, self._box(position, reach, moves_only))
            step, position = following - position, following
            reach = np.where(step * last < 0, np.maximum(np.abs(step), 0.02) / 2, np.maximum(reach, 2 * np.abs(step)))
            last = step
            if np.abs(step).max() < 0.015:
                break
        return position, model.reserve(position)[0]

    @property
    def _first_reach(self) -> Vector:
        return np.where(self.is_move, _FIRST_MOVE, _FIRST_TIGHTENING)

    def _box(self, position: Vector, reach: Vector, moves_only: bool) -> Matrix:
        box = np.clip(position[:, None] + np.outer(reach, [-1, 1]), self.bounds[:, :1], self.bounds[:, 1:])
        return box * self.is_move[:, None] if moves_only else box

    def _price(self, position: Vector) -> tuple[float, Vector]:
        dearness, moves = self._costs * np.exp(-np.minimum(position, 0) * ~self.is_move), position - self.start
        return float((dearness - self._costs).sum() + self._prices @ moves**2), 2 * self._prices * moves - dearness

    def _highest(self, model: _Linearised, box: Matrix) -> Vector:
        def lack(position: Vector) -> tuple[float, Vector]:
            reserve, gradient = model.reserve(position)
            return -reserve, -gradient

        start = np.clip(model.trial.position, *box.T)
        return np.asarray(optimize.minimize(lack, start, jac=True, bounds=box, options={"maxfun": 30, "ftol": 1e-6}).x)

    def _solved(self, model: _Linearised, box: Matrix) -> Vector:
        """The cheapest position in the box that reaches the aim; or the one that comes nearest."""
        start = np.clip(model.trial.position, *box.T)
        if model.reserve(start)[0] < 0 and model.reserve(start := self._highest(model, box))[0] < 0:
            return self._put_back(model, start)
        unit = max(self._price(model.trial.position)[0], 0.05 if np.ptp(box[~self.is_move], axis=1).any() else 1e-3)
        found = optimize.minimize(
            lambda position: tuple(part / unit for part in self._price(position)),
            start,
            jac=True,
            method="SLSQP",
            bounds=box,
            constraints={"type": "ineq", "fun": lambda p: model.reserve(p)[0], "jac": lambda p: model.reserve(p)[1]},
            options={"maxiter": 40, "ftol": 1e-6},
        )
        position = np.clip(found.x, *box.T)
        is_sound = np.isfinite(position).all() and model.reserve(position)[0] > -0.01
        return self._put_back(model, position if is_sound else start, is_priced=True)

    def _put_back(self, model: _Linearised, position: Vector, *, is_priced: bool = False) -> Vector:
        """Nobody wants to be told of a change that does nothing. A tolerance that was worth its cost does something."""
        for lever in np.flatnonzero(position != self.start):
            without = np.where(np.arange(len(position)) == lever, self.start, position)
            is_candidate = self.is_move[lever] or not is_priced or position[lever] > -_SLIGHTEST_CUT
            if is_candidate and model.reserve(without)[0] > model.reserve(position)[0] - _IDLE:
                position = without
        return position

    def _levelled(self, position: Vector, aim: float) -> Trial:
        """With all tolerances scaled alike, so that the aim is just reached."""
        slack = _SLACK * (1 - aim)
        tried, direction = {0.0: self.judged(position, aim + slack)}, np.where(self.is_move, 0, position)
        direction /= max(np.abs(direction).max(), 1e-12)
        for _ in range(0 if self.is_free(position) else 7):
            if any(0 <= trial.share - aim <= 3 * slack for trial in tried.values()):
                break
            factor = _next_guess({factor: trial.reserve for factor, trial in tried.items()})
            tried[factor] = self.judged(np.clip(position + factor * direction, *self.bounds.T), aim + slack)
        reaching = [trial for trial in tried.values() if trial.share >= aim]
        return min(reaching, key=lambda trial: self._price(trial.position)[0]) if reaching else tried[0.0]

    def _starts(self) -> Iterator[Vector]:
        """Today's design, and the best of some others: by the margins' means over their deviations."""
        yield self.start
        if not self.moved:
            return
        outlook, few = self.outlook, self.outlook.points.take(slice(_SCOUTING_POINTS))
        (lows, highs), candidates = self.bounds[self.is_move].T, np.tile(self.start, (_SCOUTED + 1, 1))
        candidates[1:, self.is_move] = lows + (highs - lows) * even_points(_SCOUTED, len(self.moved), outlook.seed)
        changed = [outlook.inputs(few.x, self.change_at(position)) for position in candidates]
        predicted = outlook.predicted(inputs := {k: np.concatenate([own[k] for own in changed]) for k in changed[0]})
        scatter = outlook.scatter(predicted, few.take(np.tile(np.arange(len(few)), len(candidates))))
        of_modes = outlook.of_modes(inputs | {k: predicted[k] + scatter[k] for k in predicted})
        of_modes = of_modes.reshape(len(of_modes), len(candidates), -1) / outlook.judged.scales[:, None, None]
        merits = outlook.limit.combined(of_modes.mean(axis=2) / (of_modes.std(axis=2) + 1e-9))
        taken = [self.start]
        for position in candidates[np.argsort(-merits, kind="stable")[:8]]:
            if len(taken) < 3 and all(np.abs(position - other).max() > 1 for other in taken):
                taken.append(position)
                yield position


def _next_guess(reserves: dict[float, float]) -> float:
    """Where a rising function is 0: between the nearest values on either side, or else further on."""
    short, spare = ([at for at, reserve in reserves.items() if (reserve < 0) == side] for side in (True, False))
    if short and spare:
        low, high = max(short), min(spare)
        return low + (high - low) * float(np.clip(reserves[low] / (reserves[low] - reserves[high]), 0.05, 0.95))
    last = max(short) if short else min(spare)
    return last - np.sign(reserves[last] or 1) * float(np.clip(abs(reserves[last]), max(1.5 * abs(last), 0.003), 0.7))
