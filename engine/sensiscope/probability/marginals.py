"""The distribution of one input, in the forms that surrogates need: draws, quantiles and a quadrature."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import special

from sensiscope.arrays import Vector
from sensiscope.probability.families import FAMILIES
from sensiscope.wording import counted, digits_to_resolve, number

_SCORES = np.sinh(np.linspace(-2.64, 2.64, 701))
"""Out to 7 standard deviations, and closest together where the probability is."""
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) * np.sqrt(1 + _SCORES**2)
_SCORE_WEIGHTS /= _SCORE_WEIGHTS.sum()


@dataclass(frozen=True, eq=False)
class Parametric:
    family: str
    parameters: tuple[float, ...]
    source: Literal["declared", "fitted"]

    @cached_property
    def distribution(self) -> Any:
        return FAMILIES[self.family].distribution(*self.parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parametric, (self.family, self.parameters, self.source)

    @cached_property
    def quadrature(self) -> tuple[Vector, Vector]:
        """Nodes and weights: the trapezoid rule in normal scores, which is near exact for smooth integrands."""
        frozen = self.distribution
        lower, upper = special.ndtr(_SCORES[_SCORES <= 0]), special.ndtr(-_SCORES[_SCORES > 0])
        return np.concatenate([frozen.ppf(lower), frozen.isf(upper)]), _SCORE_WEIGHTS

    def probability(self, values: Vector) -> Vector:
        return self.distribution.cdf(values)

    def __str__(self) -> str:
        digits = digits_to_resolve(*moments(self))
        named = zip(FAMILIES[self.family].parameters, self.parameters, strict=True)
        return f"{self.family} ({', '.join(f'{name} {number(value, digits)}' for name, value in named)})"


@dataclass(frozen=True, eq=False)
class Empirical:
    """The values that were run, each with its share of the runs."""

    values: Vector
    weights: Vector
    kind: Literal["continuous", "discrete", "categorical"]
    source = "empirical"

    @property
    def quadrature(self) -> tuple[Vector, Vector]:
        return self.values, self.weights

    def probability(self, values: Vector) -> Vector:
        return np.interp(values, self.values, np.cumsum(self.weights) - self.weights / 2)

    def __str__(self) -> str:
        return "the values as run" if self.kind == "continuous" else f"{counted(len(self.values), 'level')}, as run"


Marginal = Parametric | Empirical


def as_run(values: Vector) -> Empirical:
    """A continuous input's values, with neighbours merged where there are more than a quadrature needs."""
    ordered = np.sort(values)
    cells = np.searchsorted(np.cumsum(_SCORE_WEIGHTS), (np.arange(len(ordered)) + 0.5) / len(ordered))
    _, starts, counts = np.unique(cells, return_index=True, return_counts=True)
    nodes, merged = np.unique(ordered[starts + counts // 2], return_inverse=True)
    return Empirical(nodes, np.bincount(merged, counts) / len(ordered), "continuous")


def quantile(marginal: Marginal, probabilities: Vector) -> Vector:
    """The node of the quadrature that holds each probability."""
    nodes, weights = marginal.quadrature
    return nodes[np.searchsorted(np.cumsum(weights)[:-1], probabilities, side="right")]


def normal_scores(marginal: Marginal, values: Vector) -> Vector:
    return special.ndtri(np.clip(marginal.probability(values), 1e-13, 1 - 1e-13))


def is_continuous(marginal: Marginal) -> bool:
    return isinstance(marginal, Parametric) or marginal.kind == "continuous"


def is_categorical(marginal: Marginal) -> bool:
    return isinstance(marginal, Empirical) and marginal.kind == "categorical"


def moments(marginal: Marginal) -> tuple[float, float]:
    """Mean and standard deviation."""
    nodes, weights = marginal.quadrature
    mean = float(weights @ nodes)
    peak = np.abs(nodes - mean).max() or 1.0
    return mean, float(peak * np.sqrt(weights @ ((nodes - mean) / peak) ** 2))
