"""Sobol' indices from 300 random runs: the largest error over the inputs, beside other tools on the same tables."""

import numpy as np
from scipy import stats

from tests.benchmarks.measuring import print_table, workers
from tests.benchmarks.peers import PEERS
from tests.problems import HELD_OUT, PROBLEMS, TUNED_ON
from tests.tables import indices, values

SEEDS = range(5)
FLOOR = 2e-4
"""The reference values are no better than this, so no error counts as smaller."""


def ours(table):
    found = indices(table)
    return np.array(values(found.first)), np.array(values(found.total))


def errors(name):
    problem, found = PROBLEMS[name], {}
    for seed in SEEDS:
        table = problem.table(300, seed)
        x, y = table[problem.names].to_numpy(), table.y.to_numpy()
        for tool, both in ({"Sensiscope": ours(table)} | {tool: peer(x, y) for tool, peer in PEERS.items()}).items():
            pairs = zip(both, problem.exact, strict=True)
            found.setdefault(tool, []).append([np.nan if s is None else np.abs(s - exact).max() for s, exact in pairs])
    return {tool: np.maximum(np.mean(by_seed, axis=0), FLOOR) for tool, by_seed in found.items()}


def main():
    with workers(2) as pool:
        found = dict(zip(PROBLEMS, pool.map(errors, PROBLEMS, chunksize=1), strict=True))
    ratios = {name: e["Sensiscope"] / np.nanmin([e[tool] for tool in PEERS], axis=0) for name, e in found.items()}

    def both(pair, digits):
        return " / ".join(f"{value:.{digits}f}" for value in pair if np.isfinite(value))

    rows = [[name, *(both(pair, 4) for pair in e.values()), both(ratios[name], 2)] for name, e in found.items()]
    for title, names in (("tuned on", TUNED_ON), ("held out", HELD_OUT), ("all", PROBLEMS)):
        rows.append([f"Geometric mean, {title}", *[""] * 5, both(stats.gmean([ratios[name] for name in names]), 2)])
    print_table("Error at 300 runs, first-order / total", ["Problem", "Sensiscope", *PEERS, "Over the best peer"], rows)


if __name__ == "__main__":
    main()
