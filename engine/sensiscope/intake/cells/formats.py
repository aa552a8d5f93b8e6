"""The reader for a file, chosen by its first bytes and never by its name."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence

from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells import archives, arrays, databases, decoding, parquet, records, text, workbook
from sensiscope.intake.cells.containers import WANTED, Content, unpack
from sensiscope.intake.cells.parts import Part
from sensiscope.intake.reading import ReadOptions, Source

Reader = Callable[[Content, ReadOptions], Sequence[Part]]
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
    content = unpack(source)
    return _reader_of(content)(content, options)


def first_lines(source: Source, count: int = 12) -> list[str]:
    """For showing a file that could not be read; none if it is not text."""
    try:
        content = unpack(source)
        if _reader_of(content) not in (text.read_text, records.read_json):
            return []
        with content.open() as stream:
            start = stream.read(1 << 16)
        encoding = decoding.scan(lambda: io.BytesIO(start), None).encoding
    except (SensiscopeError, OSError, EOFError, zlib.error, zipfile.BadZipFile):
        return []
    return [line[:200] for line in start.decode(encoding, "replace").splitlines()[:count]]


def _reader_of(content: Content) -> Reader:
    if content.members and content.members[0].endswith(".npy"):
        return arrays.read_npz
    for magic, reader in READERS.items():
        if re.match(magic, content.start, re.DOTALL):
            return reader
    for magic, what in _OTHER_FORMATS.items():
        if content.start.startswith(magic):
            raise SensiscopeError(f"This is {what}, not a table. {WANTED}")
    return text.read_text
