"""Statistics and indices along a history, or painted on the structure."""

from typing import Any

import numpy as np

from sensiscope import findings
from sensiscope.arrays import subset
from sensiscope.estimators.fields import Field
from sensiscope.fields.family import Family
from sensiscope.results import Unavailable, index_text
from sensiscope.study.along import is_one_quantity, values_of
from sensiscope.wording import DASH, counted, listed, number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.components.upload import mesh_zone
from sensiscope_dashboard.figures import histories
from sensiscope_dashboard.pages.fields import painting
from sensiscope_dashboard.pages.fields.shown import Shown
from sensiscope_dashboard.view import Page, View

_MOST_LISTED = 200
_MEASURES = {"first": "First order", "variance": "Variance", "total": "Total"}
_HOW = (
    "The indices come from surrogates of a few principal components, so a thousand steps cost little more than a few "
    "responses. Where the response does not vary, they are undefined. The weighted indices average over all steps or "
    "places, each by its variance."
)


def render(view: View) -> list[Any]:
    study = view.study
    shown = Shown(view) if study.families else None
    is_paired = bool(shown and len(shown.values.rows) and shown.is_order_in_members)
    members, sentence, leading = _members(view, is_paired)
    if shown is None:
        how = (
            "A history or a field is a family of numbered responses, such as stress_1 to stress_342, an array "
            "that a model returns, or a curve or a result mesh in each run's folder."
        )
        if members is not None:
            return [blocks.finding(sentence), members, blocks.how_to_read(how)]
        setup = controls.row(controls.link("Choose responses under Setup", view.link("setup"), "button"))
        return [blocks.finding("This study has no history and no field.", how), setup, _mesh(view, None)]
    family = shown.family
    picker = (
        controls.select(view, "field", "History or field", [*study.families], 260) if len(study.families) > 1 else None
    )
    if not len(shown.values.rows):
        return [blocks.finding(f"No run has a value for all of {family.name}."), controls.row(picker)]
    found = view.answer(shown.request)
    result = found if isinstance(found, Field) else None
    if not shown.shape:
        runs, along = _runs(view, shown), _along(view, family, result)
        drawn = [runs, along, members] if shown.against else [along, runs, members]
    elif is_paired:
        drawn = [blocks.columns(painting.of_field(view, shown, result, is_narrow=True), members)]
    else:
        drawn = [painting.of_field(view, shown, result), members]
    waiting = found.reason if isinstance(found, Unavailable) else f"Working out what drives {family.name}…"
    words = findings.along(family, result) if result else [waiting]
    return [
        blocks.finding(*([sentence, painting.failing_members(shown, leading)] if is_paired and leading else words)),
        None if picker is None else controls.row(picker),
        *drawn,
        _weighted(view, shown, result) if result else None,
        None if family.is_history or family.array else _mesh(view, family),
        blocks.how_to_read(_HOW),
    ]


def _runs(view: View, shown: Shown) -> Any:
    family, other = shown.family, shown.against
    picker = controls.select(view, "against", "Against", shown.axes, 300, className="inline") if shown.axes else None
    download = controls.download("Download CSV", view.link("field.csv", field=family.name), kind="button")
    beside = controls.row(picker, download if family.array and not view.is_printed else None)
    if not other:
        title = view.study.label(family.name, as_a_whole=True)
        fan = histories.fan(family, title, *histories.some_runs(shown.values), view.selection)
        return blocks.card("The runs", graph(view, fan, "Runs along the axis"), beside=beside)
    both = values_of(view.study, other), shown.values
    if not len(common := np.intersect1d(both[0].rows, both[1].rows)):
        return blocks.card("The runs", blocks.quiet(f"No run has both {family.name} and {other.name}."), beside=beside)
    rows = common[subset(len(common), histories.runs_that_fit(family))]
    titles = [view.study.label(own.name, as_a_whole=True) for own in (other, family)]
    drawn = histories.against(family, other, titles, rows, [own.of_runs(rows) for own in both], view.selection)
    count = counted(len(rows), "run") if len(rows) == len(common) else f"{len(rows):,} of {len(common):,} runs"
    about = f"A line for each of {count}. Click one to open it."
    title = f"{family.name} against {other.name}"
    return blocks.card(title, graph(view, drawn, title), beside=beside, about=about)


def _members(view: View, is_narrow: bool) -> tuple[Any, str, list[str]]:
    """With a sentence on the leading ones, and their inputs."""
    shape = view.study.geometry
    if not (shape and shape.members and view.study.responses):
        return None, "", []
    if not (measures := painting.member_measures(view)):
        words = "Working out which members matter…" if view.jobs else f"{view.response} has no indices to paint."
        waiting = blocks.placeholder() if view.jobs else blocks.quiet(words)
        return blocks.card("The members that matter", waiting), words, []
    title, measure = measures[view.choice("members", measures)]
    picker = controls.segments(view, "members", "Index", {key: pair[0] for key, pair in measures.items()})
    shares = {name: e.value for name in shape.members if (e := measure.get(name)) and e.low > 0 and e.value >= 0.02}
    leading = sorted(shares, key=lambda name: -shares[name])[:4]
    verb = "matter" if leading[1:] else "matters"
    sentence = f"Of the members, {listed(leading)} {verb} most" if leading else "No member stands out"
    return (
        painting.of_members(view, shape, title, measure, picker, is_narrow),
        f"{sentence} for {view.response}.",
        leading,
    )


def _along(view: View, family: Family, result: Field | None) -> Any:
    if result is None:
        return blocks.card("Sobol' indices, step by step", blocks.placeholder()) if view.jobs else None
    options = {key: title for key, title in _MEASURES.items() if key != "variance" or not result.dependent}
    drawn = histories.indices_along(view.look, family, result, view.choice("measure", options))
    return blocks.card(
        "Sobol' indices, step by step",
        graph(view, drawn, "Indices along the axis"),
        beside=controls.segments(view, "measure", "Measure", options),
        about="Some inputs depend on each other, so their shares overlap and are not stacked." * result.dependent,
    )


def _weighted(view: View, shown: Shown, result: Field) -> Any:
    rows: list[list[Cell]] = [
        [name, *((index_text(measure[name]), measure[name]) for measure in (result.first, result.total))]
        for name in result.ranked
    ]
    if view.choice("table", ("inputs", "places")) == "inputs":
        listing = table("Weighted indices", ["Input", "First order", "Total"], rows)
    else:
        listing = _by_place(shown, result)
    switch = controls.segments(view, "table", "Table", {"inputs": "Weighted by variance", "places": "Place by place"})
    title = [f"Sobol' indices over all of {shown.family.name} ", blocks.badge(result.verdict)]
    return blocks.card(title, blocks.bullets(result.reasons), listing, beside=switch)


def _by_place(shown: Shown, result: Field) -> Any:
    """Of a mesh, the places that vary most."""
    family, names, rows = shown.family, result.ranked[:3], []
    places = range(family.size) if family.at else np.argsort(-result.variances, kind="stable")[:_MOST_LISTED]
    for place in map(int, places):
        first = result.firsts[place].named(result.first)
        numbers = (family.at[place] if family.at else place, shown.statistics.mean[place], shown.statistics.std[place])
        cells: list[Cell] = [(number(v) if np.isfinite(v) else DASH, float(v)) for v in numbers[not family.at :]]
        rows.append([result.columns[place], *cells, *((index_text(first[name]), first[name]) for name in names)])
    heads = ["Column", family.axis] if family.at else [f"Place, of the {len(rows):,} that vary most"]
    return table("Places", [*heads, "Mean", "Std", *(f"First order: {name}" for name in names)], rows)


def _mesh(view: View, family: Family | None) -> Any:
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


def _applies(view: View) -> bool:
    return bool(view.study.geometry) or any(is_one_quantity(view.study, own) for own in view.study.families.values())


PAGE = Page("fields", "Fields", render, applies=_applies)
