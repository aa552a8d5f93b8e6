"""Sobol' indices from an ordinary table of runs, by a choice of methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from sensiscope.arrays import Progress, Vector, no_progress
from sensiscope.estimators.binning import binned_indices
from sensiscope.estimators.dependent import dependent_indices
from sensiscope.estimators.designed import designed_indices, population_of
from sensiscope.estimators.independent import independent_indices
from sensiscope.estimators.indices import Grade, Indices, Shares, noise_share
from sensiscope.estimators.mixture import mixture_indices
from sensiscope.estimators.verdict import HEAVY_TAIL, judge
from sensiscope.limits import ROWS
from sensiscope.population import Population
from sensiscope.probability.marginals import Marginal
from sensiscope.results import DRAWN_ONLY, Estimate, Estimates, Result, estimates_frame, index_text
from sensiscope.sample import Sample
from sensiscope.surrogates.stack import KINDS, Surrogate, fit_surrogate
from sensiscope.surrogates.training import Training
from sensiscope.wording import listed


@dataclass(frozen=True)
class Method:
    title: str
    estimate: Callable[[Population, int, Progress], Indices]
    fewest_runs: int
    most_runs: int
    has_surrogate: bool = True
    population: Callable[[Sample], Population] | None = None
    """For a method that needs the runs as they are, not sorted and thinned."""


def _by_surrogate(kinds: Sequence[str], population: Population, seed: int, progress: Progress) -> Indices:
    training = Training.of(population, seed)
    surrogate, folds = fit_surrogate(training, population.sample.y, kinds, lambda share: progress(0.8 * share))
    progress(0.8)
    if population.blocks:
        return dependent_indices(population, surrogate, seed, lambda share: progress(0.8 + 0.2 * share))
    return independent_indices(population, surrogate, folds, seed)


METHODS = {
    "auto": Method("Automatic", partial(_by_surrogate, KINDS), 12, 20_000),
    "pce": Method("Polynomial chaos", partial(_by_surrogate, ["pce"]), 12, 20_000),
    "gp": Method("Gaussian process", partial(_by_surrogate, ["gp"]), 12, 20_000),
    "trees": Method("Boosted trees", partial(_by_surrogate, ["trees"]), 20, 20_000),
    "gmm": Method("Gaussian mixture", mixture_indices, 30, 5_000, has_surrogate=False),
    "bins": Method("Binning", binned_indices, 12, 200_000, has_surrogate=False),
    "design": Method("The design's own", designed_indices, 12, ROWS, has_surrogate=False, population=population_of),
}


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


def sobol(sample: Sample, *, method: str = "auto", seed: int = 0, progress: Progress = no_progress) -> Sobol:
    chosen = METHODS[method]
    sample.require(chosen.fewest_runs, "Sobol' indices")
    used = sample if chosen.population else sample.thinned(chosen.most_runs, seed)
    population = (chosen.population or Population.of)(used)
    indices = chosen.estimate(population, seed, progress)
    indices, verdict, reasons, next_step = judge(population, indices)
    if used.runs < sample.runs:
        reasons.append(f"A random {used.runs:,} of the {sample.runs:,} runs were used.")
    names = sample.names
    size = np.fmax(indices.first.value, np.fmax(indices.total.value, indices.shapley.value))
    size = np.where(np.isnan(indices.shapley.value), size, indices.shapley.value) if population.blocks else size
    firsts, totals = (
        (shares or Shares.undefined(len(sample.groups))).named(sample.groups)
        for shares in (indices.group_first, indices.group_total)
    )
    second = zip(indices.pairs, indices.second.value, indices.second.low, indices.second.high, strict=True)
    marginals = dict(zip(names, population.marginals, strict=True)) if indices.surrogate else {}
    return Sobol(
        method=method,
        verdict=verdict,
        reasons=reasons,
        next_step=next_step,
        drivers=[names[k] for k in np.argsort(-size, kind="stable") if indices.evident[k] and size[k] >= 0.005],
        first=indices.first.named(names),
        total=indices.total.named(names),
        second=sorted(
            (Interaction((names[a], names[b]), *map(float, numbers)) for (a, b), *numbers in second),
            key=lambda interaction: -interaction.value,
        ),
        groups={name: Group(members, firsts[name], totals[name]) for name, members in sample.groups.items()},
        dependent=bool(population.blocks),
        shapley=indices.shapley.named(names),
        unexplained=None if indices.unexplained is None else indices.unexplained.named([""])[""],
        noise=None if chosen.population else noise_share(used),
        variance=sample.spread**2 if sample.spread < 1e150 else np.inf,
        weights=indices.surrogate.weights if indices.surrogate else {},
        distributions={name: f"{marginal.source}: {marginal}" for name, marginal in marginals.items()},
        estimators={title: shares.named(names) for title, shares in indices.estimators.items()},
        surrogate=indices.surrogate,
        marginals=marginals,
        blocks=[[names[column] for column in block] for block in population.blocks],
        rows=used.rows if indices.surrogate else np.empty(0, int),
        notes=(
            *(
                f"{listed(names[k] for k in block)} are dependent inputs: see the Shapley effects."
                for block in population.blocks
            ),
            *(f"{sample.response}: {reason}" for reason in reasons if HEAVY_TAIL in reason),
        ),
    )
