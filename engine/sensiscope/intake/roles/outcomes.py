"""Columns that judge a run by its results, such as PASS or FAIL. They are never inputs, and may hold a requirement."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from sensiscope.arrays import Mask, Vector, log_combinations
from sensiscope.expressions import quoted
from sensiscope.glossary import in_english
from sensiscope.intake.roles.variables import Variables
from sensiscope.intake.roles.votes import Tally, Vote
from sensiscope.probability.rounding import roundest_between
from sensiscope.study import failures

_GOOD = re.compile(
    r"pass(ed)?|ok(ay)?|i\.?o\.?|good|feasible|safe|accept(ed|able)?|stable|valid|compliant|success(ful)?"
)
_BAD = re.compile(
    r"fail(ed|ure)?|n\.?ok|not ok|n\.?i\.?o\.?|ng|bad|"
    r"(in|un|non|not|nicht|no)[ -]?(feasible|safe|stable|valid|compliant|acceptable|pass)|reject(ed)?"
)
_JUDGING_NAME = re.compile(
    r"(is[ _]?)?(feasible|pass(ed)?|ok|safe|stable|valid|success(ful)?|accept(ed|able)|meets?[ _]\w+)"
)
_MOST_LIMITS, _UNLIKELY = 3, 6.0
_NO_GAP = 8
"""Times the usual distance between neighbouring values."""


def passed(name: str, column: pd.Series) -> Mask | None:
    """If the column says that each run is good or bad, which ones are good."""
    if column.iloc[:1000].nunique() > 2 or len(levels := column.dropna().unique()) != 2:
        return None
    words = [f"{level:g}" if isinstance(level, float) else in_english(level) for level in levels]
    for good, (one, other) in zip(levels, (words, words[::-1]), strict=True):
        is_flag = (one, other) in (("1", "0"), ("yes", "no"), ("y", "n")) and _JUDGING_NAME.fullmatch(name.lower())
        if is_flag or (_GOOD.fullmatch(one) and _BAD.fullmatch(other)):
            return (column == good).to_numpy(bool)
    return None


def as_flags(column: pd.Series) -> pd.Series:
    """1 for a word such as PASS, and 0 for one such as FAIL."""
    words = {level: in_english(level) for level in column.dropna().unique()}
    flags = {level: 1.0 for level, word in words.items() if _GOOD.fullmatch(word) or word in ("yes", "y")}
    flags |= {level: 0.0 for level, word in words.items() if _BAD.fullmatch(word) or word in ("no", "n")}
    return column.map(flags).astype(float) if len(flags) == len(words) else column


def of_words(table: pd.DataFrame) -> Iterator[Vote]:
    for name, column in table.items():
        if passed(name, column) is not None:
            yield Vote(name, "response", 8.0, "it passes or fails each run")


def of_failures(table: pd.DataFrame) -> Iterator[Vote]:
    """Failed runs have their inputs, and a stand-in such as 0 for each result."""
    statuses = failures.statuses_among(table, table.columns)
    signs = [sign.runs for own in statuses.values() for sign in own]
    if not signs or (failed := np.logical_or.reduce(signs)).sum() < 3 or failed.all():
        return
    for name, column in table.select_dtypes(float).items():
        stand_in = column[failed].iloc[0]
        if name not in statuses and (column[failed] == stand_in).all() and (column[~failed] == stand_in).mean() < 0.01:
            yield Vote(name, "response", 8.0, f"it is {stand_in:g} in every failed run")


def of_thresholds(found: Variables, tally: Tally) -> Iterator[Vote]:
    """A switch that moves a response leaves a gap in it. A limit cuts it where its values are dense."""
    results = [k for k, name in enumerate(found.names) if tally.leaning(name) < -1 and not found.recurs(k)][:50]
    for column in (k for k, levels in enumerate(found.levels) if len(levels) <= 5 and found.runs >= 40):
        for result in results:
            known = np.isfinite(found.x[:, [column, result]]).all(axis=1)
            order = np.argsort(found.x[known, result])
            y, cuts = found.x[known, result][order], np.flatnonzero(np.diff(found.codes[known, column][order]))
            is_cut = len(cuts) == len(found.levels[column]) - 1 > 0 and 2 <= cuts[0] <= cuts[-1] < len(y) - 3
            if is_cut and np.diff(y)[cuts].max() < _NO_GAP * np.median(np.diff(y)):
                yield Vote(found.names[column], "response", 4.0, f"it follows from a limit on {found.names[result]}")
                break


def limits_behind(good: Mask, results: Mapping[str, Vector]) -> list[str]:
    """A few conditions that all good runs meet and each bad one breaches; none if there are no such."""
    known = np.logical_or.reduce([np.isfinite(values) for values in results.values()] or [np.zeros_like(good)])
    left, conditions = ~good & known, list[str]()
    sides = [
        (name, sign, sign * values)
        for name, values in results.items()
        for sign in (1, -1)
        if np.isfinite(values[good]).any()
    ]
    while left.any() and sides and len(conditions) < _MOST_LIMITS:
        name, sign, values = max(sides, key=lambda side: np.sum(left & (side[2] > np.nanmax(side[2][good]))))
        beyond = values > (top := np.nanmax(values[good]))
        count, runs = (left & beyond).sum(), (left | good).sum()
        odds = log_combinations(runs, count)
        is_the_rest = bool(conditions) and count == left.sum()
        have_crashed = len(np.unique(values[beyond])) < min(beyond.sum(), 2)  # they share one stand-in
        if odds < _UNLIKELY / (1 + is_the_rest) + np.log(len(sides)) or have_crashed:
            return []
        limit = sign * roundest_between(top, values[beyond].min()) + 0.0
        conditions.append(f"{quoted(name)} {'<=' if sign > 0 else '>='} {limit:.12g}")
        left &= ~beyond
    return [] if left.any() else conditions
