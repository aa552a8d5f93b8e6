"""The surrogate along cuts through one point, as curves and as a surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.ndimage import zoom

from sensiscope.arrays import Vector
from sensiscope.estimators.exploration import Explorer
from sensiscope.sobol.result import Sobol
from sensiscope.study.selection import drawn_rows
from sensiscope.wording import digits_to_resolve, number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures import effects
from sensiscope_dashboard.view import View

_CURVES, _SLIDERS = 6, 12
_SURFACE_POINTS, _BOUNDARY_ZOOM = 41, 6


class _Cuts:
    """The response on screen, and those that the constraints need, around the point that the sliders set."""

    def __init__(self, view: View, indices: Sobol) -> None:
        study = view.study
        self.study, self.response = study, view.response
        self.own = Explorer(study.sample(view.response), indices)
        self.explorers = {view.response: self.own}
        for name in study.constrained_columns:
            found = view.outcome("sobol", name, indices.method) if name in study.responses else None
            if isinstance(found, Sobol) and name != view.response:
                self.explorers[name] = Explorer(study.sample(name), found)
        self.point = {name: self.own.middle(name) for name in indices.ranked}

    def columns(self, varied: Mapping[str, Vector]) -> dict[str, Vector]:
        count = len(next(iter(varied.values())))
        inputs = {name: np.full(count, value) for name, value in self.point.items()} | dict(varied)
        return inputs | {name: explorer.predict(inputs) for name, explorer in self.explorers.items()}

    def infeasible(self, columns: Mapping[str, Vector]) -> Vector:
        met = self.study.feasibility_at(columns)
        return np.zeros(len(columns[self.response]), dtype=bool) if met is None else met == 0


def render(view: View, indices: Sobol) -> list[Any]:
    cuts, names = _Cuts(view, indices), indices.ranked
    sliders = [_slider(view, cuts, name) for name in names[:_SLIDERS]]
    here = cuts.columns({names[0]: np.array([cuts.point[names[0]]])})
    value = float(here[view.response][0])
    decimals = 3 - int(np.floor(np.log10(cuts.own.surrogate.spread)))
    value, low, high = np.round(value + np.array([0, *np.quantile(cuts.own.residuals, [0.025, 0.975])]), decimals)
    digits = digits_to_resolve(value, cuts.own.surrogate.spread)
    ends = f" ({number(low, digits)} to {number(high, digits)})" if number(low, digits) != number(high, digits) else ""
    state = (
        ""
        if view.study.feasibility is None
        else f", which is {'infeasible' if cuts.infeasible(here)[0] else 'feasible'}"
    )
    along = {name: cuts.columns({name: cuts.own.axis(name, 61)}) for name in names[:_CURVES]}
    scale = effects.common_range(*(columns[view.response] for columns in along.values()))
    curves = [
        graph(
            view,
            effects.cut(
                view.look, name, view.response, c[name], c[view.response], cuts.point[name], cuts.infeasible(c), scale
            ),
            f"Cut {position}",
        )
        for position, (name, c) in enumerate(along.items(), 1)
    ]
    rest = f" The other {len(names) - _SLIDERS} inputs stay at their medians." if names[_SLIDERS:] else ""
    point = blocks.card("The point", *sliders, about=f"Sliders stay within the range of the runs.{rest}")
    apart = (
        "The inputs depend on each other, so the sliders can reach combinations that no run is near; the surrogate "
        "guesses there."
    )
    return [
        blocks.finding(
            f"At this point the surrogate gives {view.study.label(view.response)} = "
            f"{number(value, digits)}{ends}{state}."
        ),
        blocks.notice(apart, "warning") if indices.dependent else None,
        blocks.columns(_surface(view, cuts, names) if names[1:] else None, point, kind="wide-first"),
        blocks.card(
            "Cuts through the point",
            blocks.columns(*curves, kind="three"),
            about="One input moves and the others stay. A red stretch breaks a constraint.",
        ),
        blocks.how_to_read(
            "The surface shows the surrogate over two inputs, with all others held at their sliders. The runs vary "
            "in every input, so they lie off the surface by what the other inputs do.",
            "The interval in the heading holds 95% of the surrogate's errors on runs that it had not seen.",
        ),
    ]


def _slider(view: View, cuts: _Cuts, name: str) -> Any:
    """Its positions are those of the input's axis, so that levels and any units behave alike."""
    axis, key = cuts.own.axis(name, 101), f"at.{name}"
    position = round(view.number(key, int(np.abs(axis - cuts.point[name]).argmin()), 0, len(axis) - 1))
    cuts.point[name] = value = float(axis[position])
    levels = view.study.levels(name)
    shown = levels[int(value)] if levels else number(value, digits_to_resolve(value, float(np.ptp(axis)) / 10))
    return controls.slider(
        view,
        key,
        f"{view.study.label(name)} = {shown}",
        0,
        len(axis) - 1,
        1,
        color=view.look.colours[name],
        showLabelOnHover=False,
        styles={"label": {"display": "none"}},
    )


def _surface(view: View, cuts: _Cuts, names: list[str]) -> Any:
    names = sorted(names, key=view.study.is_text)
    x = view.choice("x", names)
    others = [name for name in names if name != x]
    y = view.choice("y", others)
    axes = [cuts.own.axis(name, _SURFACE_POINTS) for name in (x, y)]
    meshes = np.meshgrid(*axes)
    columns = cuts.columns({x: meshes[0].ravel(), y: meshes[1].ravel()})
    shown = [x, y, view.response]
    needed = [name for name in (*shown, *view.study.constrained_columns) if name in columns]
    fine = {
        name: zoom(columns[name].reshape(meshes[0].shape), _BOUNDARY_ZOOM, order=1, mode="nearest") for name in needed
    }
    broken = cuts.infeasible({name: values.ravel() for name, values in fine.items()}).reshape(fine[x].shape)
    edge = np.diff(broken, axis=0, append=broken[-1:]) | np.diff(broken, axis=1, append=broken[:, -1:])
    heights = columns[view.response].reshape(meshes[0].shape)
    figure = effects.surface(
        view.look, shown, axes, heights, drawn_rows(view.study, shown, most=2_000), [fine[name][edge] for name in shown]
    )
    pickers = controls.row(
        controls.select(view, "x", "", names, 130, **{"aria-label": "First axis"}),
        controls.select(view, "y", "", others, 130, **{"aria-label": "Second axis"}),
    )
    return blocks.card("Surface", graph(view, figure, "Surrogate surface"), beside=pickers)
