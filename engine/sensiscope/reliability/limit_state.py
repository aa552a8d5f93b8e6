"""A condition for failure as a margin, which is 0 or less where it holds."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from sensiscope import expressions
from sensiscope.arrays import Matrix, Vector
from sensiscope.conditions import Threshold, comparison, threshold_between
from sensiscope.errors import SensiscopeError
from sensiscope.expressions import Expression

Columns = Callable[[str], Vector]
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "==", "and": "or", "or": "and"}
_JUST_SAFE = 1e-300


@dataclass(frozen=True)
class Mode:
    """One comparison."""

    left: Expression
    sign: str
    right: Expression

    @property
    def threshold(self) -> Threshold | None:
        return threshold_between(self.left, self.sign, self.right)

    def margin(self, columns: Columns, runs: int) -> Vector:
        gap = self.left.evaluate(columns, runs) - self.right.evaluate(columns, runs)
        if self.sign in ("==", "!="):
            return np.where(np.isnan(gap), np.nan, np.where((gap == 0) == (self.sign == "=="), -1.0, 1.0))
        gap = gap if "<" in self.sign else -gap
        return gap if "=" in self.sign else np.where(gap == 0, _JUST_SAFE, gap)


@dataclass(frozen=True)
class Gate:
    """Any or all of its parts, which are gates or the positions of modes."""

    sign: str
    parts: tuple["Gate | int", ...]


@dataclass(frozen=True)
class LimitState:
    text: str
    modes: list[Mode]
    root: Gate

    @classmethod
    def parse(cls, text: str, known: Collection[str]) -> Self:
        """An expression that is no condition is the margin itself."""
        whole = expressions.explained(text, known)
        if not whole.columns:
            raise SensiscopeError(f"“{text}” names no column. Write when a run fails, like “stress > 250”.")
        modes: list[Mode] = []
        root = _gate(whole, False, modes) if whole.is_condition else _added(Mode(whole, "<=", _ZERO), modes)
        return cls(text, modes, Gate("or", tuple(_alternatives(root))))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for mode in self.modes for name in (*mode.left.columns, *mode.right.columns)))

    @property
    def threshold(self) -> Threshold | None:
        """If that is all there is to it."""
        mode, *others = self.modes
        return None if others else mode.threshold

    @property
    def hints(self) -> list[str]:
        """For when no run fails."""
        if not any(mode.sign == "==" for mode in self.modes):
            return []
        return [f"“{self.text}” asks for an exact equality, which a quantity hardly ever meets. Did you mean <= or >=?"]

    def of_modes(self, columns: Columns, runs: int) -> Matrix:
        """A row per mode; NaN where a run leaves it open."""
        return np.array([mode.margin(columns, runs) for mode in self.modes])

    def combined(self, of_modes: Matrix, scales: Vector | None = None, part: Gate | int | None = None) -> Vector:
        part = self.root if part is None else part
        if not isinstance(part, Gate):
            margin = of_modes[part] / (1 if scales is None else scales[part])
            return np.where(of_modes[part] > 0, np.maximum(margin, _JUST_SAFE), margin)
        margins = np.array([self.combined(of_modes, scales, inner) for inner in part.parts])
        # One part that fails decides “or”, and one that holds decides “and”, whatever is unknown of the others.
        known = (np.fmin if part.sign == "or" else np.fmax).reduce(margins)
        return np.where(np.isnan(margins).any(axis=0) & ((known > 0) == (part.sign == "or")), np.nan, known)


def scales_of(of_modes: Matrix) -> Vector:
    """Each mode's spread. Without it, a mode in pascals would never seem near failure beside one in metres."""
    finite = (margins[np.isfinite(margins)] for margins in of_modes)
    return np.array(
        [(np.ptp(np.quantile(m, [0.16, 0.84])) / 2 or np.abs(m).max() or 1.0) if len(m) else 1.0 for m in finite]
    )


def breach_of(constraints: Sequence[str], known: Collection[str] | None = None) -> str:
    """The condition under which any of these is not met. A model's columns are not ``known`` before it has run."""
    texts = []
    for text in constraints:
        simple = None
        with suppress(SensiscopeError):
            simple = LimitState.parse(text, known or re.findall(r"^[^\W\d]\w*", text)).threshold
        texts.append(comparison(simple[0], _OPPOSITE[simple[1]], simple[2]) if simple else f"not ({text})")
    return " or ".join(texts)


_ZERO = expressions.parse("0", ())


def _added(mode: Mode, modes: list[Mode]) -> int:
    modes.append(mode)
    return len(modes) - 1


def _gate(test: Expression, negated: bool, modes: list[Mode]) -> Gate | int:
    sign, operands = test.split() if test.is_condition else ("!=", [test, _ZERO])
    if sign == "not":
        return _gate(operands[0], not negated, modes)
    sign = _OPPOSITE[sign] if negated else sign
    if sign in ("and", "or"):
        return Gate(sign, tuple(_gate(operand, negated, modes) for operand in operands))
    return _added(Mode(operands[0], sign, operands[1]), modes)


def _alternatives(part: Gate | int) -> Iterator[Gate | int]:
    if isinstance(part, Gate) and part.sign == "or":
        for inner in part.parts:
            yield from _alternatives(inner)
    else:
        yield part
