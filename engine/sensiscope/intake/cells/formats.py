"""The reader for a file, chosen by its first bytes and never by its name."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

from sensiscope.confinement import confined
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells import archives, arrays, databases, decoding, parquet, records, text, workbook
from sensiscope.intake.cells.containers import WANTED, Content, unpack
from sensiscope.intake.cells.parts import Part
from sensiscope.intake.reading import ReadOptions, Source

Reader = Callable[[Path, ReadOptions], Sequence[Part]]
READERS: dict[bytes, Reader] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": workbook.read_workbook,
    rb"PAR1\x15": parquet.read_parquet,
    rb"\x93NUMPY": arrays.read_npy,
    rb"(.{512})?\x89HDF": arrays.read_hdf5,
    rb"MATLAB 5": arrays.read_mat,
    rb"SQLite format 3": databases.read_sqlite,
    rb".{257}ustar[\0 ]": archives.read_tar,
    rb'(\xef\xbb\xbf)?\s*((#|//|```)[^\n]*\n\s*)*(\{\s*"|\[\s*[\[{\]])': records.read_json,
}
_LIBRARIES: dict[Reader, str] = {arrays.read_hdf5: "h5py", arrays.read_mat: "scipy.io"}
"""Those that are loaded only when they are needed."""
_OTHER_FORMATS = {
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF8": "a GIF picture",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x7fELF": "a program",
    b"{\\rtf": "a rich-text document",
    b"\x80\x04\x95": "a Python pickle, which could run code when it is opened",
    b"\x80\x05\x95": "a Python pickle, which could run code when it is opened",
}


def parts_of(source: Source, options: ReadOptions) -> Sequence[Part]:
    """Text is measured before it is parsed, and in one pass. All else is a library's work, and so is confined."""
    content = unpack(source)
    if not (reader := _reader_of(content)):
        return text.read_text(content, options)
    with content.on_disk() as path:
        size = content.members_size or path.stat().st_size
        return confined(reader, path, options, size=size, library=_LIBRARIES.get(reader, ""))


def first_lines(source: Source, count: int = 12) -> list[str]:
    """For showing a file that could not be read; none if it is not text."""
    try:
        content = unpack(source)
        if _reader_of(content) not in (None, records.read_json):
            return []
        with content.open() as stream:
            start = stream.read(1 << 16)
        encoding = decoding.scan(lambda: io.BytesIO(start), None).encoding
    except (SensiscopeError, OSError, EOFError, zlib.error, zipfile.BadZipFile):
        return []
    return [line[:200] for line in start.decode(encoding, "replace").splitlines()[:count]]


def _reader_of(content: Content) -> Reader | None:
    """None for text."""
    if content.members and content.members[0].endswith(".npy"):
        return arrays.read_npz
    for magic, reader in READERS.items():
        if re.match(magic, content.start, re.DOTALL):
            return reader
    for magic, what in _OTHER_FORMATS.items():
        if content.start.startswith(magic):
            raise SensiscopeError(f"This is {what}, not a table. {WANTED}")
    return None
