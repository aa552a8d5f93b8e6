"""What to run next: to sharpen the indices, or the boundary of some requirements, or to confirm a change.

For the first two, runs are picked one by one from many candidates. Each is the one that would most lessen the doubt at
all candidates together, where that doubt counts as far as it bears on the aim (Cohn, Ghahramani and Jordan 1996).
Confirming runs are a Latin hypercube of the changed inputs, so that they can simply be counted.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg, special

from sensiscope.arrays import Matrix, Vector, repeats, subset, varies
from sensiscope.designs.plan import CHOSEN
from sensiscope.designs.sampling import latin_points
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.improvement.candidates import Candidates
from sensiscope.improvement.levers import InputChange, Levers
from sensiscope.improvement.outlook import Outlook, input_model_of, judged_by
from sensiscope.improvement.stand_in import Columns, StandIn
from sensiscope.notes import Note
from sensiscope.probability.marginals import moments
from sensiscope.probability.points import even_points
from sensiscope.reliability.limit_state import scales_of
from sensiscope.results import Result, plain
from sensiscope.sobol.result import Sobol
from sensiscope.study import Study
from sensiscope.study.chosen import Aim, Batch, marks_of
from sensiscope.wording import listed, number

MOST_RUNS = 2_000
_MOST_RESPONSES, _MOST_AXES, _MOST_KNOWN = 12, 16, 1_000
_CANDIDATES, _SCREENED = 2_048, 2**14
_WIDTH = 1.3
"""Candidates for a boundary are spread this much wider than the inputs, since it often lies in their tails."""
_TEMPERING = 0.75
"""The doubt is itself a rough estimate, so only this power of it counts."""
_DECAY = 1.6
"""Of the errors' correlation, per deviation of an input."""
_LEAST_NUGGET = 0.01
_MATTERS = 0.02


@dataclass(frozen=True)
class Wish:
    runs: int
    aim: Aim
    responses: list[str] = field(default_factory=list)
    requirements: list[str] = field(default_factory=list)
    mean: dict[str, float] = field(default_factory=dict)
    scatter: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (isinstance(self.runs, Integral) and not isinstance(self.runs, bool) and 0 < self.runs <= MOST_RUNS):
            raise SensiscopeError(f"Ask for a whole number of runs from 1 to {MOST_RUNS:,}, not {self.runs!r}.")

    @classmethod
    def of(
        cls,
        study: Study,
        runs: int,
        requirements: Sequence[str] = (),
        change: InputChange | None = None,
        response: str = "",
    ) -> Self:
        """With neither requirements nor a change, it is for the indices of one response, or of the first ones."""
        if CHOSEN in study.table and marks_of(study) is None:
            raise SensiscopeError(
                f"Proposed runs are marked in a column “{CHOSEN}”. Rename the one that the table has."
            )
        if change is not None:
            return cls(runs, "confirm", requirements=list(requirements), mean=change.mean, scatter=change.scatter)
        if requirements:
            return cls(runs, "boundary", requirements=list(requirements))
        varying = [name for name in study.scalars or study.responses[-1:] if varies(study.drawn(name))]
        return cls(runs, "indices", [response] if response else varying[:_MOST_RESPONSES])

    def to_stored(self) -> dict[str, Any]:
        return asdict(self) | {"runs": int(self.runs)}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """It may come from an address."""
        with suppress(LookupError, TypeError, ValueError, AttributeError):
            responses, requirements = ([*map(str, stored[key])] for key in ("responses", "requirements"))
            mean, scatter = ({str(k): float(value) for k, value in stored[key].items()} for key in ("mean", "scatter"))
            is_whole = stored["aim"] in _AIMS and (requirements or stored["aim"] == "indices")
            if is_whole and (np.abs([*mean.values(), *scatter.values()]) < 1e300).all():
                return cls(stored["runs"], stored["aim"], responses, requirements, mean, scatter)
        raise SensiscopeError("This link does not say which runs to propose. Ask for them again under Improve.")


@dataclass(frozen=True, kw_only=True)
class Proposal(Result):
    wish: Wish
    table: pd.DataFrame

    @property
    def batch(self) -> Batch:
        inputs = {
            name: plain(own.to_numpy(object, na_value=None)) for name, own in self.table.items() if name != CHOSEN
        }
        return Batch(self.wish.aim, inputs, self.wish.mean, self.wish.scatter)

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def to_rows(self) -> list[list[str]]:
        inputs = self.table.drop(columns=CHOSEN)
        return [
            [*inputs],
            *([k if isinstance(k, str) else number(k, 4) for k in run] for run in inputs.to_numpy(object)),
        ]


def propose(study: Study, wish: Wish, indices: Callable[[str], Sobol], seed: int = 0) -> Proposal:
    seed = int(np.random.default_rng([seed, int(study.chosen.sum())]).integers(2**31))
    candidates, points, notes = _AIMS[wish.aim](study, wish, indices, seed)
    table = candidates.table(points)
    if len(table) < wish.runs:
        notes.append(
            f"Only {len(table):,} of the {wish.runs:,} runs could be placed among the inputs' levels and filters."
        )
    return Proposal(wish=wish, table=table, notes=tuple(Note("method", (), text) for text in notes))


Placed = tuple[Candidates, dict[str, Vector], list[str]]


def _for_indices(study: Study, wish: Wish, indices: Callable[[str], Sobol], seed: int) -> Placed:
    stand_ins, reason = {}, "No response varies, so there is no index to sharpen."
    for name in wish.responses:
        try:
            stand_ins[name] = StandIn(study.sample(name), indices(name))
        except NotApplicableError as error:
            reason = str(error)
    if not stand_ins:
        raise NotApplicableError(reason)
    # A response whose indices are settled needs no runs.
    needs = {name: own.indices.open_to_runs**2 + 1e-12 for name, own in stand_ins.items()}
    candidates = Candidates(study, input_model_of(study.sample(max(needs, key=needs.__getitem__))))
    shares = _shares(candidates, stand_ins, needs)
    points, weights = _spread(candidates, shares, max(_CANDIDATES, 2 * wish.runs), 1, seed)
    doubt = np.zeros(len(weights))
    for name, own in stand_ins.items():
        refitted = own.refitted(points)
        for variances in (own.usual_error(points, refitted.mean(axis=0))[0] ** 2, refitted.var(axis=0)):
            doubt += needs[name] * variances / (weights @ variances + 1e-300)
    picked = _picked(
        candidates, points, shares, weights * (doubt + 1e-3 * doubt.mean() + 1e-300) ** _TEMPERING, wish.runs, stand_ins
    )
    inferred = [name for name, own in stand_ins.items() if own.indices.largest_term == "distributions"]
    limit = (
        f"Most of the doubt about {listed(inferred, 3)} comes from the inputs' inferred distributions, "
        "which chosen runs cannot mend. Declare the distributions, or draw more runs as the first ones were drawn."
    )
    return candidates, picked, [limit] * bool(inferred)


def _for_boundary(study: Study, wish: Wish, indices: Callable[[str], Sobol], seed: int) -> Placed:
    outlook = Outlook(study, wish.requirements, Levers(), indices, seed)
    if not (stand_ins := outlook.stand_ins):
        raise NotApplicableError(f"{listed(wish.requirements)} uses no response that varies, so its boundary is known.")
    candidates = Candidates(study, outlook.input_model)
    shares = _shares(candidates, stand_ins, dict.fromkeys(stand_ins, 1.0))
    points, weights = _spread(candidates, shares, _SCREENED, _WIDTH, seed)
    predicted = outlook.predicted(points)
    of_modes = outlook.of_modes(points | predicted)
    scales = scales_of(of_modes)
    margins, squares = outlook.limit.combined(of_modes, scales), np.zeros(len(weights))
    for name, own in stand_ins.items():
        missed = predicted | {name: predicted[name] + own.usual_error(points, predicted[name])[0]}
        squares += (outlook.limit.combined(outlook.of_modes(points | missed), scales) - margins) ** 2
    # The chance that a point is on the other side; but some points must count, however sure the surrogates are.
    nearest = np.partition(np.abs(margins), count := min(max(4 * wish.runs, 200), len(margins) - 1))
    errors = np.hypot(1.5 * np.sqrt(squares), (nearest[count] - nearest.min()) / 2 + 1e-12)
    doubt = np.exp(-(((np.abs(margins) - nearest.min()) / errors) ** 2) / 2) * weights + 1e-300
    kept = np.argsort(-doubt, kind="stable")[: max(_CANDIDATES // 2, 2 * wish.runs)]
    near = {name: values[kept] for name, values in points.items()}
    is_one_sided = (margins > 0).all() or (margins <= 0).all()
    aside = "The surrogates find no boundary within the inputs' distributions. These runs come nearest to it."
    return (
        candidates,
        _picked(candidates, near, shares, doubt[kept], wish.runs, stand_ins),
        [aside] * bool(is_one_sided),
    )


def _for_confirming(study: Study, wish: Wish, _: Callable[[str], Sobol], seed: int) -> Placed:
    change, model = InputChange(wish.mean, wish.scatter), input_model_of(judged_by(study, wish.requirements).runs)
    candidates, sample = Candidates(study, model), model.sample
    if unknown := [name for name in change.names if name not in candidates.names]:
        raise SensiscopeError(f"The change is of {listed(unknown)}, which this study does not vary.")
    points = candidates.at(special.ndtri(latin_points(wish.runs, len(sample.names), np.random.default_rng(seed))), seed)
    for name in change.names:
        points[name] = change.applied(name, points[name], moments(model.marginals[sample.names.index(name)])[0])
    return candidates, points, []


_AIMS = {"indices": _for_indices, "boundary": _for_boundary, "confirm": _for_confirming}


def _shares(candidates: Candidates, stand_ins: Mapping[str, StandIn], needs: Mapping[str, float]) -> Vector:
    """How much each input matters to these responses together."""
    found = np.zeros(len(candidates.names))
    for name, own in stand_ins.items():
        by_input = dict(zip(own.explorer.runs.names, own.nearness.shares, strict=True))
        found += needs[name] * np.array([by_input.get(k, 0) for k in candidates.names])
    return found / found.sum()


def _spread(
    candidates: Candidates, shares: Vector, count: int, width: float, seed: int
) -> tuple[dict[str, Vector], Vector]:
    """Candidates, with weights by which they stand for the inputs' distribution."""
    scores, acting = np.empty((count, len(shares))), shares > _MATTERS
    scores[:, np.argsort(-shares, kind="stable")] = special.ndtri(even_points(count, len(shares), seed))
    width = min(width, np.sqrt(1 + 3 / max(acting.sum(), 1)))
    weights = np.exp(-(width**2 - 1) / 2 * np.sum(scores[:, acting] ** 2, axis=1))
    points = candidates.at(scores * np.where(acting, width, 1), seed)
    if not (kept := candidates.allowed(points)).any():
        raise NotApplicableError("No new point meets the study's filters. Lift one.")
    return {name: values[kept] for name, values in points.items()}, weights[kept] / weights[kept].sum()


def _picked(
    candidates: Candidates, points: Columns, shares: Vector, doubt: Vector, count: int, stand_ins: Mapping[str, StandIn]
) -> dict[str, Vector]:
    """The errors are taken for a Gaussian process that is known at the runs, and that may be additive or not."""
    study, sample = candidates.study, candidates.input_model.sample
    rows = np.append(sample.rows, np.flatnonzero(study.trains_only))
    run = np.column_stack([study.filled(name)[rows] for name in sample.names])
    x = np.column_stack([points[name] for name in sample.names])
    noise = np.mean(
        [own.indices.is_mostly_noise * getattr(own.indices.unexplained, "value", 0) for own in stand_ins.values()]
    )
    known, nugget = run[subset(len(run), _MOST_KNOWN)], max(float(noise), _LEAST_NUGGET)
    covariance = _covariance(np.vstack([known, x]), sample.x.std(axis=0), sample.categorical, shares)
    root = linalg.cholesky(covariance[: len(known), : len(known)] + nugget * np.eye(len(known)), lower=True)
    explained = linalg.solve_triangular(root, covariance[: len(known), len(known) :], lower=True)
    left = covariance[len(known) :, len(known) :] - explained.T @ explained
    # A setting that has been run, or picked, comes again only when all others are used up.
    settings = repeats(np.vstack([run, x]))
    uses, settings = np.bincount(settings[: len(run)], minlength=settings.max() + 1).clip(max=1), settings[len(run) :]
    doubt, variances, found = doubt / doubt.max(), np.diag(left).copy(), []
    gains, steps = np.square(left) @ doubt, np.empty((min(count, len(x)), len(x)))
    for step in range(len(steps)):
        is_fresh = uses[settings] == uses[settings].min()
        found.append(best := int(np.where(is_fresh, gains / (variances + nugget), -np.inf).argmax()))
        uses[settings[best]] += 1
        steps[step] = own = (left[best] - steps[:step, best] @ steps[:step]) / np.sqrt(variances[best] + nugget)
        weighted = doubt * own
        gains += own * (own * (own @ weighted) - 2 * (left @ weighted - (steps[:step] @ weighted) @ steps[:step]))
        variances -= own**2
    return {name: values[found] for name, values in points.items()}


def _covariance(x: Matrix, spreads: Vector, categorical: Vector, shares: Vector) -> Matrix:
    found = np.ones((len(x), len(x)), np.float32)
    for column in np.argsort(-shares, kind="stable")[:_MOST_AXES]:
        z = ((x[:, column] - x[:, column].mean()) / spreads[column]).astype(np.float32)
        distances = (
            np.float32(3) * (z[:, None] != z) if categorical[column] else np.float32(_DECAY) * np.abs(z[:, None] - z)
        )
        weight = np.float32(min(np.sqrt(shares[column]), 0.9))
        found *= 1 - weight + weight * np.exp(-distances) * (1 + distances)
    return found.astype(float)
