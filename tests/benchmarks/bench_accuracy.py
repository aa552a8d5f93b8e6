"""Sobol' indices from 300 random runs in arbitrary units: the largest error over the inputs, beside other tools."""

import zlib

import numpy as np
from scipy import stats

import sensiscope
from tests.benchmarks.measuring import kept, print_table, workers
from tests.benchmarks.outside_problems import OUTSIDE
from tests.benchmarks.peers import PEERS
from tests.problems import PROBLEMS, Truncated, between, by_pick_freeze
from tests.tables import indices, values

RUNS = 300
FLOOR = 0.002
"""No error counts as smaller, and a problem that a peer solves this closely stays out of the mean."""
SETS = {"The project's problems": (PROBLEMS, range(200, 210)), "UQTestFuns": (OUTSIDE, range(200, 203))}
_EVERY = PROBLEMS | OUTSIDE
_KNOWLEDGE = {"table alone": False, "declared": True}


def posed(name, seed):
    """The problem with each column in a unit of its own, and its table."""
    problem = _EVERY[name]
    factors = 10 ** np.random.default_rng([seed, zlib.crc32(name.encode())]).uniform(-3, 3, len(problem.inputs) + 1)
    problem = problem.in_units(factors)
    return problem, problem.table(RUNS, seed)


@kept
def exact(name):
    return _EVERY[name].exact


@kept
def has_reference(name, seeds):
    """Not if half as many points give another reference, or if some table does not vary at all."""
    half = by_pick_freeze(_EVERY[name].function, _EVERY[name].inputs, 8)
    return np.abs(np.subtract(half, exact(name))).max() < FLOOR and all(posed(name, s)[1].y.std() for s in seeds)


@kept
def by_peer(peer, name, seed, declared):
    problem, table = posed(name, seed)
    return PEERS[peer](table[problem.names].to_numpy(), table.y.to_numpy(), problem.inputs if declared else None)


def by_sensiscope(name, seed, declared):
    problem, table = posed(name, seed)
    stated = [sensiscope.truncated(m.whole, m.low, m.high) if isinstance(m, Truncated) else m for m in problem.inputs]
    found = indices(table, distributions=dict(zip(problem.names, stated, strict=True)) if declared else None)
    return values(found.first), values(found.total)


@kept
def at_the_limit(name, seed):
    """With the true response and the true families, of which only the parameters are fitted to the table."""
    problem, table = posed(name, seed)

    def fitted(family, x):
        if family.name == "uniform":
            margin = np.ptp(x) / (RUNS - 1)  # a positive input stays so, since the response may need that
            return between(max(x.min() - margin, x.min() / 100) if x.min() > 0 else x.min() - margin, x.max() + margin)
        return family(*family.fit(x, **({"floc": 0} if family.shapes else {})))

    inputs = [
        fitted(marginal.dist, table[k].to_numpy()) for marginal, k in zip(problem.inputs, problem.names, strict=True)
    ]
    moved, unmoved = (np.array(by_pick_freeze(problem.function, given, 1)) for given in (inputs, problem.inputs))
    return np.array(exact(name)) + moved - unmoved


def error(name, by_seed):
    """First-order and total; NaN for a tool that gives no totals."""
    found = [
        [np.nan if s is None else np.abs(s - truth).max() for s, truth in zip(both, exact(name), strict=True)]
        for both in by_seed
    ]
    return np.maximum(np.mean(found, axis=0), FLOOR)


def compared(name, seeds):
    """By knowledge: our error, the best peer's, and who that is for first-order indices. Then the limit's."""
    if not has_reference(name, seeds):
        return None
    found = {}
    for knowledge, declared in _KNOWLEDGE.items():
        peers = np.array([error(name, [by_peer(peer, name, seed, declared) for seed in seeds]) for peer in PEERS])
        own = error(name, [by_sensiscope(name, seed, declared) for seed in seeds])
        found[knowledge] = own, np.nanmin(peers, axis=0), list(PEERS)[peers[:, 0].argmin()]
    if name in PROBLEMS:
        found["limit"] = error(name, [at_the_limit(name, seed) for seed in seeds]), *found["table alone"][1:]
    return found


def _both(pair, digits):
    return " / ".join(f"{value:.{digits}f}" if np.isfinite(value) else "–" for value in pair)


def _ratio(own, best, _):
    return np.where(best > FLOOR, own / best, np.nan)


def report(title, found):
    columns = list(next(iter(found.values())))
    rows = [
        [name, *(cell for k in _KNOWLEDGE for cell in (_both(by[k][0], 3), f"{_both(by[k][1], 3)} {by[k][2]}"))]
        + [_both(_ratio(*by[k]), 2) for k in columns]
        for name, by in found.items()
    ]
    means = [stats.gmean([_ratio(*by[k]) for by in found.values()], nan_policy="omit") for k in columns]
    rows.append(["Geometric mean", *[""] * 4, *(_both(mean, 2) for mean in means)])
    header = ["Problem", "Table alone", "Best peer", "Declared", "Best peer", *(f"Ratio, {k}" for k in columns)]
    print_table(f"{title}: error at {RUNS} runs, first-order / total", header, rows)


if __name__ == "__main__":
    with workers(2) as pool:
        for title, (problems, seeds) in SETS.items():
            outcomes = pool.starmap(compared, [(name, seeds) for name in problems], chunksize=1)
            usable = {name: found for name, found in zip(problems, outcomes, strict=True) if found}
            report(title, usable)
            print(f"\nWithout a usable reference: {', '.join(k for k in problems if k not in usable) or 'none'}.")
