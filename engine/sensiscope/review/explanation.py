"""Where a study goes wrong: rules for its infeasible, extreme, failed or selected runs."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sensiscope.arrays import Vector, subset
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.rules import FEWEST_CASES, Rules, find_rules
from sensiscope.probability.weighting import resampled
from sensiscope.sobol.input_model import InputModel
from sensiscope.study import Study
from sensiscope.wording import counted

TAIL = 0.1
_MOST_RUNS = 200_000


def in_tail(study: Study, response: str, *, upper: bool) -> Vector:
    """1 for the highest or lowest runs, 0 for the others. Many that are tied at the limit are others."""
    values = study.drawn(response) * (1 if upper else -1)
    known = np.flatnonzero(np.isfinite(values))
    if study.weights is not None and study.weights[known].any():
        known = known[resampled(study.weights[known], 4_000)]
    limit = np.quantile(values[known], 1 - TAIL, method="higher") if known.size else np.nan
    is_tied = known.size and np.mean(values[known] >= limit) > 2 * TAIL and (values[known] > limit).any()
    return np.where(np.isnan(values), np.nan, values > limit if is_tied else values >= limit)


def rules_for(study: Study, cases: Vector, seed: int = 0) -> Rules:
    """``cases`` is 1 for the runs to describe, 0 for the others, and NaN where that is not known."""
    return _rules_for(study, np.where(study.steps, np.nan, cases).astype(float).tobytes(), seed)


@lru_cache(maxsize=8)
def _rules_for(study: Study, cases: bytes, seed: int) -> Rules:
    sample = study.sample(study.responses[0] if study.responses else study.columns[0], np.frombuffer(cases))
    sample = sample.resampled(sample.weights)
    if (fewest := int(min(sample.y.sum(), sample.runs - sample.y.sum()))) < FEWEST_CASES:
        raise NotApplicableError(
            f"A rule takes {FEWEST_CASES} such runs and as many others, but one side has {counted(fewest, 'run')}."
        )
    sample.require(2 * FEWEST_CASES, "Rules")
    sample = sample.take(np.lexsort([sample.y, *sample.x.T[:4]])[subset(sample.runs, _MOST_RUNS, seed)])
    inputs = {name: values for name, values in zip(sample.names, sample.x.T, strict=True) if "`" not in name}
    clusters = InputModel.of(replace(sample, reference=None)).clusters
    return find_rules(inputs, sample.levels, sample.y > 0, clusters, seed) if inputs else Rules([], None)
