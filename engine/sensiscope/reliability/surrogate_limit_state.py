"""Failure of a surrogate, which can be asked often enough for total indices.

From a failed point, draw one input again: the share that survives gives its total index. Draw all the others again:
the share that still fails gives its first-order index.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.probability.joint import Joint
from sensiscope.reliability.importance import importance_sampling
from sensiscope.reliability.result import Probability
from sensiscope.reliability.subset import subset_simulation
from sensiscope.reliability.weighted import Weighted, regions
from sensiscope.results import Z
from sensiscope.sobol.shares import Shares
from sensiscope.sobol.surrogates.stack import Surrogate

MOST_RESPONSES = 8
_WORK = 3e8
"""Products of a term and a factor, for the search and again for the indices."""


@dataclass(frozen=True)
class SurrogateLimitState:
    joint: Joint
    margins: Callable[[Matrix, Vector], Vector]
    """From the inputs, and a uniform number per point for what the surrogate leaves unexplained."""
    acting: list[int]
    """The inputs that the margin uses."""
    budget: int
    seed: int
    real: Weighted | None = None
    """The model's own failures, to start from where the surrogate may also fail in places that no run has seen."""

    def margins_at(self, scores: Matrix, joint: Joint | None = None) -> Vector:
        base = _uniform(scores)
        return self.margins((joint or self.joint).draw(base[:, :-1]), base[:, -1])

    @cached_property
    def sample(self) -> Weighted:
        return subset_simulation(self.margins_at, len(self.joint.marginals) + 1, self.budget // 2, self.seed)

    def design_point(self) -> Vector:
        """Where the way from the median to the centre of the likeliest failures meets the limit state."""
        ray = np.linspace(0, 1, 200)[:, None] * np.append(regions(self.sample)[0][1][:-1], 0)
        margins = self.margins_at(ray)
        crossed = (margins <= 0) != (margins[0] <= 0)
        return self.joint.draw(_uniform(ray[[crossed.argmax() if crossed.any() else -1], :-1]))[0]

    def indices(self, misfit: Callable[[Vector], Vector | float], pf: Probability) -> tuple[Shares, Shares]:
        """First-order and total. ``misfit`` gives what the surrogate's error adds to the interval of an index.

        Of several regions of failure, each one's probability is as unsure as that of all, ``pf``. An index follows
        its region's share, so its odds move with the ratio of those probabilities.
        """
        tied = (column for columns, _ in self.joint.blocks if set(columns) & set(self.acting) for column in columns)
        acting, found = sorted({*self.acting, *tied}), np.zeros((2, 2, len(self.joint.marginals)))
        for column in acting:
            found[..., column] = self._redrawn(column, max(self.budget // 4 // len(acting), 400))
        for column in np.argsort(-found[0, 1], kind="stable")[:3] if len(acting) > 3 else ():
            found[..., column] = self._redrawn(column, self.budget // 10)
        spread = max(np.log(max(p.high, 1e-300) / max(p.low, p.high / 100, 1e-300)) for p in (pf, self.sample.pf))
        between_regions = spread / np.sqrt(2) * (self.sample.failed.any() and len(regions(self.sample)) > 1)

        def with_interval(value: Vector, error: Vector) -> Shares:
            index = np.clip(value, 0, 1)
            moves = (special.expit(special.logit(index) + way * between_regions) - index for way in (-1, 1))
            return Shares.around(value, *(np.hypot(Z * error + misfit(index), move) for move in moves))

        return with_interval(*found[0]), with_interval(*found[1])

    @cached_property
    def _failures(self) -> Weighted:
        """Importance sampling gives many more independent failures, unless it misses some of them."""
        if self.real:
            rows = np.unique(self.real.failures(self.budget // 4, self.seed))
            margins = np.ones(len(self.real.margins))
            margins[rows] = self.margins_at(self.real.scores[rows])
            weights = np.bincount(self.real.failures(self.budget // 4, self.seed), minlength=len(margins))
            return replace(self.real, margins=margins, weights=weights)
        denser = importance_sampling(self.margins_at, [], self.sample, self.budget // 2, self.seed, 0)
        return denser if denser.evidence > self.sample.evidence and denser.pf.high > self.sample.pf.low else self.sample

    def _redrawn(self, column: int, points: int) -> Matrix:
        """The first-order and the total index, each with its standard error."""
        sample, own = self._failures, np.arange(len(self.joint.marginals)) == column
        rows, pf = sample.failures(points, self.seed), sample.pf.value or 0
        base, units = _uniform(sample.scores[rows]), sample.units[rows]
        fresh = _uniform(np.random.default_rng([self.seed, column]).standard_normal(base.shape))
        still = self.margins(self.joint.draw(base[:, :-1], own, fresh[:, :-1]), fresh[:, -1]) <= 0
        saved = self.margins(self.joint.draw(base[:, :-1], ~own, fresh[:, :-1]), base[:, -1]) > 0
        return np.array([_mean(still, units) - [pf, 0], _mean(saved, units)]) / (1 - pf)


def affordable(surrogates: Iterable[Surrogate], inputs: int) -> int:
    """How often they can be asked in a few seconds."""
    cost = sum(surrogate.cost for surrogate in surrogates)
    return int(np.clip(_WORK / (cost + 80 * inputs), 16_000, 400_000))


def _uniform(scores: Matrix) -> Matrix:
    return np.clip(special.ndtr(scores), 1e-15, 1 - 1e-15)


def _mean(hits: Mask, units: Vector) -> Vector:
    """With its standard error, where the points of a unit are not independent."""
    return np.array([hits.mean(), np.sqrt(np.sum(np.bincount(units, hits - hits.mean()) ** 2) + 1) / len(hits)])


def narrower(one: Shares, other: Shares) -> Shares:
    """For each input the estimate with the narrower interval; but the first, if the two contradict each other."""
    agree = ~((other.low > one.high) | (other.high < one.low))
    better = agree & ~(one.high - one.low <= other.high - other.low)
    return Shares(*(np.where(better, b, a) for a, b in zip(vars(one).values(), vars(other).values(), strict=True)))
