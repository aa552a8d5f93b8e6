"""LS-DYNA's d3plot and binout, through lasso-python where that is installed."""

import glob
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sensiscope.arrays import Matrix
from sensiscope.confinement import confined
from sensiscope.errors import SensiscopeError
from sensiscope.fields.array import Trace
from sensiscope.intake.folders.contents import Contents
from sensiscope.intake.folders.mesh_files import Step, of_steps
from sensiscope.meshes import Mesh

HOW_TO_INSTALL = "pip install --no-deps lasso-python"
_CELLS = {"solid": ("hexahedron", 8), "tshell": ("hexahedron", 8), "shell": ("quad", 4), "beam": ("line", 2)}
_OF_CELLS = ("stress", "effective_plastic_strain")
_MOST_IDS = 4


def can_be_read() -> bool:
    return importlib.util.find_spec("lasso") is not None


def contents_of(path: Path) -> Contents:
    size = sum(part.stat().st_size for part in path.parent.glob(f"{path.name[:6]}*"))
    try:
        return confined(_parse, path, size=size, library="lasso.dyna")
    except (SensiscopeError, EOFError, OSError) as error:
        raise SensiscopeError(f"{path.name} cannot be read.") from error


def _parse(path: Path) -> Contents:
    from lasso.dyna import Binout, D3plot

    if path.name.startswith("binout"):
        return Contents(traces=dict(_histories(Binout(f"{glob.escape(str(path.parent))}/binout*"))), axis="Time")
    wanted = [f"element_{kind}_{what}" for kind in _CELLS if kind != "beam" for what in _OF_CELLS]
    wanted += ["timesteps", "node_displacement", "node_temperature"]
    return of_steps(_states(D3plot(str(path), state_array_filter=wanted).arrays), "Time")


def _states(arrays: dict[str, Matrix]) -> Iterator[Step]:
    kinds = {kind: own for kind in _CELLS if len(own := arrays.get(f"element_{kind}_node_indexes", ()))}
    blocks = tuple((_CELLS[kind][0], np.asarray(own, np.int32)[:, : _CELLS[kind][1]]) for kind, own in kinds.items())
    mesh = Mesh(arrays["node_coordinates"].astype(float), blocks)
    for state, time in enumerate(arrays["timesteps"]):
        # What the library calls displacement is the position.
        on_points = (
            {"displacement": arrays["node_displacement"][state] - arrays["node_coordinates"]}
            if "node_displacement" in arrays
            else {}
        )
        on_points |= {"temperature": arrays["node_temperature"][state]} if "node_temperature" in arrays else {}
        on_cells = {
            name: np.concatenate([_of_cells(arrays, kind, what, state, len(own)) for kind, own in kinds.items()])
            for name, what in zip(("von_mises", "plastic_strain"), _OF_CELLS, strict=True)
            if any(f"element_{kind}_{what}" in arrays for kind in kinds)
        }
        yield float(time), mesh, {"points": on_points, "cells": on_cells}


def _of_cells(arrays: dict[str, Matrix], kind: str, what: str, state: int, count: int) -> Matrix:
    """The greatest over each cell's layers."""
    if (states := arrays.get(f"element_{kind}_{what}")) is None or states.shape[1] != count:
        return np.full(count, np.nan, np.float32)
    values = states[state]
    if what == "stress":
        normal, shear = values[..., :3], values[..., 3:]
        values = np.sqrt(np.sum((normal - np.roll(normal, 1, axis=-1)) ** 2 / 2 + 3 * shear**2, axis=-1))
    return values.reshape(count, -1).max(axis=1)


def _histories(binout: Any) -> Iterator[tuple[str, Trace]]:
    """Of a table with many parts, nodes or contacts, the greatest magnitude among them at each time."""
    for database in sorted(binout.read(), key=lambda name: (name != "glstat", name)):
        if "time" not in (names := sorted(binout.read(database))):
            continue
        at, steps = np.unique(np.asarray(binout.read(database, "time"), dtype=float), return_index=True)
        ids = np.ravel(binout.read(database, "ids")).tolist() if "ids" in names else []
        for name in (name for name in names if name not in ("time", "cycle")):
            values = np.asarray(binout.read(database, name))
            if values.dtype.kind != "f" or not values.ndim or len(values) <= steps.max() or len(at) < 3:
                continue
            columns = values.reshape(len(values), -1)[steps].T
            endings = ids if len({*ids}) == len(columns) else range(1, len(columns) + 1)
            if len(columns) > _MOST_IDS:
                yield f"{database}.{name}.greatest", Trace(at, np.abs(columns).max(axis=0)[:, None].astype(float))
                continue
            for ending, own in zip(endings, columns, strict=True):
                yield f"{database}.{name}" + f".{ending}" * (len(columns) > 1), Trace(at, own[:, None].astype(float))
