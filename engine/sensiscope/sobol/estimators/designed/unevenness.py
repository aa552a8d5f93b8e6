"""The error that a pick-freeze design makes by its own points, which no bootstrap sees.

The bootstrap takes the blocks for random. In a short Sobol' sequence, a column of A can go with one of B far more than
chance would allow, and every block then errs the same way. So the design is tried on a polynomial that is fitted to the
runs, and whose indices are known: a control variate, used here only to widen the intervals.
"""

from dataclasses import replace

import numpy as np

from sensiscope.arrays import Vector, subset
from sensiscope.designs.layout import Blocks
from sensiscope.probability.dependence import rank_features
from sensiscope.sample import Sample
from sensiscope.sobol.surrogates.basis_selection import select_terms

MOST_BLOCKS = 1_024
"""Beyond this, a sequence is more even than chance."""
_DEGREE, _MOST_RUNS = 6, 1_200


def fitted_polynomial(sample: Sample, blocks: Blocks) -> tuple[Blocks, Vector, float]:
    """The same design with the polynomial as its response; the exact first-order and total indices; its variance."""
    layout, swaps = blocks.layout, blocks.layout.detail
    ends = [swaps.index(frozenset()), swaps.index(frozenset(range(len(layout.names))))]
    unordered, tables = np.array([name in sample.levels for name in layout.names]), []
    for column, name in enumerate(layout.names):
        features = rank_features(blocks.x(name, ends).ravel(), unordered[column], _DEGREE) * np.sqrt(2 * blocks.count)
        picks = 2 * np.arange(blocks.count)[:, None] + [column in swap for swap in swaps]
        tables.append(np.vstack([np.ones(picks.size), features[picks.ravel()].T]))
    y, rows = blocks.y.ravel(), subset(blocks.y.size, _MOST_RUNS)
    terms, coefficients = select_terms([table[:, rows] for table in tables], unordered, y[rows])
    fitted, parts = np.zeros(len(y)), np.zeros((2, len(tables)))
    for term, coefficient in zip(terms, coefficients, strict=True):
        fitted += coefficient * np.prod([tables[column][degree] for column, degree in term], axis=0)
        parts[int(len(term) > 1) :, [column for column, _ in term]] += coefficient**2
    response, variance = blocks.response.copy(), float(np.sum(coefficients[1:] ** 2))
    response[layout.rows.ravel()] = fitted
    return replace(blocks, response=response), parts.ravel() / max(variance, 1e-300), variance
