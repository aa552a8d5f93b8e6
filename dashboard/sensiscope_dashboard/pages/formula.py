"""A new study from a typed formula."""

from typing import Any

from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope.expressions import FUNCTIONS, ExpressionError
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.pages import model
from sensiscope_dashboard.view import Done, Order, View, harmless


def render(view: View) -> list[Any]:
    text = model.formula_of(view)
    try:
        planning, problem = model.planning(view, inputs_first=True), None
    except ExpressionError as error:
        at = error.position
        place = html.Pre([text[:at], html.Mark(text[at : at + 1] or " "), text[at + 1 :]], className="code")
        planning, problem = [], blocks.notice([place, str(error)], "error")
    except SensiscopeError as error:
        planning, problem = [], blocks.notice(str(error), "error")
    return [
        blocks.finding(
            "A new study from a formula.", "Type it, pick a distribution for each name in it, and press Run."
        ),
        blocks.card(
            None,
            controls.row(
                controls.field("formula", "Formula", text),
                controls.button("Use this formula", use_formula, variant="default"),
            ),
            problem,
            blocks.quiet(f"+ − * / ^, pi, e, and {', '.join(FUNCTIONS)}. To name the response, start with “stress =”."),
        ),
        *planning,
    ]


@harmless
def use_formula(order: Order) -> Done:
    return Done(go_to=order.view.link(formula=order.text("formula"), input=None, family=None))
