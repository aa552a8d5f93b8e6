"""Tell responses from inputs by the data: sampled inputs are independent, and responses are predictable from them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from sensiscope.arrays import Matrix, Vector, standardize, subset
from sensiscope.probability.dependence import pairwise_dependence, rank_features
from sensiscope.study import Role

_MOST_RUNS = 2_000
_DETERMINED = 0.9
"""Predicted this well from the inputs, a column is a response rather than a correlated input."""


def find_responses(table: pd.DataFrame, known: Mapping[str, Role], *, only_certain: bool = False) -> set[str]:
    """Among the columns that have no role yet."""
    data = _Data(table)
    columns = list(range(len(data.names)))
    inputs = [k for k in columns if known.get(data.names[k]) == "input"]
    responses = [k for k in columns if known.get(data.names[k]) == "response"]
    undecided = [k for k in columns if data.names[k] not in known]
    if data.runs < 4:
        return set() if responses or len(columns) < 2 else {data.names[undecided[-1]]}
    # Files put the inputs first, as a rule; the other orders win only by finding more independent columns.
    entanglement = data.dependence.strength.sum(axis=1)
    orders = [undecided, undecided[::-1], sorted(undecided, key=lambda k: entanglement[k])]
    if responses and inputs and max(responses) < min(inputs):
        orders.insert(0, orders.pop(1))
    splits = [(data.independent_among(order, inputs), order) for order in orders]
    free, order = max(splits, key=lambda split: (len(split[0]), sum(map(data.looks_designed, split[0]))))
    dependent = [k for k in order if k not in free]
    found = _separate(data, free, dependent, responses, only_certain)
    if not found and not responses:
        found = _least_like_an_input(data, undecided, dependent)
    return {data.names[k] for k in found}


def _separate(
    data: "_Data", inputs: list[int], dependent: list[int], known: list[int], only_certain: bool
) -> list[int]:
    """Dependent columns are responses, except those that behave as correlated inputs."""
    inputs, found = list(inputs), list[int]()
    for position, column in enumerate(dependent):
        if found and abs(column - found[-1]) == 1 and not only_certain:
            found.append(column)
            continue
        quality = data.predictability(column, inputs)
        targets = [*known, *dependent[position + 1 :]][:3]
        among_inputs = bool(inputs) and min(inputs) < column < max(inputs)
        beyond_a_response = (
            any((k < column) == (min(inputs, default=0) < k) for k in [*known, *found]) and not among_inputs
        )
        if quality > (0.98 if among_inputs or (targets and not beyond_a_response) else _DETERMINED):
            is_input = among_inputs and bool(known)
        elif beyond_a_response:
            is_input = only_certain and data.looks_sampled(column) and quality < 0.3
        else:
            is_input = (
                only_certain
                or (among_inputs and data.looks_designed(column) and quality < 0.3)
                or any(data.helps(column, inputs, k) for k in targets)
                or (bool(targets) and quality < _DETERMINED and (among_inputs or bool(known)))
                or (
                    bool(targets)
                    and data.looks_sampled(column)
                    and len(data.partners(column, inputs)) == 1
                    and quality < 0.8
                )
            )
        (inputs if is_input else found).append(column)
    return found


def _least_like_an_input(data: "_Data", undecided: list[int], dependent: list[int]) -> list[int]:
    """With no sign of dependence the last column is still the likeliest response, unless it was plainly sampled."""
    if unsampled := [k for k in dependent if k in (undecided[0], undecided[-1]) or not data.looks_designed(k)]:
        return unsampled[-1:]
    last = undecided[-1]
    return [last] if len(data.names) > 1 and (data.runs < 30 or not data.looks_designed(last)) else []


class _Data:
    def __init__(self, table: pd.DataFrame) -> None:
        table = table.iloc[subset(len(table), _MOST_RUNS)]
        self.names = list(table)
        self.categorical = np.array([dtype.kind != "f" for dtype in table.dtypes], dtype=bool)
        x = np.column_stack(
            [column if column.dtype == float else pd.factorize(column)[0] for _, column in table.items()]
        )
        x = np.where(np.isfinite(x), x, np.nan)
        self.gaps = np.isnan(x).any(axis=0)
        # Failed runs get random values of the same column: dropping them would make the inputs look dependent.
        generator = np.random.default_rng(0)
        for column in x.T:
            missing = np.isnan(column)
            column[missing] = generator.choice(column[~missing], missing.sum()) if not missing.all() else 0
        self.x = x
        self.runs = len(x)
        self.dependence = pairwise_dependence(x, self.categorical)
        self.scores = standardize(stats.rankdata(x, axis=0))

    def partners(self, column: int, others: list[int]) -> list[int]:
        return [k for k in others if self.dependence.significant[column, k]]

    def independent_among(self, order: list[int], start: list[int]) -> list[int]:
        free = list(start)
        for column in order:
            if not (self.dependence.significant[column, free].any() or self._follows_jointly(column, free)):
                free.append(column)
        return free

    def looks_designed(self, column: int) -> bool:
        """A few levels or an even spread, which a response seldom has."""
        values = self.x[:, column]
        if self.gaps[column]:
            return False
        if len(np.unique(values)) <= self.runs / 5:
            return True
        even = (np.sort(values) - values.min()) / np.ptp(values)
        return bool(np.abs(even - np.linspace(0, 1, self.runs)).max() < 1.5 / np.sqrt(self.runs))

    def looks_sampled(self, column: int) -> bool:
        return not self.gaps[column] and (
            self.looks_designed(column) or abs(stats.skew(standardize(self.x[:, column]))) < 0.5
        )

    def helps(self, column: int, inputs: list[int], target: int) -> bool:
        """Whether ``target`` follows from the inputs only once this column is among them."""
        before, after = self.predictability(target, inputs), self.predictability(target, [*inputs, column])
        is_twin = abs(self.scores[:, column] @ self.scores[:, target]) / self.runs > 0.98
        return not is_twin and after > max(0.7, before + 0.02) and 1 - after < 0.5 * (1 - before) and before < 0.97

    def predictability(self, target: int, inputs: list[int]) -> float:
        """Leave-one-out R² of the best of a few small regressions, on the values and on their ranks."""
        if not inputs:
            return 0.0
        leading = sorted(inputs, key=lambda k: -self.dependence.strength[target, k])
        linear = self.x[:, leading[: self.runs // 2]]
        curved = np.hstack(
            [rank_features(self.x[:, k], self.categorical[k], 4) for k in leading[: max(1, self.runs // 12)][:40]]
        )
        top = self.scores[:, leading[: min(10, int(np.sqrt(self.runs / 3)))]]
        first, second = np.triu_indices(top.shape[1], 1)
        designs = (linear, curved, np.hstack([curved, top[:, first] * top[:, second]]))
        outcomes = np.column_stack([standardize(self.x[:, target]), self.scores[:, target]])
        return max(_leave_one_out_r2(standardize(design), outcomes).max() for design in designs)

    def _follows_jointly(self, column: int, free: list[int]) -> bool:
        """An F test on all at once: a response of many inputs may be weakly tied to each."""
        spare = self.runs - len(free) - 1
        if not 1 < len(free) <= 300 or spare < 2:
            return False
        basis = np.linalg.qr(self.scores[:, free])[0]
        explained = float(np.sum((basis.T @ self.scores[:, column]) ** 2)) / self.runs
        p_value = stats.beta.sf(explained, len(free) / 2, spare / 2)
        return bool(p_value < 0.001 / len(self.names) and explained > 0.1)


def _leave_one_out_r2(design: Matrix, outcomes: Matrix) -> Vector:
    left, singular, _ = np.linalg.svd(design, full_matrices=False)
    basis = left[:, singular > 1e-8 * singular.max(initial=0)]
    leverage = np.sum(basis**2, axis=1) + 1 / len(design)
    residuals = (outcomes - basis @ (basis.T @ outcomes)) / np.maximum(1 - leverage, 1e-3)[:, None]
    return 1 - np.mean(residuals**2, axis=0)
