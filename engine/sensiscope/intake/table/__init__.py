"""Stage 2. From grids and arrays to one typed table: where it is, which way it runs, its names and units."""

from sensiscope.intake.table.combining import combine, join, stack
from sensiscope.intake.table.sheets import table_in

__all__ = ["combine", "join", "stack", "table_in"]
