"""A study as one zip file for another machine, with JSON, Parquet, arrays and the uploads: no code and no pickle."""

import hashlib
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from sensiscope import limits
from sensiscope.confinement import confined
from sensiscope.designs.plan import PROJECT
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells import parquet
from sensiscope.models.formula import FORMULA
from sensiscope.structure import Geometry, geometry
from sensiscope.study import Settings
from sensiscope.workspace import stored_arrays
from sensiscope.workspace.store import DESCRIPTION, FORMAT, Store, StoredStudy, up_to_date

SUFFIX = ".sensiscope"
_MEMBER = re.compile(
    r"study\.json|runs-[0-9a-f]{12}\.parquet|upload-\d{1,4}(\.[A-Za-z0-9]{1,8}){0,2}|trial-[a-z]+-[0-9a-f]{12}\.json|"
    + stored_arrays.FILE.pattern
)
_MOST_MEMBERS, _LARGEST_JSON = 1_000, 100 * 10**6


def write_bundle(store: Store, study_id: str, stream: IO[bytes]) -> None:
    """Where the plugin and the run folders lay is left out."""
    store.open(study_id)
    folder = store.folder / study_id
    described = up_to_date((folder / DESCRIPTION).read_bytes())
    described["settings"]["plan"] = _without_location(described["settings"].get("plan", {}))
    described["settings"]["folders"] = _without_path(described["settings"].get("folders", {}))
    names = [described["runs"]["file"], *(upload["file"] for upload in described["uploads"])]
    names += stored_arrays.files_of(described["arrays"])
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(DESCRIPTION, json.dumps(described, indent=1))
        for path in (*(folder / name for name in names), *sorted(folder.glob("trial-*.json"))):
            if _MEMBER.fullmatch(path.name) and path.is_file():
                archive.write(path, path.name)


def is_bundle(name: str, file: Path | IO[bytes]) -> bool:
    """A workbook is a zip file too."""
    if name.lower().endswith(SUFFIX):
        return True
    try:
        with zipfile.ZipFile(file) as archive:
            return DESCRIPTION in archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile, NotImplementedError):
        return False


def import_bundle(store: Store, file: Path | IO[bytes]) -> str:
    """Gives the study's id. It is unpacked aside, and stored only if all of it is sound."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        aside = Store(Path(home))
        (folder := aside.folder / "bundle").mkdir(parents=True)
        try:
            with zipfile.ZipFile(file) as archive:
                _unpack(archive, folder)
            stored = _checked(aside.open("bundle"))
        except (SensiscopeError, zipfile.BadZipFile, zlib.error, pa.ArrowException, *_MALFORMED) as error:
            cause = error.__cause__ if "damaged" in str(error) and error.__cause__ else error
            words = str(cause) if isinstance(cause, SensiscopeError) else f"It is damaged ({cause}). Export it again."
            raise SensiscopeError(f"This bundle was not imported. {words}") from error
        stem = hashlib.sha256((folder / DESCRIPTION).read_bytes()).hexdigest()[:10]
        files = [path for path in folder.iterdir() if path.name.startswith(("upload-", "trial-"))]
        return stem if store.exists(stem) else store.adopt(stored, files, stem)


_MALFORMED = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError)


def _unpack(archive: zipfile.ZipFile, folder: Path) -> None:
    members = archive.infolist()
    if foreign := next((member.filename for member in members if not _MEMBER.fullmatch(member.filename)), None):
        raise SensiscopeError(f"It holds “{foreign[:80]}”, which is no part of a study, or points outside it.")
    too_long = any(member.filename.endswith(".json") and member.file_size > _LARGEST_JSON for member in members)
    if too_long or len(members) > _MOST_MEMBERS or sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        raise SensiscopeError(
            f"It is over the limit of {_MOST_MEMBERS:,} files, {limits.UNPACKED_BYTES // 10**9} GB unpacked, or "
            f"{_LARGEST_JSON // 10**6} MB for a description."
        )
    for member in members:
        with archive.open(member) as packed, (folder / member.filename).open("wb") as copy:
            shutil.copyfileobj(packed, copy)
    described = json.loads((folder / DESCRIPTION).read_bytes())
    if described["format"] > FORMAT:
        return  # the store knows which formats it reads
    for name in (described["runs"]["file"], *(upload["file"] for upload in described["uploads"])):
        if name not in archive.namelist():
            raise SensiscopeError(f"It refers to “{str(name)[:80]}”, which is not in it.")
    table = folder / described["runs"]["file"]
    confined(parquet.check_plain_table, table, size=table.stat().st_size)


def _checked(stored: StoredStudy) -> StoredStudy:
    study = stored.study
    usual = asdict(Settings({}))
    if wrong := [name for name, value in vars(study.settings).items() if type(value) is not type(usual[name])]:
        raise TypeError(f"the setting {wrong[0]} is of the wrong kind")
    comments = (*stored.comments.values(), *stored.run_comments.values())
    texts = (stored.about, stored.created, *comments, *study.settings.units.values(), *study.notes)
    rows = (row for group in (*stored.run_groups.values(), stored.run_comments) for row in group)
    if not all(isinstance(text, str) for text in texts) or not all(row in range(study.runs) for row in rows):
        raise TypeError("a text or a group of runs is of the wrong kind")
    if isinstance(shape := study.geometry, Geometry):
        geometry(shape.points, shape.shapes)
    _ = study.caveats
    plan, folders = _without_location(study.settings.plan), _without_path(study.settings.folders)
    return replace(stored, study=study.changed(plan=plan, folders=folders))


def _without_path(folders: dict[str, str]) -> dict[str, str]:
    """A bundle must never open a folder of this machine to the page."""
    return {"upload": str(folders["upload"])} if "upload" in folders else {}


def _without_location(plan: dict[str, Any]) -> dict[str, Any]:
    """A path or a module in a bundle must never be run. Its model is looked up among the registered ones."""
    return plan | {"location": ""} if plan and not str(plan["location"]).startswith((FORMULA, PROJECT)) else plan
