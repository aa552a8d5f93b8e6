"""The scorecard of a study's requirements, which are its constraints; and the form that adds one."""

from typing import Any

from dash import html

from sensiscope.reliability.limit_state import breach_of
from sensiscope.review.scorecard import CAPABLE, Score, all_together
from sensiscope.wording import DASH
from sensiscope_dashboard.components import blocks, condition_form, controls
from sensiscope_dashboard.components.editing import remove_button
from sensiscope_dashboard.components.table import Cell, Exportable, csv_link, frame_of
from sensiscope_dashboard.view import Done, Order, View, action

_HEADS = {
    "Requirement": "",
    "Status": f"At risk: a run breaks it. Tight: none does, but Cpk may be below {CAPABLE}.",
    "Share met": "Of the runs, with its 95% interval.",
    "Margin in σ": "From the mean to the nearest limit, in standard deviations.",
    "Cpk": "The process capability index: a third of the margin.",
    "Input to blame": "The input that best tells the runs that break it from the others. Where too few do, the one "
    "that drives most of the response's variance.",
}
_TONES = {"at risk": "unreliable", "tight": "indicative", "met": "reliable", "unknown": "quick"}


def scorecard(view: View) -> Any:
    scores, study = view.review.scores, view.study
    form = None if view.is_fixed or not study.responses else requirement_form(view, view.response)
    if not scores:
        words = "None yet. Give a response a limit, to see how often it holds, by what margin, and what is to blame."
        return blocks.card("Requirements", form, about=words) if form else None
    together = all_together(study) if scores[1:] else None
    every = [*scores, *filter(None, [together])]
    heads = html.Tr([*(html.Th(name, title=words) for name, words in _HEADS.items()), html.Th()])
    drawn = Exportable(
        html.Table([html.Thead(heads), html.Tbody([_row(view, own, own is together) for own in every])]),
        id="scorecard",
        className="plain-table",
    )
    rows: list[list[Cell]] = [
        [own.requirement, own.status, ("", own.met), ("", own.margin), ("", own.cpk), own.blame, own.remark]
        for own in every
    ]
    drawn.heading, drawn.frame = "Requirements", frame_of([*_HEADS, "Remark"], rows)
    steps = (("Where it goes wrong", "rules"), ("Find the cheapest change", "change"))
    is_at_risk = any(own.status in ("at risk", "tight") for own in scores)
    links = [controls.link(f"{words} →", view.link("improve", show=tab), "small") for words, tab in steps if is_at_risk]
    beside = None if view.is_printed else html.Div([*links, csv_link(drawn)], className="key")
    return blocks.card("Requirements", drawn, form, beside=beside)


def _row(view: View, score: Score, is_all: bool) -> Any:
    study = view.study
    texts = study.settings.constraints if is_all else [score.requirement]
    words: Any = score.requirement
    if any(set(texts) & set(study.constraints_on(name)) for name in study.responses):
        place = view.link("reliability", fails=breach_of(texts, study.vocabulary))
        words = controls.anchor(words, place, className="link")
    basis = html.Small(" (by variance)", className="quiet") if score.basis == "scatter" else None
    remove = None if is_all else remove_button("constraints", score.requirement)
    return html.Tr(
        [
            html.Td([words, html.Div(score.remark, className="quiet") if score.remark else None]),
            html.Td(html.Span(score.status.capitalize(), className=f"badge {_TONES[score.status]}")),
            *(html.Td(_with_interval(text), className="whole") for text in score.texts),
            html.Td([score.blame or DASH, basis]),
            html.Td(remove),
        ]
    )


def _with_interval(text: str) -> list[Any]:
    value, bracket, rest = text.partition(" (")
    return [html.B(value), html.Span(bracket + rest, className="quiet")]


def requirement_form(view: View, usual: str) -> Any:
    study = view.study
    boxes = condition_form.fields(
        view, "constraint", "Add one on", [*condition_form.responses_of(study), *study.inputs], usual
    )
    add = controls.button("Add requirement", add_constraint, condition_form.column(view, "constraint"))
    return controls.bar(*boxes, add)


@action
def add_constraint(order: Order) -> Done:
    text = condition_form.entered(order, "constraint")
    order.view.change("constraints", lambda constraints: list(dict.fromkeys([*constraints, text])))
    return Done("Added the requirement.")
