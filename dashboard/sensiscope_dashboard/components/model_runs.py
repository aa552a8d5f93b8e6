"""The runs of a study's model: what is still to come, and how to get more."""

import json
from typing import Any
from urllib.parse import quote, urlencode

from dash import html

from sensiscope import designs
from sensiscope.designs.plan import PROJECT, RUN_ID, Plan
from sensiscope.errors import SensiscopeError
from sensiscope.models.formula import FORMULA
from sensiscope.wording import counted
from sensiscope.workspace import running
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.upload import drop_zone
from sensiscope_dashboard.view import Done, Order, View, action


def planning_page(plan: Plan, **query: str) -> str:
    if plan.location.startswith(FORMULA):
        stated = {"formula": plan.location.removeprefix(FORMULA), "edits": json.dumps(plan.inputs)}
        return f"/formula?{urlencode(stated | query)}"
    return f"/model/{quote(plan.model, safe='')}?{urlencode(query)}".removesuffix("?")


def is_running(view: View) -> bool:
    job = view.workspace.run_job(view.id)
    return bool(job and job.active)


def unfinished(view: View) -> Any:
    """An offer to go on, where planned runs are missing."""
    if not (left := running.runs_to_make(view.study)) or is_running(view) or view.is_fixed:
        return None
    if not running.settle(view.workspace.studies, view.id):
        return blocks.notice("Another process is running the model. Reload this page when it is done.")
    words = html.Span(
        f"{counted(left, 'planned run')} {'has' if left == 1 else 'have'} not been made.", className="grows"
    )
    return blocks.notice(controls.row(words, controls.button("Resume", resume_runs, size="compact-md")))


def pending(view: View) -> list[Any]:
    """In place of any page, while a study of a model has no results."""
    plan = running.plan_of(view.stored)
    what = f"{designs.DESIGNS[plan.design].title}, {designs.cost(plan)}."
    if is_running(view):
        doing = f"Drawing the design for {plan.model}…" if plan.exported else f"Running {plan.model}…"
        safe = (
            "Finished runs are stored as they come. You can reload or leave this page, and Cancel keeps what is done."
        )
        return [blocks.finding(doing, what, safe), blocks.placeholder(320)]
    if plan.exported and view.study.runs:
        return [blocks.finding("This design is waiting for its results.", what), exchange(view)]
    job = view.workspace.run_job(view.id)
    problem = (job and job.problem) or " ".join(note.text for note in view.study.caveats if note.kind != "no_responses")
    return [
        blocks.finding("No run has given a result yet.", what),
        blocks.notice(problem, "error") if problem else None,
        unfinished(view),
        controls.row(controls.link("Change the plan", planning_page(plan), "button")),
    ]


def exchange(view: View) -> Any:
    hint = f"A table with the responses, and {RUN_ID} or the inputs. Any order will do, and so will a part of the runs."
    return blocks.columns(
        blocks.card(
            "1. Run these points in your solver",
            controls.row(controls.download("Download the design", view.link("design.csv"), kind="button")),
            about="The file lists the runs that have no result yet, one row each.",
        ),
        blocks.card("2. Bring the results back", drop_zone("Drop the results here, or click to choose", hint, view.id)),
    )


def more_runs(view: View) -> Any:
    if not (plan := view.study.plan):
        return None
    form = controls.row(
        controls.field("more", "More runs", str(plan.budgets[-1]), className="", w=120),
        controls.button("Add runs", add_runs, disabled=is_running(view)),
        controls.link("New study of this model", planning_page(plan), "button") if plan.location != PROJECT else None,
    )
    about = f"{designs.DESIGNS[plan.design].title}, {designs.cost(plan)}; seed {plan.seed}."
    forecast = view.workspace.forecast(plan, plan.budgets[-1], view.workspace.resources)
    wait = None if plan.exported or view.is_fixed else blocks.quiet(forecast)
    return blocks.card(f"Runs of {plan.model}", form, wait, about=about)


def whole_number(text: str, what: str) -> int:
    try:
        return int(text.replace(",", "").replace(" ", ""))
    except ValueError as error:
        raise SensiscopeError(f"{what} must be a whole number, not “{text}”.") from error


def as_asked(at: dict[str, Any]) -> dict[str, Any]:
    """The browser drops the point of a whole number, which would make another question of it."""
    return {name: value if isinstance(value, str) else float(value) for name, value in at.items()}


@action
def run_with_fixed(order: Order) -> Done:
    order.view.workspace.start_run(order.view.id, {**order.key, "kind": "fixed", "at": as_asked(order.key["at"])})
    return Done()


@action
def resume_runs(order: Order) -> Done:
    order.view.workspace.start_run(order.view.id)
    return Done()


@action
def add_runs(order: Order) -> Done:
    workspace = order.view.workspace
    running.add_runs(workspace.studies, order.view.id, whole_number(order.text("more"), "The number of runs"))
    workspace.start_run(order.view.id)
    return Done()
