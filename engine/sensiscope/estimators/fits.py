"""Which distribution fits a column."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sensiscope.arrays import Progress, Vector, no_progress, subset, varies
from sensiscope.errors import NotApplicableError
from sensiscope.notes import Note
from sensiscope.probability.families import FAMILIES, family_title
from sensiscope.probability.goodness import RESAMPLES, fit_family, p_value
from sensiscope.results import DRAWN_ONLY, Result, plain
from sensiscope.wording import DASH, digits_to_resolve, listed, number

_FEWEST_RUNS = 8
_MOST_RUNS = 200_000


@dataclass(frozen=True)
class DistributionFit:
    family: str
    parameters: dict[str, float]
    ks: float
    p_value: float | None
    """None where ties make the test invalid."""
    bic: float

    @property
    def distribution(self) -> Any:
        return FAMILIES[self.family].distribution(*self.parameters.values())

    @property
    def parameters_text(self) -> str:
        with np.errstate(all="ignore"):
            low, middle, high = self.distribution.ppf([0.16, 0.5, 0.84])
        digits = digits_to_resolve(middle, (high - low) / 2)
        return ", ".join(f"{name} {number(value, digits)}" for name, value in self.parameters.items())

    @property
    def p_text(self) -> str:
        if self.p_value is None:
            return DASH
        return "0.001 or less" if self.p_value <= 1 / RESAMPLES else f"{self.p_value:.3f}"


@dataclass(frozen=True, kw_only=True)
class Fits(Result):
    fits: list[DistributionFit]
    """Best first, by BIC."""
    runs: int = field(metadata=DRAWN_ONLY)

    def to_dict(self) -> Any:
        return plain(self.fits)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.to_dict()).set_index("family")

    def to_rows(self) -> list[list[str]]:
        least = self.fits[0].bic
        rows = [[f.family, f.parameters_text, number(f.ks), f.p_text, f"{f.bic - least:,.1f}"] for f in self.fits]
        return [["Family", "Parameters", "Kolmogorov-Smirnov statistic", "p-value", "BIC above best"], *rows]


def fit_distributions(name: str, values: Vector, *, seed: int = 0, progress: Progress = no_progress) -> Fits:
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) < _FEWEST_RUNS:
        raise NotApplicableError(f"Fits need at least {_FEWEST_RUNS} values, and {name} has {len(ordered)}.")
    if not varies(ordered):
        raise NotApplicableError(f"{name} does not vary, so it has no distribution to fit.")
    remarks = []
    if len(ordered) > _MOST_RUNS:
        remarks.append(
            f"Distributions were fitted to a random {_MOST_RUNS:,} of the {len(ordered):,} values of {name}."
        )
        ordered = ordered[subset(len(ordered), _MOST_RUNS, seed)]
    runs = len(ordered)
    counts = np.unique(ordered, return_counts=True)[1]
    # A tie is a step in the empirical cdf. Small beside the distance that chance gives, it does no harm.
    tied = counts.max() - 1 > max(0.2 * np.sqrt(runs), 1) or counts.min() > 1
    if tied:
        remarks.append(
            f"{name} has only {len(counts):,} different values in {runs:,} runs. Such ties make the "
            "Kolmogorov-Smirnov test invalid, so there are no p-values."
        )
    fits, refused = [], []
    for position, family in enumerate(FAMILIES.values()):
        progress(position / len(FAMILIES))
        if fitted := fit_family(family.name, ordered):
            parameters = dict(zip(family.parameters, fitted.parameters, strict=True))
            fits.append(
                DistributionFit(
                    family.name, parameters, fitted.ks, None if tied else p_value(fitted, runs, seed), fitted.bic
                )
            )
        elif family.positive and ordered[0] <= 0:
            refused.append(family.name)
    if not fits:
        raise NotApplicableError(f"No distribution could be fitted to {name}. Rescale it as a derived response.")
    if refused:
        remarks.append(f"{name} is not always above 0, which rules out {listed(map(family_title, refused))}.")
    notes = tuple(Note("method", (name,), text) for text in remarks)
    return Fits(fits=sorted(fits, key=lambda fit: fit.bic), runs=runs, notes=notes)
