"""Estimates against the number of runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sensiscope.designs import DESIGNS
from sensiscope.estimators.convergence import Convergence
from sensiscope.estimators.schemes import Quantity, Schemes
from sensiscope.estimators.settling import BinnedFunction, Settling
from sensiscope.results import Estimate
from sensiscope_dashboard.figures.effects import common_range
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
    named_ticks,
    rule,
    text,
    whiskers,
)

_INPUTS = 6
_SCHEME_LINES = ((GREY, "dot"), (SECOND_ACCENT, "dash"), (ACCENT, "solid"))


def moment(look: Look, response: str, result: Convergence, statistic: str) -> Figure:
    points = [
        (step.runs, getattr(step, statistic))
        for step in result.moments
        if step.runs >= min(10, result.moments[-1].runs / 2)
    ]
    title = f"{'Mean' if statistic == 'mean' else 'Std'} of {look.title(response, 26)['text']}"
    axes = {"xaxis": _runs_axis([runs for runs, _ in points]), "yaxis": {"title": {"text": title}, "zeroline": False}}
    return figure(_banded(points, ACCENT, ""), 280, shapes=[rule("y", points[-1][1].value)], **axes)


def indices(look: Look, result: Convergence, measure: str) -> Figure:
    final = {name: e.value for name, e in getattr(result.steps[-1], measure).items() if e}
    traces: list[dict[str, Any]] = []
    for name in sorted(final, key=lambda name: -final[name])[:_INPUTS]:
        points = [(step.runs, e) for step in result.steps if (e := getattr(step, measure).get(name))]
        fill, curve = _banded(points, look.colours[name], text(look.short(name), 30))
        traces += [
            fill | {"legendgroup": str(len(traces))},
            curve | {"mode": "lines+markers", "legendgroup": str(len(traces))},
        ]
    runs = [step.runs for step in result.steps]
    across = {"type": "log", "title": {"text": "Runs"}, "tickvals": runs, "ticktext": [f"{count:,}" for count in runs]}
    title = "First-order index" if measure == "first" else "Total index"
    return figure(traces, 380, xaxis=across, yaxis={"title": {"text": title}, "rangemode": "tozero"}, showlegend=True)


def binned_function(look: Look, found: Settling, step: BinnedFunction, title: str) -> Figure:
    """Over the function from all runs, and on its scale."""
    x = np.arange(len(found.levels)) if found.levels else (found.lows + found.highs) / 2
    colour, final = look.colours[found.name], found.steps[-1]
    marks: dict[str, Any] = {"mode": "markers", "marker": {"size": 7, "color": colour}, "customdata": step.counts}
    marks["hovertemplate"] = "%{y:.3~g}, from %{customdata:,} runs<extra></extra>"
    errors = whiskers(step.means, step.means - step.reaches, step.means + step.reaches, colour) | {"width": 0}
    scale = common_range(*(own.means for own in found.steps), 1.4 * final.means)
    gaps = np.full(np.sum(step.counts == 0), scale[0] + 0.05 * np.ptp(scale))
    empty = {
        "mode": "markers",
        "marker": {"symbol": "x-thin-open", "size": 7},
        "hovertemplate": "No run<extra></extra>",
    }
    traces = [
        line(x, final.means, GREY, line={"width": 1.2, "dash": "dot"}, hovertemplate=None, hoverinfo="skip"),
        line(x, step.means, colour, error_y=errors | {"thickness": 1}, **marks),
        line(x[step.counts == 0], gaps, INFEASIBLE) | empty,
    ]
    across = look.axis(found.name, 20) | {"zeroline": False} | (named_ticks(found.levels, 10) if found.levels else {})
    heading = {"text": f"{step.runs:,} runs", "x": 0.5, "xref": "paper", "font": {"size": 13}}
    return figure(traces, 255, title=heading, xaxis=across, yaxis={"range": scale, "title": {"text": title}})


def scheme_bands(result: Schemes, quantity: Quantity) -> Figure:
    axis = {"title": {"text": text(quantity.title, 40)}, "zeroline": False}
    return _by_scheme(result, quantity.bands, yaxis=axis, shapes=[rule("y", quantity.reference)])


def scheme_errors(result: Schemes, quantity: Quantity) -> Figure:
    axis = {"title": {"text": "Root mean square error"}, "type": "log", "dtick": "D2", "tickformat": "~g"}
    return _by_scheme(result, quantity.errors, yaxis=axis)


def _by_scheme(result: Schemes, series: dict[str, list[Estimate]], **layout: Any) -> Figure:
    traces = []
    for (scheme, points), (colour, dash) in zip(series.items(), _SCHEME_LINES, strict=True):
        fill, curve = _banded(list(zip(result.sizes, points, strict=True)), colour, DESIGNS[scheme].title)
        traces += [fill, curve | {"line": curve["line"] | {"dash": dash}}]
    across = {"type": "log", "title": {"text": "Runs"}, "tickvals": result.sizes, "tickformat": ","}
    return figure(traces, 340, xaxis=across, showlegend=True, **layout)


def _banded(points: Sequence[tuple[int, Estimate]], colour: str, name: str) -> list[dict[str, Any]]:
    runs = [count for count, _ in points]
    low, value, high = ([getattr(e, part) for _, e in points] for part in ("low", "value", "high"))
    return [band(runs, low, high, colour), line(runs, value, colour, name)]


def _runs_axis(runs: list[int]) -> dict[str, Any]:
    digits = (1, 2, 5) if runs[-1] < 300 * runs[0] else (1,)
    ticks = [digit * 10**power for power in range(7) for digit in digits]
    return {"type": "log", "title": {"text": "Runs"}, "tickvals": ticks, "ticktext": [f"{tick:,}" for tick in ticks]}
