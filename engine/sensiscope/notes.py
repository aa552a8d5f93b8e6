"""What is said about a study or a result, as data. Code selects notes by kind and columns, never by their words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

NoteKind = Literal[
    "reading",  # how files were read and put together
    "repair",  # cells or names that were not taken as written
    "project",  # a part of a project file that was not understood, or not used
    "role",  # a role that was guessed
    "design",  # the design that the runs form, and how much of it is there
    "no_responses",
    "no_inputs",
    "lost_constraint",  # one of the model's that could not be applied
    "left_out",  # runs or inputs that cannot be used, though nothing failed
    "scope",  # the user's filters and exclusions
    "failed_runs",
    "dependence",  # between inputs
    "heavy_tail",
    "coverage",  # a declared distribution reaches beyond the runs
    "warning",  # a result's own warning or caution; or runs that contradict their project
    "method",  # how a result was found, how to read it, and what it lacks
]
KINDS: tuple[NoteKind, ...] = get_args(NoteKind)


@dataclass(frozen=True, eq=False)
class Note(str):
    """It is also its text, and compares as that, since users' scripts read a result's notes as strings."""

    kind: NoteKind
    columns: tuple[str, ...]
    """All that it is about, even where the text names only the first few; none if it is about the whole table."""
    text: str
    is_minor: bool = False
    """Too slight to change a conclusion. That is judged anew each time, and not stored."""

    def __new__(cls, kind: NoteKind, columns: tuple[str, ...], text: str, is_minor: bool = False) -> Self:
        return super().__new__(cls, text)

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.kind, self.columns, self.text, self.is_minor)

    def __str__(self) -> str:
        return self.text

    def is_about(self, columns: Iterable[str]) -> bool:
        return not set(self.columns).isdisjoint(columns)

    def to_stored(self) -> dict[str, Any]:
        return {"kind": self.kind, "columns": list(self.columns), "text": self.text}

    @classmethod
    def from_stored(cls, stored: Any) -> Self:
        """It may come from someone else's bundle."""
        kind, columns, text = stored["kind"], stored["columns"], stored["text"]
        if kind not in KINDS or not isinstance(columns, list) or not all(isinstance(k, str) for k in (*columns, text)):
            raise TypeError("a note needs a known kind, a list of column names and a text")
        return cls(kind, tuple(columns), text)
