"""The sheets of an Excel workbook as rows of cells."""

import io
import pickle
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells import splitting
from sensiscope.intake.cells.parts import HEAD_LINES, Grid, Row
from sensiscope.intake.cells.sheet_xml import inspected
from sensiscope.intake.reading import ReadOptions


def read_workbook(path: Path, _: ReadOptions) -> list[Grid]:
    packed, notes = inspected(path.read_bytes())
    grids = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(packed))
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and (sheet := book.get_sheet_by_name(about.name)).height:
                blocks = list(_packed(_rows(sheet)))
                grids.append(
                    Grid(
                        name=about.name,
                        notes=notes.get(about.name, []),
                        rows=partial(_unpacked, blocks),
                        head=list(_unpacked(blocks[:1])),
                        lines=sheet.height,
                        used=ReadOptions(sheet=about.name),
                        is_hidden=about.visible != SheetVisibleEnum.Visible,
                    )
                )
    except CalamineError as error:
        raise SensiscopeError(
            f"The workbook cannot be opened ({error}). It may be damaged or have a password: save it again."
        ) from error
    if not grids:
        raise SensiscopeError("Every sheet of the workbook is empty.")
    return grids


def _rows(sheet: Any) -> Iterator[Row]:
    for line, values in enumerate(sheet.iter_rows(), 1):
        cells = [_text(value) for value in values]
        start = splitting.comment_start(f"{cells[0]},") if cells else 0
        yield Row(line, [cells[0][start:].strip(), *cells[1:]] if start else cells, bool(start))


def _packed(rows: Iterator[Row]) -> Iterator[bytes]:
    """As strings, the cells of a large sheet would take three times the memory."""
    while block := list(islice(rows, HEAD_LINES)):
        yield pickle.dumps(block)


def _unpacked(blocks: list[bytes]) -> Iterator[Row]:
    for block in blocks:
        yield from pickle.loads(block)


def _text(value: object) -> str:
    if not isinstance(value, float):
        return str(value).strip()
    text = repr(value).removesuffix(".0")
    # A fourth decimal keeps a true number from looking like 1.234 with a separator of thousands.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
