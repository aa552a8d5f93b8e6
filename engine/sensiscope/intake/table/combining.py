"""Make one table of several: more runs below, or more columns beside."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.chosen import aligned, are_all_chosen
from sensiscope.intake.names import is_id_name, role_of_container
from sensiscope.intake.reading import Reading, with_columns_renamed
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import counted, listed

_FEWEST_RUNS = 12


def combine(readings: list[Reading]) -> Reading:
    for reading in readings:
        _turn_if_lying(reading, readings)
        if readings[1:]:
            reading.notes = [replace(note, text=f"{reading.name}: {note}") for note in reading.notes]
    if len(readings) == 1:
        return readings[0]
    if (earlier := [own for own in readings if not are_all_chosen(own)]) and len(earlier) < len(readings):
        later = filter(are_all_chosen, readings)
        return reduce(lambda held, more: stack(aligned(held, more)), later, _combined(earlier))
    return _combined(readings)


def _combined(readings: list[Reading]) -> Reading:
    kinds: list[list[Reading]] = []
    for reading in readings:
        kind = next((kind for kind in kinds if _same_columns(kind[0], reading)), None)
        if kind is None:
            kinds.append([reading])
        else:
            kind.append(reading)
    parts = [part for kind in kinds for part in (kind if _stand_side_by_side(kind, kinds) else [stack(kind)])]
    if len(parts) > 1:
        _name_and_mark(parts)
    return reduce(join, parts)


def belong_together(first: Reading, second: Reading) -> bool:
    """Whether two sheets describe the same runs: by their ids or values, their names, or as many runs."""
    shared = [name for name in first.table if name in second.table and first.table[name].nunique() > 1]
    if len(first.table) != len(second.table):
        return False
    is_named_so = {role_of_container(first.name), role_of_container(second.name)} == {"input", "response"}
    if not (first.has_header and second.has_header):
        return is_named_so
    join(first, second)  # raises if their rows cannot be matched
    is_as_long = len(first.table) >= _FEWEST_RUNS and (second.table.dtypes == "float64").any()
    return bool(is_named_so or shared or is_as_long or _id_columns(first.table, second.table))


def _turn_if_lying(reading: Reading, readings: list[Reading]) -> None:
    """Without names, a few long lines are variables rather than runs, unless another file has as many runs."""
    (height, width), others = reading.table.shape, [other.table.shape for other in readings if other is not reading]
    if reading.has_header or width < max(_FEWEST_RUNS, 3 * height) or (reading.table.dtypes != "float64").any():
        return
    has_upright_fellow = any(rows == height > columns for rows, columns in others)
    if not has_upright_fellow and (height < _FEWEST_RUNS or any(width in shape for shape in others)):
        reading.table = pd.DataFrame(reading.table.to_numpy().T, columns=[f"column_{k + 1}" for k in range(height)])
        reading.notes.append(Note("reading", (), f"Each of the {width:,} columns was read as a run."))


def _stand_side_by_side(kind: list[Reading], kinds: list[list[Reading]]) -> bool:
    """Files without names that are alike in shape may each hold another response of the same runs."""
    lengths = {len(reading.table) for reading in kind}
    if len(lengths) > 1 or any(reading.has_header for reading in kind):
        return False
    if others := {sum(len(reading.table) for reading in other) for other in kinds if other is not kind}:
        return lengths <= others
    return len(kind[0].table.columns) == 1 and len({re.sub(r"\d", "", reading.name) for reading in kind}) > 1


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
    role = role_of_container(first.name)
    unlike = role != role_of_container(second.name) or (len(first.table) == len(second.table) and not role)
    return len(first.table.columns) == len(second.table.columns) and not unlike


def _name_and_mark(parts: list[Reading]) -> None:
    """Where the files' names tell inputs from responses, that goes for all their columns."""
    roles = [role_of_container(part.name) for part in parts]
    if len(set(roles)) == 2 and None in roles:
        other: Role = "input" if "response" in roles else "response"
        roles = [role or other for role in roles]
    told_apart, with_ids = len(set(roles)) > 1, _start_with_the_same_ids(parts)
    for position, (part, role) in enumerate(zip(parts, roles, strict=True)):
        if not part.has_header:
            fellows = [
                other.name for other, its in zip(parts, roles, strict=True) if its == role and not other.has_header
            ]
            stem = {"input": "x", "response": "y"}.get(str(role), "")
            own = _own_words(part.name, fellows) if fellows[1:] or not stem else stem
            stem = f"{stem or 'file'}{own}" if own.isdecimal() else own or f"file{position + 1}"
            columns = list(part.table)[with_ids:]
            joint = "" if stem in ("x", "y") else "_"
            names = {name: f"{stem}{joint}{k}" if columns[1:] else stem for k, name in enumerate(columns, 1)}
            part.rename(names | dict.fromkeys(list(part.table)[:with_ids], "id"))
    for part, role in zip(parts, roles, strict=True):
        if role and told_apart:
            elsewhere = {name for other in parts if other is not part for name in other.table}
            part.file_roles = {name: role for name in part.table if role == "input" or name not in elsewhere}


def _start_with_the_same_ids(parts: list[Reading]) -> bool:
    firsts = [part.table.iloc[:, 0] for part in parts]
    return all(
        not part.has_header and len(part.table.columns) > 1 and first.is_unique and {*first} == {*firsts[0]}
        for part, first in zip(parts, firsts, strict=True)
    ) and (firsts[0].dtype != float or not (firsts[0] % 1).any())


def _own_words(name: str, fellows: list[str]) -> str:
    """Of a file's name, what the others do not have: “stress” of Y_stress.txt, beside Y_mass.txt."""
    own, *others = (re.findall(r"[^\W_]+", re.sub(r"(\.\w{2,4})?(\.gz)?$", "", each)) for each in (name, *fellows))
    words = [word for word in own if len(others) < 2 or not all(word in other for other in others)]
    return "_".join(words) if fellows.count(name) == 1 else ""


def join(left: Reading, right: Reading) -> Reading:
    shared = [name for name in left.table if name in right.table]
    if key := _key_of_settings(left, right, shared):
        left = replace(left, table=left.table.set_index(key).loc[right.table[key]].reset_index())
    elif key := _key_of_settings(right, left, shared):
        right = replace(right, table=right.table.set_index(key).loc[left.table[key]].reset_index())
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
        project=left.project or right.project,
        notes=[*left.notes, *right.notes, Note("reading", (), f"Joined {left.name} and {right.name} {how}.")],
    )


def _key_of_settings(settings: Reading, repeats: Reading, shared: list[str]) -> str | None:
    """The id that one table has once for each setting, and the other once for each of its repeats or steps."""
    for name in filter(is_id_name, shared):
        own, theirs = settings.table[name], repeats.table[name]
        if own.is_unique and not theirs.is_unique and not own.hasnans and {*own} == {*theirs}:
            return name
    return None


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
