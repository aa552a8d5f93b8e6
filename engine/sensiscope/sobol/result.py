"""The Sobol' indices of one response, as users and pages get them."""

from dataclasses import dataclass, field

import pandas as pd

from sensiscope.arrays import Vector
from sensiscope.probability.marginals import Marginal
from sensiscope.results import DRAWN_ONLY, Estimate, Estimates, Result, estimates_frame, index_text
from sensiscope.sobol.indices import Grade
from sensiscope.sobol.surrogates.stack import Surrogate


@dataclass(frozen=True)
class Interaction:
    inputs: tuple[str, str]
    value: float
    low: float
    high: float

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.low, self.high)


@dataclass(frozen=True)
class Group:
    inputs: tuple[str, ...]
    first: Estimate | None
    total: Estimate | None


@dataclass(frozen=True, kw_only=True)
class Sobol(Result):
    method: str
    verdict: Grade
    reasons: list[str]
    next_step: str
    drivers: list[str]
    """The inputs whose effect stands out from chance, largest first."""
    first: Estimates
    total: Estimates
    second: list[Interaction]
    """Among the inputs that interact most, largest first."""
    groups: dict[str, Group]
    dependent: bool
    shapley: Estimates
    unexplained: Estimate | None
    noise: float | None
    """The share of the variance between runs with equal inputs, where there are such runs."""
    variance: float
    weights: dict[str, float]
    distributions: dict[str, str]
    estimators: dict[str, Estimates]
    """Of a pick-freeze design: each of the six formulas as it came out, which may be below 0 or above the total."""
    surrogate: Surrogate | None = field(metadata=DRAWN_ONLY, repr=False)
    marginals: dict[str, Marginal] = field(metadata=DRAWN_ONLY, repr=False)
    blocks: list[list[str]] = field(metadata=DRAWN_ONLY, repr=False)
    rows: Vector = field(metadata=DRAWN_ONLY, repr=False)
    """The study's runs that were used, in the order of the surrogate's predictions."""

    @property
    def ranked(self) -> list[str]:
        return sorted(self.first, key=lambda name: -self.importance(name))

    @property
    def stacked(self) -> Estimates:
        """The shares that add up."""
        return self.shapley if self.dependent and any(self.shapley.values()) else self.first

    def importance(self, name: str) -> float:
        measures = (self.shapley, self.first) if self.dependent else (self.total, self.first)
        return next((estimate.value for measure in measures if (estimate := measure[name])), 0.0)

    def to_frame(self) -> pd.DataFrame:
        return estimates_frame({"first": self.first, "total": self.total, "shapley": self.shapley})

    def to_rows(self) -> list[list[str]]:
        measures = {"First order": self.first, "Total": self.total} | (
            {"Shapley": self.shapley} if self.dependent else {}
        )
        rows = [[name, *(index_text(measure[name]) for measure in measures.values())] for name in self.ranked]
        padding = [""] * (len(measures) - 2)
        rows += [
            [f"{name} (group)", index_text(g.first), index_text(g.total), *padding] for name, g in self.groups.items()
        ]
        return [["Input", *measures], *rows]
