"""Which runs are drawn, and which are picked out by shapes on a plot. Shapes also reach runs that were not drawn."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sensiscope.arrays import Mask, Vector, subset
from sensiscope.conditions import comparison
from sensiscope.errors import SensiscopeError
from sensiscope.limits import POINTS_DRAWN
from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.study.scope import excluded_rows
from sensiscope.study.study import Study

STATES = ("failed", "excluded", "filtered out", "chosen", "infeasible", "feasible", "ok")


@lru_cache(maxsize=2)
def states(study: Study) -> Vector:
    """For each run, the first position in ``STATES`` that fits it. “ok” is for a run that no constraint judges."""
    usable = study.has_inputs.copy()
    for name in study.responses:
        usable &= np.isfinite(study.values(name))
    met = np.full(study.runs, np.nan) if study.feasibility is None else study.feasibility
    excluded = np.isin(np.arange(study.runs), list(excluded_rows(study)))
    failed = ~usable & ~excluded & ~study.chosen
    return np.select([failed, excluded, ~study.in_scope, study.chosen, met == 0, met == 1], range(6), 6)


def as_conditions(shapes: Sequence[Mapping[str, Any]], study: Study) -> list[str] | None:
    """Of a single box, which can be said in words."""
    if len(shapes) != 1 or "box" not in shapes[0] or any(len(ends) != 2 for ends in shapes[0]["box"].values()):
        return None
    found = []
    for name, ends in shapes[0]["box"].items():
        (low, high), values = sorted(map(float, ends)), study.values(name)
        if levels := study.levels(name):
            found += [comparison(name, "!=", level) for code, level in enumerate(levels) if not low <= code <= high]
        else:
            if (
                len(np.unique(values[:5_000])) <= FEW_LEVELS
                and (inside := values[(low <= values) & (values <= high)]).size
            ):
                low, high = float(inside.min()), float(inside.max())
            found += [comparison(name, ">=", low)] * bool((values < low).any())
            found += [comparison(name, "<=", high)] * bool((values > high).any())
    return found


def columns_in(shapes: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for shape in shapes for name in (shape.get("box") or shape["lasso"][:2])))


def selected(study: Study, shapes: Sequence[Mapping[str, Any]]) -> Mask:
    """The runs in any of the shapes.

    A shape is ``{"box": {column: [low, high], ...}}`` or ``{"lasso": [x column, y column, xs, ys]}``.
    A column of a box may have several ranges, as ``[low, high, low, high]``.
    """
    found = np.zeros(study.runs, dtype=bool)
    try:
        for shape in shapes:
            if "box" in shape:
                found |= np.all([_in_ranges(study.values(name), ends) for name, ends in shape["box"].items()], axis=0)
            else:
                x, y, *corners = shape["lasso"]
                found |= _in_polygon(study.values(x), study.values(y), *np.array(corners, dtype=float))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise SensiscopeError("The selection in this link does not fit the study's columns.") from error
    return found


def drawn_rows(study: Study, columns: Sequence[str], chosen: Mask | None = None, most: int = POINTS_DRAWN) -> Vector:
    """All runs, or a seeded subset that keeps each column's extremes, the infeasible runs and the chosen ones."""
    if study.runs <= most:
        return np.arange(study.runs)
    priority = np.random.default_rng(0).random(study.runs)
    for special in (None if study.feasibility is None else study.feasibility == 0, chosen):
        if special is not None:
            rows = np.flatnonzero(special)
            priority[rows[subset(len(rows), most // 3)]] -= 1
    for values in map(study.values, columns):
        if np.isfinite(values).any():
            priority[[np.nanargmin(values), np.nanargmax(values)]] = -9
    return np.sort(np.argpartition(priority, most)[:most])


def _in_ranges(values: Vector, ends: Sequence[float]) -> Mask:
    ranges = np.sort(np.array(ends, dtype=float).reshape(-1, 2))
    return np.asarray(np.any([(low <= values) & (values <= high) for low, high in ranges], axis=0))


def _in_polygon(x: Vector, y: Vector, corner_x: Vector, corner_y: Vector) -> Mask:
    inside = np.zeros(len(x), dtype=bool)
    for x0, y0, x1, y1 in zip(corner_x, corner_y, np.roll(corner_x, 1), np.roll(corner_y, 1), strict=True):
        crossing = np.flatnonzero((y0 > y) != (y1 > y))
        inside[crossing] ^= x[crossing] < x0 + (y[crossing] - y0) * (x1 - x0) / ((y1 - y0) or 1)
    return inside & np.isfinite(y)
