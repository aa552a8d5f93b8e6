"""Columns that belong together, such as stress_1 to stress_342: the steps of a history, or the places of a field."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensiscope.arrays import Vector, standardize, subset

_NUMBERED = re.compile(r"(.*?)(\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)(\D*?)(?:\s*[\[(][^\])]*[^\W\d][^\])]*[\])])?", re.DOTALL)
_FEWEST, _MANY_DECLARED, _MANY = 3, 12, 100


@dataclass(frozen=True)
class ColumnFamily:
    name: str
    columns: tuple[str, ...]
    at: tuple[float, ...]
    axis: str = "Position"
    is_history: bool = False
    """Its model says so. Any other family is drawn along its numbers too, unless it fits a geometry."""


def families_of(names: Iterable[str], histories: Mapping[str, Mapping[str, Any]]) -> dict[str, ColumnFamily]:
    alike: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
    for name in names:
        if match := _NUMBERED.fullmatch(name):
            alike[match[1], match[3]].setdefault(float(match[2]), name)
    found: dict[str, ColumnFamily] = {}
    for (stem, ending), members in alike.items():
        name = "_".join(filter(None, (part.strip(" _.,:=@#[]()-") for part in (stem, ending)))) or "response"
        at, columns = zip(*sorted(members.items()), strict=True)
        if len(columns) == len(histories.get(name, {}).get("at", ())):
            found[name] = ColumnFamily(name, columns, tuple(histories[name]["at"]), histories[name]["axis"], True)
        elif len(columns) >= _FEWEST:
            name = f"{name} ({columns[0]})" if name in found else name
            found[name] = ColumnFamily(name, columns, at)
    return found


def is_one_response(family: ColumnFamily, values: Callable[[str], Vector], declared: bool) -> bool:
    """Whether it is too large to go through column by column, and a few principal components describe it."""
    if len(family.columns) <= (_MANY_DECLARED if declared else _MANY):
        return False
    rows = subset(len(values(family.columns[0])), 300)
    some = np.column_stack([values(family.columns[k])[rows] for k in subset(len(family.columns), 200)])
    some = some[:, np.isfinite(some).mean(axis=0) > 0.5] if len(rows) else some
    some = some[np.isfinite(some).all(axis=1)]
    if declared or min(some.shape) < 2:
        return declared
    squares = np.linalg.svd(standardize(some), compute_uv=False) ** 2
    return bool(squares[:16].sum() >= 0.8 * squares.sum())
