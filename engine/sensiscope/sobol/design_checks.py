"""Whether the runs go where the indices assume. A surrogate can fit every run and know nothing of the rest."""

from itertools import combinations

import numpy as np

from sensiscope.arrays import Matrix, Vector, standardize, subset
from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.probability.marginals import Empirical
from sensiscope.sobol.input_model import InputModel

_MOST_INPUTS = 12
_MOST_RUNS = 2_000


def is_one_at_a_time(x: Matrix) -> bool:
    """Nearly every run differs from one base point in a single input."""
    x = x[subset(len(x), _MOST_RUNS)]
    changed = np.zeros(len(x), dtype=int)
    for values in x.T:
        levels, counts = np.unique(values, return_counts=True)
        changed += values != levels[counts.argmax()]
    # Independent inputs that seldom change also seldom change together, but then most runs change nothing.
    return bool(x.shape[1] > 1 and changed.mean() > 0.8 and np.mean(changed > 1) < 0.02)


def confounded_pairs(input_model: InputModel, importance: Vector) -> list[tuple[str, str]]:
    """Leading inputs whose interaction looks, in these runs, exactly like main effects: a saturated design."""
    sample = input_model.sample
    numeric = np.flatnonzero(~sample.categorical)
    if input_model.blocks or len(numeric) > sample.runs / 2:
        return []
    z = standardize(sample.x[np.ix_(subset(sample.runs, _MOST_RUNS), numeric)])
    mains = np.column_stack([np.ones(len(z)), z])
    pairs = list(combinations(np.argsort(-importance[numeric], kind="stable")[:_MOST_INPUTS], 2))
    if not pairs:
        return []
    products = np.column_stack([z[:, a] * z[:, b] for a, b in pairs])
    left = np.mean((products - mains @ np.linalg.lstsq(mains, products)[0]) ** 2, axis=0)
    names = [sample.names[column] for column in numeric]
    return [(names[a], names[b]) for (a, b), share in zip(pairs, left, strict=True) if share < 1e-6]


def uncovered_shares(input_model: InputModel) -> dict[str, float]:
    """For declared inputs, the probability beyond the runs or in a gap between them, where more than chance gives."""
    sample, found = input_model.sample, {}
    for name, marginal in sample.declared.items():
        run = np.unique(sample.x[:, sample.names.index(name)])
        if isinstance(marginal, Empirical):
            beyond = (marginal.values < run[0]) | (marginal.values > run[-1])
            unseen = ~np.isin(marginal.levels, sample.levels[name]) if marginal.levels else beyond
            share = float(marginal.weights[unseen].sum())
        else:
            reached = marginal.probability(run)
            gap = np.diff(reached).max() if len(reached) > FEW_LEVELS else 0
            share = float(max(1 - reached[-1] + reached[0], gap - 1 / len(reached)))
        if share > max(0.02, min(12 / len(input_model.draws), 0.5)):
            found[name] = share
    return found
