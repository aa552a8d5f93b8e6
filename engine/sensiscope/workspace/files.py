"""Writes that happen whole or not at all."""

import errno
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from sensiscope.errors import SensiscopeError
from sensiscope.system import is_in_use, when_free

PARTIAL = ".partial-"
"""Starts the name of whatever is still being written or deleted."""


class UnwritableError(SensiscopeError):
    """The disk is full, or the workspace is read-only."""


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A stream whose content takes the place of ``path`` once it is all on the disk."""
    partial = path.with_name(f"{PARTIAL}{os.getpid()}-{path.name}")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        when_free(partial.replace, path)
    finally:
        discard(partial)
    flush_folder(path.parent)


def discard(path: Path) -> None:
    """A file that nothing refers to any more. If it is still open on Windows, a later change removes it."""
    with suppress(OSError):
        path.unlink()


def flush_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and has no need to
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def obstacle_in(folder: Path) -> str | None:
    """Why nothing can be saved there, and the way out. Only trying tells, on a network drive or under a quota."""
    probe = folder / f"{PARTIAL}{os.getpid()}-{threading.get_ident()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(bytes(8192))
    except OSError as error:
        return "{}. {}.".format(*_cause_and_way_out(error))
    finally:
        discard(probe)
    return None


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn a failure to write into a message with the way out."""
    try:
        yield
    except OSError as error:
        cause, way_out = _cause_and_way_out(error)
        raise UnwritableError(
            f"Nothing was saved in {folder}: {cause}. Your studies are unchanged. {way_out}."
        ) from error


def _cause_and_way_out(error: OSError) -> tuple[str, str]:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "the disk is full", "Free some space and try again"
    if is_in_use(error):
        return "another program has one of its files open", "Close that program and try again"
    cause = "it is read-only" if error.errno in (errno.EROFS, errno.EACCES) else (error.strerror or str(error)).lower()
    return cause, "Set SENSISCOPE_HOME to a folder that you can write to"
