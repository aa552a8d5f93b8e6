"""From a run to its folder and its files. A path in the table counts only inside the study's own tree."""

import shutil
import tempfile
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PureWindowsPath

from sensiscope.designs.plan import FOLDER
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import holds_many_files
from sensiscope.intake.folders.tree import Tree, unzip
from sensiscope.study import Study
from sensiscope.system import when_free
from sensiscope.workspace.eviction import UNPACKED, mark_used
from sensiscope.workspace.files import PARTIAL, explained
from sensiscope.workspace.running import SOLVER_RUNS
from sensiscope.workspace.store import StoredStudy

_MOST_FILES = 500


@dataclass(frozen=True)
class RunFiles:
    study: Study
    tree: Tree

    def folder(self, row: int) -> Path | None:
        named = self.study.table[FOLDER].iloc[row]
        if not isinstance(named, str) or "\0" in named:
            return None
        # Our own solver's folders are listed in full, and the workspace may have moved since.
        path = self.tree.root / (named if self.tree.origin else PureWindowsPath(named).name)
        return path if self.tree.holds(path) and path.is_dir() else None

    def files(self, row: int) -> dict[str, Path]:
        folder = self.folder(row)
        listing = islice(self.tree.files(folder), _MOST_FILES) if folder else ()
        return {path.relative_to(folder or "").as_posix(): path for path in listing}

    def folders(self, rows: list[int]) -> list[Path]:
        found = list(dict.fromkeys(filter(None, map(self.folder, rows))))
        if not found:
            raise SensiscopeError("None of these runs has a folder on this machine.")
        return found


def run_files(stored: StoredStudy, own_folder: Path, cache: Path) -> RunFiles | None:
    """A zip is unpacked to the study's ``cache`` when it is first needed."""
    study, origin = stored.study, stored.study.settings.folders
    if FOLDER not in study.table or not (origin or study.plan):
        return None
    root = Path(origin["path"]) if "path" in origin else own_folder / SOLVER_RUNS
    if "upload" in origin:
        named = (
            own_folder / Path(own["file"]).name
            for own in stored.uploads
            if own["name"] == origin["upload"] and "file" in own
        )
        if not (archive := next((path for path in named if path.is_file() and holds_many_files(path)), None)):
            return None
        root = _unpacked(archive, cache / UNPACKED)
    return RunFiles(study, Tree(root.name, root.resolve(), origin))


def _unpacked(archive: Path, target: Path) -> Path:
    if not target.is_dir():
        with explained(target.parent):
            target.parent.mkdir(parents=True, exist_ok=True)
            partial = Path(tempfile.mkdtemp(prefix=PARTIAL, dir=target.parent))
            try:
                unzip(archive, partial)
                when_free(partial.rename, target)
            except OSError:
                if not target.is_dir():  # else another request was faster
                    raise
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    mark_used(target)
    return target
