"""From lines of text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from sensiscope.intake.cells.parts import Row
from sensiscope.intake.reading import SEPARATORS
from sensiscope.intake.spelling import is_missing, is_number, reads_as_unit

Splitter = Callable[[str], list[str]]
_COMMENT = re.compile(r"\s*(#+|%+|//|!)")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|\S+')
_RULE = re.compile(r"[-=_+|:*~\s]*[-=_*~]{3}[-=_+|:*~\s]*")
_LONGEST_CELL_IN_LINES = 20


def rows(lines: Iterable[str], split: Splitter, separator: str | None) -> Iterator[Row]:
    mark = SEPARATORS.get(separator or "", "")
    for number, line in _records(lines, mark):
        start = comment_start(line)
        text = " " * start + line[start:] if start else line
        if not (text.lstrip()[:1] in "-=_+|:*~" and _RULE.fullmatch(text)):
            yield Row(number, split(text), bool(start))


def choose_splitter(lines: list[str], separator: str | None) -> tuple[str | None, Splitter]:
    """The separator under which the lines look most like a table of numbers; None for a single column."""
    content = [line for line in lines if line.strip() and not comment_start(line) and not _RULE.fullmatch(line)]
    content = content or lines
    if separator is None:
        stated = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" \n"))
        separator = next((name for name, mark in SEPARATORS.items() if stated and stated[1] == mark), None)
    if separator is None:
        spread = content[:: max(1, len(content) // 60)]
        separator = max([*SEPARATORS, None], key=lambda name: _likeness(spread, name))
    if separator == "space":
        return separator, _aligned_splitter(lines, content)
    return separator, _plain_splitter(separator)


def _plain_splitter(separator: str | None) -> Splitter:
    if separator == "space":
        return _words
    if separator is None:
        return lambda line: [line.strip().strip('"')]
    mark = SEPARATORS[separator]

    def split(line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(mark)]
        return [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]

    return split


def _likeness(lines: list[str], separator: str | None) -> float:
    split = _plain_splitter(separator)
    table = [split(line) for line in lines]
    width = Counter(map(len, table)).most_common(1)[0][0]
    cells = [cell for row in table for cell in row[:: max(1, len(row) // 40)] if cell]
    if not cells or (width == 1) != (separator is None):
        return 0.0 if separator else 1e-6
    numeric = sum(is_number(cell) or is_missing(cell) for cell in cells) / len(cells)
    regular = sum(len(row) == width for row in table) / len(table)
    # This tells 0,5 under one name from two columns, and tabs that separate from tabs that align.
    names = [row for row in table[:1] if not any(map(is_number, row))]
    header_fits = all(len(row) == width for row in names)
    return (numeric + 0.02) * (1 + regular) * (1 if header_fits else 0.9)


def comment_start(line: str) -> int:
    """Where the text of a comment begins; 0 for other lines, such as one that starts with the cell #N/A."""
    match = _COMMENT.match(line)
    if not match or re.match(r"\s*#(N/?[AV]\b|[A-Z/0]+[!?]|[0-9]+[\s,;|]|#*[,;\t|])", line):
        return 0
    return match.end()


def _records(lines: Iterable[str], mark: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, where a quoted cell with line breaks in it counts as one line."""
    separator = re.escape(mark or ",")
    unclosed = re.compile(rf'(?:"(?:[^"]|"")*+"{separator}|(?!")[^{separator}]*+{separator})*+"(?:[^"]|"")*+')
    held: list[tuple[int, str]] = []
    for number, raw in enumerate(lines, 1):
        line = raw.rstrip("\n").strip("\ufeff\x1a\0")
        if not held and '"' not in line:
            yield number, line
            continue
        held.append((number, line))
        record = " ".join(text for _, text in held)
        if not unclosed.fullmatch(record):
            yield held[0][0], record
            held = []
        elif len(held) > _LONGEST_CELL_IN_LINES:
            yield from ((number, text.replace('"', "")) for number, text in held)
            held = []
    yield from ((number, text.replace('"', "")) for number, text in held)


def _words(line: str) -> list[str]:
    if '"' in line:
        return [match[0] if match[1] is None else match[1].replace('""', '"') for match in _WORD.finditer(line)]
    return line.split()


def _unstuck(line: str) -> str:
    """Fortran leaves no space before a minus sign when a number fills its field."""
    return re.sub(r"(?<=[0-9])(?=-[0-9]*\.[0-9])", " ", line)


def _aligned_splitter(lines: list[str], content: list[str]) -> Splitter:
    """Split at white space; where that gives the wrong count, by where the columns stand."""
    data = [line.rstrip() for line in content if sum(map(is_number, _words(_unstuck(line))[:20])) > 0]
    counts = Counter(len(_words(_unstuck(line))) for line in data)
    width = counts.most_common(1)[0][0] if counts else 0
    full = next((line for line in data if len(words := _words(_unstuck(line))) == width and is_number(words[-1])), "")
    stripped = [line.rstrip() for line in lines]
    start = stripped.index(full) if full else 0
    above = [
        _COMMENT.sub(lambda m: " " * len(m[0]), line, 1) if comment_start(line) else line for line in stripped[:start]
    ]
    names = [line for line in above if len(_words(line)) > 1 and not any(map(is_number, _words(line)))]
    body = data[data.index(full) :] if full else []
    cuts = _column_starts(body, names[-1] if names else "") if len(body) > 1 and '"' not in full else []
    names_agree = bool(names) and len(_with_units_attached(_words(names[-1]))) == width
    # A minus sign shifts the rest of its line, so that numbers which are not aligned can seem to be.
    all_numbers = all(map(is_number, _words(_unstuck(full))[:200])) and all(
        len(_words(_unstuck(line))) == width for line in body
    )
    if len(cuts) < max(2, width / 2) or ((names_agree or all_numbers) and len(cuts) != width):
        cuts = []

    def split(line: str) -> list[str]:
        words = _words(line)
        if len(words) == (len(cuts) or width):
            return words
        for parts in (_words(_unstuck(line)), _with_units_attached(words), re.split(r"\s{2,}|\t", line.strip())):
            if len(parts) == (len(cuts) or width):
                return parts
        if cuts and not any(line[cut - 1 : cut].strip() and line[cut : cut + 1].strip() for cut in cuts[1:]):
            return [line[start:end].strip() for start, end in pairwise([*cuts, None])]
        return words

    return split


def _with_units_attached(words: list[str]) -> list[str]:
    joined: list[str] = []
    for word in words:
        if joined and word[:1] in "[(" and reads_as_unit(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _column_starts(body: list[str], header: str) -> list[int]:
    """Where fixed-width columns begin. A stretch with no name or no data is part of a neighbour."""
    length = max(map(len, [header, *body]))

    def ink(texts: list[str]) -> np.ndarray:
        return np.logical_or.reduce([[not letter.isspace() for letter in text.ljust(length)] for text in texts])

    in_body, in_header = ink(body[:: max(1, len(body) // 200)]), ink([header])
    edges = np.flatnonzero(np.diff(np.concatenate([[0], in_body | in_header, [0]]))).reshape(-1, 2)
    starts: list[int] = []
    for position, (start, end) in enumerate(edges):
        if position and start - edges[position - 1, 1] == 1 and header:
            previous = slice(starts[-1], edges[position - 1, 1])
            if not (in_body[start:end].any() and in_header[start:end].any() and in_body[previous].any()):
                continue
        starts.append(int(start))
    return [0, *starts[1:]]
