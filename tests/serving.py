"""A real server, on a free port."""

import os
import re
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

COMMAND = Path(sysconfig.get_path("scripts"), "sensiscope")
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@contextmanager
def served(home, *command, **options):
    arguments = [*map(str, command), "--port", "0", "--no-browser"]
    with subprocess.Popen(
        arguments, env=os.environ | {"SENSISCOPE_HOME": str(home)}, stdout=subprocess.PIPE, encoding="utf-8", **options
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()
