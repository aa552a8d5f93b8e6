"""Find the table among the rows: its names, its units, and where the runs begin."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest

from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import WANTED
from sensiscope.intake.cells.parts import Row
from sensiscope.intake.names import role_of_type
from sensiscope.intake.spelling import bare_unit, is_missing, is_number, reads_as_unit
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import counted, listed, shortened

_LONGEST_SUMMARY = 20


@dataclass
class TableLayout:
    width: int
    numeric: list[int]
    """The columns that hold numbers."""
    usual_width: int
    """Of the runs. The names may reach further."""
    header: Row | None = None
    names: list[str] = field(default_factory=list)
    """Empty for a column without one."""
    units: dict[int, str] = field(default_factory=dict)
    marks: dict[int, Role] = field(default_factory=dict)
    prefixes: dict[int, str] = field(default_factory=dict)
    """The headings that were put before names that recur."""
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
        start = _after_a_summary(layout, rows, start)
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
    return TableLayout(width, numeric, width)


def _starts_runs(layout: TableLayout, row: Row, header_row: int | None) -> bool:
    if row.comment or row.line <= (header_row or 0):
        return False
    numbers = layout.numbers_in(row)
    return numbers > 0.6 * len(layout.numeric) and filled_width(row) > 0.6 * layout.width


def _after_a_summary(layout: TableLayout, rows: list[Row], start: int) -> int:
    """A few rows of numbers may stand above the names of a longer table."""
    for position, row in enumerate(rows[start : start + _LONGEST_SUMMARY], start):
        below = rows[position + 1 : 2 * position - start + 3]
        names = [cell for cell in row.cells if cell]
        if (
            position > start
            and not row.comment
            and layout.words_in(row) > 0.6 * len(layout.numeric)
            and len({*names}) == len(names)
            and not any(len({*names} & {*above.cells}) == len(names) for above in rows[:start])
            and not any(
                len({*above.cells} - {""}) > 1 and {*above.cells} - {""} < {*names} and above.cells[0]
                for above in rows[:start]
            )
            and sum(_starts_runs(layout, other, None) for other in below) > position - start
        ):
            return next(k for k in range(position, len(rows)) if _starts_runs(layout, rows[k], None))
    return start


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
    if not candidates and above and above[-1].comment and above[-1] is rows[start - 1]:
        labels = [row.cells[0] for row in rows[start:] if not row.comment]
        candidates = above[-1:] * _are_row_names(labels)
    if plain and _describes_columns(plain[0]) and (commented := [row for row in above if row.line < plain[0].line]):
        candidates = commented[-1:] + plain
    if candidates:
        fullest = max(min(fill(row), layout.width) for row in candidates)
        *earlier, header = [row for row in candidates if fill(row) >= 0.7 * fullest]
        while (
            earlier
            and (_describes_columns(header) or _is_a_spoilt_run(layout, earlier[-1], header))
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


def _is_a_spoilt_run(layout: TableLayout, above: Row, row: Row) -> bool:
    """Numbers and words, below a full row of names."""
    names = {*above.cells} - {""}
    is_full = len(names) >= layout.width and not any(map(is_number, names))
    return is_full and layout.numbers_in(row) >= max(layout.words_in(row), 1)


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
    position = rows.index(header)
    layout.headings = [header]
    if position + 1 < len(rows) and _is_under_headings(layout, header, rows[position + 1]):
        position, header = position + 1, rows[position + 1]
        layout.header, layout.headings = header, [header]
    names = header.cells[: max(filled_width(header), min(layout.width, len(header.cells)))]
    if position and (_is_under_headings(layout, above := rows[position - 1], header) or _is_types(above)):
        names = _under_headings(layout, above, names)
    labels = [row.cells[0] for row in rows[position + 1 :] if not row.comment]
    if len(names) == layout.width - 1 and _are_row_names(labels):
        names = ["", *names]  # R leaves out the name of its row names
    layout.names = [" ".join(name.split()) for name in names]
    layout.width = len(names)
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


def _is_under_headings(layout: TableLayout, upper: Row, lower: Row) -> bool:
    """Whether the names take both rows. A merged cell has its text in its first row and column."""
    if upper.comment or lower.comment or _describes_columns(lower) or layout.numbers_in(lower) > layout.words_in(lower):
        return False
    pairs = list(zip_longest(upper.cells[: layout.width], lower.cells[: layout.width], fillvalue=""))
    tops, names = [top for top, _ in pairs if top], [name for _, name in pairs if name]
    fills_a_gap = any(top and not name for top, name in pairs[1:]) and any(name and not top for top, name in pairs)
    tells_apart = len({*names}) < len(names) and len(tops) > 1 and not any(map(is_number, tops))
    return lower.line == upper.line + 1 and len(names) > 1 and (fills_a_gap or tells_apart)


def _under_headings(layout: TableLayout, upper: Row, lower: list[str]) -> list[str]:
    """A heading gives a role to the columns that it spans, or tells apart those that have one name."""
    if sum(map(bool, upper.cells)) < 2 and upper.cells[0]:
        return lower
    layout.headings.append(upper)
    names, heading = [], ""
    width = max(len(lower), min(layout.width, filled_width(upper)))
    for column, (top, name) in enumerate(zip_longest(upper.cells[:width], lower, fillvalue="")):
        heading = top or heading
        if name and (role := role_of_type(heading)):
            layout.marks[column] = role
        if name and lower.count(name) > 1:
            layout.prefixes[column] = " ".join(heading.split())
        names.append(f"{heading} {name}" if column in layout.prefixes else name or top)
    return names


def _are_row_names(labels: list[str]) -> bool:
    return len(set(labels)) == len(labels) and all(label.isdigit() or not is_number(label) for label in labels)
