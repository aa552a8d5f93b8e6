"""What a file holds. Most hold one part; a workbook has one for each sheet, and a database one for each table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from sensiscope.intake.cells.containers import Content
from sensiscope.intake.reading import ReadOptions
from sensiscope.notes import Note
from sensiscope.roles import Role

HEAD_LINES = 1_200


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


@dataclass(frozen=True, kw_only=True)
class Part:
    name: str = ""
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Grid(Part):
    """Cells of text, among which the table has yet to be found."""

    rows: Callable[[], Iterator[Row]]
    head: list[Row]
    lines: int
    used: ReadOptions = field(default_factory=ReadOptions)
    is_hidden: bool = False
    long_text: Content | None = None
    """For a faster reader, if the rows go on beyond the head."""
    ends_within_a_line: bool = False

    @classmethod
    def of(cls, cells: list[list[str]]) -> "Grid":
        rows = [Row(line, row) for line, row in enumerate(cells, 1)]
        return cls(rows=rows.__iter__, head=rows[:HEAD_LINES], lines=len(rows))


@dataclass(frozen=True, kw_only=True)
class Frame(Part):
    """From a format that tells names from values, and rows from columns."""

    table: pd.DataFrame
    marks: dict[str, Role] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Arrays(Part):
    """Of any shapes, by their paths, such as ``results/stress``. Which of them hold runs is still open."""

    arrays: dict[str, np.ndarray]
