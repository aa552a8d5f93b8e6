"""Several distributions of one response in one figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.estimators.scenarios import TailScenario
from sensiscope_dashboard.figures.style import (
    ACCENT,
    SECOND_ACCENT,
    Figure,
    Look,
    blended,
    figure,
    line,
    text,
    translucent,
)

PAIR = (SECOND_ACCENT, ACCENT)
_MOST_LEVELS = 15
_HUES = ("#1f78c1", "#e69f00", "#b05aa8", "#44aa99", "#9c6b3f", "#868e96")


def _edges(values: Vector, logarithmic: bool) -> Vector:
    scale = float(np.abs(values).max()) or 1.0
    low, high = values.min(), max(values.max(), values.min() + 1e-9 * scale)
    spaced = np.geomspace if logarithmic and low > 0 else np.linspace
    return spaced(low, high, int(np.clip(np.sqrt(len(values)), 10, 40)) + 1)


def _bars(name: str, values: Vector, edges: Vector, runs: int, colour: str) -> dict[str, Any]:
    return {
        "type": "bar",
        "name": text(name, 56),
        "x": (edges[1:] + edges[:-1]) / 2,
        "width": 0.96 * np.diff(edges),
        "y": np.histogram(values, edges)[0] / runs,
        "marker": {"color": colour},
        "hovertemplate": f"{text(name, 90)}: %{{y:.1%}}<extra></extra>",
    }


def _share_axis(title: str = "Share of the runs") -> dict[str, Any]:
    return {"title": {"text": title}, "tickformat": ".0%"}


def overlaid(look: Look, name: str, samples: Sequence[tuple[str, Vector]], height: int = 320) -> Figure:
    """On a few levels, the bars stand side by side."""
    known = [(title, values[np.isfinite(values)]) for title, values in samples]
    every = np.concatenate([values for _, values in known])
    levels, axis = np.unique(every), look.axis(name, 40 if height > 300 else 30)
    is_few = 1 < len(levels) <= _MOST_LEVELS or look.study.is_text(name)
    edges = (
        np.concatenate([levels[:1], (levels[1:] + levels[:-1]) / 2, levels[-1:]])
        if is_few
        else _edges(every, look.is_log(name))
    )
    traces = [
        _bars(title, values, edges, len(values), translucent(colour, 0.8 if is_few else 0.55))
        | ({"x": levels, "width": None} if is_few else {})
        for (title, values), colour in zip(known, PAIR, strict=True)
    ]
    return figure(traces, height, barmode="group" if is_few else "overlay", xaxis=axis, yaxis=_share_axis())


def of_all_runs(look: Look, name: str, values: Vector) -> Figure:
    bars = _bars("Runs", values, _edges(values, look.is_log(name)), len(values), translucent(ACCENT, 0.5))
    return figure([bars], 320, xaxis=look.axis(name), yaxis=_share_axis())


def cumulative(look: Look, response: str, samples: Sequence[tuple[str, Vector]]) -> Figure:
    shares = np.linspace(0, 1, 201)
    traces = [
        line(np.quantile(values, shares), shares, colour, text(name, 60), line={"dash": dash})
        for (name, values), colour, dash in zip(samples, PAIR, ("dash", "solid"), strict=True)
    ]
    return figure(traces, 320, xaxis=look.axis(response), yaxis=_share_axis("Share of the runs below"))


def scenario_colours(found: Sequence[TailScenario]) -> Mapping[tuple[int, ...], str]:
    """A hue for each state of the first input, and shades of it for the others."""
    rests = sorted({scenario.positions[1:] for scenario in found})
    shades = dict(zip(rests, np.linspace(0.62, -0.25, len(rests)) if rests[1:] else [0.0], strict=True))
    return {s.positions: blended(_HUES[s.positions[0] % len(_HUES)], shades[s.positions[1:]]) for s in found}


def split(look: Look, response: str, found: Sequence[TailScenario]) -> Figure:
    every, colours = np.concatenate([scenario.values for scenario in found]), scenario_colours(found)
    edges = _edges(every, look.is_log(response))
    traces = [_bars(look.naming.said(s.name), s.values, edges, len(every), colours[s.positions]) for s in found]
    legend = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top", "font": {"size": 12}}
    axes = {"xaxis": look.axis(response), "yaxis": _share_axis()}
    return figure(traces, 360, barmode="stack", bargap=0.04, legend=legend, showlegend=True, **axes)
