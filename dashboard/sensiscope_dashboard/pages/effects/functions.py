"""Each input's Sobol' function, and maps of the pairs that interact."""

from typing import Any

import numpy as np

from sensiscope import findings
from sensiscope.estimators.effects import Effects
from sensiscope.results import index_text
from sensiscope.sobol.result import Sobol
from sensiscope.wording import number
from sensiscope_dashboard.components import blocks
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import effects
from sensiscope_dashboard.view import View

_DRAWN = 9


def effect_title(view: View) -> str:
    unit = view.study.settings.units.get(view.response)
    return effects.text(f"Effect [{unit}]" if unit else "Effect")


def render(view: View, indices: Sobol) -> list[Any]:
    result: Effects = view.need("effects", method=indices.method)
    curves = dict(list(result.curves.items())[:_DRAWN])
    scale = effects.common_range(
        *(
            part
            for c in curves.values()
            for part in (c.low, c.high, c.bin_mean - c.bin_error / 2, c.bin_mean + c.bin_error / 2)
        )
    )
    small = [
        graph(
            view,
            effects.sobol_function(view.look, name, curve, effect_title(view), scale),
            f"Sobol function {position}",
        )
        for position, (name, curve) in enumerate(curves.items(), 1)
    ]
    limit = max((float(np.abs(found.value).max()) for found in result.maps), default=0)
    maps = [
        blocks.card(
            " × ".join(found.inputs),
            graph(
                view, effects.second_order(view.look, found, result.levels, limit), f"Second-order function {position}"
            ),
            about=f"Second-order index {index_text(found.share)}",
        )
        for position, found in enumerate(result.maps, 1)
    ]
    rows: list[list[Cell]] = [
        [
            name,
            (index_text(indices.first[name]), indices.first[name]),
            *((number(end), end) for end in (float(c.value.min()), float(c.value.max()))),
        ]
        for name, c in result.curves.items()
    ]
    leading = f"The {_DRAWN} leading of {len(indices.first)} inputs. " if len(indices.first) > _DRAWN else ""
    about = (
        f"{leading}How far {view.response} lies from its mean, on average, at each value. Grey points are binned "
        "means of the runs."
    )
    return [
        blocks.finding(findings.additivity(view.response, result, indices)),
        blocks.card("One input at a time, on one scale", blocks.columns(*small, kind="three"), about=about),
        blocks.columns(*maps) if maps else None,
        blocks.card(
            "Range of each effect",
            table("Effects", ["Input", "First-order index", "Lowest effect", "Highest effect"], rows),
        ),
        blocks.how_to_read(
            "A Sobol' function is the mean of the response when one input is held and all others vary, less the "
            "overall mean. Its variance is the input's first-order index. A flat stretch is a range in which the "
            "input stops mattering.",
            "The band is the curve's 95% interval. The binned means use no surrogate, so the curve should pass "
            "through most of their whiskers. A map shows what two inputs add to their two curves.",
        ),
    ]
