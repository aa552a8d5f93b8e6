"""Tables as files that a spreadsheet opens without running anything."""

import codecs
import io
import math

import pandas as pd
import xlsxwriter

from sensiscope.designs.plan import RUN_ID
from sensiscope.errors import SensiscopeError
from sensiscope.study.study import Study

_EXCEL_ROWS, _EXCEL_CELLS = 1_048_575, 5_000_000
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def as_text(cell: object) -> object:
    """An apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_START) else cell


def to_csv(table: pd.DataFrame, *, header: bool = True) -> bytes:
    """UTF-8, with the byte-order mark by which Excel knows it."""
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, table.iloc[:, position].map(as_text))
    safe.columns = [as_text(name) for name in table.columns]
    return str(safe.to_csv(index=False, header=header, lineterminator="\r\n")).encode(
        "utf-8-sig" if header else "utf-8"
    )


def to_excel(table: pd.DataFrame) -> bytes:
    """Each cell is typed as a number or as text, so none can be a formula or a link."""
    if len(table) > _EXCEL_ROWS or table.size > _EXCEL_CELLS:
        raise SensiscopeError(f"A workbook takes up to {_EXCEL_ROWS:,} runs and {_EXCEL_CELLS:,} cells. Download CSV.")
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Runs")
        sheet.freeze_panes(1, 0)
        for column, (name, cells) in enumerate(table.items()):
            for row, cell in enumerate([name, *cells]):
                if isinstance(cell, str):
                    sheet.write_string(row, column, cell)
                elif math.isfinite(cell):
                    sheet.write_number(row, column, cell)
    return stream.getvalue()


def design_csv(study: Study) -> bytes:
    """The runs that have no result yet, for a script to read: so with no byte-order mark, and whole numbers bare."""
    assert study.plan
    waiting = study.table[[name for name in study.responses if name in study.table]].isna().all(axis="columns")
    table = study.table.loc[waiting | (not waiting.any()), [RUN_ID, *study.plan.inputs]]
    whole = [
        name
        for name, column in table.items()
        if column.dtype == float and not (column % 1).any() and column.abs().max() < 1e15
    ]
    return to_csv(table.astype(dict.fromkeys(whole, int))).removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
