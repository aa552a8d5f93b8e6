"""What goes into the reader, and what comes out."""

import codecs
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from sensiscope.errors import SensiscopeError
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import listed

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Source:
    """A file on disk, and the name that its owner knows it by. That name is only ever shown."""

    name: str
    path: Path

    @classmethod
    def at(cls, path: str | Path) -> Self:
        return cls(Path(path).name or str(path), Path(path))


@dataclass(frozen=True)
class ReadOptions:
    """How a file is read. What is None is detected."""

    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    """The line that holds the names, from 1; 0 if there is none."""
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for option, choices in (("separator", SEPARATORS), ("decimal", DECIMALS)):
            given = getattr(self, option)
            name = next((name for name, mark in choices.items() if given in (name, mark)), None)
            if given is not None and name is None:
                raise SensiscopeError(f"The {option} must be {listed(choices, last='or')}, not “{given}”.")
            object.__setattr__(self, option, name)
        if self.header_row is not None and self.header_row < 0:
            raise SensiscopeError("The header row counts from 1; give 0 for a file without names.")
        try:
            b"\0\0\0\0".decode(codecs.lookup(self.encoding or "utf-8").name, "ignore")
        except (LookupError, ValueError) as error:
            raise SensiscopeError(f"“{self.encoding}” is not an encoding. Try utf-8 or cp1252.") from error


class ChoiceNeededError(SensiscopeError):
    """The file can be read in more than one way, and an option settles which."""


@dataclass
class Reading:
    """A typed table with all that its file says about it."""

    name: str
    table: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    marks: dict[str, Role] = field(default_factory=dict)
    """Roles that the file states."""
    file_roles: dict[str, Role] = field(default_factory=dict)
    """Roles that follow from the name of the file, sheet or array that a column came from."""
    distributions: dict[str, dict[str, Any]] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    has_header: bool = True
    used: ReadOptions = field(default_factory=ReadOptions)
    sheets: list[str] = field(default_factory=list)

    def rename(self, names: dict[str, str]) -> None:
        self.table = self.table.rename(columns=names)
        self.units = {names.get(name, name): unit for name, unit in self.units.items()}
        self.marks = {names.get(name, name): role for name, role in self.marks.items()}
        self.file_roles = {names.get(name, name): role for name, role in self.file_roles.items()}
        self.notes = with_columns_renamed(self.notes, names)


def with_columns_renamed(notes: list[Note], names: dict[str, str]) -> list[Note]:
    return [replace(note, columns=tuple(names.get(name, name) for name in note.columns)) for note in notes]
