"""The cost of a share, rules on the runs, proposed runs, and predictions."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sensiscope.arrays import Mask, Vector
from sensiscope.conditions import limits_in
from sensiscope.estimators.rules import Rule
from sensiscope.improvement.matching import CLOSE, Matching
from sensiscope.improvement.result import Improvement, target_text
from sensiscope.study.selection import drawn_rows
from sensiscope_dashboard.figures.cloud import CHOSEN_COLOUR, Cloud
from sensiscope_dashboard.figures.comparison import RULE_COLOURS
from sensiscope_dashboard.figures.style import (
    ACCENT,
    GREY,
    INFEASIBLE,
    SECOND_ACCENT,
    Figure,
    Look,
    band,
    figure,
    line,
    of_runs,
    row_axis,
    rule,
    text,
    whiskers,
)

_MOST_RUNS = 2_000


def cost_curve(plan: Improvement) -> Figure:
    costs = [own.cost for own in plan.curve]
    values, lows, highs = ([getattr(own.share, end) for own in plan.curve] for end in ("value", "low", "high"))
    hover = {"hovertemplate": "%{y:.2%} for %{x:.3~g}<extra></extra>"}
    answer = _markers("This change", [plan.cost], [plan.after.value], SECOND_ACCENT, "diamond", 13) | hover
    traces = [
        band(costs, lows, highs, ACCENT),
        line(costs, values, ACCENT, "Cheapest for each share", mode="lines+markers") | hover,
        answer,
    ]
    label = {
        "x": 0,
        "xref": "paper",
        "y": plan.levers.target,
        "xanchor": "left",
        "yanchor": "bottom",
        "showarrow": False,
    }
    return figure(
        traces,
        290,
        xaxis={"title": {"text": "Cost of tightening"}, "zeroline": False},
        yaxis={"title": {"text": "Share feasible"}, "tickformat": ".4~%"},
        shapes=[rule("y", plan.levers.target, "dash")],
        annotations=[label | {"text": text(f"Target {target_text(plan.levers.target)}"), "font": {"size": 12}}],
    )


def _markers(name: str, x: Any, y: Any, colour: str, symbol: str, size: float, opacity: float = 1) -> dict[str, Any]:
    marker = {"color": colour, "symbol": symbol, "size": size, "opacity": opacity}
    return {"type": "scatter", "mode": "markers", "name": text(name, 40), "x": x, "y": y, "marker": marker}


def _runs(look: Look, rows: Vector, across: str, up: str, *style: Any) -> dict[str, Any]:
    """``style`` is the name, colour, symbol, size and opacity."""
    cloud = Cloud(look, drawn_rows(look.study, [across, up], most=_MOST_RUNS), None, None, None)
    own = np.isin(cloud.rows, rows)
    x, y = (cloud.jittered(name)[own] for name in (across, up))
    return _markers(style[0], x, y, *style[1:]) | of_runs(cloud.rows[own])


def _axes(look: Look, across: str, up: str) -> dict[str, Any]:
    return {"xaxis": look.axis(across) | {"zeroline": False}, "yaxis": look.axis(up, 40) | {"zeroline": False}}


def boxes(look: Look, cases: Vector, noun: str, rules: Sequence[Rule], across: str, up: str) -> Figure:
    cloud = Cloud(look, drawn_rows(look.study, [across, up], most=_MOST_RUNS), None, None, None)
    traces = [
        _runs(look, np.flatnonzero(cases == 0), across, up, "Other runs", GREY, "circle", 6, 0.45),
        _runs(
            look,
            np.flatnonzero(cases == 1),
            across,
            up,
            look.naming.said(noun[0].upper() + noun[1:]),
            INFEASIBLE,
            "x",
            7,
            0.9,
        ),
    ]
    limits: list[Mapping[str, Any]] = [limits_in([look.study.condition(own.text)]) for own in rules]
    shapes = [cloud.outline(own, across, up, colour=colour) for own, colour in zip(limits, RULE_COLOURS, strict=False)]
    axes = {"xaxis": cloud.axis(across), "yaxis": cloud.axis(up) | {"title": look.title(up, 40)}}
    return figure(traces, 360, shapes=list(filter(None, shapes)), showlegend=True, **axes)


def proposed(look: Look, points: pd.DataFrame, across: str, up: str) -> Figure:
    """With one input, they stand along the foot of the response's plot."""
    study = look.study

    def places(name: str) -> Any:
        if name not in points:
            return np.full(len(points), np.nanmin(study.drawn(name), initial=np.inf))
        return (
            pd.Index(study.levels(name)).get_indexer(points[name]) if study.is_text(name) else points[name].to_numpy()
        )

    traces = [
        _runs(look, np.flatnonzero(study.in_sample), across, up, "Runs", GREY, "circle", 6, 0.45),
        _runs(
            look, np.flatnonzero(study.trains_only), across, up, "Chosen earlier", CHOSEN_COLOUR, "diamond-open", 7, 0.8
        ),
        _markers("Proposed", places(across), places(up), SECOND_ACCENT, "diamond", 9)
        | {"hovertemplate": "%{x:.4~g}, %{y:.4~g}<extra></extra>"},
    ]
    return figure([own for own in traces if len(own["x"])], 360, showlegend=True, **_axes(look, across, up))


def predicted(look: Look, response: str, found: pd.DataFrame, outside: Mask) -> Figure:
    traces, numbers = [], np.arange(1, len(found) + 1)
    for name, own, colour, symbol in (
        ("Inside the runs", ~outside, ACCENT, "circle"),
        ("Outside", outside, SECOND_ACCENT, "diamond-open"),
    ):
        value, low, high = (found[response + suffix].to_numpy()[own] for suffix in ("", " low", " high"))
        hover = {"hovertemplate": "Point %{x}: %{y:.4~g}<extra></extra>", "error_y": whiskers(value, low, high, colour)}
        traces += [_markers(name, numbers[own], value, colour, symbol, 8) | hover] * bool(own.any())
    across = {"title": {"text": "Point"}, "zeroline": False, "range": [0.5, len(found) + 0.5], "tickformat": "d"}
    ticks = {"dtick": 1} if len(found) < 12 else {}
    return figure(
        traces, 270, showlegend=True, xaxis=across | ticks, yaxis={"title": look.title(response, 30), "zeroline": False}
    )


def misfits(look: Look, result: Matching, kept: int) -> Figure:
    added = ([name for name in after.at if name not in before.at] for before, after in pairwise(result.updates))
    labels = ["None", *(look.short(name) + f" and {len(more)} more" * bool(more) for name, *more in added)]
    values, rows = [update.misfit for update in result.updates], list(range(len(labels)))
    marker = {"size": [12 if k == kept else 7 for k in rows], "color": [ACCENT if k <= kept else GREY for k in rows]}
    drawn = line(values, rows, GREY, line={"width": 1.4}, mode="lines+markers", marker=marker)
    drawn |= {"hovertemplate": "%{x:.2~g}<extra></extra>", "cliponaxis": False}
    across = {"title": {"text": "Misfit, in standard deviations"}, "rangemode": "tozero"}
    up = row_axis([labels[0], *(f"+ {label}" for label in labels[1:])], 24)
    return figure([drawn], 70 + 22 * max(len(rows), 5), xaxis=across, yaxis=up, shapes=[rule("x", CLOSE)])
