"""The failure probability as the tail of a distribution that is fitted to the runs."""

from typing import Any

import numpy as np

from sensiscope.arrays import Vector, subset, varies
from sensiscope.probability.families import FAMILIES, family_title
from sensiscope.probability.goodness import fit_family, p_value
from sensiscope.reliability.result import Alternative, Probability

_MOST_RUNS, _RESAMPLES = 5_000, 40
_PLAUSIBLE_BIC = 10


def fitted_tail(values: Vector, threshold: float, above: bool, extrapolated: bool, seed: int) -> Alternative | None:
    """The interval spans all families that fit nearly as well as the best, each fitted again to simulated runs."""
    ordered, generator = np.sort(values[subset(len(values), _MOST_RUNS, seed)]), np.random.default_rng(seed)
    if len(ordered) < 8 or not varies(ordered) or len(np.unique(ordered)) < len(ordered) / 2:
        return None
    fits = sorted(((k, fit) for k in FAMILIES if (fit := fit_family(k, ordered))), key=lambda pair: pair[1].bic)
    plausible = [(family, fit) for family, fit in fits[:4] if fit.bic < fits[0][1].bic + _PLAUSIBLE_BIC]

    def tail(family: str, fit: Any) -> float:
        distribution = FAMILIES[family].distribution(*fit.parameters)
        return float(distribution.sf(threshold) if above else distribution.cdf(threshold))

    ends = []
    with np.errstate(all="ignore"):
        for family, fit in plausible:
            drawn = FAMILIES[family].distribution(*fit.parameters).rvs((_RESAMPLES, len(ordered)), generator)
            again = (fit_family(family, np.sort(row)) for row in drawn)
            ends += np.quantile([tail(family, f) for f in (fit, *again) if f], [0.02, 0.98]).tolist()
        reaching = next(((family, fit) for family, fit in plausible if tail(family, fit) > 1e-100), None)
        if reaching is None:
            return None
        value = tail(*reaching)
    rejected = p_value(reaching[1], len(ordered), seed) < 0.05
    remark = f"{family_title(reaching[0])}{', though the runs reject it' if rejected else ''}"
    # No family is exact, and the error grows with the distance from the runs.
    slack = 1.1 + max(np.log10(10 / (len(ordered) * value)), 0) * (1 + rejected)
    pf = Probability(value, float(min(*ends, value) / slack), float(min(max(*ends, value) * slack, 1)))
    return Alternative(pf, extrapolated, remark)
