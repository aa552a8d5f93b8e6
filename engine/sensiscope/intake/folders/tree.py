"""A folder, or a zip that is unpacked to one. No link and no name in it leads outside."""

import os
import re
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import holds_many_files, refuse_if_too_large
from sensiscope.intake.reading import Source
from sensiscope.notes import Note
from sensiscope.system import can_name_a_file
from sensiscope.wording import counted, listed, shortened


@dataclass(frozen=True)
class Tree:
    name: str
    root: Path
    """With its links resolved."""
    origin: dict[str, str] = field(default_factory=dict)
    """As a study's settings keep it."""
    notes: list[Note] = field(default_factory=list)

    def holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.root)

    def entries(self, folder: Path) -> tuple[list[Path], list[Path]]:
        """Its subfolders and its files, in natural order, without hidden ones."""
        try:
            found = [own for own in os.scandir(folder) if not own.name.startswith((".", "__MACOSX"))]
        except OSError:
            return [], []
        found = sorted((own for own in found if not own.is_symlink() or self.holds(Path(own))), key=_natural)
        return [Path(own) for own in found if own.is_dir()], [Path(own) for own in found if own.is_file()]

    def files(self, folder: Path, depth: int = 3) -> Iterator[Path]:
        folders, files = self.entries(folder)
        yield from files
        for inner in folders if depth else ():
            yield from self.files(inner, depth - 1)

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()


def is_tree(source: Source) -> bool:
    return source.path.is_dir() or holds_many_files(source.path)


@contextmanager
def opened(source: Source) -> Iterator[Tree]:
    if source.path.is_dir():
        yield Tree(source.name, root := source.path.resolve(), {"path": str(root)})
        return
    with tempfile.TemporaryDirectory(prefix="sensiscope-", ignore_cleanup_errors=True) as folder:
        notes = unzip(source.path, root := Path(folder).resolve())
        yield Tree(source.name, root, {"upload": source.name}, notes)


def unzip(path: Path, root: Path) -> list[Note]:
    skipped: dict[str, list[str]] = defaultdict(list)
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        refuse_if_too_large(sum(member.file_size for member in members))
        if len(members) > limits.FILES:
            raise SensiscopeError(
                f"The zip is over the limit of {limits.FILES:,} files. Unpack it and name its folder."
            )
        if any(member.flag_bits & 1 for member in members):
            raise SensiscopeError("The zip needs a password. Unpack it and name its folder.")
        for member in members:
            parts = re.split(r"[\\/]", member.filename)
            if not parts[0] or ".." in parts or ":" in member.filename or stat.S_ISLNK(member.external_attr >> 16):
                skipped["that lead outside it"].append(member.filename)
            elif not all(map(can_name_a_file, parts)):
                skipped["that Windows does not allow"].append(member.filename)
            elif not _unpacked(archive, member, root.joinpath(*parts), is_folder=not parts[-1]):
                skipped["that are damaged"].append(member.filename)
    return [
        Note("warning", (), f"Skipped {counted(len(names), 'name')} in the zip {why}: {listed(map(shortened, names))}.")
        for why, names in skipped.items()
    ]


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path, is_folder: bool) -> bool:
    try:
        (target if is_folder else target.parent).mkdir(parents=True, exist_ok=True)
        if not is_folder:
            with archive.open(member) as packed, target.open("wb") as copy:
                shutil.copyfileobj(packed, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError):
        target.unlink(missing_ok=True)
        return False
    except (FileExistsError, IsADirectoryError, NotADirectoryError):
        return False
    return True


def _natural(entry: os.DirEntry[str]) -> list[tuple[int, str]]:
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if k % 2 else (0, part)
        for k, part in enumerate(re.split("([0-9]+)", entry.name))
    ]
