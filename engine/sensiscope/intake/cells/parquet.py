"""Parquet, whose columns have their names and types."""

import pyarrow as pa
import pyarrow.parquet

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import Content, refuse_if_too_large
from sensiscope.intake.cells.parts import Frame
from sensiscope.intake.reading import ReadOptions


def read_parquet(content: Content, _: ReadOptions) -> list[Frame]:
    with content.on_disk() as path, pyarrow.parquet.ParquetFile(path) as file:
        about = file.metadata
        limits.check_table(about.num_rows, about.num_columns)
        groups = [about.row_group(group) for group in range(about.num_row_groups)]
        refuse_if_too_large(sum(group.total_byte_size for group in groups))
        if nested := [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]:
            raise SensiscopeError(
                f"The column {nested[0]} holds lists or records. Give each value a column of its own."
            )
        return [Frame(table=file.read().to_pandas())]
