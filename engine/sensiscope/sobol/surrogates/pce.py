"""A sparse polynomial chaos expansion, and the variances that follow from its coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.probability.marginals import Marginal
from sensiscope.sobol.surrogates.basis_selection import select_terms
from sensiscope.sobol.surrogates.polynomials import Basis, Polynomials, orthonormal_basis
from sensiscope.sobol.surrogates.product_sum import ProductSum, SurrogateFit
from sensiscope.sobol.surrogates.training import Scale, Training, cross_validated

_MOST_RUNS = 2_500
_LEAST_VISIBLE = 0.002


@dataclass(frozen=True, eq=False)
class Degrees:
    """The factor of one input: for each term, one function of its basis."""

    basis: Basis
    degrees: Vector

    def __call__(self, values: Vector) -> Matrix:
        return self.basis(values, self.degrees.max() + 1)[:, self.degrees]


def fit_pce(training: Training) -> SurrogateFit:
    """In the inputs as they are and, if some are skewed, also straightened; the better one out of fold."""
    straightened = training.scales()
    choices = [training.scales(False), *([straightened] if any(s.straightened for s in straightened) else [])]
    return min((_fit_in(scales, training) for scales in choices), key=lambda f: np.sum((f.held_out - training.y) ** 2))


def _fit_in(scales: list[Scale], training: Training) -> SurrogateFit:
    bases = [orthonormal_basis(s, len(np.unique(values))) for s, values in zip(scales, training.x.T, strict=True)]

    def fit(rows: Vector) -> list[ProductSum]:
        tables = [_visible(basis, training.x[rows, column]).T for column, basis in enumerate(bases)]
        terms, coefficients = select_terms(tables, training.categorical, training.y[rows])
        used = sorted({column for term in terms for column, _ in term})
        degrees = {column: np.array([dict(term).get(column, 0) for term in terms]) for column in used}
        return [ProductSum(coefficients, {column: Degrees(bases[column], degrees[column]) for column in used})]

    return cross_validated(fit, training, _MOST_RUNS)


def _visible(basis: Basis, values: Vector) -> Matrix:
    """The degrees that these runs tell apart.

    Under a long tail, a high degree looks like a lower one where the runs are, and has its variance where none is.
    """
    table = basis(values)
    if not isinstance(basis, Polynomials):
        return table
    own = np.diag(np.linalg.qr(table, mode="r")) ** 2 / len(values)
    return table[:, : max(2, int(np.argmin([*(own > _LEAST_VISIBLE), False])))]


def closed_variances(chaos: ProductSum, sets: Mask, others: Mapping[int, Marginal] | None = None) -> Vector:
    """The variance of the mean given each set of inputs, a row of ``sets``; under ``others`` for some inputs.

    Under the marginals that it was built for, this is the sum of the squared coefficients of the terms that use no
    input beyond the set.
    """
    count = len(chaos.coefficients)
    if count == 1:
        return np.zeros(len(sets))
    factors = {column: factor for column, factor in chaos.factors.items() if isinstance(factor, Degrees)}
    changed = {column: marginal for column, marginal in (others or {}).items() if column in factors}
    # Two terms are orthogonal unless they agree in every input whose marginal stays.
    agree = np.ones((count, count), dtype=bool)
    for column in factors.keys() - changed.keys():
        agree &= factors[column].degrees[:, None] == factors[column].degrees
    left, right = np.nonzero(agree)
    products = np.tile(chaos.coefficients[left] * chaos.coefficients[right], (len(sets) + 1, 1))
    given = np.vstack([sets, np.zeros(sets.shape[1], dtype=bool)])
    for column, factor in factors.items():
        gram = np.eye(factor.degrees.max() + 1)
        if column in changed:
            nodes, weights = changed[column].quadrature
            table = factor.basis(nodes, len(gram))
            gram = table.T @ (weights[:, None] * table)
        first, second = factor.degrees[left], factor.degrees[right]
        products *= np.where(given[:, [column]], gram[first, second], gram[0, first] * gram[0, second])
    squares = products.sum(axis=1)
    return np.maximum(squares[:-1] - squares[-1], 0)
