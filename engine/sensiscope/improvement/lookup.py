"""A surrogate on a grid of each input, for a search that asks it a million times."""

from collections.abc import Mapping, Sequence

import numpy as np

from sensiscope.arrays import Matrix, Vector, chunks
from sensiscope.sobol.surrogates.network import Network
from sensiscope.sobol.surrogates.product_sum import ProductSum
from sensiscope.sobol.surrogates.stack import Part

Nodes = Mapping[int, Vector]
"""By column of the surrogate, a position in its grid for each point."""
_MOST_CANCELLING = 3e3
"""Where the coefficients' sizes add up to less, single precision gives the sum to four digits."""


class Lookup:
    def __init__(self, parts: Sequence[Part], grids: Mapping[int, Vector]) -> None:
        self._parts: list[_NetworkTables | _FactorTables] = [
            _NetworkTables(part, grids) if isinstance(part, Network) else _FactorTables(part, grids) for part in parts
        ]

    def stepped(self, nodes: Nodes, others: Nodes, count: int) -> Matrix:
        """The values; and then a row for each of the ``others``, with that input alone at those nodes."""
        return sum((part.stepped(nodes, others, count) for part in self._parts), np.zeros((1 + len(others), count)))


class _FactorTables:
    def __init__(self, part: ProductSum, grids: Mapping[int, Vector]) -> None:
        precision = np.float32 if np.abs(part.coefficients).sum() < _MOST_CANCELLING else np.float64
        tables = {column: factor(grids[column]) for column, factor in part.factors.items()}
        is_small = all(np.abs(table).max(initial=0) <= 1 for table in tables.values())
        self.coefficients = part.coefficients.astype(precision if is_small else float)
        self.kind = np.result_type(bool, *tables.values())
        self.kind = self.kind if self.kind == np.bool_ else self.coefficients.dtype
        self.tables = {column: np.ascontiguousarray(table, self.kind) for column, table in tables.items()}

    def stepped(self, nodes: Nodes, others: Nodes, count: int) -> Matrix:
        """The products of the factors before and after each input are shared, so all steps cost about three values."""
        found, places = np.empty((1 + len(others), count)), {column: row for row, column in enumerate(others, 1)}
        for rows in chunks(count, len(self.coefficients) * self.kind.itemsize // 6):
            before, running = {}, np.ones((len(found[0, rows]), len(self.coefficients)), self.kind)
            for column, table in self.tables.items():
                if column in others:
                    before[column] = running * table[others[column][rows]]
                running *= table[nodes[column][rows]]
            found[:, rows] = running.astype(self.coefficients.dtype, copy=False) @ self.coefficients
            running[:] = 1
            for column, table in reversed(self.tables.items()) if before else ():
                if column in others:
                    before[column] *= running
                    found[places[column], rows] = (
                        before[column].astype(self.coefficients.dtype, copy=False) @ self.coefficients
                    )
                running *= table[nodes[column][rows]]
        return found


class _NetworkTables:
    def __init__(self, part: Network, grids: Mapping[int, Vector]) -> None:
        self.network, self.tables = part, {column: coding(grids[column]) for column, coding in part.codings.items()}

    def stepped(self, nodes: Nodes, others: Nodes, count: int) -> Matrix:
        z = np.ones((len(self.tables) + 1, 1 + len(others), count), np.float32)
        for row, (column, table) in zip(z, self.tables.items(), strict=False):
            row[:] = table[nodes[column]]
            if column in others:
                row[1 + list(others).index(column)] = table[others[column]]
        return self.network.of_coded(z.reshape(len(z), -1)).reshape(-1, count)
