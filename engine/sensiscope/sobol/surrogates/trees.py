"""Boosted trees on top of a linear trend (Friedman 2001), for jumps along the inputs' axes.

    f(x) = a·x + ν Σ treeₘ(x)

The trend is refitted with every tree, so trees need not climb slopes. A tree costs d n log n for d inputs and n runs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.sobol.surrogates.product_sum import Factor, ProductSum
from sensiscope.sobol.surrogates.training import Coding, CrossValidated, Pilot, Training, cross_validated

_MOST_RUNS = 2_500
_MOST_TREES = 120
_LEAVES = 8
_RATE = 0.35
_PATIENCE = 8


@dataclass(frozen=True, eq=False)
class Sides:
    """The factor of one input: for each leaf, whether the value lies between its sides."""

    coding: Coding
    low: Vector
    high: Vector

    def __call__(self, values: Vector) -> Matrix:
        coded = self.coding(values)[:, None]
        return (self.low < coded) & (coded <= self.high)


@dataclass(frozen=True, eq=False)
class Slope:
    coding: Coding
    own_term: Vector

    def __call__(self, values: Vector) -> Matrix:
        return np.where(self.own_term, self.coding(values)[:, None].astype(float), 1.0)


def fit_trees(training: Training, pilot: Pilot) -> CrossValidated:
    columns = list(pilot.totals)
    order = np.random.default_rng(training.seed).permutation(len(training.y))
    count = _tree_count(training, columns, order)

    def fit(rows: Vector) -> list[ProductSum]:
        booster = _Booster(training.take(rows), columns)
        for _ in range(count):
            booster.grow()
        return booster.parts()

    return cross_validated(fit, training, _MOST_RUNS)


def _tree_count(training: Training, columns: list[int], order: Vector) -> int:
    """Where the error out of fold stops falling."""
    trials = []
    for hidden in list(training.splits())[: 1 if len(order) > 1000 else 5]:
        booster = _Booster(training.take(order[~hidden[order]][:_MOST_RUNS]), columns)
        trials.append(booster.errors_while_growing(training.x[hidden], training.y[hidden]))
    errors: list[float] = []
    best = 0
    for count, squares in enumerate(zip(*trials, strict=True)):
        errors.append(sum(squares))
        best = count if errors[-1] < 0.99 * errors[best] else best
        if count - best >= _PATIENCE or count == _MOST_TREES:
            break
    return best


class _Booster:
    def __init__(self, training: Training, columns: list[int]) -> None:
        self.columns = columns
        self.y = training.y
        self.codings = [Coding.of(training, column) for column in columns]
        self.z = self._coded(training.x)
        self.design = np.column_stack([np.ones(len(self.z)), self.z])
        self.to_trend = np.linalg.pinv(self.design, rtol=1e-5)
        self.fitted = np.zeros(len(self.z))
        self.trees: list[tuple[Any, Vector]] = []
        self.random = np.random.RandomState(training.seed % 2**32)

    def grow(self) -> None:
        from sklearn.tree import DecisionTreeRegressor  # a second to import, which smooth responses never need

        residual = self._detrended(self.y - self.fitted)
        model = DecisionTreeRegressor(max_leaf_nodes=_LEAVES, min_samples_leaf=3, random_state=self.random)
        tree = model.fit(self.z, residual, check_input=False).tree_
        reached = tree.apply(self.z)
        leaves = self._detrended((reached[:, None] == np.arange(tree.node_count)).astype(float))
        values = _RATE * np.linalg.solve(leaves.T @ leaves + np.eye(tree.node_count), leaves.T @ residual)
        self.fitted += values[reached]
        self.trees.append((tree, values))

    def errors_while_growing(self, x: Matrix, y: Vector) -> Iterator[float]:
        z, left = self._coded(x), y.copy()
        while True:
            trend = self.to_trend @ (self.y - self.fitted)
            yield float(np.sum((left - trend[0] - z @ trend[1:]) ** 2))
            self.grow()
            tree, values = self.trees[-1]
            left -= values[tree.apply(z)]

    def parts(self) -> list[ProductSum]:
        terms = np.arange(len(self.columns) + 1)
        slopes: dict[int, Factor] = {c: Slope(self.codings[k], terms == k + 1) for k, c in enumerate(self.columns)}
        parts = [ProductSum(self.to_trend @ (self.y - self.fitted), slopes)]
        if leaves := [leaf for tree, values in self.trees for leaf in _leaves(tree, values, len(self.columns))]:
            values, low, high = map(np.array, zip(*leaves, strict=True))
            sides: dict[int, Factor] = {
                column: Sides(self.codings[k], low[:, k], high[:, k])
                for k, column in enumerate(self.columns)
                if np.isfinite(high[:, k]).any()
            }
            parts.append(ProductSum(values, sides))
        return parts

    def _coded(self, x: Matrix) -> Matrix:
        return np.column_stack([code(x[:, column]) for code, column in zip(self.codings, self.columns, strict=True)])

    def _detrended(self, values: Matrix) -> Matrix:
        return values - self.design @ (self.to_trend @ values)


def _leaves(tree: Any, values: Vector, inputs: int) -> Iterator[tuple[float, Vector, Vector]]:
    left, right, feature, threshold = tree.children_left, tree.children_right, tree.feature, tree.threshold
    open_nodes = [(0, np.full(inputs, -np.inf), np.full(inputs, np.inf))]
    while open_nodes:
        node, low, high = open_nodes.pop()
        if left[node] < 0:
            yield values[node], low, high
            continue
        above, below = low.copy(), high.copy()
        above[feature[node]] = below[feature[node]] = threshold[node]
        open_nodes += [(left[node], low, below), (right[node], above, high)]
