"""Tables as files that a spreadsheet opens without running anything."""

import codecs
import io
import math
from collections.abc import Mapping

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


def fits_a_sheet(rows: int, columns: int) -> bool:
    return rows <= _EXCEL_ROWS and rows * columns <= _EXCEL_CELLS


def to_excel(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Each cell is typed as a number or as text, so none can be a formula or a link."""
    if not all(fits_a_sheet(*table.shape) for table in sheets.values()):
        raise SensiscopeError(f"A workbook takes up to {_EXCEL_ROWS:,} runs and {_EXCEL_CELLS:,} cells. Download CSV.")
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for title, table in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column, (name, cells) in enumerate(table.items()):
                longest = max(len(text) for text in (str(name), *cells[:50]) if isinstance(text, str))
                sheet.set_column(column, column, min(max(longest + 2, 12), 70))
                sheet.write_string(0, column, str(name), bold)
                for row, cell in enumerate(cells, 1):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell)
                    elif cell is not None and math.isfinite(cell):
                        sheet.write_number(row, column, cell)
    return stream.getvalue()


def design_csv(study: Study) -> bytes:
    """The runs that have no result yet."""
    assert study.plan
    waiting = study.table[[name for name in study.responses if name in study.table]].isna().all(axis="columns")
    waiting &= ~study.chosen
    return points_csv(study.table.loc[waiting | (~study.chosen & (not waiting.any())), [RUN_ID, *study.plan.inputs]])


def points_csv(table: pd.DataFrame) -> bytes:
    """For a script to read: so with no byte-order mark, and whole numbers bare."""
    whole = [
        name
        for name, column in table.items()
        if column.dtype == float and (column % 1 == 0).all() and column.abs().max() < 1e15
    ]
    return to_csv(table.astype(dict.fromkeys(whole, int))).removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
