"""Whether the 95% intervals of `auto` hold, how wide they are, and whether “reliable” keeps its promise."""

import numpy as np

from sensiscope.sobol.verdict import PROMISE
from tests.benchmarks.measuring import print_table, workers
from tests.problems import PROBLEMS
from tests.tables import indices

REPEATS = {100: 20, 300: 20, 2000: 6}


def trials(name):
    problem, found = PROBLEMS[name], {}
    exact = np.concatenate(problem.exact)
    for runs, repeats in REPEATS.items():
        results = [indices(problem.table(runs, 1000 + seed)) for seed in range(repeats)]
        numbers = [[(e.value, e.low, e.high) for e in (*r.first.values(), *r.total.values())] for r in results]
        value, low, high = np.moveaxis(numbers, -1, 0)
        reliable = np.array([result.verdict == "reliable" for result in results])
        error = np.abs(value - exact)
        found[runs] = {
            "coverage": np.mean((low <= exact) & (exact <= high)),
            "width": np.mean(high - low),
            "error": error.mean(),
            "reliable": int(reliable.sum()),
            "kept": int((reliable & (error.max(axis=1) <= PROMISE)).sum()),
        }
    return found


def main():
    with workers(2) as pool:
        found = dict(zip(PROBLEMS, pool.map(trials, PROBLEMS, chunksize=1), strict=True))

    def cell(outcomes, runs):
        total = {key: sum(outcome[key] for outcome in outcomes) for key in outcomes[0]}
        share = total["reliable"] / len(outcomes) / REPEATS[runs]
        return f"{total['coverage'] / len(outcomes):.0%}, {total['width'] / total['error']:.1f}, {share:.0%}"

    rows = [
        [name + " (smooth)" * PROBLEMS[name].smooth, *(cell([by[runs]], runs) for runs in REPEATS)]
        for name, by in found.items()
    ]
    rows.append(["All", *(cell([by[runs] for by in found.values()], runs) for runs in REPEATS)])
    kept, given = ([sum(by[runs][key] for by in found.values()) for runs in REPEATS] for key in ("kept", "reliable"))
    rows.append(["Promises kept", *(f"{a} of {b}" for a, b in zip(kept, given, strict=True))])
    print_table(
        "Coverage, mean width over mean error, share reliable",
        ["Problem", *(f"{runs:,} runs" for runs in REPEATS)],
        rows,
    )


if __name__ == "__main__":
    main()
