"""Which inputs tell two sets of runs apart, by the Kolmogorov-Smirnov statistic (Spear and Hornberger 1980)."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Mask, Vector, subset
from sensiscope.errors import NotApplicableError
from sensiscope.results import Estimate
from sensiscope.study import Study
from sensiscope.wording import counted, digits_to_resolve, listed, number, percent

LEVEL = 0.05
"""Of a false alarm, over all inputs together."""
_SIDES = ("high", "low", "middling", "extreme")
_FEWEST_RUNS, _MOST_RUNS, _MANY_VALUES = 3, 20_000, 30


@dataclass(frozen=True)
class Difference:
    input: str
    distance: Estimate
    """The largest gap between the two cumulative distributions; of levels with no order, the total variation."""
    p_value: float
    """Adjusted for the number of inputs (Holm 1979)."""
    side: str
    """How the first set differs: “high”, “low”, “middling”, “extreme”, or its most typical level."""
    typical: tuple[str, str]
    """In each set: the median, or how common that level is."""

    @property
    def is_clear(self) -> bool:
        return self.p_value < LEVEL

    @property
    def words(self) -> str:
        return f"{self.side} {self.input}" if self.side in _SIDES else f"{self.input} ({self.side})"


def contrast(study: Study, first: Mask, second: Mask) -> list[Difference]:
    """The clearest first. A run that is in both sets counts for neither."""
    usable = study.complete & ~study.steps
    sets = [np.flatnonzero(usable & one & ~other) for one, other in ((first, second), (second, first))]
    if (fewest := min(map(len, sets))) < _FEWEST_RUNS:
        raise NotApplicableError(
            f"Each side needs {_FEWEST_RUNS} analysed runs of its own, and one has {counted(fewest, 'run')}."
        )
    sets = [rows[subset(len(rows), _MOST_RUNS)] for rows in sets]
    found = []
    for name in study.inputs:
        one, other = (values[np.isfinite(values)] for values in (study.values(name)[rows] for rows in sets))
        if one.size and other.size and np.ptp(np.append(one, other)):
            found.append((name, *(_of_levels(one, other, k) if (k := study.levels(name)) else _of_numbers(one, other))))
    found.sort(key=lambda row: (row[2], -row[1].value))
    adjusted = np.maximum.accumulate([min(row[2] * (len(found) - rank), 1) for rank, row in enumerate(found)] or [1])
    differences = [Difference(row[0], row[1], float(p), *row[3:]) for row, p in zip(found, adjusted, strict=False)]
    return sorted(differences, key=lambda own: (not own.is_clear, -own.distance.value))


def finding(differences: list[Difference], first: str, second: str) -> str:
    clear = [own.words for own in differences if own.is_clear]
    if not clear:
        return f"No single input tells {first} from {second} beyond chance."
    return f"What sets {first} apart from {second}: {listed(clear, 4)}."


def _of_numbers(one: Vector, other: Vector) -> tuple[Estimate, float, str, tuple[str, str]]:
    points = np.unique(np.append(one, other))
    gaps = np.searchsorted(np.sort(other), points, "right") / len(other)
    gaps -= np.searchsorted(np.sort(one), points, "right") / len(one)
    runs = len(one) * len(other) / (len(one) + len(other))
    # Runs that share a value of a continuous input, as the policies of one scenario do, are one draw of it.
    draws = len(np.unique(one)) * len(np.unique(other)) / (len(np.unique(one)) + len(np.unique(other)))
    runs = draws if len(points) > _MANY_VALUES else runs
    distance, higher, lower = float(np.abs(gaps).max()), gaps.max(), -gaps.min()
    critical, side = float(special.kolmogi(LEVEL) / runs**0.5), "high" if higher > lower else "low"
    if min(higher, lower) > min(distance / 2, critical):
        side = "middling" if gaps.argmax() < gaps.argmin() else "extreme"
    digits = digits_to_resolve(float(np.abs(points).max()), float(np.ptp(points)) / 10)
    medians = number(float(np.median(one)), digits), number(float(np.median(other)), digits)
    return _within(distance, critical), float(special.kolmogorov(distance * runs**0.5)), side, medians


def _of_levels(one: Vector, other: Vector, levels: tuple[str, ...]) -> tuple[Estimate, float, str, tuple[str, str]]:
    counts = np.array([np.bincount(own.astype(int), minlength=len(levels)) for own in (one, other)])
    shares = counts / counts.sum(axis=1, keepdims=True)
    typical, present = int(np.argmax(shares[0] - shares[1])), counts[:, counts.any(axis=0)]
    distance, runs = float(np.abs(shares[0] - shares[1]).sum() / 2), len(one) * len(other) / (len(one) + len(other))
    # Tables with the same margins, since χ² is far too bold where a level has few runs.
    drawn = stats.random_table(present.sum(axis=1), present.sum(axis=0)).rvs(4_999, random_state=0)
    expected = np.outer(present.sum(axis=1), present.sum(axis=0)) / present.sum()
    squares, *by_chance = np.sum((np.array([present, *drawn]) - expected) ** 2 / expected, axis=(1, 2))
    if not (p_value := float(np.mean(np.array(by_chance) >= squares - 1e-9))):
        p_value = min(float(stats.chi2.sf(squares, present.shape[1] - 1)), 1 / (len(drawn) + 1))
    reach = np.sqrt(stats.chi2.isf(LEVEL, present.shape[1] - 1) / runs) / 2
    common = [f"{percent(float(share))} {levels[typical]}" for share in shares[:, typical]]
    return _within(distance, reach), p_value, levels[typical], (common[0], common[1])


def _within(distance: float, reach: float) -> Estimate:
    return Estimate(distance, max(distance - float(reach), 0.0), min(distance + float(reach), 1.0))
