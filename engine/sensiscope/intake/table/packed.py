"""A column whose cells spell out the settings, such as “load=50, width=0.2”, split into a column for each."""

from dataclasses import replace

import pyarrow as pa

from sensiscope import limits
from sensiscope.intake.spelling import named_values
from sensiscope.intake.table.body import Body
from sensiscope.notes import Note
from sensiscope.study import Role
from sensiscope.wording import listed

_LOOKED_AT = 20


def unpacked(body: Body) -> Body:
    """Unless the table has them already, under any names."""
    for name, cells in zip(body.names, body.columns, strict=True):
        head = cells[:_LOOKED_AT].to_pylist() if cells.type == pa.string() else []
        keys = {tuple(named_values(cell, "=")) for cell in head}
        if (
            len(keys) != 1
            or len(names := keys.pop()) < 2
            or any(key in other for key in names for other in body.names if len(key) > 2)
        ):
            continue
        limits.check_table(len(cells), len(body.names) + len(names))
        settings = [named_values(cell, "=") for cell in cells.to_pylist()]
        columns = [pa.chunked_array([[own.get(key, "") for own in settings]], pa.string()) for key in names]
        starts = {str(column[:_LOOKED_AT].to_pylist()) for column in body.columns}
        if {*names} & {*body.names} or any(
            str(new[:_LOOKED_AT].to_pylist()) in starts for new in columns if len(new.unique()) > 1
        ):
            continue
        marks: dict[int, Role] = {len(body.names) + k: "input" for k in range(len(names))}
        marks |= body.marks | {body.names.index(name): "ignored"}
        note = Note("reading", names, f"The settings {listed(names)} were taken from the text of {name}.")
        return replace(
            body, columns=[*body.columns, *columns], names=[*body.names, *names], marks=marks, notes=[*body.notes, note]
        )
    return body
