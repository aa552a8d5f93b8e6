"""Files of named arrays: NumPy, MATLAB and HDF5. Sizes are checked before anything is unpacked."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from sensiscope import limits
from sensiscope.errors import SensiscopeError
from sensiscope.intake.cells.containers import refuse_if_too_large
from sensiscope.intake.cells.parts import Arrays, Part
from sensiscope.intake.cells.records import parts_in
from sensiscope.intake.reading import ReadOptions
from sensiscope.notes import Note
from sensiscope.wording import listed

_MAT_HEADER, _MATRIX, _COMPRESSED = 128, 14, 15
_MOST_DATASETS = 100_000


class _Allowance:
    """All arrays of a file together may be as large as one table."""

    def __init__(self) -> None:
        self.cells = self.bytes = 0

    def take(self, shape: tuple[int, ...], kind: np.dtype) -> None:
        self.cells += math.prod(shape) * len(kind.names or [kind])
        self.bytes += math.prod(shape) * kind.itemsize
        limits.check_cells(self.cells)
        refuse_if_too_large(self.bytes)


def read_npy(path: Path, _: ReadOptions) -> list[Part]:
    with path.open("rb") as stream:
        return _of_numpy({"": _array_in(stream, _Allowance())})


def read_npz(path: Path, _: ReadOptions) -> list[Part]:
    found, allowance = {}, _Allowance()
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy") and "__MACOSX" not in name):
            with archive.open(member) as stream:
                found[member.removesuffix(".npy")] = _array_in(stream, allowance)
    return _of_numpy(found)


def _array_in(stream: IO[bytes], allowance: _Allowance) -> np.ndarray | None:
    """None for Python objects, which only a pickle could restore."""
    try:
        is_first_version = np.lib.format.read_magic(stream)[0] == 1
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, kind = read_header(stream)
        if kind.hasobject:
            return None
        allowance.take(shape, kind)
        stream.seek(0)
        return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))
    except (ValueError, SyntaxError) as error:
        raise EOFError(error) from error


def _of_numpy(found: dict[str, np.ndarray | None]) -> list[Part]:
    arrays = {name: array for name, array in found.items() if array is not None}
    pickled = listed(name or "The array" for name in found if name not in arrays)
    text = f"{pickled}: Python objects are not read, since a pickle can run code. Save plain numbers or strings."
    if not arrays:
        raise SensiscopeError(text)
    return [Arrays(arrays=arrays, notes=[Note("reading", (), text)] * bool(pickled))]


def read_mat(path: Path, _: ReadOptions) -> list[Part]:
    from scipy.io import matlab

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            refuse_if_too_large(sum(_unpacked_sizes(stream)), 8 * limits.CELLS)
            allowance = _Allowance()
            with suppress(TypeError):  # SciPy cannot list a file that holds an object
                for _name, shape, _kind in matlab.whosmat(stream):
                    allowance.take(shape, np.dtype(float))
            found = matlab.loadmat(stream, simplify_cells=True)
        except (ValueError, TypeError, IndexError, struct.error, matlab.MatReadError) as error:
            raise EOFError(error) from error
    variables = {name: value for name, value in found.items() if not name.startswith("__")}
    if all(isinstance(value, matlab.MatlabOpaque) for value in variables.values()):
        raise SensiscopeError(
            "It holds only MATLAB objects, such as a table, whose format is not public. Save it with writetable."
        )
    return parts_in(variables)


def _unpacked_sizes(stream: IO[bytes]) -> Iterator[int]:
    """Each variable states its size in its first bytes, compressed or not."""
    order = "<II" if stream.read(_MAT_HEADER)[-2:] == b"IM" else ">II"
    while len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(order, tag)
        end = stream.tell() + size
        inner = zlib.decompressobj().decompress(stream.read(min(size, 1024)), 8) if kind == _COMPRESSED else tag
        kind, size = struct.unpack(order, inner)
        if kind != _MATRIX:
            raise ValueError("a variable does not start where the last one ends")
        yield size
        stream.seek(end)
    stream.seek(0)


def read_hdf5(path: Path, _: ReadOptions) -> list[Part]:
    """Links and datasets that lead to other files are not followed."""
    import h5py

    tree: dict[str, Any] = {}
    allowance, items = _Allowance(), list[tuple[str, Any]]()

    def note(place: str, item: Any) -> None:
        items.append((place, item))
        if len(items) > _MOST_DATASETS:
            raise SensiscopeError(f"The file is over the limit of {_MOST_DATASETS:,} arrays. Keep those that you need.")

    def is_own(item: Any) -> bool:
        return isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual)

    def values(dataset: Any) -> Any:
        allowance.take(dataset.shape, dataset.dtype)
        array, kind = np.asarray(dataset[()]), dataset.attrs.get("MATLAB_class")
        if kind == b"char":
            return "".join(map(chr, array.ravel()))
        if kind == b"cell":
            cells = (dataset.file[reference] for reference in array.ravel())
            return [values(cell) for cell in cells if is_own(cell) and cell.attrs.get("MATLAB_class") != b"cell"]
        return array.T.squeeze() if kind else array

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(note)
        for place, item in (pair for pair in items if not pair[0].startswith("#")):
            *groups, name = place.split("/")
            parent = tree
            for group in groups:
                parent = parent.setdefault(group, {})
            if is_own(item):
                parent[name] = values(item)
                texts = (np.asarray(value) for value in item.attrs.values() if np.ndim(value) == 1)
                parent |= {f"{name}_names": text for text in texts if text.dtype.kind in "OUS"}
            elif isinstance(item, h5py.Group):
                parent[name] = {key: value for key, value in item.attrs.items() if not key.startswith("MATLAB_")}
    return parts_in(tree)
