"""A surrogate from Sensiscope. It needs NumPy and nothing else, under Python 3.10 or later.

    found = predict({"load": [60, 70], "width": [0.2, 0.2]})

The points are a dict of columns, a DataFrame, or an array with a column for each of ``INPUTS``. For each response y the
result has "y", and its 95% prediction interval as "y low" and "y high". Where "outside" is true, no run is near the
point, and the interval may not hold. A point with a missing value or an unknown level gets NaN.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
Described = dict[str, Any]
_CELLS, _ROUND_OFF = 60_000, 1e-14
_UNSEEN_BEND = 0.15
"""What a bend that no run shows may add, one deviation of a leading input away from them; in the response's."""


def predict_with(study: Described, points: Any) -> dict[str, Array]:
    columns = _columns(study["inputs"], points)
    found: dict[str, Array] = {}
    outside = np.zeros(len(next(iter(columns.values()))), dtype=bool)
    for name, own in study["inputs"].items():
        outside |= ~np.isin(columns[name], own["levels"]) if own["levels"] else _is_off(own, columns[name])
    for name, response in study["responses"].items():
        if not response["spread"]:
            found |= {name + suffix: np.full(len(outside), response["mean"]) for suffix in ("", " low", " high")}
            continue
        x = np.column_stack([_coded(columns[k], levels) for k, levels in response["inputs"].items()])
        known, x = np.isfinite(x).all(axis=1), np.where(np.isfinite(x), x, 0)
        with np.errstate(all="ignore"):
            value = sum((_part(part, response["scales"], x) for part in response["parts"]), np.zeros(len(x)))
            near = response["nearness"]
            error, is_far = usual_error(near, x, value)
            bend, is_off = unseen_bend(near, x)
            reach = np.hypot(near["factor"] * error, 1.96 * bend)
            reach += _ROUND_OFF * (100 + abs(response["mean"]) / response["spread"])
        outside |= is_far | is_off | ~known
        for suffix, side in (("", 0), (" low", -1), (" high", 1)):
            found[name + suffix] = np.where(
                known, response["mean"] + response["spread"] * (value + side * reach), np.nan
            )
    return found | {study["mark"]: outside}


def places(near: Described, x: Array, value: Array) -> Array:
    """Coordinates in which an input counts as much as it matters. The last is the standardised prediction."""
    axes = [
        (x[:, [k]] == np.arange(levels)) * weight if levels else (x[:, [k]] - centre) * weight
        for k, centre, weight, levels in near["axes"]
    ]
    return np.column_stack([*axes, near["value_weight"] * value])


def nearest(runs: Array, points: Array, count: int) -> tuple[Array, Array]:
    """The distances to so many runs, and their positions; the nearest first."""
    distances, positions = np.empty((len(points), count)), np.empty((len(points), count), dtype=int)
    for rows in _chunks(len(points), len(runs) // 4):
        squares = np.sum(points[rows] ** 2, axis=1)[:, None] - 2 * points[rows] @ runs.T + np.sum(runs**2, axis=1)
        some = np.argpartition(squares, count - 1, axis=1)[:, :count]
        positions[rows] = np.take_along_axis(some, np.argsort(np.take_along_axis(squares, some, 1), axis=1), 1)
        distances[rows] = np.sqrt(np.maximum(np.take_along_axis(squares, positions[rows], 1), 0))
    return distances, positions


def error_among(near: Described, distances: Array, positions: Array) -> Array:
    """The mean miss of these neighbours, drawn towards that of all runs, and larger where even they are far."""
    misses = np.asarray(near["misses"])
    weights = 1.001 - (distances / (distances[:, -1:] + 1e-6)) ** 2
    local = np.sum(weights * misses[positions], axis=1) / weights.sum(axis=1)
    remoteness = (1 + (distances[:, 0] / near["spacing"]) ** 2) ** (near["growth"] / 2)
    return (near["locality"] * local + (1 - near["locality"]) * misses.mean()) * remoteness + 1e-12


def usual_error(near: Described, x: Array, value: Array) -> tuple[Array, Array]:
    """Of the standardised response; and whether a point is further from the runs than they are from each other."""
    distances, positions = nearest(np.asarray(near["runs"]), places(near, x, value), near["neighbours"])
    return error_among(near, distances, positions), distances[:, 0] > near["furthest"]


def unseen_bend(near: Described, x: Array) -> tuple[Array, Array]:
    """An allowance for points beyond the runs, between their levels or off their dependence; and which those are."""
    bend, is_off = np.zeros(len(x)), np.zeros(len(x), dtype=bool)
    for own in near["ranges"]:
        bend += own["weight"] * (_gap(own, x[:, own["column"]]) / own["spread"]) ** 2
        is_off |= _is_off(own, x[:, own["column"]])
    if tied := near["tied"]:
        whitened = x[:, tied["columns"]] @ np.asarray(tied["whitening"])
        excess = np.maximum(nearest(np.asarray(tied["runs"]), whitened, 1)[0][:, 0] - tied["reach"], 0)
        bend, is_off = bend + tied["weight"] * (excess / 2) ** 2, is_off | (excess > 0)
    return _UNSEEN_BEND * bend, is_off


def _gap(own: Described, values: Array) -> Array:
    lows, highs = np.asarray(own["spans"]).T[:, :, None]
    return np.maximum(np.maximum(lows - values, values - highs).min(axis=0), 0)


def _is_off(own: Described, values: Array) -> Array:
    return ~(_gap(own, values) <= own["slack"])


def _columns(inputs: Described, points: Any) -> dict[str, Array]:
    if not (hasattr(points, "keys") or getattr(getattr(points, "dtype", None), "names", None)):
        points = dict(zip(inputs, np.atleast_2d(np.asarray(points, dtype=object)).T, strict=True))
    given = points.keys() if hasattr(points, "keys") else points.dtype.names
    if missing := [name for name, own in inputs.items() if name not in given and own["usual"] is None]:
        raise KeyError(f"The points lack {', '.join(missing)}.")
    found = {}
    for name, own in inputs.items():
        values = np.atleast_1d(np.asarray(points[name] if name in given else own["usual"], dtype=object))
        if own["usual"] is not None:
            values = np.array([own["usual"] if value is None or value != value else value for value in values], object)
        found[name] = values.astype(str if own["levels"] else float)
    return dict(zip(found, np.broadcast_arrays(*found.values()), strict=True))


def _coded(values: Array, levels: list[str]) -> Array:
    codes = {level: float(code) for code, level in enumerate(levels)}
    return np.array([codes.get(value, np.nan) for value in values]) if levels else values


def _chunks(rows: int, width: int) -> Iterator[slice]:
    step = max(16, _CELLS // max(width, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


def _scaled(scale: Described, values: Array) -> Array:
    if scale["kind"] == "levels":
        return np.asarray(scale["values"])[values.astype(int)]
    if scale["kind"] == "table":
        return np.interp(values, scale["at"], scale["values"])
    if scale["kind"] == "logarithm":
        return np.clip((np.log(np.maximum(values, scale["floor"])) - scale["mean"]) / scale["spread"], *scale["ends"])
    return (values - scale["mean"]) / scale["spread"]


def _part(part: Described, scales: list[Described], x: Array) -> Array:
    z = [_scaled(scales[own["scale"]], x[:, own["column"]]) for own in part["inputs"]]
    if "members" in part:
        coded = np.array([*z, np.ones(len(x))])
        return sum((member["share"] * _network(member, coded) for member in part["members"]), np.zeros(len(x)))
    coefficients, found = np.asarray(part["coefficients"]), np.empty(len(x))
    factors = [{key: np.asarray(value) for key, value in own.items()} for own in part["inputs"]]
    for rows in _chunks(len(x), len(coefficients)):
        product = np.ones((len(x[rows]), len(coefficients)))
        for factor, values in zip(factors, z, strict=True):
            product *= _factor(factor, values[rows, None])
        found[rows] = product @ coefficients
    return found


def _factor(factor: Described, z: Array) -> Array:
    """A row per point, and a column per term."""
    if factor["kind"] == "polynomials":
        table = [np.zeros_like(z), np.ones_like(z)]
        for centre, norm, earlier in zip(factor["centres"], factor["norms"], [0, *factor["norms"]], strict=False):
            table.append(((z - centre) * table[-1] - earlier * table[-2]) / norm)
        return np.hstack(table[1:])[:, factor["degrees"]]
    if factor["kind"] == "contrasts":
        return factor["table"][z[:, 0].astype(int)]
    if factor["kind"] == "kernel":
        gaps = np.abs(z - factor["centres"])
        r = (2.0 * (gaps > 1e-9) if factor["categorical"] else gaps) / factor["length"]
        return 1 - factor["weight"] + factor["weight"] * np.exp(-r) * (1 + r + factor["smooth"] * r**2 / 3)
    z = z.astype(np.float32)  # as the trees saw it
    if factor["kind"] == "sides":
        return (factor["low"] < z) & (z <= factor["high"])
    return np.where(factor["own_term"], z.astype(float), 1.0)


def _network(member: Described, z: Array) -> Array:
    *weights, curvature, offset = member["weights"]
    sums = np.reshape(weights, (-1, len(z))) @ z
    gates = len(sums) // 2
    inner = sums[0] + np.sum(sums[1 : gates + 1] * (1 + np.tanh(sums[gates + 1 :])) / 2, axis=0)
    exponent = np.minimum(curvature * inner, member["ceiling"])
    return offset + (np.expm1(exponent) + np.exp(exponent) * (curvature * inner - exponent)) / curvature
