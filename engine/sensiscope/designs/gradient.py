"""Small steps: about one point for the local gradient, and about many for the mean squared gradient."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from sensiscope.arrays import Matrix
from sensiscope.designs.design import Design, Evaluate, Shape
from sensiscope.designs.plan import Plan
from sensiscope.designs.sampling import latin_scores
from sensiscope.errors import SensiscopeError
from sensiscope.probability.marginals import Continuous
from sensiscope.probability.points import even_points
from sensiscope.probability.space import InputSpace
from sensiscope.wording import listed

STEP = 0.01
"""In standard deviations: small beside any curvature, and large beside a solver's six printed digits."""
FEW_INPUTS = 20


def smooth_inputs(space: InputSpace) -> list[str]:
    return [name for name in space.random if name not in space.discrete]


def _support(space: InputSpace, name: str) -> tuple[float, float]:
    marginal = space.marginals.get(name)
    if not isinstance(marginal, Continuous):
        return -np.inf, np.inf
    return float(marginal.distribution.ppf(np.zeros(1))[0]), float(marginal.distribution.isf(np.zeros(1))[0])


def point_of(space: InputSpace, at: Mapping[str, float]) -> dict[int, float]:
    for name, value in at.items():
        if name not in smooth_inputs(space):
            raise SensiscopeError(f"{name} is not a continuous input. Choose from {listed(smooth_inputs(space))}.")
        low, high = _support(space, name)
        if not low <= value <= high:
            raise SensiscopeError(f"{name} cannot be {value:g}: its distribution goes from {low:g} to {high:g}.")
    return {space.names.index(name): value for name, value in at.items()}


def around(space: InputSpace, at: Mapping[str, float]) -> Matrix:
    """The point, then a step down and a step up in each continuous input; none beyond the end of its range."""
    centre, spread = space.centre_and_spread
    points = np.tile(centre, (1 + 2 * len(smooth_inputs(space)), 1))
    for column, value in point_of(space, at).items():
        points[:, column] = value
    for position, name in enumerate(smooth_inputs(space)):
        column, steps = space.names.index(name), slice(1 + 2 * position, 3 + 2 * position)
        moved = points[0, column] + STEP * spread[column] * np.array([-1, 1])
        points[steps, column] = np.clip(moved, *_support(space, name))
    return points


def bases(plan: Plan, blocks: int, shape: Shape) -> Matrix:
    """The points that steps start from. In many dimensions, a short Sobol' sequence has columns that go together."""
    if plan.dimensions <= FEW_INPUTS:
        return special.ndtri(even_points(blocks, plan.dimensions, plan.seed))[:, None, :]
    return latin_scores(plan, shape)[:, None, :]


def every_derivative(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    evaluate(bases(plan, blocks, FULL.shape(plan)) + STEP * np.eye(plan.dimensions + 1, plan.dimensions, -1))


FULL = Design(
    "Gradients",
    "The gradient at the mean, and an upper bound on each total index from gradients at random points.",
    every_derivative,
    lambda plan: Shape(plan.dimensions + 1, fewest=0, noun="point", lead=2 * plan.dimensions + 1),
    independent=True,
    smooth=True,
    screens=True,
    usual_blocks=64,
)
