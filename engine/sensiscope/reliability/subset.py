"""Subset simulation (Au and Beck 2001), with adaptive conditional sampling as its Markov chain.

Each point remembers its ancestor in the first level. Ancestors are independent, so their shares of the failures give
an interval that includes the correlation within and between levels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from sensiscope.arrays import Matrix, Vector
from sensiscope.reliability.result import Probability, trace_of
from sensiscope.reliability.weighted import Weighted, binomial, by_units, effective_count, running_share, separate

Margins = Callable[[Matrix], Vector]
_KEPT = 0.1
_ACCEPTED, _JUMPS = 0.35, 0.3
_FEWEST_PER_LEVEL = 30
_SMALLEST_PROBABILITY = 1e-16


@dataclass(frozen=True)
class _Level:
    scores: Matrix
    margins: Vector
    ancestors: Vector

    def __getitem__(self, rows: Vector) -> "_Level":
        return _Level(self.scores[rows], self.margins[rows], self.ancestors[rows])


def monte_carlo(margins_at: Margins, dimensions: int, budget: int, seed: int) -> Weighted:
    scores = np.random.default_rng(seed).standard_normal((budget, dimensions))
    return _plain(scores, margins_at(scores))


def _plain(scores: Matrix, margins: Vector) -> Weighted:
    runs, failed = len(margins), margins <= 0
    pf = binomial(failed.sum(), runs)
    return Weighted(scores, margins, np.full(runs, 1 / runs), np.arange(runs), pf, running_share(failed), plain=True)


def subset_simulation(margins_at: Margins, dimensions: int, budget: int, seed: int) -> Weighted:
    generator, first = np.random.default_rng(seed), max(budget // 5, min(budget, _FEWEST_PER_LEVEL))
    scores = generator.standard_normal((first, dimensions))
    level, left = _Level(scores, margins_at(scores), np.arange(first)), budget - first
    if left < _FEWEST_PER_LEVEL or np.mean(level.margins <= 0) >= _KEPT or _threshold(level.margins) is None:
        more = generator.standard_normal((left, dimensions))
        return _plain(np.vstack([scores, more]), np.concatenate([level.margins, margins_at(more) if left else []]))
    probability, step = 1.0, 0.8
    passed: list[tuple[_Level, float]] = []
    spent, ladder = [], []
    while left >= _FEWEST_PER_LEVEL and probability > _SMALLEST_PROBABILITY:
        threshold = _threshold(level.margins)
        if threshold is None:
            break
        # Where failures are already common, the rest of the budget goes into more of them.
        inside, each = level.margins <= max(threshold, 0), probability / len(level.margins)
        size = max(int(left / _levels_to_come(level.margins, probability, threshold)), _FEWEST_PER_LEVEL)
        passed.append((level[~inside], each))
        probability = each * inside.sum()
        spent.append(budget - left)
        ladder.append(by_units(np.full(inside.sum(), each), level.ancestors[inside], first))
        seeds = level[generator.permutation(np.flatnonzero(inside))[: max(size // 4, 1)]]
        steps = size // len(seeds.margins)
        level, step = _chains(margins_at, seeds, max(threshold, 0), steps, step, generator)
        left -= steps * len(seeds.margins)
        if threshold <= 0 or size > left + steps * len(seeds.margins) - _FEWEST_PER_LEVEL:
            break
    passed.append((level, probability / len(level.margins)))
    whole = _joined([part for part, _ in passed])
    weights = np.concatenate([np.full(len(part.margins), each) for part, each in passed])
    if (failed := whole.margins <= 0).any():
        pf = by_units(weights[failed], whole.ancestors[failed], first)
    else:
        pf = Probability(None, 0.0, min(rung.high for rung in (binomial(0, first), *ladder)))
    trace = trace_of([*spent, budget - left], [*ladder, pf])
    return Weighted(whole.scores, whole.margins, weights, whole.ancestors, pf, trace)


def _threshold(margins: Vector) -> float | None:
    """About a tenth of the margins are at or below it; None if all are alike."""
    ordered = np.sort(margins)
    threshold = ordered[int(_KEPT * len(ordered))]
    if np.mean(ordered <= threshold) > 0.7:
        lower = ordered[ordered < threshold]
        return float(lower[-1]) if len(lower) else None
    return float(threshold)


def _levels_to_come(margins: Vector, probability: float, threshold: float) -> float:
    """From the failures that were seen; else from how the margin falls with β, and one more to be safe."""
    failures = np.count_nonzero(margins <= 0)
    if failures >= 5:
        return float(max(np.ceil(np.log(2 * failures / len(margins)) / np.log(_KEPT)) - 1, 1))
    fall = float(np.median(margins)) - threshold
    near, far = -special.ndtri(probability * np.array([0.5, _KEPT]))
    beta = far + (far - near) * threshold / fall if fall > 1e-3 * threshold else np.inf
    return float(np.clip((special.log_ndtr(-beta) - np.log(probability)) / np.log(_KEPT) - 0.5, 2, 9))


def _chains(
    margins_at: Margins, seeds: _Level, threshold: float, steps: int, step: float, generator: np.random.Generator
) -> tuple[_Level, float]:
    """A proposal keeps the normal distribution, so it is accepted just if it stays below the threshold."""
    states, odd = [seeds], seeds.ancestors % 2 == 1
    # Mirrors that were fitted to a chain's own seed would lead it deeper than chance does.
    halves = [(half, mirrors) for half in (odd, ~odd) if len(mirrors := _mirrors(seeds[~half]))]
    for _ in range(steps):
        now = states[-1]
        proposed = np.sqrt(1 - step**2) * now.scores + step * generator.standard_normal(now.scores.shape)
        jumps = np.zeros(len(proposed), dtype=bool)
        for half, mirrors in halves:
            rows = np.flatnonzero(half & (generator.random(len(half)) < _JUMPS))
            normals, jumps[rows] = generator.choice(mirrors, len(rows)), True
            proposed[rows] -= 2 * np.sum(proposed[rows] * normals, axis=1, keepdims=True) * normals
        margins = margins_at(proposed)
        moved = margins <= threshold
        scores = np.where(moved[:, None], proposed, now.scores)
        states.append(_Level(scores, np.where(moved, margins, now.margins), now.ancestors))
        excess = np.sum(moved[~jumps] - _ACCEPTED) / max(np.sum(~jumps), 50)
        step = float(np.clip(step * np.exp(excess), 0.02, 1))
    return _joined(states), step


def _mirrors(seeds: _Level) -> Matrix:
    """The normals of the reflections that take one separate region onto another.

    Small steps never cross between regions, whose shares would then drift from level to level.
    """
    evidence = effective_count(np.ones(len(seeds.ancestors)), seeds.ancestors)
    found = separate(seeds.scores[:2_000], evidence) if evidence else []
    directions = [centre / np.linalg.norm(centre) for _, centre in found]
    return np.array([(one - other) / np.linalg.norm(one - other) for one, other in combinations(directions, 2)])


def _joined(levels: list[_Level]) -> _Level:
    return _Level(*(np.concatenate(parts) for parts in zip(*(vars(level).values() for level in levels), strict=True)))
