"""Evidence from dependence. The inputs are an independent set of columns, and the responses can be predicted from it.

y = a + b can be solved for a, but b and y are not independent, and that breaks the symmetry.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import takewhile
from typing import Self

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Matrix, Vector, standardize, subset
from sensiscope.intake.roles import design
from sensiscope.intake.roles.variables import Variables
from sensiscope.intake.roles.votes import Tally, Vote, leaning_vote
from sensiscope.probability.dependence import NEGLIGIBLE, pairwise_dependence, rank_features
from sensiscope.probability.sums import constant_sums
from sensiscope.wording import listed, percent

_MOST_RUNS, _FEWEST_RUNS = 1_000, 6
_MOST_PREDICTED = 30
_SETTLED = 6.5
"""Where marks and names say more than this, a column keeps its place before or after the others."""
_PARTLY, _UNDETERMINED, _DETERMINED, _DETERMINISTIC = 0.15, 0.5, 0.9, 0.95
_DEPENDENT_INPUTS, _IDLE_RESPONSES = 0.35, 0.03
"""The shares of inputs that depend on earlier ones, and of responses that do not."""
_ORDERS = (0.0, -3.0, -4.5, -4.5)
"""The logarithm of the prior for each order: as in the file, in reverse, by their leaning, or by their ties."""


def of_dependence(found: Variables, tally: Tally) -> Iterator[Vote]:
    """Each column is tested against those before it, in a few orders. An order counts more if more are independent."""
    leanings = np.array([tally.leaning(name) for name in found.names])
    if found.runs < _FEWEST_RUNS or len(leanings) < 2 or (np.abs(leanings) > _SETTLED).all():
        return
    said = np.array([tally.leaning(name) - tally.leaning(name, design.SOURCE) for name in found.names])
    data, places, rank = _Regressions(found), np.arange(len(said)), np.sign(said) * (np.abs(said) > _SETTLED)
    passes = [_Pass.along(np.lexsort([places, -rank]).tolist(), data, leanings)]
    if found.is_alphabetical or not passes[0].is_plain:
        keys = (-places, -leanings, data.strength.sum(axis=1))
        passes += [_Pass.along(np.lexsort([key, -rank]).tolist(), data, leanings) for key in keys]
    merits = [
        own.merit(leanings) + prior * (not found.is_alphabetical) for own, prior in zip(passes, _ORDERS, strict=False)
    ]
    apart = passes[0].block_apart(data)
    for name in (found.names[column] for column in apart):
        weight = 1.0 - min(tally.leaning(name, design.SOURCE), 0)
        yield Vote(name, "input", weight, "it goes with its neighbours, but not with the other inputs")
    for own, share in zip(passes, special.softmax(merits), strict=True):
        for column in (column for column in own.independence if column not in apart and share > 0.02):
            yield from (vote._replace(weight=share * vote.weight) for vote in _of_column(found, tally, own, column))


def _of_column(found: Variables, tally: Tally, tested: "_Pass", column: int) -> Iterator[Vote]:
    name, quality, independence = found.names[column], tested.qualities.get(column, 0.0), tested.independence[column]
    yield leaning_vote(name, independence, "it is independent of the other inputs", "it depends on the inputs")
    if column in tested.meeting and quality <= _UNDETERMINED:
        names = listed((found.names[k] for k in tested.meeting[column]), 3)
        yield Vote(name, "response", 1.0, f"it follows in part from {names}, which are independent")
        return
    if quality > _UNDETERMINED:
        yield _of_predicted(found, tally, column, quality, tested.acting[column])
    if column in tested.basis and not tested.acting.get(column, [])[1:] and tally.leaning(name, design.SOURCE) > -2.5:
        helped = [tested.qualities[k] for k, acting in tested.acting.items() if acting[1:] and column in acting]
        is_needed = any(column in acting and tested.qualities[k] > 0.98 for k, acting in tested.of_first_inputs.items())
        weight = 2.0 if is_needed and tested.is_deterministic else 0.7
        yield Vote(name, "input", weight * bool(helped), "it helps to predict a response")
        if tested.is_deterministic and independence < 0:
            yield Vote(name, "input", 1.5 * (1 - quality), "it has much scatter of its own, unlike the responses")


@dataclass
class _Pass:
    independence: dict[int, float] = field(default_factory=dict)
    """In the order of the pass, the vote for an input."""
    basis: list[int] = field(default_factory=list)
    """The columns that do not follow from earlier ones."""
    qualities: dict[int, float] = field(default_factory=dict)
    acting: dict[int, list[int]] = field(default_factory=dict)
    meeting: dict[int, list[int]] = field(default_factory=dict)
    """For a column that follows only in part, the independent ones whose effects meet in it."""

    @classmethod
    def along(cls, order: list[int], data: "_Regressions", leanings: Vector) -> Self:
        found = cls()
        for column in order:
            p_value, quality = data.p_value(column, found.basis), 0.0
            found.independence[column] = _independence(p_value, data.worth(column), len(found.basis))
            is_tied = p_value < (0.05 if data.runs < 300 else 0.001)
            if is_tied and (len(found.qualities) < _MOST_PREDICTED or column in order[-2:]):
                quality = found.qualities[column] = max(data.predictability(column, tuple(found.basis)), 0)
            if quality > _UNDETERMINED:
                found.acting[column] = data.acting_on(column, found.basis)
            elif quality > _PARTLY:
                free = [k for k in found.basis if found.independence[k] >= 0]
                found.meeting |= {column: acting} if (acting := data.acting_on(column, free))[1:] else {}
            is_tried = not is_tied or column in found.qualities
            if is_tried and quality < _DETERMINED and leanings[column] > -_SETTLED:
                found.basis.append(column)
        found.independence[order[0]] = max(found.independence[order[1]], 0)
        return found

    @property
    def best_quality(self) -> float:
        return max(self.qualities.values(), default=0.0)

    @cached_property
    def of_first_inputs(self) -> dict[int, list[int]]:
        """What acts on the columns that the leading independent ones act on. Others may be derived from responses."""
        leading = {*takewhile(lambda column: self.independence[column] >= 0, self.independence)}
        return {column: acting for column, acting in self.acting.items() if leading.intersection(acting[:3])}

    @cached_property
    def is_deterministic(self) -> bool:
        """From some column on, most follow from the inputs."""
        order = list(self.independence)[: len(self.basis) + _MOST_PREDICTED]
        qualities = np.array([self.qualities[k] if k in self.of_first_inputs else 0.0 for k in order])
        start = np.argmax(qualities > _DETERMINISTIC)
        return bool(qualities[start] > _DETERMINISTIC and np.mean(qualities[start:] > _DETERMINED) > 0.6)

    @property
    def is_plain(self) -> bool:
        """Several independent columns, and then only such as follow from them. No other order can do better."""
        is_in_order = self.basis == list(self.independence)[: len(self.basis)]
        return (
            is_in_order
            and len(self.basis) > 2
            and self.is_deterministic
            and max(self.qualities.get(k, 0) for k in self.basis) < 0.05
        )

    def block_apart(self, data: "_Regressions") -> list[int]:
        """Neighbours that depend on each other and on no earlier input, where later columns do: dependent inputs."""
        order = list(self.independence)
        start = next((k for k, column in enumerate(order) if self.qualities.get(column, 0) > _UNDETERMINED), 0) - 1
        if start < 2 or data.runs < 100:
            return []
        is_apart = [data.p_value(column, order[:start]) > 0.002 for column in order[start:]]
        size = int(np.argmin(is_apart))
        return order[start : start + size] if size > 3 else []

    def merit(self, leanings: Vector) -> float:
        """Of the best division into inputs and then responses. A formula fits better than its inverse does."""
        order = list(self.independence)[:-1]
        gains = [self.independence[k] + np.clip(leanings[k], -4, 4) - 3 * self.qualities.get(k, 0) for k in order]
        return float(np.cumsum(gains).max() - np.log(1.01 - self.best_quality) / 2)


def _independence(p_value: float, runs: float, others: int) -> float:
    """The logarithm of a Bayes factor. Under dependence a p-value is Beta(a, 1), with a smaller for more runs."""
    if not others:
        return 0.0
    shape = 1 / (1 + runs / (3 + others))
    if_dependent = shape * max(p_value, 1e-12) ** (shape - 1)
    as_input = 1 - _DEPENDENT_INPUTS + _DEPENDENT_INPUTS * if_dependent
    return float(np.log(as_input / (_IDLE_RESPONSES + (1 - _IDLE_RESPONSES) * if_dependent)))


def _of_predicted(found: Variables, tally: Tally, column: int, quality: float, acting: list[int]) -> Vote:
    """Of two columns alone, either may follow the other. A function of the inputs inherits their levels and strata."""
    name, names = found.names[column], listed((found.names[k] for k in acting), 3) or "the inputs"
    weight = (2.5 if quality > _DETERMINED else 1.0) if acting[1:] else (1.8 if quality > _DETERMINED else 0.4)
    inherited = max(tally.leaning(name, design.SOURCE), 0) * (quality > 0.98)
    verb = "predicts" if len(acting) == 1 else "predict"
    return Vote(name, "response", weight + inherited, f"{names} {verb} {percent(min(quality, 0.999))} of its variance")


class _Regressions:
    def __init__(self, found: Variables) -> None:
        x, self.categorical = found.x[subset(found.runs, _MOST_RUNS)], found.is_text
        # Gaps get random values of the same column: dropping their runs would make the inputs look dependent.
        generator = np.random.default_rng(0)
        for column in x.T:
            missing = np.isnan(column)
            column[missing] = generator.choice(column[~missing], missing.sum()) if not missing.all() else 0
        self.x, self.runs = x, len(x)
        self.scores = standardize(stats.rankdata(x, axis=0))
        dependence = pairwise_dependence(x, self.categorical)
        self.strength, self.p_values = (
            dependence.strength,
            np.where(dependence.strength > NEGLIGIBLE, dependence.p_value, 0.5),
        )
        self.products = self.scores.T @ self.scores / self.runs
        self.fellows = np.eye(x.shape[1], dtype=bool)
        """Fractions of one whole, and columns that were drawn together a few times, are tied whatever their role."""
        for columns, rows in _drawn_together(found):
            among, own = np.ix_(columns, columns), np.nan_to_num(found.x[np.ix_(rows, np.array(columns))])
            ranks = standardize(stats.rankdata(own, axis=0))
            are_twins = (np.abs(ranks.T @ ranks) > 0.999 * len(own)) & (len(own) > 5)
            self.fellows[among] = ~(pairwise_dependence(own, self.categorical[columns]).significant | are_twins)
        for members in constant_sums(np.where(self.categorical, np.nan, x)):
            self.fellows[np.ix_(members, members)] = True
        self.predictability = cache(self._predictability)
        self._curved = cache(lambda column: rank_features(x[:, column], self.categorical[column], 4))

    def worth(self, column: int) -> float:
        """In runs. A column that is nearly constant shows little."""
        return float(min(self.runs, 4 * (self.runs - np.unique(self.x[:, column], return_counts=True)[1].max())))

    def p_value(self, column: int, others: list[int]) -> float:
        """Of any one pair, or of an F test on all at once: a response of many inputs may be weakly tied to each."""
        if not (others := [k for k in others if not self.fellows[column, k]]):
            return 0.5
        least = -np.expm1(len(others) * np.log1p(-min(self.p_values[column, others].min(), 1 - 1e-12)))
        if not 1 < len(others) <= min(self.runs - 3, 100):
            return float(least)
        ties, among = self.products[others, column], self.products[np.ix_(others, others)]
        explained = ties @ np.linalg.solve(among + 1e-6 * np.eye(len(others)), ties)
        jointly = special.betainc((self.runs - len(others) - 1) / 2, len(others) / 2, np.clip(1 - explained, 0, 1))
        return float(min(1.5 * min(least, jointly if explained > 0.05 else 1), 1))

    def acting_on(self, target: int, inputs: list[int]) -> list[int]:
        """Those whose slope stands out in a regression on all of them."""
        if not (inputs := self._leading(target, inputs)[: min(self.runs // 3, 100)]):
            return []
        z, y = standardize(self.x[:, inputs]), standardize(self.x[:, target])
        inverse = np.linalg.inv(z.T @ z + 1e-6 * np.eye(len(inputs)))
        slopes = inverse @ z.T @ y
        variance = max(np.sum((y - z @ slopes) ** 2) / (self.runs - len(inputs) - 1), 1e-8)
        return [
            k for k, slope, own in zip(inputs, slopes, np.diag(inverse), strict=True) if slope**2 > 12 * variance * own
        ] or inputs[:1]

    def _leading(self, target: int, inputs: Iterable[int]) -> list[int]:
        return sorted((k for k in inputs if not self.fellows[target, k]), key=lambda k: -self.strength[target, k])

    def _predictability(self, target: int, inputs: tuple[int, ...]) -> float:
        """Leave-one-out R² of the best of a few small regressions, on the values and on their ranks."""
        if not (leading := self._leading(target, inputs)):
            return 0.0
        linear = self.x[:, leading[: min(self.runs // 3, 100)]]
        curved = np.hstack([self._curved(k) for k in leading[: max(1, self.runs // 12)][:15]])
        top = self.scores[:, leading[: min(8, int(np.sqrt(self.runs / 3)))]]
        first, second = np.triu_indices(top.shape[1], 1)
        designs = (linear, curved, np.hstack([curved, top[:, first] * top[:, second]]))
        outcomes = np.column_stack([standardize(self.x[:, target]), self.scores[:, target]])
        return max(_leave_one_out_r2(standardize(terms), outcomes).max() for terms in designs)


def _drawn_together(found: Variables) -> Iterator[tuple[list[int], Vector]]:
    """Columns whose few draws recur in many runs, and a run for each draw. All the runs would overstate their ties."""
    drawn = [
        k for k, own in enumerate(found.levels) if found.recurs(k) and len(own) > 3 and found.digits[k] >= design.LONG
    ]
    if drawn[1:]:
        fewest = min(drawn, key=lambda k: len(found.levels[k]))
        rows = np.unique(found.codes[:, fewest], return_index=True)[1]
        yield (
            drawn,
            rows[found.counts[fewest][: len(rows)].argsort()[::-1][: np.sum(found.counts[fewest] > 1)]][:_MOST_RUNS],
        )
    for factor in found.factors:
        if factor.neighbours[1:]:
            yield factor.neighbours, factor.firsts[:_MOST_RUNS]


def _leave_one_out_r2(terms: Matrix, outcomes: Matrix) -> Vector:
    sizes, axes = np.linalg.eigh(terms.T @ terms)
    kept = sizes > 1e-10 * sizes.max(initial=0)
    basis = terms @ (axes[:, kept] / np.sqrt(sizes[kept]))
    leverage = np.sum(basis**2, axis=1) + 1 / len(terms)
    residuals = (outcomes - basis @ (basis.T @ outcomes)) / np.maximum(1 - leverage, 1e-3)[:, None]
    return 1 - np.mean(residuals**2, axis=0)
