"""Proposed runs of a stored study: remember them, or make them with its model until a precision is reached."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from sensiscope.analysis import Fetch, Request, improvement_request, proposal_request
from sensiscope.arrays import Matrix
from sensiscope.designs.plan import BEFORE_CHOSEN, RUN_ID
from sensiscope.errors import SensiscopeError
from sensiscope.improvement.confirmation import confirmations
from sensiscope.improvement.levers import InputChange, Levers
from sensiscope.improvement.proposals import Proposal, Wish
from sensiscope.models.journal import Journal
from sensiscope.models.plugin import Loaded
from sensiscope.models.runner import Report, Resources, Runner
from sensiscope.probability.space import InputSpace
from sensiscope.results import needed
from sensiscope.sobol.methods import with_surrogate
from sensiscope.sobol.result import Sobol
from sensiscope.study import Study
from sensiscope.workspace import running
from sensiscope.workspace.cache import Results
from sensiscope.workspace.files import explained
from sensiscope.workspace.store import Store, StoredStudy

_BATCHES_KEPT = 50
_SMALLEST_BATCH, _GROWTH = 10, 0.25
"""Between two looks at the precision, the runs grow by this share."""


@dataclass(frozen=True)
class Pursuit:
    wish: Wish
    """Its runs are the budget."""
    precision: float | None = None
    """How far an interval may reach from its estimate. With none, all runs are chosen at once."""
    method: str = "auto"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.precision is not None and not 0 < self.precision < 1:
            raise SensiscopeError(f"The precision is a share between 0 and 1, such as 0.02, not {self.precision:g}.")


def remember(store: Store, study_id: str, proposal: Proposal) -> None:
    batch = proposal.batch.to_stored()

    def with_batch(stored: StoredStudy) -> StoredStudy:
        earlier = [own for own in stored.study.settings.batches if own != batch]
        return replace(stored, study=stored.study.changed(batches=[*earlier, batch][-_BATCHES_KEPT:]))

    store.update(study_id, with_batch)


def precision_of(study: Study, wish: Wish, fetch: Fetch, method: str = "auto", seed: int = 0) -> float:
    """How far the widest interval reaches that such runs would narrow."""
    if wish.aim == "confirm":
        tried, change = confirmations(study, wish.requirements), InputChange(wish.mean, wish.scatter)
        return next((k.share.reach for k in tried if k.share and k.change.is_like(change, study)), 1.0)
    if wish.aim == "boundary":
        return float(needed(fetch(improvement_request(study, wish.requirements, Levers(), method, seed))).before.reach)
    outcomes = (fetch(Request("sobol", name, with_surrogate(method), seed)) for name in wish.responses)
    widest = (own.budgeted_estimate(own.widest) for own in outcomes if isinstance(own, Sobol))
    return max((estimate.reach for estimate in widest if estimate), default=1.0)


def run(
    store: Store,
    results: Results,
    study_id: str,
    pursuit: Pursuit,
    loaded: Loaded,
    resources: Resources,
    report: Report,
) -> Runner:
    """Each run is in the study's journal as soon as it is made, so an interruption loses none."""
    wish, folder = pursuit.wish, store.folder / study_id
    with running.holding(store, study_id), explained(folder):
        running.absorb(store, study_id)
        plan = running.checked_plan(store, study_id, loaded)
        last = int(np.nanmax(store.open(study_id).study.table[RUN_ID].to_numpy(float), initial=BEFORE_CHOSEN))
        runner = Runner(loaded, plan, wish.runs, resources, report, numbered_after=last)
        try:
            with runner.recording(Journal(folder / running.JOURNAL), None, folder / running.SOLVER_RUNS):
                while (left := wish.runs - runner.count) > 0:
                    study = store.open(study_id).study
                    fetch = partial(results.fetch, study_id, study)
                    if pursuit.precision:
                        if precision_of(study, wish, fetch, pursuit.method, pursuit.seed) <= pursuit.precision:
                            break
                        left = min(left, max(_SMALLEST_BATCH, int(_GROWTH * study.runs)))
                    request = proposal_request(study, replace(wish, runs=left), pursuit.method, pursuit.seed)
                    remember(store, study_id, proposal := needed(fetch(request)))
                    runner.evaluate(_points(runner.space, proposal.table, last + runner.count))
                    running.absorb(store, study_id)
        finally:
            running.absorb(store, study_id)
    return runner


def _points(space: InputSpace, table: pd.DataFrame, seed: int) -> Matrix:
    """An input of the model that the study ignores is drawn as usual."""
    points = space.from_normal(np.random.default_rng(seed).standard_normal((len(table), len(space.random))))
    for column, name in enumerate(space.names):
        if name in table:
            points[:, column] = (
                pd.Index(space.levels(name)).get_indexer(table[name]) if space.levels(name) else table[name]
            )
    return points
