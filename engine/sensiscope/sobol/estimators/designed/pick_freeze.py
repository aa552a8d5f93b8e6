"""The pick-freeze estimators that Saltelli and others compare (2010).

    S = mean(f(B) (f(ABᵢ) − f(A))) / Var f,    T = mean((f(A) − f(ABᵢ))²) / (2 Var f)

They cost d + 2 runs per block for d inputs, and the bootstrap is one matrix product.

Each formula takes the responses at A, at B, and at A with some inputs from B, and gives a term whose mean is a partial
variance. ``variance`` and ``mean`` tell how many times the variance, and the squared mean, must be added to it.
Where points were repeated the responses are their means, and what noise is left in those is taken off the totals.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.layout import Blocks
from sensiscope.probability.bootstrap import bootstrap
from sensiscope.sample import Sample
from sensiscope.sobol.error_budget.budget import Budget
from sensiscope.sobol.estimators.designed.assembly import assembled, capped, of_blocks, placed, shares, whole_blocks
from sensiscope.sobol.estimators.designed.unevenness import MOST_BLOCKS, fitted_polynomial
from sensiscope.sobol.indices import Indices, Reason
from sensiscope.sobol.shares import Shares, inclusion_exclusion, leading_pairs
from sensiscope.sobol.verdict import PROMISE

Inputs = frozenset[int]


@dataclass(frozen=True)
class Formula:
    term: Callable[[Vector, Vector, Vector], Vector]
    variance: int = 0
    mean: int = 0


FIRST, TOTAL = "first: Saltelli 2010", "total: Jansen 1999"
FORMULAS = {
    "first: Sobol' 1993": Formula(lambda a, b, mixed: b * mixed, mean=-1),
    FIRST: Formula(lambda a, b, mixed: b * (mixed - a)),
    "first: Jansen 1999": Formula(lambda a, b, mixed: -((b - mixed) ** 2) / 2, variance=1),
    "total: Homma 1996": Formula(lambda a, b, mixed: -a * mixed, variance=1, mean=1),
    "total: Sobol' 2007": Formula(lambda a, b, mixed: a * (a - mixed)),
    TOTAL: Formula(lambda a, b, mixed: (a - mixed) ** 2 / 2),
}


class _Runs:
    """Any two runs of a block that agree in exactly some inputs give their closed index, and the others' total."""

    def __init__(self, blocks: Blocks) -> None:
        self.every = frozenset(range(len(blocks.layout.names)))
        self.y: dict[Inputs, Vector] = dict(zip(blocks.layout.detail, np.asfortranarray(blocks.y).T, strict=True))
        self.a, self.b = self.y[frozenset()], self.y[self.every]
        self.unknown = np.full(blocks.count, np.nan)

    def _differing_in(self, inputs: Inputs, preferred: Iterable[Inputs]) -> tuple[Vector, Vector]:
        found = (swap for swap in (*preferred, *self.y) if swap in self.y and swap ^ inputs in self.y)
        return next(((self.y[swap], self.y[swap ^ inputs]) for swap in found), (self.unknown, self.unknown))

    def closed(self, inputs: Inputs) -> Vector:
        if inputs == self.every and len(inputs) > 2:
            return (self.a - self.b) ** 2 / 2
        mirrored = [self.every - {min(inputs)}] if len(inputs) == 2 else []
        one, other = self._differing_in(self.every - inputs, [*mirrored, self.every])
        return one * other - self.a * self.b

    def interaction(self, inputs: Collection[int]) -> Vector:
        return np.sum([sign * self.closed(part) for part, sign in inclusion_exclusion(inputs) if part], axis=0)

    def total(self, inputs: Inputs) -> Vector:
        one, other = self._differing_in(inputs, [frozenset()])
        return (one - other) ** 2 / 2

    def by(self, formula: Formula, column: int) -> Vector:
        return formula.term(self.a, self.b, self.y.get(frozenset([column]), self.unknown))


def _design_error(sample: Sample, blocks: Blocks) -> Vector:
    """By how much the first-order and then the total indices come out too high, on a polynomial like the response."""
    imitated, exact, variance = fitted_polynomial(sample, blocks)
    runs, columns = _Runs(imitated), range(len(blocks.layout.names))
    partial = np.array([runs.by(FORMULAS[title], column).mean() for title in (FIRST, TOTAL) for column in columns])
    left = np.var(blocks.y - imitated.y)
    left += 0 if blocks.noise is None else np.mean(np.subtract(*blocks.noise)[blocks.layout.rows])
    return partial / (np.var([runs.a, runs.b]) + left) - exact * variance / (variance + left)


def pick_freeze_indices(sample: Sample, blocks: Blocks, seed: int) -> Indices:
    whole, names = whole_blocks(sample.response, blocks), blocks.layout.names
    runs, count = _Runs(whole), len(names)
    totals = np.array([runs.total(frozenset([column])).mean() for column in range(count)])
    pairs = [pair for pair in leading_pairs(np.nan_to_num(totals)) if {names[k] for k in pair} <= set(sample.names)]
    pairs = [pair for pair in pairs if np.isfinite(runs.closed(frozenset(pair))[0] + totals[list(pair)].sum())]
    # Runs that agree in three inputs are there only if at most one input is left.
    candidates = combinations(range(count), 3) if count <= 4 else ()
    triples = [own for own in candidates if set(combinations(own, 2)) <= set(pairs)]
    interactions = [*pairs, *triples]
    groups = [frozenset(names.index(k) for k in members if k in names) for members in sample.groups.values()]

    plain = Formula(lambda *_: runs.unknown)
    terms = [
        *((runs.by(formula, column), formula) for formula in FORMULAS.values() for column in range(count)),
        *((runs.interaction(members), plain) for members in interactions),
        *((runs.closed(group) if group else runs.unknown, plain) for group in groups),
        *((runs.total(group) if group else runs.unknown, plain) for group in groups),
    ]
    variances, means = np.array([(formula.variance, formula.mean) for _, formula in terms]).T

    is_total = np.repeat([title.startswith("total") for title in FORMULAS], count)
    is_total = np.concatenate([is_total, np.zeros(len(interactions) + len(groups)), np.ones(len(groups))])

    def indices(found: Matrix) -> Matrix:
        square, of_runs, of_means = found[:, :1] ** 2, found[:, 2:3], found[:, 3:4]
        between = found[:, 1:2] - square
        partial = variances * between + found[:, 4:] + means * square - is_total * of_means
        return partial / (between + of_runs - of_means)

    noise = np.zeros((2, whole.count)) if whole.noise is None else whole.noise[:, whole.layout.rows].mean(axis=2)
    moments = [(runs.a + runs.b) / 2, (runs.a**2 + runs.b**2) / 2, *noise]
    raw = Shares(*bootstrap(np.array([*moments, *(term for term, _ in terms)]).T, indices, seed))
    place = {title: slice(k * count, (k + 1) * count) for k, title in enumerate(FORMULAS)}
    own = np.r_[place[FIRST], place[TOTAL]]
    error = _design_error(sample, whole) if whole.count <= MOST_BLOCKS else np.zeros(len(own))
    # With the design's error taken off, half of the bootstrap's reach is ample for what the polynomial misses.
    low, high = raw.low.copy(), raw.high.copy()
    low[own] = np.fmin(low[own], (raw.value + raw.low)[own] / 2 - error)
    high[own] = np.fmax(high[own], (raw.value + raw.high)[own] / 2 - error)
    found = shares((raw.value, low, high), whole.count)
    joint, of_groups = np.split(np.arange(len(FORMULAS) * count, len(terms)), [len(interactions)])
    group_first, group_total = (found[half] for half in np.split(of_groups, 2))
    reasons = of_blocks("Pick-freeze by Saltelli's and Jansen's formulas", whole.count, blocks.count)
    excess = np.nan_to_num(np.abs(error) - np.maximum(raw[own].reaches, PROMISE))
    if excess.max() > 0:
        reasons.append(
            Reason(
                f"These {whole.count:,} blocks are uneven: on a polynomial with known indices, they misjudge an index "
                f"of {names[excess.argmax() % count]} by {abs(error[excess.argmax()]):.2f}. That happens when two "
                "columns of a short Sobol' sequence go together, and the intervals were widened for it.",
                "indicative",
                "Double the blocks, or choose the method auto, which such points do not mislead.",
            )
        )
    if np.isnan(raw.value[of_groups]).any():
        reasons.append(Reason("A group that the design did not move as one may have no index; the method auto has."))
    if not pairs and count > 1:
        reasons.append(Reason("The design has no runs for second-order indices; the method auto gives them."))
    # No interaction can add more than any of its inputs does in all.
    weakest = np.array([min(members, key=lambda column: totals[column]) for members in interactions], dtype=int)
    together = capped(found[joint], found[place[TOTAL]][weakest])
    budgets = {}
    for measure, title in (("first", FIRST), ("total", TOTAL)):
        sampling, widened = (
            placed(sample, names, s[place[title]]).reaches for s in (raw, Shares(raw.value, low, high))
        )
        budgets[measure] = Budget({"sampling": sampling, "design": np.sqrt(np.maximum(widened**2 - sampling**2, 0))})
    return replace(
        assembled(sample, names, found[place[FIRST]], found[place[TOTAL]], reasons),
        budgets=budgets,
        pairs=[(sample.names.index(names[a]), sample.names.index(names[b])) for a, b in pairs],
        second=together[: len(pairs)],
        triples=[tuple(sample.names.index(names[k]) for k in members) for members in triples],
        third=together[len(pairs) :],
        group_first=capped(group_first, group_total),
        group_total=group_total,
        estimators={title: placed(sample, names, raw[columns]) for title, columns in place.items()},
    )
