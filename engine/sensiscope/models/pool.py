"""Worker processes on this machine. Whatever a run does to its worker, the other runs go on."""

import math
import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from sensiscope.errors import SensiscopeError
from sensiscope.models.calling import Finished, ModelTask, call
from sensiscope.models.plugin import Loaded, Plugin, load
from sensiscope.system import FORKS_SAFELY, ProcessTree

_SECONDS_PER_TASK = 0.05
_SLOWER_THAN_ANY, _LEAST_PATIENCE = 100, 60.0
"""With no limit stated, a run hangs once it takes this many times the slowest so far, and this many seconds."""


def vector_size(task: ModelTask) -> int:
    """The runs in one call of a vectorised model. It must not depend on the number of workers."""
    return min(max(math.ceil(len(task) / 32), 16), max(2**20 // len(task.arguments), 1), 2**16)


@dataclass(eq=False)
class _Worker:
    process: Any
    pipe: Any
    tree: ProcessTree
    task: ModelTask | None = None
    done: int = 0
    since: float = math.inf
    """When its present call began; never, while it is still loading the plugin."""
    ready: bool = False

    def stop(self) -> int | None:
        self.tree.end()
        self.process.join()
        self.pipe.close()
        return self.process.exitcode


class Pool:
    hold_up = ""

    def __init__(self, model: Loaded | Plugin, vectorized: bool, workers: int, timeout: float | None) -> None:
        # A fork starts at once, with the plugin loaded.
        self._model = model.plugin if isinstance(model, Loaded) and not FORKS_SAFELY else model
        self._vectorized, self._size, self._timeout = vectorized, workers, timeout
        self._workers: list[_Worker] = []
        self._slowest = 0.0
        self.calls, self.seconds = 0, 0.0
        """The runs that gave a result, and the time that they took."""

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()

    def run(self, whole: ModelTask) -> Generator[list[Finished]]:
        """Results as they come; at least four times a second, if only an empty list."""
        waiting = deque([whole])
        while waiting or any(worker.task for worker in self._workers):
            self._hand_out(waiting, vector_size(whole))
            busy = [worker for worker in self._workers if worker.task]
            wait([handle for worker in busy for handle in (worker.pipe, worker.process.sentinel)], 0.25)
            yield [finished for worker in busy for finished in self._collect(worker, waiting)]

    def _hand_out(self, waiting: deque[ModelTask], at_once: int) -> None:
        while waiting:
            worker = next((worker for worker in self._workers if not worker.task), None)
            if worker is None and len(self._workers) >= self._size:
                return
            worker, task = worker or self._start(), waiting.popleft()
            if not self._vectorized:
                in_time = _SECONDS_PER_TASK * self.calls / max(self.seconds, 1e-9)
                at_once = max(int(min(in_time, self.calls, len(task) / self._size, 1000)), 1)
            if len(task) > at_once:
                waiting.appendleft(task[at_once:])
            worker.task, worker.done = task[:at_once], 0
            worker.since = time.monotonic() if worker.ready else math.inf
            with suppress(OSError):  # a worker that has died is noticed when its results are due
                worker.pipe.send(worker.task)

    def _start(self) -> _Worker:
        context: Any = multiprocessing.get_context("fork" if isinstance(self._model, Loaded) else "spawn")
        (ours, theirs), tree = context.Pipe(), ProcessTree()
        process = context.Process(target=_work, args=(self._model, theirs, tree), daemon=True)
        process.start()
        tree.hold(process.pid)
        theirs.close()
        self._workers.append(_Worker(process, ours, tree))
        return self._workers[-1]

    def _collect(self, worker: _Worker, waiting: deque[ModelTask]) -> Iterator[Finished]:
        alive = worker.process.is_alive()
        try:
            while worker.task and worker.pipe.poll():
                yield from self._received(worker, worker.pipe.recv(), waiting)
        except (EOFError, OSError):
            alive = False
        limit = self._timeout or (max(_LEAST_PATIENCE, _SLOWER_THAN_ANY * self._slowest) if self.calls else math.inf)
        if not worker.task or (alive and time.monotonic() - worker.since < limit):
            return
        self._workers.remove(worker)
        worker.process.join(0 if alive else 1)  # for its own exit status
        status, rest = worker.stop() or 0, worker.task[worker.done :]
        if not worker.ready:
            raise SensiscopeError(f"A worker ended with status {status} while it loaded the plugin.")
        if alive:
            message = f"It was stopped at the time limit of {limit:g} s." + " Set timeout to allow more." * (
                not self._timeout
            )
        else:
            how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            message = f"It crashed its worker process ({how})."
        if not self._vectorized and len(rest) > 1:
            waiting.appendleft(rest[1:])
            rest = rest[:1]
        yield from _failed_or_split(rest, message, waiting)

    def _received(self, worker: _Worker, reply: Any, waiting: deque[ModelTask]) -> Iterator[Finished]:
        task, worker.since = worker.task, time.monotonic()
        assert task
        if not worker.ready:
            if reply:
                raise SensiscopeError(reply)
            worker.ready = True
            return
        finished, seconds = reply
        worker.done += len(finished.numbers)
        worker.task = task if worker.done < len(task) else None
        if finished.message and len(finished.numbers) > 1:
            yield from _failed_or_split(task, finished.message, waiting)
            return
        if not finished.message:
            self.calls, self.seconds = self.calls + len(finished.numbers), self.seconds + seconds
            self._slowest = max(self._slowest, seconds)
        yield finished


def _failed_or_split(task: ModelTask, message: str, waiting: deque[ModelTask]) -> Iterator[Finished]:
    """A vectorised call that fails is halved until the runs to blame are found."""
    if len(task) > 1:
        waiting.extendleft([task[len(task) // 2 :], task[: len(task) // 2]])
    else:
        yield Finished.failed(task.numbers, message)


def _work(plugin: Loaded | Plugin, pipe: Any, tree: ProcessTree) -> None:
    tree.enter()
    multiprocessing.current_process().daemon = False  # a model may have processes of its own
    os.dup2(2, 1)
    sys.stdout = sys.stderr = sys.__stderr__
    try:
        loaded = plugin if isinstance(plugin, Loaded) else load(plugin)
    except SensiscopeError as error:
        pipe.send(str(error))
        return
    threadpool_limits(1)
    with suppress(EOFError, OSError):
        pipe.send("")
        while task := pipe.recv():
            start = time.monotonic()
            for finished in call(loaded, task):
                pipe.send((finished, time.monotonic() - start))
                tree.end_if_orphaned()
                start = time.monotonic()
    tree.end()
