"""What can be done with the selected runs, and the groups that were kept."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope.wording import counted
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.view import Done, Order, View, action


def selection_card(view: View) -> Any:
    groups, current = view.stored.run_groups, view.text("group")
    if view.selection is None and not groups:
        return None
    parts = []
    if view.selection is not None:
        naming = (
            []
            if current in groups
            else [
                controls.field("group", "", placeholder="Name of the group", **{"aria-label": "Name of the group"}),
                controls.button("Keep as group", keep_group),
            ]
        )
        listing = controls.link("List the runs", view.link("runs"), "button") if view.page != "runs" else None
        parts.append(
            controls.row(*naming, listing, controls.download("Download selected", view.link("runs.csv"), kind="button"))
        )
    for name, rows in groups.items():
        show = controls.link(name, view.link(group=name, select=None), "current" if name == current else "")
        remove = controls.small_button(
            "Remove", remove_group, name, color="gray", **{"aria-label": f"Remove the group {name}"}
        )
        parts.append(
            html.Div([show, html.Span(counted(len(rows), "run"), className="quiet"), remove], className="entry")
        )
    title = "Kept groups" if view.selection is None else f"{counted(int(view.selection.sum()), 'run')} selected"
    return blocks.card(title, *parts)


@action
def keep_group(order: Order) -> Done:
    view, name = order.view, order.text("group")
    if view.selection is None or not view.selection.any():
        raise SensiscopeError("No run is selected. Drag over a cell of the anthill first.")
    if not name or name in view.stored.run_groups:
        raise SensiscopeError("Give the group a name that no other group has.")
    rows = np.flatnonzero(view.selection).tolist()
    view.workspace.studies.update(view.id, lambda stored: replace(stored, run_groups=stored.run_groups | {name: rows}))
    return Done(f"Kept {counted(len(rows), 'run')} as “{name}”.", view.link(group=name, select=None))


@action
def remove_group(order: Order) -> Done:
    order.view.workspace.studies.update(
        order.view.id,
        lambda stored: replace(stored, run_groups={k: v for k, v in stored.run_groups.items() if k != order.key}),
    )
    return Done(f"Removed the group “{order.key}”. Its runs stay in the study.")
