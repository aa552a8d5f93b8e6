"""Choose among the parts of a file, such as a workbook's sheets, and join those that describe the same runs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.parts import Arrays, Frame, Grid, Part
from sensiscope.intake.reading import Reading, ReadOptions
from sensiscope.intake.spelling import is_number
from sensiscope.intake.table import combining
from sensiscope.intake.table.finding import read_part
from sensiscope.notes import Note
from sensiscope.wording import listed

_HEADING_LINES = 20


def table_in(name: str, parts: Sequence[Part], options: ReadOptions) -> Reading:
    if len(parts) == 1 and not (options.sheet and parts[0].name):
        return replace(read_part(name, parts[0], options), sheets=[parts[0].name] * bool(parts[0].name))
    by_name = {part.name: part for part in parts}
    if options.sheet is not None and options.sheet not in by_name:
        choices = listed(by_name, 20, "or")
        raise SensiscopeError(f"There is no sheet “{options.sheet}” with cells in it. Choose {choices}.")
    main = by_name[options.sheet] if options.sheet is not None else max(parts, key=_size)
    reading, used = read_part(main.name, main, options), [main.name]
    if options.sheet is None:
        fellows = {main.name: reading} | _fellows(reading, main, parts, options)
        used = [part.name for part in parts if part.name in fellows]
        reading = combining.combine([fellows[sheet] for sheet in used])
        if others := listed(f"“{sheet}”" for sheet in by_name if sheet not in used):
            read = listed(f"“{sheet}”" for sheet in used)
            text = f"Read {read}, with the most numbers. Choose the sheet to read {others}."
            reading.notes.append(Note("reading", (), text))
    chosen = main.name if len(used) == 1 else None
    return replace(reading, name=name, sheets=list(by_name), used=replace(reading.used, sheet=chosen))


def _size(part: Part) -> tuple[bool, float]:
    if isinstance(part, Grid):
        head = (cell for row in part.head[:200] for cell in row.cells[:50])
        return not part.is_hidden, sum(map(is_number, head)) * max(1, part.lines / 200)
    if isinstance(part, Frame):
        return True, part.table.select_dtypes("number").iloc[:, :50].size
    assert isinstance(part, Arrays)
    return True, sum(min(array.size, 50 * max(array.shape, default=0)) for array in part.arrays.values())


def _fellows(reading: Reading, main: Part, parts: Sequence[Part], options: ReadOptions) -> dict[str, Reading]:
    """The other parts that bring more columns for the same runs."""
    found, columns = {}, set(reading.table)
    for part in parts:
        is_unlike = isinstance(part, Grid) and (part.is_hidden or part.lines < len(reading.table))
        if (
            part is main
            or is_unlike
            or (isinstance(part, Grid) and part.lines > 2 * len(reading.table) + _HEADING_LINES)
        ):
            continue
        with suppress(SensiscopeError):
            other = read_part(part.name, part, options)
            if (not columns.issuperset(other.table) or not other.has_header) and combining.belong_together(
                reading, other
            ):
                found[part.name] = other
                columns.update(other.table)
    return found
