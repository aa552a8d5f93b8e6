"""Step 3. The variance of a surrogate, split between the inputs, with all that is known about the error of the split.

With f the response, g the surrogate, e = f − g and D the deviation from the mean given some inputs,

    E (Df)² = E (Dg)² + 2 E[Dg e] + E (De)²

The first part is an integral. The second is a mean over the runs, with their residuals out of fold for e: the one-step
correction (Williamson, Gilbert, Carone and Simon 2021). The third is gauged by a jackknife over the folds.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from sensiscope.arrays import Matrix, Progress, Vector, subset
from sensiscope.probability.joint import Joint
from sensiscope.sobol.decomposition.deviations import deviations, even_numbers
from sensiscope.sobol.decomposition.integration import (
    BATCHES,
    affordable_points,
    effort_for,
    left_beyond,
    variances_left,
)
from sensiscope.sobol.decomposition.recipes import Recipes
from sensiscope.sobol.decomposition.smoothing import share_between_levels, smoothed_share
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.shares import leading_pairs
from sensiscope.sobol.surrogates.pce import total_variances, variance_left
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.sobol.surrogates.stack import Fold, Surrogate

_POINTS, _PROBES = 2**11, 2**8
"""For influence functions and pairs, and for comparing the folds."""
_CORRECTING_DRAWS, _SMOOTHING_DRAWS = 2_400, 16
"""For all runs together, and for each run."""
_IN_TRIPLES, _REAL_REMAINDER = 5, 0.005


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Partial variances are of the standardised response, with a value for each row of the recipes."""

    input_model: InputModel
    joint: Joint
    surrogate: Surrogate
    recipes: Recipes
    pairs: list[tuple[int, int]]
    triples: list[tuple[int, ...]]
    groups: list[list[int]]
    ranked: list[int]
    """The inputs that act on the surrogate, or depend on one that does; the strongest first."""
    left: Vector
    """Roughly, L(u) for each subset of the recipes."""
    batches: Matrix
    """The surrogate's partial variances, by each of some parts of the integration."""
    points: Matrix
    at_points: Matrix
    """Some even points, and at each the term whose mean is a variance."""
    unreached: Vector
    """The part of each variance that lies so far out in the tails that none of these points reaches it."""
    residuals: Vector
    corrected_runs: Vector
    at_runs: Matrix
    """At those runs, 2 Dg e, with g from the fold that did not see the run."""
    of_folds: Matrix
    """The variances of the fit to each fold, and last those of the fit to all runs, all on the same few points."""
    jackknife: Vector
    """The variances of the surrogate's error, as far as the scatter between the folds shows it."""
    smoothed: dict[int, tuple[int, float, float]]
    """For an input of a block: the block's place among the groups, the input's share of it, and its standard error."""

    @cached_property
    def variances(self) -> Vector:
        return self.batches.mean(axis=0)

    @cached_property
    def unexplained(self) -> float:
        return float(np.mean(self.residuals**2))


def decompose(
    input_model: InputModel, surrogate: Surrogate, folds: list[Fold], seed: int, progress: Progress
) -> Decomposition:
    sample, marginals, joint = input_model.sample, input_model.marginals, input_model.joint()
    count, model = len(marginals), Tabulated(surrogate.parts, marginals)
    blocks = [block for block in input_model.blocks if set(block) & set(model.columns)]
    totals = total_variances(surrogate.pce, count).round(6)
    ranked = sorted(set(model.columns).union(*blocks), key=lambda column: (-totals[column], column))
    pairs = [] if input_model.blocks else leading_pairs(_interacting(model, joint, ranked, seed))
    as_run = [block for block in blocks if not input_model.is_declared(block)]
    groups = [*sample.group_columns, *input_model.twins, *as_run]
    players = [frozenset(next((twins for twins in input_model.twins if k in twins), [k])) for k in sorted(ranked)]
    players = (list(dict.fromkeys(players)) or [frozenset([0])]) if input_model.blocks else []
    recipes = Recipes.of(count, ranked, pairs, groups, players, seed)

    numbers = even_numbers(_POINTS, 3, joint, ranked, seed)
    of_subsets = deviations([model], joint, recipes.subsets, numbers[0], numbers[1:])[0].prod(axis=0)
    if triples := _triples(recipes, of_subsets.mean(axis=0)) if pairs else []:
        recipes = Recipes.of(count, ranked, pairs, groups, players, seed, triples)
    if further := recipes.subsets[of_subsets.shape[1] :]:
        of_subsets = np.hstack(
            [of_subsets, deviations([model], joint, further, numbers[0], numbers[1:])[0].prod(axis=0)]
        )
    at_points = of_subsets @ recipes.weights.T
    batches = at_points.reshape(BATCHES, -1, len(recipes.weights)).mean(axis=1)
    points = joint.draw(numbers[0])
    if set(surrogate.weights) <= {"pce"} and not blocks:
        left = np.array([variance_left(surrogate.pce, known) for known in recipes.subsets])
        batches[:] = surrogate.weights.get("pce", 0) ** 2 * recipes.weights @ left
        unreached = batches[0] - at_points.mean(axis=0)
    else:
        unreached = recipes.weights @ left_beyond(points, model, joint, recipes.subsets)
        # Shapley effects and pairs have most of the subsets, so the others are integrated again on more points.
        done, effort = _POINTS if joint.blocks else 0, effort_for(joint, batches)
        for skipped in (["second", "third"], ["second", "third", "shapley"]):
            asked = np.unique([0, *recipes.rows[recipes.of_measure(*skipped) == 0]])
            needed = np.flatnonzero(recipes.weights[asked].any(axis=0))
            if (size := affordable_points(surrogate, joint, len(needed), effort)) > done:
                left = variances_left(model, joint, [recipes.subsets[k] for k in needed], ranked, size, seed)
                rows, done = ~np.delete(recipes.weights, needed, axis=1).any(axis=1), size
                batches[:, rows] = left @ recipes.weights[np.ix_(rows, needed)].T
    progress(0.6)

    models = [Tabulated(parts, marginals) for _, parts in folds]
    probed = deviations([*models, model], joint, recipes.subsets, numbers[0, :_PROBES], numbers[1:, :_PROBES])
    scatter = (probed[:-1] - probed[:-1].mean(axis=0)).prod(axis=1).mean(axis=(0, 1))
    residuals = sample.standard_y - surrogate.held_out
    residuals -= np.average(residuals, weights=sample.standing)
    if sample.standing is not None:
        residuals *= np.sqrt(sample.standing / sample.standing.mean())  # so that their mean square is weighted

    def at_runs(subsets: list[frozenset[int]], runs: Vector, draws: int) -> Matrix:
        found, located = np.empty((len(runs), len(subsets))), joint.locate(sample.x[runs])
        for (hidden, _), fold_model in zip(folds, models, strict=True):
            if (own := hidden[runs]).any():
                fresh = even_numbers(draws * own.sum(), 1, joint, ranked, seed + 1).reshape(-1, draws, count)
                found[own] = deviations([fold_model], joint, subsets, located[own], fresh.swapaxes(0, 1))[0].mean(
                    axis=0
                )
        return found

    corrected_runs = subset(sample.runs, _POINTS if blocks else sample.runs, seed)
    smoothed, draws = {}, int(np.clip(_CORRECTING_DRAWS // len(corrected_runs), 1, 8))
    for place, block in enumerate(as_run if sample.standing is None else (), len(groups) - len(as_run)):
        z = sample.standard_y - at_runs([frozenset(block)], np.arange(sample.runs), _SMOOTHING_DRAWS)[:, 0]
        for k in block:
            if input_model.is_inferred(block):
                smoothed[k] = place, *smoothed_share(sample.x[:, k], z, sample.categorical[k], len(input_model.draws))
            else:
                smoothed[k] = place, share_between_levels(sample.x[:, k], z), 0.0
    return Decomposition(
        input_model=input_model,
        joint=joint,
        left=of_subsets.mean(axis=0),
        surrogate=surrogate,
        recipes=recipes,
        pairs=pairs,
        triples=triples,
        groups=groups,
        ranked=ranked,
        batches=batches,
        points=points,
        at_points=at_points,
        unreached=unreached,
        residuals=residuals,
        corrected_runs=corrected_runs,
        at_runs=2
        * residuals[corrected_runs, None]
        * at_runs(recipes.subsets, corrected_runs, draws)
        @ recipes.weights.T,
        of_folds=probed.prod(axis=1).mean(axis=1) @ recipes.weights.T,
        jackknife=(len(folds) - 1) * recipes.weights @ scatter,
        smoothed=smoothed,
    )


def _triples(recipes: Recipes, left: Vector) -> list[tuple[int, ...]]:
    """Of the inputs whose total index exceeds their first-order index and their pairs; of three, always theirs."""
    variances = (recipes.weights @ left)[recipes.rows]
    first, total, second = (variances[recipes.measures[name]] for name in ("first", "total", "second"))
    beyond, pairs = total - first, recipes.members[recipes.measures["second"]]
    for pair, variance in zip(pairs, second, strict=True):
        beyond[list(pair)] -= variance
    paired = sorted(frozenset[int]().union(*pairs), key=lambda column: -beyond[column])[:_IN_TRIPLES]
    return list(combinations(sorted(k for k in paired if len(first) == 3 or beyond[k] > _REAL_REMAINDER * left[0]), 3))


def _interacting(model: Tabulated, joint: Joint, ranked: list[int], seed: int) -> Vector:
    """Roughly how much each input interacts; ties go to the larger main effect."""
    found = np.zeros(len(joint.marginals))
    if len(ranked) <= 8:
        found[ranked] = 1
        return found
    numbers, everything = even_numbers(_PROBES, 3, joint, ranked, seed), frozenset(ranked)
    subsets = [frozenset[int](), *(frozenset([k]) for k in ranked), *(everything - {k} for k in ranked)]
    whole, given, totals = np.split(
        deviations([model], joint, subsets, numbers[0], numbers[1:])[0], [1, 1 + len(ranked)], axis=2
    )
    mains = whole - given
    found[ranked] = ((totals - mains).prod(axis=0) + 1e-3 * mains.prod(axis=0)).mean(axis=0).clip(1e-12).round(12)
    return found
