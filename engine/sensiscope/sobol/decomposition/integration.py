"""The surrogate's own partial variances: from its coefficients where it is an expansion, else on a Sobol' sequence."""

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.probability.joint import Joint
from sensiscope.sobol.decomposition.deviations import deviations, even_numbers, unknown_marks
from sensiscope.sobol.decomposition.recipes import Subset
from sensiscope.sobol.surrogates.network import Network
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.sobol.surrogates.stack import Surrogate

BATCHES = 8
_WORK = 1.5e8
"""Products of a term and a factor, at 300 runs. More runs deserve more, and few are too rough to need it."""
_COARSE = 0.02
"""The standard error of a share."""
_FEWEST_POINTS, _MOST_POINTS, _POINTS_AT_ONCE = 2**11, 2**15, 2**12
_POINTS_PER_RUN = 32
"""Where every point is drawn from the runs, more would only repeat them."""


def effort_for(joint: Joint, batches: Matrix) -> float:
    """Dependent inputs need more work, and yet more where a first pass, in these parts, was coarse."""
    if not joint.blocks:
        return 1
    error = batches.std(axis=0, ddof=1).max() / np.sqrt(BATCHES)
    return 12 if error > _COARSE * batches[:, 0].mean() else 3


def affordable_points(surrogate: Surrogate, joint: Joint, subsets: int, effort: float) -> int:
    """A power of two. A sum of products over independent inputs is integrated in a few passes for all subsets."""
    passes = [2 * subsets if joint.blocks else subsets if isinstance(part, Network) else 5 for part in surrogate.parts]
    work = sum(count * part.cost for count, part in zip(passes, surrogate.parts, strict=True))
    work += 50 * (subsets + len(joint.marginals))
    runs = (len(surrogate.held_out) + len(surrogate.chosen_held_out)) / 300
    allowed = _WORK * min(runs**2, np.sqrt(runs), np.sqrt(8)) * effort
    useful = _POINTS_PER_RUN * len(surrogate.held_out) if joint.is_all_as_run else np.inf
    return int(np.clip(2 ** np.round(np.log2(min(allowed / work, useful))), _FEWEST_POINTS, _MOST_POINTS))


def variances_left(
    model: Tabulated, joint: Joint, subsets: list[Subset], ranked: list[int], points: int, seed: int
) -> Matrix:
    """L(u) for each subset, by each of some consecutive parts of the sequence. The empty subset comes first.

    For independent inputs it is the mean of the centred surrogate times its deviation (Saltelli and others 2010), which
    takes one draw. The sum of the main effects, whose variances are exact, is a control variate.
    """
    numbers = even_numbers(points, 3 if joint.blocks else 2, joint, ranked, seed)
    columns = [column for column in model.columns if column in joint.alone]
    effects, marks = [model.rough_main_effect(k) for k in columns], unknown_marks(columns, subsets)
    exact = np.array([model.quadratures[k][1] @ effect**2 for k, effect in zip(columns, effects, strict=True)]) @ marks
    terms, mean = [], None
    is_small = np.array([len(known) < len(ranked) / 2 and joint.draws_exactly(known) for known in subsets])
    for part in np.split(numbers, max(points // _POINTS_AT_ONCE, 1), axis=1):
        x, (one, *other) = joint.draw(part[0]), deviations([model], joint, subsets, part[0], part[1:])[0]
        mains = np.array([effect[model.nearest(k, x[:, k])] for k, effect in zip(columns, effects, strict=True)])
        additive = mains.reshape(-1, len(x)).T @ marks
        if other:
            terms.append(_paired(one, other[0], is_small) - _paired(additive, additive, is_small))
        else:
            values: Vector = model.predict(x)
            mean = values.mean() if mean is None else mean
            terms.append((values - mean)[:, None] * one - additive[:, :1] * additive)
    return np.vstack(terms).reshape(BATCHES, -1, len(subsets)).mean(axis=1) + exact


def left_beyond(points: Matrix, model: Tabulated, joint: Joint, subsets: list[Subset]) -> Vector:
    """What the main effects' exact variances add to each L(u) outside the range of these points."""
    columns, far = [column for column in model.columns if column in joint.alone], []
    for column in columns:
        (nodes, weights), own = model.quadratures[column], points[:, column]
        far.append((weights * ((nodes < own.min()) | (nodes > own.max()))) @ model.rough_main_effect(column) ** 2)
    return np.array(far) @ unknown_marks(columns, subsets)


def _paired(one: Matrix, other: Matrix, is_small: Mask) -> Matrix:
    """Of a small subset, what it explains has less noise than what it leaves (Owen 2013). That needs exact draws."""
    explained = (one[:, :1] - one) * (other[:, :1] - other)
    return np.where(is_small, one[:, :1] * other[:, :1] - explained, one * other)
