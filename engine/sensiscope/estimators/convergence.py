"""Statistics and indices from growing shares of the runs, and the runs that a precision would take."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sensiscope.arrays import Progress, Vector, no_progress, varies
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.summary import summarize
from sensiscope.results import Estimate, Estimates, Result
from sensiscope.sample import Sample
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.methods import METHODS, sobol
from sensiscope.sobol.result import Sobol
from sensiscope.wording import DASH, number

_STEPS = 5
_MOST_ORDERED = 100_000
_GROWTH = 1.7
_MOMENT_STEPS = 30
_SLOWEST, _FASTEST = 0.25, 1.0
"""Powers of the runs at which intervals are assumed to shrink; plain Monte Carlo has 0.5."""


@dataclass(frozen=True)
class Moments:
    runs: int
    mean: Estimate
    std: Estimate


@dataclass(frozen=True)
class Step:
    runs: int
    first: Estimates
    total: Estimates

    @property
    def reach(self) -> float:
        found = filter(None, (*self.first.values(), *self.total.values()))
        return max((e.reach for e in found), default=0.0)


@dataclass(frozen=True, kw_only=True)
class Convergence(Result):
    method: str
    moments: list[Moments]
    steps: list[Step]
    rate: float
    """Intervals have been shrinking as the runs to the power of minus this."""

    def runs_needed(self, precision: float) -> tuple[int, int, int] | None:
        """For every interval to lie within ``precision``: a best guess, a low one and a high one.

        None where the intervals do not shrink.
        """
        last = self.steps[-1]
        if last.reach <= precision:
            return last.runs, last.runs, last.runs
        if self.rate < _SLOWEST / 2:
            return None
        rates = np.clip([self.rate, 1.4 * self.rate, self.rate / 1.4], _SLOWEST, _FASTEST)
        guess, low, high = (float(f"{last.runs * (last.reach / precision) ** (1 / rate):.2g}") for rate in rates)
        return max(int(guess), last.runs + 1), max(int(low), last.runs + 1), max(int(high), last.runs + 1)

    def to_frame(self) -> pd.DataFrame:
        rows = [
            (step.runs, name, measure, e.value, e.low, e.high)
            for step in self.steps
            for measure in ("first", "total")
            for name, e in getattr(step, measure).items()
            if e
        ]
        return pd.DataFrame(rows, columns=["runs", "input", "index", "value", "low", "high"])

    def to_rows(self) -> list[list[str]]:
        final = self.steps[-1].first
        names = sorted(final, key=lambda name: -getattr(final[name], "value", 0))[:5]
        rows = [
            [
                f"{s.runs:,}",
                *(f"{e.value:.3f}" if (e := s.first.get(name)) else DASH for name in names),
                number(s.reach, 2),
            ]
            for s in self.steps
        ]
        return [["Runs", *(f"S of {name}" for name in names), "Widest interval, ±"], *rows]


def converge(sample: Sample, final: Sobol, *, seed: int = 0, progress: Progress = no_progress) -> Convergence:
    """The runs are taken in a seeded random order, so a table that was sorted shows no false trend."""
    method, generator = METHODS[final.method], np.random.default_rng(seed)
    ordered = sample.thinned(max(method.most_runs, _MOST_ORDERED), seed)
    clusters = _clusters(ordered)
    order = np.argsort(generator.permutation(clusters.max() + 1)[clusters], kind="stable")
    largest = min(sample.runs, method.most_runs)
    growth = max(_GROWTH, (largest / 200) ** (1 / _STEPS))
    sizes = [size for step in range(_STEPS, 0, -1) if (size := round(largest / growth**step)) >= method.fewest_runs]
    steps: list[Step] = []
    for size in sizes:
        progress(sum(step.runs**0.5 for step in steps) / sum(size**0.5 for size in sizes))
        try:
            partial = sobol(_fewer(ordered.take(order[:size]), final.method), method=final.method, seed=seed)
        except NotApplicableError:
            continue
        steps.append(Step(size, partial.first, partial.total))
    steps.append(Step(largest + (len(sample.chosen.y) if sample.chosen else 0), final.first, final.total))
    moments, values = [], ordered.y[order] if ordered.runs == sample.runs else generator.permutation(np.sort(sample.y))
    for size in np.unique(np.geomspace(5, sample.runs, _MOMENT_STEPS).round().astype(int)):
        summary = summarize(sample.response, values[:size])
        if summary.std and "std" in summary.intervals:
            mean, std = (Estimate(getattr(summary, name), *summary.intervals[name]) for name in ("mean", "std"))
            moments.append(Moments(int(size), mean, std))
    rate = _rate(steps[:-1][-4:] if sample.chosen else steps[-4:])
    return Convergence(method=final.method, moments=moments, steps=steps, rate=rate)


def _clusters(sample: Sample) -> Vector:
    """Runs that are taken together: those of a design's block."""
    if sample.blocks is None or sample.blocks.count < _STEPS:
        return InputModel.of(sample).clusters
    rows = sample.blocks.layout.rows
    block_of = np.full(len(sample.blocks.response) + 1, len(rows))
    block_of[rows] = np.arange(len(rows))[:, None]
    return block_of[sample.rows]


def _fewer(sample: Sample, method: str) -> Sample:
    """What is left of the inputs, and of the design, in some of the runs."""
    if sample.blocks and METHODS[method].input_model:
        rows = sample.blocks.layout.rows
        failed = np.isnan(sample.blocks.y)
        sample = replace(sample, blocks=sample.blocks.take((np.isin(rows, sample.rows) | failed).all(axis=1)))
    kept = [column for column, values in enumerate(sample.x.T) if varies(values)]
    names = tuple(sample.names[column] for column in kept)
    return replace(sample, names=names, x=sample.x[:, kept], groups={}, chosen=None)


def _rate(steps: list[Step]) -> float:
    if len(steps) < 3:
        return 0.5
    runs, reaches = np.log([[step.runs, max(step.reach, 1e-6)] for step in steps]).T
    return float(-np.polyfit(runs, reaches, 1)[0])
