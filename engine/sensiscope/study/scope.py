"""Which runs are analysed, and what leaving out the others does to the inputs' distribution. No run is ever deleted."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from sensiscope import expressions
from sensiscope.arrays import Mask, subset
from sensiscope.conditions import conjuncts, threshold_of
from sensiscope.errors import SensiscopeError
from sensiscope.probability.agreement import contradicts
from sensiscope.probability.declared import Stated, declared_marginal
from sensiscope.probability.dependence import acting_on, associated_with
from sensiscope.probability.marginals import Empirical
from sensiscope.wording import counted, listed

if TYPE_CHECKING:
    from sensiscope.study.study import Study

_STRAY_RUNS, _STRAY_SHARE = 3, 0.05
"""To exclude more runs than both is to filter them."""
_RUNS_TESTED = 5_000
Ties = dict[tuple[str, str], float | None]


@dataclass(frozen=True, eq=False)
class Restriction:
    setting: str
    key: str | None
    """Its entry in that setting; None for the whole setting."""
    kept: Mask
    words: str
    """Such as “only the runs with width > 0.2”."""
    columns: tuple[str, ...] = ()
    """Those that it goes by. None are known of runs that were picked one by one."""
    results: tuple[str, ...] = ()
    """The responses among them."""

    @property
    def left_out(self) -> int:
        return int(np.count_nonzero(~self.kept))

    @property
    def warning(self) -> str:
        bias = f"That selects runs by their result, {listed(self.results)}, so all figures describe those alone."
        picked = "These runs were picked, perhaps by their results, so all figures describe them alone."
        return bias if self.results else picked * (self.setting == "subsets" and not self.columns)


@dataclass(frozen=True)
class Filtered:
    """What is known of the inputs among the runs that are kept."""

    distributions: dict[str, Stated]
    ties: Ties
    is_changed: bool = False
    set_aside: list[str] = field(default_factory=list)
    """The inputs whose declared distribution no longer holds."""


def restrictions_of(study: "Study") -> list[Restriction]:
    settings, found = study.settings, []

    def add(setting: str, key: str | None, kept: Mask, words: str, columns: Iterable[str] = ()) -> None:
        names = tuple(dict.fromkeys(map(study.behind, columns)))
        found.append(Restriction(setting, key, kept, words, names, tuple(k for k in names if k in study.responses)))

    for text in settings.where:
        test = study.condition(text)
        add("where", text, test.evaluate(study.values, study.runs) == 1, f"only the runs with {text}", test.columns)
    for title, own in settings.subsets.items():
        add("subsets", title, _among(study, own["rows"]), f"only the runs of {title}", own["columns"])
    if rows := excluded_rows(study):
        add("excluded", None, ~_among(study, rows), f"without {runs_text(rows)}")
    return found


def excluded_rows(study: "Study") -> dict[int, str]:
    """With the reason for each."""
    return dict(sorted((row, reason) for reason, rows in study.settings.excluded.items() for row in rows))


def runs_text(rows: Iterable[int], most: int = 4) -> str:
    rows = list(rows)
    numbers = [f"{row + 1:,}" for row in rows]
    if len(numbers) > most and rows == list(range(rows[0], rows[0] + len(rows))):
        return f"runs {numbers[0]} to {numbers[-1]}"
    return f"{'runs' if numbers[1:] else 'run'} {listed(numbers, most)}"


def rows_numbered(study: "Study", text: str) -> list[int]:
    """From numbers and ranges of runs, such as “1-80, 95”."""
    rows = set[int]()
    for part in re.split(r"[,;]", text):
        found = re.fullmatch(r"\s*([0-9]{1,9})(?:\s*(?:[-–]|to)\s*([0-9]{1,9}))?\s*", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 0 < first <= last <= study.runs:
            raise SensiscopeError(f"Name runs from 1 to {study.runs} by their numbers, as in 1-3, 5.")
        rows.update(range(first - 1, last))
    return sorted(rows)


def summary(study: "Study") -> str:
    """A sentence for wherever results are shown; empty if all runs are in."""
    if not study.restrictions:
        return ""
    kept = f"{int(study.in_scope.sum()):,} of {counted(study.runs, 'run')}"
    words = "; ".join(restriction.words for restriction in study.restrictions)
    return " ".join(
        filter(None, [f"Analysing {kept}: {words}.", *dict.fromkeys(r.warning for r in study.restrictions)])
    )


def _among(study: "Study", rows: Iterable[int]) -> Mask:
    positions = np.array([*rows])
    if positions.size and not (positions.dtype.kind == "i" and 0 <= positions.min() <= positions.max() < study.runs):
        raise SensiscopeError(f"The runs of this study are numbered from 1 to {study.runs:,}.")
    return np.isin(np.arange(study.runs), positions)


def filtered(study: "Study") -> Filtered:
    """A limit on one independent input cuts its distribution. Any other filter voids what was declared, and ties."""
    stated, ties, changed, void = dict(study.settings.distributions), dict(study.ties), set[str](), set[str]()
    for kept, columns, part in _cuts(study):
        inputs = [name for name in columns if name in study.inputs]
        if not columns or any(name in study.responses for name in columns):
            void |= set(study.inputs)
            inputs = list(dict.fromkeys([*inputs, *_deciding(study, kept, columns)]))
        elif part and columns == inputs[:1] and (cut := _cut(inputs[0], stated.get(inputs[0]), part)):
            stated[inputs[0]] = cut
        elif inputs:
            void |= set(inputs)
        elif columns != [study.project and study.project.iteration]:
            void |= {name for name in study.inputs if name in stated and _is_bent(study, name, stated[name], kept)}
        changed |= void | set(inputs)
        ties |= dict.fromkeys(pair for pair in combinations(inputs, 2) if pair[::-1] not in ties)
    while bent := [pair for pair in ties if changed & set(pair) and not void >= set(pair)]:
        void |= {name for pair in bent for name in pair}
        changed |= void
    return Filtered(
        {name: own for name, own in stated.items() if name not in void},
        {pair: None if void & set(pair) else correlation for pair, correlation in ties.items()},
        bool(changed),
        [name for name in study.inputs if name in void and name in stated],
    )


def _cuts(study: "Study") -> Iterator[tuple[Mask, list[str], expressions.Expression | None]]:
    """Each thing that leaves out runs which have results, with its columns and any condition."""
    if not study.restrictions:
        return
    has_result = _with_results(study)
    for own in study.restrictions:
        if own.setting == "where" and own.key:
            for part in conjuncts(study.condition(own.key)):
                if ((kept := part.evaluate(study.values, study.runs) == 1) < has_result).any():
                    yield kept, list(dict.fromkeys(map(study.behind, part.columns))), part
        elif np.sum(own.kept < has_result) > max(_STRAY_RUNS, _STRAY_SHARE * study.runs) * (own.setting == "excluded"):
            yield own.kept, list(own.columns), None


def _with_results(study: "Study") -> Mask:
    found = np.full(study.runs, not study.responses)
    for name in study.responses:
        found |= np.isfinite(study.values(name))
    return found & ~study.chosen


def _deciding(study: "Study", kept: Mask, columns: list[str]) -> list[str]:
    """The inputs behind a filter on results. All runs show those more clearly than the kept ones show their ties."""
    judged = study.has_inputs & _with_results(study)
    rows = np.flatnonzero(judged)[subset(int(judged.sum()), _RUNS_TESTED)]
    if min(kept[rows].sum(), (~kept[rows]).sum()) < 5:
        return []
    inputs, texts = {name: study.filled(name)[rows] for name in study.inputs}, list(filter(study.is_text, study.inputs))
    found = set(associated_with(kept[rows], inputs, texts))
    for values in (study.values(name)[rows] for name in columns if name in study.responses):
        known = np.isfinite(values)
        found |= acting_on(values[known], {name: own[known] for name, own in inputs.items()}, texts)
    return [name for name in study.inputs if name in found]


def _is_bent(study: "Study", name: str, stated: Stated, kept: Mask) -> bool:
    """An ignored column may be a run's number, which says nothing of the inputs; or a result, which does."""
    values = study.filled(name)[kept & study.has_inputs]
    return bool(values.size and not study.is_text(name)) and contradicts(
        declared_marginal(name, stated), values, len(values)
    )


def _cut(name: str, stated: Stated | None, condition: expressions.Expression) -> Stated | None:
    if stated is None:
        return None
    marginal = declared_marginal(name, stated)
    if isinstance(marginal, Empirical):
        if marginal.levels:
            return None
        kept = condition.evaluate(lambda _: marginal.values, len(marginal.values)) == 1
        cut = {"family": "choice", "values": marginal.values[kept].tolist(), "weights": marginal.weights[kept].tolist()}
    elif limit := threshold_of(condition):
        cut = {"family": "truncated", "of": stated, "high" if "<" in limit.sign else "low": limit.number}
    else:
        return None
    try:
        declared_marginal(name, cut)
    except SensiscopeError:  # the runs contradict the declaration
        return None
    return cut


def with_excluded(study: "Study", rows: Iterable[int], reason: str | None) -> "Study":
    """With no reason, these runs are put back."""
    moved = set(rows)
    excluded = {why: [row for row in own if row not in moved] for why, own in study.settings.excluded.items()}
    if reason is not None:
        excluded[reason] = sorted({*excluded.get(reason, ()), *moved})
    return study.narrowed(excluded={why: own for why, own in excluded.items() if own})


def without(study: "Study", setting: str, key: str | None) -> "Study":
    """With one restriction lifted."""
    entries = getattr(study.settings, setting)
    rest = [own for own in entries if key not in (None, own)]
    return study.changed(**{setting: {own: entries[own] for own in rest} if isinstance(entries, dict) else rest})


def reordered(study: "Study", moved: dict[int, int]) -> "Study":
    """After the table's rows have ``moved``."""
    settings = study.settings
    excluded = {why: sorted(moved[row] for row in rows) for why, rows in settings.excluded.items()}
    subsets = {k: own | {"rows": sorted(moved[row] for row in own["rows"])} for k, own in settings.subsets.items()}
    return replace(study, settings=replace(settings, excluded=excluded, subsets=subsets))
