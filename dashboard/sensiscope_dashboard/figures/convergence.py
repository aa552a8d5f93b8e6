"""Estimates against the number of runs."""

from collections.abc import Sequence
from typing import Any

from sensiscope.designs import DESIGNS
from sensiscope.estimators.convergence import Convergence
from sensiscope.estimators.schemes import Quantity, Schemes
from sensiscope.results import Estimate
from sensiscope_dashboard.figures.style import ACCENT, GREY, SECOND_ACCENT, Figure, Look, band, figure, line, rule, text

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
