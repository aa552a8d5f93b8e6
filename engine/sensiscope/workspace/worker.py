"""A process that computes results. Orders come on standard input; progress and outcomes go to standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import Any

from sensiscope.analysis import one_thread
from sensiscope.errors import SensiscopeError
from sensiscope.workspace.cache import Results, content_key
from sensiscope.workspace.store import Store


def main(home: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must stay out of the replies
    orders: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the server is gone, however it ended

    def reply(kind: str, content: Any) -> None:
        replies.write(pickle.dumps((kind, content)))
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    store, results = Store(home), Results(home)
    one_thread()
    while True:
        study_id, request, key = orders.get()
        try:
            study = store.open(study_id).study
            if request.column not in study.columns or not key.endswith(content_key(study, request)):
                reply("outdated", None)
            else:
                reply("done", results.fetch(study_id, study, request, lambda share: reply("progress", share)))
        except SensiscopeError as error:
            reply("failed", str(error))
        except Exception as error:
            traceback.print_exc()
            reply("failed", f"The computation failed ({type(error).__name__}: {error}).")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
