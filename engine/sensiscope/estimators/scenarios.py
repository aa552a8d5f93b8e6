"""Runs sorted into scenarios by the states of a few inputs, to see which combinations make a response's tail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from sensiscope.arrays import Mask, Vector
from sensiscope.estimators.summary import Summary, share, summarize
from sensiscope.results import Estimate
from sensiscope.sobol.estimators.binning import bins_of
from sensiscope.wording import digits_to_resolve, listed, number

TAIL = 0.1
_MOST_LEVELS = 5
_WORDS = {2: ("low", "high"), 3: ("low", "medium", "high")}


@dataclass(frozen=True)
class State:
    name: str
    span: str
    runs: Mask


@dataclass(frozen=True)
class TailScenario:
    states: tuple[State, ...]
    positions: tuple[int, ...]
    """Of each state among its input's."""
    values: Vector
    summary: Summary
    of_tail: Estimate | None
    """Its share of the runs in the tail."""

    @property
    def name(self) -> str:
        return ", ".join(state.name for state in self.states)


def states_of(name: str, values: Vector, count: int, levels: Sequence[str] = ()) -> list[State]:
    """Equally likely, as far as ties allow. Of many levels, the rarest share one."""
    distinct, counts = np.unique(values, return_counts=True)
    if levels or len(distinct) <= count:
        common = np.sort(distinct[np.argsort(-counts, kind="stable")[: _MOST_LEVELS - (len(distinct) > _MOST_LEVELS)]])
        titles = [levels[int(value)] if levels else f"{value:g}" for value in common]
        own = [State(f"{name} {title}", title, values == value) for title, value in zip(titles, common, strict=True)]
        return own + [State(f"{name} other", "others", ~np.isin(values, common))] * (len(common) < len(distinct))
    bins, digits = bins_of(values, count), digits_to_resolve(float(np.abs(values).max()), float(values.std()) / 3)
    words = _WORDS.get(bins.max() + 1, ("any",))
    spans = (
        listed(dict.fromkeys(number(f(values[bins == k]), digits) for f in (np.min, np.max))) for k in range(len(words))
    )
    return [
        State(f"{name} {word}", span.replace(" and ", " to "), bins == k)
        for k, (word, span) in enumerate(zip(words, spans, strict=True))
    ]


def states_of_groups(groups: Mapping[str, Mask]) -> list[State]:
    """A run that is in several counts for the first."""
    taken, states = np.zeros_like(next(iter(groups.values()))), []
    for name, runs in groups.items():
        states.append(State(name, name, runs & ~taken))
        taken = taken | runs
    return [*states, State("Other runs", "Other runs", ~taken)]


def scenarios(y: Vector, splits: Sequence[Sequence[State]], upper: bool) -> list[TailScenario]:
    tail = y >= np.quantile(y, 1 - TAIL) if upper else y <= np.quantile(y, TAIL)
    found = []
    for positions in product(*(range(len(states)) for states in splits)):
        states = tuple(split[k] for split, k in zip(splits, positions, strict=True))
        if (runs := np.logical_and.reduce([state.runs for state in states])).any():
            found.append(
                TailScenario(states, positions, y[runs], summarize("", y[runs]), share(runs[tail].astype(float)))
            )
    return found
