"""Springs for sheet metal that folds up. They cannot pull, and count compression as positive."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensiscope.arrays import Matrix, Vector


@dataclass(frozen=True)
class CrushZones:
    """Each array has a row per run and a column per zone, or just a value per zone."""

    stiffness: Matrix
    strength: Matrix
    """The force at which folding starts."""
    hardening: Matrix
    """How fast that force grows with the deformation."""
    depth: Vector
    packed_stiffness: float
    """What further crushing meets once the depth is used up. With the hardening, it must be below the stiffness."""


@dataclass(frozen=True)
class CrushSprings:
    zones: CrushZones
    crushed: Matrix
    """The deformation that stays when the force is taken away."""
    force: Matrix
    tangent: Matrix

    @classmethod
    def at_rest(cls, zones: CrushZones) -> Self:
        zero = np.zeros(zones.stiffness.shape)
        return cls(zones, zero, zero, zones.stiffness)

    def deformed(self, deformation: Matrix) -> Self:
        zones = self.zones
        packing = np.where(deformation > zones.depth, zones.packed_stiffness, 0)
        most = zones.strength + zones.hardening * deformation + packing * (deformation - zones.depth)
        elastic = zones.stiffness * (deformation - self.crushed)
        apart, folding = elastic < 0, elastic > np.maximum(most, 0)
        return replace(
            self,
            crushed=np.where(folding, deformation - most / zones.stiffness, self.crushed),
            force=np.where(apart, 0, np.minimum(elastic, most)),
            tangent=np.where(apart, 0, np.where(folding, zones.hardening + packing, zones.stiffness)),
        )
