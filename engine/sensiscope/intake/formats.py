"""The reader for a file, chosen by its first bytes and never by its name."""

import io
import zipfile
import zlib
from collections.abc import Callable

from sensiscope.errors import SensiscopeError
from sensiscope.intake import decoding, frames, text, workbook
from sensiscope.intake.body import Found
from sensiscope.intake.containers import WANTED, Content, unpack
from sensiscope.intake.reading import ReadOptions, Source

Reader = Callable[[Content, ReadOptions], Found]
READERS: dict[bytes, Reader] = {
    b"PK\x03\x04": workbook.read_workbook,
    b"\xd0\xcf\x11\xe0": workbook.read_workbook,
    b"PAR1\x15": frames.read_parquet,
}
_OTHER_FORMATS = {
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF8": "a GIF picture",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB ": "a MATLAB file",
    b"SQLite format": "an SQLite database",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x7fELF": "a program",
    b"{\\rtf": "a rich-text document",
}


def reader_of(content: Content) -> Reader:
    for magic, reader in READERS.items():
        if content.start.startswith(magic):
            return reader
    for magic, what in _OTHER_FORMATS.items():
        if content.start.startswith(magic):
            raise SensiscopeError(f"This is {what}, not a table. {WANTED}")
    return text.read_text


def first_lines(source: Source, count: int = 12) -> list[str]:
    """For showing a file that could not be read; none if it is not text."""
    try:
        content = unpack(source)
        if reader_of(content) is not text.read_text:
            return []
        with content.open() as stream:
            start = stream.read(1 << 16)
        encoding = decoding.scan(lambda: io.BytesIO(start), None).encoding
    except (SensiscopeError, OSError, EOFError, zlib.error, zipfile.BadZipFile):
        return []
    return [line[:200] for line in start.decode(encoding, "replace").splitlines()[:count]]
