"""Infer the distribution from which an input was sampled, and how far that could be off."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Vector, memoized, subset
from sensiscope.probability.families import FAMILIES
from sensiscope.probability.goodness import Fitted, fit_family
from sensiscope.probability.marginals import Empirical, Marginal, Parametric, as_run
from sensiscope.probability.rounding import round_number

FEW_LEVELS = 12
_MOST_RUNS = 20_000
_PRIOR_BONUS = {"uniform": 6.0, "normal": 5.0, "lognormal": 2.0, "triangular": 3.0}
"""Taken off the BIC of the families that people sample from most."""
_BOUNDED = ("uniform", "loguniform")
_LARGEST_GAP, _LARGEST_GAP_BOUNDED = 1.2, 1.9
"""Kolmogorov-Smirnov distances, times the root of the runs, that the true family exceeds about twice in 1,000."""
_STRATIFIED_GAP = 0.33
_TRUST = (0.0, 0.5, 0.85)
"""The share of redraws that keep an inferred distribution, by its number of signs of being the true one: round
parameters, and being shared with other inputs. In the other redraws the input's own runs speak alone."""
_ALIKE = 9.0
"""Chi-squared, with two degrees of freedom, up to which two inputs' means and spreads count as equal."""

Redraw = Callable[[np.random.Generator], Marginal]


@dataclass(frozen=True)
class Inferred:
    marginal: Marginal
    redraw: Redraw | None = None
    """Gives another distribution that could have produced the runs; None where there is no doubt."""


@dataclass(frozen=True, eq=False)
class _Column:
    ordered: Vector
    fits: list[Fitted]
    """The families that are not rejected, best first."""

    @classmethod
    def of(cls, values: Vector) -> "_Column":
        ordered = np.sort(values[subset(len(values), _MOST_RUNS)])
        fits = sorted(filter(None, (fit_family(name, ordered) for name in FAMILIES)), key=_score)
        return cls(ordered, [fit for fit in fits if _passes(fit, len(ordered)) and _score(fit) < _score(fits[0]) + 12])

    @property
    def stratified(self) -> bool:
        """Far closer to its distribution than a random sample, as a Latin hypercube is."""
        root = math.sqrt(len(self.ordered))
        return self.fits[0].ks * root < max(_STRATIFIED_GAP, 1.3 / root)


@memoized
def infer_marginals(columns: Sequence[Vector], categorical: Sequence[bool]) -> list[Inferred]:
    """Levels as they are; else a family that clearly fits; else the values as run."""
    found: dict[int, Inferred] = {}
    fitted: dict[int, _Column] = {}
    for position, (values, is_text) in enumerate(zip(columns, categorical, strict=True)):
        levels, counts = np.unique(values, return_counts=True)
        runs = len(values)
        if is_text or len(levels) <= max(min(FEW_LEVELS, runs / 2), min(runs / 5, 200), 2):
            found[position] = _levels(
                Empirical(levels, counts / runs, "categorical" if is_text else "discrete"), counts
            )
        elif (column := _Column.of(values)).fits:
            fitted[position] = column
        else:
            found[position] = Inferred(as_run(values), partial(_reweighted, as_run(values), runs))
    for members in _alike(fitted):
        pool = _Column.of(np.concatenate([fitted[k].ordered for k in members])) if len(members) > 1 else None
        for k in members:
            found[k] = _parametric(fitted[k], pool if pool and _belongs(fitted[k], pool) else None)
    return [found[position] for position in range(len(columns))]


def _alike(columns: dict[int, _Column]) -> list[list[int]]:
    """Inputs often share one distribution, and their runs together pin it down better."""
    sets: list[list[int]] = []
    described = {k: (c.ordered.mean(), np.log(np.abs(c.ordered - c.ordered.mean()).mean())) for k, c in columns.items()}
    for k, column in columns.items():
        for members in [] if column.stratified else sets:
            mean, log_spread = np.mean([described[member] for member in members], axis=0)
            shift = np.clip((described[k][0] - mean) / np.exp(log_spread), -10, 10)
            distance = (0.64 * shift**2 + 1.75 * (described[k][1] - log_spread) ** 2) * len(column.ordered)
            if distance < _ALIKE * (1 + 1 / len(members)) and not columns[members[0]].stratified:
                members.append(k)
                break
        else:
            sets.append([k])
    return sets


def _belongs(column: _Column, pool: _Column) -> bool:
    own = next((fit for fit in column.fits if pool.fits and fit.family == pool.fits[0].family), None)
    if own is None:
        return False
    with np.errstate(all="ignore"):
        loss = own.distribution.logpdf(column.ordered).sum() - pool.fits[0].distribution.logpdf(column.ordered).sum()
    return bool(loss < 6)


def _parametric(column: _Column, pool: _Column | None) -> Inferred:
    source = pool or column
    best = source.fits[0]
    rounded = _round_parameters(best, source.ordered, column.stratified)
    chosen = tuple(fitted if value is None else value for fitted, value in zip(best.parameters, rounded, strict=True))
    marginal = Parametric(best.family, chosen, "fitted")
    trust = _TRUST[(None not in rounded) + (pool is not None)]
    return Inferred(
        marginal, lambda generator: marginal if generator.random() < trust else _refitted(column, generator)
    )


def _levels(observed: Empirical, counts: Vector) -> Inferred:
    redraw = partial(_reweighted, observed, int(counts.sum()))
    if np.ptp(counts) <= 1:
        return Inferred(observed)
    if stats.chisquare(counts).pvalue < 0.05:
        return Inferred(observed, redraw)
    even = replace(observed, weights=np.full(len(counts), 1 / len(counts)))
    return Inferred(even, lambda generator: even if generator.random() < _TRUST[1] else redraw(generator))


def _score(fit: Fitted) -> float:
    return fit.bic - _PRIOR_BONUS.get(fit.family, 0)


def _passes(fit: Fitted, runs: int) -> bool:
    return fit.ks * math.sqrt(runs) < (_LARGEST_GAP_BOUNDED if fit.family in _BOUNDED else _LARGEST_GAP)


def _round_parameters(fit: Fitted, ordered: Vector, stratified: bool) -> list[float | None]:
    runs = len(ordered)
    if fit.family in _BOUNDED:
        frozen = fit.distribution
        bounds = []
        for estimate, extreme, outward in zip(fit.parameters, ordered[[0, -1]], (-1, 1), strict=True):
            width = 1 / float(frozen.pdf(extreme))
            gap = width / runs / (2 if stratified else 1)
            bounds.append(round_number(estimate, width, partial(_beyond, extreme, outward * gap)))
        return [None if fit.family == "loguniform" and bound is not None and bound <= 0 else bound for bound in bounds]
    if fit.family in ("normal", "lognormal"):
        centre, spread = fit.parameters
        errors = (
            (spread / runs, spread * 1.5 / runs) if stratified else (spread / runs**0.5, spread / (2 * runs) ** 0.5)
        )
        return [
            round_number(centre, 3 * spread, partial(_around, centre, errors[0])),
            round_number(spread, spread, partial(_around, spread, errors[1])) or None,
        ]
    return [None] * len(fit.parameters)


def _beyond(extreme: float, gap: float, bound: float) -> float:
    distance = (bound - extreme) / gap
    return math.exp(-distance) / abs(gap) if distance > -1e-3 else 0.0


def _around(estimate: float, error: float, value: float) -> float:
    return math.exp(-(((value - estimate) / error) ** 2) / 2) / (error * math.sqrt(2 * math.pi))


def _reweighted(observed: Empirical, runs: int, generator: np.random.Generator) -> Marginal:
    return replace(observed, weights=generator.dirichlet(observed.weights * runs))


def _refitted(column: _Column, generator: np.random.Generator) -> Marginal:
    fits, runs = column.fits[:1] if column.stratified else column.fits, len(column.ordered)
    fit = fits[generator.choice(len(fits), p=special.softmax([-_score(fit) / 3 for fit in fits]))]
    draws = generator.random(runs)
    with np.errstate(all="ignore"):
        again = fit.distribution.ppf((np.arange(runs) + draws) / runs if column.stratified else draws)
        parameters = tuple(float(parameter[0]) for parameter in FAMILIES[fit.family].fit(again))
    return Parametric(fit.family, parameters if np.isfinite(parameters).all() else fit.parameters, "fitted")
