"""Collect the runs below the header, and account for every row that is not one."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from sensiscope import limits
from sensiscope.arrays import Vector
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.parts import Grid, Row
from sensiscope.intake.spelling import is_number
from sensiscope.intake.table.layout import TableLayout, filled_width
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import counted, listed

_CELLS_PER_CHUNK = 500_000
_FEWEST_TO_COMPARE = 8
_ACCOUNTS = {
    "comment": "Skipped {count} marked as comments ({where}).",
    "text": "Skipped {count} with text and no numbers ({where}).",
    "header": "The header is repeated ({where}); columns were matched by name.",
    "short": "{count} had too few cells ({where}); the last columns count as missing there.",
    "stray": "Skipped stray cells beside {count} ({where}).",
    "lone": "Skipped {count} with a single number, apart from the runs ({where}).",
    "cut": "The file seems to be cut short in its last line ({where}), so the last value there counts as missing.",
    "other table": "Another table starts on {where}, and was not read. To read it, make that line the header row.",
}
_MODEL_CHANGED = "invalidated design point results"
"""As Ansys Workbench puts it."""


@dataclass
class Body:
    """Columns of text, or of floats where a faster reader has already converted them."""

    columns: list[pa.ChunkedArray]
    names: list[str]
    comments: list[str] = field(default_factory=list)
    odd_lines: dict[str, list[int]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    marks: dict[int, Role] = field(default_factory=dict)
    file_roles: dict[int, Role] = field(default_factory=dict)
    """These three by the position of the column."""

    def take(self, rows: Vector, columns: Sequence[int]) -> Self:
        """``rows`` are positions or a mask."""
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        by_column: dict[str, Any] = {
            name: {new: own[old] for new, old in enumerate(columns) if old in own}
            for name, own in (("units", self.units), ("marks", self.marks), ("file_roles", self.file_roles))
        }
        cells, names = [self.columns[k].take(positions) for k in columns], [self.names[k] for k in columns]
        return replace(self, columns=cells, names=names, **by_column)


def collect(rows: Iterable[Row], layout: TableLayout, whole: Grid | None = None) -> Body:
    """``whole`` is given if the rows go on to its end."""
    collector = _Collector(layout)
    if all(map(collector.add, rows)) and whole and whole.used.encoding:
        collector.mend_last_line(whole)
    return collector.finish()


def _account(kind: str, lines: list[int]) -> Note:
    where = f"line{'s' * (len(lines) > 1)} {listed(map(str, lines), 4)}"
    return Note("reading", (), _ACCOUNTS[kind].format(count=counted(len(lines), "line"), where=where))


def _is_decimal(name: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*\.\d+", name))


class _Collector:
    def __init__(self, layout: TableLayout) -> None:
        self.layout = layout
        self.names = list(layout.names)
        self.targets = list(range(layout.width))
        """For each cell of a row its column, under the header that is in force."""
        self.chunks: list[list[pa.Array]] = [[] for _ in self.names]
        self.pending: list[list[str]] = []
        self.last_line = 0
        self.foreign_header: Row | None = None
        self.runs = 0
        self.outdated = 0
        self.comments: list[str] = []
        self.odd_lines: dict[str, list[int]] = defaultdict(list)
        self.probe = layout.numeric[len(layout.numeric) // 2]

    def add(self, row: Row) -> bool:
        """False when the table has ended."""
        if not any(row.cells):
            return True
        if row.comment and len(self.comments) < 1000:
            self.comments.append(",".join(row.cells))
        if row.comment and _MODEL_CHANGED in row.cells[0]:
            self.outdated = self.runs
        if row.line < self.layout.first_line:
            return True
        cells = row.cells
        if row.line > self.last_line + 1 and self.runs > 2 and self._is_a_lone_number(row):
            self.odd_lines["lone"].append(row.line)
            return True
        plainly_a_run = not row.comment and self.probe < len(cells) and cells[self.probe][-1:].isdigit()
        if plainly_a_run and cells[self.probe][0] in "0123456789-+." and not self.foreign_header:
            self._store(row)
        elif self._repeats_header(row):
            self.odd_lines["header"].append(row.line)
        elif row.comment:
            self.odd_lines["comment"].append(row.line)
        elif not self.layout.numbers_in(row) and (
            self.layout.words_in(row) or sum(map(bool, cells)) == 1 < len(self.names) - 1
        ):
            self.odd_lines["text"].append(row.line)
            if (
                self.layout.words_in(row) > 1
                and len(set(filter(None, cells))) == sum(map(bool, cells))
                and self.runs > 2
            ):
                self.foreign_header = row
        elif self.foreign_header and filled_width(self.foreign_header) == filled_width(row):
            self.odd_lines["other table"].append(self.odd_lines["text"].pop())
            return False
        else:
            self.foreign_header = None
            self._store(row)
        return True

    def mend_last_line(self, grid: Grid) -> None:
        """It may end within a number if it lacks cells, or digits that all other lines have."""
        if len(self.pending) < _FEWEST_TO_COMPARE or self.last_line < grid.lines:
            return
        *others, last = self.pending[-100:]
        column, short = filled_width(Row(0, last)) - 1, self.odd_lines["short"]
        decimals = {len(re.sub(r"^[^.,]*", "", cells[column])) for cells in others}
        lacks_digits = grid.ends_within_a_line and len(decimals) == 1 and column == len(last) - 1
        if short == [self.last_line] or (
            lacks_digits and len(re.sub(r"^[^.,]*", "", last[column])) < min(decimals) > 3
        ):
            last[column], self.odd_lines["cut"] = "", [self.last_line]
            self.odd_lines["short"] = [line for line in short if line != self.last_line]

    def finish(self) -> Body:
        self._flush()
        if not self.runs:
            raise SensiscopeError(
                f"There is a header ({listed(filter(None, self.names), 4)}) but there are no runs below it."
            )
        if self.layout.usual_width < len(self.names) and sum(map(_is_decimal, self.names)) > 1:
            raise SensiscopeError(
                f"This is no table of runs: no line has as many cells as the one above them ({listed(self.names, 4)}). "
                "It takes a row for each run, below a row of names."
            )
        columns = [pa.chunked_array(chunks, pa.string()) for chunks in self.chunks]
        odd = {kind: lines for kind, lines in self.odd_lines.items() if lines}
        notes = [_account(*pair) for pair in odd.items()]
        if 0 < self.outdated < self.runs:
            text = (
                f"The log says that the model was changed after run {self.outdated:,}, so the runs up to there may "
                "be those of another model. If the change mattered, exclude them under Setup."
            )
            notes.append(Note("warning", (), text))
        return Body(columns, self.names, self.comments, odd, notes, self.layout.units, self.layout.marks)

    def _is_a_lone_number(self, row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return not row.comment and len(filled) == 1 < len(self.names) - 1 and is_number(filled[0])

    def _store(self, row: Row) -> None:
        cells, width = row.cells, len(self.targets)
        if len(cells) > width and any(cells[width:]):
            # A number right beside the row, or a word among its numbers, means that its cells have shifted.
            is_in_the_grid = self.layout.header is not None and len(cells) <= len(self.layout.header.cells)
            if not is_in_the_grid and (is_number(cells[width]) or self.layout.words_in(row)):
                raise SensiscopeError(
                    f"Line {row.line} has {filled_width(row)} cells, but the table has {counted(width, 'column')}. "
                    "Check the separator, the decimal mark and the header row, or quote cells that hold the separator."
                )
            self.odd_lines["stray"].append(row.line)
            if not any(cells := cells[:width]):
                return
        if len(cells) < width:
            if len(cells) < self.layout.usual_width or len(self.names) != self.layout.width:
                self.odd_lines["short"].append(row.line)
            cells = cells + [""] * (width - len(cells))
        self.last_line = row.line
        self.pending.append(cells)
        self.runs += 1
        if len(self.pending) * width >= _CELLS_PER_CHUNK:
            self._flush()

    def _repeats_header(self, row: Row) -> bool:
        names = [" ".join(cell.split()) for cell in row.cells[: filled_width(row)]]
        if any(names == heading.cells[: filled_width(heading)] for heading in self.layout.headings[1:]):
            return True
        known = set(filter(None, self.layout.names))
        if not known or 2 * len(known & set(names)) <= min(len(known), len(names)) or len(names) < len(known) / 2:
            return False
        if row.comment and not set(names) <= {*known, ""}:
            return False
        self._flush()
        self.targets = []
        for name in names:
            free = [k for k, taken in enumerate(self.names) if taken == name and k not in self.targets]
            if not free:
                self.names.append(name)
                self.chunks.append([pa.array([""] * self.runs, pa.string())])
            self.targets.append(free[0] if free else len(self.names) - 1)
        return True

    def _flush(self) -> None:
        limits.check_table(self.runs, len(self.names))
        by_column = dict(zip(self.targets, zip(*self.pending, strict=False), strict=False))
        for column, chunks in enumerate(self.chunks):
            chunks.append(pa.array(by_column.get(column, [""] * len(self.pending)), pa.string()))
        self.pending = []
