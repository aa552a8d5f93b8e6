"""Model updating: the indices of the misfit to measured values choose the inputs, and least squares moves those.

Each response has its own surrogate, and the misfit is computed from them. A surrogate of the misfit itself would have
to follow the tip of a cone, which is just where no run is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from sensiscope.arrays import Matrix, Progress, Vector
from sensiscope.errors import NotApplicableError
from sensiscope.improvement.stand_in import StandIn
from sensiscope.probability.marginals import is_continuous, quantile
from sensiscope.probability.points import even_points
from sensiscope.results import Estimate, Estimates, Result, Z, estimates_frame, index_text
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.shares import Shares
from sensiscope.study import Study

CLOSE = 0.02
"""The misfit from which on the measurements count as matched."""
_MOST_UPDATED, _MOST_RUNS = 15, 20_000
_POINTS, _PROBES = 1_024, 128
_STEP, _PULL = 0.005, 0.005
"""Of a difference quotient, as a share of an input's range; and the misfit that a move across all of it is worth."""


@dataclass(frozen=True)
class Update:
    at: dict[str, float]
    """The inputs that were moved."""
    misfit: float
    predicted: dict[str, Estimate]
    is_outside: bool
    """No run is near."""


@dataclass(frozen=True, kw_only=True)
class Matching(Result):
    """The misfit is the root mean square of the responses' errors, each in its standard deviations over the runs."""

    measured: dict[str, float]
    total: Estimates
    """Of the misfit, largest first."""
    start: dict[str, float]
    updates: list[Update]
    """With no input moved, then with the leading one that has no levels, and so on."""
    unreliable: list[str]
    beyond: list[str]
    """The responses whose surrogate is unreliable; and those measured outside the range of the runs."""

    @property
    def enough(self) -> int:
        """The fewest inputs that match the measurements, or come as close as any more would."""
        misfits = np.array([update.misfit for update in self.updates])
        return int(np.argmax(misfits <= max(CLOSE, 1.1 * misfits.min())))

    def to_frame(self) -> pd.DataFrame:
        return estimates_frame({"total": self.total})

    def to_rows(self) -> list[list[str]]:
        return [["Input", "Total index of the misfit"], *([name, index_text(e)] for name, e in self.total.items())]


class _Misfit:
    """At points that have a column for each input, with levels under the study's codes."""

    def __init__(self, study: Study, measured: Mapping[str, float], indices_of: Callable[[str], Sobol]) -> None:
        self.models = {name: StandIn(study.sample(name), indices_of(name)) for name in measured}
        self.runs = study.sample(next(iter(measured))).thinned(_MOST_RUNS, 0)
        self.measured, self.spreads = np.array([[measured[k], own.spread] for k, own in self.models.items()]).T
        self.used = [k for k, name in enumerate(self.runs.names) if any(name in m.used for m in self.models.values())]

    def columns(self, points: Matrix) -> dict[str, Vector]:
        return dict(zip(self.runs.names, points.T, strict=True))

    def errors(self, points: Matrix) -> Matrix:
        """A row for each point. Their norm is the misfit."""
        found = np.column_stack([model.explorer.predict(self.columns(points)) for model in self.models.values()])
        return np.nan_to_num(found - self.measured) / self.spreads / np.sqrt(len(self.models))

    def of_refits(self, points: Matrix) -> Matrix:
        """A row for each fit that was denied some of the runs."""
        fits = [model.refitted(self.columns(points)) for model in self.models.values()]
        found = np.stack([own[: min(map(len, fits))] for own in fits], axis=2)
        return np.sqrt(np.mean(((found - self.measured) / self.spreads) ** 2, axis=2))

    @property
    def unexplained(self) -> float:
        return float(np.mean([getattr(m.indices.unexplained, "value", 0) for m in self.models.values()]))


def match(
    study: Study, measured: Mapping[str, float], indices_of: Callable[[str], Sobol], seed: int, progress: Progress
) -> Matching:
    misfit = _Misfit(study, measured, indices_of)
    if not misfit.used:
        raise NotApplicableError("No input predicts these responses, so none can be updated to match them.")
    progress(0.3)
    input_model, names = InputModel.of(misfit.runs), misfit.runs.names
    total = _total_indices(misfit, input_model, seed)
    progress(0.7)
    ranked, explorer = np.argsort(-total.value, kind="stable").tolist(), misfit.models[misfit.runs.response].explorer
    smooth = [k for k, marginal in enumerate(input_model.marginals) if is_continuous(marginal)]
    start, tied = np.array([explorer.middle(name) for name in names]), set().union(*input_model.blocks)
    for column in (k for k in smooth if k not in tied):
        start[column] = quantile(input_model.marginals[column], np.array([0.5]))[0]
    movable, points = [k for k in ranked if k in smooth and k in misfit.used][:_MOST_UPDATED], [start]
    for count in range(1, len(movable) + 1):
        points.append(_best_fit(misfit, start, points[-1], movable[:count], seed))
    values = {name: study.drawn(name) for name in measured}
    return Matching(
        measured=dict(measured),
        total=total[np.array(ranked)].named(names[k] for k in ranked),
        start=dict(zip(names, start.tolist(), strict=True)),
        updates=[_update(misfit, point, movable[:count]) for count, point in enumerate(points)],
        unreliable=[name for name, model in misfit.models.items() if model.indices.verdict == "unreliable"],
        beyond=[k for k, own in values.items() if not np.nanmin(own) <= measured[k] <= np.nanmax(own)],
    )


def _total_indices(misfit: _Misfit, input_model: InputModel, seed: int) -> Shares:
    """By Jansen's formula. The interval has its error, a jackknife over the surrogates' folds, and what they miss."""
    joint, count = input_model.joint(), len(input_model.marginals)
    base, fresh = np.split(even_points(_POINTS, 2 * count, seed), 2, axis=1)
    drawn = [joint.draw(base), *(joint.draw(base, np.arange(count) != k, fresh) for k in misfit.used)]
    own = np.array([np.linalg.norm(misfit.errors(points), axis=1) for points in drawn])
    terms, squares = (own[1:] - own[0]) ** 2 / 2, (own[0] - own[0].mean()) ** 2
    if not (variance := squares.mean()):
        raise NotApplicableError("The inputs do not move the misfit.")
    value = terms.mean(axis=1) / variance
    errors = (terms - np.outer(value, squares)).std(axis=1) / variance / np.sqrt(_POINTS)
    refits = np.array([misfit.of_refits(points[:_PROBES]) for points in drawn])
    by_fold = np.mean((refits[1:] - refits[0]) ** 2, axis=2) / 2 / (refits[0].var(axis=1) + 1e-300)
    errors = np.hypot(errors, np.sqrt((by_fold.shape[1] - 1) * by_fold.var(axis=1)))
    # A misfit varies less than its responses do, so what their surrogates miss is a larger share of it.
    missed = misfit.unexplained / len(misfit.models) / variance
    inferred = any(own.source != "declared" for own in input_model.marginals)
    # Where the distributions are inferred, an index is known no better than from so many draws of the inputs.
    errors = np.hypot(errors, inferred * errors * np.sqrt(_POINTS / len(input_model.draws)))
    found = np.zeros((2, count))
    found[:, misfit.used] = value, Z * errors
    return Shares.around(found[0], found[1] + missed * found[0], found[1] + missed)


def _best_fit(misfit: _Misfit, start: Vector, before: Vector, moved: list[int], seed: int) -> Vector:
    """Within the range of the runs. Of fits that are equally good, a slight pull picks the nearest to the start."""
    low, high = misfit.runs.x[:, moved].min(axis=0), misfit.runs.x[:, moved].max(axis=0)

    def points_at(shares: Matrix) -> Matrix:
        points = np.tile(start, (len(shares), 1))
        points[:, moved] = low + shares * (high - low)
        return points

    def residuals(shares: Matrix) -> Matrix:
        points = points_at(shares)
        return np.hstack([misfit.errors(points), _PULL * (points - start)[:, moved] / (high - low)])

    def slopes(shares: Vector) -> Matrix:
        above, below = np.split(residuals(shares + _STEP * np.vstack([np.eye(len(moved)), -np.eye(len(moved))])), 2)
        return (above - below).T / (2 * _STEP)

    scattered = even_points(_PROBES, len(moved), seed)
    guesses = (before[moved] - low) / (high - low), scattered[np.linalg.norm(residuals(scattered), axis=1).argmin()]
    fits = (
        optimize.least_squares(lambda shares: residuals(shares[None])[0], guess.clip(0, 1), slopes, (0, 1), max_nfev=30)
        for guess in guesses
    )
    return points_at(min(fits, key=lambda fit: fit.cost).x[None])[0]


def _update(misfit: _Misfit, point: Vector, moved: list[int]) -> Update:
    columns, predicted, is_outside = misfit.columns(point[None]), {}, False
    for name, model in misfit.models.items():
        value, (below, above) = model.explorer.predict(columns), model.explorer.band
        error, is_far = model.usual_error(columns, value)
        reach = Z * float(error[0]) * model.error_per_usual
        predicted[name] = Estimate(*(float(value[0]) + end for end in (0, min(below, -reach), max(above, reach))))
        is_outside |= bool(is_far[0])
    at = {misfit.runs.names[k]: float(point[k]) for k in moved}
    return Update(at, float(np.linalg.norm(misfit.errors(point[None]))), predicted, is_outside)
