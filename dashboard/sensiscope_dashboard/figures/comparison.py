"""Several distributions of one response in one figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sensiscope.arrays import Vector
from sensiscope_dashboard.figures.style import (
    ACCENT,
    GREY,
    INFEASIBLE,
    SECOND_ACCENT,
    Figure,
    Look,
    figure,
    line,
    text,
    translucent,
)

PAIR = (SECOND_ACCENT, ACCENT)
_MOST_LEVELS = 15
RULE_COLOURS = (ACCENT, SECOND_ACCENT, "#b05aa8")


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


def of_all_runs(look: Look, name: str, values: Vector, limits: Sequence[float] = ()) -> Figure:
    bars = _bars("Runs", values, _edges(values, look.is_log(name)), len(values), translucent(ACCENT, 0.5))
    traces = [bars, *_limit_lines(limits, values.min(), values.max(), max(bars["y"]))]
    return figure(traces, 320, xaxis=look.axis(name), yaxis=_share_axis())


def _limit_lines(limits: Sequence[float], low: float, high: float, top: float) -> list[dict[str, Any]]:
    """Without those so far off that the values would shrink to a line."""
    near, style = (
        [limit for limit in limits if 2 * low - high <= limit <= 2 * high - low],
        {"dash": "dash", "width": 1.6},
    )
    return [
        line([at] * 2, [0, 1.05 * top], INFEASIBLE, "Limit", line=style, showlegend=not k) for k, at in enumerate(near)
    ]


def cumulative(look: Look, response: str, samples: Sequence[tuple[str, Vector]]) -> Figure:
    shares = np.linspace(0, 1, 201)
    traces = [
        line(np.quantile(values, shares), shares, colour, text(name, 60), line={"dash": dash})
        for (name, values), colour, dash in zip(samples, PAIR, ("dash", "solid"), strict=True)
    ]
    return figure(traces, 320, xaxis=look.axis(response), yaxis=_share_axis("Share of the runs below"))


def split(look: Look, response: str, parts: Mapping[str, Vector], others: Vector) -> Figure:
    every = np.concatenate([*parts.values(), others])
    edges = _edges(every, look.is_log(response))
    named = [*zip(parts, parts.values(), RULE_COLOURS, strict=False), ("Other runs", others, translucent(GREY, 0.45))]
    traces = [_bars(name, values, edges, len(every), colour) for name, values, colour in named]
    axes = {"xaxis": look.axis(response), "yaxis": _share_axis()}
    return figure(traces, 360, barmode="stack", bargap=0.04, showlegend=bool(parts), **axes)


def before_and_after(
    look: Look, name: str, before: Vector, after: Vector, limits: Sequence[float] = (), height: int = 320
) -> Figure:
    low, high = np.quantile(np.concatenate([before, after]), [0.001, 0.999])
    edges, traces = np.linspace(low, high, 45), []
    for title, draws, colour in (("As it is", before, GREY), ("With the change", after, ACCENT)):
        shares = np.histogram(draws, edges)[0] / len(draws)
        fill = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.2), "line": {"shape": "hvh", "width": 1.6}}
        traces.append(line((edges[1:] + edges[:-1]) / 2, shares, colour, title, **fill))
    traces += _limit_lines(limits, low, high, max(max(trace["y"]) for trace in traces))
    up = {"title": {"text": "Share of the draws"}, "tickformat": ".0%"}
    return figure(traces, height, xaxis={"title": look.title(name, 40), "zeroline": False}, yaxis=up)
