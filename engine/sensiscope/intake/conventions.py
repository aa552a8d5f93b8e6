"""What particular tools mark in their files. A recogniser looks at a reading and adds what it knows."""

import re
from collections.abc import Callable

from sensiscope.intake.reading import Reading
from sensiscope.study import Role

_TYPES: dict[Role, str] = {
    "input": r"dv|nv|in|inputs?|(input |design )?(parameters?|variables?)|factors?",
    "response": r"rs|out|outputs?|output (parameters?|variables?)|responses?|results?|objectives?",
    "ignored": r"sk|skip|ignored?",
}


def role_of_type(cell: str) -> Role | None:
    """For a row of types beside the names, such as LS-OPT's dv, nv, rs and sk."""
    return next((role for role, pattern in _TYPES.items() if re.fullmatch(pattern, cell, re.IGNORECASE)), None)


def _prefixes(reading: Reading) -> None:
    for name in reading.table:
        prefix, colon, _ = name.partition(":")
        if colon and (role := role_of_type(prefix.strip())):
            reading.marks.setdefault(name, role)
        elif colon and prefix == "img":
            reading.marks.setdefault(name, "ignored")


def _dakota(reading: Reading) -> None:
    names = list(reading.table)
    is_response = [bool(re.fullmatch(r"(response_fn|obj_fn|least_sq_term|nln_(in)?eq_con)(_\d+)?", n)) for n in names]
    if any(is_response):
        for position, name in enumerate(names):
            if name not in ("eval_id", "interface"):
                reading.marks.setdefault(name, "response" if position >= is_response.index(True) else "input")


def _ansys_workbench(reading: Reading) -> None:
    """The header has P1, P2; comments spell them out as “P1 - beam_height [mm]”."""
    described = {
        match["id"]: match
        for comment in reading.comments
        for match in re.finditer(
            r"(?:^|[,;])(?P<id>P\d+) - (?P<name>[^,;\[]+?)(?: \[(?P<unit>[^\]]*)\])?(?=$|[,;])", comment
        )
        if match["id"] in reading.table
    }
    reading.units |= {name: match["unit"] for name, match in described.items() if match["unit"]}
    reading.rename({name: f"{name} - {match['name']}" for name, match in described.items()})
    parameters = [name for name in reading.table if re.match(r"P\d+ - ", name)]
    # Workbench names a result after its quantity and the statistic taken of it.
    results = [name for name in parameters if re.search(r" (Maximum|Minimum|Average|Total|Reported Frequency)\b", name)]
    for name in results:
        reading.marks.setdefault(name, "response")


def _comsol(reading: Reading) -> None:
    """Swept parameters come first, in steps that would pass for a run number; results follow, with units."""
    if any(re.match(r"Version,+COMSOL|Version:,+COMSOL", comment) for comment in reading.comments):
        for position, (name, column) in enumerate(reading.table.items()):
            is_swept = position == 0 or column.nunique() <= len(column) / 2
            if column.nunique() > 1 and (position == 0 or not is_swept):
                reading.marks.setdefault(name, "input" if is_swept else "response")


RECOGNISERS: tuple[Callable[[Reading], None], ...] = (_prefixes, _dakota, _ansys_workbench, _comsol)
