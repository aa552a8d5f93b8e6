"""Distributions made of others, or of a table, with the cdf, sf, ppf and isf of a frozen SciPy distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator
from scipy.optimize.elementwise import find_root

from sensiscope.arrays import Vector


@dataclass(frozen=True, eq=False)
class Truncated:
    """Counts from whichever tail keeps its digits, so that a cut far out is as exact as one in the middle."""

    whole: Any
    low: float
    high: float

    def _between(self, low: Any, high: Any) -> Any:
        upper = self.whole.sf(low) < 0.5
        return np.where(upper, self.whole.sf(low) - self.whole.sf(high), self.whole.cdf(high) - self.whole.cdf(low))

    @cached_property
    def mass(self) -> float:
        return float(self._between(self.low, self.high))

    @cached_property
    def _cut_off(self) -> tuple[float, float]:
        return float(self.whole.cdf(self.low)), float(self.whole.sf(self.high))

    def __reduce__(self) -> tuple[Any, ...]:
        return Truncated, (self.whole, self.low, self.high)

    def cdf(self, x: Vector) -> Vector:
        return self._between(self.low, np.clip(x, self.low, self.high)) / self.mass

    def sf(self, x: Vector) -> Vector:
        return self._between(np.clip(x, self.low, self.high), self.high) / self.mass

    def ppf(self, probability: Vector) -> Vector:
        return self._quantile(probability, 1 - probability)

    def isf(self, probability: Vector) -> Vector:
        return self._quantile(1 - probability, probability)

    def _quantile(self, below: Vector, above: Vector) -> Vector:
        below, above = self._cut_off[0] + below * self.mass, self._cut_off[1] + above * self.mass
        lower, upper = self.whole.ppf(np.minimum(below, 0.5)), self.whole.isf(np.minimum(above, 0.5))
        return np.clip(np.where(below < above, lower, upper), self.low, self.high)


@dataclass(frozen=True, eq=False)
class Mixture:
    parts: list[Any]
    weights: Vector

    def _weighted(self, method: str, x: Vector) -> Vector:
        return np.tensordot(self.weights, [getattr(part, method)(x) for part in self.parts], 1)

    def cdf(self, x: Vector) -> Vector:
        return self._weighted("cdf", x)

    def sf(self, x: Vector) -> Vector:
        return self._weighted("sf", x)

    def ppf(self, probability: Vector) -> Vector:
        return self._inverse("cdf", "ppf", probability)

    def isf(self, probability: Vector) -> Vector:
        return self._inverse("sf", "isf", probability)

    def _inverse(self, forward: str, backward: str, probability: Vector) -> Vector:
        """A mixture's quantile lies between those of its parts."""
        wanted = np.clip(probability, 1e-300, 1 - 1e-16)
        ends = [getattr(part, backward)(wanted) for part in self.parts]
        low, high = np.min(ends, axis=0), np.max(ends, axis=0)
        found = find_root(lambda x, p: self._weighted(forward, x) / p - 1, (low, high), args=(wanted,))
        nearer = np.abs(self._weighted(forward, low) - wanted) < np.abs(self._weighted(forward, high) - wanted)
        return np.where(np.isfinite(found.x), found.x, np.where(nearer, low, high))


class TabulatedDensity:
    """Known by its quantiles at some normal scores, and monotone between them."""

    def __init__(self, scores: Vector, quantiles: Vector) -> None:
        self.scores = np.interp(np.arange(0, len(scores) - 0.99, 1 / 16), range(len(scores)), scores)
        self.quantiles = PchipInterpolator(scores, quantiles)(self.scores)

    def cdf(self, x: Vector) -> Vector:
        return special.ndtr(np.interp(x, self.quantiles, self.scores, -np.inf, np.inf))

    def sf(self, x: Vector) -> Vector:
        return special.ndtr(-np.interp(x, self.quantiles, self.scores, -np.inf, np.inf))

    def ppf(self, probability: Vector) -> Vector:
        return np.interp(special.ndtri(probability), self.scores, self.quantiles)

    def isf(self, probability: Vector) -> Vector:
        return np.interp(-special.ndtri(probability), self.scores, self.quantiles)
