"""The frame UP36H of Ziemian, McGuire and Deierlein (1992), in kip and inch, with a yield stress for each member."""

from collections.abc import Mapping

import numpy as np

import sensiscope
from _mechanics.collapse import LoadedFrame
from _mechanics.fibres import Sections, WideFlange
from _mechanics.plane_frame import Frame, X, Y, freedom

FOOT, MPA_PER_KSI = 12, 6.894757
MODULUS, HARDENING = 29_000, 0.001
FLOOR_LOAD, ROOF_LOAD = 7.5 / FOOT, 3.5 / FOOT
POINTS = FOOT * np.array([(x, y) for y in (0.0, 20, 35) for x in (0, 20, 68)])
BASES = [0, 1, 2]
MEMBERS = [
    ((0, 3), WideFlange(8.11, 4.02, 0.245, 0.315), 0),  # W8x15
    ((1, 4), WideFlange(14.7, 14.7, 0.645, 1.03), 0),  # W14x132
    ((2, 5), WideFlange(14.5, 14.7, 0.590, 0.940), 0),  # W14x120
    ((3, 6), WideFlange(7.99, 4.00, 0.230, 0.255), 0),  # W8x13
    ((4, 7), WideFlange(14.5, 14.7, 0.590, 0.940), 0),  # W14x120
    ((5, 8), WideFlange(14.3, 14.6, 0.525, 0.860), 0),  # W14x109
    ((3, 4), WideFlange(26.7, 10.0, 0.460, 0.640), FLOOR_LOAD),  # W27x84
    ((4, 5), WideFlange(36.2, 12.0, 0.680, 1.10), FLOOR_LOAD),  # W36x170
    ((6, 7), WideFlange(20.7, 6.50, 0.350, 0.450), ROOF_LOAD),  # W21x44
    ((7, 8), WideFlange(27.1, 10.0, 0.515, 0.830), ROOF_LOAD),  # W27x102
]
ENDS, SHAPES, LOADS = zip(*MEMBERS, strict=True)
YIELD_STRESSES = [f"fy_{number}" for number in range(1, len(MEMBERS) + 1)]
UNITS = dict.fromkeys(YIELD_STRESSES, "MPa")
GEOMETRY = sensiscope.geometry(POINTS / FOOT, ENDS, members={name: cell for cell, name in enumerate(YIELD_STRESSES)})

_PARTS = [4 if load else 2 for load in LOADS]
_FRAME = Frame(POINTS, np.array(ENDS)).divided(_PARTS)
_FREE = _FRAME.free(freedom(BASES, X), freedom(BASES, Y))
_HEIGHTS, _AREAS = np.repeat([shape.fibres() for shape in SHAPES], _PARTS, axis=0).swapaxes(0, 1)


def collapse_factor(yield_stresses: Mapping[str, float]) -> float:
    in_ksi = [yield_stresses[name] / MPA_PER_KSI for name in YIELD_STRESSES]
    sections = Sections(_HEIGHTS, _AREAS, np.repeat(in_ksi, _PARTS), MODULUS, HARDENING)
    return LoadedFrame(_FRAME, _FREE, sections, np.repeat(LOADS, _PARTS)).collapse_factor()
