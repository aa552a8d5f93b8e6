"""Densities and histograms: small, as pictures; or as a figure."""

import base64

import numpy as np

from sensiscope.arrays import Vector, subset, varies
from sensiscope.probability.marginals import Continuous, Marginal
from sensiscope_dashboard.figures.style import ACCENT, GREY, SECOND_ACCENT, Figure, Look, figure, line, translucent

_WIDTH, _HEIGHT, _BINS = 240, 64, 24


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
    return _image(shape)


def of_runs(values: Vector, marginal: Marginal | None = None, marked: float = np.nan) -> str:
    """A histogram, with a distribution over it or one value marked."""
    values = values[subset(len(values), 5_000)]
    ends = np.append(values, marked) if np.isfinite(marked) else values
    curve = outline(marginal) if isinstance(marginal, Continuous) else None
    low, high = (f(np.append(ends, curve[0][[15, -16]]) if curve else ends) for f in (np.min, np.max))
    low, span = (low - 0.04 * (high - low), 1.08 * (high - low)) if varies(np.array([low, high])) else (low - 1, 2)
    counts = np.bincount(np.clip((values - low) / span * _BINS, 0, _BINS - 1).astype(int), minlength=_BINS)
    heights = np.where(counts, np.maximum(52 * counts / counts.max(), 3), 0)
    bars = "".join(f"M{(k + 0.5) * _WIDTH / _BINS:g} {_HEIGHT}v-{h:.0f}" for k, h in enumerate(heights) if h)
    shape = f'<path d="{bars}" stroke="{translucent(GREY, 0.55)}" stroke-width="{0.85 * _WIDTH / _BINS:g}"/>'
    if curve:
        up = np.minimum(52 * curve[1] * len(values) * span / _BINS / counts.max(), _HEIGHT - 3)
        points = " ".join(
            f"{x:.0f},{_HEIGHT - 1 - y:.0f}" for x, y in zip((curve[0] - low) / span * _WIDTH, up, strict=True)
        )
        shape += f'<polyline points="{points}" fill="none" stroke="{ACCENT}" stroke-width="3.5"/>'
    if np.isfinite(marked):
        shape += (
            f'<path d="M{(marked - low) / span * _WIDTH:.0f} 0V{_HEIGHT}" stroke="{SECOND_ACCENT}" stroke-width="6"/>'
        )
    return _image(shape)


def _image(shape: str) -> str:
    image = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none">'
    return "data:image/svg+xml;base64," + base64.b64encode(f"{image}{shape}</svg>".encode()).decode()


def over_runs(look: Look, name: str, marginal: Continuous, values: Vector) -> Figure:
    heights, edges = np.histogram(values, int(np.clip(2 * len(values) ** (1 / 3), 5, 60)), density=True)
    runs = {"type": "bar", "name": "Runs", "x": (edges[1:] + edges[:-1]) / 2, "y": heights, "hoverinfo": "skip"}
    title = "Declared" if marginal.source == "declared" else "Inferred"
    traces = [runs | {"marker": {"color": translucent(GREY, 0.35)}}, line(*outline(marginal), ACCENT, title)]
    axes = {"xaxis": {"title": look.title(name), "zeroline": False}, "yaxis": {"title": {"text": "Density"}}}
    return figure(traces, 220, bargap=0.04, **axes)
