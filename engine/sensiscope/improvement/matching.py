"""Model updating: the indices of the misfit to measured values choose the inputs, and least squares moves those.

Each response has its own surrogate, and the misfit is computed from them. A surrogate of the misfit itself would have
to follow the tip of a cone, which is just where no run is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from scipy import optimize

from sensiscope.arrays import Matrix, Progress, Vector, subset
from sensiscope.errors import NotApplicableError
from sensiscope.improvement.stand_in import StandIn
from sensiscope.probability.marginals import is_continuous, quantile
from sensiscope.probability.points import even_points
from sensiscope.results import Estimate, Estimates, Result, Z, estimates_frame, index_text
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.shares import Shares
from sensiscope.study import Study

Unit = list[int]
"""The columns of one input, or of a block of inputs that depend on each other."""
CLOSE = 0.02
"""The misfit from which on the measurements count as matched."""
_MOST_UPDATED, _MOST_RUNS, _MOST_OPTIONS = 15, 20_000, 400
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
    blocks: list[list[str]]
    """Inputs that depend on each other. Alone each would seem idle, so they share one index and move together."""
    start: dict[str, float]
    updates: list[Update]
    """With no input moved, then with the leading one or its block, and so on."""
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
        self.lows, self.widths = self.runs.x.min(axis=0), np.ptp(self.runs.x, axis=0)

    def acts(self, unit: Unit) -> bool:
        return not set(unit).isdisjoint(self.used)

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
    tied = {column for block in input_model.blocks for column in block}
    units = [*input_model.blocks, *([column] for column in range(len(names)) if column not in tied)]
    total = _total_indices(misfit, input_model, units, seed)
    progress(0.7)
    order = np.argsort(-total.value, kind="stable")
    units, total, explorer = [units[k] for k in order], total[order], misfit.models[misfit.runs.response].explorer
    smooth = [k for k, marginal in enumerate(input_model.marginals) if is_continuous(marginal) and k not in tied]
    start = np.array([explorer.middle(name) for name in names])
    start[smooth] = [quantile(input_model.marginals[column], np.array([0.5]))[0] for column in smooth]
    updates, point = [_update(misfit, start, [])], start
    acting = [unit for unit in units if misfit.acts(unit)][:_MOST_UPDATED]
    for moved in (acting[: count + 1] for count in range(len(acting))):
        chosen = [unit for unit in moved if unit[0] not in smooth]
        point = _best_fit(misfit, start, point, [unit[0] for unit in moved if unit not in chosen], chosen, seed)
        updates.append(_update(misfit, point, list(chain(*moved))))
    values = {name: study.drawn(name) for name in measured}
    return Matching(
        measured=dict(measured),
        total=total[np.repeat(range(len(units)), [*map(len, units)])].named(names[k] for k in chain(*units)),
        blocks=[[names[k] for k in block] for block in input_model.blocks if misfit.acts(block)],
        start=dict(zip(names, start.tolist(), strict=True)),
        updates=updates,
        unreliable=[name for name, model in misfit.models.items() if model.indices.verdict == "unreliable"],
        beyond=[k for k, own in values.items() if not np.nanmin(own) <= measured[k] <= np.nanmax(own)],
    )


def _total_indices(misfit: _Misfit, input_model: InputModel, units: list[Unit], seed: int) -> Shares:
    """By Jansen's formula. The interval has its error, a jackknife over the surrogates' folds, and what they miss."""
    joint, count = input_model.joint(), len(input_model.marginals)
    base, fresh = np.split(even_points(_POINTS, 2 * count, seed), 2, axis=1)
    acting = [k for k, unit in enumerate(units) if misfit.acts(unit)]
    drawn = [joint.draw(base), *(joint.draw(base, ~np.isin(range(count), units[k]), fresh) for k in acting)]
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
    found = np.zeros((2, len(units)))
    found[:, acting] = value, Z * errors
    return Shares.around(found[0], found[1] + missed * found[0], found[1] + missed)


def _best_fit(
    misfit: _Misfit, start: Vector, before: Vector, smooth: list[int], chosen: list[Unit], seed: int
) -> Vector:
    """``smooth`` inputs move within the range of the runs, and each ``chosen`` unit takes values that some run has."""
    x, generator = misfit.runs.x, np.random.default_rng(seed)
    options = [own[subset(len(own), _MOST_OPTIONS, seed)] for own in (np.unique(x[:, unit], axis=0) for unit in chosen)]
    scattered = np.tile(start, (_PROBES * (1 + 3 * bool(chosen)), 1))
    scattered[:, smooth] = misfit.lows[smooth] + misfit.widths[smooth] * generator.random((len(scattered), len(smooth)))
    for unit, own in zip(chosen, options, strict=True):
        scattered[:, unit] = generator.choice(own, len(scattered))

    def best_of(points: Matrix) -> Vector:
        return points[np.linalg.norm(_residuals(misfit, start, smooth, points), axis=1).argmin()]

    def improved(point: Vector) -> Vector:
        for _ in range(1 + bool(chosen)):
            for unit, own in zip(chosen, options, strict=True):
                others = np.tile(point, (1 + len(own), 1))
                others[1:, unit] = own
                point = best_of(others)
            point = _least_squares(misfit, start, smooth, point) if smooth else point
        return point

    return best_of(np.array([improved(before), improved(best_of(scattered))]))


def _residuals(misfit: _Misfit, start: Vector, smooth: list[int], points: Matrix) -> Matrix:
    """Of fits that are equally good, a slight pull picks the nearest to the start."""
    return np.hstack([misfit.errors(points), _PULL * (points - start)[:, smooth] / misfit.widths[smooth]])


def _least_squares(misfit: _Misfit, start: Vector, smooth: list[int], point: Vector) -> Vector:
    low, widths, steps = misfit.lows[smooth], misfit.widths[smooth], _STEP * np.eye(len(smooth))

    def points_at(shares: Matrix) -> Matrix:
        points = np.tile(point, (len(shares), 1))
        points[:, smooth] = low + shares * widths
        return points

    def residuals(shares: Vector) -> Vector:
        return _residuals(misfit, start, smooth, points_at(shares[None]))[0]

    def slopes(shares: Vector) -> Matrix:
        above, below = np.split(_residuals(misfit, start, smooth, points_at(shares + np.vstack([steps, -steps]))), 2)
        return (above - below).T / (2 * _STEP)

    fit = optimize.least_squares(residuals, ((point[smooth] - low) / widths).clip(0, 1), slopes, (0, 1), max_nfev=30)
    return points_at(fit.x[None])[0]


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
