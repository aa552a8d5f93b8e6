"""Accelerations of the ground: a synthetic near-fault pulse, or a record in PEER's .AT2 format."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensiscope import SensiscopeError
from sensiscope.arrays import Vector

_HEADER_LINES = 4
_SHORTEST_RECORD = 0.2
_NUMBER = r"(\d*\.?\d+(?:E[-+]?\d+)?)"
_COUNT_AND_STEP = (rf"NPTS\s*=\s*(\d+)[\s,]*DT\s*=\s*{_NUMBER}", rf"(\d+)[\s,]+{_NUMBER}\s+NPTS[\s,]*DT")
"""As PEER writes them now, and as it used to."""


@dataclass(frozen=True)
class GroundMotion:
    step: float
    accelerations: Vector
    """From time 0."""

    @property
    def times(self) -> Vector:
        return self.step * np.arange(len(self.accelerations))

    def with_unit_peak(self) -> "GroundMotion":
        return GroundMotion(self.step, self.accelerations / np.abs(self.accelerations).max())

    def refined(self, longest_step: float) -> "GroundMotion":
        """Steps are split evenly, so that every value is kept."""
        parts = math.ceil(self.step / longest_step - 1e-9)
        times = self.step / parts * np.arange((len(self.accelerations) - 1) * parts + 1)
        return GroundMotion(self.step / parts, np.interp(times, self.times, self.accelerations))


def near_fault_pulse() -> GroundMotion:
    """A pulse with a period of 1.2 s within weaker, faster shaking, and then calm until 8 s. Its peak is 1."""
    step = 0.01
    times = step * np.arange(801)
    velocity = _wavelet(times, start=0.5, period=1.2, cycles=2) + 0.06 * _wavelet(times, start=0, period=0.3, cycles=16)
    return GroundMotion(step, np.gradient(velocity, step)).with_unit_peak()


def _wavelet(times: Vector, *, start: float, period: float, cycles: int) -> Vector:
    """A sine under a bell. As a velocity over whole cycles, it leaves the ground at rest where it began."""
    share = np.clip((times - start) / (period * cycles), 0, 1)
    return np.sin(np.pi * share) ** 2 * np.sin(2 * np.pi * cycles * share)


def read_at2(path: Path) -> GroundMotion:
    """In the file's units, which are g."""
    try:
        lines = path.read_text("latin-1").upper().splitlines()
    except OSError as error:
        raise SensiscopeError(f"The record {path} cannot be read: {error.strerror}.") from error
    stated = lines[_HEADER_LINES - 1] if len(lines) >= _HEADER_LINES else ""
    found = next(filter(None, (re.search(pattern, stated) for pattern in _COUNT_AND_STEP)), None)
    if found is None or not 0 < float(found[2]) <= 1:
        raise SensiscopeError(
            f"{path.name} is not a PEER .AT2 record. Its line {_HEADER_LINES} must give the number of values and a "
            "time step of up to 1 s, as in “NPTS= 2000, DT= .0100 SEC”."
        )
    if other := re.match(r"\s*(VELOCITY|DISPLACEMENT)", lines[2]):
        raise SensiscopeError(f"{path.name} holds the ground's {other[1].lower()}. Use the record's .AT2 file.")
    numbered = enumerate(lines[_HEADER_LINES:], _HEADER_LINES + 1)
    values = np.array([value for number, line in numbered for value in _values(line, f"Line {number} of {path.name}")])
    if len(values) != int(found[1]):
        raise SensiscopeError(
            f"{path.name} announces {int(found[1]):,} values but has {len(values):,}. Get a complete copy of it."
        )
    if (len(values) - 1) * float(found[2]) < _SHORTEST_RECORD or not values.any():
        raise SensiscopeError(
            f"{path.name} holds no shaking: it must last {_SHORTEST_RECORD} s, and not be 0 throughout."
        )
    return GroundMotion(float(found[2]), values)


def _values(line: str, place: str) -> list[float]:
    # In columns of fixed width, a minus sign may touch the value before it.
    words = re.sub(r"(?<=\d)-", " -", line).split()
    try:
        return np.asarray_chkfinite(words, dtype=float).tolist()
    except ValueError as error:
        raise SensiscopeError(f"{place} must hold only finite numbers, but has “{line.strip()[:80]}”.") from error
