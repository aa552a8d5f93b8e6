"""Every index as a weighted sum of one quantity: L(u) = E Var(f | x_u), the variance left once the inputs u are known.

    whole = L(∅)    first order = L(∅) − L(i)    total = L(all but i)    pair = L(i) + L(j) − L(i, j) − L(∅)

The interaction of three inputs goes on in that way, by inclusion and exclusion.

Shapley effects are the weighted least-squares fit of L(∅) − L(u) by a sum over u (Charnes and others 1988). That is
exact over all subsets; of many inputs, some subsets are drawn (Williamson and Feng 2020).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.sobol.shares import inclusion_exclusion

Subset = frozenset[int]
Recipe = dict[Subset, float]
NOTHING: Subset = frozenset()
_ENUMERATED_UP_TO, _DRAWN_SUBSETS = 7, 64


@dataclass(frozen=True)
class Recipes:
    subsets: list[Subset]
    """The empty one comes first."""
    weights: Matrix
    """A row per distinct index and a column per subset. The whole comes first."""
    rows: Vector
    """For each index that was asked for, its row."""
    measures: dict[str, slice]
    """Where each measure stands among those indices."""
    members: list[Subset]
    """For each of those indices, the inputs that it is about."""

    @classmethod
    def of(
        cls,
        count: int,
        acting: Sequence[int],
        pairs: Sequence[tuple[int, int]],
        groups: Sequence[Sequence[int]],
        players: Sequence[Subset],
        seed: int,
        triples: Sequence[tuple[int, ...]] = (),
    ) -> Self:
        """Inputs that are not ``acting`` have no effect. The inputs of a player share one Shapley effect.

        What the triples need comes after all other subsets.
        """
        everything = frozenset(acting)
        singles, sets = [frozenset([column]) for column in range(count)], list(map(frozenset, groups))

        def closed(inputs: Subset) -> Recipe:
            return _sum([(NOTHING, 1), (inputs & everything, -1)])

        def interaction(inputs: Subset) -> Recipe:
            return _sum([(part & everything, -sign) for part, sign in inclusion_exclusion(inputs)])

        shapley = {k: recipe for player, recipe in _shapley(players, seed) for k in player}
        wanted = {
            "first": [(inputs, closed(inputs)) for inputs in singles],
            "total": [(inputs, {everything - inputs: 1.0}) for inputs in singles],
            "shapley": [(singles[k], shapley.get(k, {})) for k in range(count) if players],
            "second": [(inputs, interaction(inputs)) for inputs in map(frozenset, pairs)],
            "group_first": [(inputs, closed(inputs)) for inputs in sets],
            "group_total": [(inputs, {everything - inputs: 1.0}) for inputs in sets],
            "third": [(inputs, interaction(inputs)) for inputs in map(frozenset, triples)],
        }
        listed = [entry for entries in wanted.values() for entry in entries]
        # Nothing is left once everything is known.
        recipes = [tuple((u, w) for u, w in recipe.items() if u != everything and w) for _, recipe in listed]
        distinct = {recipe: row for row, recipe in enumerate(dict.fromkeys([((NOTHING, 1.0),), *recipes]))}
        subsets = {u: k for k, u in enumerate(dict.fromkeys(u for recipe in distinct for u, _ in recipe))}
        weights = np.zeros((len(distinct), len(subsets)))
        for recipe, row in distinct.items():
            weights[row, [subsets[u] for u, _ in recipe]] = [w for _, w in recipe]
        ends = np.cumsum([len(entries) for entries in wanted.values()]).tolist()
        measures = {name: slice(end - len(wanted[name]), end) for name, end in zip(wanted, ends, strict=True)}
        rows = np.array([distinct[recipe] for recipe in recipes])
        return cls(list(subsets), weights, rows, measures, [inputs for inputs, _ in listed])

    def of_measure(self, *names: str) -> Vector:
        """1 for the indices of these measures, and 0 for the others."""
        marks = np.zeros(len(self.rows))
        for name in names:
            marks[self.measures[name]] = 1
        return marks


def _sum(terms: Iterable[tuple[Subset, float]]) -> Recipe:
    recipe: Recipe = {}
    for subset, weight in terms:
        recipe[subset] = recipe.get(subset, 0.0) + weight
    return recipe


def _shapley(players: Sequence[Subset], seed: int) -> Iterator[tuple[Subset, Recipe]]:
    count = len(players)
    if count < 2:
        yield from ((player, {NOTHING: 1.0}) for player in players)
        return
    coalitions = _coalitions(count, seed)
    present = np.array([[k in coalition for k in range(count)] for coalition in coalitions], dtype=float)
    sizes = present.sum(axis=1).astype(int)
    # The Shapley kernel gives each size this weight, which the coalitions of that size share.
    weighted = present.T / (sizes * (count - sizes) * np.bincount(sizes)[sizes])
    inverse = np.linalg.inv(weighted @ present)
    to_whole = inverse.sum(axis=1) / inverse.sum()
    free = inverse @ weighted
    gains = free - np.outer(to_whole, free.sum(axis=0))
    subsets = [NOTHING.union(*(players[k] for k in coalition)) for coalition in coalitions]
    for player, row, share in zip(players, gains, to_whole, strict=True):
        yield player, _sum([(NOTHING, row.sum() + share), *zip(subsets, -row, strict=True)])


def _coalitions(count: int, seed: int) -> list[Subset]:
    """Drawn ones come with their complements, which makes the fit exact for interactions of two."""
    if count <= _ENUMERATED_UP_TO:
        return [frozenset(chosen) for size in range(1, count) for chosen in combinations(range(count), size)]
    generator, sizes = np.random.default_rng(seed), np.arange(2, count // 2 + 1)
    odds = np.cumsum(1 / (sizes * (count - sizes)))
    spread = sizes[np.searchsorted(odds / odds[-1], (np.arange(_DRAWN_SUBSETS) + 0.5) / _DRAWN_SUBSETS)]
    drawn = [*(frozenset([k]) for k in range(count))]
    drawn += [frozenset(generator.permutation(count)[:size].tolist()) for size in spread]
    return list(dict.fromkeys([*drawn, *(frozenset(range(count)) - coalition for coalition in drawn)]))
