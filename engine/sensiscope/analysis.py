"""The list of analyses, and how one of them is run on a study."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sensiscope.arrays import Progress, no_progress
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.estimators.convergence import converge
from sensiscope.estimators.correlation import correlate
from sensiscope.estimators.effects import effects
from sensiscope.estimators.exploration import Explorer
from sensiscope.estimators.fields import field_indices
from sensiscope.estimators.fits import fit_distributions
from sensiscope.estimators.inputs import describe_inputs
from sensiscope.estimators.schemes import compare_schemes
from sensiscope.estimators.screening import is_screening_design, screen
from sensiscope.estimators.summary import summarize, summarize_weighted
from sensiscope.improvement.levers import Levers
from sensiscope.improvement.matching import match
from sensiscope.improvement.plan import improve
from sensiscope.improvement.prediction.predictor import Predictor
from sensiscope.improvement.proposals import Wish, propose
from sensiscope.reliability.limit_state import LimitState, breach_of
from sensiscope.reliability.of_table import Judged, by_counting, in_depth
from sensiscope.results import Result, Unavailable, needed
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.designed import ESTIMATORS
from sensiscope.sobol.methods import METHODS, sobol, with_surrogate
from sensiscope.study import Study
from sensiscope.study.along import bare_histories, values_of
from sensiscope.wording import listed

Outcome = Result | Unavailable
_QUICK_CELLS = 1_200_000


@dataclass(frozen=True)
class Request:
    """One analysis of one column."""

    part: str
    column: str
    method: str = "auto"
    seed: int = 0
    question: str = ""
    """What the part needs beside the column, such as the condition for failure."""
    step: int = -1
    """Of a field that has several."""

    def __post_init__(self) -> None:
        check_choices([] if self.part in PARTS else [self.part], self.method, self.seed)
        if not PARTS[self.part].has_method:
            object.__setattr__(self, "method", "auto")


Fetch = Callable[[Request], Outcome]


@dataclass(frozen=True)
class AnalysisTask:
    study: Study
    request: Request
    fetch: Fetch
    """Gives the outcome of another request, which may be at hand already."""
    progress: Progress

    @property
    def sample(self) -> Sample:
        return self.study.sample(self.request.column)

    def even_sample(self, *, in_copies: bool = False) -> Sample:
        """For an analysis that cannot weight runs."""
        sample = self.sample
        return sample.resampled(sample.weights, in_copies=in_copies)

    def result(self, part: str, method: str | None = None, column: str | None = None) -> Any:
        own = self.request
        return needed(self.fetch(Request(part, column or own.column, method or own.method, own.seed)))

    def indices_of(self, response: str) -> Any:
        return self.result("sobol", column=response)


@dataclass(frozen=True)
class AnalysisPart:
    title: str
    run: Callable[[AnalysisTask], Result]
    has_method: bool = False
    by_default: Callable[[Study], bool] = lambda _: True
    is_light: Callable[[Study, Request], bool] = lambda *_: False
    """Whether it is done at once, unless the table is large."""
    uses_inputs: bool = True
    grounds: Callable[[Study, Request], list[Any]] = lambda *_: []
    """What else the outcome depends on."""
    is_question: bool = False
    """It is about the whole study, and is asked for apart from those of a response."""


def _summary(task: AnalysisTask) -> Result:
    name = task.request.column
    values, met, blocks = task.study.drawn(name), task.study.feasibility_of(name), task.study.blocks(name)
    if met is not None and blocks and blocks.layout.has_steps:
        met = np.where(np.isnan(values), np.nan, met)
    if task.study.weights is not None:
        return summarize_weighted(name, values, task.study.weights, met)
    return summarize(name, values, met, blocks.widening if blocks else 1)


def _fits(task: AnalysisTask) -> Result:
    name = task.request.column
    values = task.study.drawn(name) if task.study.weights is None else task.even_sample().y
    return fit_distributions(name, values, seed=task.request.seed, progress=task.progress)


def _sobol(task: AnalysisTask) -> Result:
    return sobol(task.sample, method=task.request.method, seed=task.request.seed, progress=task.progress)


def _convergence(task: AnalysisTask) -> Result:
    return converge(task.even_sample(), task.result("sobol"), seed=task.request.seed, progress=task.progress)


def _screening(task: AnalysisTask) -> Result:
    return screen(task.sample, lambda method: task.result("sobol", method), task.request.seed)


def _sampling(task: AnalysisTask) -> Result:
    return compare_schemes(task.sample, task.result("sobol"), seed=task.request.seed, progress=task.progress)


def failure_request(study: Study, fails: str, method: str = "auto", seed: int = 0) -> Request:
    """It is filed under the first response that the condition names."""
    columns = map(study.behind, LimitState.parse(fails, study.vocabulary).columns)
    named = [name for name in columns if name in study.responses]
    if not named:
        raise SensiscopeError(f"“{fails}” names no response. Use {listed(study.responses, last='or') or 'one'}.")
    return Request("reliability", named[0], method, seed, fails)


def _limit_state(study: Study, request: Request) -> LimitState:
    """As asked; or the breach of any constraint on the column."""
    constraints = study.constraints_on(request.column)
    if not (request.question or constraints):
        raise NotApplicableError(
            f"Nothing says when {request.column} fails. Add a constraint under Setup, or give --fails."
        )
    return LimitState.parse(request.question or breach_of(constraints, study.vocabulary), study.vocabulary)


def _reliability(task: AnalysisTask) -> Result:
    study, request = task.study, task.request
    limit = _limit_state(study, request)
    made = int(np.count_nonzero(study.complete & ~study.steps))
    columns = {name: study.drawn(name) for name in limit.columns}
    judged = Judged.of(limit, columns, lambda margins: study.sample(request.column, margins), made)
    judged = replace(judged, caveats=(*study.lost_constraints, *bare_histories(study, limit.columns)))
    if request.method == "bins":
        return by_counting(judged, request.seed)
    method = with_surrogate(request.method)
    return in_depth(
        judged,
        lambda name: Explorer(study.sample(name), task.result("sobol", method, name)),
        request.seed,
        task.progress,
    )


def _of_failure(study: Study, request: Request) -> list[Any]:
    try:
        limit = _limit_state(study, request)
    except NotApplicableError:
        return []
    return [limit.text, *map(study.fingerprint, limit.columns), study.settings.noisy, study.lost_constraints]


def field_request(study: Study, family: str, seed: int = 0, step: int = -1) -> Request:
    own = study.families[family]
    return Request("fields", own.columns[0], seed=seed, question=family, step=step % max(len(own.steps), 1))


def _fields(task: AnalysisTask) -> Result:
    study, request = task.study, task.request
    family = study.families[request.question]
    values = values_of(study, family, request.step)
    sample = replace(study.sample(request.column, values.peaks()), response=family.name)
    found = field_indices(sample, family.labels, values, request.seed, task.progress)
    return replace(found, step=family.steps[request.step], axis=family.axis) if family.steps else found


def _of_family(study: Study, request: Request) -> list[Any]:
    family = study.families.get(request.question)
    return (
        [*map(study.fingerprint, family.columns), family.array and (family.array.digest, family.at)] if family else []
    )


def _asking(part: str, study: Study, question: dict[str, Any], method: str, seed: int) -> Request:
    """It is filed under the first response that it is about."""
    if not study.responses:
        raise NotApplicableError("No column is a response yet. Choose one under Setup, or with --response.")
    named = (name for name in map(study.behind, _columns_of(study, question)) if name in study.responses)
    return Request(part, next(named, study.responses[0]), with_surrogate(method), seed, json.dumps(question))


def _columns_of(study: Study, question: dict[str, Any]) -> list[str]:
    used = (name for text in question["requirements"] for name in study.condition(text).columns)
    return list(dict.fromkeys([*used, *question.get("responses", ())]))


def _of_question(study: Study, request: Request) -> list[Any]:
    columns = _columns_of(study, json.loads(request.question))
    confirming = [own.rows_in(study).tolist() for own in study.batches if own.aim == "confirm"]
    confirming = list(filter(None, confirming)) * (request.part == "improvement")
    return [*map(study.fingerprint, columns), study.settings.noisy, study.settings.where, confirming]


def improvement_request(
    study: Study, requirements: Sequence[str], levers: Levers, method: str = "auto", seed: int = 0
) -> Request:
    levers.check(study)
    question = {"requirements": list(dict.fromkeys(requirements)), "levers": levers.to_stored()}
    return _asking("improvement", study, question, method, seed)


def _improvement(task: AnalysisTask) -> Result:
    asked = json.loads(task.request.question)
    levers = Levers.from_stored(asked["levers"])
    return improve(task.study, asked["requirements"], levers, task.indices_of, task.request.seed, task.progress)


def proposal_request(study: Study, wish: Wish, method: str = "auto", seed: int = 0) -> Request:
    return _asking("proposal", study, wish.to_stored(), method, seed)


def _proposal(task: AnalysisTask) -> Result:
    return propose(task.study, Wish.from_stored(json.loads(task.request.question)), task.indices_of, task.request.seed)


def matching_request(study: Study, measured: Mapping[str, float], method: str = "auto", seed: int = 0) -> Request:
    question = {"requirements": [], "responses": list(measured), "measured": list(measured.values())}
    return _asking("matching", study, question, method, seed)


def _matching(task: AnalysisTask) -> Result:
    asked = json.loads(task.request.question)
    measured = dict(zip(asked["responses"], asked["measured"], strict=True))
    return match(task.study, measured, task.indices_of, task.request.seed, task.progress)


def predictor_of(
    study: Study, responses: Sequence[str], fetch: Fetch, method: str = "auto", seed: int = 0
) -> Predictor:
    outcomes: dict[str, Any] = {k: fetch(Request("sobol", k, with_surrogate(method), seed)) for k in responses}
    return Predictor(study, outcomes)


def _on_request(_: Study) -> bool:
    return False


def _always(*_: Any) -> bool:
    return True


def _is_by_bins(_: Study, request: Request) -> bool:
    return request.method == "bins"


def _has_few_inputs(study: Study, _: Request) -> bool:
    return len(study.inputs) <= 30


PARTS = {
    "summary": AnalysisPart("Summary", _summary, is_light=_always, uses_inputs=False),
    "correlation": AnalysisPart(
        "Correlation", lambda task: correlate(task.even_sample(in_copies=True)), is_light=_always
    ),
    "fits": AnalysisPart("Distribution fits", _fits, uses_inputs=False),
    "inputs": AnalysisPart(
        "Input distributions",
        lambda t: describe_inputs(t.sample, t.request.seed),
        by_default=_on_request,
        is_light=_has_few_inputs,
    ),
    "sobol": AnalysisPart("Sobol' indices", _sobol, has_method=True, is_light=_is_by_bins),
    "effects": AnalysisPart(
        "Sobol' functions", lambda t: effects(t.sample, t.result("sobol")), has_method=True, by_default=_on_request
    ),
    "convergence": AnalysisPart("Convergence", _convergence, has_method=True, by_default=_on_request),
    "sampling": AnalysisPart("Sampling schemes", _sampling, by_default=_on_request),
    "screening": AnalysisPart("Screening", _screening, by_default=lambda study: is_screening_design(study.layout)),
    "reliability": AnalysisPart(
        "Reliability", _reliability, has_method=True, by_default=_on_request, is_light=_is_by_bins, grounds=_of_failure
    ),
    "fields": AnalysisPart("Indices weighted by variance", _fields, by_default=_on_request, grounds=_of_family),
    "improvement": AnalysisPart("The cheapest change", _improvement, True, grounds=_of_question, is_question=True),
    "proposal": AnalysisPart("The next runs", _proposal, True, grounds=_of_question, is_question=True),
    "matching": AnalysisPart("Matching measurements", _matching, True, grounds=_of_question, is_question=True),
}
OF_RESPONSES = {name: part for name, part in PARTS.items() if not part.is_question}


def check_choices(parts: list[str], method: str, seed: int) -> None:
    for part in parts:
        if part not in OF_RESPONSES:
            raise SensiscopeError(f"There is no analysis “{part}”. Choose {listed(OF_RESPONSES, 99, 'or')}.")
    if method not in METHODS:
        raise SensiscopeError(f"There is no method “{method}”. Choose {listed(METHODS, 99, 'or')}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise SensiscopeError(f"The seed must be a whole number from 0 up, not {seed!r}.")


def own_method(study: Study) -> str:
    """The method that the runs were planned for."""
    return "design" if study.plan and study.plan.design in ESTIMATORS and not study.filtered.is_changed else "auto"


def compute(study: Study, request: Request, fetch: Fetch, progress: Progress = no_progress) -> Outcome:
    try:
        return PARTS[request.part].run(AnalysisTask(study, request, fetch, progress))
    except NotApplicableError as error:
        return Unavailable(str(error))


def is_quick(study: Study, request: Request) -> bool:
    """Whether it takes so little time that a job would only add to the wait."""
    part = PARTS[request.part]
    cells = study.runs * (len(study.inputs) + 10 if part.uses_inputs else 1)
    return part.is_light(study, request) and cells < _QUICK_CELLS


def grounds(study: Study, request: Request) -> list[Any]:
    """Everything that the outcome depends on, apart from the code."""
    settings, column = study.settings, request.column
    design: list[Any] = [study.layout and study.layout.key, study.plan and (study.plan.inputs, study.plan.budgets)]
    design += [study.fingerprint_of_runs]
    if not PARTS[request.part].uses_inputs:
        limits = settings.constraints if request.part == "summary" else []
        columns = [column, *study.constrained_columns] if limits else [column]
        return [request, *map(study.fingerprint, columns), limits, design]
    stated = [settings.distributions, settings.correlation, settings.input_groups, column in settings.noisy, design]
    stated += [study.questions, study.cautions, study.filtered if study.restrictions else None]
    return [
        request,
        *map(study.fingerprint, [column, *study.inputs]),
        *stated,
        PARTS[request.part].grounds(study, request),
    ]


def one_thread() -> threadpool_limits:
    """The matrices are small, so more threads only wait for each other; and sums then come in one order."""
    return threadpool_limits(1)
