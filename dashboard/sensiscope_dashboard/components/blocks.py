"""The pieces of text and frame that every page has."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import html

from sensiscope.sobol.methods import METHODS
from sensiscope.sobol.result import Sobol
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import View


def finding(sentence: str, *details: str | None, after: Any = None, alarm: str = "") -> Any:
    rest = " ".join(filter(None, details))
    words = [html.B(f"{alarm} ", className="alarm") if alarm else None, rest, " ", after] if after or alarm else rest
    return html.Header([html.H1(sentence), html.P(words) if words else None], className="finding")


def card(title: Any, *children: Any, beside: Any = None, about: str = "", **more: Any) -> Any:
    heading = html.Div([html.H2(title), html.P(about, className="quiet") if about else None])
    head = html.Div([heading, beside], className="card-head") if title else None
    return html.Section([head, *children], className="card", **more)


def screen(*children: Any) -> Any:
    """A page's finding and its main card, which together fill the window; the card's figure takes what is left."""
    return html.Div([child for child in children if child is not None], className="screen")


def panel(view: View, title: Any, parameter: str, *children: Any, beside: Iterable[Any] = ()) -> Any:
    """Over the side of the page, for as long as the address has that parameter."""
    close = controls.anchor("✕", view.link(**{parameter: None}), className="link button close", title="Close")
    head = html.Div([html.H2(title), controls.row(*beside, close)], className="card-head")
    return html.Aside([head, *children], id=f"{parameter}-panel", className="card panel", **{"aria-label": "Details"})


def columns(*children: Any, kind: str = "two") -> Any:
    return html.Div([child for child in children if child is not None], className=f"columns {kind}")


def notice(text: Any, kind: str = "info", role: str = "") -> Any:
    return html.Div(text, className=f"notice {kind}", role=role or ("alert" if kind == "error" else "note"))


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
    return quick_badge("Quick estimate from bins") if is_preliminary(view, indices) else badge(indices.verdict)


def quick_badge(words: str) -> Any:
    return html.Span(words, className="badge quick", title="From bins. The final indices replace these when computed.")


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
    return pager(view, view.study.scalars, view.nearby_responses)


def pager(view: View, responses: list[str], shown: list[str]) -> Any:
    """With many responses, links to the blocks before and after the one on screen."""
    if len(responses) == len(shown) or shown[0] not in responses:
        return None
    start, families = responses.index(shown[0]), view.study.families
    steps = (("Previous", start - 1), ("Next", start + len(shown)))
    places = {label: responses[k] for label, k in steps if 0 <= k < len(responses)}
    links = [
        controls.link(label, view.link(response=k if k in view.study.responses else families[k].columns[-1]))
        for label, k in places.items()
    ]
    return controls.row(
        html.Span(f"Responses {start + 1} to {start + len(shown)} of {len(responses)}", className="quiet"), *links
    )
