"""Two responses against each other, with their Pareto fronts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sensiscope.arrays import Vector, subset
from sensiscope_dashboard.figures.style import ACCENT, SECOND_ACCENT, Figure, Look, figure, line, of_runs, packed

Cloud = tuple[str, Vector, Vector, Vector]
"""A title, both responses, and the positions on the front."""


def fronts(look: Look, across: str, up: str, clouds: Sequence[Cloud]) -> Figure:
    """The first cloud is the study's runs."""
    traces: list[dict[str, Any]] = []
    for (title, x, y, best), colour, symbol in zip(
        clouds, (ACCENT, SECOND_ACCENT), ("circle", "diamond"), strict=False
    ):
        rows = subset(len(x), 2_000)
        faint = {"color": colour, "size": 5, "opacity": 0.4, "symbol": symbol}
        traces.insert(0, line(packed(np.asarray(x[rows])), packed(y[rows]), colour, mode="markers", marker=faint))
        marker = {"color": colour, "size": 10, "symbol": symbol}
        traces.append(line(x[best], y[best], colour, title, mode="lines+markers", marker=marker, line={"shape": "hv"}))
        if len(traces) == 2:
            traces = [traces[0] | of_runs(rows), traces[1] | of_runs(np.asarray(best))]
    axes = {"xaxis": look.axis(across) | {"zeroline": False}, "yaxis": look.axis(up, 40)}
    return figure(traces, 440, showlegend=True, **axes)
