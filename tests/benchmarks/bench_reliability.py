"""How often the intervals of the reliability methods hold, and how close their indices come."""

import numpy as np
import pandas as pd

import sensiscope
from tests.benchmarks.measuring import print_table, workers
from tests.limit_states import asked, cases
from tests.tables import covers, values

BUDGET, REPEATS = 40_000, 10
PLANS = [(1e-2, "mc"), *((pf, method) for pf in (1e-2, 1e-5) for method in ("importance", "subset"))]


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
    for seed in range(REPEATS):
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
    errors = ("{1:.0%}, {2:.3f}".format(*np.nanmean(own, axis=0)) for own in results)
    return [title, f"{every[:, 0].mean():.0%}", f"{np.nanmean(every[:, 1]):.0%}", *errors]


if __name__ == "__main__":
    names, rows = list(cases(1e-2)), []
    with workers(2) as pool:
        for pf, method in PLANS:
            rows.append(row(f"{method}, {pf:g}", pool.starmap(of_model, [(pf, method, name) for name in names], 1)))
        for pf in (3e-2, 1e-3):
            rows.append(row(f"A table of 500, {pf:g}", pool.starmap(of_table, [(pf, 500, name) for name in names], 1)))
    print_table("Reliability", ["Method, probability", "Covers it", "Covers the indices", *names], rows)
