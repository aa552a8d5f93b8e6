"""What is decided about the columns, on the way from guesses to a study."""

from dataclasses import dataclass, field

import pandas as pd

from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.study.questions import ReadingQuestion


@dataclass
class Decisions:
    roles: dict[str, Role]
    reasons: dict[str, str]
    questions: list[ReadingQuestion]
    notes: list[Note] = field(default_factory=list)
    constraints: list[str] = field(default_factory=list)
    overruled: list[str] = field(default_factory=list)
    flags: dict[str, pd.Series] = field(default_factory=dict)
    """The outcomes that became numbers."""
