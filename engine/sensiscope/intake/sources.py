"""Sort what the user names into a project file, tables and a folder, and read those as one."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from sensiscope.arrays import Progress, no_progress
from sensiscope.errors import SensiscopeError
from sensiscope.intake import cells, projects, table
from sensiscope.intake.cells.containers import DAMAGE, unpack
from sensiscope.intake.cells.parts import Grid, Part
from sensiscope.intake.folders import choosing
from sensiscope.intake.folders.gathering import Gathering
from sensiscope.intake.folders.locating import run_folders
from sensiscope.intake.folders.tree import Tree, is_tree, opened
from sensiscope.intake.projects import Found, lsopt_points
from sensiscope.intake.reading import Reading, ReadOptions, Source
from sensiscope.notes import Note
from sensiscope.wording import listed

_TABLES = re.compile(r"(?i).*\.(csv|tsv|txt|dat|out|tab|xlsx?|parquet|json|jsonl|np[yz]|mat)(\.gz)?")
_MOST_FILES, _MOST_TABLES = 300, 30


def read_sources(
    sources: Sequence[Source], options: ReadOptions | None = None, progress: Progress = no_progress
) -> Reading:
    """One table from one file, or from several that hold more columns or more runs; with their project and folders."""
    if not sources:
        raise SensiscopeError("Name at least one file of runs.")
    options, trees, files, found = options or ReadOptions(), [], [], []
    with ExitStack() as held:
        for source in sources:
            with _explained(source):
                if is_tree(source):
                    trees.append(held.enter_context(opened(source)))
                elif own := projects.project_in(source.name, unpack(source)):
                    found.append(own)
                else:
                    files.append(source)
        for what, names in (("project", [own.project.file for own in found]), ("folder", [own.name for own in trees])):
            if names[1:]:
                raise SensiscopeError(f"A study takes one {what}, not {listed(names)}. Open them one by one.")
        readings = {source: _table(source, options) for source in files}
        project = found[0] if found else _by_its_sample(readings)
        if trees:
            return _of_tree(trees[0], project, list(readings.values()), options, progress)
    reading = _combined(project, list(readings.values()), options)
    return _with_project(project, reading)


@contextmanager
def _explained(source: Source) -> Iterator[None]:
    try:
        yield
    except SensiscopeError as error:
        raise type(error)(f"{source.name}: {error}") from error
    except DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            cause = str(error.strerror).lower() if os.path.exists(source.path) else "no such file or directory"  # noqa: PTH110
            raise SensiscopeError(f"{source.path} cannot be opened: {cause}.") from error
        raise SensiscopeError(f"{source.name} is damaged or cut short ({error}). Copy or export it again.") from error


def _table(source: Source, options: ReadOptions) -> Reading:
    with _explained(source):
        parts: Sequence[Part] = cells.parts_of(source, options)
        if isinstance(grid := parts[0], Grid) and not parts[1:] and lsopt_points.is_table_of_points(grid):
            project, runs = lsopt_points.read(source.name, grid)
            return replace(table.table_in(source.name, [runs], replace(options, header_row=1)), project=project)
        return table.table_in(source.name, parts, options)


def _by_its_sample(readings: dict[Source, Reading]) -> Found | None:
    """It leaves the tables."""
    for source in readings if len(readings) > 1 else ():
        others = [reading for other, reading in readings.items() if other != source]
        if project := projects.with_sample(source.name, unpack(source), others):
            del readings[source]
            return Found(project)
    return None


def _combined(found: Found | None, readings: list[Reading], options: ReadOptions) -> Reading | None:
    if found and found.runs and not readings:
        return table.table_in(found.project.file, [found.runs], options)
    if found:
        projects.name_columns(found.project, readings)
        readings.sort(key=lambda reading: not {*reading.table} & {*found.project.variables})
    return table.combine(readings) if readings else None


def _with_project(found: Found | None, reading: Reading | None) -> Reading:
    if found:
        return projects.applied(found.project, reading or projects.awaiting_runs(found.project))
    assert reading
    return projects.applied(reading.project, reading) if reading.project else reading


def _of_tree(
    tree: Tree, found: Found | None, readings: list[Reading], options: ReadOptions, progress: Progress
) -> Reading:
    """What was named outranks what the folder holds."""
    folders, notes, is_named = run_folders(tree, ()), list(tree.notes), bool(readings)
    beside = [Source(path.name, path) for path in islice(choosing.beside(tree, tree.root, folders), _MOST_FILES)]
    candidates = [] if found else list(_projects_among(beside, notes))
    wanted = {Path(own.project.table_file).name for own in (found, *candidates) if own}
    tables: dict[Source, Reading] = {}
    maybe = sorted(
        (own for own in beside if own.name in wanted or _TABLES.fullmatch(own.name)),
        key=lambda own: own.name not in wanted,
    )
    for source in maybe[:_MOST_TABLES] if not readings else ():
        with suppress(SensiscopeError):
            if not any(own and own.project.file == source.name for own in (found, *candidates)):
                tables[source] = _table(source, options)
    found = found or choosing.chosen_project(candidates, readings or list(tables.values())) or _by_its_sample(tables)
    project = found.project if found else None
    folders = run_folders(tree, project.stages) if project and project.stages else folders
    gathering = Gathering(tree, folders, project) if folders else None
    readings = readings or choosing.chosen_tables(tree, list(tables.values()), project, gathering)
    if (
        gathering
        and not readings
        and (unused := listed(own.name for own in choosing.as_long([*tables.values()], gathering)))
    ):
        text = f"{unused} was not used, since it does not fit the run folders. Give it a column with each run's folder."
        notes.append(Note("warning", (), text))
    notes += [
        Note("warning", (), f"{tree.name} has no folder for each run, so no results were gathered from it.")
    ] * bool(is_named and not folders)
    reading = _combined(found, readings, options)
    if gathering and (reading or not found or len(gathering.values.columns)):
        reading = gathering.reading(reading, progress)
    elif not (reading or found):
        raise SensiscopeError(
            f"{tree.name} holds no project file, no table of runs and no run folders. {' '.join(notes)}".strip()
        )
    reading = _with_project(found, reading)
    return replace(reading, name=tree.name, notes=[*notes, *reading.notes], used=options, sheets=[])


def _projects_among(sources: list[Source], notes: list[Note]) -> Iterator[Found]:
    for source in sources:
        try:
            with _explained(source):
                if not is_tree(source) and (found := projects.project_in(source.name, unpack(source))):
                    yield found
        except SensiscopeError as error:
            notes += [Note("warning", (), str(error))] * source.name.endswith((".lsopt", ".json", ".in"))
