"""A formula in the few inputs that matter."""

import base64
from typing import Any

from dash import html

from sensiscope.estimators.effects import Effects
from sensiscope.estimators.reduction import formula, python_source, reduce_model
from sensiscope.sobol.result import Sobol
from sensiscope.wording import counted, percent
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures import effects
from sensiscope_dashboard.pages.effects.functions import effect_title
from sensiscope_dashboard.view import View

_THRESHOLDS = {value: f"above {value}" for value in ("0.001", "0.005", "0.01", "0.02", "0.05", "0.1", "0.2")}
_SHAPES = {"bilinear": "Bilinear", "linear": "Linear"}


def render(view: View, indices: Sobol) -> list[Any]:
    functions: Effects = view.need("effects", method=indices.method)
    threshold, linear = float(view.choice("threshold", _THRESHOLDS, "0.02")), view.choice("shape", _SHAPES) == "linear"
    sample = view.study.sample(view.response)
    stages = reduce_model(sample, indices, functions, "linear" if linear else "bilinear")
    kept = [stage for stage in stages if getattr(indices.first[stage.piece.name], "value", 0) > threshold]
    pickers = controls.row(
        controls.select(view, "threshold", "Keep first-order indices", _THRESHOLDS, 300, className="inline"),
        controls.segments(view, "shape", "Shape", _SHAPES),
    )
    errors = blocks.card(
        "Error against the inputs kept",
        graph(
            view,
            effects.reduction_error(view.look, stages[: max(8, len(kept) + 2)], len(kept)),
            "Error of the reduced model",
        ),
    )
    if not kept:
        return [
            blocks.finding(f"No input has a first-order index above {threshold:g}."),
            blocks.card(None, pickers),
            errors,
        ]
    source = "data:text/x-python;base64," + base64.b64encode(python_source(view.response, kept).encode()).decode()
    curves = {stage.piece.name: functions.curves[stage.piece.name] for stage in kept[:9]}
    scale = effects.common_range(*(part for curve in curves.values() for part in (curve.low, curve.high)))
    small = [
        graph(
            view,
            effects.sobol_function(view.look, name, curve, effect_title(view), scale, stage),
            f"Fitted function {position}",
        )
        for position, ((name, curve), stage) in enumerate(zip(curves.items(), kept, strict=False), 1)
    ]
    last = kept[-1]
    poor = (
        "That is a poor model: interactions, or curves that two lines cannot follow, are left out."
        if last.nsd > 0.5
        else None
    )
    return [
        blocks.finding(
            f"A formula in {len(kept)} of {counted(len(indices.first), 'input')} gives {view.response} with an error "
            f"of {percent(last.nsd)} of its standard deviation.",
            poor,
        ),
        blocks.card(
            "The formula",
            html.Pre("\n    ".join(formula(view.response, kept, sample.spread)), className="code", tabIndex=0),
            controls.row(controls.download("Download as a Python function", source, "reduced_model.py", "button")),
            beside=pickers,
        ),
        blocks.card(
            "The fits",
            blocks.columns(*small, kind="three"),
            about="Dashed: the formula's part for each input, over its Sobol' function.",
        ),
        errors,
        blocks.how_to_read(
            "NSD is the root of the formula's squared error over the squared deviation from the mean, on the runs: "
            "0 is exact, and 1 is no better than the mean. It is a measure of these runs, so it has no interval.",
            "The truncation error is 1 minus the first-order indices kept. It is a share of the variance, so its "
            "root is the least NSD that any sum of curves in these inputs can reach. The gap above that root is the "
            "cost of using straight lines.",
        ),
    ]
