"""The form that says which inputs can be moved or tightened, and the share to reach."""

import json
from contextlib import suppress
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope.improvement.levers import HIGHEST_TARGET, Levers, why_fixed
from sensiscope.improvement.result import mean_text
from sensiscope.study.input_ranking import ranked_inputs
from sensiscope.wording import listed, number
from sensiscope_dashboard.components import blocks, condition_form, controls
from sensiscope_dashboard.view import Done, Order, View, harmless

_USUAL_ROWS, _MOST_ROWS = 8, 200
_HEADS = ("Input", "Mean in the runs", "Std", "Its mean may be as low as", "and as high as", "Tighten it, at a cost of")


def levers_of(view: View) -> Levers:
    """Those in the address, or else the study's own; without the inputs that can no longer be changed."""
    for stored in (view.mapping("levers"), view.study.settings.levers):
        with suppress(SensiscopeError):
            if stored:
                given = Levers.from_stored(stored)
                free = {name for name in given.names if name in view.study.inputs and not why_fixed(view.study, name)}
                move, tighten = ({k: v for k, v in own.items() if k in free} for own in (given.move, given.tighten))
                return Levers.of(move, tighten, given.target)
    return Levers()


def _listed(view: View, levers: Levers) -> tuple[list[str], list[str], list[str]]:
    """The inputs that have a row, those that are folded away, and those that cannot be changed."""
    study = view.study
    ranked = ranked_inputs(study, [k for k in study.constrained_columns if k not in study.inputs])[:_MOST_ROWS]
    fixed = [name for name in ranked if why_fixed(study, name)]
    free = [name for name in dict.fromkeys([*ranked, *levers.names]) if name not in fixed]
    count = len(free) if view.text("all") or len(free) <= _USUAL_ROWS + 2 else _USUAL_ROWS
    shown = [name for place, name in enumerate(free) if place < count or name in levers.names]
    return shown, [name for name in free if name not in shown], fixed


def card(view: View, levers: Levers) -> Any:
    shown, folded, fixed = _listed(view, levers)
    aside = f"{listed(fixed)} {'have' if fixed[1:] else 'has'} levels or one value, and cannot be changed here."
    if not shown:
        ways = "If the levels stand for ranges, declare their distributions under Setup. Rules can say which to avoid."
        links = controls.row(
            controls.link("See where it goes wrong", view.link(show="rules"), "button"),
            controls.link("Open Setup", view.link("setup"), "button"),
        )
        return blocks.card("What may change", html.P(f"{aside} {ways}"), links, id="levers")
    head = html.Thead(html.Tr([html.Th(name) for name in _HEADS]))
    rows = html.Div(
        html.Table([head, html.Tbody([_row(view, levers, name) for name in shown])]), className="plain-table"
    )
    return blocks.card(
        "What may change",
        html.Div(
            [
                rows,
                controls.field("target", "Target, in % feasible", f"{100 * levers.target:.8g}", className="limit"),
                controls.button("Find the cheapest change", find_change, False),
                controls.button("Let every input tighten", find_change, True, variant="default"),
                controls.link(f"Show {len(folded):,} more inputs", view.link(all=1), "small") if folded else None,
            ],
            className="controls bar levers",
        ),
        blocks.quiet(aside) if fixed else None,
        about="Moving a mean is free. A cost is that of halving the input's scatter. Leave the rest empty.",
        id="levers",
    )


def _row(view: View, levers: Levers, name: str) -> Any:
    study, place = view.study, view.study.inputs.index(name)
    values = study.filled(name)[study.complete]
    mean, spread = float(values.mean()), float(values.std(ddof=1))
    given = [*levers.move.get(name, (None, None)), levers.tighten.get(name)]
    hints = [
        *(f"e.g. {mean_text(end, spread).replace(',', '')}" for end in np.quantile(values, [0.15, 0.85])),
        "e.g. 1",
    ]
    titles = (f"Lowest mean of {name}", f"Highest mean of {name}", f"Cost of tightening {name}")
    boxes = [
        dmc.TextInput(
            id={"field": f"lever{place}_{end}"},
            value="" if value is None else f"{value:.15g}",
            placeholder=hint,
            size="xs",
            **{"aria-label": view.look.naming.said(title)},
        )
        for end, value, hint, title in zip(("low", "high", "cost"), given, hints, titles, strict=True)
    ]
    return html.Tr(
        [html.Td(cell) for cell in (view.look.naming.with_unit(name), mean_text(mean, spread), number(spread), *boxes)]
    )


@harmless
def find_change(order: Order) -> Done:
    """The levers go into the address, and into the study where that may be changed."""
    view, move, tighten = order.view, dict[str, Any](), dict[str, float]()
    for name in _listed(view, levers_of(view))[0]:
        low, high, cost = (
            condition_form.number_in(order.text(f"lever{view.study.inputs.index(name)}_{end}"))
            for end in ("low", "high", "cost")
        )
        if (low is None) != (high is None) or (low or 0) > (high or 0):
            raise SensiscopeError(
                f"To move {view.look.short(name)}, give the lowest and then the highest value of its mean."
            )
        move |= {} if low is None else {name: (low, high)}
        tighten |= {name: 1.0} if cost is None and order.key is True else {} if cost is None else {name: cost}
    if not (move or tighten):
        raise SensiscopeError("Give an input a range for its mean, or a cost of tightening it.")
    percentage = condition_form.number_in(order.text("target").removesuffix("%").strip()) or 0
    if not 1 <= percentage <= 100 * HIGHEST_TARGET:
        raise SensiscopeError(f"The target is a percentage from 1 to {100 * HIGHEST_TARGET:g}, such as 99.")
    stored = Levers.of(move, tighten, min(round(percentage / 100, 12), HIGHEST_TARGET)).to_stored()
    if not view.is_fixed:
        view.change("levers", lambda _: stored)
    return Done(go_to=view.link(levers=json.dumps(stored, separators=(",", ":"))) + "#page")
