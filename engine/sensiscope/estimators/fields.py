"""Sobol' indices at every step of a history or place of a field, from surrogates of its principal components.

An effect's variance at one place is a quadratic form in the covariances of that effect between the components.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sensiscope.arrays import ROUND_OFF, Matrix, Progress, Vector, no_progress, standardize, subset
from sensiscope.errors import NotApplicableError
from sensiscope.estimators import direction
from sensiscope.estimators.direction import Direction
from sensiscope.fields.values import FieldValues
from sensiscope.results import DRAWN_ONLY, Estimates, Result, estimates_frame, index_text, plain
from sensiscope.sample import Sample
from sensiscope.sobol.decomposition.deviations import deviations, even_numbers
from sensiscope.sobol.decomposition.recipes import Recipes
from sensiscope.sobol.error_budget.of_runs import hidden_first_order
from sensiscope.sobol.estimators.binning import bins_of
from sensiscope.sobol.indices import Grade
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.methods import sobol
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.shares import Shares
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.sobol.surrogates.stack import KINDS, Surrogate, fit_surrogate
from sensiscope.sobol.surrogates.training import Training
from sensiscope.sobol.verdict import GRADES, RELIABLE_REACH, STILL_RANKS
from sensiscope.wording import counted, percent

_MOST_RUNS, _MOST_COMPONENTS, _POINTS = 2_500, 20, 4_096
_MOST_PLACES = 5_000
"""The components come from so many places, and are then fitted to all."""
_LEFT_OUT = 1e-3
_IN_FULL, _LARGE_SHARE = 4, 0.03
"""So many components, if each has this share of the variance, get all kinds of surrogate; the rest, polynomials."""


@dataclass(frozen=True, kw_only=True)
class Field(Result):
    """``first`` and ``total`` are the means over the places, weighted by their variances."""

    columns: list[str]
    components: int
    verdict: Grade
    reasons: list[str]
    first: Estimates
    total: Estimates
    unexplained: float
    dependent: bool
    step: float | None = None
    """The time, for a field that has several."""
    axis: str = field(default="", metadata=DRAWN_ONLY, repr=False)
    firsts: Shares = field(metadata=DRAWN_ONLY, repr=False)
    totals: Shares = field(metadata=DRAWN_ONLY, repr=False)
    """A row per place and a column per input; NaN where the response does not vary."""
    left: Vector = field(metadata=DRAWN_ONLY, repr=False)
    variances: Vector = field(metadata=DRAWN_ONLY, repr=False)
    directions: dict[str, Direction] = field(metadata=DRAWN_ONLY, repr=False)
    """Over all places, each by its spread."""
    leading: Sobol = field(metadata=DRAWN_ONLY, repr=False)
    """Of the first component."""

    @property
    def ranked(self) -> list[str]:
        measure = self.first if self.dependent else self.total
        return sorted(measure, key=lambda name: -getattr(measure[name], "value", 0))

    def at(self, place: int) -> Sobol | None:
        first, total = self.firsts[place], self.totals[place]
        if np.isnan(first.value).all():
            return None
        names = list(self.first)
        return replace(
            self.leading,
            verdict=_grade(max(first.reach, total.reach), self.leading),
            reasons=[_explained(self.components, float(self.left[place]))],
            drivers=[names[k] for k in np.argsort(-total.value, kind="stable") if total.low[k] >= 0.005],
            first=first.named(names),
            total=total.named(names),
            shapley=dict.fromkeys(names),
            unexplained=Shares.around(self.left[[place]], *[self.left[[place]] / 4] * 2).named([""])[""],
            variance=float(self.variances[place]),
            second=[],
            groups={},
            weights={},
            distributions={},
            noise=None,
            noise_interval=None,
            budget={},
            settled=[],
            offer=None,
            surrogate=None,
        )

    def to_dict(self) -> dict[str, object]:
        along = {"first_along": self.firsts, "total_along": self.totals}
        return plain(self) | plain(
            {k: dict(zip(self.first, shares.value.T, strict=True)) for k, shares in along.items()}
        )

    def to_frame(self) -> pd.DataFrame:
        return estimates_frame({"first": self.first, "total": self.total})

    def to_rows(self) -> list[list[str]]:
        rows = [[name, index_text(self.first[name]), index_text(self.total[name])] for name in self.ranked]
        return [["Input", "First order", "Total"], *rows]


def field_indices(
    sample: Sample, columns: Sequence[str], values: FieldValues, seed: int = 0, progress: Progress = no_progress
) -> Field:
    """The sample's own response is not used."""
    sample.require(20, "Indices along a field", varying=False)
    sample = sample.thinned(_MOST_RUNS, seed)
    values = replace(values, rows=sample.rows)
    spreads = np.nan_to_num(values.each_place(partial(_spreads, values.matrix.dtype)))
    varying = spreads > 1e-12 * spreads.max()
    if not varying.any():
        raise NotApplicableError(f"{sample.response} does not vary, so no input drives it.")
    values, places = replace(values, known=varying), np.flatnonzero(varying)
    # Standardised, so that places with little variance are followed as closely as the others.
    sampled = places[subset(len(places), _MOST_PLACES, seed)]
    some = standardize(values.at(sampled))
    scores, sizes, _ = np.linalg.svd(some, full_matrices=False)
    sample = replace(sample, y=scores[:, 0] * sizes[0])
    leading, input_model = sobol(sample, seed=seed), InputModel.of(sample)
    assert leading.surrogate
    surrogates = [leading.surrogate]
    held_out = [leading.surrogate.held_out[np.argsort(leading.rows)][np.argsort(np.argsort(sample.rows))]]
    for surrogate in _of_other_components(input_model, scores, sizes, seed, progress):
        surrogates.append(surrogate)
        held_out.append(surrogate.held_out)
    models = [Tabulated(surrogate.parts, input_model.marginals) for surrogate in surrogates]
    covariances = _covariances(input_model, models, seed)
    parts = (
        _split(input_model, standardize(y), scores, np.column_stack(held_out), covariances) for _, y in values.blocks()
    )
    variance, left, first, total, hidden = map(np.concatenate, zip(*parts, strict=True))
    leading_reach = _reach(leading)
    if any(marginal.source != "declared" for marginal in input_model.marginals):
        # Inferred distributions matter most where inputs share the variance, which the first component may not show.
        shared = np.argmax(np.max(first * (first.sum(axis=1, keepdims=True) - first), axis=1))
        there = standardize(values.at(places[[shared]])[:, 0])
        leading_reach = max(leading_reach, _reach(sobol(replace(sample, y=there), method="pce", seed=seed)))
    floor = 0.012 * bool(input_model.blocks)
    firsts, totals = (
        _with_intervals(index, hidden, more, leading_reach, floor)
        for index, more in ((first, 0), (total, left[:, None]))
    )
    # The surrogates' variances, since those of the runs scatter far more than the indices do.
    spreads[varying] *= np.sqrt(variance)
    weights = (spreads[varying] / spreads.max()) ** 2
    overall = [Shares(*(np.average(v, 0, weights) for v in vars(s).values())) for s in (firsts, totals)]
    reach, unexplained = max(shares.reach for shares in overall), float(np.average(left, weights=weights))

    def placed(found: Matrix) -> Matrix:
        kind = np.float32 if len(columns) > _MOST_PLACES else float
        everywhere = np.full((len(columns), *found.shape[1:]), np.nan, kind)
        everywhere[varying] = found
        return everywhere

    loadings = scores[:, : len(models)].T @ some * (spreads[sampled] / spreads.max())
    directions = _directions(input_model, models, scores, loadings, *overall)
    reasons = [
        _explained(len(surrogates), unexplained),
        f"The weighted indices are known to within {max(reach, 0.001):.2g}.",
    ]
    if rough := int(np.sum(left > STILL_RANKS)):
        reasons.append(f"At {rough:,} of the {len(left):,} places, over a fifth of the variance is unexplained.")
    return Field(
        columns=list(columns),
        components=len(surrogates),
        verdict=_grade(reach, leading),
        reasons=[*reasons, *([leading.next_step] if leading.verdict != "reliable" else ())],
        first=overall[0].named(sample.names),
        total=overall[1].named(sample.names),
        unexplained=unexplained,
        dependent=bool(input_model.blocks),
        firsts=Shares(*map(placed, vars(firsts).values())),
        totals=Shares(*map(placed, vars(totals).values())),
        left=placed(left),
        variances=np.minimum(spreads, 1e150) ** 2,
        directions=directions,
        leading=replace(leading, surrogate=None),
    )


def _spreads(stored_as: np.dtype[Any], y: Matrix) -> Vector:
    """0 where the values differ by round-off alone."""
    ranges, round_off = np.ptp(y, axis=0), max(ROUND_OFF, 2 * float(np.finfo(stored_as).eps))
    return (ranges > round_off * np.abs(y).max(axis=0)) * ranges / np.maximum(np.ptp(standardize(y), axis=0), 1e-300)


def _split(input_model: InputModel, y: Matrix, scores: Matrix, held_out: Matrix, covariances: Matrix) -> list[Matrix]:
    """For each place: its variance; and the shares that are left, of first order, total, and perhaps still hidden."""
    sample = input_model.sample
    loadings = scores[:, : held_out.shape[1]].T @ y / np.sqrt(sample.runs)
    residuals = y - held_out @ loadings
    whole, *effects = (np.sum(loadings * (own @ loadings), axis=0) for own in covariances)
    variance = whole + residuals.var(axis=0)
    first, total = np.split(np.clip(np.transpose(effects) / variance[:, None], 0, 1), 2, axis=1)
    hidden = hidden_first_order(sample, residuals / np.sqrt(variance), len(input_model.draws)).T
    total = total if input_model.blocks else np.maximum(total, first)
    return [variance, residuals.var(axis=0) / variance, first, total, hidden]


def _of_other_components(
    input_model: InputModel, scores: Matrix, sizes: Vector, seed: int, progress: Progress
) -> Iterator[Surrogate]:
    """Until next to nothing is left, or the inputs no longer predict the components."""
    shares, training, in_vain = sizes**2 / np.sum(sizes**2), Training.of(input_model, seed), 0
    for component in range(1, min(_MOST_COMPONENTS, len(sizes))):
        if shares[component:].sum() < _LEFT_OUT or in_vain == 2:
            return
        progress(1 - 0.75**component)
        y = standardize(scores[:, component])
        kinds = KINDS if component < _IN_FULL and shares[component] > _LARGE_SHARE else ("pce",)
        surrogate = fit_surrogate(replace(training, y=y), y, kinds, no_progress)[0]
        in_vain = in_vain + 1 if np.mean((y - surrogate.held_out) ** 2) > 0.9 else 0
        yield surrogate


def _covariances(input_model: InputModel, models: list[Tabulated], seed: int) -> Matrix:
    """Between the components: of the whole surrogates, of each input's first-order effect, and of each total one."""
    count, joint = len(input_model.marginals), input_model.joint()
    acting = {column for model in models for column in model.columns}
    acting |= {column for block in input_model.blocks if acting & set(block) for column in block}
    ranked = sorted(acting)
    recipes, numbers = Recipes.of(count, ranked, [], [], [], seed), even_numbers(_POINTS, 3, joint, ranked, seed)
    products = np.zeros((len(recipes.subsets), len(models), len(models)))
    for part in np.split(numbers, 8, axis=1):
        one, other = deviations(models, joint, recipes.subsets, part[0], part[1:]).transpose(1, 3, 0, 2)
        products += one @ other.swapaxes(1, 2) / _POINTS
    wanted = np.r_[0, *(recipes.rows[recipes.measures[name]] for name in ("first", "total"))]
    return np.tensordot(recipes.weights[wanted], products, 1)


def _directions(
    input_model: InputModel, models: list[Tabulated], scores: Matrix, loadings: Matrix, first: Shares, total: Shares
) -> dict[str, Direction]:
    """From each input's Sobol' function at every place; for a dependent input, from the means of the runs in bins."""
    sample, found = input_model.sample, dict[str, Direction]()
    for column in np.flatnonzero((first.low > 0) | (total.low > 0) | sample.categorical).tolist():
        name, marginal = sample.names[column], input_model.marginals[column]
        if sample.categorical[column]:
            found[name] = "levels"
        elif any(column in block for block in input_model.blocks):
            bins = bins_of(sample.x[:, column], 4)
            means = [scores[bins == k, : len(models)].mean(axis=0) for k in range(bins.max() + 1)]
            found[name] = direction.of_steps(np.diff(means, axis=0) @ loadings) if first.low[column] else "unknown"
        elif first.low[column] > 0 and first.value[column] > total.value[column] / 2:
            probes = direction.probes(marginal, marginal.quadrature[0])
            curves = [model.rough_main_effect(column)[model.nearest(column, probes)] for model in models]
            found[name] = direction.of_steps(np.diff(curves).T @ loadings)
    return found


def _with_intervals(index: Matrix, hidden: Matrix, more: Matrix | int, leading_reach: float, floor: float) -> Shares:
    """Standard deviations of effects obey the triangle inequality. ``leading_reach`` is that of the first component."""
    shared = np.maximum(2 * leading_reach * np.sqrt(index * (1 - index)), leading_reach >= 0.99) + floor * (index > 0)
    crossed = 2 * np.sqrt(index * hidden)
    return Shares.around(index, np.maximum(crossed, shared), np.maximum(crossed + hidden, shared) + more)


def _reach(indices: Sobol) -> float:
    unexplained = indices.unexplained.value if indices.unexplained else 0.0
    return max(Shares.of(indices.first).reach, Shares.of(indices.total).reach - 2 * unexplained, 0.002)


def _grade(reach: float, leading: Sobol) -> Grade:
    own: Grade = "reliable" if reach <= RELIABLE_REACH else "indicative" if reach <= 2 * STILL_RANKS else "unreliable"
    return max(own, leading.verdict, key=GRADES.index)


def _explained(components: int, left: float) -> str:
    return (
        f"On runs that they had not seen, surrogates of {counted(components, 'principal component')} explain "
        f"{percent(1 - left)} of the variance."
    )
