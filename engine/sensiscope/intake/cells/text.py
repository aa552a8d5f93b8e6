"""A text file as rows of cells."""

import io
import re
from collections.abc import Iterator
from itertools import islice

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells import decoding, printouts, splitting
from sensiscope.intake.cells.containers import WANTED, Content
from sensiscope.intake.cells.parts import HEAD_LINES, Grid, Part, Row
from sensiscope.intake.reading import ReadOptions
from sensiscope.notes import Note

_HEAD_CHARACTERS = 1_500_000
_OTHER_TEXTS = {
    "HTML or XML": r"\A\W*<(\?xml|!doctype|html)",
    "a circuit's netlist": r"(?m)^ *\.(ends?\s*$|(tran|subckt|model|ac|dc) \S)(?s:(?!.*\nMeasurement: ))",
    "a solver's log": r"Solving for \w+, Initial residual",
}


def read_text(content: Content, options: ReadOptions) -> list[Part]:
    scan = decoding.scan(content.open, options.encoding)

    def lines() -> Iterator[str]:
        with io.TextIOWrapper(content.open(), encoding=scan.encoding, errors="replace") as stream:
            yield from stream

    with io.TextIOWrapper(content.open(), encoding=scan.encoding, errors="replace") as stream:
        head = list(islice(stream.readlines(_HEAD_CHARACTERS), HEAD_LINES))
    if not any(line.strip("\ufeff \t\n") for line in head):
        raise SensiscopeError("The file is empty.")
    for what, sign in _OTHER_TEXTS.items():
        if re.search(sign, "".join(head)[:20_000], re.IGNORECASE):
            raise SensiscopeError(f"This is {what}, not a table of runs. {WANTED}")
    if options.header_row is None and (read := printouts.reader_of(head)):
        return [read(lines())]
    limits.check_table(1, min(max(map(line.count, ",;\t")) for line in head[-3:]))
    separator, split = splitting.choose_splitter(head, options.separator)

    def rows() -> Iterator[Row]:
        return splitting.rows(lines(), split, separator)

    guess = f"The text is not sound UTF-8, and was read as {scan.encoding}. If names look wrong, choose the encoding."
    grid = Grid(
        rows=rows,
        head=list(splitting.rows(head, split, separator)),
        lines=scan.lines + (not scan.ends_with_a_break),
        used=ReadOptions(separator=separator, encoding=scan.encoding),
        long_text=content if len(head) < scan.lines else None,
        ends_within_a_line=not scan.ends_with_a_break,
        notes=[Note("reading", (), guess)] * scan.guessed,
    )
    return [grid]
