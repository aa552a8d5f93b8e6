"""A simple function of one input, fitted to a curve: a straight line, two that meet, or a polynomial."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal, Self

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.wording import digits_to_resolve

Shape = Literal["linear", "bilinear", "polynomial"]
_WORTH_A_KNEE, _WORTH_A_POWER = 0.002, 0.0002
"""The share of the response's variance that a second line, or another power, must gain."""
_POWERS = range(1, 5)


@dataclass(frozen=True)
class Piece:
    """Multiples of powers of ``x − centre``, plus ``bend × (x − knee)`` beyond the knee; or a value per level."""

    name: str
    centre: float = 0.0
    powers: dict[int, float] = field(default_factory=dict)
    knee: float = 0.0
    bend: float = 0.0
    by_level: dict[str, float] = field(default_factory=dict)
    digits: int = 4

    def __call__(self, values: Vector) -> Vector:
        if self.by_level:
            return np.array(list(self.by_level.values()))[values.astype(int)]
        polynomial = sum(factor * (values - self.centre) ** power for power, factor in self.powers.items())
        return polynomial + self.bend * np.maximum(values - self.knee, 0)

    def basis(self, values: Vector) -> Matrix:
        """A column for each factor that ``with_factors`` takes. The first power is always among them."""
        if self.by_level:
            return (values[:, None] == np.arange(len(self.by_level))).astype(float)
        powers = [(values - self.centre) ** power for power in sorted({1, *self.powers})]
        return np.column_stack(powers + [np.maximum(values - self.knee, 0)] * bool(self.bend))

    def with_factors(self, factors: list[float]) -> Self:
        if self.by_level:
            return replace(self, by_level=dict(zip(self.by_level, factors, strict=True)))
        powers = {power: own for power, own in zip(sorted({1, *self.powers}), factors, strict=False) if own}
        return replace(self, powers=powers, bend=factors[-1] if self.bend else 0.0)

    def times(self, factor: float) -> Self:
        powers = {power: factor * own for power, own in self.powers.items()}
        by_level = {level: factor * own for level, own in self.by_level.items()}
        return replace(self, powers=powers, bend=factor * self.bend, by_level=by_level)

    def centred(self, values: Vector) -> Self:
        """With the mean 0 at these values, unless a constant would hardly change it."""
        own = self(values)
        if self.by_level or abs(own.mean()) < 0.01 * own.std():
            return self
        return replace(self, powers=self.powers | {0: -float(own.mean())})


def fit_piece(
    name: str, values: Vector, target: Vector, known: Vector, levels: tuple[str, ...], shape: Shape, spread: float
) -> Piece:
    """Up to a constant. The target holds in the range of ``known``, and ``spread`` is the response's."""
    if levels:
        codes = values.astype(int)
        means = np.bincount(codes, target - target.mean()) / np.bincount(codes)
        return Piece(name, by_level=dict(zip(levels, means.tolist(), strict=True)))
    width = float(np.ptp(values))
    digits = digits_to_resolve(float(np.abs(values).max()), width) + 1
    centre = float(f"{values.mean():.{digits}g}") if abs(values.mean()) > values.std() / 10 else 0.0
    inside = (known[0] <= values) & (values <= known[-1])
    values, target = (values[inside], target[inside]) if inside.sum() > 3 else (values, target)

    def fitted(powers: tuple[int, ...], *knees: float) -> tuple[float, Piece]:
        """With its error, and what it has beyond one straight line counted as error too."""
        columns = [((values - centre) / width) ** power for power in (0, *powers)]
        design = np.column_stack([*columns, *(np.maximum(values - knee, 0) / width for knee in knees)])
        found = np.linalg.lstsq(design, target / spread)[0]
        error = float(np.mean((target / spread - design @ found) ** 2))
        factors = {power: float(own * spread / width**power) for power, own in zip(powers, found[1:], strict=False)}
        bend = (float(knees[0]), float(found[-1] * spread / width)) if knees else (0.0, 0.0)
        price = _WORTH_A_KNEE * len(knees) + _WORTH_A_POWER * (len(powers) + max(powers) / 10)
        return error + price, Piece(name, centre, factors, *bend, digits=digits)

    trials = [fitted((1,))]
    if shape == "bilinear":
        trials += [fitted((1,), knee) for knee in np.unique(np.quantile(values, np.linspace(0.1, 0.9, 33)))]
    if shape == "polynomial":
        usable = _POWERS[: len(np.unique(values)) - 1]
        trials += [fitted(powers) for count in usable for powers in combinations(usable, count)]
    return min(trials, key=lambda trial: trial[0])[1]
