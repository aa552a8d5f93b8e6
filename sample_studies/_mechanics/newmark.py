"""The motion in time of lumped masses on nonlinear springs, for many runs at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from sensiscope import SensiscopeError
from sensiscope.arrays import Matrix

_TOLERANCE = 1e-10
"""Of a correction, as a share of the run's largest displacement so far."""
_MOST_ITERATIONS = 50


class Springs(Protocol):
    """Springs in one state. Each array has a row per run and a column per spring."""

    @property
    def force(self) -> Matrix: ...

    @property
    def tangent(self) -> Matrix: ...

    def deformed(self, deformation: Matrix) -> Self:
        """The state that is reached from this one without turning back."""


@dataclass(frozen=True)
class Chain:
    """Masses in a row. Spring 0 joins mass 0 to the ground, and spring ``i`` joins mass ``i`` to the one before."""

    masses: Matrix
    springs: Springs
    damping: Matrix
    """A matrix for each run."""


class Motion(NamedTuple):
    """At one instant, relative to the ground. Each array has a row per run and a column per mass or spring."""

    displacement: Matrix
    velocity: Matrix
    acceleration: Matrix
    force: Matrix


def chain_matrix(coefficients: Matrix) -> Matrix:
    """Each run's stiffness matrix from its springs, or its damping matrix from its dashpots."""
    links = _links(coefficients.shape[1])
    return np.tensordot(coefficients, links[:, :, None] * links[:, None, :], axes=1)


def motions(chain: Chain, step: float, ground: Matrix, speed: float = 0.0) -> Iterator[Motion]:
    """By Newmark's average acceleration, which adds no damping, with Newton's iteration in each step.

    ``ground`` has the ground's accelerations: a column per run, and a row for each motion that is wanted. The first
    is at time 0, when all masses have this ``speed``.
    """
    masses, springs, links = chain.masses, chain.springs, _links(chain.masses.shape[1])
    dynamic_stiffness = 4 / step**2 * masses[:, :, None] * np.eye(len(links)) + 2 / step * chain.damping

    def resistance(velocity: Matrix, force: Matrix) -> Matrix:
        return np.matvec(chain.damping, velocity) + force @ links

    velocity, reach = np.full(masses.shape, speed), np.zeros(len(masses))
    acceleration = -ground[0, :, None] - resistance(velocity, springs.force) / masses
    last = Motion(np.zeros(masses.shape), velocity, acceleration, springs.force)
    yield last
    for count, shaking in enumerate(ground[1:, :, None], 1):
        move = step * last.velocity + step**2 / 2 * last.acceleration
        for _ in range(_MOST_ITERATIONS):
            displacement = last.displacement + move
            velocity = 2 / step * move - last.velocity
            acceleration = 2 / step * (velocity - last.velocity) - last.acceleration
            trial = springs.deformed(displacement @ links.T)
            unbalanced = masses * (acceleration + shaking) + resistance(velocity, trial.force)
            correction = np.linalg.solve(dynamic_stiffness + chain_matrix(trial.tangent), unbalanced[..., None])[..., 0]
            reach = np.maximum(reach, np.abs(displacement).max(axis=1))
            if (np.abs(correction) <= _TOLERANCE * reach[:, None]).all():
                break
            move = move - correction
        else:
            raise SensiscopeError(
                f"The forces did not balance at {count * step:.4g} s. Check that masses and springs are above 0."
            )
        springs, last = trial, Motion(displacement, velocity, acceleration, trial.force)
        yield last


def _links(count: int) -> Matrix:
    """Turns the masses' displacements into the springs' deformations."""
    return np.eye(count) - np.eye(count, k=-1)
