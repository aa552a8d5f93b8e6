"""The extended Fourier amplitude sensitivity test (Saltelli, Tarantola and Chan 1999).

Along a curve, one input swings fast and all others slowly. A block has a curve for each input, with random phases.
"""

import numpy as np
from scipy import special

from sensiscope.designs.design import Design, Evaluate, Shape
from sensiscope.designs.plan import Plan

_REPEATS, _SHORTEST_CURVE = 6, 65


def curve(plan: Plan) -> tuple[int, int]:
    """The fast frequency, and how many of its harmonics a curve of 2 × frequency × harmonics + 1 runs resolves."""
    each = plan.budgets[0] // plan.dimensions
    runs = max(each // int(np.clip(each // 257, 3, _REPEATS)), _SHORTEST_CURVE)
    harmonics = 4 if runs < 145 else 6 if runs < 257 else 8
    return (runs - 1) // (2 * harmonics), harmonics


def _shape(plan: Plan) -> Shape:
    frequency, harmonics = curve(plan)
    return Shape(plan.dimensions * (2 * frequency * harmonics + 1), fewest=2, noun="repeat", detail=harmonics)


def _run(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    count, (frequency, harmonics) = plan.dimensions, curve(plan)
    runs, highest = 2 * frequency * harmonics + 1, max(frequency // (2 * harmonics), 1)
    generator, points = np.random.default_rng(plan.seed), np.empty((blocks, count, runs, count))
    for block, column in np.ndindex(blocks, count):
        slow = generator.permutation(np.arange(max(count - 1, highest)) % highest + 1)[: count - 1]
        turns = np.outer(np.arange(runs) / runs, np.insert(slow, column, frequency)) + generator.random(count)
        points[block, column] = np.abs(2 * (turns % 1) - 1)
    evaluate(special.ndtri(np.clip(points, 1e-12, 1 - 1e-12)))


DESIGN = Design(
    "Extended FAST",
    "First-order and total indices from the spectrum of the response along curves. For smooth responses.",
    _run,
    _shape,
    independent=True,
    usual_blocks=6,
)
