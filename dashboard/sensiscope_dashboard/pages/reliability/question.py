"""What counts as failure, and who is asked: the runs, or the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from dash import html

from sensiscope.analysis import failure_request
from sensiscope.conditions import comparison
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.limits import ROWS
from sensiscope.probability.weighting import resampled
from sensiscope.reliability.limit_state import LimitState, breach_of
from sensiscope.reliability.of_model import METHODS, checked_budget
from sensiscope.reliability.result import Reliability
from sensiscope.wording import digits_to_resolve, number, shortened
from sensiscope.workspace import model_queries, running
from sensiscope_dashboard.components import blocks, controls, model_runs
from sensiscope_dashboard.view import Done, Order, View, action, harmless


@dataclass(frozen=True)
class Question:
    limit: LimitState
    chosen: str
    """Before the slider moved its threshold."""
    offered: dict[str, str]
    is_example: bool


def question_of(view: View) -> Question:
    study, response = view.study, view.response
    on_responses = {text for name in study.responses for text in study.constraints_on(name)}
    constraints = study.settings.constraints if on_responses else []
    singly = (breach_of([one], study.vocabulary) for one in constraints if one in on_responses)
    offered = {text: shortened(text, 60) for text in singly}
    every = breach_of(constraints, study.vocabulary)
    offered |= {every: "Any constraint is broken"} if constraints[1:] else {}
    usual = breach_of(study.constraints_on(response), study.vocabulary) or every
    chosen = view.text("fails") or usual or _example(view)
    view.shown["fails"] = chosen
    limit = LimitState.parse(chosen, study.vocabulary)
    if threshold := limit.threshold:
        moved = view.number("limit", threshold[2], -np.inf, np.inf)
        limit = (
            LimitState.parse(comparison(*threshold[:2], moved), study.vocabulary) if moved != threshold[2] else limit
        )
    return Question(limit, chosen, {chosen: shortened(chosen, 60)} | offered, not (view.text("fails") or usual))


def _example(view: View) -> str:
    values = view.study.drawn(view.response)
    weights = (1.0 if view.study.weights is None else view.study.weights) * np.isfinite(values)
    if not weights.any():
        raise NotApplicableError(f"No run has a usable value of {view.response}.")
    values = values if view.study.weights is None else values[resampled(weights, max(len(values), 1000))]
    high = float(np.nanquantile(values, 0.95))
    return comparison(view.response, ">", float(f"{high:.{digits_to_resolve(high, float(np.nanstd(values)))}g}"))


def card(view: View, question: Question) -> Any:
    example = (
        "This study has no constraint, so the highest 5% of the runs stand for failure here. Move the threshold, or "
        "write your own condition."
    )
    picker = controls.select(view, "fails", "Failure is", question.offered, 280) if len(question.offered) > 1 else None
    return blocks.card(
        None,
        controls.row(
            picker,
            controls.field("fails", "Failure is" if picker is None else "Or write it", question.limit.text),
            controls.button("Apply", define_failure, variant="default"),
            _slider(view, question),
        ),
        blocks.quiet(example) if question.is_example and not view.text("limit") else None,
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
    failure_request(order.view.study, order.text("fails"))
    return Done(go_to=order.view.link(fails=order.text("fails"), limit=None, trial=None))


@action
def ask_about_failure(order: Order) -> Done:
    view, runs = order.view, model_runs.whole_number(order.text("runs"), "The budget")
    plan, fails = running.plan_of(view.stored), question_of(view).limit.text
    checked_budget(plan.space, order.key, runs)
    view.workspace.start_run(
        view.id, model_queries.about_failure(fails, order.key, runs, plan.seed, view.study.settings.derived)
    )
    return Done(go_to=view.link(trial=None))
