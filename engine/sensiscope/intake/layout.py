"""Find the table among the rows: its names, its units, and where the runs begin."""

import re
from collections import Counter
from dataclasses import dataclass, field

from sensiscope.errors import SensiscopeError
from sensiscope.intake.containers import WANTED
from sensiscope.intake.conventions import role_of_type
from sensiscope.intake.spelling import bare_unit, is_missing, is_number, reads_as_unit
from sensiscope.intake.splitting import Row
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import counted, listed, shortened


@dataclass
class TableLayout:
    width: int
    numeric: list[int]
    """The columns that hold numbers."""
    header: Row | None = None
    names: list[str] = field(default_factory=list)
    """Empty for a column without one."""
    units: dict[int, str] = field(default_factory=dict)
    marks: dict[int, Role] = field(default_factory=dict)
    headings: list[Row] = field(default_factory=list)
    """The rows of names, units and types."""
    first_line: int = 1
    notes: list[Note] = field(default_factory=list)

    def numbers_in(self, row: Row) -> int:
        return sum(is_number(row.cells[column]) for column in self.numeric if column < len(row.cells))

    def words_in(self, row: Row) -> int:
        cells = (row.cells[column] for column in self.numeric if column < len(row.cells))
        return sum(not (is_number(cell) or is_missing(cell)) for cell in cells)


def filled_width(row: Row) -> int:
    width = len(row.cells)
    while width and not row.cells[width - 1]:
        width -= 1
    return width


def find_layout(head: list[Row], header_row: int | None) -> TableLayout:
    """From the first rows of a file."""
    rows = [row for row in head if any(row.cells)]
    layout = _shape([row for row in rows if not row.comment and row.line > (header_row or 0)], rows)
    start = next((position for position, row in enumerate(rows) if _starts_runs(layout, row, header_row)), len(rows))
    if header_row is None:
        layout.header = _find_header(layout, rows, start)
    elif header_row:
        layout.header = next((row for row in rows if row.line == header_row), None)
        if layout.header is None:
            raise SensiscopeError(f"Line {header_row} is empty or not there, so it cannot be the header row.")
    if layout.header:
        _read_headings(layout, rows, layout.header)
    else:
        layout.names = [""] * layout.width
        sparse = [
            row for row in rows[:start] if not row.comment and layout.numbers_in(row) and not layout.words_in(row)
        ]
        layout.first_line = (sparse or rows[start:] or rows)[0].line
        layout.notes.append(Note("reading", (), "There is no row of names, so the columns are numbered."))
    skipped = [row for row in rows if row.line < layout.first_line and not row.comment and row not in layout.headings]
    if skipped:
        text = shortened(" ".join(filter(None, skipped[0].cells)))
        layout.notes.append(
            Note("reading", (), f"Skipped {counted(len(skipped), 'line')} above the table, starting with “{text}”.")
        )
    return layout


def _shape(candidates: list[Row], rows: list[Row]) -> TableLayout:
    if not rows:
        raise SensiscopeError("The file is empty.")
    spread = candidates[:: max(1, len(candidates) // 100)]
    data = [row for row in spread if any(map(is_number, row.cells))]
    if not data:
        first = listed(filter(None, (shortened(cell) for cell in (candidates or rows)[0].cells)), 4)
        if len(candidates) <= 1:
            raise SensiscopeError(f"There is a header ({first}) but there are no runs below it.")
        raise SensiscopeError(f"There is text but no column of numbers; it starts with “{first}”. {WANTED}")
    # Weighted by size, so that many short lines of preamble do not outvote a short table.
    votes: Counter[int] = Counter()
    for row in data:
        votes[filled_width(row)] += sum(map(bool, row.cells))
    width = max(votes, key=lambda count: (votes[count], count))
    typical = [row.cells for row in data if filled_width(row) == width]
    numeric = [
        column
        for column in range(width)
        if 2 * sum(is_number(cells[column]) for cells in typical)
        >= max(1, sum(not is_missing(c[column]) for c in typical))
    ]
    if not numeric:
        raise SensiscopeError(f"No column holds mostly numbers. {WANTED}")
    return TableLayout(width, numeric)


def _starts_runs(layout: TableLayout, row: Row, header_row: int | None) -> bool:
    if row.comment or row.line <= (header_row or 0):
        return False
    numbers = layout.numbers_in(row)
    return numbers > 0.6 * len(layout.numeric) and filled_width(row) > 0.6 * layout.width


def _find_header(layout: TableLayout, rows: list[Row], start: int) -> Row | None:
    def fill(row: Row) -> int:
        return sum(map(bool, row.cells))

    def is_names(row: Row) -> bool:
        unlike_numbers = fill(row) - sum(map(is_number, row.cells))
        if row.comment:
            return filled_width(row) in (layout.width, layout.width - 1) and unlike_numbers > fill(row) / 2
        return layout.words_in(row) > 0 and (layout.words_in(row) > layout.numbers_in(row) or fill(row) >= layout.width)

    above = [row for row in rows[:start] if is_names(row)]
    plain = [row for row in above if not row.comment and 2 * fill(row) >= len(layout.numeric)]
    candidates = plain or [row for row in above if row.comment and filled_width(row) == layout.width]
    if plain and _describes_columns(plain[0]) and (commented := [row for row in above if row.line < plain[0].line]):
        candidates = commented[-1:] + plain
    if candidates:
        fullest = max(min(fill(row), layout.width) for row in candidates)
        *earlier, header = [row for row in candidates if fill(row) >= 0.7 * fullest]
        while (
            earlier
            and _describes_columns(header)
            and not _is_types(earlier[-1])
            and _is_beside(rows, earlier[-1], header)
        ):
            header = earlier.pop()
        return next((row for row in above if _is_widened_later(layout, rows, row, header)), header)
    if start + 1 < len(rows):
        # Names can be numbers, such as the times of a history, or the 0, 1, 2 that pandas writes.
        first = rows[start]
        counts = [cell for cell in first.cells if cell] == [str(k) for k in range(fill(first))]
        fractions = any(re.search(r"[0-9][.,][0-9]", cell) for cell in rows[start + 1].cells)
        if layout.words_in(first) or (counts and fill(first) > 1 and fractions):
            return first
    return None


def _is_widened_later(layout: TableLayout, rows: list[Row], early: Row, header: Row) -> bool:
    """A log that gains columns repeats its header, and the first runs stand under a narrower one."""
    if early.comment or early.line >= header.line or not {*early.cells} < {*header.cells}:
        return False
    below = rows[rows.index(early) + 1]
    return filled_width(below) == filled_width(early) > 1 and layout.numbers_in(below) > 0 and not below.comment


def _is_beside(rows: list[Row], upper: Row, lower: Row) -> bool:
    return rows.index(lower) - rows.index(upper) == 1


def _describes_columns(row: Row) -> bool:
    return _is_types(row) or _is_units(row)


def _is_types(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return len(cells) > 0 and 2 * sum(role_of_type(cell) is not None for cell in cells) > len(cells)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    if not cells or any(is_number(cell) and cell != "1" for cell in cells) or set(cells) <= {"1"}:
        return False
    return cells[0].lower().strip("[]:") in ("unit", "units") or 2 * sum(map(reads_as_unit, cells)) > len(cells)


def _read_headings(layout: TableLayout, rows: list[Row], header: Row) -> None:
    names = header.cells[: max(filled_width(header), min(layout.width, len(header.cells)))]
    position = rows.index(header)
    labels = [row.cells[0] for row in rows[position + 1 :] if not row.comment]
    if len(names) == layout.width - 1 and _are_row_names(labels):
        names = ["", *names]  # R leaves out the name of its row names
    layout.names = [" ".join(name.split()) for name in names]
    layout.width = len(names)
    layout.headings = [header]
    if position and _is_types(above := rows[position - 1]) and sum(map(bool, above.cells)) > 1:
        layout.headings.append(above)
        role = None
        for column, cell in enumerate([*above.cells, *[""] * layout.width][: layout.width]):
            role = role_of_type(cell) if cell else role  # a merged cell spans the columns to its right
            if role:
                layout.marks[column] = role
    layout.first_line = header.line + 1
    for row in rows[position + 1 : position + 4]:
        if _is_types(row):
            layout.marks |= {column: role for column, cell in enumerate(row.cells) if (role := role_of_type(cell))}
        elif not layout.units and (
            _is_units(row) or (layout.words_in(row) and not layout.numbers_in(row) and not row.comment)
        ):
            if row.cells == header.cells:
                break
            cells = [cell if cell.lower().strip("[]:") not in ("unit", "units") else "" for cell in row.cells]
            layout.units = {column: unit for column, cell in enumerate(cells) if (unit := bare_unit(cell))}
            layout.notes.append(Note("reading", (), f"Line {row.line} was read as units."))
        else:
            break
        layout.headings.append(row)
        layout.first_line = row.line + 1


def _are_row_names(labels: list[str]) -> bool:
    return len(set(labels)) == len(labels) and all(label.isdigit() or not is_number(label) for label in labels)
