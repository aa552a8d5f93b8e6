"""The form for a condition: a column with its limits or one of its levels, or any expression."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sensiscope.conditions import comparison
from sensiscope.errors import SensiscopeError
from sensiscope.expressions import quoted, renamed
from sensiscope.study import Study
from sensiscope.wording import digits_to_resolve, number
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.view import Order, View

WRITTEN = " "
"""No column has this name, since names are stripped."""


def responses_of(study: Study) -> list[str]:
    """With the peak, the trough and the end of each history or field."""
    whole = [family for family in study.folded if family.name in study.vocabulary.extents]
    texts = (f"{reducer}({quoted(family.name)})" for family in whole for reducer in ("max", "min"))
    reductions = [study.condition(f"{text} > 0").columns[0] for text in texts]
    return list(dict.fromkeys([*reductions, *study.scalars, *(family.columns[-1] for family in whole)]))


def fields(view: View, key: str, label: str, columns: Sequence[str], usual: str | None = None) -> list[Any]:
    """``key`` tells the forms of one page apart."""
    study, options = view.study, {WRITTEN: "Any condition…", **{name: name for name in columns}}
    name = view.choice(f"{key}_on", options, usual if usual in options else next(iter(columns), WRITTEN))
    picker = controls.select(view, f"{key}_on", label, options, controls.width_for(view, label, options))
    if name == WRITTEN:
        example = quoted(view.look.short(next(iter(study.numeric[::-1]), "stress")))
        return [picker, controls.field(key, "Condition", placeholder=f"abs({example}) <= 250")]
    if levels := study.levels(name):
        view.choice(f"{key}_is", levels)
        return [picker, controls.select(view, f"{key}_is", "is", levels, 200, className="verbatim")]
    ends = zip(("low", "high"), ("at least", "at most"), spread_hints(study, name), strict=True)
    return [picker, *(limit_field(f"{key}_{end}", words, hint) for end, words, hint in ends)]


def limit_field(name: str, label: str, hint: str) -> Any:
    return controls.field(name, label, placeholder=hint, className="limit")


def spread_hints(study: Study, name: str) -> list[str]:
    values = study.drawn(name) if name in study.columns else np.empty(0)  # a reduction takes a pass over its field
    if not np.isfinite(values).any():
        return ["", ""]
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    digits = digits_to_resolve(high, high - low)
    return [f"Min {number(low, digits)}", f"Max {number(high, digits)}"]


def number_in(text: str) -> float | None:
    """None for an empty field."""
    with suppress(ValueError):
        if not text or np.isfinite(found := float(text.replace("−", "-"))):
            return found if text else None
    raise SensiscopeError(f"“{text}” is not a number. Write it like 2500 or 0.25, with no comma and no unit.")


def limits(order: Order, key: str) -> list[float | None]:
    """The lower and the upper one."""
    low, high = found = [number_in(order.text(f"{key}_{end}")) for end in ("low", "high")]
    if low is None and high is None:
        raise SensiscopeError("Give a lower limit, an upper limit, or both.")
    if low is not None and high is not None and low > high:
        raise SensiscopeError(f"The lower limit, {low:g}, is above the upper one, {high:g}.")
    return found


def written(order: Order, key: str) -> str:
    """It may use labels, and is stored with names."""
    study = order.view.study
    if not order.text(key):
        raise SensiscopeError("Write a condition first, such as “stress <= 250”.")
    try:
        return renamed(order.text(key), {label: name for name, label in study.labels.items()}, study.columns)
    except SensiscopeError:
        return order.text(key)  # whoever reads it next says what is wrong, with the text


def entered(order: Order, key: str) -> str:
    """The button's key is the column that the form was drawn for."""
    study = order.view.study
    if not (name := next((own for own in (*responses_of(study), *study.columns) if own == order.key), None)):
        return written(order, key)
    if levels := study.levels(name):
        return comparison(name, "==", order.view.choice(f"{key}_is", levels))
    low, high = limits(order, key)
    if high is None:
        return comparison(name, ">=", low or 0.0)
    return ("" if low is None else f"{low:.15g} <= ") + comparison(name, "<=", high)


def column(view: View, key: str) -> str:
    return str(view.shown[f"{key}_on"])
