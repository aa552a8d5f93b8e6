"""The runs that need a word: suspect ones, excluded ones, and those with a comment."""

from typing import Any

from dash import html

from sensiscope.review.suspects import SUSPECT, Residual
from sensiscope.wording import digits_to_resolve, listed, number
from sensiscope_dashboard.components import blocks, controls, leaving_out
from sensiscope_dashboard.components.relabelling import VERBATIM
from sensiscope_dashboard.view import View

_MOST_LISTED = 20
_HEADS = ("Run", "Response", "Value", "Predicted", "Out-of-fold residual", "In usual errors", "Also off in")


def suspects_card(view: View) -> Any:
    if not view.study.responses:
        return None
    review, about = view.review, "A surrogate that never saw the run misses it by more than "
    about += f"{SUSPECT:g} times its usual error. That may be a solver's fault or a real feature, so open it and see."
    if not review.suspects:
        is_waiting = any(found is None for found in review.of_columns.values())
        is_tested = any(getattr(found, "surrogate", None) for found in review.of_columns.values())
        words = "No run is far from what the others predict." if is_tested else "No surrogate is at hand to tell."
        return blocks.card("Suspect runs", about="The surrogates are being fitted." if is_waiting else words)
    rows = [_suspect(view, own) for own in review.suspects[:_MOST_LISTED]]
    drawn = html.Table([html.Thead(html.Tr([html.Th(head) for head in _HEADS])), html.Tbody(rows)])
    more = len(review.suspects) - _MOST_LISTED
    return blocks.card(
        "Suspect runs",
        html.Div(drawn, id="suspects", className="plain-table"),
        blocks.quiet(f"And {more:,} more. So many point to a rough response rather than to faults.")
        if more > 0
        else None,
        about=about,
    )


def _suspect(view: View, residuals: list[Residual]) -> Any:
    worst, *others = residuals
    digits = digits_to_resolve(worst.observed, abs(worst.value))
    numbers = (
        number(worst.observed, digits),
        number(worst.predicted, digits),
        number(worst.value),
        f"{abs(worst.score):,.0f}",
    )
    return html.Tr(
        [
            html.Td(_link(view, worst.row), className="whole"),
            html.Td(view.look.naming.with_unit(worst.response)),
            *map(html.Td, numbers),
            html.Td(listed((own.response for own in others), 3)),
        ]
    )


def _link(view: View, row: int) -> Any:
    return controls.anchor(f"Run {row + 1:,}", view.link(run=row + 1), className="link whole")


def remarks_card(view: View) -> Any:
    comments = [
        html.Div([_link(view, row), html.Span(text, className=f"grows {VERBATIM}")], className="entry")
        for row, text in sorted(view.stored.run_comments.items())
    ]
    entries = [*leaving_out.exclusions(view), *comments]
    return blocks.card("Exclusions and comments", *entries) if entries else None
