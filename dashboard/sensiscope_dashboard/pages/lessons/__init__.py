"""Short lessons, each a live figure with a slider or two. They store nothing."""

from typing import Any

from dash import html

from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.pages.lessons.points import LESSONS
from sensiscope_dashboard.view import View


def sidebar(view: View) -> list[tuple[str, str, bool]]:
    kept = "?present=1" * view.is_presenting
    return [(lesson.title, f"/lessons/{slug}{kept}", slug == _slug(view)) for slug, lesson in LESSONS.items()]


def _slug(view: View) -> str:
    return view.id if view.id in LESSONS else next(iter(LESSONS))


def render(view: View) -> list[Any]:
    lesson, values, sliders = LESSONS[_slug(view)], {}, []
    for name, (label, usual, low, high, step) in lesson.sliders.items():
        values[name] = round(round(view.number(name, usual, low, high) / step) * step, 6)
        sliders.append(controls.slider(view, name, f"{label}: {values[name]:g}", low, high, step, precision=2))
    sentence, drawn = lesson.show(**values)
    graphs = [graph(view, figure, title) for title, figure in drawn.items()]
    return [
        blocks.finding(sentence, lesson.setting),
        blocks.card(None, controls.row(*sliders), html.Div(graphs, className="side-by-side")),
        blocks.notice(lesson.moral),
    ]
