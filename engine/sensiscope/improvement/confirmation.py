"""What the runs that were proposed to confirm a change have shown by counting, and whether the surrogates agree."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.estimators.summary import share
from sensiscope.improvement.levers import InputChange
from sensiscope.improvement.outlook import Outlook
from sensiscope.results import Estimate, met_text
from sensiscope.study import Study
from sensiscope.study.study import all_met
from sensiscope.wording import counted


@dataclass(frozen=True)
class Confirmation:
    change: InputChange
    met: int
    judged: int
    unjudged: int
    """They came back with no result."""
    waiting: int
    share: Estimate | None
    rows: Vector = field(compare=False)

    @property
    def text(self) -> str:
        if not self.share:
            return f"None of {counted(self.waiting + self.unjudged, 'confirming run')} has given a result yet."
        lost = f" Another {self.unjudged:,} gave no result." * bool(self.unjudged)
        runs = counted(self.judged, "confirming run")
        return f"{self.met:,} of {runs} met all requirements: {met_text(self.share)}.{lost}"


def confirmations(study: Study, requirements: Sequence[str]) -> list[Confirmation]:
    """One for each change, the latest first."""
    batches = [(InputChange(own.mean, own.scatter), own) for own in study.batches[::-1] if own.aim == "confirm"]
    if not (batches and requirements):
        return []
    met, found = _met(study, requirements), list[Confirmation]()
    for change, _ in batches:
        if not any(change.is_like(earlier.change, study) for earlier in found):
            alike = [batch for other, batch in batches if other is change or other.is_like(change, study)]
            rows = np.unique(np.concatenate([batch.rows_in(study) for batch in alike]))
            own, waiting = met[rows := rows[study.in_scope[rows]]], len(alike[0].waiting(study))
            hits, judged = (int(np.sum(own >= least)) for least in (1, 0))
            found.append(Confirmation(change, hits, judged, len(own) - judged, waiting, share(own), rows))
    return found


def met_and_foreseen(outlook: Outlook, rows: Vector) -> tuple[Vector, float]:
    """Whether each of these chosen runs met the requirements, and the share of them that the surrogates expect to."""
    study, points, met = outlook.study, outlook.points, _met(outlook.study, outlook.requirements)
    rows = rows[study.trains_only[rows] & np.isfinite(met[rows])]
    if not len(rows):
        return met[rows], np.nan
    inputs = {name: study.filled(name)[rows] for name in study.inputs}
    tried = np.random.default_rng(outlook.seed).integers(len(rows), size=len(points))
    predicted = {name: own.refitted(inputs).mean(axis=0)[tried] for name, own in outlook.stand_ins.items()}
    responses = {name: predicted[name] + own for name, own in outlook.scatter(predicted, points).items()}
    of_modes = outlook.of_modes({name: inputs[name][tried] for name in outlook.names} | responses)
    return met[rows], points.share(outlook.limit.combined(of_modes))


def _met(study: Study, requirements: Sequence[str]) -> Vector:
    met = all_met([study.meets(text) for text in requirements])
    assert met is not None
    return met
