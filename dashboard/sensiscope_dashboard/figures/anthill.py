"""Scatter plots of the runs: responses against inputs, the matrix of all columns, and one cell enlarged."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from sensiscope.arrays import Vector, standardize, varies
from sensiscope.sobol.estimators.binning import bins_of
from sensiscope.wording import DASH
from sensiscope_dashboard.figures.cloud import Cloud
from sensiscope_dashboard.figures.style import GREY, SECOND_ACCENT, Figure, figure, rule, translucent, wrapped

_GAP = 0.012
_BARS, _MEANS = 20, 8
_SHADE = "rgba(134,142,150,0.06)"
_SMALL, _UNTITLED = {"tickfont": {"size": 11}}, {"title": {"text": "", "standoff": 0}, "tickfont": {"size": 10}}


def against_inputs(cloud: Cloud, inputs: list[str], responses: list[str]) -> Figure:
    """A row for each response; a single one takes two, so that its cells are not tall and thin."""
    is_wrapped = len(responses) == 1 and len(inputs) > 3
    width = (len(inputs) + 1) // 2 if is_wrapped else len(inputs)
    rows = (
        [(responses[0], range(width)), (responses[0], range(width, len(inputs)))]
        if is_wrapped
        else [(y, range(width)) for y in responses]
    )
    across, up = (
        _spans(width, 0.02),
        [[1 - high, 1 - low] for low, high in _spans(len(rows), 0.17 if is_wrapped else 0.04)],
    )
    layout: dict[str, Any] = {"shapes": []}
    brushed, traces, means = dict[str, str](), list[dict[str, Any]](), []
    for row, (y, columns) in enumerate(rows, 1):
        own = cloud.small_axis(y, 4, is_upright=True) | _titled(cloud, y, 48 // len(rows), 3)
        layout[_axis("yaxis", row)] = own | {"domain": up[row - 1], "anchor": _axis("x", columns[0] + 1)}
        for k in columns:
            x, place = inputs[k], {"xaxis": _axis("x", k + 1), "yaxis": _axis("y", row)}
            own = cloud.small_axis(x, max(4, 18 // width)) | _titled(cloud, x, 118 // width)
            layout[_axis("xaxis", k + 1)] = own | {"domain": across[k % width], "anchor": place["yaxis"]}
            layout["shapes"].append(_cell(across[k % width], up[row - 1], _SHADE))
            layout["shapes"] += filter(None, [cloud.outline(cloud.limits, x, y, list(place.values()))])
            brushed |= {place["xaxis"]: x, place["yaxis"]: y}
            traces.append(_scatter(cloud, x, y, 5.5, with_bar=not traces) | place)
            means.append(_means(cloud, x, y) | place)
    return figure([*traces, *means], 200 + 130 * len(rows), **_brushing(cloud, brushed), **layout)


def _scatter(cloud: Cloud, x: str, y: str, size: float, with_bar: bool = True) -> dict[str, Any]:
    places = {"x": cloud.positions(x), "y": cloud.positions(y)}
    exact = [f"%{{{axis}:.4~g}}" for axis, name in (("x", x), ("y", y)) if not cloud.jitter(name)]
    hover = {"hovertemplate": f"Run %{{customdata}}{': ' * bool(exact)}{', '.join(exact)}<extra></extra>"}
    return {"type": "scattergl", "mode": "markers", **places, **cloud.points(size, with_bar=with_bar), **hover}


def _means(cloud: Cloud, across: str, up: str) -> dict[str, Any]:
    """Of the runs at each level, or in bins."""
    x, y = cloud.analysed(across), cloud.analysed(up)
    x, y = (own[np.isfinite(x) & np.isfinite(y)] for own in (x, y))
    bins = bins_of(x, len(cloud.levels(across)) or min(_MEANS, len(x) // 10)) if len(x) >= 20 else np.empty(0, int)
    places = {
        axis: np.bincount(bins, own[: len(bins)]) / np.bincount(bins) for axis, own in zip("xy", (x, y), strict=True)
    }
    return {
        "type": "scattergl",
        "mode": "markers" if cloud.look.study.is_text(across) else "lines+markers",
        **places,
        "line": {"color": SECOND_ACCENT, "width": 2},
        "marker": {"color": SECOND_ACCENT, "size": 7, "symbol": "diamond"},
        "unselected": {"marker": {"opacity": 1}},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _brushing(cloud: Cloud, axes: dict[str, str], **more: Any) -> dict[str, Any]:
    return {"dragmode": "select", "hoverdistance": 6, "meta": cloud.meta(axes) | more}


def _spans(count: int, gap: float) -> list[list[float]]:
    width = (1 + gap) / count
    return [[k * width, min((k + 1) * width - gap, 1)] for k in range(count)]


def _titled(cloud: Cloud, name: str, width: int, lines: int = 2) -> dict[str, Any]:
    words = wrapped(cloud.look.study.label(name), width, lines)
    return {"title": {"text": words, "font": {"size": 12}, "standoff": 6}, **_SMALL}


def matrix(cloud: Cloud, names: list[str], ranks: bool) -> Figure:
    """Each column is named once, on the diagonal."""
    count = len(names)
    layout: dict[str, Any] = {"shapes": [], "annotations": []}
    traces: list[dict[str, Any]] = [
        {
            "type": "splom",
            "dimensions": [{"label": "", "values": cloud.positions(name)} for name in names],
            "xaxes": [_axis("x", k + 1) for k in range(count)],
            "yaxes": [_axis("y", k + 1) for k in range(count)],
            "showupperhalf": False,
            "diagonal": {"visible": False},
            **cloud.points(5.5 if count < 6 else 4),
        }
    ]
    spans = _spans(count, _GAP)
    heights, brushed = [[1 - high, 1 - low] for low, high in _spans(count, 2 * _GAP)], {}
    for k, name in enumerate(names):
        shared = cloud.small_axis(name, 4 if count < 8 else 2) | _UNTITLED
        if k < count - 1:
            layout[_axis("xaxis", k + 1)] = shared | {"domain": spans[k], "anchor": _axis("y", count)}
            brushed[_axis("x", k + 1)] = name
        if k > 0:
            few = cloud.small_axis(name, 3, is_upright=True) | _UNTITLED
            layout[_axis("yaxis", k + 1)] = few | {"domain": heights[k], "anchor": "x"}
            brushed[_axis("y", k + 1)] = name
        own, words = count + 1 + k, wrapped(cloud.look.study.label(name), 120 // count)
        last = shared if k == count - 1 else shared | {"visible": False}
        layout[f"xaxis{own}"] = last | {"domain": spans[k], "anchor": f"y{own}", "fixedrange": True, "showgrid": False}
        room = min(0.045 * (1 + words.count("<br>")), 0.6 / count)
        up = {"domain": [heights[k][0], heights[k][1] - room], "anchor": f"x{own}"}
        layout[f"yaxis{own}"] = up | {"visible": False, "fixedrange": True}
        traces += [bars | {"xaxis": f"x{own}", "yaxis": f"y{own}"} for bars in _histogram(cloud, name)]
        layout["annotations"].append(
            _label(np.mean(spans[k]), heights[k][1], f"<b>{words}</b>", 11) | {"yanchor": "top"}
        )
    for (row, column), r in _correlations(cloud, names, ranks).items():
        tint = translucent("#2f6ed6" if (r or 0) > 0 else "#d67800", round(0.04 + 0.5 * abs(r or 0), 3))
        layout["shapes"].append(_cell(spans[column], heights[row], tint if r and abs(r) > 0.05 else _SHADE))
        layout["shapes"].append(_cell(spans[row], heights[column], _SHADE))
        axes = _axis("x", row + 1), _axis("y", column + 1)
        layout["shapes"] += filter(None, [cloud.outline(cloud.limits, names[row], names[column], axes)])
        words = DASH if r is None else f"{r:z.2f}".replace("-", "−")
        layout["annotations"].append(_label(np.mean(spans[column]), np.mean(heights[row]), words, 12 + 7 * abs(r or 0)))
    height = int(np.clip(100 + 90 * count, 520, 1000))
    return figure(traces, height, barmode="overlay", **_brushing(cloud, brushed, matrix=names), **layout)


def pair(cloud: Cloud, x: str, y: str) -> Figure:
    shapes, labels = list(filter(None, [cloud.outline(cloud.limits, x, y)])), []
    for axis, name in (("x", x), ("y", y)):
        values = cloud.analysed(name)
        if varies(values) and not (len(cloud.levels(name)) or cloud.look.is_log(name)):
            mean, std = float(np.nanmean(values)), float(np.nanstd(values, ddof=1))
            is_roomy = std > np.ptp(cloud.extent(name)) / 20
            for at, words in ((mean - std, "−σ"), (mean, "mean"), (mean + std, "+σ")):
                shapes.append(rule(axis, at, "solid" if words == "mean" else "dot"))
                side = (
                    {"y": 1, "yref": "paper", "yanchor": "bottom"}
                    if axis == "x"
                    else {"x": 1, "xref": "paper", "xanchor": "left"}
                )
                label = {axis: at, **side, "text": words, "showarrow": False, "font": {"size": 11, "color": GREY}}
                labels += [label] if is_roomy or words == "mean" else []
    axes = {"xaxis": cloud.axis(x), "yaxis": cloud.axis(y) | {"title": cloud.look.title(y, 48)}}
    layout = {"shapes": shapes, "annotations": labels, "margin": {"r": 46, "t": 44}, **axes}
    return figure([_scatter(cloud, x, y, 8)], 540, **_brushing(cloud, {"x": x, "y": y}), **layout)


def _axis(kind: str, position: int) -> str:
    return kind if position == 1 else f"{kind}{position}"


def _histogram(cloud: Cloud, name: str) -> list[dict[str, Any]]:
    """Of all analysed runs, drawn or not; the chosen ones in front."""
    values, levels = cloud.analysed(name), cloud.levels(name)
    usable = np.isfinite(values)
    if not varies(values):
        return []
    if len(levels) > 1:
        centres, widths = levels, np.full(len(levels), 1.6 * cloud.jitter(name))
        places = np.searchsorted((levels[1:] + levels[:-1]) / 2, values[usable])
    else:
        spaced = np.geomspace if cloud.look.is_log(name) else np.linspace
        edges = spaced(np.nanmin(values), np.nanmax(values), int(np.clip(usable.sum() ** 0.5, 5, _BARS)) + 1)
        centres, widths = (edges[1:] + edges[:-1]) / 2, 0.94 * np.diff(edges)
        places = np.searchsorted(edges[1:-1], values[usable])
    colour = cloud.look.colours.get(name, "#748094")
    layers = (
        [(places, colour)]
        if cloud.chosen is None
        else [(places, translucent(GREY, 0.3)), (places[cloud.chosen[usable]], colour)]
    )
    hover = "%{y} runs near %{x:.3~g}<extra></extra>"
    common = {"type": "bar", "x": centres, "width": widths, "showlegend": False, "hovertemplate": hover}
    return [
        common | {"y": np.bincount(found, minlength=len(centres)), "marker": {"color": fill}} for found, fill in layers
    ]


def _correlations(cloud: Cloud, names: list[str], ranks: bool) -> dict[tuple[int, int], float | None]:
    study = cloud.look.study
    columns = {name: study.values(name)[study.in_sample] for name in names}

    def prepared(values: Vector) -> Vector | None:
        return standardize(stats.rankdata(values) if ranks else values) if varies(values) and len(values) > 2 else None

    whole = {name: prepared(values) for name, values in columns.items() if np.isfinite(values).all()}
    found: dict[tuple[int, int], float | None] = {}
    for row, column in combinations(range(len(names)), 2):
        both = names[row], names[column]
        if all(name in whole for name in both):
            first, second = (whole[name] for name in both)
        else:
            usable = np.isfinite(columns[both[0]]) & np.isfinite(columns[both[1]])
            first, second = (prepared(columns[name][usable]) for name in both)
        if first is None or second is None or any(len(study.levels(name)) > 2 for name in both):
            found[row, column] = None
        else:
            found[row, column] = float(first @ second / len(first))
    return found


def _cell(across: list[float], up: list[float], fill: str) -> dict[str, Any]:
    corners = {"x0": across[0], "x1": across[1], "y0": up[0], "y1": up[1]}
    return {
        "type": "rect",
        "xref": "paper",
        "yref": "paper",
        **corners,
        "fillcolor": fill,
        "line": {"width": 0},
        "layer": "below",
    }


def _label(x: Any, y: Any, words: str, size: float) -> dict[str, Any]:
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "middle"}
    return place | {"text": words, "showarrow": False, "font": {"size": size}}
