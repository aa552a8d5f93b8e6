"""Recognise a pick-freeze or Morris design from the values of the inputs. The number of rows proves nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sensiscope.arrays import Matrix, Vector, fingerprints, first_appearances, repeats, standardize
from sensiscope.designs.layout import ABSENT, DesignLayout, picked, rows_by_number

_FEWEST_BLOCKS = 4
_EVIDENCE = 48
"""Bits: how unlikely the repeated values of a design must be as a coincidence."""
_MOST_GROUPS = 16
_MOST_CURVES, _SHORTEST_CURVE = 6, 65
_MANY_RUNS = 20_000
Columns = Mapping[str, Vector]


def recognise(inputs: Columns, ids: Sequence[Vector] = ()) -> DesignLayout | None:
    """In the order of the rows, or of a column of run numbers; pick-freeze also in no order at all."""
    if len(inputs) < 2:
        return None
    first = next(iter(inputs.values()))
    if len(first) > _MANY_RUNS and len(np.unique(first[:_MANY_RUNS])) > 0.99 * _MANY_RUNS and not _recurs(first):
        return None
    distinct = len(np.unique(first))
    if distinct > 0.7 * len(first):
        return None
    return _repeated(inputs, distinct) or _single(inputs, ids, distinct)


def is_along_curves(columns: Sequence[Vector]) -> bool:
    """Extended FAST: on each curve, every input swings at one frequency, and each input in turn at the highest."""
    count, runs = len(columns), len(columns[0]) if columns else 0
    for curves in range(1, _MOST_CURVES + 1) if count > 1 and runs < _MANY_RUNS * 10 else ():
        length, rest = divmod(runs, curves * count)
        if not rest and length >= _SHORTEST_CURVE and all(_swings(values.reshape(-1, length)) for values in columns):
            return True
    return False


def _swings(curves: Matrix) -> bool:
    """A triangle wave has 98.6% of its variance at its own frequency."""
    ranks = standardize(np.argsort(np.argsort(curves, axis=1), axis=1).T.astype(float))
    power = np.abs(np.fft.rfft(ranks, axis=0)) ** 2
    is_smooth = len(np.unique(curves[0])) > _SHORTEST_CURVE / 4
    return bool(is_smooth and (power.max(axis=0) > 0.95 * power.sum(axis=0)).all())


def _recurs(values: Vector) -> bool:
    """Cheaper than sorting a long column."""
    return bool(np.mean([np.count_nonzero(values == value) > 1 for value in values[:: len(values) // 16]]) > 0.1)


def _repeated(inputs: Columns, distinct: int) -> DesignLayout | None:
    """A design whose every point was run several times: one after the other, or in any other order."""
    points = first_appearances(repeats(np.column_stack(list(inputs.values()))))
    if np.mean(np.bincount(points) > 1) < 0.9:
        return None
    in_a_row = int(np.gcd.reduce(np.append(np.flatnonzero(np.diff(points)) + 1, len(points))))
    for codes in [np.arange(len(points)) // in_a_row] * (in_a_row > 1) + [points]:
        firsts = np.unique(codes, return_index=True)[1]
        if found := _single({name: values[firsts] for name, values in inputs.items()}, (), distinct):
            return replace(found, rows=np.where(found.rows == ABSENT, ABSENT, firsts[found.rows]), points=codes)
    return None


def _single(inputs: Columns, ids: Sequence[Vector], distinct: int) -> DesignLayout | None:
    first = next(iter(inputs.values()))
    orders = [np.arange(len(first))]
    for numbers in ids:
        if np.isfinite(numbers).all() and not (numbers % 1).any() and np.ptp(numbers) < 2 * len(numbers):
            start = 1 if 1 <= numbers.min() <= 3 else numbers.min()
            orders.append(rows_by_number(numbers - start, int(numbers.max() - start) + 1))
    for order in orders:
        if found := _trajectories(inputs, order) or next(_pick_freeze(inputs, order, distinct), None):
            return found
    return _scattered(inputs) if distinct * (2 * len(inputs) + 2) >= len(first) else None


def _consecutive(order: Vector, size: int) -> Matrix:
    return np.pad(order, (0, -len(order) % size), constant_values=ABSENT).reshape(-1, size)


def _trajectories(inputs: Columns, order: Vector) -> DesignLayout | None:
    rows = _consecutive(order, len(inputs) + 1)
    moves = np.zeros((len(rows), len(inputs)), dtype=int)
    for values in inputs.values():
        moved = np.abs(np.diff(picked(values, rows), axis=1)) > 0
        moves += moved
        if moved.sum(axis=1).max() > 1 or moves.max() > 1:
            return None
    starts = np.column_stack([picked(values, rows[:, 0]) for values in inputs.values()])
    if moves.mean() < 0.7 or moves.size < _EVIDENCE / 4 or len(np.unique(starts, axis=0)) < 2:
        return None
    return DesignLayout("morris", tuple(inputs), rows, order="path by path")


def _pick_freeze(inputs: Columns, order: Vector, distinct: int) -> Iterator[DesignLayout]:
    """SALib keeps a block together, with B last. Dakota, OpenTURNS and R give all of A, then of B, then the rest."""
    for size in range(4, min(2 * len(inputs) + 2 + _MOST_GROUPS, len(order) // _FEWEST_BLOCKS) + 1):
        arrangements = [(size - 1, "in SALib's order")] + [(1, "in Dakota's order")] * (len(order) % size == 0)
        for other, words in arrangements:
            # A look at the first few blocks rules out nearly every size.
            opening = order[: 3 * size].reshape(3, size) if other > 1 else order.reshape(size, -1).T[:3]
            if _taken_from(inputs, opening, other) is None:
                continue
            rows = _consecutive(order, size) if other > 1 else order.reshape(size, -1).T
            from_other = _taken_from(inputs, rows, other)
            if (
                from_other is not None
                and np.ptp(from_other.astype(int), axis=1).any()
                and _is_telling(inputs, rows, other, distinct)
            ):
                # The base is the point from which the mixtures differ least; of two inputs, first in the first.
                mixed = from_other[1 if other > 1 else 2]
                flipped = 2 * mixed.sum() > len(mixed) or (2 * mixed.sum() == len(mixed) and not mixed[0])
                swaps = tuple(frozenset(np.flatnonzero(row != flipped).tolist()) for row in from_other)
                yield DesignLayout("saltelli", tuple(inputs), rows, swaps, order=words)


def _taken_from(inputs: Columns, rows: Matrix, other: int) -> Matrix | None:
    """For each place in a block and each input, whether the value is always that of the run at ``other``.

    None unless the rest are always those of the block's first run.
    """
    found = []
    for values in inputs.values():
        x = picked(values, rows)
        as_first, as_other = (~(np.abs(x - x[:, [place]]) > 0).any(axis=0) for place in (0, other))
        if not (as_first | as_other).all():
            return None
        found.append(as_other)
    return np.column_stack(found)


def _is_telling(inputs: Columns, rows: Matrix, other: int, distinct: int) -> bool:
    """A factorial design repeats values too, but its corners are the same in every block."""
    for values in inputs.values():
        a, b = picked(values, rows[:, 0]), picked(values, rows[:, other])
        if np.mean(np.abs(a - b) > 0) < 0.05 or len(np.unique(a[np.isfinite(a)])) < 2:
            return False
    return bool(len(rows) * (rows.shape[1] - 2) * len(inputs) * np.log2(distinct) / 2 >= _EVIDENCE)


def _scattered(inputs: Columns) -> DesignLayout | None:
    """A is a run that has, for each input, one partner that differs in that input alone. The partners spell out B."""
    prints = fingerprints(np.column_stack(list(inputs.values())))[0]
    (runs, count), whole = prints.shape, prints.sum(axis=1)
    partners = np.full((runs, count), ABSENT)
    for column in range(count):
        _, kinds, sizes = np.unique(whole - prints[:, column], return_inverse=True, return_counts=True)
        paired = np.flatnonzero(sizes[kinds] == 2)
        first, second = paired[np.argsort(kinds[paired], kind="stable")].reshape(-1, 2).T
        if len(first) < _FEWEST_BLOCKS:
            return None
        partners[first, column], partners[second, column] = second, first
    by_print = np.argsort(whole)

    def row_of(wanted: Matrix) -> Matrix:
        rows = by_print[np.minimum(np.searchsorted(whole[by_print], wanted), runs - 1)]
        return np.where(whole[rows] == wanted, rows, ABSENT)

    # Where several runs of a block could be A, their hashes choose, so that the order of the rows does not.
    a = by_print[(partners[by_print] != ABSENT).all(axis=1)]
    b = row_of(prints[partners[a], np.arange(count)].sum(axis=1))
    a, b = a[(b != ABSENT) & (whole[b] != whole[a])], b[(b != ABSENT) & (whole[b] != whole[a])]
    once = np.unique(whole[a] + whole[b], return_index=True)[1]
    a, b, every = a[once], b[once], frozenset(range(count))
    parts, swaps = [a, partners[a], b], [frozenset[int](), *(frozenset([k]) for k in range(count)), every]
    mirrored = row_of(whole[b][:, None] - prints[b] + prints[a])
    if count > 2 and len(a) and np.mean(mirrored != ABSENT) > 0.5:
        parts, swaps = [*parts, mirrored], [*swaps, *(every - {k} for k in range(count))]
    rows = np.column_stack(parts)
    if len(rows) < _FEWEST_BLOCKS or rows.size < runs / 2:
        return None
    return DesignLayout("saltelli", tuple(inputs), rows, tuple(swaps), order="in no order")
