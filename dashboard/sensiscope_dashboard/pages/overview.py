"""The whole study on one screen: what drives each response, how the requirements fare, and what speaks against it."""

import re
from typing import Any

from dash import html

from sensiscope import findings
from sensiscope.estimators.fields import Field
from sensiscope.estimators.screening import Screening, is_screening_design
from sensiscope.estimators.summary import Summary
from sensiscope.results import Estimate
from sensiscope.review import scorecard
from sensiscope.review.concerns import Concern
from sensiscope.review.whole import subjects_of
from sensiscope.sobol.result import Sobol
from sensiscope.study.along import is_along_an_axis
from sensiscope.wording import DASH, counted
from sensiscope_dashboard.components import blocks, controls, requirements, trust
from sensiscope_dashboard.components.effect_matrix import matrix_card
from sensiscope_dashboard.components.flagged_runs import remarks_card
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.guide import guide
from sensiscope_dashboard.components.leaving_out import offers
from sensiscope_dashboard.components.questions import open_questions
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import histories, shares
from sensiscope_dashboard.view import Page, View

_TILES = {
    "mean": "Mean",
    "std": "Standard deviation",
    "q05": "5% quantile",
    "q95": "95% quantile",
    "skewness": "Skewness",
}
_COLUMNS = {
    "mean": "Mean",
    "std": "Std",
    "skewness": "Skewness",
    "min": "Min",
    "q05": "5%",
    "q25": "25%",
    "median": "Median",
    "q75": "75%",
    "q95": "95%",
    "max": "Max",
}


def render(view: View) -> list[Any]:
    _, study, review = view.response, view.study, view.review
    if view.is_repeat:
        return _response(view)
    weighty = [concern for concern in review.concerns if concern.gravity != "minor"]
    count = controls.anchor(counted(len(weighty), "warning"), "#warnings", className="badge indicative")
    about = guide(view)
    return [
        _finding(view),
        open_questions(view, study),
        matrix_card(view, _pager(view), count if weighty else None),
        requirements.scorecard(view),
        _warnings(view, weighty),
        *_response(view),
        about,
        remarks_card(view),
        _statistics(view),
        blocks.card(
            "About this study",
            html.P(view.stored.about) if view.stored.about else None,
            blocks.bullets(study.notes),
        )
        if about is None and (view.stored.about or study.notes)
        else None,
        blocks.how_to_read(
            "A cell of the matrix is an input's total Sobol' index: the share of the response's variance in which that "
            "input has a part, alone or with others, so a row can add up to more than 100. The first-order index is "
            "what would go, on average, if the input were fixed. Inputs that depend on each other get Shapley "
            "effects, which add up. Point at a cell for its interval, and click it for its curve.",
            "An arrow says what the response does when the input rises. “Explained” is the share of the variance that "
            "the surrogate predicts on runs that it had not seen: Q², or the coefficient of prognosis.",
            "The margin is the distance from the mean to the limit, in standard deviations, and Cpk is a third of it. "
            "Both describe these runs, and stand for production only if the inputs scatter as they do there.",
            "Numbers in brackets are 95% intervals. Reliable promises every index to within 0.05. Indicative is good "
            "for the ranking but not for the digits. Unreliable means that the runs do not tell.",
        ),
    ]


def _finding(view: View) -> Any:
    review = view.review
    indices = review.best(view.subject)
    screening = view.outcome("screening") if is_screening_design(view.study.layout) else None
    if isinstance(screening, Screening) and isinstance(indices, Sobol) and not indices.drivers:
        why = "These runs were made for screening, and are too few for Sobol' indices."
        more = controls.link("Open Screening", view.link("screening"))
        return blocks.finding(findings.fixable(view.response, screening), why, after=more)
    details = [review.matrix.remark_on_dependence]
    if isinstance(indices, Sobol) and not review.subjects[1:]:
        details = findings.details(indices)
    gravest = next((own.text for own in review.concerns if own.gravity != "minor" and own.kind != "suspects"), "")
    fares, is_at_risk = scorecard.finding(review.scores), any(score.failing for score in review.scores)
    details = [fares * (not is_at_risk), *details, _first_sentence(gravest)]
    return blocks.finding(review.finding, *details, alarm=fares * is_at_risk)


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", text)[0]


def _pager(view: View) -> Any:
    subjects, shown = subjects_of(view.study), view.review.subjects
    return blocks.pager(view, subjects, list(shown))


def _warnings(view: View, weighty: list[Concern]) -> Any:
    minor = [concern.text for concern in view.review.concerns if concern.gravity == "minor"]
    if not (weighty or minor):
        return None
    remedies = offers(view)

    def line(concern: Concern) -> Any:
        step = "" if remedies and concern.kind == "caution" else f" {concern.step}"
        more = (
            controls.link("Suspect runs", view.link("runs") + "#suspects", "small")
            if concern.kind == "suspects"
            else None
        )
        return blocks.notice(
            [f"{concern.text}{step} ", more], "error" if concern.gravity == "grave" else "warning", "note"
        )

    summary = html.Summary(counted(len(minor), "minor remark"))
    folded = html.Details([summary, blocks.bullets(minor)], className="how-to-read", open=view.is_printed)
    return blocks.card(
        "Warnings" if weighty else None, *map(line, weighty), remedies, folded if minor else None, id="warnings"
    )


def _response(view: View) -> list[Any]:
    review, name = view.review, view.subject
    indices = review.best(name)
    sentence = html.P(html.B(review.sentence(name))) if review.subjects[1:] else None
    if isinstance(indices, Field):
        more = controls.link("More under Fields", view.link("fields", field=name), "small")
        title = ["How sure is this? ", blocks.badge(indices.verdict)]
        family = view.study.families[name]
        along = (
            histories.indices_along(view.look, family, indices, "first")
            if is_along_an_axis(view.study, family)
            else None
        )
        drawn = along and graph(view, along, "Indices along the axis")
        return [blocks.card(title, sentence, drawn, blocks.bullets(indices.reasons), beside=more, id="response")]
    if not isinstance(indices, Sobol):
        return [blocks.card(None, sentence, id="response") if sentence else None, _tiles(view)]
    bar = graph(view, shares.stacked(view.look, {name: indices}, "share", [""]), "Shares of the variance")
    card = blocks.card(
        [
            *([name, ": how sure is this? "] if sentence else ["How sure is this? "]),
            blocks.verdict_badge(view, indices),
        ],
        sentence,
        blocks.quiet(" ".join(findings.details(indices))) if sentence else None,
        bar,
        *trust.verdict(view, indices, [caution.text for caution in view.study.all_cautions]),
        trust.why_wide_folded(view, indices),
        trust.offer(view, indices),
        beside=controls.link("All Sobol' indices", view.link("contributions"), "small"),
        id="response",
    )
    return [card, _tiles(view)]


def _tiles(view: View) -> Any:
    if not isinstance(summary := view.outcome("summary"), Summary):
        return None
    unit, tiles = view.study.settings.units.get(view.response, ""), []
    for statistic, title in _TILES.items():
        value, _, interval = summary.text(statistic).partition(" (")
        reason = "too few runs to bound" if summary.std else "does not vary"
        shown = html.B([value, html.Small(f" {unit}") if unit and statistic != "skewness" else None])
        tiles.append(
            html.Div([html.Span(title), shown, html.Span(interval.rstrip(")") or reason)], className="card tile")
        )
    return html.Div(tiles, className="tiles")


def _statistics(view: View) -> Any:
    def cell(summary: Any, statistic: str) -> Cell:
        if not isinstance(summary, Summary):
            return DASH, None
        value, ends = getattr(summary, statistic), summary.intervals.get(statistic)
        return summary.text(statistic, interval=False), Estimate(value, *ends) if ends else value

    names = view.review.of_columns
    summaries = {name: view.outcome("summary", name) for name in names}
    rows = [[view.look.naming.with_unit(k), *(cell(own, key) for key in _COLUMNS)] for k, own in summaries.items()]
    return blocks.card("Statistics", table("Statistics", ["Response", *_COLUMNS.values()], rows))


PAGE = Page("overview", "Overview", render)
