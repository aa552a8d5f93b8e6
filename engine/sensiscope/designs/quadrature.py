"""Recognise the nodes of a quadrature rule. They are no sample of the inputs: the outer ones stand for very little."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, hermite_e, laguerre, legendre

from sensiscope.arrays import Vector

_MOST_NODES, _FEWEST_NESTED = 65, 9
_TOLERANCE = 5e-4
"""Of the range."""


def _clenshaw_curtis(count: int) -> tuple[Vector, Vector]:
    """Four of these nodes lie as 0, 1, 3 and 4 do, which anyone might choose."""
    nodes, degrees = chebyshev.chebpts2(count), np.arange(count)
    weights = np.linalg.solve(legendre.legvander(nodes, count - 1).T, degrees == 0)
    return nodes * (np.nan if count < 5 else 1), weights


_RULES: dict[str, Callable[[int], tuple[Vector, Vector]]] = {
    "Gauss–Hermite": hermite_e.hermegauss,
    "Gauss–Legendre": legendre.leggauss,
    "Gauss–Laguerre": laguerre.laggauss,
    "Clenshaw–Curtis": _clenshaw_curtis,
}


@dataclass(frozen=True, eq=False)
class Nodes:
    rules: dict[str, str]
    """By input."""
    weights: Vector | None
    """Of the runs, on a full grid; None on a sparse one."""


def nodes_of(inputs: Mapping[str, Vector]) -> Nodes | None:
    if not inputs or any(len(np.unique(values[:1000])) > _MOST_NODES for values in inputs.values()):
        return None
    found = {name: np.unique(values, return_inverse=True) for name, values in inputs.items()}
    rules = {name: rule for name, (levels, _) in found.items() if (rule := _rule_of(levels))}
    if not rules:
        return None
    titles = {name: title for name, (title, _) in rules.items()}
    points = len(np.unique(np.column_stack([codes for _, codes in found.values()]), axis=0))
    if points == math.prod(len(levels) for levels, _ in found.values()):
        return Nodes(titles, np.prod([weights[found[name][1]] for name, (_, weights) in rules.items()], axis=0))
    # The five levels of a central composite design happen to lie as such nodes do.
    return Nodes(titles, None) if any(len(found[name][0]) >= _FEWEST_NESTED for name in rules) else None


def _rule_of(levels: Vector) -> tuple[str, Vector] | None:
    """Any three nodes are evenly spaced, so they must be the rule's own, neither shifted nor scaled."""
    if not 2 < len(levels) <= _MOST_NODES:
        return None
    for title, rule in _RULES.items():
        nodes, weights = rule(len(levels))
        placed = nodes if len(levels) == 3 else levels[0] + (nodes - nodes[0]) * np.ptp(levels) / np.ptp(nodes)
        if np.abs(placed - levels).max() < _TOLERANCE * np.ptp(levels):
            return title, weights / weights.sum()
    return None
