"""A value per cell or per point, painted on the structure: in the plane if it is flat and made of lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from plotly.colors import sample_colorscale

from sensiscope.arrays import Matrix, Vector, subset
from sensiscope.meshes import Place
from sensiscope.structure import Geometry
from sensiscope.wording import number
from sensiscope_dashboard.figures.ranks import rank_labels
from sensiscope_dashboard.figures.style import GREY, Figure, bare_text, figure, packed, text

_RISING = [[0, "#d5dbe8"], [0.25, "#74b3d8"], [0.5, "#4c6ef5"], [0.75, "#9c36b5"], [1, "#e8590c"]]
_SIGNED = [[0, "#2f6ed6"], [0.5, "#d5dbe8"], [1, "#e0620a"]]
_SHADES, _MOST_LABELS, _MOST_NAMED, _MOST_HOVERS = 32, 30, 12, 5_000
_UNKNOWN = "rgba(134,142,150,0.35)"


@dataclass(frozen=True)
class Paint:
    title: str
    place: Place
    values: Vector
    """With ``kinds``, positions among them. NaN stays grey."""
    labels: Sequence[str]
    """What each place is called."""
    kinds: Sequence[tuple[str, str]] = ()
    """Names with their colours."""
    is_share: bool = False
    ranks: Vector | None = None
    """They are written at their places instead of the values."""
    is_named: bool = False
    """On a few members, the labels are written too."""

    @property
    def scale(self) -> tuple[list[list[Any]], float, float]:
        if self.kinds:
            steps = [
                [(k + end) / len(self.kinds), colour] for k, (_, colour) in enumerate(self.kinds) for end in (0, 1)
            ]
            return steps, -0.5, len(self.kinds) - 0.5
        finite = self.values[np.isfinite(self.values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        if low < 0 < high:
            return _SIGNED, -max(-low, high), max(-low, high)
        low = 0.0 if self.is_share else low
        return _RISING, low, high if high > low else low + 1

    def shown(self, value: float) -> str:
        if np.isnan(value):
            return "undefined"
        return self.kinds[int(value)][0] if self.kinds else f"{value:.2f}" if self.is_share else number(value)


def fringes(shape: Geometry, paint: Paint, *, is_narrow: bool = False) -> Figure:
    """A narrow one takes half of the page."""
    points = np.array(shape.points)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    lines = [k for k, corners in enumerate(shape.shapes) if len(corners) == 2]
    spans = np.ptp(points, axis=0)
    flat = 0 < len(lines) == len(shape.shapes) and spans.min() <= 1e-9 * spans.max()
    points = np.delete(points, 2 - spans[::-1].argmin(), axis=1) if flat else points
    on_points = paint.place == "points"
    ends = np.array([shape.shapes[k] for k in lines], dtype=int).reshape(-1, 2)
    of_lines = paint.values[ends].mean(axis=1) if on_points else paint.values[np.array(shape.owners, dtype=int)[lines]]
    of_lines = np.full(len(lines), np.nan) if on_points and (paint.kinds or len(points) < 200) else of_lines
    traces = [
        *_lines(points, ends, of_lines, paint),
        *_marks(shape, points, paint, is_narrow),
    ]
    if len(lines) < len(shape.shapes):
        traces.insert(0, _surface(shape, points, paint))
    if flat:
        bare = {"visible": False}
        width, depth = np.ptp(points, axis=0)
        pixels = 440 if is_narrow else 850
        height = int(np.clip(120 + pixels * depth / max(width, 1e-300), 230, 480))
        per_unit = min(pixels / max(width, 1e-300), (height - 60) / max(depth, 1e-300))
        return figure(
            traces,
            height,
            xaxis=bare,
            yaxis=bare | {"scaleanchor": "x"},
            showlegend=False,
            annotations=_numbers(shape, points, paint) + rank_labels(shape, points, paint.place, paint.ranks, per_unit),
        )
    eye = {"x": 0, "y": -0.01, "z": 2} if not spans[2] else {"x": 1.1, "y": -1.7, "z": 1.1}
    # Plotly's own scaling keeps the volume, so that a slender body would reach out of the picture.
    ratios = np.maximum(spans / max(np.linalg.norm(spans * [0.8, 1.1, 1.2]), 1e-300) * 1.7, 1e-3)
    scene = {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", ratios.tolist(), strict=True)),
        "camera": {"eye": eye},
        "uirevision": len(points),
        "annotations": rank_labels(shape, points, paint.place, paint.ranks, 400 / max(spans.max(), 1e-300)),
        **{f"{axis}axis": {"visible": False} for axis in "xyz"},
    }
    return figure(traces, 500, scene=scene, showlegend=False, margin={"l": 0, "r": 0, "t": 0, "b": 0})


def _coordinates(points: Matrix) -> dict[str, Any]:
    kind = "scatter" if points.shape[1] == 2 else "scatter3d"
    return {"type": kind, **{axis: packed(values) for axis, values in zip("xyz", points.T, strict=False)}}


def _lines(points: Matrix, ends: Matrix, values: Vector, paint: Paint) -> list[dict[str, Any]]:
    """A trace has one colour, so there is one for each shade."""
    scale, low, high = paint.scale
    shades = np.nan_to_num(values if paint.kinds else np.round((values - low) / (high - low) * _SHADES), nan=-1)
    traces = []
    for shade in np.unique(shades).astype(int):
        own = points[ends[shades == shade]]
        path = np.concatenate([own, np.full_like(own[:, :1], np.nan)], axis=1).reshape(-1, points.shape[1])
        colour = _UNKNOWN if shade < 0 else paint.kinds[shade][1] if paint.kinds else _colour(scale, shade / _SHADES)
        style = {"color": colour, "width": 3 if shade < 0 or len(ends) > 300 else 7}
        traces.append(_coordinates(path) | {"mode": "lines", "line": style, "hoverinfo": "skip"})
    return traces


def _colour(scale: list[list[Any]], share: float) -> str:
    as_rgb = [[at, f"rgb{tuple(int(colour[k : k + 2], 16) for k in (1, 3, 5))}"] for at, colour in scale]
    return str(sample_colorscale(as_rgb, [min(max(share, 0), 1)])[0])


def _marks(shape: Geometry, points: Matrix, paint: Paint, is_narrow: bool) -> list[dict[str, Any]]:
    """They carry the colour bar, and what a pointer shows."""
    (scale, low, high), safe = paint.scale, text if points.shape[1] == 2 else bare_text
    if paint.place == "cells":
        places, firsts = np.unique(np.array(shape.owners, dtype=int), return_index=True)
        places, firsts = (own[subset(len(places), _MOST_HOVERS)] for own in (places, firsts))
        at = np.array([points[shape.shapes[k]].mean(axis=0) for k in firsts]).reshape(-1, points.shape[1])
    else:
        places = np.arange(len(points))
        places = np.unique([*chain(*shape.shapes)]) if shape.shapes and len(points) > _MOST_HOVERS else places
        at = points[places := places[subset(len(places), _MOST_HOVERS)]]
    known = np.isfinite(paint.values[places])
    places, at, values = places[known], at[known], paint.values[places[known]]
    bar: dict[str, Any] = {
        "title": {"text": text(paint.title, 30), "side": "right", "font": {"size": 12}},
        "thickness": 14,
        "outlinewidth": 0,
    }
    if is_narrow:
        bar |= {
            "orientation": "h",
            "y": 0,
            "yanchor": "top",
            "thickness": 10,
            "title": bar["title"] | {"side": "bottom"},
        }
    if paint.kinds:
        bar |= {"tickvals": list(range(len(paint.kinds))), "ticktext": [text(name, 20) for name, _ in paint.kinds]}
    is_seen = paint.place == "points" and len(points) < 200 and all(len(corners) == 2 for corners in shape.shapes)
    marker = {"color": packed(values), "colorscale": scale, "cmin": low, "cmax": high, "colorbar": bar}
    marker |= {"size": 16, "line": {"color": GREY, "width": 1}} if is_seen else {"size": 0.01 if shape.shapes else 4}
    hovers = [
        f"{safe(paint.labels[int(k)])}: {safe(paint.shown(value))}" for k, value in zip(places, values, strict=True)
    ]
    trace = _coordinates(at) | {"mode": "markers", "marker": marker, "hovertext": hovers, "hoverinfo": "text"}
    return [trace]


def _numbers(shape: Geometry, points: Matrix, paint: Paint) -> list[dict[str, Any]]:
    """On a small plane structure. They stand off the middle of a line, where another may cross it."""
    if len(paint.values) > _MOST_HOVERS or paint.kinds or paint.ranks is not None:
        return []
    at, values, names = points, paint.values, [""] * len(paint.values)
    if paint.place == "cells":
        # Cells with one label are one member, and the longest carries its number.
        starts, ends = points[np.array(shape.shapes).T]
        longest = [*{paint.labels[k]: k for k in np.argsort(np.linalg.norm(ends - starts, axis=1))}.values()]
        at, values = (0.62 * starts + 0.38 * ends)[longest], values[longest]
        names = [
            f"{text(paint.labels[k], 12)}:" if paint.is_named and len(longest) <= _MOST_NAMED else "" for k in longest
        ]
    if len(values) > _MOST_LABELS:
        return []
    style = {"showarrow": False, "bgcolor": "rgba(255,255,255,0.85)", "font": {"size": 11, "color": "#212529"}}
    return [
        {
            "x": x,
            "y": y,
            "text": f"{name} {paint.shown(value)}".strip(),
            "yshift": 18 * (paint.place == "points"),
            **style,
        }
        for (x, y), value, name in zip(at, values, names, strict=True)
        if np.isfinite(value) and (value >= 0.005 or not paint.is_share)
    ]


def _surface(shape: Geometry, points: Matrix, paint: Paint) -> dict[str, Any]:
    fans = [
        (corners[0], corners[k], corners[k + 1], owner)
        for corners, owner in zip(shape.shapes, shape.owners, strict=True)
        for k in range(1, len(corners) - 1)
    ]
    *corners, owners = np.array(fans).T
    scale, low, high = paint.scale
    # A blend of two kinds would be a third.
    by_vertex = paint.place == "points" and not paint.kinds
    values = paint.values if by_vertex else paint.values[owners if paint.place == "cells" else corners[0]]
    outer, renumbered = np.unique(corners, return_inverse=True)
    return _coordinates(points[outer]) | {
        "type": "mesh3d",
        **{
            axis: packed(numbers)
            for axis, numbers in zip("ijk", renumbered.astype(np.uint32).reshape(3, -1), strict=True)
        },
        "intensity": packed(np.nan_to_num(values[outer] if by_vertex else values, nan=low)),
        "intensitymode": "vertex" if by_vertex else "cell",
        "colorscale": scale,
        "cmin": low,
        "cmax": high,
        "showscale": False,
        "flatshading": not by_vertex,
        "lighting": {"ambient": 0.8, "diffuse": 0.35, "specular": 0},
        "hoverinfo": "skip",
    }
