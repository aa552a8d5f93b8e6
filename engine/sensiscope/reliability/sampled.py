"""From a model's weighted samples to the indices of failure."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import linalg

from sensiscope.arrays import Matrix, Vector, no_progress, subset, varies
from sensiscope.notes import Note
from sensiscope.probability.marginals import Parametric
from sensiscope.probability.space import InputSpace
from sensiscope.reliability import closed_form, mixture
from sensiscope.reliability.conditional import FEWEST_FAILURES, Failures
from sensiscope.reliability.extrapolation import why_too_short
from sensiscope.reliability.oracle import Oracle
from sensiscope.reliability.result import Probability, Reliability
from sensiscope.reliability.subset import Margins
from sensiscope.reliability.surrogate_limit_state import MOST_RESPONSES, SurrogateLimitState, affordable, narrower
from sensiscope.reliability.weighted import Weighted, binomial, by_units, effective_count, regions
from sensiscope.results import Estimate, Estimates
from sensiscope.sample import Sample
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.shares import Shares
from sensiscope.sobol.surrogates.stack import KINDS, fit_surrogate
from sensiscope.sobol.surrogates.training import Training
from sensiscope.wording import listed, percent

_TRAINED, _CHECKED, _CURVES = 1_000, 2_000, 12
_UNCHECKED = 3
"""A surrogate's own failures may lie where no run was made, so it errs more often than the runs can show."""
_SCORE = Parametric("normal", (0.0, 1.0), "declared")


def of_all_inputs(space: InputSpace, measure: Estimates) -> Estimates:
    """A constant has no part in failure."""
    idle = Estimate(0.0, 0.0, 0.0) if any(measure.values()) else None
    return {name: measure.get(name) if name in space.random else idle for name in space.names}


def described(oracle: Oracle, sample: Weighted, seed: int) -> Reliability:
    space, pf = oracle.space, _allowing_for_crashes(sample)
    found = Reliability(fails=oracle.fails, method="", runs=0, pf=pf, beta=pf.beta, trace=sample.trace)
    scores, failed = sample.scores @ space.factor.T, sample.failed
    evidence = min(
        sample.evidence, effective_count(sample.weights[~failed], sample.units[~failed]) if sample.plain else np.inf
    )
    if evidence < FEWEST_FAILURES:
        seen = "No run failed, so there is only an upper limit" if pf.value is None else "The result rests on few runs"
        hints = oracle.limit.hints if oracle.limit and pf.value is None else []
        warnings, known = hints or [f"{seen}. Raise the budget."], np.isfinite(sample.margins)
        if not (sample.plain and known.sum() >= 30):
            return replace(found, warnings=warnings)
        shares = mixture.mixture_indices(scores[known], sample.margins[known], seed)
        if not any((first := shares.named(space.random)).values()):
            return replace(found, warnings=warnings)
        # The mixture's tails are inferred, even though the inputs are declared.
        if refusal := why_too_short(sample.margins[known], None, shares, (), declared=False):
            return replace(found, warnings=[*warnings, refusal])
        return replace(found, first=first, first_by={"mixture": first}, warnings=[*warnings, mixture.RARE])
    failures = Failures(scores, failed, sample.weights, sample.units, sample.plain)
    shares, total, parts = failures.first_order(), Shares.undefined(len(space.random)), regions(sample)
    leading = np.argsort(-shares.value, kind="stable")[:_CURVES].tolist()
    routes = {"failures": shares, "cross-entropy": failures.by_cross_entropy(leading)}
    by = {route: own.named(space.random) for route, own in routes.items()}
    remarks = ["No surrogate follows this limit state, so there are no total indices."]
    if on_surrogate := _on_surrogate(oracle, sample, seed):
        own, total, error = on_surrogate
        shares, by["surrogate"] = narrower(shares, own), own.named(space.random)
        remarks = [f"Total indices come from a surrogate, which misjudges {percent(error)} of the failures."]
    if parts[1:]:
        shares_text = listed(percent(share) for share, _ in parts)
        remarks.append(f"Failure has {len(parts)} separate regions, with {shares_text} of its probability.")
    if not sample.plain and evidence < 20:
        found = replace(found, warnings=["Few independent samples reached failure. Raise the budget."])
    remarks.append("α and the design point are estimated from the centre of the likeliest failures.")
    centre = parts[0][1]
    leading = [k for k in np.argsort(-shares.value, kind="stable")[:_CURVES] if space.random[k] in space.marginals]
    return replace(
        found,
        alpha=dict(zip(space.random, closed_form.importances(centre, space.factor).tolist(), strict=True))
        if len(parts) == 1 and np.linalg.norm(centre) > 0.3 * max(pf.beta or 0, 1)
        else {},
        design_point=dict(zip(space.names, space.from_normal(_on_limit(centre, pf)[None])[0].tolist(), strict=True)),
        first=shares.named(space.random),
        total=total.named(space.random),
        first_by=by,
        regions=[share for share, _ in parts],
        given={space.random[k]: failures.curve(k, space.marginals[space.random[k]]) for k in leading},
        densities=failures.densities(leading, space.random),
        notes=tuple(Note("method", oracle.columns, text) for text in remarks),
    )


def _on_limit(centre: Vector, pf: Probability) -> Vector:
    """For a plane, the design point lies in the direction of the failures' centre."""
    return centre * min((pf.beta or 0) / max(float(np.linalg.norm(centre)), 1e-9), 1)


def _allowing_for_crashes(sample: Weighted) -> Probability:
    sure = sample.failed & np.isfinite(sample.margins)
    if sure.sum() == sample.failed.sum():
        return sample.pf
    if sample.plain or not sure.any():
        return replace(sample.pf, low=binomial(sure.sum(), len(sure)).low)
    return replace(sample.pf, low=by_units(sample.weights[sure], sample.units[sure], len(sure)).low)


def _coordinates(space: InputSpace, scores: Matrix) -> Matrix:
    """The inputs that vary; one that depends on earlier ones has no marginal, so its own score stands for it."""
    points = space.from_normal(scores)[:, [space.names.index(name) for name in space.random]]
    return np.where([name in space.parents for name in space.random], scores, points)


def _on_surrogate(oracle: Oracle, sample: Weighted, seed: int) -> tuple[Shares, Shares, float] | None:
    """Fitted near the limit state, and judged on other runs by how much of the failure it gets wrong."""
    limit, space, (scores, columns) = oracle.limit, oracle.space, oracle.history()
    assert limit
    margins = limit.combined(limit.of_modes(columns.__getitem__, len(scores)), oracle.scales)
    usable = np.flatnonzero(np.isfinite(list(columns.values())).all(axis=0) & np.isfinite(margins))
    half = min(_TRAINED, len(usable) // 2) // 2
    fitted = [name for name in columns if name not in space.marginals or name not in space.random]
    if half < 20 or len(fitted) > MOST_RESPONSES:
        return None
    near = usable[np.argsort(np.abs(margins[usable]), kind="stable")[: max(2 * half, len(usable) // 10)]]
    rows = np.union1d(near[subset(len(near), half, seed)], usable[subset(len(usable), half, seed)])
    marginals = {name: space.marginals.get(name, _SCORE) for name in space.random}
    pairs = combinations(enumerate(space.random), 2)
    ties: dict[tuple[str, str], float | None] = {(a, b): r for (j, a), (k, b) in pairs if (r := space.copula[j, k])}
    x, levels = _coordinates(space, scores[rows]), {k: space.levels(k) for k in space.random if space.levels(k)}
    runs = Sample("", tuple(space.random), x, margins[rows], rows, levels, marginals, ties=ties, as_planned=True)
    surrogates = {}
    for name in (name for name in fitted if varies(columns[name][rows])):
        own = InputModel(replace(runs, y=columns[name][rows]), np.arange(len(rows)), x)
        surrogates[name] = fit_surrogate(Training.of(own, seed), own.sample.y, KINDS, no_progress)[0]

    def margins_of(points: Matrix, _: Vector | None = None) -> Vector:
        known = {name: np.full(len(points), columns[name][rows[0]]) for name in fitted}
        known |= {name: values for name, values in zip(space.random, points.T, strict=True) if name not in known}
        known |= {name: surrogate.predict(points) for name, surrogate in surrogates.items()}
        return np.nan_to_num(limit.combined(limit.of_modes(known.__getitem__, len(points)), oracle.scales))

    error = _misjudged(sample, scores[rows, 0], lambda checked: margins_of(_coordinates(space, checked)))
    acting = {k for surrogate in surrogates.values() for k in surrogate.columns}
    acting |= {k for k, name in enumerate(space.random) if name in columns}
    joint = InputModel(runs, np.arange(len(rows)), x).joint()
    surrogate_state = SurrogateLimitState(
        joint, margins_of, sorted(acting), affordable(surrogates.values(), len(space.random)), seed
    )
    if error > 0.6:
        return None
    if error > 0.01 or not sample.pf.low / 1.2 < (surrogate_state.sample.pf.value or 0) < 1.2 * sample.pf.high:
        # The joint distribution takes scores that the symmetric root of its correlation ties together.
        symmetric = sample.scores @ space.factor.T @ np.linalg.inv(linalg.sqrtm(space.copula).real)
        surrogate_state = replace(surrogate_state, real=replace(sample, scores=np.pad(symmetric, ((0, 0), (0, 1)))))
    misfit = error if surrogate_state.real else _UNCHECKED * error
    return *surrogate_state.indices(lambda index: misfit * (0.25 + np.sqrt(index * (1 - index))), sample.pf), error


def _misjudged(sample: Weighted, trained_on: Vector, margins_of: Margins) -> float:
    """The probability of being misjudged, over that of failure. Of the safe runs, the nearest are checked."""
    unseen = ~np.isin(sample.scores[:, 0], trained_on)
    failures = int(np.count_nonzero(sample.failed & unseen))
    rows = np.flatnonzero(unseen)
    rows = rows[subset(len(rows), int(len(rows) * min(_CHECKED / max(failures, 1), 1)))]
    rows = rows[np.argsort(sample.margins[rows], kind="stable")[: 3 * _CHECKED]]
    failed, weights = sample.failed[rows], sample.weights[rows]
    if not weights[failed].sum():
        return 1.0
    wrong = (margins_of(sample.scores[rows]) <= 0) != failed
    rarer = min(weights[failed].sum(), weights[~failed].sum() if sample.plain else np.inf)
    return float(weights[wrong].sum() / max(rarer, 1e-300) + 1 / failed.sum())
