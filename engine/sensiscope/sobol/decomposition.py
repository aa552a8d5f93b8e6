"""The variance of a surrogate, split between independent inputs.

First-order parts are one-dimensional integrals, and exact. Only the interactions are left to a Sobol' sequence, and
the chaos expansion, whose parts are known exactly, corrects that as a control variate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.probability.marginals import Marginal, quantile
from sensiscope.probability.points import even_points
from sensiscope.sobol.surrogates.pce import closed_variances
from sensiscope.sobol.surrogates.product_sum import ProductSum
from sensiscope.sobol.surrogates.projection import Tabulated

_POINTS = 4096


@dataclass(frozen=True)
class Effect:
    """Closed: all that these inputs do among themselves. Total: also with others. Pair: their interaction alone."""

    kind: Literal["closed", "total", "pair"]
    columns: tuple[int, ...]


def effect_values(model: Tabulated, effects: Sequence[Effect], x: Matrix) -> Matrix:
    """Each effect, as a column, at the points ``x``."""
    nodes = model.nodes_of(x)
    mains = {column: model.main_effect(column)[nodes[:, column]] for column in model.columns}
    totals = model.total_effects(nodes)
    values = np.zeros((len(x), len(effects)), order="F")
    for position, effect in enumerate(effects):
        used = [column for column in effect.columns if column in mains]
        if effect.kind == "pair":
            if len(used) == 2:
                values[:, position] = model.given(used, nodes) - mains[used[0]] - mains[used[1]]
        elif len(used) == 1:
            values[:, position] = mains[used[0]] if effect.kind == "closed" else totals[:, used[0]]
        elif used and effect.kind == "closed":
            values[:, position] = model.given(used, nodes)
        elif used:
            others = [column for column in mains if column not in used]
            values[:, position] = model.given(model.columns, nodes) - model.given(others, nodes)
    return values


def chaos_variances(
    chaos: ProductSum, effects: Sequence[Effect], inputs: int, others: Mapping[int, Marginal] | None = None
) -> Vector:
    everything = frozenset(chaos.factors)
    recipes: list[list[tuple[int, frozenset[int]]]] = []
    for effect in effects:
        own = everything.intersection(effect.columns)
        singles = [(-1, everything & {column}) for column in effect.columns] if effect.kind == "pair" else []
        recipes.append([(1, everything), (-1, everything - own)] if effect.kind == "total" else [(1, own), *singles])
    distinct = list(dict.fromkeys(members for recipe in recipes for _, members in recipe))
    sets = np.zeros((len(distinct), inputs), dtype=bool)
    for row, members in zip(sets, distinct, strict=True):
        row[list(members)] = True
    closed = dict(zip(distinct, closed_variances(chaos, sets, others), strict=True))
    return np.maximum([sum(sign * closed[members] for sign, members in recipe) for recipe in recipes], 0)


def effect_variances(
    model: Tabulated, chaos: ProductSum, effects: Sequence[Effect], marginals: Sequence[Marginal], seed: int
) -> Vector:
    columns = sorted({*model.columns, *chaos.factors})
    if not columns:
        return np.zeros(len(effects))
    x = np.zeros((_POINTS, len(marginals)), order="F")
    for column, probabilities in zip(columns, even_points(_POINTS, len(columns), seed).T, strict=True):
        x[:, column] = quantile(marginals[column], probabilities)
    includes = np.array([[column in e.columns and e.kind != "pair" for e in effects] for column in columns], float)

    def split(tabulated: Tabulated) -> tuple[Vector, Matrix]:
        mains = [tabulated.main_effect(column) for column in columns]
        exact = np.array([marginals[k].quadrature[1] @ main**2 for k, main in zip(columns, mains, strict=True)])
        at_points = np.column_stack(
            [main[tabulated.nearest(k, x[:, k])] for k, main in zip(columns, mains, strict=True)]
        )
        return exact @ includes, (effect_values(tabulated, effects, x) - at_points @ includes) ** 2

    first_order, squares = split(model)
    control_first_order, control = split(Tabulated([chaos], marginals))
    miss = chaos_variances(chaos, effects, len(marginals)) - control_first_order - control.mean(axis=0)
    control -= control.mean(axis=0)
    slope = np.sum(squares * control, axis=0) / (np.sum(control**2, axis=0) + 1e-30)
    return first_order + np.maximum(squares.mean(axis=0) + np.clip(slope, 0, 1) * miss, 0)
