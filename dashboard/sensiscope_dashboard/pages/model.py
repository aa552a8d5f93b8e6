"""A new study from a registered model: its distributions, a design, and what that will cost."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
from dash import dcc, html
from scipy import special

from sensiscope import designs
from sensiscope.designs.plan import Plan
from sensiscope.errors import SensiscopeError
from sensiscope.limits import ROWS
from sensiscope.models.catalog import Entry
from sensiscope.models.formula import FORMULA
from sensiscope.models.plugin import Plugin, load
from sensiscope.probability.marginals import is_continuous, moments
from sensiscope.wording import counted, digits_to_resolve, listed, number
from sensiscope.workspace import running
from sensiscope_dashboard.components import blocks, controls, distribution_form
from sensiscope_dashboard.components.model_runs import whole_number
from sensiscope_dashboard.figures import density
from sensiscope_dashboard.view import Done, Order, View, action, harmless

_PREVIEWS = 24
_EXAMPLE = """import sensiscope
from scipy import stats

@sensiscope.model(inputs={"load": stats.norm(65, 5), "depth": stats.uniform(0.2, 0.1)})
def beam(load, depth):
    return {"deflection": load / depth**3}"""


def render(view: View) -> list[Any]:
    view.workspace.studies.check_writable()
    if not view.id:
        return _choosing(view)
    plan = _edited(view, _edits(view))
    tied = f"{listed(plan.space.dependent)} depend on each other." if plan.space.dependent else None
    sentence = f"A new study of {plan.model}, with {counted(plan.dimensions, 'input')}."
    return [blocks.finding(sentence, plan.about, tied), *planning(view)]


def _choosing(view: View) -> list[Any]:
    models = view.workspace.models
    return [
        blocks.finding("Which model?", "Pick one, then its design. You see the cost before anything runs."),
        blocks.card("Registered models", *map(_entry, models.entries())),
        blocks.card(
            "Your own",
            html.Pre(_EXAMPLE, className="code", tabIndex=0),
            about="Start with “sensiscope serve FILE.py”, or save a file like this in the folder that "
            "“sensiscope models” names, and reload. The browser never uploads code.",
        ),
    ]


def _entry(entry: Entry) -> Any:
    if entry.plan is None:
        broken = html.Span("Broken", className="badge unreliable")
        return html.Div(
            [html.B(entry.name), html.Span(entry.problem, className="quiet grows"), broken], className="entry"
        )
    about = html.Span(entry.plan.about.partition("\n")[0], className="quiet grows")
    size = html.Span(counted(entry.plan.dimensions, "input"), className="quiet whole")
    return html.Div([controls.link(entry.name, f"/model/{entry.name}", "name whole"), about, size], className="entry")


def _edits(view: View) -> dict[str, Any]:
    return {name: stated for name, stated in view.mapping("edits").items() if isinstance(stated, dict)}


def formula_of(view: View) -> str:
    return view.query.get("formula", ["2*x1 - x2^2"])[0]


def _edited(view: View, edits: dict[str, Any], formula: str = "") -> Plan:
    if view.place == "formula":
        plan = load(Plugin("formula", FORMULA + (formula or formula_of(view)))).plan
    else:
        view.workspace.studies.check_writable()
        plan = view.workspace.models.plan(view.id)
    return replace(plan, inputs={name: edits.get(name, stated) for name, stated in plan.inputs.items()})


def planning(view: View, *, inputs_first: bool = False) -> list[Any]:
    plan = _edited(view, _edits(view))
    return [_design(view, plan), _inputs(view, plan)][:: -1 if inputs_first else 1]


def _design(view: View, plan: Plan) -> Any:
    titles = {name: design.title for name, design in designs.DESIGNS.items()}
    plan = replace(plan, design=view.choice("design", titles))
    runs, seed = view.number("runs", designs.usual_budget(plan), 1, ROWS), view.number("seed", 0, 0, 2**31)
    plan = replace(plan, budgets=[int(runs)], seed=int(seed))
    try:
        designs.check(plan)
        forecast = view.workspace.forecast(plan, designs.planned_runs(plan), view.workspace.resources)
        cost, sound = blocks.notice([html.B(f"This will make {designs.cost(plan)}. "), forecast]), True
    except SensiscopeError as error:
        cost, sound = blocks.notice(str(error), "warning"), False
    exportable = sound and not designs.DESIGNS[plan.design].adaptive
    return blocks.card(
        "Design",
        controls.row(
            controls.select(view, "design", "Design", titles, 220),
            controls.number(view, "runs", "Budget of runs", 1, ROWS),
            controls.number(view, "seed", "Seed", 0, 2**31),
        ),
        blocks.quiet(designs.DESIGNS[plan.design].about),
        cost,
        controls.row(
            controls.button("Run", start_study, [plan.design, False], disabled=not sound),
            controls.button(
                "Export, to run elsewhere", start_study, [plan.design, True], variant="default", disabled=not exportable
            ),
        ),
    )


def _inputs(view: View, plan: Plan) -> Any:
    names, edits = list(plan.inputs), _edits(view)
    name = view.choice("input", names)
    marginal = plan.space.marginals.get(name)
    values = marginal.from_normal(special.ndtri((np.arange(400) + 0.5) / 400)) if marginal else np.zeros(1)
    form, boxes = distribution_form.fields(view, name, plan.inputs[name], values, constant=True)
    others = json.dumps({key: stated for key, stated in edits.items() if key != name})
    start = names.index(name) // _PREVIEWS * _PREVIEWS
    shown = names[start : start + _PREVIEWS]
    part = f" These are inputs {start + 1} to {start + len(shown)} of {len(names)}." if names[_PREVIEWS:] else ""
    pairs = [f"{first} and {second} {correlation:g}" for first, second, correlation in plan.correlation]
    return blocks.card(
        "Inputs",
        controls.row(
            controls.select(view, "input", "Input", names, 160),
            *boxes,
            controls.button("Apply", edit_input, [name, form], variant="default"),
            controls.link("Undo", view.link(edits=others, family=None), "button") if name in edits else None,
        ),
        html.Div([_preview(view, plan, key, key == name, key in edits) for key in shown], className="previews"),
        blocks.quiet(f"Correlations: {'; '.join(pairs)}.") if pairs else None,
        about=("Changes here are for this study; the plugin stays as it is." if view.id else "Click one to change it.")
        + part,
    )


def _preview(view: View, plan: Plan, name: str, current: bool, edited: bool) -> Any:
    unit = f" [{plan.units[name]}]" if name in plan.units else ""
    content = [html.B(f"{name}{unit}{' (changed)' if edited else ''}")]
    if marginal := plan.space.marginals.get(name):
        content += [html.Img(src=density.picture(marginal), alt=""), html.Span(str(marginal), className="quiet")]
        mean, spread = moments(marginal)
        if is_continuous(marginal) and getattr(marginal, "family", "") != "normal":
            shown = number(mean if abs(mean) > 1e-9 * spread else 0, digits_to_resolve(mean, spread))
            content.append(html.Span(f"Mean {shown}, std {number(spread)}", className="quiet"))
    else:
        content.append(html.Span(f"A function of {listed(plan.space.parents[name])}, in the plugin", className="quiet"))
    return dcc.Link(
        content, href=view.link(input=name, family=None), className="preview current" if current else "preview"
    )


@harmless
def edit_input(order: Order) -> Done:
    name, form = order.key
    edits = _edits(order.view) | {name: distribution_form.entered(order, name, form)}
    _ = _edited(order.view, edits).space
    return Done(go_to=order.view.link(edits=json.dumps(edits), family=None))


@action
def start_study(order: Order) -> Done:
    (design, exported), workspace = order.key, order.view.workspace
    runs, seed = whole_number(order.text("runs"), "The budget"), whole_number(order.text("seed"), "The seed")
    plan = replace(
        _edited(order.view, _edits(order.view), order.text("formula")),
        design=design,
        budgets=[runs],
        seed=seed,
        exported=exported,
    )
    study_id = running.create(workspace.studies, plan)
    workspace.start_run(study_id)
    return Done(go_to=f"/study/{study_id}/{'screening' if designs.DESIGNS[design].screens else 'overview'}")
