"""Read a text file's rows."""

import io
import warnings
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake import decoding, splitting
from sensiscope.intake.body import STATISTIC, Body, Found, collect
from sensiscope.intake.containers import WANTED, Content
from sensiscope.intake.layout import TableLayout, find_layout
from sensiscope.intake.reading import SEPARATORS, ReadOptions
from sensiscope.notes import Note

HEAD_LINES = 2_000
_HEAD_CHARACTERS = 1_500_000
_PROVES_POINT = r"^[+-]?(0?\.[0-9]+|[0-9]+\.([0-9]{1,2}|[0-9]{4,}))$"
_NOT_A_RUN = rf"(?i)^\s*([#%!]|//|({STATISTIC.pattern})\s*$)"
_MISSING = ["", "nan", "NaN", "NA", "N/A", "#N/A", "null", "NULL", "failed", "FAILED"]


def read_text(content: Content, options: ReadOptions) -> Found:
    scan = decoding.scan(content.open, options.encoding)

    def lines() -> io.TextIOWrapper:
        return io.TextIOWrapper(content.open(), encoding=scan.encoding, errors="replace")

    with lines() as stream:
        head = list(islice(stream.readlines(_HEAD_CHARACTERS), HEAD_LINES))
        complete = len(head) > scan.lines - 1
    _refuse_other_text(head)
    limits.check_table(1, min(max(map(line.count, ",;\t")) for line in head[-3:]))
    separator, split = splitting.choose_splitter(head, options.separator)
    first_rows = list(splitting.rows(head, split, separator))
    layout = find_layout(first_rows, options.header_row)
    limits.check_table(scan.lines - limits.LINES_BESIDE_RUNS, layout.width)
    body = None
    if not complete and separator not in (None, "space") and options.decimal != "comma":
        body = _read_regular(content, scan.encoding, SEPARATORS[str(separator)], layout, collect(first_rows, layout))
    if body is None:
        with lines() as stream:
            body = collect(splitting.rows(stream, split, separator), layout)
    if scan.guessed:
        text = (
            f"The text is not sound UTF-8, and was read as {scan.encoding}. If names look wrong, choose the encoding."
        )
        layout.notes.append(Note("reading", (), text))
    return Found(body, layout, ReadOptions(separator=separator, encoding=scan.encoding))


def _refuse_other_text(head: list[str]) -> None:
    start = "".join(head[:20]).lstrip("\ufeff \t\n")
    if not start and not any(line.strip() for line in head):
        raise SensiscopeError("The file is empty.")
    for openings, what in (
        (("<?xml", "<!doctype", "<html"), "HTML or XML"),
        (('{"', "{\n", "[{", "[\n", "[["), "JSON"),
    ):
        if start.lower().startswith(openings):
            raise SensiscopeError(f"This is {what}, not a table. {WANTED}")


def _read_regular(content: Content, encoding: str, mark: str, layout: TableLayout, head: Body) -> Body | None:
    """Pandas' reader, for a long file that is all runs. None at the first sign that it is anything else."""
    if head.odd_lines or len(head.names) != layout.width:
        return None
    floats = [column for column, cells in enumerate(head.columns) if _plainly_floats(cells)]
    if not floats:
        return None
    try:
        with content.open() as stream, warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            table = pd.read_csv(
                content.path or stream,  # only a path is read in parallel
                sep=mark,
                header=None,
                names=range(layout.width),
                skiprows=layout.first_line - 1,
                dtype={k: "str" for k in range(layout.width) if k not in floats} or None,  # floats are faster unasked
                na_values=dict.fromkeys(floats, _MISSING),
                keep_default_na=False,
                encoding=encoding,
                compression=None,
            )
    except ValueError:
        return None
    if any(table[column].dtype != float for column in floats):
        return None
    limits.check_table(len(table), layout.width)
    columns = [
        pa.chunked_array([cells.to_numpy()])
        if k in floats
        else pa.table([cells.fillna("")], ["k"])[0].cast(pa.string())
        for k, cells in table.items()
    ]
    blank = table[floats[0]].isna()
    if not isinstance(table.index, pd.RangeIndex) or (
        blank.any() and table.loc[blank, floats].isna().all(axis=1).any()
    ):
        return None
    if 0 not in floats and pc.any(pc.match_substring_regex(columns[0], _NOT_A_RUN)).as_py():
        return None
    last = table[layout.width - 1]
    may_be_short = (last.isna() if layout.width - 1 in floats else last.fillna("") == "").any()
    if may_be_short and _has_short_rows(content, encoding, mark, layout):
        return None
    return Body(columns, head.names, head.comments)


def _has_short_rows(content: Content, encoding: str, mark: str, layout: TableLayout) -> bool:
    """Pandas fills them up in silence, and the user should hear of them."""
    with io.TextIOWrapper(content.open(), encoding=encoding, errors="replace") as stream:
        return any(
            line.count(mark) < layout.width - 1 and line.strip() for line in islice(stream, layout.first_line - 1, None)
        )


def _plainly_floats(cells: pa.ChunkedArray) -> bool:
    """Values as a program writes them, of which one proves the decimal point."""
    try:
        numbers = pc.cast(pc.filter(cells, pc.invert(pc.is_in(cells, pa.array(_MISSING)))), pa.float64())
    except pa.ArrowInvalid:
        return False
    proof = pc.match_substring_regex(pc.replace_substring_regex(cells, "[eE].*", ""), _PROVES_POINT)
    return bool(pc.any(proof).as_py()) and len(pc.unique(numbers)) > 1
