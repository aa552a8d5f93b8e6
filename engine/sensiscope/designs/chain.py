"""Gradient bounds at 21 runs a point, after Schuëller, Pradlwarter and Patelli: a point learns from earlier ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.designs.design import Design, Evaluate, Outputs, Shape
from sensiscope.designs.gradient import FEW_INPUTS, STEP, bases, every_derivative
from sensiscope.designs.plan import Plan
from sensiscope.designs.probing import DIRECTIONS, PROBES, Importance, along_inputs, nearest_fit, steps_along

MEMORY = 0.3
"""The correlation of a point of the Markov chain with the one before.

At 0.6 or 0.9 the last gradient is a better guide, but the points are worth fewer, and the bounds err more.
"""


def _changes(outputs: Outputs, points: int) -> Iterator[tuple[str, int, Vector]]:
    """For each response and each point at which no run failed, what its steps did."""
    for name in sorted(outputs):
        for point, y in enumerate(outputs[name].reshape(points, -1)):
            if np.isfinite(y).all():
                yield name, point, y[1:] - y[0]


def _fresh_points(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    """Only which inputs matter is carried along, so the points are independent. Rounds grow, to keep workers busy."""
    count = plan.dimensions
    if count <= FEW_INPUTS:
        return every_derivative(plan, blocks, evaluate)
    points, done, importance = bases(plan, blocks, _shape(plan)), 0, Importance(count)
    while done < blocks:
        numbers = range(done, min(done + max(done // 5, 1), blocks))
        directions = along_inputs(importance.leading(DIRECTIONS), count)
        steps = np.array([steps_along(directions, [plan.seed, number]) for number in numbers])
        for name, point, changes in _changes(evaluate(points[numbers] + STEP * steps), len(numbers)):
            importance.add(name, steps[point, 1:], changes)
        done = numbers.stop
    return None


def _markov_chain(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    """The source's method. The chain keeps the standard normal distribution, and starts in it, so no move is refused.

    The axes are rotated so that one lies along the gradient at the point before; of several responses, each in turn.
    """
    count = plan.dimensions
    if count <= FEW_INPUTS:
        return every_derivative(plan, blocks, evaluate)
    generator, importance = np.random.default_rng(plan.seed).spawn(1)[0], Importance(count)
    point, gradients = generator.standard_normal(count), dict[str, Vector]()
    for number in range(blocks):
        previous = [*gradients.values()][number % len(gradients)] if gradients else np.zeros(count)
        steps = steps_along(_rotated(importance.leading(DIRECTIONS), previous), [plan.seed, number])
        for name, _, changes in _changes(evaluate(point + STEP * steps), 1):
            importance.add(name, steps[1:], changes)
            gradients[name] = nearest_fit(steps[1:], changes, gradients.get(name, np.zeros(count)), importance.shares)
        point = MEMORY * point + np.sqrt(1 - MEMORY**2) * generator.standard_normal(count)
    return None


def _rotated(leading: Vector, gradient: Vector) -> Matrix:
    """The leading inputs; but in place of the last, the direction of all that the others leave of the gradient."""
    directions, rest = along_inputs(leading, len(gradient)), gradient.copy()
    rest[leading[:-1]] = 0
    if np.abs(rest).max() > 1e-9 * np.abs(gradient).max():
        rest /= np.abs(rest).max()
        directions[-1] = rest / np.linalg.norm(rest)
    return directions


def _shape(plan: Plan) -> Shape:
    return Shape(min(plan.dimensions, DIRECTIONS + PROBES) + 1, fewest=4, noun="point")


FRESH = Design(
    "Gradient chain",
    "The same bounds for hundreds of inputs, at 21 runs a point however many inputs there are.",
    _fresh_points,
    _shape,
    independent=True,
    smooth=True,
    adaptive=True,
    screens=True,
    usual_blocks=100,
)
MARKOV = replace(
    FRESH,
    title="Gradient Markov chain",
    about="The same along a Markov chain, with an axis turned to the last gradient.",
    run=_markov_chain,
    shape=lambda plan: replace(_shape(plan), detail=MEMORY if plan.dimensions > FEW_INPUTS else None),
)
