"""The figure of an interval's error budget."""

from collections.abc import Mapping

from sensiscope.sobol.error_budget.budget import CAUSES, Term
from sensiscope_dashboard.figures.style import ACCENT, GREY, Figure, figure, row_axis

NOTABLE = 0.0005
_MINOR = "#9aa3ad"


def size_text(size: float) -> str:
    return f"{size:.3f}" if size >= NOTABLE else "<0.001"


def notable(sizes: Mapping[Term, float]) -> dict[Term, float]:
    """They come largest first, and that one always counts."""
    return {term: size for place, (term, size) in enumerate(sizes.items()) if place == 0 or size >= NOTABLE}


def terms(sizes: Mapping[Term, float]) -> Figure:
    shown = notable(sizes)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": list(shown.values()),
        "y": list(range(len(shown))),
        "marker": {"color": [ACCENT, *[_MINOR] * (len(shown) - 1)]},
        "text": [size_text(size).replace("<", "&lt;") for size in shown.values()],
        "textposition": "outside",
        "textfont": {"color": GREY},
        "customdata": [CAUSES[term].capitalize() for term in shown],
        "hovertemplate": "%{customdata}<extra></extra>",
    }
    axis = {
        "title": {"text": "How far this cause alone could move the index"},
        "range": [0, 1.15 * max(*shown.values(), 2 * NOTABLE)],
        "fixedrange": True,
    }
    return figure(
        [bars], 110 + 30 * len(shown), bargap=0.35, xaxis=axis, yaxis=row_axis(list(map(str.capitalize, shown)), 20)
    )
