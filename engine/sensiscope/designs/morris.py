"""Trajectories that move one input at a time (Morris 1991)."""

import numpy as np
from scipy import special

from sensiscope.designs.design import Design, Evaluate, Shape
from sensiscope.designs.plan import Plan
from sensiscope.probability.points import even_points


def _run(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    """Steps have random lengths, from a quarter to three quarters of the probability.

    On the classical grid, an effect whose period fits the step is missed altogether.
    """
    count = plan.dimensions
    start, length = np.split(even_points(blocks, 2 * count, plan.seed)[:, None, :], 2, axis=2)
    end = np.clip((start + 0.25 + length / 2) % 1, 1e-12, 1 - 1e-12)
    turn = np.random.default_rng(plan.seed).random((blocks, 1, count)).argsort(axis=2)
    evaluate(special.ndtri(np.where(turn < np.arange(count + 1)[:, None], end, start)))


DESIGN = Design(
    "Morris screening",
    "Finds the inputs that can be fixed from 10 to 20 runs per input, also with jumps and levels.",
    _run,
    lambda plan: Shape(plan.dimensions + 1, fewest=2, noun="path"),
    independent=True,
    screens=True,
    usual_blocks=20,
)
