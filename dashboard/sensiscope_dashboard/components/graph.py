"""The one way in which a figure gets onto a page."""

import re
from typing import Any

from dash import dcc, html

from sensiscope_dashboard.figures.style import Figure, template
from sensiscope_dashboard.view import View

_UNWANTED = ["zoomIn2d", "zoomOut2d", "autoScale2d", "pan2d", "resetCameraLastSave3d", "orbitRotation"]


def file_name(*words: str) -> str:
    return re.sub(r"[^\w.]+", "-", "-".join(words)).strip("-.").lower()[:100] or "sensiscope"


def graph(view: View, figure: Figure, title: str, *, fills: bool = False) -> Any:
    """One that ``fills`` takes the height that a ``screen`` leaves."""
    brushes = "axes" in figure["layout"].get("meta", {})
    config = {
        "showSendToCloud": False,
        "displaylogo": False,
        "displayModeBar": True if brushes else "hover",
        "modeBarButtonsToRemove": _UNWANTED + ([] if brushes else ["select2d", "lasso2d"]),
        "toImageButtonOptions": {"format": "png", "scale": 2, "filename": file_name(title)},
        "showTips": False,
        "scrollZoom": False,
        "showAxisRangeEntryBoxes": False,
    }
    layout = dict(figure["layout"], template=template(view.dark, view.is_presenting))
    layout["meta"] = layout.get("meta", {}) | {"names": _full_names(view)}
    style = {"height": layout.pop("height")}
    drawn = dcc.Graph(figure={"data": figure["data"], "layout": layout}, config=config, responsive=True, style=style)
    saving = html.Div([html.Button(kind.upper(), **{"data-save": kind}) for kind in ("png", "svg")], className="saving")
    return html.Figure(
        [drawn, saving],
        id=f"figure-{file_name(title)}".replace(".", "-"),
        className="figure" + " fills" * fills,
        **{"aria-label": title},
    )


def _full_names(view: View) -> dict[str, str]:
    """By label, for what the pointer shows over a tick, a title or a legend."""
    if view.place != "study":
        return {}
    study = view.study
    long = (name for name in (*study.inputs[:300], *study.scalars[:300]) if name in study.labels or len(name) > 12)
    return {view.look.short(name): name for name in long}
