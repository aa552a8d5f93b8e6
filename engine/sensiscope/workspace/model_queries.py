"""Questions put to a study's model beside its design. Their runs are no sample of the inputs, so they stay apart."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock
from scipy import special, stats

from sensiscope.designs import gradient
from sensiscope.designs.design import Evaluate
from sensiscope.designs.plan import Plan
from sensiscope.improvement import fronts
from sensiscope.limits import ROWS
from sensiscope.models.journal import Journal
from sensiscope.models.plugin import Loaded
from sensiscope.models.runner import BrokenModelError, Report, Resources, Runner
from sensiscope.probability.space import InputSpace
from sensiscope.reliability.of_model import ask_model, checked_budget
from sensiscope.results import plain
from sensiscope.workspace import running
from sensiscope.workspace.files import explained, replacing
from sensiscope.workspace.store import Store

Question = dict[str, Any]
"""A ``kind`` of query and its options, as JSON."""


@dataclass(frozen=True)
class QueryKind:
    budget: Callable[[InputSpace, Question], int]
    """It also refuses a question that cannot be asked."""
    ask: Callable[[InputSpace, Evaluate, Question], Any]


def _steps(space: InputSpace, evaluate: Evaluate, question: Question) -> Any:
    points = gradient.around(space, question["at"])
    return {"inputs": dict(zip(space.names, points.T, strict=True)), "responses": evaluate(points)}


def _coded(space: InputSpace, at: Mapping[str, Any]) -> dict[str, float]:
    return {name: space.levels(name).index(value) if space.levels(name) else value for name, value in at.items()}


def _fronts(space: InputSpace, evaluate: Evaluate, question: Question) -> Any:
    return fronts.compare_fronts(
        space, evaluate, dict(question["aims"]), _coded(space, question["at"]), question["runs"]
    )


def _with_fixed(space: InputSpace, evaluate: Evaluate, question: Question) -> Any:
    even = stats.qmc.LatinHypercube(len(space.random), rng=0).random(question["runs"])
    points = space.from_normal(special.ndtri(even))
    for name, value in _coded(space, question["at"]).items():
        points[:, space.names.index(name)] = value
    outputs = evaluate(points)
    return {name: outputs.get(name, [None] * len(points)) for name in question["responses"]}


def about_failure(fails: str, method: str, runs: int, seed: int, derived: Mapping[str, str]) -> Question:
    return {
        "kind": "reliability",
        "fails": fails,
        "method": method,
        "runs": runs,
        "seed": seed,
        "derived": [*map(list, derived.items())],
    }


def _failure(space: InputSpace, evaluate: Evaluate, question: Question) -> Any:
    return ask_model(space, evaluate, **{k: value for k, value in question.items() if k != "kind"}).to_stored()


QUERY_KINDS = {
    "gradient": QueryKind(lambda space, _: 1 + 2 * len(gradient.smooth_inputs(space)), _steps),
    "fixed": QueryKind(lambda _, asked: min(asked["runs"], ROWS), _with_fixed),
    "fronts": QueryKind(lambda space, asked: fronts.budget(space, asked["at"], asked["runs"]), _fronts),
    "reliability": QueryKind(lambda space, asked: checked_budget(space, asked["method"], asked["runs"]), _failure),
}


def _name(question: Question) -> str:
    return f"trial-{question['kind']}-{hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()[:12]}"


def _path(store: Store, study_id: str, question: Question) -> Path:
    return store.folder / study_id / f"{_name(question)}.json"


def asked(store: Store, study_id: str, kind: str) -> list[Question]:
    """Those that have an answer, the latest first."""
    found = []
    for path in (store.folder / study_id).glob(f"trial-{kind}-*.json"):
        with suppress(OSError, ValueError, KeyError):
            found.append((path.stat().st_mtime, json.loads(path.read_bytes())["question"]))
    return [question for _, question in sorted(found, key=lambda pair: -pair[0])]


def answer(store: Store, study_id: str, question: Question) -> Any:
    """None if it has not been asked."""
    try:
        return json.loads(_path(store, study_id, question).read_bytes())["answer"]
    except (OSError, ValueError, KeyError):
        return None


def run(
    store: Store, study_id: str, question: Question, loaded: Loaded, resources: Resources, report: Report
) -> Runner:
    path = _path(store, study_id, question)
    with running.holding(store, study_id):
        plan = running.checked_plan(store, study_id, loaded)
        with (
            _answering(path.parent, plan, question, loaded, resources, report) as (found, runner),
            replacing(path) as stream,
        ):
            stream.write(json.dumps({"question": question, "answer": plain(found)}).encode())
    return runner


def run_alone(home: Path, question: Question, loaded: Loaded, resources: Resources, report: Report) -> Any:
    """For a model that has no study. Only the folders of an external solver are kept."""
    folder = home / "trials" / running.id_of(loaded.plan)
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / f"{_name(question)}.lock").acquire()
    with held, _answering(folder, loaded.plan, question, loaded, resources, report) as (found, _):
        return found


@contextmanager
def _answering(
    folder: Path, plan: Plan, question: Question, loaded: Loaded, resources: Resources, report: Report
) -> Iterator[tuple[Any, Runner]]:
    """If it is interrupted, asking again goes on from its journal."""
    query, journal = QUERY_KINDS[question["kind"]], Journal(folder / f"{_name(question)}.journal")
    plan = replace(plan, seed=question.get("seed", plan.seed))
    runner = Runner(loaded, plan, query.budget(plan.space, question), resources, report)
    with explained(folder):
        try:
            with runner.recording(journal, journal.table(), folder / _name(question)):
                found = query.ask(runner.space, runner.evaluate, question | {"histories": plan.histories})
                runner.require_a_result()
        except BrokenModelError:
            journal.path.unlink(missing_ok=True)
            raise
        yield found, runner
        journal.path.unlink(missing_ok=True)
