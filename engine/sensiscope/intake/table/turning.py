"""A table with a column for each run, turned so that it has a row for each."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from sensiscope.intake.cells.parts import HEAD_LINES, Grid, Row
from sensiscope.intake.spelling import is_number, reads_as_unit
from sensiscope.intake.table.layout import filled_width
from sensiscope.notes import Note
from sensiscope.wording import listed

_FEWEST_RUNS, _MOST_LEADING = 6, 4
_LOOKED_AT = 60


def turned(grid: Grid) -> Grid | None:
    """Names run down the first column; and the columns are numbered, or each row has a scale of its own."""
    rows = [row.cells for row in grid.head if any(row.cells) and not row.comment]
    if grid.long_text or grid.lines > HEAD_LINES or len(rows) < 2:
        return None
    width = Counter(filled_width(Row(0, cells)) for cells in rows).most_common(1)[0][0]
    rows = [cells[:width] for cells in rows if 2 * sum(map(bool, cells)) > width]
    if width <= max(_FEWEST_RUNS, len(rows) / 2) or len(rows) < 2:
        return None
    columns = [column for column in zip_longest(*rows, fillvalue="") if any(column)]
    leading = next((k for k, column in enumerate(columns) if sum(map(is_number, column[1:])) > len(column) / 4), 0)
    if leading > 1 and not all(columns[0]) and sum(map(reads_as_unit, columns[1])) <= len(columns[1]) / 2:
        # Headings span several rows, and the next column tells those apart.
        headings = pd.Series(columns[0]).replace("", None).ffill().fillna("")
        columns, leading = (
            [tuple(f"{a} {b}".strip() for a, b in zip(headings, columns[1], strict=True)), *columns[2:]],
            leading - 1,
        )
    names, runs = columns[0][1:], columns[leading:]
    if not 0 < leading <= _MOST_LEADING or len(runs) < _FEWEST_RUNS or len({*names}) < len(names):
        return None
    stems = Counter(_stem(run[0]) for run in runs)
    is_numbered = stems.most_common(1)[0][1] > 0.8 * len(runs) and len({run[0] for run in runs}) == len(runs)
    is_wide, by_scale = len(runs) >= max(8, 2 * len(names)), _rows_have_own_scales(runs)
    are_words = len({*map(_stem, columns[0][1 - all(is_number(run[0]) for run in runs) :])}) > 1
    if not are_words or is_numbered + is_wide + by_scale < 2:
        return None
    cells = [list(column) for column in columns]
    if is_numbered and (not is_number(runs[0][0]) or [run[0] for run in runs[:2]] in (["0", "1"], ["1", "2"])):
        cells[0][0] = "run"
    text = f"The names ({listed(names, 4)}) run down the first column, so each further column was read as a run."
    return replace(Grid.of(cells), used=grid.used, notes=[*grid.notes, Note("reading", tuple(names), text)])


def _stem(label: str) -> str:
    return re.sub(r"\d+", "", label)


def _rows_have_own_scales(runs: list[tuple[str, ...]]) -> bool:
    def size(cell: str) -> float:
        try:
            return float(np.log10(abs(float(cell.replace(",", "."))) or np.nan))
        except ValueError:
            return np.nan

    sizes = np.ma.masked_invalid([[size(cell) for cell in run[1:_LOOKED_AT]] for run in runs[:_LOOKED_AT]])
    of_rows, of_columns = (np.ma.filled(np.ma.median(sizes, axis=axis).std(), 0) for axis in (0, 1))
    return bool(of_rows > 0.3 and of_rows > 2 * of_columns)
