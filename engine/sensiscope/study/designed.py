"""What a study knows because its runs were planned: their layout, and how the inputs hang together."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sensiscope.arrays import Vector, varies
from sensiscope.designs import DESIGNS, planned_runs
from sensiscope.designs.layout import ABSENT, DesignLayout, rows_by_number
from sensiscope.designs.plan import MESSAGE, RUN_ID, Plan
from sensiscope.designs.quadrature import Nodes, nodes_of
from sensiscope.designs.recognition import recognise
from sensiscope.notes import Note
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.nataf import copula_correlation
from sensiscope.study.settings import Settings
from sensiscope.wording import counted, shortened

if TYPE_CHECKING:
    from sensiscope.study.study import Study

_MOST_MESSAGES = 3


def planned_layout(plan: Plan, run_ids: Vector) -> DesignLayout | None:
    """None for a plain sample. Blocks that have not been started are left out."""
    shape = DESIGNS[plan.design].shape(plan)
    if shape.size == 1:
        return None
    rows = rows_by_number(run_ids - 1, planned_runs(plan))
    blocks = rows[shape.lead :].reshape(-1, shape.size)
    started = blocks[(blocks != ABSENT).any(axis=1)]
    return DesignLayout(
        plan.design, tuple(plan.space.random), started, shape.detail, rows[: shape.lead], plan.space.marginals
    )


def unchosen(study: "Study", values: Vector) -> Vector:
    """Chosen runs are no part of a design."""
    return values[~study.chosen] if study.chosen.any() else values


def recognised_layout(study: "Study") -> DesignLayout | None:
    ids = [unchosen(study, study.values(name)) for name in study.ignored[:4] if not study.is_text(name)]
    found = recognise({k: own for k in study.inputs if varies(own := unchosen(study, study.values(k)))}, ids)
    if not (found and study.chosen.any()):
        return found
    rows = np.append(np.flatnonzero(~study.chosen), ABSENT)
    points = None if found.points is None else _in_all_rows(study, found.points, -1)
    return replace(found, rows=rows[found.rows], lead=rows[found.lead], points=points)


def nodes_in(study: "Study") -> Nodes | None:
    if study.plan or not unchosen(study, study.has_inputs).all():
        return None
    found = nodes_of({k: own for k in study.inputs if varies(own := unchosen(study, study.filled(k)))})
    if not found or set(found.rules) & set(study.settings.distributions):
        return None
    return found if found.weights is None else replace(found, weights=_in_all_rows(study, found.weights, 0))


def _in_all_rows(study: "Study", values: Vector, of_chosen: int) -> Vector:
    found = np.full(study.runs, of_chosen, dtype=values.dtype)
    found[~study.chosen] = values
    return found


def ties(settings: Settings, plan: Plan | None) -> dict[tuple[str, str], float | None]:
    """Pairs of inputs known to be dependent, with the correlation of their normal scores where that describes it."""
    stated: Mapping[str, Any] = (plan.inputs if plan else {}) | settings.distributions
    named = dict.fromkeys(name for pair in settings.correlation for name in pair[:2] if name in stated)
    matrix = copula_correlation({name: declared_marginal(name, stated[name]) for name in named}, settings.correlation)
    position = {name: k for k, name in enumerate(named)}
    found: dict[tuple[str, str], float | None] = {
        (first, second): float(matrix[position[first], position[second]])
        for first, second, correlation in settings.correlation
        if correlation
    }
    for name, parents in plan.space.parents.items() if plan else ():
        found |= {(parent, name): None for parent in parents}
    return found


def notes(layout: DesignLayout | None) -> Iterator[Note]:
    if layout and layout.order:
        what, use = (
            ("a Morris design", "Its measures are under Screening.")
            if layout.design == "morris"
            else ("a pick-freeze design", "Choose the method “design” for its own estimator.")
        )
        repeated = ", with each point repeated" * (layout.points is not None)
        text = f"The runs are {what} of {counted(len(layout.rows), 'block')}, {layout.order}{repeated}. {use}"
        yield Note("design", layout.names, text)
    if layout and layout.has_steps:
        text = "Most runs are small steps from another. Statistics and surrogates use the points that they start from."
        yield Note("design", (), text)


def faults(table: pd.DataFrame, plan: Plan) -> Iterator[Note]:
    if 0 < (done := done_runs(table, plan)) < planned_runs(plan):
        yield Note("design", (), f"Only {done:,} of the {planned_runs(plan):,} planned runs have been made.")
    if MESSAGE not in table:
        return
    failed = table[[RUN_ID, MESSAGE]].dropna()
    kinds = [re.sub(r"\d[\d.e+-]*", "", message)[:60] for message in failed[MESSAGE]]
    for kind, count in Counter(kinds).most_common(_MOST_MESSAGES):
        number, message = failed.iloc[kinds.index(kind)]
        others = f" and {counted(count - 1, 'other')}" if count > 1 else ""
        yield Note("failed_runs", (), f"Run {number:.0f}{others} failed: {shortened(message, 300)}")


def done_runs(table: pd.DataFrame, plan: Plan) -> int:
    return int(np.count_nonzero(rows_by_number(table[RUN_ID].to_numpy(float) - 1, planned_runs(plan)) != ABSENT))
