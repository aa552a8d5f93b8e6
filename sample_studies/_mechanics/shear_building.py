"""A building of six rigid floors on yielding storeys, in kip, inch and second."""

import numpy as np

from _mechanics.newmark import Chain, chain_matrix
from _mechanics.steel_springs import SteelSprings
from sensiscope.arrays import Matrix, Vector

GRAVITY = 386.1
_STOREYS = 6
_DAMPING_RATIO = 0.05
_DAMPED_MODES = [0, 2]


def building(
    floor_weight: Vector, roof_weight: Vector, stiffness: Vector, strength: Vector, hardening: Vector
) -> Chain:
    """All storeys are alike. The damping is Rayleigh's, on the initial stiffness and from each run's own modes."""
    masses = np.column_stack([*[floor_weight] * (_STOREYS - 1), roof_weight]) / GRAVITY
    springs = SteelSprings.at_rest(*(np.column_stack([value] * _STOREYS) for value in (stiffness, strength, hardening)))
    low, high = circular_frequencies(masses, springs.stiffness).T[_DAMPED_MODES, :, None, None]
    mass_matrix = masses[:, :, None] * np.eye(_STOREYS)
    damping = 2 * _DAMPING_RATIO / (low + high) * (low * high * mass_matrix + chain_matrix(springs.stiffness))
    return Chain(masses, springs, damping)


def circular_frequencies(masses: Matrix, stiffnesses: Matrix) -> Matrix:
    """A row per run, from the lowest mode up."""
    return np.sqrt(np.linalg.eigvalsh(chain_matrix(stiffnesses) / np.sqrt(masses[:, :, None] * masses[:, None, :])))
