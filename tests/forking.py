"""A command or some code in a process of its own, forked from one that has done nothing but import the libraries."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["sensiscope.api", "sensiscope.workspace", "sensiscope_dashboard.cli"])
_PATIENCE_SECONDS = 200


def forked_command(*arguments):
    return forked_python("from sensiscope_dashboard.cli import main; main()", *arguments)


def forked_python(code, *arguments):
    command_line = ["sensiscope", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = _FORKS.Process(target=_carry_out, args=(code, command_line, dict(os.environ), outputs))
        process.start()
        try:
            process.join(_PATIENCE_SECONDS)
            assert not process.is_alive(), f"{command_line} did not end."
        finally:
            process.kill()
        return subprocess.CompletedProcess(command_line, process.exitcode, *(path.read_text() for path in outputs))


def _carry_out(code, command_line, environment, outputs):
    sys.argv = command_line
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, start=1):
        with path.open("w") as stream:
            os.dup2(stream.fileno(), descriptor)
    exec(code, {})
