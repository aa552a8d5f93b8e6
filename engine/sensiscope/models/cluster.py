"""Runs on a Dask cluster. There too each run has a process of its own, so a crash or a hang costs no Dask worker."""

import math
import multiprocessing
import os
import threading
import time
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sensiscope.errors import SensiscopeError
from sensiscope.models.calling import Finished, ModelTask
from sensiscope.models.plugin import Loaded, Plugin
from sensiscope.models.pool import Pool, vector_size
from sensiscope.wording import duration

WAIT_VARIABLE = "SENSISCOPE_CLUSTER_WAIT"
_SECONDS_PER_TASK = 0.2
_SECONDS_TO_CONNECT, _SECONDS_WITHOUT_WORKER, _SECONDS_IDLE = 10, 60, 30


class _Work(NamedTuple):
    plugin: Plugin
    vectorized: bool
    timeout: float | None
    folder: str
    needs_folder: bool


_IDLE: dict[tuple[int, _Work], tuple[Pool, threading.Timer]] = {}
"""On a Dask worker: each thread's pool between two tasks, and what closes it if no further task comes."""


class Cluster:
    def __init__(self, loaded: Loaded, address: str, timeout: float | None) -> None:
        try:
            import distributed
        except ImportError as error:
            raise SensiscopeError("A scheduler needs Dask. Install Sensiscope with its extra “cluster”.") from error
        try:
            self._patience = float(os.environ.get(WAIT_VARIABLE) or _SECONDS_WITHOUT_WORKER)
        except ValueError as error:
            raise SensiscopeError(f"{WAIT_VARIABLE} must be a number of seconds, such as 3600.") from error
        try:
            self._client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
        except (OSError, ValueError) as error:
            raise SensiscopeError(f"No Dask scheduler answers at {address}. Check the address ({error}).") from error
        self._loaded, self._timeout, self._address = loaded, timeout, address
        self._alone_since = math.inf
        self.calls, self.seconds, self.hold_up = 0, 0.0, ""

    def close(self) -> None:
        """The scheduler then cancels our tasks, as it does when we are killed."""
        self._client.close()

    def run(self, whole: ModelTask) -> Generator[list[Finished]]:
        """The scheduler gives the tasks of a worker that is lost to the others."""
        import distributed

        waiting, sent, model = deque([whole]), dict[Any, ModelTask](), self._loaded.model
        work = _Work(self._loaded.plugin, model.vectorized, self._timeout, whole.folder, bool(model.in_folder))
        while waiting or sent:
            threads = max(self._threads(), 1)  # a cluster that scales needs to see a task
            while waiting and len(sent) < 2 * threads:
                task, in_time = waiting.popleft(), _SECONDS_PER_TASK * self.calls / max(self.seconds, 1e-9)
                size = vector_size(whole) if model.vectorized else max(int(min(in_time, len(task) / threads, 1000)), 1)
                waiting += [task[size:]] if len(task) > size else []
                sent[self._client.submit(_run_here, work, task[:size], pure=False)] = task[:size]
            with suppress(TimeoutError, distributed.client.FutureCancelledError, distributed.CancelledError):
                distributed.wait(list(sent), timeout=0.5, return_when="FIRST_COMPLETED")
            done = [future for future in sent if future.done()]
            yield [finished for future in done for finished in self._result(future, sent.pop(future))]

    def _threads(self) -> int:
        try:
            threads = int(sum(self._client.nthreads().values()))
        except OSError as error:
            raise SensiscopeError(f"The Dask scheduler was lost ({error}). The finished runs are kept.") from error
        now = time.monotonic()
        self._alone_since = math.inf if threads else min(self._alone_since, now)
        self.hold_up = "" if threads else f"The cluster has no worker: waiting for one for up to {self._patience:g} s"
        if now - self._alone_since > self._patience:
            raise SensiscopeError(
                f"The cluster has had no worker for {duration(self._patience)}. Start one with: dask worker "
                f"{self._address}, or set {WAIT_VARIABLE} to the seconds to wait. Any finished runs are kept."
            )
        return threads

    def _result(self, future: Any, task: ModelTask) -> list[Finished]:
        try:
            finished, calls, seconds = future.result()
        except SensiscopeError as error:
            raise SensiscopeError(f"On the cluster: {error}") from error
        except Exception as error:
            raise SensiscopeError(
                f"The cluster could not make run {task.numbers[0]} ({type(error).__name__}: {error}). Check that its "
                "workers are up and have Sensiscope installed. The finished runs are kept."
            ) from error
        self.calls, self.seconds = self.calls + calls, self.seconds + seconds
        return list(finished)


def _run_here(work: _Work, task: ModelTask) -> tuple[list[Finished], int, float]:
    import distributed

    if work.needs_folder and not (Path(work.folder).is_absolute() and Path(work.folder).parent.is_dir()):
        raise SensiscopeError(
            f"A worker cannot see {work.folder}. A solver needs its plugin and SENSISCOPE_HOME under the same paths on "
            "every machine, so start it from one that shares the cluster's files."
        )
    multiprocessing.current_process().daemon = False  # a worker under a nanny may not have children otherwise
    worker, place = distributed.get_worker(), (threading.get_ident(), work)
    pool, closing = _IDLE.pop(place, (Pool(work.plugin, work.vectorized, 1, work.timeout), None))
    if closing:
        closing.cancel()
    state, found, calls, seconds = worker.state.tasks[worker.get_current_task()], [], pool.calls, pool.seconds
    try:
        for batch in pool.run(task):
            if state.state == "cancelled":  # Dask cannot stop a thread, and leaves that to the task
                raise SensiscopeError("The run was cancelled.")
            found += batch
    except BaseException:
        pool.close()
        raise
    closing = threading.Timer(_SECONDS_IDLE, _close_idle, [place])
    _IDLE[place], closing.daemon = (pool, closing), True
    closing.start()
    return found, pool.calls - calls, pool.seconds - seconds


def _close_idle(place: tuple[int, _Work]) -> None:
    with suppress(KeyError):
        _IDLE.pop(place)[0].close()
