"""The stages of reading, in order: cells, table, runs, roles, questions."""

import csv
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sensiscope.errors import SensiscopeError
from sensiscope.intake import cells, questions, roles, table
from sensiscope.intake.cells.parts import Arrays, Frame
from sensiscope.intake.cells.records import parts_in
from sensiscope.intake.matching import matched
from sensiscope.intake.reading import Reading, ReadOptions, Source
from sensiscope.intake.roles.outcomes import as_flags
from sensiscope.intake.runs import runs_in
from sensiscope.intake.statements import Statements
from sensiscope.study import Role, Study, Use
from sensiscope.study.settings import role_of

_DAMAGE = (EOFError, zlib.error, zipfile.BadZipFile, pa.ArrowException, csv.Error, UnicodeError, RuntimeError, OSError)


def read_sources(sources: Sequence[Source], options: ReadOptions | None = None) -> Reading:
    """One table from one file, or from several that hold more columns or more runs."""
    if not sources:
        raise SensiscopeError("Name at least one file of runs.")
    return table.combine([_read_source(source, options or ReadOptions()) for source in sources])


def read_frame(frame: pd.DataFrame, name: str = "table", decimal: str | None = None) -> Reading:
    return table.table_in(name, [Frame(table=frame)], ReadOptions(decimal=decimal))


def read_data(data: Any, options: ReadOptions) -> Reading:
    """From Python: a frame, an array, arrays of the inputs and of the responses, a dict of columns, or records."""
    if isinstance(data, pd.DataFrame):
        return read_frame(data, decimal=options.decimal)
    if isinstance(data, list | tuple) and len(data) == 2 and all(hasattr(part, "shape") for part in data):
        return table.combine([_read_array(name, part, options) for name, part in zip("XY", data, strict=True)])
    return table.table_in("table", parts_in(data), options)


def to_study(reading: Reading, statements: Statements | None = None) -> Study:
    """With the uses that are stated, and the others guessed."""
    statements = statements or Statements()
    runs = runs_in(reading, statements)
    stated = statements.uses(list(runs.reading.table))
    guesses = roles.weigh(runs, {} if statements.guess_rest else {name: role_of(use) for name, use in stated.items()})
    return questions.study_of(runs, guesses, stated, statements.closed)


def narrowed(study: Study, statements: Statements) -> Study:
    """A stored study with some uses stated anew. As for a file, naming responses excludes the others."""
    stated, derived = statements.uses(study.columns), dict(study.settings.derived)
    for name, use in stated.items():
        if study.settings.is_regathered_by(name, use):
            raise SensiscopeError(f"The rows of a stored study cannot be gathered anew by {name}. Read its file again.")
    others: Role = "ignored" if "response" in statements.closed else "response"
    kept = {name: others if role == "response" else role for name, role in study.settings.roles.items()}
    columns = study.table.assign(**{name: study.values(name) for name in derived})
    settings = replace(study.settings, roles=kept | dict.fromkeys(derived, others), derived={})
    return Study(columns, settings, study.reading_notes).with_roles(stated)


def appended(study: Study, more: Reading) -> Study:
    """With more runs below; or, if the file brings other columns for the same runs, with those beside."""
    if study.plan and study.plan.exported:
        return matched(study, more)
    # A column that the study has is not reshaped, unless the study's own rows were gathered by it.
    as_before: dict[str, Use] = {
        k: "steps" if k == study.settings.steps else "input" for k in study.table if k in more.table
    }
    runs = runs_in(more, Statements.answering(as_before))
    held, more = Reading("the study", study.table, units=study.settings.units), replace(runs.reading, table=runs.whole)
    outcomes = [k for k in more.table if k in study.numeric and more.table[k].dtype != float]
    more.table = more.table.assign(**{name: as_flags(more.table[name]) for name in outcomes})
    fresh = [name for name in more.table if name not in study.table]
    lacking = [name for name in study.table if name not in more.table]
    same_shape = not more.has_header and len(more.table.columns) == len(study.table.columns)
    if (
        same_shape
        or not fresh
        or (lacking and len(more.table) != study.runs and len(lacking) < len(study.table.columns) / 2)
    ):
        both = table.stack([held, more])
        return Study(both.table, study.settings, (*study.reading_notes, *both.notes))
    both = replace(table.join(held, more), file_roles=dict.fromkeys(fresh, "response"), marks=more.marks)
    guesses = roles.weigh(replace(runs, reading=both, weights=""), study.settings.roles)
    added = {
        k: "ignored" if guesses[k].role == "response" and both.table[k].dtype != float else guesses[k].role
        for k in fresh
    }
    settings = replace(study.settings, roles=study.settings.roles | added, units=both.units)
    return Study(both.table, settings, (*study.reading_notes, *both.notes))


def _read_source(source: Source, options: ReadOptions) -> Reading:
    try:
        return table.table_in(source.name, cells.parts_of(source, options), options)
    except SensiscopeError as error:
        raise type(error)(f"{source.name}: {error}") from error
    except (FileNotFoundError, PermissionError) as error:
        raise SensiscopeError(f"{source.path} cannot be opened: {str(error.strerror).lower()}.") from error
    except _DAMAGE as error:
        raise SensiscopeError(f"{source.name} is damaged or cut short ({error}). Copy or export it again.") from error


def _read_array(name: str, values: Any, options: ReadOptions) -> Reading:
    if isinstance(values, pd.DataFrame | pd.Series):
        return read_frame(pd.DataFrame(values), name)
    return table.table_in(name, [Arrays(arrays={"": np.asarray(values)})], options)
