"""From what matters to what to change: the cheapest change, rules, the next runs, predictions and model updating."""

from typing import Any

from dash import html

from sensiscope_dashboard.components import controls
from sensiscope_dashboard.pages.improve import change, match, next_runs, predict, wrong
from sensiscope_dashboard.view import Page, View

_TABS = {
    "change": ("Meet the requirements", change.render),
    "rules": ("Where it goes wrong", wrong.render),
    "next": ("What to run next", next_runs.render),
    "predict": ("Predict", predict.render),
    "match": ("Match measurements", match.render),
}


def render(view: View) -> list[Any]:
    _ = view.response
    finding, *content = _TABS[view.choice("show", _TABS)][1](view)
    tabs = controls.segments(view, "show", "View", {key: title for key, (title, _) in _TABS.items()})
    return [finding, None if view.is_printed else html.Div(tabs, className="tabs"), *content]


PAGE = Page("improve", "Improve", render)
