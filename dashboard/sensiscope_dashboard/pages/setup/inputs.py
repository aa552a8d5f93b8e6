"""Setup of the inputs: their distributions, and groups that get one index."""

from typing import Any

import dash_mantine_components as dmc
import numpy as np

from sensiscope.analysis import Outcome, Request
from sensiscope.arrays import Vector
from sensiscope.errors import SensiscopeError
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.families import FAMILIES
from sensiscope.probability.marginals import Continuous, nearest_family, quantile
from sensiscope.study import Study
from sensiscope.study.provenance import open_ranges
from sensiscope.wording import listed
from sensiscope_dashboard.components import blocks, controls, distribution_form
from sensiscope_dashboard.components.editing import entry, remove_setting
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures import density
from sensiscope_dashboard.view import Done, Order, View, action


def inferred(view: View) -> Outcome | None:
    study = view.study
    if not (study.runs and study.inputs):
        return None
    return view.answer(Request("inputs", view.response if study.responses else study.inputs[0]))


def distribution_panel(view: View) -> Any:
    """For what cannot be typed in the table, such as a cut or a mixture."""
    study, name = view.study, view.text("input")
    if name not in study.inputs or study.is_text(name):
        return None
    current, stated = getattr(inferred(view), "marginals", {}).get(name), study.settings.distributions.get(name)
    if stated is None and current and (fitted := nearest_family(current)):
        parameters = dict(zip(FAMILIES[fitted.family].parameters, fitted.parameters, strict=True))
        stated = {"family": fitted.family, **parameters}
    values = study.drawn(name)[study.complete][:20_000] if study.runs else _expected(study, name)
    if not (values := values[np.isfinite(values)]).size:
        return None
    kind, boxes = distribution_form.fields(view, name, stated, values, constant=False)
    preview = density.over_runs(view.look, name, current, values) if isinstance(current, Continuous) else None
    buttons = (
        controls.button("Declare", declare_distribution, [name, kind]),
        controls.button("Infer again", remove_setting, ["distributions", name], variant="default")
        if name in study.settings.distributions
        else None,
    )
    drawn = preview and graph(view, preview, "Density")
    return blocks.panel(view, f"The distribution of {name}", "input", drawn, controls.row(*boxes, *buttons))


def _expected(study: Study, name: str) -> Vector:
    """Values to fill the form from, while there are no runs."""
    stated = open_ranges(study).get(name) or study.settings.distributions.get(name)
    return quantile(declared_marginal(name, stated), np.linspace(0.005, 0.995, 100)) if stated else np.linspace(0, 1, 3)


def groups(view: View) -> Any:
    entries = [
        entry(name, listed(members), "input_groups", name) for name, members in view.study.settings.input_groups.items()
    ]
    members = dmc.MultiSelect(
        id={"field": "members"},
        label="Inputs",
        data=controls.options_of(view.study.inputs),
        value=[],
        searchable=True,
        className="grows",
    )
    form = controls.row(
        controls.field("input_group", "Name", className="", w=100),
        members,
        controls.button("Add group", add_input_group, variant="default"),
    )
    return blocks.card("Groups of inputs", *entries, form, about="A group gets one first-order and one total index.")


@action
def declare_distribution(order: Order) -> Done:
    name, form = order.key
    stated = distribution_form.entered(order, name, form)
    order.view.change("distributions", lambda declared: declared | {name: stated})
    return Done(f"Declared {name} as {declared_marginal(name, stated)}.", order.view.link(family=None))


@action
def add_input_group(order: Order) -> Done:
    name, members = order.text("input_group"), list(order.fields.get("members") or [])
    if not name or len(members) < 2:
        raise SensiscopeError("A group needs a name and at least two inputs.")
    order.view.change("input_groups", lambda groups: groups | {name: members})
    return Done(f"Added the group {name}. Its indices are under Contributions.")
