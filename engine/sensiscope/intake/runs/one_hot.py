"""Columns of 0 and 1, one for each level, merged into the one variable that they spell."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from sensiscope.intake.runs.gathered import Runs
from sensiscope.limits import MOST_LEVELS
from sensiscope.notes import Note
from sensiscope.study import Use
from sensiscope.wording import counted, listed

_CHANCE_OVERLAPS = 8
"""If independent switches would be on together in so many runs, and these never are, they are levels."""


def merge(runs: Runs, stated: Mapping[str, Use]) -> None:
    reading = runs.reading
    switches = [
        name
        for name, column in reading.table.items()
        if name not in stated
        and reading.marks.get(name) != "response"
        and name not in runs.moving
        and _is_switch(column)
    ]
    for stem, levels in _candidates(switches, list(reading.table)):
        table = reading.table
        if not ({*levels} <= {*table} and 1 < len(levels) < MOST_LEVELS):
            continue
        on = table[list(levels)].to_numpy()
        shares, counts = on.mean(axis=0), on.sum(axis=1)
        expected = len(on) * (shares.sum() ** 2 - shares @ shares) / 2
        if (
            counts.max() > 1
            or len(on) < 2 * len(levels)
            or (not counts.all() and (not stem or expected < _CHANCE_OVERLAPS))
        ):
            continue
        name = next(k for k in (stem or "category", f"{stem} level", f"{min(levels)} and others") if k not in table)
        column = pd.Series(np.where(counts, np.array([*levels.values()])[on.argmax(axis=1)], "other"), dtype="str")
        reading.table = table.drop(columns=list(levels))
        reading.table.insert(min(map(table.columns.get_loc, levels)), name, column)
        text = f"{listed(levels, 4)} spell one column, {name}, with {counted(column.nunique(), 'level')}."
        reading.notes.append(Note("reading", (name,), text))


def _is_switch(column: pd.Series) -> bool:
    return (
        column.dtype == float
        and column.iloc[0] in (0, 1)
        and {*column.iloc[:50]} <= {0, 1}
        and bool(column.isin([0, 1]).all())
        and 0 < column.mean() < 1
    )


def _candidates(switches: list[str], columns: list[str]) -> Iterator[tuple[str, dict[str, str]]]:
    """By a stem that their names share, the level of each column; last, neighbours with no stem."""
    by_stem: dict[str, dict[str, str]] = defaultdict(dict)
    for name in switches:
        for joint in re.finditer(r"(?<=\w)[_:=. \[-]+(?=.)", name):
            by_stem[name[: joint.start()]][name] = name[joint.end() :].removesuffix("]")
    yield from sorted(by_stem.items(), key=lambda pair: (-len(pair[1]), -len(pair[0])))
    for are_switches, neighbours in groupby(columns, set(switches).__contains__):
        if are_switches and len(levels := {name: name for name in neighbours}) > 2:
            yield "", levels
