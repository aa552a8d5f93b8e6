"""A rough, instant order of the inputs, for choosing what to show before any analysis has run."""

from collections.abc import Sequence

import numpy as np

from sensiscope.arrays import standardize, subset
from sensiscope.probability.dependence import rank_features
from sensiscope.study.study import Study

_MOST_RUNS = 1_000


def ranked_inputs(study: Study, responses: Sequence[str]) -> list[str]:
    """By the largest share of any of these responses that a cubic in the input's ranks explains."""
    rows = np.flatnonzero(study.complete)
    rows = rows[subset(len(rows), _MOST_RUNS)]
    if len(rows) < 5 or not responses:
        return list(study.inputs)
    outcomes = np.zeros((len(rows), len(responses)))
    for column, name in enumerate(responses):
        values = study.values(name)[rows]
        if (usable := np.isfinite(values)).any():
            outcomes[usable, column] = standardize(values[usable])

    def share(name: str) -> float:
        features = rank_features(study.filled(name)[rows], study.is_text(name), 3)
        return float(np.sum((features.T @ outcomes) ** 2, axis=0).max())

    return sorted(study.inputs, key=share, reverse=True)
