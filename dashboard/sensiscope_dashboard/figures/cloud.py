"""The runs as points: where each is drawn, how it looks, and which run it is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sensiscope.arrays import Mask, Vector, varies
from sensiscope.wording import digits_to_resolve
from sensiscope_dashboard.figures.style import (
    ACCENT,
    FEASIBLE,
    GREY,
    INFEASIBLE,
    PALETTE,
    Look,
    named_ticks,
    of_runs,
    packed,
    translucent,
)

CHOSEN_COLOUR = "#b05aa8"
_STATES = (
    ("Infeasible", INFEASIBLE, "x", "✕"),
    ("Feasible", FEASIBLE, "circle", "●"),
    ("Failed", GREY, "square", "■"),
    ("Left out", GREY, "circle-open", "○"),
    ("Chosen", CHOSEN_COLOUR, "diamond-open", "◇"),
    ("Analysed", ACCENT, "circle", "●"),
)
_PLAIN = len(_STATES) - 1
_MOST_LEVELS, _JITTER = 15, 0.3
"""Points on a level spread over this share of the way to the next one."""


@dataclass(frozen=True)
class Cloud:
    look: Look
    rows: Vector
    """The runs that are drawn."""
    chosen: Mask | None
    colour_by: str | None
    response: str | None
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Those of the rule that made the selection, by column."""

    @cached_property
    def states(self) -> Vector:
        """For each run drawn, its position in ``_STATES``."""
        study, met = self.look.study, self.look.study.feasibility
        found = np.full(len(self.rows), _PLAIN) if met is None else np.nan_to_num(met[self.rows], nan=2)
        failed = np.isnan(self.values(self.response)) if self.response else np.zeros(len(self.rows), bool)
        return np.select([~study.in_scope[self.rows], study.chosen[self.rows], failed], [3, 4, 2], found).astype(int)

    def values(self, name: str) -> Vector:
        return self.look.study.values(name)[self.rows]

    def analysed(self, name: str) -> Vector:
        """Of all runs, drawn or not; NaN in those that are left out, and in chosen ones."""
        return np.where(self.look.study.in_sample, self.look.study.values(name), np.nan)

    def levels(self, name: str) -> Vector:
        """Of a column with so few values that its points would hide each other."""
        values = self.values(name)
        found = np.unique(values[np.isfinite(values)])
        is_few = 1 < len(found) <= min(_MOST_LEVELS, len(values) / 3) and not self.look.is_log(name)
        return found if is_few or self.look.study.is_text(name) else found[:0]

    def jitter(self, name: str) -> float:
        """A rare level beside a common one does not narrow it."""
        if len(levels := self.levels(name)) < 2:
            return 0.0
        counts = (self.values(name) == levels[:, None]).sum(axis=1)
        common = levels[counts >= counts.mean() / 2]
        gap = 1 if self.look.study.is_text(name) else np.diff(common if common[1:].size else levels).min()
        return _JITTER * float(min(gap, np.ptp(levels) / 1.5))

    def positions(self, name: str) -> dict[str, str]:
        return packed(self.jittered(name))

    def jittered(self, name: str) -> Vector:
        if not (reach := self.jitter(name)):
            return self.values(name)
        shifts = np.random.default_rng(self.look.study.columns.index(name)).uniform(-reach, reach, len(self.rows))
        return self.values(name) + shifts

    def extent(self, name: str) -> list[float]:
        """In the axis's own scale. A run that is left out does not stretch it."""
        values = np.where(self.look.study.in_scope, self.look.study.values(name), np.nan)
        if not np.isfinite(values).any():
            return [0, 1]
        values = np.log10(values) if self.look.is_log(name) else values
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        margin = 0.05 * (high - low) + self.jitter(name) if varies(values) else abs(low) / 10 or 1
        return [low - margin, high + margin]

    def axis(self, name: str) -> dict[str, Any]:
        found, levels = self.look.axis(name) | {"range": self.extent(name), "zeroline": False}, self.levels(name)
        if texts := self.look.study.levels(name):
            return found | named_ticks(texts, 20)
        is_roomy = len(levels) > 1 and np.diff(levels).min() > np.ptp(levels) / 15
        return found | ({"tickvals": levels, "tickformat": ".4~g"} if is_roomy else {})

    def small_axis(self, name: str, most: int, *, is_upright: bool = False) -> dict[str, Any]:
        """Its few ticks keep away from its ends, where those of the next cell are."""
        found, (low, high) = self.axis(name), self.extent(name)
        if texts := self.look.study.levels(name):
            is_level = is_upright or sum(len(words) + 1 for words in texts) <= 4.5 * most
            return (
                found | named_ticks(texts if len(texts) <= 2 * most else [], 10) | {"tickangle": 0 if is_level else -90}
            )
        levels = found.get("tickvals", ())
        if len(levels) not in range(1, most + 1) or np.diff(levels).min(initial=np.inf) < (high - low) / (most + 2):
            ticks = _round_values(low + 0.1 * (high - low), high - 0.1 * (high - low), most)
            found["tickvals"] = 10 ** np.unique(ticks.round()) if self.look.is_log(name) else ticks
        ticks = found["tickvals"]
        labels = _compact(ticks)
        is_crowded = not is_upright and len(ticks) > 2 and sum(len(words) + 1 for words in labels) > 4.5 * most
        shown = slice(None, None, len(ticks) - 1 if is_crowded else 1)
        return found | {"tickvals": ticks[shown], "ticktext": labels[shown], "tickangle": 0}

    def outline(
        self,
        limits: Mapping[str, Sequence[float]],
        across: str,
        up: str,
        axes: Sequence[str] = "xy",
        colour: str = ACCENT,
    ) -> dict[str, Any] | None:
        """A box of these limits, in a plot of two columns; None if it limits neither."""
        if across not in limits and up not in limits:
            return None
        corners: dict[str, Any] = {}
        for letter, name, axis in zip("xy", (across, up), axes, strict=True):
            extent = 10 ** np.array(self.extent(name)) if self.look.is_log(name) else self.extent(name)
            ends = np.array(limits.get(name, (-np.inf, np.inf))) + 1.3 * self.jitter(name) * np.array([-1, 1])
            low, high = np.clip(ends, *extent).tolist()
            corners |= {f"{letter}ref": axis, f"{letter}0": low, f"{letter}1": high}
        return {
            "type": "rect",
            **corners,
            "line": {"color": colour, "width": 1.6},
            "fillcolor": translucent(colour, 0.08),
        }

    def meta(self, axes: dict[str, str]) -> dict[str, Any]:
        """For brushing: the column of each axis, and how far its points are jittered."""
        return {"axes": axes, "jitter": {name: self.jitter(name) for name in set(axes.values())}}

    def key(self, *, with_failed: bool = True) -> list[tuple[str, str, str]]:
        """A mark, its colour and its meaning, for each kind of point."""
        study, found = self.look.study, []
        if self.colour_by:
            levels = study.levels(self.colour_by)[: len(PALETTE)]
            found += [("●", colour, level) for level, colour in zip(levels, PALETTE, strict=False)]
        if (present := [k for k in np.unique(self.states) if with_failed or k != 2]) != [_PLAIN]:
            kinds = (_STATES[state] for state in present)
            found += [(mark, GREY if self.colour_by else colour, title) for title, colour, _, mark in kinds]
        return found

    def points(self, size: float, *, with_bar: bool = True) -> dict[str, Any]:
        opacity = float(np.clip(14 / len(self.rows) ** 0.5, 0.3, 0.8))
        marker: dict[str, Any] = {"size": size * float(np.clip(2.2 - 0.45 * np.log10(len(self.rows)), 0.45, 1.3))}
        marker |= {"opacity": opacity, "color": ACCENT}
        if (self.states < _PLAIN).any():
            marker |= {"symbol": [_STATES[k][2] for k in self.states], "color": packed(self.states.astype(float))}
            marker |= {"cmin": 0, "cmax": _PLAIN, "colorscale": [[k / _PLAIN, own[1]] for k, own in enumerate(_STATES)]}
        if self.colour_by:
            kept = {key: marker[key] for key in ("size", "opacity", "symbol") if key in marker}
            marker = kept | self._colouring(self.colour_by, with_bar)
        picked = None if self.chosen is None else np.flatnonzero(self.chosen[self.rows]).tolist()
        return {
            "marker": marker,
            "selectedpoints": picked,
            "selected": {"marker": {"opacity": 0.95}},
            "unselected": {"marker": {"opacity": 0.16, "color": GREY}},
            "showlegend": False,
            **of_runs(self.rows),
        }

    def _colouring(self, name: str, with_bar: bool) -> dict[str, Any]:
        values = self.values(name)
        if self.look.study.is_text(name):
            last = len(PALETTE) - 1
            scale = [[position / last, colour] for position, colour in enumerate(PALETTE)]
            return {"color": packed(np.nan_to_num(values) % len(PALETTE)), "cmin": 0, "cmax": last, "colorscale": scale}
        title = {"text": self.look.title(name, 40)["text"], "side": "right"}
        bar = {"title": title, "thickness": 12, "len": 0.8, "xpad": 44, "outlinewidth": 0}
        return {"color": packed(values), "colorscale": "Viridis", "showscale": with_bar, "colorbar": bar}


def _round_values(low: float, high: float, most: int) -> Vector:
    power = 10 ** np.floor(np.log10((high - low) / most))
    grids = (step * power * np.arange(np.ceil(low / step / power), high / step / power) for step in (1, 2, 2.5, 5, 10))
    return next(grid for grid in grids if len(grid) <= most) + 0.0


def _compact(ticks: Vector) -> list[str]:
    """With as few digits as tell them apart."""
    digits = digits_to_resolve(float(np.abs(ticks).max(initial=0)), float(np.ptp(ticks)) / 50) if ticks.size else 3
    texts = (f"{float(f'{value:.{digits}g}'):.{max(digits, 5)}g}" for value in ticks)
    return [re.sub(r"e\+?(-?)0*", r"e\1", words).replace("-", "−") for words in texts]
