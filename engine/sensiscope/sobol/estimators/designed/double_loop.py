"""Indices from means and variances over an inner loop, in which one input, or all but one, are held.

    S = Var E[y | xᵢ] / Var y,    T = E Var(y | all but xᵢ) / Var y

These are the definitions (Sobol' 2001), and take 2 d m runs per block for d inputs and m inner draws.
"""

import numpy as np

from sensiscope.arrays import Matrix
from sensiscope.designs.layout import Blocks
from sensiscope.probability.bootstrap import bootstrap
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.designed.assembly import assembled, of_blocks, shares, whole_blocks
from sensiscope.sobol.indices import Indices


def double_loop_indices(sample: Sample, blocks: Blocks, seed: int) -> Indices:
    whole, names, inner = whole_blocks(sample.response, blocks), blocks.layout.names, blocks.layout.detail
    count = len(names)
    y = whole.y.reshape(whole.count, count, 2, inner)
    means, within = y.mean(axis=-1), y.var(axis=-1, ddof=1)
    # A mean of few draws scatters by itself, which the variance of the means would take for an effect.
    squares = means[..., 0] ** 2 - within[..., 0] / inner

    def indices(found: Matrix) -> Matrix:
        mean, square, own_mean, own_square, total = np.split(found, [1, 2, 2 + count, 2 + 2 * count], axis=1)
        return np.hstack([own_square - own_mean**2, total]) / (square - mean**2)

    terms = np.column_stack([whole.y.mean(axis=1), np.mean(whole.y**2, axis=1), means[..., 0], squares, within[..., 1]])
    found = shares(bootstrap(terms, indices, seed), whole.count)
    reasons = of_blocks(f"A double loop with {inner} inner draws", whole.count, blocks.count)
    return assembled(sample, names, found[:count], found[count:], reasons)
