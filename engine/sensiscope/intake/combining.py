"""Make one table of several: more runs below, or more columns beside."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.names import is_id_name
from sensiscope.intake.reading import Reading, with_columns_renamed
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import counted, listed

_FILE_ROLES: dict[Role, str] = {
    "response": r"output|outcome|result|response|(^|[\W_])(y|out)([\W_\d]|$)",
    "input": r"input|experiment|param|design|doe|sample|(^|[\W_])(x|in)([\W_\d]|$)",
}


def combine(readings: list[Reading]) -> Reading:
    if len(readings) == 1:
        return readings[0]
    for reading in readings:
        reading.notes = [replace(note, text=f"{reading.name}: {note}") for note in reading.notes]
    readings = _apply_parameter_file(readings)
    kinds: list[list[Reading]] = []
    for reading in readings:
        kind = next((kind for kind in kinds if _same_columns(kind[0], reading)), None)
        if kind is None:
            kinds.append([reading])
        else:
            kind.append(reading)
    parts = [stack(kind) for kind in kinds]
    if len(parts) > 1:
        _name_and_mark(parts)
    return reduce(join, parts)


def stack(readings: Sequence[Reading]) -> Reading:
    first, *others = readings
    tables, notes = [first.table], list(first.notes)
    for other in others:
        table, its_notes = other.table, other.notes
        if not other.has_header and len(table.columns) == len(first.table.columns):
            its_notes = with_columns_renamed(its_notes, dict(zip(table, first.table, strict=True)))
            table = table.set_axis(first.table.columns, axis="columns")
        _check_same_columns(first, replace(other, table=table))
        text = [name for name in first.table if not pd.api.types.is_numeric_dtype(first.table[name])]
        table = table.assign(**{name: _as_text(table[name]) for name in text})
        repeated = pd.concat([*tables, table]).duplicated().iloc[-len(table) :].sum() if len(table) < 100_000 else 0
        tables.append(table[first.table.columns])
        notes += [*its_notes, Note("reading", (), f"Appended {counted(len(table), 'run')} from {other.name}.")]
        if repeated:
            notes.append(
                Note("reading", (), f"{counted(int(repeated), 'run')} from {other.name} repeat earlier ones exactly.")
            )
    limits.check_table(sum(map(len, tables)), len(first.table.columns))
    return replace(first, table=pd.concat(tables, ignore_index=True), notes=notes) if others else first


def _as_text(column: pd.Series) -> pd.Series:
    return column.map("{:.15g}".format, na_action="ignore").astype("str") if column.dtype == float else column


def _check_same_columns(first: Reading, other: Reading) -> None:
    for has, lacks in ((first, other), (other, first)):
        if missing := [name for name in has.table if name not in lacks.table]:
            raise SensiscopeError(
                f"The runs cannot be appended: {has.name} has {listed(missing)}, and {lacks.name} does not. "
                "Give both the same columns."
            )
    for name in first.table:
        if first.table[name].dtype == float != other.table[name].dtype:
            raise SensiscopeError(f"{name} holds numbers in {first.name} but text in {other.name}.")
        ours, theirs = first.units.get(name), other.units.get(name)
        if ours and theirs and ours != theirs:
            raise SensiscopeError(f"{name} is in {ours} in {first.name} but in {theirs} in {other.name}. Convert one.")


def _same_columns(first: Reading, second: Reading) -> bool:
    if first.has_header and second.has_header:
        return set(first.table) == set(second.table)
    unlike = _role_of_file(first) != _role_of_file(second) or (
        len(first.table) == len(second.table) and not _role_of_file(first)
    )
    return len(first.table.columns) == len(second.table.columns) and not unlike


def _role_of_file(reading: Reading) -> Role | None:
    stem = reading.name.lower().partition(".")[0]
    return next((role for role, pattern in _FILE_ROLES.items() if re.search(pattern, stem)), None)


def _name_and_mark(parts: list[Reading]) -> None:
    """Where the files' names tell inputs from responses, that goes for all their columns."""
    roles = [_role_of_file(part) for part in parts]
    told_apart = len(set(roles)) > 1
    for position, (part, role) in enumerate(zip(parts, roles, strict=True)):
        if told_apart and len(parts) == 2:
            role = role or ("input" if "response" in roles else "response")
        if not part.has_header:
            stem = {"input": "x", "response": "y"}.get(str(role)) if roles.count(role) <= 1 else None
            stem = stem or f"file{position + 1}_"
            many = len(part.table.columns) > 1 or stem.endswith("_")
            part.rename({name: f"{stem}{k}" if many else stem for k, name in enumerate(part.table, 1)})
        if role and told_apart:
            elsewhere = {name for other in parts if other is not part for name in other.table}
            part.file_roles = {name: role for name in part.table if role == "input" or name not in elsewhere}


def join(left: Reading, right: Reading) -> Reading:
    shared = [name for name in left.table if name in right.table]
    keys = _id_columns(left.table, right.table)
    if keys is None and shared and not _agree(left.table[shared], right.table[shared]):
        if left.table.duplicated(shared).any() or right.table.duplicated(shared).any():
            raise SensiscopeError(_neither_message(left, right, shared))
        keys = (shared, shared)
    if keys:
        addition, how = _matched(left, right, *keys)
    elif len(left.table) != len(right.table):
        raise SensiscopeError(
            f"{left.name} has {counted(len(left.table), 'row')} but {right.name} has {len(right.table):,}, and no id "
            "column links them. Give both the same runs, or a column of ids."
        )
    else:
        addition, how = right.table, "row by row"
    present = addition.notna().any(axis="columns")
    if not _agree(left.table.loc[present, shared], addition.loc[present, shared]):
        raise SensiscopeError(_neither_message(left, right, shared))
    table = pd.concat([left.table, addition.drop(columns=shared)], axis="columns")
    limits.check_table(*table.shape)
    return replace(
        left,
        name=f"{left.name} and {right.name}",
        table=table,
        units=right.units | left.units,
        marks=right.marks | left.marks,
        file_roles=right.file_roles | left.file_roles,
        distributions=right.distributions | left.distributions,
        notes=[*left.notes, *right.notes, Note("reading", (), f"Joined {left.name} and {right.name} {how}.")],
    )


def _neither_message(left: Reading, right: Reading, shared: list[str]) -> str:
    apart = sorted(set(left.table) ^ set(right.table))
    return (
        f"{left.name} and {right.name} cannot be joined, since their values of {listed(shared)} do not match; "
        f"nor can their runs be appended, since these columns are not in both: {listed(apart)}."
    )


def _agree(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    return len(first) == len(second) and all(
        np.allclose(first[name], second[name], rtol=1e-5, atol=0, equal_nan=True)
        if first[name].dtype == second[name].dtype == float
        else _as_text(first[name]).equals(_as_text(second[name]))
        for name in first
    )


def _id_columns(left: pd.DataFrame, right: pd.DataFrame) -> tuple[list[str], list[str]] | None:
    def ids(table: pd.DataFrame) -> list[str]:
        whole = [name for name in table if table[name].dtype != float or (table[name] % 1 == 0).all()]
        return [name for name in whole if table[name].is_unique and (is_id_name(name) or name == table.columns[0])]

    pairs = [(ours, theirs) for ours in ids(left) for theirs in ids(right)]
    for ours, theirs in sorted(pairs, key=lambda pair: pair[0] != pair[1]):
        same_values = set(_as_text(left[ours])) == set(_as_text(right[theirs]))
        if ours == theirs or (same_values and is_id_name(ours) and is_id_name(theirs)):
            return [ours], [theirs]
    return None


def _matched(left: Reading, right: Reading, ours: list[str], theirs: list[str]) -> tuple[pd.DataFrame, str]:
    left_keys, right_keys = (
        pd.MultiIndex.from_frame(table[names].apply(_as_text))
        for table, names in ((left.table, ours), (right.table, theirs))
    )
    for has, keys, lacks, other in ((left, left_keys, right, right_keys), (right, right_keys, left, left_keys)):
        alone = keys[~keys.isin(other)]
        if len(alone) and len(ours) > 1:
            raise SensiscopeError(_neither_message(left, right, ours))
        if len(alone):
            raise SensiscopeError(
                f"{has.name} has {counted(len(keys), 'run')} and {lacks.name} has {len(other):,}: {ours[0]} "
                f"{listed((str(key[0]) for key in alone), 5)} of the first cannot be found in the second. "
                "Give both the same runs; a run that failed can have empty cells."
            )
    return right.table.iloc[right_keys.get_indexer(left_keys)].reset_index(drop=True), f"by {listed(ours)}"


def _apply_parameter_file(readings: list[Reading]) -> list[Reading]:
    """SALib lists an input per line, as a name and two numbers; its other files have no header."""
    for parameters in readings:
        table = parameters.table
        kinds = [dtype.kind == "f" for dtype in table.dtypes]
        if kinds[:3] != [False, True, True] or len(kinds) > 5:
            continue
        others = [reading for reading in readings if reading is not parameters]
        fitting = [r for r in others if not r.has_header and len(r.table.columns) == len(table) != len(r.table)]
        if fitting and table.iloc[:, 0].is_unique:
            inputs = next((reading for reading in fitting if _role_of_file(reading) == "input"), fitting[0])
            inputs.rename(dict(zip(inputs.table, table.iloc[:, 0], strict=True)))
            inputs.has_header = True
            inputs.marks = dict.fromkeys(inputs.table, "input")
            inputs.distributions = {row[0]: stated for row in table.to_numpy() if (stated := _salib_distribution(row))}
            inputs.notes = [
                Note(
                    "reading", tuple(inputs.table), f"The inputs' names and distributions come from {parameters.name}."
                )
            ]
            for reading in others:
                if reading is not inputs:
                    reading.marks = dict.fromkeys(reading.table, "response")
            return [inputs, *(reading for reading in others if reading is not inputs)]
    return readings


def _salib_distribution(row: Any) -> dict[str, Any] | None:
    known = {
        "unif": ("uniform", "low", "high"),
        "logunif": ("loguniform", "low", "high"),
        "norm": ("normal", "mean", "std"),
        "lognorm": ("lognormal", "log_mean", "log_std"),
    }
    kind = known.get(row[4] if len(row) > 4 else "unif")
    return dict(zip(("family", *kind[1:]), (kind[0], row[1], row[2]), strict=True)) if kind else None
