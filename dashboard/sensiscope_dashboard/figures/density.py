"""The density of a declared distribution: small, as a picture; or over the runs, as a figure."""

import base64

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.probability.marginals import Continuous, Marginal
from sensiscope_dashboard.figures.style import ACCENT, GREY, Figure, Look, figure, line, translucent

_WIDTH, _HEIGHT = 240, 64


def outline(marginal: Continuous) -> tuple[Vector, Vector]:
    """From the probability in narrow cells, which stays finite where a density does not."""
    low, high = marginal.from_normal(np.array([-3.0, 3.0]))
    edges = np.linspace(low - 0.08 * (high - low), high + 0.08 * (high - low), 161)
    with np.errstate(all="ignore"):
        return (edges[1:] + edges[:-1]) / 2, np.nan_to_num(np.diff(marginal.probability(edges)) / np.diff(edges))


def picture(marginal: Marginal) -> str:
    """As the address of an image; hundreds of them cost less than one figure."""
    if isinstance(marginal, Continuous):
        heights = outline(marginal)[1]
        places = zip(np.linspace(0, _WIDTH, len(heights)), _HEIGHT - 1 - 58 * heights / heights.max(), strict=True)
        path = f"M0 {_HEIGHT - 1}" + "".join(f"L{x:.1f} {y:.1f}" for x, y in places) + f"V{_HEIGHT - 1}"
        shape = f'<path d="{path}" fill="{translucent(ACCENT, 0.2)}" stroke="{ACCENT}" stroke-width="1.5"/>'
    else:
        values, weights = marginal.quadrature
        across = 30 + 180 * (values - values[0]) / np.ptp(values) if len(values) > 1 else [_WIDTH / 2]
        path = "".join(
            f"M{x:.1f} {_HEIGHT}v-{58 * w / weights.max():.1f}" for x, w in zip(across, weights, strict=True)
        )
        shape = f'<path d="{path}" stroke="{ACCENT}" stroke-width="{min(10, 120 / len(values)):.1f}"/>'
    image = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}">{shape}</svg>'
    return "data:image/svg+xml;base64," + base64.b64encode(image.encode()).decode()


def over_runs(look: Look, name: str, marginal: Continuous, values: Vector) -> Figure:
    heights, edges = np.histogram(values, int(np.clip(2 * len(values) ** (1 / 3), 5, 60)), density=True)
    runs = {"type": "bar", "name": "Runs", "x": (edges[1:] + edges[:-1]) / 2, "y": heights, "hoverinfo": "skip"}
    title = "Declared" if marginal.source == "declared" else "Inferred"
    traces = [runs | {"marker": {"color": translucent(GREY, 0.35)}}, line(*outline(marginal), ACCENT, title)]
    axes = {"xaxis": {"title": look.title(name), "zeroline": False}, "yaxis": {"title": {"text": "Density"}}}
    return figure(traces, 220, bargap=0.04, **axes)
