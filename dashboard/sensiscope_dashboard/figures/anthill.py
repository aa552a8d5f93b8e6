"""The runs as points: a matrix of scatter plots, and one cell enlarged."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from sensiscope.arrays import Mask, Vector, standardize, varies
from sensiscope.wording import DASH
from sensiscope_dashboard.figures.style import (
    ACCENT,
    FEASIBLE,
    GREY,
    INFEASIBLE,
    PALETTE,
    Figure,
    Look,
    figure,
    packed,
    rule,
    text,
    translucent,
)

_GAP = 0.012
_BARS = 20
_STATES = (
    ("Infeasible", INFEASIBLE, "x", "✕"),
    ("Feasible", FEASIBLE, "circle", "●"),
    ("Failed", GREY, "square", "■"),
    ("Finished", ACCENT, "circle", "●"),
)


@dataclass(frozen=True)
class Cloud:
    look: Look
    rows: Vector
    """The runs that are drawn."""
    chosen: Mask | None
    colour_by: str | None
    response: str | None

    @cached_property
    def states(self) -> Vector:
        """For each run drawn, its position in ``_STATES``."""
        study = self.look.study
        found = (
            np.full(len(self.rows), 3)
            if study.feasibility is None
            else np.nan_to_num(study.feasibility[self.rows], nan=2)
        )
        failed = np.isnan(self.values(self.response)) if self.response else False
        return np.where(failed, 2, found).astype(int)

    def values(self, name: str) -> Vector:
        return self.look.study.values(name)[self.rows]

    def key(self) -> list[tuple[str, str, str]]:
        """A mark, its colour and its meaning, for each kind of point."""
        study, found = self.look.study, []
        if self.colour_by:
            levels = study.levels(self.colour_by)[: len(PALETTE)]
            found += [("●", colour, level) for level, colour in zip(levels, PALETTE, strict=False)]
        if (self.states < 3).any():
            present = (_STATES[state] for state in np.unique(self.states))
            found += [(mark, GREY if self.colour_by else colour, title) for title, colour, _, mark in present]
        return found

    def points(self, size: float) -> dict[str, Any]:
        opacity = float(np.clip(14 / len(self.rows) ** 0.5, 0.3, 0.8))
        marker: dict[str, Any] = {"size": size * float(np.clip(2.2 - 0.45 * np.log10(len(self.rows)), 0.45, 1.3))}
        marker |= {"opacity": opacity, "color": ACCENT}
        if (self.states < 3).any():
            marker |= {
                "symbol": [_STATES[state][2] for state in self.states],
                "color": packed(self.states.astype(float)),
            }
            marker |= {"cmin": 0, "cmax": 3, "colorscale": [[k / 3, state[1]] for k, state in enumerate(_STATES)]}
        if self.colour_by:
            marker = {key: marker[key] for key in ("size", "opacity", "symbol") if key in marker} | self._colouring(
                self.colour_by
            )
        picked = None if self.chosen is None else np.flatnonzero(self.chosen[self.rows]).tolist()
        return {
            "marker": marker,
            "selectedpoints": picked,
            "selected": {"marker": {"opacity": 0.95}},
            "unselected": {"marker": {"opacity": 0.16, "color": GREY}},
            "showlegend": False,
        }

    def _colouring(self, name: str) -> dict[str, Any]:
        values = self.values(name)
        if self.look.study.is_text(name):
            last = len(PALETTE) - 1
            scale = [[position / last, colour] for position, colour in enumerate(PALETTE)]
            return {"color": packed(np.nan_to_num(values) % len(PALETTE)), "cmin": 0, "cmax": last, "colorscale": scale}
        bar = {
            "title": {"text": self.look.title(name, 40)["text"], "side": "right"},
            "thickness": 12,
            "len": 0.6,
            "xpad": 44,
            "outlinewidth": 0,
        }
        return {"color": packed(values), "colorscale": "Viridis", "showscale": True, "colorbar": bar}


def matrix(cloud: Cloud, names: list[str], ranks: bool) -> Figure:
    count = len(names)
    layout: dict[str, Any] = {"shapes": [], "annotations": []}
    traces: list[dict[str, Any]] = [
        {
            "type": "splom",
            "dimensions": [{"label": text(name), "values": packed(cloud.values(name))} for name in names],
            "xaxes": [_axis("x", k + 1) for k in range(count)],
            "yaxes": [_axis("y", k + 1) for k in range(count)],
            "showupperhalf": False,
            "diagonal": {"visible": False},
            "hovertemplate": "%{x:.4~g}, %{y:.4~g}<extra></extra>",
            **cloud.points(5.5 if count < 6 else 4),
        }
    ]
    spans = [[k / count + _GAP / 2, (k + 1) / count - _GAP / 2] for k in range(count)]
    heights = [[1 - high, 1 - low] for low, high in spans]
    brushed = {}
    for k, name in enumerate(names):
        shared = cloud.look.axis(name) | {
            "range": _extent(cloud, name),
            "nticks": 4,
            "tickfont": {"size": 10},
            "zeroline": False,
        }
        shared |= {
            "title": {"text": _wrapped(cloud.look.study.label(name), 100 // count), "font": {"size": 12}, "standoff": 6}
        }
        if k < count - 1:
            layout[_axis("xaxis", k + 1)] = shared | {"domain": spans[k], "anchor": _axis("y", count)}
            brushed[_axis("x", k + 1)] = name
        if k > 0:
            layout[_axis("yaxis", k + 1)] = shared | {"domain": heights[k], "anchor": "x"}
            brushed[_axis("y", k + 1)] = name
        own = count + 1 + k
        last = shared if k == count - 1 else {"range": shared["range"], "visible": False}
        layout[f"xaxis{own}"] = last | {"domain": spans[k], "anchor": f"y{own}", "fixedrange": True, "showgrid": False}
        layout[f"yaxis{own}"] = {
            "domain": [heights[k][0], heights[k][1] - 0.17 / count],
            "anchor": f"x{own}",
            "visible": False,
            "fixedrange": True,
        }
        traces += [bars | {"xaxis": f"x{own}", "yaxis": f"y{own}"} for bars in _histogram(cloud, name)]
        layout["annotations"].append(
            _label(np.mean(spans[k]), heights[k][1], f"<b>{text(name, max(9, 115 // count))}</b>", 12)
            | {"yanchor": "top"}
        )
    for (row, column), r in _correlations(cloud, names, ranks).items():
        tint = translucent("#2f6ed6" if (r or 0) > 0 else "#d67800", round(0.04 + 0.5 * abs(r or 0), 3))
        layout["shapes"].append(
            _cell(spans[column], heights[row], tint if r and abs(r) > 0.05 else "rgba(134,142,150,0.06)")
        )
        layout["shapes"].append(_cell(spans[row], heights[column], "rgba(134,142,150,0.06)"))
        words = DASH if r is None else f"{r:z.2f}".replace("-", "−")
        layout["annotations"].append(_label(np.mean(spans[column]), np.mean(heights[row]), words, 12 + 9 * abs(r or 0)))
    meta = {"axes": brushed, "matrix": names}
    return figure(
        traces,
        int(np.clip(150 + 100 * count, 520, 1000)),
        dragmode="select",
        barmode="overlay",
        bargap=0.06,
        meta=meta,
        **layout,
    )


def pair(cloud: Cloud, x: str, y: str) -> Figure:
    trace = {
        "type": "scattergl",
        "mode": "markers",
        "x": packed(cloud.values(x)),
        "y": packed(cloud.values(y)),
        **cloud.points(8),
    }
    trace |= {
        "customdata": (cloud.rows + 1).tolist(),
        "hovertemplate": "Run %{customdata}: %{x:.4~g}, %{y:.4~g}<extra></extra>",
    }
    shapes, labels = [], []
    for axis, name in (("x", x), ("y", y)):
        values = cloud.look.study.values(name)
        if varies(values) and not cloud.look.study.is_text(name):
            mean, std = float(np.nanmean(values)), float(np.nanstd(values, ddof=1))
            for at, words in ((mean - std, "−σ"), (mean, "mean"), (mean + std, "+σ")):
                shapes.append(rule(axis, at, "solid" if words == "mean" else "dot"))
                across = (
                    {"y": 1, "yref": "paper", "yanchor": "bottom"}
                    if axis == "x"
                    else {"x": 1, "xref": "paper", "xanchor": "left"}
                )
                labels.append(
                    {axis: at, **across, "text": words, "showarrow": False, "font": {"size": 11, "color": GREY}}
                )
    axes = {
        f"{axis}axis": cloud.look.axis(name) | {"range": _extent(cloud, name), "zeroline": False}
        for axis, name in (("x", x), ("y", y))
    }
    return figure(
        [trace],
        540,
        dragmode="select",
        shapes=shapes,
        annotations=labels,
        meta={"axes": {"x": x, "y": y}},
        margin={"r": 46, "t": 44},
        **axes,
    )


def _axis(kind: str, position: int) -> str:
    return kind if position == 1 else f"{kind}{position}"


def _wrapped(words: str, width: int) -> str:
    whole = words if len(words) <= 2 * width else f"{words[: width - 1]}…{words[-width:]}"
    return "<br>".join(text(whole[start : start + width]) for start in range(0, len(whole), width))


def _extent(cloud: Cloud, name: str) -> list[float]:
    values = cloud.values(name)
    if not np.isfinite(values).any():
        return [0, 1]
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.5 if cloud.look.study.is_text(name) else 0.06 * (high - low) if varies(values) else abs(low) / 10 or 1
    return [low - margin, high + margin]


def _histogram(cloud: Cloud, name: str) -> list[dict[str, Any]]:
    """Of all runs, drawn or not; the chosen ones in front."""
    values = cloud.look.study.values(name)
    usable = np.isfinite(values)
    if not usable.any():
        return []
    low, high = (
        _extent(cloud, name)
        if cloud.look.study.is_text(name) or not varies(values)
        else (np.nanmin(values), np.nanmax(values))
    )
    bars = len(cloud.look.study.levels(name)) or int(np.clip(usable.sum() ** 0.5, 5, _BARS))
    width = (high - low) / bars
    places = np.clip((values[usable] - low) / width, 0, bars - 1).astype(int)
    colour = cloud.look.colours.get(name, "#748094")
    layers = (
        [(places, colour)]
        if cloud.chosen is None
        else [(places, translucent(GREY, 0.3)), (places[cloud.chosen[usable]], colour)]
    )
    centres = low + width * (np.arange(bars) + 0.5)
    common = {
        "type": "bar",
        "x": centres,
        "showlegend": False,
        "hovertemplate": "%{y} runs near %{x:.3~g}<extra></extra>",
    }
    return [common | {"y": np.bincount(found, minlength=bars), "marker": {"color": fill}} for found, fill in layers]


def _correlations(cloud: Cloud, names: list[str], ranks: bool) -> dict[tuple[int, int], float | None]:
    study = cloud.look.study

    def prepared(values: Vector) -> Vector | None:
        return standardize(stats.rankdata(values) if ranks else values) if varies(values) and len(values) > 2 else None

    whole = {name: prepared(study.values(name)) for name in names if np.isfinite(study.values(name)).all()}
    found: dict[tuple[int, int], float | None] = {}
    for row, column in combinations(range(len(names)), 2):
        both = names[row], names[column]
        if all(name in whole for name in both):
            first, second = (whole[name] for name in both)
        else:
            usable = np.isfinite(study.values(both[0])) & np.isfinite(study.values(both[1]))
            first, second = (prepared(study.values(name)[usable]) for name in both)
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
