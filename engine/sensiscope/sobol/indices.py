"""What every estimator of Sobol' indices hands on, before it is judged and named."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.notes import NoteKind
from sensiscope.sobol.error_budget.budget import Budget
from sensiscope.sobol.shares import Shares
from sensiscope.sobol.surrogates.stack import Surrogate

Grade = Literal["reliable", "indicative", "unreliable"]
MEASURES = ("first", "total", "shapley")


@dataclass(frozen=True)
class Reason:
    """A fact, the best grade that it allows, and the step that would lift that."""

    text: str
    allows: Grade = "reliable"
    step: str = ""
    note: NoteKind | None = None
    """If it belongs among the study's notes as well."""


@dataclass(frozen=True)
class Indices:
    first: Shares
    total: Shares
    shapley: Shares
    """Inputs that carry the same information each have their joint effect here."""
    evident: Vector
    """For each input, whether its effect stands out from chance among so many inputs."""
    pairs: list[tuple[int, int]] = field(default_factory=list)
    second: Shares = field(default_factory=lambda: Shares.undefined(0))
    triples: list[tuple[int, ...]] = field(default_factory=list)
    third: Shares = field(default_factory=lambda: Shares.undefined(0))
    group_first: Shares | None = None
    group_total: Shares | None = None
    """Of the sample's groups; from a surrogate, then also of the input model's twins."""
    unexplained: Shares | None = None
    surrogate: Surrogate | None = None
    budgets: dict[str, Budget] = field(default_factory=dict)
    """By measure, where an interval has more terms than sampling."""
    beyond_runs: float = 0.0
    """The share of the surrogate's variance that lies beyond the range of the runs."""
    like_noise: bool = False
    """The surrogate's residuals scatter as noise would."""
    unsettled: list[int] = field(default_factory=list)
    """Inputs on a few levels, through which no smooth curve passes."""
    reasons: list[Reason] = field(default_factory=list)
    """What only the estimator knows about how far to trust it."""
    estimators: dict[str, Shares] = field(default_factory=dict)
    """The same indices by other formulas, as they came out."""

    @property
    def judged(self) -> tuple[str, ...]:
        """The measures that the verdict speaks of. Of independent inputs, Shapley effects follow from the others."""
        return MEASURES if "shapley" in self.budgets else MEASURES[:2]

    @property
    def reach(self) -> float:
        return max(getattr(self, measure).reach for measure in self.judged)

    @property
    def groups_reach(self) -> float:
        return max((shares.reach for shares in (self.group_first, self.group_total) if shares), default=0.0)

    def widest(self, column: int | None = None) -> tuple[str, int]:
        """The measure and the input with the widest interval; or the measure with the widest of one input."""
        reaches = np.array([getattr(self, measure).reaches for measure in self.judged]).round(9)
        column = int(reaches.max(axis=0).argmax()) if column is None else column
        return self.judged[reaches[:, column].argmax()], column

    def budget(self, measure: str) -> Budget:
        return self.budgets.get(measure) or Budget({"sampling": getattr(self, measure).reaches})

    def unbounded(self) -> Self:
        """The design says nothing of these indices."""
        opened: dict[str, Any] = {
            name: Shares.around(shares.value, np.ones_like(shares.value), np.ones_like(shares.value))
            for name, shares in vars(self).items()
            if isinstance(shares, Shares) and name != "unexplained"
        }
        budgets = {k: self.budget(k).plus("design", np.ones_like(self.first.value)) for k in self.judged}
        return replace(self, **opened, budgets=budgets)
