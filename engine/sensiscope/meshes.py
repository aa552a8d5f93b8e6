"""Meshes as meshio reads and writes them, and their outer faces."""

import contextlib
import hashlib
import io
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import numpy as np

from sensiscope import limits
from sensiscope.arrays import Matrix, Vector
from sensiscope.confinement import confined
from sensiscope.errors import SensiscopeError

Place = Literal["cells", "points"]
_Outcome = TypeVar("_Outcome")
_CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8, "polygon": None}
_FACES = {
    "tetra": ("012", "013", "023", "123"),
    "pyramid": ("0123", "014", "124", "234", "304"),
    "wedge": ("012", "345", "0143", "1254", "2035"),
    "hexahedron": ("0123", "4567", "0154", "1265", "2376", "3047"),
}


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Matrix
    blocks: tuple[tuple[str, Matrix], ...]
    """Cells of one kind, by meshio's name for it, with a row of points for each."""

    @classmethod
    def of(cls, points: Any, cells: Any) -> Self:
        """From meshio's. A polyhedron is kept as one of its points."""
        blocks = (
            ("vertex", [[cell[0][0]] for cell in block.data])
            if "polyhedron" in block.type
            else (block.type, block.data)
            for block in cells
        )
        return cls(np.asarray(points, dtype=float), tuple((kind, np.asarray(own, np.int32)) for kind, own in blocks))

    def __post_init__(self) -> None:
        is_sound = self.points.ndim == 2 and self.points.shape[1] <= 3 and np.isfinite(self.points).all()
        for _, own in self.blocks:
            is_sound &= own.ndim == 2 and own.dtype.kind == "i" and ((own >= 0) & (own < len(self.points))).all()
        if not is_sound:
            raise SensiscopeError("A mesh needs finite points, and cells between those.")

    @property
    def cells(self) -> int:
        return sum(len(own) for _, own in self.blocks)

    def count(self, place: Place) -> int:
        return self.cells if place == "cells" else len(self.points)

    @cached_property
    def topology(self) -> str:
        """A hash that meshes share if they differ only in where their points are."""
        digest = hashlib.sha256(str(len(self.points)).encode())
        for kind, own in self.blocks:
            digest.update(kind.encode() + own.tobytes())
        return digest.hexdigest()

    def with_extent(self) -> Self:
        """Without the cells that are single points, or of a kind that cannot be drawn."""
        return type(self)(self.points, tuple(block for block in self.blocks if _plain(block[0]) in _CORNERS))

    def outer_shapes(self) -> Iterator[tuple[Vector, Matrix]]:
        """Lines and faces, each with its cell. A face that two solids share is inside."""
        faces: dict[int, list[tuple[Vector, Matrix]]] = {3: [], 4: []}
        start = 0
        for kind, own in self.blocks:
            owners, start = np.arange(start, start + len(own)), start + len(own)
            if _plain(kind) in _CORNERS.keys() - _FACES.keys():
                yield owners, own[:, : _CORNERS[_plain(kind)]]
            for corners in _FACES.get(_plain(kind), ()):
                faces[len(corners)].append((owners, own[:, [int(corner) for corner in corners]]))
        for alike in filter(None, faces.values()):
            owners, corners_of = (np.concatenate(part) for part in zip(*alike, strict=True))
            keys = np.sort(corners_of, axis=1)
            order = np.lexsort(keys.T)
            is_new = np.r_[True, np.diff(keys[order], axis=0).any(axis=1), True]
            alone = np.sort(order[is_new[:-1] & is_new[1:]])
            yield owners[alone], corners_of[alone]

    def as_vtu(self, place: Place, values: Mapping[str, Vector]) -> bytes:
        import meshio

        # meshio writes names into XML as they are.
        named = {re.sub(r'[<>&"\x00-\x1f]', "_", name): np.asarray(own, dtype=float) for name, own in values.items()}
        ends = np.cumsum([len(own) for _, own in self.blocks])[:-1]
        data = (
            {"point_data": named}
            if place == "points"
            else {"cell_data": {k: np.split(v, ends) for k, v in named.items()}}
        )
        points = np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
            meshio.write(path := Path(folder) / "field.vtu", meshio.Mesh(points, list(self.blocks), **data))
            return path.read_bytes()


def _plain(kind: str) -> str:
    return kind.rstrip("0123456789")


def parsed_mesh(name: str, work: Callable[..., _Outcome], *arguments: Any, size: int) -> _Outcome:
    """``work`` calls meshio, which loops for ever on many a file that is cut short."""
    try:
        return confined(work, *arguments, size=size, library="meshio", seconds=limits.MESH_SECONDS)
    except SensiscopeError as error:
        raise SensiscopeError(f"{name}: {error}") from error
    except (EOFError, OSError) as error:
        raise SensiscopeError(
            f"{name} cannot be read as a mesh. If it is damaged or cut short, copy or export it again; else save it in "
            "a format of meshio, such as .vtk, .vtu, .msh or .inp."
        ) from error
