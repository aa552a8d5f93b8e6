"""How the inputs act: their Sobol' functions, the surrogate, other scatter, and a reduced model."""

from typing import Any

from dash import html

from sensiscope.errors import NotApplicableError
from sensiscope.sobol.methods import with_surrogate
from sensiscope.sobol.result import Sobol
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.pages.effects import functions, reduced, surrogate, what_if
from sensiscope_dashboard.view import Page, View

_TABS = {
    "functions": ("Sobol' functions", functions.render),
    "surrogate": ("Profiler", surrogate.render),
    "what-if": ("What if", what_if.render),
    "reduced": ("Reduced model", reduced.render),
}


def render(view: View) -> list[Any]:
    tab = view.choice("show", _TABS)
    indices: Sobol = view.need("sobol", method=with_surrogate(view.method))
    if not indices.drivers:
        raise NotApplicableError(
            f"No input stands out as a driver of {view.response}, so there is no effect to draw. {indices.next_step}"
        )
    finding, *content = _TABS[tab][1](view, indices)
    tabs = controls.segments(view, "show", "View", {key: title for key, (title, _) in _TABS.items()})
    grade = [html.Span("The surrogate is", className="quiet grows ending"), blocks.badge(indices.verdict)]
    caution = blocks.notice(indices.reasons[0], "warning") if indices.verdict == "unreliable" else None
    return [finding, html.Div([tabs, *grade], className="tabs"), caution, *content]


PAGE = Page("effects", "Effects", render)
