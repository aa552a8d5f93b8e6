"""Compute many results on all cores, for a command that will then find them in the cache."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

from sensiscope.analysis import Outcome, Request, is_quick
from sensiscope.study import Study
from sensiscope.system import FORKS_SAFELY, cores, when_orphaned
from sensiscope.workspace.cache import Results, key_for

_LARGEST_SHARED = 5_000_000
"""Cells. Each process makes its own copies of a table, so a larger one is left to one."""
_shared: tuple[Results, str, Study]


def fill_cache(results: Results, study_id: str, study: Study, requests: Sequence[Request]) -> Iterator[object]:
    """It yields once for each request. Whatever fails here is left to the caller, which then meets the error."""
    global _shared
    _shared = results, study_id, study
    slow = [r for r in requests if not is_quick(study, r) and not results.get(study_id, key_for(study_id, study, r))]
    yield from [None] * (len(requests) - len(slow))
    cells = study.table.size + sum(array.values[:, 0].size for array in study.arrays.values())
    if not FORKS_SAFELY or min(cores(), len(slow)) < 2 or cells > _LARGEST_SHARED:
        yield from map(_fetch, slow)
        return
    with suppress(BrokenProcessPool):
        forks, ending = multiprocessing.get_context("fork"), (os.getpid(), lambda: os._exit(1))
        pool = ProcessPoolExecutor(min(cores(), len(slow)), forks, when_orphaned, ending)
        try:
            for request, outcome in zip(slow, pool.map(_fetch, slow), strict=True):
                results.remember(key_for(study_id, study, request), outcome)  # the disk may have taken nothing
                yield outcome
        finally:
            pool.shutdown(cancel_futures=True)


def _fetch(request: Request) -> Outcome:
    results, study_id, study = _shared
    return results.fetch(study_id, study, request)
