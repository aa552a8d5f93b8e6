"""Keep the server's jobs from ending, however small their table is and however slow the browser."""

from contextlib import contextmanager, suppress

import psutil

from sensiscope.system import cores
from sensiscope.workspace.jobs import _MOST_WORKERS
from tests.engine.test_jobs import until


@contextmanager
def workers_paused():
    (server,) = _children(psutil.Process(), "serve")

    def all_started():
        found = _children(server, "sensiscope.workspace.worker")
        return len(found) >= min(cores(), _MOST_WORKERS) and found

    workers = until(all_started)
    try:
        _tell(workers, psutil.Process.suspend)
        yield
    finally:
        _tell(workers, psutil.Process.resume)


def _children(parent, argument):
    found = []
    for child in parent.children():
        with suppress(psutil.NoSuchProcess):
            found += [child] * (argument in child.cmdline())
    return found


def _tell(workers, order):
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            order(worker)
