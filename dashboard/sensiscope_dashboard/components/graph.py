"""The one way in which a figure gets onto a page."""

import re
from typing import Any

from dash import dcc, html

from sensiscope_dashboard.figures.style import Figure, template
from sensiscope_dashboard.view import View

_UNWANTED = ["zoomIn2d", "zoomOut2d", "autoScale2d", "pan2d", "resetCameraLastSave3d", "orbitRotation"]


def file_name(*words: str) -> str:
    return re.sub(r"[^\w.]+", "-", "-".join(words)).strip("-.").lower()[:100] or "sensiscope"


def graph(view: View, figure: Figure, title: str) -> Any:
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
    style = {"height": layout.pop("height")}
    drawn = dcc.Graph(figure={"data": figure["data"], "layout": layout}, config=config, responsive=True, style=style)
    saving = html.Div([html.Button(kind.upper(), **{"data-save": kind}) for kind in ("png", "svg")], className="saving")
    return html.Figure(
        [drawn, saving], id=f"figure-{file_name(title)}".replace(".", "-"), className="figure", **{"aria-label": title}
    )
