"""The definition of the indices, taken literally: hold an input, or all others, and draw the rest several times."""

import numpy as np
from scipy import special

from sensiscope.designs.design import Design, Evaluate, Shape
from sensiscope.designs.plan import Plan
from sensiscope.probability.points import even_points


def _shape(plan: Plan) -> Shape:
    """Once the bias of a short inner loop is taken out, runs are better spent on the outer one."""
    inner = max(2, round((max(plan.budgets[0], 0) / (2 * plan.dimensions)) ** 0.25))
    return Shape(2 * plan.dimensions * inner, fewest=4, noun="outer draw", detail=inner)


def _run(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    """A block goes by input; then with it held, and with all others held; then by inner draw."""
    count = plan.dimensions
    scores = special.ndtri(even_points(blocks, (1 + _shape(plan).detail) * count, plan.seed))
    outer, inner = np.split(scores.reshape(blocks, 1, 1, -1, count), [1], axis=3)
    held = np.stack([np.eye(count, dtype=bool), ~np.eye(count, dtype=bool)], axis=1)
    evaluate(np.where(held[:, :, None, :], outer, inner))


DESIGN = Design(
    "Double loop",
    "The variance of conditional means, by brute force. For teaching: pick-freeze gets more from the same runs.",
    _run,
    _shape,
    independent=True,
    usual_blocks=256,
)
