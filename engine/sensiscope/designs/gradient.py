"""Small steps: about one point for the local gradient, and about many for the mean squared gradient."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from sensiscope.arrays import Mask, Matrix, Vector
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
_DIRECTIONS, _PROBES = 10, 10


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


def _bases(plan: Plan, blocks: int) -> Matrix:
    """In many dimensions, a short Sobol' sequence has columns that go together."""
    if plan.dimensions <= _DIRECTIONS + _PROBES:
        return special.ndtri(even_points(blocks, plan.dimensions, plan.seed))[:, None, :]
    return latin_scores(plan, (CHAIN if plan.design == "gradient-chain" else FULL).shape(plan))[:, None, :]


def _full(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    evaluate(_bases(plan, blocks) + STEP * np.eye(plan.dimensions + 1, plan.dimensions, -1))


def squared_derivatives(steps: Matrix, quotients: Matrix, guess: Matrix) -> tuple[Matrix, Matrix, Mask]:
    """The derivatives at one point, their squares without bias, and which were measured directly.

    ``steps`` has a row per run: 1 in one input, or ±1 in all that have no row of their own. ``quotients`` and
    ``guess`` have a column per response. The probes need only find what a guess at the gradient leaves over.
    """
    alone = np.count_nonzero(steps, axis=1) == 1
    measured = steps[alone].any(axis=0)
    probes, count = steps[~alone], int((~alone).sum())
    slopes, squares = guess.copy(), guess**2
    if count > 1:
        left = quotients[~alone] - probes @ guess
        sums = probes.T @ left
        slopes += sums / count
        squares += 2 * guess * sums / count + (sums**2 - np.sum(left**2, axis=0)) / (count * (count - 1))
    slopes[measured] = (steps[alone].T @ quotients[alone])[measured]
    squares[measured] = slopes[measured] ** 2
    return slopes, squares, measured


def _chain(plan: Plan, blocks: int, evaluate: Evaluate) -> None:
    """After Schuëller, Pradlwarter and Patelli. What the chain carries from point to point is which directions matter.

    The points themselves are drawn afresh, so it mixes at once. Rounds grow, so that workers have enough to do.
    """
    count = plan.dimensions
    if count <= _DIRECTIONS + _PROBES:
        return _full(plan, blocks, evaluate)
    bases, done, importance = _bases(plan, blocks), 0, np.zeros(count)
    sums: dict[str, Vector] = {}
    while done < blocks:
        numbers = range(done, min(done + max(done // 5, 1), blocks))
        leading = np.argsort(-importance, kind="stable")[:_DIRECTIONS]
        steps = np.zeros((len(numbers), 1 + _DIRECTIONS + _PROBES, count))
        for own, number in zip(steps, numbers, strict=True):
            own[-_PROBES:] = np.random.default_rng([plan.seed, number]).choice([-1.0, 1.0], (_PROBES, count))
            own[:, leading] = np.eye(len(own), _DIRECTIONS, -1)
        outputs = evaluate(bases[numbers] + STEP * steps)
        for name in sorted(outputs):
            for own, y in zip(steps, outputs[name].reshape(len(numbers), -1), strict=True):
                if np.isfinite(y).all():
                    _, squares, measured = squared_derivatives(own[1:], (y[1:, None] - y[0]), np.zeros((count, 1)))
                    # Probes are the noisier the more of the gradient is left to them.
                    whole = np.sum(squares[measured]) + (left := np.mean((y[-_PROBES:] - y[0]) ** 2))
                    weights = np.where(measured, 1, 1 / (1 + 20 * left / (whole or 1)))
                    sums[name] = sums.get(name, 0) + np.array([weights * squares[:, 0], weights])
        means = [np.maximum(squares / weights, 0) for squares, weights in sums.values()]
        importance = np.max([importance * 0, *(mean / mean.sum() for mean in means if mean.any())], axis=0)
        done = numbers.stop
    return None


FULL = Design(
    "Gradients",
    "The gradient at the mean, and an upper bound on each total index from gradients at random points.",
    _full,
    lambda plan: Shape(plan.dimensions + 1, fewest=0, noun="point", lead=2 * plan.dimensions + 1),
    independent=True,
    smooth=True,
    screens=True,
    usual_blocks=64,
)
CHAIN = Design(
    "Gradient chain",
    "The same bounds for hundreds of inputs, at 21 runs a point however many inputs there are.",
    _chain,
    lambda plan: Shape(min(plan.dimensions, _DIRECTIONS + _PROBES) + 1, fewest=4, noun="point"),
    independent=True,
    smooth=True,
    adaptive=True,
    screens=True,
    usual_blocks=100,
)
