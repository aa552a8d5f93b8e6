"""The distributions that are declared for a study's inputs, as the JSON gives them."""

import math

import numpy as np

from sensiscope.probability.declared import Stated, declared_marginal
from sensiscope.probability.families import FAMILIES
from sensiscope.probability.marginals import Continuous, Marginal, Parametric, is_categorical, moments
from sensiscope.results import plain
from sensiscope.study.study import Study


def declared_inputs(study: Study) -> dict[str, Stated]:
    """By input: the family, its parameters, and the mean and standard deviation where they exist."""
    stated = study.settings.distributions
    return {name: _described(name, stated[name]) for name in study.inputs if name in stated}


def _described(name: str, stated: Stated) -> Stated:
    marginal, found = declared_marginal(name, stated), dict(plain(stated))
    if isinstance(marginal, Parametric) and marginal.family == stated["family"]:
        found |= dict(zip(FAMILIES[marginal.family].parameters, marginal.parameters, strict=True))
    for key, value in zip(("mean", "std"), _mean_and_std(marginal), strict=True):
        said = found.pop(key, None)
        if math.isfinite(value):
            is_as_said = isinstance(said, int | float) and math.isclose(said, value)
            found[key] = said if is_as_said else value  # a stated 5 does not come back as 4.999999999999999
    return found


def _mean_and_std(marginal: Marginal) -> tuple[float, float]:
    """SciPy's where it has them, since a quadrature gives a number even for a moment that is infinite."""
    if is_categorical(marginal):
        return math.nan, math.nan
    if isinstance(marginal, Continuous) and hasattr(marginal.distribution, "std"):
        with np.errstate(all="ignore"):
            return float(marginal.distribution.mean()), float(marginal.distribution.std())
    return moments(marginal)
