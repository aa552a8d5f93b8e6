"""The page on which a report is put together."""

from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import html

from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.report.sections import SECTIONS, parts, usual_responses, usual_sections
from sensiscope_dashboard.view import Done, Order, Page, View, action

_MOST_RESPONSES, _LONGEST_COMMENT = 24, 20_000


def chosen(view: View) -> tuple[list[str], list[str]]:
    """The sections and the responses."""
    study = view.study
    responses = view.choices("responses", study.responses, usual_responses(study))[:_MOST_RESPONSES]
    return view.choices("sections", SECTIONS, usual_sections(study)), responses or usual_responses(study)


def render(view: View) -> list[Any]:
    sections, responses = chosen(view)
    for _ in parts(view, sections, responses):  # asks for all that they need
        pass
    query = {"sections": sections or [""], "responses": responses}
    files = [
        controls.download("Download the report", view.link("report.html", **query), kind="button primary"),
        controls.download("Slides, for PowerPoint", view.link("slides.pptx", **query), kind="button"),
        controls.download("All its tables, for Excel", view.link("tables.xlsx", **query), kind="button"),
    ]
    ticks = [dmc.Checkbox(value=slug, label=page.title) for slug, page in SECTIONS.items()]
    return [
        blocks.finding(
            "The report's results are being computed…" if view.jobs else "The report is ready.",
            "It is one HTML file that opens offline, keeps its figures interactive, and prints to PDF. The slides "
            "have the matrix, the scorecard, the warnings and each chosen response, as charts that you can edit.",
        ),
        blocks.card(
            None,
            dmc.CheckboxGroup(
                html.Div(ticks, className="ticks"), id={"param": "sections"}, value=sections, label="Sections"
            ),
            controls.row(controls.multi_select(view, "responses", "Responses", view.study.responses, _MOST_RESPONSES)),
            blocks.placeholder(36) if view.jobs else controls.row(*files),
        ),
        None if view.is_fixed else _comments(view),
        blocks.card(
            "The whole study, for another machine",
            beside=controls.download("Download the bundle", view.link("bundle.sensiscope"), kind="button"),
            about="Runs, settings, groups and comments in one file, with no code. Drop it on Sensiscope's home page.",
        ),
    ]


def _comments(view: View) -> Any:
    titles = {"report": "The whole report", **{slug: page.title for slug, page in SECTIONS.items()}}
    comments, slug = view.stored.comments, view.choice("comment", titles)
    key = "" if slug == "report" else slug
    written = [
        [html.B(f"{titles.get(k or 'report', k)}: "), html.Span(text, className="verbatim")]
        for k, text in comments.items()
        if k != key
    ]
    return blocks.card(
        "Your comments",
        controls.row(
            controls.select(view, "comment", "On", titles),
            dmc.Textarea(
                id={"field": "comment"}, label="Comment", value=comments.get(key, ""), autosize=True, className="grows"
            ),
            controls.button("Save comment", save_comment, key, variant="default"),
        ),
        blocks.bullets(written),
    )


@action
def save_comment(order: Order) -> Done:
    changed = {str(order.key): order.text("comment")[:_LONGEST_COMMENT]}
    order.view.workspace.studies.update(
        order.view.id,
        lambda stored: replace(stored, comments={k: v for k, v in (stored.comments | changed).items() if v}),
    )
    return Done("Saved the comment.")


PAGE = Page("report", "Report", render, has_response=False)
