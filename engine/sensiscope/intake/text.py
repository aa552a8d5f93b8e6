"""Read a text file's rows."""

import io
from functools import reduce
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake import decoding, splitting
from sensiscope.intake.body import STATISTIC, Body, collect
from sensiscope.intake.containers import WANTED, Opener
from sensiscope.intake.layout import Layout, find_layout
from sensiscope.intake.reading import SEPARATORS, ReadOptions

HEAD_LINES = 2_000
_HEAD_CHARACTERS = 1_500_000
_PROVES_POINT = r"^[+-]?(0?\.[0-9]+|[0-9]+\.([0-9]{1,2}|[0-9]{4,}))$"
_NOT_A_RUN = rf"(?i)^\s*([#%!]|//|({STATISTIC.pattern})\s*$)"
_MISSING = ["", "nan", "NaN", "NA", "N/A", "#N/A", "null", "NULL", "failed", "FAILED"]


def read_text(opener: Opener, options: ReadOptions) -> tuple[Layout, Body, ReadOptions]:
    scan = decoding.scan(opener, options.encoding)

    def lines() -> io.TextIOWrapper:
        return io.TextIOWrapper(opener(), encoding=scan.encoding, errors="replace")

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
        body = _read_regular(opener, scan.encoding, SEPARATORS[str(separator)], layout, collect(first_rows, layout))
    if body is None:
        with lines() as stream:
            body = collect(splitting.rows(stream, split, separator), layout)
    if scan.guessed:
        layout.notes.append(
            f"The text is not UTF-8, and was read as {scan.encoding}. If names look wrong, choose the encoding."
        )
    return layout, body, ReadOptions(separator=separator, encoding=scan.encoding)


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


def _read_regular(opener: Opener, encoding: str, mark: str, layout: Layout, head: Body) -> Body | None:
    """Arrow's reader, for a long file that is all runs. None at the first sign that it is anything else."""
    if head.odd_lines or len(head.names) != layout.width:
        return None
    keys = [str(column) for column in range(layout.width)]
    floats = {key for key, cells in zip(keys, head.columns, strict=True) if _plainly_floats(cells)}
    if not floats:
        return None
    try:
        with opener() as stream:
            table = pyarrow.csv.read_csv(
                stream,
                pyarrow.csv.ReadOptions(
                    column_names=keys, skip_rows=layout.first_line - 1, encoding=encoding, block_size=1 << 22
                ),
                pyarrow.csv.ParseOptions(delimiter=mark),
                pyarrow.csv.ConvertOptions(
                    column_types={key: pa.float64() if key in floats else pa.string() for key in keys},
                    null_values=_MISSING,
                ),
            )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    limits.check_table(table.num_rows, layout.width)
    without_numbers = reduce(pc.and_, (pc.is_null(table[key]) for key in floats))
    first = table.column(0)
    labelled_otherwise = first.type == pa.string() and pc.any(pc.match_substring_regex(first, _NOT_A_RUN)).as_py()
    return (
        Body(table.columns, head.names, head.comments)
        if not (pc.any(without_numbers).as_py() or labelled_otherwise)
        else None
    )


def _plainly_floats(cells: pa.ChunkedArray) -> bool:
    """Values as a program writes them, of which one proves the decimal point."""
    try:
        numbers = pc.cast(pc.filter(cells, pc.invert(pc.is_in(cells, pa.array(_MISSING)))), pa.float64())
    except pa.ArrowInvalid:
        return False
    proof = pc.match_substring_regex(pc.replace_substring_regex(cells, "[eE].*", ""), _PROVES_POINT)
    return bool(pc.any(proof).as_py()) and len(pc.unique(numbers)) > 1
