"""The lecture's two applications: updating the bridge to measurements, and optimising the tunnels."""

import tempfile
from pathlib import Path

import numpy as np

from sensiscope.analysis import matching_request
from sensiscope.estimators.pareto import best_value
from sensiscope.improvement.fronts import compare_fronts
from sensiscope_dashboard.samples import open_workspace
from tests.benchmarks.measuring import print_table
from tests.shipped import Shipped

BRIDGES, RUNS = range(100, 120), 5_000


def updated_bridges(bridge):
    """Each set of measurements is the model's own, with all 15 parameters drawn at random."""
    model, space, rows = bridge.loaded.model, bridge.loaded.plan.space, []
    for seed in BRIDGES:
        (true,) = space.from_normal(np.random.default_rng(seed).standard_normal((1, len(space.names))))
        measured = {k: float(v) for k, v in model(**dict(zip(space.names, true, strict=True))).items() if k != "misfit"}
        found = bridge.fetch(matching_request(bridge.study, measured))
        update = found.updates[found.enough]
        before, after = (model(**found.start | at) for at in ({}, update.at))
        errors = (100 * max(abs(own[name] / value - 1) for name, value in measured.items()) for own in (before, after))
        held = np.mean([own.low <= after[name] <= own.high for name, own in update.predicted.items()])
        rows.append([len(update.at), *errors, 100 * held])
    titles = ["Parameters updated", "Largest error before, %", "Largest error after, %", "Predictions that hold, %"]
    return [
        [title, *(f"{end:.3g}" for end in np.quantile(own, [0.5, 0, 1]))]
        for title, own in zip(titles, np.transpose(rows), strict=True)
    ]


def searched_tunnels(tunnels):
    space, costs = tunnels.loaded.plan.space, tunnels.study.sample("cost")
    fixed = {name: best_value(costs, name, 1) for name in tunnels.result("sobol", "least_margin").ranked[7:]}

    def evaluate(points):
        return tunnels.loaded.model(**space.arguments(points))

    for title, searches in compare_fronts(space, evaluate, {"cost": 1, "least_margin": -1}, fixed, RUNS).items():
        cheapest = [min(cost for cost, margin, *_ in front if margin >= 0) for front in searches.fronts]
        reached = f"{np.median(searches.areas, axis=0)[-1]:.1%}"
        yield [
            title,
            *(f"{searches.runs_to(area) or 'never'}" for area in (0.8, 0.9)),
            reached,
            f"{np.median(cheapest):.1f}",
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        workspace = open_workspace(Path(home))
        print_table("Bridges", ["", "Median", "Least", "Most"], updated_bridges(Shipped(workspace, "arch-bridge")))
        header = ["Pipes", "Runs to 80%", "To 90%", "Last hypervolume", "Cheapest feasible, million $"]
        print_table("Tunnels", header, list(searched_tunnels(Shipped(workspace, "new-york-tunnels"))))
