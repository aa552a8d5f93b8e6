"""The cheapest change that meets the requirements, and the runs that confirm it."""

from typing import Any

import numpy as np
from dash import html

from sensiscope import findings
from sensiscope.analysis import Outcome, improvement_request
from sensiscope.conditions import limits_in
from sensiscope.improvement.confirmation import Confirmation, confirmations
from sensiscope.improvement.proposals import MOST_RUNS, Wish
from sensiscope.improvement.result import Improvement, steps_text, target_text
from sensiscope.results import Unavailable, met_text
from sensiscope.wording import counted, listed, number
from sensiscope_dashboard.components import blocks, controls, requirements
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import comparison, improvement
from sensiscope_dashboard.pages.improve import levers_form, making_runs
from sensiscope_dashboard.view import View

_MOST_DRAWN, _MOST_TRIED = 6, 3
USUAL_CONFIRMING = 50


def plan_of(view: View) -> Outcome | None:
    """None while it is being computed."""
    levers = levers_form.levers_of(view)
    if not (view.study.settings.constraints and levers.names):
        return Unavailable("There is no change to confirm yet. Find one under “Meet the requirements”.")
    return view.answer(improvement_request(view.study, view.study.settings.constraints, levers, view.method))


def render(view: View) -> list[Any]:
    study, levers = view.study, levers_form.levers_of(view)
    if not study.settings.constraints:
        form = None if view.is_fixed else requirements.requirement_form(view, view.response)
        step = "Give a response a limit, to find the cheapest way to keep it."
        return [
            blocks.finding("There is no requirement to meet yet.", step),
            blocks.card(None, form, _as_run(view, view.response)),
        ]
    form = None if view.is_printed else levers_form.card(view, levers)
    if not levers.names:
        worst = max(study.constraint_values, key=lambda text: np.sum(study.constraint_values[text] == 0))
        name = study.condition(worst).columns[0]
        runs = None if study.is_text(name) else blocks.card(f"{name} in the runs", _as_run(view, name))
        today = findings.feasibility(study) or "No run can be judged yet."
        return [
            blocks.finding(today, "Say what may change, to find the cheapest way to a target."),
            form,
            _required(view),
            runs,
            _help(),
        ]
    plan = plan_of(view)
    if not isinstance(plan, Improvement):
        words = (
            plan.reason
            if isinstance(plan, Unavailable)
            else f"Seeking the cheapest way to {target_text(levers.target)}…"
        )
        return [blocks.finding(words), None if plan else blocks.placeholder(330), form]
    edit = None if view.is_printed else controls.anchor("Edit what may change ↓", "#levers", className="link")
    cost = f"That costs {number(plan.cost)}." if plan.cost else "That costs nothing." * bool(plan.change.names)
    first, *others = _distributions(view, plan)
    return [
        blocks.finding(plan.finding, cost, plan.reasons[0], after=html.Span([blocks.badge(plan.verdict), " ", edit])),
        blocks.columns(first, _curve(view, plan)),
        blocks.columns(
            blocks.card("How sure is that?", blocks.bullets(plan.reasons), beside=blocks.badge(plan.verdict)),
            _confirming(view, plan),
        ),
        blocks.card("The change", _inputs(view, plan), _requirements(plan)),
        blocks.columns(*others, kind="three") if others else None,
        form,
        _required(view),
        _help(),
    ]


def _required(view: View) -> Any:
    if view.is_printed or view.is_fixed:
        return None
    form = requirements.requirement_form(view, view.response)
    edit = controls.link("Remove one under Setup", view.link("setup"), "small")
    return blocks.card("Requirements", form, about=f"{listed(view.study.settings.constraints, 8)}.", beside=edit)


def _as_run(view: View, name: str) -> Any:
    study, values = view.study, view.study.drawn(name)
    if not np.isfinite(values).any():
        return None
    limits = limits_in(map(study.condition, study.settings.constraints)).get(name, ())
    drawn = comparison.of_all_runs(view.look, name, values[np.isfinite(values)], [k for k in limits if np.isfinite(k)])
    return graph(view, drawn, "Histogram of the runs")


def _distributions(view: View, plan: Improvement) -> list[Any]:
    """Of the columns that the requirements use; first that of the one which fares worst today."""
    study, cards = view.study, []
    texts = sorted(plan.by_requirement, key=lambda text: plan.by_requirement[text][0].value)
    names = dict.fromkeys(
        k for text in texts for k in study.condition(text).columns if k in plan.draws and not study.is_text(k)
    )
    limits = limits_in(map(study.condition, texts))
    for place, name in enumerate(list(names)[:_MOST_DRAWN]):
        ends = [end for end in limits.get(name, ()) if np.isfinite(end)]
        drawn = comparison.before_and_after(view.look, name, *plan.draws[name], ends, 230 if place else 290)
        cards.append(blocks.card(f"{name}, before and after", graph(view, drawn, f"Before and after {place + 1}")))
    return cards or [None]


def _curve(view: View, plan: Improvement) -> Any:
    if len({own.cost for own in plan.curve}) < 2:
        return None
    return blocks.card("What each share would cost", graph(view, improvement.cost_curve(plan), "Cost against share"))


def _inputs(view: View, plan: Improvement) -> Any:
    (header, *texts), values = plan.to_rows(), plan.to_frame()
    rows: list[list[Cell]] = [
        [view.look.naming.with_unit(name), *zip(row, values.loc[name], strict=True)] for name, *row in texts
    ]
    return table("The change", header, rows)


def _requirements(plan: Improvement) -> Any:
    pairs = plan.by_requirement | ({"All together": (plan.before, plan.after)} if len(plan.by_requirement) > 1 else {})
    rows: list[list[Cell]] = [[text, *((met_text(own), own) for own in pair)] for text, pair in pairs.items()]
    return table(
        "Shares before and after", ["Requirement", "Met today, by the surrogates", "Met after the change"], rows
    )


def _confirming(view: View, plan: Improvement) -> Any:
    tried = confirmations(view.study, list(plan.by_requirement))[:_MOST_TRIED]
    said = [_tried(view, plan, own) for own in tried if own.share or own.waiting]
    if view.is_printed or not (said or plan.change.names):
        return None
    runs = int(view.number("runs", USUAL_CONFIRMING, 1, MOST_RUNS))
    wish = Wish.of(view.study, runs, list(plan.by_requirement), plan.change)
    enough = counted(int(np.ceil(np.log(0.025) / np.log(plan.levers.target))), "run")
    about = (
        f"They are drawn from the changed inputs, and the surrogates learn from them. To show "
        f"{target_text(plan.levers.target)} by counting alone would take {enough} without a failure."
    )
    offer = [*making_runs.offer(view, wish), blocks.quiet(about)] if plan.change.names else []
    return blocks.card("Confirming runs", *said, *offer, id="confirming")


def _tried(view: View, plan: Improvement, tried: Confirmation) -> Any:
    study = view.study
    known = [name for name in tried.change.names if name in study.inputs]
    today = {k: (float(np.nanmean(study.drawn(k))), float(np.nanstd(study.drawn(k)))) for k in known} | plan.today
    is_named = not tried.change.is_like(plan.change, study) and len(known) == len(tried.change.names)
    which = f" They tried an earlier answer: {steps_text(tried.change, today)}." if is_named else ""
    return html.P([html.B(tried.text), which])


def _help() -> Any:
    return blocks.how_to_read(
        "Moving an input shifts its whole distribution. Tightening it scales its scatter about the mean by a factor k, "
        "at its cost times 1/k − 1. Where moving alone reaches the target, the answer is the least move that does so "
        "with room to spare.",
        "The shares are those of the surrogates, with what they leave unexplained added as scatter, so today's can "
        "differ a little from the scorecard's count. The intervals allow for the surrogates' error and for inferred "
        "distributions. Beyond the runs they cannot know a new kind of behaviour; only confirming runs can.",
        "The inputs are taken to scatter in production as they do in this study. Those of a design study, spread over "
        "wide ranges, do not: declare their real scatter under Setup first. A response with no requirement is not "
        "watched, and may get worse.",
    )
