"""First-order, total and Shapley effects of inputs that depend on each other.

The surrogate is evaluated only where the inputs occur together: some are held, and the others drawn given those.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, islice

import numpy as np

from sensiscope.arrays import Matrix, Progress, Vector
from sensiscope.probability.joint import Joint
from sensiscope.probability.marginals import is_categorical
from sensiscope.probability.points import even_points
from sensiscope.sobol import error_budget
from sensiscope.sobol.estimators.binning import bin_count, first_order
from sensiscope.sobol.indices import (
    Indices,
    Shares,
    Z,
    group_columns,
    misfit_share,
    predicts,
    unexplained_share,
)
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.sobol.surrogates.stack import Surrogate

_POINTS, _POINTS_PER_REPEAT = 8192, 1024
_REPEATS = 10
_STUDENT = 2.23
_ENUMERATED_UP_TO = 6
"""With more inputs at play, Shapley effects come from random orders rather than from all subsets."""
_ORDER_STEPS = 1_400


def dependent_indices(input_model: InputModel, surrogate: Surrogate, seed: int, progress: Progress) -> Indices:
    sample = input_model.sample
    count, y = len(sample.names), sample.standard_y
    groups = group_columns(sample)
    used = set(surrogate.columns)
    players = sorted(used.union(*(block for block in input_model.blocks if used.intersection(block))))

    def cheaply(joint: Joint) -> Vector:
        return _Game(surrogate.chaos.predict, joint, players, _POINTS_PER_REPEAT, seed).variances(groups)

    game = _Game(Tabulated(surrogate.parts, input_model.marginals).predict, input_model.joint(), players, _POINTS, seed)
    found = game.variances(groups)
    residuals = y - surrogate.held_out
    explained = max(1 - residuals.var(), 0)
    value = found[1:] / found[0] * explained if found[0] > 0 else np.zeros(len(found) - 1)

    # Half of the runs, drawn without replacement, scatter about all of them as those do about the truth.
    generator = np.random.default_rng([seed, 2])
    stand_in = cheaply(input_model.joint())
    moves = np.zeros((_REPEATS, len(value)))
    for repeat in range(_REPEATS if stand_in[0] > 0 else 0):
        progress(repeat / _REPEATS)
        half = input_model.draws[np.sort(generator.permutation(len(input_model.draws))[: len(input_model.draws) // 2])]
        redrawn = input_model.redrawn(np.array(players), generator)
        joint = input_model.joint(half, [redrawn.get(k, marginal) for k, marginal in enumerate(input_model.marginals)])
        moved = cheaply(joint)
        moves[repeat] = (moved[1:] / max(moved[0], 1e-300) - stand_in[1:] / stand_in[0]) * explained
    from_inputs = _STUDENT * np.sqrt(np.mean(moves**2, axis=0))

    unexplained = unexplained_share(residuals - residuals.mean(), 1.0)
    left = float(unexplained.value[0])
    misfit = misfit_share(sample, left)
    size = np.clip(value, 0, 1)
    from_runs = np.sqrt(4 * size * left / len(input_model.draws))
    error = np.sqrt(from_inputs**2 + Z**2 * (from_runs**2 + error_budget.tail_error(y, size) ** 2))
    error += 0.01 * np.sqrt(size) + error_budget.unseen_error(size, surrogate, misfit, sample.runs)
    error[2 * count : 3 * count] += Z * game.order_error
    hidden = error_budget.hidden_first_order(sample, residuals, left)
    above = error + np.concatenate([np.tile(hidden, 3), np.zeros(2 * len(groups))])
    above[count:] += error_budget.hidden_total(np.concatenate([size[2 * count : 3 * count], size[2 * count :]]), misfit)
    shares = Shares.around(value, error, above)
    first, total, shapley = (shares[k * count : (k + 1) * count] for k in range(3))
    return Indices(
        first,
        total,
        shapley,
        evident=predicts(y, surrogate.held_out) & (np.maximum(shapley.low, total.low) > 0),
        group_first=shares[3 * count : 3 * count + len(groups)],
        group_total=shares[3 * count + len(groups) :],
        unexplained=unexplained,
        surrogate=surrogate,
        from_marginals=float(from_inputs.max()),
    )


class _Game:
    """What is left of the variance once a set of inputs is known, always from the same random numbers."""

    def __init__(
        self, model: Callable[[Matrix], Vector], joint: Joint, players: list[int], points: int, seed: int
    ) -> None:
        self.model, self.joint, self.players, self.seed = model, joint, players, seed
        self.inputs = len(joint.marginals)
        # The sequence is most even in its leading dimensions.
        order = np.argsort([*players, *(k for k in range(self.inputs) if k not in players)])
        numbers = even_points(points, 2 * self.inputs, seed)
        self.base, self.fresh = numbers[:, 0::2][:, order], numbers[:, 1::2][:, order]
        self.many = joint.draw(even_points(4 * points, self.inputs, seed + 1)[:, order])
        self.outcome = model(joint.draw(self.base))
        self.known_left: dict[frozenset[int], float] = {frozenset(players): 0.0}
        self.order_error = np.zeros(self.inputs)
        """The standard error of each Shapley share, where it comes from random orders."""

    def variances(self, groups: Sequence[Sequence[int]]) -> Vector:
        """The whole; by input the first-order, total and Shapley parts; by group the closed and total parts."""
        everyone = frozenset(self.players)
        outcomes = self.model(self.many)
        whole, scale = outcomes.var(), outcomes.var() / max(self._left(frozenset()), 1e-300)
        first, total = np.zeros((2, self.inputs))
        for column in self.players:
            values = self.many[:, column]
            share = first_order(values, outcomes, is_categorical(self.joint.marginals[column])).share
            # What is taken off for chance is put back, since even points leave next to nothing to chance.
            share += (1 - share) * (min(bin_count(len(values)), len(np.unique(values))) - 1) / len(values)
            first[column], total[column] = whole * share, self._left(everyone - {column})
        shapley = np.maximum(self._by_subsets() if len(everyone) <= _ENUMERATED_UP_TO else self._by_orders(), 0)
        closed = [whole - scale * self._left(everyone.intersection(group)) for group in groups]
        totals = [self._left(everyone.difference(group)) for group in groups]
        return np.concatenate([[whole], first, total, shapley * whole / max(shapley.sum(), 1e-300), closed, totals])

    def _left(self, known: frozenset[int]) -> float:
        if known not in self.known_left:
            self.known_left[known] = self._left_at(known, slice(None))
        return self.known_left[known]

    def _left_at(self, known: frozenset[int], rows: slice) -> float:
        mask = np.isin(np.arange(self.inputs), list(known))
        again = self.model(self.joint.draw(self.base[rows], mask, self.fresh[rows]))
        return float(np.mean((self.outcome[rows] - again) ** 2) / 2)

    def _by_subsets(self) -> Vector:
        shapley, count = np.zeros(self.inputs), len(self.players)
        for column in self.players:
            for size in range(count):
                for before in map(frozenset, combinations(set(self.players) - {column}, size)):
                    gain = self._left(before) - self._left(before | {column})
                    shapley[column] += gain / (count * math.comb(count - 1, size))
        return shapley

    def _by_orders(self) -> Vector:
        """Each random order is also taken in all its rotations and backwards, so that every input gets every place."""
        generator, count = np.random.default_rng(self.seed), len(self.players)
        wanted = max(16, _ORDER_STEPS // count) if len(self.base) > _POINTS_PER_REPEAT else 4
        shuffles = (generator.permutation(self.players) for _ in range(wanted))
        orders = list(islice((np.roll(order, k).tolist() for order in shuffles for k in range(count)), wanted))
        step = len(self.base) // wanted
        gains = np.zeros((wanted, self.inputs))
        for position, order in enumerate(orders):
            rows = slice(position * step, (position + 1) * step)
            for sequence in (order, order[::-1]):
                left = [self._left_at(frozenset(sequence[:k]), rows) for k in range(count)]
                gains[position, sequence] -= np.diff([*left, 0]) / 2
        self.order_error = gains.std(axis=0) / np.sqrt(wanted) / max(gains.mean(axis=0).sum(), 1e-300)
        return gains.mean(axis=0)
