"""Nested data, as JSON, Python, MATLAB's structs and HDF5's groups have it: records for the runs, or arrays of them."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import WANTED, refuse_if_too_large
from sensiscope.intake.cells.parts import Arrays, Frame, Part
from sensiscope.intake.reading import ReadOptions
from sensiscope.notes import Note
from sensiscope.wording import shortened

_FEWEST_RECORDS = 3
_DEEPEST = 12
_NUMBERS = (int, float, np.integer, np.floating, np.bool_)
_BETWEEN_DOCUMENTS = re.compile(r"(?:[\s,]+|(?:#|//|```).*)*+")


def read_json(path: Path, options: ReadOptions) -> list[Part]:
    """One document, or one for each run, as in JSON Lines."""
    blocks, size, values = [], 0, 0
    with path.open("rb") as stream:
        while block := stream.read(1 << 22):
            blocks.append(block)
            refuse_if_too_large(size := size + len(block), limits.JSON_BYTES)
            if (values := values + block.count(b",")) > limits.JSON_VALUES:
                raise SensiscopeError(
                    f"The JSON is over the limit of {limits.JSON_VALUES:,} values. Save the runs as CSV or Parquet."
                )
    text, decoder = b"".join(blocks).decode(options.encoding or "utf-8-sig", "replace").strip(), json.JSONDecoder()
    documents, end, notes = list[Any](), 0, []
    while (position := _BETWEEN_DOCUMENTS.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, end = decoder.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            if not documents or "\n" in text[position:]:
                raise EOFError(error) from error
            notes.append(Note("reading", (), "The last line is cut short, and was not read."))
            break
        documents.append(document)
    parts = parts_in(documents if documents[1:] else documents[0])
    parts[0].notes.extend(notes)
    return parts


def parts_in(tree: Any) -> list[Part]:
    """A part for each list of records, and one for all arrays."""
    parts: list[Part] = []
    arrays: dict[str, np.ndarray] = {}
    for path, found in _searched(tree, ()):
        if isinstance(found, pd.DataFrame):
            parts.append(Frame(name="/".join(path), table=found))
        else:
            arrays["/".join(path)] = found
    if any(array.size > 1 for array in arrays.values()):
        parts.append(Arrays(name="arrays" * bool(parts), arrays=arrays))
    if not parts:
        raise SensiscopeError(f"There is no list of runs in it, and no array with a value for each run. {WANTED}")
    return parts


def frame_of(records: Sequence[Mapping[Any, Any]]) -> pd.DataFrame:
    """Nested keys are joined by dots. A list of numbers becomes numbered columns, unless a few lists recur."""
    flat = [dict(_flattened(record, "", 0)) for record in records]
    names = dict.fromkeys(name for record in flat for name in record)
    limits.check_table(len(flat), len(names))
    columns: dict[str, Any] = {}
    for name in names:
        cells = [record.get(name) for record in flat]
        if not any(isinstance(cell, list) for cell in cells):
            columns[name] = _column(cells)
        elif (matrix := _matrix(cells)) is not None and len(columns) + matrix.shape[1] < limits.COLUMNS / 2:
            columns |= {f"{name}_{k}": column for k, column in enumerate(matrix.T, 1)}
        else:
            columns[name] = [None if cell is None else shortened(json.dumps(cell, default=str), 200) for cell in cells]
    return pd.DataFrame(columns)


def _searched(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], np.ndarray | pd.DataFrame]]:
    if len(path) > _DEEPEST:
        return
    if isinstance(node, pd.DataFrame):
        yield from (((*path, str(name)), column.to_numpy()) for name, column in node.items())
    elif isinstance(node, Mapping):
        if (table := _keyed_table(node)) is not None:
            yield path, table
        else:
            for key, value in node.items():
                yield from _searched(value, (*path, str(key)))
    elif _is_records(node):
        yield path, _with_nested_runs(node)
    elif (array := _array(node)) is not None:
        yield path, array


def _is_records(node: Any) -> bool:
    return isinstance(node, list | tuple) and len(node) > 0 and all(isinstance(item, Mapping) for item in node)


def _with_nested_runs(records: Sequence[Mapping[Any, Any]]) -> pd.DataFrame:
    """A few records may each hold many, which then share their parent's values."""
    inner = next((key for key, value in records[0].items() if _is_records(value) and len(value) > len(records)), None)
    if inner is None or not all(_is_records(record.get(inner)) for record in records):
        return frame_of(records)
    return frame_of(
        [{k: v for k, v in outer.items() if k != inner} | dict(own) for outer in records for own in outer[inner]]
    )


def _keyed_table(node: Mapping[Any, Any]) -> pd.DataFrame | None:
    """Records by the run's name; or, as pandas writes them, columns by the row's number."""
    inner = [value for value in node.values() if isinstance(value, Mapping)]
    if len(inner) < 2 or len(inner) < 0.9 * len(node):
        return None
    keys, count = Counter(frozenset(value) for value in inner).most_common(1)[0]
    if not keys or count < len(inner) / 2:
        return None
    if _are_numbered(keys) and len(keys) >= _FEWEST_RECORDS and not _are_numbered(node):
        columns = {name: column for name, column in node.items() if isinstance(column, Mapping)}
        return frame_of([{name: column.get(row) for name, column in columns.items()} for row in inner[0]])
    if len(inner) < _FEWEST_RECORDS:
        return None
    return frame_of([{"name": str(key), **value} for key, value in node.items() if isinstance(value, Mapping)])


def _are_numbered(keys: Any) -> bool:
    return all(str(key).isdecimal() for key in keys)


def _flattened(record: Mapping[Any, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, given in record.items():
        value = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
        while isinstance(value, list | tuple) and len(value) == 1:
            value = value[0]
        if isinstance(value, Mapping) and depth < _DEEPEST:
            yield from _flattened(value, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key}", list(value) if isinstance(value, tuple) else value


def _column(cells: list[Any]) -> Any:
    if all(
        cell is None or (isinstance(cell, _NUMBERS) and not (isinstance(cell, int) and abs(cell) > 1e308))
        for cell in cells
    ):
        return np.array(cells, dtype=float)
    return [
        cell.decode(errors="replace") if isinstance(cell, bytes) else None if cell is None else str(cell)
        for cell in cells
    ]


def _matrix(cells: list[Any]) -> np.ndarray | None:
    present = [cell for cell in cells if cell is not None]
    array = _array(present)
    if array is None or array.dtype.kind not in "fiub" or not array.size:
        return None
    array = array.reshape(len(present), -1)
    if len(np.unique(array, axis=0)) <= min(len(present) / 4, 12) and not (array % 1).any():
        return None
    matrix = np.full((len(cells), array.shape[1]), np.nan)
    matrix[[cell is not None for cell in cells]] = array
    return matrix


def _array(node: Any) -> np.ndarray | None:
    """None for what is ragged, or holds neither numbers nor text."""
    try:
        array = np.asarray(node)
        if array.dtype.names and array.dtype.hasobject:
            return None
        if array.dtype.kind in "OU" and not isinstance(node, str):
            cells = np.asarray(node, dtype=object)
            if not all(cell is None or isinstance(cell, (*_NUMBERS, str, bytes)) for cell in cells.flat):
                return None
            column = _column(cells.ravel().tolist())
            return np.asarray(column, dtype=float if isinstance(column, np.ndarray) else object).reshape(cells.shape)
    except (ValueError, TypeError, OverflowError):
        return None
    return array
