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
    of_runs,
    translucent,
)

_POINTS = 400
_HEIGHT = 320


def histogram(look: Look, name: str, ordered: Vector, fit: DistributionFit) -> Figure:
    """On a log axis, the densities are per decade."""
    is_log, bars = look.is_log(name), int(np.clip(2 * len(ordered) ** (1 / 3) + 3, 6, 80))
    scaled = np.log10(ordered) if is_log else ordered
    span = scaled[-1] - scaled[0]
    counts, edges = np.histogram((scaled - scaled[0]) / span, bars)
    density, edges = counts * bars / len(ordered) / span, scaled[0] + span * edges
    edges = 10**edges if is_log else edges
    runs = {
        "type": "bar",
        "name": "Runs",
        "x": (edges[1:] + edges[:-1]) / 2,
        "width": 0.96 * np.diff(edges),
        "y": density,
        "marker": {"color": translucent(ACCENT, 0.5)},
        "customdata": counts,
        "hovertemplate": "%{customdata} runs near %{x:.4~g}<extra></extra>",
    }
    x = _across(ordered, is_log)
    with np.errstate(all="ignore"):
        pdf = np.minimum(fit.distribution.pdf(x) * (x * np.log(10) if is_log else 1), 1.6 * density.max())
    traces = [runs, line(x, pdf, SECOND_ACCENT, family_title(fit.family).capitalize())]
    up = {"title": {"text": "Density per decade" if is_log else "Density"}}
    return figure(traces, _HEIGHT, xaxis=look.axis(name), yaxis=up)


def cumulative(look: Look, name: str, ordered: Vector, fit: DistributionFit) -> Figure:
    runs, x = len(ordered), _across(ordered, look.is_log(name))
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
        f"K-S statistic {abs(fitted[worst] - step):.3f}",
        line={"width": 3},
    )
    gap |= {"mode": "lines+markers", "marker": {"symbol": "line-ew-open", "size": 12, "line": {"width": 2}}}
    traces = [empirical, line(x, curve, SECOND_ACCENT, fit.family.capitalize()), gap]
    return figure(
        traces,
        _HEIGHT,
        xaxis=look.axis(name, 40) | {"zeroline": False},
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
        **of_runs(np.argsort(look.study.drawn(name), kind="stable")[shown]),
    }
    across = {"title": {"text": f"Quantile of the fitted {family_title(fit.family)}"}, "zeroline": False}
    traces = [line(ends, ends, GREY, line={"width": 1, "dash": "dot"}), points]
    return figure(traces, _HEIGHT, xaxis=across, yaxis={"title": look.title(name, 36), "zeroline": False})


def _across(ordered: Vector, is_log: bool) -> Vector:
    if is_log:
        return 10 ** _across(np.log10(ordered[[0, -1]]), False)
    margin = 0.06 * (ordered[-1] - ordered[0])
    return np.linspace(ordered[0] - margin, ordered[-1] + margin, _POINTS)


def _spread_over(runs: int) -> Vector:
    """Positions that keep both tails whole."""
    tail = np.geomspace(1, runs, 100).astype(int)
    return np.unique(
        np.concatenate([np.linspace(0, runs - 1, min(runs, _POINTS)).round().astype(int), tail - 1, runs - tail])
    )
