"""Infer the distribution from which an input was sampled, and the others that could have given the same runs.

Only the input's own values are used, and only in ways that a change of units leaves alone. Families are averaged by
their posterior probability, which BIC approximates (Hoeting, Madigan, Raftery and Volinsky 1999).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import special

from sensiscope.arrays import Matrix, Vector, memoized, subset
from sensiscope.probability.families import FAMILIES
from sensiscope.probability.goodness import Fitted, fit_family
from sensiscope.probability.marginals import SCORE_WEIGHTS, SCORES, Averaged, Empirical, Marginal, Parametric, as_run
from sensiscope.probability.stratification import is_stratified, pinned

FEW_LEVELS = 12
_MOST_RUNS = 20_000
_LOG_PRIOR = {"uniform": 2.5, "normal": 2.0, "lognormal": 1.0}
"""Of the families that people sample from most. It breaks near ties in the estimate, and narrows no interval."""
_TEMPERING = 2 / 3
"""The power of the likelihood among the alternatives: less than 1, since the true family may not be in the list."""
_NEGLIGIBLE_ODDS, _PLAUSIBLE = 0.01, 0.1
_RESAMPLES, _LARGEST_RESAMPLE = 40, 250
_STRATIFIED_RIVALS, _INDEPENDENT_STRATA = 4, 16
_BELL_SHAPE = 1.6
_COARSE = slice(50, -50, 25)
"""Quantiles are slow, and a refit moves them smoothly. These reach 4.7 deviations."""


@dataclass(frozen=True)
class Alternatives:
    """Distributions that could have produced the runs: a row of nodes and of weights for each, and its probability."""

    nodes: Matrix
    weights: Matrix
    odds: Vector

    @classmethod
    def of_quantiles(cls, quantiles: Matrix, odds: float) -> "Alternatives":
        weights = np.broadcast_to(SCORE_WEIGHTS, quantiles.shape)
        return cls(quantiles, weights, np.full(len(quantiles), odds / len(quantiles)))


@dataclass(frozen=True, eq=False)
class Inferred:
    marginal: Marginal
    sources: Sequence[Callable[[np.random.Generator], Alternatives]] = ()
    """Empty where the distribution is certain."""
    design_effect: float = 1.0
    """Below 1 for a stratified sample."""
    plausible: Mapping[str, Fitted] = field(default_factory=dict)
    """The families that the runs do not rule out."""

    @cached_property
    def alternatives(self) -> list[Alternatives]:
        generator = np.random.default_rng(0)
        return [source(generator) for source in self.sources]

    def redrawn(self, generator: np.random.Generator) -> Marginal:
        rows = [(found, row) for found in self.alternatives for row in range(len(found.odds))]
        if not rows:
            return self.marginal
        odds = np.array([found.odds[row] for found, row in rows])
        found, row = rows[generator.choice(len(rows), p=odds / odds.sum())]
        kind = self.marginal.kind if isinstance(self.marginal, Empirical) else "continuous"
        return Empirical(found.nodes[row], found.weights[row], kind)


@memoized
def infer_marginals(columns: Sequence[Vector], categorical: Sequence[bool]) -> list[Inferred]:
    return [_infer(values, is_text) for values, is_text in zip(columns, categorical, strict=True)]


def as_drawn(values: Vector) -> Inferred:
    """These few values, with the doubt that other draws would have given others."""
    levels, counts = np.unique(values, return_counts=True)
    observed = Empirical(levels, counts / len(values), "discrete")
    return Inferred(observed, [partial(_reweighted, observed, len(values), 1)])


def _infer(values: Vector, is_text: bool) -> Inferred:
    levels, counts = np.unique(values, return_counts=True)
    runs = len(values)
    if is_text or len(levels) <= max(min(FEW_LEVELS, runs / 2), min(runs / 5, 200), 2):
        return _of_levels(Empirical(levels, counts / runs, "categorical" if is_text else "discrete"), counts)
    ordered = np.sort(values[subset(runs, _MOST_RUNS)])
    fits = sorted(filter(None, (fit_family(name, ordered) for name in FAMILIES)), key=partial(_bic, runs=len(ordered)))
    if not fits:
        return Inferred(as_run(values), [partial(_reweighted, as_run(values), runs, 1)])
    probabilities = fits[0].distribution.cdf(ordered)
    if is_stratified(probabilities):
        return _of_strata(fits, ordered)
    return _of_random(fits, ordered, _bic(fits[0], len(ordered)) - _evidence_against(probabilities))


def _of_levels(observed: Empirical, counts: Vector) -> Inferred:
    """Balanced counts were planned. Others are shrunk towards equal shares (Fienberg and Holland 1973)."""
    if np.ptp(counts) <= 1:
        return Inferred(observed)
    chi_squared = np.sum((counts - counts.mean()) ** 2) / counts.mean()
    kept = max(1 - (len(counts) - 1) / chi_squared, 0)
    shrunk = replace(observed, weights=kept * observed.weights + (1 - kept) / len(counts))
    return Inferred(shrunk, [partial(_reweighted, observed, int(counts.sum()), 1)])


def _bic(fit: Fitted, runs: int) -> float:
    """A bell-shaped beta's bounds trade off against its shapes, so its four parameters cost about as much as three."""
    return fit.bic - math.log(runs) * (fit.family == "beta" and max(fit.parameters[:2]) > _BELL_SHAPE)


def _evidence_against(probabilities: Vector) -> float:
    """What a departure from the best family would take off its BIC: a data-driven smooth test (Ledwina 1994)."""
    runs, degrees = len(probabilities), np.arange(1, 9)
    squares = runs * (2 * degrees + 1) * legendre.legvander(2 * probabilities - 1, 8)[:, 1:].mean(axis=0) ** 2
    return float(np.max(np.cumsum(np.sort(squares)[::-1] - math.log(runs) - 2 * math.log(len(degrees)))))


def _of_random(fits: list[Fitted], ordered: Vector, bic_as_run: float) -> Inferred:
    """The values as run stand for all families that are not in the list."""
    runs, bics = len(ordered), np.array([*(_bic(fit, len(ordered)) for fit in fits), bic_as_run])
    posterior = special.softmax(np.array([*(_LOG_PRIOR.get(fit.family, 0) for fit in fits), 0]) - bics / 2)
    odds = special.softmax(-_TEMPERING * bics / 2)
    members = [Parametric(fit.family, fit.parameters, "fitted") for fit in fits]
    sources = [partial(_refitted, m, runs, p) for m, p in zip(members, odds, strict=False) if p > _NEGLIGIBLE_ODDS]
    sources.append(partial(_reweighted, as_run(ordered), runs, odds[-1]))
    if posterior[-1] > 0.5:
        return Inferred(as_run(ordered), sources)
    kept = [k for k in np.argsort(-posterior[:-1], kind="stable") if posterior[k] > 2 * _NEGLIGIBLE_ODDS]
    plausible = {fits[k].family: fits[k] for k in kept if posterior[k] > _PLAUSIBLE}
    if len(kept) == 1:
        return Inferred(members[kept[0]], sources, plausible=plausible)
    quantiles = np.average([members[k].quadrature[0] for k in kept], axis=0, weights=posterior[kept])
    return Inferred(Averaged(quantiles, members[kept[0]]), sources, plausible=plausible)


def _of_strata(fits: list[Fitted], ordered: Vector) -> Inferred:
    """The strata give the body of the distribution, and the families that follow them best give its tails."""
    rivals = sorted(fits, key=lambda fit: fit.bic - len(fit.parameters) * math.log(len(ordered)) / 2)
    members = [Parametric(fit.family, fit.parameters, "fitted") for fit in rivals[:_STRATIFIED_RIVALS]]
    pins = [pinned(member, ordered) for member in members]
    # Neighbouring strata of a Sobol' sequence err together, so the misfit counts as that of a few.
    bics = np.array([_INDEPENDENT_STRATA * math.log(pin.misfit + 0.01 / len(ordered) ** 2) for pin in pins]) + math.log(
        _INDEPENDENT_STRATA
    ) * np.array([len(member.parameters) for member in members])
    posterior = special.softmax(np.array([_LOG_PRIOR.get(member.family, 0) for member in members]) - bics / 2)
    best, quantiles = int(posterior.argmax()), posterior @ np.array([pin.quantiles for pin in pins])
    runs = len(ordered) / pins[best].design_effect
    odds = special.softmax(-_TEMPERING * bics / 2)
    sources = [partial(_bent, pin.quantiles, runs, p) for pin, p in zip(pins, odds, strict=True)]
    even = np.interp(special.ndtri((np.arange(4000) + 0.5) / 4000), SCORES, pins[best].quantiles)
    refitted = fit_family(members[best].family, even)
    likeliest = replace(members[best], parameters=refitted.parameters) if refitted else members[best]
    plausible = {fit.family: fit for fit, p in zip(rivals, posterior, strict=False) if p > _PLAUSIBLE}
    return Inferred(Averaged(quantiles, likeliest), sources, pins[best].design_effect, plausible)


def _reweighted(observed: Empirical, runs: int, odds: float, generator: np.random.Generator) -> Alternatives:
    """The Bayesian bootstrap (Rubin 1981)."""
    weights = generator.dirichlet(observed.weights * runs, _RESAMPLES)
    return Alternatives(
        np.broadcast_to(observed.values, weights.shape), weights, np.full(_RESAMPLES, odds / _RESAMPLES)
    )


def _refitted(member: Parametric, runs: int, odds: float, generator: np.random.Generator) -> Alternatives:
    """The parametric bootstrap. Large samples are simulated as smaller ones, and their moves scaled by the root."""
    family, size, quantiles = FAMILIES[member.family], min(runs, _LARGEST_RESAMPLE), member.quadrature[0]
    samples = np.interp(generator.standard_normal((_RESAMPLES, size)), SCORES, quantiles)
    with np.errstate(all="ignore"):
        again = family.distribution(*family.fit(samples)).ppf(special.ndtr(SCORES[_COARSE]))
    moves = np.nan_to_num(again - quantiles[_COARSE], posinf=0, neginf=0) * math.sqrt(size / runs)
    moved = quantiles + np.array([np.interp(SCORES, SCORES[_COARSE], move) for move in moves])
    return Alternatives.of_quantiles(np.maximum.accumulate(moved, axis=1), odds)


def _bent(quantiles: Vector, runs: float, odds: float, generator: np.random.Generator) -> Alternatives:
    """With the location, scale and skew of its normal scores as unsure as that many random runs would leave them."""
    bends = generator.standard_normal((_RESAMPLES, 3)) / np.sqrt(runs * np.array([1, 2, 6]))
    scores = np.maximum.accumulate(SCORES + bends @ hermite_e.hermevander(SCORES, 2).T, axis=1)
    return Alternatives.of_quantiles(np.interp(scores, SCORES, quantiles), odds)
