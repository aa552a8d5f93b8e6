"""A table with one row for each run."""

from dataclasses import dataclass, field

import pandas as pd

from sensiscope.arrays import Matrix
from sensiscope.intake.reading import Reading
from sensiscope.study.questions import ReadingQuestion


@dataclass
class Runs:
    reading: Reading
    axis: str = ""
    """The column that counted the steps of each run."""
    at: list[float] = field(default_factory=list)
    histories: dict[str, Matrix] = field(default_factory=dict)
    """By the column that holds the last value: a row for each run, and a column for each time in ``at``."""
    moving: list[str] = field(default_factory=list)
    """The columns that changed within a run."""
    weights: str = ""
    questions: list[ReadingQuestion] = field(default_factory=list)

    def columns_of(self, history: str) -> list[str]:
        return [f"{history} @ {at:.10g}" for at in self.at]

    @property
    def whole(self) -> pd.DataFrame:
        """With a column for each step of each history."""
        steps = [pd.DataFrame(values, columns=self.columns_of(name)) for name, values in self.histories.items()]
        return pd.concat([self.reading.table, *steps], axis="columns") if steps else self.reading.table
