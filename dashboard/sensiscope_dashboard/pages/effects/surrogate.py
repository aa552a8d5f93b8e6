"""The surrogates around one point: the profiler, and the response on screen as a surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dash import html
from scipy.ndimage import zoom

from sensiscope.arrays import Vector
from sensiscope.sobol.result import Sobol
from sensiscope.study.along import unit_of
from sensiscope.study.selection import drawn_rows
from sensiscope.wording import counted, digits_to_resolve, number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures import effects
from sensiscope_dashboard.pages.effects.profiler import MOST_INPUTS, MOST_RESPONSES, Profile
from sensiscope_dashboard.view import View

_SURFACE_POINTS, _BOUNDARY_ZOOM = 41, 6


class _Cuts:
    """The response on screen, and those that the constraints need, around the point that the sliders set."""

    def __init__(self, view: View, profile: Profile) -> None:
        self.study, self.response = view.study, view.response
        self.own = profile.explorers[view.response]
        needed = (view.response, *self.study.constrained_columns)
        self.explorers = {name: profile.explorers[name] for name in needed if name in profile.explorers}
        limited = (name for name in needed if name in self.own.runs.names)
        self.point = {name: self.own.middle(name) for name in limited} | profile.point

    def columns(self, varied: Mapping[str, Vector]) -> dict[str, Vector]:
        count = max(map(len, varied.values()), default=1)
        inputs = {name: np.full(count, value) for name, value in self.point.items()} | dict(varied)
        return inputs | {name: explorer.predict(inputs) for name, explorer in self.explorers.items()}

    def infeasible(self, columns: Mapping[str, Vector]) -> Vector:
        met = self.study.feasibility_at(columns)
        return np.zeros(len(columns[self.response]), dtype=bool) if met is None else met == 0


def render(view: View, indices: Sobol) -> list[Any]:
    profile = Profile(view)
    cuts, study = _Cuts(view, profile), view.study
    here = cuts.columns({})
    decimals = 3 - int(np.floor(np.log10(cuts.own.surrogate.spread)))
    value, low, high = np.round(here[view.response][0] + np.array([0, *cuts.own.band]), decimals)
    digits = digits_to_resolve(value, cuts.own.surrogate.spread)
    ends = f" ({number(low, digits)} to {number(high, digits)})" if number(low, digits) != number(high, digits) else ""
    is_judged = study.feasibility is not None and set(study.constrained_columns) <= set(here)
    state = ", which is infeasible" if cuts.infeasible(here)[0] else ", which is feasible" * is_judged
    amount = f"{number(value, digits)} {unit_of(study, view.response)}".strip()
    rest = len(profile.options) - len(profile.inputs)
    about = "Bands hold 95% of the errors out of fold; red is beyond a limit."
    about += " Inputs depend on each other: a curve is faint where no run is near." * bool(profile.support)
    about += f" {counted(rest, 'more input')} {'stay' if rest > 1 else 'stays'} in the middle." * bool(rest)
    words = f"At this point the surrogate gives {view.response} = {amount}{ends}{state}."
    if profile.support and not profile.support.holds(profile.point):
        words = f"No run is near this combination of inputs, so {view.response} is not known here."
    pickers = controls.bar(
        controls.counted_select(view, "responses", "Responses", study.responses, MOST_RESPONSES),
        controls.counted_select(view, "inputs", "Inputs", profile.options, MOST_INPUTS),
        html.Span(about, className="quiet grows"),
    )
    return [
        blocks.finding(words),
        blocks.card(None, pickers, profile.component()),
        _surface(view, cuts, indices.ranked) if indices.ranked[1:] else None,
        blocks.how_to_read(
            "Each curve of the prediction profiler moves one input, with all others held at their sliders. Drag a "
            "slider or a curve's upright line. If another input's curve changes its shape, the two interact.",
            "The surface shows the surrogate over two inputs. The runs vary in every input, so they lie off the "
            "surface by what the other inputs do.",
        ),
    ]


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
        controls.select(view, "x", "", names, 220, **{"aria-label": "First axis"}),
        controls.select(view, "y", "", others, 220, **{"aria-label": "Second axis"}),
    )
    about = "Inputs depend on each other, so parts of it may be far from all runs." * bool(cuts.own.support)
    return blocks.card("Response surface", graph(view, figure, "Surrogate surface"), beside=pickers, about=about)
