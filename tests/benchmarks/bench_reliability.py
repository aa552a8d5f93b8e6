"""How often the intervals of the reliability methods hold, and how close their indices come."""

from itertools import product

import numpy as np
import pandas as pd

import sensiscope
from tests.benchmarks.measuring import print_table, workers
from tests.limit_states import asked, cases, two_planes
from tests.tables import covers, values

BUDGET, REPEATS = 40_000, 10
PLANS = [(1e-2, "mc"), *((pf, method) for pf in (1e-2, 1e-5) for method in ("importance", "subset"))]
TABLES = [(500, 3e-2), (500, 1e-3), (500, 1e-5), (100, 1e-2), (100, 1e-3)]
REGIONS = range(100, 140)
"""The kernel's width was chosen on 0 to 11."""
FIRST_SEED_OF_TABLES = 200
"""The rule for declining, and the intervals of several regions, were tried on lower ones."""


def judged(case, found, pf):
    measures = [
        (e, truth)
        for m, t in ((found.first, case.first), (found.total, case.total))
        for e, truth in zip(m.values(), t, strict=True)
        if e
    ]
    error = np.abs(np.subtract(values(found.first), case.first)).max() if all(found.first.values()) else np.nan
    return covers(pf, case.pf), np.mean([covers(e, truth) for e, truth in measures] or np.nan), error


def of_model(pf, method, name):
    case = cases(pf)[name]
    return [judged(case, found := asked(case.model, method, BUDGET, seed), found.pf) for seed in range(REPEATS)]


def of_table(pf, runs, name):
    case, rows = cases(pf)[name], []
    for seed in range(FIRST_SEED_OF_TABLES, FIRST_SEED_OF_TABLES + REPEATS):
        names = list(case.model.inputs)
        table = pd.DataFrame(np.random.default_rng(seed).normal(0.13, 1.07, (runs, len(names))), columns=names)
        table = table.assign(**case.model(**(table - 0.13) / 1.07))
        found = sensiscope.analyze(table, "g", only="reliability", fails="g <= 0").results["g"].reliability
        rows.append(
            judged(case, found, found.alternatives["surrogate"].pf if "surrogate" in found.alternatives else found.pf)
        )
    return rows


def row(title, results):
    every = np.vstack(results)
    answered = (np.array(own)[np.isfinite(own)[:, 1]] for own in results)
    errors = ("{1:.0%}, {2:.3f}".format(*np.nanmean(own, axis=0)) if len(own) else "declined" for own in answered)
    held, declined = every[np.isfinite(every[:, 1]), 1], np.isnan(every[:, 1]).mean()
    worst = [f"{held.mean():.0%}", f"{np.nanmax(every[:, 2]):.2f}"] if len(held) else ["", ""]
    return [title, f"{every[:, 0].mean():.0%}", f"{declined:.0%}", *worst, *errors]


def of_regions(kind, method, runs, seed):
    case = two_planes(1e-5, seed) if kind == "Turned" else cases(1e-5)["two regions"]
    found = asked(case.model, method, runs, seed)
    routes = [found.first, *(found.first_by.get(route, {}) for route in ("failures", "cross-entropy"))]
    pairs = [
        *(zip(route.values(), case.first, strict=False) for route in routes),
        zip(found.total.values(), case.total, strict=False),
    ]
    judged = (
        [(covers(e, exact), abs(e.value - exact)) for e, exact in own if e] or [(np.nan, np.nan)] for own in pairs
    )
    return [(np.mean([held for held, _ in own]), max(error for _, error in own)) for own in judged]


if __name__ == "__main__":
    names, rows = list(cases(1e-2)), []
    with workers(2) as pool:
        for pf, method in PLANS:
            rows.append(row(f"{method}, {pf:g}", pool.starmap(of_model, [(pf, method, name) for name in names], 1)))
        for runs, pf in TABLES:
            found = pool.starmap(of_table, [(pf, runs, name) for name in names], 1)
            rows.append(row(f"A table of {runs}, {pf:g}", found))
        header = ["Method, probability", "Covers it", "Declined", "Covers the indices", "Worst error"]
        print_table("Reliability", [*header, *names], rows)
        rows = []
        for *names, runs in product(("Along the axes", "Turned"), ("importance", "subset"), (None, BUDGET)):
            means = np.nanmean(pool.starmap(of_regions, [(*names, runs, seed) for seed in REGIONS], 1), axis=0)
            rows.append([*names, f"{runs:,}" if runs else "Usual", *("{:.0%}, {:.3f}".format(*own) for own in means)])
    print_table("Two regions", ["Regions", "Method", "Runs", "First order", "Kernel", "Mixture", "Total"], rows)
