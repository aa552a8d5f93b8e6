"""What counts as failure, and who is asked: the runs, or the model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from dash import html

from sensiscope import conditions
from sensiscope.analysis import failure_request
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.limits import ROWS
from sensiscope.reliability.limit_state import LimitState, breach_of
from sensiscope.reliability.of_model import METHODS, checked_budget
from sensiscope.reliability.result import Reliability
from sensiscope.wording import digits_to_resolve, number, shortened
from sensiscope.workspace import model_queries, running
from sensiscope_dashboard.components import blocks, condition_form, controls, model_runs
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures import comparison
from sensiscope_dashboard.view import Done, Order, View, action, harmless


@dataclass(frozen=True)
class Question:
    limit: LimitState
    chosen: str
    """Before the slider moved its threshold."""
    offered: dict[str, str]


def question_of(view: View) -> Question | None:
    """None until somebody has said what failure is."""
    study, response = view.study, view.response
    on_responses = {text for name in study.responses for text in study.constraints_on(name)}
    constraints = study.settings.constraints if on_responses else []
    singly = (breach_of([one], study.vocabulary) for one in constraints if one in on_responses)
    offered = {text: text for text in singly}
    every = breach_of(constraints, study.vocabulary)
    offered |= {every: "Any requirement is broken"} if constraints[1:] else {}
    usual = breach_of(study.constraints_on(response), study.vocabulary) or every
    if not (chosen := view.text("fails") or usual):
        return None
    view.shown["fails"] = chosen
    limit = LimitState.parse(chosen, study.vocabulary)
    if threshold := limit.threshold:
        moved = view.number("limit", threshold[2], -np.inf, np.inf)
        limit = (
            LimitState.parse(conditions.comparison(*threshold[:2], moved), study.vocabulary)
            if moved != threshold[2]
            else limit
        )
    return Question(limit, chosen, {chosen: shortened(chosen, 120)} | offered)


def which_side(view: View) -> list[Any]:
    study, response = view.study, view.response
    if not np.isfinite(values := study.drawn(response)).any():
        raise NotApplicableError(f"No run has a usable value of {response}.")
    ends = zip(
        ("low", "high"), ("It fails below", "or above"), condition_form.spread_hints(study, response), strict=True
    )
    sides = [condition_form.limit_field(f"fails_{end}", words, hint) for end, words, hint in ends]
    written = controls.field("fails", "Or write the condition")
    drawn = comparison.of_all_runs(view.look, response, values[np.isfinite(values)])
    return [
        blocks.screen(
            blocks.finding(
                f"Say when {response} fails: below a limit, above one, or outside two.",
                "Nothing in this study tells which side is failure. A requirement, added on the overview, would.",
            ),
            blocks.card(
                None,
                controls.bar(*sides, controls.button("Apply", define_sides), controls.scale_switch(view, [response])),
                graph(view, drawn, "Histogram of the runs", fills=True),
            ),
        ),
        None
        if view.is_printed
        else blocks.card(None, controls.bar(written, controls.button("Use it", define_failure, variant="default"))),
    ]


def card(view: View, question: Question) -> Any:
    picker = controls.select(view, "fails", "Failure is", question.offered, 280) if len(question.offered) > 1 else None
    said = view.look.naming.as_typed(question.limit.text)
    return blocks.card(
        None,
        controls.row(
            picker,
            controls.field("fails", "Failure is" if picker is None else "Or write it", said),
            controls.button("Apply", define_failure, variant="default"),
            _slider(view, question),
        ),
    )


def _slider(view: View, question: Question) -> Any:
    if not (threshold := LimitState.parse(question.chosen, view.study.vocabulary).threshold):
        return None
    column, _, stated = threshold
    values = view.study.values(column)
    if not np.isfinite(values).any() or not (spread := float(np.nanmax(values) - np.nanmin(values))):
        return None
    step = 10 ** np.floor(np.log10(spread / 60))
    ends = (stated, view.shown["limit"], np.nanmin(values) - spread / 3, np.nanmax(values) + spread / 3)
    if not math.isfinite(max(abs(float(end)) for end in ends) / float(step)):
        return None
    low, high = (float(f"{step * round(end / step):.12g}") for end in (min(ends), max(ends)))
    label = f"Threshold: {number(view.shown['limit'], digits_to_resolve(stated, spread / 10))}"
    return controls.slider(view, "limit", label, low, high, float(step), precision=max(-int(np.log10(step)), 0))


def answers(view: View, question: Question) -> dict[str, Reliability]:
    """What the model has said about this failure, the latest first."""
    store, derived = view.workspace.studies, [*map(list, view.study.settings.derived.items())]
    fitting = [
        asked
        for asked in model_queries.asked(store, view.id, "reliability")
        if asked["fails"] == question.limit.text and asked["derived"] == derived[: len(asked["derived"])]
    ]
    return {
        f"{asked['method']}-{asked['runs']}-{asked['seed']}": Reliability.from_stored(
            model_queries.answer(store, view.id, asked)
        )
        for asked in fitting
    }


def asking(view: View) -> Any:
    plan = view.study.plan
    if not plan or plan.exported or view.is_fixed:
        return None
    method = view.choice("ask", METHODS)
    runs = int(view.number("runs", METHODS[method].usual_runs(plan.dimensions), 1, ROWS))
    try:
        forecast = view.workspace.forecast(plan, checked_budget(plan.space, method, runs), view.workspace.resources)
    except SensiscopeError as error:
        forecast = str(error)
    return html.Div(
        [
            controls.row(
                controls.select(view, "ask", "Ask the model by", {k: m.title for k, m in METHODS.items()}, 200),
                controls.number(view, "runs", "Budget of runs", 1, ROWS),
                controls.button("Run", ask_about_failure, method, disabled=model_runs.is_running(view)),
                html.Span(f"{METHODS[method].about} {forecast}", className="quiet grows"),
            )
        ],
        className="entry",
    )


@harmless
def define_failure(order: Order) -> Done:
    return _asking_about(order.view, condition_form.written(order, "fails"))


@harmless
def define_sides(order: Order) -> Done:
    sides = zip("<>", condition_form.limits(order, "fails"), strict=True)
    texts = (conditions.comparison(order.view.response, sign, limit) for sign, limit in sides if limit is not None)
    return _asking_about(order.view, " or ".join(texts))


def _asking_about(view: View, fails: str) -> Done:
    failure_request(view.study, fails)
    return Done(go_to=view.link(fails=fails, limit=None, trial=None))


@action
def ask_about_failure(order: Order) -> Done:
    view, runs = order.view, model_runs.whole_number(order.text("runs"), "The budget")
    if not (asked := question_of(view)):
        raise SensiscopeError("Say first when a run fails.")
    plan, fails = running.plan_of(view.stored), asked.limit.text
    checked_budget(plan.space, order.key, runs)
    view.workspace.start_run(
        view.id, model_queries.about_failure(fails, order.key, runs, plan.seed, view.study.settings.derived)
    )
    return Done(go_to=view.link(trial=None))
