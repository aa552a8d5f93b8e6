"""Statistics and indices along a history, or painted on the structure."""

from typing import Any

import numpy as np

from sensiscope import findings
from sensiscope.analysis import field_request
from sensiscope.arrays import subset
from sensiscope.estimators.fields import Field, usable
from sensiscope.results import Unavailable, index_text
from sensiscope.study.families import ColumnFamily
from sensiscope.wording import DASH, counted, listed, number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.components.upload import mesh_zone
from sensiscope_dashboard.figures import histories
from sensiscope_dashboard.pages.fields import painting
from sensiscope_dashboard.view import Page, View

_MOST_CELLS = 3_000_000
_MEASURES = {"first": "First order", "variance": "Variance", "total": "Total"}
_HOW = (
    "The indices come from surrogates of a few principal components, so a thousand steps cost little more than a few "
    "responses. Where the response does not vary, they are undefined. The weighted indices average over all steps or "
    "places, each by its variance."
)


def render(view: View) -> list[Any]:
    study = view.study
    members, sentence = _members(view)
    if not study.families:
        how = (
            "A history or a field is a family of numbered responses, such as stress_1 to stress_342, or an array "
            "that a model returns."
        )
        if members is not None:
            return [blocks.finding(sentence), members, blocks.how_to_read(how)]
        setup = controls.row(controls.link("Choose responses under Setup", view.link("setup"), "button"))
        return [blocks.finding("This study has no history and no field.", how), setup, _mesh(view, None)]
    family = study.families[view.choice("field", study.families, view.response * (view.response in study.families))]
    picker = (
        controls.select(view, "field", "History or field", [*study.families], 260) if len(study.families) > 1 else None
    )
    rows = subset(study.runs, _MOST_CELLS // len(family.columns))
    values = usable(np.column_stack([study.drawn(name)[rows] for name in family.columns]))
    sound = np.isfinite(values).any(axis=1)
    if not sound.any():
        return [blocks.finding(f"No run has a value for all of {family.name}."), controls.row(picker)]
    found = view.answer(field_request(study, family.name))
    result = found if isinstance(found, Field) else None
    shape = study.geometry if study.geometry and not family.is_history else None
    if shape and shape.places(len(family.columns)):
        drawn = [painting.of_field(view, shape, family, values[sound], result)]
    else:
        chosen = values[sound & view.selection[rows]] if view.selection is not None else values[:0]
        fan = graph(view, histories.fan(family, study.label(family.name), values[sound], chosen), "Runs along the axis")
        drawn = [blocks.card("The runs", fan), _along(view, family, result)]
    waiting = found.reason if isinstance(found, Unavailable) else f"Working out what drives {family.name}…"
    return [
        blocks.finding(*findings.along(family, result)) if result else blocks.finding(waiting),
        None if picker is None else controls.row(picker),
        *drawn,
        members,
        _weighted(view, family, result, values[sound]) if result else None,
        None if family.is_history else _mesh(view, family),
        blocks.how_to_read(_HOW),
    ]


def _members(view: View) -> tuple[Any, str]:
    shape = view.study.geometry
    if not (shape and shape.members and view.study.responses):
        return None, ""
    if not (measures := painting.member_measures(view)):
        words = "Working out which members matter…" if view.jobs else f"{view.response} has no indices to paint."
        return blocks.card("The members that matter", blocks.placeholder() if view.jobs else blocks.quiet(words)), words
    title, measure = measures[view.choice("members", measures)]
    picker = controls.segments(view, "members", "Index", {key: pair[0] for key, pair in measures.items()})
    shares = {name: e.value for name in shape.members if (e := measure.get(name)) and e.low > 0 and e.value >= 0.02}
    leading = sorted(shares, key=lambda name: -shares[name])[:4]
    verb = "matter" if leading[1:] else "matters"
    sentence = f"Of the members, {listed(leading)} {verb} most" if leading else "No member stands out"
    return painting.of_members(view, shape, title, measure, picker), f"{sentence} for {view.response}."


def _along(view: View, family: ColumnFamily, result: Field | None) -> Any:
    if result is None:
        return blocks.card("What drives it, step by step", blocks.placeholder()) if view.jobs else None
    options = {key: title for key, title in _MEASURES.items() if key != "variance" or not result.dependent}
    drawn = histories.indices_along(view.look, family, result, view.choice("measure", options))
    return blocks.card(
        "What drives it, step by step",
        graph(view, drawn, "Indices along the axis"),
        beside=controls.segments(view, "measure", "Measure", options),
        about="Some inputs depend on each other, so their shares overlap and are not stacked." * result.dependent,
    )


def _weighted(view: View, family: ColumnFamily, result: Field, values: Any) -> Any:
    rows: list[list[Cell]] = [
        [name, *((index_text(measure[name]), measure[name]) for measure in (result.first, result.total))]
        for name in result.ranked
    ]
    if view.choice("table", ("inputs", "places")) == "inputs":
        shown = table("Weighted indices", ["Input", "First order", "Total"], rows)
    else:
        shown = _by_place(family, result, values)
    switch = controls.segments(view, "table", "Table", {"inputs": "Weighted by variance", "places": "Place by place"})
    title = [f"Over all of {family.name} ", blocks.badge(result.verdict)]
    return blocks.card(title, blocks.bullets(result.reasons), shown, beside=switch)


def _by_place(family: ColumnFamily, result: Field, values: Any) -> Any:
    names, rows = result.ranked[:3], []
    for place, column in enumerate(family.columns):
        first = result.firsts[place].named(result.first)
        moments = (values[:, place].mean(), values[:, place].std())
        cells: list[Cell] = [(number(v) if np.isfinite(v) else DASH, float(v)) for v in (family.at[place], *moments)]
        rows.append([column, *cells, *((index_text(first[name]), first[name]) for name in names)])
    return table("Places", ["Column", family.axis, "Mean", "Std", *(f"First order: {name}" for name in names)], rows)


def _mesh(view: View, family: ColumnFamily | None) -> Any:
    shape = view.study.geometry
    if view.is_fixed or (shape and view.study.plan and view.study.plan.geometry):
        return None
    about = "With a mesh, a family that has a value for each point or each cell, in the mesh's order, is painted on it."
    if shape and not (family and shape.places(len(family.columns))):
        values = f", but {family.name} has {counted(len(family.columns), 'value')}" if family else ""
        about = (
            f"The mesh has {counted(len(shape.points), 'point')} and {counted(shape.cells, 'cell')}{values}. {about}"
        )
    return blocks.card("Another mesh" if shape else "The structure", mesh_zone(view.id), about=about)


PAGE = Page("fields", "Fields", render)
