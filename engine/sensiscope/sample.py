"""The arrays that an estimator works on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector, standardize, subset, varies
from sensiscope.designs.layout import Blocks
from sensiscope.errors import NotApplicableError
from sensiscope.probability.marginals import Marginal
from sensiscope.probability.weighting import effective_runs, resampled
from sensiscope.wording import counted, listed

_MANY_COPIES = 4_000


@dataclass(frozen=True)
class Caution:
    """What the study knows against trusting indices from these runs."""

    columns: tuple[str, ...]
    text: str
    step: str
    is_grave: bool = False
    remedy: str = ""
    """A condition that keeps the runs which it does not bear on."""


@dataclass(frozen=True)
class ChosenRuns:
    """Beside a sample, with its columns. A surrogate learns from them, and nothing else may."""

    x: Matrix
    y: Vector
    rows: Vector

    def take(self, positions: Vector) -> Self:
        return type(self)(self.x[positions], self.y[positions], self.rows[positions])


@dataclass(frozen=True)
class Sample:
    """The runs that are usable for one response. A categorical input holds the positions of its levels."""

    response: str
    names: tuple[str, ...]
    x: Matrix
    y: Vector
    rows: Vector
    """Where each run stands in the study's table."""
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    declared: dict[str, Marginal] = field(default_factory=dict)
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    noisy: bool = False
    """The user says that what the inputs leave unexplained is noise."""
    ties: dict[tuple[str, str], float | None] = field(default_factory=dict)
    """Inputs declared to be dependent, with the correlation of their normal scores where that describes it."""
    as_planned: bool = False
    """The runs were drawn here and none failed, so there is no other dependence."""
    is_filtered: bool = False
    """A filter or failure has changed the inputs' distribution, so no design and no further declaration would fit."""
    blocks: Blocks | None = None
    """All runs, where they form a design."""
    weights: Vector | None = None
    reference: Mask | None = None
    """The runs that stand for the inputs' distribution, where others seem to crowd somewhere."""
    chosen: ChosenRuns | None = None
    copies: float = 1.0
    """How many of these runs are worth one."""
    cautions: tuple[Caution, ...] = ()

    @property
    def runs(self) -> int:
        return len(self.y)

    @property
    def categorical(self) -> Mask:
        return np.array([name in self.levels for name in self.names], dtype=bool)

    @property
    def group_columns(self) -> list[list[int]]:
        return [[self.names.index(name) for name in members] for members in self.groups.values()]

    @cached_property
    def standard_y(self) -> Vector:
        return standardize(self.y)

    @property
    def standard_chosen(self) -> Vector:
        """The chosen runs' responses, on the scale of ``standard_y``."""
        if not self.chosen:
            return np.empty(0)
        return (self.chosen.y - self.y.mean()) / np.ptp(self.y) * np.ptp(self.standard_y)

    @property
    def spread(self) -> float:
        """The standard deviation of the response, without squaring values that might overflow."""
        if self.runs < 2 or not np.ptp(self.standard_y):
            return 0.0
        return float(np.ptp(self.y) / np.ptp(self.standard_y) * np.sqrt(self.runs / (self.runs - 1)))

    @cached_property
    def widening(self) -> float:
        """How many times wider an interval for independent runs must be."""
        return (self.blocks.widening if self.blocks else 1.0) * self.copies**0.5

    @property
    def standing(self) -> Vector | None:
        """How far each run stands for the inputs' distribution; None if all do alike."""
        if self.reference is None or self.reference.sum() < 3:
            return self.weights
        return self.reference * (1.0 if self.weights is None else self.weights)

    def take(self, positions: Vector) -> Self:
        of_runs: dict[str, Any] = {name: getattr(self, name) for name in ("x", "y", "rows", "weights", "reference")}
        return replace(self, **{name: own[positions] for name, own in of_runs.items() if own is not None})

    def resampled(self, weights: Vector | None, *, in_copies: bool = False) -> Self:
        """For a method that counts all runs alike: as many as they are worth, or many copies and a widening."""
        if weights is None or not self.runs:
            return self
        order, count = self._order(), max(self.runs, _MANY_COPIES) if in_copies else None
        even = self.take(order[resampled(weights[order], count)])
        return replace(even, weights=None, reference=None, copies=count / effective_runs(weights) if count else 1)

    def canonical(self) -> Self:
        """Runs and levels in an order set by the values, so that results depend neither on sorting nor on names."""
        ordered = self.take(self._order())
        levels, chosen = {}, self.chosen and self.chosen.take(self._order(self.chosen))
        for column in np.flatnonzero(self.categorical):
            name = self.names[column]
            codes, first, inverse = np.unique(ordered.x[:, column], return_index=True, return_inverse=True)
            recoded = np.argsort(np.argsort(first))
            ordered.x[:, column] = recoded[inverse]
            if chosen:
                chosen = chosen.take(np.flatnonzero(np.isin(chosen.x[:, column], codes)))
                chosen.x[:, column] = recoded[np.searchsorted(codes, chosen.x[:, column])]
            levels[name] = tuple(self.levels[name][int(code)] for code in codes[np.argsort(first)])
        return replace(ordered, levels=levels, chosen=chosen)

    def thinned(self, most: int, seed: int) -> Self:
        """In canonical order, and a seeded subset of no more than ``most`` runs."""
        if self.runs <= most:
            return self.canonical()
        fewer = self.take(self._order()[subset(self.runs, most, seed)]).canonical()
        columns = {self.response: (self.y, fewer.y)} | {
            k: (self.x[:, j], fewer.x[:, j]) for j, k in enumerate(self.names)
        }
        if rare := [name for name, (every, some) in columns.items() if varies(every) and not varies(some)]:
            raise NotApplicableError(f"Only a few of very many runs differ in {listed(rare)}. Ignore that under Setup.")
        return fewer

    def require(self, runs: int, purpose: str, *, varying: bool = True) -> None:
        """Refuse a sample from which nothing can be learnt about the inputs."""
        if varying and self.runs > 1 and not varies(self.y):
            beyond = " beyond round-off" if np.ptp(self.y) > 0 else ""
            raise NotApplicableError(f"{self.response} does not vary{beyond}, so no input drives it.")
        if self.runs < runs:
            raise NotApplicableError(
                f"{purpose} need at least {runs:,} runs, and {self.response} has {counted(self.runs, 'usable run')}. "
                f"Add {counted(runs - self.runs, 'run')} or more."
            )
        if not self.names:
            raise NotApplicableError(f"No input varies in the runs of {self.response}. Choose the inputs under Setup.")

    def _order(self, chosen: ChosenRuns | None = None) -> Vector:
        runs = chosen or self
        return np.lexsort([runs.y, *(runs.x[:, k] for k in np.flatnonzero(~self.categorical)[:4][::-1])])
