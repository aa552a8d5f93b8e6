"""Where failure lies among the inputs."""

from typing import Any

import numpy as np

from sensiscope.arrays import Mask, Vector, subset
from sensiscope.estimators.exploration import Explorer
from sensiscope.reliability.limit_state import LimitState
from sensiscope.reliability.result import Reliability
from sensiscope.reliability.surrogate_limit_state import MOST_RESPONSES
from sensiscope.sobol.result import Sobol
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures import reliability as figures
from sensiscope_dashboard.view import View

_LEADING, _POINTS, _GRID = 3, 1_500, 45


def failed_runs(view: View, limit: LimitState) -> tuple[Mask, Mask]:
    """Those that fail, and those that can be judged."""
    margins = limit.combined(limit.of_modes(view.study.drawn, view.study.runs))
    judged = np.isfinite(margins) & view.study.complete
    return judged & (margins <= 0), judged


def by_input(view: View, limit: LimitState, result: Reliability) -> Any:
    names = [name for name in result.ranked if name in result.given][:_LEADING]
    if not (names and result.pf and result.pf.value):
        return None
    top = min(1.1 * max(value or 0 for name in names for value in result.given[name].value), 1.02)
    curves = [
        graph(view, figures.given(view.look, k, result.given[k], result.pf.value, top), f"Failure given {k}")
        for k in names
    ]
    failed, judged = failed_runs(view, limit)
    of_model = {k: np.array(values)[result.failed] for k, values in result.points.items() if result.method == "mc"}
    samples = {k: of_model.get(k, view.study.filled(k)[failed]) for k in names}
    histograms = [
        graph(
            view, figures.failed_against_all(view.look, k, view.study.filled(k)[judged], values), f"Failed runs in {k}"
        )
        for k, values in samples.items()
        if len(values) and judged.any()
    ]
    about = "Above, the probability of failure given the input, with the overall one dotted."
    about += " Below, the failed runs against all runs." if histograms else ""
    rows = (blocks.columns(*row, kind="three") for row in (curves, histograms) if row)
    return blocks.card("Failure and the leading inputs", *rows, about=about)


def densities(view: View, result: Reliability) -> Any:
    if not (names := [name for name in result.ranked if name in result.densities][:_LEADING]):
        return None
    drawn = (
        graph(view, figures.density(view.look, k, result.densities[k]), f"Density of failure in {k}") for k in names
    )
    about = (
        "By a kernel, and by a mixture of normal densities fitted by cross-entropy. The further they lie from the "
        "density of all runs, the larger the index. A score counts standard deviations of a normal input."
    )
    return blocks.card("The density of the failed runs", blocks.columns(*drawn, kind="three"), about=about)


def plane(view: View, limit: LimitState, result: Reliability) -> Any:
    study = view.study
    names = [
        name
        for name in result.ranked
        if name in (result.points or study.inputs) and np.ptp(study.filled(name)[study.complete])
    ]
    if len(names) < 2:
        return None
    across = view.choice("across", names)
    up = view.choice("up", [name for name in names if name != across])
    rows = None
    if result.points:
        points, failed = {k: np.array(result.points[k]) for k in (across, up)}, np.array(result.failed)
    else:
        every, judged = failed_runs(view, limit)
        kinds = map(np.flatnonzero, (judged & ~every, every))
        rows = np.concatenate([own[subset(len(own), _POINTS)] for own in kinds])
        points, failed = {k: study.filled(k)[rows] for k in (across, up)}, every[rows]
    surface = _surface(view, limit, points, result.design_point)
    about = "Each run at two of its inputs."
    if surface:
        where = "the design point" if result.design_point else "their medians"
        about = f"The line is the limit state on the surrogate, with the other inputs at {where}."
    drawn = figures.limit_state(view.look, (across, up), points, failed, surface, result.design_point, rows)
    pickers = controls.row(
        controls.select(view, "across", "Across", names, 170),
        controls.select(view, "up", "Up", [name for name in names if name != across], 170),
    )
    return blocks.card("The limit state", pickers, graph(view, drawn, "Limit state"), about=about)


def _surface(
    view: View, limit: LimitState, points: dict[str, Vector], design_point: dict[str, float]
) -> figures.Plane | None:
    study, axes = view.study, []
    responses = [name for name in limit.columns if name not in study.inputs]
    fits = {name: view.outcome("sobol", name, "auto") for name in responses[:MOST_RESPONSES]}
    usable = {k: fit for k, fit in fits.items() if isinstance(fit, Sobol) and fit.verdict != "unreliable"}
    if len(usable) < len(responses) or any(map(study.levels, points)):
        return None
    for name, values in points.items():
        reach = np.append(values, design_point.get(name, values[0]))
        axes.append(np.linspace(reach.min() - 0.04 * np.ptp(reach), reach.max() + 0.04 * np.ptp(reach), _GRID))
    held = {name: design_point.get(name, np.nanmedian(study.values(name))) for name in study.inputs}
    columns = {name: np.full(_GRID**2, value) for name, value in held.items()}
    columns |= {name: grid.ravel() for name, grid in zip(points, np.meshgrid(*axes), strict=True)}
    columns |= {name: Explorer(study.sample(name), fit).predict(columns) for name, fit in usable.items()}
    return axes[0], axes[1], limit.combined(limit.of_modes(columns.__getitem__, _GRID**2)).reshape(_GRID, _GRID)
