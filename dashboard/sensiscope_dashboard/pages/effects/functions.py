"""Each input's Sobol' function, and maps of the pairs that interact."""

from itertools import chain
from typing import Any

import numpy as np

from sensiscope import findings
from sensiscope.estimators.direction import of_curve
from sensiscope.estimators.effects import EffectCurve, Effects
from sensiscope.results import index_text
from sensiscope.review.matrix import TITLES, row_of
from sensiscope.sobol.result import Sobol
from sensiscope.wording import number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import effects
from sensiscope_dashboard.view import View

DRAWN = 12
_DASHED = " Dashed: with the inputs that it depends on held (accumulated local effect)."
_VERBS = {
    "up": "rises with {}",
    "down": "falls with {}",
    "both": "both rises and falls with {}",
    "levels": "differs by the level of {}",
    "unknown": "has no sure direction against {}",
}


def effect_title(view: View) -> str:
    unit = view.study.settings.units.get(view.response)
    return effects.text(f"Effect [{unit}]" if unit else "Effect")


def render(view: View, indices: Sobol) -> list[Any]:
    result: Effects = view.need("effects", method=indices.method)
    named = view.text("input") if view.text("input") in result.curves else None
    most = len(result.curves) if view.text("all") else DRAWN
    curves = {name: curve for k, (name, curve) in enumerate(result.curves.items()) if k < most or name == named}
    parts = [(c.low, c.high, c.bin_mean - c.bin_error / 2, c.bin_mean + c.bin_error / 2) for c in curves.values()]
    scale = effects.common_range(*chain(*parts), *(c.alone for c in curves.values() if c.alone is not None))
    small = [
        graph(view, effects.sobol_function(view.look, name, curve, effect_title(view), scale), f"Sobol function {k}")
        for k, (name, curve) in enumerate(curves.items(), 1)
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
    leading = f"The {most} leading of {len(indices.first)} inputs. " if len(indices.first) > most else ""
    more = controls.link(f"Draw {len(result.curves)}", view.link(all=1), "small") if len(result.curves) > most else None
    about = (
        f"{leading}How far {view.response} lies from its mean, on average, at each value. Grey points are binned "
        f"means of the runs.{_DASHED * any(curve.alone is not None for curve in curves.values())}"
    )
    switch = controls.scale_switch(view, curves)
    return [
        blocks.finding(
            _of_one(view, indices, named, curves[named])
            if named
            else findings.additivity(view.response, result, indices)
        ),
        _enlarged(view, named, curves[named], switch) if named else None,
        blocks.card(
            "Main effects, on one scale",
            blocks.columns(*small, kind="three"),
            about=about,
            beside=controls.row(None if named else switch, None if view.is_printed else more),
        ),
        blocks.columns(*maps) if maps else None,
        blocks.card(
            "Range of each effect",
            table("Effects", ["Input", "First-order index", "Min effect", "Max effect"], rows),
        ),
        blocks.how_to_read(
            "A Sobol' function is the mean of the response when one input is held and all others vary, less the "
            "overall mean. Its variance is the input's first-order index. A flat stretch is a range in which the "
            "input stops mattering.",
            "The band is the curve's 95% interval. The binned means use no surrogate, so the curve should pass "
            "through most of their whiskers. A map shows what two inputs add to their two curves.",
        ),
    ]


def _of_one(view: View, indices: Sobol, name: str, curve: EffectCurve) -> str:
    row = row_of(view.response, indices, None)
    share = indices.joint(row.measure, name)
    average = of_curve(curve.value, curve.low, curve.high)
    if curve.direction == "both" and average in ("up", "down") and curve.alone is None:
        return f"On average {view.response} {_VERBS[average].format(name)}, but other inputs can turn that round."
    size = f", whose {TITLES[row.measure].replace('Total', 'total')} is {findings.share_text(share)}" if share else ""
    return f"{view.response} {_VERBS[curve.direction].format(name)}{size}."


def _enlarged(view: View, name: str, curve: EffectCurve, switch: Any) -> Any:
    parts = (curve.low, curve.high, curve.bin_mean, curve.value if curve.alone is None else curve.alone)
    drawn = effects.sobol_function(view.look, name, curve, effect_title(view), effects.common_range(*parts), height=340)
    runs = controls.link("See its runs", view.link("anthill", x=name, y=view.response), "small")
    about = "The mean effect at each value, with its 95% band. Grey points are binned means of the runs."
    about += _DASHED * (curve.alone is not None)
    return blocks.card(
        f"Main effect of {name}", graph(view, drawn, "Chosen effect"), beside=controls.row(switch, runs), about=about
    )
