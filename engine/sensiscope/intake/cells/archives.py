"""EMA Workbench's archive: the experiments, and a file for each outcome with a row for each of them."""

import io
import json
import tarfile
from pathlib import Path, PurePosixPath

import pandas as pd

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import refuse_if_too_large
from sensiscope.intake.cells.parts import Frame
from sensiscope.intake.reading import ReadOptions
from sensiscope.notes import Note
from sensiscope.roles import Role
from sensiscope.wording import listed

_EXPERIMENTS = "experiments.csv"
_LABELS = ("scenario", "scenario_id", "policy", "model")


def read_tar(path: Path, _: ReadOptions) -> list[Frame]:
    try:
        files = _members(path)
        if _EXPERIMENTS not in files:
            raise SensiscopeError(f"This archive holds {len(files)} files. Unpack it and choose the tables.")
        return [_joined(files)]
    except (tarfile.TarError, ValueError, KeyError, TypeError) as error:
        raise EOFError(error) from error


def _members(path: Path) -> dict[str, bytes]:
    """Nothing is extracted to disk, so their names are no paths."""
    files, size = {}, 0
    with path.open("rb") as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
        for count, member in enumerate(archive):
            refuse_if_too_large(size := size + member.size, 8 * limits.CELLS)
            limits.check_table(1, count)
            if member.isfile() and (inner := archive.extractfile(member)):
                files[member.name.removeprefix("./")] = inner.read()
    limits.check_cells(sum(raw.count(b",") for raw in files.values()))
    return files


def _joined(files: dict[str, bytes]) -> Frame:
    limits.check_table(files[_EXPERIMENTS].count(b"\n"), files[_EXPERIMENTS].partition(b"\n")[0].count(b","))
    experiments = pd.read_csv(io.BytesIO(files[_EXPERIMENTS]), keep_default_na=False, na_values=[""], low_memory=False)
    if "metadata.json" in files:
        outcomes = {name: file for _, name, file in json.loads(files["metadata.json"])["outcomes"]}
    else:
        outcomes = {PurePosixPath(k).stem: k for k in files if k != _EXPERIMENTS and not k.endswith("metadata.csv")}
    tables, unread = [experiments], []
    for name, file in outcomes.items():
        if (values := _outcome(files[file], len(experiments))) is None:
            unread.append(name)
        else:
            steps = values.shape[1]
            tables.append(values.set_axis([f"{name}_{k}" for k in range(steps)] if steps > 1 else [name], axis=1))
    marks: dict[str, Role] = {name: "input" for name in experiments if name not in _LABELS}
    marks |= {name: "response" for table in tables[1:] for name in table}
    notes = [Note("reading", (), f"Outcomes without one row for each run were not read: {listed(unread)}.")]
    return Frame(table=pd.concat(tables, axis="columns"), marks=marks, notes=notes * bool(unread))


def _outcome(raw: bytes, runs: int) -> pd.DataFrame | None:
    """With or without a header."""
    lines = raw.count(b"\n") + (not raw.endswith(b"\n"))
    if lines - runs not in (0, 1) or raw.startswith(b"\x93NUMPY"):
        return None
    limits.check_table(runs, raw.partition(b"\n")[0].count(b","))
    return pd.read_csv(io.BytesIO(raw), header=None, skiprows=lines - runs, skip_blank_lines=False)
