"""Figures of Sobol' indices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sensiscope.arrays import Vector, subset
from sensiscope.comparison import Change
from sensiscope.results import Estimate, Estimates, index_text
from sensiscope.sobol.methods import METHODS
from sensiscope.sobol.result import Sobol
from sensiscope.wording import listed, number
from sensiscope_dashboard.figures.style import (
    ACCENT,
    FAINT,
    GREY,
    LONGEST_LABEL,
    SEQUENTIAL,
    Figure,
    Look,
    channels,
    figure,
    line,
    named_ticks,
    of_runs,
    packed,
    row_axis,
    text,
    whiskers,
)

SCALES = {"share": "Share", "variance": "Variance", "total": "Normalised totals"}
_NAMED_SEGMENTS, _ROWS = 10, 15
_REST_PATTERNS: dict[str, dict[str, Any]] = {
    "Other inputs": {"color": "#9aa3ad"},
    "Interactions": {
        "color": "#ced4da",
        "pattern": {"shape": "/", "fgcolor": "#b4bbc3", "bgcolor": "#d9dde2", "solidity": 0.4},
    },
    "Noise": {
        "color": "#e4e7ea",
        "pattern": {"shape": ".", "fgcolor": "#a5adb6", "bgcolor": "#e4e7ea", "solidity": 0.15},
    },
    "Unexplained": {"color": FAINT},
    "Interactions or noise": {"color": FAINT},
}
_MARKS = ("circle", "diamond", "square", "triangle-up", "x", "star", "hexagon")


def segments(indices: Sobol, scale: str) -> tuple[dict[str, float], dict[str, float]]:
    """The inputs' parts of a bar, and the parts that belong to no single input. Together they make the whole."""
    by_total = scale == "total" and any(indices.total.values())
    totals = {name: e.value for name, e in indices.total.items() if e}
    parts = totals if by_total else {members[0]: e.value for members, e in indices.shares.items()}
    unexplained = indices.unexplained.value if indices.unexplained else 0.0
    claimed, explained = sum(parts.values()), 1 - unexplained
    if claimed > explained or (by_total and claimed):
        parts, claimed = {name: share * explained / claimed for name, share in parts.items()}, explained
    noise = min(indices.noise or 0.0, unexplained)
    rest = {"Interactions": explained - claimed, "Noise": noise, "Unexplained": unexplained - noise}
    if indices.unexplained is None:
        rest = {"Interactions or noise": 1 - claimed}
    size = indices.variance if scale == "variance" else 1
    return {name: size * share for name, share in parts.items()}, {name: size * share for name, share in rest.items()}


def stacked(look: Look, results: Mapping[str, Sobol], scale: str, labels: list[str] | None = None) -> Figure:
    bars = [segments(indices, scale) for indices in results.values()]
    wholes = [sum(parts.values()) + sum(rest.values()) or 1 for parts, rest in bars]
    largest = {
        name: max(parts.get(name, 0) / whole for (parts, _), whole in zip(bars, wholes, strict=True))
        for name in look.study.inputs
    }
    named = [
        name for name in sorted(largest, key=lambda name: -largest[name])[:_NAMED_SEGMENTS] if largest[name] >= 0.01
    ]
    for parts, rest in bars:
        rest["Other inputs"] = sum(share for name, share in parts.items() if name not in named)

    def trace(names: Sequence[str], values: list[float], marker: dict[str, Any], ink: str | None) -> dict[str, Any]:
        shares = np.divide(values, wholes)
        # A bar may have been scaled to fit, but it is labelled with the index that the sentences give.
        indices = (own.shares.get(tuple(names)) if scale == "share" else None for own in results.values())
        shown = [
            number(value) if scale == "variance" else f"{index.value if index else share:.0%}"
            for value, share, index in zip(values, shares, indices, strict=True)
        ]
        return {
            "type": "bar",
            "orientation": "h",
            "name": " / ".join(text(look.short(name), LONGEST_LABEL) for name in names[:3]),
            "x": values,
            "y": list(range(len(bars))),
            "marker": marker | {"line": {"width": 0.6, "color": "rgba(255,255,255,0.7)"}},
            "text": [words if share >= 0.045 else "" for words, share in zip(shown, shares, strict=True)],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": ink} if ink else {"color": GREY},
            "customdata": shown,
            "hovertemplate": f"{listed(map(text, names))}: %{{customdata}}<extra></extra>",
        }

    # Inputs that carry the same information have one segment, under the first of them.
    legend = {twins[0]: twins for indices in results.values() for twins in indices.twins if scale != "total"}
    traces = [
        trace(
            legend.get(name, [name]),
            [parts.get(name, 0) for parts, _ in bars],
            {"color": look.colours[name]},
            _ink(look.colours[name]),
        )
        for name in named
    ]
    for name, marker in _REST_PATTERNS.items():
        values = [rest.get(name, 0) for _, rest in bars]
        if np.divide(values, wholes).max() >= 0.002:
            traces.append(trace([name], values, marker, None if marker["color"] == FAINT else "#111"))
    titles = {
        "share": "Share of the variance",
        "total": "Total indices, scaled to add up",
        "variance": "Variance, in the response's unit squared",
    }
    axis = {"title": {"text": titles[scale]}, "fixedrange": True, "showgrid": False}
    axis |= {} if scale == "variance" else {"range": [0, 1], "tickformat": ".0%"}
    rows = row_axis(labels or [look.short(name) for name in results], 46) | {"showticklabels": labels != [""]}
    height = 108 + min(42, 330 // len(bars)) * len(bars) + 22 * (sum(len(t["name"]) + 7 for t in traces) // 90)
    return figure(
        traces,
        height,
        barmode="stack",
        bargap=0.25,
        xaxis=axis,
        yaxis=rows,
        showlegend=True,
        legend={"itemclick": False, "itemdoubleclick": False},
    )


def _ink(colour: str) -> str:
    red, green, blue = channels(colour)
    return "#111" if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else "#fff"


def _dots(names: list[str], measure: Estimates, offset: float, title: str, marker: dict[str, Any]) -> dict[str, Any]:
    found = [measure.get(name) or Estimate(np.nan, np.nan, np.nan) for name in names]
    value, low, high = np.array([(e.value, e.low, e.high) for e in found]).reshape(-1, 3).T
    return {
        "type": "scatter",
        "mode": "markers",
        "name": title,
        "x": value,
        "y": np.arange(len(names)) + offset,
        "marker": {"size": 10, **marker},
        "error_x": whiskers(value, low, high),
        "customdata": [f"{text(name)}: {index_text(measure.get(name))}" for name in names],
        "hovertemplate": "%{customdata}",
        "cliponaxis": False,
    }


def _dot_plot(look: Look, names: list[str], traces: list[dict[str, Any]], row_height: int) -> Figure:
    axis = {"title": {"text": "Share of the variance"}, "rangemode": "tozero"}
    stripe = {
        "type": "rect",
        "xref": "x domain",
        "x0": 0,
        "x1": 1,
        "fillcolor": "rgba(134,142,150,0.07)",
        "line": {"width": 0},
        "layer": "below",
    }
    stripes = [stripe | {"y0": row - 0.5, "y1": row + 0.5} for row in range(0, len(names), 2)]
    height = max(260, 100 + row_height * len(names))
    return figure(traces, height, xaxis=axis, yaxis=look.rows(names), shapes=stripes, showlegend=True)


def first_against_total(look: Look, indices: Sobol) -> Figure:
    names = indices.ranked[:_ROWS]
    measures = [("First order", indices.first, "circle"), ("Total", indices.total, "diamond-open")]
    measures += [("Shapley", indices.shapley, "square")] if indices.dependent else []
    measures = [measure for measure in measures if any(measure[1].values())]
    traces = []
    for position, (title, measure, symbol) in enumerate(measures):
        marker = {
            "symbol": symbol,
            "color": [look.colours[name] for name in names],
            "line": {"width": 2 * (symbol == "diamond-open")},
        }
        traces.append(
            _dots(names, measure, 0.3 * (position - (len(measures) - 1) / 2), title, marker) | {"showlegend": False}
        )
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": [None],
                "y": [None],
                "name": title,
                "marker": marker | {"color": GREY, "size": 10},
            }
        )
    return _dot_plot(look, names, traces, 12 + 12 * len(measures))


def methods_side_by_side(look: Look, results: Mapping[str, Sobol], measure: str) -> Figure:
    names = next(iter(results.values())).ranked[:6]
    traces = []
    for position, (method, indices) in enumerate(results.items()):
        marker = {
            "symbol": _MARKS[list(METHODS).index(method) % len(_MARKS)],
            "color": [look.colours[name] for name in names],
            "size": 9,
        }
        offset = 0.8 * ((position + 0.5) / len(results) - 0.5)
        traces.append(
            _dots(names, getattr(indices, measure), offset, METHODS[method].title, marker) | {"showlegend": False}
        )
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": [None],
                "y": [None],
                "name": METHODS[method].title,
                "marker": marker | {"color": GREY},
            }
        )
    return _dot_plot(look, names, traces, 14 * len(results) + 10)


def before_and_after(
    look: Look, changes: Sequence[Change], titles: tuple[str, str], colours: tuple[str, str]
) -> Figure:
    names = [change.title for change in changes[:_ROWS]]
    sides = zip(titles, colours, ("before", "after"), ("diamond", "circle"), (-0.16, 0.16), strict=True)
    traces = [
        _dots(
            names,
            {c.title: getattr(c, side) for c in changes},
            offset,
            text(title),
            {"color": colour, "symbol": symbol},
        )
        for title, colour, side, symbol, offset in sides
    ]
    return _dot_plot(look, names, traces, 36)


def interactions(look: Look, indices: Sobol) -> Figure:
    paired = {name for pair in indices.second for name in pair.inputs}
    names = [name for name in indices.ranked if name in paired]
    found = {frozenset(pair.inputs): pair.estimate for pair in indices.second}
    cells = [
        [found.get(frozenset((row, column))) if k < j else None for k, column in enumerate(names[:-1])]
        for j, row in enumerate(names)
    ][1:]
    values = [[e.value if e else None for e in row] for row in cells]
    trace = {
        "type": "heatmap",
        "z": values,
        "zmin": 0,
        "zmax": max(0.1, indices.second[0].value),
        "colorscale": SEQUENTIAL,
        "showscale": False,
        "xgap": 3,
        "ygap": 3,
        "hoverongaps": False,
        "customdata": [[index_text(e) for e in row] for row in cells],
        "hovertemplate": "%{customdata}<extra></extra>",
    }
    labels = [
        {
            "x": k,
            "y": j,
            "text": f"{e.value:.2f}" if e.value >= 0.005 else "&lt;0.01",
            "showarrow": False,
            "opacity": 1 if e.low > 0.005 else 0.55,
            "font": {"size": 12},
        }
        for j, row in enumerate(cells)
        for k, e in enumerate(row)
        if e
    ]
    columns = named_ticks([look.short(name) for name in names[:-1]], 22) | {"showgrid": False, "fixedrange": True}
    return figure(
        [trace], max(260, 120 + 38 * len(names)), xaxis=columns, yaxis=look.rows(names[1:], 22), annotations=labels
    )


def held_out(look: Look, response: str, runs: Vector, predicted: Vector) -> Figure:
    observed = look.study.values(response)[runs]
    rows = np.union1d(subset(len(runs), 2_000), np.argsort(np.abs(observed - predicted))[-50:])
    ends = [min(observed.min(), predicted.min()), max(observed.max(), predicted.max())]
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": packed(observed[rows]),
        "y": packed(predicted[rows]),
        "marker": {"color": ACCENT, "size": 5, "opacity": 0.6},
        **of_runs(runs[rows]),
    }
    diagonal = line(ends, ends, GREY, line={"width": 1, "dash": "dot"})
    return figure(
        [diagonal, points],
        300,
        xaxis=look.axis(response),
        yaxis=look.axis(response) | {"title": {"text": "Predicted without the run"}},
        showlegend=False,
    )
