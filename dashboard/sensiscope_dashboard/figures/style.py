"""What all figures share: colours, templates, and the one way in which users' text enters a figure."""

import base64
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.study import Study
from sensiscope.study.input_ranking import ranked_inputs
from sensiscope.wording import shortened
from sensiscope_dashboard.naming import Naming

Figure = dict[str, Any]

# After Okabe and Ito, and Paul Tol; without the green and red that mean feasible and infeasible.
PALETTE = (
    *("#1f78c1", "#e69f00", "#b05aa8", "#56b4e9", "#a8a232", "#6a5acd"),
    *("#cc79a7", "#44aa99", "#9c6b3f", "#7f9cc0", "#d9c75a", "#8a3f6b"),
)
ACCENT, SECOND_ACCENT = "#4c6ef5", "#e69f00"
FEASIBLE, INFEASIBLE = "#1a9e6e", "#e0402f"
GREY, FAINT = "#868e96", "rgba(134,142,150,0.22)"
DIVERGING = [
    [0, "rgb(224,130,10)"],
    [0.4999, "rgba(224,130,10,0.04)"],
    [0.5, "rgba(47,110,214,0.04)"],
    [1, "rgb(47,110,214)"],
]
SEQUENTIAL = [[0, "rgba(76,110,245,0.06)"], [1, "rgba(76,110,245,0.6)"]]
LONGEST_LABEL = 30
_LOG_AXIS = {"type": "log"}
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def text(words: str, most: int = 60) -> str:
    """Plotly would read tags, entities, %{templates} and $TeX$."""
    return shortened(words, _letters_in(words, most)).translate(_ENTITIES)


def _letters_in(words: str, room: int) -> int:
    """How many letters like these take the room of so many ordinary ones."""
    width = sum(1.6 if letter in "WM" else 1.3 if letter.isupper() or letter in "wm" else 1 for letter in words)
    return room if width <= 1.08 * len(words) else round(room * 1.08 * len(words) / width)


def wrapped(words: str, width: int, lines: int = 2) -> str:
    """Broken at spaces and underscores, and cut in the middle if that takes too many lines."""
    width = _letters_in(words, width)
    for most in range(width * lines, 0, -1):
        broken = textwrap.wrap(
            shortened(words, most).replace("_", "_\t"), width + 1, expand_tabs=False, replace_whitespace=False
        )
        if len(broken) <= lines:
            break
    return "<br>".join(text(line.replace("\t", ""), 99) for line in broken)


def bare_text(words: str, most: int = 60) -> str:
    """For 3-D scenes and the ticks of parallel axes, which show entities as they are but may still read tags."""
    return shortened(words, most).replace("<", "‹").replace(">", "›")


@dataclass(frozen=True)
class Look:
    """How one study's columns are named, coloured and scaled."""

    study: Study
    colours: dict[str, str]
    naming: Naming
    is_logarithmic: bool = False
    """For the columns that span decades."""

    def short(self, name: str) -> str:
        return self.study.labels.get(name, name)

    def title(self, name: str, most: int = 60) -> dict[str, Any]:
        return {"text": text(self.study.label(name), most), "standoff": 8}

    def is_log(self, name: str) -> bool:
        return self.is_logarithmic and spans_decades(self.study, name)

    def axis(self, name: str, most: int = 60) -> dict[str, Any]:
        levels = self.study.levels(name)
        ticks = named_ticks(levels, 14) | {"range": [-0.5, len(levels) - 0.5]} if 0 < len(levels) <= 12 else {}
        return {"title": self.title(name, most), **ticks, **(_LOG_AXIS if self.is_log(name) else {})}

    def bare_ticks(self, name: str) -> dict[str, Any]:
        levels = self.study.levels(name)
        return {"tickvals": list(range(len(levels))), "ticktext": [bare_text(k, 14) for k in levels]} if levels else {}

    def rows(self, names: Sequence[str], most: int = LONGEST_LABEL) -> dict[str, Any]:
        return row_axis([self.short(name) for name in names], most)


def spans_decades(study: Study, name: str) -> bool:
    """A few values near 0, as of a uniform input from 0, are no decades."""
    values = study.values(name)[:20_000]
    values = values[np.isfinite(values)]
    if study.is_text(name) or len(values) < 5 or np.nanmin(study.values(name)) <= 0:
        return False
    return bool(values.max() >= 50 * values.min() and np.median(values) < 0.25 * values.max())


@lru_cache(maxsize=4)
def look_of(study: Study) -> Look:
    """With more inputs than colours, the inputs that matter get the distinct ones."""
    few = len(study.inputs) <= len(PALETTE)
    order = study.inputs if few else ranked_inputs(study, [*study.scalars, *study.responses[::-10]][:100])
    return Look(study, {name: _colour(position) for position, name in enumerate(order)}, Naming(study))


def _colour(position: int) -> str:
    """The palette, then paler, then darker."""
    return blended(PALETTE[position % len(PALETTE)], (0, 0.5, -0.38)[position // len(PALETTE) % 3])


def blended(colour: str, paler: float) -> str:
    """Towards white, or if negative towards black."""
    return "#" + "".join(
        f"{round(channel + abs(paler) * (255 * (paler > 0) - channel)):02x}" for channel in channels(colour)
    )


def channels(colour: str) -> list[int]:
    return [int(colour[k : k + 2], 16) for k in (1, 3, 5)]


def template(dark: bool, large: bool = False) -> dict[str, Any]:
    size = 18 if large else 13
    ink, paper = ("#d5d8dc", "#242529") if dark else ("#343a40", "#ffffff")
    axis = {
        "gridcolor": "rgba(134,142,150,0.16)",
        "zerolinecolor": "rgba(134,142,150,0.45)",
        "linecolor": "rgba(134,142,150,0.45)",
        "automargin": True,
        "ticks": "",
        "ticklabelstandoff": 4,
        "title": {"font": {"size": size}, "standoff": 8},
        "tickfont": {"size": size - 1},
        "exponentformat": "power",
        "minorloglabels": "none",
    }
    wall = {"gridcolor": "#4a4d55" if dark else "#dee2e6", "showbackground": False, "zeroline": False}
    layout = {
        "font": {
            "family": "-apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif",
            "size": size,
            "color": ink,
        },
        "paper_bgcolor": paper,
        "plot_bgcolor": paper,
        "xaxis": axis,
        "yaxis": axis,
        "scene": {"xaxis": wall, "yaxis": wall, "zaxis": wall},
        "margin": {"l": 16, "r": 22, "t": 26, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": paper, "bordercolor": GREY, "font": {"color": ink}},
        "hovermode": "closest",
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": GREY, "activecolor": ACCENT},
    }
    return {"layout": layout}


def figure(traces: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    return {"data": traces, "layout": {"height": height, **layout}}


def packed(values: Vector) -> dict[str, str]:
    """As binary, in single precision where that still tells the values apart."""
    finite = values[np.isfinite(values)]
    size = np.abs(finite).max(initial=0)
    kind = "f4" if finite.size and 1e-30 < size < 1e30 and np.ptp(finite) > 1e-2 * size else "f8"
    kind = "u4" if values.dtype == np.uint32 else kind
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def of_runs(rows: Vector) -> dict[str, Any]:
    """For a trace whose points are these runs, so that a click opens one."""
    hover = "Run %{customdata}<extra></extra>"
    return {"customdata": packed((rows + 1).astype(np.uint32)), "hovertemplate": hover, "meta": "runs"}


def named_ticks(names: Any, most: int = LONGEST_LABEL) -> dict[str, Any]:
    """Names stand at 0, 1, 2, so that those alike after shortening, or like numbers, stay apart."""
    return {"tickvals": list(range(len(names))), "ticktext": [text(name, most) for name in names], "zeroline": False}


def row_axis(names: Any, most: int = LONGEST_LABEL) -> dict[str, Any]:
    return named_ticks(names, most) | {
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "fixedrange": True,
        "ticklabelstandoff": 6,
    }


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, channels(colour)))},{opacity})"


def line(x: Any, y: Any, colour: str, name: str = "", **more: Any) -> dict[str, Any]:
    shape = {"color": colour, "width": 2.2} | more.pop("line", {})
    hover = "%{x:.4~g}, %{y:.4~g}" + ("" if name else "<extra></extra>")
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "line": shape,
        "name": name,
        "showlegend": bool(name),
        "hovertemplate": hover,
        **more,
    }


def band(x: Any, low: Any, high: Any, colour: str, **more: Any) -> dict[str, Any]:
    outline = {"x": [*x, *x[::-1]], "y": [*high, *low[::-1]], "line": {"width": 0}, "mode": "lines"}
    fill = {"fill": "toself", "fillcolor": translucent(colour, 0.18)}
    return {"type": "scatter", **outline, **fill, "hoverinfo": "skip", "showlegend": False, **more}


def whiskers(value: Any, low: Any, high: Any, colour: str = GREY) -> dict[str, Any]:
    above, below = np.subtract(high, value), np.subtract(value, low)
    return {"array": above, "arrayminus": below, "symmetric": False, "color": colour, "thickness": 1.4, "width": 3}


def rule(axis: str, at: float, dash: str = "dot", colour: str = GREY) -> dict[str, Any]:
    """A line across the plot at a value of ``x`` or ``y``."""
    across = "y" if axis == "x" else "x"
    ends = {f"{axis}0": at, f"{axis}1": at, f"{across}0": 0, f"{across}1": 1, f"{across}ref": f"{across} domain"}
    return {"type": "line", f"{axis}ref": axis, **ends, "line": {"color": colour, "width": 1.4, "dash": dash}}
