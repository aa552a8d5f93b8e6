"""Distributions that the user states. A statement is a mapping that can be stored as JSON."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import stats

from sensiscope.arrays import Vector
from sensiscope.errors import SensiscopeError
from sensiscope.limits import MOST_LEVELS
from sensiscope.probability.composite import Mixture, TabulatedDensity, Truncated
from sensiscope.probability.families import FAMILIES
from sensiscope.probability.marginals import SCORES, Continuous, Described, Empirical, Marginal, Parametric, moments
from sensiscope.wording import listed

Stated = dict[str, Any]
_MOST_DISCRETE_VALUES = 2_000


class _RuleError(Exception):
    """Completes “The normal distribution of load ...”."""


def declared_marginal(name: str, stated: Mapping[str, Any]) -> Marginal:
    """From a mapping such as ``{"family": "normal", "mean": 65, "std": 5}``."""
    family = stated.get("family") if isinstance(stated, Mapping) else None
    if family not in list(_BUILDERS):
        families = listed((k for k in _BUILDERS if k not in ("scipy", "table")), 99, "or")
        raise SensiscopeError(f"The distribution of {name} needs a family: {families}.")
    try:
        return _built(name, json.dumps(stated, default=lambda value: np.asarray(value).tolist()))
    except (TypeError, ValueError, RecursionError) as error:
        raise SensiscopeError(f"The {family} distribution of {name} must be given in numbers and lists.") from error


@lru_cache(maxsize=2048)
def _built(name: str, text: str) -> Marginal:
    stated = json.loads(text)
    try:
        with np.errstate(all="ignore"):
            marginal = _BUILDERS[stated["family"]](name, stated)
            mean, spread = moments(marginal)
        if isinstance(marginal, Continuous) and not (math.isfinite(mean) and spread > 0):
            raise _RuleError("has no usable mean and spread. Check its parameters")
    except _RuleError as error:
        raise SensiscopeError(f"The {stated.get('name', stated['family'])} distribution of {name} {error}.") from None
    return marginal


def _numbers(stated: Stated, parameters: Sequence[str], positive: Sequence[str] = ()) -> dict[str, float]:
    try:
        values = {parameter: float(stated[parameter]) for parameter in parameters}
    except (KeyError, TypeError, ValueError) as error:
        raise _RuleError(f"needs a number for each of {listed(parameters)}") from error
    for parameter, value in values.items():
        if not math.isfinite(value) or (parameter in positive and value <= 0):
            raise _RuleError(
                f"needs {parameter} to be {'above 0' if parameter in positive else 'finite'}, not {value:g}"
            )
    if "low" in values and values["low"] >= values.get("high", math.inf):
        raise _RuleError(f"needs low ({values['low']:g}) to be below high ({values['high']:g})")
    return values


def _parametric(name: str, stated: Stated) -> Marginal:
    family = FAMILIES[stated["family"]]
    if family.name == "lognormal" and "log_mean" not in stated:
        mean, std = _numbers(stated, ("mean", "std"), ("mean", "std")).values()
        variance = math.log1p((std / mean) ** 2)
        stated = {"log_mean": math.log(mean) - variance / 2, "log_std": math.sqrt(variance)}
    values = _numbers(stated, family.parameters, family.strictly_positive)
    if "mode" in values and not values["low"] <= values["mode"] <= values["high"]:
        raise _RuleError(f"needs mode ({values['mode']:g}) to lie between low and high")
    return Parametric(family.name, tuple(values.values()), "declared")


def _continuous(name: str, stated: Any) -> Continuous:
    marginal = declared_marginal(name, stated)
    if not isinstance(marginal, Continuous):
        raise _RuleError("needs continuous distributions; for a few values, use a choice")
    return marginal


def _truncated(name: str, stated: Stated) -> Marginal:
    whole = _continuous(name, stated.get("of"))
    ends = _numbers(stated, [end for end in ("low", "high") if stated.get(end) is not None])
    cut = Truncated(whole.distribution, ends.get("low", -math.inf), ends.get("high", math.inf))
    if not cut.mass > 1e-300:
        raise _RuleError(f"keeps nothing of {whole}. Check low and high")
    return (
        Described(cut, f"{whole}, cut at {listed(f'{end} {value:g}' for end, value in ends.items())}")
        if ends
        else whole
    )


def _weights(stated: Stated, count: int) -> Vector:
    try:
        weights = np.ones(count) if stated.get("weights") is None else np.array(stated["weights"], dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.shape != (count,) or not (np.isfinite(weights).all() and weights.min() >= 0 and weights.sum() > 0):
        raise _RuleError(f"needs {count} weights, none below 0 and not all 0")
    return weights / weights.sum()


def _mixture(name: str, stated: Stated) -> Marginal:
    if not isinstance(stated.get("parts"), list) or len(stated["parts"]) < 2:
        raise _RuleError("needs a list of two or more parts")
    parts = [_continuous(name, part) for part in stated["parts"]]
    weights = _weights(stated, len(parts))
    words = listed(f"{weight:.0%} {part}" for weight, part in zip(weights, parts, strict=True))
    return Described(Mixture([part.distribution for part in parts], weights), f"mixture of {words}")


def _choice(name: str, stated: Stated) -> Marginal:
    values: Any = [stated.get("value")] if stated["family"] == "constant" else stated.get("values")
    if not isinstance(values, list) or not values or not all(isinstance(v, str | int | float) for v in values):
        raise _RuleError("needs values that are numbers or texts")
    weights = _weights(stated, len(values))
    values, weights = [value for value, weight in zip(values, weights, strict=True) if weight], weights[weights > 0]
    is_text = [isinstance(value, str) for value in values]
    if any(is_text) != all(is_text) or not (all(is_text) or np.isfinite(values).all()):
        raise _RuleError("needs values that are all finite numbers, or all texts")
    distinct, codes = np.unique(values, return_inverse=True)
    if not all(is_text):
        whole = distinct.dtype.kind in "bi"
        return Empirical(distinct.astype(float), np.bincount(codes, weights), "discrete", "declared", whole=whole)
    if len(distinct) > MOST_LEVELS:
        raise _RuleError(f"can have at most {MOST_LEVELS} texts")
    positions = np.arange(len(distinct), dtype=float)
    return Empirical(positions, np.bincount(codes, weights), "categorical", "declared", tuple(distinct.tolist()))


def _from_scipy(name: str, stated: Stated) -> Marginal:
    family, parameters = getattr(stats, str(stated.get("name")), None), stated.get("parameters", {})
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise _RuleError("is not one of scipy.stats")
    words = ", ".join(f"{key} {float(value):g}" for key, value in parameters.items())
    frozen = family(**{key: float(value) for key, value in parameters.items()})
    if np.isnan(frozen.support()).any():
        raise _RuleError(f"has parameters that SciPy does not allow: {words}")
    if isinstance(family, stats.rv_continuous):
        return Described(frozen, f"{family.name} ({words})")
    low, high = frozen.ppf(1e-12), frozen.isf(1e-12)
    if not high - low < _MOST_DISCRETE_VALUES:
        return Described(frozen, f"{family.name} ({words})")  # so many values are as good as continuous
    values = np.arange(low, high + 1, dtype=float if low % 1 else int)
    return _choice(name, {"family": "choice", "values": values.tolist(), "weights": frozen.pmf(values).tolist()})


def _table(name: str, stated: Stated) -> Marginal:
    quantiles = np.array(stated.get("quantiles"), dtype=float)
    if quantiles.shape != SCORES.shape or not (np.diff(quantiles) >= 0).all():
        raise _RuleError("has quantiles that are undefined or do not rise. Check its parameters")
    return Described(TabulatedDensity(SCORES, quantiles), "given by its quantiles")


_BUILDERS: dict[str, Callable[[str, Stated], Marginal]] = {
    **dict.fromkeys(FAMILIES, _parametric),
    "truncated": _truncated,
    "mixture": _mixture,
    "choice": _choice,
    "constant": _choice,
    "scipy": _from_scipy,
    "table": _table,
}
