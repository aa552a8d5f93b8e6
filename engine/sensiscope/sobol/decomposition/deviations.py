"""A surrogate's deviation from its mean given some inputs, f(x) − E[f | x_u], at given points.

The mean is exact where a sum of products is integrated over independent inputs. Elsewhere one conditional draw stands
for it. The product of the deviations by two such draws then has the mean L(u), without bias (Owen 2013).
"""

from collections.abc import Sequence

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.probability.joint import Joint
from sensiscope.probability.marginals import quantile
from sensiscope.probability.points import even_points
from sensiscope.sobol.decomposition.recipes import Subset
from sensiscope.sobol.surrogates.projection import Tabulated


def even_numbers(points: int, draws: int, joint: Joint, ranked: Sequence[int], seed: int) -> Matrix:
    """Uniform numbers by draw, point and input. The sequence is most even for the inputs that come first."""
    numbers, ranked = np.full((draws, points, len(joint.marginals)), 0.5), joint.driving(ranked)
    if ranked:
        sequence = even_points(points, draws * len(ranked), seed).reshape(points, draws, len(ranked))
        numbers[:, :, list(ranked)] = sequence.swapaxes(0, 1)
    return numbers


def deviations(
    models: Sequence[Tabulated], joint: Joint, subsets: Sequence[Subset], base: Matrix, fresh: Matrix
) -> Matrix:
    """By model, draw, point and subset. ``base`` has the points' uniform numbers, and ``fresh`` each draw's."""
    found = np.zeros((len(models), len(fresh), len(base), len(subsets)))
    used = {column for model in models for column in model.columns}
    if not used:
        return found
    points = _Points(models[0], joint, used, base, fresh)
    wholes = [model.integrated(model.columns, points.own) for model in models]
    of_networks = [model.of_networks(points.own.T) for model in models]
    singly = [model.integrated_singly(points.own) for model in models] if points.alone else []
    for k, model in enumerate(models):
        # A draw's own main effects have the mean 0, and are most of its noise: a control variate.
        if drawn := sorted(points.alone.intersection(model.network_effects)):
            effects = np.array([model.network_effects[column][points.redrawn[column]] for column in drawn])
            found[k] = (effects.T @ unknown_marks(drawn, subsets)).reshape(found[k].shape)
    for position, known in enumerate(subsets):
        unknown = used - known
        if not unknown:
            continue
        nodes = points.given(known)
        for k, model in enumerate(models):
            if not unknown.isdisjoint(points.tied):
                exact = wholes[k] - model.integrated(known | points.tied, nodes).reshape(len(fresh), -1)
            elif len(unknown) == 1:
                exact = singly[k][:, min(unknown)]
            else:
                exact = wholes[k] - model.integrated(known, points.own)
            found[k, :, :, position] += exact
            if model.networks:
                found[k, :, :, position] += of_networks[k] - np.reshape(model.of_networks(nodes.T), (len(fresh), -1))
    return found


def unknown_marks(columns: Sequence[int], subsets: Sequence[Subset]) -> Matrix:
    """A row per input, with 1 for each subset that lacks it."""
    return np.array([[column not in known for known in subsets] for column in columns], float).reshape(-1, len(subsets))


class _Points:
    """The node numbers of some points, and of draws that share the known inputs with them."""

    def __init__(self, model: Tabulated, joint: Joint, used: set[int], base: Matrix, fresh: Matrix) -> None:
        self.model, self.base, self.fresh = model, base, fresh
        self.blocks = [(columns, block) for columns, block in joint.blocks if used.intersection(columns)]
        self.tied = frozenset(column for columns, _ in self.blocks for column in columns)
        self.alone = used - self.tied
        self.own = model.nodes_of(joint.draw(base), used | self.tied)
        self.nodes = np.zeros((len(fresh) * len(base), base.shape[1]), np.intp, order="F")
        self.kept = {column: np.tile(self.own[:, column], len(fresh)) for column in self.alone | self.tied}
        self.redrawn = {k: model.nearest(k, quantile(joint.marginals[k], fresh[:, :, k].ravel())) for k in self.alone}
        self.of_blocks: dict[tuple[int, bytes], list[Vector]] = {}

    def given(self, known: Subset) -> Matrix:
        """The draws one below the other. The next call overwrites them."""
        for column in self.alone:
            self.nodes[:, column] = (self.kept if column in known else self.redrawn)[column]
        for columns, block in self.blocks:
            mask = np.array([column in known for column in columns])
            if (key := (columns[0], mask.tobytes())) not in self.of_blocks:
                numbers = [draw[:, columns] for draw in self.fresh]
                drawn = np.vstack(
                    [
                        block.draw(self.base[:, columns], mask, own, earlier)
                        for own, earlier in zip(numbers, [None, *numbers], strict=False)
                    ]
                )
                self.of_blocks[key] = [
                    self.kept[k] if k in known else self.model.nearest(k, x).astype(np.int32)
                    for k, x in zip(columns, drawn.T, strict=True)
                ]
            for column, nodes in zip(columns, self.of_blocks[key], strict=True):
                self.nodes[:, column] = nodes
        return self.nodes
