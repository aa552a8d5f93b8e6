"""Pandas' reader, for a long text file that is all runs."""

import io
import warnings
from dataclasses import replace
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensiscope import limits
from sensiscope.intake.cells.containers import Content
from sensiscope.intake.cells.parts import Grid
from sensiscope.intake.reading import SEPARATORS
from sensiscope.intake.table.body import Body, collect
from sensiscope.intake.table.layout import TableLayout

_PROVES_POINT = r"^[+-]?(0?\.[0-9]+|[0-9]+\.([0-9]{1,2}|[0-9]{4,}))$"
_NOT_A_RUN = r"^\s*([#%!]|//)"
_MISSING = ["", "nan", "NaN", "NA", "N/A", "#N/A", "null", "NULL", "failed", "FAILED"]


def read_regular(grid: Grid, layout: TableLayout) -> Body | None:
    """None at the first sign that the file is anything else."""
    if not grid.long_text or grid.used.separator in (None, "space"):
        return None
    content, encoding, mark = grid.long_text, str(grid.used.encoding), SEPARATORS[str(grid.used.separator)]
    head = collect(grid.head, layout)
    if head.odd_lines or len(head.names) != layout.width:
        return None
    floats = [column for column, cells in enumerate(head.columns) if _plainly_floats(cells)]
    if not floats:
        return None
    try:
        with content.open() as stream, warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            table = pd.read_csv(
                content.path or stream,  # only a path is read in parallel
                sep=mark,
                header=None,
                names=range(layout.width),
                skiprows=layout.first_line - 1,
                dtype={k: "str" for k in range(layout.width) if k not in floats} or None,  # floats are faster unasked
                na_values=dict.fromkeys(floats, _MISSING),
                keep_default_na=False,
                encoding=encoding,
                compression=None,
            )
    except ValueError:
        return None
    if any(table[column].dtype != float for column in floats):
        return None
    limits.check_table(len(table), layout.width)
    columns = [
        pa.chunked_array([cells.to_numpy()])
        if k in floats
        else pa.table([cells.fillna("")], ["k"])[0].cast(pa.string())
        for k, cells in table.items()
    ]
    blank = table[floats[0]].isna()
    if not isinstance(table.index, pd.RangeIndex) or (
        blank.any() and table.loc[blank, floats].isna().all(axis=1).any()
    ):
        return None
    if 0 not in floats and pc.any(pc.match_substring_regex(columns[0], _NOT_A_RUN)).as_py():
        return None
    last = table[layout.width - 1]
    may_be_short = (last.isna() if layout.width - 1 in floats else last.fillna("") == "").any()
    if may_be_short and _has_short_rows(content, encoding, mark, layout):
        return None
    return replace(head, columns=columns)


def _has_short_rows(content: Content, encoding: str, mark: str, layout: TableLayout) -> bool:
    """Pandas fills them up in silence, and the user should hear of them."""
    with io.TextIOWrapper(content.open(), encoding=encoding, errors="replace") as stream:
        return any(
            line.count(mark) < layout.width - 1 and line.strip() for line in islice(stream, layout.first_line - 1, None)
        )


def _plainly_floats(cells: pa.ChunkedArray) -> bool:
    """Values as a program writes them, of which one proves the decimal point."""
    try:
        numbers = pc.cast(pc.filter(cells, pc.invert(pc.is_in(cells, pa.array(_MISSING)))), pa.float64())
    except pa.ArrowInvalid:
        return False
    proof = pc.match_substring_regex(pc.replace_substring_regex(cells, "[eE].*", ""), _PROVES_POINT)
    return bool(pc.any(proof).as_py()) and len(pc.unique(numbers)) > 1
