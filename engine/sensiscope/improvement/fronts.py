"""The Pareto fronts that an optimiser finds on the model, with all inputs free and with some fixed.

The optimiser is pymoo's NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), as it comes. It moves each input's
probability, so that it keeps to the input's range or levels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.design import Evaluate
from sensiscope.errors import SensiscopeError
from sensiscope.estimators.pareto import dominated_area, front
from sensiscope.limits import check_table
from sensiscope.probability.space import InputSpace

REPEATS, FEWEST_RUNS = 3, 100
_TAIL = 0.001
"""The probability that is left out at either end of an input."""
_CHECKS = 30
_BEYOND = 0.1
"""How far the corner of the hypervolume lies beyond the front's ends, as a share of its extent."""


@dataclass(frozen=True)
class Searches:
    """The repeats of the optimiser with one set of free inputs."""

    runs: list[int]
    areas: list[list[float]]
    """For each repeat and after so many runs, the hypervolume as a share of that of the best front of all searches."""
    fronts: list[list[list[float]]]
    """For each repeat, a row for each design on its last front: both responses, and then the inputs."""
    failed: int
    """The runs of all repeats that lack one of the responses."""

    @property
    def typical(self) -> Matrix:
        """The front of the repeat that ends with the median hypervolume."""
        return np.array(self.fronts[np.argsort([own[-1] for own in self.areas])[len(self.areas) // 2]], dtype=float)

    def runs_to(self, area: float) -> int | None:
        """That the median repeat takes; None if it never gets there."""
        reached = np.flatnonzero(np.median(self.areas, axis=0) >= area)
        return self.runs[reached[0]] if reached.size else None

    @classmethod
    def of(cls, repeats: Sequence[Matrix], signs: Vector, runs: int, corner: Vector, whole: float) -> Self:
        checks = np.unique(np.geomspace(_population(runs), runs, _CHECKS).round().astype(int)).tolist()
        costs = [signs * own[:, :2] for own in repeats]
        areas = [[dominated_area(own[:n, 0], own[:n, 1], corner) / whole for n in checks] for own in costs]
        fronts = [own[front(*cost.T)].tolist() for own, cost in zip(repeats, costs, strict=True)]
        return cls(checks, areas, fronts, int(np.sum(~np.isfinite(np.vstack(costs)).all(axis=1))))


def budget(space: InputSpace, fixed: Mapping[str, Any], runs: int) -> int:
    """Of all searches together. It refuses what cannot work."""
    if runs < FEWEST_RUNS:
        raise SensiscopeError(f"A search needs at least {FEWEST_RUNS} runs, not {runs:,}.")
    if not set(space.random) - set(fixed):
        raise SensiscopeError("No input is left to search over. Let more of them vary.")
    check_table(2 * REPEATS * runs, len(space.names) + 2)
    return 2 * REPEATS * runs


def compare_fronts(
    space: InputSpace, evaluate: Evaluate, aims: Mapping[str, int], fixed: Mapping[str, float], runs: int
) -> dict[str, Searches]:
    """``aims`` has 1 for each of two responses of which less is better, and −1 for more. A search gets ``runs``."""
    signs = np.array(list(aims.values()))
    found = {
        title: [_search(space, evaluate, aims, held, runs, seed) for seed in range(REPEATS)]
        for title, held in (("all", {}), ("leading", fixed))
    }
    costs = signs * np.vstack([own[:, :2] for repeats in found.values() for own in repeats])
    if not len(best := costs[front(*costs.T)]):
        raise SensiscopeError(f"No run of the search gave both {' and '.join(aims)}.")
    corner = best.max(axis=0) + _BEYOND * np.ptp(
        best if len(best) > 1 else costs[np.isfinite(costs).all(axis=1)], axis=0
    )
    whole = dominated_area(best[:, 0], best[:, 1], corner) or 1
    return {title: Searches.of(repeats, signs, runs, corner, whole) for title, repeats in found.items()}


def _population(runs: int) -> int:
    return int(np.clip(np.sqrt(runs), 10, 100))


def _search(
    space: InputSpace, evaluate: Evaluate, aims: Mapping[str, int], fixed: Mapping[str, float], runs: int, seed: int
) -> Matrix:
    """A row for each run in the order of the search: both responses, and then the inputs."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    free = [name for name in space.random if name not in fixed]
    optimiser = NSGA2(_population(runs), repair=_to_levels(space, free))
    problem = Problem(len(free), 2, xl=_TAIL, xu=1 - _TAIL)
    optimiser.setup(problem, termination=NoTermination(), seed=seed)
    made, left = list[Matrix](), runs
    # With few levels, it runs out of designs that it has not got already.
    while left and (offspring := optimiser.ask()) is not None and len(offspring := offspring[:left]):
        scores = np.zeros((len(offspring), len(space.random)))
        scores[:, [space.random.index(name) for name in free]] = special.ndtri(offspring.get("X"))
        points = space.from_normal(scores)
        points[:, [space.names.index(name) for name in fixed]] = list(fixed.values())
        outputs = evaluate(points)
        values = np.column_stack([outputs.get(name, np.full(len(points), np.nan)) for name in aims])
        made.append(np.hstack([values, points]))
        costs = np.where(np.isfinite(values).all(axis=1, keepdims=True), values * list(aims.values()), 1e150)
        optimiser.tell(offspring.set("F", costs))
        left -= len(points)
    return np.vstack(made)


def _to_levels(space: InputSpace, free: list[str]) -> Any:
    """It gives each level one probability, so that the optimiser knows a design that it has already."""
    from pymoo.core.repair import Repair

    ends = {
        k: np.cumsum([0, *space.marginals[name].quadrature[1]]) for k, name in enumerate(free) if name in space.discrete
    }

    class ToLevels(Repair):
        def _do(self, problem: Any, x: Matrix, **_: Any) -> Matrix:
            for column, own in ends.items():
                x[:, column] = ((own[1:] + own[:-1]) / 2)[np.searchsorted(own[1:-1], x[:, column])]
            return x

    return ToLevels()
