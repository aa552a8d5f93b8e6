"""A formula in the few inputs that matter."""

import base64
from typing import Any

from dash import html

from sensiscope.estimators.effects import Effects
from sensiscope.estimators.reduction import Stage, formula, inputs_of, python_source, reduce_model
from sensiscope.sobol.result import Sobol
from sensiscope.wording import counted, listed, percent
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures import effects
from sensiscope_dashboard.pages.effects.functions import DRAWN, effect_title
from sensiscope_dashboard.view import View

_THRESHOLDS = {value: f"above {value}" for value in ("0.001", "0.005", "0.01", "0.02", "0.05", "0.1", "0.2")}
_SHAPES: dict[Any, str] = {"bilinear": "Bilinear", "linear": "Linear", "polynomial": "Polynomial"}
_TOGETHER = "{} depend on each other, so the terms are fitted together, and hold only for values that go together."
_TERMS = {"pairs": "With pairs", "curves": "Without"}


def render(view: View, indices: Sobol) -> list[Any]:
    functions: Effects = view.need("effects", method=indices.method)
    threshold, sample = float(view.choice("threshold", _THRESHOLDS, "0.02")), view.study.sample(view.response)
    shape: Any = view.choice("shape", _SHAPES)
    stages = reduce_model(sample, indices, functions, shape, pairs=view.choice("terms", _TERMS) == "pairs")
    kept = [stage for stage in stages if stage.index > threshold]
    pickers = controls.row(
        controls.select(view, "threshold", "Keep indices", _THRESHOLDS, 230, className="inline"),
        controls.segments(view, "shape", "Shape", _SHAPES),
        controls.segments(view, "terms", "Terms", _TERMS) if functions.maps else None,
    )
    errors = blocks.card(
        "Error against the terms kept",
        graph(
            view,
            effects.reduction_error(view.look, stages[: max(8, len(kept) + 2)], len(kept)),
            "Error of the reduced model",
        ),
    )
    if not kept:
        return [
            blocks.finding(f"No term has an index above {threshold:g}."),
            blocks.card(None, pickers),
            errors,
        ]
    source = "data:text/x-python;base64," + base64.b64encode(python_source(view.response, kept).encode()).decode()
    last = kept[-1]
    poor = (
        "That is a poor model: it leaves out interactions, or curves that this shape cannot follow."
        if last.nsd > 0.5
        else None
    )
    return [
        blocks.finding(
            f"A formula in {len(inputs_of(kept))} of {counted(len(indices.first), 'input')} gives {view.response} "
            f"with an error of {percent(last.nsd)} of its standard deviation.",
            poor,
            _TOGETHER.format(listed(indices.tied)) if indices.tied else None,
        ),
        blocks.card(
            "The formula",
            html.Pre("\n    ".join(formula(view.response, kept, sample.spread)), className="code", tabIndex=0),
            controls.row(controls.download("Download as a Python function", source, "reduced_model.py", "button")),
            beside=pickers,
        ),
        _fits(view, functions, kept, indices.tied),
        errors,
        blocks.how_to_read(
            "NSD is the root of the formula's squared error over the squared deviation from the mean, on the runs: "
            "0 is exact, and 1 is no better than the mean. It is a measure of these runs, so it has no interval.",
            "The truncation error is 1 minus the indices kept. It is a share of the variance, so its root is the "
            "least NSD that any sum of these terms can reach. The gap above that root is the cost of the simple "
            "shape. What a pair adds is written as a product of a function of each, or a sum of a few such products.",
        ),
    ]


def _fits(view: View, functions: Effects, kept: list[Stage], tied: list[str]) -> Any:
    """The function of a dependent input also holds the effects of others, so its part is no fit to it."""
    if not (pieces := [piece for piece, *others in kept[-1].products if not others and piece.name not in tied][:DRAWN]):
        return None
    curves = [functions.curves[piece.name] for piece in pieces]
    scale = effects.common_range(*(part for curve in curves for part in (curve.low, curve.high)))
    figures = (
        effects.sobol_function(view.look, piece.name, curve, effect_title(view), scale, piece)
        for piece, curve in zip(pieces, curves, strict=True)
    )
    small = (graph(view, figure, f"Fitted function {position}") for position, figure in enumerate(figures, 1))
    about = "Dashed: the formula's part for each input, over its Sobol' function."
    return blocks.card("The fits", blocks.columns(*small, kind="three"), about=about)
