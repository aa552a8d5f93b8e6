"""Numbers at the first few places of a structure, each on a short leader so that those at one joint stay apart."""

from typing import Any

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.meshes import Place
from sensiscope.structure import Geometry
from sensiscope_dashboard.figures.style import GREY

_MOST = 15
_ROOM = 23
"""In pixels, between two numbers."""
_TURNS = np.radians([90, 135, 45, 225, 315, 270, 180, 0])
_OFFSETS = np.vstack([reach * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]) for reach in (24, 42)])


def rank_labels(shape: Geometry, points: Matrix, place: Place, ranks: Vector | None, per_unit: float) -> list[Any]:
    """``per_unit`` is about how many pixels a unit of length takes. A cell inside a solid gets no number."""
    if ranks is None:
        return []
    first = np.flatnonzero(ranks <= _MOST).tolist()
    shapes = {k: [k] for k in first} if place == "points" else dict(zip(shape.owners, shape.shapes, strict=True))
    spots = {k: points[shapes[k]].mean(axis=0) for k in sorted(first, key=ranks.__getitem__) if k in shapes}
    lines = [points[own, :2] for own in shape.shapes[:300] if len(own) == 2]
    taken = [per_unit * spot[:2] for spot in spots.values()]
    drawn = np.array([per_unit * (a + share * (b - a)) for a, b in lines for share in np.linspace(0, 1, 15)] or taken)
    labels = []
    for k, spot in spots.items():
        candidates = per_unit * spot[:2] + _OFFSETS
        free = np.minimum(_nearest(candidates, np.array(taken)) / _ROOM, 2 * _nearest(candidates, drawn) / _ROOM)
        best = int(np.argmax(np.minimum(free, 1)))
        taken.append(candidates[best])
        leader = {
            "ax": _OFFSETS[best, 0],
            "ay": -_OFFSETS[best, 1],
            "arrowhead": 6,
            "arrowwidth": 1.2,
            "arrowcolor": GREY,
        }
        style = {"bgcolor": "#ffffff", "bordercolor": GREY, "font": {"size": 12, "color": "#212529"}, "width": 16}
        labels.append(dict(zip("xyz", spot.tolist(), strict=False)) | {"text": f"{ranks[k]:.0f}"} | leader | style)
    return labels


def _nearest(points: Matrix, others: Matrix) -> Vector:
    return np.linalg.norm(points[:, None] - others, axis=2).min(axis=1)
