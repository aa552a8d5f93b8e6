"""The sizes that Sensiscope accepts."""

from sensiscope.errors import SensiscopeError

UPLOAD_BYTES = 200 * 10**6
UPLOAD_FILES = 5_000
UNPACKED_BYTES = 3 * 10**9
JSON_BYTES = 200 * 10**6
JSON_VALUES = 10_000_000
"""Parsed, each takes ten times the memory of a cell."""
ROWS = 2_000_000
LINES_BESIDE_RUNS = 1_000
"""Allowed for titles and comments, where lines are counted before they are read."""
COLUMNS = 5_000
CELLS = 100_000_000
MOST_LEVELS = 50
EXPRESSION_LENGTH = 2_000
EXPRESSION_NESTING = 50
POINTS_DRAWN = 20_000
MESH_CELLS = 50_000
"""Of a geometry that is stored with the settings."""
RESULT_MESH_CELLS = 2_000_000
GATHERED_FIELDS = 40
FILES = 200_000
PARSER_SECONDS, MESH_SECONDS = (10.0, 15.0), (3.0, 2.0)
"""Of processor time for a library to parse a file: for any, and for each MB. That is five times what the densest take,
such as a database of small numbers. Meshes are parsed faster, and it is their parsers that loop."""
PARSER_BYTES, PARSER_BYTES_PER_BYTE = 3 * 10**9, 50


def check_cells(cells: int) -> None:
    _check(cells, CELLS, "cells")


def check_table(rows: int, columns: int) -> None:
    _check(rows, ROWS, "rows")
    _check(columns, COLUMNS, "columns")
    check_cells(rows * columns)


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise SensiscopeError(
            f"The table is over the limit of {limit:,} {what}. Keep the runs and columns that you need."
        )
