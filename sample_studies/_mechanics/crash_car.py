"""A small car as two masses, in SI: the front, just behind the pole, and the cabin with the rails.

The pole flattens the bumper's section against the front. It then pushes the front back between the rails, which takes
two forces side by side: one folds the hood, and one bends the bumper round the pole and reaches the cabin by the rails.
"""

import numpy as np

from _mechanics.crush_springs import CrushSprings, CrushZones
from _mechanics.newmark import Chain, chain_matrix
from sensiscope.arrays import Matrix, Vector

_BARE_MASSES = np.array([25.0, 335.5])
"""Of the front and the cabin. With sheets of 3 mm the car has 410 kg."""
_SHEET_MASSES_PER_MM = np.array([[4.7, 0.0], [5.9, 5.9]])
"""The bumper, 0.6 m² of steel, is on the front. The hood, 1.5 m², is half on each mass."""
_FLOW_STRESS = 250e6
_BUMPER_HEIGHT, _BUMPER_DEPTH = 0.12, 0.08
_POLE_TO_RAILS = (1 / 3, 2 / 3)
"""The rails are 1 m apart, and the pole is off the middle, as in the paper."""
_HOOD_SIDE, _HOOD_DEPTH = 0.5, 0.7
_OTHER_PARTS_FORCE = 20e3
"""What lies in the pole's way folds along with the sheets, whatever their thickness."""
_STIFFNESS_PER_MM = 5e6
_PACKED_STIFFNESS = 2e6
_DASHPOTS = np.array([0.0, 1500.0])


def car(bumper: Vector, hood: Vector) -> Chain:
    """From the sheets' thicknesses in mm. Displacements count towards the pole."""
    thickness = np.column_stack([bumper, hood]).astype(float)
    depths, sides = np.array([_BUMPER_DEPTH, _HOOD_DEPTH]), np.array([(_BUMPER_HEIGHT + _BUMPER_DEPTH) / 2, _HOOD_SIDE])
    folding = _OTHER_PARTS_FORCE + _folding_force(thickness / 1000, sides)
    bending = np.outer(_bending_force(thickness[:, 0] / 1000), [0, 1])
    zones = CrushZones(
        # The bumper is in both zones, and the hood only in the second.
        stiffness=_STIFFNESS_PER_MM * thickness.cumsum(axis=1),
        strength=folding + bending,
        # The folding force doubles over the depth, as the folds stack up. A hinge's moment stays.
        hardening=folding / depths,
        depth=depths,
        packed_stiffness=_PACKED_STIFFNESS,
    )
    masses = _BARE_MASSES + thickness @ _SHEET_MASSES_PER_MM
    return Chain(masses, CrushSprings.at_rest(zones), chain_matrix(np.broadcast_to(_DASHPOTS, thickness.shape)))


def _folding_force(thickness: Matrix, side: Vector) -> Matrix:
    """Half the mean force of a square box (Abramowicz and Jones): the pole makes two folding corners, not four."""
    return 13.06 / 2 * _FLOW_STRESS * side ** (1 / 3) * thickness ** (5 / 3)


def _bending_force(thickness: Vector) -> Vector:
    """The collapse load of a thin-walled box beam that rests on the rails and has a plastic hinge at the pole."""
    plastic_moment = _FLOW_STRESS * thickness * _BUMPER_DEPTH * (_BUMPER_HEIGHT + _BUMPER_DEPTH / 2)
    return plastic_moment * sum(1 / arm for arm in _POLE_TO_RAILS)
