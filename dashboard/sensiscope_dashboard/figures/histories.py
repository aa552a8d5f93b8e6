"""Figures along the axis of a history, and of one history against another."""

from typing import Any

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector, evenly, subset
from sensiscope.estimators.fields import Field
from sensiscope.fields.family import Family
from sensiscope.fields.values import FieldValues
from sensiscope_dashboard.figures.style import (
    ACCENT,
    FAINT,
    GREY,
    LONGEST_LABEL,
    SECOND_ACCENT,
    Figure,
    Look,
    band,
    figure,
    line,
    of_runs,
    packed,
    text,
    translucent,
)

_MOST_CELLS, _POINTS_OF_RUNS, _MOST_STEPS, _NAMED = 3_000_000, 30_000, 1_000, 8
_POINTS_OF_PATHS, _LAYERS = 90_000, 10


def _steps(family: Family) -> tuple[Vector, Vector]:
    kept = evenly(len(family.at), _MOST_STEPS)
    return kept, np.array(family.at)[kept]


def some_runs(values: FieldValues) -> tuple[Vector, Matrix]:
    """Their rows in the study, and their values."""
    rows = values.rows[subset(len(values.rows), _MOST_CELLS // len(values.known))]
    return rows, values.of_runs(rows)


def _bands(family: Family, values: Matrix) -> list[dict[str, Any]]:
    kept, x = _steps(family)
    known = np.isfinite(values[:, kept]).any(axis=0)
    quantiles = np.nanquantile(values[:, kept[known]], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    inner = {"name": "50%", "showlegend": True, "fillcolor": translucent(ACCENT, 0.35)}
    return [
        band(x[known], quantiles[0], quantiles[4], ACCENT, name="90% of the runs", showlegend=True),
        band(x[known], quantiles[1], quantiles[3], ACCENT, **inner),
        line(x[known], quantiles[2], ACCENT, "Median"),
    ]


def fan(family: Family, title: str, rows: Vector, values: Matrix, chosen: Mask | None) -> Figure:
    kept, x = _steps(family)

    def runs(some: Vector, most: int, colour: str, name: str) -> dict[str, Any]:
        some = some[subset(len(some), min(most, _POINTS_OF_RUNS // len(x)))]
        return _joined(np.tile(x, (len(some), 1)), values[some][:, kept], rows[some], colour, name)

    traces = [runs(np.arange(len(rows)), 60, translucent(GREY, 0.3), "Runs"), *_bands(family, values)]
    if chosen is not None and chosen[rows].any():
        traces.append(runs(np.flatnonzero(chosen[rows]), 100, translucent(SECOND_ACCENT, 0.8), "Selected"))
    return figure(traces, 340, xaxis=_axis(family), yaxis={"title": {"text": text(title, 40)}}, showlegend=True)


def against(
    family: Family, other: Family, titles: list[str], rows: Vector, values: list[Matrix], chosen: Mask | None
) -> Figure:
    """``values`` of the other history go across, at the steps of this one. A dot ends each run."""
    kept, at = _steps(family)
    shared = (other.at[0] <= at) & (at <= other.at[-1])
    x, y = np.array([np.interp(at[shared], other.at, own) for own in values[0]]), values[1][:, kept[shared]]

    def runs(some: Vector, colour: str, name: str, width: float = 1) -> dict[str, Any]:
        return _joined(x[some], y[some], rows[some], colour, name, width)

    # A line does not darken where it crosses itself, so there are several.
    parts = np.array_split(np.arange(len(rows)), min(len(rows), _LAYERS))
    traces = [
        runs(part, translucent(GREY, 0.22), "Runs") | {"legendgroup": "runs", "showlegend": False} for part in parts
    ]
    ends = {"mode": "markers", "marker": {"size": 4, "color": translucent(GREY, 0.8)}, "legendgroup": "runs"}
    traces.append(line(packed(x[:, -1]), packed(y[:, -1]), GREY, "Runs, and where they end", **ends) | of_runs(rows))
    typical = np.argmin(_distances(x) + _distances(y), keepdims=True)
    traces.append(runs(typical, ACCENT, f"Run {rows[typical[0]] + 1:,}, the nearest to the median", 2.2))
    if chosen is not None and chosen[rows].any():
        traces.append(runs(np.flatnonzero(chosen[rows]), translucent(SECOND_ACCENT, 0.8), "Selected"))
    across, up = ({"title": {"text": text(title, 40)}} for title in titles)
    return figure(traces, 440, xaxis=across, yaxis=up, showlegend=True)


def runs_that_fit(family: Family) -> int:
    """Into a figure of one history against another."""
    return _POINTS_OF_PATHS // min(len(family.at), _MOST_STEPS)


def _distances(values: Matrix) -> Vector:
    known = values[:, np.isfinite(values).all(axis=0)]
    squares = np.sum((known - np.median(known, axis=0)) ** 2, axis=1)
    return squares / (squares.mean() or 1)


def _joined(x: Matrix, y: Matrix, rows: Vector, colour: str, name: str, width: float = 1) -> dict[str, Any]:
    """One trace for several runs, which have a row each."""
    across, up = (packed(np.column_stack([part, np.full(len(rows), np.nan)]).ravel()) for part in (x, y))
    return line(across, up, colour, name, line={"width": width}) | of_runs(np.repeat(rows, y.shape[1] + 1))


def one_among_all(family: Family, title: str, values: Matrix, own: Vector, row: int) -> Figure:
    kept, x = _steps(family)
    traces = [*_bands(family, values), line(x, np.asarray(own, dtype=float)[kept], SECOND_ACCENT, f"Run {row + 1:,}")]
    return figure(traces, 230, xaxis=_axis(family), yaxis={"title": {"text": text(title, 22)}}, showlegend=True)


def indices_along(look: Look, family: Family, result: Field, measure: str) -> Figure:
    """Shares are stacked where they add up; totals, and the shares of dependent inputs, are lines with bands."""
    kept, x = _steps(family)
    inputs, shares = list(result.first), (result.totals if measure == "total" else result.firsts)[kept]
    peaks = dict(zip(inputs, np.nan_to_num(shares.value).max(axis=0), strict=True))
    names = [name for name in result.ranked if peaks[name] >= 0.02][:_NAMED]
    up: dict[str, Any] = {"title": {"text": "Share of the variance"}, "range": [0, 1.005], "tickformat": ".0%"}
    known, traces = np.isfinite(result.left[kept]), []
    if measure == "total" or (result.dependent and measure == "first"):
        for name in names:
            value, low, high = (part[:, inputs.index(name)] for part in vars(shares).values())
            traces += [
                band(x[known], low[known], high[known], look.colours[name]),
                line(x, value, look.colours[name], text(look.short(name), LONGEST_LABEL)),
            ]
        return figure(traces, 360, xaxis=_axis(family), yaxis=up, showlegend=True)
    parts = {name: shares.value[:, inputs.index(name)] for name in names}
    left, claimed = result.left[kept], shares.value.sum(axis=1)
    layers = [(text(look.short(name), LONGEST_LABEL), part, look.colours[name]) for name, part in parts.items()]
    rest = (
        ("Other inputs", claimed - sum(parts.values()), "#9aa3ad"),
        ("Interactions", np.maximum(1 - left - claimed, 0), "#ced4da"),
        ("Unexplained", left, FAINT),
    )
    layers += [layer for layer in rest if np.nanmax(layer[1], initial=0) >= 0.005]
    size = result.variances[kept] if measure == "variance" else np.ones(len(x))
    if measure == "variance":
        up = {"title": {"text": "Variance, in the unit squared"}, "rangemode": "tozero"}
    hover = "%{y:.3~g}" if measure == "variance" else "%{y:.0%}"
    for name, part, colour in layers:
        style = {"stackgroup": "all", "fillcolor": colour, "line": {"width": 0}, "hovertemplate": hover}
        traces.append(line(x[known], (part * size)[known], colour, name, **style))
    return figure(traces, 360, xaxis=_axis(family), yaxis=up, showlegend=True, hovermode="x unified")


def _axis(family: Family) -> dict[str, Any]:
    return {"title": {"text": text(family.axis, 40)}, "range": [family.at[0], family.at[-1]], "zeroline": False}
