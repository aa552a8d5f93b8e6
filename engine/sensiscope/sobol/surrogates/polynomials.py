"""Functions of one input that are orthonormal under its distribution."""

from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.probability.marginals import is_categorical
from sensiscope.sobol.surrogates.training import Scale

HIGHEST_DEGREE = 16


@dataclass(frozen=True, eq=False)
class Polynomials:
    """By their three-term recurrence, which the Stieltjes procedure gives for any distribution."""

    scale: Scale
    centres: Vector
    norms: Vector

    @property
    def size(self) -> int:
        return len(self.centres) + 1

    def __call__(self, values: Vector, size: int | None = None) -> Matrix:
        """A column per degree, from 0."""
        z = self.scale(values)
        table = np.ones((size or self.size, len(z)))
        for degree in range(1, len(table)):
            earlier = self.norms[degree - 2] * table[degree - 2] if degree > 1 else 0
            table[degree] = ((z - self.centres[degree - 1]) * table[degree - 1] - earlier) / self.norms[degree - 1]
        return table.T


@dataclass(frozen=True, eq=False)
class Contrasts:
    """For levels with no order: a constant, then each level against the later ones."""

    table: Matrix

    @property
    def size(self) -> int:
        return len(self.table)

    def __call__(self, values: Vector, size: int | None = None) -> Matrix:
        return self.table[values.astype(int), :size]


Basis = Polynomials | Contrasts


def orthonormal_basis(scale: Scale, distinct_values: int) -> Basis:
    nodes, weights = scale.marginal.quadrature
    if is_categorical(scale.marginal):
        root = np.sqrt(weights)[:, None]
        columns = np.linalg.qr(root * np.column_stack([np.ones(len(nodes)), np.eye(len(nodes))[:, :-1]]))[0] / root
        return Contrasts(columns * np.sign(columns[0, 0]))
    z = scale(nodes)
    earlier, current = np.zeros(len(z)), np.ones(len(z))
    centres: list[float] = []
    norms: list[float] = []
    for _ in range(min(HIGHEST_DEGREE, distinct_values - 1, len(nodes) - 1)):
        centre = float(weights @ (z * current**2))
        following = (z - centre) * current - (norms[-1] * earlier if norms else 0)
        norm = float(np.sqrt(weights @ following**2))
        # Long tails make the recurrence lose its orthogonality; the degrees before that are sound.
        if norm < 1e-6 or abs(weights @ following) > 1e-7 * norm:
            break
        earlier, current = current, following / norm
        centres.append(centre)
        norms.append(norm)
    return Polynomials(scale, np.array(centres), np.array(norms))
