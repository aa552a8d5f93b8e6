"""A condition taken apart or put together: its parts that must all hold, and a plain limit on one column."""

from collections.abc import Iterable, Iterator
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


def limits_in(conditions: Iterable[Expression]) -> dict[str, tuple[float, float]]:
    """By column, the lowest and the highest value that their plain limits allow; a level is both."""
    found: dict[str, tuple[float, float]] = {}
    for part in (part for condition in conditions for part in conjuncts(condition)):
        sign, operands = part.split() if part.is_condition else ("", [])
        for own in ("<=", ">=") if sign == "==" else [sign] * (len(operands) == 2):
            if limit := threshold_between(operands[0], own, operands[1]):
                low, high = found.get(limit.column, (-np.inf, np.inf))
                found[limit.column] = (
                    (low, min(high, limit.number)) if "<" in limit.sign else (max(low, limit.number), high)
                )
    return found


def comparison(column: str, sign: str, value: float | str) -> str:
    """``value`` is a number, or a level of a column of text."""
    if isinstance(value, str):
        return f'{quoted(column)} {sign} "{value.replace(chr(34), chr(34) * 2)}"'
    short = f"{value:.15g}"
    return f"{quoted(column)} {sign} {short if float(short) == value else repr(float(value))}"
