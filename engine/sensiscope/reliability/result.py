"""What every reliability method returns."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import pandas as pd
from scipy import special

from sensiscope.notes import Note
from sensiscope.results import DRAWN_ONLY, Estimate, Estimates, Result, estimates_frame, index_text, plain
from sensiscope.wording import number


@dataclass(frozen=True)
class Probability:
    """With its 95% interval. There is no value where no failure was seen, only an upper limit."""

    value: float | None
    low: float
    high: float

    @property
    def beta(self) -> float | None:
        return beta_of(self.value) if self.value and self.value < 1 else None

    def __str__(self) -> str:
        if self.value is None:
            return f"below {number(self.high, 2)}"
        value, low, high = map(number, (self.value, self.low, self.high))
        return value if low == high else f"{value} ({low} to {high})"

    @property
    def beta_text(self) -> str:
        least, most = beta_of(self.high), beta_of(self.low)
        if math.isinf(most) or math.isinf(least):
            limit = f"above {least:.2f}" if math.isfinite(least) else f"below {most:.2f}" if self.low else "unbounded"
            return limit if self.beta is None else f"{self.beta:.2f} ({limit})"
        return f"{self.beta:.2f}" + f" ({least:.2f} to {most:.2f})" * (f"{least:.2f}" != f"{most:.2f}")


def beta_of(probability: float) -> float:
    return float(-special.ndtri(probability))


@dataclass(frozen=True)
class Alternative:
    """The failure probability by another route."""

    pf: Probability
    extrapolated: bool
    remark: str


@dataclass(frozen=True)
class FailureCurve:
    """Probabilities against an input, or against the number of runs."""

    x: list[float]
    value: list[float | None]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class FailureDensity:
    """Of the failed points, along one input's standard normal score."""

    scores: list[float]
    kernel: list[float]
    mixture: list[float]
    histogram: list[float]
    """In bins of equal width, from the first score to the last."""


@dataclass(frozen=True, kw_only=True)
class Reliability(Result):
    fails: str
    method: str
    runs: int
    crashed: int = 0
    """The runs that gave no result."""
    pf: Probability | None
    """None if FORM did not converge."""
    beta: float | None
    alpha: dict[str, float | None] = field(default_factory=dict)
    design_point: dict[str, float] = field(default_factory=dict)
    first: Estimates = field(default_factory=dict)
    total: Estimates = field(default_factory=dict)
    first_by: dict[str, Estimates] = field(default_factory=dict)
    """By “failures”, “cross-entropy”, “surrogate” and “mixture”, as far as each applies."""
    alternatives: dict[str, Alternative] = field(default_factory=dict)
    regions: list[float] = field(default_factory=list)
    """The share of the failure probability in each separate region that was found."""
    warnings: list[str] = field(default_factory=list)
    """The texts of the notes of the kind “warning”."""
    given: dict[str, FailureCurve] = field(default_factory=dict, metadata=DRAWN_ONLY)
    """The probability of failure given each leading input."""
    densities: dict[str, FailureDensity] = field(default_factory=dict, metadata=DRAWN_ONLY)
    trace: FailureCurve | None = field(default=None, metadata=DRAWN_ONLY)
    points: dict[str, list[float]] = field(default_factory=dict, metadata=DRAWN_ONLY)
    failed: list[bool] = field(default_factory=list, metadata=DRAWN_ONLY)
    """With ``points``, some of the runs that a model was asked for."""

    @property
    def ranked(self) -> list[str]:
        def size(name: str) -> tuple[float, ...]:
            first, total = (getattr(measure.get(name), "value", 0.0) for measure in (self.first, self.total))
            return first + total / 10, abs(self.alpha.get(name) or 0)

        return sorted(self.first, key=size, reverse=True)

    def to_frame(self) -> pd.DataFrame:
        return estimates_frame({"first": self.first, "total": self.total}).assign(alpha=pd.Series(self.alpha))

    def to_rows(self) -> list[list[str]]:
        rows = [[name, index_text(self.first[name]), index_text(self.total.get(name))] for name in self.ranked]
        if not any(self.alpha.values()):
            return [["Input", "First order", "Total"], *rows]
        more = [[f"{self.alpha[name] or 0:z.3f}", number(self.design_point.get(name), 4)] for name in self.ranked]
        return [["Input", "First order", "Total", "α", "Design point"], *map(list.__add__, rows, more)]

    def to_stored(self) -> dict[str, Any]:
        return dict(plain(asdict(self)))

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Of a model's result, which has no alternatives."""

        def revived(measure: dict[str, Any]) -> Estimates:
            return {name: found and Estimate(**found) for name, found in measure.items()}

        def note(found: Any) -> Note:
            """Answers from the time of format 1 hold bare texts."""
            if isinstance(found, str):
                return Note("warning" if found in stored["warnings"] else "method", (), found)
            return Note.from_stored(found)

        typed: dict[str, Any] = {
            "pf": stored["pf"] and Probability(**stored["pf"]),
            "first": revived(stored["first"]),
            "total": revived(stored["total"]),
            "first_by": {route: revived(measure) for route, measure in stored["first_by"].items()},
            "given": {name: FailureCurve(**curve) for name, curve in stored["given"].items()},
            "densities": {name: FailureDensity(**own) for name, own in stored.get("densities", {}).items()},
            "trace": stored["trace"] and FailureCurve(**stored["trace"]),
            "notes": tuple(map(note, stored["notes"])),
        }
        return cls(**stored | typed)


def warning_notes(warnings: list[str], columns: Iterable[str]) -> tuple[Note, ...]:
    """``columns`` are those that the limit state uses."""
    about = tuple(columns)
    return tuple(Note("warning", about, warning) for warning in warnings)


def trace_of(runs: Any, estimates: list[Probability]) -> FailureCurve:
    ends = [e.low for e in estimates], [e.high for e in estimates]
    return FailureCurve(list(map(float, runs)), [e.value for e in estimates], *ends)
