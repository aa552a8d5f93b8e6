"""The shape of a structure, on which a response with a value per node or per cell is painted."""

import contextlib
import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sensiscope.errors import SensiscopeError
from sensiscope.limits import MESH_CELLS
from sensiscope.wording import listed

Place = Literal["cells", "points"]
MESH_SUFFIXES = (".vtk", ".vtu", ".msh", ".inp", ".bdf", ".nas", ".mesh", ".stl", ".obj", ".ply", ".off")
"""Of uploads: formats that come as one file."""
_CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
_FACES = {
    "tetra": ("012", "013", "023", "123"),
    "pyramid": ("0123", "014", "124", "234", "304"),
    "wedge": ("012", "345", "0143", "1254", "2035"),
    "hexahedron": ("0123", "4567", "0154", "1265", "2376", "3047"),
}


@dataclass(frozen=True)
class Geometry:
    """It is stored as JSON. Points and cells count from 0."""

    points: list[list[float]]
    shapes: list[list[int]]
    """What is drawn: a line between two points, or a face through more."""
    owners: list[int]
    """The cell of each shape. A solid cell has a shape for each of its outer faces."""
    cells: int
    members: dict[str, list[int]] = field(default_factory=dict)
    """The cells that an input belongs to."""

    def places(self, values: int) -> list[Place]:
        """Where so many values fit."""
        counts: dict[Place, int] = {"cells": self.cells, "points": len(self.points)}
        return [place for place, count in counts.items() if count == values]


def geometry(
    points: Any, cells: Iterable[Sequence[int]] | None = None, *, members: Mapping[str, Any] | None = None
) -> Geometry:
    """A structure, from a mesh file that meshio reads, or from points in 2-D or 3-D and the cells between them.

    A cell lists its points, counting from 0: two for a line, three or more for a face. ``members`` gives the cell, or
    the cells, that an input belongs to, as in ``{"area_1": 0}``.
    """
    if isinstance(points, str | os.PathLike):
        points, blocks = _read(Path(points))
    else:
        blocks = [("face", [list(cell) for cell in (() if cells is None else cells)])]
    try:
        coordinates = np.array(points, dtype=float)
        owned = {name: np.atleast_1d(given).astype(int).tolist() for name, given in (members or {}).items()}
        drawn = [(owner, [int(point) for point in shape]) for owner, shape in _outer_shapes(blocks)]
    except (TypeError, ValueError) as error:
        raise SensiscopeError(f"A geometry takes lists of numbers as its points and cells ({error}).") from error
    count = sum(len(block) for _, block in blocks)
    if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3) or not np.isfinite(coordinates).all():
        raise SensiscopeError("Each point of a geometry needs two or three finite coordinates.")
    if not drawn or any(len(shape) < 2 or min(shape) < 0 or max(shape) >= len(coordinates) for _, shape in drawn):
        raise SensiscopeError(f"A geometry needs cells of two or more of its points, 0 to {len(coordinates) - 1}.")
    for name, own in owned.items():
        if not all(0 <= cell < count for cell in own):
            raise SensiscopeError(f"{name} belongs to a cell that is not there: they count from 0 to {count - 1}.")
    return Geometry(coordinates.tolist(), [shape for _, shape in drawn], [owner for owner, _ in drawn], count, owned)


def uploaded(name: str, content: bytes) -> Geometry:
    suffix = Path(name).suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise SensiscopeError(f"A mesh must be a file that ends in {listed(MESH_SUFFIXES, 99, 'or')}.")
    if suffix == ".inp" and re.search(rb"(?im)^[\s*]*\*\s*include", content):
        raise SensiscopeError("This mesh includes other files. Save it as one file.")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / f"mesh{suffix}").write_bytes(content)
        return geometry(path)


def _read(path: Path) -> tuple[Any, list[tuple[str, Any]]]:
    import meshio  # slow to load, and seldom needed

    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.read(path)
    except (Exception, SystemExit) as error:  # meshio exits when no reader takes a file
        raise SensiscopeError(
            f"{path.name} cannot be read as a mesh. Save it in a format of meshio, such as .vtk, .vtu, .msh or .inp."
        ) from error
    kinds = [(block.type.rstrip("0123456789"), block.data) for block in mesh.cells]
    blocks = [(kind, data[:, : _CORNERS.get(kind)]) for kind, data in kinds if kind in (*_CORNERS, "polygon")]
    if max(sum(len(data) for _, data in blocks), len(mesh.points)) > MESH_CELLS:
        raise SensiscopeError(f"{path.name} is over the limit of {MESH_CELLS:,} cells or points. Use a coarser mesh.")
    return mesh.points, [(kind, data.tolist()) for kind, data in blocks]


def _outer_shapes(blocks: list[tuple[str, Any]]) -> Iterator[tuple[int, list[int]]]:
    """A face that two solids share is inside."""
    faces: dict[frozenset[int], tuple[int, list[int]] | None] = {}
    for owner, (kind, cell) in enumerate((kind, cell) for kind, block in blocks for cell in block):
        if kind not in _FACES:
            yield owner, cell
        for corners in _FACES.get(kind, ()):
            face = [cell[int(corner)] for corner in corners]
            faces[frozenset(face)] = None if frozenset(face) in faces else (owner, face)
    yield from filter(None, faces.values())
