"""The table of columns, edited in place: role, label, unit and distribution."""

from typing import Any

import numpy as np

from sensiscope.errors import SensiscopeError
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.marginals import Marginal
from sensiscope.probability.notation import notation, parse_declaration
from sensiscope.study import Study
from sensiscope_dashboard.components import blocks
from sensiscope_dashboard.components.roles import roles_editor
from sensiscope_dashboard.figures import density
from sensiscope_dashboard.pages.setup import inputs
from sensiscope_dashboard.view import Done, Order, View, action

_MOST_DRAWN, _LONGEST_UNIT = 400, 30


def columns_card(view: View) -> Any:
    study, found = view.study, inputs.inferred(view)
    marginals = getattr(found, "marginals", {})
    drawn = set([*study.inputs, *study.scalars, *study.ignored][:_MOST_DRAWN])
    more = {name: _row(view, name, marginals.get(name), name in drawn) for name in study.columns}
    columns = [
        _edited(view, "Label", "label", set_label, flex=5, minWidth=130),
        _edited(view, "Unit", "unit", set_unit, width=66),
        {
            "headerName": "Runs",
            "field": "picture",
            "width": 104,
            "cellRenderer": "Picture",
            "sortable": False,
            "tooltipField": "values",
        },
        _edited(view, "Distribution", "stated", set_distribution, flex=7, minWidth=240, cellRenderer="Distribution")
        | {"editable": {"function": "params.data.declarable"} if not view.is_fixed else False},
    ]
    about = (
        "Click a label, a unit or a distribution to change it. Indices refer to the distributions: grey ones are "
        "inferred from the runs. Declare those that you know, as in normal(65, 5); that costs no runs, and narrows the "
        "intervals."
    )
    notes = (
        blocks.notice(note, "warning" if note.kind == "coverage" else "info") for note in getattr(found, "notes", ())
    )
    return blocks.card("Columns", roles_editor(study, columns, more), *notes, about=about)


def _edited(view: View, title: str, field: str, save: Any, **more: Any) -> dict[str, Any]:
    editing = {"editable": not view.is_fixed, "valueSetter": {"function": f"save('{save.__name__}', params)"}}
    return {"headerName": title, "field": field, "cellClass": "edited wraps", "cellDataType": False, **editing, **more}


def _row(view: View, name: str, marginal: Marginal | None, is_drawn: bool) -> dict[str, Any]:
    study = view.study
    stated, is_input = study.settings.distributions.get(name), study.settings.roles.get(name) == "input"
    declared = declared_marginal(name, stated) if stated else None
    can_be_drawn = is_drawn and (is_input or not study.is_text(name))
    values = study.drawn(name)[np.isfinite(study.drawn(name))] if can_be_drawn else np.empty(0)
    return {
        "label": view.look.short(name),
        "picture": density.of_runs(values, marginal) if values.size else declared and density.picture(declared),
        "stated": _as_typed(study, name),
        "distribution": str(declared or marginal or "") * is_input,
        "declared": bool(declared),
        "declarable": is_input and not study.is_text(name),
        "form": view.link(input=name, family=None),
    }


def _as_typed(study: Study, name: str) -> str:
    if not (stated := study.settings.distributions.get(name)):
        return ""
    try:
        return notation(stated)
    except ValueError:
        return str(declared_marginal(name, stated))


def _set(order: Order, setting: str, value: Any) -> None:
    """Nothing stands for the guess."""
    name = order.key[0]
    if name not in order.view.study.columns:
        raise SensiscopeError(f"There is no column “{name}”. Reload the page.")
    order.view.change(setting, lambda entries: {k: own for k, own in (entries | {name: value}).items() if own})


def _typed(order: Order) -> str:
    return " ".join(str(order.key[1] or "").split())


@action
def set_label(order: Order) -> Done:
    _set(order, "labels", _typed(order))
    return Done()


@action
def set_unit(order: Order) -> Done:
    if len(unit := _typed(order)) > _LONGEST_UNIT:
        raise SensiscopeError(f"A unit has up to {_LONGEST_UNIT} characters, and “{unit}” has more.")
    _set(order, "units", unit)
    return Done()


@action
def set_distribution(order: Order) -> Done:
    name, text = order.key[0], _typed(order)
    try:
        stated = parse_declaration(f"x={text}")[1] if text else None
    except SensiscopeError as error:
        cause = (
            str(error).replace("“x=", "“") if "(" in text and text.endswith(")") else f"“{text}” is no distribution."
        )
        raise SensiscopeError(f"{cause} Write it like uniform(0, 1), or use the form at the end of the row.") from error
    _set(order, "distributions", stated)
    return Done(f"Declared {name} as {declared_marginal(name, stated)}." if stated else f"{name} is inferred again.")
