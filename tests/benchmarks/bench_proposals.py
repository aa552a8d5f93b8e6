"""100 runs and 100 proposed ones, beside 200 random runs and beside a plain space-filling extension."""

import numpy as np
import pandas as pd
from scipy import stats

import sensiscope
from tests.benchmarks.bench_accuracy import FLOOR, error, exact, has_reference, posed
from tests.benchmarks.bench_improve import analysed
from tests.benchmarks.measuring import print_table, workers
from tests.benchmarks.outside_problems import OUTSIDE
from tests.improving import NonlinearProblem
from tests.problems import PROBLEMS, Truncated
from tests.tables import values

HALF = 100
SETS = {
    "The project's problems, declared": (PROBLEMS, range(200, 210), True),
    "The project's problems, from the table alone": (PROBLEMS, range(200, 202), False),
    "UQTestFuns, declared": (OUTSIDE, range(200, 203), True),
}
BOUNDARIES = [seed for seed in range(2000, 2027) if NonlinearProblem(seed).kinds["shape"] != "noisy"]
_MORE = 50
WAYS = ("200 random", "Proposed", "Space-filling")


def extended(name, seed, declared):
    """For each way, the indices and whether each interval holds. The extension is a Sobol' sequence."""
    problem, table = posed(name, seed)
    stated = [sensiscope.truncated(m.whole, m.low, m.high) if isinstance(m, Truncated) else m for m in problem.inputs]

    def analysis_of(runs):
        distributions = dict(zip(problem.names, stated, strict=True)) if declared else None
        return sensiscope.analyze(runs, ["y"], problem.names, only=["sobol"], distributions=distributions)

    def with_runs(points):
        return pd.concat([table[:HALF], points.assign(y=problem.function(*points[problem.names].to_numpy().T))])

    even = stats.qmc.Sobol(len(stated), rng=seed).random_base2(7)[:HALF].T + 2.0**-31
    filling = pd.DataFrame({k: m.ppf(u) for k, m, u in zip(problem.names, problem.inputs, even, strict=True)})
    with np.errstate(all="ignore"):
        tables = table[: 2 * HALF], with_runs(analysis_of(table[:HALF]).suggest(HALF)), with_runs(filling)
    found = []
    for indices in (analysis_of(runs).results["y"].sobol for runs in tables):
        pairs = zip([*indices.first.values(), *indices.total.values()], np.concatenate(exact(name)), strict=True)
        holds = [own.low - FLOOR / 4 <= truth <= own.high + FLOOR / 4 for own, truth in pairs if truth > 0.01]
        found.append(((values(indices.first), values(indices.total)), holds))
    return found


def compared(name, seeds, declared):
    if not has_reference(name, range(200, 203)):
        return None
    by_way = list(zip(*(extended(name, seed, declared) for seed in seeds), strict=True))
    return [(error(name, [own for own, _ in way]), np.concatenate([holds for _, holds in way])) for way in by_way]


def report(title, found):
    errors = np.array([[own for own, _ in ways] for ways in found.values()])
    ratios, is_open = errors / errors[:, :1], errors[:, 0] > FLOOR

    def both(pair, digits):
        return " / ".join(f"{value:.{digits}f}" for value in pair)

    rows = [[name, *(both(pair, 3) for pair in own)] for name, own in zip(found, errors, strict=True)]
    rows.append([f"Ratio, all {len(found)}", *(both(pair, 2) for pair in stats.gmean(ratios))])
    of_open = stats.gmean(np.where(is_open[:, None], ratios, np.nan), nan_policy="omit")
    rows.append([f"Ratio, the {both(is_open.sum(axis=0), 0)} above the floor", *(both(pair, 2) for pair in of_open)])
    holds = (np.concatenate([ways[k][1] for ways in found.values()]).mean() for k in range(len(WAYS)))
    print_table(
        f"{title}: error, first-order / total",
        ["Problem", *WAYS],
        [*rows, ["Intervals hold", *map("{:.1%}".format, holds)]],
    )


def boundary(seed):
    """The share of fresh points that are judged wrongly, after proposed runs and after as many random ones."""
    problem = NonlinearProblem(seed, responses=1)
    table, fresh, (text,) = problem.table(HALF), problem.table(20_000, seed=1), problem.question["requirements"]
    proposed = problem.run(analysed(problem, table).suggest(_MORE, boundary=text), 2)
    analyses = (analysed(problem, pd.concat([table, more])) for more in (proposed, problem.table(_MORE, seed=2)))
    return [max(np.mean(own.predict(fresh).eval(text) != fresh.eval(text)), 1e-4) for own in analyses]


if __name__ == "__main__":
    with workers(2) as pool:
        for title, (problems, seeds, declared) in SETS.items():
            outcomes = pool.starmap(compared, [(name, seeds, declared) for name in problems], chunksize=1)
            report(title, {name: found for name, found in zip(problems, outcomes, strict=True) if found})
        proposed, random = np.array(pool.map(boundary, BOUNDARIES, chunksize=1)).T
        cells = [
            len(random),
            f"{np.median(proposed):.2%}",
            f"{np.median(random):.2%}",
            f"{stats.gmean(proposed / random):.2f}",
        ]
        print_table("Points on the wrong side of a boundary", ["Problems", "Proposed", "Random", "Ratio"], [cells])
