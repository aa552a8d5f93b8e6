"""A small car as two masses, in SI: the pole, the bumper, the front, the hood and the cabin lie in a row."""

import numpy as np

from _mechanics.crush_springs import CrushSprings, CrushZones
from _mechanics.newmark import Chain, chain_matrix
from sensiscope.arrays import Vector

_BARE_MASSES = np.array([25.0, 335.5])
"""Of the front and the cabin. With sheets of 3 mm the car has 410 kg."""
_SHEET_MASSES_PER_MM = np.array([[4.7, 0.0], [5.9, 5.9]])
"""The bumper, 0.6 m² of steel, is on the front. The hood, 1.5 m², is half on each mass."""
_STIFFNESS_PER_MM = 5e6
_FOLDING_FORCE_AT_1_MM = 10e3
_FOLDING_EXPONENT = 5 / 3
"""As for a thin-walled box that folds along its axis."""
_RAIL_FORCES = np.array([20e3, 20e3])
"""The rails fold along with the sheets, whatever their thickness."""
_DEPTHS = np.array([0.25, 0.7])
_PACKED_STIFFNESS = 2e6
_DASHPOTS = np.array([0.0, 1500.0])


def car(bumper: Vector, hood: Vector) -> Chain:
    """From the sheets' thicknesses in mm. Displacements count towards the pole."""
    thickness = np.column_stack([bumper, hood]).astype(float)
    zones = CrushZones(
        stiffness=_STIFFNESS_PER_MM * thickness,
        strength=_RAIL_FORCES + _FOLDING_FORCE_AT_1_MM * thickness**_FOLDING_EXPONENT,
        depth=_DEPTHS,
        packed_stiffness=_PACKED_STIFFNESS,
    )
    masses = _BARE_MASSES + thickness @ _SHEET_MASSES_PER_MM
    return Chain(masses, CrushSprings.at_rest(zones), chain_matrix(np.broadcast_to(_DASHPOTS, thickness.shape)))
