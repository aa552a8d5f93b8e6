"""The designs for gradient bounds at equal budgets, on many inputs and a gradient that turns from place to place."""

import numpy as np

from tests.benchmarks.measuring import print_table, workers
from tests.gradients import TURNING
from tests.models import outcome, planned

DESIGNS = ("gradient-chain", "gradient-markov", "gradient")
SIZES = ((200, 4_200), (1_000, 8_400))
SEEDS = range(100, 105)
"""The Markov chain's step was chosen on 0 to 2."""
LEADING = 10


def judged(design, name, inputs, runs, seed):
    problem = TURNING[name](inputs, seed)
    found = outcome(planned(problem.model, design, runs, seed), "screening")
    value, low, high = np.array([(e.value, e.low, e.high) for e in found.bound.values()]).T
    exact, fixed = problem.bounds, np.isin([*found.bound], found.fixable)
    leading, held = np.argsort(-exact)[:LEADING], (low <= exact) & (exact <= high)
    sizes = np.nan
    if problem.mu_star is not None:
        sizes = np.mean(
            [e.low <= own <= e.high for e, own in zip(found.mu_star.values(), problem.mu_star, strict=True)]
        )
    is_wrong = exact[fixed].sum() > 0.05 or exact[fixed].max(initial=0) > 0.01
    return np.abs(value - exact)[leading].mean(), held[leading].mean(), held.mean(), sizes, fixed.mean(), is_wrong


def row(pool, design, inputs, runs, seeds):
    found = np.array([pool.starmap(judged, [(design, name, inputs, runs, s) for s in seeds], 1) for name in TURNING])
    shares = (f"{np.nanmean(found[..., k]):.0%}" for k in range(1, 5))
    errors = (f"{error:.4f}" for error in found[..., 0].mean(axis=1))
    return [f"{inputs:,}, {runs:,}", design, *errors, *shares, f"{found[..., 5].sum():.0f} of {found[..., 5].size}"]


if __name__ == "__main__":
    with workers(2) as pool:
        rows = [row(pool, design, *size, SEEDS) for size in SIZES for design in DESIGNS]
    header = ["Inputs, runs", "Design", *TURNING, "Covers the leading", "Covers all", "Covers μ*", "Fixed", "Wrongly"]
    print_table("Gradient bounds", header, rows)
