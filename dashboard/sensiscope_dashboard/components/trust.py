"""How far indices can be trusted: the verdict, what is settled, why an interval is wide, and what could be declared."""

from collections.abc import Sequence
from typing import Any

from dash import html

from sensiscope import findings
from sensiscope.probability.notation import notation
from sensiscope.sobol.error_budget.budget import CAUSES
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.surrogates.stack import TITLES
from sensiscope.wording import listed
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import budget
from sensiscope_dashboard.view import Done, Order, View, action

WHY_WIDE = "Why is this interval wide?"


def verdict(view: View, indices: Sobol, said: Sequence[str] = ()) -> list[Any]:
    if blocks.is_preliminary(view, indices):
        words = "These are quick indices from bins. The final ones, and their verdict, replace them when computed."
        return [blocks.quiet(words)]
    weights = ", ".join(f"{TITLES[kind]} {weight:.0%}" for kind, weight in indices.weights.items())
    blend = [f"The surrogate: {weights}."] if indices.method == "auto" and weights else []
    return [
        html.P([html.B("Settled: "), " ".join(indices.settled)]) if indices.settled else None,
        blocks.bullets([*(reason for reason in indices.reasons if reason not in (*indices.settled, *said)), *blend]),
        html.P([html.B("Next step: "), indices.next_step]),
    ]


def why_wide_folded(view: View, indices: Sobol) -> Any:
    """Of the widest interval, where that is wider than the promise."""
    if indices.verdict == "reliable" or view.is_printed or not _has_budget(view, indices):
        return None
    name = indices.widest
    lines = [
        [html.B(f"{term.capitalize()}, {budget.size_text(size)}: "), f"{CAUSES[term]}."]
        for term, size in budget.notable(indices.budget[name]).items()
    ]
    more = controls.link("The budget of each input", view.link("contributions", budget=name), "small")
    inside = [html.P(findings.why_wide(indices, name, with_cause=False)), blocks.bullets(lines), html.P(more)]
    return html.Details([html.Summary(WHY_WIDE), *inside], className="how-to-read")


def why_wide(view: View, indices: Sobol) -> Any:
    if not _has_budget(view, indices):
        return None
    name = view.choice("budget", indices.ranked, indices.widest)
    terms = [term for term in CAUSES if any(sizes.get(term, 0) >= budget.NOTABLE for sizes in indices.budget.values())]
    rows: list[list[Cell]] = [
        [
            k,
            findings.MEASURES[indices.budgeted[k]],
            *((budget.size_text(s := indices.budget[k].get(t, 0)), s) for t in terms),
        ]
        for k in indices.ranked
    ]
    every = table("Error budget", ["Input", "Its widest interval", *map(str.capitalize, terms)], rows)
    is_wide = indices.verdict != "reliable"
    lead = "To narrow it: " if is_wide else "If you need it narrower: "
    return blocks.card(
        WHY_WIDE if is_wide else "What makes up an interval?",
        html.P(findings.why_wide(indices, name)),
        graph(view, budget.terms(indices.budget[name]), "Error budget"),
        html.P([html.B(lead), findings.narrowing(indices, name, view.study.runs)]),
        every if terms else None,
        beside=controls.select(view, "budget", "Input", indices.ranked, 250, className="inline"),
    )


def _has_budget(view: View, indices: Sobol) -> bool:
    return any(indices.first.values()) and bool(indices.budget) and not blocks.is_preliminary(view, indices)


def offer(view: View, indices: Sobol) -> Any:
    """All that the button would declare is on the page."""
    if not indices.offer or view.is_printed or view.is_fixed:
        return None
    declarations = indices.offer.declarations
    by_notation = findings.by_notation(declarations)
    every = [f"{listed(names, len(names))}: {text}" for text, names in by_notation.items()]
    content = [
        html.P([html.B(findings.resemblance(declarations)), " ", findings.gain(indices.offer)]),
        blocks.bullets(every) if not findings.is_listed_whole(declarations) else None,
        controls.row(
            controls.button("Yes, declare them", declare_offered, declarations, size="compact-sm"),
            html.Span(findings.ONLY_IF_KNOWN, className="quiet"),
        ),
    ]
    return blocks.notice(content, "offer")


@action
def declare_offered(order: Order) -> Done:
    """What has been declared since the page was drawn stays."""
    order.view.change("distributions", lambda declared: dict(order.key) | declared)
    words = listed((f"{name} as {notation(stated)}" for name, stated in order.key.items()), 3)
    return Done(f"Declared {words}. Setup can take that back.")
