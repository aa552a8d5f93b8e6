"""What a worker process can be told to do."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from sensiscope.analysis import PARTS, Outcome, Request
from sensiscope.models.plugin import Plugin, load
from sensiscope.models.runner import Resources, Status
from sensiscope.wording import shortened
from sensiscope.workspace import model_queries, proposing, running
from sensiscope.workspace.cache import Results, content_key
from sensiscope.workspace.store import Store

Tell = Callable[[float, str], None]
"""Takes the share that is done, and a few words on it."""


@dataclass(frozen=True)
class Analyse:
    study_id: str
    request: Request
    key: str
    kept_in: Path | None = None
    """The home of a sample's copy that is not among the studies."""
    is_large: bool = False
    runs_plugin: ClassVar[bool] = False

    @property
    def title(self) -> str:
        return f"Computing: {PARTS[self.request.part].title} of {shortened(self.request.column)}"

    def carry_out(self, store: Store, results: Results, tell: Tell) -> Outcome | None:
        """None if the study has changed since."""
        study = (Store(self.kept_in) if self.kept_in else store).open(self.study_id).study
        if self.request.column not in study.columns or not self.key.endswith(content_key(study, self.request)):
            return None
        return results.fetch(self.study_id, study, self.request, lambda share: tell(share, ""))


@dataclass(frozen=True)
class Run:
    """The study's planned runs; or, with ``query``, those of one further question to its model, or proposed ones."""

    study_id: str
    plugin: Plugin
    resources: Resources
    query: dict[str, Any] | proposing.Pursuit | None = None
    is_large: ClassVar[bool] = False
    runs_plugin: ClassVar[bool] = True

    @property
    def title(self) -> str:
        return f"Running {shortened(self.plugin.name)}"

    def carry_out(self, store: Store, results: Results, tell: Tell) -> None:
        def report(status: Status) -> None:
            tell(status.done / status.total, str(status))

        loaded = load(self.plugin)
        if isinstance(self.query, proposing.Pursuit):
            runner = proposing.run(store, results, self.study_id, self.query, loaded, self.resources, report)
        elif self.query:
            runner = model_queries.run(store, self.study_id, self.query, loaded, self.resources, report)
        else:
            runner = running.run(store, self.study_id, loaded, self.resources, report)
        results.note_pace(self.plugin.location, runner.seconds_per_run)


@dataclass(frozen=True)
class Gather:
    """It is done in a thread of the server, which needs what was read."""

    title: str
    is_large: ClassVar[bool] = False
    runs_plugin: ClassVar[bool] = False


WorkerSpec = Analyse | Run
JobSpec = WorkerSpec | Gather
