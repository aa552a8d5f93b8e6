"""A column's values against a fitted distribution."""

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.estimators.fits import DistributionFit
from sensiscope.probability.families import family_title
from sensiscope_dashboard.figures.style import (
    ACCENT,
    GREY,
    INFEASIBLE,
    SECOND_ACCENT,
    Figure,
    Look,
    figure,
    line,
    translucent,
)

_POINTS = 400
_HEIGHT = 320


def histogram(look: Look, name: str, ordered: Vector, fit: DistributionFit) -> Figure:
    span = ordered[-1] - ordered[0]
    bars = int(np.clip(2 * len(ordered) ** (1 / 3) + 3, 6, 80))
    counts, edges = np.histogram((ordered - ordered[0]) / span, bars)
    density = counts * bars / len(ordered) / span
    runs = {
        "type": "bar",
        "name": "Runs",
        "x": ordered[0] + span * (edges[1:] + edges[:-1]) / 2,
        "y": density,
        "marker": {"color": translucent(ACCENT, 0.5)},
        "customdata": counts,
        "hovertemplate": "%{customdata} runs near %{x:.4~g}<extra></extra>",
    }
    x = _across(ordered)
    with np.errstate(all="ignore"):
        pdf = np.minimum(fit.distribution.pdf(x), 1.6 * density.max())
    traces = [runs, line(x, pdf, SECOND_ACCENT, fit.family.capitalize())]
    return figure(traces, _HEIGHT, bargap=0.04, xaxis={"title": look.title(name)}, yaxis={"title": {"text": "Density"}})


def cumulative(look: Look, name: str, ordered: Vector, fit: DistributionFit) -> Figure:
    runs, x = len(ordered), _across(ordered)
    with np.errstate(all="ignore"):
        fitted, curve = fit.distribution.cdf(ordered), fit.distribution.cdf(x)
    worst = int(np.abs(fitted - (np.arange(runs) + 0.5) / runs).argmax())
    step = (worst + (fitted[worst] < (worst + 0.5) / runs)) / runs
    shown = np.union1d(_spread_over(runs), [max(worst - 1, 0), worst])
    empirical = line(
        [x[0], *ordered[shown], x[-1]],
        [0, *((shown + 1) / runs), 1],
        ACCENT,
        "Runs",
        line={"shape": "hv", "width": 1.6},
    )
    gap = line(
        [ordered[worst]] * 2,
        [fitted[worst], step],
        INFEASIBLE,
        f"Largest gap {abs(fitted[worst] - step):.3f}",
        line={"width": 3},
    )
    gap |= {"mode": "lines+markers", "marker": {"symbol": "line-ew-open", "size": 12, "line": {"width": 2}}}
    traces = [empirical, line(x, curve, SECOND_ACCENT, fit.family.capitalize()), gap]
    return figure(
        traces,
        _HEIGHT,
        xaxis={"title": look.title(name, 40), "zeroline": False},
        yaxis={"title": {"text": "Cumulative probability"}},
    )


def quantiles(look: Look, name: str, ordered: Vector, fit: DistributionFit) -> Figure:
    shown = _spread_over(len(ordered))
    with np.errstate(all="ignore"):
        expected = fit.distribution.ppf((shown + 0.5) / len(ordered))
    ends = [min(expected[0], ordered[0]), max(expected[-1], ordered[-1])]
    points = line(expected, ordered[shown], ACCENT) | {
        "mode": "markers",
        "marker": {"color": ACCENT, "size": 5, "opacity": 0.7},
    }
    across = {"title": {"text": f"Quantile of the fitted {family_title(fit.family)}"}, "zeroline": False}
    traces = [line(ends, ends, GREY, line={"width": 1, "dash": "dot"}), points]
    return figure(traces, _HEIGHT, xaxis=across, yaxis={"title": look.title(name, 36), "zeroline": False})


def _across(ordered: Vector) -> Vector:
    margin = 0.06 * (ordered[-1] - ordered[0])
    return np.linspace(ordered[0] - margin, ordered[-1] + margin, _POINTS)


def _spread_over(runs: int) -> Vector:
    """Positions that keep both tails whole."""
    tail = np.geomspace(1, runs, 100).astype(int)
    return np.unique(
        np.concatenate([np.linspace(0, runs - 1, min(runs, _POINTS)).round().astype(int), tail - 1, runs - tail])
    )
