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
    """The force at which folding starts. It doubles over the zone's depth, as the folds stack up."""
    depth: Vector
    packed_stiffness: float
    """What further crushing meets once the depth is used up. It must be below the elastic stiffness."""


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
        stacking = zones.strength / zones.depth
        packing = np.where(deformation > zones.depth, zones.packed_stiffness, 0)
        most = zones.strength + stacking * deformation + packing * (deformation - zones.depth)
        elastic = zones.stiffness * (deformation - self.crushed)
        apart, folding = elastic < 0, elastic > np.maximum(most, 0)
        return replace(
            self,
            crushed=np.where(folding, deformation - most / zones.stiffness, self.crushed),
            force=np.where(apart, 0, np.minimum(elastic, most)),
            tangent=np.where(apart, 0, np.where(folding, stacking + packing, zones.stiffness)),
        )
