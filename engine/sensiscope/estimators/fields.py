"""Sobol' indices at every step of a history or place of a field, from surrogates of its principal components.

An effect's variance at one place is a quadratic form in the covariances of that effect between the components.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sensiscope.arrays import Matrix, Progress, Vector, no_progress, standardize, varies
from sensiscope.errors import NotApplicableError
from sensiscope.probability.dependence import rank_features
from sensiscope.probability.points import even_points
from sensiscope.results import DRAWN_ONLY, Estimates, Result, Z, estimates_frame, index_text, plain
from sensiscope.sample import Sample
from sensiscope.sobol.decomposition import Effect, effect_values
from sensiscope.sobol.indices import Grade, Shares
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.methods import sobol
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.sobol.surrogates.stack import KINDS, Surrogate, fit_surrogate
from sensiscope.sobol.surrogates.training import Training
from sensiscope.sobol.verdict import GRADES, PROMISE, STILL_RANKS
from sensiscope.wording import counted, percent

_MOST_RUNS, _MOST_COMPONENTS, _POINTS = 2_500, 20, 4_096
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
    firsts: Shares = field(metadata=DRAWN_ONLY, repr=False)
    totals: Shares = field(metadata=DRAWN_ONLY, repr=False)
    """A row per place and a column per input; NaN where the response does not vary."""
    left: Vector = field(metadata=DRAWN_ONLY, repr=False)
    variances: Vector = field(metadata=DRAWN_ONLY, repr=False)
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


def usable(values: Matrix) -> Matrix:
    """A run counts only if it has all places, apart from those that most runs lack."""
    known = np.isfinite(values)
    mostly = known.sum(axis=0) >= known.any(axis=1).sum() / 2
    return np.where(np.outer(known[:, mostly].all(axis=1), mostly), values, np.nan)


def field_indices(
    sample: Sample, columns: Sequence[str], values: Matrix, seed: int = 0, progress: Progress = no_progress
) -> Field:
    """``values`` has a row for each run of the study; the sample's own response is not used."""
    sample.require(20, "Indices along a field", varying=False)
    sample = sample.thinned(_MOST_RUNS, seed)
    y = np.nan_to_num(values[sample.rows])
    spreads = np.ptp(y, axis=0) / np.maximum(np.ptp(standardize(y), axis=0), 1e-300)
    varying = np.array([varies(column) for column in y.T]) & (spreads > 1e-12 * spreads.max())
    if not varying.any():
        raise NotApplicableError(f"{sample.response} does not vary, so no input drives it.")
    # Standardised, so that places with little variance are followed as closely as the others.
    y = standardize(y[:, varying])
    scores, sizes, shapes = np.linalg.svd(y, full_matrices=False)
    sample = replace(sample, y=scores[:, 0] * sizes[0])
    leading, input_model = sobol(sample, seed=seed), InputModel.of(sample)
    assert leading.surrogate
    surrogates = [leading.surrogate]
    held_out = [leading.surrogate.held_out[np.argsort(leading.rows)][np.argsort(np.argsort(sample.rows))]]
    for surrogate in _of_other_components(input_model, scores, sizes, seed, progress):
        surrogates.append(surrogate)
        held_out.append(surrogate.held_out)
    loadings = shapes[: len(surrogates)] * sizes[: len(surrogates), None] / np.sqrt(sample.runs)
    residuals = y - np.column_stack(held_out) @ loadings
    whole, first, total = _variances(input_model, surrogates, loadings, seed)
    variance = whole + residuals.var(axis=0)
    left = residuals.var(axis=0) / variance
    first, total = np.clip(first / variance[:, None], 0, 1), np.clip(total / variance[:, None], 0, 1)
    total = total if input_model.blocks else np.maximum(total, first)
    hidden = _hidden(sample, residuals / np.sqrt(variance), left)
    doubt = _doubt(leading)
    if any(marginal.source != "declared" for marginal in input_model.marginals):
        # Inferred distributions matter most where inputs share the variance, which the first component may not show.
        shared = np.argmax(np.max(first * (first.sum(axis=1, keepdims=True) - first), axis=1))
        doubt = max(doubt, _doubt(sobol(replace(sample, y=y[:, shared]), method="pce", seed=seed)))
    floor = 0.012 * bool(input_model.blocks)
    firsts, totals = (
        _with_intervals(index, hidden, more, doubt, floor) for index, more in ((first, 0), (total, left[:, None]))
    )
    # The surrogates' variances, since those of the runs scatter far more than the indices do.
    spreads[varying] *= np.sqrt(variance)
    weights = (spreads[varying] / spreads.max()) ** 2
    overall = [Shares(*(np.average(v, 0, weights) for v in vars(s).values())) for s in (firsts, totals)]
    reach, unexplained = max(shares.reach for shares in overall), float(np.average(left, weights=weights))

    def placed(found: Matrix) -> Matrix:
        everywhere = np.full((len(columns), *found.shape[1:]), np.nan)
        everywhere[varying] = found
        return everywhere

    reasons = [_explained(len(surrogates), unexplained), f"The weighted indices are known to within {reach:.2g}."]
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
        leading=replace(leading, surrogate=None),
    )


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


def _variances(
    input_model: InputModel, surrogates: list[Surrogate], loadings: Matrix, seed: int
) -> tuple[Vector, Matrix, Matrix]:
    """At each place: of the whole surrogate, and of each input's first-order and total effect."""
    count, joint = len(input_model.marginals), input_model.joint()
    models = [Tabulated(surrogate.parts, input_model.marginals) for surrogate in surrogates]
    acting = {column for model in models for column in model.columns}
    acting |= {column for block in input_model.blocks if acting & set(block) for column in block}
    base, fresh = np.hsplit(even_points(_POINTS, 2 * count, seed), 2)

    def predicted(*drawn: Matrix) -> Matrix:
        points = joint.draw(*drawn)
        return np.column_stack([model.predict(points) for model in models])

    def form(one: Matrix, other: Matrix) -> Vector:
        return np.sum(loadings * ((one.T @ other / len(one)) @ loadings), axis=0)

    first, total = np.zeros((2, loadings.shape[1], count))
    if input_model.blocks:
        whole, nobody = predicted(base), predicted(base, np.zeros(count, dtype=bool), fresh)
        centred = whole - whole.mean(axis=0)
        for column in acting:
            own = np.arange(count) == column
            moved = whole - predicted(base, ~own, fresh)
            first[:, column], total[:, column] = (
                form(centred, predicted(base, own, fresh) - nobody),
                form(moved, moved) / 2,
            )
        return form(centred, centred), first, total
    used = sorted(acting)
    effects = [*(Effect(kind, (k,)) for k in used for kind in ("closed", "total")), Effect("closed", tuple(used))]
    points = joint.draw(base)
    found = np.stack([effect_values(model, effects, points) for model in models], axis=2)
    forms = np.column_stack([form(found[:, k], found[:, k]) for k in range(len(effects))])
    first[:, used], total[:, used] = forms[:, :-1:2], forms[:, 1:-1:2]
    return forms[:, -1], first, total


def _hidden(sample: Sample, residuals: Matrix, left: Vector) -> Matrix:
    """An upper limit on each input's first-order effect that is still in the residuals."""
    found = np.empty((len(left), len(sample.names)))
    for column, (values, categorical) in enumerate(zip(sample.x.T, sample.categorical, strict=True)):
        features = rank_features(values, categorical, 4)
        found[:, column] = (np.sum((features.T @ residuals) ** 2, axis=0) + left * (Z**2 - 2)) / sample.runs
    return found


def _with_intervals(index: Matrix, hidden: Matrix, more: Matrix | int, doubt: float, floor: float) -> Shares:
    """Standard deviations of effects obey the triangle inequality. ``doubt`` is that of the first component."""
    shared = np.maximum(2 * doubt * np.sqrt(index * (1 - index)), doubt >= 0.99) + floor * (index > 0)
    crossed = 2 * np.sqrt(index * hidden)
    return Shares.around(index, np.maximum(crossed, shared), np.maximum(crossed + hidden, shared) + more)


def _doubt(indices: Sobol) -> float:
    unexplained = indices.unexplained.value if indices.unexplained else 0.0
    return max(Shares.of(indices.first).reach, Shares.of(indices.total).reach - 2 * unexplained, 0.002)


def _grade(reach: float, leading: Sobol) -> Grade:
    own: Grade = "reliable" if reach <= PROMISE else "indicative" if reach <= 2 * STILL_RANKS else "unreliable"
    return max(own, leading.verdict, key=GRADES.index)


def _explained(components: int, left: float) -> str:
    return (
        f"On runs that they had not seen, surrogates of {counted(components, 'principal component')} explain "
        f"{percent(1 - left)} of the variance."
    )
