"""Two responses against each other, with their Pareto fronts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sensiscope.arrays import Vector, subset
from sensiscope.improvement.fronts import Searches
from sensiscope_dashboard.figures.style import (
    ACCENT,
    SECOND_ACCENT,
    Figure,
    Look,
    band,
    figure,
    line,
    of_runs,
    packed,
    rule,
)

Cloud = tuple[str, Vector, Vector, Vector]
"""A title, both responses, and the positions on the front."""
_MARKS = ((ACCENT, "circle"), (SECOND_ACCENT, "diamond"))


def searched_fronts(look: Look, names: Sequence[str], found: Mapping[str, Searches], limit: float | None) -> Figure:
    """Of the median repeat; ``limit`` is one on the second response."""
    traces = []
    for (title, searches), (colour, symbol) in zip(found.items(), _MARKS, strict=True):
        x, y = searches.typical[:, :2].T
        style = {"mode": "lines+markers", "marker": {"color": colour, "size": 6, "symbol": symbol}}
        traces.append(line(x, y, colour, title, line={"shape": "hv", "width": 1.4}) | style)
    axes = {"xaxis": look.axis(names[0], 40) | {"zeroline": False}, "yaxis": look.axis(names[1], 40)}
    return figure(traces, 380, showlegend=True, shapes=[] if limit is None else [rule("y", limit)], **axes)


def search_progress(found: Mapping[str, Searches]) -> Figure:
    traces = []
    for (title, searches), (colour, _) in zip(found.items(), _MARKS, strict=True):
        low, middle, high = np.quantile(searches.areas, [0, 0.5, 1], axis=0)
        traces += [band(searches.runs, low, high, colour), line(searches.runs, middle, colour, title)]
    across = {"title": {"text": "Runs"}, "type": "log", "dtick": "D2", "tickformat": ","}
    up = {"title": {"text": "Hypervolume, as a share of the best"}, "tickformat": ".0%"}
    return figure(traces, 380, xaxis=across, yaxis=up, showlegend=True)


def fronts(look: Look, across: str, up: str, clouds: Sequence[Cloud]) -> Figure:
    """The first cloud is the study's runs."""
    traces: list[dict[str, Any]] = []
    for (title, x, y, best), (colour, symbol) in zip(clouds, _MARKS, strict=False):
        rows = subset(len(x), 2_000)
        faint = {"color": colour, "size": 5, "opacity": 0.4, "symbol": symbol}
        traces.insert(0, line(packed(np.asarray(x[rows])), packed(y[rows]), colour, mode="markers", marker=faint))
        marker = {"color": colour, "size": 10, "symbol": symbol}
        traces.append(line(x[best], y[best], colour, title, mode="lines+markers", marker=marker, line={"shape": "hv"}))
        if len(traces) == 2:
            traces = [traces[0] | of_runs(rows), traces[1] | of_runs(np.asarray(best))]
    axes = {"xaxis": look.axis(across) | {"zeroline": False}, "yaxis": look.axis(up, 40)}
    return figure(traces, 440, showlegend=True, **axes)
