"""Search standard normal space for the points of failure that are nearest to the median."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy import linalg

from sensiscope.arrays import Matrix, Vector
from sensiscope.reliability.subset import Margins

_STEP = 0.01
"""Of central differences: wide enough for a solver that prints six digits."""
_LONGEST_MOVE, _FURTHEST = 2.5, 12.0
_ITERATIONS, _HALVINGS, _MORE_STARTS = 60, 7, 5
_RELEVANT = 2.0
"""How much further out than the nearest a design point still matters."""


class OutOfRunsError(Exception):
    """The budget does not allow the runs that were asked for."""


@dataclass(frozen=True)
class DesignPoint:
    beta: float
    """Negative if the median point fails."""
    alpha: Vector
    """The unit vector in which the margin falls."""
    slope: float

    @property
    def scores(self) -> Vector:
        return self.beta * self.alpha


@dataclass
class Search:
    margins_at: Margins
    dimensions: int
    found: list[DesignPoint] = field(default_factory=list)
    starts: int = 0
    problem: str = ""
    """Why the first search that failed did so."""
    nearest_failure: float = np.inf
    """The distance of the nearest run that lies beyond the limit state."""
    complete: bool = False

    def from_the_median(self) -> None:
        self._median = self.margins_at(np.zeros((1, self.dimensions)))[0]
        self._descend(np.zeros(self.dimensions))

    def from_elsewhere(self, seed: int) -> None:
        """Probes on a sphere show where the margin is lower than the known design points explain."""
        dimensions, generator = self.dimensions, np.random.default_rng(seed)
        axes = np.eye(dimensions)[generator.permutation(dimensions)[:50]]
        opposite = [-np.sign(point.beta) * point.alpha for point in self.found if point.beta]
        probes = np.vstack([*opposite, axes, -axes, generator.standard_normal((min(6 * dimensions, 30), dimensions))])
        probes *= (min((abs(p.beta) for p in self.found), default=2.0) + 1) / np.linalg.norm(probes, axis=1)[:, None]
        side = -1 if self._median <= 0 else 1
        margins = side * self._margins(probes)
        open_ = np.isfinite(margins)
        for _ in range(_MORE_STARTS):
            planes = [side * p.slope * (p.beta - probes @ p.alpha) for p in self.found]
            surprise = margins - (np.min(planes, axis=0) if planes else 0)
            if not open_.any() or (self.starts > 2 and planes and surprise[open_].min() > -0.1 * self.found[0].slope):
                break
            # Probes that have crossed the limit state unexpectedly go first.
            unexpected = open_ & (margins <= 0) & (np.min(planes, axis=0) > 0 if planes else True)
            start = probes[np.argmin(np.where(unexpected if unexpected.any() else open_, surprise, np.inf))]
            open_ &= probes @ start < 0.9 * (start @ start)
            self._descend(start)
        self.complete = True

    def _margins(self, points: Matrix) -> Vector:
        margins = self.margins_at(points)
        beyond = np.isfinite(margins) & ((margins <= 0) != (self._median <= 0))
        self.nearest_failure = np.linalg.norm(points[beyond], axis=1).min(initial=self.nearest_failure)
        return np.where(np.isfinite(margins), margins, np.nan)

    def _gradient(self, point: Vector) -> Vector:
        steps = _STEP * np.eye(self.dimensions)
        above, below = self._margins(np.vstack([point + steps, point - steps])).reshape(2, -1)
        return (above - below) / (2 * _STEP)

    def _descend(self, point: Vector) -> None:
        self.starts += 1
        outcome = self._converge(point)
        if isinstance(outcome, str):
            self.problem = self.problem or outcome
        elif not self._is_known(outcome.scores):
            self.found.append(outcome)

    def _is_known(self, point: Vector) -> bool:
        return any(np.linalg.norm(point - known.scores) < 0.1 + 0.05 * abs(known.beta) for known in self.found)

    def _converge(self, point: Vector) -> DesignPoint | str:
        """Sequential quadratic programming. Its first step is Hasofer and Lind's; BFGS then learns the curvature."""
        margin = self._margins(point[None])[0] if point.any() else self._median
        gradient, hessian = self._gradient(point), np.eye(self.dimensions)
        for _ in range(_ITERATIONS):
            if not np.isfinite([margin, *gradient]).all():
                return "the model crashed on the way"
            if not (slope := float(np.hypot.reduce(np.abs(gradient)))):
                return "the margin does not change near a point on the way, as with a flag or rounded results"
            alpha, gap = -gradient / slope, margin / slope
            here = DesignPoint(float(alpha @ point + gap), alpha, slope)
            distance = float(np.linalg.norm(point))
            askew = np.linalg.norm(point - (alpha @ point) * alpha) / max(distance, 1)
            if abs(gap) < 1e-4 and askew < 1e-4:
                break
            towards, along = np.linalg.solve(hessian, np.column_stack([point, alpha])).T
            multiplier = (gap + alpha @ towards) / (alpha @ along)
            move = multiplier * along - towards
            move *= min(1, _LONGEST_MOVE / max(float(np.linalg.norm(move)), 1e-300))
            moved = self._line_search(point, move, margin, 2 * max(abs(multiplier), distance) / slope)
            if moved is None:
                if abs(gap) < 3e-3 and askew < 0.03:
                    break
                return "the limit state has a corner, is noisy, or was not reached"
            (reached, margin), before = moved, gradient
            if np.linalg.norm(reached) > _FURTHEST:
                return f"no failure was found within {_FURTHEST:g} standard deviations"
            if self._is_known(reached):
                return min(self.found, key=lambda known: float(np.linalg.norm(known.scores - reached)))
            gradient, move, point = self._gradient(reached), reached - point, reached
            if abs(gap) < 1 and np.isfinite(gradient).all():
                hessian = _updated(hessian, move, move + multiplier * (gradient - before) / slope)
        else:
            return f"it had not settled after {_ITERATIONS} steps"
        is_far_side = np.isfinite(self._median) and abs(here.beta) > 1e-3 and (here.beta < 0) != (self._median <= 0)
        return "it ended on the far side of a region of failure" if is_far_side else here

    def _line_search(self, point: Vector, move: Vector, margin: float, penalty: float) -> tuple[Vector, float] | None:
        merit = point @ point / 2 + penalty * abs(margin)
        for halving in range(_HALVINGS):
            tried = point + move / 2**halving
            there = self._margins(tried[None])[0]
            if tried @ tried / 2 + penalty * abs(there) < merit:
                return tried, there
        return None


def _updated(hessian: Matrix, move: Vector, change: Vector) -> Matrix:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    expected = hessian @ move
    if move @ change < 0.2 * (move @ expected):
        share = 0.8 * (move @ expected) / (move @ expected - move @ change)
        change = share * change + (1 - share) * expected
    return hessian + np.outer(change, change) / (move @ change) - np.outer(expected, expected) / (move @ expected)


def search_all(searches: list[Search], seed: int) -> list[tuple[Search, DesignPoint]]:
    """The design points that matter, nearest first, as far as the budget goes."""
    with suppress(OutOfRunsError):
        for search in searches:
            search.from_the_median()
        for search in searches:
            search.from_elsewhere(seed)
    found = [(search, point) for search in searches for point in search.found]
    found.sort(key=lambda pair: (pair[1].beta > 0, abs(pair[1].beta)))
    return [pair for pair in found if abs(pair[1].beta) < abs(found[0][1].beta) + _RELEVANT]


def curvatures(margins_at: Margins, point: DesignPoint, step: float = 0.5) -> Vector:
    """Positive where the limit state bends towards failure. Of many inputs, without the mixed derivatives."""
    tangents = step * linalg.null_space(point.alpha[None]).T
    count = len(tangents)
    pairs = list(combinations(range(count), 2)) if count <= 12 else []
    moves = np.vstack([np.zeros_like(point.alpha), tangents, *(tangents[j] + tangents[k] for j, k in pairs)])
    margins = margins_at(np.vstack([point.scores + moves, point.scores - moves[1:]]))
    if not np.isfinite(margins).all():
        return np.full(count, np.nan)
    seconds = (margins[1 : len(moves)] + margins[len(moves) :] - 2 * margins[0]) / step**2 / point.slope
    hessian = np.diag(seconds[:count])
    for (j, k), both in zip(pairs, seconds[count:], strict=True):
        hessian[j, k] = hessian[k, j] = (both - seconds[j] - seconds[k]) / 2
    return np.linalg.eigvalsh(hessian)
