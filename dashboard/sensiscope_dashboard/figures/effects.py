"""Figures of Sobol' functions, of the surrogate, and of the reduced model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.estimators.effects import EffectCurve, Map
from sensiscope.estimators.pieces import Piece
from sensiscope.estimators.reduction import Stage
from sensiscope_dashboard.figures.style import (
    ACCENT,
    DIVERGING,
    FEASIBLE,
    GREY,
    INFEASIBLE,
    SECOND_ACCENT,
    Figure,
    Look,
    band,
    bare_text,
    figure,
    line,
    named_ticks,
    of_runs,
    packed,
    rule,
    text,
    whiskers,
)

_SMALL = 190


def common_range(*series: Vector) -> list[float]:
    values = np.concatenate(series)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.06 * (high - low) or abs(low) / 10 or 1
    return [low - margin, high + margin]


def sobol_function(
    look: Look,
    name: str,
    curve: EffectCurve,
    title: str,
    scale: list[float],
    piece: Piece | None = None,
    height: int = _SMALL,
) -> Figure:
    colour = look.colours[name]
    order = np.argsort(curve.levels) if curve.levels else slice(None)
    x, bin_x = (np.arange(len(curve.x)),) * 2 if curve.levels else (curve.x, curve.bin_x)
    value, low, high, means, errors = (
        part[order] for part in (curve.value, curve.low, curve.high, curve.bin_mean, curve.bin_error)
    )
    bins = line(bin_x, means, GREY) | {"mode": "markers", "marker": {"color": GREY, "size": 5}, "opacity": 0.7}
    bins["error_y"] = whiskers(means, means - errors, means + errors) | {"width": 0, "thickness": 1}
    own = line(x, value, colour)
    if curve.levels:
        own |= {
            "text": [text(level) for level in sorted(curve.levels)],
            "hovertemplate": "%{text}: %{y:.4~g}<extra></extra>",
        }
    if curve.continuous:
        traces = [bins, band(x, low, high, colour), own]
    else:
        marks = {"mode": "markers" if curve.levels else "lines+markers", "marker": {"size": 9, "color": colour}}
        traces = [bins, own | marks | {"error_y": whiskers(value, low, high, colour)}]
    if curve.alone is not None and not piece:
        traces.append(line(x, curve.alone, colour, line={"dash": "dash"}))
    if piece and not curve.levels:
        fitted = piece(x)
        traces = [*traces[1:], line(x, fitted - fitted.mean() + value.mean(), GREY, line={"dash": "dash"})]
    across = (
        look.axis(name, 30 if height == _SMALL else 80)
        | {"zeroline": False}
        | (
            named_ticks(sorted(curve.levels), 12 if height == _SMALL else 20)
            | {"range": [-0.5, len(x) - 0.5], "showticklabels": len(x) <= 8 or height > _SMALL}
            if curve.levels
            else {}
        )
    )
    return figure(traces, height, xaxis=across, yaxis={"range": scale, "title": {"text": title}}, margin={"t": 8})


def second_order(look: Look, found: Map, levels: dict[str, tuple[str, ...]], limit: float) -> Figure:
    trace = {
        "type": "heatmap",
        "x": found.x,
        "y": found.y,
        "z": found.value,
        "zsmooth": False if set(found.inputs) & set(levels) else "best",
        "zmin": -limit,
        "zmax": limit,
        "colorscale": DIVERGING,
        "colorbar": {
            "thickness": 12,
            "outlinewidth": 0,
            "title": {"text": "Added by the pair", "font": {"size": 12}, "side": "right"},
        },
        "hovertemplate": "%{x:.3~g}, %{y:.3~g}: %{z:.3~g}<extra></extra>",
    }
    axes = {
        f"{axis}axis": {"title": look.title(name, 34), "showgrid": False, "zeroline": False}
        | (named_ticks(levels[name], 12) if name in levels else {})
        for axis, name in zip("xy", found.inputs, strict=True)
    }
    return figure([trace], 320, **axes)


def surface(
    look: Look, names: Sequence[str], axes: Sequence[Vector], heights: Matrix, rows: Vector, boundary: Sequence[Vector]
) -> Figure:
    """``names`` are the two inputs and the response; ``boundary`` holds the coordinates of points on the constraint."""
    sheet = {"type": "surface", "x": axes[0], "y": axes[1], "z": heights, "showscale": False, "opacity": 0.85}
    sheet |= {
        "colorscale": [[0, "#c5d3fb"], [1, "#3b5bdb"]],
        "hovertemplate": "%{x:.3~g}, %{y:.3~g}: %{z:.4~g}<extra></extra>",
    }
    feasibility = look.study.feasibility
    kinds = [("Runs", rows, GREY, "circle")]
    if feasibility is not None:
        kinds = [
            ("Feasible runs", rows[feasibility[rows] != 0], FEASIBLE, "circle"),
            ("Infeasible runs", rows[feasibility[rows] == 0], INFEASIBLE, "cross"),
        ]

    def points(title: str, coordinates: Sequence[Vector], marker: dict[str, Any]) -> dict[str, Any]:
        place = dict(zip("xyz", map(packed, coordinates), strict=True))
        return {"type": "scatter3d", "mode": "markers", "name": title, **place, "marker": marker, "hoverinfo": "skip"}

    traces = [sheet]
    for title, members, colour, symbol in kinds:
        marker = {"size": 2.5 if symbol == "circle" else 6, "color": colour, "symbol": symbol}
        runs = points(title, [look.study.values(name)[members] for name in names], marker)
        traces.append(runs | of_runs(members) | {"hoverinfo": None, "customdata": (members + 1).tolist()})
    if len(boundary[0]):
        traces.append(points("Constraint boundary", boundary, {"size": 2.5, "color": SECOND_ACCENT}))
    scene = {
        f"{axis}axis": look.bare_ticks(name)
        | {"title": {"text": bare_text(look.study.label(name), 24), "font": {"size": 12}}, "tickfont": {"size": 11}}
        for axis, name in zip("xyz", names, strict=True)
    }
    view = {
        "aspectmode": "manual",
        "aspectratio": {"x": 1, "y": 1, "z": 0.7},
        "camera": {"eye": {"x": -1.35, "y": -1.45, "z": 0.7}, "center": {"z": -0.15}},
    }
    return figure(
        traces, 540, scene=scene | view, uirevision="kept", showlegend=True, legend={"itemsizing": "constant"}
    )


def reduction_error(look: Look, stages: Sequence[Stage], kept: int) -> Figure:
    counts = list(range(1, len(stages) + 1))
    marked = {"mode": "lines+markers"}
    traces = [line(counts, [stage.nsd for stage in stages], ACCENT, "NSD", **marked)]
    if left_out := [stage.truncation for stage in stages if stage.truncation is not None]:
        traces.append(line(counts, np.sqrt(left_out), SECOND_ACCENT, "Root of truncation error", **marked))
        traces.append(line(counts, left_out, GREY, "Truncation error", line={"dash": "dot"}, **marked))
    ticks = {
        "tickvals": counts,
        "ticktext": ["<br>× ".join(text(look.short(name), 14) for name in stage.inputs) for stage in stages],
    }
    axes = {
        "xaxis": {"title": {"text": "Terms kept, from the left"}, **ticks},
        "yaxis": {"title": {"text": "Error"}, "rangemode": "tozero"},
    }
    return figure(traces, 320, shapes=[rule("x", kept)], **axes)
