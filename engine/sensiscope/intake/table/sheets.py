"""Choose among the parts of a file, such as a workbook's sheets, and join those that describe the same runs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.parts import Arrays, Frame, Grid, Part
from sensiscope.intake.names import is_id_name
from sensiscope.intake.reading import Reading, ReadOptions
from sensiscope.intake.spelling import is_number
from sensiscope.intake.table import combining, links
from sensiscope.intake.table.finding import read_part
from sensiscope.notes import Note
from sensiscope.wording import listed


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
        others = _other_tables(main, parts, options)
        fellows = _more_runs(reading, others) or _more_columns(reading, others)
        used = [part.name for part in parts if part is main or part.name in fellows]
        reading = combining.combine([fellows.get(sheet, reading) for sheet in used])
        if unread := listed(f"“{sheet}”" for sheet in by_name if sheet not in used):
            read = listed(f"“{sheet}”" for sheet in used)
            text = f"Read {read}, with the most numbers. Choose the sheet to read {unread}."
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


def _other_tables(main: Part, parts: Sequence[Part], options: ReadOptions) -> list[Reading]:
    found = []
    for part in (part for part in parts if part is not main and not (isinstance(part, Grid) and part.is_hidden)):
        with suppress(SensiscopeError):
            found.append(read_part(part.name, part, options))
    return found


def _more_runs(reading: Reading, others: list[Reading]) -> dict[str, Reading]:
    """Tables of the same columns, if an id or a setting tells them apart. Else they may be drafts of each other."""
    names, alike = reading.table.columns, []
    for other in others:
        if (
            len(other.table.columns) == len(names)
            and reading.has_header
            and other.table.dtypes.tolist() == reading.table.dtypes.tolist()
        ):
            renamed = {old: new for old, new in zip(other.table, names, strict=True) if old not in names}
            if len(renamed) <= len(names) / 5 and not {*renamed.values()} & {*other.table}:
                other.rename(renamed)
                other.notes += [Note("repair", (new,), f"{old} was taken for {new}.") for old, new in renamed.items()]
                alike.append(other)
    tables = [own.table for own in (reading, *alike)]
    settings = [name for name in names if all(table[name].nunique() == 1 for table in tables)]
    are_apart = bool(settings) and not pd.concat([table[settings].head(1) for table in tables]).duplicated().any()
    go_on = any(is_id_name(name) and pd.concat([table[name] for table in tables]).is_unique for name in names)
    return {other.name: other for other in alike} if are_apart or go_on else {}


def _more_columns(reading: Reading, others: list[Reading]) -> dict[str, Reading]:
    found, columns = {}, set(reading.table)
    for other in others:
        links.follow(reading, other)
        with suppress(SensiscopeError):
            if not (other.has_header and columns.issuperset(other.table)) and combining.belong_together(reading, other):
                found[other.name] = other
                columns.update(other.table)
    return found
