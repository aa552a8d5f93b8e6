"""Finished runs, appended to a file as they come. A record that was cut short is as if it had never been written."""

import json
import os
import struct
import time
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from sensiscope.arrays import Matrix
from sensiscope.designs.plan import MESSAGE, RUN_ID

_FRAME = struct.Struct("<QQI")
"""The lengths of a record's description, in JSON, and of its numbers; and the checksum of both."""
_SECONDS_BETWEEN_SYNCS = 2


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._synced = time.monotonic()

    def append(self, names: Sequence[str], columns: Matrix, message: str = "") -> None:
        """``columns`` has a row for each name, the first being the runs' numbers."""
        description, numbers = (
            json.dumps([names, message]).encode(),
            np.ascontiguousarray(columns, "<f8").data.cast("B"),
        )
        with self.path.open("ab") as stream:
            checksum = zlib.crc32(numbers, zlib.crc32(description))
            stream.writelines([_FRAME.pack(len(description), len(numbers), checksum), description, numbers])
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                stream.flush()
                os.fsync(stream.fileno())
                self._synced = time.monotonic()

    def table(self) -> pd.DataFrame | None:
        """In no order; None if there are none."""
        kinds: dict[tuple[str, ...], list[Matrix]] = defaultdict(list)
        messages: dict[float, str] = {}
        for names, message, columns in self._records():
            kinds[tuple(names)].append(columns)
            messages |= dict.fromkeys(columns[0], message) if message else {}
        fullest_first = sorted(kinds, key=len, reverse=True)
        frames = [pd.DataFrame(np.hstack(kinds[names]).T, columns=list(names), copy=False) for names in fullest_first]
        if not frames:
            return None
        table = pd.concat(frames, ignore_index=True)
        return table.assign(**{MESSAGE: table[RUN_ID].map(messages).astype("str")}) if messages else table

    def _records(self) -> Iterator[tuple[list[str], str, Matrix]]:
        """A torn end is cut off, so that what is appended later can be read."""
        content = memoryview(self.path.read_bytes() if self.path.exists() else b"")
        whole = len(content)
        while len(content) > _FRAME.size:
            words, size, checksum = _FRAME.unpack_from(content)
            record = content[_FRAME.size :][: words + size]
            if not words or len(record) < words + size or zlib.crc32(record) != checksum:
                break
            content = content[_FRAME.size + len(record) :]
            names, message = json.loads(bytes(record[:words]))
            yield names, message, np.frombuffer(record[words:], "<f8").reshape(len(names), -1)
        if content:
            with suppress(OSError):  # nothing is appended where nothing can be written
                os.truncate(self.path, whole - len(content))
