"""The Python interface: analyse a table and get the results."""

import html
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sensiscope import findings, intake
from sensiscope.analysis import (
    OF_RESPONSES,
    PARTS,
    Fetch,
    Outcome,
    Request,
    check_choices,
    compute,
    failure_request,
    field_request,
    improvement_request,
    one_thread,
    predictor_of,
    proposal_request,
)
from sensiscope.errors import SensiscopeError
from sensiscope.estimators.fields import Field
from sensiscope.improvement.levers import USUAL_TARGET, Levers
from sensiscope.improvement.prediction.predictor import Predictor
from sensiscope.improvement.proposals import Wish
from sensiscope.improvement.result import Improvement
from sensiscope.probability.specification import correlated_pairs, statement
from sensiscope.results import Result, Unavailable, needed, plain
from sensiscope.sobol.estimators.designed import NO_DESIGN
from sensiscope.sobol.result import Sobol
from sensiscope.study import Study, Use
from sensiscope.study.along import subject_of
from sensiscope.study.declared import declared_beside, declared_inputs

Names = str | Iterable[str] | None
File = str | os.PathLike[str]


@dataclass(frozen=True)
class ResponseResults:
    """Each analysis of one response is an attribute, such as ``sobol``; None if the runs did not support it."""

    runs: int
    _outcomes: dict[str, Outcome]
    subject: str = field(default="the response", repr=False)

    def __getattr__(self, part: str) -> Any:
        if part not in OF_RESPONSES:
            raise AttributeError(part)
        outcome = self._outcomes.get(part)
        return outcome if isinstance(outcome, Result) else None

    def to_dict(self) -> dict[str, Any]:
        parts = {part: found.to_dict() if isinstance(found, Result) else None for part, found in self._outcomes.items()}
        return {"runs": self.runs, **parts}


class _Source:
    """The study behind an analysis, with what has been computed of it."""

    def __init__(self, study: Study, method: str, seed: int, outcomes: dict[Request, Outcome] | None = None) -> None:
        self.study, self.method, self.seed, self.outcomes = study, method, seed, outcomes or {}

    def fetch(self, request: Request) -> Outcome:
        if request not in self.outcomes:
            self.outcomes[request] = compute(self.study, request, self.fetch)
        return self.outcomes[request]

    def answer(self, request: Request) -> Any:
        with one_thread():
            return needed(self.fetch(request))

    @cached_property
    def predictor(self) -> Predictor:
        with one_thread():
            return predictor_of(
                self.study, self.study.scalars or self.study.responses, self.fetch, self.method, self.seed
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return _Source, (self.study, self.method, self.seed, self.outcomes)


@dataclass(frozen=True)
class Analysis:
    runs: int
    inputs: list[str]
    responses: list[str]
    ignored: list[str]
    notes: list[str]
    results: dict[str, ResponseResults]
    fields: dict[str, Field]
    """By the name of a history or a field."""
    declared: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By input: the declared family, its parameters, and ``mean`` and ``std`` where they exist."""
    questions: list[dict[str, Any]] = field(default_factory=list)
    """What is in doubt about the reading: ``columns``, ``text``, what was ``assumed``, and the ``options``."""
    project: dict[str, Any] | None = None
    """Of a project file, what is not about one input: ``tool``, ``file``, ``constraints`` and ``failed_runs``."""
    _source: _Source | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "inputs": list(self.inputs),
            "responses": list(self.responses),
            "ignored": list(self.ignored),
            "notes": list(self.notes),
            "results": {name: found.to_dict() for name, found in self.results.items()},
            "fields": {name: found.to_dict() for name, found in self.fields.items()},
            "declared": plain(self.declared),
            "questions": plain(self.questions),
            "project": plain(self.project),
        }

    @property
    def by_themselves(self) -> dict[str, ResponseResults]:
        """The results without the steps and places of long histories and fields."""
        members = {name for found in self.fields.values() if len(found.columns) > 12 for name in found.columns}
        return {name: found for name, found in self.results.items() if name not in members}

    def to_frame(self, part: str = "sobol") -> pd.DataFrame:
        """One analysis of all responses, with the response as the outer index."""
        check_choices([part], "auto", 0)
        results = self.fields if part == "fields" else {k: getattr(parts, part) for k, parts in self.results.items()}
        frames = {name: found.to_frame() for name, found in results.items() if found}
        if not frames:
            raise SensiscopeError(f"No response has a result for “{part}”. Ask for it with only=, and see the notes.")
        return pd.concat(frames, names=["response"])

    def predict(self, points: pd.DataFrame | np.ndarray | Mapping[str, Any] | Sequence[Any] | File) -> pd.DataFrame:
        """For each point and response y: "y", and its 95% prediction interval as "y low" and "y high".

        "outside" is true where no run is near. An array has a column for each of ``inputs``.
        """
        with one_thread():
            return self._asked.predictor.predict(intake.read_points(points, self.inputs))

    def to_python(self) -> str:
        """The text of a Python file whose ``predict`` gives the same values, and needs only NumPy."""
        return self._asked.predictor.as_python()

    def improve(
        self,
        requirements: Names = None,
        move: Mapping[str, tuple[float, float]] | None = None,
        tighten: Mapping[str, float] | None = None,
        target: float = USUAL_TARGET,
    ) -> Improvement:
        """The cheapest change under which the share ``target`` of the runs meets all ``requirements``.

        ``move`` gives the range of an input's mean; moving is free. ``tighten`` gives a weight: the input's scatter is
        scaled by k in (0, 1] about its mean, at a cost of weight × (1/k − 1).
        """
        source = self._asked
        texts = source.study.settings.constraints if requirements is None else _listed(requirements)
        levers = Levers.of(move, tighten, target)
        return source.answer(improvement_request(source.study, texts, levers, source.method, source.seed))

    def suggest(self, runs: int, *, boundary: Names = None, confirm: Improvement | None = None) -> pd.DataFrame:
        """The inputs of the next runs, with a column "chosen" that must stay with them.

        They sharpen the indices; or the ``boundary`` of some requirements; or ``confirm`` a result of ``improve``.
        """
        source = self._asked
        if not isinstance(confirm, Improvement | None):
            raise SensiscopeError(f"confirm= takes a result of improve(), not {type(confirm).__name__}.")
        if boundary and confirm:
            raise SensiscopeError("Give boundary= some requirements, or confirm= a result of improve(), not both.")
        texts, change = (list(confirm.by_requirement), confirm.change) if confirm else (_listed(boundary), None)
        wish = Wish.of(source.study, runs, texts, change)
        return source.answer(proposal_request(source.study, wish, source.method, source.seed)).to_frame()

    @property
    def _asked(self) -> _Source:
        if self._source is None:
            raise SensiscopeError("This analysis does not have its runs. Get one from sensiscope.analyze().")
        return self._source

    def _repr_html_(self) -> str:
        blocks = [f"<p><b>{html.escape(question['text'])}</b></p>" for question in self.questions]
        for name, found_along in self.fields.items():
            blocks += [f"<h3>{html.escape(name)}</h3>", found_along._repr_html_()]
        for name, parts in self.by_themselves.items():
            blocks.append(f"<h3>{html.escape(name)}</h3>")
            for part, found in parts._outcomes.items():
                if isinstance(found, Sobol):
                    finding = findings.drivers(parts.subject, found)
                    blocks.append(f"<p>{html.escape(finding)} Verdict: {found.verdict}.</p>")
                if isinstance(found, Result):
                    blocks += [f"<h4>{PARTS[part].title}</h4>", found._repr_html_()]
        return "".join([*blocks, "<ul>", *(f"<li>{html.escape(note)}</li>" for note in self.notes), "</ul>"])


def analyze(
    table: pd.DataFrame | np.ndarray | Mapping[str, Any] | File | Sequence[Any],
    responses: Names = None,
    inputs: Names = None,
    method: str = "auto",
    only: Names = None,
    seed: int = 0,
    *,
    ignore: Names = None,
    weights: str | None = None,
    steps: str | None = None,
    guess_rest: bool = False,
    where: Names = None,
    distributions: dict[str, Any] | None = None,
    correlation: Any = None,
    groups: dict[str, Sequence[str]] | None = None,
    fails: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Analysis:
    """Analyse a file, several that belong together, a DataFrame, an array, ``(X, Y)``, a dict of columns or records.

    Among the files may be a project file of LS-OPT, Dakota, quoFEM or SALib, or a folder or a zip with run folders.

    Columns may be named by globs, and those that are not named are guessed; with ``guess_rest``, also further inputs
    and responses. ``weights`` names a column that weights the runs, ``steps`` one that counts the rows of each run, and
    ``where``, such as "width > 0.2", keeps some runs alone. Nothing is stored. ``only`` picks analyses: by default
    summary, correlation, fits and sobol; also inputs, effects, convergence, sampling, screening and fields.
    ``distributions`` and ``correlation`` declare the inputs as for a model, such as ``{"load": stats.norm(65, 5)}``.
    ``groups`` asks for one index for several inputs, and ``fails``, such as "stress > 250", for the reliability.
    The remaining options override how a file is read.
    """
    check_choices(_listed(only), method, seed)
    options = intake.ReadOptions(separator, decimal, header_row, sheet, encoding)
    files: Sequence[Any] = table if isinstance(table, list | tuple) else [table]
    if all(isinstance(file, str | os.PathLike) for file in files):
        reading = intake.read_sources([intake.Source.at(os.fspath(file)) for file in files], options)
    elif isinstance(table, pd.DataFrame | np.ndarray | Mapping | list | tuple):
        reading = intake.read_data(table, options)
    else:
        raise SensiscopeError(
            f"Give a pandas DataFrame, arrays, a dict or the path of a file, not {type(table).__name__}."
        )
    study = intake.to_study(reading, statements(responses, inputs, ignore, weights, steps, guess_rest))
    study = study.changed(
        distributions=study.settings.distributions | {k: statement(k, v) for k, v in (distributions or {}).items()},
        correlation=correlated_pairs(correlation, list(distributions or ())) or study.settings.correlation,
        input_groups=study.settings.input_groups | {name: _listed(members) for name, members in (groups or {}).items()},
    ).only(_listed(where))

    source = _Source(study, method, int(seed))
    with one_thread():
        found = collect(study, requests_for(study, _listed(only), method, seed, fails), source.fetch)
    return replace(found, _source=source)


def collect(study: Study, requests: Iterable[Request], fetch: Fetch) -> Analysis:
    responses = study.responses
    outcomes: dict[str, dict[str, Outcome]] = {name: {} for name in responses}
    notes = [*map(str, study.notes + study.caveats), *filter(None, [findings.feasibility(study)])]
    fields: dict[str, Field] = {}
    for request in requests:
        outcome = fetch(request)
        if request.part != "fields":
            outcomes[request.column][request.part] = outcome
        elif isinstance(outcome, Field):
            fields[request.question] = outcome
            if study.families[request.question] in study.folded and request.question not in study.arrays:
                notes.append(
                    f"The {len(outcome.columns):,} columns of {request.question} were analysed together, through "
                    "principal components. Name one as the response for all of its analyses."
                )
                for place, name in enumerate(outcome.columns):
                    outcomes[name]["sobol"] = outcome.at(place) or Unavailable(f"{name} does not vary.")
        notes += [outcome.reason] if isinstance(outcome, Unavailable) else map(str, outcome.notes)
    used = study.complete | study.trains_only
    usable = {name: int((np.isfinite(study.values(name)) & used).sum()) for name in responses}
    results = {name: ResponseResults(usable[name], found, subject_of(study, name)) for name, found in outcomes.items()}
    questions = [question.to_dict(study.settings.roles) for question in study.questions]
    return Analysis(
        study.runs,
        study.inputs,
        responses,
        study.ignored,
        list(dict.fromkeys(notes)),
        results,
        fields,
        declared_inputs(study),
        questions,
        declared_beside(study),
    )


def statements(
    responses: Names, inputs: Names, ignore: Names, weights: Names = None, steps: Names = None, guess_rest: bool = False
) -> intake.Statements:
    if any(isinstance(given, np.ndarray | pd.Series) and given.dtype.kind == "f" for given in (weights, steps)):
        raise SensiscopeError("weights and steps take the name of a column. Put the values in the table, and name it.")
    named: dict[Use, Names] = {
        "response": responses,
        "input": inputs,
        "ignored": ignore,
        "weights": weights,
        "steps": steps,
    }
    return intake.Statements({use: _listed(names) for use, names in named.items()}, guess_rest)


def requests_for(study: Study, only: list[str], method: str, seed: int, fails: str | None = None) -> list[Request]:
    check_choices(only, method, seed)
    parts = [name for name, part in OF_RESPONSES.items() if (name in only if only else part.by_default(study))]
    if method == "design" and not study.layout:
        if not study.plan:
            raise SensiscopeError(NO_DESIGN)
        method = "auto"
    if not study.runs and study.project:
        return []
    families = study.families.values() if "fields" in parts else study.folded if "sobol" in parts else []
    parts = [part for part in parts if part != "fields" and not (fails and part == "reliability")]
    of_members = [part for part in parts if part != "sobol" and (only or part == "summary")]
    scalars = set(study.scalars)
    requests = [
        Request(p, k, method, int(seed)) for k in study.responses for p in (parts if k in scalars else of_members)
    ]
    requests += [field_request(study, family.name, int(seed)) for family in families]
    return [*requests, failure_request(study, fails, method, int(seed))] if fails else requests


def _listed(names: Names) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else [str(name) for name in names]
