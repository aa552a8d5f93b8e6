"""A column that weights the runs. A weight is more often a mass, so the values must bear the name out."""

import math
import re
from collections.abc import Mapping

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.designs.plan import CHOSEN
from sensiscope.glossary import in_english
from sensiscope.intake import conventions
from sensiscope.intake.runs.gathered import Runs
from sensiscope.study import Use
from sensiscope.study.questions import ReadingQuestion

_SURE_NAME = re.compile(
    r"(importance|sampl(e|ing)|prob(ability)?|quad(rature)?|run|is|mc)[ _.]?(weights?|w)|likelihood[ _.]?ratio",
    re.IGNORECASE,
)
_NAME = re.compile(r"w|wt|wgt|weights?|prob(ability)?", re.IGNORECASE)
_FEWEST_UNNAMED = 12
_RULE_TOTALS = (2, math.sqrt(math.pi), math.sqrt(2 * math.pi))
"""For each input, under the usual quadrature rules as their libraries give them."""


def find(runs: Runs, stated: Mapping[str, Use]) -> None:
    reading = runs.sampled.reading
    if chosen := [name for name in stated if stated[name] == "weights"]:
        runs.weights = chosen[0]
        return
    marked = conventions.marked_columns(reading)
    for name, column in reading.table.items():
        if name in (*stated, *marked, CHOSEN) or column.dtype != float:
            continue
        if (why := _why_weights(in_english(name), column.to_numpy(), len(reading.table.columns))) is not None:
            runs.weights = name
            runs.questions += [ReadingQuestion((name,), ("weights", "response", "input"), why)] * bool(why)
            return


def _why_weights(name: str, values: Vector, columns: int) -> str | None:
    """None if they are no weights; empty if they surely are."""
    is_sure = bool(_SURE_NAME.fullmatch(name))
    is_named = is_sure or _NAME.fullmatch(name)
    if not (is_named or (len(values) >= _FEWEST_UNNAMED and 0 < values[:1000].sum() < 1.001)):
        return None
    if not (len(values) > 3 and np.isfinite(values).all() and np.ptp(values)):
        return None
    if not is_named:
        is_whole = values.min() >= 0 and np.mean(values > 0) > 0.5 and math.isclose(values.sum(), 1, rel_tol=1e-4)
        return "Its values sum to 1 over the runs, as weights do." if is_whole else None
    if _adds_up(values, columns) or (is_sure and values.min() >= 0):
        return ""
    if values.min() < 0 or _is_even(values):
        return None
    if values.min() < 0.2 and abs(values.mean() - 1) < 3 * values.std() / math.sqrt(len(values)):
        return "Its values reach down to 0 and average about 1, as the weights of importance sampling do."
    return None


def _adds_up(values: Vector, columns: int) -> bool:
    totals = [1.0, *(total**count for total in _RULE_TOTALS for count in range(1, min(columns, 12)))]
    # A sampled input can average 1 exactly, but is then symmetric about it.
    averages_one = math.isclose(values.mean(), 1, rel_tol=1e-5) and not math.isclose(np.median(values), 1, rel_tol=0.02)
    is_even = values.min() >= 0 and np.median(values) > 0.98 * values.mean() and values.sum() > 1.5
    return averages_one or (not is_even and bool(np.isclose(values.sum(), totals, rtol=1e-4).any()))


def _is_even(values: Vector) -> bool:
    """As a sampled input is spread."""
    ordered = np.sort(values[:1000])
    distance = np.abs((ordered - ordered[0]) / np.ptp(values) - np.linspace(0, 1, len(ordered))).max()
    return bool(distance * math.sqrt(len(ordered)) < 1.6)
