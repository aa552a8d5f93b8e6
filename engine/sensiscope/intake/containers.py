"""What is in a file, once gzip or zip is taken off."""

import gzip
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.reading import Source

Opener = Callable[[], IO[bytes] | Any]
WANTED = "Sensiscope reads a table with one row per run: text such as CSV, an Excel workbook, or Parquet."


@dataclass(frozen=True)
class Content:
    open: Opener
    start: bytes
    path: Path | None
    """Of a file that is not packed."""


def unpack(source: Source) -> Content:
    if source.path.is_dir():
        raise SensiscopeError("This is a folder. Name the file of runs in it.")
    plain: Opener = partial(source.path.open, "rb")
    opener = plain
    if _start(opener).startswith(b"\x1f\x8b"):
        opener = partial(gzip.open, source.path)
        _check_unpacked_size(opener)
    elif _start(opener).startswith(b"PK\x03\x04"):
        opener = _zipped_file(source) or opener
    return Content(opener, _start(opener), source.path.absolute() if opener is plain else None)


def refuse_if_too_large(unpacked_bytes: int) -> None:
    if unpacked_bytes > limits.UNPACKED_BYTES:
        raise SensiscopeError(
            f"Unpacked, the file is over the limit of {limits.UNPACKED_BYTES / 1e9:g} GB. "
            "Keep the runs and columns that you need."
        )


def _start(opener: Opener) -> bytes:
    with opener() as stream:
        return bytes(stream.read(16))


def _check_unpacked_size(opener: Opener) -> None:
    size = lines = 0
    with opener() as stream:
        while block := stream.read(1 << 22):
            size += len(block)
            lines += block.count(b"\n")
            refuse_if_too_large(size)
            limits.check_table(lines - limits.LINES_BESIDE_RUNS, 1)


def _zipped_file(source: Source) -> Opener | None:
    """The one file in an archive; None if the archive is a workbook."""
    with zipfile.ZipFile(source.path) as archive:
        names = archive.namelist()
        members = [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]
    if "xl/workbook.xml" in names:
        return None
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise SensiscopeError(
            "This is an office document, but not an .xlsx or .xls workbook. Save it as one, or as CSV."
        )
    if len(members) != 1:
        raise SensiscopeError(f"This archive holds {len(members)} files. Unpack it and choose the tables.")
    refuse_if_too_large(members[0].file_size)

    def open_member() -> IO[bytes]:
        with zipfile.ZipFile(source.path) as archive:
            return archive.open(members[0])

    return open_member
