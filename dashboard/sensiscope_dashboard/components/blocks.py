"""The pieces of text and frame that every page has."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import html

from sensiscope.sobol.methods import METHODS
from sensiscope.sobol.result import Sobol
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import RESPONSES_AT_ONCE, View


def finding(sentence: str, *details: str | None) -> Any:
    rest = " ".join(filter(None, details))
    return html.Header([html.H1(sentence), html.P(rest) if rest else None], className="finding")


def card(title: Any, *children: Any, beside: Any = None, about: str = "") -> Any:
    heading = html.Div([html.H2(title), html.P(about, className="quiet") if about else None])
    head = html.Div([heading, beside], className="card-head") if title else None
    return html.Section([head, *children], className="card")


def columns(*children: Any, kind: str = "two") -> Any:
    return html.Div([child for child in children if child is not None], className=f"columns {kind}")


def notice(text: Any, kind: str = "info") -> Any:
    return html.Div(text, className=f"notice {kind}", role="alert" if kind == "error" else "note")


def quiet(text: Any) -> Any:
    return html.P(text, className="quiet")


def bullets(sentences: Iterable[Any]) -> Any:
    return html.Ul([html.Li(sentence) for sentence in sentences], className="bullets")


def how_to_read(*paragraphs: str) -> Any:
    return html.Details([html.Summary("How to read this"), *map(html.P, paragraphs)], className="how-to-read")


def placeholder(height: int = 260) -> Any:
    return dmc.Skeleton(h=height, radius="md")


def is_preliminary(view: View, indices: Sobol) -> bool:
    return indices.method != view.method


def verdict_badge(view: View, indices: Sobol) -> Any:
    if is_preliminary(view, indices):
        return html.Span("Quick estimate from bins", className="badge quick")
    return badge(indices.verdict)


def badge(grade: str) -> Any:
    return html.Span(grade.capitalize(), className=f"badge {grade}")


def method_picker(view: View) -> Any:
    _ = view.method
    return controls.select(
        view,
        "method",
        "Method",
        {name: METHODS[name].title for name in view.methods},
        className="inline",
        width=250,
    )


def response_pager(view: View) -> Any:
    """With many responses, links to the blocks before and after the one on screen."""
    responses, shown = view.study.scalars, view.nearby_responses
    if len(responses) == len(shown) or shown[0] not in responses:
        return None
    start = responses.index(shown[0])
    steps = (("Previous", start - RESPONSES_AT_ONCE), ("Next", start + RESPONSES_AT_ONCE))
    links = [controls.link(label, view.link(response=responses[k])) for label, k in steps if 0 <= k < len(responses)]
    return controls.row(
        html.Span(f"Responses {start + 1} to {start + len(shown)} of {len(responses)}", className="quiet"), *links
    )
