"""The steps from one part of a file to its typed table."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from sensiscope import limits
from sensiscope.intake.cells.parts import Arrays, Frame, Grid, Part
from sensiscope.intake.names import unique_names
from sensiscope.intake.reading import Reading, ReadOptions
from sensiscope.intake.spelling import unit_in_name
from sensiscope.intake.table import blocks, frames, legends, logs, long_form, packed, statistics
from sensiscope.intake.table.body import Body, collect
from sensiscope.intake.table.columns import type_columns
from sensiscope.intake.table.layout import find_layout
from sensiscope.intake.table.regular import read_regular
from sensiscope.intake.table.turning import turned


def read_part(name: str, part: Part, options: ReadOptions) -> Reading:
    if isinstance(part, Grid):
        part = (options.header_row is None and turned(part)) or part
        reading = _of_grid(name, part, options)
    else:
        assert isinstance(part, Arrays | Frame)
        body = frames.body_of_frame(part) if isinstance(part, Frame) else frames.body_of_arrays(part)
        reading = _typed(name, long_form.widened(packed.unpacked(body)), ReadOptions(decimal=options.decimal))
        reading.has_header = any(body.names)
    reading.notes[:0] = part.notes
    return reading


def _of_grid(name: str, grid: Grid, options: ReadOptions) -> Reading:
    layout = find_layout(grid.head, options.header_row)
    limits.check_table(grid.lines - limits.LINES_BESIDE_RUNS, layout.width)
    whole = (options.decimal != "comma" and read_regular(grid, layout)) or collect(grid.rows(), layout, grid)
    whole.notes[:0] = layout.notes
    body, used = (
        long_form.widened(packed.unpacked(blocks.apart(whole, layout.prefixes))),
        replace(grid.used, decimal=options.decimal),
    )
    reading = _typed(name, body, used)
    if runs := statistics.without_statistics(body, reading.table):
        reading = _typed(name, runs, used)
    reading.has_header = layout.header is not None
    reading.used = replace(reading.used, header_row=layout.header.line if layout.header else 0)
    if options.header_row is None:
        logs.refuse_log(reading, whole)
    legends.name_from_comments(reading)
    return reading


def _typed(name: str, body: Body, used: ReadOptions) -> Reading:
    names, notes = unique_names(body.names)
    columns = {
        column: cells
        for column, given, cells in zip(names, body.names, body.columns, strict=True)
        if given or cells.type != pa.string() or pc.any(pc.not_equal(cells, "")).as_py()
    }
    typed = type_columns(columns, used.decimal, used.separator)
    return Reading(
        name,
        typed.table,
        units={column: unit for column in columns if (unit := unit_in_name(column))}
        | typed.units
        | {names[k]: unit for k, unit in body.units.items() if names[k] in columns},
        marks={names[k]: role for k, role in body.marks.items() if names[k] in columns},
        file_roles={names[k]: role for k, role in body.file_roles.items()},
        notes=[*body.notes, *notes, *typed.notes],
        comments=body.comments,
        used=replace(used, decimal=typed.decimal),
    )
