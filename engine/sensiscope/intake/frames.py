"""Read tables that already have types: a DataFrame, or Parquet."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.body import Body, Found
from sensiscope.intake.containers import Content, refuse_if_too_large
from sensiscope.intake.reading import ReadOptions


def read_parquet(content: Content, _: ReadOptions) -> Found:
    with content.open() as stream:
        file = pyarrow.parquet.ParquetFile(stream)
        about = file.metadata
        limits.check_table(about.num_rows, about.num_columns)
        groups = [about.row_group(group) for group in range(about.num_row_groups)]
        refuse_if_too_large(sum(group.total_byte_size for group in groups))
        if nested := [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]:
            raise SensiscopeError(
                f"The column {nested[0]} holds lists or records. Give each value a column of its own."
            )
        return Found(frame_body(file.read().to_pandas()))


def frame_body(frame: pd.DataFrame) -> Body:
    limits.check_table(*frame.shape)
    if frame.empty:
        raise SensiscopeError(
            f"The table has {len(frame)} rows and {len(frame.columns)} columns, so there are no runs."
        )
    named_index = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named_index:
        frame = frame.reset_index(named_index)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    return Body([_cells(frame.iloc[:, position]) for position in range(len(names))], names)


def _cells(column: pd.Series) -> pa.ChunkedArray:
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return pa.chunked_array([column.to_numpy(float, na_value=np.nan)])
    return pa.chunked_array([pa.array(column.astype("str").fillna(""), pa.string())])
