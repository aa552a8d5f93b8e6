"""Means of a surrogate over some inputs, given the others, for independent inputs."""

from collections.abc import Collection, Sequence

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.probability.marginals import Marginal
from sensiscope.sobol.surrogates.product_sum import ProductSum, chunks


class Tabulated:
    """A surrogate with every factor evaluated once, at the nodes of its input's quadrature.

    Points are moved to the nearest node, which turns kernels and trees alike into look-ups.
    """

    def __init__(self, parts: Sequence[ProductSum], marginals: Sequence[Marginal]) -> None:
        self.quadratures = [marginal.quadrature for marginal in marginals]
        self.parts = [_Part(part, self.quadratures) for part in parts if len(part.coefficients)]
        self.columns = sorted({column for part in self.parts for column in part.tables})
        self.mean = sum(float(part.averaged_except(()).sum()) for part in self.parts)

    def nodes_of(self, x: Matrix) -> Matrix:
        found = np.zeros(x.shape, dtype=np.intp, order="F")
        for column in self.columns:
            found[:, column] = self.nearest(column, x[:, column])
        return found

    def nearest(self, column: int, values: Vector) -> Vector:
        nodes = self.quadratures[column][0]
        return np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values)

    def predict(self, x: Matrix) -> Vector:
        return self.mean + self.given(self.columns, self.nodes_of(x))

    def given(self, columns: Collection[int], nodes: Matrix) -> Vector:
        """The mean given these inputs, less the overall mean, at each row of node numbers."""
        return sum((part.given(columns, nodes) for part in self.parts), np.full(len(nodes), -self.mean))

    def main_effect(self, column: int) -> Vector:
        """An input's Sobol' function, at every node of its quadrature."""
        count = len(self.quadratures[column][0])
        return self.given([column], np.broadcast_to(np.arange(count)[:, None], (count, len(self.quadratures))))

    def total_effects(self, nodes: Matrix) -> Matrix:
        """For each input, a column: the surrogate less its mean over that input alone."""
        effects = np.zeros(nodes.shape, order="F")
        for part in self.parts:
            part.add_total_effects(nodes, effects)
        return effects


class _Part:
    def __init__(self, part: ProductSum, quadratures: Sequence[tuple[Vector, Vector]]) -> None:
        self.coefficients = part.coefficients
        self.tables = {c: np.ascontiguousarray(f(quadratures[c][0]), dtype=float) for c, f in part.factors.items()}
        self.means = {column: quadratures[column][1] @ table for column, table in self.tables.items()}

    def averaged_except(self, columns: Collection[int]) -> Vector:
        return np.prod([self.coefficients, *(mean for c, mean in self.means.items() if c not in columns)], axis=0)

    def given(self, columns: Collection[int], nodes: Matrix) -> Vector:
        weights = self.averaged_except(columns)
        present = [column for column in columns if column in self.tables]
        if not present:
            return np.full(len(nodes), weights.sum())
        values = np.empty(len(nodes))
        for rows in chunks(len(nodes), len(weights)):
            product = self.tables[present[0]][nodes[rows, present[0]]]
            for column in present[1:]:
                product *= self.tables[column][nodes[rows, column]]
            values[rows] = product @ weights
        return values

    def add_total_effects(self, nodes: Matrix, effects: Matrix) -> None:
        for rows in chunks(len(nodes), 2 * len(self.coefficients)):
            factors = {column: table[nodes[rows, column]] for column, table in self.tables.items()}
            before, running = {}, self.coefficients[None, :]
            for column, factor in factors.items():
                before[column], running = running, running * factor
            whole, after = running.sum(axis=1), np.ones_like(running)
            for column in reversed(factors):
                effects[rows, column] += whole - (before[column] * after) @ self.means[column]
                after *= factors[column]
