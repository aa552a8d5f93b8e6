"""The time for Sobol' indices of 10 inputs, beside OpenTURNS' chaos up to degree 4."""

from multiprocessing import TimeoutError as Overdue

from tests.benchmarks.measuring import print_table, timed, workers
from tests.benchmarks.peers import openturns
from tests.problems import PROBLEMS
from tests.tables import indices

PATIENCE = 100
"""Seconds after which the peer is stopped."""


def ours(table):
    indices(table.head(50))  # loads the libraries
    return timed(indices, table)[1]


def theirs(table):
    return timed(openturns, table.drop(columns="y").to_numpy(), table.y.to_numpy(), largest_basis=1001)[1]


def row(runs):
    table = PROBLEMS["ten inputs"].table(runs, 0)
    with workers(1) as pool:
        own = pool.apply(ours, [table])
        try:
            peer = pool.apply_async(theirs, [table]).get(PATIENCE)
        except Overdue:
            return [f"{runs:,}", f"{own:.1f} s", f"over {PATIENCE} s", f"under {own / PATIENCE:.2f}"]
    return [f"{runs:,}", f"{own:.1f} s", f"{peer:.1f} s", f"{own / peer:.2f}"]


if __name__ == "__main__":
    print_table("Time with 10 inputs, one thread", ["Runs", "Sensiscope", "OpenTURNS", "Ratio"], [row(300), row(2000)])
