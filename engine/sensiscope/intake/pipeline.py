"""The steps of reading, in order."""

import csv
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensiscope.errors import SensiscopeError
from sensiscope.intake import combining, frames, reshaping
from sensiscope.intake.body import Found
from sensiscope.intake.columns import type_columns
from sensiscope.intake.containers import unpack
from sensiscope.intake.conventions import RECOGNISERS
from sensiscope.intake.formats import reader_of
from sensiscope.intake.matching import matched
from sensiscope.intake.names import unique_names
from sensiscope.intake.reading import Reading, ReadOptions, Source
from sensiscope.intake.roles import guess_roles, stated_roles
from sensiscope.intake.spelling import unit_in_name
from sensiscope.study import Role, Settings, Study

_DAMAGE = (EOFError, zlib.error, zipfile.BadZipFile, pa.ArrowException, csv.Error, UnicodeError, RuntimeError, OSError)


def read_sources(sources: Sequence[Source], options: ReadOptions | None = None) -> Reading:
    """One table from one file, or from several that hold more columns or more runs."""
    if not sources:
        raise SensiscopeError("Name at least one file of runs.")
    return combining.combine([_read_source(source, options or ReadOptions()) for source in sources])


def read_frame(frame: pd.DataFrame, name: str = "table", decimal: str | None = None) -> Reading:
    return _typed(name, Found(frames.frame_body(frame)), decimal)


def to_study(reading: Reading, patterns: Mapping[Role, Sequence[str]] | None = None) -> Study:
    """With the roles that ``patterns`` name, and the others guessed."""
    roles, notes = guess_roles(reading, patterns or {})
    settings = Settings(roles, units=dict(reading.units), distributions=dict(reading.distributions))
    return Study(reading.table, settings, (*reading.notes, *notes))


def narrowed(study: Study, patterns: Mapping[Role, Sequence[str]]) -> Study:
    """A stored study with some roles stated anew. As for a file, naming responses excludes the others."""
    stated = stated_roles(study.columns, patterns)
    derived = dict(study.settings.derived)
    kept: dict[str, Role] = {
        name: "ignored" if role == "response" and patterns.get(role) else role
        for name, role in study.settings.roles.items()
    }
    kept |= {name: "ignored" if patterns.get("response") else "response" for name in derived}
    table = study.table.assign(**{name: study.values(name) for name in derived})
    return Study(table, replace(study.settings, roles=kept | stated, derived={}), study.reading_notes)


def appended(study: Study, more: Reading) -> Study:
    """With more runs below; or, if the file brings other columns for the same runs, with those beside."""
    if study.plan and study.plan.exported:
        return matched(study, more)
    held = Reading("the study", study.table, units=study.settings.units)
    fresh = [name for name in more.table if name not in study.table]
    lacking = [name for name in study.table if name not in more.table]
    same_shape = not more.has_header and len(more.table.columns) == len(study.table.columns)
    if (
        same_shape
        or not fresh
        or (lacking and len(more.table) != study.runs and len(lacking) < len(study.table.columns) / 2)
    ):
        both = combining.stack([held, more])
        return Study(both.table, study.settings, (*study.reading_notes, *both.notes))
    both = combining.join(held, more)
    both.file_roles = dict.fromkeys(fresh, "response")
    both.marks = more.marks | study.settings.roles
    roles = guess_roles(both, {})[0] | study.settings.roles
    return Study(
        both.table, replace(study.settings, roles=roles, units=both.units), (*study.reading_notes, *both.notes)
    )


def _read_source(source: Source, options: ReadOptions) -> Reading:
    try:
        content = unpack(source)
        return _typed(source.name, reader_of(content)(content, options), options.decimal)
    except SensiscopeError as error:
        raise type(error)(f"{source.name}: {error}") from error
    except (FileNotFoundError, PermissionError) as error:
        raise SensiscopeError(f"{source.path} cannot be opened: {str(error.strerror).lower()}.") from error
    except _DAMAGE as error:
        raise SensiscopeError(f"{source.name} is damaged or cut short ({error}). Copy or export it again.") from error


def _typed(name: str, found: Found, decimal: str | None) -> Reading:
    body, layout, used = found.body, found.layout, replace(found.used, decimal=decimal)
    names, notes = unique_names(body.names)
    columns = {
        column: cells
        for column, given, cells in zip(names, body.names, body.columns, strict=True)
        if given or cells.type != pa.string() or pc.any(pc.not_equal(cells, "")).as_py()
    }
    typed = type_columns(columns, used.decimal, used.separator)
    reading = Reading(name, typed.table, notes=[*body.notes, *notes, *typed.notes], comments=body.comments)
    reading.units = {column: unit for column in columns if (unit := unit_in_name(column))} | typed.units
    reading.sheets = found.sheets
    if layout:
        reading.has_header = layout.header is not None
        reading.used = replace(used, decimal=typed.decimal, header_row=layout.header.line if layout.header else 0)
        reading.notes[:0] = layout.notes
        reading.units |= {column: layout.units[k] for k, column in enumerate(names) if k in layout.units}
        reading.marks = {column: layout.marks[k] for k, column in enumerate(names) if k in layout.marks}
        reshaping.drop_rows_of_statistics(reading)
        reshaping.turn_if_runs_are_columns(reading)
    for recognise in RECOGNISERS:
        recognise(reading)
    return reading
