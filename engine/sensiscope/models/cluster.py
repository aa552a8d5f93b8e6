"""Runs on a Dask cluster. There too each run has a process of its own, so a crash or a hang costs no Dask worker."""

import multiprocessing
import threading
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from typing import Any

from sensiscope.errors import SensiscopeError
from sensiscope.models.calling import Finished, ModelTask
from sensiscope.models.plugin import Loaded, Plugin
from sensiscope.models.pool import Pool, vector_size

_SECONDS_PER_TASK = 0.2
_SECONDS_TO_CONNECT = 10
_ON_THREAD = threading.local()


class Cluster:
    def __init__(self, loaded: Loaded, address: str, timeout: float | None) -> None:
        try:
            import distributed
        except ImportError as error:
            raise SensiscopeError("A scheduler needs Dask. Install Sensiscope with its extra “cluster”.") from error
        try:
            self._client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
        except (OSError, ValueError) as error:
            raise SensiscopeError(f"No Dask scheduler answers at {address}. Check the address ({error}).") from error
        self._loaded, self._timeout = loaded, timeout
        self.calls, self.seconds = 0, 0.0

    def close(self) -> None:
        self._client.close()

    def run(self, whole: ModelTask) -> Generator[list[Finished]]:
        """The scheduler gives the tasks of a worker that is lost to the others."""
        import distributed

        waiting, sent = deque([whole]), dict[Any, ModelTask]()
        vectorized = self._loaded.model.vectorized
        while waiting or sent:
            try:
                threads = max(sum(self._client.nthreads().values()), 1)
            except OSError as error:
                raise SensiscopeError(f"The Dask scheduler was lost ({error}). The finished runs are kept.") from error
            while waiting and len(sent) < 2 * threads:
                task, in_time = waiting.popleft(), _SECONDS_PER_TASK * self.calls / max(self.seconds, 1e-9)
                size = vector_size(whole) if vectorized else max(int(min(in_time, len(task) / threads, 1000)), 1)
                waiting += [task[size:]] if len(task) > size else []
                work = (self._loaded.plugin, vectorized, self._timeout, task[:size])
                sent[self._client.submit(_run_here, work, pure=False)] = task[:size]
            with suppress(TimeoutError, distributed.client.FutureCancelledError, distributed.CancelledError):
                distributed.wait(list(sent), timeout=0.5, return_when="FIRST_COMPLETED")
            done = [future for future in sent if future.done()]
            yield [finished for future in done for finished in self._result(future, sent.pop(future))]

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


def _run_here(work: tuple[Plugin, bool, float | None, ModelTask]) -> tuple[list[Finished], int, float]:
    plugin, vectorized, timeout, task = work
    key = (plugin, timeout, task.folder)
    if getattr(_ON_THREAD, "key", None) != key:
        if hasattr(_ON_THREAD, "pool"):
            _ON_THREAD.pool.close()
        multiprocessing.current_process().daemon = False  # a worker under a nanny may not have children otherwise
        _ON_THREAD.key, _ON_THREAD.pool = key, Pool(plugin, vectorized, 1, timeout)
    pool = _ON_THREAD.pool
    calls, seconds = pool.calls, pool.seconds
    try:
        return [finished for batch in pool.run(task) for finished in batch], pool.calls - calls, pool.seconds - seconds
    except BaseException:
        pool.close()
        raise
