"""Studies of a model: plan them, make their runs, and take what is finished from the journal into the table."""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from sensiscope import designs
from sensiscope.arrays import Matrix
from sensiscope.designs.design import Outputs
from sensiscope.designs.plan import BEFORE_CHOSEN, CHOSEN, FOLDER, MESSAGE, RUN_ID, Plan
from sensiscope.errors import SensiscopeError
from sensiscope.models.calling import ModelTask, call, run_folder
from sensiscope.models.external import LOG
from sensiscope.models.formula import FORMULA
from sensiscope.models.journal import Journal
from sensiscope.models.plugin import Loaded
from sensiscope.models.runner import BrokenModelError, Report, Resources, Runner
from sensiscope.probability.space import InputSpace
from sensiscope.study import Role, Settings, Study
from sensiscope.study.chosen import marks_of
from sensiscope.study.designed import done_runs
from sensiscope.system import when_free
from sensiscope.workspace.files import UnwritableError, explained
from sensiscope.workspace.store import Store, StoredStudy

JOURNAL, SOLVER_RUNS = "journal", "solver-runs"
_SECONDS_TO_LET_GO = 3
"""How long a process that was just killed may still hold a study."""


class BusyError(SensiscopeError):
    """Another process is making the study's runs."""


def id_of(plan: Plan) -> str:
    """The same command finds the same study. Where the plugin lies does not matter, but what it says does."""
    stated = plan.to_json() | {"location": "", "model": ""}
    return hashlib.sha256(json.dumps(stated).encode()).hexdigest()[:10]


def started(store: Store, plan: Plan) -> str | None:
    """The latest study of just this plan. One that has had runs added since is another."""
    ids = sorted((path.name for path in store.folder.glob(f"{id_of(plan)}*")), key=lambda name: (len(name), name))
    for study_id in reversed(ids):
        with suppress(SensiscopeError):
            if id_of(plan_of(store.open(study_id))) == id_of(plan):
                return study_id
    return None


def create(store: Store, plan: Plan) -> str:
    """A study with no runs yet."""
    designs.check(plan)
    title = plan.about if plan.location.startswith(FORMULA) else f"{plan.model}, {designs.DESIGNS[plan.design].title}"
    return store.create(title, planned_study(plan), about=plan.about, stem=id_of(plan))


def planned_study(plan: Plan) -> Study:
    space = plan.space
    varied = {k: stated for k, stated in plan.inputs.items() if k in space.random and k not in space.parents}
    roles: dict[str, Role] = {RUN_ID: "ignored", **dict.fromkeys(space.names, "input")}
    settings = Settings(
        roles,
        plan.units,
        distributions=varied,
        input_groups=plan.groups,
        correlation=plan.correlation,
        plan=plan.to_json(),
    )
    return Study(_points_table(space, np.empty((0, len(space.names))), 0), settings)


def plan_of(stored: StoredStudy) -> Plan:
    if stored.study.plan is None:
        raise SensiscopeError(f"“{stored.name}” was read from a table, so it has no model to run.")
    return stored.study.plan


def runs_to_make(study: Study) -> int:
    return designs.planned_runs(study.plan) - done_runs(study.table, study.plan) if study.plan else 0


def add_runs(store: Store, study_id: str, budget: int) -> None:
    def extended(stored: StoredStudy) -> StoredStudy:
        plan = plan_of(stored)
        longer = replace(plan, budgets=[*plan.budgets, budget])
        if budget < 1 or designs.planned_runs(longer) == designs.planned_runs(plan):
            size = designs.DESIGNS[plan.design].shape(plan).size
            raise SensiscopeError(f"This design grows by {size:,} at a time, so add at least that many runs.")
        designs.check(longer)
        return replace(stored, study=stored.study.changed(plan=longer.to_json()))

    with holding(store, study_id):
        store.update(study_id, extended)


def run(store: Store, study_id: str, loaded: Loaded, resources: Resources, report: Report) -> Runner:
    """Make the planned runs that are still missing; of an exported design, only its points."""
    with holding(store, study_id):
        absorb(store, study_id)
        plan = checked_plan(store, study_id, loaded)
        runner = Runner(loaded, plan, designs.planned_runs(plan), resources, report)
        if plan.exported:
            _store_points(store, study_id, plan, runner.space)
            return runner
        folder, journal = store.folder / study_id, Journal(store.folder / study_id / JOURNAL)
        try:
            with explained(folder), runner.recording(journal, store.open(study_id).study.table, folder / SOLVER_RUNS):
                designs.carry_out(plan, runner.space, runner.evaluate)
                runner.require_a_result()
        except BrokenModelError as error:
            journal.path.unlink(missing_ok=True)
            if loaded.model.in_folder:
                raise BrokenModelError(f"{error} Each run's folder has a {LOG}, in {folder / SOLVER_RUNS}") from error
            raise
        finally:
            absorb(store, study_id)
    return runner


def draw_points(store: Store, study_id: str) -> None:
    """Of an exported design that needs no plugin."""
    with holding(store, study_id):
        plan = plan_of(store.open(study_id))
        _store_points(store, study_id, plan, plan.space)


def checked_plan(store: Store, study_id: str, loaded: Loaded) -> Plan:
    """Results of two versions of a model must not meet in one study."""
    plan = plan_of(stored := store.open(study_id))
    if plan.fingerprint != loaded.fingerprint:
        if stored.study.responses and (plan.fingerprint or not _is_same_model(stored.study, plan, loaded)):
            raise SensiscopeError(
                f"The plugin {loaded.plugin.location} has changed since this study's runs were made. "
                "Restore it, or start a new study."
            )
        if list(plan.inputs) != list(loaded.model.inputs):
            raise SensiscopeError(f"The inputs of {plan.location} have changed. Start a new study.")
        plan = replace(plan, fingerprint=loaded.fingerprint)
        store.update(study_id, lambda now: replace(now, study=now.study.changed(plan=plan.to_json())))
    return plan


def _is_same_model(study: Study, plan: Plan, loaded: Loaded) -> bool:
    """For runs that came without the plugin's fingerprint, as a sample's do: the first is made again."""
    if plan.histories != loaded.model.histories:
        return False
    if plan.exported or list(plan.inputs) != list(loaded.model.inputs):
        return True
    first = study.table.head(1)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        arguments = loaded.plan.space.arguments(np.column_stack([study.values(name)[:1] for name in plan.inputs]))
        (again,) = call(loaded, ModelTask(np.array([1]), arguments, plan.seed, folder))
    stored = first.reindex(columns=again.names).to_numpy(float)
    return bool(np.allclose(again.values, stored, 1e-4, 1e-6 * np.abs(stored).max(initial=0)))


def settle(store: Store, study_id: str, *, wait: bool = False) -> bool:
    """Take in what an interrupted process left behind. False if a process is still at work, or nothing can be saved."""
    if not (store.exists(study_id) and (store.folder / study_id / JOURNAL).exists()):
        return True
    with suppress(BusyError, UnwritableError), holding(store, study_id, _SECONDS_TO_LET_GO if wait else 0):
        absorb(store, study_id)
        return True
    return False


@contextmanager
def holding(store: Store, study_id: str, seconds: float = _SECONDS_TO_LET_GO) -> Iterator[None]:
    store.open(study_id)
    lock = FileLock(store.folder / study_id / "running.lock")
    with explained(store.folder):
        try:
            lock.acquire(timeout=seconds)
        except Timeout as error:
            raise BusyError("Another process is running this study's model. Wait for it, or stop it.") from error
    try:
        yield
    finally:
        lock.release()


def absorb(store: Store, study_id: str) -> None:
    folder = store.folder / study_id
    journal = Journal(folder / JOURNAL)
    if (finished := journal.table()) is not None:
        store.update(study_id, lambda stored: _with_runs(stored, finished, folder / SOLVER_RUNS))
    with explained(folder):
        when_free(journal.path.unlink, True)


def _with_runs(stored: StoredStudy, finished: pd.DataFrame, solver_runs: Path) -> StoredStudy:
    study, space = stored.study, plan_of(stored).space
    texts = {
        k: pd.Series(np.array(space.levels(k))[finished[k].astype(int)], dtype="str")
        for k in space.names
        if space.levels(k)
    }
    finished = finished.assign(**texts)
    if solver_runs.is_dir():
        finished[FOLDER] = [str(run_folder(solver_runs, int(number))) for number in finished[RUN_ID]]
    table = pd.concat([study.table, finished], ignore_index=True) if study.runs else finished
    if (is_chosen := table[RUN_ID] > BEFORE_CHOSEN).any() or marks_of(study) is not None:
        table[CHOSEN] = (is_chosen | (table.get(CHOSEN, 0) == 1)).astype(float)
    numbers, order = table[RUN_ID].to_numpy(), None
    if not (np.diff(numbers) > 0).all():
        # A process may have been killed between saving the table and removing the journal.
        again = table[RUN_ID].duplicated().to_numpy() & (np.arange(len(table)) >= study.runs)
        order = np.flatnonzero(~again)
        order = order[np.argsort(numbers[order], kind="stable")]
        table = table.take(order).reset_index(drop=True)
    # A run that had no value for a history gave one missing number in its place.
    lacking = [k for k in table if f"{k}_1" in table and k not in space.names and table[k].isna().all()]
    table, study = table.drop(columns=lacking), _without(study, lacking)
    last = [name for name in (MESSAGE, FOLDER, CHOSEN) if name in table and name not in {*finished} - {MESSAGE, FOLDER}]
    roles: dict[str, Role] = {name: "ignored" if name in last else "response" for name in table}
    table = table[[*(name for name in table if name not in last), *last]]
    study = study.with_results(table, roles)
    return replace(stored, study=study) if order is None else stored.with_rows_moved(study, order)


def _without(study: Study, names: list[str]) -> Study:
    roles = {name: role for name, role in study.settings.roles.items() if name not in names}
    table = study.table.drop(columns=names, errors="ignore")
    return replace(study, table=table, settings=replace(study.settings, roles=roles)) if names else study


def _points_table(space: InputSpace, points: Matrix, before: int) -> pd.DataFrame:
    columns = {k: pd.Series(v, dtype="str" if space.levels(k) else float) for k, v in space.arguments(points).items()}
    return pd.DataFrame({RUN_ID: np.arange(before, before + len(points)) + 1.0, **columns})


def _store_points(store: Store, study_id: str, plan: Plan, space: InputSpace) -> None:
    batches: list[Matrix] = []

    def keep(points: Matrix) -> Outputs:
        batches.append(points)
        return {}

    designs.carry_out(plan, space, keep)

    def extended(stored: StoredStudy) -> StoredStudy:
        done = done_runs(stored.study.table, plan)
        more = _points_table(space, np.vstack(batches)[done:], done)
        return replace(
            stored, study=replace(stored.study, table=pd.concat([stored.study.table, more], ignore_index=True))
        )

    store.update(study_id, extended)
