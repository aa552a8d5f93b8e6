"""A run's result mesh, with its time steps: one file, a numbered series, or XDMF's time series."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from sensiscope import limits
from sensiscope.arrays import Matrix, Vector
from sensiscope.errors import SensiscopeError
from sensiscope.fields.array import Trace
from sensiscope.intake.folders.contents import Contents
from sensiscope.intake.folders.tree import Tree
from sensiscope.meshes import Mesh, Place, parsed_mesh

FORMATS = {
    ".vtu": "vtu",
    ".vtk": "vtk",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".msh": "gmsh",
    ".med": "med",
    ".ply": "ply",
    ".e": "exodus",
    ".exo": "exodus",
    ".ex2": "exodus",
    ".tec": "tecplot",
    ".avs": "avsucd",
    ".h5m": "h5m",
    ".hmf": "hmf",
    ".mdpa": "mdpa",
}
"""Those of meshio that hold results."""
Step = tuple[float | None, Mesh, Mapping[Place, Mapping[str, Matrix]]]
_IN_PIECES = "Its files are pieces of one mesh. Save that as one file."
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")


def series_of(name: str) -> str:
    """What the files of one series share. Numbered parts are no series."""
    return re.sub(
        r"(?i)((?:part|block|zone|body|region|domain)\D?\d+)|" + _NUMBER.pattern, lambda own: own[1] or "#", name
    )


def fields_in(tree: Tree, paths: list[Path]) -> Contents:
    beside = tree.entries(paths[0].parent)[1]
    if paths[1:] and any(own.suffix in (".pvtu", ".vtm") for own in beside):
        raise SensiscopeError(_IN_PIECES)
    size = sum(path.stat().st_size for path in (*paths, *(own for own in beside if own.suffix == ".h5")))
    return parsed_mesh(paths[0].name, _series, tree, paths, _collected_times(tree, paths), size=size)


def _series(tree: Tree, paths: list[Path], stated: dict[str, float]) -> Contents:
    every = [list(map(float, _NUMBER.findall(tree.name_of(path)))) for path in paths]
    numbers = [range(len(paths)), *(own for own in zip(*every, strict=False) if len({*own}) == len(paths))][-1]
    steps = (
        (stated.get(path.name, own if time is None and paths[1:] else time), mesh, data)
        for path, own in zip(paths, numbers, strict=True)
        for time, mesh, data in _steps(tree, path)
    )
    return of_steps(steps, "Time" if stated or not paths[1:] else "Step")


def of_steps(steps: Iterable[Step], axis: str) -> Contents:
    contents, times, rows = Contents(axis=axis), [], defaultdict(list)
    last: Mesh | None = None
    for time, mesh, data in steps:
        contents.mesh = contents.mesh or mesh
        if mesh.topology != contents.mesh.topology or max(mesh.cells, len(mesh.points)) > limits.RESULT_MESH_CELLS:
            raise SensiscopeError("The mesh changes between its steps, or is too large.")
        if axis == "Step" and _lie_apart(mesh, last or mesh):
            raise SensiscopeError(_IN_PIECES)
        times.append(time)
        last = mesh
        for place, arrays in data.items():
            for name, values in (pair for whole, own in arrays.items() for pair in _components(whole, np.asarray(own))):
                if contents.places.setdefault(name, place) == place and len(values) == mesh.count(place):
                    rows[name].append(values)
    at, order = np.unique(np.array(times, dtype=float), return_index=True)
    whole = {name: own for name, own in rows.items() if len(own) == len(times)}
    contents.traces = {
        name: Trace(at if at[1:].size else at[:0], np.array([own[k] for k in order])) for name, own in whole.items()
    }
    return contents


def _lie_apart(first: Mesh, second: Mesh) -> bool:
    """As the pieces of one mesh do, and hardly two steps."""
    lows, highs = (np.array([end(mesh.points, axis=0) for mesh in (first, second)]) for end in (np.min, np.max))
    spans = (highs - lows).min(axis=0)
    return bool(((highs.min(axis=0) - lows.max(axis=0) <= 0) & (spans > 0.1 * spans.max())).any())


def _components(name: str, values: Matrix) -> Iterator[tuple[str, Vector]]:
    """A vector gives its magnitude too. Whole numbers are ids."""
    if values.dtype.kind != "f" or name.startswith("gmsh:"):
        return
    columns = values.reshape(len(values), -1).T
    if len(columns) <= 3:
        yield name, np.linalg.norm(columns, axis=0) if len(columns) > 1 else columns[0]
    endings = "xyz" if len(columns) <= 3 else map(str, range(1, 10))
    yield from ((f"{name}_{ending}", own) for ending, own in zip(endings, columns, strict=False) if len(columns) > 1)


def _steps(tree: Tree, path: Path) -> Iterator[Step]:
    import meshio

    kind = FORMATS[path.suffix.lower()]
    if kind == "xdmf" and _is_time_series(tree, path):
        with meshio.xdmf.TimeSeriesReader(path) as series:
            mesh = Mesh.of(*series.read_points_cells())
            for time, on_points, on_cells in map(series.read_data, range(series.num_steps)):
                yield time, mesh, _by_place(on_points, on_cells)
        return
    found = meshio.read(path, kind)
    time = next((float(np.ravel(found.field_data[k])[0]) for k in ("TimeValue", "TIME") if k in found.field_data), None)
    yield time, Mesh.of(found.points, found.cells), _by_place(found.point_data, found.cell_data)


def _by_place(
    on_points: Mapping[str, Matrix], on_cells: Mapping[str, list[Matrix]]
) -> dict[Place, Mapping[str, Matrix]]:
    return {"points": on_points, "cells": {name: np.concatenate(own) for name, own in on_cells.items()}}


def _is_time_series(tree: Tree, path: Path) -> bool:
    """It also refuses a file whose data lies outside the project."""
    root = ElementTree.parse(path).getroot()
    for item in (item for item in root.iter("DataItem") if item.get("Format", "XML") != "XML"):
        # meshio looks for HDF5 beside the file, but for raw data in the current folder.
        if item.get("Format") != "HDF" or not tree.holds(path.parent / (item.text or "").strip().rpartition(":")[0]):
            raise SensiscopeError("It refers to a file outside the project.")
    return any(grid.get("CollectionType") == "Temporal" for grid in root.iter("Grid"))


def _collected_times(tree: Tree, paths: list[Path]) -> dict[str, float]:
    """From ParaView's collection, of which only the files' last names are used."""
    folders = {paths[0].parent, *([paths[0].parent.parent] if paths[1:] else [])}
    found = {}
    for listing in (
        path for own in folders if tree.holds(own) for path in tree.entries(own)[1] if path.suffix == ".pvd"
    ):
        for entry in re.findall("<DataSet [^>]*>", listing.read_text(errors="replace")):
            given = dict(re.findall(r"""(\w+)=["']([^"']*)["']""", entry))
            found[re.split(r"[\\/]", given.get("file", ""))[-1]] = float(given.get("timestep", "nan"))
    times = {path.name: found.get(path.name, np.nan) for path in paths}
    return times if np.isfinite([*times.values()]).all() and len({*times.values()}) == len(paths) else {}
