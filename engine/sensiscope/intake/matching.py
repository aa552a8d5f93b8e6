"""Match results that were computed elsewhere, and come back in any order, to the runs of an exported design."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sensiscope.arrays import Vector
from sensiscope.designs.layout import ABSENT, rows_by_number
from sensiscope.designs.pairing import ROUNDING, by_values, comparable
from sensiscope.designs.plan import FOLDER, RUN_ID
from sensiscope.errors import SensiscopeError
from sensiscope.intake.names import is_bookkeeping_name, is_id_name
from sensiscope.intake.reading import Reading
from sensiscope.notes import Note
from sensiscope.study import Role, Study
from sensiscope.study.failures import is_status
from sensiscope.wording import counted, listed


def matched(study: Study, results: Reading) -> Study:
    """The design's own values of the inputs are kept, since they are not rounded."""
    assert study.plan
    folders, results = folders_with(study, results)
    given, inputs = results.table, list(study.plan.inputs)
    rows, how = _rows(study, results)
    table, roles = study.table.copy(deep=False), dict[str, Role]()
    for name in (name for name in given if name not in (RUN_ID, *inputs)):
        column = given[name].set_axis(rows).reindex(table.index)
        if name in table and table[name].notna().any():
            if table[name].dtype != column.dtype:
                raise SensiscopeError(f"{name} holds text in one file of results and numbers in another.")
            column = column.combine_first(table[name])
        aside = column.dtype != float or is_id_name(name) or is_bookkeeping_name(name) or is_status(name, column)
        table[name], roles[name] = column, "ignored" if aside else "response"
    if not roles:
        return study
    found = study.with_results(table, roles).changed(units=results.units | study.settings.units, folders=folders)
    note = Note(
        "reading", tuple(roles), f"Matched {counted(len(given), 'result')} from {results.name} to the design {how}."
    )
    arrays = {
        name: study.arrays.get(name, own.emptied()).with_runs(name, own, rows, study.runs)
        for name, own in results.arrays.items()
    }
    return replace(found, reading_notes=(*study.reading_notes, *results.notes, note), arrays={**study.arrays, **arrays})


def folders_with(study: Study, more: Reading) -> tuple[dict[str, str], Reading]:
    """A study's run folders lie in one place, so runs from another come without theirs."""
    own = study.settings.folders
    if FOLDER not in more.table or not own or (own == more.folders and "path" in own):
        return own or more.folders, more
    note = Note("reading", (), "The new runs' folders lie elsewhere than the study's, so they are not shown.")
    table = more.table.assign(**{FOLDER: pd.Series(index=more.table.index, dtype="str")})
    return own, replace(more, table=table, notes=[*more.notes, note])


def _rows(study: Study, results: Reading) -> tuple[Vector, str]:
    assert study.plan
    given, varied = results.table, study.plan.space.random
    shared = [name for name in varied if name in given]
    ours, theirs = comparable(study.table[shared], given[shared])
    ids = [name for name in given if name == RUN_ID or (is_id_name(name) and shared != varied)]
    if ids and given[key := min(ids, key=lambda name: name != RUN_ID)].dtype == float:
        rows, how = _by_number(study, given[key].to_numpy(), key, results.name), f"by {key}"
    elif shared == varied:
        rows, how = by_values(ours, theirs), "by the values of the inputs"
    else:
        raise SensiscopeError(
            f"{results.name} cannot be matched to the design: it needs the column {RUN_ID}, or all the inputs, and "
            f"lacks {listed(name for name in varied if name not in given)}."
        )
    off = (rows == ABSENT) | (np.abs(theirs - ours[rows]) > ROUNDING).any(axis=1)
    if off.any():
        raise SensiscopeError(
            f"{counted(int(off.sum()), 'row')} of {results.name}, first row {off.argmax() + 1}, cannot be found in "
            "this design, or repeat another. Check that the results belong to it, and keep four digits of the inputs."
        )
    return rows, how


def _by_number(study: Study, numbers: Vector, key: str, source: str) -> Vector:
    rows = np.append(rows_by_number(study.values(RUN_ID), study.runs + 1), ABSENT)
    if len(np.unique(numbers)) < len(numbers):
        repeated = pd.Series(numbers)[pd.Series(numbers).duplicated()]
        raise SensiscopeError(f"{source} has several results for {key} {repeated.iloc[0]:g}. Keep one for each run.")
    return rows[np.where((numbers >= 1) & (numbers <= study.runs) & (numbers % 1 == 0), numbers, -1).astype(int)]
