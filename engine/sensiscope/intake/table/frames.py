"""Columns from typed data: a frame as it is, or those of many arrays that have a value for each run."""

import math
import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.parts import Arrays, Frame
from sensiscope.intake.names import role_of_container
from sensiscope.intake.table.body import Body
from sensiscope.notes import Note
from sensiscope.wording import counted, listed

_FEWEST_RUNS, _CLEARLY_RUNS = 2, 12
_NAMES = re.compile(r"name|label|col|item|header|var|key|feature|param|target", re.IGNORECASE)
_SAMPLE_VOTE = 3
_AXIS_VOTE = 0.3
"""A vector that only rises is more likely the times of a history than a value for each run."""


def body_of_frame(frame: Frame) -> Body:
    table = frame.table
    limits.check_table(*table.shape)
    if table.empty:
        raise SensiscopeError(
            f"The table has {len(table)} rows and {len(table.columns)} columns, so there are no runs."
        )
    named_index = [name for name in table.index.names if name is not None and name not in table.columns]
    if named_index:
        table = table.reset_index(named_index)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    return Body(
        [_cells(table.iloc[:, position]) for position in range(len(names))],
        names,
        units={k: frame.units[name] for k, name in enumerate(names) if name in frame.units},
        marks={k: frame.marks[name] for k, name in enumerate(names) if name in frame.marks},
    )


def body_of_arrays(part: Arrays) -> Body:
    arrays = _plain(part.arrays)
    arrays |= _swept(arrays)
    runs = _count_of_runs(arrays)
    matrices = {
        k: np.moveaxis(a, a.shape.index(runs), 0).reshape(runs, -1) for k, a in arrays.items() if runs in a.shape
    }
    labels = _names_of_columns(arrays, matrices)
    # A saved workspace often has the inputs twice: by themselves, and as the columns of a matrix.
    vectors = {matrix.tobytes() for matrix in matrices.values() if matrix.shape[1] == 1 and matrix.dtype == float}
    copies = [
        k for k, own in matrices.items() if own.shape[1] > 1 and all(column.tobytes() in vectors for column in own.T)
    ]
    matrices = {path: matrix for path, matrix in matrices.items() if path not in copies}
    while len(matrices) > 1 and sum(matrix.shape[1] for matrix in matrices.values()) > limits.COLUMNS:
        del matrices[max(matrices, key=lambda path: matrices[path].shape[1])]
    limits.check_table(runs, sum(matrix.shape[1] for matrix in matrices.values()))
    body, stems = Body([], []), Counter(path.rpartition("/")[2] for path in matrices)
    for path, matrix in matrices.items():
        stem, width = path.rpartition("/")[2], matrix.shape[1]
        stem = stem if stems[stem] == 1 else path.replace("/", ".")
        names = labels.get(path) or [f"{stem}_{k + 1}" if stem and width > 1 else stem for k in range(width)]
        if role := next(filter(None, map(role_of_container, reversed(path.split("/")[-1 - (width == 1) :]))), None):
            body.file_roles |= dict.fromkeys(range(len(body.names), len(body.names) + width), role)
        body.names += names
        body.columns += [_cells(pd.Series(column)) for column in matrix.T]
    if len(body.file_roles) == len(body.names) and len({*body.file_roles.values()}) == 1:
        body.file_roles = {}  # a struct called “results” often holds the inputs too
    if others := [path for path, a in arrays.items() if path not in matrices and a.size >= _CLEARLY_RUNS]:
        text = f"Read the arrays that have a value for each of {counted(runs, 'run')}, and not {listed(others)}."
        body.notes.append(Note("reading", (), text))
    return body


def _names_of_columns(arrays: dict[str, np.ndarray], matrices: dict[str, np.ndarray]) -> dict[str, list[str]]:
    """By matrix, the one list of names that fits its width; among several, the one that is named like it."""
    lists = {
        path: [*map(_text, array)]
        for path, array in arrays.items()
        if array.dtype.kind in "OUS" and array.ndim == 1 and path not in matrices and _NAMES.search(path)
    }
    found = {}
    for path, matrix in matrices.items():
        fitting = [k for k, names in lists.items() if len({*names}) == len(names) == matrix.shape[1]]
        if fitting[1:] or sum(other.shape[1] == matrix.shape[1] for other in matrices.values()) > 1:
            role, stem = role_of_container(path), path.rpartition("/")[2].partition("_")[0]
            fitting = [
                k
                for k in fitting
                if (role and role == role_of_container(k)) or k.rpartition("/")[2].startswith(f"{stem}_")
            ]
        if len(fitting) == 1:
            found[path] = lists[fitting[0]]
    return found


def _plain(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each field of a record array by itself, and no axes of length 1."""
    arrays: dict[str, np.ndarray] = {}
    for path, array in given.items():
        if array.dtype.names:
            arrays |= _plain({f"{path}/{name}".lstrip("/"): array[name] for name in array.dtype.names})
        elif array.dtype.kind in "fiubOUS" and array.size > 1:
            arrays[path] = array.squeeze().astype(float, copy=False) if array.dtype.kind in "fiub" else array.squeeze()
    return arrays


def _is_axis(array: np.ndarray) -> bool:
    return array.ndim == 1 and array.dtype == float and bool((np.diff(array) > 0).all() or (np.diff(array) < 0).all())


def _is_a_sample(array: np.ndarray) -> bool:
    """A long matrix whose values jump along its length, as those of histories and fields do not."""
    if array.ndim != 2 or array.dtype != float or max(array.shape) < max(4 * min(array.shape), 2 * _CLEARLY_RUNS):
        return False
    upright = np.nan_to_num((array if len(array) == max(array.shape) else array.T)[:500, :50])
    with np.errstate(all="ignore"):
        return bool(np.mean(np.diff(upright, axis=0).var(axis=0) > 1.3 * upright.var(axis=0)) > 0.6)


def _count_of_runs(arrays: dict[str, np.ndarray]) -> int:
    votes: dict[int, float] = {}
    for path, array in arrays.items():
        is_names = array.dtype != float and _NAMES.search(path)
        weight = _SAMPLE_VOTE if _is_a_sample(array) else _AXIS_VOTE if is_names or _is_axis(array) else 1
        for length in {max(array.shape)} if weight > 1 else {*array.shape}:
            votes[length] = votes.get(length, 0) + min(length, _CLEARLY_RUNS) * weight
    if max(votes, default=0) < _FEWEST_RUNS:
        raise SensiscopeError("No array has a value for each run. Save vectors, or matrices with a row for each run.")
    return max(votes, key=lambda length: (votes[length], length))


def _swept(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Results on a grid, with its axes as vectors or as meshes, become a value for each point."""
    shapes = {a.shape for a in arrays.values() if a.ndim > 1 and a.dtype == float}
    for shape in sorted(shapes, key=lambda own: (-math.prod(own), own)):
        alike = {path: a for path, a in arrays.items() if a.shape == shape and a.dtype == float}
        moving = [[k for k in range(a.ndim) if np.nan_to_num(np.diff(a, axis=k)).any()] for a in alike.values()]
        if {axes[0] for axes in moving if len(axes) == 1} == set(range(len(shape))):
            return {path: a.ravel() for path, a in alike.items()}
        touching = {path: a for path, a in arrays.items() if a.shape != shape and {*a.shape} & {*shape}}
        axes = [[path for path, a in touching.items() if _is_axis(a) and len(a) == length] for length in shape]
        if not all(axes) or any(a.dtype == float and not _is_axis(a) for a in touching.values()):
            continue
        if len({*shape}) < len(shape) and all(len(own) >= shape.count(n) for own, n in zip(axes, shape, strict=True)):
            raise SensiscopeError(
                f"{listed(alike)} lie on a grid of {' × '.join(map(str, shape))}, and nothing tells which of its axes "
                "is which. Save the inputs on the grid too, as meshgrid makes them."
            )
        if len({*shape}) == len(shape):
            places = np.indices(shape).reshape(len(shape), -1)
            points = {path: arrays[path][places[k]] for k, own in enumerate(axes) for path in own}
            return points | {path: a.ravel() for path, a in alike.items()}
    return {}


def _text(cell: object) -> str:
    return (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()


def _cells(column: pd.Series) -> pa.ChunkedArray:
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return pa.chunked_array([column.to_numpy(float, na_value=np.nan)])
    texts = column.map(_text, na_action="ignore") if column.dtype.kind in "OS" and column.dtype != "str" else column
    return pa.chunked_array([pa.array(texts.astype("str").fillna(""), pa.string())])
