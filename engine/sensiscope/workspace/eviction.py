"""Keep the cache within its size, by removing what has gone unused the longest."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sensiscope.errors import SensiscopeError
from sensiscope.workspace.files import PARTIAL, discard

SIZE_VARIABLE = "SENSISCOPE_CACHE_MB"
UNPACKED, LOCKS, SAMPLES = "files", "_locks", "_samples"
_TALLY = "_written"
_USUAL_MEGABYTES = 2_000
_DAY = 24 * 3600
_UNUSED_FOR_SECONDS, _IN_USE_FOR_SECONDS = 60 * _DAY, 3600
_SLACK = 0.1
"""This share of the limit is left free, and may be written before the cache is looked through again."""


class _Kept(NamedTuple):
    used: float
    size: int
    path: Path


class Eviction:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            self._limit = max(0.0, float(os.environ.get(SIZE_VARIABLE) or _USUAL_MEGABYTES) * 10**6)
        except ValueError as error:
            raise SensiscopeError(f"{SIZE_VARIABLE} must be a number of megabytes, such as 500.") from error
        self._tally, self._looked = folder / _TALLY, time.monotonic()

    def after_writing(self, size: int) -> None:
        """All processes add a byte to the tally for each kilobyte, so that none need look through the cache first."""
        is_due = not self._tally.exists() or time.monotonic() - self._looked > _IN_USE_FOR_SECONDS
        with self._tally.open("ab") as tally:
            tally.write(bytes(size // 1000 + 1))
            is_due |= 1000 * tally.tell() > _SLACK * self._limit
        if is_due:
            self.evict()

    def evict(self) -> None:
        """An unpacked zip stays while it is in use, even if it alone is over the limit."""
        self._looked, now, total = time.monotonic(), time.time(), 0
        with suppress(OSError):
            os.truncate(self._tally, 0)
        for used, size, path in sorted(self._kept(), reverse=True):
            total += size
            is_spare = total > (1 - _SLACK) * self._limit or now - used > _UNUSED_FOR_SECONDS
            if path.parent.name == LOCKS:
                is_spare = now - used > _DAY
            if is_spare and not (path.is_dir() and now - used < _IN_USE_FOR_SECONDS):
                remove(path)
                for folder in (own for own in path.parents[:2] if self._folder in own.parents):
                    with suppress(OSError):
                        folder.rmdir()

    def _kept(self) -> Iterator[_Kept]:
        for folder, inner, names in os.walk(self._folder):
            whole = {name for name in inner if name == UNPACKED or name.startswith(PARTIAL)}
            inner[:] = {*inner} - whole - {SAMPLES}
            for path in (Path(folder, name) for name in (*names, *whole) if name != _TALLY):
                with suppress(OSError):
                    parts = path.rglob("*") if path.name in whole else [path]
                    yield _Kept(path.stat().st_mtime, sum(part.stat().st_size for part in parts), path)


def mark_used(path: Path) -> None:
    with suppress(OSError):
        os.utime(path)


def remove(path: Path) -> None:
    discard(path)
    shutil.rmtree(path, ignore_errors=True)
