"""SQLite: OpenMDAO's recorder, Optuna's storage, and plain tables. The file is never written to."""

import json
import re
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import refuse_if_too_large
from sensiscope.intake.cells.parts import Frame
from sensiscope.intake.cells.records import frame_of
from sensiscope.intake.reading import ReadOptions
from sensiscope.roles import Role


class _Database:
    """Only stored tables are read, since a view or a computed column runs the file's own SQL."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        connection.execute("PRAGMA trusted_schema = OFF")
        connection.text_factory = lambda raw: raw.decode(errors="replace")
        self.connection, self.bytes = connection, 0
        stored = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
        self.tables = [name for (name,) in stored if not name.startswith("sqlite_")]

    def rows(self, table: str) -> Iterator[dict[str, Any]]:
        if table not in self.tables:
            return
        names = [row[1] for row in self.connection.execute(f"PRAGMA table_info({_quoted(table)})")]
        count = self.connection.execute(f"SELECT count(*) FROM {_quoted(table)}").fetchone()[0]
        limits.check_table(count, len(names))
        for row in self.connection.execute(f"SELECT {', '.join(map(_quoted, names))} FROM {_quoted(table)}"):
            yield dict(zip(names, row, strict=True))

    def parsed(self, cell: str | bytes | None) -> Any:
        """JSON, which may be compressed. Older recorders hold pickles there, and those are never opened."""
        if isinstance(cell, bytes):
            cell = zlib.decompressobj().decompress(cell, limits.JSON_BYTES + 1)
        self.bytes += len(cell or "")
        refuse_if_too_large(self.bytes, limits.JSON_BYTES)
        return json.loads(cell or "{}") or {}


def read_sqlite(path: Path, _: ReadOptions) -> list[Frame]:
    # SQLite refuses a host in the address, which a path on a Windows share has.
    address = re.sub("^file://(?!/)", "file:////", path.as_uri()) + "?immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as opened:
            database = _Database(opened)
            known = (read for signs, read in _TOOLS.items() if set(signs) <= set(database.tables))
            frames = [frame for frame in next(known, _plain_tables)(database) if not frame.table.empty]
    except (sqlite3.Error, ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise EOFError(error) from error
    if not frames:
        raise SensiscopeError("The database holds no runs.")
    return frames


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _plain_tables(database: _Database) -> Iterator[Frame]:
    for name in database.tables:
        yield Frame(
            name=name, table=frame_of([{k: _opened(cell) for k, cell in row.items()} for row in database.rows(name)])
        )


def _opened(cell: Any) -> Any:
    """A cell may hold a record, as JSON."""
    with suppress(ValueError):
        return json.loads(cell) if isinstance(cell, str) and cell.startswith('{"') else cell
    return cell


def _openmdao(database: _Database) -> Iterator[Frame]:
    """Design variables stand among the outputs of each case; the metadata tell them apart."""
    about = next(database.rows("metadata"), None)
    if about is None or about["format_version"] < 3:
        raise SensiscopeError(
            "This recorder's cases are pickles, which are not opened. Record them again, or save CSV."
        )
    described, promoted = database.parsed(about["abs2meta"]), database.parsed(about["abs2prom"]).get("output", {})
    source = next((k for k in ("driver_iterations", "problem_cases") if next(database.rows(k), None)), "")
    cases = [(case, database.parsed(case["outputs"])) for case in database.rows(source)]
    table = frame_of(
        [
            {promoted.get(name, name): value for name, value in outputs.items()}
            | {"status": "succeeded" if case["success"] else "failed"}
            for case, outputs in cases
        ]
    )
    by_name = {promoted.get(name, name): facts for name, facts in described.items() if "output" in facts["type"]}
    marks, units = dict[str, Role](), dict[str, str]()
    for column in table:
        if facts := by_name.get(column) or by_name.get(column.rpartition("_")[0]):
            is_set = "desvar" in facts["type"] or any("indep_var" in tag for tag in facts.get("tags", ()))
            marks[column] = "input" if is_set else "response"
            units |= {column: facts["units"]} if facts.get("units") else {}
    # A case whose analysis raised an error is recorded as a success, with the results of the case before it.
    inputs, results = ([name for name in marks if marks[name] == role] for role in ("input", "response"))
    is_same = table[[*inputs, *results]].eq(table[[*inputs, *results]].shift())
    is_stale = is_same[results].all(axis="columns") & ~is_same[inputs].any(axis="columns")
    if inputs and results and is_stale.mean() < 0.5:
        table.loc[is_stale, "status"] = "failed, with the results of the run before"
    yield Frame(
        table=table if table.empty or table.status.nunique() > 1 else table.drop(columns="status"),
        marks=marks,
        units=units,
    )


def _optuna(database: _Database) -> Iterator[Frame]:
    """With the names that Optuna's own table of trials has."""
    trials = {row["trial_id"]: row for row in database.rows("trials")}
    found: dict[int, dict[str, Any]] = defaultdict(dict)
    values = list(database.rows("trial_values"))
    several = {trials[row["trial_id"]]["study_id"] for row in values if row["objective"]}
    metrics = {
        row["study_id"]: database.parsed(row["value_json"])
        for row in database.rows("study_system_attributes")
        if row["key"] == "study:metric_names"
    }
    for row in values:
        study, objective = trials[row["trial_id"]]["study_id"], row["objective"]
        label = metrics[study][objective] if study in metrics else objective
        found[row["trial_id"]][f"values_{label}" if study in several else "value"] = row["value"]
    for row in database.rows("trial_params"):
        choices = json.loads(row["distribution_json"])["attributes"].get("choices")
        value = choices[int(row["param_value"])] if choices else row["param_value"]
        found[row["trial_id"]][f"params_{row['param_name']}"] = "None" if value is None else value
    for row in database.rows("trial_user_attributes"):
        found[row["trial_id"]][f"user_attrs_{row['key']}"] = json.loads(row["value_json"])
    for study in database.rows("studies"):
        own = [(key, trial) for key, trial in trials.items() if trial["study_id"] == study["study_id"]]
        records = [{"number": trial["number"], **found[key], "state": trial["state"]} for key, trial in own]
        yield Frame(name=study["study_name"], table=frame_of(records))


_TOOLS = {("driver_iterations", "metadata"): _openmdao, ("trials", "trial_params", "studies"): _optuna}
"""By the tables that mark their files."""
