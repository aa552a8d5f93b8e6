"""What goes into the reader, and what comes out."""

import codecs
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd

from sensiscope.arrays import Vector
from sensiscope.errors import SensiscopeError
from sensiscope.fields.array import FieldArray
from sensiscope.notes import Note
from sensiscope.roles import Role
from sensiscope.wording import listed

if TYPE_CHECKING:
    from sensiscope.study.project import Project

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
KEEPS_TRACK: tuple[Role, str] = ("ignored", "it keeps track of the runs")
_STATUS_COLUMNS = ("run status", "job status", "solver status", "simulation status")


@dataclass(frozen=True)
class Source:
    """A file on disk, and the name that its owner knows it by. That name is only ever shown."""

    name: str
    path: Path

    @classmethod
    def at(cls, path: str | Path) -> Self:
        return cls(Path(os.path.abspath(path)).name or str(path), Path(path))  # noqa: PTH100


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
    declared: dict[str, tuple[Role, str]] = field(default_factory=dict)
    """Roles that outrank every guess, each with its reason."""
    project: "Project | None" = None
    arrays: dict[str, FieldArray] = field(default_factory=dict)
    """Histories and fields, by the column that stands for each."""
    folders: dict[str, str] = field(default_factory=dict)
    """What holds the run folders, as in a study's settings."""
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
        self.declared = {names.get(name, name): role for name, role in self.declared.items()}
        self.arrays = {names.get(name, name): array for name, array in self.arrays.items()}
        self.notes = with_columns_renamed(self.notes, names)

    def mark_failed(self, reasons: Vector) -> None:
        """In a column of statuses, so that the user can overrule each reason. A run without one ended well."""
        if not any(reasons):
            return
        column = next((name for name in _STATUS_COLUMNS if name not in self.table), _STATUS_COLUMNS[-1])
        statuses = pd.Series([f"failed: {reason}" if reason else "ok" for reason in reasons], dtype="str")
        self.table = self.table.assign(**{column: statuses})
        self.declared = self.declared | {column: KEEPS_TRACK}


def with_columns_renamed(notes: list[Note], names: dict[str, str]) -> list[Note]:
    return [replace(note, columns=tuple(names.get(name, name) for name in note.columns)) for note in notes]
