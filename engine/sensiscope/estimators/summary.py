"""Mean, spread, shape and quantiles of one column, each with its interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from sensiscope.arrays import Vector, standardize, varies
from sensiscope.errors import NotApplicableError
from sensiscope.probability.weighting import clopper_pearson, effective_runs, equivalent_count, weighted_mean
from sensiscope.results import Estimate, Result
from sensiscope.wording import DASH, digits_to_resolve, number

QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_RANGES = {"std": (0, np.inf), "feasible": (0, 1)}
TITLES = {
    "mean": "Mean",
    "std": "Standard deviation",
    "skewness": "Skewness",
    "min": "Min",
    "q05": "5% quantile",
    "q25": "25% quantile",
    "median": "Median",
    "q75": "75% quantile",
    "q95": "95% quantile",
    "max": "Max",
    "feasible": "Share feasible",
}


@dataclass(frozen=True, kw_only=True)
class Summary(Result):
    mean: float
    std: float | None
    skewness: float | None
    min: float
    q05: float
    q25: float
    median: float
    q75: float
    q95: float
    max: float
    feasible: float | None
    """Under the constraints that use this column; None if none does."""
    intervals: dict[str, tuple[float, float]]
    """At 95%, for each statistic that the runs are enough to bound."""

    def text(self, statistic: str, *, interval: bool = True) -> str:
        value = getattr(self, statistic)
        if value is None:
            return DASH
        is_position = statistic not in ("std", "skewness", "feasible")
        digits = digits_to_resolve(value, self.std or 0) if is_position else 3
        shown = [
            f"{v:.1%}" if statistic == "feasible" else f"{v:z.2f}" if statistic == "skewness" else number(v, digits)
            for v in (value, *self.intervals.get(statistic, ()))
        ]
        return f"{shown[0]} ({shown[1]} to {shown[2]})" if interval and shown[1:] else shown[0]

    def to_frame(self) -> pd.DataFrame:
        rows = {name: [getattr(self, name), *self.intervals.get(name, (None, None))] for name in TITLES}
        return pd.DataFrame.from_dict(rows, "index", float, ["value", "low", "high"]).rename_axis("statistic")

    def to_rows(self) -> list[list[str]]:
        shown = [name for name in TITLES if name != "feasible" or self.feasible is not None]
        return [["Statistic", "Value (95% interval)"], *([TITLES[name], self.text(name)] for name in shown)]


def share(met: Vector, weights: Vector | None = None) -> Estimate | None:
    """Of the 1s among 1s and 0s, with the exact binomial interval. NaN is left out."""
    known = met[np.isfinite(met)]
    if not known.size:
        return None
    hits, runs = float(known.sum()), float(known.size)
    if weights is not None and weights[np.isfinite(met)].any():
        hits, runs = equivalent_count(known > 0, weights[np.isfinite(met)])
    return Estimate(hits / runs, *clopper_pearson(hits, runs))


def summarize(name: str, values: Vector, met: Vector | None = None, widening: float = 1.0) -> Summary:
    """``widening`` is how many times wider the intervals must be because the runs are not independent."""
    ordered = np.sort(values[np.isfinite(values)])
    runs = len(ordered)
    if not runs:
        raise NotApplicableError(f"No run has a usable value of {name}.")
    mean = float(ordered.mean())
    std, skewness, intervals = (0.0 if runs > 1 else None), None, {}
    if varies(ordered):
        z = standardize(ordered)
        std = float(np.ptp(ordered) / np.ptp(z) * np.sqrt(runs / (runs - 1)))
        student = float(stats.t.ppf(0.975, runs - 1))
        intervals["mean"] = (mean - student * std / runs**0.5, mean + student * std / runs**0.5)
        if runs > 3:
            squares = z * z
            third, fourth = float(np.mean(squares * z)), float(np.mean(squares * squares))
            factor = float(np.exp(student * np.sqrt((fourth - (runs - 3) / runs) / (runs - 2)) / 2))  # after Bonett
            intervals["std"] = (std / factor, std * factor)
            skewness = third * (runs * (runs - 1)) ** 0.5 / (runs - 2)
            margin = student * max(float(np.std(z * (squares - 3) - 1.5 * third * squares)), 1.5) / runs**0.5
            intervals["skewness"] = (skewness - margin, skewness + margin)
    for statistic, probability in QUANTILES.items():
        low, high = stats.binom.ppf([0.025, 0.975], runs, probability).astype(int)
        if low > 0 and high < runs:
            intervals[statistic] = (float(ordered[low - 1]), float(ordered[high]))
    feasible = None if met is None else share(met)
    if feasible:
        intervals["feasible"] = (feasible.low, feasible.high)
    q05, q25, median, q75, q95 = np.quantile(ordered, list(QUANTILES.values())).tolist()
    summary = Summary(
        mean=mean,
        std=std,
        skewness=skewness,
        min=float(ordered[0]),
        q05=q05,
        q25=q25,
        median=median,
        q75=q75,
        q95=q95,
        max=float(ordered[-1]),
        feasible=feasible.value if feasible else None,
        intervals=intervals,
    )
    for statistic, ends in intervals.items() if widening > 1 else ():
        wider = Estimate(getattr(summary, statistic), *ends).widened(widening, *_RANGES.get(statistic, ()))
        intervals[statistic] = (wider.low, wider.high)
    return summary


def summarize_weighted(name: str, values: Vector, weights: Vector, met: Vector | None = None) -> Summary:
    """The intervals take the runs for a weighted random sample; those of quantiles are Woodruff's (1952)."""
    rows = np.flatnonzero(np.isfinite(values) & (weights > 0))
    rows = rows[np.argsort(values[rows], kind="stable")]
    y, shares = values[rows], weights[rows] / (weights[rows].sum() or 1)
    if not varies(y):
        return summarize(name, y, met)
    student = float(stats.t.ppf(0.975, max(effective_runs(shares) - 1, 2)))
    mean, error = weighted_mean(y, shares)
    scaled = (y - mean) / np.ptp(y)
    z = scaled / np.sqrt(shares @ scaled**2)
    std, skewness = float(np.ptp(y) / np.ptp(z)), float(shares @ z**3)
    factor = float(np.exp(student * weighted_mean(z**2, shares)[1] / 2))
    margin = student * weighted_mean(z**3 - 3 * z - 1.5 * skewness * z**2, shares)[1]
    intervals = {
        "mean": (mean - student * error, mean + student * error),
        "std": (std / factor, std * factor),
        "skewness": (skewness - margin, skewness + margin),
    }

    def quantile(probability: float) -> float:
        return float(y[np.searchsorted(np.cumsum(shares)[:-1], probability)])

    for statistic, probability in QUANTILES.items():
        reach = student * weighted_mean(y <= quantile(probability), shares)[1]
        if 0 < probability - reach < probability + reach < 1:
            intervals[statistic] = (quantile(probability - reach), quantile(probability + reach))
    feasible = None if met is None else share(met, weights)
    return Summary(
        mean=mean,
        std=std,
        skewness=skewness,
        min=float(y[0]),
        max=float(y[-1]),
        feasible=feasible.value if feasible else None,
        intervals=intervals | ({"feasible": (feasible.low, feasible.high)} if feasible else {}),
        **{statistic: quantile(probability) for statistic, probability in QUANTILES.items()},  # type: ignore[arg-type]
    )
