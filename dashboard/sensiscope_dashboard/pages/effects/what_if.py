"""Monte Carlo on the surrogate, with one input's scatter changed."""

from typing import Any

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.estimators.exploration import Explorer
from sensiscope.probability.marginals import is_continuous
from sensiscope.sobol.result import Sobol
from sensiscope.wording import digits_to_resolve, number, percent
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import comparison
from sensiscope_dashboard.view import View

_WORDS = {0.0: "removed", 0.5: "halved", 1.0: "unchanged", 2.0: "doubled"}
_TOLERATED_OUTSIDE = 0.01


def render(view: View, indices: Sobol) -> list[Any]:
    names = [name for name in indices.ranked if is_continuous(indices.marginals[name])]
    if not names:
        return [blocks.finding("Every input has a few levels, so there is no scatter to scale.")]
    name, factor = view.choice("input", names), view.number("factor", 0.5, 0, 2)
    found = Explorer(view.study.sample(view.response), indices).what_if(name, factor)
    before = float(found.before.std())
    change = found.std.value / before - 1
    verb = "stay at" if abs(change) < 0.005 else f"{'fall' if change < 0 else 'rise'} by {percent(abs(change))}, to"
    marks = [{"value": value, "label": word} for value, word in _WORDS.items()]
    outside = (
        f"{percent(found.outside)} of the draws of {name} lie beyond the range of the runs. The surrogate "
        "extrapolates there, and the interval does not cover that."
    )
    return [
        blocks.finding(
            f"With the scatter of {name} {_WORDS.get(factor, f'times {factor:g}')}, the standard deviation of "
            f"{view.response} would {verb} {found.std}."
        ),
        blocks.notice(outside, "warning") if found.outside > _TOLERATED_OUTSIDE else None,
        blocks.notice(f"{name} depends on other inputs; theirs is left as it is.")
        if any(name in block for block in indices.blocks)
        else None,
        blocks.card(
            None,
            controls.bar(
                controls.select(view, "input", "Input", names, 240),
                controls.slider(
                    view, "factor", f"Its scatter, times {factor:g}", 0, 2, 0.05, marks=marks, className="marked"
                ),
            ),
            graph(view, comparison.before_and_after(view.look, view.response, found.before, found.after), "What if"),
        ),
        blocks.card("Before and after", _table(view, found.before, found.after)),
        blocks.how_to_read(
            f"The surrogate is run at {len(found.after):,} points drawn from the inputs' distributions, then again "
            "with one input squeezed or stretched about its mean. What the surrogate leaves unexplained is added to "
            "both, unchanged.",
            "Use it to see which tolerance is worth tightening. Improve finds the cheapest change that meets all "
            "requirements.",
        ),
    ]


def _table(view: View, before: Vector, after: Vector) -> Any:
    digits = digits_to_resolve(float(before.mean()), float(before.std()))
    rows: list[list[Cell]] = [
        ["Mean"],
        ["Standard deviation"],
        ["5% quantile"],
        ["95% quantile"],
        ["Share within its own constraints"],
    ]
    for draws in (before, after):
        for row, value in zip(rows, (draws.mean(), draws.std(), *np.quantile(draws, [0.05, 0.95])), strict=False):
            row.append((number(float(value), 3 if row is rows[1] else digits), float(value)))
        if (met := view.study.feasibility_at({view.response: draws})) is not None:
            rows[-1].append((f"{met.mean():.1%}", float(met.mean())))
    return table("What if", ["On the surrogate", "As it is", "With the change"], [row for row in rows if row[1:]])
