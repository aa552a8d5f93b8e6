"""Numbers at the first few places of a structure, each on a short leader so that those at one joint stay apart."""

from typing import Any

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.meshes import Place
from sensiscope.structure import Geometry
from sensiscope_dashboard.figures.style import GREY

_MOST = 15
_ROOM = 31
"""In pixels, between two numbers."""
_TURNS = np.radians([90, 135, 45, 225, 315, 270, 180, 0])
_OFFSETS = np.vstack([reach * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]) for reach in (27, 50)])


def rank_labels(shape: Geometry, points: Matrix, place: Place, ranks: Vector | None, per_unit: float) -> list[Any]:
    """``per_unit`` is about how many pixels a unit of length takes. A cell inside a solid gets no number."""
    if ranks is None:
        return []
    first = np.flatnonzero(ranks <= _MOST).tolist()
    shapes = {k: [k] for k in first} if place == "points" else dict(zip(shape.owners, shape.shapes, strict=True))
    spots = {k: points[shapes[k]].mean(axis=0) for k in sorted(first, key=ranks.__getitem__) if k in shapes}
    lines = [points[own, :2] for own in shape.shapes[:300] if len(own) == 2]
    along = (a + share * (b - a) for a, b in lines for share in np.linspace(0, 1, 15))
    drawn = per_unit * np.array([*along, *(spot[:2] for spot in spots.values())])
    labels, taken = [], [np.full(2, np.inf)]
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
        style = {"bgcolor": "#ffffff", "bordercolor": GREY, "font": {"size": 11, "color": "#212529"}}
        labels.append(
            dict(zip("xyz", spot.tolist(), strict=False)) | {"text": _ordinal(int(ranks[k]))} | leader | style
        )
    return labels


def _ordinal(rank: int) -> str:
    """So that it is not taken for the number of a member."""
    return f"{rank}{ {1: 'st', 2: 'nd', 3: 'rd'}.get(rank, 'th') }"


def _nearest(points: Matrix, others: Matrix) -> Vector:
    return np.linalg.norm(points[:, None] - others, axis=2).min(axis=1)
