"""What the runs that were proposed to confirm a change have shown, by counting alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensiscope.estimators.summary import share
from sensiscope.improvement.levers import InputChange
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
    met = all_met([study.condition(text).evaluate(study.values, study.runs) for text in requirements])
    assert met is not None
    found: list[Confirmation] = []
    for change, _ in batches:
        if not any(change.is_like(earlier.change, study) for earlier in found):
            alike = [batch for other, batch in batches if other is change or other.is_like(change, study)]
            rows = np.unique(np.concatenate([batch.rows_in(study) for batch in alike]))
            own = met[rows[study.in_scope[rows]]]
            hits, judged = (int(np.sum(own >= least)) for least in (1, 0))
            found.append(
                Confirmation(change, hits, judged, len(own) - judged, len(alike[0].waiting(study)), share(own))
            )
    return found
