"""Pick-freeze beside SALib and SciPy, and what the runner adds to a model."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from SALib.analyze import sobol as salib
from scipy import stats
from threadpoolctl import threadpool_limits

import sensiscope
from sensiscope.models.plugin import load
from sensiscope.models.runner import Resources
from sensiscope.workspace import Workspace, running
from tests.benchmarks.measuring import best_of, print_ratios
from tests.models import outcome, planned, plugin

BASE_ROWS, INPUTS = 8192, 20
QUICK = """
@sensiscope.model({f"x{k}": stats.norm(k, 1) for k in range(10)}, vectorized=True)
def quick(**x):
    return {"y": np.sin(x["x0"]) * x["x1"] + sum(x.values()) ** 2}
"""
SLOW = """
@sensiscope.model({"x": U})
def slow(x):
    return {"y": x + sum(k * k for k in range(2_000_000))}
"""


def pick_freeze():
    names = [f"x{k}" for k in range(INPUTS)]

    @sensiscope.model(dict.fromkeys(names, stats.uniform()), vectorized=True)
    def product(**x):
        return {"y": np.prod([(abs(4 * v - 2) + k) / (1 + k) for k, v in enumerate(x.values())], axis=0)}

    study = planned(product, "saltelli", BASE_ROWS * (INPUTS + 2))
    y = study.values("y")
    blocks = y.reshape(-1, INPUTS + 2).T
    stated = {"num_vars": INPUTS, "names": names}

    def by_scipy(rows):
        given = {"f_A": blocks[None, 0, rows], "f_B": blocks[None, -1, rows], "f_AB": blocks[1:-1, None, rows]}
        found = stats.sobol_indices(func=given, n=BASE_ROWS)
        return np.append(found.first_order, found.total_order)

    # The result's own bootstrap is BCa, which costs a jackknife more. All sides take percentiles of 999 resamples.
    own, *peers = best_of(
        lambda _: outcome(replace(study), "sobol", "design"),
        lambda _: salib.analyze(stated, y, calc_second_order=False, num_resamples=999),
        lambda _: stats.bootstrap([np.arange(BASE_ROWS)], by_scipy, n_resamples=999, method="percentile"),
    )
    return [[f"Pick-freeze indices, beside {k}", own, s] for k, s in zip(("SALib", "SciPy"), peers, strict=True)]


def stored_run(folder, source, runs, workers):
    store = Workspace(Path(tempfile.mkdtemp(dir=folder))).studies
    loaded = load(Workspace(folder).models.find(str(plugin(folder, source))))
    study_id = running.create(store, replace(loaded.plan, design="random", budgets=[runs]))
    running.run(store, study_id, loaded, Resources(workers), lambda _: None)
    return loaded.model


def million(folder):
    model = stored_run(folder, QUICK, 100, 1)

    def bare():
        generator = np.random.default_rng(0)
        x = {f"x{k}": stats.norm(k, 1).rvs(10**6, generator) for k in range(10)}
        pd.DataFrame(x | model(**x)).to_parquet(folder / "bare.parquet")

    seconds = best_of(lambda _: stored_run(folder, QUICK, 10**6, None), lambda _: bare())
    return ["A million vectorised runs, beside sampling, the model and a Parquet write", *seconds]


def two_workers(folder):
    seconds = best_of(lambda _: stored_run(folder, SLOW, 60, 2), lambda _: stored_run(folder, SLOW, 60, 1))
    return ["A slow model on 2 workers, beside 1", *seconds]


if __name__ == "__main__":
    threadpool_limits(1)
    with tempfile.TemporaryDirectory() as home:
        rows = [*pick_freeze(), million(Path(home)), two_workers(Path(home))]
    print_ratios("Models", rows)
