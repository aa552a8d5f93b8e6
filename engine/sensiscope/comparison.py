"""What has changed between two studies of one response."""

from dataclasses import dataclass

from sensiscope.estimators.summary import TITLES, Summary
from sensiscope.results import Estimate
from sensiscope.sobol.result import Sobol

_STATISTICS = ("mean", "std", "q05", "median", "q95", "feasible")
_SLIGHTEST_INDEX = 0.01


@dataclass(frozen=True)
class Change:
    key: str
    title: str
    before: Estimate | None
    after: Estimate | None
    slightest: float = 0.0

    @property
    def size(self) -> float | None:
        return self.after.value - self.before.value if self.before and self.after else None

    @property
    def is_clear(self) -> bool:
        """The two intervals do not overlap, which chance does in under 1% of comparisons."""
        if not (self.before and self.after):
            return False
        apart = self.after.low > self.before.high or self.after.high < self.before.low
        return apart and abs(self.after.value - self.before.value) >= self.slightest


def of_statistics(before: Summary, after: Summary) -> list[Change]:
    def estimate(summary: Summary, key: str) -> Estimate | None:
        return Estimate(getattr(summary, key), *summary.intervals[key]) if key in summary.intervals else None

    changes = (Change(key, TITLES[key], estimate(before, key), estimate(after, key)) for key in _STATISTICS)
    return [change for change in changes if change.before or change.after]


def of_indices(before: Sobol, after: Sobol, measure: str) -> list[Change]:
    """Of the inputs of either study, the largest first."""
    one, other = getattr(before, measure), getattr(after, measure)
    changes = [Change(name, name, one.get(name), other.get(name), _SLIGHTEST_INDEX) for name in {**other, **one}]
    return sorted(changes, key=lambda change: -max(getattr(e, "value", 0) for e in (change.before, change.after)))
