"""What may be changed about the inputs, at what cost; and one such change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self

from sensiscope.errors import SensiscopeError
from sensiscope.probability.declared import declared_marginal
from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.probability.marginals import is_continuous, moments
from sensiscope.study import Study
from sensiscope.wording import listed

USUAL_TARGET = 0.99
HIGHEST_TARGET = 0.999_999
_ALIKE = 0.03
"""Of the changed scatter, for the means and the scatters of two changes."""
TIGHTEST = 0.01
"""The least scatter that is proposed, as a share of today's."""


@dataclass(frozen=True)
class InputChange:
    """An input x becomes mean + scatter × (x − its mean today). One that is not named stays as it is."""

    mean: dict[str, float] = field(default_factory=dict)
    scatter: dict[str, float] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.mean | self.scatter)

    def is_like(self, other: "InputChange", study: Study) -> bool:
        """So nearly the same that runs which confirm one confirm the other."""
        for name in {*self.names, *other.names}:
            if name not in study.inputs or study.is_text(name):
                return False
            values = study.filled(name)[study.complete]
            stated = study.filtered.distributions.get(name)
            today, spread = moments(declared_marginal(name, stated)) if stated else (values.mean(), values.std())
            (mean, scatter), (other_mean, other_scatter) = (
                (own.mean.get(name, today), own.scatter.get(name, 1.0)) for own in (self, other)
            )
            if max(abs(mean - other_mean) / spread, abs(scatter - other_scatter)) > _ALIKE * scatter:
                return False
        return True

    def applied(self, name: str, values: Any, today: float) -> Any:
        return self.mean.get(name, today) + self.scatter.get(name, 1.0) * (values - today)


@dataclass(frozen=True)
class Levers:
    move: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The range of an input's mean."""
    tighten: dict[str, float] = field(default_factory=dict)
    """The cost of halving an input's scatter."""
    target: float = USUAL_TARGET

    @classmethod
    def of(cls, move: Any = None, tighten: Any = None, target: Any = USUAL_TARGET) -> Self:
        """From what a user has written."""
        for option, given, example in (("move", move, "(0.2, 0.3)"), ("tighten", tighten, "1")):
            if not isinstance(given, Mapping | None):
                raise SensiscopeError(f'{option} goes by input, as in {{"depth": {example}}}.')
        if not (_is_number(target) and 0 < target <= HIGHEST_TARGET):
            raise SensiscopeError(
                f"The target is a share above 0 and up to {HIGHEST_TARGET}, such as 0.99 for 99%, not {target!r}."
            )
        ranges = {str(name): _range(name, ends) for name, ends in (move or {}).items()}
        return cls(ranges, {str(name): _weight(name, cost) for name, cost in (tighten or {}).items()}, float(target))

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls.of(stored.get("move"), stored.get("tighten"), stored.get("target", USUAL_TARGET))

    def to_stored(self) -> dict[str, Any]:
        return {
            "move": {k: list(ends) for k, ends in self.move.items()},
            "tighten": self.tighten,
            "target": self.target,
        }

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.move, *self.tighten]))

    def cost(self, change: InputChange) -> float:
        return float(sum(weight * (1 / change.scatter.get(name, 1) - 1) for name, weight in self.tighten.items()))

    def check(self, study: Study) -> None:
        for name in self.names:
            if name not in study.inputs:
                kind = "is a response, and only inputs can be changed" if name in study.responses else "is no input"
                raise SensiscopeError(f"{name} {kind}. Choose among {listed(study.inputs, 12)}.")
            if why := why_fixed(study, name):
                raise SensiscopeError(why)


def why_fixed(study: Study, name: str) -> str:
    """Empty if the input has a scatter that can be shifted and scaled."""
    values = study.filled(name)[study.complete]
    levels = len(set(values[:5_000].tolist()))
    alone = "To see one level by itself, filter the runs."
    if study.is_text(name):
        return f"{name} has levels with no order, so it can be neither moved nor tightened. {alone}"
    if levels < 2:
        return f"{name} does not vary, so the runs cannot tell what changing it would do."
    stated = study.filtered.distributions.get(name)
    if not is_continuous(declared_marginal(name, stated)) if stated else levels <= min(FEW_LEVELS, len(values) / 2):
        declare = "If they stand for a range, declare its distribution."
        return f"{name} has {levels} levels, and no scatter that could be moved or tightened. {declare} {alone}"
    return ""


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e300


def _range(name: str, ends: Any) -> tuple[float, float]:
    pair = list(ends) if hasattr(ends, "__len__") and not isinstance(ends, str | Mapping) else []
    if not (len(pair) == 2 and all(map(_is_number, pair)) and pair[0] <= pair[1]):
        raise SensiscopeError(f"To move {name}, give the lowest and then the highest value of its mean, not {ends!r}.")
    return float(pair[0]), float(pair[1])


def _weight(name: str, cost: Any) -> float:
    if not (_is_number(cost) and cost > 0):
        raise SensiscopeError(f"The cost of tightening {name} must be a number above 0, such as 1, not {cost!r}.")
    return float(cost)
