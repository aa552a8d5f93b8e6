"""Questions put to a study's model beside its design. Their runs are no sample of the inputs, so they stay apart."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensiscope.designs import gradient
from sensiscope.designs.design import Evaluate
from sensiscope.models.journal import Journal
from sensiscope.models.plugin import Loaded
from sensiscope.models.runner import BrokenModelError, Report, Resources, Runner
from sensiscope.probability.space import InputSpace
from sensiscope.results import plain
from sensiscope.workspace import running
from sensiscope.workspace.files import explained, replacing
from sensiscope.workspace.store import Store

Question = dict[str, Any]
"""A ``kind`` of trial and its options, as JSON."""


@dataclass(frozen=True)
class Trial:
    budget: Callable[[InputSpace, Question], int]
    ask: Callable[[InputSpace, Evaluate, Question], Any]


def _steps(space: InputSpace, evaluate: Evaluate, question: Question) -> Any:
    points = gradient.around(space, question["at"])
    return {"inputs": dict(zip(space.names, points.T, strict=True)), "responses": evaluate(points)}


TRIALS = {"gradient": Trial(lambda space, _: 1 + 2 * len(gradient.smooth_inputs(space)), _steps)}


def _path(store: Store, study_id: str, question: Question) -> Path:
    key = hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()[:12]
    return store.folder / study_id / f"trial-{question['kind']}-{key}.json"


def answer(store: Store, study_id: str, question: Question) -> Any:
    """None if it has not been asked."""
    try:
        return json.loads(_path(store, study_id, question).read_bytes())["answer"]
    except (OSError, ValueError, KeyError):
        return None


def run(
    store: Store, study_id: str, question: Question, loaded: Loaded, resources: Resources, report: Report
) -> Runner:
    """If it is interrupted, asking again goes on from its journal."""
    trial, path = TRIALS[question["kind"]], _path(store, study_id, question)
    journal = Journal(path.with_suffix(".journal"))
    with running.holding(store, study_id), explained(path.parent):
        plan = running.checked_plan(store, study_id, loaded)
        runner = Runner(loaded, plan, trial.budget(plan.space, question), resources, report)
        try:
            with runner.recording(journal, journal.table(), path.with_suffix("")):
                found = trial.ask(runner.space, runner.evaluate, question)
                runner.require_a_result()
        except BrokenModelError:
            journal.path.unlink(missing_ok=True)
            raise
        with replacing(path) as stream:
            stream.write(json.dumps({"question": question, "answer": plain(found)}).encode())
        journal.path.unlink(missing_ok=True)
    return runner
