"""Figures of correlation and regression measures."""

from collections.abc import Mapping

import numpy as np

from sensiscope.estimators.correlation import Correlation
from sensiscope.results import Estimates, bounded_text
from sensiscope.wording import DASH
from sensiscope_dashboard.figures.style import DIVERGING, Figure, Look, figure, named_ticks, text, whiskers, wrapped

ROWS = 15


def heat_map(look: Look, names: list[str], columns: Mapping[str, Estimates]) -> Figure:
    """A value whose interval includes 0 is faint."""
    cells = [[measure.get(name) for measure in columns.values()] for name in names]
    trace = {
        "type": "heatmap",
        "z": [[0.7 * float(np.clip(e.value, -1, 1)) if e else None for e in row] for row in cells],
        "zmin": -1,
        "zmax": 1,
        "colorscale": DIVERGING,
        "showscale": False,
        "xgap": 3,
        "ygap": 3,
        "hoverongaps": False,
        "customdata": [
            [f"{text(name)}: {bounded_text(e)}" for e in row] for name, row in zip(names, cells, strict=True)
        ],
        "hovertemplate": "%{customdata}<extra></extra>",
    }
    labels = [
        {
            "x": k,
            "y": j,
            "showarrow": False,
            "text": f"{e.value:z.2f}".replace("-", "−") if e else DASH,
            "opacity": 1 if e and e.low * e.high > 0 else 0.55,
        }
        for j, row in enumerate(cells)
        for k, e in enumerate(row)
    ]
    across = named_ticks(columns) | {
        "ticktext": [wrapped(look.short(name), 96 // len(columns), 3) for name in columns],
        "tickangle": 0,
        "side": "top",
        "showgrid": False,
        "fixedrange": True,
        "range": [-0.5, len(columns) - 0.5],
    }
    return figure(
        [trace],
        max(200, 70 + min(34, 390 // len(names)) * len(names)),
        xaxis=across,
        yaxis=look.rows(names, 36),
        annotations=labels,
        margin={"t": 30},
    )


def anova(look: Look, response: str, result: Correlation) -> Figure:
    found = sorted(((name, e) for name, e in result.anova.items() if e), key=lambda pair: -abs(pair[1].value))[:ROWS]
    names = [name for name, _ in found]
    value, low, high = np.array([(e.value, e.low, e.high) for _, e in found]).T
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": value,
        "y": list(range(len(names))),
        "marker": {"color": [look.colours[name] for name in names]},
        "error_x": whiskers(value, low, high),
        "customdata": [f"{text(name)}: {e}" for name, e in found],
        "hovertemplate": "%{customdata}<extra></extra>",
    }
    title = f"Change of {look.title(response, 36)['text']} over the input's range"
    return figure(
        [trace], max(200, 80 + 32 * len(names)), xaxis={"title": {"text": title}}, yaxis=look.rows(names), bargap=0.35
    )
