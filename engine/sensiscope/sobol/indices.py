"""What every estimator of Sobol' indices hands on, before it is judged and named."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Literal, Self

import numpy as np
from scipy import stats

from sensiscope.arrays import Vector
from sensiscope.results import Estimates, Z, estimates
from sensiscope.sample import Sample
from sensiscope.sobol.input_model import repeats
from sensiscope.sobol.surrogates.stack import Surrogate

_PAIRED_INPUTS = 8
Grade = Literal["reliable", "indicative", "unreliable"]


@dataclass(frozen=True)
class Reason:
    """A fact, the best grade that it allows, and the step that would lift that."""

    text: str
    allows: Grade = "reliable"
    step: str = ""


@dataclass(frozen=True)
class Shares:
    """Shares of the variance with their 95% intervals; NaN where undefined."""

    value: Vector
    low: Vector
    high: Vector

    @classmethod
    def around(cls, value: Vector, below: Vector, above: Vector) -> Self:
        value = np.clip(value, 0, 1)
        return cls(value, np.clip(value - below, 0, 1), np.clip(value + above, 0, 1))

    @classmethod
    def undefined(cls, count: int) -> Self:
        return cls(*np.full((3, count), np.nan))

    @classmethod
    def of(cls, measure: Estimates) -> Self:
        return cls(
            *np.array([(e.value, e.low, e.high) if e else (np.nan,) * 3 for e in measure.values()]).reshape(-1, 3).T
        )

    def __getitem__(self, positions: Vector | slice | int) -> Self:
        return type(self)(self.value[positions], self.low[positions], self.high[positions])

    @property
    def reach(self) -> float:
        """The furthest that an interval extends from its value."""
        extents = np.concatenate([self.high - self.value, self.value - self.low])
        return float(np.max(extents[np.isfinite(extents)], initial=0))

    def named(self, names: Iterable[str]) -> Estimates:
        return estimates(names, self.value, self.low, self.high)


@dataclass(frozen=True)
class Indices:
    first: Shares
    total: Shares
    shapley: Shares
    evident: Vector
    """For each input, whether its effect stands out from chance among so many inputs."""
    pairs: list[tuple[int, int]] = field(default_factory=list)
    second: Shares = field(default_factory=lambda: Shares.undefined(0))
    group_first: Shares | None = None
    group_total: Shares | None = None
    unexplained: Shares | None = None
    surrogate: Surrogate | None = None
    from_marginals: float = 0.0
    """How much of the widest interval is doubt about the inputs' distributions."""
    beyond_runs: float = 0.0
    """The share of the surrogate's variance that lies beyond the range of the runs."""
    reasons: list[Reason] = field(default_factory=list)
    """What only the estimator knows about how far to trust it."""
    estimators: dict[str, Shares] = field(default_factory=dict)
    """The same indices by other formulas, as they came out."""

    def unbounded(self) -> Self:
        opened: dict[str, Any] = {
            name: Shares.around(shares.value, np.ones_like(shares.value), np.ones_like(shares.value))
            for name, shares in vars(self).items()
            if isinstance(shares, Shares) and name != "unexplained"
        }
        return replace(self, **opened)


def leading_pairs(importance: Vector) -> list[tuple[int, int]]:
    leading = np.sort(np.argsort(-importance, kind="stable")[:_PAIRED_INPUTS])
    return list(combinations(leading.tolist(), 2))


def group_columns(sample: Sample) -> list[list[int]]:
    return [[sample.names.index(name) for name in members] for members in sample.groups.values()]


def unexplained_share(residuals: Vector, variance: float) -> Shares:
    squares = residuals**2 / variance
    share = np.array([squares.mean()])
    error = Z * squares.std() / np.sqrt(len(squares)) * max(1 - share[0], 0.3)
    return Shares.around(share, error, error)


def noise_share(sample: Sample) -> float | None:
    """The variance between runs with the same inputs; None without enough of them."""
    kinds = repeats(sample.x)
    freedom = sample.runs - kinds.max() - 1
    if freedom < 8:
        return None
    y = sample.standard_y
    return min(float(np.sum((y - (np.bincount(kinds, y) / np.bincount(kinds))[kinds]) ** 2) / freedom), 1.0)


def misfit_share(sample: Sample, unexplained: float) -> float:
    """The part of the unexplained variance that may belong to the inputs."""
    return 0.0 if sample.noisy else max(unexplained - (noise_share(sample) or 0), 0.0)


def predicts(y: Vector, held_out: Vector) -> bool:
    """Whether predictions out of fold beat the mean by more than luck."""
    if not np.ptp(held_out) or np.mean((y - held_out) ** 2) >= y.var():
        return False
    return bool(stats.pearsonr(y, held_out, alternative="greater").pvalue < 0.001)
