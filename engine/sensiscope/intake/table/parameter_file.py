"""SALib's parameter file: for each input a name, two numbers, a group and a family. Its other files have no names."""

from typing import Any

import pandas as pd

from sensiscope.intake.names import role_of_container
from sensiscope.intake.reading import Reading
from sensiscope.notes import Note


def with_parameter_file(readings: list[Reading]) -> list[Reading]:
    for parameters in readings:
        table = parameters.table
        kinds = [dtype.kind == "f" for dtype in table.dtypes]
        if kinds[:3] != [False, True, True] or len(kinds) > 5:
            continue
        others = [reading for reading in readings if reading is not parameters]
        fitting = [r for r in others if not r.has_header and len(r.table.columns) == len(table) != len(r.table)]
        if fitting and table.iloc[:, 0].is_unique:
            inputs = next((reading for reading in fitting if role_of_container(reading.name) == "input"), fitting[0])
            inputs.rename(dict(zip(inputs.table, table.iloc[:, 0], strict=True)))
            inputs.has_header = True
            inputs.marks = dict.fromkeys(inputs.table, "input")
            inputs.distributions = {row[0]: stated for row in table.to_numpy() if (stated := _distribution(row))}
            inputs.groups = _groups(table)
            inputs.notes = [
                Note(
                    "reading", tuple(inputs.table), f"The inputs' names and distributions come from {parameters.name}."
                )
            ]
            for reading in others:
                if reading is not inputs:
                    reading.marks = dict.fromkeys(reading.table, "response")
            return [inputs, *(reading for reading in others if reading is not inputs)]
    return readings


def _groups(table: pd.DataFrame) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, _, _, group, *_ in table.to_numpy() if len(table.columns) > 3 else ():
        if isinstance(group, str) and group != "NA":
            found.setdefault(group, []).append(name)
    return found if any(members[1:] for members in found.values()) else {}


def _distribution(row: Any) -> dict[str, Any] | None:
    known = {
        "unif": ("uniform", "low", "high"),
        "logunif": ("loguniform", "low", "high"),
        "norm": ("normal", "mean", "std"),
        "lognorm": ("lognormal", "log_mean", "log_std"),
    }
    kind = known.get(row[4] if len(row) > 4 else "unif")
    return dict(zip(("family", *kind[1:]), (kind[0], row[1], row[2]), strict=True)) if kind else None
