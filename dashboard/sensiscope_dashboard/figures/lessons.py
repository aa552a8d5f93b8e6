"""Figures that make one point each."""

from typing import Any

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.reliability.closed_form import share_of_failure
from sensiscope_dashboard.figures.style import (
    ACCENT,
    GREY,
    INFEASIBLE,
    PALETTE,
    Figure,
    Look,
    figure,
    line,
    rule,
    translucent,
)

_HEIGHT = 320


def _dots(x: Vector, y: Vector, colour: str) -> dict[str, Any]:
    return line(x, y, ACCENT, mode="markers", marker={"color": colour, "size": 5, "opacity": 0.6})


def cloud(x: Vector, y: Vector, across: str, up: str) -> Figure:
    return figure([_dots(x, y, PALETTE[0])], _HEIGHT, xaxis={"title": {"text": across}}, yaxis={"title": {"text": up}})


def scatter(look: Look, name: str, up: str = "y", steps: tuple[Vector, Vector] | None = None, **layout: Any) -> Figure:
    traces = [_dots(look.study.values(name), look.study.values(up), look.colours[name])]
    traces += [line(*steps, INFEASIBLE, line={"width": 4})] if steps else []
    axes = {"xaxis": look.axis(name) | layout.get("xaxis", {}), "yaxis": look.axis(up) | layout.get("yaxis", {})}
    return figure(traces, _HEIGHT, **axes)


def strata(look: Look, title: str) -> Figure:
    """With a line between each two of as many strips as there are runs."""
    runs = look.study.runs
    grid = {
        "range": [-1, 1],
        "tick0": -1,
        "dtick": 2 / runs,
        "showticklabels": False,
        "zeroline": False,
        "showgrid": True,
    }
    drawn = scatter(look, "x1", "x2", xaxis=grid | {"title": {"text": title}}, yaxis=grid | {"title": None})
    drawn["data"][0]["marker"] |= {"size": 9, "opacity": 1}
    return drawn


def paired_bars(names: list[str], measures: dict[str, list[float]], across: str = "") -> Figure:
    traces = [
        {
            "type": "bar",
            "name": title,
            "x": names,
            "y": values,
            "marker": {"color": colour},
            "texttemplate": "%{y:.0%}",
            "textposition": "outside",
            "hoverinfo": "skip",
        }
        for (title, values), colour in zip(measures.items(), (GREY, ACCENT, PALETTE[1]), strict=False)
    ]
    up = {"range": [0, 1.15], "tickformat": ".0%", "dtick": 0.5}
    return figure(traces, _HEIGHT, xaxis={"title": {"text": across}}, yaxis=up, showlegend=True)


def spreads(errors: dict[str, Vector], reach: float) -> Figure:
    edges = np.linspace(-reach, reach, 42)
    traces = [
        {"type": "bar", "name": name, "x": (edges[1:] + edges[:-1]) / 2, "y": np.histogram(values, edges)[0]}
        | {"marker": {"color": translucent(colour, 0.65)}, "hoverinfo": "skip"}
        for (name, values), colour in zip(errors.items(), (GREY, ACCENT), strict=True)
    ]
    axes = {"xaxis": {"title": {"text": "Error of the mean"}}, "yaxis": {"title": {"text": "Repeats"}}}
    return figure(traces, _HEIGHT, barmode="overlay", bargap=0, showlegend=True, **axes)


def plane(beta: float, share: float) -> Figure:
    alpha, along = np.sqrt([share, 1 - share]), np.sqrt([1 - share, share]) * [1, -1]
    corners = np.array([beta * alpha + a * along + b * alpha for a, b in ((-9, 0), (9, 0), (9, 12), (-9, 12), (-9, 0))])
    turn = np.linspace(0, 2 * np.pi, 60)
    rings = [line(r * np.cos(turn), r * np.sin(turn), GREY, line={"width": 1}) for r in (1, 2, 3)]
    failure = line(
        corners[:, 0], corners[:, 1], INFEASIBLE, "Failure", fill="toself", fillcolor=translucent(INFEASIBLE, 0.15)
    )
    way = line([0, beta * alpha[0]], [0, beta * alpha[1]], ACCENT, "β", mode="lines+markers")
    across, up = ({"title": {"text": name}, "range": [-3.5, 5.5]} for name in ("z1", "z2"))
    return figure(
        [*rings, failure, way], _HEIGHT, xaxis=across | {"constrain": "domain"}, yaxis=up | {"scaleanchor": "x"}
    )


def against_beta(beta: float, share: float) -> Figure:
    betas = np.linspace(0, 5, 51)
    firsts = np.array([share_of_failure(b, np.array([share, 1 - share])) for b in betas]).T
    traces = [
        line(betas, values, colour, f"{title} of {name}", line={"dash": dash})
        for name, colour, first, other in zip(("z1", "z2"), PALETTE, firsts, firsts[::-1], strict=False)
        for title, values, dash in (("First order", first, "solid"), ("Total", 1 - other, "dash"))
    ]
    axes = {"xaxis": {"title": {"text": "β"}}, "yaxis": {"title": {"text": "Index of failure"}, "range": [0, 1.02]}}
    return figure(traces, _HEIGHT, shapes=[rule("x", beta)], showlegend=True, **axes)
