"""Distributions that the user states."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensiscope.errors import SensiscopeError
from sensiscope.probability.families import FAMILIES
from sensiscope.probability.marginals import Parametric, moments
from sensiscope.wording import listed


def declared_marginal(name: str, stated: Mapping[str, Any]) -> Parametric:
    """From a mapping such as ``{"family": "normal", "mean": 65, "std": 5}``."""
    family = FAMILIES.get(str(stated.get("family"))) if isinstance(stated, Mapping) else None
    if family is None:
        raise SensiscopeError(f"The distribution of {name} needs a family: {listed(FAMILIES, 99, 'or')}.")
    subject = f"The {family.name} distribution of {name}"
    try:
        values = {parameter: float(stated[parameter]) for parameter in family.parameters}
    except (KeyError, TypeError, ValueError) as error:
        raise SensiscopeError(f"{subject} needs a number for each of {listed(family.parameters)}.") from error
    for parameter, value in values.items():
        if not math.isfinite(value) or (parameter in family.strictly_positive and value <= 0):
            rule = "above 0" if parameter in family.strictly_positive else "finite"
            raise SensiscopeError(f"{subject} needs {parameter} to be {rule}, not {value:g}.")
    if "low" in values and values["low"] >= values["high"]:
        raise SensiscopeError(f"{subject} needs low ({values['low']:g}) to be below high ({values['high']:g}).")
    if "mode" in values and not values["low"] <= values["mode"] <= values["high"]:
        raise SensiscopeError(f"{subject} needs mode ({values['mode']:g}) to lie between low and high.")
    marginal = Parametric(family.name, tuple(values.values()), "declared")
    with np.errstate(all="ignore"):
        mean, spread = moments(marginal)
    if not (math.isfinite(mean) and spread > 0):
        raise SensiscopeError(f"{subject} has no usable mean and spread. Check {listed(family.parameters)}.")
    return marginal
