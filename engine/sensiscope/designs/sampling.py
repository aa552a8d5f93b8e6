"""Plain samples of the inputs, in which every run stands alone."""

from itertools import accumulate

import numpy as np
from scipy import special

from sensiscope.arrays import Matrix
from sensiscope.designs.design import Design, Shape
from sensiscope.designs.plan import Plan
from sensiscope.probability.points import even_points


def latin_points(count: int, dimensions: int, generator: np.random.Generator) -> Matrix:
    cells = generator.permuted(np.tile(np.arange(count, dtype=float), (dimensions, 1)), axis=1)
    return np.clip((cells + generator.random(cells.shape)) / count, 1e-16, 1 - 1e-16).T


def latin_scores(plan: Plan, shape: Shape) -> Matrix:
    """A point for each block. Each addition of runs is a hypercube of its own."""
    counts = np.diff([0, *map(shape.blocks, accumulate(plan.budgets))])
    parts = [
        latin_points(count, plan.dimensions, np.random.default_rng([plan.seed, k])) for k, count in enumerate(counts)
    ]
    return special.ndtri(np.vstack(parts) if parts[1:] else parts[0])


LATIN_HYPERCUBE = Design(
    "Latin hypercube",
    "Each input's range is covered evenly. The usual choice: a few hundred runs give every page.",
    lambda plan, _, evaluate: evaluate(latin_scores(plan, Shape())),
)
SOBOL = Design(
    "Sobol' sequence",
    "Covers the inputs evenly together, too, and stays even when runs are added. Best at 256, 512, 1,024 runs.",
    lambda plan, count, evaluate: evaluate(special.ndtri(even_points(count, plan.dimensions, plan.seed))),
    usual_blocks=256,
)
RANDOM = Design(
    "Random",
    "Plain Monte Carlo, for comparison.",
    lambda plan, count, evaluate: evaluate(np.random.default_rng(plan.seed).standard_normal((count, plan.dimensions))),
)
