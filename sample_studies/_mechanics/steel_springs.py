"""Springs that yield gradually under cyclic load: the Menegotto-Pinto law, known in OpenSees as Steel02."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensiscope.arrays import Matrix

_FIRST_SHARPNESS = 15.0
_SHARPNESS_LOST = 0.925
_EXCURSION_AT_HALF_LOSS = 0.15


@dataclass(frozen=True)
class SteelSprings:
    """Each branch bends from the elastic line through the last reversal to the line of hardening."""

    stiffness: Matrix
    strength: Matrix
    hardening: Matrix
    deformation: Matrix
    force: Matrix
    tangent: Matrix
    direction: Matrix
    """Of the branch: 1 or -1, and 0 before the first move."""
    reversal: Matrix
    reversal_force: Matrix
    lowest: Matrix
    highest: Matrix
    """The furthest reversals so far, and at first the yield deformations."""

    @classmethod
    def at_rest(cls, stiffness: Matrix, strength: Matrix, hardening: Matrix) -> Self:
        zero, at_yield = np.zeros(stiffness.shape), strength / stiffness
        return cls(stiffness, strength, hardening, zero, zero, stiffness, zero, zero, zero, -at_yield, at_yield)

    def deformed(self, deformation: Matrix) -> Self:
        direction = np.where(deformation == self.deformation, self.direction, np.sign(deformation - self.deformation))
        turned = direction != self.direction
        reversal = np.where(turned, self.deformation, self.reversal)
        reversal_force = np.where(turned, self.force, self.reversal_force)
        lowest, highest = np.minimum(self.lowest, reversal), np.maximum(self.highest, reversal)

        at_yield, softening = self.strength / self.stiffness, 1 - self.hardening
        to_corner = direction * at_yield + (self.hardening * reversal - reversal_force / self.stiffness) / softening
        excursion = np.abs(np.where(direction > 0, highest, lowest) - reversal - to_corner) / at_yield
        sharpness = _FIRST_SHARPNESS * (1 - _SHARPNESS_LOST * excursion / (_EXCURSION_AT_HALF_LOSS + excursion))
        travel = deformation - reversal
        # The corner is at the reversal for a spring that has not moved yet.
        bend = 1 + (np.abs(travel) / np.maximum(np.abs(to_corner), 1e-12 * at_yield)) ** sharpness
        elastic_share = softening * bend ** (-1 / sharpness)
        return replace(
            self,
            deformation=deformation,
            force=reversal_force + self.stiffness * travel * (self.hardening + elastic_share),
            tangent=self.stiffness * (self.hardening + elastic_share / bend),
            direction=direction,
            reversal=reversal,
            reversal_force=reversal_force,
            lowest=lowest,
            highest=highest,
        )
