"""What a sample study says of itself, and its results beside the published ones."""

from typing import Any

from dash import html

from sensiscope.estimators.summary import Summary
from sensiscope.results import index_text
from sensiscope.sobol.result import Sobol
from sensiscope.wording import DASH
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.samples import samples
from sensiscope_dashboard.view import View

_OUTDATED = (
    "This copy was made before the sample last changed, so what follows may not fit it. For the present sample, "
    "delete the copy under Setup, and open the sample again."
)


def guide(view: View) -> Any:
    sample = samples().get(view.id)
    if not (sample and sample.look_at):
        return None
    steps = [
        [
            step["text"],
            " ",
            controls.link(
                f"{step['page'].partition('?')[0].capitalize()} →", f"/study/{view.id}/{step['page']}", "small"
            ),
        ]
        for step in sample.look_at
    ]
    facts = (("Source", sample.source), ("Assumed", sample.assumed))
    return blocks.card(
        sample.question,
        blocks.notice(_OUTDATED) if sample.has_changed_since(view.study) else None,
        html.P(sample.about),
        blocks.bullets(steps),
        _published(view, sample.published) if sample.published else None,
        *(blocks.quiet([html.B(f"{title}: "), words]) for title, words in facts if words),
    )


def _published(view: View, published: list[dict[str, Any]]) -> Any:
    response = published[0]["response"]
    if response not in view.study.responses:
        return None
    summary, indices = view.outcome("summary", response), view.outcome("sobol", response)
    if not (isinstance(summary, Summary) and isinstance(indices, Sobol)):
        return None

    def theirs(values: list[float | None]) -> list[Cell]:
        return [(DASH if value is None else f"{value:g}", value) for value in values]

    rows: list[list[Cell]] = [
        [f"{title} of {response}", (summary.text(key), getattr(summary, key)), *theirs([p.get(key) for p in published])]
        for key, title in (("mean", "Mean"), ("std", "Std"))
        if any(key in figures for figures in published)
    ]
    rows += [
        [f"Index of {name}", (index_text(indices.first[name]), indices.first[name]), *theirs(values)]
        for name in indices.ranked[:5]
        if any(values := [figures.get("first", {}).get(name) for figures in published])
    ]
    return table("Published figures", ["", "This study", *(figures["title"] for figures in published)], rows)
