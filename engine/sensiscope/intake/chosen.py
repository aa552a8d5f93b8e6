"""Chosen runs that come back with their results, and seldom with just the columns that the earlier runs have."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sensiscope.designs.plan import CHOSEN
from sensiscope.intake.reading import Reading
from sensiscope.intake.statements import Statements
from sensiscope.study.chosen import Batch, marks_in

_NEARLY_ALL = 0.9
"""Where so many runs of a file were proposed, that is no coincidence."""


def recognised(reading: Reading, batches: Sequence[Batch]) -> Reading:
    """With the mark that a solver has dropped."""
    if CHOSEN in reading.table or not (batches and len(reading.table)):
        return reading
    proposed = np.any([batch.places_of(reading.table) >= 0 for batch in batches], axis=0)
    is_proposed = proposed.mean() >= _NEARLY_ALL
    return replace(reading, table=reading.table.assign(**{CHOSEN: 1.0})) if is_proposed else reading


def is_mark(table: pd.DataFrame, statements: Statements) -> bool:
    """It may be named among the inputs by a script that lists all columns. Only a variable is true here and there."""
    if (marks := marks_in(table)) is None:
        return False
    named = [use for use, patterns in statements.patterns.items() if CHOSEN in patterns and use != "ignored"]
    is_appended = table[CHOSEN].hasnans or not (marks[:-1] > marks[1:]).any()
    return not named or (named == ["input"] and bool(is_appended))


def are_all_chosen(reading: Reading) -> bool:
    return (marks := marks_in(reading.table)) is not None and bool(marks.size and marks.all())


def aligned(earlier: Reading, more: Reading, needed: Sequence[str] = ()) -> tuple[Reading, Reading]:
    """Both with the marks as 1 and 0; and chosen runs with the earlier ones' columns, unless they lack a needed one."""
    tables = [own.table for own in (earlier, more)]
    marks = [marks_in(table) for table in tables]
    is_other_column = any(CHOSEN in table and own is None for table, own in zip(tables, marks, strict=True))
    if is_other_column or all(own is None for own in marks) or not more.has_header:
        return earlier, more
    before, after = (
        table.assign(**{CHOSEN: 0.0 if own is None else own.astype(float)})
        for table, own in zip(tables, marks, strict=True)
    )
    if are_all_chosen(more):
        gaps = {k: pd.Series(index=after.index, dtype=own.dtype) for k, own in before.items() if k not in after}
        after = after.assign(**{name: empty for name, empty in gaps.items() if name not in needed})
        after = after[[name for name in after if name in before]]
    return replace(earlier, table=before), replace(more, table=after)
