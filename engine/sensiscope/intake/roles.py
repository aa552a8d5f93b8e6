"""Guess each column's role: from what the user and the file say, then from names, then from the data."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sensiscope.arrays import varies
from sensiscope.errors import SensiscopeError
from sensiscope.intake import names
from sensiscope.intake.reading import Reading
from sensiscope.intake.spelling import WITH_SUFFIX, is_unit
from sensiscope.intake.structure import find_responses
from sensiscope.limits import MOST_LEVELS
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.study.failures import is_status
from sensiscope.wording import listed

_LOCATION = re.compile(r"https?://|file:|[A-Za-z]:[\\/]|\\\\|\.{0,2}/\w|.*\w[\\/]\w.*[\\/]|.*\.[a-z][a-z0-9]{1,4}$")
_MOMENT = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}:\d\d|\d{1,2}[ -][A-Z][a-z]{2}[ -]\d{2,4}")
_CONSTANT = "they do not vary"


def guess_roles(reading: Reading, patterns: Mapping[Role, Sequence[str]]) -> tuple[dict[str, Role], list[Note]]:
    table = reading.table
    stated = stated_roles(list(table), patterns)
    hints = names.roles_by_name(list(table)) | reading.file_roles | reading.marks
    closed = {role for role in ("input", "response") if patterns.get(role)}
    roles = dict(stated)
    set_aside: dict[str, list[str]] = defaultdict(list)
    for name in table:
        if name in stated:
            continue
        reason = _why_no_variable(name, table[name], marked=name in reading.marks)
        if reason == _CONSTANT and hints.get(name) == "response" and table[name].dtype == float:
            reason = None
        if reason:
            roles[name] = "ignored"
            set_aside[reason].append(name)
        elif table[name].dtype != float:
            roles[name] = "ignored" if hints.get(name) in ("response", "ignored") else "input"
        elif name in hints:
            roles[name] = hints[name]
    notes = [
        Note("role", tuple(found), f"Set aside {listed(found)}: {_agreeing(reason, len(found))}.")
        for reason, found in set_aside.items()
    ]
    if open_names := [name for name in table if name not in roles]:
        variables = [name for name in table if roles.get(name) != "ignored"]
        responses = find_responses(table[variables], roles)
        if "response" in closed and "input" not in closed:
            # With the responses named, dropping a real input would be worse than keeping a doubtful one.
            responses = find_responses(table[variables], roles, only_certain=True)
        roles |= {name: "response" if name in responses else "input" for name in open_names}
    for name in table:
        if name not in stated and roles[name] in closed:
            roles[name] = "ignored"
            set_aside["other"].append(name)
    if others := set_aside.get("other"):
        named = listed(sorted(f"{role}s" for role in closed), last="or")
        notes.append(Note("role", tuple(others), f"Ignored {listed(others)}: not among the {named} named."))
    if guessed := [name for name in open_names if roles[name] == "response"]:
        seem = "look like responses" if guessed[1:] else "looks like a response"
        notes.append(Note("role", tuple(guessed), f"From the data, {listed(guessed)} {seem}."))
    return {name: roles[name] for name in table}, notes


def stated_roles(columns: list[str], patterns: Mapping[Role, Sequence[str]]) -> dict[str, Role]:
    """A column named outright beats one that a glob happens to fit."""
    claims: dict[str, dict[Role, bool]] = defaultdict(dict)
    for role, wanted in patterns.items():
        for pattern in wanted:
            for name in names.matching(pattern, columns):
                claims[name][role] = claims[name].get(role, False) or names.is_outright(pattern, name)
    stated: dict[str, Role] = {}
    for name, outright in claims.items():
        winners = [role for role, exact in outright.items() if exact]
        if len(winners) > 1:
            raise SensiscopeError(f"{name} is named as both {listed(winners)}. Give it one role.")
        stated[name] = (winners or [role for role in ("ignored", "response", "input") if role in outright])[0]
    return stated


def _agreeing(reason: str, count: int) -> str:
    if count > 1:
        return reason
    return re.sub(r"^they (do|\w+)", lambda match: f"it {match[1]}{'es' if match[1] == 'do' else 's'}", reason)


def _why_no_variable(name: str, column: pd.Series, *, marked: bool) -> str | None:
    present = column.dropna() if column.hasnans else column
    if present.empty:
        return "they hold no values"
    is_number = column.dtype == float
    if len(column) > 1 and not (varies(present.to_numpy()) if is_number else present.nunique() > 1):
        return _CONSTANT
    if not marked and is_status(name, column):
        return "they tell how each run ended"
    if not marked and names.is_bookkeeping_name(name):
        return "they describe the run rather than the model"
    if is_number:
        return None if marked else _why_no_quantity(name, present.to_numpy())
    examples = present.iloc[:20]
    if examples.str.match(_LOCATION).all():
        return "they hold links or paths, which stay with the runs"
    if examples.str.match(_MOMENT).all():
        return "they hold dates or times"
    suffixes = present.iloc[:1000].str.extract(WITH_SUFFIX)["unit"]
    units = [unit for unit in suffixes.dropna().unique() if is_unit(unit)]
    levels = present.nunique()
    if suffixes.isin(units).mean() > 0.5 and len(units) > 1 and levels > 12:
        return f"they hold numbers in more than one unit ({listed(units)}), which must be converted to one"
    if levels > min(MOST_LEVELS, max(len(present) / 2, 4)) or (names.is_id_name(name) and levels == len(present)):
        return "they hold names or free text"
    return None


def _why_no_quantity(name: str, values: np.ndarray) -> str | None:
    plainly_a_quantity = (values[:1000] < 9e8).all() and np.isfinite(values[:1000]).all() and (values[:1000] % 1).any()
    if plainly_a_quantity or not np.isfinite(values).all():
        return None
    rising = bool((values[1:] >= values[:-1]).all())
    if (
        rising
        and values[0] / (1000 if values[0] > 1e11 else 1) > 9e8
        and values[-1] < 1.2 * values[0] < 3e12
        and len(values) > 7
    ):
        is_epoch = values[-1] / (1000 if values[0] > 1e11 else 1) < 2.5e9
        if is_epoch and re.search(r"time|epoch|start|end|^ts?$", name, re.IGNORECASE):
            return "they hold dates or times"
    if (values[:1000] % 1).any():
        return None
    counts_up = len(values) > 5 and (np.diff(values) == 1).mean() > 0.9
    distinct = len(np.unique(values))
    dense = distinct == len(values) > 10 and np.ptp(values) < 1.1 * len(values) and values.min() in (0, 1)
    is_named_so = names.is_id_name(name) and (rising or distinct > len(values) / 2)
    if is_named_so or ((counts_up or dense) and name not in names.roles_by_name([name]) and distinct > 10):
        return "they number the runs"
    return None
