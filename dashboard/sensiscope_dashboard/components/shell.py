"""The frame around a study's pages: header, sidebar, and the strip that shows work in progress."""

from collections.abc import Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html

from sensiscope.wording import counted
from sensiscope.workspace.jobs import Job
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import Done, Order, Page, View, action


def header(view: View, page: Page) -> list[Any]:
    items = [html.Span(view.stored.name, className="study-name", title=view.stored.name)]
    exports = _exports(view, "All runs", select=None, group=None)
    if view.selection is not None:
        clear = dcc.Link("✕", href=view.link(select=None, group=None), title="Clear the selection")
        count = dcc.Link(f"{view.selection.sum():,} selected", href=view.link("runs"))
        items.append(html.Span([count, clear], className="selection-chip", id="selection"))
        exports += _exports(view, "Selected runs")
    if page.has_response and view.study.responses:
        responses = dict.fromkeys([*view.study.scalars, view.response, *view.study.responses])
        items.append(controls.select(view, "response", "Response", list(responses), 300, className="inline"))
    return [
        *items,
        dmc.Menu(
            [dmc.MenuTarget(dmc.Button("Export", variant="default")), dmc.MenuDropdown(exports)], position="bottom-end"
        ),
    ]


def _exports(view: View, title: str, **changes: None) -> list[Any]:
    kinds = {"CSV": "runs.csv", "Excel": "runs.xlsx"}
    return [
        dmc.MenuItem(f"{title} as {kind}", href=view.link(file, **changes), refresh=True)
        for kind, file in kinds.items()
    ]


def sidebar(view: View, pages: Sequence[Page], current: Page) -> list[Any]:
    study = view.study
    links = [
        dcc.Link(page.title, href=view.link(page.slug), className="current" if page is current else "")
        for page in pages
    ]
    size = (
        counted(study.runs, "run"),
        counted(len(study.inputs), "input"),
        counted(len(study.scalars) + len(study.folded), "response"),
    )
    return [*links, html.Div([html.Div(words) for words in size], className="size quiet")]


def progress_of(jobs: Sequence[Job]) -> tuple[float, str]:
    job = next((job for job in jobs if job.state == "running"), jobs[0])
    more = f", and {len(jobs) - 1} more" if jobs[1:] else ""
    return 4 + 96 * job.progress, ": ".join(filter(None, [job.order.title, job.detail])) + more


def work_strip(view: View) -> Any:
    jobs = list(view.jobs.values())
    if active := [job for job in jobs if job.active]:
        share, words = progress_of(active)
        bar = dmc.Progress(
            id="progress-bar", value=share, animated=True, className="grows", **{"aria-label": "Progress"}
        )
        return html.Div(
            [html.Span(words, id="progress-text"), bar, controls.small_button("Cancel", cancel_jobs)],
            className="work",
            role="status",
        )
    if jobs:
        words = next((job.problem for job in jobs if job.problem), "The computation was cancelled.")
        label = "Dismiss" if all(job.order.runs_plugin for job in jobs) else "Compute again"
        return html.Div(
            [html.Span(words, className="grows"), controls.small_button(label, retry_jobs)],
            className="work",
            role="status",
        )
    return None


@action
def cancel_jobs(order: Order) -> Done:
    order.view.workspace.jobs.cancel(order.view.id)
    return Done()


@action
def retry_jobs(order: Order) -> Done:
    order.view.workspace.jobs.retry(order.view.id)
    return Done()
