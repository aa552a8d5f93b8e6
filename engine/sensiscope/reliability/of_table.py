"""Reliability from a table of runs: by counting, and then by what a surrogate and a fitted tail add."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensiscope.arrays import Matrix, Progress, Vector, subset
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.exploration import Explorer
from sensiscope.notes import Note
from sensiscope.probability.weighting import equivalent_count, resampled
from sensiscope.reliability import mixture
from sensiscope.reliability.conditional import FEWEST_FAILURES, Failures, rank_scores
from sensiscope.reliability.extrapolation import why_too_short
from sensiscope.reliability.limit_state import LimitState, scales_of
from sensiscope.reliability.result import Alternative, FailureCurve, Probability, Reliability, beta_of, warning_notes
from sensiscope.reliability.surrogate_limit_state import MOST_RESPONSES, SurrogateLimitState, affordable, narrower
from sensiscope.reliability.tail import fitted_tail
from sensiscope.reliability.weighted import binomial, running_share
from sensiscope.results import Z
from sensiscope.sample import Sample
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.shares import Shares
from sensiscope.wording import counted

_MOST_RUNS, _CURVES, _REDRAWS = 200_000, 12, 16
_OUT_OF_REACH = 1e-10
_EXTRAPOLATED = (
    "Few runs or none have failed, so the indices of failure are extrapolations of the surrogate and the mixture. "
    "For a rare event they can be far off."
)


@dataclass(frozen=True)
class Judged:
    limit: LimitState
    runs: Sample
    """Those that can be judged, with their margins as the response."""
    columns: dict[str, Vector]
    """What the limit state uses, for the same runs."""
    scales: Vector
    unjudged: int
    caveats: tuple[Note, ...] = ()

    @classmethod
    def of(
        cls, limit: LimitState, columns: dict[str, Vector], sample: Callable[[Vector], Sample], made: int
    ) -> "Judged":
        """``sample`` gives the runs in which some values are known, and ``made`` runs should have been."""
        of_modes = limit.of_modes(columns.__getitem__, len(columns[limit.columns[0]]))
        scales = scales_of(of_modes)
        runs = sample(limit.combined(of_modes, scales))
        if not runs.runs:
            raise NotApplicableError(f"No run has the values that “{limit.text}” needs.")
        return cls(limit, runs, {k: values[runs.rows] for k, values in columns.items()}, scales, made - runs.runs)

    @cached_property
    def evidence(self) -> int:
        """The failures, or the survivors if they are fewer."""
        return int(min(np.sum(self.runs.y <= 0), np.sum(self.runs.y > 0)))

    @cached_property
    def thinned(self) -> Sample:
        return self.runs.resampled(self.runs.weights).thinned(_MOST_RUNS, 0)

    @cached_property
    def scores(self) -> Matrix:
        return np.column_stack([rank_scores(values) for values in self.thinned.x.T])

    @cached_property
    def failures(self) -> Failures | None:
        """None with too few runs on either side."""
        used = self.thinned if self.runs.names and self.evidence >= FEWEST_FAILURES else None
        if used is None or min(np.sum(used.y <= 0), np.sum(used.y > 0)) < FEWEST_FAILURES:
            return None
        return Failures(self.scores, used.y <= 0, np.full(used.runs, 1 / used.runs), InputModel.of(used).clusters, True)


def by_counting(judged: Judged, seed: int) -> Reliability:
    runs, failed, together = judged.runs, judged.runs.y <= 0, judged.runs.widening**2
    hits, count = (failed.sum(), runs.runs) if runs.weights is None else equivalent_count(failed, runs.weights)
    pf, warnings = binomial(hits / together, count / together), [note.text for note in judged.caveats]
    warnings += [caution.text for caution in runs.cautions if runs.response not in caution.columns]
    warnings += [] if failed.any() else judged.limit.hints
    if judged.unjudged:
        worst = binomial((hits + (more := judged.unjudged * count / runs.runs)) / together, (count + more) / together)
        pf = replace(pf, high=worst.high)
        warnings.append(
            f"{counted(judged.unjudged, 'run')} gave no result, and may have failed. They are left out of the "
            "estimate, and count as failed at the high end of its interval."
        )
    even = runs.resampled(runs.weights, in_copies=True)
    trace = running_share(np.random.default_rng(seed).permutation(np.sort(even.y <= 0)), even.widening**2)
    found = Reliability(
        fails=judged.limit.text,
        method="table",
        runs=runs.runs,
        crashed=judged.unjudged,
        pf=pf,
        beta=pf.beta,
        alpha=dict.fromkeys(runs.names),
        first=dict.fromkeys(runs.names),
        total=dict.fromkeys(runs.names),
        trace=trace,
        warnings=warnings,
        notes=warning_notes(warnings, judged.limit.columns),
    )
    if not (failures := judged.failures):
        return found
    used, shares, given = judged.thinned, failures.first_order(), {}
    for column in np.argsort(-shares.value, kind="stable")[:_CURVES]:
        name, (scores, *probabilities) = used.names[column], failures.given(column)
        order = np.argsort(judged.scores[:, column])
        x = used.x[order[np.searchsorted(judged.scores[order, column], scores - 0.0051).clip(0, used.runs - 1)], column]
        if name in used.levels:
            x = np.array([runs.levels[name].index(used.levels[name][int(code)]) for code in x])
        given[name] = FailureCurve(x.tolist(), *(values.tolist() for values in probabilities))
    first = shares.named(used.names)
    return replace(found, first=first, first_by={"failures": first}, given=given)


def in_depth(judged: Judged, explorer: Callable[[str], Explorer], seed: int, progress: Progress) -> Reliability:
    """``explorer`` gives a response's surrogate."""
    found, runs = by_counting(judged, seed), judged.runs
    rare, by, alternatives = judged.evidence < FEWEST_FAILURES, dict(found.first_by), {}
    warnings, notes = list(found.warnings), list[Note]()
    if failures := judged.failures:
        leading = [runs.names.index(name) for name in found.given]
        by["cross-entropy"] = failures.by_cross_entropy(leading).named(runs.names)
        found = replace(found, densities=failures.densities(leading, runs.names))
    if runs.names and runs.runs >= 30:
        by["mixture"] = mixture.mixture_indices(judged.scores, judged.thinned.y, seed).named(runs.names)
    progress(0.2)
    column, sign, threshold = judged.limit.threshold or ("", "<", 0.0)
    values = judged.columns[column] if column else runs.y
    values = values if runs.weights is None else values[resampled(runs.weights)]
    if tail := fitted_tail(values, threshold, ">" in sign, rare, seed):
        alternatives["distribution"] = tail
    progress(0.3)
    first, without_surrogate, declared = Shares.of(by.get("failures") or found.first), found, False
    try:
        model = _Surrogates(judged, explorer, seed)
        alternatives["surrogate"], declared = model.probability(rare), not model.is_inferred
        progress(0.7)
        own, total = model.indices(alternatives["surrogate"].pf)
        first, by["surrogate"] = narrower(first, own), own.named(runs.names)
        point = dict(zip(runs.names, model.surrogate_state.design_point().tolist(), strict=True))
        found = replace(found, total=total.named(runs.names), design_point=point, given=found.given or model.given(own))
    except NotApplicableError as error:
        notes.append(Note("method", tuple(judged.limit.columns), f"There are no total indices of failure. {error}"))
    best = first.named(runs.names) if np.isfinite(first.value).any() else by.get("mixture", found.first)
    if rare and any(best.values()):
        pf = alternatives["surrogate"].pf.value if "surrogate" in alternatives else None
        if refusal := why_too_short(runs.y, pf, Shares.of(best), [*map(Shares.of, by.values())], declared):
            found, best, by, notes = without_surrogate, without_surrogate.first, {}, []
            warnings.append(f"{refusal} Add runs near failure, or ask the model by the method subset.")
        else:
            warnings.append(_EXTRAPOLATED if "surrogate" in by else mixture.RARE)
    notes[:0] = warning_notes(warnings, judged.limit.columns)
    return replace(found, first=best, first_by=by, alternatives=alternatives, warnings=warnings, notes=tuple(notes))


class _Surrogates:
    """The limit state on the responses' surrogates, with what they leave unexplained added as scatter."""

    def __init__(self, judged: Judged, explorer: Callable[[str], Explorer], seed: int) -> None:
        self.judged, self.seed, runs = judged, seed, judged.runs
        responses = [name for name, values in judged.columns.items() if name not in runs.names and np.ptp(values)]
        if not 0 < len(responses) <= MOST_RESPONSES:
            raise NotApplicableError(f"They need a failure that depends on 1 to {MOST_RESPONSES} responses that vary.")
        self.explorers = {name: explorer(name) for name in responses}
        self.residuals = {name: np.sort(found.residuals) for name, found in self.explorers.items()}
        some = runs.take(np.lexsort(runs.x.T[:4])[subset(runs.runs, 20_000, seed)])
        self.input_model = InputModel.of(some)
        surrogates = [found.surrogate for found in self.explorers.values()]
        used = {found.runs.names[k] for found in self.explorers.values() for k in found.surrogate.columns}
        acting = [k for k, name in enumerate(runs.names) if name in used or name in judged.columns]
        budget = affordable(surrogates, len(runs.names)) // 2
        self.surrogate_state = SurrogateLimitState(self.input_model.joint(), self._margins, acting, budget, seed)
        if not acting or self._scatter > 0.9:
            raise NotApplicableError("The inputs do not predict the margin well enough.")
        if not _OUT_OF_REACH < (self.surrogate_state.sample.pf.value or 0) < 0.999:
            raise NotApplicableError("The surrogate fails nowhere, or everywhere, within the inputs' distributions.")

    def _margins(self, points: Matrix, luck: Vector) -> Vector:
        judged = self.judged
        columns = {name: np.full(len(points), values[0]) for name, values in judged.columns.items()}
        columns |= dict(zip(judged.runs.names, points.T, strict=True))
        for name, found in self.explorers.items():
            residuals = self.residuals[name]
            columns[name] = found.predict({k: columns[k] for k in judged.runs.names})
            columns[name] += residuals[(luck * len(residuals)).astype(int)] - residuals.mean()
        of_modes = judged.limit.of_modes(columns.__getitem__, len(points))
        return np.nan_to_num(judged.limit.combined(of_modes, judged.scales))

    @cached_property
    def _scatter(self) -> float:
        """Of the errors out of fold, in standard deviations of the response; in its tails, if they are worse there."""
        shares = []
        for found in self.explorers.values():
            errors = (found.residuals / found.surrogate.spread)[np.argsort(found.surrogate.held_out)]
            tenth = max(len(errors) // 10, 5)
            shares += [np.sqrt(np.mean(part**2)) for part in (errors, np.append(errors[:tenth], errors[-tenth:]))]
        return float(max(shares))

    def _share_below(self, margin: float) -> float:
        sample = self.surrogate_state.sample
        return float(sample.weights[sample.margins <= margin].sum())

    @cached_property
    def _misfit(self) -> float:
        """How far off the margin may be where it fails: more, the further that is from the runs."""
        sample, runs = self.surrogate_state.sample, self.judged.runs
        beyond = max(np.log10(1 / (runs.runs * (sample.pf.value or 1))) + 1, 0)
        return float(self._scatter * (1 / np.sqrt(self.judged.evidence + 1) + beyond / 2))

    def probability(self, extrapolated: bool) -> Alternative:
        """Its interval shifts the margin by the misfit, and by what other inferred distributions would do to it."""
        sample, generator = self.surrogate_state.sample, np.random.default_rng(self.seed)
        rows, shifts = sample.failures(150, self.seed), []
        for _ in range(_REDRAWS if self.is_inferred else 0):
            others = dict(enumerate(self.input_model.marginals))
            others |= self.input_model.redrawn(np.array(self.surrogate_state.acting), generator)
            joint = self.input_model.joint(marginals=list(others.values()))
            shifts.append(np.mean(self.surrogate_state.margins_at(sample.scores[rows], joint) - sample.margins[rows]))
        value = sample.pf.value or 0
        # An inferred bound is a guess that a tail cannot afford, so the error is at least that of a normal fit.
        least = 0.8 * np.sqrt((1 + beta_of(value) ** 2 / 2) / self.judged.runs.runs) * self.is_inferred
        shift = Z * float(np.hypot(self._misfit, max(np.sqrt(np.mean(np.square(shifts or [0]))), least)))
        low, high = self._share_below(-shift) * sample.pf.low / value, self._share_below(shift) * sample.pf.high / value
        remark = "on inferred distributions" if self.is_inferred else "on the declared distributions"
        return Alternative(Probability(value, low, min(high, 1.0)), extrapolated, remark)

    @cached_property
    def is_inferred(self) -> bool:
        return any(self.input_model.marginals[k].source != "declared" for k in self.surrogate_state.acting)

    def given(self, first: Shares) -> dict[str, FailureCurve]:
        """Of the leading inputs that depend on no other."""
        sample, joint, names = self.surrogate_state.sample, self.surrogate_state.joint, self.judged.runs.names
        failures = Failures(sample.scores, sample.failed, sample.weights, sample.units, sample.plain)
        leading = [k for k in np.argsort(-first.value, kind="stable")[:_CURVES] if k in joint.alone]
        return {names[k]: failures.curve(k, joint.marginals[k]) for k in leading}

    def indices(self, probability: Probability) -> tuple[Shares, Shares]:
        pf, band = self.surrogate_state.sample.pf.value or 0, (self._scatter + self._misfit) / 2
        error = (self._share_below(band) - self._share_below(-band)) / min(pf, 1 - pf)
        inferred = 4 / np.sqrt(self.judged.runs.runs) * self.is_inferred
        least = error / 4 + 3 * self._misfit * (self.judged.evidence < FEWEST_FAILURES)
        return self.surrogate_state.indices(
            lambda index: least + (error + inferred) * np.sqrt(index * (1 - index)), probability
        )
