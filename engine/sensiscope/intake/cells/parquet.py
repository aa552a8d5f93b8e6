"""Parquet, whose columns have their names and types."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import refuse_if_too_large
from sensiscope.intake.cells.parts import Frame
from sensiscope.intake.reading import ReadOptions


def read_parquet(path: Path, _: ReadOptions) -> list[Frame]:
    with pyarrow.parquet.ParquetFile(path) as file:
        _check_size(file.metadata)
        if nested := [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]:
            raise SensiscopeError(
                f"The column {nested[0]} holds lists or records. Give each value a column of its own."
            )
        return [Frame(table=file.read(use_threads=False).to_pandas(use_threads=False))]


def check_plain_table(path: Path) -> None:
    """That it is as a study stores it, and can be read to its end."""
    with pyarrow.parquet.ParquetFile(path) as file:
        _check_size(file.metadata)
        schema = file.schema_arrow
        if not set(schema.types) <= {pa.float64(), pa.string(), pa.large_string()} or schema.pandas_metadata:
            raise SensiscopeError("Its table holds more than numbers and text.")
        file.read(use_threads=False)


def _check_size(about: pyarrow.parquet.FileMetaData) -> None:
    limits.check_table(about.num_rows, about.num_columns)
    refuse_if_too_large(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
