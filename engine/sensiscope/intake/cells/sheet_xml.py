"""What a workbook's XML tells and its reader does not: how far the cells reach, and formulas without a value.

The reader allocates the whole rectangle around the cells, so a stray one far away is taken out before it sees it.
"""

import html
import io
import re
import zipfile
from collections import Counter
from typing import IO

from sensiscope import limits
from sensiscope.intake.cells.containers import refuse_if_too_large
from sensiscope.notes import Note
from sensiscope.wording import counted, listed

_OPENING = rb'<(?:\w+:)?c (?:[^>]*? )??r="([A-Z]{1,3})([0-9]+)"[^>]*?(?<!/)>'
_CELL = re.compile(_OPENING + rb".*?</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(_OPENING + rb"<f(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>")
_FAR_ROWS, _FAR_COLUMNS = 1_000, 100
_MOST_STRAYS = 0.05


def inspected(packed: bytes) -> tuple[bytes, dict[str, list[Note]]]:
    """The workbook without stray cells, and notes by the name of the sheet."""
    if not packed.startswith(b"PK"):
        return packed, {}
    notes, trimmed = dict[str, list[Note]](), {}
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        refuse_if_too_large(sum(item.file_size for item in archive.infolist()))
        names, is_stale = _sheet_names(archive)
        for item in archive.infolist():
            if "sharedStrings" in item.filename:
                refuse_if_too_large(10 * item.file_size)
            elif item.filename.endswith(".xml"):
                with archive.open(item) as member:
                    sheet = _Sheet(member)
                own = notes.setdefault(names.get(item.filename.rpartition("/")[2], ""), sheet.formula_notes(is_stale))
                if sheet.has_strays:
                    trimmed[item.filename], strays = sheet.trimmed(archive.read(item))
                    text = f"Skipped {counted(len(strays), 'stray cell')} far from the table ({listed(strays, 4)})."
                    own.append(Note("reading", (), text))
        if not trimmed:
            return packed, notes
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
            for item in archive.infolist():
                mended.writestr(item.filename, trimmed.get(item.filename) or archive.read(item))
    return copy.getvalue(), notes


class _Sheet:
    def __init__(self, member: IO[bytes]) -> None:
        self.rows, self.columns = Counter[bytes](), Counter[bytes]()
        self.formulas: Counter[tuple[bytes, bytes]] = Counter()
        """By the column, and by whether the value is empty, 0 or anything else."""
        tail, row_tags = b"", 0
        while (block := member.read(1 << 22)) or tail:
            whole, _, tail = (tail + block).rpartition(b"</row>") if b"</row>" in block else (tail + block, b"", b"")
            row_tags += block.count(b"<row")
            if cells := re.findall(_OPENING, whole):
                letters, numbers = zip(*cells, strict=True)
                self.columns.update(letters)
                self.rows.update(numbers)
            if b"<f" in whole:
                self.formulas.update((k, v if v in (b"", b"0") else b"1") for k, _, v in _FORMULA.findall(whole))
            limits.check_table(max(len(self.rows), row_tags) - 1, len(self.columns))
        rows, columns = {int(k): n for k, n in self.rows.items()}, {_number(k): n for k, n in self.columns.items()}
        self.last_row, self.last_column = _reach(rows, _FAR_ROWS), _reach(columns, _FAR_COLUMNS)
        self.has_strays = self.last_row < max(rows, default=0) or self.last_column < max(columns, default=0)
        limits.check_table(self.last_row - 1, self.last_column)

    def trimmed(self, xml: bytes) -> tuple[bytes, list[str]]:
        strays = []

        def kept(cell: re.Match[bytes]) -> bytes:
            if int(cell[2]) <= self.last_row and _number(cell[1]) <= self.last_column:
                return cell[0]
            strays.append((cell[1] + cell[2]).decode())
            return b""

        return _CELL.sub(kept, xml), strays

    def formula_notes(self, is_stale: bool) -> list[Note]:
        """Programs that write formulas leave their values empty, or at 0, for Excel to work out."""
        blank = {(column, value) for column, value in self.formulas if not value or (is_stale and value == b"0")}
        columns = sorted({k.decode() for k, _ in blank if (k, b"1") not in self.formulas})
        text = (
            f"The formulas in column {listed(columns)} have never been calculated, so the file does not hold their "
            "values. Open the workbook in a spreadsheet program, save it, and read it again."
        )
        return [Note("left_out", (), text)] * bool(columns)


def _number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _reach(cells: dict[int, int], far: int) -> int:
    """The last row or column before a wide gap beyond which there are hardly any cells."""
    left, whole, last = sum(cells.values()), sum(cells.values()), 0
    for place in sorted(cells):
        if place - last > far and left <= _MOST_STRAYS * whole:
            break
        left, last = left - cells[place], place
    return last


def _sheet_names(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """By the name of the sheet's file; and whether the workbook asks to be calculated when it is opened."""
    book, links = (
        archive.read(name).decode(errors="replace") if name in archive.namelist() else ""
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )

    def tags(name: str, xml: str) -> list[dict[str, str]]:
        return [dict(re.findall(r'(\w+)="([^"]*)"', tag)) for tag in re.findall(rf"<(?:\w+:)?{name} [^>]*>", xml)]

    files = {tag.get("Id"): tag.get("Target", "").rpartition("/")[2] for tag in tags("Relationship", links)}
    names = {files.get(tag.get("id"), ""): html.unescape(tag.get("name", "")) for tag in tags("sheet", book)}
    return names, 'fullCalcOnLoad="1"' in book
