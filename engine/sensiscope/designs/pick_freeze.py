"""Two points, A and B, and mixtures of them: A with some inputs taken from B."""

import numpy as np
from scipy import special

from sensiscope.designs.design import Design, Evaluate, Shape
from sensiscope.designs.plan import Plan
from sensiscope.probability.points import even_points

Swaps = tuple[frozenset[int], ...]
"""For each run of a block, the inputs that come from B."""
_PAIRS_UP_TO, _BLOCKS_FOR_PAIRS = 10, 32


def swaps(plan: Plan) -> Swaps:
    """In SALib's order, with groups before B. Up to three inputs, pairs need no runs of their own."""
    names, count = plan.space.random, plan.dimensions
    every = frozenset(range(count))
    singles = [frozenset([column]) for column in range(count)]
    pairs = plan.second_order
    if pairs is None:
        pairs = 3 < count <= _PAIRS_UP_TO and plan.budgets[0] >= _BLOCKS_FOR_PAIRS * (2 * count + 2)
    groups = [frozenset(names.index(name) for name in members if name in names) for members in plan.groups.values()]
    mixed = [*singles, *(every - single for single in singles if pairs), *groups]
    return (frozenset(), *(swap for swap in dict.fromkeys(mixed) if swap and swap != every), every)


def _run(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    count = plan.dimensions
    scores = special.ndtri(even_points(blocks, 2 * count, plan.seed))[:, None, :]
    from_b = np.array([[column in swap for column in range(count)] for swap in swaps(plan)])
    evaluate(np.where(from_b, scores[..., count:], scores[..., :count]))


DESIGN = Design(
    "Pick-freeze (Saltelli)",
    "Sobol' indices with no surrogate and no assumption on the response. It takes thousands of runs.",
    _run,
    lambda plan: Shape(len(swaps(plan)), fewest=4, detail=swaps(plan)),
    independent=True,
    usual_blocks=1024,
)
