"""Names and units that stand in the comments."""

import re

from sensiscope.intake.reading import Reading

_WORKBENCH = re.compile(r"(?:^|[,;])(?P<id>P\d+) - (?P<name>[^,;\[]+?)(?: \[(?P<unit>[^\]]*)\])?(?=$|[,;])")


def name_from_comments(reading: Reading) -> None:
    """Ansys Workbench's header has P1, P2; comments spell them out as “P1 - beam_height [mm]”."""
    matches = (match for comment in reading.comments for match in _WORKBENCH.finditer(comment))
    if described := {match["id"]: match for match in matches if match["id"] in reading.table}:
        reading.units |= {name: match["unit"] for name, match in described.items() if match["unit"]}
        reading.rename({name: f"{name} - {match['name']}" for name, match in described.items()})
