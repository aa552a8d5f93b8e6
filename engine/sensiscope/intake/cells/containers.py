"""What is in a file, once gzip or zip is taken off."""

import csv
import gzip
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.reading import Source

Opener = Callable[[], IO[bytes] | Any]
DAMAGE = (EOFError, zlib.error, zipfile.BadZipFile, pa.ArrowException, csv.Error, UnicodeError, RuntimeError, OSError)
WANTED = (
    "Sensiscope reads the inputs and results of runs from text such as CSV, Excel, Parquet, JSON, MATLAB, NumPy, HDF5 "
    "or SQLite."
)


@dataclass(frozen=True)
class Content:
    open: Opener
    start: bytes
    path: Path | None
    """Of a file that is not packed."""
    members: tuple[str, ...] = ()
    """Of a zip archive that is one document, such as a workbook."""
    members_size: int = 0

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        if self.path:
            yield self.path
            return
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder) / "unpacked"
            with self.open() as stream, path.open("wb") as copy:
                while block := stream.read(1 << 22):
                    refuse_if_too_large(copy.tell() + len(block))
                    copy.write(block)
            yield path


def unpack(source: Source) -> Content:
    plain: Opener = partial(source.path.open, "rb")
    opener, members, size = plain, tuple[str, ...](), 0
    if _start(opener).startswith(b"\x1f\x8b"):
        opener = partial(gzip.open, source.path)
    elif _start(opener).startswith(b"PK\x03\x04"):
        items = _files_in(source.path)
        refuse_if_too_large(size := sum(item.file_size for item in items))
        if _is_one_document([item.filename for item in items]):
            members = tuple(item.filename for item in items)
        elif len(items) != 1:
            raise SensiscopeError(f"This archive holds {len(items)} files. Unpack it and choose the tables.")
        else:
            opener = partial(_open_member, source.path, items[0])
    return Content(opener, _start(opener), source.path.absolute() if opener is plain else None, members, size)


def holds_many_files(path: Path) -> bool:
    """A zip archive that is neither one document nor one packed file."""
    if not _start(partial(path.open, "rb")).startswith(b"PK\x03\x04"):
        return False
    names = [item.filename for item in _files_in(path)]
    return len(names) > 1 and not _is_one_document(names)


def _files_in(path: Path) -> list[zipfile.ZipInfo]:
    with zipfile.ZipFile(path) as archive:
        return [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]


def refuse_if_too_large(unpacked_bytes: int, limit: int = limits.UNPACKED_BYTES) -> None:
    if unpacked_bytes > limit:
        raise SensiscopeError(
            f"Unpacked, the file is over the limit of {limit / 1e9:g} GB. Keep the runs and columns that you need."
        )


def _start(opener: Opener) -> bytes:
    with opener() as stream:
        return bytes(stream.read(1024))


def _is_one_document(names: list[str]) -> bool:
    if "xl/workbook.xml" in names or (names and all(name.endswith(".npy") for name in names)):
        return True
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise SensiscopeError(
            "This is an office document, but not an .xlsx or .xls workbook. Save it as one, or as CSV."
        )
    return False


def _open_member(path: Path, member: zipfile.ZipInfo) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(member)
