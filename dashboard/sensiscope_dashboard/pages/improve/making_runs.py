"""The ways in which proposed runs get made: by the study's model, or elsewhere and then dropped here."""

import json
from dataclasses import replace
from typing import Any

from dash import html

from sensiscope.analysis import proposal_request
from sensiscope.errors import SensiscopeError
from sensiscope.improvement.proposals import MOST_RUNS, Proposal, Wish
from sensiscope.wording import counted
from sensiscope.workspace import proposing
from sensiscope_dashboard.components import condition_form, controls, model_runs
from sensiscope_dashboard.components.upload import drop_zone
from sensiscope_dashboard.view import Done, Order, View, action, needed


def offer(view: View, wish: Wish, *, with_precision: bool = False) -> list[Any]:
    plan, key = view.study.plan, wish.to_stored()
    count = controls.number(view, "runs", "Runs", 1, MOST_RUNS)
    if view.is_fixed:
        return [controls.bar(count, controls.download("Download the runs", _address(view, wish), kind="button"))]
    has_model = bool(plan and not plan.exported)
    precision = controls.field("precision", "or stop at ±", placeholder="e.g. 0.02", className="limit")
    form = controls.bar(
        count,
        precision if has_model and with_precision else None,
        controls.button("Run them now", run_proposed, key, disabled=model_runs.is_running(view)) if has_model else None,
        controls.button("Download them", download_proposed, key, variant="default" if has_model else "filled"),
    )
    batch = next((own for own in view.study.batches[::-1] if own.aim == wish.aim), None)
    waiting = len(batch.waiting(view.study)) if batch and not model_runs.is_running(view) else 0
    hint = f"{counted(waiting, 'proposed run')} to come back: the table as it was downloaded, with the responses added."
    forecast = view.workspace.forecast(plan, wish.runs, view.workspace.resources) if plan and has_model else ""
    return [
        form,
        html.Span(forecast, className="quiet") if forecast and with_precision else None,
        drop_zone("Drop the results here, or click to choose", hint, view.id) if waiting else None,
    ]


def _address(view: View, wish: Wish) -> str:
    return view.link("proposed.csv", wish=json.dumps(wish.to_stored(), separators=(",", ":")))


def wish_in(view: View, stored: Any) -> Wish:
    wish = Wish.from_stored(stored)
    if unknown := [name for name in wish.responses if name not in view.study.responses]:
        raise SensiscopeError(f"{unknown[0]} is no response of this study. Reload the page.")
    return wish


def proposal_for(view: View, wish: Wish) -> Proposal:
    view.computes = True
    return needed(view.answer(proposal_request(view.study, wish, view.method)))


def _ordered(order: Order) -> Wish:
    runs = model_runs.whole_number(order.text("runs"), "The number of runs")
    return replace(wish_in(order.view, order.key), runs=runs)


@action
def download_proposed(order: Order) -> Done:
    """The study keeps the points, so that it knows them even if they come back without their mark."""
    view, wish = order.view, _ordered(order)
    proposing.remember(view.workspace.studies, view.id, proposal_for(view, wish))
    return Done(download=_address(view, wish))


@action
def run_proposed(order: Order) -> Done:
    view = order.view
    pursuit = proposing.Pursuit(_ordered(order), condition_form.number_in(order.text("precision")), view.method)
    view.workspace.start_run(view.id, pursuit)
    return Done()
