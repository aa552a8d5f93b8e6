"""A table with one row for each run."""

from dataclasses import dataclass, field, replace
from typing import Self

from sensiscope.intake.reading import Reading
from sensiscope.study.chosen import marks_in, set_apart
from sensiscope.study.questions import ReadingQuestion


@dataclass
class Runs:
    reading: Reading
    axis: str = ""
    """The column that counted the steps of each run."""
    moving: list[str] = field(default_factory=list)
    """The columns that changed within a run."""
    weights: str = ""
    questions: list[ReadingQuestion] = field(default_factory=list)

    @property
    def sampled(self) -> Self:
        """Without the chosen runs, whose inputs do not look sampled."""
        table = self.reading.table
        if not (chosen := set_apart(marks_in(table), len(table))).any():
            return self
        return replace(self, reading=replace(self.reading, table=table[~chosen].reset_index(drop=True)))
