"""Collect the runs below the header, and account for every row that is not one."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import pyarrow as pa

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.layout import TableLayout, filled_width
from sensiscope.intake.reading import ReadOptions
from sensiscope.intake.splitting import Row
from sensiscope.notes import Note
from sensiscope.wording import counted, listed

_CELLS_PER_CHUNK = 500_000
STATISTIC = re.compile(
    r"(grand |sub)?(totals?|sum(me)?|gesamt|mean|average|avg|mittelwert|median|std\.?[ _]?(dev)?\.?|stdev|sd|"
    r"standard deviation|standardabweichung|stabw|moyenne|[ée]cart.type|promedio|"
    r"variance|varianz|anzahl|min(imum)?|max(imum)?|count):?",
    re.IGNORECASE,
)
_ACCOUNTS = {
    "comment": "Skipped {count} marked as comments ({where}).",
    "text": "Skipped {count} with text and no numbers ({where}).",
    "header": "The header is repeated ({where}); columns were matched by name.",
    "short": "{count} had too few cells ({where}); the last columns count as missing there.",
    "statistic": "Skipped {count} of totals or statistics below the runs ({where}).",
    "other table": "Another table starts on {where}, and was not read. To read it, make that line the header row.",
}


@dataclass
class Body:
    """Columns of text, or of floats where a faster reader has already converted them."""

    columns: list[pa.ChunkedArray]
    names: list[str]
    comments: list[str] = field(default_factory=list)
    odd_lines: dict[str, list[int]] = field(default_factory=dict)

    @property
    def notes(self) -> list[Note]:
        texts = [
            _ACCOUNTS[kind].format(
                count=counted(len(lines), "line"), where=f"line{'s' * (len(lines) > 1)} {listed(map(str, lines), 4)}"
            )
            for kind, lines in self.odd_lines.items()
        ]
        return [Note("reading", (), text) for text in texts]


@dataclass(frozen=True)
class Found:
    """What the reader of a format hands on."""

    body: Body
    layout: TableLayout | None = None
    """None where the format itself tells names from values."""
    used: ReadOptions = field(default_factory=ReadOptions)
    sheets: list[str] = field(default_factory=list)


def collect(rows: Iterable[Row], layout: TableLayout) -> Body:
    collector = _Collector(layout)
    for row in rows:
        if not collector.add(row):
            break
    return collector.finish()


def _is_decimal(name: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*\.\d+", name))


class _Collector:
    def __init__(self, layout: TableLayout) -> None:
        self.layout = layout
        self.names = list(layout.names)
        self.targets = list(range(layout.width))
        """For each cell of a row its column, under the header that is in force."""
        self.chunks: list[list[pa.Array]] = [[] for _ in self.names]
        self.pending: list[list[str]] = []
        self.statistics: list[Row] = []
        self.foreign_header: Row | None = None
        self.runs = 0
        self.comments: list[str] = []
        self.odd_lines: dict[str, list[int]] = defaultdict(list)
        self.probe = layout.numeric[len(layout.numeric) // 2]

    def add(self, row: Row) -> bool:
        """False when the table has ended."""
        if not any(row.cells):
            return True
        if row.comment and len(self.comments) < 1000:
            self.comments.append(",".join(row.cells))
        if row.line < self.layout.first_line:
            return True
        cells = row.cells
        plainly_a_run = not row.comment and self.probe < len(cells) and cells[self.probe][-1:].isdigit()
        if plainly_a_run and cells[self.probe][0] in "0123456789-+." and not self.foreign_header:
            self._add_run(row)
        elif self._repeats_header(row):
            self.odd_lines["header"].append(row.line)
        elif row.comment:
            self.odd_lines["comment"].append(row.line)
        elif not self.layout.numbers_in(row) and (
            self.layout.words_in(row) or sum(map(bool, cells)) == 1 < len(self.names) - 1
        ):
            self.odd_lines["text"].append(row.line)
            if (
                self.layout.words_in(row) > 1
                and len(set(filter(None, cells))) == sum(map(bool, cells))
                and self.runs > 2
            ):
                self.foreign_header = row
        elif self.foreign_header and filled_width(self.foreign_header) == filled_width(row):
            self.odd_lines["other table"].append(self.odd_lines["text"].pop())
            return False
        else:
            self.foreign_header = None
            self._add_run(row)
        return True

    def finish(self) -> Body:
        # Levels can be called “min” and “max”; statistics come after runs that are not labelled so.
        if len(self.statistics) > 10 or not self.runs:
            self._keep_statistics_as_runs()
        self.odd_lines["statistic"] = [row.line for row in self.statistics]
        self._flush()
        if not self.runs:
            raise SensiscopeError(
                f"There is a header ({listed(filter(None, self.names), 4)}) but there are no runs below it."
            )
        if len(self.odd_lines["short"]) == self.runs and sum(map(_is_decimal, self.names)) > 1:
            raise SensiscopeError(
                f"This is no table of runs: no line has as many cells as the one above them ({listed(self.names, 4)}). "
                "It takes a row for each run, below a row of names."
            )
        columns = [pa.chunked_array(chunks, pa.string()) for chunks in self.chunks]
        return Body(
            columns, self.names, self.comments, {kind: lines for kind, lines in self.odd_lines.items() if lines}
        )

    def _add_run(self, row: Row) -> None:
        label = row.cells[0] or next(cell for cell in row.cells if cell)
        if label[0].isalpha() and STATISTIC.fullmatch(label) and not self._is_level(label):
            self.statistics.append(row)
            return
        self._keep_statistics_as_runs()
        self._store(row)

    def _is_level(self, label: str) -> bool:
        return any(cells[0] == label for cells in self.pending[-1000:])

    def _keep_statistics_as_runs(self) -> None:
        while self.statistics:
            self._store(self.statistics.pop(0))

    def _store(self, row: Row) -> None:
        cells, width = row.cells, len(self.targets)
        if len(cells) > width and any(cells[width:]):
            raise SensiscopeError(
                f"Line {row.line} has {filled_width(row)} cells, but the table has {counted(width, 'column')}. "
                "Check the separator, the decimal mark and the header row, or quote cells that hold the separator."
            )
        if len(cells) < width:
            self.odd_lines["short"].append(row.line)
            cells = cells + [""] * (width - len(cells))
        self.pending.append(cells)
        self.runs += 1
        if len(self.pending) * width >= _CELLS_PER_CHUNK:
            self._flush()

    def _repeats_header(self, row: Row) -> bool:
        names = [" ".join(cell.split()) for cell in row.cells[: filled_width(row)]]
        if any(names == heading.cells[: filled_width(heading)] for heading in self.layout.headings[1:]):
            return True
        known = set(filter(None, self.layout.names))
        if not known or 2 * len(known & set(names)) <= min(len(known), len(names)) or len(names) < len(known) / 2:
            return False
        if row.comment and not set(names) <= {*known, ""}:
            return False
        self._flush()
        self.targets = []
        for name in names:
            free = [k for k, taken in enumerate(self.names) if taken == name and k not in self.targets]
            if not free:
                self.names.append(name)
                self.chunks.append([pa.array([""] * self.runs, pa.string())])
            self.targets.append(free[0] if free else len(self.names) - 1)
        return True

    def _flush(self) -> None:
        limits.check_table(self.runs, len(self.names))
        by_column = dict(zip(self.targets, zip(*self.pending, strict=False), strict=False))
        for column, chunks in enumerate(self.chunks):
            chunks.append(pa.array(by_column.get(column, [""] * len(self.pending)), pa.string()))
        self.pending = []
