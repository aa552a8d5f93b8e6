"""Tables as files that a spreadsheet opens without running anything."""

import io
import math

import pandas as pd
import xlsxwriter

from sensiscope.errors import SensiscopeError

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
