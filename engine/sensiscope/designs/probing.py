"""The gradient of many inputs from few steps: some along chosen directions, and random probes of all that is left.

A step is a row of standard normal scores. Directions have length 1 and are at right angles. A probe has a random sign
in each input, less its part along the directions.
"""

from typing import NamedTuple

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector

DIRECTIONS, PROBES = 10, 10
_CLOSE = 1e-4
"""Steps are read back from inputs that were stored with ten digits."""


class Derivatives(NamedTuple):
    slopes: Vector
    squares: Vector
    """Both without bias, so a square may be below 0."""
    measured: Mask
    """The inputs that had a step of their own."""


def steps_along(directions: Matrix, seed: list[int]) -> Matrix:
    """No step, for the point itself; the directions; and the probes."""
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (PROBES, directions.shape[1]))
    return np.vstack([np.zeros_like(signs[0]), directions, signs - signs @ directions.T @ directions])


def along_inputs(inputs: Vector, count: int) -> Matrix:
    return (np.arange(count) == inputs[:, None]).astype(float)


def derivatives(steps: Matrix, quotients: Vector, guess: Vector) -> Derivatives:
    """At one point. The probes need only find what a guess at the gradient leaves over; it must not know them.

    With t = probe's component × difference quotient, ((Σt)² − Σt²) / (n (n − 1)) over n probes is unbiased for a
    squared derivative. The source squares a ratio of normals instead, which has no mean.
    """
    is_direction = np.abs(np.sum(steps**2, axis=1) - 1) < _CLOSE
    directions, probes = steps[is_direction], steps[~is_direction]
    slopes = guess + (quotients[is_direction] - directions @ guess) @ directions
    squares = slopes**2
    if (count := len(probes)) > 1:
        terms = probes * (quotients[~is_direction] - probes @ guess)[:, None]
        sums = terms.sum(axis=0)
        squares += 2 * slopes * sums / count + (sums**2 - np.sum(terms**2, axis=0)) / (count * (count - 1))
        slopes = slopes + sums / count
    return Derivatives(slopes, squares, (np.abs(directions) > 1 - _CLOSE).any(axis=0) & ~probes.any(axis=0))


def nearest_fit(steps: Matrix, quotients: Vector, guess: Vector, importance: Vector) -> Vector:
    """The gradient that gives these quotients and is nearest to the guess; important inputs take more of the change."""
    weighted = steps * (importance + (importance.mean() or 1))
    return guess + np.linalg.lstsq(weighted @ steps.T, quotients - steps @ guess)[0] @ weighted


class Importance:
    """Each input's share of the squared gradient so far, in the response in which it has most."""

    def __init__(self, count: int) -> None:
        self._count, self._sums = count, dict[str, Matrix]()

    def add(self, response: str, steps: Matrix, changes: Vector) -> None:
        _, squares, measured = derivatives(steps, changes, np.zeros(self._count))
        # Probes are the noisier the more of the gradient is left to them.
        whole = np.sum(squares[measured]) + (left := np.mean(changes[-PROBES:] ** 2))
        weights = np.where(measured, 1, 1 / (1 + 20 * left / (whole or 1)))
        self._sums[response] = self._sums.get(response, 0) + np.array([weights * squares, weights])

    @property
    def shares(self) -> Vector:
        means = [np.maximum(squares / weights, 0) for squares, weights in self._sums.values()]
        return np.max([np.zeros(self._count), *(mean / mean.sum() for mean in means if mean.any())], axis=0)

    def leading(self, count: int) -> Vector:
        return np.argsort(-self.shares, kind="stable")[:count]
