"""A mixture of normal densities for the failed points of one input, by the cross-entropy method.

The mixture with the least cross-entropy to the density of failure is the likeliest for the weighted points, which
expectation-maximisation finds.
"""

from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Matrix, Vector

_MOST_COMPONENTS, _ITERATIONS = 5, 40
_NARROWEST = 0.05
"""In standard normal space. A component must not shrink onto one heavy point."""


@dataclass(frozen=True)
class NormalMixture:
    shares: Vector
    means: Vector
    deviations: Vector

    def components(self, scores: Vector) -> Matrix:
        distances = (scores[:, None] - self.means) / self.deviations
        return self.shares / self.deviations * np.exp(-(distances**2) / 2) / np.sqrt(2 * np.pi) + 1e-300

    def density(self, scores: Vector) -> Vector:
        return self.components(scores).sum(axis=1)

    def refitted(self, scores: Vector, weights: Vector, iterations: int = _ITERATIONS) -> "NormalMixture":
        found = self
        for _ in range(iterations):
            parts = found.components(scores)
            found = _of_parts(scores, parts * (weights / parts.sum(axis=1))[:, None])
        return found


def _of_parts(scores: Vector, parts: Matrix) -> NormalMixture:
    """``parts`` has the weight that each component takes of each point."""
    masses = parts.sum(axis=0) + 1e-300
    means = scores @ parts / masses
    variances = np.sum((scores[:, None] - means) ** 2 * parts, axis=0) / masses
    return NormalMixture(masses / masses.sum(), means, np.maximum(np.sqrt(variances), _NARROWEST))


def fitted_mixtures(scores: Vector, weights: Vector, evidence: float) -> tuple[NormalMixture, NormalMixture]:
    """The best by Akaike's criterion, for points worth ``evidence`` independent ones; and one with a component more.

    ``scores`` are in rising order. The components start as slices of equal weight.
    """
    weights = weights / weights.sum()
    before = np.cumsum(weights) - weights / 2

    def fitted(count: int) -> tuple[float, NormalMixture]:
        slices = (before * count).astype(int)[:, None] == np.arange(count)
        mixture = _of_parts(scores, slices * weights[:, None]).refitted(scores, weights, _ITERATIONS * (count > 1))
        return 3 * count - evidence * float(weights @ np.log(mixture.density(scores))), mixture

    best, richer = fitted(1), fitted(2)
    while richer[0] < best[0] and len(richer[1].shares) <= _MOST_COMPONENTS:
        best, richer = richer, fitted(len(richer[1].shares) + 1)
    return best[1], richer[1]
