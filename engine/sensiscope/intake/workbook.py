"""Read the rows of an Excel sheet."""

import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake import splitting
from sensiscope.intake.body import Found, collect
from sensiscope.intake.containers import Content, refuse_if_too_large
from sensiscope.intake.layout import find_layout
from sensiscope.intake.reading import ReadOptions
from sensiscope.intake.spelling import is_number
from sensiscope.intake.splitting import Row
from sensiscope.intake.text import HEAD_LINES
from sensiscope.notes import Note
from sensiscope.wording import listed

_CELL_WITH_VALUE = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]+)"[^>]*?(?<!/)>')


def read_workbook(content: Content, options: ReadOptions) -> Found:
    with content.open() as stream:
        if zipfile.is_zipfile(stream):
            _check_extent(stream)
        stream.seek(0)
        try:
            book = CalamineWorkbook.from_filelike(stream)
            sheet, sheets = _choose_sheet(book, options.sheet)
            layout = find_layout(list(islice(_rows(book, sheet), HEAD_LINES)), options.header_row)
            body = collect(_rows(book, sheet), layout)
        except CalamineError as error:
            raise SensiscopeError(
                f"The workbook cannot be opened ({error}). It may be damaged or have a password: save it again."
            ) from error
    if len(sheets) > 1 and options.sheet is None:
        others = listed(f"“{name}”" for name in sheets if name != sheet)
        text = f"Read the sheet “{sheet}”, which has the most numbers. Choose the sheet to read {others}."
        layout.notes.append(Note("reading", (), text))
    return Found(body, layout, ReadOptions(sheet=sheet), sheets)


def _check_extent(stream: IO[bytes]) -> None:
    """The reader allocates the whole rectangle around the cells, so two far corners would exhaust the memory."""
    with zipfile.ZipFile(stream) as archive:
        refuse_if_too_large(sum(item.file_size for item in archive.infolist()))
        for item in archive.infolist():
            if "sharedStrings" in item.filename:
                refuse_if_too_large(10 * item.file_size)
            elif item.filename.endswith(".xml"):
                with archive.open(item) as member:
                    _check_sheet(member)


def _check_sheet(member: IO[bytes]) -> None:
    rows = columns = counted_rows = 0
    tail = b""
    while block := member.read(1 << 22):
        counted_rows += block.count(b"<row")
        if cells := _CELL_WITH_VALUE.findall(tail + block):
            letters, numbers = zip(*cells, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name))
            columns = max(columns, sum((letter - 64) * 26**power for power, letter in enumerate(last[::-1])))
            rows = max(rows, *map(int, set(numbers)))
        limits.check_table(max(rows, counted_rows) - 1, columns)
        tail = block[-200:]


def _choose_sheet(book: Any, wanted: str | None) -> tuple[str, list[str]]:
    numbers = {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and (height := book.get_sheet_by_name(about.name).height):
            head = [cell for row in islice(_rows(book, about.name), 200) for cell in row.cells[:50]]
            visible = about.visible == SheetVisibleEnum.Visible
            numbers[about.name] = (visible, sum(map(is_number, head)) * max(1, height / 200))
    if not numbers:
        raise SensiscopeError("Every sheet of the workbook is empty.")
    if wanted is not None and wanted not in numbers:
        raise SensiscopeError(f"There is no sheet “{wanted}” with cells in it. Choose {listed(numbers, 20, 'or')}.")
    return wanted or max(numbers, key=numbers.__getitem__), list(numbers)


def _rows(book: Any, name: str) -> Iterator[Row]:
    for line, values in enumerate(book.get_sheet_by_name(name).iter_rows(), 1):
        cells = [_text(value) for value in values]
        start = splitting.comment_start(f"{cells[0]},") if cells else 0
        yield Row(line, [cells[0][start:].strip(), *cells[1:]] if start else cells, bool(start))


def _text(value: object) -> str:
    if not isinstance(value, float):
        return str(value).strip()
    text = repr(value).removesuffix(".0")
    # A fourth decimal keeps a true number from looking like 1.234 with a separator of thousands.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
