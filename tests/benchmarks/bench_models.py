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
from tests.benchmarks.measuring import print_ratios, timed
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
    given = {"f_A": blocks[None, 0], "f_B": blocks[None, -1], "f_AB": blocks[1:-1, None]}
    stated = {"num_vars": INPUTS, "names": names}
    own = min(timed(outcome, replace(study), "sobol", "design")[1] for _ in range(3))
    peers = {
        "SALib": timed(salib.analyze, stated, y, calc_second_order=False, num_resamples=999)[1],
        "SciPy": timed(lambda: stats.sobol_indices(func=given, n=BASE_ROWS).bootstrap(n_resamples=999))[1],
    }
    return [[f"Pick-freeze indices, beside {name}", own, seconds] for name, seconds in peers.items()]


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

    rounds = [(timed(stored_run, folder, QUICK, 10**6, None)[1], timed(bare)[1]) for _ in range(3)]
    return ["A million vectorised runs, beside sampling, the model and a Parquet write", *np.min(rounds, axis=0)]


def two_workers(folder):
    rounds = [[timed(stored_run, folder, SLOW, 60, k)[1] for k in (2, 1)] for _ in range(3)]
    return ["A slow model on 2 workers, beside 1", *np.min(rounds, axis=0)]


if __name__ == "__main__":
    threadpool_limits(1)
    with tempfile.TemporaryDirectory() as home:
        rows = [*pick_freeze(), million(Path(home)), two_workers(Path(home))]
    print_ratios("Models", rows)
