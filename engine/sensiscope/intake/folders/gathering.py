"""From run folders to runs: a table if there is none, each run's folder, and its histories and fields."""

import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sensiscope import limits
from sensiscope.arrays import Progress, Vector
from sensiscope.designs.layout import ABSENT
from sensiscope.designs.plan import FOLDER, RUN_ID
from sensiscope.errors import SensiscopeError
from sensiscope.intake.folders import assembling
from sensiscope.intake.folders.faults import note_faults
from sensiscope.intake.folders.locating import RunFolders
from sensiscope.intake.folders.scanning import CommonFile, FolderScan
from sensiscope.intake.folders.tree import Tree
from sensiscope.intake.folders.tying import Tie, aliases, tie
from sensiscope.intake.reading import KEEPS_TRACK, Reading
from sensiscope.intake.spelling import unit_in_name
from sensiscope.notes import Note
from sensiscope.study.project import Project
from sensiscope.wording import counted, listed

_DENSE = 0.8
_READING_SHARE = 0.9


class Gathering:
    def __init__(self, tree: Tree, folders: RunFolders, project: Project | None) -> None:
        self.tree, self.folders, self.project = tree, folders, project
        self.scan = FolderScan(tree, folders, project.responses if project else ())
        self.values, self.file_of = _values_of(self.scan.value_files, project, len(folders.paths))

    def tie_to(self, table: pd.DataFrame) -> Tie | None:
        return tie(table, self.folders, self.values)

    def reading(self, given: Reading | None, progress: Progress) -> Reading:
        reading, tied = (replace(given, notes=list(given.notes)), self.tie_to(given.table)) if given else self._listed()
        if not tied:
            text = (
                f"The folders such as {self.scan.name_of(0)} were not used, since it is not clear which run each "
                "belongs to. Give the table a column with each run's folder."
            )
            reading.notes.append(Note("warning", (), text))
            return reading
        rows, used = tied.folders, list[CommonFile]()
        self._say_which(reading, tied)
        has_steps = len({*rows}) < (rows != ABSENT).sum() / 2
        if tied.is_of_most and not has_steps:
            used = self._add_values(reading, rows, is_new=given is None)
            with tempfile.TemporaryDirectory(prefix="sensiscope-", ignore_cleanup_errors=True) as scratch:
                files = self.scan.trace_files(Path(scratch), lambda share: progress(_READING_SHARE * share))
                used += assembling.add_traces(reading, files, rows)
        reading.notes += [Note("warning", (), remark) for remark in self.scan.remarks]
        if given is None and not any(name in reading.table for name in self.values):
            raise SensiscopeError(
                f"{self.tree.name} has {len(self.folders.paths):,} run folders, but no table of the runs, and no "
                "parameter file in them that can be read. Add a table with the inputs and each run's id."
                + "".join(f" {remark}" for remark in self.scan.remarks)
            )
        note_faults(reading, self.scan, tied, used)
        naming = [name for name in tied.columns if reading.table[name].is_unique or tied.columns[1:]]
        names = pd.Series([None if k == ABSENT else self.scan.name_of(k) for k in rows], dtype="str")
        reading.table, reading.folders = reading.table.assign(**{FOLDER: names}), self.tree.origin
        reading.declared = reading.declared | dict.fromkeys([*naming, FOLDER], KEEPS_TRACK)
        limits.check_table(*reading.table.shape)
        return reading

    def _listed(self) -> tuple[Reading, Tie]:
        """A run for each folder, and for each gap in their numbers."""
        numbers, rows = self.folders.numbers, np.arange(len(self.folders.paths))
        if self.folders.are_of_lsopt:
            table = pd.DataFrame(numbers, columns=["Iteration", "Experiment"])
        elif numbers.shape[1] == 1 and len({*(own := numbers[:, 0])}) == len(own) >= _DENSE * (np.ptp(own) + 1):
            every = np.arange(own.min(), own.max() + 1)
            table, rows = pd.DataFrame({RUN_ID: every}), pd.Index(own).get_indexer(every)
        else:
            table = pd.DataFrame(index=rows)
        return Reading(self.tree.name, table), Tie(rows, columns=tuple(table))

    def _say_which(self, reading: Reading, tied: Tie) -> None:
        having = {*tied.folders} - {ABSENT}
        which = f"{counted(len(having), 'run folder')}, such as {self.scan.name_of(min(having))}"
        how = f"Tied {which}, to the runs {tied.how}." if tied.how else f"The table was gathered from {which}."
        reading.notes.append(Note("warning" if tied.doubt else "reading", (), f"{how} {tied.doubt}".strip()))
        if spare := [self.scan.name_of(k) for k in range(len(self.folders.paths)) if k not in having]:
            reading.notes.append(Note("reading", (), f"No run of the table has the folder {listed(spare, last='or')}."))
        if not tied.is_of_most:
            text = "Most runs have no folder, so no results were gathered from those that are there."
            reading.notes.append(Note("reading", (), text))
        if self.folders.beside:
            text = f"The run folders in {listed(map(self.tree.name_of, self.folders.beside))} were not read."
            reading.notes.append(Note("reading" if self.folders.are_of_lsopt else "warning", (), text))

    def _add_values(self, reading: Reading, rows: Vector, is_new: bool) -> list[CommonFile]:
        """Beside a table, a file of parameters adds nothing: what else is in it follows from them."""
        table = reading.table
        there = {name for name in self.values if name in table} if is_new else {*aliases(table, self.values)}
        known = {id(self.file_of[name]) for name in there if not is_new}
        fresh = [
            name
            for name, file in self.file_of.items()
            if name not in there and (file.sound[0].role == "response" or id(file) not in known)
        ]
        more = self.values[fresh].reindex(rows).reset_index(drop=True)
        more = more[[name for name in more if is_new or not _repeats_a_column(more[name], table)]]
        reading.table = pd.concat([table, more], axis="columns")
        firsts = {name: self.file_of[name].sound[0] for name in more}
        reading.file_roles = reading.file_roles | {name: own.role for name, own in firsts.items() if own.role}
        units = {name: own.units.get(name) or unit_in_name(name) for name, own in firsts.items()}
        reading.units = reading.units | {name: unit for name, unit in units.items() if unit}
        return list({id(self.file_of[name]): self.file_of[name] for name in more}.values())


def _values_of(
    files: list[CommonFile], project: Project | None, count: int
) -> tuple[pd.DataFrame, dict[str, CommonFile]]:
    """A row for each folder; and the file of each column. What a project does not declare must vary, and not
    repeat a parameter, as a solver's deck does."""
    declared = {*project.variables, *project.responses} if project else set()
    columns: dict[str, pd.Series] = {}
    file_of: dict[str, CommonFile] = {}
    for file in sorted(files, key=lambda file: file.sound[0].role == "response"):
        counts = Counter(name for own in file.sound for name in own.values)
        for name in (name for name, found in counts.items() if 2 * found >= len(file.sound)):
            column = _column([own.values.get(name) if own else None for own in file.contents])
            is_wanted = name in declared or (column.nunique() > 1 and not (project and project.responses))
            if is_wanted and name in columns and name not in declared and not _agree(column, columns[name]):
                name = f"{Path(file.name).stem}.{name}"
            if is_wanted and name not in columns:
                columns[name], file_of[name] = column, file
    values = pd.DataFrame(columns, index=range(count))
    inputs = values[[name for name, file in file_of.items() if file.sound[0].role == "input"]]
    echoes = [name for name in values if name not in {*inputs, *declared} and _repeats_a_column(values[name], inputs)]
    return values.drop(columns=echoes), {name: file for name, file in file_of.items() if name not in echoes}


def _column(cells: list[float | str | None]) -> pd.Series:
    if 2 * sum(isinstance(cell, str) for cell in cells) > sum(cell is not None for cell in cells):
        return pd.Series([None if cell is None else str(cell) for cell in cells], dtype="str")
    return pd.Series([cell if isinstance(cell, float) else np.nan for cell in cells], dtype=float)


def _agree(first: pd.Series, second: pd.Series) -> bool:
    both = first.notna() & second.notna()
    if first.dtype == second.dtype == float:
        return bool(both.any() and np.allclose(first[both], second[both], rtol=1e-3, atol=0))
    return bool(both.any() and first[both].equals(second[both]))


def _repeats_a_column(column: pd.Series, table: pd.DataFrame) -> bool:
    return any(_agree(column, own) for _, own in table.items())
