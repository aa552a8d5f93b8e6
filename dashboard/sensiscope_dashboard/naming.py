"""Sentences come with the columns' full names, and some with paths. Here they are made fit for a page or a slide."""

import re
from pathlib import Path

from sensiscope.expressions import renamed
from sensiscope.study import Study

_OWN_WORDS = (
    " a an as at by in is it no of on or so to all and any for its not one out the two add error fit gap high index "
    "input inputs interval level limit line low margin mean method model noise order point range response result run "
    "runs share size step study surrogate table total value variance verdict weight failure design first "
)
"""A column with such a name keeps it in sentences, where it cannot be told from the word."""
_PATH = re.compile(
    r"(?<![\w/.:~…])(/[\w.@+-]+(?=/)|[A-Za-z]:(?=\\))(?:[/\\][^\s/\\'\"“”,;:()]+)*[/\\]([^\s/\\'\"“”,;:()]*)"
)


class Label(str):
    """Text that stands for a column, and is final."""

    name: str

    def __new__(cls, text: str, name: str) -> "Label":
        found = super().__new__(cls, text)
        found.name = name
        return found


class Naming:
    def __init__(self, study: Study | None = None) -> None:
        self.study, self.labels = study, study.labels if study else {}
        told = [
            name for name in self.labels if f" {name.casefold()} " not in _OWN_WORDS and re.search(r"[^\W\d]", name)
        ]
        # A longer name that holds a labelled one must match first, and stay.
        longer = [name for name in (study.columns if study else ()) if any(k in name for k in told[:200])]
        names = "|".join(map(re.escape, sorted({*told, *longer}, key=len, reverse=True))) or "(?!)"
        self._names = re.compile(rf"`({names})`|(?<!\w)({names})(?!\w)")

    def with_unit(self, name: str, *, as_a_whole: bool = False) -> Label:
        return Label(self.study.label(name, as_a_whole=as_a_whole) if self.study else name, name)

    def pieces(self, text: str) -> list[str]:
        """Plain text and labels, in turn."""
        if isinstance(text, Label):
            return [text]
        if text in self.labels:
            return [Label(self.labels[text], text)]
        text, found, end = without_paths(text), list[str](), 0
        for match in self._names.finditer(text):
            name = match[1] or match[2]
            found += [text[end : match.start()], Label(self.labels[name], name) if name in self.labels else match[0]]
            end = match.end()
        rest = text[end:]
        is_stopped = bool(found) and found[-1].endswith(".") and rest[:2] in (".", ". ")
        return [piece for piece in (*found, rest[is_stopped:]) if piece]

    def said(self, text: str) -> str:
        return "".join(self.pieces(text))

    def as_typed(self, expression: str) -> str:
        """With labels, in a form that can be read again."""
        return renamed(expression, self.labels, self.study.columns if self.study else ())


def without_paths(text: str) -> str:
    """Of a path on this machine, only the last part is left."""
    return _PATH.sub(lambda path: f"…/{path[2]}" if ":" in path[1] or Path(path[1][:200]).is_dir() else path[0], text)
