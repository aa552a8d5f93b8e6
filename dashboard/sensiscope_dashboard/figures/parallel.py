"""The runs as lines across parallel axes."""

from typing import Any

import numpy as np

from sensiscope_dashboard.figures.cloud import Cloud
from sensiscope_dashboard.figures.style import GREY, INFEASIBLE, Figure, figure, packed, text


def parallel(cloud: Cloud, names: list[str], box: dict[str, list[float]]) -> Figure:
    """``box`` holds the ranges to show as brushed."""
    study = cloud.look.study
    rows = cloud.rows[np.all([np.isfinite(cloud.values(name)) for name in names], axis=0) & study.in_sample[cloud.rows]]
    state = np.full(len(rows), 3.0) if study.feasibility is None else np.where(study.feasibility[rows] == 0, 2.0, 1.0)
    if cloud.chosen is not None:
        state = np.where(cloud.chosen[rows], state, 0)
    dimensions: list[dict[str, Any]] = []
    for name in names:
        ticks = cloud.look.bare_ticks(name)
        brush = {"constraintrange": np.reshape(box[name], (-1, 2)).tolist()} if name in box else {}
        label = text(study.label(name), int(np.clip(130 // len(names), 10, 22)))
        dimensions.append(
            {"name": str(len(dimensions)), "label": label, "values": packed(study.values(name)[rows]), **ticks, **brush}
        )
    scale = [[0, "#c3c8ce"], [1 / 3, "#5cbf9a"], [2 / 3, INFEASIBLE], [1, "#748ffc"]]
    lines = {"color": packed(state), "colorscale": scale, "cmin": 0, "cmax": 3}
    trace = {
        "type": "parcoords",
        "dimensions": dimensions,
        "line": lines,
        "unselected": {"line": {"color": GREY, "opacity": 0.12}},
        "tickfont": {"size": 11},
        "rangefont": {"size": 1, "color": "rgba(0,0,0,0)"},
        "labelfont": {"size": 13},
        "labelangle": -12 if sum(len(dimension["label"]) for dimension in dimensions) > 70 else 0,
    }
    return figure([trace], 360, margin={"l": 96, "r": 96, "t": 64, "b": 16}, meta={"parallel": names})
