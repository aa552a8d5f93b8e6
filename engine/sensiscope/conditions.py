"""A condition taken apart or put together: its parts that must all hold, and a plain limit on one column."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sensiscope.expressions import Expression, quoted


class Threshold(NamedTuple):
    column: str
    sign: str
    number: float


def conjuncts(condition: Expression) -> Iterator[Expression]:
    open_parts = [condition]
    while open_parts:
        part = open_parts.pop()
        sign, operands = part.split() if part.is_condition else ("", [])
        if sign == "and":
            open_parts += operands[::-1]
        else:
            yield part


def threshold_between(left: Expression, sign: str, right: Expression) -> Threshold | None:
    """If one side is a column and the other a number."""
    if sign not in ("<", "<=", ">", ">="):
        return None
    mirrored = sign.translate(str.maketrans("<>", "><"))
    for one, own_sign, other in ((left, sign, right), (right, mirrored, left)):
        if list(one.steps) == one.columns and not other.columns:
            return Threshold(one.columns[0], own_sign, float(other.evaluate(lambda _: np.empty(0), 1)[0]))
    return None


def threshold_of(condition: Expression) -> Threshold | None:
    sign, operands = condition.split() if condition.is_condition else ("", [])
    return threshold_between(operands[0], sign, operands[1]) if operands[1:] else None


def comparison(column: str, sign: str, value: float | str) -> str:
    """``value`` is a number, or a level of a column of text."""
    if isinstance(value, str):
        return f'{quoted(column)} {sign} "{value.replace(chr(34), chr(34) * 2)}"'
    short = f"{value:.15g}"
    return f"{quoted(column)} {sign} {short if float(short) == value else repr(float(value))}"
