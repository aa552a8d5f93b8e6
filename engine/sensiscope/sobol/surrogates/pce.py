"""A sparse polynomial chaos expansion (Blatman and Sudret 2011), and the variances that follow from its coefficients.

    f(x) = Σ cₐ Π ψ(aᵢ; xᵢ),    Var E[f | x_u] = Σ cₐ² over the terms that use some of u and no other input

The ψ are orthonormal under each input's distribution. A fit costs n p k for n runs, p candidates and k accepted terms.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.sobol.surrogates.basis_selection import Term, select_terms
from sensiscope.sobol.surrogates.polynomials import Basis, Polynomials, orthonormal_basis
from sensiscope.sobol.surrogates.product_sum import ProductSum
from sensiscope.sobol.surrogates.training import SKEWED, CrossValidated, Scale, Training, cross_validated

_MOST_RUNS = 2_500
_LEAST_VISIBLE = (0.002, 0.05, 0.5)
"""Of a degree's variance, the share that the runs must show. The next is tried if the fit runs away."""
_RUNAWAY = 3
"""An expansion's variance over that of the runs. Unless it is the formula itself, more is taken for a runaway tail."""
_EXACT = 1e-8


@dataclass(frozen=True, eq=False)
class Degrees:
    """The factor of one input: for each term, one function of its basis."""

    basis: Basis
    degrees: Vector

    def __call__(self, values: Vector) -> Matrix:
        return self.basis(values, self.degrees.max() + 1)[:, self.degrees]


def fit_pce(training: Training) -> CrossValidated:
    """The best out of fold: in the inputs as they are, with skewed ones straightened, or as a response surface."""
    plain, straightened = training.scales(), training.scales(SKEWED)
    fits = [_fit_in(plain, training, select_terms)]
    if any(scale.straightened for scale in straightened) and np.mean((fits[0][2] - training.y) ** 2) > _EXACT:
        fits.append(_fit_in(straightened, training, select_terms))
    if training.on_few_levels and (len(plain) + 1) * (len(plain) + 2) / 2 < min(len(training.y), 200):
        fits.append(_fit_in(plain, training, _quadratic))
    return min(fits, key=lambda fit: np.sum((fit[2] - training.y) ** 2))


def _quadratic(tables: Sequence[Matrix], _: Mask, y: Vector) -> tuple[list[Term], Vector]:
    """Every term up to the second degree: what a composite or a three-level design is planned for."""
    singles: list[Term] = [((k, degree),) for k, table in enumerate(tables) for degree in range(1, min(len(table), 3))]
    terms = [(), *singles, *(a + b for a, b in combinations(singles, 2) if a[0][1] == b[0][1] == 1)]
    design = np.array([np.prod([np.ones(len(y)), *(tables[k][d] for k, d in term)], axis=0) for term in terms])
    return terms, np.linalg.lstsq(design.T, y, rcond=1e-8)[0]


def _fit_in(
    scales: list[Scale],
    training: Training,
    select: Callable[[Sequence[Matrix], Mask, Vector], tuple[list[Term], Vector]],
) -> CrossValidated:
    bases = [orthonormal_basis(s, len(np.unique(values))) for s, values in zip(scales, training.x.T, strict=True)]

    def expansion(rows: Vector, least: float) -> ProductSum:
        tables = [_visible(basis, training.x[rows, column], least).T for column, basis in enumerate(bases)]
        terms, coefficients = select(tables, training.categorical, training.y[rows])
        used = sorted({column for term in terms for column, _ in term})
        degrees = {column: np.array([dict(term).get(column, 0) for term in terms]) for column in used}
        return ProductSum(coefficients, {column: Degrees(bases[column], degrees[column]) for column in used})

    def fit(rows: Vector) -> list[ProductSum]:
        y, tried = training.y[rows], []
        for least in _LEAST_VISIBLE:
            tried.append(pce := expansion(rows, least))
            if variance_left(pce, ()) <= _RUNAWAY * y.var() or np.var(pce.predict(training.x[rows]) - y) < _EXACT:
                return [pce]
        return tried[:1]

    return cross_validated(fit, training, _MOST_RUNS)


def _visible(basis: Basis, values: Vector, least: float) -> Matrix:
    """The degrees that these runs tell apart.

    Under a long tail, a high degree looks like a lower one where the runs are, and has its variance where none is.
    """
    table = basis(values)
    if not isinstance(basis, Polynomials):
        return table
    own = np.diag(np.linalg.qr(table, mode="r")) ** 2 / len(values)
    return table[:, : max(2, int(np.argmin([*(own > least), False])))]


def variance_left(pce: ProductSum, known: Collection[int]) -> float:
    """The mean variance given these inputs: the squared coefficients of the terms that use some other input."""
    uses_others = np.zeros(len(pce.coefficients), dtype=bool)
    for column, factor in pce.factors.items():
        if isinstance(factor, Degrees) and column not in known:
            uses_others |= factor.degrees > 0
    return float(np.sum(pce.coefficients[uses_others] ** 2))


def total_variances(pce: ProductSum, inputs: int) -> Vector:
    found = np.zeros(inputs)
    for column in pce.factors:
        found[column] = variance_left(pce, pce.factors.keys() - {column})
    return found
