"""Whether the 95% intervals hold on random studies, how wide they are, and whether “reliable” keeps its promise.

The seeds are not those that the constants were fitted on (``calibrate.py``).
"""

from collections import defaultdict

import numpy as np

from sensiscope.sobol.verdict import PROMISE
from tests.benchmarks.measuring import kept, print_table, workers
from tests.random_studies import RandomStudy
from tests.tables import indices

SEEDS = range(20_000, 20_350)
COUNTED_FROM = 0.02
"""Smaller indices are easy to cover, and would flatter."""


@kept
def exact(seed):
    return np.concatenate(RandomStudy(seed).exact)


def outcome(seed, method):
    study, truth = RandomStudy(seed), exact(seed)
    found = indices(study.table(), method=method, distributions=study.distributions)
    if not found:
        return None
    value, low, high = np.array([(e.value, e.low, e.high) for e in (*found.first.values(), *found.total.values())]).T
    counted, error = truth > COUNTED_FROM, np.abs(value - truth)
    return {
        "covered": ((low <= truth) & (truth <= high))[counted],
        "width": (high - low)[counted],
        "error": error[counted],
        "reliable": [found.verdict == "reliable"],
        "kept": [found.verdict == "reliable" and error.max() <= PROMISE],
    }


def row(title, outcomes):
    every = {key: np.concatenate([found[key] for found in outcomes]) for key in outcomes[0]}
    return [
        title,
        len(outcomes),
        f"{every['covered'].mean():.1%}",
        f"{every['error'].mean():.4f}",
        f"{every['width'].mean() / every['error'].mean():.1f}",
        f"{every['reliable'].mean():.0%}",
        f"{every['kept'].sum()} of {every['reliable'].sum()}",
    ]


def report(seeds):
    designed = [seed for seed in seeds if RandomStudy(seed).kinds["design"] == "pick-freeze"]
    with workers(2) as pool:
        by_auto = pool.starmap(outcome, [(seed, "auto") for seed in seeds], chunksize=1)
        by_design = pool.starmap(outcome, [(seed, "design") for seed in designed], chunksize=1)
    kinds = defaultdict(lambda: defaultdict(list))
    for seed, found in zip(seeds, by_auto, strict=True):
        for aspect, kind in RandomStudy(seed).kinds.items():
            kinds[aspect][kind].append(found)
    rows = [row("All", by_auto)]
    for aspect, groups in kinds.items():
        rows += [row(f"{k:,} runs" if aspect == "size" else k[0].upper() + k[1:], groups[k]) for k in sorted(groups)]
    header = ["Kind", "Studies", "Coverage", "Mean error", "Width over error", "Reliable", "Promises kept"]
    answered = list(filter(None, by_design))
    print_table("Calibration", header, [*rows, row("Pick-freeze by the method `design`", answered)])
    print(f"\nThe method `design` refused {len(by_design) - len(answered)} of {len(by_design)}.")


if __name__ == "__main__":
    report(SEEDS)
