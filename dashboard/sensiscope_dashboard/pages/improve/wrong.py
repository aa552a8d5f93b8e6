"""Where it goes wrong: rules for the infeasible, extreme, failed or selected runs."""

from typing import Any

from sensiscope_dashboard.components import blocks
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.rules import Explained
from sensiscope_dashboard.figures import improvement
from sensiscope_dashboard.view import View

_HELD_OUT = "That is measured on runs that the search had not seen; a count in the box looks better."


def render(view: View) -> list[Any]:
    found = Explained(view)
    rules = found.rules.rules
    boxes = None
    if rules:
        across, up = [*dict.fromkeys(name for rule in rules for name in rule.inputs), found.response][:2]
        boxes = graph(
            view, improvement.boxes(view.look, found.cases, found.noun, rules, across, up), "Rules on the runs"
        )
    return [
        blocks.finding(found.finding, _HELD_OUT if rules else None, found.together),
        blocks.card(None, found.picker, blocks.columns(boxes, found.histogram)),
        blocks.card("The rules", found.table, found.links) if rules else None,
        blocks.how_to_read(
            "A rule is a box in a few inputs, found by PRIM. Its coverage is the share of those runs that it holds, "
            "and its density is the share of its own runs that are such runs. Both are measured on runs that the "
            "search had not seen, so they are lower than a count in the box. A rule that could be chance is "
            "not shown.",
            "A box fits a corner well and a slanted boundary roughly. It says where such runs lie, and not why.",
        ),
    ]
