"""The frame UP36H of Ziemian, McGuire and Deierlein (1992), in kip and inch, with a yield stress for each member."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import sensiscope
from _mechanics.collapse import STATIONS, LoadedFrame, LoadPath
from _mechanics.fibres import Sections, WideFlange
from _mechanics.plane_frame import Array, Frame, X, Y, freedom
from sensiscope.structure import Geometry

FOOT, MPA_PER_KSI, MM_PER_INCH = 12, 6.894757, 25.4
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

HINGE_SHARE = 0.95
"""Of the plastic moment, which fibres only approach. By then the flanges have yielded and the web has begun to."""
LARGEST_MARGIN = 50
CUTS = [0.15, 0.85]
"""Where a member is cut into the cells of the geometry, as shares of its length."""
PROGRESS = np.linspace(0.04, 1, 33).round(2)
"""The axis of the histories."""

_PARTS = [4 if load else 2 for load in LOADS]
_FRAME = Frame(POINTS, np.array(ENDS)).divided(_PARTS)
_FREE = _FRAME.free(freedom(BASES, X), freedom(BASES, Y))
_HEIGHTS, _AREAS = np.repeat([shape.fibres() for shape in SHAPES], _PARTS, axis=0).swapaxes(0, 1)
_SWAY = freedom(6, X)
_CELLS = np.arange(3 * len(MEMBERS)).reshape(-1, 3)
_CELL_OF_SECTION = np.array(
    [
        own[np.digitize((part + STATIONS) / parts, CUTS)]
        for own, parts in zip(_CELLS, _PARTS, strict=True)
        for part in range(parts)
    ]
)


class Collapse(NamedTuple):
    collapse_factor: float
    hinge_margin: Array
    """For each cell, the load at which a hinge forms there, in percent above the load at collapse."""
    sway: Array
    """Of the left roof joint, in mm to the right."""
    load_factor: Array


def collapse_factor(yield_stresses: Mapping[str, float]) -> float:
    return _loaded(yield_stresses).collapse_factor()


def collapse(yield_stresses: Mapping[str, float]) -> Collapse:
    loaded = _loaded(yield_stresses)
    path = loaded.path()
    # Near a limit point the load falls short of its peak by the square of the sway that is left.
    factors = path.factors[-1] * (1 - (1 - PROGRESS) ** 2)
    sway = MM_PER_INCH * np.interp(factors, path.factors, path.displacements[:, _SWAY])
    return Collapse(float(path.factors[-1]), _hinge_margins(loaded.sections, path), sway, factors)


def _loaded(yield_stresses: Mapping[str, float]) -> LoadedFrame:
    in_ksi = [yield_stresses[name] / MPA_PER_KSI for name in YIELD_STRESSES]
    sections = Sections(_HEIGHTS, _AREAS, np.repeat(in_ksi, _PARTS), MODULUS, HARDENING)
    return LoadedFrame(_FRAME, _FREE, sections, np.repeat(LOADS, _PARTS))


def _hinge_margins(sections: Sections, path: LoadPath) -> Array:
    used = sections.utilisation(path.section_forces, HINGE_SHARE)
    loads = path.factors / path.factors[-1]
    at_hinge = [_load_at_hinge(loads, used[:, cell == _CELL_OF_SECTION].max(axis=1)) for cell in _CELLS.flat]
    return np.minimum(100 * (np.array(at_hinge) - 1), LARGEST_MARGIN)


def _load_at_hinge(loads: Array, used: Array) -> float:
    """Over the load at collapse. Where no hinge forms, as if the worst forces so far went on in proportion to it."""
    if used.max() < 1:
        return 1 / used.max()
    after = np.argmax(used >= 1)
    return np.interp(1, used[after - 1 : after + 1], loads[after - 1 : after + 1])


def _geometry() -> Geometry:
    points, cells = list(POINTS), []
    for start, end in ENDS:
        cells += pairwise([start, len(points), len(points) + 1, end])
        points += [POINTS[start] + cut * (POINTS[end] - POINTS[start]) for cut in CUTS]
    in_feet = np.round(np.divide(points, FOOT), 6)
    return sensiscope.geometry(in_feet, cells, members=dict(zip(YIELD_STRESSES, _CELLS, strict=True)))


GEOMETRY = _geometry()
