"""Stage 1. From bytes to grids of cells or to named arrays: the container, the encoding and the separator."""

from sensiscope.intake.cells.formats import first_lines, parts_of

__all__ = ["first_lines", "parts_of"]
