"""Sobol' functions: the mean of the response given one input, or what two inputs add together."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from sensiscope.arrays import Matrix, Vector, subset
from sensiscope.errors import NotApplicableError
from sensiscope.estimators import direction
from sensiscope.estimators.direction import Direction
from sensiscope.estimators.local_effects import accumulated
from sensiscope.probability.marginals import Marginal, is_continuous, quantile
from sensiscope.probability.weighting import resampled
from sensiscope.results import DRAWN_ONLY, Estimate, Result, Z
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.binning import bins_of
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.sobol.surrogates.stack import Surrogate
from sensiscope.wording import number

ADDITIVE = 0.9
"""With first-order indices that sum to more than this, the curves are nearly the whole story."""
_MOST_CURVES, _MOST_MAPS = 24, 4
_CURVE_POINTS, _MAP_POINTS = 81, 41
_WITH_OTHERS = 0.25
"""With this part of its total index in interactions, an input's mean curve may hide the way that it acts."""
_PROBED_RUNS = 100


@dataclass(frozen=True)
class EffectCurve:
    """In the response's units, about its mean. For a categorical input, ``x`` holds positions in ``levels``."""

    x: Vector
    value: Vector
    low: Vector
    high: Vector
    bin_x: Vector
    bin_mean: Vector
    bin_error: Vector
    levels: tuple[str, ...]
    continuous: bool
    direction: Direction = field(default="unknown", metadata=DRAWN_ONLY)
    alone: Vector | None = field(default=None, metadata=DRAWN_ONLY)
    """Of a dependent input: its effect with the others held, where the runs can show that."""


@dataclass(frozen=True)
class Map:
    inputs: tuple[str, ...]
    share: Estimate
    x: Vector
    y: Vector
    value: Matrix
    """A row per ``y``."""


@dataclass(frozen=True, kw_only=True)
class Effects(Result):
    mean: float
    curves: dict[str, EffectCurve]
    """Of the leading inputs, largest first."""
    maps: list[Map]
    first_order_sum: float
    levels: dict[str, tuple[str, ...]] = field(metadata=DRAWN_ONLY)

    def to_frame(self) -> pd.DataFrame:
        frames = [
            pd.DataFrame({"input": name, "x": c.levels or c.x, "value": c.value, "low": c.low, "high": c.high})
            for name, c in self.curves.items()
        ]
        return pd.concat(frames, ignore_index=True)

    def to_rows(self) -> list[list[str]]:
        rows = [[name, number(curve.value.min()), number(curve.value.max())] for name, curve in self.curves.items()]
        return [["Input", "Min effect", "Max effect"], *rows]


def fitted_runs(sample: Sample, indices: Sobol) -> tuple[Sample, Surrogate]:
    """The runs in the order, and with the level codes, that the surrogate was fitted to."""
    if indices.surrogate is None:
        raise NotApplicableError("This needs a surrogate. Choose the method auto, pce, gp or trees.")
    return sample.take(np.searchsorted(sample.rows, indices.rows)).canonical(), indices.surrogate


def grid(marginal: Marginal, values: Vector, points: int) -> Vector:
    """Values of an input across the range that both the runs and its distribution cover."""
    nodes = marginal.quadrature[0]
    if not is_continuous(marginal):
        return nodes
    low, high = quantile(marginal, np.array([0.001, 0.999]))
    low, high = (
        (max(low, values.min()), min(high, values.max())) if low < values.max() and values.min() < high else (low, high)
    )
    return np.unique(nodes[np.searchsorted((nodes[1:] + nodes[:-1]) / 2, np.linspace(low, high, points))])


def effects(sample: Sample, indices: Sobol) -> Effects:
    runs, surrogate = fitted_runs(sample, indices)
    marginals = list(indices.marginals.values())
    model = Tabulated(surrogate.parts, marginals)
    tied = set(indices.tied)
    curves = {}
    ranked = sorted(indices.first, key=lambda name: -getattr(indices.first[name], "value", 0))
    for name in (name for place, name in enumerate(ranked) if place < _MOST_CURVES or name in indices.drivers):
        column = runs.names.index(name)
        x = grid(marginals[column], runs.x[:, column], _CURVE_POINTS)
        # Averaging the surrogate over the others would ignore that they move with a dependent input.
        own = None if name in tied else model.main_effect(column)[model.nearest(column, x)].round(12)
        curve = _curve(runs, surrogate, column, x, own, is_continuous(marginals[column]))
        if name in tied and name in indices.drivers and not curve.levels:
            moved = [runs.names.index(k) for k in dict.fromkeys([name, *indices.together(name)])]
            block = next([runs.names.index(k) for k in block] for block in indices.blocks if name in block)
            curve = replace(curve, alone=accumulated(surrogate, runs.x, moved, block, x))
        curves[name] = replace(curve, direction=_direction(runs, indices, model, column, curve, name in tied))
    maps = []
    for interaction in [pair for pair in indices.second if pair.value >= 0.01 and pair.low > 0][:_MOST_MAPS]:
        columns = [runs.names.index(name) for name in interaction.inputs]
        axes = [grid(marginals[k], runs.x[:, k], _MAP_POINTS) for k in columns]
        points = np.zeros((len(axes[0]) * len(axes[1]), len(marginals)))
        points[:, columns] = np.column_stack([mesh.ravel() for mesh in np.meshgrid(*axes)])
        nodes = model.nodes_of(points)
        joint = model.given(columns, nodes) - sum(model.given([k], nodes) for k in columns)
        value = surrogate.spread * joint.reshape(len(axes[1]), -1)
        maps.append(Map(interaction.inputs, interaction.estimate, axes[0], axes[1], value))
    total = sum(estimate.value for estimate in indices.first.values() if estimate)
    mean = surrogate.mean + surrogate.spread * _centre(runs)
    return Effects(mean=mean, curves=curves, maps=maps, first_order_sum=total, levels=runs.levels)


def _direction(
    runs: Sample, indices: Sobol, model: Tabulated, column: int, curve: EffectCurve, tied: bool
) -> Direction:
    name = runs.names[column]
    if curve.levels or name not in indices.drivers:
        return "levels" if curve.levels else "unknown"
    if curve.alone is not None:
        assert indices.surrogate
        error = Z * indices.surrogate.spread * np.std(runs.standard_y - indices.surrogate.held_out) * runs.runs**-0.4
        return direction.of_curve(curve.alone, curve.alone - error, curve.alone + error)
    on_average = direction.of_curve(curve.value, curve.low, curve.high)
    first, total = indices.first[name], indices.total[name]
    if tied or not (first and total) or total.value - first.value < _WITH_OTHERS * total.value:
        return on_average
    # Some runs, each moved along this input alone.
    probes = direction.probes(model.marginals[column], curve.x)
    points = np.repeat(runs.x[subset(runs.runs, _PROBED_RUNS)], len(probes), axis=0)
    points[:, column] = np.resize(probes, len(points))
    one_by_one = direction.of_steps(np.diff(model.predict(points).reshape(-1, len(probes))))
    return "both" if one_by_one == "both" and total.low > 0 else on_average


def _centre(runs: Sample) -> float:
    """Of the standardised response, under the inputs' distribution."""
    return 0.0 if runs.standing is None else float(np.average(runs.standard_y, weights=runs.standing))


def _curve(
    runs: Sample, surrogate: Surrogate, column: int, x: Vector, own: Vector | None, continuous: bool
) -> EffectCurve:
    even = np.arange(runs.runs) if runs.standing is None else resampled(runs.standing)
    values, y, held_out = runs.x[even, column], runs.standard_y[even] - _centre(runs), surrogate.held_out[even]
    places = np.searchsorted((x[1:] + x[:-1]) / 2, values)
    width = max(0.25 * len(x) * len(y) ** -0.2, 1) if continuous else 0
    if own is None:
        trend = np.polynomial.Polynomial.fit(values, y, 1) if continuous else np.zeros_like
        own = trend(x) + _local(places, y - trend(values), len(x), width / 2)[0]
        residuals = y - own[places]
    else:
        residuals = y + _centre(runs) - held_out
    shift, error = _local(places, residuals, len(x), width)
    margin = np.abs(shift) + Z * error
    bins = bins_of(values, int(np.clip(len(y) // 20, 3, 20)) if continuous else len(x))
    counts = np.bincount(bins)
    means = np.bincount(bins, y) / counts
    scatter = np.sqrt(np.bincount(bins, (y - means[bins]) ** 2) / np.maximum(counts - 1, 1) / counts)
    scaled: list[Any] = [surrogate.spread * part for part in (own, own - margin, own + margin, means, Z * scatter)]
    levels = runs.levels.get(runs.names[column], ())
    return EffectCurve(
        x, scaled[0], scaled[1], scaled[2], np.bincount(bins, values) / counts, scaled[3], scaled[4], levels, continuous
    )


def _local(places: Vector, values: Vector, count: int, width: float) -> tuple[Vector, Vector]:
    """The mean of the values near each place, and its standard error."""

    def near(weights: Vector) -> Vector:
        sums = np.bincount(places, weights, count)
        return gaussian_filter1d(sums, width, mode="constant") * 2 * np.sqrt(np.pi) * width if width else sums

    runs = near(np.ones(len(values))) + 0.5  # half a run of the overall scatter, where no run is near
    return near(values) / runs, np.sqrt((near(values**2) + values.var()) / runs**2)
