"""Runs that were chosen for what they would teach. They train the surrogates, and count in no statistic.

A column of the table marks them, so that they are known wherever the table goes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from sensiscope.arrays import Mask
from sensiscope.designs import pairing
from sensiscope.designs.plan import CHOSEN
from sensiscope.notes import Note
from sensiscope.sample import Caution
from sensiscope.wording import counted, listed

if TYPE_CHECKING:
    from sensiscope.study.study import Study

Aim = Literal["indices", "boundary", "confirm"]
FEWEST_PLAIN_RUNS = 12
"""Fewer say nothing of the inputs' distribution, and cannot judge a surrogate."""
_OTHER_SCALE = 20
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def marks_in(table: pd.DataFrame) -> Mask | None:
    """None unless the table has the column, with nothing in it but true, false and gaps."""
    if CHOSEN not in table:
        return None
    said = table[CHOSEN].dropna()
    flags = said if said.dtype == float else said.map(lambda word: _WORDS.get(str(word).lower(), np.nan))
    return table.index.isin(flags.index[flags == 1]) if flags.isin([0, 1]).all() else None


def set_apart(marks: Mask | None, runs: int) -> Mask:
    """The marked runs, unless too few others are left to stand for the inputs' distribution."""
    return marks if marks is not None and np.count_nonzero(~marks) >= FEWEST_PLAIN_RUNS else np.zeros(runs, dtype=bool)


def marks_of(study: "Study") -> Mask | None:
    return marks_in(study.table) if study.settings.roles.get(CHOSEN) == "ignored" else None


def notes(study: "Study") -> Iterator[Note]:
    if count := int(study.chosen.sum()):
        text = (
            f"The column {CHOSEN} marks {counted(count, 'run')} as chosen, not drawn at random. Those train the "
            f"surrogates; statistics, shares and the inputs' distributions rest on the other {study.runs - count:,}."
        )
        yield Note("design", (CHOSEN,), text)


def cautions(study: "Study") -> Iterator[Caution]:
    if (marks := marks_of(study)) is not None and marks.any() and not study.chosen.any():
        text = f"{marks.sum():,} of the {study.runs:,} runs are marked as chosen, so they are no sample of the inputs."
        step = f"Add the runs that they were chosen from: at least {FEWEST_PLAIN_RUNS} that were drawn at random."
        yield Caution((CHOSEN,), text, step, not {*study.inputs} <= {*study.settings.distributions})
    for name in (name for name in study.table if name != CHOSEN == name.lower()):
        if (marks := marks_in(study.table[name].to_frame(CHOSEN))) is not None and marks.any():
            text = f"{name} looks like the mark of proposed runs, but those runs were taken for random ones."
            yield Caution((name,), text, f"Name it “{CHOSEN}” if it is that mark, and something else if not.")
    if names := [name for name in study.scalars if study.chosen.any() and _is_of_other_scale(study, name)]:
        text = f"Many chosen runs have values of {listed(names, 3)} on another scale than the other runs have."
        yield Caution(tuple(names), text, "Check their unit, and that they come from the same model.")


def _is_of_other_scale(study: "Study", name: str) -> bool:
    values = study.values(name)
    chosen, others = (values[own & np.isfinite(values)] for own in (study.chosen, ~study.chosen))
    if not (len(chosen) and len(others) and (spread := np.ptp(others))):
        return False
    is_far = np.abs(chosen - np.median(others)) > _OTHER_SCALE * spread
    is_tiny = (chosen != 0) & (_OTHER_SCALE * np.abs(chosen) < max(others.min(), -others.max()))
    return bool(np.sum(is_far | is_tiny) > max(len(chosen) / 5, 2))


@dataclass(frozen=True)
class Batch:
    """Runs that were proposed together. It is stored with the study, so that they are known when they come back."""

    aim: Aim
    inputs: dict[str, list[Any]]
    """Numbers or texts; None where an input does not apply."""
    mean: dict[str, float] = field(default_factory=dict)
    scatter: dict[str, float] = field(default_factory=dict)
    """These two are the change that the runs are to confirm."""

    @cached_property
    def table(self) -> pd.DataFrame:
        columns = {name: pd.Series(values) for name, values in self.inputs.items()}
        texts = {name for name, values in self.inputs.items() if any(isinstance(value, str) for value in values)}
        return pd.DataFrame({name: own.astype("str" if name in texts else float) for name, own in columns.items()})

    def places_of(self, runs: pd.DataFrame) -> Any:
        """For each of these runs, which point of the batch it is, or -1."""
        names = [name for name, column in self.table.items() if column.notna().all()]
        if not (len(runs) and names and {*names} <= {*runs}):
            return np.full(len(runs), -1)
        return pairing.by_values(*pairing.comparable(self.table[names], runs[names]))

    def rows_in(self, study: "Study") -> Any:
        rows = np.flatnonzero(study.chosen)
        return rows[self.places_of(study.table.iloc[rows]) >= 0]

    def waiting(self, study: "Study") -> pd.DataFrame:
        """The points that have not come back."""
        return self.table[~self.table.index.isin(self.places_of(study.table[study.chosen]))]

    def to_stored(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """It may come from someone else's bundle."""
        mean, scatter = ({str(k): float(value) for k, value in stored[key].items()} for key in ("mean", "scatter"))
        found = cls(stored["aim"], {str(k): list(values) for k, values in stored["inputs"].items()}, mean, scatter)
        if found.aim not in get_args(Aim) or not len(found.table):
            raise TypeError("a batch needs a known aim and points")
        return found
