"""Rename and delete a study, from the list of studies or from Setup."""

from dataclasses import replace
from typing import Any

from dash import html

from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import Done, Order, View, action


def rename_form(study_id: str, name: str, *more: Any) -> Any:
    return controls.row(
        controls.field("name", "", name, **{"aria-label": "Name of the study"}),
        controls.button("Save name", rename_study, study_id),
        *more,
    )


def delete_question(view: View, study_id: str, name: str) -> Any:
    question = html.Span(f"Delete “{name}” with its runs and settings? This cannot be undone.", className="grows")
    confirm = controls.button("Delete for good", delete_study, study_id, color="red")
    return controls.row(question, confirm, controls.link("Keep it", view.link(delete=None), "button"))


@action
def rename_study(order: Order) -> Done:
    order.view.workspace.studies.update(order.key, lambda stored: replace(stored, name=order.text("name")))
    return Done("Renamed.", order.view.link(rename=None))


@action
def delete_study(order: Order) -> Done:
    order.view.workspace.delete(order.key)
    return Done("The study was deleted.", "/")
