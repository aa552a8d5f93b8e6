"""The cheapest change under which a given share of the runs meets the requirements.

The share is reached where the margin's quantile at one minus that share is 0. Unlike the share itself, that quantile is
never flat, however far off the design is. Each step makes every point's margins linear in the change, solves that
problem within limits on the step, and judges the outcome on the surrogates. Points that fail on opposite sides pull
against each other, so a mean comes to rest where the response is flat.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from sensiscope.arrays import Matrix, Vector
from sensiscope.improvement.change_space import ChangeSpace, Trial
from sensiscope.improvement.linearised import Linearised
from sensiscope.improvement.outlook import Outlook, Points
from sensiscope.probability.points import even_points

_SCOUTED, _SCOUTING_POINTS = 64, 128
_FIRST_MOVE, _FIRST_TIGHTENING = 1.5, 0.8
"""How far a first step may go: in deviations of the input, and in the logarithm of its scatter."""
_PRICE_OF_MOVING = 2e-3
"""Across its whole range, in the least cost of tightening. It only decides between changes that are as good."""
_WIDEST_PRICED = 10
"""In deviations. Spread over a wider range, the price would be too slight to keep a move short."""
_IDLE = 0.004
"""A lever that adds less to the margin, in its deviations, is put back."""
_THRIFT = 0.06
"""The margin, in its deviations, that a step which falls short must gain to multiply the cost by e."""
_SETTLED = 0.05
"""A descent ends once it saves less than this share of the cost."""
_TIGHT_START = -1.5
"""The logarithm of the scatters."""
_SLIGHTEST_CUT = 0.012
_SLACK = 0.007
"""Of the failures that the target allows: by so many the answer stays below it."""
_NEARLY_BEST = 0.05
"""Where the target is out of reach, so many more failures than the fewest are not worth any cost."""


class ChangeSearch(ChangeSpace):
    def __init__(self, outlook: Outlook) -> None:
        super().__init__(outlook)
        weights = np.array(list(self.levers.tighten.values()))
        self._costs = np.append(np.zeros(len(self.moved)), weights / weights.min(initial=np.inf))
        self._prices = self.is_move * _PRICE_OF_MOVING / np.ptp(self.bounds, axis=1).clip(1, _WIDEST_PRICED) ** 2

    def cheapest(self, aim: float) -> Trial:
        """If no change reaches the aim, the cheapest that comes about as near as any."""
        today = self.judged(self.start, aim)
        if today.share >= aim or not len(self.start):
            return today
        ends = [self.descended(start, aim, self.rough, 4) for start in self._starts()]
        found = self._finished(min(ends, key=self._merit), aim)
        if found.share >= aim:
            return found
        tightest = self.judged(np.where(self.is_move, found.position, self.bounds[:, 0]), aim)
        most = self.safest(max(today, found, tightest, key=lambda trial: trial.share))
        self.outlook.focus(self.change_at(most.position))
        if (most := self.judged(most.position, aim)).share >= aim:
            return self._relaxed(most, aim)
        enough = most.share - _NEARLY_BEST * min(most.share, 1 - most.share)
        return today if today.share >= enough - 1e-4 else self._relaxed(most, enough)

    def _relaxed(self, dear: Trial, aim: float) -> Trial:
        if (far := self._finished(self.descended(dear.position, aim, self.rough, 4), aim)).share >= aim:
            return far
        return min((self.refined(dear.position, aim), dear), key=lambda trial: trial.share < aim)

    def _finished(self, end: tuple[Vector, float], aim: float) -> Trial:
        for _ in range(3):
            further = self.descended(end[0], aim, self.rough, 2)
            end, gain = min(end, further, key=self._merit), self._merit(end) - self._merit(further)
            if gain < _SETTLED:
                break
        return self.refined(end[0], aim)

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
            model = Linearised(self, best.position, aim, points or self.outlook.points)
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
            model = Linearised(self, position, aim, points)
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

    def _merit(self, end: tuple[Vector, float]) -> float:
        """Of a position with its reserve; the lower the better."""
        return float(np.log(self._price(end[0])[0] + 0.1) + max(-end[1], 0) / _THRIFT)

    def _highest(self, model: Linearised, box: Matrix, thrift: float = 0) -> Vector:
        def lack(position: Vector) -> tuple[float, Vector]:
            (reserve, gradient), (price, dearness) = model.reserve(position), self._price(position)
            return thrift * np.log1p(price) - reserve, thrift * dearness / (1 + price) - gradient

        start = np.clip(model.trial.position, *box.T)
        return np.asarray(optimize.minimize(lack, start, jac=True, bounds=box, options={"maxfun": 30, "ftol": 1e-6}).x)

    def _solved(self, model: Linearised, box: Matrix) -> Vector:
        """The cheapest position in the box that reaches the aim; or the one that comes nearest."""
        start = np.clip(model.trial.position, *box.T)
        if model.reserve(start)[0] < 0 and model.reserve(start := self._highest(model, box, _THRIFT))[0] < 0:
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

    def _put_back(self, model: Linearised, position: Vector, *, is_priced: bool = False) -> Vector:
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
        """Today's design, and a tight one: a jump has no slope, and a search that starts astride it stays there."""
        designs = self._scouted() if self.moved else [self.start]
        yield from designs[:2]
        if self.tightened or designs[2:]:
            yield np.where(self.is_move, designs[-1], _TIGHT_START)

    def _scouted(self) -> list[Vector]:
        """Today's means, and the best of some others: by the margins' means over their deviations."""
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
        return taken


def _next_guess(reserves: dict[float, float]) -> float:
    """Where a rising function is 0: between the nearest values on either side, or else further on."""
    short, spare = ([at for at, reserve in reserves.items() if (reserve < 0) == side] for side in (True, False))
    if short and spare:
        low, high = max(short), min(spare)
        return low + (high - low) * float(np.clip(reserves[low] / (reserves[low] - reserves[high]), 0.05, 0.95))
    last = max(short) if short else min(spare)
    return last - np.sign(reserves[last] or 1) * float(np.clip(abs(reserves[last]), max(1.5 * abs(last), 0.003), 0.7))
