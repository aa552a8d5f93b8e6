"""From files to a study: decode, find the table, type the columns, guess the roles."""

from sensiscope.intake.declarations import with_declarations
from sensiscope.intake.pipeline import appended, narrowed, read_frame, read_sources, to_study
from sensiscope.intake.reading import ChoiceNeededError, Reading, ReadOptions, Source

__all__ = [
    "ChoiceNeededError",
    "ReadOptions",
    "Reading",
    "Source",
    "appended",
    "narrowed",
    "read_frame",
    "read_sources",
    "to_study",
    "with_declarations",
]
