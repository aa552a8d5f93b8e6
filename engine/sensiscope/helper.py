"""A process of our own that runs a module's ``main``, and exchanges Python objects with us."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sensiscope.loading import loaded
from sensiscope.system import APART, ProcessTree

Receive = Callable[[], Any]
Reply = Callable[[Any], None]
_START = f"import os, sys; sys.path += sys.argv[1].split(os.pathsep); import {__name__} as h; h.serve(*sys.argv[2:])"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Helper(subprocess.Popen[bytes]):
    """It ends when we do, however that happens."""

    def __init__(self, module: str, *arguments: str, is_silent: bool = False) -> None:
        self._tree = ProcessTree()
        # -P keeps the user's own modules in the current folder from standing in for libraries.
        found_in = os.pathsep.join(folder for folder in sys.path if Path(folder).is_absolute())
        super().__init__(
            [sys.executable, "-P", "-c", _START, found_in, module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if is_silent else None,
            env=os.environ | _ONE_THREAD | self._tree.mark,
            **APART,
        )
        self._tree.hold(self.pid)

    def send(self, message: Any) -> None:
        """A helper that has ended is noticed when its reply is due."""
        assert self.stdin
        rest = memoryview(pickle.dumps(message))
        try:
            while rest:
                rest = rest[os.write(self.stdin.fileno(), rest) :]
        except OSError:
            self.kill()

    def receive(self) -> Any:
        """It raises ``EOFError`` if the helper has ended."""
        assert self.stdout
        try:
            return pickle.load(self.stdout)
        except (OSError, pickle.UnpicklingError) as error:
            raise EOFError from error

    def kill(self) -> None:
        """With every process that it started."""
        self._tree.end()

    def __exit__(self, *details: Any) -> None:
        self.kill()
        super().__exit__(*details)


def serve(module: str, *arguments: str) -> None:
    # Whatever a library or a plugin prints or reads must stay out of the conversation.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    main, messages = loaded(module).main, queue.Queue[Any]()

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(incoming))
        finally:
            os._exit(0)  # the parent is gone

    def reply(message: Any) -> None:
        try:
            replies.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            replies.flush()
        except OSError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    main(messages.get, reply, *arguments)
