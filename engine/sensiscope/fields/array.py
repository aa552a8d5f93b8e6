"""A history or a field of all runs as one array beside the table: in memory if it is small, and else in a file."""

import hashlib
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from sensiscope.arrays import Matrix, Vector, evenly
from sensiscope.errors import SensiscopeError
from sensiscope.meshes import Mesh, Place
from sensiscope.reductions import interpolated

_MOST_IN_MEMORY = 32 * 10**6
_FINE, _MOST_STEPS, _MOST_VALUES = 2_000, 20_000, 2 * 10**9
_REACHED, _JITTER = 0.9, 0.05
"""A run that misses a time by this share of its own step is taken to have it."""


class Trace(NamedTuple):
    """Of one run."""

    at: Vector
    """Rising; empty for a field without steps."""
    held: Matrix | Path
    """A row for each step, and a column for each place."""

    @property
    def values(self) -> Matrix:
        return _opened(self.held)


@dataclass(frozen=True, eq=False)
class FieldArray:
    held: Matrix | Path
    """By run, step and place. NaN where a run has no value, as before its start and after its end."""
    digest: str
    at: tuple[float, ...] = ()
    axis: str = ""
    span: tuple[float, ...] = ()
    """The first and last time that nearly all runs have. Beyond, the runs that go on are no fair sample."""
    mesh: Mesh | None = None
    place: Place = "points"
    scratch: Any = field(default=None, repr=False)
    """A temporary folder that holds the file, and goes with the last reference to it."""

    @property
    def values(self) -> Matrix:
        """A file is mapped anew each time, so that what was read leaves the memory with the view."""
        return _opened(self.held)

    @classmethod
    def of(cls, traces: Sequence[Trace | None], at: Vector, axis: str, mesh: Mesh | None = None, **more: Any) -> Self:
        """Each run is resampled to ``at``."""
        known = [trace for trace in traces if trace]
        first = known[0].values
        shape, kind = (len(traces), max(len(at), 1), first.shape[1]), np.float32 if first.dtype == "f4" else float
        rows = (_resampled(trace, at).astype(kind) if trace else np.full(shape[1:], np.nan, kind) for trace in traces)
        held, digest, scratch = _written(rows, shape, np.dtype(kind))
        span = _common_span([_reach(trace) for trace in known], at) if len(at) else ()
        return cls(held, digest, tuple(at.tolist()), axis, span, mesh, scratch=scratch, **more)

    def is_as_written(self) -> bool:
        values = np.ascontiguousarray(self.values)
        (digest := _digest_of(values.shape, values.dtype)).update(values.data)
        return bool(digest.hexdigest() == self.digest)

    def traces(self) -> list[Trace | None]:
        found: list[Trace | None] = []
        at = np.array(self.at)
        for values in self.values:
            steps = np.flatnonzero(np.isfinite(values).any(axis=1))
            own = slice(steps[0], steps[-1] + 1) if steps.size else None
            found.append(own and Trace(at[own], values[own]))
        return found

    def with_runs(self, name: str, other: "FieldArray | None", rows: Vector, count: int) -> "FieldArray":
        """Of ``count`` runs: its own first, and the other's in those rows."""
        if other and (self.mesh and self.mesh.topology, self.place) != (
            other.mesh and other.mesh.topology,
            other.place,
        ):
            raise SensiscopeError(f"The new runs have {name} on another mesh. Make them a study of their own.")
        traces = [*self.traces(), *[None] * (count - len(self.values))]
        for row, trace in zip(rows, other.traces() if other else (), strict=False):
            traces[row] = trace or traces[row]
        at = np.array(self.at) if self.mesh else common_steps([[trace] for trace in traces if trace])
        return FieldArray.of(traces, at, self.axis, self.mesh, place=self.place)

    def emptied(self) -> Self:
        return replace(self, held=self.values[:0])


def common_steps(runs: Sequence[Sequence[Trace]]) -> Vector:
    """One axis for the traces of each run, which share their times.

    For histories it is all their times, or else a fine grid with each run's ends and extremes, so that no peak is
    lost. Fields are too large for that, and take the times of the run with the most.
    """
    times, places = [own[0].at for own in runs], runs[0][0].values.shape[1]
    longest = max(times, key=len)
    most = max(2, min(_MOST_STEPS, _MOST_VALUES // (len(runs) * max(places, 40 * len(runs[0])))))
    if places > 1:
        return longest[evenly(len(longest), most)]
    fine = min(most, max(_FINE, len(longest)))
    if len(every := np.unique(np.concatenate(times))) <= fine:
        return every
    marks = [_landmarks(trace) for own in (runs if len(runs) * len(runs[0]) <= most else ()) for trace in own]
    return np.unique(np.concatenate([every[evenly(len(every), fine)], *marks]))


def _landmarks(trace: Trace) -> Vector:
    order = np.argsort(trace.values[:, 0])[: max(int(np.isfinite(trace.values).sum()), 1)]
    return trace.at[[0, -1, order[0], order[-1]]]


def _digest_of(shape: tuple[int, ...], kind: np.dtype[Any]) -> Any:
    return hashlib.sha256(repr((shape, kind.str)).encode())


def _opened(held: Matrix | Path) -> Matrix:
    return np.load(held, mmap_mode="r", allow_pickle=False) if isinstance(held, Path) else held


def _reach(trace: Trace) -> tuple[float, float]:
    steps = np.diff(trace.at) if len(trace.at) > 1 and trace.values.shape[1] > 1 else np.zeros(1)
    return trace.at[0] - _JITTER * steps[0], trace.at[-1] + _JITTER * steps[-1]


def _resampled(trace: Trace, at: Vector) -> Matrix:
    if np.array_equal(trace.at, at):
        return np.asarray(trace.values)
    if not (len(trace.at) and len(at)):
        return np.full((max(len(at), 1), trace.values.shape[1]), np.nan)
    start, end = _reach(trace)
    with np.errstate(all="ignore"):
        return np.where(((at >= start) & (at <= end))[:, None], interpolated(trace.at, at, trace.values), np.nan)


def _common_span(reaches: list[tuple[float, float]], at: Vector) -> tuple[float, float]:
    """It ends where fewer of the runs go on, unless most share their end."""
    starts, ends = np.clip(reaches, at[0], at[-1]).T
    end = max(ends) if np.median(ends) == max(ends) else np.quantile(ends, 1 - _REACHED, method="lower")
    return float(np.quantile(starts, _REACHED, method="higher")), float(end)


def _written(rows: Iterable[Matrix], shape: tuple[int, ...], kind: np.dtype[Any]) -> tuple[Matrix | Path, str, Any]:
    digest = _digest_of(shape, kind)
    if np.prod(shape) * kind.itemsize <= _MOST_IN_MEMORY:
        whole = np.array(list(rows), dtype=kind).reshape(shape)
        digest.update(whole.data)
        return whole, digest.hexdigest(), None
    scratch = tempfile.TemporaryDirectory(prefix="sensiscope-", ignore_cleanup_errors=True)
    with (path := Path(scratch.name) / "values.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": kind.str, "fortran_order": False, "shape": shape})
        for row in map(np.ascontiguousarray, rows):
            digest.update(row.data)
            stream.write(row.data)
    return path, digest.hexdigest(), scratch
