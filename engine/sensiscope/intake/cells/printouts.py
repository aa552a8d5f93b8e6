"""Text in which a tool spreads each run over several lines or blocks."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby, zip_longest

import pandas as pd

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.parts import Frame, Grid, Part
from sensiscope.intake.spelling import named_values
from sensiscope.notes import Note
from sensiscope.roles import Role
from sensiscope.wording import counted, listed

_NETLOGO_DATA = ("[all run data]", "[final value]", "[initial & final values]")


def _psuade(lines: Iterator[str]) -> Part:
    """The counts; for each run its number, whether it was made, and its values; then the names."""
    next(line for line in lines if line.startswith("PSUADE_IO"))
    try:
        inputs, outputs, runs = map(int, next(lines).split())
        limits.check_table(runs, inputs + outputs)
        rows = []
        for _ in range(runs):
            was_made = next(lines).split()[1] == "1"
            values = [float(next(lines)) for _ in range(inputs + outputs)]
            rows.append([v if k < inputs or (was_made and v < 9e34) else float("nan") for k, v in enumerate(values)])
    except (StopIteration, ValueError, IndexError) as error:
        raise SensiscopeError("The runs of this PSUADE file are damaged or cut short. Copy it again.") from error
    names = [match[1] for line in lines if (match := re.match(r"\s*variable +\d+ +(\S+)", line))]
    if len(names) != inputs + outputs:
        names = [*(f"x{k + 1}" for k in range(inputs)), *(f"y{k + 1}" for k in range(outputs))]
    marks: dict[str, Role] = {name: "input" if k < inputs else "response" for k, name in enumerate(names)}
    return Frame(table=pd.DataFrame(rows, columns=names), marks=marks)


def _ltspice(lines: Iterator[str]) -> Part:
    """A line for each step with its parameters; then a block for each measurement, with a row for each step."""
    steps, failed, name = list[dict[str, str]](), list[str](), ""
    measured: dict[str, dict[int, str]] = {}
    for line in lines:
        if line.startswith(".step "):
            steps.append(dict(re.findall(r"(\S+)=([^\s°]+)", line)))
        elif match := re.match(r'Measurement "(.*)" FAIL', line):
            failed.append(match[1])
        elif match := re.match(r"Measurement: (\S+)", line):
            name = match[1]
        elif name and (match := re.match(r"\s*(\d+)\t\(?([^\t,]*?)(dB)?(,[^\t]*\))?\s*(\t|$)", line)):
            measured.setdefault(name, {})[int(match[1]) - 1] = match[2]  # of a complex value, the first part
    if not measured:
        raise SensiscopeError("This LTspice log has steps but no measurements. Add .meas lines, and run it again.")
    limits.check_table(len(steps), len(measured))
    parameters, results = pd.DataFrame(steps), pd.DataFrame(measured).reindex(range(len(steps)))
    marks: dict[str, Role] = {k: "input" if k in parameters else "response" for k in (*parameters, *results)}
    notes = [Note("reading", (), f"LTspice could not measure {listed(failed)}.")] if failed else []
    return Frame(table=pd.concat([parameters, results], axis="columns"), marks=marks, notes=notes)


def _netlogo_spreadsheet(lines: Iterator[str]) -> Part:
    """Each run has a few columns, with its settings above its values. It becomes BehaviorSpace's other form."""
    rows = csv.reader(lines)
    numbers = next(row for row in rows if row[:1] == ["[run number]"])
    settings, heading = [], list[str]()
    for row in filter(None, rows):
        if row[0] in _NETLOGO_DATA:
            heading = row
            break
        if not row[0].startswith("["):
            settings.append(row)
    spans = [[k for k, _ in run] for _, run in groupby(list(enumerate(numbers))[1:], lambda cell: cell[1])]
    if len(heading) <= spans[0][-1]:
        raise SensiscopeError("This BehaviorSpace file has no results. Let the experiment finish, and save it again.")
    reporters = [heading[k] for k in spans[0]]
    counts_steps = "[step]" not in reporters
    table = [["[run number]", *(row[0] for row in settings), *["[step]"] * counts_steps, *reporters]]
    by_column = list(zip_longest(numbers, *settings, fillvalue=""))
    for step, row in enumerate(filter(None, rows)):
        for span in spans:
            if any(values := row[span[0] : span[-1] + 1]):
                table.append([*(cell.strip('"') for cell in by_column[span[0]]), *[str(step)] * counts_steps, *values])
        limits.check_table(len(table), len(table[0]))
    return Grid.of(table)


def _comsol_export(lines: Iterator[str]) -> Part:
    """A row for each point in space, and a column for each quantity and setting, as in “T (K) @ I0=0.5, t=2”."""
    header = next(line for line in lines if line.startswith("%") and " @ " in line)
    quantity = r'([^\s",@][^"@]*?) @ (?:\d+: )?((?:[^\s",=]+=[^\s",]+(?: \w{1,4}(?=[,"]))?(?:, )?)+)'
    points = [re.split(r"[\s,]+", line.strip()) for line in lines if line.strip()]
    found = re.findall(quantity, header)
    if not (found and points) or any(len(point) < len(found) for point in points):
        raise SensiscopeError("The columns of this COMSOL export do not fit their names. Export a table instead.")
    limits.check_table(len(found), len(points))
    runs: dict[str, dict[str, str]] = {}
    for place, (label, settings) in enumerate(found, -len(found)):
        name = re.split(r"\s{2,}|^%.*?\b[xyzrXYZR][ ,]+(?![xyzXYZ][ ,])", label)[-1]
        run = runs.setdefault(settings, named_values(settings, "="))
        run |= {f"{name} {k}" if points[1:] else name: point[place] for k, point in enumerate(points, 1)}
    table, inputs = pd.DataFrame(runs.values()), named_values(found[0][1], "=")
    return Frame(table=table, marks={name: "input" if name in inputs else "response" for name in table})


def _lines_of_pairs(lines: Iterator[str]) -> Part:
    """A script printed each run as “load: 50, width: 0.2 -> stress: 11.3”."""
    found = [named_values(line) for line in lines]
    names = Counter(tuple(pairs) for pairs in found if len(pairs) > 2).most_common(1)[0][0]
    rows = [list(pairs.values()) for pairs in found if tuple(pairs) == names]
    others = sum(map(bool, found)) - len(rows)
    text = f"Read the lines that give {listed(names)}, and skipped {counted(others, 'other line')} with numbers."
    return replace(Grid.of([list(names), *rows]), notes=[Note("reading", (), text)] * bool(others))


def reader_of(head: list[str]) -> Callable[[Iterator[str]], Part] | None:
    start = "".join(head)[:200_000]
    if reader := next((read for sign, read in _READERS.items() if re.search(sign, start)), None):
        return reader
    lines = [line for line in head[:200] if line.strip()]
    is_pairs = [
        len(pairs := named_values(line)) > 2 and len(re.findall(r"\b\d[\d.]*", line)) < 1.5 * len(pairs)
        for line in lines
    ]
    has_header = not is_pairs[0] and len(re.findall("[,;\t]", lines[0])) > 0
    return _lines_of_pairs if sum(is_pairs) > max(len(lines) / 3, 3) and not has_header else None


_READERS: dict[str, Callable[[Iterator[str]], Part]] = {
    r"\APSUADE_IO": _psuade,
    r"(?s)\A% Model.{0,400}COMSOL.{0,2000}\n%[^\n]{0,400} @ [^\n=]{1,40}=": _comsol_export,
    r"(?s)\A(?=.{0,200}(Circuit: |LTspice)).*\n\.step \S+=": _ltspice,
    r'(?m)^"?\[run number\]"?,"?\d+"?[,\r\n]': _netlogo_spreadsheet,
}
"""By a pattern that the start of such a file has."""
