"""Descriptions of studies in older formats, brought up to date as they are read."""

import re
from collections.abc import Collection
from typing import Any

from sensiscope.notes import Note

_GUESSED_ROLE = re.compile("Set aside |Ignored |From the data, ")
_LOST_CONSTRAINT = "A constraint was left out: "
_AFTER_A_NAME = (", ", " and ", ": ", " look like ", " looks like ")
_MOST_NAMES_LISTED = 6


def from_format_1(described: dict[str, Any]) -> dict[str, Any]:
    """Its notes are bare sentences, so only their wording at that time tells their kind and columns."""
    texts, columns = described["reading_notes"], described["settings"]["roles"]
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise TypeError("the notes are not a list of texts")
    return described | {"format": 2, "reading_notes": [_note(text, columns).to_stored() for text in texts]}


def from_format_2(described: dict[str, Any]) -> dict[str, Any]:
    """It has no arrays. The steps of its histories are columns, and stay a family by their names."""
    settings = {name: own for name, own in described["settings"].items() if name != "histories"}
    return described | {"format": 3, "settings": settings, "arrays": {}}


def from_format_3(described: dict[str, Any]) -> dict[str, Any]:
    """It has no labels, no excluded runs and no comments on runs."""
    return described | {"format": 4, "run_comments": {}}


def from_format_4(described: dict[str, Any]) -> dict[str, Any]:
    """It has no levers and no proposed runs."""
    return described | {"format": 5}


def from_format_5(described: dict[str, Any]) -> dict[str, Any]:
    """It has no Markov chain for a design, and among the model's answers no fronts and no densities of failure."""
    return described | {"format": 6}


MIGRATIONS = {1: from_format_1, 2: from_format_2, 3: from_format_3, 4: from_format_4, 5: from_format_5}


def _note(text: str, columns: Collection[str]) -> Note:
    if opening := _GUESSED_ROLE.match(text):
        return Note("role", _leading_names(text[opening.end() :], columns), text)
    return Note("lost_constraint" if text.startswith(_LOST_CONSTRAINT) else "reading", (), text)


def _leading_names(words: str, columns: Collection[str]) -> tuple[str, ...]:
    """Of the list that the words start with. A name may hold a comma itself, so the longest that fits is taken."""
    names = []
    for _ in range(_MOST_NAMES_LISTED):
        fitting = [name for name in columns if words.startswith(name) and words.startswith(_AFTER_A_NAME, len(name))]
        if not fitting:
            break
        names.append(max(fitting, key=len))
        words = re.sub("^(, | and )", "", words.removeprefix(names[-1]))
    return tuple(names)
