"""Setup of the responses: requirements, derived responses, failed runs and noise."""

import math
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope.expressions import quoted
from sensiscope.wording import counted
from sensiscope_dashboard.components import blocks, condition_form, controls
from sensiscope_dashboard.components.editing import entry
from sensiscope_dashboard.components.requirements import requirement_form
from sensiscope_dashboard.view import Done, Order, View, action


def _example(view: View) -> str:
    return quoted(view.look.short(view.study.responses[0])) if view.study.responses else "stress"


def constraints(view: View) -> Any:
    entries = [
        entry(text, f"{int((met == 1).sum()):,} runs meet it", "constraints", text)
        for text, met in view.study.constraint_values.items()
    ]
    form = requirement_form(view, condition_form.WRITTEN)
    return blocks.card("Requirements", *entries, form, about="A run is feasible if it meets all these constraints.")


def derived(view: View) -> Any:
    entries = [
        entry(html.Code(f"{name} = {text}"), "", "derived", name) for name, text in view.study.settings.derived.items()
    ]
    form = controls.row(
        controls.field("derived_name", "Name", className="", w=100),
        controls.field("expression", "Expression", placeholder=f"abs({_example(view)})"),
        controls.button("Add response", add_derived),
    )
    about = "Use + − * / ^ and functions such as abs, sqrt, log, min and max. Put a name with spaces in `backticks`."
    return blocks.card("Derived responses", *entries, form, about=about)


def failures(view: View) -> Any:
    settings = view.study.settings
    entries = [
        entry(f"{value:g} in a response means failure", "", "failure_values", value)
        for value in settings.failure_values
    ]
    for sign in view.study.failure_signs:
        words = f"{sign.runs.sum():,} runs {sign.description}"
        if sign.key in settings.overruled_failures:
            entries.append(entry(words, "kept as real", "overruled_failures", sign.key, "Leave out"))
        elif not sign.key.startswith("stated"):
            keep = controls.small_button("Keep these runs", keep_runs, sign.key)
            entries.append(
                html.Div(
                    [html.Span(words, className="grows"), html.Span("left out", className="quiet"), keep],
                    className="entry",
                )
            )
    form = controls.row(
        controls.field("failure_value", "A value that means failure", placeholder="-999"),
        controls.button("Add value", add_failure_value, variant="default"),
    )
    return blocks.card(
        "Failed runs", *entries, form, about="Missing values are always left out, for that response alone."
    )


def noise(view: View) -> Any:
    noisy = view.study.settings.noisy
    entries = [entry(name, "noisy", "noisy", name) for name in noisy]
    others = [name for name in view.study.responses if name not in noisy]
    picker = dmc.MultiSelect(
        id={"field": "noisy"},
        label="Responses",
        data=controls.options_of(others),
        value=[],
        searchable=True,
        className="grows",
    )
    about = (
        "If the solver scatters even with the same inputs, say so: unexplained variance then belongs to no input, "
        "and total indices get narrower intervals."
    )
    return blocks.card(
        "Noise",
        *entries,
        controls.row(picker, controls.button("Mark as noisy", mark_noisy, variant="default")),
        about=about,
    )


@action
def add_derived(order: Order) -> Done:
    text = order.text("expression") and condition_form.written(order, "expression")
    name = " ".join((order.text("derived_name") or order.text("expression")).split())
    if not text or name in order.view.study.columns:
        raise SensiscopeError("A derived response needs an expression, and a name that no other column has.")
    order.view.change("derived", lambda derived: derived | {name: text})
    undefined = int(np.isnan(order.view.workspace.studies.open(order.view.id).study.values(name)).sum())
    return Done(f"Added {name}." + (f" It has no value in {counted(undefined, 'run')}." if undefined else ""))


@action
def keep_runs(order: Order) -> Done:
    order.view.change("overruled_failures", lambda keys: [*keys, str(order.key)])
    return Done("These runs now count as real results.")


@action
def add_failure_value(order: Order) -> Done:
    try:
        value = float(order.text("failure_value"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise SensiscopeError("Give the number that the solver writes for a failed run, such as -999.")
    order.view.change("failure_values", lambda values: list(dict.fromkeys([*values, value])))
    return Done(f"Responses of {value:g} now count as failed.")


@action
def mark_noisy(order: Order) -> Done:
    names = [name for name in order.fields.get("noisy") or [] if name in order.view.study.responses]
    if not names:
        raise SensiscopeError("Choose the noisy responses first.")
    order.view.change("noisy", lambda noisy: list(dict.fromkeys([*noisy, *names])))
    return Done("Marked as noisy.")
