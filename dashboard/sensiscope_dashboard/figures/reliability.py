"""Figures of failure."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.reliability.result import FailureCurve, FailureDensity, Reliability
from sensiscope_dashboard.figures.style import (
    ACCENT,
    FEASIBLE,
    GREY,
    INFEASIBLE,
    Figure,
    Look,
    band,
    figure,
    line,
    of_runs,
    packed,
    rule,
    text,
    translucent,
    whiskers,
)

Plane = tuple[Vector, Vector, Matrix]
"""Values of two inputs, and the margin on their grid."""


def given(look: Look, name: str, curve: FailureCurve, pf: float, top: float) -> Figure:
    colour = look.colours.get(name, ACCENT)
    traces = [band(curve.x, curve.low, curve.high, colour), line(curve.x, curve.value, colour)]
    if look.study.levels(name):
        traces = [traces[1] | {"mode": "markers", "error_y": whiskers(curve.value, curve.low, curve.high)}]
    up = {"title": {"text": "Probability of failure"}, "range": [0, top], "tickformat": ".2~g"}
    return figure(traces, 220, xaxis=look.axis(name, 30), yaxis=up, shapes=[rule("y", pf)])


def failed_against_all(look: Look, name: str, everyone: Vector, failed: Vector) -> Figure:
    """Each as a share of its own runs."""
    both = np.concatenate([everyone, failed])
    levels = np.unique(both)
    edges = np.histogram_bin_edges(both, int(np.clip(np.sqrt(len(failed)) * 2, 10, 30)))
    if len(levels) <= 20:
        edges = np.concatenate([levels[:1], (levels[1:] + levels[:-1]) / 2, levels[-1:]])
    traces = [
        {
            "type": "bar",
            "name": title,
            "x": levels if len(levels) <= 20 else (edges[1:] + edges[:-1]) / 2,
            "y": np.histogram(values, edges)[0] / len(values),
            "marker": {"color": translucent(colour, 0.55)},
            "hovertemplate": "%{x:.4~g}: %{y:.0%}",
        }
        for title, values, colour in (("All", everyone, GREY), ("Failed", failed, INFEASIBLE))
    ]
    up = {"title": {"text": "Share"}, "tickformat": ".0%"}
    return figure(traces, 240, barmode="overlay", bargap=0.05, xaxis=look.axis(name, 30), yaxis=up, showlegend=True)


def density(look: Look, name: str, found: FailureDensity) -> Figure:
    scores = np.array(found.scores)
    edges = np.linspace(scores[0], scores[-1], len(found.histogram) + 1)
    shade = {"marker": {"color": translucent(INFEASIBLE, 0.22)}, "showlegend": False, "hoverinfo": "skip"}
    traces = [
        {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": found.histogram, **shade},
        line(scores, np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi), GREY, "All", line={"dash": "dot", "width": 1.6}),
        line(scores, found.kernel, INFEASIBLE, "Kernel"),
        line(scores, found.mixture, ACCENT, "Mixture"),
    ]
    across = {"title": {"text": f"Score of {text(look.short(name), 24)}"}, "zeroline": False}
    return figure(traces, 250, bargap=0.05, xaxis=across, yaxis={"title": {"text": "Density"}}, showlegend=True)


def limit_state(
    look: Look,
    names: tuple[str, str],
    points: Mapping[str, Vector],
    failed: Mask,
    plane: Plane | None,
    design_point: Mapping[str, float],
    runs: Vector | None,
) -> Figure:
    """``runs`` are the points' rows, if they are the study's own."""
    across, up = names
    traces: list[dict[str, Any]] = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": title,
            "x": packed(points[across][rows]),
            "y": packed(points[up][rows]),
            "marker": {"color": colour, "symbol": symbol, "size": 5, "opacity": 0.55},
            **({"hovertemplate": "%{x:.4~g}, %{y:.4~g}"} if runs is None else of_runs(runs[rows])),
        }
        for title, rows, colour, symbol in (("Safe", ~failed, FEASIBLE, "circle"), ("Failed", failed, INFEASIBLE, "x"))
    ]
    if plane and np.nanmin(plane[2]) <= 0 < np.nanmax(plane[2]):
        beyond = {"type": "constraint", "operation": ">", "value": 0}
        shading = {"fillcolor": translucent(INFEASIBLE, 0.1), "line": {"color": INFEASIBLE, "width": 2}}
        grid = dict(zip("xyz", plane, strict=True))
        traces.insert(
            0, {"type": "contour", **grid, "contours": beyond, **shading, "name": "Limit state", "hoverinfo": "skip"}
        )
    if across in design_point and up in design_point:
        star = {"symbol": "star", "size": 17, "color": ACCENT, "line": {"color": "#fff", "width": 1}}
        at = [design_point[across]], [design_point[up]]
        traces.append(line(*at, ACCENT, "Design point", mode="markers", marker=star))
    axes = {f"{axis}axis": look.axis(name, 40) | {"zeroline": False} for axis, name in zip("xy", names, strict=True)}
    return figure(traces, 380, showlegend=True, **axes)


def trace(result: Reliability, curve: FailureCurve) -> Figure:
    floor = min(end for end in (*curve.low, *curve.high) if end > 0)
    floor = max(floor, ((result.pf and result.pf.value) or floor) / 30) / 1.5
    shaded = band(curve.x, np.maximum(curve.low, floor), curve.high, ACCENT)
    drawn = line(curve.x, curve.value, ACCENT, mode="lines+markers" if len(curve.x) < 15 else "lines")
    span = np.log10([floor, min(2 * max(curve.high), 1.1)])
    ticks = {"dtick": "D2", "tickformat": ".1~g"} if np.ptp(span) < 3 else {"dtick": 1}
    across = {"title": {"text": "Runs"}, "tickformat": ","} | (
        {} if result.method == "subset" else {"type": "log", "dtick": 1}
    )
    up = {"title": {"text": "Probability, with 95% interval"}, "type": "log", "range": span, **ticks}
    return figure([shaded, drawn], 380, xaxis=across, yaxis=up)
