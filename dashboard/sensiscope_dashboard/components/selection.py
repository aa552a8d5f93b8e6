"""What can be done with the selected runs, and the groups that were kept."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from sensiscope import findings
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.results import bounded_text
from sensiscope.review import contrast
from sensiscope.wording import counted
from sensiscope_dashboard.components import blocks, controls, leaving_out
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.relabelling import VERBATIM
from sensiscope_dashboard.components.run_files import of_selection
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import comparison
from sensiscope_dashboard.view import NO_SELECTION, Done, Order, View, action

_RUNS_LINKED, _INPUTS_DRAWN = 12, 3
_REST = " "
"""No group has this name, since names are stripped."""


def selection_cards(view: View) -> list[Any]:
    return [] if view.is_printed else [_actions(view), _contrast(view)]


def selection_finding(view: View) -> Any:
    assert view.selection is not None
    sentence = findings.selection(view.study, view.selection, view.response if view.study.responses else None)
    more = controls.anchor("Analyse them alone, exclude them or compare them ↓", "#selected", className="link")
    rule = f"They have {' and '.join(view.filters)}." if view.filters and view.page != "runs" else None
    return blocks.finding(sentence, rule, after=None if view.is_printed else more)


def _actions(view: View) -> Any:
    groups, current = view.stored.run_groups, view.text("group")
    entries = [_group(view, name, rows, name == current) for name, rows in groups.items()]
    if view.selection is None:
        return blocks.card("Kept groups", *entries, about="Open one to compare it with another.") if groups else None
    rows = np.flatnonzero(view.selection)
    naming = controls.row(
        controls.field("group", "", placeholder="Name of the group", **{"aria-label": "Name of the group"}),
        controls.button("Keep as group", keep_group, variant="default"),
    )
    steps = controls.row(
        controls.button("Analyse these alone", leaving_out.analyse_selection),
        controls.link("List the runs", view.link("runs"), "button") if view.page != "runs" else None,
        controls.download("Download selected", view.link("runs.csv"), kind="button"),
    )
    links = [controls.link(f"Run {row + 1:,}", view.link(run=row + 1), "small") for row in rows[:_RUNS_LINKED].tolist()]
    return blocks.card(
        f"{counted(len(rows), 'run')} selected",
        controls.row(*links) if len(rows) <= _RUNS_LINKED else None,
        blocks.columns(None if current in groups else naming, leaving_out.exclusion_form(None)),
        of_selection(view),
        *entries,
        beside=steps,
        id="selected",
    )


def _group(view: View, name: str, rows: list[int], is_current: bool) -> Any:
    show = controls.link(name, view.link(**NO_SELECTION | {"group": name}), f"{VERBATIM} {'current' * is_current}")
    remove = controls.small_button(
        "Remove", remove_group, name, color="gray", **{"aria-label": f"Remove the group {name}"}
    )
    return html.Div([show, html.Span(counted(len(rows), "run"), className="quiet"), remove], className="entry")


def _contrast(view: View) -> Any:
    if (chosen := view.selection) is None or not view.study.inputs:
        return None
    groups, title = view.stored.run_groups, "Which inputs tell them apart?"
    options = {_REST: "All other runs", **{name: name for name in groups if name != view.text("group")}}
    other = view.choice("against", options)
    against = ~chosen if other == _REST else np.isin(np.arange(view.study.runs), groups[other])
    picker = controls.select(view, "against", "Against", options, 260, className="inline")
    hint = "To compare two selections, keep one as a group, and then make the other." * (len(options) == 1)
    try:
        differences = contrast.contrast(view.study, chosen, against)
    except NotApplicableError as error:
        return blocks.card(title, blocks.quiet(str(error)), beside=picker)
    names, both = ("Selected", options[other]), int(np.sum(chosen & against))
    masks = [view.study.complete & one & ~two for one, two in ((chosen, against), (against, chosen))]
    figures = [
        comparison.overlaid(
            view.look, own.input, [(k, view.study.values(own.input)[m]) for k, m in zip(names, masks, strict=True)], 230
        )
        for own in differences[:_INPUTS_DRAWN]
    ]
    rows: list[list[Cell]] = [
        [
            own.input,
            (bounded_text(own.distance), own.distance),
            ("<0.001" if own.p_value < 0.001 else f"{own.p_value:.3f}", own.p_value),
            own.side if own.is_clear else "could be chance",
            *own.typical,
        ]
        for own in differences
    ]
    header = ["Input", "Kolmogorov-Smirnov statistic", "p-value", "The selected are", *(f"Median: {k}" for k in names)]
    sizes = [counted(int(mask.sum()), "run") for mask in masks]
    overlap = f"They have {counted(both, 'run')} in common, so this compares only the rest: {' against '.join(sizes)}."
    return blocks.card(
        title,
        blocks.notice(overlap, "warning") if both else None,
        html.P(
            html.B(contrast.finding(differences, "the selected runs", "the others" if other == _REST else f"“{other}”"))
        ),
        blocks.columns(
            *(graph(view, drawn, f"Selections in input {k}") for k, drawn in enumerate(figures, 1)), kind="three"
        ),
        table("Selections compared", header, rows),
        beside=picker,
        about=f"The statistic is the largest gap between their cumulative distributions, from 0 to 1. {hint}",
    )


@action
def keep_group(order: Order) -> Done:
    view, name = order.view, order.text("group")
    rows = leaving_out.selected_rows(view)
    if not name or name in view.stored.run_groups:
        raise SensiscopeError("Give the group a name that no other group has.")
    view.workspace.studies.update(view.id, lambda stored: replace(stored, run_groups=stored.run_groups | {name: rows}))
    return Done(f"Kept {counted(len(rows), 'run')} as “{name}”.", view.link(**NO_SELECTION | {"group": name}))


@action
def remove_group(order: Order) -> Done:
    order.view.workspace.studies.update(
        order.view.id,
        lambda stored: replace(stored, run_groups={k: v for k, v in stored.run_groups.items() if k != order.key}),
    )
    return Done(f"Removed the group “{order.key}”. Its runs stay in the study.")
