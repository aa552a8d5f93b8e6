"""Importance sampling from normal densities around the design points, and around the failures of a pilot."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from sensiscope.arrays import Vector
from sensiscope.reliability.result import Probability, trace_of
from sensiscope.reliability.subset import Margins, monte_carlo
from sensiscope.reliability.weighted import Weighted, by_units, checkpoints, clusters

_COMMON = 0.2
"""Above this probability, plain sampling is as good."""


def importance_sampling(
    margins_at: Margins, design_points: Sequence[Vector], pilot: Weighted, budget: int, seed: int, spent: int
) -> Weighted:
    """``spent`` runs went into finding the centres. A tenth of the points come from a wide density, as a safeguard."""
    dimensions = pilot.scores.shape[1]
    if (pilot.pf.value or 0) > _COMMON:
        return monte_carlo(margins_at, dimensions, budget, seed + 1)
    nearest = pilot.failures(1_000, seed) if pilot.failed.any() else np.argsort(pilot.margins)[:20]
    parts = clusters(pilot.scores[nearest], int(np.clip(pilot.evidence / max(dimensions, 2), 1, 12)))
    centres = np.array([*design_points, *(part.mean(axis=0) for part in parts), np.zeros(dimensions)])
    by_beta = special.softmax([special.log_ndtr(-np.linalg.norm(p)) / 2 for p in design_points] or [0])
    of_points = 0.6 * by_beta[: len(design_points)]
    shares = np.array([*of_points, *((0.9 - of_points.sum()) * len(part) / len(nearest) for part in parts), 0.1])
    spreads = np.ones(len(centres))
    spreads[-1] = np.sqrt(1 + np.min(np.sum(centres[:-1] ** 2, axis=1)) / dimensions)

    generator = np.random.default_rng([seed, 1])
    own = generator.choice(len(centres), budget, p=shares / shares.sum())
    scores = centres[own] + spreads[own, None] * generator.standard_normal((budget, dimensions))
    squares = np.sum(scores**2, axis=1)
    distances = squares[:, None] - 2 * scores @ centres.T + np.sum(centres**2, axis=1)
    logs = np.log(shares / shares.sum()) - dimensions * np.log(spreads) - distances / spreads**2 / 2
    ratios, margins = np.exp(-squares / 2 - special.logsumexp(logs, axis=1)), margins_at(scores)

    def after(runs: int) -> Probability:
        failed = np.flatnonzero((margins[:runs] <= 0) & (ratios[:runs] > 0))
        return by_units(ratios[failed] / runs, failed, runs) if len(failed) else pilot.pf

    counts = checkpoints(budget)
    trace = trace_of(spent + counts, [after(count) for count in counts])
    return Weighted(scores, margins, ratios / budget, np.arange(budget), after(budget), trace)
