"""Evidence from the design. Inputs are made by a program: they lie on a grid, fill strata, and are never missing."""

from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Vector, first_alike, first_appearances, standardize
from sensiscope.designs.stages import is_sorted
from sensiscope.intake.roles.variables import Variables
from sensiscope.intake.roles.votes import Tally, Vote, leaning_vote
from sensiscope.probability.stratification import is_stratified
from sensiscope.study.conditional import deciding
from sensiscope.wording import listed

SOURCE = __name__
_ROUND, LONG = 3, 5
"""Significant digits."""
_FULL_GRID = 0.9
_IN_STRATA = 3.5


def of_levels(found: Variables, _: Tally) -> Iterator[Vote]:
    for column, name in enumerate(found.names):
        levels, counts = found.levels[column], found.counts[column]
        if not (found.recurs(column) and len(levels) > 1):
            continue
        is_round, is_count = found.digits[column] <= _ROUND, not (levels % 1).any() and np.ptp(levels) < 2 * len(levels)
        if counts.max() <= 1.05 * counts.min() + (counts.min() > 3) and counts.min() > 1:
            yield Vote(
                name, "input", 4.0 if is_round else 2.5, f"each of its {len(levels):,} levels was run equally often"
            )
        elif counts.mean() >= 4 and stats.chisquare(counts).pvalue > 0.01:
            yield Vote(
                name, "input", 1.8 if len(levels) > 2 else 1.2, f"its {len(levels):,} levels are about equally common"
            )
        elif (
            is_round
            and not (is_count or found.is_text[column])
            and len(levels) <= 15
            and (np.mean(counts > 1) > 0.7 or len(levels) <= 5)
        ):
            yield Vote(name, "input", 2.0, "it takes a few round values")
        elif counts.min() > 1 and len(levels) > 2 and (not is_count or len(levels) <= 6):
            yield Vote(name, "input", 1.0, "each of its values was run several times")
        elif counts.mean() > 8 and counts.max() < found.runs / 3 and (levels % 1).any():
            yield Vote(name, "input", 1.0, "it takes few values for so many runs")
        elif (
            np.sum(counts == 1) > max(0.4 * len(counts), 4)
            and counts.argmax() in (0, len(counts) - 1)
            and counts.max() > max(found.runs / 10, 10)
        ):
            yield Vote(name, "response", 1.5, "its values pile up at a limit")
        elif len(levels) == 2 and counts.min() < 0.15 * counts.max() and set(levels) == {0, 1}:
            yield Vote(name, "response", 1.0, "it flags a few of the runs")
        if found.is_text[column]:
            yield Vote(name, "input", 1.5, "it names a few choices")
        if len(levels) > 3 and not (is_count or found.is_text[column]) and _is_stepped(levels):
            yield Vote(name, "input", 1.5, "its levels are evenly spaced")


def of_spread(found: Variables, _: Tally) -> Iterator[Vote]:
    for column, name in enumerate(found.names):
        if (
            found.is_text[column]
            or len(found.levels[column]) < 8
            or (found.recurs(column) and len(found.levels[column]) < 25)
        ):
            continue
        levels, scales = found.levels[column], _scales(found, column)
        if _is_stepped(levels) and len(levels) > 0.9 * found.counts[column].sum():
            yield Vote(name, "input", 4.0, "it goes in even steps")
        elif found.is_whole and len(scales[0]) >= 20 and any(map(_fills_strata, scales)):
            yield Vote(name, "input", _IN_STRATA, "it fills strata, as in a Latin hypercube")
        else:
            leaning = max(map(_like_a_draw, scales))
            yield leaning_vote(
                name, leaning, "it is spread as a sampled input is", "it is spread unlike a sampled input"
            )


def of_likeness(found: Variables, tally: Tally) -> Iterator[Vote]:
    """One sampler draws all inputs. If it fills strata, or draws evenly, a column that does neither is not its work."""
    continuous = [name for k, name in enumerate(found.names) if not (found.is_text[k] or found.recurs(k))]
    leanings = np.array([tally.leaning(name, SOURCE) for name in continuous])
    in_strata, even = np.sum(leanings >= _IN_STRATA), np.flatnonzero(leanings > 0.6)
    for name, leaning in zip(continuous, leanings, strict=True):
        if leaning <= 0 and in_strata > 1:
            yield Vote(name, "response", 2.2, "unlike the inputs, it fills no strata")
        elif leaning <= 0 and len(even) > max(1, 0.7 * np.ptp(even) if len(even) else 0):
            yield Vote(name, "response", 0.6, "unlike the inputs, it is not spread evenly")


def of_grid(found: Variables, tally: Tally) -> Iterator[Vote]:
    """Columns whose levels are all crossed. What else varies on a full grid has come out of the runs."""
    leanings = (tally.leaning(name) + max(tally.leaning(name, SOURCE), 0) for name in found.names)
    few = [k for k, leaning in enumerate(leanings) if found.recurs(k) and leaning > 0]
    members, cells = list[int](), np.zeros(found.runs, int)
    for column in sorted(few, key=lambda k: (found.digits[k] > _ROUND, len(found.levels[k]), k))[:60]:
        finer = first_appearances(cells * (len(found.levels[column]) + 1) + found.codes[:, column])
        counts = np.bincount(finer)
        if (
            len(counts) >= _FULL_GRID * (cells.max() + 1) * len(found.levels[column])
            and counts.max() <= 2 * np.median(counts)
            and counts.std() <= 0.25 * counts.mean()
        ):
            members, cells = [*members, column], finer
    swept = [k for k, own in enumerate(found.levels) if len(own) == found.runs > 7 and _is_stepped(found.x[:, k])]
    if len(members) < 2 and not swept:
        return
    members, cells = (members, cells) if members[1:] else (swept[:1], np.arange(found.runs))
    names, firsts = listed((found.names[k] for k in members), 3), first_alike(cells)
    is_whole_design = not _has_drawn_inputs(found, tally)
    for column, name in enumerate(found.names):
        codes = found.codes[:, column]
        if column in members:
            yield Vote(name, "input", 2.5 * (len(members) > 1), "it is crossed with other columns in a full grid")
        elif column in swept or any(
            found.recurs(k) and (codes == codes[first_alike(found.codes[:, k])]).all() for k in members
        ):
            continue
        elif (codes == codes[firsts]).all():
            yield Vote(name, "response", 5.0, f"the settings of {names} already account for every run")
        elif (
            is_whole_design
            and tally.leaning(name) < 2
            and not (found.recurs(column) and tally.leaning(name, SOURCE) > 0)
        ):
            yield Vote(name, "response", 2.0, f"it varies between repeats of the same {names}")


def of_repeats(found: Variables, _: Tally) -> Iterator[Vote]:
    """Inputs that were drawn together stay the same together, and many designs move one of them at a time."""
    for factor in found.factors:
        neighbours = factor.neighbours
        if 1 < len(neighbours) < len(found.names) and len(factor.firsts) > 3 and np.bincount(factor.settings).min() > 1:
            yield from (Vote(found.names[k], "input", 1.5, "it stays the same within repeats") for k in neighbours)
    for column in np.flatnonzero(~found.is_text) if found.is_whole else ():
        steps = np.diff(found.x[:, column])
        if (
            len(found.levels[column]) > 3
            and (step := np.median(steps))
            and np.isclose(steps, step, 1e-3, 0).mean() > 0.7
        ):
            yield Vote(found.names[column], "input", 2.5, "it steps from run to run, as a loop does")
    moves = np.diff(found.codes, axis=0) != 0
    steady = np.flatnonzero((moves.mean(axis=0) < 0.6) & ~found.is_text)
    if found.is_whole and 1 < len(steady) < len(found.names) and moves.mean(axis=0).max() > 0.8:
        alone = moves[:, steady] & (moves[:, steady].sum(axis=1) <= 2)[:, None]
        for column in (
            steady[alone.sum(axis=0) > 0.3 * moves[:, steady].sum(axis=0)] if alone.any(axis=1).mean() > 0.6 else ()
        ):
            yield Vote(found.names[column], "input", 1.5, "it is moved while the other inputs stay as they are")


def of_digits(found: Variables, tally: Tally) -> Iterator[Vote]:
    """Only where some inputs are round does a long number tell anything."""
    numeric = np.flatnonzero(~found.is_text).tolist()
    is_listed = [found.digits[k] < _ROUND and is_sorted(found.x[:, k]) for k in range(len(found.names))]
    yield from (
        Vote(found.names[k], "input", 2.5, "it rises through round values")
        for k in numeric
        if is_listed[k] and not found.recurs(k) and found.digits.max() >= LONG
    )
    short = [
        k for k in numeric if found.digits[k] <= _ROUND and found.recurs(k) and tally.leaning(found.names[k]) > 1.5
    ]
    long = [
        k
        for k in numeric
        if found.digits[k] >= LONG and found.counts[k].mean() <= 8 and tally.leaning(found.names[k]) < 2
    ]
    if short and long and not _has_drawn_inputs(found, tally):
        yield from (Vote(found.names[k], "input", 1.0, "its values are round") for k in short)
        yield from (Vote(found.names[k], "response", 1.8, "it has many digits, where inputs are round") for k in long)


def of_gaps(found: Variables, tally: Tally) -> Iterator[Vote]:
    gaps = np.isnan(found.x)
    gaps[gaps.mean(axis=1) > 0.9] = False  # a run that lacks everything tells nothing
    whole = {found.names[k]: found.x[:, k] for k in np.flatnonzero(~gaps.any(axis=0))[:40].tolist() if found.recurs(k)}
    is_decided: dict[bytes, bool] = {}
    for column in np.flatnonzero(gaps.any(axis=0)) if not gaps.any(axis=0).all() else ():
        own = gaps[:, column]
        if own.tobytes() not in is_decided:
            is_decided[own.tobytes()] = bool(deciding(own, whole)) if len(is_decided) < 50 else False
        if not is_decided[own.tobytes()] and tally.leaning(found.names[column], SOURCE) < 2:
            yield Vote(found.names[column], "response", 1.5, "some runs lack it, as failed ones lack their results")


def _has_drawn_inputs(found: Variables, tally: Tally) -> bool:
    """Then a column may be one more of those, though it lies on no grid and is not round."""
    drawn = (name for k, name in enumerate(found.names) if found.digits[k] >= LONG and not found.recurs(k))
    return any(tally.leaning(name) >= _IN_STRATA for name in drawn)


def _scales(found: Variables, column: int) -> list[Vector]:
    """The sorted values, standardised; and their logarithms. A design may use each of its draws in several runs."""
    levels, counts = found.levels[column], found.counts[column]
    ordered = levels if 1 < counts.min() >= counts.max() / 2 else np.repeat(levels, counts)
    return [standardize(own) for own in (ordered, *([np.log(ordered)] if ordered[0] > 0 else []))]


def _is_stepped(values: Vector) -> bool:
    scales = [values, *([np.log(values)] if values.min() > 0 else [])]
    return any(np.ptp(np.diff(own)) < 0.02 * abs(np.diff(own).mean()) for own in scales)


def _fills_strata(z: Vector) -> bool:
    """A gap between two modes hides the strata from a test of the whole, so its thirds are tried too."""
    middles = (np.arange(len(z)) + 0.5) / len(z)
    for probabilities in (0.5 + z / np.sqrt(12), special.ndtr(z)):
        if np.abs(probabilities - middles).max() < 0.8 / len(z) or any(
            map(is_stratified, (probabilities, *np.array_split(probabilities, 3)))
        ):
            return True
    return False


def _like_a_draw(z: Vector) -> float:
    """Hard bounds with an even spread between speak for an input, a bell for neither, and other shapes against."""
    count = len(z)
    middles = (np.arange(count) + 0.5) / count
    from_uniform, from_normal = (
        np.abs(p - middles).max() * np.sqrt(min(count, 1_000)) for p in ((z - z[0]) / np.ptp(z), special.ndtr(z))
    )
    over_normal = count * (np.log(2 * np.pi * np.e) / 2 - np.log(np.ptp(z) * (count + 1) / (count - 1)))
    if from_uniform < 1.6 and over_normal > 1:
        return float(min(over_normal / 3, 1.2))
    return 0.0 if from_normal < 1.2 or from_uniform < 1.3 else -0.5
