"""Random, Latin hypercube and Sobol' sampling, compared over repeats on the surrogate, which costs no runs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from sensiscope.arrays import Matrix, Progress, Vector, no_progress
from sensiscope.designs import DESIGNS
from sensiscope.designs.sampling import latin_points
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.effects import fitted_runs
from sensiscope.probability.points import even_points
from sensiscope.results import Estimate, Result
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.binning import first_order
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.result import Sobol
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.wording import number

SIZES, REPEATS = (32, 64, 128, 256, 512, 1024), 20
_REFERENCE_RUNS = 2**14
_INPUTS = 2
POINTS: dict[str, Callable[[int, int, np.random.Generator], Matrix]] = {
    "random": lambda count, dimensions, generator: generator.random((count, dimensions)),
    "lhs": latin_points,
    "sobol": lambda count, dimensions, generator: even_points(count, dimensions, int(generator.integers(2**32))),
}


@dataclass(frozen=True)
class Quantity:
    title: str
    reference: float
    errors: dict[str, list[Estimate]]
    """By scheme, for each size: the root mean square over the repeats. The moments' are in standard deviations."""
    bands: dict[str, list[Estimate]]
    """By scheme, for each size: the median of the repeats, and the range of the middle 80%."""

    def gain(self, scheme: str) -> float:
        """How many times smaller its error is than that of random runs, over all sizes."""
        ratios = [
            a.value / max(b.value, 1e-12) for a, b in zip(self.errors["random"], self.errors[scheme], strict=True)
        ]
        return float(stats.gmean(ratios))


@dataclass(frozen=True, kw_only=True)
class Schemes(Result):
    sizes: tuple[int, ...]
    repeats: int
    quantities: list[Quantity]
    """The mean, the standard deviation, and the leading first-order indices from bins."""

    def to_frame(self) -> pd.DataFrame:
        rows = [
            (quantity.title, scheme, size, e.value, e.low, e.high)
            for quantity in self.quantities
            for scheme, errors in quantity.errors.items()
            for size, e in zip(self.sizes, errors, strict=True)
        ]
        return pd.DataFrame(rows, columns=["quantity", "scheme", "runs", "error", "low", "high"])

    def to_rows(self) -> list[list[str]]:
        at = self.sizes.index(256)
        rows = [[q.title, *(number(q.errors[scheme][at].value, 2) for scheme in POINTS)] for q in self.quantities]
        return [["Error at 256 runs", *(DESIGNS[scheme].title for scheme in POINTS)], *rows]


def compare_schemes(sample: Sample, indices: Sobol, *, seed: int = 0, progress: Progress = no_progress) -> Schemes:
    runs, surrogate = fitted_runs(sample, indices)
    if not indices.drivers:
        raise NotApplicableError(f"No input stands out as a driver of {sample.response}, so no scheme would help.")
    marginals = list(indices.marginals.values())
    joint, model = InputModel.of(runs).joint(marginals=marginals), Tabulated(surrogate.parts, marginals)
    leading = sorted(indices.first, key=lambda name: -getattr(indices.first[name], "value", 0))[:_INPUTS]
    columns, generator = [runs.names.index(name) for name in leading], np.random.default_rng(seed)

    def measured(scheme: str, size: int, repeats: int) -> Matrix:
        points = np.vstack([POINTS[scheme](size, len(marginals), generator) for _ in range(repeats)])
        x = joint.draw(np.clip(points, 1e-12, 1 - 1e-12))
        return np.array(list(map(of_runs, np.split(x, repeats), np.split(model.predict(x), repeats))))

    def of_runs(x: Matrix, y: Vector) -> list[float]:
        return [y.mean(), y.std(ddof=1), *(first_order(x[:, k], y, runs.categorical[k]).share for k in columns)]

    reference = measured("sobol", _REFERENCE_RUNS, 1)[0]
    found = {}
    for position, scheme in enumerate(POINTS):
        progress(position / len(POINTS))
        found[scheme] = np.array([measured(scheme, size, REPEATS) for size in SIZES])
    limits = np.sqrt(REPEATS / stats.chi2.ppf([0.975, 0.025], REPEATS))
    titles = ["Mean", "Standard deviation", *(f"First-order index of {name}" for name in leading)]
    quantities = []
    for k, title in enumerate(titles):
        unit, offset = (surrogate.spread, surrogate.mean * (k == 0)) if k < 2 else (1, 0)
        errors, bands = {}, {}
        for scheme, values in found.items():
            spread = np.sqrt(np.mean((values[..., k] - reference[k]) ** 2, axis=1)) / (reference[1] if k < 2 else 1)
            errors[scheme] = [Estimate(error, *(error * limits)) for error in spread.tolist()]
            middle = offset + unit * np.quantile(values[..., k], [0.5, 0.1, 0.9], axis=1)
            bands[scheme] = [Estimate(*ends) for ends in middle.T.tolist()]
        quantities.append(Quantity(title, float(offset + unit * reference[k]), errors, bands))
    return Schemes(sizes=SIZES, repeats=REPEATS, quantities=quantities)
