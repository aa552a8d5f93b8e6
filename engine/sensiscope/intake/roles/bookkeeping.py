"""Evidence that a column is no variable of the model: an id, a label, a status, a date, a constant."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sensiscope.arrays import Vector, first_alike, subset, varies
from sensiscope.intake import names
from sensiscope.intake.roles.votes import DECISIVE, Tally, Vote
from sensiscope.intake.spelling import WITH_SUFFIX, is_unit
from sensiscope.limits import MOST_LEVELS
from sensiscope.study.failures import is_status

_LOCATION = re.compile(r"https?://|file:|[A-Za-z]:[\\/]|\\\\|\.{0,2}/\w|.*\w[\\/]\w.*[\\/]|.*\.[a-z][a-z0-9]{1,4}$")
_MOMENT = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}:\d\d|\d{1,2}[ -][A-Z][a-z]{2}[ -]\d{2,4}")
_LIKELY = 9.0
"""It gives way to a tool's mark, and to nothing less."""
_NUMBERS_RUNS = "it numbers the runs"
_MANY_RESTATING, _MANY_NUMBERED = 12, 20
_MOST_RUNS = 20_000


def of_values(table: pd.DataFrame, tally: Tally) -> Iterator[Vote]:
    for name, column in table.items():
        is_number = column.dtype == float
        head = column.iloc[:1000].to_numpy()
        is_quantity = is_number and np.isfinite(head).all() and (head % 1).any()  # which spares a pass over the rest
        present = column.dropna() if not is_quantity and column.hasnans else column
        if present.empty or (is_number and np.isinf(present.iloc[0]) and np.isinf(present).all()):
            yield Vote(name, "ignored", DECISIVE, "it holds no values")
        elif len(column) > 1 and not (varies(present.to_numpy()) if is_number else present.nunique() > 1):
            if not (is_number and tally.leaning(name) <= -3):  # that a response does not vary is a finding
                yield Vote(name, "ignored", DECISIVE, "it does not vary")
        elif is_status(name, column):
            yield Vote(name, "ignored", _LIKELY, "it tells how each run ended")
        elif names.is_bookkeeping_name(name):
            yield Vote(name, "ignored", _LIKELY, "it describes the run rather than the model")
        elif not is_number and names.is_counter_name(name) and present.iloc[:20].str.fullmatch(r"\D{0,12}\d+").all():
            yield Vote(name, "ignored", _LIKELY, _NUMBERS_RUNS)
        elif is_number and (reason := _why_no_quantity(name, present.to_numpy(), table)):
            yield Vote(name, "ignored", _LIKELY, reason)
        if (
            is_number
            and names.is_counter_name(name.rpartition(":")[2].removesuffix("s"))
            and (column.diff()[1:] == 1).all()
        ):
            yield Vote(name, "ignored", DECISIVE, _NUMBERS_RUNS)
        if not (is_number or present.empty) and (reason := _why_no_category(name, present)):
            yield Vote(name, "ignored", DECISIVE, reason)


def of_labels(table: pd.DataFrame) -> Iterator[Vote]:
    """A scenario's number or a design's name says nothing new if other columns spell it out."""
    labels = [k for k in table if names.is_label_name(k) or names.is_id_name(k) or _numbers_settings(table[k])]
    table = table.iloc[subset(len(table), _MOST_RUNS)] if labels else table
    for name in labels:
        codes, levels = pd.factorize(table[name])
        if not 1 < len(levels) <= len(table) / 2 or (table[name].dtype == float and (levels.to_numpy() % 1).any()):
            continue
        firsts = first_alike(codes)
        own = {k: pd.factorize(column)[0] for k, column in table.items() if k not in labels}
        spelling = [k for k, values in own.items() if (values == values[firsts]).all()]
        if not spelling or len(table[spelling].drop_duplicates()) < len(levels) / (1 + _numbers_settings(table[name])):
            continue
        if len(spelling) > max(_MANY_RESTATING, 2 * len(levels)) and len(levels) <= MOST_LEVELS:
            yield from (
                Vote(k, "ignored", DECISIVE, f"it only restates the {len(levels)} levels of {name}") for k in spelling
            )
        elif table[name].dtype == float or 1 < len(spelling) < len(levels):
            yield Vote(name, "ignored", _LIKELY, "it only labels settings that other columns spell out")


def _numbers_settings(column: pd.Series) -> bool:
    """Its values first appear as 0 or 1, and count up from there."""
    if column.dtype != float or column.iloc[0] not in (0, 1) or (column.iloc[:100] % 1).any():
        return False
    return len(firsts := column.unique()) > _MANY_NUMBERED and bool((np.diff(firsts) == 1).all())


def _why_no_category(name: str, present: pd.Series) -> str | None:
    examples, levels = present.iloc[:20], present.nunique()
    if examples.str.match(_LOCATION).all() and levels > len(present) / 4:
        return "it holds links or paths, which stay with the runs"
    if examples.str.match(_MOMENT).all():
        return "it holds dates or times"
    suffixes = present.iloc[:1000].str.extract(WITH_SUFFIX)["unit"]
    units = [unit for unit in suffixes.dropna().unique() if is_unit(unit)]
    if suffixes.isin(units).mean() > 0.5 and len(units) > 1 and levels > 12:
        return f"it holds numbers in more than one unit ({' and '.join(units[:4])}), which must be converted to one"
    if levels > min(MOST_LEVELS, max(len(present) / 2, 4)) or (names.is_id_name(name) and levels == len(present)):
        return "it holds names or free text"
    return None


def _why_no_quantity(name: str, values: Vector, table: pd.DataFrame) -> str | None:
    head = values[:1000]
    if not np.isfinite(head).all() or ((head < 9e8).all() and (head % 1).any()) or not np.isfinite(values).all():
        return None
    rising = bool((values[1:] >= values[:-1]).all())
    seconds = values[[0, -1]] / (1000 if values[0] > 1e11 else 1)
    if (
        rising
        and 9e8 < seconds[0] < seconds[1] < 2.5e9
        and re.search(r"time|epoch|start|end|^ts?$", name, re.IGNORECASE)
    ):
        return "it holds dates or times"
    if (head % 1).any():
        return None
    distinct = len(np.unique(values))
    if names.is_counter_name(name) and distinct <= len(values) / 2 and values.min() in (0, 1):
        return "it counts repeats" if np.ptp(values) < 2 * distinct or " " in re.sub("[_.-]", " ", name) else None
    is_named_so = (names.is_id_name(name) or names.is_counter_name(name)) and (
        distinct > len(values) / 2 or (rising and not names.is_label_name(name))
    )
    counts_up = len(values) > 5 and np.mean(np.diff(values) == 1) > 0.9
    is_dense = distinct == len(values) and np.ptp(values) < 1.1 * len(values) and values.min() in (0, 1)
    # Pandas leaves its index without a name; filtering leaves gaps in it, and concatenating starts it again.
    is_index = name == "column_1" == table.columns[0] and (counts_up or is_dense or "column_2" not in table)
    is_index |= names.is_id_name(name) and counts_up and distinct > _MANY_NUMBERED
    is_counter = (is_dense or (counts_up and distinct > 0.9 * len(values))) and distinct > 10 and values.min() >= 0
    if is_named_so or is_index or (is_counter and not names.roles_by_name([name]) and not _is_swept(name, table)):
        return _NUMBERS_RUNS
    return None


def _is_swept(name: str, table: pd.DataFrame) -> bool:
    """All else follows it, so it is the one input, in steps of 1."""
    numbers = table.select_dtypes(float).iloc[subset(len(table), 1_000), :50]
    ties = numbers.loc[:, numbers.nunique() > 1].rank().corr().abs()
    return name in ties and len(ties) > 1 and bool(ties[name].quantile(0.35) > 0.6)
